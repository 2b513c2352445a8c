"""netCDF files through the C library, since netCDF4 takes longer to import than they do to read.

These classes act as netCDF4's do without masking and scaling, but have only what reading forcing
and writing a run need. Their callers hold the lock on the library.
"""

import functools
import os
from collections.abc import Mapping
from ctypes import byref, c_char_p, c_int, c_size_t, c_void_p, create_string_buffer
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .netcdf_library import c_library

# The constants of netcdf.h.
_READ, _NETCDF4, _NO_FILL, _GLOBAL, _NAME_BYTES = 0, 0x1000, 0x100, -1, 257
_CHAR, _STRING = 2, 12
_NUMBERS = {"i1": 1, "i2": 3, "i4": 4, "f4": 5, "f8": 6}
_NUMBERS |= {"u1": 7, "u2": 8, "u4": 9, "i8": 10, "u8": 11}
_DTYPES = {code: np.dtype(name) for name, code in (_NUMBERS | {"S1": _CHAR}).items()}
_MODELS = {1: "NETCDF3_CLASSIC", 2: "NETCDF3_64BIT_OFFSET", 5: "NETCDF3_64BIT_DATA"}
_MODELS |= {3: "NETCDF4", 4: "NETCDF4_CLASSIC"}

_Part = slice | tuple[slice, ...]


def full_dataset(path: Path, mode: str = "r") -> Any:
    """netCDF4's own."""
    import netCDF4

    return netCDF4.Dataset(path, mode)


def plain_dataset(path: Path, mode: str = "r") -> Any:
    """A file to read, or with "w" a new one. It is a full one where the library is not found."""
    return _Dataset(path, mode) if c_library() else full_dataset(path, mode)


def _reason(status: int) -> str:
    return str(c_library().nc_strerror(status).decode(errors="replace"))


def _call(name: str, *arguments: Any) -> None:
    if status := getattr(c_library(), name)(*arguments):
        raise RuntimeError(_reason(status))


def _ask(name: str, *arguments: Any, kind: Any = c_int) -> int:
    """For the functions whose last argument receives the answer."""
    answer = kind()
    _call(name, *arguments, byref(answer))
    return int(answer.value)


def _name(name: str, *arguments: Any) -> str:
    answer = create_string_buffer(_NAME_BYTES)
    _call(name, *arguments, answer)
    return answer.value.decode()


def _address(values: NDArray[Any]) -> c_void_p:
    return c_void_p(values.ctypes.data)


class _Described:
    """Something with attributes."""

    def __init__(self, file: int, variable: int) -> None:
        self._ids = file, variable

    def ncattrs(self) -> list[str]:
        count = _ask("nc_inq_varnatts", *self._ids)
        return [_name("nc_inq_attname", *self._ids, n) for n in range(count)]

    def getncattr(self, name: str) -> Any:
        """Numbers or one text; None for anything else."""
        which = *self._ids, name.encode()
        kind, count = _ask("nc_inq_atttype", *which), _ask("nc_inq_attlen", *which, kind=c_size_t)
        if kind == _STRING and count == 1:
            _call("nc_get_att", *which, byref(held := c_char_p()))
            text = held.value or b""
            _call("nc_free_string", c_size_t(1), byref(held))
            return text.decode(errors="replace")
        if (dtype := _DTYPES.get(kind)) is None:
            return None
        values = np.empty(count, dtype)
        _call("nc_get_att", *which, _address(values))
        if dtype.kind == "S":
            return values.tobytes().decode(errors="replace").replace("\0", "")
        return values[0] if len(values) == 1 else values

    def setncatts(self, attributes: Mapping[str, Any]) -> None:
        for name, value in attributes.items():
            which = *self._ids, name.encode()
            if not isinstance(value, str):
                values = np.ascontiguousarray(value)
                kind = _NUMBERS[values.dtype.str[1:]]
                _call("nc_put_att", *which, kind, c_size_t(values.size), _address(values))
            elif value.isascii():
                _call("nc_put_att_text", *which, c_size_t(len(value) or 1), value.encode())
            else:
                _call("nc_put_att", *which, _STRING, c_size_t(1), byref(c_char_p(value.encode())))

    def set_auto_maskandscale(self, wanted: bool) -> None:
        assert not wanted


