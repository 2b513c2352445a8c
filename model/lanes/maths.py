"""exp, log and their relatives on lanes, since numba has no vector maths library."""

import math
from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, type_callable
from numpy.polynomial import Chebyshev, Polynomial

from . import functions
from .functions import WIDTH
from .vector import (
    DOUBLES,
    LANES,
    at_least,
    at_most,
    broadcast,
    call_llvm,
    constant,
    implement,
    multiply_add,
)

_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023
# Adding this rounds a double to a whole number and leaves that number in the low bits.
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS
# ln 2 in two parts; the first is short enough to multiply by an exponent exactly.
_LN2_HIGH, _LN2_LOW = float.fromhex("0x1.62e42fee00000p-1"), float.fromhex("0x1.a39ef35793c76p-33")
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_EXP_SERIES = [1 / math.factorial(n) for n in range(2, 14)]  # (e^r - 1 - r) / r^2
_LOG_SERIES = [2 / n for n in range(3, 21, 2)]  # (2 atanh(s) - 2 s) / s^3, in s^2


def _exp2_series() -> list[float]:
    """2^r for |r| <= 1/2, as a Taylor series economised to eleven terms."""
    taylor = Polynomial([math.log(2) ** n / math.factorial(n) for n in range(18)])
    shortened = taylor.convert(domain=[-0.5, 0.5], kind=Chebyshev).truncate(11)
    return list(shortened.convert(kind=Polynomial).coef)


def _integer(value: int) -> ir.Constant:
    return constant(value, _INTEGERS)


def _estrin(builder: ir.IRBuilder, x: ir.Value, terms: Sequence[ir.Value]) -> ir.Value:
    """A polynomial summed pairwise, which waits on fewer results than Horner's rule."""
    if len(terms) == 1:
        return terms[0]
    paired = [
        multiply_add(builder, terms[i + 1], x, terms[i]) if i + 1 < len(terms) else terms[i]
        for i in range(0, len(terms), 2)
    ]
    return _estrin(builder, builder.fmul(x, x), paired)


def _reduce(builder: ir.IRBuilder, x: ir.Value) -> tuple[ir.Value, ir.Value]:
    """n and e^r - 1, where x = n ln 2 + r."""
    shifted = multiply_add(builder, x, constant(1 / math.log(2)), constant(_ROUNDER))
    n = builder.fsub(shifted, constant(_ROUNDER))
    r = multiply_add(builder, n, constant(-_LN2_HIGH), x)
    r = multiply_add(builder, n, constant(-_LN2_LOW), r)
    tail = _estrin(builder, r, [constant(term) for term in _EXP_SERIES])
    return builder.bitcast(shifted, _INTEGERS), multiply_add(builder, builder.fmul(r, r), tail, r)


def _power_of_two(builder: ir.IRBuilder, n: ir.Value) -> ir.Value:
    """2^n from the low 12 bits of n."""
    biased = builder.add(n, _integer(_EXPONENT_BIAS))
    return builder.bitcast(builder.shl(biased, _integer(_MANTISSA_BITS)), DOUBLES)


def _exp(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    n, excess = _reduce(
        builder, at_most(builder, at_least(builder, x, constant(-746.0)), constant(710.0))
    )
    # Scaling in two halves overflows and underflows where the true result does.
    half = builder.lshr(n, _integer(1))
    scale = _power_of_two(builder, half)
    scaled = multiply_add(builder, excess, scale, scale)
    return builder.fmul(scaled, _power_of_two(builder, builder.sub(n, half)))


def _exp2(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    shifted = builder.fadd(x, constant(_ROUNDER + _EXPONENT_BIAS))
    r = builder.fsub(x, builder.fsub(shifted, constant(_ROUNDER + _EXPONENT_BIAS)))
    *lower, result = map(constant, _exp2_series())
    for term in reversed(lower):
        result = multiply_add(builder, result, r, term)
    scale = builder.shl(builder.bitcast(shifted, _INTEGERS), _integer(_MANTISSA_BITS))
    return builder.fmul(result, builder.bitcast(scale, DOUBLES))


def _tanh(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    size = at_most(builder, call_llvm(builder, "fabs", x), constant(20.0))
    n, excess = _reduce(builder, builder.fadd(size, size))
    scale = _power_of_two(builder, n)
    expm1 = multiply_add(builder, excess, scale, builder.fsub(scale, constant(1.0)))
    return call_llvm(
        builder, "copysign", builder.fdiv(expm1, builder.fadd(expm1, constant(2.0))), x
    )


def _log(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    subnormal = builder.fcmp_ordered("<", x, constant(2.0**-1022))
    normal = builder.select(subnormal, builder.fmul(x, constant(2.0**54)), x)
    # x = m 2^n with m between the square roots of 1/2 and 2.
    bits = builder.bitcast(normal, _INTEGERS)
    n = builder.ashr(builder.sub(bits, _integer(_SQRT_HALF_BITS)), _integer(_MANTISSA_BITS))
    m = builder.bitcast(builder.sub(bits, builder.shl(n, _integer(_MANTISSA_BITS))), DOUBLES)
    exponent = builder.sitofp(builder.trunc(n, ir.VectorType(ir.IntType(32), WIDTH)), DOUBLES)
    exponent = builder.select(subnormal, builder.fsub(exponent, constant(54.0)), exponent)

    f = builder.fsub(m, constant(1.0))
    s = builder.fdiv(f, builder.fadd(m, constant(1.0)))
    s2 = builder.fmul(s, s)
    tail = _estrin(builder, s2, [constant(term) for term in _LOG_SERIES])
    # 2 s = f - s f, and f is exact.
    result = multiply_add(builder, s, multiply_add(builder, s2, tail, builder.fneg(f)), f)
    result = multiply_add(builder, exponent, constant(_LN2_LOW), result)
    result = multiply_add(builder, exponent, constant(_LN2_HIGH), result)

    result = builder.select(builder.fcmp_unordered("==", x, constant(math.inf)), x, result)
    result = builder.select(builder.fcmp_ordered("<", x, constant(0.0)), constant(math.nan), result)
    return builder.select(builder.fcmp_ordered("==", x, constant(0.0)), constant(-math.inf), result)


def _power(builder: ir.IRBuilder, base: ir.Value, exponent: ir.Value) -> ir.Value:
    result = _exp(builder, builder.fmul(exponent, _log(builder, base)))
    return builder.select(
        builder.fcmp_ordered("==", exponent, constant(0.0)), constant(1.0), result
    )


implement(functions.exp, LANES, (LANES,), _exp)
implement(functions.exp2, LANES, (LANES,), _exp2)
implement(functions.log, LANES, (LANES,), _log)
implement(functions.tanh, LANES, (LANES,), _tanh)
implement(functions.power, LANES, (LANES, LANES), _power)


@type_callable(functions.polynomial)
def _type_polynomial(context: Any) -> Any:
    def result(x: types.Type, coefficients: types.Type) -> types.Type | None:
        return LANES if LANES.accepts(x) and isinstance(coefficients, types.BaseTuple) else None

    return result


@lower_builtin(functions.polynomial, types.Any, types.BaseTuple)
def _polynomial(context: Any, builder: Any, called: Any, values: Any) -> ir.Value:
    x = context.cast(builder, values[0], called.args[0], LANES)
    coefficients = zip(cgutils.unpack_tuple(builder, values[1]), called.args[1], strict=True)
    *lower, result = (
        broadcast(builder, context.cast(builder, value, kind, types.float64))
        for value, kind in coefficients
    )
    for coefficient in reversed(lower):
        result = multiply_add(builder, result, x, coefficient)
    return result
