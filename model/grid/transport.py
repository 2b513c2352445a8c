"""Transport on a grid: upwind advection through six faces at once, then implicit vertical mixing.

Columns move one after another, in place, but need their neighbours' values from before they moved.
So each leaves its old values in a buffer, laid out like the cells, until the last of its neighbours
has moved. Beyond the surface and the bed, water is like the cell's.
"""

from typing import NamedTuple

from ..column.transport import Weights, downward, faces, find_overdrafts, weights
from ..declaration.host import HostCell, HostColumn, Moment
from ..lanes import (
    Lanes,
    Mask,
    Series,
    any_lane,
    any_lane_rarely,
    at_least,
    at_most,
    entry,
    kernel,
    lane_count,
    lanes,
    load,
    slice_from,
    store,
    unrolled,
    where,
)
from .boundary_fluxes import ColumnFluxes, count_crossing, count_crossing_on_bed
from .flows import Balance, Sideways, water_balance
from .links import Inflow, Links, Neighbours, add_inflow, collect, side_inflow


class MovingColumn(NamedTuple):
    layers: Series[HostCell]
    column: HostColumn
    travel: HostCell  # m that each variable sinks in the step
    links: Links
    around: Neighbours


@kernel
def inflows(water: HostCell, b: Balance) -> tuple[Inflow, Inflow]:
    scale = water.per_pivot
    return Inflow(scale * b.x.inflow, b.x.place), Inflow(scale * b.y.inflow, b.y.place)


@kernel
def collect_inflows(moving: MovingColumn, k: int, b: Balance) -> None:
    """Fill `links.collected`, with the second inflow along an axis where there is one."""
    layers, _, _, links, around = moving
    layer, scale, (x, y) = k * around.cells[0, 0].size, layers[k].per_pivot, inflows(layers[k], b)
    collect(links, around, layer, x, y)
    if any_lane_rarely(scale * b.x.extra > 0.0):
        add_inflow(links, around, layer, Inflow(scale * b.x.extra, around.x[1]), 0)
    if any_lane_rarely(scale * b.y.extra > 0.0):
        add_inflow(links, around, layer, Inflow(scale * b.y.extra, around.y[1]), 1)


@kernel
def weights_in_layer(moving: MovingColumn, k: int, far: Lanes, staying: Lanes) -> Weights:
    layers, scale = moving.layers, moving.layers[k].per_pivot
    cell = faces(layers, moving.column, k)
    above, below, own = weights(cell, far, scale * staying, scale)
    top, bottom = lanes(float(k)) == 0.0, lanes(float(k + 1)) == len(layers)  # masks: no branches
    own = where(top, own + above, own)
    own = where(bottom, own + below, own)
    return Weights(where(top, 0.0, above), where(bottom, 0.0, below), own)


@kernel
def sweep_down(moving: MovingColumn, k: int, b: Balance, collected: bool) -> None:
    """Advect a cell's variables, and eliminate the layer above from their mixing.

    What flows in from the sides may already have been `collected`.
    """
    layers, _, travel, links, around = moving
    cells, size = around.cells, around.cells[0, 0].size
    layer, higher = k * size, max(k - 1, 0) * size
    water, over = slice_from(cells, around.own + layer), slice_from(cells, around.own + higher)
    under = slice_from(cells, around.own + min(k + 1, len(layers) - 1) * size)
    old, old_over = slice_from(cells, around.old + layer), slice_from(cells, around.old + higher)
    from_above, (x, y) = layers[k].from_above, inflows(layers[k], b)
    w = Weights(lanes(0.0), lanes(0.0), lanes(0.0))
    for t in unrolled(len(links.slots)):
        slot = entry(links.slots, t)
        if entry(links.new_speed, t):
            w = weights_in_layer(moving, k, travel[slot], b.staying)
        at = slot * lane_count()
        here = load(water, at)
        store(old, at, here)
        if collected:
            value = load(links.collected, t * lane_count())
        else:
            value = side_inflow(links, around, layer, at, x, y)
        value += w.above * load(old_over, at)
        value += w.below * load(under, at)
        value += w.own * here
        store(water, at, value + from_above * load(over, at))


@kernel
def sweep_up(layers: Series[HostCell], links: Links) -> None:
    for k in range(len(layers) - 2, -1, -1):
        water, under, from_below = layers[k], layers[k + 1], layers[k].from_below
        for t in unrolled(len(links.slots)):
            slot = entry(links.slots, t)
            water[slot] += from_below * under[slot]


@kernel
def speed_limits(travel: HostCell, links: Links) -> tuple[Lanes, Lanes]:
    """The furthest that any variable rises in a step, as a negative number, and sinks."""
    least = most = lanes(0.0)
    for t in unrolled(len(links.slots)):
        if entry(links.new_speed, t):
            far = travel[entry(links.slots, t)]
            least, most = at_most(least, far), at_least(most, far)
    return least, most


@kernel
def may_overdraw(moving: MovingColumn, k: int, staying: Lanes, limits: tuple[Lanes, Lanes]) -> Mask:
    cell = faces(moving.layers, moving.column, k)
    top, floor = downward(cell, limits[0])[0], downward(cell, limits[1])[1]
    return at_least(floor, 0.0) - at_most(top, 0.0) > 0.99 * staying


@kernel
def count_open_faces(moving: MovingColumn, k: int, outside: Lanes, fluxes: ColumnFluxes) -> None:
    water, cell = moving.layers[k], faces(moving.layers, moving.column, k)
    if k == len(moving.layers) - 1:
        if any_lane_rarely((outside != 0.0) | (cell.floor != 0.0) | (cell.floor_open > 0.0)):
            count_crossing_on_bed(fluxes, water, outside, cell, moving.travel)
    elif any_lane(outside != 0.0):
        count_crossing(fluxes, water, outside)


@kernel
def advect_and_mix(
    moving: MovingColumn, flows: Sideways, fluxes: ColumnFluxes, now: Moment
) -> None:
    layers, column, travel, links, around = moving
    limits = speed_limits(travel, links)
    for k in range(len(layers)):
        b = water_balance(layers, column, k, flows, around)
        count_open_faces(moving, k, b.outside, fluxes)
        # Two calls, each with a constant, so that neither loop has a branch.
        if around.scattered or any_lane_rarely(b.x.extra + b.y.extra > 0.0):
            collect_inflows(moving, k, b)
            sweep_down(moving, k, b, True)
        else:
            sweep_down(moving, k, b, False)
        if any_lane_rarely(may_overdraw(moving, k, b.staying, limits)):
            slots, signed, held, lost = links.slots, links.signed, b.held, b.lost
            find_overdrafts(layers, column, travel, slots, signed, k, held, lost, False, now.step)
    sweep_up(layers, links)