class _Variable(_Described):
    def __init__(self, file: int, number: int) -> None:
        super().__init__(file, number)
        self.name = _name("nc_inq_varname", *self._ids)
        self.ndim = _ask("nc_inq_varndims", *self._ids)
        self.dtype = self.datatype = _DTYPES.get(_ask("nc_inq_vartype", *self._ids), np.dtype("O"))

    @functools.cached_property
    def shape(self) -> tuple[int, ...]:
        axes = (c_int * self.ndim)()
        _call("nc_inq_vardimid", *self._ids, axes)
        return tuple(_ask("nc_inq_dimlen", self._ids[0], axis, kind=c_size_t) for axis in axes)

    def __getitem__(self, part: _Part) -> NDArray[Any]:
        assert not self.dtype.hasobject
        starts, lengths = self._box(part)
        values = np.empty(lengths[:], self.dtype)
        _call("nc_get_vara", *self._ids, starts, lengths, _address(values))
        return values

    def __setitem__(self, part: _Part, given: NDArray[Any]) -> None:
        starts, lengths = self._box(part)
        values = np.ascontiguousarray(given, self.dtype).reshape(lengths[:])
        _call("nc_put_vara", *self._ids, starts, lengths, _address(values))

    def _box(self, part: _Part) -> tuple[Any, Any]:
        """The starts and lengths of a part whose slices have no step."""
        if not isinstance(part, tuple):
            part = (part,) if self.ndim else ()  # `[:]` also reads a scalar, which has no axis
        spans = list(map(range, self.shape))
        for axis, cut in enumerate(part):
            spans[axis] = spans[axis][cut]
        assert all(span.step == 1 for span in spans)
        sizes = c_size_t * self.ndim
        return sizes(*(span.start for span in spans)), sizes(*map(len, spans))


class _Dataset(_Described):
    def __init__(self, path: Path, mode: str) -> None:
        function, flags = {"r": ("nc_open", _READ), "w": ("nc_create", _NETCDF4)}[mode]
        if status := getattr(c_library(), function)(
            os.fsencode(path), flags, byref(file := c_int())
        ):
            raise OSError(status, _reason(status), str(path))
        self._id = file.value
        super().__init__(self._id, _GLOBAL)

    def __enter__(self) -> "_Dataset":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        _call("nc_close", self._id)

    @property
    def data_model(self) -> str:
        return _MODELS[_ask("nc_inq_format", self._id)]

    @property
    def dimensions(self) -> list[str]:
        """Of a classic file, whose dimensions are numbered from 0."""
        return [_name("nc_inq_dimname", self._id, n) for n in range(_ask("nc_inq_ndims", self._id))]

    @functools.cached_property
    def variables(self) -> dict[str, _Variable]:
        found = (_Variable(self._id, n) for n in range(_ask("nc_inq_nvars", self._id)))
        return {variable.name: variable for variable in found}

    def set_fill_off(self) -> None:
        _ask("nc_set_fill", self._id, _NO_FILL)

    def createDimension(self, name: str, length: int) -> None:
        _ask("nc_def_dim", self._id, name.encode(), c_size_t(length))

    def createVariable(
        self, name: str, dtype: str, axes: tuple[str, ...], fill_value: float | None
    ) -> _Variable:
        ids = (c_int * len(axes))(*(_ask("nc_inq_dimid", self._id, a.encode()) for a in axes))
        number = _ask("nc_def_var", self._id, name.encode(), _NUMBERS[dtype], len(axes), ids)
        variable = _Variable(self._id, number)
        if fill_value is not None:
            variable.setncatts({"_FillValue": np.array(fill_value, dtype)})
        return variable
