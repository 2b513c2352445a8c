"""The netCDF forcing files of a case, read a few records at a time."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .clock import Clock
from .inflating import inflated
from .plain_netcdf import full_dataset, plain_dataset

NETCDF_LOCK = threading.RLock()
"""The netCDF library is not thread-safe."""

_TIME_NAMES = ("Time", "time", "TIME")
_NOT_DATA = {*_TIME_NAMES, *"XYZIJKxyzijk", "Number_Rivers", "Number_BoundaryCells"}
_VALUES_PER_READ = 2_000_000
_VALUES_PER_OPENING = 100_000  # which cost no more to read than opening their file again
MOST_RECORDS = 20_000_000
CLASSIC = (b"CDF\x01", b"CDF\x02")  # signatures


def signature(path: Path) -> bytes:
    """A file's first four bytes; none if it cannot be read."""
    try:
        with path.open("rb") as file:
            return file.read(4)
    except OSError:
        return b""


def is_netcdf(path: Path) -> bool:
    return path.suffix.lower() == ".nc" or signature(path) in (*CLASSIC, b"CDF\x05", b"\x89HDF")


@contextmanager
def open_raw(path: Path, dataset: Callable[[Path], Any] = full_dataset) -> Iterator[Any]:
    """A netCDF file whose values come as stored, without scaling or masking."""
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    try:
        with NETCDF_LOCK, dataset(path) as file:
            file.set_auto_maskandscale(False)
            yield file
    except (OSError, RuntimeError, UnicodeError) as error:
        reason = _damage(path) or getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read as netCDF ({reason})") from None


def _damage(path: Path) -> str:
    """Why the library refused a file, if its first bytes tell."""
    try:
        with path.open("rb") as file:
            start, size = file.read(64), path.stat().st_size
    except OSError:
        return ""
    if start.startswith(b"\x89HDF") and len(start) == 64:
        at = {0: 40, 1: 44}.get(start[8], 28)  # where the superblock states the file's length
        promised = int.from_bytes(start[at : at + 8], "little")
        return f"truncated: {size:,} bytes of {promised:,}" if size < promised else ""
    if start.startswith(b"version https://git-lfs"):
        return "it is a Git LFS pointer; fetch the data with `git lfs pull`"
    return "truncated or damaged" if start[:3] in (b"", b"CDF", b"\x89HD") else ""


def _header_bytes(file: Any) -> int:
    """The least that a classic file's header takes, by the netCDF format specification."""

    def counted(value: Any) -> int:
        """A length, then the bytes padded to a multiple of four. Text has a byte per character."""
        size = len(value) if isinstance(value, str) else np.asarray(value).nbytes
        return 4 + size + -size % 4

    def attributes(owner: Any) -> int:
        return 8 + sum(counted(key) + 4 + counted(owner.getncattr(key)) for key in owner.ncattrs())

    offset = 4 if file.data_model == "NETCDF3_CLASSIC" else 8
    dimensions = sum(counted(name) + 4 for name in file.dimensions)
    variables = sum(
        counted(name) + 4 + 4 * variable.ndim + attributes(variable) + 8 + offset
        for name, variable in file.variables.items()
    )
    return 24 + dimensions + attributes(file) + variables


def check_complete(path: Path, file: Any) -> None:
    """The library reads zeros, without complaint, past the end of a classic-format file."""
    if file.data_model.startswith("NETCDF3"):
        values = sum(math.prod(v.shape) * v.dtype.itemsize for v in file.variables.values())
        promised = _header_bytes(file) + values
        if (size := path.stat().st_size) < promised:
            raise InputError(f"{path}: truncated: {size:,} bytes of {promised:,}")


def _refuse_packed(path: Path, variable: Any) -> None:
    """EPA's program would take the stored numbers for the values."""
    for key, neutral in (("scale_factor", 1), ("add_offset", 0)):
        value = np.asarray(variable.getncattr(key) if key in variable.ncattrs() else neutral)
        if value.dtype.kind in "fiu" and (value != neutral).any():
            raise InputError(
                f"{path}: {variable.name} is packed with {key} {value}; expected plain values. "
                "Unpack it, for example with `ncpdq -U`"
            )


