"""Writing the files of a case folder in EPA's formats."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import astuple
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..case.clock import DAY
from ..case.forcing import ReadSwitches
from ..case.grid import Dimensions, GridKind, read_dimensions
from ..case.netcdf import NETCDF_LOCK
from ..declaration.catalogue import Catalogue
from ..inputs.input_file import InputFile, format_initial_file, format_input_file
from ..loading.load import load_setup
from ..registry.lookup import epa_models

YEAR = 2021
Settings = Mapping[str, Mapping[str, float]]  # by model, then by name
_METRES_PER_DEGREE = 111_195


def write_tables(path: Path, tables: Mapping[str, ArrayLike], digits: int = 6) -> None:
    """Each table's rows under its heading. An empty heading takes no line."""
    lines = []
    for heading, table in tables.items():
        lines += [heading] * bool(heading)
        lines += [" ".join(f"{x:.{digits}g}" for x in row) for row in np.atleast_2d(table)]
    path.write_text("".join(f"{line}\n" for line in lines))


def write_dimensions(folder: Path, size: Dimensions) -> None:
    names = ("im", "jm", "km", "nospA", "nospZ", "grid kind", "reference year")
    sizes = zip(astuple(size), (*names, "rivers", "boundary cells"), strict=True)
    lines = "".join(f"{value:d}  !{name}\n" for value, name in sizes)
    (folder / "Model_dim.txt").write_text(f"!Dimensions\n{lines}")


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
    shape = counts.shape[1], counts.shape[0], counts.max()
    write_dimensions(
        folder, Dimensions(*shape, algae, 2, GridKind(kind), YEAR, rivers, boundary_cells)
    )
    north, east = np.indices(counts.shape) * spacing / _METRES_PER_DEGREE
    position = {"latitude": 29 + north, "longitude": -91 + east / np.cos(np.radians(29))}
    write_tables(folder / "nz.dat", {"nz": counts})
    write_tables(folder / "latlon.dat", position)
    write_tables(folder / "dxdy.dat", dict.fromkeys(("dx", "dy"), np.full(counts.shape, spacing)))


def write_models(
    folder: Path, title: str, start: dt.datetime, days: float, settings: Settings, step: int = 600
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
    with NETCDF_LOCK:
        file = _in_memory(path.stem, "NETCDF3_CLASSIC", values.shape)
        file["Time"][:], file[path.stem][:] = seconds, values
        path.write_bytes(file.close())


def begin_field(path: Path, shape: tuple[int, ...], unit: str, year: int) -> None:
    """A forcing file that states its units, for `append_records`. `shape` is (time, ...)."""
    with NETCDF_LOCK:
        file = _in_memory(path.stem, "NETCDF3_64BIT_OFFSET", (None, *shape[1:]))
        file["Time"].units = f"seconds since {year:04d}-01-01 00:00:00"
        file[path.stem].units = unit
        header = bytes(file.close())
    # By the format's specification, the number of records follows the four bytes of the signature.
    path.write_bytes(header[:4] + shape[0].to_bytes(4, "big") + header[8:])


def append_records(path: Path, seconds: NDArray[np.float64], values: NDArray[Any]) -> None:
    records = np.empty(len(seconds), [("time", ">f8"), ("values", ">f4", values.shape[1:])])
    records["time"], records["values"] = seconds, values
    with path.open("ab") as file:
        file.write(records.tobytes())


def _in_memory(name: str, form: Any, shape: tuple[int | None, ...]) -> Any:
    """Not on disk, since the library crashes after it has failed to close a file on a full one."""
    file = netCDF4.Dataset(f"{name}.nc", "w", format=form, memory=0)
    axes = ("Time", *("Z", "Y", "X")[4 - len(shape) :])
    for axis, length in zip(axes, shape, strict=True):
        file.createDimension(axis, length)
    file.createVariable("Time", "f8", ("Time",))
    file.createVariable(name, "f4", axes)
    return file
