"""Large arrays that take few page faults to fill."""

import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_HUGE_PAGE = 2**21  # bytes


def large_empty(shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """As `np.empty`, which asks Linux for huge pages but gets small ones at both ragged ends."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size < _HUGE_PAGE:
        return np.empty(shape, dtype)
    spare = np.empty(size + _HUGE_PAGE, np.uint8)
    start = -spare.ctypes.data % _HUGE_PAGE
    return spare[start : start + size].view(dtype).reshape(shape)
