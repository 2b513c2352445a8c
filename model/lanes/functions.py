"""What kernels may call, defined on NumPy arrays. `cpu/` gives the compiled forms."""

from collections.abc import Callable
from typing import Annotated, Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from .arithmetic import WIDTH

Lanes: TypeAlias = NDArray[np.float64] | float
"""One number for each member."""

Mask: TypeAlias = NDArray[np.bool_] | np.bool_ | bool
"""One truth value for each member. Combine masks with &, | and ~."""

_Value = TypeVar("_Value")
Fixed: TypeAlias = Annotated[_Value, "fixed"]
"""A field of an argument that is the same in every call, so that tailored code may assume it."""

_Function = TypeVar("_Function", bound=Callable[..., Any])

KERNELS: dict[Callable[..., Any], bool] = {}
"""Every kernel defined so far, and whether it is inlined."""


def kernel(function: _Function) -> _Function:
    """Let compiled code call this function. The function itself is unchanged."""
    KERNELS[function] = True
    return function


def large_kernel(function: _Function) -> _Function:
    """A `kernel` that is called instead of inlined, to save compiling it at every use."""
    KERNELS[function] = False
    return function


def unrolled(count: int) -> range:
    """`range`, for a loop to be written out in tailored code, which must know the count."""
    return range(count)


def written_out(count: int) -> range:
    """`unrolled` in general code too, for the length of an `Axis`."""
    return range(count)


def lanes(value: Lanes) -> Lanes:
    """A number as lanes, for a tuple field or a result that is otherwise lanes."""
    return value if np.ndim(value) else np.float64(value)


def precise(value: Lanes) -> Lanes:
    """In double precision whatever the arithmetic, as is all that is then worked out from it."""
    return lanes(value)


def in_single() -> bool:
    """Whether lanes have single precision, for a constant that depends on their range."""
    return False


def lane_count() -> int:
    return WIDTH


def first_lane(value: Lanes) -> float:
    return float(np.ravel(value)[0])


def where(condition: Mask, if_true: Lanes, if_false: Lanes) -> Lanes:
    """Choose lane by lane. Both values are computed; a NaN in the one not chosen is harmless."""
    return np.where(condition, if_true, if_false)


def any_lane(condition: Mask) -> bool:
    """Whether the condition holds for some member.

    Use it only to skip work: a member's result must be the same whichever way the branch goes.
    """
    return bool(np.any(condition))


def any_lane_rarely(condition: Mask) -> bool:
    """`any_lane` for a rare condition. Its branch is kept out of the usual path's way."""
    return any_lane(condition)


def minimum(a: Lanes, b: Lanes) -> Lanes:
    """The smaller value, or NaN if either is NaN."""
    return np.minimum(a, b)


def maximum(a: Lanes, b: Lanes) -> Lanes:
    """The larger value, or NaN if either is NaN."""
    return np.maximum(a, b)


def at_least(value: Lanes, floor: Lanes) -> Lanes:
    """`maximum` in one instruction: a NaN in `value` survives, one in `floor` does not."""
    return np.where(value < floor, floor, value)


def at_most(value: Lanes, ceiling: Lanes) -> Lanes:
    """`minimum` in one instruction: a NaN in `value` survives, one in `ceiling` does not."""
    return np.where(value > ceiling, ceiling, value)


def multiply_add(a: Lanes, b: Lanes, c: Lanes) -> Lanes:
    """a * b + c with one rounding, where the processor can."""
    return a * b + c


def polynomial(x: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    """c0 + c1 x + c2 x^2 + ..."""
    return lanes(np.polyval(coefficients[::-1], x).astype(np.float64))


def absolute(x: Lanes) -> Lanes:
    return np.abs(x)


def sqrt(x: Lanes) -> Lanes:
    return np.sqrt(x)


def exp(x: Lanes) -> Lanes:
    return np.exp(x)


def exp2(x: Lanes) -> Lanes:
    """2 ** x, in three quarters of the instructions of `exp`."""
    return np.exp2(x)


def exp2_each(exponents: tuple[Lanes, ...]) -> tuple[Lanes, ...]:
    """`exp2` of up to eight values. If no value differs between lanes, all cost as much as one."""
    return tuple(map(np.exp2, exponents))


def log(x: Lanes) -> Lanes:
    return np.log(x)


def tanh(x: Lanes) -> Lanes:
    return np.tanh(x)


def power(base: Lanes, exponent: Lanes) -> Lanes:
    """base ** exponent for a base that is not negative."""
    return np.where(exponent == 0, 1.0, np.exp(exponent * np.log(base)))


def entry(array: NDArray[Any], index: int) -> Any:
    """`array[index]`: a number, or lanes if a second axis holds one number or one for each."""
    return array[index]


def load(array: NDArray[np.float64], offset: int) -> Lanes:
    """The lanes that start at this offset in a flat array."""
    return array[offset : offset + WIDTH].copy()


def store(array: NDArray[np.float64], offset: int, value: Lanes) -> None:
    array[offset : offset + WIDTH] = value


def slice_from(array: NDArray[np.float64], offset: int) -> NDArray[np.float64]:
    """A flat array from this offset on, for many loads and stores: it takes only one register.

    Compiled, it has no length, so it suits only `load` and `store`.
    """
    return array[offset:]


def gather(array: NDArray[np.float64], offset: int, places: Lanes, apart: bool) -> Lanes:
    """Each lane from its own place after the offset; or, if not `apart`, the lanes at one place."""
    whole = np.asarray(places).astype(np.int64)
    return array[offset + whole] if apart else load(array, offset + int(whole.flat[0]))


def gather_from(
    array: NDArray[np.float64], offset: int, places: Lanes, starts: tuple[int, ...]
) -> Lanes:
    """A quicker `gather`, if every place is within the lanes that begin at one of a few starts.

    Each start is a multiple of the number of lanes.
    """
    return gather(array, offset, places, True)


def shuffles_quickly() -> bool:
    """Whether the processor has the instructions that make `gather_from` quicker."""
    return False


def prefetch(array: NDArray[np.float64], offset: int) -> None:
    """A hint that the values at this offset will soon be used. It may lie beyond the array."""


def reload_fields() -> None:
    """A hint that fields read so far are better read again than kept in registers."""
