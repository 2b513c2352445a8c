"""The one writer: from the common Dataset to a case folder with an EFDC grid."""

import datetime as dt
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ..case.clock import DAY
from ..case.grid import Dimensions, GridKind, read_dimensions
from ..errors import InputError
from ..files import PathLike, filling
from ..inputs.input_file import format_input_file
from ..inputs.model_input import load_input
from ..loading.load import load_setup
from ..registry.lookup import epa_models
from .case_writing import write_dimensions, write_models, write_tables
from .dataset import Record, Request
from .forcing_files import Period, write_water, write_weather
from .grid_sites import write_sites
from .stable_step import stable_step

_ALGAE, _GRAZERS = 1, 2
_DAILY_OUTPUT_FROM = dt.timedelta(days=10)  # shorter runs are recorded hourly


def write_case(
    case: xr.Dataset, folder: PathLike, record: Record, request: Request | None = None
) -> Path:
    """Write into a new or empty folder, whole or not at all. The period is the request's."""
    with filling(Path(folder)) as scratch:
        fill_folder(case, scratch, record, request or Request())
    return Path(folder)


def period_of(case: xr.Dataset, request: Request) -> Period:
    """What was asked for, or else all that the water's records cover."""
    first, last = pd.DatetimeIndex(case.time.values[[0, -1]]).round("s").to_pydatetime()
    period = Period(request.start or first, request.end or last)
    if not first <= period.start < period.end <= last:
        raise InputError(
            f"temperature and salinity cover {first} to {last}; expected a start and a later end "
            f"within that, found {period.start} and {period.end}"
        )
    return period


def fill_folder(case: xr.Dataset, folder: Path, record: Record, request: Request) -> None:
    period = period_of(case, request)
    is_grid = case.layers.size > 1
    if is_grid:
        case = _with_closed_edges(case)
    if "outside" not in case:
        case = case.drop_dims("boundary", errors="ignore")
    _write_grid(folder, case, period.start.year, is_grid)
    (folder / "INPUT").mkdir()
    thinnest = write_water(folder / "INPUT", case, period, request.progress)
    switches = write_weather(folder / "INPUT", case, period)
    if is_grid:
        write_sites(folder, case, period, record)

    # Until the step is known the run is one second long, so that loading it reads little.
    write_models(folder, "Built by cgem-uq", period.start, 1 / DAY, {}, step=1)
    _set_run(folder, period.start + dt.timedelta(seconds=1), switches)
    length = period.end - period.start
    whole = load_setup(folder, end=period.end, step_seconds=min(3600, int(length.total_seconds())))
    step = stable_step(folder, whole, thinnest, record)
    interval = DAY if length >= _DAILY_OUTPUT_FROM else 3600
    _set_run(folder, period.end, {"dT": step, "dT_out": interval})


def _with_closed_edges(case: xr.Dataset) -> xr.Dataset:
    """The last row and column pass on what enters them, so land must lie beyond their water."""
    inner = case.layers.values > 0
    if "boundary" in case.dims:
        inner[case.boundary_j.values, case.boundary_i.values] = False
    widths = {"j": (0, int(inner[-1].any())), "i": (0, int(inner[:, -1].any()))}
    if not any(after for _, after in widths.values()):
        return case
    case = case.drop_vars(["j", "i"], errors="ignore").reset_coords()
    padded = {
        name: field.pad(widths, "edge")
        if name in ("latitude", "longitude", "dx", "dy")
        else field.pad(widths, constant_values=0)
        for name, field in case.items()
        if "j" in field.dims
    }
    return case.drop_vars(padded).assign(padded)


def _write_grid(folder: Path, case: xr.Dataset, year: int, is_grid: bool) -> None:
    shape = case.sizes["i"], case.sizes["j"], case.sizes["k"]
    sites = [case.sizes.get(name, 0) * is_grid for name in ("river", "boundary")]
    write_dimensions(folder, Dimensions(*shape, _ALGAE, _GRAZERS, GridKind.EFDC, year, *sites))
    files = {"nz": ["layers"], "latlon": ["latitude", "longitude"], "dxdy": ["dx", "dy"]}
    for stem, names in files.items():
        maps = {name: np.nan_to_num(case[name].transpose("j", "i").values) for name in names}
        write_tables(folder / f"{stem}.dat", maps, digits=10)


def _set_run(folder: Path, end: dt.datetime, numbers: dict[str, int]) -> None:
    """Change the end, and the intervals or reading switches, in each model's input file."""
    for model in epa_models():
        own = load_input(folder, read_dimensions(folder / "Model_dim.txt"), model, None, None)
        dates = own.content.dates | {"end": end}
        content = replace(own.content, dates=dates, numbers=own.content.numbers | numbers)
        own.path.write_text(format_input_file(content, own.catalogue))
