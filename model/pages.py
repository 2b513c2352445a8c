"""Buffers of a few MB that a short run fills once."""

import math
import mmap
import sys
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_HUGE_FROM = 2**22  # bytes, from which NumPy asks Linux for huge pages


def in_small_pages(shape: tuple[int, ...], dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """As `np.empty`, but mapped at once and without huge pages.

    A virtual machine may give its free ones back to its host. Getting them again takes several
    times as long as filling small pages, of which it keeps some.
    """
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size < _HUGE_FROM or sys.platform != "linux":
        return np.empty(shape, dtype)
    try:
        memory = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE | mmap.MAP_POPULATE)
    except OSError:
        raise MemoryError from None
    return np.frombuffer(memory, dtype).reshape(shape)
