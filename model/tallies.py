"""Counting what crosses a grid's faces where no water cell lies beyond them.

Water passes through the surface of nearly every column in every step. A count for each variable
would be a tenth of the work, so a position keeps a few *tallies*: weighted sums, such as nitrogen.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .host import HostCell
from .lanes import (
    WIDTH,
    Fixed,
    Lanes,
    allocate,
    at_least,
    entry,
    kernel,
    lanes,
    load,
    store,
    unrolled,
)
from .members import Workspace
from .time_loop import Options, moment
from .transport import Faces, downward

Content = Callable[[Any, Any], Lanes]  # (water, p): mmol m-3
_PROBE = 2.0**200


class Tallies(NamedTuple):
    """Their terms, end to end. Those of each go by slot, whichever variables a batch moves."""

    slots: Fixed[NDArray[np.int64]]
    ends: Fixed[NDArray[np.int64]]  # for each term, the tally that it completes; or -1
    weights: NDArray[np.float64]  # (group, term * lane)
    crossed: NDArray[np.float64]  # (group, position, 2, tally * lane): in and out, times m


class Account(NamedTuple):
    """The tallies of one position of one group."""

    slots: NDArray[np.int64]
    ends: NDArray[np.int64]
    weights: NDArray[np.float64]
    entered: NDArray[np.float64]
    left: NDArray[np.float64]


def weights_of(work: Workspace, contents: Sequence[Content]) -> NDArray[np.float64]:
    """(content, group, slot, lane): how much of it one unit of each slot holds, during transport.

    Each slot in turn dwarfs the others, which are not 0 because unpacking may divide by them.
    """
    model, (groups, _, _, slots, _) = work.setup.model, work.water.memory.shape
    moving = [slot.offset for slot in work.setup.catalogue.transported]
    probes = model.cell(np.zeros((groups, len(moving), 1, slots, WIDTH)), work.water.counts)
    probes.memory[..., moving, :] = 1.0
    probes.memory[:, np.arange(len(moving)), 0, moving] = _PROBE
    weights = np.zeros((len(contents), groups, slots, WIDTH))
    with np.errstate(all="ignore"):
        if model.unpack:
            model.unpack(probes, moment(1, Options(1, 1, 0, 0, *[False] * 5), True))
        for own, content in zip(weights, contents, strict=True):
            found = np.broadcast_to(content(probes, work.p), (groups, len(moving), 1, WIDTH))
            own[:, moving] = np.where(np.abs(found) < _PROBE**0.5, 0.0, found / _PROBE)[:, :, 0]
    return weights


def plan_tallies(
    work: Workspace, weights: NDArray[np.float64], moving: NDArray[np.int64], itemised: bool
) -> Tallies:
    """One for each of `weights_of`; then, if `itemised`, one for each moving slot, rising."""
    groups, positions = work.water.memory.shape[:2]
    rising = np.sort(moving).tolist()
    terms = [[(slot, own[:, slot]) for slot in rising if own[:, slot].any()] for own in weights]
    terms += [[(slot, 1.0)] for slot in rising if itemised]
    slots = np.array([slot for own in terms for slot, _ in own], dtype=np.int64)
    ends, factors, n = np.full(len(slots), -1), allocate(groups, max(len(slots), 1)), 0
    for tally, own in enumerate(terms):
        for _, weight in own:
            factors[:, n], n = weight, n + 1
        if own:
            ends[n - 1] = tally
    crossed = allocate(groups, positions, 2, max(len(terms), 1)).reshape(groups, positions, 2, -1)
    return Tallies(slots, ends, factors.reshape(groups, -1), crossed)


@kernel
def account_of(tallies: Tallies, group: int, position: int) -> Account:
    crossed = tallies.crossed[group, position]
    return Account(tallies.slots, tallies.ends, tallies.weights[group], crossed[0], crossed[1])


@kernel
def count_crossing(account: Account, was: HostCell, inward: Lanes) -> None:
    """`inward` is in m, and the water is like the cell's whichever way it goes."""
    entering, leaving, amount = at_least(inward, 0.0), at_least(-inward, 0.0), lanes(0.0)
    for n in unrolled(len(account.slots)):
        amount += load(account.weights, n * WIDTH) * was[entry(account.slots, n)]
        if entry(account.ends, n) >= 0:
            at = entry(account.ends, n) * WIDTH
            store(account.entered, at, load(account.entered, at) + entering * amount)
            store(account.left, at, load(account.left, at) + leaving * amount)
            amount = lanes(0.0)


@kernel
def count_crossing_on_bed(
    account: Account, was: HostCell, outside: Lanes, cell: Faces, travel: HostCell
) -> None:
    """What passes through the floor depends on how fast each variable sinks."""
    entered = left = lanes(0.0)
    for n in range(len(account.slots)):
        slot = entry(account.slots, n)
        inward = outside - downward(cell, travel[slot])[1]
        amount = load(account.weights, n * WIDTH) * was[slot]
        entered += at_least(inward, 0.0) * amount
        left += at_least(-inward, 0.0) * amount
        if entry(account.ends, n) >= 0:
            at = entry(account.ends, n) * WIDTH
            store(account.entered, at, load(account.entered, at) + entered)
            store(account.left, at, load(account.left, at) + left)
            entered = left = lanes(0.0)
