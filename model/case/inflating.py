"""Compressed netCDF-4 values, faster than the netCDF library gives them.

Its HDF5 library finds each chunk, and libdeflate inflates it and verifies its checksum. Anything
unusual or damaged is left to the netCDF library, which reads it or says what is wrong.
"""

import functools
import itertools
import math
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from ctypes import byref, c_char, c_int64, c_size_t, c_uint32, c_uint64
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..lanes import entry
from ..pages import in_small_pages
from ..routines import routine
from .netcdf_library import c_library

_DEFAULT = c_int64(0)  # property list, or error stack
_READ_ONLY, _DEFLATE, _SHUFFLE, _MOST_AXES = 0, 1, 2, 32
_FLOATS = {"H5T_IEEE_F32LE_g": "<f4", "H5T_IEEE_F64LE_g": "<f8"}
_LEAST_CHUNK_BYTES = 16_000  # below which the calls cost more than they save


class _Unusual(Exception):
    pass


@functools.cache
def _hdf5() -> Any:
    if not (library := c_library()):
        raise _Unusual
    for name in ("H5Fopen", "H5Dopen2", "H5Dget_space", "H5Dget_type", "H5Dget_create_plist"):
        getattr(library, name).restype = c_int64
    # HDF5 2 renamed it, and added a last argument that the older function ignores.
    library.read_chunk = getattr(library, "H5Dread_chunk2", None) or library.H5Dread_chunk
    return library


def _call(name: str, *arguments: Any) -> int:
    if (result := getattr(_hdf5(), name)(*arguments)) < 0:
        raise _Unusual
    return int(result)


@contextmanager
def _handle(name: str, *arguments: Any) -> Iterator[c_int64]:
    handle = c_int64(_call(name, *arguments))
    try:
        yield handle
    finally:
        _hdf5().H5Idec_ref(handle)


@routine
def _unshuffle(planes: NDArray[np.uint8], start: int, out: NDArray[np.unsignedinteger]) -> None:
    """The shuffle filter stores the first byte of every value, then the second, and so on."""
    for n in range(len(out)):
        value = np.int64(0)
        for byte in range(out.itemsize):
            value |= np.int64(entry(planes[byte], start + n)) << 8 * byte
        out[n] = value


class _Dataset:
    def __init__(self, path: Path, name: str, opened: ExitStack) -> None:
        _call("H5Eset_auto2", _DEFAULT, None, None)  # no printing of errors, as netCDF sets it
        file = opened.enter_context(_handle("H5Fopen", os.fsencode(path), _READ_ONLY, _DEFAULT))
        self._id = opened.enter_context(_handle("H5Dopen2", file, name.encode(), _DEFAULT))
        space, kind, storage = (
            opened.enter_context(_handle(f"H5Dget_{part}", self._id))
            for part in ("space", "type", "create_plist")
        )
        lengths = (c_uint64 * _MOST_AXES)()
        self.shape = tuple(lengths[: _call("H5Sget_simple_extent_dims", space, lengths, None)])
        self.chunk = tuple(lengths[: _call("H5Pget_chunk", storage, _MOST_AXES, lengths)])
        filters = [
            _call("H5Pget_filter2", storage, n, None, None, None, c_size_t(0), None, None)
            for n in range(_call("H5Pget_nfilters", storage))
        ]
        floats = [
            t for s, t in _FLOATS.items() if _call("H5Tequal", kind, c_int64.in_dll(_hdf5(), s))
        ]
        if not (floats and np.little_endian) or filters not in ([_DEFLATE], [_SHUFFLE, _DEFLATE]):
            raise _Unusual
        self.dtype, self._shuffled = np.dtype(floats[0]), _SHUFFLE in filters
        self._chunk_bytes = math.prod(self.chunk) * self.dtype.itemsize
        if self._chunk_bytes < _LEAST_CHUNK_BYTES:
            raise _Unusual

    def chunk_at(self, corner: tuple[int, ...]) -> NDArray[np.uint8]:
        """Inflated, but still shuffled."""
        import deflate

        place, size, skipped = (c_uint64 * len(corner))(*corner), c_uint64(), c_uint32()
        _call("H5Dget_chunk_storage_size", self._id, place, byref(size))
        if not 0 < size.value < 2 * self._chunk_bytes:
            raise _Unusual
        stored, room = bytearray(size.value), c_size_t(size.value)
        start = byref(c_char.from_buffer(stored))  # an array would need a new type for each size
        _call("read_chunk", self._id, _DEFAULT, place, byref(skipped), start, byref(room))
        try:
            content = deflate.zlib_decompress(stored, self._chunk_bytes)
        except deflate.DeflateError:
            raise _Unusual from None
        if skipped.value or len(content) != self._chunk_bytes:
            raise _Unusual
        return np.frombuffer(content, np.uint8)

    def _copy(self, content: NDArray[np.uint8], inside: list[slice], out: NDArray[Any]) -> None:
        """Put a part of a chunk's values in `out`."""
        if not self._shuffled:
            out[...] = content.view(self.dtype).reshape(self.chunk)[*inside]
            return
        planes, words = content.reshape(self.dtype.itemsize, -1), f"u{self.dtype.itemsize}"
        rows = np.empty((len(out), *self.chunk[1:]), self.dtype)
        direct = out.shape == rows.shape and out.flags.c_contiguous
        target = out if direct else rows
        _unshuffle(planes, inside[0].start * rows[0].size, target.reshape(-1).view(words))
        if not direct:
            out[...] = rows[:, *inside[1:]]

    def read(self, wanted: list[range]) -> NDArray[Any]:
        values = in_small_pages(tuple(map(len, wanted)), self.dtype)
        starts = (
            range(w.start - w.start % n, w.stop, n) for w, n in zip(wanted, self.chunk, strict=True)
        )
        for corner in itertools.product(*starts):
            inside, among = [], []
            for start, length, own in zip(corner, self.chunk, wanted, strict=True):
                low, high = max(start, own.start), min(start + length, own.stop)
                inside.append(slice(low - start, high - start))
                among.append(slice(low - own.start, high - own.start))
            self._copy(self.chunk_at(corner), inside, values[*among])
        return values


def inflated(
    path: Path, name: str, shape: tuple[int, ...], parts: list[list[range]]
) -> list[NDArray[Any]] | None:
    """Parts of a variable whose whole has this shape; None if netCDF must read them.

    The caller holds the lock on the netCDF library.
    """
    try:
        with ExitStack() as opened:
            dataset = _Dataset(path, name, opened)
            return [dataset.read(part) for part in parts] if dataset.shape == shape else None
    except (_Unusual, AttributeError, ImportError):  # the last two: a library is missing
        return None
