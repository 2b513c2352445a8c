"""Warnings about a design's members and metrics, found before any of them runs."""

from collections import Counter

import numpy as np

from ...model.errors import InputError
from ...model.interface import Workspace, advise, empty_output_warnings
from ..design.design import Design
from ..evaluation import batching
from ..evaluation.evaluator import Evaluator

_CELLS_TO_INSPECT = 50_000
_BYTES_TO_INSPECT = 1300 * 2**20


def cut_windows(evaluator: Evaluator) -> list[str]:
    clock = evaluator.setup.clock
    return [
        f"the window of {name} reaches beyond the run, {clock.start} to {clock.end}; "
        "only the part within it counts"
        for name, metric in evaluator.metrics.items()
        if (metric.start or clock.start) < clock.start or (metric.end or clock.end) > clock.end
    ]


def inspect_members(evaluator: Evaluator, design: Design) -> list[str]:
    """Warnings from the members' parameters; in a large design, from a random part of them."""
    setup, width = evaluator.setup, evaluator.setup.arithmetic.width
    lanes = width if design.size > 1 else 1
    if (
        batching.smallest_batch(evaluator) == 1
        and lanes * batching.state_bytes(evaluator) > _BYTES_TO_INSPECT
    ):
        return ["the grid is too large for the members' values to be checked before they run"]
    count = min(design.size, max(width, _CELLS_TO_INSPECT // setup.grid.wet.size), 8192)
    chosen = np.sort(np.random.default_rng(0).choice(design.size, count, replace=False))
    workspace = Workspace(setup, design.members(chosen))
    reasons = Counter(workspace.problems.values())
    if len(workspace.problems) == count:
        text = f"no member can run: {'; '.join(reasons)}"
        raise InputError(design.experiment.source.problem(("parameters",), text))
    about = "" if count == design.size else "about "
    wanted = [*evaluator.fields, *map(evaluator.metric_output, evaluator.metrics)]
    return (
        advise(workspace)
        + empty_output_warnings(workspace, wanted)
        + [
            f"{about}{round(members * design.size / count):,} of {design.size:,} members "
            f"will fail: {why}"
            for why, members in reasons.items()
        ]
    )
