"""Vertical transport in one column: upwind advection with sinking, then implicit mixing.

Both are done in one sweep down and one back up. A sweep waits on the layer before, so it takes
several variables at a time. `travel` is a cell record used as one number per variable: how far it
sinks in a step, in m. Nothing sinks through the bed.

The three downward sweeps are the same arithmetic with more or fewer zeros left out, so which one
a variable gets does not change its result.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .host import HostCell, HostColumn, Moment
from .lanes import (
    Fixed,
    Lanes,
    Mask,
    Series,
    any_lane,
    at_least,
    at_most,
    kernel,
    lanes,
    large_kernel,
    multiply_add,
    where,
)

Row: TypeAlias = tuple[int, int, int, int, int]
_ROW = 5


class Tracers(NamedTuple):
    """The slots of the cell record that transport changes, in rows of `_ROW`."""

    advected: Fixed[NDArray[np.int64]]
    only_mixed: Fixed[NDArray[np.int64]]
    signed: Fixed[NDArray[np.bool_]]  # by slot: whether the variable may be negative


def in_rows(slots: list[int]) -> NDArray[np.int64]:
    """The last slot is repeated to fill the last row."""
    filled = [*slots, *slots[-1:] * (-len(slots) % _ROW)]
    return np.array(filled, dtype=np.int64).reshape(-1, _ROW)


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


@kernel
def overdrawn(water: HostCell, negative: Mask, lost: Lanes, signed: bool) -> Mask:
    """A variable that may be negative is overdrawn only if the cell loses more than it holds."""
    return negative & (lost > thickness_before(water)) if signed else negative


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
    layers: Series[HostCell],
    column: HostColumn,
    tracers: Tracers,
    slot: int,
    travel: Lanes,
    now: Moment,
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
            negative = overdrawn(water, content < 0.0, lost, tracers.signed[slot])
            note_overdraft(water, column, negative, k, slot, lost, now.step)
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
def sink_down(layers: Series[HostCell], row: Row, travel: HostCell) -> None:
    """With no flow, and speeds that are downward and safe."""
    (a, b, c, d, e), none = row, lanes(0.0)
    v = w = x = y = z = (none, none)
    far = travel[a], travel[b], travel[c], travel[d], travel[e]
    for k in range(len(layers)):
        water = layers[k]
        if k + 1 == len(layers):
            far = none, none, none, none, none
        v, w, x = sunk(water, a, far[0], v), sunk(water, b, far[1], w), sunk(water, c, far[2], x)
        y, z = sunk(water, d, far[3], y), sunk(water, e, far[4], z)
        water[a], water[b], water[c], water[d], water[e] = v[0], w[0], x[0], y[0], z[0]


@kernel
def mixed(water: HostCell, slot: int, above: Lanes) -> Lanes:
    return multiply_add(water.from_above, above, water.from_itself * water[slot])


@kernel
def mix_down(layers: Series[HostCell], row: Row) -> None:
    """With no flow and no sinking."""
    a, b, c, d, e = row
    v = w = x = y = z = lanes(0.0)
    for k in range(len(layers)):
        water = layers[k]
        v, w, x = mixed(water, a, v), mixed(water, b, w), mixed(water, c, x)
        y, z = mixed(water, d, y), mixed(water, e, z)
        water[a], water[b], water[c], water[d], water[e] = v, w, x, y, z


@kernel
def solved(water: HostCell, slot: int, below: Lanes) -> Lanes:
    return multiply_add(water.from_below, below, water[slot])


@kernel
def sweep_up(layers: Series[HostCell], row: Row) -> None:
    (a, b, c, d, e), water = row, layers[-1]
    v, w, x, y, z = water[a], water[b], water[c], water[d], water[e]
    for k in range(len(layers) - 2, -1, -1):
        water = layers[k]
        v, w, x = solved(water, a, v), solved(water, b, w), solved(water, c, x)
        y, z = solved(water, d, y), solved(water, e, z)
        water[a], water[b], water[c], water[d], water[e] = v, w, x, y, z


@kernel
def row_of(slots: NDArray[np.int64], n: int) -> Row:
    return slots[n, 0], slots[n, 1], slots[n, 2], slots[n, 3], slots[n, 4]


@kernel
def transport(
    layers: Series[HostCell],
    column: HostColumn,
    tracers: Tracers,
    travel: HostCell,
    flows: bool,
    now: Moment,
) -> None:
    for n in range(len(tracers.only_mixed)):
        row = row_of(tracers.only_mixed, n)
        mix_down(layers, row)
        sweep_up(layers, row)
    for n in range(len(tracers.advected)):
        row = row_of(tracers.advected, n)
        least = most = travel[row[0]]
        for place in range(1, _ROW):
            far = travel[tracers.advected[n, place]]
            least, most = at_most(least, far), at_least(most, far)
        if flows or any_lane((least < 0.0) | (most > 0.99 * column.thinnest_before)):
            for place in range(_ROW):
                slot = tracers.advected[n, place]
                if place == 0 or slot != tracers.advected[n, place - 1]:
                    advect_down(layers, column, tracers, slot, travel[slot], now)
        else:
            sink_down(layers, row, travel)
        sweep_up(layers, row)
