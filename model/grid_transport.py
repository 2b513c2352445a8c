"""Transport on a grid: upwind advection through six faces at once, then implicit vertical mixing.

Columns move one after another, in place, but need their neighbours' values from before they moved.
So each leaves its old values in the *stash*, which is laid out like the cells, until the last of
its neighbours has moved. Flows are in m per step: volumes over the column's area.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .case.interpolation import Profile, value_at
from .grid_links import Links, Neighbours, collect, in_memory, upstream
from .host import HostCell, HostColumn, Moment
from .lanes import (
    WIDTH,
    Lanes,
    Series,
    any_lane,
    at_least,
    at_most,
    entry,
    gather,
    kernel,
    lanes,
    load,
    prefetch,
    seldom,
    store,
    unrolled,
    where,
)
from .notes import Line, recall
from .transport import Faces, Weights, downward, faces, find_overdrafts, thickness_before, weights


class Sideways(NamedTuple):
    """The horizontal flows of one position in one step."""

    eastward: Profile
    northward: Profile
    metres_per_flow: Lanes
    notes: Line


class Crossing(NamedTuple):
    """The flows through two opposite faces of a cell, in m."""

    inflow: Lanes  # from one neighbour
    place: Lanes  # its offset
    net: Lanes
    extra: Lanes  # from the other neighbour, where both flow in
    outside: Lanes  # net, where there is no neighbour
    lost: Lanes  # all outflows


class Balance(NamedTuple):
    """A cell's water in one step, in m."""

    x: Crossing
    y: Crossing
    held: Lanes  # at the start
    staying: Lanes  # if none passed through its top and floor
    outside: Lanes  # the net inflow from where there is no water cell, except through the bed
    lost: Lanes  # all sideways outflows


