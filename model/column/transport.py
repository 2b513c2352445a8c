"""Vertical transport in one column: upwind advection with sinking, then implicit mixing.

Both are done in one sweep down and one back up. A sweep waits on the layer before, so it takes
several variables at a time. `travel` is a cell record used as one number per variable: how far it
sinks in a step, in m. Nothing sinks through the bed. Open-ocean columns, which have none, always
take the grid's time loop.

The three downward sweeps are the same arithmetic with more or fewer zeros left out, so which one
a variable gets does not change its result.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..declaration.host import HostCell, HostColumn, Moment, thickness_before
from ..lanes import (
    Fixed,
    Lanes,
    Mask,
    Series,
    any_lane_rarely,
    at_least,
    at_most,
    entry,
    kernel,
    lane_count,
    lanes,
    large_kernel,
    load,
    multiply_add,
    store,
    unrolled,
    where,
)

Row: TypeAlias = tuple[int, int, int, int, int, int]
_ROW = 6


class Tracers(NamedTuple):
    """The slots of the cell record that transport changes."""

    only_mixed: Fixed[NDArray[np.int64]]  # in rows of `_ROW`
    advected: Fixed[NDArray[np.int64]]  # likewise
    speed_slots: Fixed[NDArray[np.int64]]  # for each of those, the first slot that has its speed
    slots: Fixed[NDArray[np.int64]]  # the advected ones, each once
    new_speed: Fixed[NDArray[np.bool_]]  # for each, whether it may sink unlike the one before
    signed: Fixed[NDArray[np.bool_]]  # by slot: whether the variable may be negative
    old_above: NDArray[np.float64]  # scratch space for the advected values of one cell


class Faces(NamedTuple):
    """A cell's top and floor."""

    top: Lanes  # m of water that flow down through it
    floor: Lanes
    top_open: Lanes  # 1 if matter can sink through it
    floor_open: Lanes


class Weights(NamedTuple):
    """Of the old values in a column that make up a cell's new one, before the sweep back up."""

    above: Lanes
    below: Lanes
    own: Lanes


def in_order(runs: list[list[int]]) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """`slots` and `new_speed`, from lists of slots that share a sinking speed."""
    slots = np.array([slot for run in runs for slot in run], dtype=np.int64)
    return slots, np.isin(slots, [run[0] for run in runs])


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
    water.dz_before, water.per_pivot, water.from_itself = water.dz, per_pivot, water.dz * per_pivot
    water.from_above, water.from_below = above * per_pivot, below * per_pivot
    return below * multiply_add(last[0], last[1], dz), per_pivot


@kernel
def faces(layers: Series[HostCell], column: HostColumn, k: int) -> Faces:
    top = where(k > 0, 1.0, 0.0)
    if k + 1 < len(layers):
        return Faces(-layers[k].rise, -layers[k + 1].rise, top, lanes(1.0))
    return Faces(-layers[k].rise, -column.bed_rise, top, column.open_ocean)


@kernel
def downward(cell: Faces, travel: Lanes) -> tuple[Lanes, Lanes]:
    """Through the top and the floor, for a variable that sinks this far."""
    return cell.top + cell.top_open * travel, cell.floor + cell.floor_open * travel


@kernel
def weights(cell: Faces, travel: Lanes, kept: Lanes, per_pivot: Lanes) -> Weights:
    """`kept` would be the cell's own weight if nothing passed through its top and floor."""
    top, floor = downward(cell, travel)
    own = multiply_add(-per_pivot, at_least(floor, 0.0) - at_most(top, 0.0), kept)
    return Weights(per_pivot * at_least(top, 0.0), -per_pivot * at_most(floor, 0.0), own)


@large_kernel
def find_overdrafts(
    layers: Series[HostCell],
    column: HostColumn,
    travel: HostCell,
    slots: NDArray[np.int64],
    signed: NDArray[np.bool_],
    k: int,
    held: Lanes,
    lost_sideways: Lanes,
    strict: Mask,
    step: int,
) -> None:
    """Remember each member's first negative value, and the step that would have avoided it.

    It counts if the cell loses more water than it `held`; or, where `strict`, whatever its cause.
    """
    water, over = layers[k], layers[max(k - 1, 0)]
    for slot in slots:
        top, floor = downward(faces(layers, column, k), travel[slot])
        lost = lost_sideways - at_most(top, 0.0) + at_least(floor, 0.0)
        first = (water[slot] < water.from_above * over[slot]) & (column.overdrawn_step == 0.0)
        first = first & ((lost > held) | (strict & (not signed[slot])))
        column.overdrawn_step = where(first, step, column.overdrawn_step)
        column.overdrawn_slot = where(first, slot, column.overdrawn_slot)
        column.overdrawn_layer = where(first, k, column.overdrawn_layer)
        column.safe_share_of_step = where(first, held / lost, column.safe_share_of_step)


