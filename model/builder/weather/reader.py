"""Telling weather files apart, and the two ways to a case's wind and sunlight."""

import datetime as dt
import zipfile
from collections.abc import Iterable
from pathlib import Path

import gsw
import numpy as np
import pandas as pd
import xarray as xr

from ...case.clock import DAY
from ...case.netcdf import is_netcdf
from ...errors import InputError, suggestion
from ...files import PathLike, read_text
from ...observations.headings import parse_heading
from ...observations.sources import workbook_text
from ...parsing.columns import Columns, read_columns
from ...parsing.table import WORKBOOKS, read_table
from ..dataset import Record
from .checks import checked_sunlight, usable_sunlight
from .era5 import is_era5, read_era5
from .merging import Merger
from .noaa import FORMS, form_of, misses_high_cloud
from .options import WeatherOptions
from .series import Array, Position, Series, at_ten_metres, seconds, usual_step
from .table import is_weather_table, read_column, split_units, weather_columns
from .table_times import IN_SITE_FILE, read_rows

_OPENING = 50_000  # characters in which a table's names show
_MODEL = "the model"
_FAR = 100  # km


def recognises(path: PathLike) -> bool:
    """Whether a file holds weather, and nothing about the water but perhaps its temperature."""
    path = Path(path)
    try:
        if is_netcdf(path):
            return is_era5(path)
        text = _text(path)
        opening = text if len(text) < _OPENING else text[: text.rfind("\n", 0, _OPENING)]
        return bool(form_of(text)) or is_weather_table(read_table(path, opening).header)
    except InputError:
        return False


def read_weather(
    paths: Iterable[PathLike],
    position: Position,
    start: dt.datetime,
    end: dt.datetime,
    record: Record,
    options: WeatherOptions | None = None,
    partial: xr.Dataset | None = None,
) -> xr.Dataset:
    """Hourly `wind` and `sunlight` on `weather_time`, from a day before `start` to one after `end`.

    `partial` is a model's own weather, for what the files lack. Whatever is still missing is filled
    in, and `record` is told how.

    >>> import datetime as dt
    >>> read_weather([], (38.5, -76.4), dt.datetime(2020, 6, 1), dt.datetime(2020, 7, 1), Record())
    """
    options, files = options or WeatherOptions(), [Path(path) for path in paths]
    if isinstance(options.wind_height, dict):
        names = [path.name for path in files]
        for name in options.wind_height.keys() - names:
            raise InputError(f"wind_height: {name} is not a weather file{suggestion(name, names)}")
    headings: set[str] = set()
    found = [s for path in files for s in _read(path, position, record, options, headings)]
    for role, text in options.columns.items():
        if text not in headings:
            hint = suggestion(text, sorted(headings))
            raise InputError(f"columns.{role} {IN_SITE_FILE}: no table has {text!r}{hint}")
    merger = Merger([*found, *_of_model(partial)], position, (start, end), record)
    sources, merger.sources = merger.sources, []
    for series in sources:
        if series.quantity != "sunlight":
            merger.sources.append(series)
        elif series.source == _MODEL:
            merger.sources += usable_sunlight(series, merger.sky, record)
        else:
            merger.sources.append(checked_sunlight(series, merger.sky, record))
    return merger.dataset(options)


def complete_weather(
    partial: xr.Dataset,
    position: Position,
    start: dt.datetime,
    end: dt.datetime,
    record: Record,
    options: WeatherOptions | None = None,
) -> xr.Dataset:
    """As `read_weather`, from whichever of `wind` and `sunlight` a model gives.

    Records a day or more apart are means around their times, and sunlight gets a day and a night.
    """
    return read_weather([], position, start, end, record, options, partial)


def _of_model(partial: xr.Dataset | None) -> list[Series]:
    if partial is None or "weather_time" not in partial.coords:
        return []
    times = seconds(partial["weather_time"].values)
    span = step if (step := usual_step(times)) >= DAY else 0
    names = [name for name in ("wind", "sunlight") if name in partial]
    return [Series.of(_MODEL, name, times, span, partial[name].values) for name in names]


def _text(path: Path) -> str:
    if path.suffix.lower() in WORKBOOKS:
        return workbook_text(path)
    if path.is_file() and zipfile.is_zipfile(path):
        raise InputError(f"{path}: is a zip archive; unpack it, and give the files in it")
    return read_text(path)