@kernel
def along_axis(
    links: Links, turn: int, k: int, flows: Sideways, around: Neighbours, axis: int
) -> Crossing:
    """What flows do to a cell through its west and east faces, or its south and north ones."""
    field = flows.northward if axis else flows.eastward
    first, second = value_at(field, k), -value_at(field, k + len(field.before) // 2)
    theirs = links.neighbour_layers[turn]
    has_first, has_second = entry(theirs, 2 * axis) > k, entry(theirs, 2 * axis + 1) > k
    # Members share their flows, so when they fill the lanes all choose the same neighbour.
    takes_first, places = has_first & (first > 0.0), around.y if axis else around.x
    # With no inflow it is the cell itself, since what lies below a neighbour's bed may be NaN.
    place = where(takes_first, places[0], where(has_second & (second > 0.0), places[1], around.own))
    first, second = first * flows.metres_per_flow, second * flows.metres_per_flow
    from_second = where(has_second, at_least(second, 0.0), 0.0)
    extra = where(takes_first, from_second, 0.0)
    inflow = where(takes_first, first, from_second)
    return Crossing(
        inflow,
        place,
        first + second,
        extra,
        where(has_first, 0.0, first) + where(has_second, 0.0, second),
        -(at_most(first, 0.0) + at_most(second, 0.0)),
    )


@kernel
def recalled(notes: Line, k: int, b: Balance) -> Balance:
    x, y = b.x, b.y
    inflow, place = recall(notes, k, 0, x.inflow), recall(notes, k, 1, x.place)
    x = Crossing(inflow, place, x.net, recall(notes, k, 2, x.extra), x.outside, x.lost)
    inflow, place = recall(notes, k, 3, y.inflow), recall(notes, k, 4, y.place)
    y = Crossing(inflow, place, y.net, recall(notes, k, 5, y.extra), y.outside, y.lost)
    held, staying = recall(notes, k, 6, b.held), recall(notes, k, 7, b.staying)
    outside, lost = recall(notes, k, 8, b.outside), recall(notes, k, 9, b.lost)
    return Balance(x, y, held, staying, outside, lost)


@kernel
def balance(
    water: HostCell, k: int, cell: Faces, x: Crossing, y: Crossing, keep_uniform: bool
) -> Balance:
    held, net, outside = thickness_before(water), x.net + y.net, x.outside + y.outside
    if keep_uniform:  # O3
        balanced = water.dz - net - cell.top + cell.floor
        outside, held = outside + (balanced - held), balanced
    staying = held + net - ((x.inflow + x.extra) + (y.inflow + y.extra))
    outside += cell.top if k == 0 else 0.0
    return Balance(x, y, held, staying, outside, x.lost + y.lost)


@kernel
def sweep_down(
    layers: Series[HostCell],
    old: Series[HostCell],
    k: int,
    travel: HostCell,
    links: Links,
    around: Neighbours,
    cell: Faces,
    x: Crossing,
    y: Crossing,
    staying: Lanes,
    few_sources: bool,
) -> Lanes:
    """Advect a cell's variables, and eliminate the layer above from their mixing.

    Beyond the surface and the bed, water is like the cell's. Returns the least weight that any
    variable gives its own old value.
    """
    water, over, under = layers[k], layers[max(k - 1, 0)], layers[min(k + 1, len(layers) - 1)]
    was, was_over, layer = old[k], old[max(k - 1, 0)], k * around.cells[0, 0].size
    scale, from_above, least = water.per_pivot, water.from_above, lanes(0.0)
    w = Weights(least, least, least)
    places = in_memory(around, x.place), in_memory(around, y.place)
    collected = links.wide and not few_sources
    if collected:
        collect(links, water, was, around.cells, layer, places)
    for t in unrolled(len(links.slots)):
        slot = entry(links.slots, t)
        if entry(links.new_speed, t):
            w = weights(cell, travel[slot], scale * staying, scale)
            least = at_most(least, w.own)
        here = water[slot]
        if not collected:
            was[slot] = here
        along_x, along_y = upstream(links, around, t, layer, places, few_sources)
        value = (scale * x.inflow) * along_x + (scale * y.inflow) * along_y
        value += w.above * was_over[slot]
        value += w.below * under[slot]
        value += w.own * here
        water[slot] = value + from_above * over[slot]
    return least


@kernel
def sweep_up(water: HostCell, under: HostCell, links: Links) -> None:
    from_below = water.from_below
    for t in unrolled(len(links.slots)):
        slot = entry(links.slots, t)
        water[slot] += from_below * under[slot]


@kernel
def add_second_inflow(
    water: HostCell, k: int, links: Links, around: Neighbours, inflow: Lanes, offsets: Lanes
) -> None:
    cells, place = around.cells, in_memory(around, offsets)
    weight, layer = water.per_pivot * inflow, k * cells[0, 0].size
    for t in range(len(links.slots)):
        slot = entry(links.slots, t)
        water[slot] += weight * gather(cells, layer + slot * WIDTH, place, links.wide)


@kernel
def add_carried(total: NDArray[np.float64], t: int, value: Lanes, metres: Lanes) -> None:
    store(total, t * WIDTH, load(total, t * WIDTH) + metres * value)


@kernel
def count_crossing(total: NDArray[np.float64], was: HostCell, links: Links, metres: Lanes) -> None:
    for t in unrolled(len(links.slots)):
        add_carried(total, t, was[entry(links.slots, t)], metres)
        prefetch(total, 2 * len(total) + t * WIDTH)  # the next position's flow is likely alike


@kernel
def count_crossing_on_bed(
    crossed: NDArray[np.float64],
    was: HostCell,
    links: Links,
    outside: Lanes,
    cell: Faces,
    travel: HostCell,
) -> None:
    inward = outside
    for t in range(len(links.slots)):
        slot = entry(links.slots, t)
        if entry(links.new_speed, t):
            inward = outside - downward(cell, travel[slot])[1]
        add_carried(crossed[0], t, was[slot], at_least(inward, 0.0))
        add_carried(crossed[1], t, was[slot], at_least(-inward, 0.0))


@kernel
def advect_and_mix(
    layers: Series[HostCell],
    old: Series[HostCell],
    column: HostColumn,
    crossed: NDArray[np.float64],
    travel: HostCell,
    around: Neighbours,
    links: Links,
    turn: int,
    flows: Sideways,
    keep_uniform: bool,
    now: Moment,
) -> None:
    """`crossed` sums what enters, and what leaves, through faces with no water cell beyond."""
    bottom = len(layers) - 1
    for k in range(len(layers)):
        water, cell = layers[k], faces(layers, column, k)
        x = along_axis(links, turn, k, flows, around, 0)
        y = along_axis(links, turn, k, flows, around, 1)
        found = balance(water, k, cell, x, y, keep_uniform)
        x, y, held, staying, outside, lost = recalled(flows.notes, k, found)

        if around.few_sources:  # as a constant, so that the loop has no branch
            least = sweep_down(layers, old, k, travel, links, around, cell, x, y, staying, True)
        else:
            least = sweep_down(layers, old, k, travel, links, around, cell, x, y, staying, False)
        if seldom(x.extra > 0.0):
            add_second_inflow(water, k, links, around, x.extra, around.x[1])
        if seldom(y.extra > 0.0):
            add_second_inflow(water, k, links, around, y.extra, around.y[1])
        if seldom(least < 0.0):
            slots, signed = links.slots, links.signed
            find_overdrafts(layers, column, travel, slots, signed, k, held, lost, False, now.step)

        if k == bottom and seldom((cell.floor != 0.0) | (cell.floor_open > 0.0)):
            count_crossing_on_bed(crossed, old[k], links, outside, cell, travel)
            continue
        if any_lane(outside > 0.0):
            count_crossing(crossed[0], old[k], links, at_least(outside, 0.0))
        if any_lane(outside < 0.0):
            count_crossing(crossed[1], old[k], links, at_least(-outside, 0.0))
    for k in range(bottom - 1, -1, -1):
        sweep_up(layers[k], layers[k + 1], links)
