"""Results for every time and place of a field, which may be too large for memory."""

import tempfile
import weakref
from collections.abc import Callable
from typing import Any, TypeVar

import dask.array
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .streaming import periods
from .time_axis import clock_of

Result = TypeVar("Result", xr.Dataset, xr.DataArray)


def by_period(field: xr.DataArray, analyse: Callable[[xr.DataArray], Result]) -> Result:
    """`analyse(field)`, for an analysis of each record by itself.

    If the field has several `periods`, the result is lazy, and lies in a temporary file.
    """
    parts = periods(field)
    if len(parts) == 1:
        return analyse(field)
    file, found = _TemporaryArrays(), []
    for result in map(analyse, parts):
        if isinstance(result, xr.Dataset):
            found.append(result.copy(data={n: file.keep(own.values) for n, own in result.items()}))
        else:
            found.append(result.copy(data=file.keep(result.values)))
    return xr.concat(found, clock_of(field), coords="minimal", compat="override")


class _TemporaryArrays:
    """A file that lasts as long as any array in it."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile(prefix="cgem-uq-")  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def keep(self, values: NDArray[Any]) -> Any:
        """They are written out, and returned as a dask array."""
        start = self._file.tell()
        self._file.write(np.ascontiguousarray(values).data)
        self._file.flush()
        read = dask.delayed(self._read, pure=False)(start, values.shape, values.dtype)
        return dask.array.from_delayed(read, values.shape, values.dtype)

    def _read(self, start: int, shape: tuple[int, ...], dtype: Any) -> NDArray[Any]:
        """A copy, since mapped pages count as this process's memory."""
        return np.array(np.memmap(self._file, dtype, "r", start, shape))
