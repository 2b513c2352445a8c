"""exp, log and their relatives in double precision.

Each looks up the nearest of 16 tabulated points and goes on from there with a short polynomial.
AVX-512 has single instructions for the steps around that. Elsewhere they are spelt out, and give
the same bits.
"""

import math
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numpy.polynomial import Chebyshev, Polynomial

from ..arithmetic import WIDTH
from . import avx2, kinds
from .vector import (
    AVX2,
    AVX512,
    Emitter,
    any_lane_rarely,
    at_least,
    at_most,
    call_llvm,
    either,
    horner,
    load_each,
    multiply_add,
)

DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_MANTISSA_BITS, _EXPONENT_BIAS, _POINTS = 52, 1023, 16
# Adding this rounds a double to a whole number and leaves that number in the low bits.
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS
_TO_POINTS = _ROUNDER / _POINTS  # likewise, to sixteenths
# ln 2 in two parts; the first is short enough to multiply by an exponent exactly.
_LN2_HIGH, _LN2_LOW = float.fromhex("0x1.62e42fe000000p-1"), float.fromhex("0x1.f473de6af278fp-30")
_LN2, _ONE_BITS, _LEAST_NORMAL = math.log(2), _EXPONENT_BIAS << _MANTISSA_BITS, 2.0**-1022
_SIXTEENTHS_SHIFT = _MANTISSA_BITS - 4
_NEAR = 900.0  # doublings, within which no term that matters can underflow


def _economised(taylor: list[float], reach: float, terms: int) -> list[float]:
    """Fewer terms that do as well for |r| <= reach."""
    series = Polynomial(taylor).convert(domain=[-reach, reach], kind=Chebyshev).truncate(terms)
    return list(series.convert(kind=Polynomial).coef)


_POWERS = [float(2 ** (Decimal(n) / _POINTS)) for n in range(_POINTS)]
# Less what shifting a count of sixteenths into the exponent adds to the mantissa.
_OFFSET_POWERS = (
    (np.array(_POWERS).view(np.int64) - (np.arange(_POINTS) << _SIXTEENTHS_SHIFT))
    .view(float)
    .tolist()
)
# Of the points from 12/16 to 24/16, each at its numerator modulo 16.
_INVERSES = [_POINTS / (n if n >= 12 else n + _POINTS) for n in range(_POINTS)]
_LOGARITHMS = [-math.log(inverse) for inverse in _INVERSES]
_EXP2_SERIES = _economised([_LN2**n / math.factorial(n) for n in range(1, 12)], 1 / 32, 6)
_EXP_SERIES = _economised([1 / math.factorial(n) for n in range(1, 12)], _LN2 / 32, 6)
_LOG_SERIES = _economised([-((-1) ** n) / n for n in range(2, 18)], 1 / 24, 9)
_TANH_SERIES = [1 / math.factorial(n) for n in range(2, 14)]  # (e^r - 1 - r) / r^2


def constant(value: float) -> ir.Constant:
    return kinds.constant(value, DOUBLES)


def _integer(value: int) -> ir.Constant:
    return kinds.constant(value, _INTEGERS)


def _series(builder: ir.IRBuilder, x: ir.Value, terms: Sequence[float]) -> ir.Value:
    """Even and odd terms apart, which halves the wait of Horner's rule."""
    square = builder.fmul(x, x)
    even, odd = (horner(builder, square, terms[first::2]) for first in (0, 1))
    return multiply_add(builder, odd, x, even)


