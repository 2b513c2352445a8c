"""The compiled form of `unrolled`: a loop that LLVM keeps whole until it is tailored."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import RefType, iternext_impl
from numba.extending import lower_builtin, models, register_model, type_callable

from . import functions
from .tailoring import ROLLED

_INDEX = ir.IntType(64)
_TEST = "unrolled.more"  # names the instruction by which such a loop's first block is known


class _Counter(types.SimpleIteratorType):
    """Unlike numba's range it has no branch, which would make LLVM lose the loop's mark."""


_COUNTER = _Counter("Counter", types.int64)


@register_model(_Counter)
class _CounterModel(models.StructModel):
    def __init__(self, manager: Any, kind: _Counter) -> None:
        members = [("next", types.EphemeralPointer(types.int64)), ("count", types.int64)]
        super().__init__(manager, kind, members)


@type_callable(functions.unrolled)
def _type_unrolled(context: Any) -> Any:
    return lambda count: _COUNTER if count == types.int64 else None


@lower_builtin(functions.unrolled, types.int64)
def _start(context: Any, builder: Any, called: Any, values: Any) -> Any:
    counter = context.make_helper(builder, _COUNTER)
    counter.next, counter.count = cgutils.alloca_once_value(builder, _INDEX(0)), values[0]
    return counter._getvalue()


@lower_builtin("iternext", _Counter)
@iternext_impl(RefType.UNTRACKED)
def _count(context: Any, builder: Any, called: Any, values: Any, result: Any) -> None:
    counter = context.make_helper(builder, _COUNTER, values[0])
    index = builder.load(counter.next)
    result.set_valid(builder.icmp_signed("<", index, counter.count, name=_TEST))
    result.yield_(index)
    builder.store(builder.add(index, _INDEX(1)), counter.next)


def mark_loops(module: ir.Module) -> None:
    """Put `ROLLED` on the jumps back to the start of each `unrolled` loop."""
    for test in (block for function in module.functions for block in function.blocks):
        if any(each.name.startswith(_TEST) for each in test.instructions):
            name, count = ROLLED
            rolled = module.add_metadata([name, ir.IntType(32)(count)])
            loop = module.add_metadata([test.name, rolled])
            loop.operands = (loop, rolled)  # LLVM knows a loop by a node that begins with itself
            for jump in _jumps_back(test):
                jump.set_metadata("llvm.loop", loop)


def _successors(block: ir.Block) -> list[ir.Block]:
    return [each for each in block.terminator.operands if isinstance(each, ir.Block)]


def _jumps_back(test: ir.Block) -> list[ir.Instruction]:
    before = [block for block in test.function.blocks if test in _successors(block)]
    start = before[0] if len(before) == 1 else test  # Python starts a long loop before its test
    body = _successors(test)[:1]
    for block in body:
        body += [each for each in _successors(block) if each not in (start, *body)]
    return [block.terminator for block in body if start in _successors(block)]
