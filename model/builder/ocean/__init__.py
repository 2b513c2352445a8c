"""A column, or ROMS's whole grid, from the netCDF output of an ocean model."""

from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from ...case.netcdf import is_netcdf, open_raw
from ..dataset import Record, Request
from .column import read_column
from .metadata import header, is_ocean_model
from .model_files import ModelFiles
from .roms import is_roms, read_grid


def recognises(path: Path) -> bool:
    """Whether this is an ocean model's file, even one from which no case can be made."""
    if not is_netcdf(path):
        return False
    with open_raw(path) as file:
        return is_ocean_model(header(file))


def read(paths: Sequence[Path], request: Request, record: Record) -> xr.Dataset:
    """The files may divide one run's output by time, by variable, or both."""
    files = ModelFiles(paths, request, record)
    is_grid = request.position is None and is_roms(files)
    case = (read_grid if is_grid else read_column)(files, request, record)
    part = "the whole grid" if is_grid else "one column"
    record.sources |= dict.fromkeys(paths, f"an ocean model's output, for {part}")
    return case
