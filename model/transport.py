"""Vertical transport in one column: upwind advection with sinking, then implicit mixing.

Both are done in one sweep down and one back up. A sweep waits on the layer before, so it takes
three variables at a time. `travel` is a cell record used as one number per variable: how far it
sinks in a step, in m. Nothing sinks through the bed.

The three downward sweeps are the same arithmetic with more or fewer zeros left out, so which one
a variable gets does not change its result.
"""

from typing import NamedTuple, TypeAlias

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

Trio: TypeAlias = tuple[int, int, int]


class Tracers(NamedTuple):
    """The slots of the cell record that transport changes, in rows of three."""

    advected: NDArray[np.int64]
    only_mixed: NDArray[np.int64]


def in_threes(slots: list[int]) -> NDArray[np.int64]:
    """The last slot is repeated to fill the last row."""
    return np.array([*slots, *slots[-1:] * (-len(slots) % 3)], dtype=np.int64).reshape(-1, 3)


@kernel
def factorise(
    water: HostCell, dz: Lanes, above: Lanes, below: Lanes, last: tuple[Lanes, Lanes]
) -> tuple[Lanes, Lanes]:
    """This layer's row of the mixing matrix, which serves every variable.

    `dz` is the layer's new thickness, and `above` and `below` the exchanges through its faces, all
    in m. `last` is what this returned for the layer above.
    """
    # Elimination written without subtraction, so that strong mixing loses no digits.
    per_pivot = 1.0 / multiply_add(last[0], last[1], dz + below)
    water.per_pivot, water.from_itself = per_pivot, water.dz * per_pivot
    water.from_above, water.from_below = above * per_pivot, below * per_pivot
    return below * multiply_add(last[0], last[1], dz), per_pivot


@kernel
def thickness_before(water: HostCell) -> Lanes:
    """m at the end of the last step: what a change in concentration counts for, until transport."""
    return water.from_itself / water.per_pivot


@large_kernel
def note_overdraft(
    water: HostCell, column: HostColumn, negative: Mask, k: int, slot: int, lost: Lanes, step: int
) -> None:
    """Remember each member's first negative value, and the step that would have avoided it."""
    first = negative & (column.overdrawn_step == 0.0)
    safe_share = thickness_before(water) / lost
    column.overdrawn_step = where(first, step, column.overdrawn_step)
    column.overdrawn_slot = where(first, slot, column.overdrawn_slot)
    column.overdrawn_layer = where(first, k, column.overdrawn_layer)
    column.safe_share_of_step = where(first, safe_share, column.safe_share_of_step)


@kernel
def advect_down(
    layers: Series[HostCell], column: HostColumn, slot: int, travel: Lanes, now: Moment
) -> None:
    """One variable, with any flow and any speed."""
    bottom, entering = len(layers) - 1, -layers[0].rise
    inflow, above = entering * layers[0][slot], lanes(0.0)
    for k in range(len(layers)):
        water, below = layers[k], layers[min(k + 1, bottom)]
        leaving = travel - below.rise if k < bottom else -column.bed_rise
        here = water[slot]
        upwind = where(leaving > 0.0, here, below[slot])
        gain = multiply_add(-leaving, upwind, inflow)
        content = multiply_add(water.per_pivot, gain, water.from_itself * here)
        if any_lane(content < 0.0):
            lost = at_least(-entering, 0.0) + at_least(leaving, 0.0)
            note_overdraft(water, column, content < 0.0, k, slot, lost, now.step)
        water[slot] = above = multiply_add(water.from_above, above, content)
        entering, inflow = leaving, leaving * upwind


@kernel
def sunk(
    water: HostCell, slot: int, travel: Lanes, above: tuple[Lanes, Lanes]
) -> tuple[Lanes, Lanes]:
    """The eliminated value and the outflow, from those of the layer above."""
    here = water[slot]
    gain = multiply_add(-travel, here, above[1])
    content = multiply_add(water.per_pivot, gain, water.from_itself * here)
    return multiply_add(water.from_above, above[0], content), travel * here


@kernel
def sink_down(layers: Series[HostCell], trio: Trio, travel: HostCell) -> None:
    """With no flow, and speeds that are downward and safe."""
    (a, b, c), none = trio, lanes(0.0)
    x = y = z = (none, none)
    u, v, w = travel[a], travel[b], travel[c]
    for k in range(len(layers) - 1):
        water = layers[k]
        x, y, z = sunk(water, a, u, x), sunk(water, b, v, y), sunk(water, c, w, z)
        water[a], water[b], water[c] = x[0], y[0], z[0]
    water = layers[-1]
    x, y, z = sunk(water, a, none, x), sunk(water, b, none, y), sunk(water, c, none, z)
    water[a], water[b], water[c] = x[0], y[0], z[0]


@kernel
def mix_down(layers: Series[HostCell], trio: Trio) -> None:
    """With no flow and no sinking."""
    a, b, c = trio
    x = y = z = lanes(0.0)
    for k in range(len(layers)):
        water = layers[k]
        x = multiply_add(water.from_above, x, water.from_itself * water[a])
        y = multiply_add(water.from_above, y, water.from_itself * water[b])
        z = multiply_add(water.from_above, z, water.from_itself * water[c])
        water[a], water[b], water[c] = x, y, z


@kernel
def sweep_up(layers: Series[HostCell], trio: Trio) -> None:
    a, b, c = trio
    x, y, z = layers[-1][a], layers[-1][b], layers[-1][c]
    for k in range(len(layers) - 2, -1, -1):
        water = layers[k]
        x = multiply_add(water.from_below, x, water[a])
        y = multiply_add(water.from_below, y, water[b])
        z = multiply_add(water.from_below, z, water[c])
        water[a], water[b], water[c] = x, y, z


@kernel
def is_risky(travel: Lanes, thinnest: Lanes) -> Mask:
    return (travel < 0.0) | (travel > 0.99 * thinnest)


@kernel
def transport(
    layers: Series[HostCell],
    column: HostColumn,
    tracers: Tracers,
    travel: HostCell,
    flows: bool,
    now: Moment,
) -> None:
    thinnest = column.thinnest_before
    for row in range(len(tracers.advected)):
        a, b, c = tracers.advected[row, 0], tracers.advected[row, 1], tracers.advected[row, 2]
        risky = is_risky(travel[a], thinnest) | is_risky(travel[b], thinnest)
        if flows or any_lane(risky | is_risky(travel[c], thinnest)):
            for place in range(3):
                slot = tracers.advected[row, place]
                if place == 0 or slot != tracers.advected[row, place - 1]:
                    advect_down(layers, column, slot, travel[slot], now)
        else:
            sink_down(layers, (a, b, c), travel)
        sweep_up(layers, (a, b, c))
    for row in range(len(tracers.only_mixed)):
        trio = tracers.only_mixed[row, 0], tracers.only_mixed[row, 1], tracers.only_mixed[row, 2]
        mix_down(layers, trio)
        sweep_up(layers, trio)
