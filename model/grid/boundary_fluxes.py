"""Counting what crosses a grid's faces where no water cell lies beyond them, as it is compiled.

Water passes through the surface of nearly every column in every step. A count for each variable
would be a tenth of the work, so a position keeps only a few weighted sums, such as nitrogen.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..column.transport import Faces, downward
from ..declaration.host import HostCell
from ..lanes import Fixed, Lanes, at_least, entry, kernel, lane_count, lanes, load, store, unrolled


class BoundaryFluxes(NamedTuple):
    """The sums' terms, end to end. Those of each go by slot, whichever variables a batch moves."""

    slots: Fixed[NDArray[np.int64]]
    ends: Fixed[NDArray[np.int64]]  # for each term, the sum that it completes; or -1
    weights: NDArray[np.float64]  # (group, term * lane)
    crossed: NDArray[np.float64]  # (group, position, 2, sum * lane): in and out, times m


class ColumnFluxes(NamedTuple):
    """The sums of one position of one group."""

    slots: NDArray[np.int64]
    ends: NDArray[np.int64]
    weights: NDArray[np.float64]
    entered: NDArray[np.float64]
    left: NDArray[np.float64]


@kernel
def fluxes_at(whole: BoundaryFluxes, group: int, position: int) -> ColumnFluxes:
    crossed = whole.crossed[group, position]
    return ColumnFluxes(whole.slots, whole.ends, whole.weights[group], crossed[0], crossed[1])


@kernel
def count_crossing(fluxes: ColumnFluxes, old: HostCell, inward: Lanes) -> None:
    """`inward` is in m, and the water is like the cell's whichever way it goes."""
    entering, leaving, amount = at_least(inward, 0.0), at_least(-inward, 0.0), lanes(0.0)
    for n in unrolled(len(fluxes.slots)):
        amount += load(fluxes.weights, n * lane_count()) * old[entry(fluxes.slots, n)]
        if entry(fluxes.ends, n) >= 0:
            at = entry(fluxes.ends, n) * lane_count()
            store(fluxes.entered, at, load(fluxes.entered, at) + entering * amount)
            store(fluxes.left, at, load(fluxes.left, at) + leaving * amount)
            amount = lanes(0.0)


@kernel
def count_crossing_on_bed(
    fluxes: ColumnFluxes, old: HostCell, outside: Lanes, cell: Faces, travel: HostCell
) -> None:
    """What passes through the floor depends on how fast each variable sinks."""
    entered = left = lanes(0.0)
    for n in range(len(fluxes.slots)):
        slot = entry(fluxes.slots, n)
        inward = outside - downward(cell, travel[slot])[1]
        amount = load(fluxes.weights, n * lane_count()) * old[slot]
        entered += at_least(inward, 0.0) * amount
        left += at_least(-inward, 0.0) * amount
        if entry(fluxes.ends, n) >= 0:
            at = entry(fluxes.ends, n) * lane_count()
            store(fluxes.entered, at, load(fluxes.entered, at) + entered)
            store(fluxes.left, at, load(fluxes.left, at) + left)
            entered = left = lanes(0.0)
