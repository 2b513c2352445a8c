"""Where each water column lies in memory.

Memory has a position axis and a lane axis. Usually a position is one column and its lanes are
members. A single member instead gets a *wide* layout, whose lanes are columns of equal depth.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..case.grid import Grid
from ..errors import InputError
from ..lanes import WIDTH
from .ranks import ALONE, Ranks


class Layout:
    def __init__(
        self, grid: Grid, wide: bool = False, ranks: Ranks = ALONE, width: int = WIDTH
    ) -> None:
        self.grid, self.wide, self.ranks, self.width = grid, wide, ranks, width
        if ranks.size > grid.columns:
            raise InputError(
                f"{ranks.size} ranks cannot share {grid.columns} water columns; use fewer ranks"
            )
        self.owners = _partition(grid.layers, ranks.size)
        """The rank that computes each column."""
        self.own = np.flatnonzero(self.owners == ranks.rank)
        self.is_plain = not wide and ranks.size == 1
        self.columns = _packed(self.own, grid.layers) if wide else self.own[:, None]
        """(position, lane or 1): the column there. A column may be repeated to fill space."""
        if len(self.columns) == 1 and not self.is_plain:
            # So that an axis of length 1 always means "the same in every column".
            self.columns = np.repeat(self.columns, 2, axis=0)
        self.layer_counts = grid.layers[self.columns[:, 0]]
        first = np.unique(self.columns, return_index=True)[1]
        self.position, self.lane = np.divmod(first, self.columns.shape[1])
        """Where each of this rank's own columns is."""

    def place(self, values: NDArray[Any]) -> NDArray[Any]:
        """(column,) or (column, k) as (position, k, lane), which broadcasts to a field."""
        return np.asarray(values.reshape(len(values), -1)[self.columns].swapaxes(1, 2))

    def per_member(self, array: NDArray[Any]) -> NDArray[Any]:
        """(group, position, k, lane) as (member, column, k), with any spare lanes as members."""
        uniform = array.shape[1] == 1
        if self.wide:
            found = array[..., 0] if uniform else array[0, self.position, :, self.lane][None]
        else:
            own = array if uniform or self.is_plain else array[:, self.position]
            found = np.ascontiguousarray(own.transpose(0, 3, 1, 2)).reshape(-1, *own.shape[1:3])
        if uniform or self.ranks.size == 1:
            return found
        return np.concatenate(self.ranks.gather(found), axis=1)

    def offsets(self, shape: tuple[int, ...], members: int) -> NDArray[np.int64]:
        """(member, own column, k): where the first slot is in flattened memory of this shape."""
        _, positions, layers, slots, _ = shape
        group, lane = np.divmod(np.arange(members)[:, None, None], self.width)
        cell = (group * positions + self.position[:, None]) * layers + np.arange(layers)
        return np.asarray(cell * (slots * self.width) + lane + self.lane[:, None])

    def from_members(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """The reverse of `per_member`. Spare lanes repeat the last member."""
        if self.wide:
            return self.place(values[0])[None]
        own = values[:, self.columns[:, 0]]
        filled = np.pad(own, [(0, -len(own) % self.width), (0, 0), (0, 0)], mode="edge")
        return filled.reshape(-1, self.width, *own.shape[1:]).transpose(0, 2, 3, 1)


def _partition(layers: NDArray[np.int64], ranks: int) -> NDArray[np.int64]:
    """Bands of rows with about equal numbers of cells, and at least one column each."""
    ends = layers.cumsum()
    starts = ends.searchsorted(np.arange(ranks) * (ends[-1] / ranks), side="right")
    steps = np.arange(ranks)
    starts = np.minimum(np.maximum.accumulate(starts - steps), len(layers) - ranks) + steps
    return np.asarray(starts.searchsorted(np.arange(len(layers)), side="right") - 1)


def _packed(columns: NDArray[np.int64], layers: NDArray[np.int64]) -> NDArray[np.int64]:
    """Packs stay near their place in the grid, so that neighbours are near in memory."""
    alike = (columns[layers[columns] == count] for count in np.unique(layers[columns]))
    filled = [np.pad(same, (0, -len(same) % WIDTH), mode="edge") for same in alike]
    packs = np.concatenate(filled).reshape(-1, WIDTH)
    return packs[packs[:, 0].argsort()]
