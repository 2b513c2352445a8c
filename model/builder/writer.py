"""The one writer: from the common Dataset to a case folder with an EFDC grid."""

import datetime as dt
import os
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
from .initial import write_initial
from .measured.samples_file import write_samples
from .open_water import write_open_water
from .record import write_record
from .settings import site_settings
from .stable_step import stable_step
from .stratification import with_diffusivity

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
    if not first <= period.start <= period.end - dt.timedelta(hours=1) < period.end <= last:
        raise InputError(
            f"temperature and salinity cover {first} to {last}; expected a period of at least an "
            f"hour within that, found {period.start} to {period.end}"
        )
    return period


def fill_folder(case: xr.Dataset, folder: Path, record: Record, request: Request) -> None:
    period = period_of(case, request)
    settings = site_settings(case, Record(assumptions=record.details))
    if "diffusivity" not in case and case.sizes["k"] > 1:
        record.assumptions.append(
            "The diffusivity follows the stratification; mixing_factor, mixing_exponent, "
            "mixing_min and mixing_max change it."
        )
    whole = _with_sites_in(period, with_diffusivity(_with_closed_edges(case)), record)
    _write_grid(folder, whole, period.start.year)
    (folder / "INPUT").mkdir()
    thinnest = write_water(folder / "INPUT", whole, period, request.progress)
    switches = write_weather(folder / "INPUT", whole, period)
    if whole.layers.size > 1:
        write_sites(folder, whole, period, record)
    else:
        write_open_water(folder, whole, period.start.year)
    try:
        # Until the step is known the run is one second long, so that loading it reads little.
        write_models(folder, "Built by cgem-uq", period.start, 1 / DAY, settings, step=1)
        _set_run(folder, period.start + dt.timedelta(seconds=1), switches)
        write_initial(folder, whole, record)
        step = stable_step(load_setup(folder, end=period.end, step_seconds=600), thinnest, record)
    except InputError as error:
        problem = str(error).replace(f"{folder}{os.sep}", "").replace(str(folder), "the case")
        raise InputError(f"these files give a case that cannot be run: {problem}") from None
    interval = DAY if period.end - period.start >= _DAILY_OUTPUT_FROM else 3600
    _set_run(folder, period.end, {"dT": step, "dT_out": interval})
    write_samples(folder, case)
    write_record(folder, record)


def _with_sites_in(period: Period, case: xr.Dataset, record: Record) -> xr.Dataset:
    """Rivers and the outside cover the period. Boundary cells need the outside's water."""
    if case.sizes.get("boundary") and "outside" not in case:
        case = case.drop_dims("boundary")
        record.cautions.append(
            "Nothing is known of the water beyond the open edges, so what enters there is like "
            "the water that it meets. Give its concentrations under [outside] in site.toml."
        )
    return period.covering(period.covering(case, "river_time"), "outside_time")


def _with_closed_edges(case: xr.Dataset) -> xr.Dataset:
    """The last row and column pass on what enters them, so land must lie beyond their water."""
    inner = case.layers.values > 0
    if "boundary" in case.dims:
        inner[case.boundary_j.values, case.boundary_i.values] = False
    widths = {"j": (0, int(inner[-1].any())), "i": (0, int(inner[:, -1].any()))}
    if inner.size == 1 or not any(after for _, after in widths.values()):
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


def _write_grid(folder: Path, case: xr.Dataset, year: int) -> None:
    shape = case.sizes["i"], case.sizes["j"], case.sizes["k"]
    sites = [case.sizes.get(name, 0) for name in ("river", "boundary")]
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
