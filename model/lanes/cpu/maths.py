"""The compiled forms of exp, log and their relatives, since numba has no vector maths library."""

import functools
import math
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, type_callable

from .. import functions
from ..arithmetic import WIDTH
from . import double_maths, single_maths
from .kinds import FLOAT, LanesType, broadcast, constant, lanes_type
from .vector import LANES, any_lane, either, implement, in_parts, multiply_add


def _either_precision(name: str, builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
    if x.type.element == FLOAT:
        return getattr(single_maths, name)(builder, x)
    return in_parts(builder, functools.partial(getattr(double_maths, name), builder), WIDTH, x)


_exp, _exp2, _log, _tanh = (
    functools.partial(_either_precision, name) for name in ("exp", "exp2", "log", "tanh")
)


def _power(builder: ir.IRBuilder, base: ir.Value, exponent: ir.Value) -> ir.Value:
    scaled = builder.fmul(exponent, constant(1 / math.log(2), base.type))
    is_one = builder.fcmp_ordered("==", exponent, constant(0.0, base.type))
    value = _exp2(builder, builder.fmul(scaled, _log(builder, base)))
    return builder.select(is_one, constant(1.0, base.type), value)


implement(functions.exp, LANES, (LANES,), _exp)
implement(functions.exp2, LANES, (LANES,), _exp2)
implement(functions.log, LANES, (LANES,), _log)
implement(functions.tanh, LANES, (LANES,), _tanh)
implement(functions.power, LANES, (LANES, LANES), _power)


@type_callable(functions.exp2_each)
def _type_exp2_each(context: Any) -> Any:
    return lambda given: given if isinstance(getattr(given, "dtype", None), LanesType) else None


@lower_builtin(functions.exp2_each, types.UniTuple)
def _exp2_each(context: Any, builder: Any, called: Any, values: Any) -> ir.Value:
    exponents = cgutils.unpack_tuple(builder, values[0])

    def apart() -> ir.Value:
        return cgutils.pack_array(builder, [_exp2(builder, x) for x in exponents])

    def in_one_vector() -> ir.Value:
        packed = exponents[0]
        for n, x in enumerate(exponents[1:], 1):
            packed = builder.insert_element(packed, _lane(builder, x, 0), cgutils.int32_t(n))
        powers = _exp2(builder, packed)
        each = [broadcast(builder, _lane(builder, powers, n)) for n in range(len(exponents))]
        return cgutils.pack_array(builder, each)

    if len(exponents) > exponents[0].type.count:
        return apart()
    kind = called.args[0].dtype
    unlike = none = constant(0, ir.VectorType(ir.IntType(kind.number.bitwidth), kind.vector.count))
    for bits in (builder.bitcast(x, none.type) for x in exponents):
        unlike = builder.or_(unlike, builder.xor(bits, broadcast(builder, _lane(builder, bits, 0))))
    differ = any_lane(builder, builder.icmp_signed("!=", unlike, none))
    return either(builder, differ, apart, in_one_vector)


def _lane(builder: ir.IRBuilder, vector: ir.Value, n: int) -> ir.Value:
    return builder.extract_element(vector, cgutils.int32_t(n))


@type_callable(functions.polynomial)
def _type_polynomial(context: Any) -> Any:
    def result(x: types.Type, coefficients: types.Type) -> types.Type | None:
        fits = lanes_type().accepts(x) and isinstance(coefficients, types.BaseTuple)
        return (x if isinstance(x, LanesType) else lanes_type()) if fits else None

    return result


@lower_builtin(functions.polynomial, types.Any, types.BaseTuple)
def _polynomial(context: Any, builder: Any, called: Any, values: Any) -> ir.Value:
    x = context.cast(builder, values[0], called.args[0], called.return_type)
    coefficients = zip(cgutils.unpack_tuple(builder, values[1]), called.args[1], strict=True)
    *lower, result = (
        context.cast(builder, value, kind, called.return_type) for value, kind in coefficients
    )
    for coefficient in reversed(lower):
        result = multiply_add(builder, result, x, coefficient)
    return result
