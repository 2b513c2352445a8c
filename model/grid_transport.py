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
    Lanes,
    Series,
    any_lane,
    at_least,
    at_most,
    entry,
    gather,
    kernel,
    lanes,
    large_kernel,
    load,
    multiply_add,
    seldom,
    store,
    where,
)
from .transport import note_overdraft, overdrawn, thickness_before


class Links(NamedTuple):
    """How positions find each other in the stash. Sides are west, east, south and north."""

    slots: NDArray[np.int64]  # of the variables that move
    signed: NDArray[np.bool_]  # by slot: whether the variable may be negative
    runs: NDArray[np.int64]  # where each run of variables with one speed begins, and the last ends
    wide: bool  # whether lanes are columns
    home: NDArray[np.int64]  # (position,): its offset
    neighbours: NDArray[np.float64]  # (position, side, lane or 1): their offsets
    neighbour_layers: NDArray[np.float64]  # likewise; 0 where there is none
    ready: NDArray[np.int64]  # (position,): the last position that must be stashed before it moves
    swept: NDArray[np.float64]  # scratch space: a row of zeros, then one column as in the stash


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


class Faces(NamedTuple):
    """A cell's top and floor."""

    top: Lanes  # m of water that flow down through it
    floor: Lanes
    top_open: Lanes  # 1 if matter can sink through it
    floor_open: Lanes


class Weights(NamedTuple):
    """Of the values that make up a cell's new one, before the sweep back up."""

    own: Lanes
    above: Lanes
    below: Lanes
    x: Lanes
    y: Lanes
    eliminated: Lanes  # the new value above


class Offsets(NamedTuple):
    """Of a cell's first variable."""

    layer: int  # within any column of the stash
    swept: int
    own: int  # this and the rest are in the stash
    above: int
    below: int
    x: Lanes  # the upstream columns
    y: Lanes


@kernel
def put_in_stash(
    layers: Series[HostCell], stash: NDArray[np.float64], links: Links, position: int
) -> None:
    offset, slots = links.home[position], links.slots
    for k in range(len(layers)):
        water = layers[k]
        for t in range(len(slots)):
            store(stash, offset, water[slots[t]])
            offset += WIDTH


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
def sweep_cell(
    stash: NDArray[np.float64], links: Links, run: int, at: Offsets, w: Weights, wide: bool
) -> None:
    """Advect one run of variables, and eliminate the layer above from their mixing."""
    t, end = entry(links.runs, run) * WIDTH, entry(links.runs, run + 1) * WIDTH
    while t != end:
        value = w.x * gather(stash, at.layer + t, at.x, wide)
        value += w.y * gather(stash, at.layer + t, at.y, wide)
        value += w.above * load(stash, at.above + t)
        value += w.below * load(stash, at.below + t)
        value += w.own * load(stash, at.own + t)
        value += w.eliminated * load(links.swept, at.layer + t)
        store(links.swept, at.swept + t, value)
        t += WIDTH


@kernel
def add_second_inflow(
    stash: NDArray[np.float64], links: Links, at: Offsets, weight: Lanes, place: Lanes
) -> None:
    for t in range(0, len(links.slots) * WIDTH, WIDTH):
        value = gather(stash, at.layer + t, place, links.wide)
        store(links.swept, at.swept + t, load(links.swept, at.swept + t) + weight * value)


@kernel
def count_crossing(
    crossed: NDArray[np.float64],
    stash: NDArray[np.float64],
    links: Links,
    run: int,
    own: int,
    metres: Lanes,
) -> None:
    """Add what this much water carries of one run of variables."""
    if any_lane(metres > 0.0):
        t, end = entry(links.runs, run) * WIDTH, entry(links.runs, run + 1) * WIDTH
        while t != end:
            store(crossed, t, load(crossed, t) + metres * load(stash, own + t))
            t += WIDTH


@large_kernel
def find_overdrafts(
    layers: Series[HostCell],
    column: HostColumn,
    travel: HostCell,
    slots: NDArray[np.int64],
    signed: NDArray[np.bool_],
    swept: NDArray[np.float64],
    k: int,
    lost_sideways: Lanes,
    step: int,
) -> None:
    water, row = layers[k], len(slots) * WIDTH
    for t in range(len(slots)):
        top, floor = downward(faces(layers, column, k), travel[slots[t]])
        lost = lost_sideways - at_most(top, 0.0) + at_least(floor, 0.0)
        over, own = load(swept, k * row + t * WIDTH), load(swept, k * row + row + t * WIDTH)
        negative = overdrawn(water, own < water.from_above * over, lost, signed[slots[t]])
        note_overdraft(water, column, negative, k, slots[t], lost, step)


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
    slots, swept, bottom = links.slots, links.swept, len(layers) - 1
    row, places = len(slots) * WIDTH, links.neighbours[position]
    for k in range(len(layers)):
        water, cell = layers[k], faces(layers, column, k)
        x, y = along_axis(links, position, k, flows, 0), along_axis(links, position, k, flows, 1)
        held, net, outside = thickness_before(water), x.net + y.net, x.outside + y.outside
        if keep_uniform:  # O3
            balanced = water.dz - net - cell.top + cell.floor
            outside, held = outside + (balanced - held), balanced
        staying = held + net - ((x.inflow + x.extra) + (y.inflow + y.extra))

        # Beyond the surface and the bed, water has the cell's own concentration.
        own, scale, least = links.home[position] + k * row, water.per_pivot, lanes(0.0)
        above, below = own - row * (k > 0), own + row * (k < bottom)
        at = Offsets(k * row, k * row + row, own, above, below, x.place, y.place)
        for run in range(len(links.runs) - 1):
            top, floor = downward(cell, travel[entry(slots, entry(links.runs, run))])
            w = Weights(
                scale * (staying + at_most(top, 0.0) - at_least(floor, 0.0)),
                scale * at_least(top, 0.0),
                -scale * at_most(floor, 0.0),
                scale * x.inflow,
                scale * y.inflow,
                water.from_above,
            )
            least = at_most(least, w.own)
            if links.wide:  # as a constant, so that the loop has no branch
                sweep_cell(stash, links, run, at, w, True)
            else:
                sweep_cell(stash, links, run, at, w, False)
        if seldom(x.extra > 0.0):
            add_second_inflow(stash, links, at, scale * x.extra, entry(places, 1))
        if seldom(y.extra > 0.0):
            add_second_inflow(stash, links, at, scale * y.extra, entry(places, 3))
        if seldom(least < 0.0):
            lost = x.lost + y.lost
            find_overdrafts(layers, column, travel, slots, links.signed, swept, k, lost, now.step)

        outside += cell.top if k == 0 else 0.0
        on_bed = k == bottom and any_lane((cell.floor != 0.0) | (cell.floor_open > 0.0))
        if on_bed or any_lane(outside != 0.0):
            for run in range(len(links.runs) - 1):
                through_bed = downward(cell, travel[entry(slots, entry(links.runs, run))])[1]
                inward = outside - through_bed if k == bottom else outside
                count_crossing(crossed[0], stash, links, run, own, at_least(inward, 0.0))
                count_crossing(crossed[1], stash, links, run, own, at_least(-inward, 0.0))
    for t in range(len(slots)):
        layers[bottom][slots[t]] = load(swept, bottom * row + row + t * WIDTH)
    for k in range(bottom - 1, -1, -1):
        water, under, from_below = layers[k], layers[k + 1], layers[k].from_below
        for t in range(len(slots)):
            eliminated = load(swept, k * row + row + t * WIDTH)
            water[slots[t]] = multiply_add(from_below, under[slots[t]], eliminated)