def _avx512(builder: ir.IRBuilder, name: str, *arguments: ir.Value) -> ir.Value:
    if name.startswith("mask."):  # in all lanes, with the usual rounding
        arguments += (constant(0.0), cgutils.int8_t(-1), cgutils.int32_t(4))
    kind = ir.FunctionType(DOUBLES, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(
        builder.module, kind, f"llvm.x86.avx512.{name}.pd.512"
    )
    return builder.call(function, arguments)


def _look_up(builder: ir.IRBuilder, table: list[float], rounded: ir.Value) -> ir.Value:
    """By the low four bits."""
    index = builder.bitcast(rounded, _INTEGERS)
    if AVX512:
        low, high = (ir.Constant(DOUBLES, half) for half in (table[:WIDTH], table[WIDTH:]))
        return _avx512(builder, "vpermi2var", low, index, high)
    if AVX2:
        return avx2.look_up(builder, table, index)
    values = ir.Constant(ir.ArrayType(DOUBLES.element, _POINTS), table)
    stored = cgutils.global_constant(builder, builder.module.get_unique_name("table"), values)
    first = builder.bitcast(stored, DOUBLES.element.as_pointer())
    return load_each(builder, first, builder.and_(index, _integer(_POINTS - 1)))


def _power_of_two(builder: ir.IRBuilder, n: ir.Value) -> ir.Value:
    """2^n from the low 12 bits of n."""
    biased = builder.add(n, _integer(_EXPONENT_BIAS))
    return builder.bitcast(builder.shl(biased, _integer(_MANTISSA_BITS)), DOUBLES)


def _from_point(
    builder: ir.IRBuilder, rounded: ir.Value, point: ir.Value, r: ir.Value, series: list[float]
) -> ir.Value:
    """2^point (1 + r series(r)). `rounded` is the point plus `_TO_POINTS`."""
    power = _look_up(builder, _POWERS, rounded)
    value = multiply_add(builder, builder.fmul(power, r), horner(builder, r, series), power)
    if AVX512:
        return _avx512(builder, "mask.scalef", value, point)
    # Scaling in two halves overflows and underflows where the true result does.
    bits = builder.bitcast(rounded, _INTEGERS)
    n, half = builder.lshr(bits, _integer(4)), builder.lshr(bits, _integer(5))
    scaled = builder.fmul(value, _power_of_two(builder, half))
    return builder.fmul(scaled, _power_of_two(builder, builder.sub(n, half)))


def _from_near_point(
    builder: ir.IRBuilder, rounded: ir.Value, r: ir.Value, series: list[float]
) -> ir.Value:
    """The same bits for a point within `_NEAR` of 0, whose whole part can join the exponent."""
    shifted = builder.shl(builder.bitcast(rounded, _INTEGERS), _integer(_SIXTEENTHS_SHIFT))
    power = builder.bitcast(_look_up(builder, _OFFSET_POWERS, rounded), _INTEGERS)
    power = builder.bitcast(builder.add(power, shifted), DOUBLES)
    return multiply_add(builder, builder.fmul(power, r), horner(builder, r, series), power)


def _quickly_unless(
    builder: ir.IRBuilder, unusual: ir.Value, x: ir.Value, quick: Emitter, general: Emitter
) -> ir.Value:
    """`quick(x)` if no lane is unusual, or else a call of `general`."""
    name, module = f"lanes.{general.__name__}", builder.module
    if name not in module.globals:
        function = ir.Function(module, ir.FunctionType(DOUBLES, [DOUBLES]), name)
        function.linkage = "linkonce_odr"
        if AVX2:  # so that callers need not keep their values on the stack in case of a call
            function.calling_convention = "preserve_allcc"
        function.attributes.add("noinline")
        function.attributes.add("cold")
        function.attributes.add("nounwind")  # so that `linking` meets no table for unwinding
        for promise in ("readnone", "willreturn"):  # so that an unused result costs nothing
            set.add(function.attributes, promise)  # llvmlite's own `add` does not know the second
        inner = ir.IRBuilder(function.append_basic_block())
        inner.ret(general(inner, function.args[0]))
    return either(
        builder,
        any_lane_rarely(builder, unusual),
        lambda: builder.call(module.globals[name], [x]),
        lambda: quick(builder, x),
    )


def _beyond(builder: ir.IRBuilder, x: ir.Value, limit: float) -> ir.Value:
    return builder.fcmp_unordered(">", call_llvm(builder, "fabs", x), constant(limit))


def _within(builder: ir.IRBuilder, x: ir.Value, limit: float) -> ir.Value:
    return at_most(builder, at_least(builder, x, constant(-limit)), constant(limit))


def _reduced(builder: ir.IRBuilder, x: ir.Value) -> tuple[ir.Value, ir.Value, ir.Value]:
    """x as a point times ln 2, plus r. The first value is the point plus `_TO_POINTS`."""
    rounded = multiply_add(builder, x, constant(1 / _LN2), constant(_TO_POINTS))
    point = builder.fsub(rounded, constant(_TO_POINTS))
    r = multiply_add(builder, point, constant(-_LN2_HIGH), x)
    return rounded, point, multiply_add(builder, point, constant(-_LN2_LOW), r)


def _any_exp(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    return _from_point(builder, *_reduced(builder, _within(builder, x, 750.0)), _EXP_SERIES)


def _near_exp(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    rounded, _, r = _reduced(builder, x)
    return _from_near_point(builder, rounded, r, _EXP_SERIES)


def exp(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    if AVX512:
        return _any_exp(builder, x)
    return _quickly_unless(builder, _beyond(builder, x, _NEAR * _LN2), x, _near_exp, _any_exp)


def _near_exp2(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    rounded = builder.fadd(x, constant(_TO_POINTS))
    r = builder.fsub(x, builder.fsub(rounded, constant(_TO_POINTS)))
    return _from_near_point(builder, rounded, r, _EXP2_SERIES)


def _any_exp2(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    x = x if AVX512 else _within(builder, x, 1080.0)
    rounded = builder.fadd(x, constant(_TO_POINTS))
    if AVX512:
        r = _avx512(builder, "mask.reduce", x, cgutils.int32_t(0x48))  # from the nearest 2^-4
    else:
        r = builder.fsub(x, builder.fsub(rounded, constant(_TO_POINTS)))
    return _from_point(builder, rounded, builder.fsub(x, r), r, _EXP2_SERIES)


def exp2(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    if AVX512:
        return _any_exp2(builder, x)
    return _quickly_unless(builder, _beyond(builder, x, _NEAR), x, _near_exp2, _any_exp2)


def tanh(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    size = at_most(builder, call_llvm(builder, "fabs", x), constant(20.0))
    twice = builder.fadd(size, size)
    rounded = multiply_add(builder, twice, constant(1 / _LN2), constant(_ROUNDER))
    n = builder.fsub(rounded, constant(_ROUNDER))
    r = multiply_add(builder, n, constant(-_LN2_HIGH), twice)
    r = multiply_add(builder, n, constant(-_LN2_LOW), r)
    excess = multiply_add(builder, builder.fmul(r, r), _series(builder, r, _TANH_SERIES), r)
    scale = _power_of_two(builder, builder.bitcast(rounded, _INTEGERS))
    expm1 = multiply_add(builder, excess, scale, builder.fsub(scale, constant(1.0)))
    return call_llvm(
        builder, "copysign", builder.fdiv(expm1, builder.fadd(expm1, constant(2.0))), x
    )


def _split_normal(builder: ir.IRBuilder, x: ir.Value) -> tuple[ir.Value, ir.Value]:
    """m from 0.75 to 1.5, and n, where x = m 2^n is positive, finite and not subnormal."""
    bits, shift = builder.bitcast(x, _INTEGERS), _integer(_MANTISSA_BITS)
    biased = builder.add(bits, _integer(1 << _MANTISSA_BITS - 1))  # carries from 1.5 upwards
    exponent = builder.lshr(biased, shift)
    m = builder.sub(builder.add(bits, _integer(_ONE_BITS)), builder.shl(exponent, shift))
    whole = builder.or_(exponent, builder.bitcast(constant(_ROUNDER), _INTEGERS))
    n = builder.fsub(builder.bitcast(whole, DOUBLES), constant(_ROUNDER + _EXPONENT_BIAS))
    return builder.bitcast(m, DOUBLES), n


def _split(builder: ir.IRBuilder, x: ir.Value) -> tuple[ir.Value, ir.Value]:
    """Likewise for any x. If log(x) is not finite, one of the two is not."""
    if AVX512:
        m = _avx512(builder, "mask.getmant", x, cgutils.int32_t(0b1011))  # NaN if negative
        return m, builder.fsub(*(_avx512(builder, "mask.getexp", each) for each in (x, m)))
    subnormal = builder.fcmp_ordered("<", x, constant(_LEAST_NORMAL))
    m, n = _split_normal(builder, builder.select(subnormal, builder.fmul(x, constant(2.0**54)), x))
    n = builder.select(subnormal, builder.fsub(n, constant(54.0)), n)
    n = builder.select(builder.fcmp_unordered("==", x, constant(math.inf)), x, n)
    n = builder.select(builder.fcmp_ordered("<", x, constant(0.0)), constant(math.nan), n)
    return m, builder.select(builder.fcmp_ordered("==", x, constant(0.0)), constant(-math.inf), n)


def _log_of_parts(builder: ir.IRBuilder, m: ir.Value, n: ir.Value) -> ir.Value:
    rounded = builder.fadd(m, constant(_TO_POINTS))
    r = multiply_add(builder, m, _look_up(builder, _INVERSES, rounded), constant(-1.0))
    near = multiply_add(builder, builder.fmul(r, r), _series(builder, r, _LOG_SERIES), r)
    far = multiply_add(builder, n, constant(_LN2), _look_up(builder, _LOGARITHMS, rounded))
    return builder.fadd(far, near)


def _any_log(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    return _log_of_parts(builder, *_split(builder, x))


def _normal_log(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    return _log_of_parts(builder, *_split_normal(builder, x))


def log(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    if AVX512:
        return _any_log(builder, x)
    above_least = builder.sub(builder.bitcast(x, _INTEGERS), _integer(1 << _MANTISSA_BITS))
    unusual = builder.icmp_unsigned(">=", above_least, _integer(2046 << _MANTISSA_BITS))
    return _quickly_unless(builder, unusual, x, _normal_log, _any_log)
