"""Initial conditions from a netCDF file, such as the output of an earlier run."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..case.axes import Axes, Extent
from ..case.clock import Clock
from ..case.decoding import MISSING, Decoder, attribute, shown
from ..case.grid import Grid
from ..case.netcdf import open_raw
from ..case.time_axis import read_times, time_variable
from ..case.units import Quantity
from ..declaration.catalogue import Catalogue
from ..declaration.fields import NON_NEGATIVE, POSITIVE, Bounds, CarriedOutput
from ..errors import InputError

_FILL = 1e36  # netCDF's default fill value is above this


class Restart(NamedTuple):
    profiles: dict[int, NDArray[np.float64]]  # by slot, as (column, k, 1)
    absent: list[str]  # the state variables that the file lacks
    warnings: list[str]


def read_restart(path: Path, catalogue: Catalogue, grid: Grid, clock: Clock) -> Restart:
    """Takes the latest record of every variable that is named like a state variable."""
    model, profiles, absent = catalogue.model, {}, []
    with open_raw(path) as file:
        _refuse_other_model(path, file, catalogue)
        latest, warnings = _latest_record(path, file, clock)

        def read(
            name: str, bounds: Bounds = POSITIVE, unit: str = ""
        ) -> NDArray[np.float64] | None:
            if name not in file.variables:
                return None
            variable, size = file.variables[name], grid.dimensions
            decode = Decoder(
                path, variable, Quantity(f"{model.title}'s {name}", unit) if unit else None
            )
            extent = Extent((size.km, size.jm, size.im), grid.heading)
            axes = Axes(path, file, variable, extent, time_variable(file))
            record = min(latest, axes.records - 1) % axes.records
            values = decode(axes.read(variable, slice(record, record + 1)))[0]
            return in_water(f"{path}: {name}", values, grid, bounds)

        total_phosphorus = model.inflows.get("TP")
        for entry in catalogue.states:
            name = catalogue.slot_name(entry.slot.offset)
            values = read(name, entry.field.bounds, entry.field.unit)
            if values is None and total_phosphorus and name == total_phosphorus.state:
                values = read("TP", NON_NEGATIVE, entry.field.unit.replace("/", "-P/", 1))
            if values is None:
                absent.append(name)
            else:
                profiles[entry.slot.offset] = values
        if not profiles:
            raise InputError(
                f"{path}: expected some state variable of {model.title}, such as {absent[0]}"
            )
        for slot in catalogue.transported:
            if isinstance(slot.field, CarriedOutput):
                values = read(catalogue.slot_name(slot.offset), NON_NEGATIVE, slot.field.unit)
                profiles |= {} if values is None else {slot.offset: values}
        profiles |= model.restore(model.cell, read)
        return Restart(profiles, absent, warnings)


def _refuse_other_model(path: Path, file: Any, catalogue: Catalogue) -> None:
    """CGEM and WQEM share a few names, one in mmol and one in kg. Those make no whole state."""
    units = {catalogue.slot_name(e.slot.offset): e.field.unit for e in catalogue.states}
    if units.keys() <= file.variables.keys():
        return
    for name in (name for name in units if name in file.variables):
        stated, own = attribute(file.variables[name], "units"), units[name]
        if any("kg" in a.split("/")[0] and "mol" in b for a, b in ((stated, own), (own, stated))):
            raise InputError(
                f"{path}: {name} is in {stated}, but {catalogue.model.title} needs {own}; "
                "to start from another model's output, name that model with match_initial"
            )


def in_water(source: str, field: NDArray[Any], grid: Grid, bounds: Bounds) -> NDArray[np.float64]:
    """(k, j, i) as (column, k, 1)."""
    values = field[:, grid.j, grid.i].T.astype(np.float64)
    usable = bounds.allow(values) & (values < _FILL) & (values != MISSING)
    for column, k in np.argwhere(grid.wet & ~usable)[:1]:
        raise InputError(
            f"{source} is {shown(values[column, k])} in {grid.cell_name(column, k)}; "
            f"expected {bounds}"
        )
    return np.where(grid.wet, values, 1.0)[..., None]


def _latest_record(path: Path, file: Any, clock: Clock) -> tuple[int, list[str]]:
    """Its number, or -1 if the file has no dates, and a warning if the run starts elsewhere."""
    time = time_variable(file)
    if time is None or not time.size or " since " not in attribute(time, "units"):
        return -1, []
    try:
        times = read_times(path, time, clock.reference_year)
    except InputError as error:
        return -1, [f"{error}; its last record is used"]
    if not (np.abs(times) < 1e12).all():
        return -1, []
    latest = len(times) - 1 - int(times[::-1].argmax())
    ends = f"{path}: ends at {clock.label(int(times[latest]))}, but the run starts at {clock.start}"
    return latest, [ends] * bool(times[latest] != clock.ends(0))
