"""exp, log and their relatives in single precision, to about one unit in the last place.

A short polynomial does without a table, so every processor has the same instructions.
"""

import math
from collections.abc import Callable

import numpy as np
from llvmlite import ir
from numpy.polynomial import Chebyshev, Polynomial

from .kinds import constant
from .vector import any_lane_rarely, at_least, at_most, call_llvm, either, horner, multiply_add

_MANTISSA_BITS, _BIAS, _LN2 = 23, 127, math.log(2)
# Adding this rounds to a whole number, and leaves that number plus the bias in the low bits.
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS + _BIAS
_LN2_HIGH = 0.693359375  # short enough to multiply by an exponent exactly
_ROOT_HALF = int(np.float32(0.5**0.5).view(np.int32))


def _fitted(
    function: Callable[[np.ndarray], np.ndarray], low: float, high: float, terms: int
) -> list[float]:
    return list(
        Chebyshev.interpolate(function, terms - 1, (low, high)).convert(kind=Polynomial).coef
    )


# An even number of terms keeps the points of the fit off 0.
_EXP2_SERIES = _fitted(lambda r: np.expm1(_LN2 * r) / r, -0.5, 0.5, 6)
_EXP_SERIES = _fitted(lambda r: np.expm1(r) / r, -_LN2 / 2, _LN2 / 2, 6)
_LOG_SERIES = _fitted(lambda r: (np.log1p(r) - r) / r**2, 0.5**0.5 - 1, 2**0.5 - 1, 8)


def _words(x: ir.Value) -> ir.VectorType:
    return ir.VectorType(ir.IntType(32), x.type.count)


def _within(builder: ir.IRBuilder, x: ir.Value, low: float, high: float) -> ir.Value:
    return at_most(builder, at_least(builder, x, constant(low, x.type)), constant(high, x.type))


def _power_of_two(builder: ir.IRBuilder, rounded: ir.Value) -> ir.Value:
    """0 for -127, and infinite for 128."""
    bits = builder.bitcast(rounded, _words(rounded))
    return builder.bitcast(builder.shl(bits, constant(_MANTISSA_BITS, bits.type)), rounded.type)


def exp2(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    x, rounder = _within(builder, x, -_BIAS, _BIAS + 1), constant(_ROUNDER, x.type)
    rounded = builder.fadd(x, rounder)
    r = builder.fsub(x, builder.fsub(rounded, rounder))
    return builder.fmul(horner(builder, r, [1.0, *_EXP2_SERIES]), _power_of_two(builder, rounded))


def _reduced(builder: ir.IRBuilder, x: ir.Value) -> tuple[ir.Value, ir.Value]:
    """2^n and r, where x = n ln 2 + r."""
    rounder = constant(_ROUNDER, x.type)
    rounded = multiply_add(builder, x, constant(1 / _LN2, x.type), rounder)
    n = builder.fsub(rounded, rounder)
    r = multiply_add(builder, n, constant(-_LN2_HIGH, x.type), x)
    r = multiply_add(builder, n, constant(_LN2_HIGH - _LN2, x.type), r)
    return _power_of_two(builder, rounded), r


def exp(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    scale, r = _reduced(builder, _within(builder, x, -_BIAS * _LN2, (_BIAS + 1) * _LN2))
    return builder.fmul(horner(builder, r, [1.0, *_EXP_SERIES]), scale)


def tanh(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    size = at_most(builder, call_llvm(builder, "fabs", x), constant(10.0, x.type))
    scale, r = _reduced(builder, builder.fadd(size, size))
    excess = builder.fmul(r, horner(builder, r, _EXP_SERIES))
    expm1 = multiply_add(builder, excess, scale, builder.fsub(scale, constant(1.0, x.type)))
    size = builder.fdiv(expm1, builder.fadd(expm1, constant(2.0, x.type)))
    return call_llvm(builder, "copysign", size, x)


def log(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    """A subnormal number counts as 0, as it does everywhere in the time loop."""
    bits = builder.bitcast(x, words := _words(x))
    shift = constant(_MANTISSA_BITS, words)
    n = builder.ashr(builder.sub(bits, constant(_ROOT_HALF, words)), shift)
    m = builder.bitcast(builder.sub(bits, builder.shl(n, shift)), x.type)  # 0.71 to 1.41
    r = builder.fsub(m, constant(1.0, x.type))
    near = multiply_add(builder, builder.fmul(r, r), horner(builder, r, _LOG_SERIES), r)
    usual = multiply_add(builder, builder.sitofp(n, x.type), constant(_LN2, x.type), near)
    above_least = builder.sub(bits, constant(1 << _MANTISSA_BITS, words))
    unusual = builder.icmp_unsigned(">=", above_least, constant(254 << _MANTISSA_BITS, words))

    def mended() -> ir.Value:
        none = builder.fcmp_ordered("<", call_llvm(builder, "fabs", x), constant(2.0**-126, x.type))
        special = call_llvm(builder, "sqrt", x)  # NaN or infinite, as the logarithm is
        special = builder.select(none, constant(-math.inf, x.type), special)
        return builder.select(unusual, special, usual)

    return either(builder, any_lane_rarely(builder, unusual), mended, lambda: usual)
