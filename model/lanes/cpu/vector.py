"""The operators of lanes and masks, as single LLVM vector instructions.

No instruction carries a fast-math flag. LLVM may then not fuse or reorder arithmetic differently
on different branches, which is what keeps a member's result independent of its neighbours.
Instead, a product that is added or subtracted where it is written becomes one multiply-add here.
"""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin

from .. import functions
from ..arithmetic import WIDTH
from . import avx2
from .kinds import (
    FLOAT,
    LanesType,
    MaskType,
    VectorType,
    broadcast,
    constant,
    converted,
    lanes_type,
    mask_type,
    precise_type,
)

_TRIPLE, _, _FEATURES = cpu_target.target_context.codegen().magic_tuple()
AVX512 = WIDTH == 8 and "+avx512dq" in _FEATURES.split(",")
AVX2 = WIDTH == 8 and "+avx2" in _FEATURES.split(",") and not AVX512
_FUSES = "+fma" in _FEATURES.split(",") or not _TRIPLE.startswith("x86")
Emitter = Callable[..., ir.Value]
TRIED_FIRST = {"target": "cpu"}
"""For a template of an operator. numba otherwise tries dozens of its own before it, slowly."""
LANES, MASK, PRECISE = LanesType, MaskType, "lanes in double"


def call_llvm(builder: ir.IRBuilder, name: str, *arguments: ir.Value) -> ir.Value:
    vector = arguments[0].type
    name = f"llvm.{name}.v{vector.count}f{32 if vector.element == FLOAT else 64}"
    kind = ir.FunctionType(vector, [vector] * len(arguments))
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def in_parts(builder: ir.IRBuilder, emit: Emitter, width: int, *arguments: ir.Value) -> ir.Value:
    """What `emit(*arguments)` gives for vectors of this width, joined."""
    if (count := arguments[0].type.count) == width:
        return emit(*arguments)
    low, high = (
        in_parts(builder, emit, width, *(avx2.shuffled(builder, a, a, half) for a in arguments))
        for half in (range(count // 2), range(count // 2, count))
    )
    return avx2.shuffled(builder, low, high, range(count))


def either(
    builder: ir.IRBuilder, test: ir.Value, then: Callable[[], Any], otherwise: Callable[[], Any]
) -> ir.Value:
    """The value from one of two branches."""
    outcomes = []
    with builder.if_else(test) as branches:
        for branch, emit in zip(branches, (then, otherwise), strict=True):
            with branch:
                outcomes.append((emit(), builder.block))
    result = builder.phi(outcomes[0][0].type)
    for outcome in outcomes:
        result.add_incoming(*outcome)
    return result


def load_each(builder: ir.IRBuilder, first: ir.Value, offsets: ir.Value) -> ir.Value:
    """`first[offset]` in each lane."""
    doubles = ir.VectorType(ir.DoubleType(), WIDTH)
    kind = ir.VectorType(first.type.pointee, offsets.type.count)
    # LLVM would split a gather too, but take the addresses apart anew for each.
    if not AVX512 or kind != doubles:
        found = ir.Constant(kind, ir.Undefined)
        for lane in map(cgutils.int32_t, range(kind.count)):
            address = builder.gep(first, [builder.extract_element(offsets, lane)])
            found = builder.insert_element(found, builder.load(address), lane)
        return found
    start = broadcast(builder, builder.ptrtoint(first, offsets.type.element))
    addresses = builder.add(start, builder.shl(offsets, constant(3, offsets.type)))
    pointers = builder.inttoptr(addresses, ir.VectorType(first.type, WIDTH))
    arguments = [
        pointers,
        cgutils.int32_t(8),
        constant(1, mask_type().vector),
        constant(0.0, doubles),
    ]
    gather = ir.FunctionType(doubles, [argument.type for argument in arguments])
    name = f"llvm.masked.gather.v{WIDTH}f64.v{WIDTH}p0"
    return builder.call(cgutils.get_or_insert_function(builder.module, gather, name), arguments)


def implement(
    function: Callable[..., Any], result: Any, arguments: Sequence[Any], emit: Emitter
) -> None:
    """Compile calls of `function` to what `emit(builder, *values)` writes.

    `LANES` stands for the most precise lanes that it is given.
    """
    # Python's own functions keep their meaning for scalars; ours broadcast them.
    ours = function.__module__ == functions.__name__

    @infer_global(function)
    class Template(AbstractTemplate):
        metadata = TRIED_FIRST

        def generic(self, given: Sequence[Any], keywords: Any) -> Any:
            if len(given) != len(arguments):
                return None
            if not (ours or any(isinstance(kind, VectorType) for kind in given)):
                return None
            precise = precise_type()
            lanes = precise if precise in given or result == PRECISE else lanes_type()
            actual = {LANES: lanes, PRECISE: lanes, MASK: mask_type()}
            taken = [actual[kind] for kind in arguments]
            fits = all(map(VectorType.accepts, taken, given))
            return signature(actual.get(result, result), *taken) if fits else None

    @lower_builtin(function, *arguments)
    def lower(context: Any, builder: Any, called: Any, values: Any) -> Any:
        return emit(builder, *values)


def multiply_add(builder: ir.IRBuilder, a: ir.Value, b: ir.Value, c: ir.Value) -> ir.Value:
    """Not LLVM's fmuladd, which is fused or not according to what is constant in it."""
    return call_llvm(builder, "fma", a, b, c) if _FUSES else builder.fadd(builder.fmul(a, b), c)


def horner(builder: ir.IRBuilder, x: ir.Value, terms: Sequence[float]) -> ir.Value:
    *lower, result = (constant(term, x.type) for term in terms)
    for term in reversed(lower):
        result = multiply_add(builder, result, x, term)
    return result


def _is_product(value: ir.Value) -> bool:
    return getattr(value, "opname", None) == "fmul"


def _add(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    if _is_product(b):
        return multiply_add(builder, b.operands[0], b.operands[1], a)
    if _is_product(a):
        return multiply_add(builder, a.operands[0], a.operands[1], b)
    return builder.fadd(a, b)


def _subtract(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    if _is_product(b):
        return multiply_add(builder, builder.fneg(b.operands[0]), b.operands[1], a)
    return _add(builder, a, builder.fneg(b))


def _in_registers(builder: ir.IRBuilder, name: str, *arguments: ir.Value) -> ir.Value:
    """One of AVX's instructions, for which LLVM would find a poorer one."""
    width, ending = (8, "ps") if arguments[0].type.element == FLOAT else (4, "pd")
    emit = functools.partial(avx2.call, builder, f"llvm.x86.avx.{name}.{ending}.256")
    return in_parts(builder, emit, width, *arguments)


def at_least(builder: ir.IRBuilder, value: ir.Value, floor: ir.Value) -> ir.Value:
    if AVX2:
        return _in_registers(builder, "max", floor, value)
    return builder.select(builder.fcmp_ordered("<", value, floor), floor, value)


def at_most(builder: ir.IRBuilder, value: ir.Value, ceiling: ir.Value) -> ir.Value:
    if AVX2:
        return _in_registers(builder, "min", ceiling, value)
    return builder.select(builder.fcmp_ordered(">", value, ceiling), ceiling, value)


def _keeping_both_nans(bound: Emitter) -> Emitter:
    return lambda builder, a, b: builder.select(
        builder.fcmp_unordered("uno", b, b), b, bound(builder, a, b)
    )


def _comparison(symbol: str) -> Emitter:
    compare = ir.IRBuilder.fcmp_unordered if symbol == "!=" else ir.IRBuilder.fcmp_ordered
    return lambda builder, a, b: compare(builder, symbol, a, b)


def any_lane(builder: ir.IRBuilder, mask: ir.Value) -> ir.Value:
    packed = builder.bitcast(mask, ir.IntType(mask.type.count))
    return builder.icmp_unsigned("!=", packed, packed.type(0))


def any_lane_rarely(builder: ir.IRBuilder, mask: ir.Value) -> ir.Value:
    kind = ir.FunctionType(cgutils.bool_t, [cgutils.bool_t] * 2)
    expect = cgutils.get_or_insert_function(builder.module, kind, "llvm.expect.i1")
    return builder.call(expect, [any_lane(builder, mask), cgutils.false_bit])


def _reload_fields(builder: ir.IRBuilder) -> ir.Value:
    if AVX2:
        fence = builder.asm(ir.FunctionType(ir.VoidType(), []), "", "~{memory}", [], True)
        fence.attributes.add("nounwind")
    return cgutils.voidptr_t(None)


def first_lane(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    return converted(builder, builder.extract_element(value, cgutils.int32_t(0)), ir.DoubleType())


for _function, _emit in {
    operator.add: _add,
    operator.iadd: _add,
    operator.sub: _subtract,
    operator.isub: _subtract,
    operator.mul: ir.IRBuilder.fmul,
    operator.imul: ir.IRBuilder.fmul,
    operator.truediv: ir.IRBuilder.fdiv,
    operator.itruediv: ir.IRBuilder.fdiv,
    functions.at_least: at_least,
    functions.at_most: at_most,
    functions.maximum: _keeping_both_nans(at_least),
    functions.minimum: _keeping_both_nans(at_most),
}.items():
    implement(_function, LANES, (LANES, LANES), _emit)

for _symbol, _name in {
    "<": "lt",
    "<=": "le",
    ">": "gt",
    ">=": "ge",
    "==": "eq",
    "!=": "ne",
}.items():
    implement(getattr(operator, _name), MASK, (LANES, LANES), _comparison(_symbol))

implement(operator.and_, MASK, (MASK, MASK), ir.IRBuilder.and_)
implement(operator.or_, MASK, (MASK, MASK), ir.IRBuilder.or_)
implement(operator.invert, MASK, (MASK,), lambda builder, a: builder.xor(a, constant(1, a.type)))
implement(operator.neg, LANES, (LANES,), ir.IRBuilder.fneg)
implement(functions.absolute, LANES, (LANES,), lambda builder, a: call_llvm(builder, "fabs", a))
implement(functions.sqrt, LANES, (LANES,), lambda builder, a: call_llvm(builder, "sqrt", a))
implement(functions.lanes, LANES, (LANES,), lambda builder, a: a)
implement(functions.shuffles_quickly, types.boolean, (), lambda _: cgutils.bool_t(AVX512))
implement(functions.precise, PRECISE, (LANES,), lambda builder, a: a)
implement(
    functions.lane_count, types.int64, (), lambda _: cgutils.intp_t(lanes_type().vector.count)
)
implement(
    functions.in_single, types.boolean, (), lambda _: cgutils.bool_t(lanes_type() != precise_type())
)
implement(functions.first_lane, types.float64, (LANES,), first_lane)
implement(functions.multiply_add, LANES, (LANES, LANES, LANES), multiply_add)
implement(functions.where, LANES, (MASK, LANES, LANES), ir.IRBuilder.select)
implement(functions.any_lane, types.boolean, (MASK,), any_lane)
implement(functions.any_lane_rarely, types.boolean, (MASK,), any_lane_rarely)
implement(functions.reload_fields, types.none, (), _reload_fields)
