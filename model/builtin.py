"""Small idealised cases that need no files of the user's. They describe no real water body."""

import datetime as dt
import hashlib
import shutil
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path

import netCDF4
import numpy as np
from numpy.typing import NDArray

from .case.clock import DAY
from .case.forcing import ReadSwitches
from .case.grid import read_dimensions
from .case.netcdf import NETCDF_LOCK
from .catalogue import Catalogue
from .errors import InputError, suggestion
from .files import PathLike, cache_folder
from .input_file import InputFile, format_initial_file, format_input_file
from .registry import MODELS
from .setup import load_setup

_YEAR = 2021
_Settings = Mapping[str, Mapping[str, float]]  # by model, then by name


def _write_grid(folder: Path, layers: int, kind: int, algae: int) -> None:
    sizes = {"im": 1, "jm": 1, "km": layers, "nospA": algae, "nospZ": 2, "grid kind": kind}
    sizes |= {"reference year": _YEAR, "rivers": 0, "boundary cells": 0}
    lines = "".join(f"{value}  !{name}\n" for name, value in sizes.items())
    (folder / "Model_dim.txt").write_text(f"!Dimensions\n{lines}")
    (folder / "nz.dat").write_text(f"nz\n{layers}\n")
    (folder / "latlon.dat").write_text("latitude\n29\nlongitude\n-91\n")
    (folder / "dxdy.dat").write_text("dx\n1000\ndy\n1000\n")


def _write_models(
    folder: Path, title: str, start: dt.datetime, days: int, settings: _Settings
) -> None:
    """Each model's input file and initial conditions: its defaults, with a few changes.

    Models that can do so start from the state of the first.
    """
    for model in MODELS.values():
        catalogue = Catalogue(model, model.counts(read_dimensions(folder / "Model_dim.txt")))
        parameters = catalogue.default_parameters()
        initial = np.array([entry.default for entry in catalogue.states], dtype=np.float64)
        for name, value in settings.get(model.name, {}).items():
            for entry in catalogue.setting(name).entries:
                if entry in catalogue.states:
                    initial[catalogue.states.index(entry)] = value
                else:
                    parameters[entry.slot.offset] = value
        dates = {"start": start, "end": start + dt.timedelta(days=days)}
        numbers = {"dT": 600, "dT_out": DAY} | dict.fromkeys(ReadSwitches._fields, 0)
        content = InputFile(parameters, title, dates, numbers)
        (folder / model.files.input_name).write_text(format_input_file(content, catalogue))
        (folder / model.files.initial_name).write_text(format_initial_file(initial, catalogue))
    first, *others = MODELS.values()
    for model in (model for model in others if model.adopt):
        setup = load_setup(folder, model, match_initial=first.name)
        assert setup.initial is not None
        setup.input_path.write_text(format_input_file(setup.input, setup.catalogue))
        setup.initial_path.write_text(format_initial_file(setup.initial, setup.catalogue))


def write_field(path: Path, seconds: NDArray[np.float64], values: NDArray[np.float64]) -> None:
    """One forcing file of an EFDC case, from values with axes (time[, k], j, i)."""
    axes = ("Time", *("Z", "Y", "X")[4 - values.ndim :])
    with NETCDF_LOCK, netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
        for axis, length in zip(axes, values.shape, strict=True):
            file.createDimension(axis, length)
        file.createVariable("Time", "f8", ("Time",))[:] = seconds
        file.createVariable(path.stem, "f4", axes)[:] = values


def _box(folder: Path) -> None:
    """One well-mixed cell, 2 m deep, for a month."""
    _write_grid(folder, 1, 0, algae=1)
    (folder / "d.dat").write_text("depth\n2\n")
    (folder / "T.dat").write_text("!Temperature\n26  !highest\n18  !lowest\n60  !day of highest\n")
    (folder / "S.dat").write_text("!Salinity\n33\n")
    _write_models(
        folder, "Idealised box", dt.datetime(_YEAR, 5, 1), 30, {"wqem": {"o2_exchange": 1}}
    )


