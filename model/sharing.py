"""What all members of a run have in common, which tailored code takes as constants."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .case.clock import DAY
from .lanes import WIDTH, allocate
from .members import Workspace, set_parameters
from .settings import Members
from .setup import Setup

# Of vectors. Tailoring takes about half a second, and is cached.
_CELL_STEPS_FOR_SHAPE = 500_000  # which serves all later runs of the case
_CELL_STEPS_FOR_VALUES = 20_000_000  # which serve one experiment, so must repay it at once


class Shared(NamedTuple):
    """For each slot, the number that every member has; or NaN."""

    parameters: NDArray[np.float64]
    travel: NDArray[np.float64]  # m that each variable sinks in a step

    def kept_by(self, parameters: NDArray[np.float64], travel: NDArray[np.float64]) -> "Shared":
        """Without the numbers from which some lane of these records differs."""
        return Shared(_where_equal(self.parameters, parameters), _where_equal(self.travel, travel))


def shared_by(setup: Setup, members: Members) -> Shared:
    """`members` should span the experiment. A batch that they do not span is merely slower."""
    model, counts, groups = setup.model, setup.catalogue.counts, -(-members.count // WIDTH)
    p, speed = (
        kind(allocate(groups, 1, 1, kind.size(counts)), counts)
        for kind in (model.parameters, model.cell)
    )
    with np.errstate(all="ignore"):
        list(set_parameters(setup, members, p, speed))
    travel = travel_of(setup, speed.memory)
    return Shared(p.memory[0, 0, 0, :, 0], travel[0, 0, 0, :, 0]).kept_by(p.memory, travel)


def only_floating(work: Workspace) -> Shared:
    """No parameter's value, only which variables do not sink."""
    unknown = np.full(work.p.memory.shape[-2], np.nan)
    return Shared(unknown, np.zeros(work.speed.memory.shape[-2]))


def travel_of(setup: Setup, speeds: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.multiply(speeds, setup.clock.step_seconds / DAY, out=allocate(*speeds.shape[:-1]))


def repays_values(setup: Setup, members: int) -> bool:
    """Whether an experiment is long enough for code tailored to its `Shared` values."""
    return setup.cell_steps * members / WIDTH >= _CELL_STEPS_FOR_VALUES


def repays_shape(work: Workspace) -> bool:
    """Whether a batch is long enough for code tailored to its layers, variables and outputs."""
    cells = work.groups * int(work.layout.layer_counts.sum())
    return cells * work.setup.clock.steps >= _CELL_STEPS_FOR_SHAPE


def _where_equal(numbers: NDArray[np.float64], memory: NDArray[np.float64]) -> NDArray[np.float64]:
    """Bit for bit, since the two zeros give different quotients."""
    same = memory.view(np.int64) == numbers.view(np.int64)[:, None]
    return np.where(same.all(axis=(0, 1, 2, 4)), numbers, np.nan)
