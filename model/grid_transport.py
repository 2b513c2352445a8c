"""Transport on a grid: upwind advection through six faces at once, then implicit vertical mixing.

Advection needs its neighbours' values from before they move. Each column therefore copies its
variables to the *stash*, a flat array with axes (place, layer, variable, lane), and is moved once
its neighbours have done so too. Flows are in m per step: volumes over the column's area.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .case.interpolation import Profile, value_at
from .host import HostCell, HostColumn, Moment
from .lanes import (
    WIDTH,
    Fixed,
    Lanes,
    Series,
    any_lane,
    at_least,
    at_most,
    entry,
    gather,
    gather_from,
    kernel,
    lanes,
    load,
    prefetch,
    seldom,
    store,
    unrolled,
    where,
)
from .transport import Faces, Weights, downward, faces, find_overdrafts, thickness_before, weights


class Links(NamedTuple):
    """How positions find each other in the stash. Sides are west, east, south and north."""

    slots: Fixed[NDArray[np.int64]]  # of the variables that move
    new_speed: Fixed[NDArray[np.bool_]]  # for each, whether it may sink unlike the one before
    signed: Fixed[NDArray[np.bool_]]  # by slot: whether the variable may be negative
    wide: Fixed[bool]  # whether lanes are columns
    home: NDArray[np.int64]  # (position,): its offset
    neighbours: NDArray[np.float64]  # (position, side, lane or 1): their offsets
    neighbour_layers: NDArray[np.float64]  # likewise; 0 where there is none
    sources: NDArray[np.int64]  # (position, 7): the packs that hold them, 3 along x; -1 if too many
    ready: NDArray[np.int64]  # (position,): the last position that must be stashed before it moves


class Sideways(NamedTuple):
    """The horizontal flows of one position in one step."""

    eastward: Profile
    northward: Profile
    metres_per_flow: Lanes


class Crossing(NamedTuple):
    """The flows through two opposite faces of a cell, in m."""

    inflow: Lanes  # from one neighbour
    place: Lanes  # its offset in the stash
    net: Lanes
    extra: Lanes  # from the other neighbour, where both flow in
    outside: Lanes  # net, where there is no neighbour
    lost: Lanes  # all outflows


class Offsets(NamedTuple):
    """Of a cell's first variable in the stash."""

    layer: int  # within any column
    own: int
    above: int
    below: int
    x_sources: tuple[int, int, int]  # see `Links.sources`
    y_sources: tuple[int, int, int, int]


@kernel
def stash_cell(water: HostCell, stash: NDArray[np.float64], links: Links, offset: int) -> None:
    for t in unrolled(len(links.slots)):
        store(stash, offset + t * WIDTH, water[entry(links.slots, t)])


@kernel
def along_axis(links: Links, position: int, k: int, flows: Sideways, axis: int) -> Crossing:
    """What flows do to a cell through its west and east faces, or its south and north ones."""
    field = flows.northward if axis else flows.eastward
    first, second = value_at(field, k), -value_at(field, k + len(field.before) // 2)
    theirs, places = links.neighbour_layers[position], links.neighbours[position]
    has_first, has_second = entry(theirs, 2 * axis) > k, entry(theirs, 2 * axis + 1) > k
    # Members share their flows, so when they fill the lanes all choose the same neighbour.
    takes_first = has_first & (first > 0.0)
    first, second = first * flows.metres_per_flow, second * flows.metres_per_flow
    from_second = where(has_second, at_least(second, 0.0), 0.0)
    extra = where(takes_first, from_second, 0.0)
    inflow = where(takes_first, first, from_second)
    return Crossing(
        inflow,
        where(takes_first, entry(places, 2 * axis), entry(places, 2 * axis + 1)),
        first + second,
        extra,
        where(has_first, 0.0, first) + where(has_second, 0.0, second),
        -(at_most(first, 0.0) + at_most(second, 0.0)),
    )


@kernel
def sweep_down(
    water: HostCell,
    over: HostCell,
    travel: HostCell,
    stash: NDArray[np.float64],
    links: Links,
    at: Offsets,
    cell: Faces,
    x: Crossing,
    y: Crossing,
    staying: Lanes,
    few_sources: bool,
) -> Lanes:
    """Advect a cell's variables, and eliminate the layer above from their mixing.

    Returns the least weight that any gives its own old value.
    """
    scale, from_above, least = water.per_pivot, water.from_above, lanes(0.0)
    w = Weights(least, least, least)
    for t in unrolled(len(links.slots)):
        slot, row = entry(links.slots, t), t * WIDTH
        if entry(links.new_speed, t):
            w = weights(cell, travel[slot], scale * staying, scale)
            least = at_most(least, w.own)
        if few_sources:
            along_x = gather_from(stash, at.layer + row, x.place, at.x_sources)
            along_y = gather_from(stash, at.layer + row, y.place, at.y_sources)
        else:
            along_x = gather(stash, at.layer + row, x.place, links.wide)
            along_y = gather(stash, at.layer + row, y.place, links.wide)
        value = (scale * x.inflow) * along_x + (scale * y.inflow) * along_y
        value += w.above * load(stash, at.above + row)
        value += w.below * load(stash, at.below + row)
        value += w.own * load(stash, at.own + row)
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
    water: HostCell,
    stash: NDArray[np.float64],
    links: Links,
    at: Offsets,
    inflow: Lanes,
    place: Lanes,
) -> None:
    weight = water.per_pivot * inflow
    for t in range(len(links.slots)):
        value = gather(stash, at.layer + t * WIDTH, place, links.wide)
        water[entry(links.slots, t)] += weight * value