@kernel
def advect_down(
    layers: Series[HostCell], column: HostColumn, tracers: Tracers, travel: HostCell, now: Moment
) -> None:
    """With any flow and any speed. Beyond the surface and the bed, water is like the cell's."""
    slots, old_above = tracers.slots, tracers.old_above
    for t in range(len(slots)):
        store(old_above, t * lane_count(), layers[0][entry(slots, t)])
    for k in range(len(layers)):
        water, cell, least = layers[k], faces(layers, column, k), lanes(0.0)
        over, under = layers[max(k - 1, 0)], layers[min(k + 1, len(layers) - 1)]
        kept, per_pivot, from_above = water.from_itself, water.per_pivot, water.from_above
        w = Weights(least, least, least)
        for t in unrolled(len(slots)):
            slot = entry(slots, t)
            if entry(tracers.new_speed, t):
                w = weights(cell, travel[slot], kept, per_pivot)
            here = water[slot]
            content = multiply_add(w.above, load(old_above, t * lane_count()), w.own * here)
            content = multiply_add(w.below, under[slot], content)
            water[slot] = multiply_add(from_above, over[slot], content)
            least = at_most(least, content)
            store(old_above, t * lane_count(), here)
        if any_lane_rarely(least < 0.0):
            # Strict with flows, since no budget would tell of a pool that reactions overdrew.
            held, flowing = thickness_before(water), (cell.top != 0.0) | (cell.floor != 0.0)
            signed, none = tracers.signed, lanes(0.0)
            find_overdrafts(layers, column, travel, slots, signed, k, held, none, flowing, now.step)


@kernel
def sink_cell(
    water: HostCell, slot: int, travel: Lanes, on_bed: bool, above: tuple[Lanes, Lanes]
) -> tuple[Lanes, Lanes]:
    """The eliminated value and the old one, from those of the layer above."""
    here, kept = water[slot], water.from_itself
    own = kept if on_bed else multiply_add(-water.per_pivot, travel, kept)
    content = multiply_add(water.per_pivot * travel, above[1], own * here)
    return multiply_add(water.from_above, above[0], content), here


@kernel
def sink_down(layers: Series[HostCell], row: Row, speed_slots: Row, travel: HostCell) -> None:
    """With no flow, and speeds that are downward and safe."""
    (a, b, c, d, e, f), (A, B, C, D, E, F) = row, speed_slots
    far = travel[A], travel[B], travel[C], travel[D], travel[E], travel[F]
    u = v = w = x = y = z = (lanes(0.0), lanes(0.0))
    for k in range(len(layers)):
        water, on_bed = layers[k], k + 1 == len(layers)
        u, v = sink_cell(water, a, far[0], on_bed, u), sink_cell(water, b, far[1], on_bed, v)
        w, x = sink_cell(water, c, far[2], on_bed, w), sink_cell(water, d, far[3], on_bed, x)
        y, z = sink_cell(water, e, far[4], on_bed, y), sink_cell(water, f, far[5], on_bed, z)
        water[a], water[b], water[c] = u[0], v[0], w[0]
        water[d], water[e], water[f] = x[0], y[0], z[0]


@kernel
def mix_cell(water: HostCell, slot: int, above: Lanes) -> Lanes:
    return multiply_add(water.from_above, above, water.from_itself * water[slot])


@kernel
def mix_down(layers: Series[HostCell], row: Row) -> None:
    """With no flow and no sinking."""
    a, b, c, d, e, f = row
    u = v = w = x = y = z = lanes(0.0)
    for k in range(len(layers)):
        water = layers[k]
        u, v, w = mix_cell(water, a, u), mix_cell(water, b, v), mix_cell(water, c, w)
        x, y, z = mix_cell(water, d, x), mix_cell(water, e, y), mix_cell(water, f, z)
        water[a], water[b], water[c], water[d], water[e], water[f] = u, v, w, x, y, z


@kernel
def solve_cell(water: HostCell, slot: int, below: Lanes) -> Lanes:
    return multiply_add(water.from_below, below, water[slot])


@kernel
def sweep_up(layers: Series[HostCell], row: Row) -> None:
    (a, b, c, d, e, f), water = row, layers[-1]
    u, v, w, x, y, z = water[a], water[b], water[c], water[d], water[e], water[f]
    for k in range(len(layers) - 2, -1, -1):
        water = layers[k]
        u, v, w = solve_cell(water, a, u), solve_cell(water, b, v), solve_cell(water, c, w)
        x, y, z = solve_cell(water, d, x), solve_cell(water, e, y), solve_cell(water, f, z)
        water[a], water[b], water[c], water[d], water[e], water[f] = u, v, w, x, y, z


@kernel
def row_of(slots: NDArray[np.int64], n: int) -> Row:
    return slots[n, 0], slots[n, 1], slots[n, 2], slots[n, 3], slots[n, 4], slots[n, 5]


@kernel
def transport(
    layers: Series[HostCell],
    column: HostColumn,
    tracers: Tracers,
    travel: HostCell,
    flows: bool,
    now: Moment,
) -> None:
    for n in unrolled(len(tracers.only_mixed)):
        row = row_of(tracers.only_mixed, n)
        mix_down(layers, row)
        sweep_up(layers, row)
    least = most = lanes(0.0)
    for t in unrolled(len(tracers.slots)):
        if entry(tracers.new_speed, t):
            far = travel[entry(tracers.slots, t)]
            least, most = at_most(least, far), at_least(most, far)
    only_sinking = not (
        flows or any_lane_rarely((least < 0.0) | (most > 0.99 * column.thinnest_before))
    )
    if not only_sinking:
        advect_down(layers, column, tracers, travel, now)
    for n in unrolled(len(tracers.advected)):
        row = row_of(tracers.advected, n)
        if only_sinking:
            sink_down(layers, row, row_of(tracers.speed_slots, n), travel)
        sweep_up(layers, row)
