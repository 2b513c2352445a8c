"""The water that a grid's flows bring to a cell and take from it, as it is compiled.

Flows are in m per step: volumes over the column's area.
"""

from typing import NamedTuple

from ..case.interpolation import Profile, value_at
from ..column.shared_forcing import StepValues, shared_value
from ..column.transport import Faces, faces, thickness_before
from ..declaration.host import HostCell, HostColumn
from ..lanes import Lanes, Series, at_least, at_most, entry, kernel, where
from .links import Neighbours


class Sideways(NamedTuple):
    """The horizontal flows of one position in one step."""

    eastward: Profile
    northward: Profile
    metres_per_flow: Lanes
    shared: StepValues
    keep_uniform: bool
    uniform_without_flows: bool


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
def along_axis(k: int, flows: Sideways, around: Neighbours, axis: int) -> Crossing:
    """What flows do to a cell through its west and east faces, or its south and north ones."""
    field = flows.northward if axis else flows.eastward
    first, second = value_at(field, k), -value_at(field, k + len(field.before) // 2)
    theirs = around.layers
    has_first, has_second = entry(theirs, 2 * axis) > k, entry(theirs, 2 * axis + 1) > k
    # Members share their flows, so when they fill the lanes all choose the same neighbour.
    takes_first, places = has_first & (first > 0.0), around.y if axis else around.x
    # With no inflow it is the cell itself, since what lies below a neighbour's bed may be NaN.
    place = where(
        takes_first, places[0], where(has_second & (second > 0.0), places[1], around.own_offset)
    )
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
def shared_balance(shared: StepValues, k: int, b: Balance) -> Balance:
    x, y = b.x, b.y
    inflow, place = shared_value(shared, k, 0, x.inflow), shared_value(shared, k, 1, x.place)
    x = Crossing(inflow, place, x.net, shared_value(shared, k, 2, x.extra), x.outside, x.lost)
    inflow, place = shared_value(shared, k, 3, y.inflow), shared_value(shared, k, 4, y.place)
    y = Crossing(inflow, place, y.net, shared_value(shared, k, 5, y.extra), y.outside, y.lost)
    held, staying = shared_value(shared, k, 6, b.held), shared_value(shared, k, 7, b.staying)
    outside, lost = shared_value(shared, k, 8, b.outside), shared_value(shared, k, 9, b.lost)
    return Balance(x, y, held, staying, outside, lost)


@kernel
def balance(
    water: HostCell, k: int, cell: Faces, x: Crossing, y: Crossing, flows: Sideways
) -> Balance:
    held, net, outside = thickness_before(water), x.net + y.net, x.outside + y.outside
    if flows.keep_uniform:
        applies = (flows.metres_per_flow > 0.0) | flows.uniform_without_flows
        balanced = where(applies, water.dz - net - cell.top + cell.floor, held)
        outside, held = outside + (balanced - held), balanced
    staying = held + net - ((x.inflow + x.extra) + (y.inflow + y.extra))
    outside += cell.top if k == 0 else 0.0
    return Balance(x, y, held, staying, outside, x.lost + y.lost)


@kernel
def water_balance(
    layers: Series[HostCell], column: HostColumn, k: int, flows: Sideways, around: Neighbours
) -> Balance:
    x, y = along_axis(k, flows, around, 0), along_axis(k, flows, around, 1)
    found = balance(layers[k], k, faces(layers, column, k), x, y, flows)
    return shared_balance(flows.shared, k, found)
