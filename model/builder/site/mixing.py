"""The section [mixing] of site.toml: a diffusivity of the user's own."""

import re
import warnings
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from pydantic import model_validator

from ...case.netcdf import is_netcdf, open_raw
from ...case.units import DIFFUSIVITY, LENGTH, conversion
from ...errors import InputError
from ...files import read_text
from ...observations.headings import date_order_in, name_and_unit, parse_heading, zone_in
from ...observations.options import Zone
from ...parsing.columns import read_columns
from ...parsing.schema import Section
from ...parsing.times import read_times
from ..dataset import Record

_MOST = 100.0  # m2 s-1
_MOST_VALUES = 5_000_000
_NAME = re.compile(r"(?:.*diffusivity|k[zvt]?|ev|nuh|akt)(?:[ _]+(.*))?", re.IGNORECASE)
_DEPTHS = ("depth", "zi", "z_w", "z")


class MixingOptions(Section):
    """At most one of `diffusivity`, `file` and `from_stratification`.

    With none, a case has its model's diffusivity, or else that from the stratification.

    >>> MixingOptions(file="kz.csv")
    """

    diffusivity: Any = None  # an amount, which `with_site` reads
    file: Path | None = None
    from_stratification: bool = False  # even if a model gives a diffusivity
    time_zone: Zone = None  # of a table
    date_order: Literal["month-first", "day-first"] | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.diffusivity is not None) + (self.file is not None) + self.from_stratification > 1:
            raise ValueError("expected only one of diffusivity, file and from_stratification")
        return self


def apply_mixing(
    case: xr.Dataset, options: MixingOptions, record: Record, folder: Path = Path()
) -> xr.Dataset:
    """The case with a file's `diffusivity`, or without its own. `folder` is that of site.toml."""
    if options.file is None:
        case = case.drop_vars(["diffusivity"] * options.from_stratification, errors="ignore")
        by_law = "diffusivity" not in case and case.sizes["k"] > 1 and case["layers"].size == 1
        if by_law and case["salinity"].max() < 1:
            record.cautions.append(
                "The water is fresh, but the diffusivity's scale was fitted in a tidal estuary. "
                "A lake mixes far less: calibrate mixing_factor, from 0.001 to 1."
            )
        return case
    path = folder / options.file
    rows = (_from_netcdf(path) if is_netcdf(path) else _from_table(path, options)).dropna()
    if rows.empty:
        raise InputError(f"{path}: has no value of diffusivity")
    if (rows["depth"] <= 0).all():
        rows["depth"] *= -1
    for bad in rows[(rows["depth"] < -5) | ~rows["K"].between(0, _MOST)][:1].itertuples():
        raise InputError(
            f"{path}: has {bad.K:g} m2/s at {bad.depth:g} m; expected 0 to {_MOST:g} m2/s, "
            "at depths below the surface"
        )
    record.sources[path] = "diffusivity"
    record.assumptions.append(
        f"The diffusivity is that of {path.name}, interpolated in time and, by its logarithm, in "
        "depth. Beyond the file's depths the nearest value holds."
    )
    return _interpolated(case, rows, path, record)


def _interpolated(case: xr.Dataset, rows: pd.DataFrame, path: Path, record: Record) -> xr.Dataset:
    means = rows.groupby(["time", "depth"])["K"].mean().reset_index()
    times, begins = np.unique(means["time"].to_numpy("M8[ns]"), return_index=True)
    depths = np.split(means["depth"].to_numpy(), begins[1:])
    logs = np.split(np.log(means["K"].to_numpy().clip(1e-30)), begins[1:])
    own = case["time"].to_numpy().astype("M8[ns]")
    if len(times) > 1:
        first, last = times[[0, -1]].astype("M8[D]")
        if times[0] > own[-1] or times[-1] < own[0]:
            raise InputError(
                f"{path}: covers {first} to {last}, which is outside the case's period"
            )
        if max(times[0] - own[0], own[-1] - times[-1]) > np.timedelta64(1, "D"):
            record.cautions.append(
                f"{path.name} covers only {first} to {last}; its first and last profiles hold "
                "before and after."
            )
        if case["layers"].size == 1:  # casts may be weeks apart
            own = np.union1d(own, times[(times > own[0]) & (times < own[-1])])
            case = case.assign_coords(time=case["time"].astype("M8[ns]")).interp(time=own)
    second = np.timedelta64(1, "s")
    places = np.interp((own - own[0]) / second, (times - own[0]) / second, np.arange(len(times)))

    def profiles(top: NDArray[np.float64], place: NDArray[np.float64]) -> NDArray[np.float64]:
        """`place` counts the file's profiles, with a fraction between two."""
        K = np.empty(top.shape)
        for n, at in enumerate(place.ravel()):
            pair = int(at), min(int(at) + 1, len(times) - 1)
            before, after = (np.exp(np.interp(top[n], depths[m], logs[m])) for m in pair)
            K[n] = before + (after - before) * (at % 1)
        return np.nan_to_num(K)

    top = case["thickness"].cumsum("k") - case["thickness"]
    place = xr.DataArray(places, dims="time")
    K = xr.apply_ufunc(
        profiles, top.transpose("time", ...), place, dask="parallelized", output_dtypes=[float]
    )
    return case.assign(diffusivity=K)


