"""Which axis of a netCDF variable is which, and which way it runs."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .decoding import attribute, holds_numbers

# What a dimension's name, or its coordinate's axis, standard_name or units, can be.
_SIGNS = {
    "t": r"t|(\w+_)?time",
    "k": r"n?[zk]|depth\w?|lev(el)?s?|layers?|height|altitude|sig(ma|lay|lev)|s_(rho|w)|ocean_s\w+",
    "j": r"n?[yj]|lat(itude)?|eta_\w+|degrees?_?n(orth)?|projection_y_coordinate",
    "i": r"n?[xi]|lon(gitude)?|xi_\w+|degrees?_?e(ast)?|projection_x_coordinate",
}
_ROLES = {1: "s", 2: "ji", 3: "kji"}  # by the number of axes; s is a river or boundary cell
_NOUNS = {"t": "time", "k": "layers", "j": "j", "i": "i", "s": "sites"}


class Extent(NamedTuple):
    """What a variable must span, besides time."""

    shape: tuple[int, ...]  # (k, j, i), (j, i) or (site,)
    heading: tuple[float, float] = (
        1,
        1,
    )  # the signs of latitude's change with j, longitude's with i
    spare_layer: bool = False  # whether one more may lie below, as the bed's face does


class Axes:
    """Reads a variable as (time, *shape), surface first. Unnamed axes go by their position."""

    def __init__(
        self,
        path: Path,
        file: Any,
        variable: Any,
        extent: Extent,
        time: Any,
        records: int | None = None,
        signed: bool = False,
    ) -> None:
        """`time` is the variable of times, if any. Without `records`, any number will do.

        On a `signed` variable, `positive` is about the values and not about the layers.
        """
        self._positive = "" if signed else attribute(variable, "positive").lower()
        self._source, self._shape = f"{path}: {variable.name}", extent.shape
        coordinates = [_coordinate(file, name) for name in variable.dimensions]
        wanted = "t" + _ROLES.get(len(extent.shape), "")
        self._roles = roles = _roles(variable, coordinates, time, wanted, records is None)
        lengths = dict(zip(roles, variable.shape, strict=True))
        found = [lengths.get(role, 1) for role in wanted]
        needed = [records or max(found[0], 1), *extent.shape]
        if extent.spare_layer and "k" in wanted and found[1] == needed[1] + 1:
            found[1] -= 1
        others = (n for role, n in zip(roles, variable.shape, strict=True) if role not in wanted)
        repeated = any(roles.count(role) > 1 for role in wanted)
        if found != needed or repeated or "?" in roles or any(n != 1 for n in others):
            raise InputError(
                f"{self._source} has shape {variable.shape}; expected {tuple(needed)}, for "
                f"{', '.join(_NOUNS[role] for role in wanted)} as Model_dim.txt counts them. "
                f"Its axes are {', '.join(variable.dimensions)}"
            )
        kept = [role for role in roles if role in wanted]
        self._turn = [kept.index(role) for role in wanted if role in kept]
        self._present = [role in kept for role in wanted]
        self.records: int = found[0]
        self._orders: dict[int, NDArray[np.intp]] = {}
        for role, coordinate in zip(roles, coordinates, strict=True):
            if role in wanted[1:] and lengths[role] > 1:
                rank = self._rank(role, coordinate, lengths[role], extent)
                if rank is not None and (np.diff(rank) < 0).any():
                    self._orders[wanted.index(role)] = np.argsort(rank, kind="stable")
        self._wanted = wanted

    def read(self, variable: Any, records: slice) -> NDArray[Any]:
        """The numbers as they are stored."""
        index = [
            records if r == "t" else slice(None) if r in self._wanted else 0 for r in self._roles
        ]
        values = np.asarray(variable[tuple(index)]).transpose(self._turn)
        values = values[tuple(slice(None) if there else None for there in self._present)]
        for axis, order in self._orders.items():
            values = values.take(order, axis)
        return values[:, *map(slice, self._shape)]

    def _rank(
        self, role: str, coordinate: Any, length: int, extent: Extent
    ) -> NDArray[np.float64] | None:
        """Numbers that rise along the case's axis, or None if the file does not tell."""
        values = np.arange(length, dtype=np.float64)
        if coordinate is not None:
            values = np.asarray(coordinate[:], dtype=np.float64)
            values = values * float(getattr(coordinate, "scale_factor", 1))
        if role == "k":
            return self._depths(coordinate, values)
        if role == "s":  # numbered, but in another order
            return values if (np.diff(np.sort(values)) == 1).all() else None
        heading = extent.heading["ji".index(role)]
        if coordinate is None or not np.isfinite(values).all():
            return None
        in_degrees = attribute(coordinate, "units").startswith("degree") or (
            coordinate.name.lower().startswith(("lat", "lon")) and coordinate.dtype.kind == "f"
        )
        if in_degrees:
            return np.asarray(np.unwrap(values, period=360) * heading)
        return values if heading > 0 else None

    def _depths(self, coordinate: Any, values: NDArray[np.float64]) -> NDArray[np.float64] | None:
        positive = "" if coordinate is None else attribute(coordinate, "positive").lower()
        if not positive and coordinate is not None:
            name = (attribute(coordinate, "standard_name") or coordinate.name).lower()
            if (values <= 0).all() or name.startswith(("height", "altitude")):
                positive = "up"
            elif name.startswith("depth"):
                positive = "down"
        if not (positive := positive or self._positive):
            return None
        if positive not in ("up", "down") or not np.isfinite(values).all():
            raise InputError(
                f"{self._source}: expected its layers to be positive up or down, and numbered"
            )
        if positive == "down" and (values <= 0).all():
            raise InputError(
                f"{self._source}: its layers are positive down, yet none is below 0; "
                "correct the attribute or the sign, to show which end is the surface"
            )
        return values if positive == "down" else -values


def _coordinate(file: Any, dimension: str) -> Any:
    """The variable that gives places along a dimension, or None."""
    along = [
        variable
        for variable in file.variables.values()
        if variable.dimensions == (dimension,) and holds_numbers(variable)
    ]
    telling = [v for v in along if v.name == dimension or _role_of(v.name, v)]
    return max(
        telling, key=lambda v: ("positive" in v.ncattrs(), v.name == dimension), default=None
    )


def _role_of(name: str, coordinate: Any) -> str:
    signs = [name]
    if coordinate is not None:
        if attribute(coordinate, "positive"):
            return "k"
        stated = (attribute(coordinate, key) for key in ("axis", "standard_name", "units"))
        signs = [*stated, name, coordinate.name]
    found = (r for sign in signs for r, form in _SIGNS.items() if re.fullmatch(form, sign.lower()))
    return next(found, "")


def _roles(
    variable: Any, coordinates: list[Any], time: Any, wanted: str, timeless: bool
) -> list[str]:
    """A letter for each axis; ? if it cannot be told."""
    roles = [
        "t" if time is not None and (name,) == time.dimensions else _role_of(name, coordinate)
        for name, coordinate in zip(variable.dimensions, coordinates, strict=True)
    ]
    if "s" in wanted:  # sites go by any name
        roles = [role if role == "t" else "" for role in roles]
    free = [role for role in wanted if role not in roles]
    if timeless and "t" in free and roles.count("") < len(free):
        free.remove("t")
    if roles.count("") != len(free):  # only those of length 1 can be done without
        roles = [role or "-" * (n == 1) for role, n in zip(roles, variable.shape, strict=True)]
    if roles.count("") != len(free):
        return [role or "?" for role in roles]
    return [role or free.pop(0) for role in roles]
