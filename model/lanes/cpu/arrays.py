"""The compiled forms of the functions that move lanes to and from plain arrays."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin

from .. import functions
from ..arithmetic import WIDTH
from .kinds import LanesType, broadcast, constant, converted, lanes_type, stored_in
from .vector import AVX512, either, load_each

_INDEX = ir.IntType(64)
_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_ALIGNMENT = 4  # bytes
_READ_TO_SECOND_LEVEL = 0, 2, 1  # of the data cache, as llvm.prefetch is told it


def _declare(function: Callable[..., Any], typer: Callable[..., Any]) -> None:
    @infer_global(function)
    class Template(AbstractTemplate):
        def generic(self, given: Any, keywords: Any) -> Any:
            arrays = [kind for kind in given if isinstance(kind, types.Array)]
            return typer(*given) if arrays and all(a.layout == "C" for a in arrays) else None


def _vector_at(builder: Any, array: Any, offset: Any) -> Any:
    vector = ir.VectorType(array.data.type.pointee, lanes_type().vector.count)
    return builder.bitcast(builder.gep(array.data, [offset]), vector.as_pointer())


def _whole(builder: Any, places: Any) -> Any:
    return builder.fptosi(places, ir.VectorType(_INDEX, places.type.count))


def _gathering(array: types.Array, *more: types.Type) -> Any:
    return signature(stored_in(array), array, types.int64, lanes_type(), *more)


_declare(
    functions.entry, lambda a, _: signature(lanes_type() if a.ndim > 1 else a.dtype, a, types.int64)
)
_declare(functions.load, lambda array, _: signature(stored_in(array), array, types.int64))
_declare(functions.store, lambda a, _, __: signature(types.none, a, types.int64, stored_in(a)))
_declare(functions.slice_from, lambda a, _: signature(a.copy(ndim=1), a, types.int64))
_declare(functions.gather, lambda array, *_: _gathering(array, types.boolean))
_declare(functions.gather_from, lambda array, _, __, starts: _gathering(array, starts))
_declare(functions.prefetch, lambda array, _: signature(types.none, array, types.int64))


@lower_builtin(functions.entry, types.Array, types.Integer)
def _entry(context: Any, builder: Any, called: Any, values: Any) -> Any:
    array, index = context.make_array(called.args[0])(context, builder, values[0]), values[1]
    if called.args[0].ndim == 1:
        return context.unpack_value(builder, called.return_type, builder.gep(array.data, [index]))
    vector = called.return_type.vector
    row = _vector_at(builder, array, builder.mul(index, _INDEX(vector.count)))

    def one_for_all() -> Any:
        number = builder.load(builder.gep(array.data, [index]))
        return broadcast(builder, converted(builder, number, vector.element))

    return either(
        builder,
        builder.icmp_signed(">", builder.extract_value(array.shape, 1), _INDEX(1)),
        lambda: converted(builder, builder.load(row, align=_ALIGNMENT), vector),
        one_for_all,
    )


@lower_builtin(functions.load, types.Array, types.Integer)
def _load(context: Any, builder: Any, called: Any, values: Any) -> Any:
    array = context.make_array(called.args[0])(context, builder, values[0])
    return builder.load(_vector_at(builder, array, values[1]), align=_ALIGNMENT)


@lower_builtin(functions.store, types.Array, types.Integer, LanesType)
def _store(context: Any, builder: Any, called: Any, values: Any) -> Any:
    array = context.make_array(called.args[0])(context, builder, values[0])
    builder.store(values[2], _vector_at(builder, array, values[1]), align=_ALIGNMENT)
    return context.get_dummy_value()


@lower_builtin(functions.gather, types.Array, types.Integer, LanesType, types.Boolean)
def _gather(context: Any, builder: Any, called: Any, values: Any) -> Any:
    array = context.make_array(called.args[0])(context, builder, values[0])
    offsets = _whole(builder, values[2])

    def scattered() -> Any:
        return load_each(builder, builder.gep(array.data, [values[1]]), offsets)

    def together() -> Any:
        offset = builder.add(values[1], builder.extract_element(offsets, cgutils.int32_t(0)))
        return builder.load(_vector_at(builder, array, offset), align=_ALIGNMENT)

    return either(builder, values[3], scattered, together)


def _in_a_register(builder: Any, address: Any) -> Any:
    """Hides how it was worked out. LLVM may otherwise keep its terms, and run out of registers."""
    hidden = builder.asm(
        ir.FunctionType(address.type, [address.type]), "", "=r,0", [address], False
    )
    hidden.attributes.add("readnone")
    hidden.attributes.add("nounwind")
    return hidden


@lower_builtin(functions.slice_from, types.Array, types.Integer)
def _slice_from(context: Any, builder: Any, called: Any, values: Any) -> Any:
    whole = context.make_array(called.args[0])(context, builder, values[0])
    rest = context.make_array(called.return_type)(context, builder)
    rest.data = _in_a_register(builder, builder.gep(whole.data, [values[1]]))
    return rest._getvalue()


@lower_builtin(functions.gather_from, types.Array, types.Integer, LanesType, types.UniTuple)
def _gather_from(context: Any, builder: Any, called: Any, values: Any) -> Any:
    array = context.make_array(called.args[0])(context, builder, values[0])
    offsets = _whole(builder, values[2])
    if not AVX512 or called.return_type.vector != _DOUBLES:
        return load_each(builder, builder.gep(array.data, [values[1]]), offsets)
    kind = ir.FunctionType(_DOUBLES, [_DOUBLES, offsets.type])
    shuffle = cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.avx512.permvar.df.512")
    wanted, found = builder.and_(offsets, constant(-WIDTH, offsets.type)), None
    usual, bits = builder.extract_element(wanted, cgutils.int32_t(0)), ir.IntType(WIDTH)
    for start in cgutils.unpack_tuple(builder, values[3]):
        here = builder.icmp_signed("==", wanted, broadcast(builder, start))
        # A start that no lane wants is not brought into the cache.
        used = builder.icmp_unsigned("!=", builder.bitcast(here, bits), bits(0))
        first = _in_a_register(
            builder, builder.gep(array.data, [builder.select(used, start, usual)])
        )
        whole = builder.bitcast(builder.gep(first, [values[1]]), _DOUBLES.as_pointer())
        shuffled = builder.call(shuffle, [builder.load(whole, align=_ALIGNMENT), offsets])
        found = shuffled if found is None else builder.select(here, shuffled, found)
    return found


def prefetch(builder: Any, address: Any) -> None:
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
    hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    untyped = builder.bitcast(address, cgutils.voidptr_t)
    builder.call(hint, [untyped, *map(cgutils.int32_t, _READ_TO_SECOND_LEVEL)])


@lower_builtin(functions.prefetch, types.Array, types.Integer)
def _prefetch(context: Any, builder: Any, called: Any, values: Any) -> Any:
    array = context.make_array(called.args[0])(context, builder, values[0])
    prefetch(builder, builder.gep(array.data, [values[1]]))
    return context.get_dummy_value()