def _from_table(path: Path, options: MixingOptions) -> pd.DataFrame:
    columns = read_columns(path, read_text(path))
    header, table = columns.table.header, columns.table
    roles = {parse_heading(text).meaning: text for text in reversed(header)}
    named = [(text, own) for text in header if (own := _NAME.fullmatch(name_and_unit(text)[0]))]
    if "depth" not in roles or not named:
        raise InputError(
            f"{path}: expected columns of depth, diffusivity and perhaps time; "
            f"found {', '.join(header[:20])}"
        )
    cells = dict(zip(header, columns.cells, strict=True))

    def place(row: int) -> str:
        return f"{path}, line {columns.lines[row]}"

    def numbers(heading: str) -> NDArray[np.float64]:
        own = cells[heading].map(lambda text: "" if text.lower() in ("na", "nan") else text)
        values = own.each(table.number, float)
        for row in np.flatnonzero(np.isnan(values) & own.filled)[:1]:
            raise InputError(f"{place(row)}: expected a number, found {own.values[row]!r}")
        return values

    (name, match), depth = named[0], roles["depth"]
    unit = name_and_unit(name)[1] or re.sub(r"2_?s$", "2/s", match[1] or "")
    rows = {
        "K": conversion(unit, DIFFUSIVITY, f"{path}: {name}")(numbers(name)),
        "depth": conversion(parse_heading(depth).unit, LENGTH, f"{path}: {depth}")(numbers(depth)),
        "time": np.zeros(len(columns.lines), "M8[us]"),
    }
    if stamps := [roles[role] for role in ("date", "time") if role in roles]:
        zone = next(filter(None, map(zone_in, stamps)), "").replace("LOCAL", "")
        order = date_order_in(stamps[0]) or options.date_order
        clocks = cells[stamps[1]] if len(stamps) > 1 else None
        zone = zone or options.time_zone or "UTC"
        rows["time"] = read_times(cells[stamps[0]], place, zone, order, clocks).utc
    elif pd.Series(rows["depth"]).dropna().duplicated().any():
        raise InputError(f"{path}: repeats a depth; expected a column named time or date")
    return pd.DataFrame(rows)


def _from_netcdf(path: Path) -> pd.DataFrame:
    with open_raw(path) as file, warnings.catch_warnings(action="ignore"):
        try:
            whole = xr.open_dataset(xr.backends.NetCDF4DataStore(file), decode_timedelta=False)
        except (ValueError, OverflowError) as error:
            raise InputError(f"{path}: cannot be read ({str(error)[:200]})") from None
        for name, K in whole.squeeze(drop=True).data_vars.items():
            if not (
                _NAME.fullmatch(str(name)) or "diffusivity" in K.attrs.get("standard_name", "")
            ):
                continue
            times = [K[axis] for axis in K.dims if K[axis].dtype.kind == "M"]
            depths = (v.squeeze(drop=True) for n in _DEPTHS if (v := whole.get(n)) is not None)
            depth = next((v for v in depths if v.ndim and {*v.dims} <= {*K.dims}), None)
            if depth is not None and K.ndim == 1 + len(times) and K.size <= _MOST_VALUES:
                found = {"time": times[0] if times else xr.DataArray(np.datetime64(0, "ns"))}
                for key, field, quantity in (("K", K, DIFFUSIVITY), ("depth", depth, LENGTH)):
                    unit, source = str(field.attrs.get("units", "")), f"{path}: {field.name}"
                    found[key] = field.copy(data=conversion(unit, quantity, source)(field))
                flat = (field.values.ravel() for field in xr.broadcast(*found.values()))
                return pd.DataFrame(dict(zip(found, flat, strict=True)))
    raise InputError(
        f"{path}: expected a variable named diffusivity, of one column by depth and perhaps by "
        f"time, with at most {_MOST_VALUES:,} values"
    )
