"""Laying out the stash that `grid_transport` uses, and sharing its edges between ranks."""

import contextlib
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .grid_transport import Links
from .lanes import WIDTH, allocate
from .layout import Layout
from .transport import in_order

_MOST_STEPS = 4  # in a sweep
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
    """`whole` gives every position of every group a place of its own, for phases that run apart.

    Otherwise places are reused as soon as they can be, which keeps them in the cache.
    """

    def __init__(
        self,
        layout: Layout,
        runs: list[list[int]],
        signed: NDArray[np.bool_],
        groups: int,
        whole: bool,
    ) -> None:
        """`runs` are the slots that move, in lists that share a sinking speed."""
        self._layout, grid = layout, layout.grid
        slots, new_speed = in_order(runs)
        positions, width = layout.columns.shape
        around = grid.neighbours
        self._ghosts = np.setdiff1d(around[layout.own], [-1, *layout.own])
        """Other ranks' columns that border this rank's."""
        self._place, self._lane = np.zeros((2, grid.columns), dtype=np.int64)
        self._place[layout.own], self._lane[layout.own] = layout.position, layout.lane
        ghost_place, self._lane[self._ghosts] = np.divmod(np.arange(len(self._ghosts)), width)
        self._place[self._ghosts] = positions + ghost_place

        sides = around[layout.columns].swapaxes(1, 2)  # (position, side, lane)
        home = np.arange(positions)
        theirs = np.where(sides < 0, home[:, None, None], self._place[sides])
        ready = np.maximum.accumulate(np.maximum(theirs.max(axis=(1, 2)), home))
        places = int((ready - np.minimum(theirs.min(axis=(1, 2)), home)).max()) + 1
        if whole:
            places = int(ready[-1]) + 1
        size = grid.dimensions.km * len(slots) * WIDTH
        # A step under way holds its places, and about as many bytes of cells.
        fitting = _cache_bytes() // max(16 * places * size, 1)
        steps = 1 if whole else min(max(fitting, 1), _MOST_STEPS)
        cells = allocate(groups if whole else 1, steps, places, size // WIDTH)
        self._cells, self.memory = cells[:, 0], cells.reshape(*cells.shape[:2], -1)
        self.links = Links(
            slots=slots,
            signed=signed,
            new_speed=new_speed,
            wide=bool(layout.wide),
            home=home % places * size,
            neighbours=np.ascontiguousarray(theirs % places * size + self._lane[sides], float),
            neighbour_layers=np.ascontiguousarray(np.where(sides < 0, 0.0, grid.layers[sides])),
            sources=_sources(theirs % places * size),
            ready=np.minimum(ready, positions - 1),
        )
        owners = layout.owners
        self._received = {
            int(rank): self._ghosts[owners[self._ghosts] == rank]
            for rank in np.unique(owners[self._ghosts])
        }
        self._sent = {
            rank: layout.own[np.isin(around[layout.own], columns).any(axis=1)]
            for rank, columns in self._received.items()
        }

    def exchange_halo(self) -> None:
        """Fill the ghosts' places from the ranks that own them."""
        outgoing = {
            rank: np.ascontiguousarray(self._cells[self._index(columns)])
            for rank, columns in self._sent.items()
        }
        incoming = {
            rank: np.empty(self._cells[self._index(columns)].shape)
            for rank, columns in self._received.items()
        }
        self._layout.team.swap(outgoing, incoming)
        for rank, values in incoming.items():
            self._cells[self._index(self._received[rank])] = values

    def _index(self, columns: NDArray[np.int64]) -> tuple[slice | NDArray[np.int64], ...]:
        lanes = self._lane[columns] if self._layout.wide else slice(WIDTH)
        return slice(None), self._place[columns], slice(None), lanes
