"""Taking the values of some places out of a forcing file's records."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..lanes import entry, prefetch
from ..routines import routine

_FLOATS_PER_LINE = 16  # of the cache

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
    """Records go in pairs, which share the reading of the places, as the next pair is fetched."""
    for first in range(0, len(out), 2):
        second = min(first + 1, len(out) - 1)
        one, other, one_out, other_out = records[first], records[second], out[first], out[second]
        for offset in range(len(one), 3 * len(one), _FLOATS_PER_LINE):
            prefetch(other, offset)
        for n in range(len(places)):
            place = entry(places, n)
            one_out[n], other_out[n] = entry(one, place), entry(other, place)
