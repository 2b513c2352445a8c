"""Vertical transport in one column: upwind advection with sinking, then implicit mixing.

Both are done in one sweep down and one back up. `travel` and `inflow` are cell records used as one
number per variable.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .host import HostCell, HostColumn, Moment
from .lanes import (
    Lanes,
    Mask,
    Series,
    any_lane,
    at_least,
    kernel,
    lanes,
    large_kernel,
    multiply_add,
    where,
)


class Tracers(NamedTuple):
    """The slots of the cell record that transport changes."""

    all: NDArray[np.int64]
    advected: NDArray[np.int64]
    only_mixed: NDArray[np.int64]


@large_kernel
def note_overdraft(
    layers: Series[HostCell],
    column: HostColumn,
    negative: Mask,
    k: int,
    slot: int,
    travel: Lanes,
    step: int,
) -> None:
    """Remember each member's first negative value, and the step that would have avoided it."""
    first = negative & (column.overdrawn_step == 0.0)
    water = layers[k]
    upward = water.rise - travel if k > 0 else water.rise
    downward = travel - layers[k + 1].rise if k + 1 < len(layers) else -column.bed_rise
    safe_share = water.dz_before / (at_least(upward, 0.0) + at_least(downward, 0.0))
    column.overdrawn_step = where(first, step, column.overdrawn_step)
    column.overdrawn_slot = where(first, slot, column.overdrawn_slot)
    column.overdrawn_layer = where(first, k, column.overdrawn_layer)
    column.safe_share_of_step = where(first, safe_share, column.safe_share_of_step)


@kernel
def factorise(layers: Series[HostCell], now: Moment) -> None:
    """The mixing matrix, which serves every variable."""
    exchange_above, retained_above = lanes(0.0), lanes(0.0)
    for k in range(len(layers)):
        water, exchange_below = layers[k], lanes(0.0)
        if k + 1 < len(layers):
            below = layers[k + 1]
            exchange_below = now.seconds * below.diffusivity * below.per_spacing
        # Elimination written without subtraction, so that strong mixing loses no digits.
        weight = multiply_add(exchange_above, retained_above, water.dz)
        per_pivot = 1.0 / (weight + exchange_below)
        water.per_pivot = per_pivot
        water.from_above, water.from_below = exchange_above * per_pivot, exchange_below * per_pivot
        exchange_above, retained_above = exchange_below, weight * per_pivot


@kernel
def sweep_down(
    layers: Series[HostCell],
    column: HostColumn,
    k: int,
    tracers: Tracers,
    travel: HostCell,
    inflow: HostCell,
    now: Moment,
) -> None:
    """Advect layer k and eliminate it. Nothing sinks through the bed.

    `travel` is how far each variable sinks in a step, in m.
    """
    bottom = len(layers) - 1
    water, above, below = layers[k], layers[max(k - 1, 0)], layers[min(k + 1, bottom)]
    rise, sinks = (below.rise, 1.0) if k < bottom else (column.bed_rise, 0.0)
    thickness_before, per_pivot, from_above = water.dz_before, water.per_pivot, water.from_above
    if k == 0:
        for slot in tracers.advected:
            inflow[slot] = -water.rise * water[slot]
    for slot in tracers.advected:
        here = water[slot]
        descent = multiply_add(sinks, travel[slot], -rise)
        outflow = descent * where(descent > 0.0, here, below[slot])
        content = multiply_add(here, thickness_before, inflow[slot] - outflow)
        inflow[slot] = outflow
        if any_lane(content < 0.0):
            note_overdraft(layers, column, content < 0.0, k, slot, travel[slot], now.step)
        water[slot] = multiply_add(from_above, above[slot], content * per_pivot)
    # The same arithmetic with the zeros left out, so a variable's list does not change its result.
    for slot in tracers.only_mixed:
        content = water[slot] * thickness_before
        water[slot] = multiply_add(from_above, above[slot], content * per_pivot)


@kernel
def sweep_up(water: HostCell, below: HostCell, tracers: Tracers) -> None:
    """Finish a layer, once the one below it is finished."""
    from_below = water.from_below
    for slot in tracers.all:
        water[slot] = multiply_add(from_below, below[slot], water[slot])
