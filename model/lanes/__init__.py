"""Eight members in one vector instruction.

Kernels are plain Python written with the functions and records exported here, so they run on
NumPy arrays as they are. `compiler` turns the same source into vector code; it is the only way
into numba, which is not imported until then.
"""

from .functions import (
    WIDTH,
    Lanes,
    Mask,
    absolute,
    any_lane,
    at_least,
    at_most,
    exp,
    exp2,
    kernel,
    lanes,
    large_kernel,
    log,
    maximum,
    minimum,
    multiply_add,
    polynomial,
    power,
    sqrt,
    tanh,
    where,
)
from .records import Axis, Counts, Field, Group, Part, Record, Series, Slot, allocate

__all__ = [
    "WIDTH",
    "Axis",
    "Counts",
    "Field",
    "Group",
    "Lanes",
    "Mask",
    "Part",
    "Record",
    "Series",
    "Slot",
    "absolute",
    "allocate",
    "any_lane",
    "at_least",
    "at_most",
    "exp",
    "exp2",
    "kernel",
    "lanes",
    "large_kernel",
    "log",
    "maximum",
    "minimum",
    "multiply_add",
    "polynomial",
    "power",
    "sqrt",
    "tanh",
    "where",
]