# Invented types: spring diatoms that sink, summer flagellates, small cells for poor, warm water.
_SHELF_ALGAE: dict[str, tuple[float, ...]] = {
    "umax": (1.4, 1.1, 0.9),
    "Tref": (17, 24, 27),
    "alpha": (5e-16, 4e-16, 3e-16),
    "CChla": (60, 100, 150),
    "Kn": (1.8, 1.0, 0.4),
    "Kp": (0.6, 0.4, 0.15),
    "Ksi": (1.13, 0, 0),
    "vmaxSi": (1.33e-9, 0, 0),
    "sink_A": (1.0, 0.2, 0),
    "mA": (0.11, 0.1, 0.09),
    "initial_A": (6e7, 3e7, 3e7),
}


def _shelf(folder: Path) -> None:
    """A 24 m column that stratifies in summer, until its bottom water runs short of oxygen."""
    layers, thickness = 12, 2.0
    _write_grid(folder, layers, 1, algae=3)
    day = np.arange(-1.0, 367.0)[:, None]
    top = np.arange(layers) * thickness
    above_pycnocline = 0.5 * (1 - np.tanh((top + thickness / 2 - 10) / 3))
    stratified = np.exp(-(((day - 195) / 75) ** 4))
    season = -np.cos(2 * np.pi * (day - 35) / 365)
    barrier = stratified * np.exp(-(((top - 10) / 4) ** 2))
    fields = {
        "Temp": 23 + 4 * season + 4 * stratified * above_pycnocline,
        "Salt": 35 - 6 * stratified * above_pycnocline,
        "Ev": 10 ** (-2.7 - 2.3 * barrier),
        "LayerDepth": np.full_like(barrier, thickness),
        "WaterDepth": np.full(len(day), layers * thickness),
    } | dict.fromkeys(("UFlow", "VFlow", "WFlow"), np.zeros_like(barrier))
    (folder / "INPUT").mkdir()
    for name, values in fields.items():
        write_field(folder / f"INPUT/{name}.nc", day[:, 0] * DAY, values[..., None, None])
    cgem: dict[str, float] = {
        "initial_NO3": 12,
        "initial_O2": 220,
        "initial_CDOM": 5,
        "sediment_oxygen": 1,
    }
    for name, values in _SHELF_ALGAE.items():
        cgem |= {f"{name}[{number}]": value for number, value in enumerate(values, 1)}
    settings: _Settings = {"cgem": cgem, "wqem": {"o2_exchange": 1, "sediment_oxygen": 1}}
    _write_models(folder, "Idealised shelf", dt.datetime(_YEAR, 4, 1), 183, settings)


BUILTIN_CASES: dict[str, Callable[[Path], None]] = {"box": _box, "shelf": _shelf}


def write_builtin_case(name: str, folder: PathLike) -> Path:
    """Write a built-in case into a new or empty folder, in EPA's formats."""
    if name not in BUILTIN_CASES:
        raise InputError(
            f"there is no built-in case {name!r}; expected one of {', '.join(BUILTIN_CASES)}"
            + suggestion(name, BUILTIN_CASES)
        )
    path = Path(folder)
    path.mkdir(parents=True, exist_ok=True)
    if any(path.iterdir()):
        raise InputError(f"{path}: is not empty")
    BUILTIN_CASES[name](path)
    return path


def builtin_case(name: str) -> Path:
    """The folder of a built-in case. It is in the cache, under a name that follows its content."""
    scratch = Path(tempfile.mkdtemp(dir=cache_folder(), suffix=".partial"))
    try:
        write_builtin_case(name, scratch)
        digest = hashlib.sha256()
        for path in sorted(path for path in scratch.rglob("*") if path.is_file()):
            digest.update(path.read_bytes())
        folder = cache_folder() / f"{name}-{digest.hexdigest()[:12]}"
        try:
            scratch.rename(folder)
        except OSError:
            if not folder.is_dir():
                raise
        return folder
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
