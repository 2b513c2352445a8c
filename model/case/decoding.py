"""From the numbers that a netCDF variable stores to the values that they stand for."""

import contextlib
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, counted
from .units import PAR, Conversion, Quantity, conversion

MISSING = -9999
"""EPA's mark for land and gaps. Whatever a file marks as missing is read as this."""
_BOUNDS = ("valid_range", "valid_min", "valid_max")


def attribute(variable: Any, name: str) -> str:
    """As text; empty if there is none."""
    return str(variable.getncattr(name)).strip() if name in variable.ncattrs() else ""


def holds_numbers(variable: Any) -> bool:
    return getattr(variable.datatype, "kind", "O") in "fiu"


def shown(value: float) -> str:
    """For messages."""
    return (
        "missing (a fill value, or outside its valid range)" if value == MISSING else f"{value:g}"
    )


def _numbers(source: str, variable: Any, name: str, default: tuple[float, ...]) -> NDArray[Any]:
    """An attribute with as many numbers as its default, if that has any."""
    if name not in variable.ncattrs():
        return np.array(default, dtype=np.float64)
    found = np.ravel(variable.getncattr(name))
    with contextlib.suppress(ValueError):
        if len(found) == len(default) or not default:
            return found if found.dtype.kind in "fiu" else found.astype(np.float64)
    text, count = attribute(variable, name)[:40], counted(len(default) or 1, "number")
    raise InputError(f"{source} has the {name} {text!r}; expected {count}")


class Decoder:
    """Applies fill values, the valid range, packing and the unit. Plain values pass uncopied.

    netCDF4's own masking drops a mark whose type is wider than the data's, such as the usual
    missing_value of 1e20, and xarray's has no valid range.
    """

    def __init__(
        self,
        path: Path,
        variable: Any,
        quantity: Quantity | None = None,
        missing: float = MISSING,
        bounded: bool = True,
    ) -> None:
        source = f"{path}: {variable.name}"
        if not holds_numbers(variable):
            raise InputError(f"{path}: expected {variable.name} to hold numbers")
        stored = variable.dtype.newbyteorder("=")
        unsigned = attribute(variable, "_Unsigned").lower() == "true" and stored.kind == "i"
        self._type, self._missing = np.dtype(f"u{stored.itemsize}") if unsigned else stored, missing

        def numbers(name: str, *default: float) -> NDArray[Any]:
            """An attribute, rounded or wrapped as the stored values were."""
            found = _numbers(source, variable, name, default)
            with np.errstate(over="ignore"):
                return found.astype(self._type) if found.dtype.kind == stored.kind else found

        scale = float(_numbers(source, variable, "scale_factor", (1,))[0])
        offset = float(_numbers(source, variable, "add_offset", (0,))[0])
        marks = [*numbers("_FillValue"), *numbers("missing_value")]
        if stored.kind != "f" and stored.itemsize > 1 and "_FillValue" not in variable.ncattrs():
            marks.append(netCDF4.default_fillvals[stored.str[1:]])
        bounds = numbers("valid_min", -np.inf)[0], numbers("valid_max", np.inf)[0]
        self._low, self._high = numbers("valid_range", *bounds)
        stated = [variable.getncattr(name) for name in _BOUNDS if name in variable.ncattrs()]
        self._bounded = bounded and bool(stated)
        if stored.kind != "f" and any(np.asarray(x).dtype.kind == "f" for x in stated):
            # Such bounds are those of the unpacked values.
            self._low, self._high = sorted(
                (x - offset) / (scale or 1) for x in (self._low, self._high)
            )

        unit = Conversion()
        if quantity:
            if "photosynthetic" in attribute(variable, "standard_name") and quantity != PAR:
                raise InputError(f"{source} is PAR by its standard_name; expected {quantity.name}")
            unit = conversion(attribute(variable, "units"), quantity, source)
        self._conversion = Conversion(scale * unit.scale, offset * unit.scale + unit.offset)
        if self._conversion == Conversion():
            marks = [mark for mark in marks if mark != missing]
        elif quantity and (scale, offset) == (1, 0):
            marks.append(MISSING)
        self._marks = [mark for mark in marks if not np.isnan(mark)]

    def __call__(self, stored: NDArray[Any]) -> NDArray[Any]:
        stored = stored.astype(self._type, copy=False)
        values = stored if self._conversion == Conversion() else self._conversion(stored)
        if not (self._marks or self._bounded):
            return values
        missing = np.isin(stored, self._marks)
        if self._bounded:
            missing |= (stored < self._low) | (stored > self._high)
        return np.where(missing, np.float32(self._missing), values) if missing.any() else values
