"""Where a column of a grid finds its neighbours' old values, as it is compiled."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .host import HostCell
from .lanes import (
    WIDTH,
    Fixed,
    Lanes,
    entry,
    gather,
    gather_from,
    kernel,
    load,
    shuffles_quickly,
    store,
    unrolled,
    where,
)


class Links(NamedTuple):
    """How positions find each other in each turn of a sweep. Sides are west, east, south and north.

    Offsets count through a group's cells, and go on through the stash.
    """

    slots: Fixed[NDArray[np.int64]]  # of the variables that move
    new_speed: Fixed[NDArray[np.bool_]]  # for each, whether it may sink unlike the one before
    signed: Fixed[NDArray[np.bool_]]  # by slot: whether the variable may be negative
    wide: Fixed[bool]  # whether lanes are columns
    place: NDArray[np.int64]  # (turn,): its own in the stash
    neighbours: NDArray[np.float64]  # (turn, side, lane or 1): the offsets of their old values
    neighbour_layers: NDArray[np.float64]  # likewise; 0 where there is none
    sources: NDArray[np.int64]  # (turn, 7): the packs that hold them, 3 along x; -1 if too many
    collected: NDArray[np.float64]  # (axis, variable * lane): scratch space for one layer of them


class Neighbours(NamedTuple):
    """Where those of one position have their old values, as offsets of `Links`."""

    cells: NDArray[np.float64]
    gap: int  # from the end of the cells to the stash
    own: float
    x: tuple[Lanes, Lanes]
    y: tuple[Lanes, Lanes]
    few_sources: bool
    x_sources: tuple[int, int, int]
    y_sources: tuple[int, int, int, int]


@kernel
def in_memory(around: Neighbours, offsets: Lanes) -> Lanes:
    """From the start of the group's cells."""
    return where(offsets >= around.cells.size, offsets + around.gap, offsets)


@kernel
def source(sources: NDArray[np.int64], n: int, end: int, gap: int) -> int:
    return int(sources[n] + gap * (sources[n] >= end))


@kernel
def neighbours(
    links: Links, turn: int, position: int, cells: NDArray[np.float64], stash: NDArray[np.float64]
) -> Neighbours:
    """Offsets past the `end` of the cells must also cross the `gap` from there to the stash."""
    end, sides, s = cells.size, links.neighbours[turn], links.sources[turn]
    gap = int(np.int64(stash.ctypes.data) - np.int64(cells.ctypes.data)) // cells.itemsize - end
    x, y = (entry(sides, 0), entry(sides, 1)), (entry(sides, 2), entry(sides, 3))
    along_x = source(s, 0, end, gap), source(s, 1, end, gap), source(s, 2, end, gap)
    a, b = source(s, 3, end, gap), source(s, 4, end, gap)
    along_y = a, b, source(s, 5, end, gap), source(s, 6, end, gap)
    few = bool(shuffles_quickly() and links.wide and s[0] >= 0)
    return Neighbours(cells, gap, float(position * cells[0].size), x, y, few, along_x, along_y)


@kernel
def collect(
    links: Links,
    water: HostCell,
    was: HostCell,
    cells: NDArray[np.float64],
    start: int,
    places: tuple[Lanes, Lanes],
) -> None:
    """Stash a cell, and fill `links.collected` for it lane by lane.

    Each axis has a loop of its own, so that every lane's address fits in a register.
    """
    for t in unrolled(len(links.slots)):  # first, as some lanes' neighbours are other lanes
        was[entry(links.slots, t)] = water[entry(links.slots, t)]
    for axis in range(2):
        for t in unrolled(len(links.slots)):
            found = gather(cells, start + entry(links.slots, t) * WIDTH, places[axis], True)
            store(links.collected[axis], t * WIDTH, found)


@kernel
def upstream(
    links: Links,
    around: Neighbours,
    t: int,
    start: int,
    places: tuple[Lanes, Lanes],
    few_sources: bool,
) -> tuple[Lanes, Lanes]:
    """The old values of variable t along each axis, in the layer that has this `start`."""
    cells, at = around.cells, entry(links.slots, t) * WIDTH
    if few_sources:
        (a, b, c), (d, e, f, g), s = around.x_sources, around.y_sources, start
        along_x = gather_from(cells, at, places[0] + s, (a + s, b + s, c + s))
        return along_x, gather_from(cells, at, places[1] + s, (d + s, e + s, f + s, g + s))
    if links.wide:
        return load(links.collected[0], t * WIDTH), load(links.collected[1], t * WIDTH)
    at += start
    return gather(cells, at, places[0], False), gather(cells, at, places[1], False)
