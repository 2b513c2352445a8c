"""Compiling kernels: numba turns Python into LLVM IR, and LLVM that into object code."""

import contextlib
import gc
import platform
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.registry import cpu_target
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from ..arithmetic import DOUBLE, Arithmetic
from ..functions import kernel
from . import arrays, maths  # noqa: F401  (they register the compiled forms)
from .kinds import compiling_in
from .native import ObjectCode, Target, kind_of
from .tailoring import object_code, simplify
from .unit import translate

_FLUSH_DENORMALS = 0x8040  # the FTZ and DAZ bits of x86's MXCSR register


def _exchange_float_mode(builder: Any, change: Callable[[Any], Any]) -> Any:
    if platform.machine().lower() not in ("x86_64", "amd64"):
        return cgutils.int32_t(0)
    register = cgutils.alloca_once(builder, cgutils.int32_t)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t])

    def call(name: str) -> None:
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.x86.sse.{name}")
        builder.call(function, [builder.bitcast(register, cgutils.voidptr_t)])

    call("stmxcsr")
    before = builder.load(register)
    builder.store(change(before), register)
    call("ldmxcsr")
    return before


@intrinsic
def flush_denormals(typing: Any) -> Any:
    """Treat values below 1e-308 as zero (1e-38 in single), and return the mode to restore.

    Decaying pools reach that range, where x86 arithmetic is a hundred times slower.
    """

    def emit(context: Any, builder: Any, called: Any, values: Any) -> Any:
        flags = cgutils.int32_t(_FLUSH_DENORMALS)
        return _exchange_float_mode(builder, lambda mode: builder.or_(mode, flags))

    return types.int32(), emit


@intrinsic
def restore_float_mode(typing: Any, mode: Any) -> Any:
    def emit(context: Any, builder: Any, called: Any, values: Any) -> Any:
        return _exchange_float_mode(builder, lambda _: values[0])

    return types.int32(types.int32), emit


def _read_argument(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    """The reverse of `native._packed`."""
    if isinstance(kind, types.BaseTuple):
        items = [_read_argument(context, builder, item, words) for item in kind]
        return context.make_tuple(builder, kind, items)
    word = next(words)
    if isinstance(kind, types.Float):
        return builder.bitcast(word, ir.DoubleType())
    if not isinstance(kind, types.Array):
        return context.cast(builder, word, types.int64, kind)
    array, shape = (
        context.make_array(kind)(context, builder),
        [next(words) for _ in range(kind.ndim)],
    )
    strides = [word.type(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    populate_array(
        array, builder.inttoptr(word, array.data.type), shape, strides, strides[-1], None
    )
    return array._getvalue()


def _entry_point(function: Callable[..., Any], kinds: types.BaseTuple) -> Callable[[int], None]:
    @intrinsic
    def arguments_at(typing: Any, address: Any) -> Any:
        def emit(context: Any, builder: Any, called: Any, values: Any) -> Any:
            # Otherwise LLVM may find out too late, and spill vectors across cache lines.
            builder.function.attributes.alignstack = 64
            first = builder.inttoptr(values[0], values[0].type.as_pointer())
            words = (builder.load(builder.gep(first, [cgutils.int32_t(n)])) for n in count())
            return _read_argument(context, builder, kinds, words)

        return kinds(types.int64), emit

    def entry(address: int) -> None:
        function(*arguments_at(address))

    return entry


@contextlib.contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Searching numba's millions of objects for cycles is a tenth of a compilation."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_garbage_collection()
def compile_now(
    function: Callable[..., Any],
    examples: Sequence[Any],
    finish: bool = True,
    arithmetic: Arithmetic = DOUBLE,
) -> ObjectCode:
    """Compile for arguments of the same kinds as the examples. Any result is dropped.

    Unless told to `finish`, it makes only the bitcode, which is enough for tailoring.
    """
    entry = _entry_point(kernel(function), numba.typeof(tuple(examples)))
    with compiling_in(arithmetic):
        module, entry_symbol = translate(entry, (types.int64,))
    triple, processor, features = cpu_target.target_context.codegen().magic_tuple()
    target = Target(triple, processor, features, near=False)
    simplify(module, target)
    needs_numba = any(
        symbol.is_declaration and not symbol.name.startswith("llvm.")
        for symbol in (*module.functions, *module.global_variables)
    )
    # numba's own large code model spends an instruction on the address of every constant.
    near = target.triple.startswith("x86_64") and "linux" in target.triple and not needs_numba
    target, bitcode = target._replace(near=near), module.as_bitcode()
    kinds = [kind_of(example) for example in examples]
    code = object_code(module, target) if finish else b""
    return ObjectCode(entry_symbol, kinds, needs_numba, target, code, bitcode)
