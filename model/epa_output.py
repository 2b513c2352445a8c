"""Writing a run as the netCDF files that EPA's program writes, but in float64."""

from pathlib import Path

import numpy as np
import xarray as xr

from .case.netcdf import NETCDF_LOCK
from .catalogue import DAILY
from .files import PathLike, replacing

_OUTSIDE_WATER = -9999.0


def rates_path(path: PathLike) -> Path:
    """Where the daily rates go unless told otherwise: out_rates.nc beside out.nc."""
    return Path(path).with_stem(f"{Path(path).stem}_rates")


def write_netcdf(run: xr.Dataset, path: PathLike, rates: PathLike | None = None) -> list[Path]:
    """Write what `simulate` returned, with any daily rates in a second file. Returns the paths."""
    files = {Path(path): run.drop_dims("day", errors="ignore")}
    if "day" in run.dims:
        files[Path(rates) if rates else rates_path(path)] = _rates_file(run)
    for target, dataset in files.items():
        _write(dataset, target)
    return list(files)


def _rates_file(run: xr.Dataset) -> xr.Dataset:
    names = {
        name: str(name).removeprefix(DAILY) for name in run.data_vars if "day" in run[name].dims
    }
    rates = run[["fm", *names]].rename({**names, "day": "time", "k": "nz"})
    return rates.assign_coords(
        longitude=("longitude", run["LONGXY"].values[0], run["LONGXY"].attrs),
        latitude=("latitude", run["LATIXY"].values[:, 0], run["LATIXY"].attrs),
    )


def _write(dataset: xr.Dataset, path: Path) -> None:
    origin = f"{dataset.attrs['iYr0']:04d}-01-01"
    seconds = (dataset["time"].values - np.datetime64(origin, "s")) / np.timedelta64(1, "s")
    dataset = dataset.assign_coords(
        time=("time", seconds, {"units": f"Seconds since {origin} 00:00:00Z"})
    )
    encoding = {
        name: {"_FillValue": _OUTSIDE_WATER if variable.isnull().any() else None}
        for name, variable in dataset.variables.items()
    }
    with replacing(path) as scratch, NETCDF_LOCK:
        dataset.to_netcdf(scratch, engine="netcdf4", encoding=encoding)