class RecordFile:
    """One variable whose first axis is time. Entries beyond `shape` on the others are ignored."""

    def __init__(self, path: Path, shape: tuple[int, ...]) -> None:
        self.path, self.shape = path, shape
        self._held: tuple[int, NDArray[Any]] | None = None
        with open_raw(path, plain_dataset) as file:
            check_complete(path, file)
            clocks = [name for name in _TIME_NAMES if name in file.variables]
            data = [name for name in file.variables if name not in _NOT_DATA]
            if not clocks or not data:
                raise InputError(f"{path}: expected a variable named Time and a data variable")
            self.variable = data[-1]
            for name in (clocks[0], self.variable):
                if getattr(file.variables[name].datatype, "kind", "O") not in "fiu":
                    raise InputError(f"{path}: expected {name} to hold numbers")
                _refuse_packed(path, file.variables[name])
            if (count := math.prod(file.variables[clocks[0]].shape)) > MOST_RECORDS:
                raise InputError(f"{path}: has {count:,} records; the limit is {MOST_RECORDS:,}")
            times = np.asarray(file.variables[clocks[0]][:], dtype=np.float64).ravel()
            self._stored_shape = found = file.variables[self.variable].shape
            self._may_be_deflated = file.data_model.startswith("NETCDF4")
            small = math.prod(found) <= min(_VALUES_PER_READ, _VALUES_PER_OPENING)
            whole = (
                file.variables[self.variable][:] if small and not self._may_be_deflated else None
            )
        needed = (len(times), *self.shape)
        if len(found) != len(needed) or any(a < b for a, b in zip(found, needed, strict=True)):
            raise InputError(f"{path}: {self.variable} has shape {found}; expected {needed}")
        if len(times) < 2 or not (np.abs(times) < 1e12).all() or (np.diff(times // 1) <= 0).any():
            raise InputError(f"{path}: expected at least two times in seconds, each after the last")
        self.times = times.astype(np.int64)
        if whole is not None:
            self._hold(0, whole[*map(slice, needed)])

    def _hold(self, first: int, records: NDArray[Any]) -> None:
        records.flags.writeable = False
        self._held = first, records

    @property
    def in_memory(self) -> bool:
        return self._held is not None

    def records(self, numbers: NDArray[np.int64]) -> NDArray[Any]:
        """These records, whose numbers must rise, as they are stored. Not to be changed."""
        if self._held:
            first, held = self._held
            if first <= numbers[0] and numbers[-1] < first + len(held):
                start, stop = numbers[0] - first, numbers[-1] + 1 - first
                return held[start:stop] if stop - start == len(numbers) else held[numbers - first]
        runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
        spans = [range(run[0], run[-1] + 1) for run in runs]
        pieces = self._inflated(spans) or self._read(spans)
        return np.concatenate(pieces) if len(pieces) > 1 else np.asarray(pieces[0])

    def _inflated(self, spans: list[range]) -> list[NDArray[Any]] | None:
        if not self._may_be_deflated:
            return None
        parts = [[span, *map(range, self.shape)] for span in spans]
        with NETCDF_LOCK:
            pieces = inflated(self.path, self.variable, self._stored_shape, parts)
        self._may_be_deflated = pieces is not None
        return pieces

    def _read(self, spans: list[range]) -> list[NDArray[Any]]:
        with open_raw(self.path, plain_dataset) as file:
            variable, part = file.variables[self.variable], tuple(map(slice, self.shape))
            return [variable[slice(span.start, span.stop), *part] for span in spans]

    def later_records(self, times: NDArray[np.int64]) -> NDArray[np.int64]:
        """For each time the first record after it; for the time of the last record, that one."""
        return np.minimum(np.searchsorted(self.times, times, side="right"), len(self.times) - 1)

    def scan(self, clock: Clock, first: int, last: int) -> Iterator[tuple[int, NDArray[Any]]]:
        """The records that times `first` to `last` use, in pieces, each with its first index.

        If they make one piece it stays in memory, and the file is not read again.
        """
        clock.check_covered(self.path, self.times, first, last)
        start, stop = self.later_records(np.array([first, last]))
        piece = max(1, _VALUES_PER_READ // math.prod(self.shape))
        for record in range(start - 1, stop + 1, piece):
            values = self.records(np.arange(record, min(record + piece, stop + 1)))
            if len(values) == stop - start + 2:
                self._hold(record, values)
            yield record, values

    def check_within(
        self,
        clock: Clock,
        times: NDArray[np.int64],
        limits: tuple[float, float],
        used: NDArray[np.bool_] | bool,
        place: Callable[[tuple[int, ...]], str],
    ) -> None:
        """Refuse a file that does not cover these times, or is outside the limits where `used`."""
        for first, values in self.scan(clock, times[0], times[-1]):
            within = (values.min(axis=0) >= limits[0]) & (values.max(axis=0) <= limits[1])
            if (used & ~within).any():
                outside = used & ~((values >= limits[0]) & (values <= limits[1]))
                record, *where = np.argwhere(outside)[0].tolist()
                raise InputError(
                    f"{self.path}: {self.variable} is {values[(record, *where)]:g} "
                    f"{place(tuple(where))} at {clock.label(self.times[first + record])}; "
                    f"expected {limits[0]:g} to {limits[1]:g}"
                )
