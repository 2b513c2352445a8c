"""Keeping a worker within its memory: fields that would pass it are written in slabs of time."""

from dataclasses import replace

from ...model.errors import InputError, counted
from . import batching
from .evaluator import Evaluator

_GB = 2**30


def slab_for(evaluator: Evaluator) -> int | None:
    """The records of a field to hold at once, or None for all. What cannot fit is refused."""
    others = {name: m for name, m in evaluator.metrics.items() if m.reduce != "quantile"}
    if _least_bytes(evaluator) <= _allowed(replace(evaluator, field_names=(), metrics=others)):
        return None
    least = replace(evaluator, slab=1)
    allowed = _allowed(replace(least, metrics=others, budgets=False))
    if (needed := _least_bytes(least)) > allowed:
        width = batching.smallest_batch(least)
        advice = ["a quantile keeps every sample, so shorten its window"] * (
            others != least.metrics
        )
        advice += ["budgets keep every record, so raise output_seconds"] * least.budgets
        raise InputError(
            f"{'one member needs' if width == 1 else f'{width} members need'} "
            f"{needed / _GB:.1f} GB of memory, and the limit is {allowed / _GB:.2g}; "
            + "; ".join(advice)
        )
    return batching.longest_slab(least) if evaluator.fields else None


def memory_notes(evaluator: Evaluator) -> list[str]:
    ways = ["runs one member at a time"] * (batching.smallest_batch(evaluator) == 1)
    if evaluator.slab:
        ways.append(f"writes the fields in slabs of {counted(evaluator.slab, 'record')}")
    if not ways:
        return []
    return [f"a worker {' and '.join(ways)} here, in up to {_least_bytes(evaluator) / _GB:.1f} GB"]


def _allowed(bare: Evaluator) -> int:
    """Where the grid itself passes the limit, that applies only to what is added to it."""
    limit, needed = batching.LARGEST_TASK_BYTES, _least_bytes(bare)
    return limit + needed * (needed > limit)


def _least_bytes(evaluator: Evaluator) -> int:
    return batching.peak_bytes(evaluator, batching.smallest_batch(evaluator))
