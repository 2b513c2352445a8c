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
    home: NDArray[np.int64]  # (position,): its offset
    neighbours: NDArray[np.int64]  # (position, side, lane or 1): their offsets
    neighbour_layers: NDArray[np.float64]  # likewise; 0 where there is none
    ready: NDArray[np.int64]  # (position,): the last position that must be stashed before it moves
    gain: NDArray[np.float64]  # (variable * lane): scratch space, zero between cells


class Sideways(NamedTuple):
    """The horizontal flows of one position in one step."""

    eastward: Profile
    northward: Profile
    metres_per_flow: Lanes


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
def take_from_sides(
    stash: NDArray[np.float64], links: Links, position: int, k: int, flows: Sideways
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Sum what neighbours bring in `links.gain`.

    Returns sums of flows: net, in from neighbours, net from where there is none, and out.
    """
    count, km = len(links.slots), len(flows.eastward.before) // 2
    net = brought = outside = lost = lanes(0.0)
    for side in range(4):
        face = k + km * (side % 2)
        flow = value_at(flows.eastward, face) if side < 2 else value_at(flows.northward, face)
        inflow = flow * flows.metres_per_flow * (1.0 - 2.0 * (side % 2))
        linked = entry(links.neighbour_layers[position], side) > k
        net, lost = net + inflow, lost - at_most(inflow, 0.0)
        outside += where(linked, 0.0, inflow)
        arriving = where(linked, at_least(inflow, 0.0), 0.0)
        brought += arriving
        if any_lane(arriving > 0.0):
            places = links.neighbours[position, side]
            for t in range(count):
                theirs = gather(stash, (k * count + t) * WIDTH, places)
                store(
                    links.gain,
                    t * WIDTH,
                    multiply_add(arriving, theirs, load(links.gain, t * WIDTH)),
                )
    return net, brought, outside, lost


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
        net, brought, outside, lost = take_from_sides(stash, links, position, k, flows)
        # Both are positive downward.
        entering = -water.rise
        leaving = -(layers[k + 1].rise if k < bottom else column.bed_rise)
        held = thickness_before(water)
        if keep_uniform:  # O3
            balanced = water.dz - net - entering + leaving
            outside, held = outside + (balanced - held), balanced
        staying = held + net - brought

        here = links.home[position] + k * row
        above, below = here - row * (k > 0), here + row * (k < bottom)
        per_pivot, eliminated = water.per_pivot, water.from_above
        top, floor = entering, leaving
        from_above, from_below = at_least(top, 0.0), at_least(-floor, 0.0)
        own = staying + at_most(top, 0.0) - at_least(floor, 0.0)
        # Beyond the surface and the bed, water has the cell's own concentration.
        outside += entering if k == 0 else 0.0
        unlinked = outside - (floor if k == bottom else 0.0)
        is_open = any_lane(unlinked != 0.0)
        for t in range(count):
            slot, at = slots[t], t * WIDTH
            if t >= links.floating:
                top = entering + travel[slot] if k > 0 else entering
                floor = leaving + travel[slot]
                if k == bottom:
                    floor = where(column.open_ocean > 0.0, floor, leaving)
                    unlinked = outside - floor
                    is_open = any_lane(unlinked != 0.0)
                from_above, from_below = at_least(top, 0.0), at_least(-floor, 0.0)
                own = staying + at_most(top, 0.0) - at_least(floor, 0.0)
            value = load(stash, here + at)
            content = multiply_add(from_above, load(stash, above + at), load(gain, at))
            content = multiply_add(
                own, value, multiply_add(from_below, load(stash, below + at), content)
            )
            store(gain, at, 0.0)
            if any_lane(content < 0.0):
                outflows = lost - at_most(top, 0.0) + at_least(floor, 0.0)
                note_overdraft(water, column, content < 0.0, k, slot, outflows, now.step)
            if is_open:
                enter_in_ledger(ledger, slot, unlinked * value)
            water[slot] = multiply_add(eliminated, over[slot], per_pivot * content)
    for k in range(bottom - 1, -1, -1):
        water, under, from_below = layers[k], layers[k + 1], layers[k].from_below
        for t in range(count):
            water[slots[t]] = multiply_add(from_below, under[slots[t]], water[slots[t]])
