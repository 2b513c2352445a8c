"""Writing the sideways exchange and the rivers of a lone column or box."""

from pathlib import Path

import numpy as np
import xarray as xr

from ..case.grid import RIVER_FLOW_FILE
from ..case.netcdf import NETCDF_LOCK
from ..case.open_water import EXCHANGE_FILE, LOAD_NAMES, RATE, load_units
from ..case.sites import NUTRIENTS, Rivers
from ..declaration.constituents import CONSTITUENTS


def write_open_water(folder: Path, case: xr.Dataset, reference_year: int) -> None:
    """Write what `case`, which is as in `dataset.py`, has of exchange and of rivers.

    Model_dim.txt must count the rivers, and their times and the outside's must cover the run.
    """
    (folder / "INPUT").mkdir(exist_ok=True)
    if "exchange_rate" in case and "outside" in case:
        _write_exchange(folder / EXCHANGE_FILE, case, reference_year)
    if case.sizes.get("river"):
        _write_rivers(folder, case, reference_year)


def _write_exchange(path: Path, case: xr.Dataset, year: int) -> None:
    rate = case["exchange_rate"].assign_attrs(units=RATE.unit, long_name="Rate of renewal")
    variables = {"rate": rate}
    for name in LOAD_NAMES:
        outside = case["outside"].sel(constituent=name).transpose("outside_time", ...)
        if outside.notnull().any():
            about = CONSTITUENTS[name]
            variables[name] = outside.assign_attrs(units=about.unit, long_name=about.meaning)
    _write(path, case["outside_time"], year, variables)


def _write_rivers(folder: Path, case: xr.Dataset, year: int) -> None:
    """EPA's program needs a file for each of its nutrients, so those not given are 0."""
    time, shares = case["river_time"], case["river_share"].transpose("river", "k").values
    rows = (" ".join(f"{share:.10g}" for share in row) for row in shares)
    (folder / "RiverWeights.dat").write_text("".join(f"{row}\n" for row in rows))
    (folder / Rivers.index_file).write_text("i and j of each river\n" + "1 1\n" * len(shares))
    none = xr.DataArray(np.zeros((len(time), len(shares))), dims=("river_time", "river"))

    def write(path: Path, name: str, values: xr.DataArray, unit: str) -> None:
        by_river = values.fillna(0.0).transpose(*none.dims).drop_attrs().assign_attrs(units=unit)
        _write(path, time, year, {name: by_river})

    write(folder / RIVER_FLOW_FILE, "RiverFlow", case.get("river_flow", none), "m3/s")
    write(folder / f"INPUT/TP{Rivers.ending}", "TP", none, "kg-P/s")
    for name, stem in LOAD_NAMES.items():
        load = case["river_load"].sel(constituent=name) if "river_load" in case else none
        if stem in NUTRIENTS or load.fillna(0.0).any():
            quantity, scale = load_units(CONSTITUENTS[name].unit)
            stem = stem.replace("NH4", "NH3")
            write(folder / f"INPUT/{stem}{Rivers.ending}", stem, load / scale, quantity.unit)


def _write(path: Path, time: xr.DataArray, year: int, variables: dict[str, xr.DataArray]) -> None:
    seconds = (time.values - np.datetime64(f"{year:04d}-01-01")) / np.timedelta64(1, "s")
    content = {"Time": xr.Variable("Time", seconds, {"units": f"seconds since {year:04d}-01-01"})}
    for name, values in variables.items():
        axes = ["Time" if axis == time.name else axis for axis in values.dims]
        content[name] = xr.Variable(axes, values.values.astype(np.float64), values.attrs)
    plain = {name: {"_FillValue": None} for name in content}
    with NETCDF_LOCK:
        path.write_bytes(xr.Dataset(content).to_netcdf(engine="scipy", encoding=plain))
