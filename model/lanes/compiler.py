"""Compiling kernels, and keeping the machine code between runs.

numba's own cache looks only at the file of the outermost function, so it would serve stale code
after an edit to a kernel. This one is keyed on every source file and on the processor.
"""

import contextlib
import hashlib
import operator
import pickle
import platform
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import llvmlite
import numba
from llvmlite import ir
from numba.core import cgutils, serialize, types
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.extending import intrinsic, overload, register_jitable

from ..errors import InputError
from ..files import cache_folder, replacing
from . import arrays, maths  # noqa: F401  (they register the compiled forms)
from .functions import KERNELS

_OPTIONS = {"error_model": "numpy", "_nrt": False}
_FLUSH_DENORMALS = 0x8040  # the FTZ and DAZ bits of x86's MXCSR register
_registered: set[Callable[..., Any]] = set()


def _use_tuple_method(operation: Callable[..., Any], method: str) -> None:
    """Let a NamedTuple of lanes define this operator, as it can in Python."""

    @overload(operation, jit_options={**_OPTIONS, "forceinline": True}, strict=False)
    def choose(left: types.Type, right: types.Type) -> Any:
        if isinstance(left, types.BaseNamedTuple):
            return vars(left.instance_class).get(method)
        return None


_use_tuple_method(operator.add, "__add__")
_use_tuple_method(operator.iadd, "__add__")
_use_tuple_method(operator.mul, "__mul__")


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
    """Treat values below 1e-308 as zero, and return the mode to restore.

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


def compile_now(function: Callable[..., Any], examples: Iterable[Any]) -> CompileResult:
    """Compile for arguments of the same types as the examples. The result releases the GIL."""
    for kernel, inlined in KERNELS.items():
        if kernel not in _registered:
            register_jitable(forceinline=inlined, **_OPTIONS)(kernel)
            _registered.add(kernel)
    kinds = tuple(numba.typeof(example) for example in examples)
    dispatcher = numba.njit([kinds], nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    return dispatcher.overloads[kinds]


def cache_file(name: str, sources: Iterable[Path]) -> Path:
    """Where the code compiled from these sources, for this processor, is kept."""
    processor = cpu_target.target_context.codegen().magic_tuple()
    toolchain = (sys.version, numba.__version__, llvmlite.__version__, processor)
    digest = hashlib.sha256(repr(toolchain).encode())
    for source in sorted(sources):
        digest.update(source.read_bytes())
    return cache_folder() / f"{name}-{digest.hexdigest()[:24]}.kernel"


def load(path: Path) -> CompileResult | None:
    """The code saved at `path`, or None if it is missing or damaged."""
    try:
        saved = path.read_bytes()
    except OSError:
        return None
    digest, payload = saved[:32], saved[32:]
    if hashlib.sha256(payload).digest() != digest:
        return None
    return CompileResult._rebuild(cpu_target.target_context, *pickle.loads(payload))


def save(compiled: CompileResult, path: Path) -> None:
    """Keep compiled code if the disk allows; failing to costs only a later compilation."""
    payload = serialize.dumps(compiled._reduce())
    with contextlib.suppress(OSError, InputError), replacing(path) as scratch:
        scratch.write_bytes(hashlib.sha256(payload).digest() + payload)
