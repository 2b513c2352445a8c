"""What one group of members works out for the others.

Interpolated forcing, mixing, flows and the effects of temperature are a quarter of a step's work,
and are usually the same for all members. So the first group *leads*: it goes through some steps and
stores one number for each. The others *follow* through the same steps, and read those numbers.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..lanes import (
    Fixed,
    Lanes,
    Series,
    first_lane,
    kernel,
    lane_count,
    lanes,
    load,
    prefetch,
    store,
)

ALONE, LEADING, FOLLOWING = range(3)
_NUMBERS_PER_CACHE_LINE = 8


class SharedFields(NamedTuple):
    """The shared values of one kind of record."""

    numbers: NDArray[np.float64]  # (step, position, layer, place)
    slots: Fixed[NDArray[np.int64]]  # the one in each place
    places: Fixed[NDArray[np.int64]]  # by slot: the place to read it from, or -1


class SharedForcing(NamedTuple):
    role: Fixed[int]
    flows_role: Fixed[int]
    cell: SharedFields
    column: SharedFields
    flows: NDArray[np.float64]  # as `SharedFields.numbers`


class StepValues(NamedTuple):
    """The shared values of one position in one step."""

    role: int
    numbers: NDArray[np.float64]  # (layer, place)


@kernel
def step_values(numbers: NDArray[np.float64], role: int, step: int, position: int) -> StepValues:
    """A group that is alone has one position of one step, and ignores it.

    The others also prefetch the values of the next position.
    """
    used = role != ALONE
    own = numbers[np.uint64(step * used), np.uint64(position * used)]
    for offset in range(0, own.size * used, _NUMBERS_PER_CACHE_LINE):
        prefetch(own, 2 * own.size - 1 - offset)
    return StepValues(role, own)


@kernel
def begin_step(records: Series[Any], fields: SharedFields, step: int, position: int) -> None:
    """The leader starts its values from the step before, since fields keep their values."""
    numbers = step_values(fields.numbers, LEADING, step, position).numbers
    if step > 0 and numbers.size >= lane_count():
        before = step_values(fields.numbers, LEADING, step - 1, position).numbers
        for offset in range(0, numbers.size, lane_count()):
            start = min(offset, numbers.size - lane_count())
            store(numbers, start, load(before, start))
        return
    for k in range(len(records)):
        for place in range(len(fields.slots)):
            held = first_lane(records[k][fields.slots[place]])
            numbers[k, place] = fields.numbers[step - 1, position, k, place] if step else held


@kernel
def copy_to_memory(records: Series[Any], fields: SharedFields, step: int, position: int) -> None:
    """After the last step, for the next steps and for whoever reads the results."""
    for k in range(len(records)):
        for place in range(len(fields.slots)):
            records[k][fields.slots[place]] = fields.numbers[step, position, k, place]


@kernel
def shared_value(shared: StepValues, k: int, place: int, value: Lanes) -> Lanes:
    """The value; which a follower reads instead, so that its tailored code does not work it out."""
    if shared.role == LEADING:
        shared.numbers[k, place] = first_lane(value)
    return lanes(shared.numbers[k, place]) if shared.role == FOLLOWING else value