@kernel
def add_carried(
    total: NDArray[np.float64], stash: NDArray[np.float64], own: int, t: int, metres: Lanes
) -> None:
    store(total, t * WIDTH, load(total, t * WIDTH) + metres * load(stash, own + t * WIDTH))


@kernel
def count_crossing(
    total: NDArray[np.float64], stash: NDArray[np.float64], links: Links, own: int, metres: Lanes
) -> None:
    for t in unrolled(len(links.slots)):
        add_carried(total, stash, own, t, metres)
        prefetch(total, 2 * len(total) + t * WIDTH)  # the next position's flow is likely alike


@kernel
def count_crossing_on_bed(
    crossed: NDArray[np.float64],
    stash: NDArray[np.float64],
    links: Links,
    own: int,
    outside: Lanes,
    cell: Faces,
    travel: HostCell,
) -> None:
    inward = outside
    for t in range(len(links.slots)):
        if entry(links.new_speed, t):
            inward = outside - downward(cell, travel[entry(links.slots, t)])[1]
        add_carried(crossed[0], stash, own, t, at_least(inward, 0.0))
        add_carried(crossed[1], stash, own, t, at_least(-inward, 0.0))


@kernel
def advect_and_mix(
    layers: Series[HostCell],
    column: HostColumn,
    crossed: NDArray[np.float64],
    travel: HostCell,
    stash: NDArray[np.float64],
    links: Links,
    position: int,
    flows: Sideways,
    keep_uniform: bool,
    now: Moment,
) -> None:
    """`crossed` sums what enters, and what leaves, through faces with no water cell beyond."""
    bottom, row, places = len(layers) - 1, len(links.slots) * WIDTH, links.neighbours[position]
    s = links.sources[position]
    x_sources, y_sources = (s[0], s[1], s[2]), (s[3], s[4], s[5], s[6])
    for k in range(len(layers)):
        water, cell = layers[k], faces(layers, column, k)
        x, y = along_axis(links, position, k, flows, 0), along_axis(links, position, k, flows, 1)
        held, net, outside = thickness_before(water), x.net + y.net, x.outside + y.outside
        if keep_uniform:  # O3
            balanced = water.dz - net - cell.top + cell.floor
            outside, held = outside + (balanced - held), balanced
        staying = held + net - ((x.inflow + x.extra) + (y.inflow + y.extra))

        # Beyond the surface and the bed, water has the cell's own concentration.
        own, over = links.home[position] + k * row, layers[max(k - 1, 0)]
        above, below = own - row * (k > 0), own + row * (k < bottom)
        at = Offsets(k * row, own, above, below, x_sources, y_sources)
        if links.wide and x_sources[0] >= 0:  # as a constant, so that the loop has no branch
            least = sweep_down(water, over, travel, stash, links, at, cell, x, y, staying, True)
        else:
            least = sweep_down(water, over, travel, stash, links, at, cell, x, y, staying, False)
        if seldom(x.extra > 0.0):
            add_second_inflow(water, stash, links, at, x.extra, entry(places, 1))
        if seldom(y.extra > 0.0):
            add_second_inflow(water, stash, links, at, y.extra, entry(places, 3))
        if seldom(least < 0.0):
            lost = x.lost + y.lost
            find_overdrafts(layers, column, travel, links.slots, links.signed, k, lost, now.step)

        outside += cell.top if k == 0 else 0.0
        if k == bottom and seldom((cell.floor != 0.0) | (cell.floor_open > 0.0)):
            count_crossing_on_bed(crossed, stash, links, own, outside, cell, travel)
            continue
        if any_lane(outside > 0.0):
            count_crossing(crossed[0], stash, links, own, at_least(outside, 0.0))
        if any_lane(outside < 0.0):
            count_crossing(crossed[1], stash, links, own, at_least(-outside, 0.0))
    for k in range(bottom - 1, -1, -1):
        sweep_up(layers[k], layers[k + 1], links)
