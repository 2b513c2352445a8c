"""The precision of the lanes, and so how many members share a vector."""

import math
import os
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

WIDTH = 1 if os.environ.get("CGEM_UQ_LANES") == "1" else 8
"""Of doubles. One lane gives plain scalar code with the same results."""
_CACHE_LINE = 64  # bytes


class Arithmetic(NamedTuple):
    dtype: type[np.floating[Any]]
    width: int

    @property
    def precise(self) -> "Arithmetic":
        """As many lanes, in double precision."""
        return Arithmetic(np.float64, self.width)

    def allocate(self, *shape: int) -> NDArray[Any]:
        """Zeros of this shape plus the lane axis, which begin a cache line."""
        size = math.prod(shape) * self.width
        spare = np.zeros(size + _CACHE_LINE, self.dtype)
        start = -spare.ctypes.data % _CACHE_LINE // spare.itemsize
        return spare[start : start + size].reshape(*shape, self.width)


DOUBLE, SINGLE = Arithmetic(np.float64, WIDTH), Arithmetic(np.float32, 16 if WIDTH > 1 else 1)
ARITHMETICS = {"double": DOUBLE, "single": SINGLE}
allocate = DOUBLE.allocate


def arithmetic_of(memory: NDArray[Any]) -> Arithmetic:
    """That of an array whose last axis is the lanes."""
    return Arithmetic(memory.dtype.type, memory.shape[-1])


def bits_of(values: NDArray[Any]) -> NDArray[Any]:
    """A view in which -0.0 differs from 0.0, and a NaN equals itself."""
    return values.view(f"i{values.itemsize}")
