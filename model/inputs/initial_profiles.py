"""INPUT/Initial.nc: a case's initial water as constituents, from which any model can start."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..case.decoding import Decoder
from ..case.grid import Grid
from ..case.netcdf import open_raw
from ..case.units import Quantity
from ..declaration.catalogue import Catalogue
from ..declaration.constituents import AT_THE_START
from ..declaration.fields import NON_NEGATIVE, POSITIVE
from ..errors import InputError, suggestion
from .restart import in_water

PROFILES_FILE = "INPUT/Initial.nc"
_ROUNDING = 1e-5  # by which an editor may change a number that it only saves again


class InitialWater(NamedTuple):
    path: Path
    profiles: Mapping[str, NDArray[np.float64]]  # by constituent, as (column, k, 1)
    edited: Mapping[int, float]
    """By slot, what was changed in the model's text file. It takes the place of a profile."""


def written_attribute(catalogue: Catalogue) -> str:
    """The one that holds the values of the model's text file, as the case was built with them."""
    return f"{catalogue.model.name}_as_written"


def read_initial_water(
    path: Path, catalogue: Catalogue, grid: Grid, in_text: NDArray[np.float64] | None
) -> InitialWater:
    """`in_text` is what the model's usual text file holds, if there is one."""
    with open_raw(path) as file:
        names = (name for name in file.variables if name not in file.dimensions)
        profiles = {name: _profile(path, file.variables[name], grid) for name in names}
        written = np.ravel(getattr(file, written_attribute(catalogue), ()))
    if in_text is None or not written.size:
        return InitialWater(path, profiles, {})
    # With other numbers of plankton types the file was written anew, so all of it is the user's.
    same = np.zeros(len(in_text), dtype=np.bool_)
    if written.shape == in_text.shape:
        same = np.isclose(in_text, written, rtol=_ROUNDING, atol=0)
    values = zip(catalogue.states, in_text.tolist(), same, strict=True)
    return InitialWater(path, profiles, {e.slot.offset: x for e, x, kept in values if not kept})


def _profile(path: Path, variable: Any, grid: Grid) -> NDArray[np.float64]:
    name, size = variable.name, grid.dimensions
    if name not in AT_THE_START:
        hint = suggestion(name, AT_THE_START) or f"; expected one of {', '.join(AT_THE_START)}"
        raise InputError(f"{path}: {name!r} is not a constituent{hint}")
    lengths = {"k": size.km, "j": size.jm, "i": size.im}
    found = dict(zip(variable.dimensions, variable.shape, strict=True))
    if found not in ({"k": size.km}, lengths):
        raise InputError(
            f"{path}: expected {name} along k ({size.km}), or along k, j and i "
            f"({size.km}, {size.jm}, {size.im}), found {found}"
        )
    values = Decoder(path, variable, Quantity(name, AT_THE_START[name].unit))(variable[:])
    values = values.transpose([list(found).index(axis) for axis in lengths if axis in found])
    field = np.broadcast_to(values.T, (size.im, size.jm, size.km)).T
    # Algae that start at 0 stay there.
    return in_water(f"{path}: {name}", field, grid, POSITIVE if name == "chl" else NON_NEGATIVE)
