"""Writing the files of a case folder in EPA's formats."""

import datetime as dt
from collections.abc import Mapping
from pathlib import Path

import netCDF4
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..case.clock import DAY
from ..case.forcing import ReadSwitches
from ..case.grid import read_dimensions
from ..case.netcdf import NETCDF_LOCK
from ..declaration.catalogue import Catalogue
from ..inputs.input_file import InputFile, format_initial_file, format_input_file
from ..loading.load import load_setup
from ..registry.lookup import epa_models

YEAR = 2021
Settings = Mapping[str, Mapping[str, float]]  # by model, then by name
_METRES_PER_DEGREE = 111_195


def write_tables(path: Path, tables: Mapping[str, ArrayLike]) -> None:
    """Each table's rows under its heading. An empty heading takes no line."""
    lines = []
    for heading, table in tables.items():
        lines += [heading] * bool(heading)
        lines += [" ".join(f"{value:g}" for value in row) for row in np.atleast_2d(table)]
    path.write_text("".join(f"{line}\n" for line in lines))


def write_grid(
    folder: Path,
    layers: ArrayLike,
    kind: int,
    *,
    algae: int,
    spacing: float = 1000,
    rivers: int = 0,
    boundary_cells: int = 0,
) -> None:
    """Square columns, `spacing` metres across. `layers` is one count, or a map (j, i) of them."""
    counts = np.atleast_2d(layers)
    sizes = {"im": counts.shape[1], "jm": counts.shape[0], "km": counts.max()}
    sizes |= {"nospA": algae, "nospZ": 2, "grid kind": kind, "reference year": YEAR}
    sizes |= {"rivers": rivers, "boundary cells": boundary_cells}
    lines = "".join(f"{value}  !{name}\n" for name, value in sizes.items())
    (folder / "Model_dim.txt").write_text(f"!Dimensions\n{lines}")
    north, east = np.indices(counts.shape) * spacing / _METRES_PER_DEGREE
    position = {"latitude": 29 + north, "longitude": -91 + east / np.cos(np.radians(29))}
    write_tables(folder / "nz.dat", {"nz": counts})
    write_tables(folder / "latlon.dat", position)
    write_tables(folder / "dxdy.dat", dict.fromkeys(("dx", "dy"), np.full(counts.shape, spacing)))


def write_models(
    folder: Path, title: str, start: dt.datetime, days: int, settings: Settings, step: int = 600
) -> None:
    """Each model's input file and initial conditions: its defaults, with a few changes.

    Models that can do so start from the state of the first.
    """
    for model in epa_models():
        catalogue = Catalogue(model, model.counts(read_dimensions(folder / "Model_dim.txt")))
        parameters = catalogue.default_parameters()
        initial = catalogue.default_state()
        for name, value in settings.get(model.name, {}).items():
            for entry in catalogue.setting(name).entries:
                if entry in catalogue.states:
                    initial[catalogue.states.index(entry)] = value
                else:
                    parameters[entry.slot.offset] = value
        dates = {"start": start, "end": start + dt.timedelta(days=days)}
        numbers = {"dT": step, "dT_out": DAY} | dict.fromkeys(ReadSwitches._fields, 0)
        content = InputFile(parameters, title, dates, numbers)
        (folder / catalogue.files.input_name).write_text(format_input_file(content, catalogue))
        (folder / catalogue.files.initial_name).write_text(format_initial_file(initial, catalogue))
    first, *others = epa_models()
    for model in (model for model in others if model.adopt):
        # With C16 kept, a later model's silica includes what the first one's algae would hold.
        setup = load_setup(folder, model, match_initial=first.name, keep_defects="C16")
        assert setup.initial is not None
        setup.input_path.write_text(format_input_file(setup.input, setup.catalogue))
        setup.initial_path.write_text(format_initial_file(setup.initial, setup.catalogue))


def write_field(path: Path, seconds: NDArray[np.float64], values: NDArray[np.float64]) -> None:
    """One EFDC forcing file, from values with axes (time[, k], j, i) or (time, place)."""
    axes = ("Time", *("Z", "Y", "X")[4 - values.ndim :])
    with NETCDF_LOCK:
        # In memory, since the library crashes after it has failed to close a file on a full disk.
        file = netCDF4.Dataset(path.name, "w", format="NETCDF3_CLASSIC", memory=0)
        for axis, length in zip(axes, values.shape, strict=True):
            file.createDimension(axis, length)
        file.createVariable("Time", "f8", ("Time",))[:] = seconds
        file.createVariable(path.stem, "f4", axes)[:] = values
        path.write_bytes(file.close())