def _read(
    path: Path, position: Position, record: Record, options: WeatherOptions, headings: set[str]
) -> list[Series]:
    """`headings` gets those of a plain table."""
    if is_netcdf(path):
        kind, found = "ERA5", read_era5(path, position, record)
    elif form := form_of(text := _text(path)):
        table = _one_station(path, FORMS[form][1](path, text), position, record)
        if "wind" in table:
            usual = None if form == "NDBC" else 10
            table["wind"] = _lifted(path, table["wind"].to_numpy(float), usual, record, options)
            if form != "NDBC":
                table["wind"] *= _land_to_water(path, record, options)
        if misses_high_cloud(table):
            table = table.rename(columns={"cloud": "low cloud"})
        names = [name for name in ("wind", "sunlight", "cloud", "low cloud") if name in table]
        times = table["time"].to_numpy()
        kind, found = form, [Series.of(path.name, name, times, 0, table[name]) for name in names]
    else:
        columns = read_columns(path, text)
        headings.update(columns.table.header)
        kind = "GHCN daily" if "AWND" in columns.table.header else "a table"
        found = _from_table(columns, position, record, options)
    if not (found := [series for series in found if len(series.values)]):
        raise InputError(f"{path}: has no value of wind, sunlight or cloud")
    record.sources[path] = f"weather ({kind})"
    return found


def _one_station(path: Path, table: pd.DataFrame, site: Position, record: Record) -> pd.DataFrame:
    """The rows of the nearest station, or of the first if the file gives no positions."""
    table = table.reindex(columns=list({*table.columns, "station", "latitude", "longitude"}))
    located = table[(table["latitude"].abs() <= 90) & (table["longitude"].abs() <= 360)]
    places = located.fillna({"station": ""}).groupby("station")[["longitude", "latitude"]].median()
    km = {n: gsw.distance([x, site[1]], [y, site[0]])[0] / 1e3 for n, x, y in places.itertuples()}
    stations = sorted(table["station"].dropna().unique(), key=lambda name: km.get(name, np.inf))
    if (nearest := min(km.values(), default=0)) > _FAR:
        record.cautions.append(f"The station of {path.name} is {nearest:.0f} km from the site.")
    if len(stations) < 2:
        return table
    record.assumptions.append(
        f"Of the {len(stations)} stations in {path.name}, the {'nearest' if km else 'first'} is "
        f"used, {stations[0]}."
    )
    return table[table["station"] == stations[0]].copy()


def _lifted(
    path: Path, wind: Array, stated: float | None, record: Record, options: WeatherOptions
) -> Array:
    """To 10 m. A height given for this file outranks the file's, and that one given for all."""
    given = options.wind_height
    height = given.get(path.name, stated) if isinstance(given, dict) else stated or given
    if height is None and np.isfinite(wind).any():
        record.assumptions.append(
            f"{path.name} does not say how high its wind was measured, so it is taken as at 10 m; "
            f"wind_height {IN_SITE_FILE} corrects it."
        )
    elif height not in (None, 10):
        record.assumptions.append(f"The wind of {path.name} is brought from {height:g} m to 10 m.")
    return at_ten_metres(wind, height or 10)


def _land_to_water(path: Path, record: Record, options: WeatherOptions) -> float:
    record.assumptions.append(
        f"{path.name} has the wind over land, and that over open water is taken to be "
        f"{options.land_wind_factor:g} times as strong. For a sheltered site, set "
        f"land_wind_factor = 1 {IN_SITE_FILE}."
    )
    return options.land_wind_factor


def _from_table(
    columns: Columns, position: Position, record: Record, options: WeatherOptions
) -> list[Series]:
    (columns, units), path, notes = split_units(columns), columns.table.path, list[str]()
    headings = weather_columns(columns, options)
    places = pd.DataFrame(index=range(len(columns.lines)))
    for text, cells in zip(columns.table.header[::-1], columns.cells[::-1], strict=True):
        if (role := parse_heading(text).meaning) == "station":
            places[role] = pd.Series(cells.values).where(cells.filled)
        elif role in ("latitude", "longitude"):
            places[role] = cells.each(columns.table.number, float)
    columns = columns[_one_station(path, places, position, record).index.to_numpy()]
    rows, values, stamps = read_rows(columns, position, options, notes), {}, {}
    for name, heading in headings.items():
        heading = heading._replace(unit=heading.unit or units.get(heading.text, ""))
        values[name], is_total = read_column(columns, heading, rows, options, notes)
        stamps[name] = options.stamp or ("end" if is_total else None)
        if is_total and not (options.stamp or rows.whole_days):
            notes.append(f"{heading.text} is taken as the total up to each row's time.")
    if "east_wind" in values:
        values["wind"] = np.hypot(values.pop("east_wind"), values.pop("north_wind"))
        headings["wind"], stamps["wind"] = headings["east_wind"], options.stamp
    if "wind" in values:
        if headings["wind"].text == "AWND":
            values["wind"] = values["wind"] * _land_to_water(path, record, options)
        values["wind"] = _lifted(path, values["wind"], headings["wind"].height, record, options)
    if "par" in values:
        notes.append("PAR becomes sunlight at 2.16 umol/J, or as 47% of its energy.")
    record.assumptions += [f"{path.name}: {note}" for note in notes]
    return [
        Series.of(path.name, name.replace("par", "sunlight"), *rows.intervals(stamps[name]), own)
        for name, own in sorted(values.items(), reverse=True)  # sunlight before PAR
    ]
