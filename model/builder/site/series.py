"""One column of a table against time, such as the discharge at a USGS gauge."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ...errors import InputError, suggestion
from ...observations.headings import name_and_unit, parse_heading, quantity_named, zone_in
from ...observations.options import Options
from ...observations.sources import open_source
from ...observations.units import normalised
from ...parsing.columns import Cells, Columns
from ...parsing.times import read_times

_USGS_FLOW = re.compile(r"(\d+_|X_|p)?(00060|72137)(_00003)?")  # in ft3/s; 72137 is without tides
_FLOW = re.compile("flow|discharge|streamflow|q")
_MISSING = r"|nan?|n/a|null|none|-+|-9{3,}(\.[09]*)?"


def read_series(
    path: Path, name: str, column: str | None, options: Options
) -> tuple[pd.Series, str, list[str]]:
    """The values of `name` by UTC time, their unit if the file states it, and what was assumed."""
    columns, convention, _ = open_source(path, options)
    table, roles = columns.table, _roles(columns)
    by_heading = dict(zip(table.header, columns.cells, strict=True))
    for role in ("station", "variable", "unit"):
        if role in roles and len(texts := [*filter(None, roles[role].texts)]) > 1:
            raise InputError(f"{path}: expected one {role}, found {', '.join(texts[:3])}")
    heading = _value_heading(columns, name, column)
    unit = "cfs" if _USGS_FLOW.fullmatch(heading) else _named(heading)[1]
    if "unit" in roles:
        unit = max(roles["unit"].texts)

    def place(row: int) -> str:
        return f"{path}, line {columns.lines[row]}"

    def number(text: str) -> float:
        if re.fullmatch(f"{_MISSING}|{convention.missing}", text, re.IGNORECASE):
            return np.nan
        if (value := table.number(text.removeprefix("<").strip())) is None or value < 0:
            raise InputError(
                f"{place(by_heading[heading].row_of(text))}: expected {heading} to be a number "
                f"of at least 0, found {text[:40]!r}{table.doubt(text)}"
            )
        return value / 2 if text.startswith("<") else value

    dates = roles.get("date", roles.get("time", columns.cells[0]))
    clocks = roles.get("time") if "date" in roles else None
    zone = options.time_zone or next(filter(None, map(zone_in, table.header)), "UTC")
    if zone == "LOCAL":
        raise InputError(f"{path}: its times are local; expected a time_zone, such as UTC-6")
    times = read_times(dates, place, zone, options.date_order, clocks, roles.get("zone"))
    series = pd.Series(by_heading[heading].each(number, float), pd.DatetimeIndex(times.utc))
    if (series := series.dropna().groupby(level=0).mean()).empty:
        raise InputError(f"{path}: expected dated values of {heading}, found none")
    notes = [f"Times are taken as {zone}."] * bool(times.used_zone and times.timed.any())
    notes += times.notes
    if any(text.startswith("<") for text in by_heading[heading].texts):
        notes.append("Values below detection are put at half their limit.")
    return series, unit, notes


def _roles(columns: Columns) -> dict[str, Cells]:
    usgs = {"unit_of_measure": "unit", "parameter_code": "variable"}
    meanings = (usgs.get(name) or parse_heading(name).meaning for name in columns.table.header)
    return dict(reversed(list(zip(meanings, columns.cells, strict=True))))


def _named(heading: str) -> tuple[str, str]:
    """The name and the unit in Flow (m3/s), flow_cfs or NO3_mgL."""
    name, unit = name_and_unit(heading)
    if not unit and (found := re.fullmatch(r"(?i)(.+?)[_ ,]+(cfs|cms|cumecs|m3/s)", heading)):
        return found[1], found[2]
    about = parse_heading(heading)
    if about.meaning and not unit:
        name, unit = about.meaning, re.sub(r"(?i)(?<=g)_?l$", "/L", about.unit)
    return name, f"{unit} {about.species}" if unit and about.species else unit


def _value_heading(columns: Columns, name: str, column: str | None) -> str:
    header = columns.table.header
    if column:
        found = [heading for heading in header if normalised(heading) == normalised(column)]
        found = found or [h for h in header if normalised(_named(h)[0]) == normalised(column)]
    else:
        found = [heading for heading in header if _means(heading, name)]
        found = found or [h for h in header if parse_heading(h).meaning == "value"]
        found = found or header[1:] * (len(header) == 2 and not parse_heading(header[1]).meaning)
    if len(found) != 1:
        raise InputError(
            f"{columns.table.path}: expected one column of {column or name}, found "
            f"{' and '.join(found) or 'none'}; give column = one of {', '.join(header[:20])}"
            + (suggestion(column, header) if column else "")
        )
    return found[0]


def _means(heading: str, name: str) -> bool:
    own = _named(heading)[0]
    if name == "flow":
        return bool(_USGS_FLOW.fullmatch(heading) or _FLOW.fullmatch(normalised(own)))
    return name in (parse_heading(heading).meaning, quantity_named(own)) or own == name
