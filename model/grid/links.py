"""Where a column of a grid finds its neighbours' old values, as it is compiled."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..lanes import (
    Fixed,
    Lanes,
    entry,
    first_lane,
    gather,
    gather_from,
    kernel,
    lane_count,
    load,
    multiply_add,
    shuffles_quickly,
    slice_from,
    store,
    unrolled,
    where,
)


class Links(NamedTuple):
    """How positions find each other in each visit. Sides are west, east, south and north.

    Offsets count through a group's cells, and go on through the buffer of old values. Where lanes
    are members they count whole positions, so that single precision holds them exactly.
    """

    slots: Fixed[NDArray[np.int64]]  # of the variables that move
    new_speed: Fixed[NDArray[np.bool_]]  # for each, whether it may sink unlike the one before
    signed: Fixed[NDArray[np.bool_]]  # by slot: whether the variable may be negative
    wide: Fixed[bool]  # whether lanes are columns
    place: NDArray[np.int64]  # (visit,): its own in that buffer
    neighbours: NDArray[np.float64]  # (visit, side, lane or 1): the offsets of their old values
    neighbour_layers: NDArray[np.float64]  # likewise; 0 where there is none
    sources: NDArray[np.int64]  # (visit, 7): the packs that hold them, 3 along x; -1 if too many
    collected: NDArray[np.float64]  # (variable * lane,): scratch space for what they bring


class Neighbours(NamedTuple):
    """Where those of one position have their old values, as offsets of `Links`."""

    cells: NDArray[np.float64]
    gap: int  # from the end of the cells to the old values
    own: int
    own_offset: float  # `own`, counted as in `Links`
    old: int  # where its own old values go, with the gap
    x: tuple[Lanes, Lanes]
    y: tuple[Lanes, Lanes]
    layers: NDArray[np.float64]  # as `Links.neighbour_layers`
    scattered: bool  # so that they must be gathered lane by lane
    x_sources: tuple[int, int, int]
    y_sources: tuple[int, int, int, int]


class Inflow(NamedTuple):
    """What comes into a cell along one axis."""

    weight: Lanes
    offsets: Lanes  # of the column that it comes from


@kernel
def in_memory(around: Neighbours, offsets: Lanes) -> Lanes:
    """From the start of the group's cells."""
    return where(offsets >= around.cells.size, offsets + around.gap, offsets)


@kernel
def source(sources: NDArray[np.int64], n: int, end: int, gap: int) -> int:
    return int(sources[n] + gap * (sources[n] >= end))


@kernel
def neighbours(
    links: Links,
    visit: int,
    position: int,
    cells: NDArray[np.float64],
    old_values: NDArray[np.float64],
) -> Neighbours:
    """Offsets past the `end` of the cells must also cross the `gap` to the old values."""
    end, size, sides, s = cells.size, cells[0].size, links.neighbours[visit], links.sources[visit]
    apart = int(np.int64(old_values.ctypes.data) - np.int64(cells.ctypes.data))  # bytes
    gap = apart // cells.itemsize - end
    x, y = (entry(sides, 0), entry(sides, 1)), (entry(sides, 2), entry(sides, 3))
    along_x = source(s, 0, end, gap), source(s, 1, end, gap), source(s, 2, end, gap)
    a, b = source(s, 3, end, gap), source(s, 4, end, gap)
    along_y = a, b, source(s, 5, end, gap), source(s, 6, end, gap)
    scattered = bool(links.wide and not (shuffles_quickly() and s[0] >= 0))
    own_old = end + gap + entry(links.place, visit) * size
    return Neighbours(
        cells,
        gap,
        position * size,
        float(position * size if links.wide else position),
        own_old,
        x,
        y,
        links.neighbour_layers[visit],
        scattered,
        along_x,
        along_y,
    )


@kernel
def upstream(
    links: Links, around: Neighbours, layer: int, at: int, offsets: Lanes, axis: int
) -> Lanes:
    """Old values that are not scattered, in the cell at offset `layer`, and `at` this one in it."""
    cells, (a, b, c), (d, e, f, g) = around.cells, around.x_sources, around.y_sources
    if not links.wide:
        start = int(first_lane(offsets)) * cells[0].size
        return load(slice_from(cells, layer + start + around.gap * (start >= cells.size)), at)
    places = in_memory(around, offsets) + layer
    if axis:
        return gather_from(cells, at, places, (d + layer, e + layer, f + layer, g + layer))
    return gather_from(cells, at, places, (a + layer, b + layer, c + layer))


@kernel
def side_inflow(
    links: Links, around: Neighbours, layer: int, at: int, x: Inflow, y: Inflow
) -> Lanes:
    along_y = y.weight * upstream(links, around, layer, at, y.offsets, 1)
    return multiply_add(x.weight, upstream(links, around, layer, at, x.offsets, 0), along_y)


@kernel
def add_inflow(links: Links, around: Neighbours, layer: int, inflow: Inflow, axis: int) -> None:
    total = links.collected
    for t in range(len(links.slots)):
        at = entry(links.slots, t) * lane_count()
        if around.scattered:
            found = gather(around.cells, layer + at, in_memory(around, inflow.offsets), True)
        else:
            found = upstream(links, around, layer, at, inflow.offsets, axis)
        store(
            total,
            t * lane_count(),
            multiply_add(inflow.weight, found, load(total, t * lane_count())),
        )


@kernel
def collect(links: Links, around: Neighbours, layer: int, x: Inflow, y: Inflow) -> None:
    """Fill `links.collected` with each variable's `side_inflow`."""
    total = links.collected
    if not around.scattered:
        for t in unrolled(len(links.slots)):
            at = entry(links.slots, t) * lane_count()
            store(total, t * lane_count(), side_inflow(links, around, layer, at, x, y))
        return
    # Each axis has a loop of its own, so that every lane's address fits in a register. Written
    # out, they would push a step's code out of the processor's cache of instructions.
    cells, places = around.cells, in_memory(around, y.offsets)
    for t in range(len(links.slots)):
        found = gather(cells, layer + entry(links.slots, t) * lane_count(), places, True)
        store(total, t * lane_count(), y.weight * found)
    places = in_memory(around, x.offsets)
    for t in range(len(links.slots)):
        found = gather(cells, layer + entry(links.slots, t) * lane_count(), places, True)
        store(total, t * lane_count(), multiply_add(x.weight, found, load(total, t * lane_count())))
