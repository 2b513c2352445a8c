"""Laying out the stash that `grid_transport` uses, and sharing its edges between ranks."""

import contextlib
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .grid_transport import Links
from .lanes import WIDTH, allocate
from .layout import Layout
from .transport import in_order

_MOST_STAGES = 4  # in a sweep
_SECOND_LEVEL = Path("/sys/devices/system/cpu/cpu0/cache/index2/size")


def _cache_bytes() -> int:
    """The part of a core's second-level cache that a sweep can count on."""
    kibibytes = 1024
    with contextlib.suppress(OSError, ValueError):
        kibibytes = int(_SECOND_LEVEL.read_text().strip().removesuffix("K"))
    return 600 * kibibytes


def _sources(starts: NDArray[np.int64]) -> NDArray[np.int64]:
    """`Links.sources`, from the offset of the pack that holds each (position, side, lane)."""
    found, too_many = [], False
    for along_axis, most in zip(np.split(starts, 2, axis=1), (3, 4), strict=True):
        left = along_axis.reshape(len(starts), -1)
        for _ in range(most):
            found.append(left.min(axis=1, keepdims=True))
            left = np.where(left == found[-1], left.max(axis=1, keepdims=True), left)
        too_many |= left.max(axis=1, keepdims=True) != found[-1]
    return np.where(too_many, -1, np.hstack(found))


class Stash:
    """Its places are reused as soon as they can be, which keeps them in the cache.

    Other ranks' columns that border this rank's, the *ghosts*, have places of their own.
    """

    def __init__(
        self,
        layout: Layout,
        cells: NDArray[np.float64],
        runs: list[list[int]],
        signed: NDArray[np.bool_],
    ) -> None:
        """`runs` are the slots of the cells that move, in lists that share a sinking speed."""
        self._layout, self._cells, grid = layout, cells, layout.grid
        slots, new_speed = in_order(runs)
        (positions, width), size = layout.columns.shape, cells[0, 0].size
        around, turn = grid.neighbours, np.arange(positions)
        ghosts = np.setdiff1d(around[layout.own], [-1, *layout.own])
        self._place, self._lane = np.zeros((2, grid.columns), dtype=np.int64)
        self._place[layout.own], self._lane[layout.own] = layout.position, layout.lane

        sides = around[layout.columns].swapaxes(1, 2)  # (position, side, lane)
        is_ghost, own = np.isin(sides, ghosts), turn[:, None, None]
        theirs = np.where((sides < 0) | is_ghost, own, self._place[sides])
        places = int((own - theirs).max(initial=0)) + 1
        self.lead = int((theirs - own).max(initial=0)) + 1
        """The positions from any one to the next that it has not read."""
        ghost_place, self._lane[ghosts] = np.divmod(np.arange(len(ghosts)), width)
        self._place[ghosts] = places + ghost_place
        in_stash = positions + np.where(is_ghost, self._place[sides], theirs % places)
        starts = size * np.where(theirs > own, theirs, in_stash)

        used = (places + 2 * self.lead) * cells[0, 0, :, : len(slots)].nbytes  # by a stage
        stages = min(max(_cache_bytes() // max(used, 1), 1), _MOST_STAGES)
        if layout.team.size > 1:
            shape = len(cells), 1, places + -(-len(ghosts) // width)
        else:
            shape = 1, stages, places
        self.memory = allocate(*shape, *cells.shape[2:-1])
        self.links = Links(
            slots=slots,
            signed=signed,
            new_speed=new_speed,
            wide=bool(layout.wide),
            place=turn % places,
            neighbours=np.ascontiguousarray(starts + self._lane[sides], float),
            neighbour_layers=np.ascontiguousarray(np.where(sides < 0, 0.0, grid.layers[sides])),
            sources=_sources(starts),
            ready=np.maximum.accumulate(np.maximum(theirs.max(axis=(1, 2)), turn)),
        )
        owners = layout.owners
        borders = {int(rank): ghosts[owners[ghosts] == rank] for rank in np.unique(owners[ghosts])}
        self._received = {rank: self._offsets(theirs) for rank, theirs in borders.items()}
        self._sent = {
            rank: self._offsets(layout.own[np.isin(around[layout.own], theirs).any(axis=1)])
            for rank, theirs in borders.items()
        }

    def exchange_halo(self) -> None:
        """Fill the ghosts' places from the ranks that own them."""
        cells, stash = (each.reshape(len(each), -1) for each in (self._cells, self.memory))
        outgoing = {rank: cells.take(offsets, axis=1) for rank, offsets in self._sent.items()}
        incoming = {rank: np.empty((len(cells), len(at))) for rank, at in self._received.items()}
        self._layout.team.swap(outgoing, incoming)
        for rank, values in incoming.items():
            stash[:, self._received[rank]] = values

    def _offsets(self, columns: NDArray[np.int64]) -> NDArray[np.int64]:
        """Of their moving variables, in a group's cells; or for ghosts, in its stash."""
        _, _, layers, slots, _ = self._cells.shape
        cells = self._place[columns, None] * layers + np.arange(layers)
        lanes = self._lane[columns, None] if self._layout.wide else np.arange(WIDTH)[None]
        starts = (cells[..., None] * slots + self.links.slots) * WIDTH
        return np.ravel(starts[..., None] + lanes[:, None, None])
