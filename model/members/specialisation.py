"""What all members of a run have in common, which tailored code takes as constants."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..inputs.setup import Setup
from .settings import Members
from .workspace import Workspace, set_parameters

# Of vectors. Tailoring takes a second or two, and is cached.
_CELL_STEPS_FOR_SHAPE = 500_000  # which also serves later runs with the same case and outputs
_CELL_STEPS_FOR_VALUES = 20_000_000  # which serve one experiment, so must repay it at once


Shared: TypeAlias = NDArray[np.float64]
"""For each slot of the parameters, the number that every member has; or NaN."""


def shared_by(setup: Setup, members: Members) -> Shared:
    """`members` should span the experiment. A batch that they do not span is merely slower."""
    model, counts, arithmetic = setup.model, setup.catalogue.counts, setup.arithmetic.precise
    groups = -(-members.count // arithmetic.width)
    p, speed = (
        kind(arithmetic.allocate(groups, 1, 1, kind.size(counts)), counts)
        for kind in (model.parameters, model.cell)
    )
    with np.errstate(all="ignore"):
        list(set_parameters(setup, members, p, speed))
    return kept_by(p.memory, p.memory[0, 0, 0, :, 0])


def kept_by(parameters: NDArray[np.float64], shared: Shared | None) -> Shared:
    """Without the numbers from which some lane differs, even in the sign of a zero."""
    if shared is None:
        return np.full(parameters.shape[-2], np.nan)
    same = parameters.view(np.int64) == shared.view(np.int64)[:, None]
    return np.where(same.all(axis=(0, 1, 2, 4)), shared, np.nan)


def repays_values(setup: Setup, members: int) -> bool:
    """Whether an experiment is long enough for code tailored to its `Shared` values."""
    return setup.cell_steps * members / setup.arithmetic.width >= _CELL_STEPS_FOR_VALUES


def repays_shape(work: Workspace) -> bool:
    """Whether a batch is long enough for code tailored to its layers, variables and outputs.

    That alone saves a fifth of the time on a grid, but next to nothing in a lone column.
    """
    cells = work.groups * int(work.layout.layer_counts.sum())
    return work.setup.gridded and cells * work.setup.clock.steps >= _CELL_STEPS_FOR_SHAPE
