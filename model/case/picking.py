"""Taking the values of some places out of a forcing file's records."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..lanes import entry, prefetch
from ..routines import routine

_RECORDS_AHEAD = 2  # that are fetched into the cache

Room: TypeAlias = Callable[[tuple[int, ...]], NDArray[np.float64]]
"""Gives a contiguous array of this shape, for a result."""


def taken(raw: NDArray[Any], places: NDArray[np.int64], room: Room) -> NDArray[np.float64]:
    """As (record, *shape of places). The places must all be within a flattened record."""
    flat = raw.reshape(len(raw), -1)
    flat = np.ascontiguousarray(flat, np.float32 if flat.dtype == np.float32 else np.float64)
    values = room((len(raw), *places.shape))
    _take(flat, places.ravel(), values.reshape(len(raw), -1))
    return values


@routine
def _take(records: NDArray[Any], places: NDArray[np.int64], out: NDArray[np.float64]) -> None:
    for row in range(len(out)):
        record, values = records[row], out[row]
        for n in range(len(places)):
            place = entry(places, n)
            prefetch(record, place + _RECORDS_AHEAD * len(record))
            values[n] = entry(record, place)
