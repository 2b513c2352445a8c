"""Opening a netCDF file, and saying what is wrong with one that is damaged."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from ..errors import InputError
from ..files import note_input

NETCDF_LOCK = threading.RLock()
"""The netCDF library is not thread-safe."""

_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def _first_bytes(path: Path) -> bytes:
    """Empty if the file cannot be read, or is a pipe, which would lose them."""
    try:
        if not path.is_file():
            return b""
        with path.open("rb") as file:
            return file.read(64)
    except OSError:
        return b""


def is_netcdf(path: Path) -> bool:
    return path.suffix.lower() == ".nc" or _first_bytes(path).startswith(_SIGNATURES)


@contextmanager
def open_raw(path: Path) -> Iterator[Any]:
    """A netCDF file whose values come as stored, without scaling or masking."""
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    try:
        with NETCDF_LOCK, netCDF4.Dataset(note_input(path)) as file:
            _check_complete(path, file)
            file.set_auto_maskandscale(False)
            yield file
    except (OSError, RuntimeError, UnicodeError) as error:
        reason = _damage(path) or getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read as netCDF ({reason})") from None


def _damage(path: Path) -> str:
    """Why the library refused a file, if its first bytes tell."""
    start, size = _first_bytes(path), path.stat().st_size
    if start.startswith(b"\x89HDF") and len(start) == 64:
        at = {0: 40, 1: 44}.get(start[8], 28)  # where the superblock states the file's length
        promised = int.from_bytes(start[at : at + 8], "little")
        return f"truncated: {size:,} bytes of {promised:,}" if size < promised else ""
    if start.startswith(b"version https://git-lfs"):
        return "it is a Git LFS pointer; fetch the data with `git lfs pull`"
    return "truncated or damaged" if not size or start[:3] in (b"CDF", b"\x89HD") else ""


def _header_bytes(file: Any) -> int:
    """The least that a classic file's header takes, by the netCDF format specification."""

    def padded(value: Any) -> int:
        """A length, then the bytes padded to a multiple of four. Text has a byte per character."""
        size = len(value) if isinstance(value, str) else np.asarray(value).nbytes
        return 4 + size + -size % 4

    def attributes(owner: Any) -> int:
        return 8 + sum(padded(key) + 4 + padded(owner.getncattr(key)) for key in owner.ncattrs())

    offset = 4 if file.data_model == "NETCDF3_CLASSIC" else 8
    dimensions = sum(padded(name) + 4 for name in file.dimensions)
    variables = sum(
        padded(name) + 4 + 4 * variable.ndim + attributes(variable) + 8 + offset
        for name, variable in file.variables.items()
    )
    return 24 + dimensions + attributes(file) + variables


def _check_complete(path: Path, file: Any) -> None:
    """The library reads zeros, without complaint, past the end of a classic-format file."""
    if file.data_model.startswith("NETCDF3"):
        values = sum(math.prod(v.shape) * v.dtype.itemsize for v in file.variables.values())
        promised = _header_bytes(file) + values
        if (size := path.stat().st_size) < promised:
            raise InputError(f"{path}: truncated: {size:,} bytes of {promised:,}")
