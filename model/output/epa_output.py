"""Writing a run as the netCDF files that EPA's program writes, but in float64."""

from contextlib import ExitStack
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr

from ..case.netcdf import NETCDF_LOCK
from ..declaration.catalogue import DAILY
from ..errors import InputError
from ..files import PathLike, check_apart, check_writable, replacing
from .epa_layout import OUTSIDE_WATER, rates_axes, time_units


def check_outputs(path: PathLike, rates: PathLike | None = None) -> tuple[Path, Path]:
    """The main file and that of the daily rates, by default out_rates.nc beside out.nc.

    Refuses files that cannot be written, or that hold something other than an earlier run.
    """
    main = Path(path)
    files = main, Path(rates) if rates else main.parent / f"{main.stem}_rates{main.suffix}"
    check_apart(*files)
    for file in files:
        check_writable(file)
        if file.exists() and file.stat().st_size and not _is_earlier_run(file):
            raise InputError(
                f"{file}: exists and was not written by cgem-uq; choose another name, or delete it"
            )
    return files


def _is_earlier_run(path: Path) -> bool:
    try:
        with NETCDF_LOCK, netCDF4.Dataset(path) as file:  # `open_raw` would make it an input
            return "cgem-uq" in str(getattr(file, "source", ""))
    except (OSError, RuntimeError, UnicodeError):
        return False


def write_netcdf(run: xr.Dataset, path: PathLike, rates: PathLike | None = None) -> list[Path]:
    """Write a `run` from `simulate` to `path` as EPA's program would, and return the paths.

    Any daily rates go to `rates`, by default out_rates.nc beside out.nc. A file that exists is
    replaced only if cgem-uq wrote it.

    >>> paths = write_netcdf(simulate("my_box"), "out.nc")
    """
    path, rates = check_outputs(path, rates)
    files = {path: run.drop_dims("day", errors="ignore")}
    if "day" in run.dims:
        files[rates] = _rates_file(run)
    with ExitStack() as stack:  # both files are written, or neither
        for target, dataset in files.items():
            _write(dataset, stack.enter_context(replacing(target)))
    return list(files)


def _rates_file(run: xr.Dataset) -> xr.Dataset:
    names = {
        name: str(name).removeprefix(DAILY) for name in run.data_vars if "day" in run[name].dims
    }
    rates = run[["fm", *names]].rename({**names, "day": "time", "k": "nz"})
    return rates.assign_coords(rates_axes(run["LONGXY"].variable, run["LATIXY"].variable))


def _write(dataset: xr.Dataset, path: Path) -> None:
    year = dataset.attrs["iYr0"]
    seconds = (dataset["time"].values - np.datetime64(f"{year:04d}", "s")) / np.timedelta64(1, "s")
    dataset = dataset.assign_coords(time=("time", seconds, {"units": time_units(year)}))
    encoding = {
        name: {"_FillValue": OUTSIDE_WATER if variable.isnull().any() else None}
        for name, variable in dataset.variables.items()
    }
    with NETCDF_LOCK:
        dataset.to_netcdf(path, engine="netcdf4", encoding=encoding)
