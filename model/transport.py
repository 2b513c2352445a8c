"""Vertical transport in one column: upwind advection with sinking, then implicit mixing.

Both are done in one sweep down and one back up. `tracers` lists the slots that move; `travel` and
`inflow` are cell records used as one number per slot.
"""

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
def transport(
    layers: Series[HostCell],
    column: HostColumn,
    tracers: NDArray[np.int64],
    travel: HostCell,
    inflow: HostCell,
    now: Moment,
) -> None:
    """`travel` is how far each variable sinks in a step, in m. Nothing sinks through the bed."""
    bottom = len(layers) - 1
    surface = layers[0]
    for slot in tracers:
        inflow[slot] = -surface.rise * surface[slot]

    exchange_above = lanes(0.0)  # m of water swapped across the top face in this step
    retained_above = lanes(0.0)
    for k in range(bottom + 1):
        water, above, below = layers[k], layers[max(k - 1, 0)], layers[min(k + 1, bottom)]
        if k < bottom:
            exchange_below = now.seconds * below.diffusivity / (below.z - water.z)
            rise, sinks = below.rise, 1.0
        else:
            exchange_below, rise, sinks = lanes(0.0), column.bed_rise, 0.0
        # Elimination written without subtraction, so that strong mixing loses no digits.
        weight = water.dz + exchange_above * retained_above
        per_pivot = 1.0 / (weight + exchange_below)
        thickness_before = water.dz_before
        for slot in tracers:
            here = water[slot]
            descent = multiply_add(sinks, travel[slot], -rise)
            outflow = descent * where(descent > 0.0, here, below[slot])
            content = multiply_add(here, thickness_before, inflow[slot] - outflow)
            inflow[slot] = outflow
            if any_lane(content < 0.0):
                note_overdraft(layers, column, content < 0.0, k, slot, travel[slot], now.step)
            water[slot] = multiply_add(exchange_above, above[slot], content) * per_pivot
        water.coupling = exchange_below * per_pivot
        exchange_above, retained_above = exchange_below, weight * per_pivot

    for k in range(bottom - 1, -1, -1):
        water, below = layers[k], layers[k + 1]
        coupling = water.coupling
        for slot in tracers:
            water[slot] = multiply_add(coupling, below[slot], water[slot])
