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
    store,
    where,
)
from .transport import note_overdraft, thickness_before

FROM_RIVERS, ENTERED, LEFT = range(3)
"""The cell records of a column's ledger, which sum concentration times m of water."""


class Links(NamedTuple):
    """How positions find each other in the stash. Sides are west, east, south and north."""

    slots: NDArray[np.int64]  # of the variables that move; those that sink come last
    floating: int  # how many do not sink
    wide: bool  # whether lanes are columns
    home: NDArray[np.int64]  # (position,): its offset
    neighbours: NDArray[np.float64]  # (position, side, lane or 1): their offsets
    neighbour_layers: NDArray[np.float64]  # likewise; 0 where there is none
    ready: NDArray[np.int64]  # (position,): the last position that must be stashed before it moves
    gain: NDArray[np.float64]  # (variable * lane): scratch space, zero between cells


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
    extra: Lanes  # from the other neighbour
    outside: Lanes  # net, where there is no neighbour
    lost: Lanes  # all outflows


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
def enter_in_ledger(ledger: Series[HostCell], slot: int, amount: Lanes) -> None:
    ledger[ENTERED][slot] += at_least(amount, 0.0)
    ledger[LEFT][slot] -= at_most(amount, 0.0)


@kernel
def along_axis(
    stash: NDArray[np.float64], links: Links, position: int, k: int, flows: Sideways, axis: int
) -> Crossing:
    """What flows do to a cell through its west and east faces, or its south and north ones.

    One neighbour is returned. Where both flow in, what the other brings is added to `links.gain`.
    """
    field, count = flows.northward if axis else flows.eastward, len(links.slots)
    first, second = value_at(field, k), -value_at(field, k + len(field.before) // 2)
    theirs, places = links.neighbour_layers[position], links.neighbours[position]
    has_first, has_second = entry(theirs, 2 * axis) > k, entry(theirs, 2 * axis + 1) > k
    # Members share their flows, so when they fill the lanes all choose the same neighbour.
    takes_first = has_first & (first > 0.0)
    first, second = first * flows.metres_per_flow, second * flows.metres_per_flow
    from_second = where(has_second, at_least(second, 0.0), 0.0)
    extra = where(takes_first, from_second, 0.0)
    if any_lane(extra > 0.0):
        for t in range(count):
            value = gather(stash, (k * count + t) * WIDTH, entry(places, 2 * axis + 1), links.wide)
            store(links.gain, t * WIDTH, multiply_add(extra, value, load(links.gain, t * WIDTH)))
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
def vertical_flows(
    layers: Series[HostCell], column: HostColumn, k: int, travel: Lanes
) -> tuple[Lanes, Lanes]:
    """Down through the top and the floor, for a variable that sinks this far."""
    top = travel - layers[k].rise if k > 0 else -layers[k].rise
    if k + 1 < len(layers):
        return top, travel - layers[k + 1].rise
    return top, where(column.open_ocean > 0.0, travel, 0.0) - column.bed_rise


@kernel
def weights(staying: Lanes, flows: tuple[Lanes, Lanes]) -> tuple[Lanes, Lanes, Lanes]:
    """Of the layer above, the layer itself and the one below."""
    top, floor = flows
    own = staying + at_most(top, 0.0) - at_least(floor, 0.0)
    return at_least(top, 0.0), own, at_least(-floor, 0.0)


@large_kernel
def find_overdrafts(
    layers: Series[HostCell],
    column: HostColumn,
    travel: HostCell,
    slots: NDArray[np.int64],
    k: int,
    lost_sideways: Lanes,
    step: int,
) -> None:
    water, over = layers[k], layers[max(k - 1, 0)]
    for slot in slots:
        top, floor = vertical_flows(layers, column, k, travel[slot])
        lost = lost_sideways - at_most(top, 0.0) + at_least(floor, 0.0)
        negative = water[slot] < water.from_above * over[slot]
        note_overdraft(water, column, negative, k, slot, lost, step)


@kernel
def advect_and_mix(
    layers: Series[HostCell],
    column: HostColumn,
    ledger: Series[HostCell],
    travel: HostCell,
    stash: NDArray[np.float64],
    links: Links,
    position: int,
    flows: Sideways,
    keep_uniform: bool,
    now: Moment,
) -> None:
    slots, gain, bottom = links.slots, links.gain, len(layers) - 1
    count, row = len(slots), len(slots) * WIDTH
    for k in range(len(layers)):
        water, over = layers[k], layers[max(k - 1, 0)]
        x = along_axis(stash, links, position, k, flows, 0)
        y = along_axis(stash, links, position, k, flows, 1)
        top, floor = vertical_flows(layers, column, k, lanes(0.0))
        held, net, outside = thickness_before(water), x.net + y.net, x.outside + y.outside
        if keep_uniform:  # O3
            balanced = water.dz - net - top + floor
            outside, held = outside + (balanced - held), balanced
        staying = held + net - ((x.inflow + x.extra) + (y.inflow + y.extra))

        # Beyond the surface and the bed, water has the cell's own concentration.
        here = links.home[position] + k * row
        above, below = here - row * (k > 0), here + row * (k < bottom)
        per_pivot, eliminated, lowest = water.per_pivot, water.from_above, lanes(0.0)
        a, b, c = weights(staying, (top, floor))
        for t in range(count):
            slot, at = slots[t], t * WIDTH
            if t >= links.floating:
                a, b, c = weights(staying, vertical_flows(layers, column, k, travel[slot]))
            content = load(gain, at) + x.inflow * gather(stash, k * row + at, x.place, links.wide)
            content += y.inflow * gather(stash, k * row + at, y.place, links.wide)
            content += a * load(stash, above + at)
            content += c * load(stash, below + at)
            content += b * load(stash, here + at)
            lowest = at_most(lowest, content)
            water[slot] = multiply_add(eliminated, over[slot], per_pivot * content)
        if any_lane(x.extra + y.extra > 0.0):
            for t in range(count):
                store(gain, t * WIDTH, 0.0)
        if any_lane(lowest < 0.0):
            find_overdrafts(layers, column, travel, slots, k, x.lost + y.lost, now.step)

        outside += top if k == 0 else 0.0
        on_bed = k == bottom and any_lane((floor != 0.0) | (column.open_ocean > 0.0))
        if on_bed or any_lane(outside != 0.0):
            for t in range(count):
                through_bed = vertical_flows(layers, column, k, travel[slots[t]])[1]
                unlinked = outside - through_bed if k == bottom else outside
                enter_in_ledger(ledger, slots[t], unlinked * load(stash, here + t * WIDTH))
    for k in range(bottom - 1, -1, -1):
        water, under, from_below = layers[k], layers[k + 1], layers[k].from_below
        for t in range(count):
            water[slots[t]] = multiply_add(from_below, under[slots[t]], water[slots[t]])
