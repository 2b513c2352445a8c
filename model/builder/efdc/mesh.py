"""A linkage file's segments and paths, as the cells and faces of an array with EFDC's I and J."""

import numpy as np
from numpy.typing import NDArray

from ...case.grid import MOST_CELLS
from ...errors import InputError
from .linkage import ALONG_I, ALONG_J, DOWN, Floats, Integers, Linkage

Mask = NDArray[np.bool_]
_STEPS = {ALONG_I: (1, 0, 0), ALONG_J: (0, 1, 0), DOWN: (0, 0, -1)}  # in I, J and K
SIDES = ((0, -1), (-1, 0), (0, 1), (1, 0))
"""The steps in j and i to the west, south, east and north."""


class Mesh:
    """A row and a column of land lie beyond the last water, so every cell has all its faces."""

    def __init__(self, linkage: Linkage) -> None:
        self.linkage, cells = linkage, linkage.cells
        im, jm, km = map(int, cells.max(axis=0))
        self.shape = km, jm + 1, im + 1
        if cells.min() < 1 or km * (jm + 1) * (im + 1) > MOST_CELLS:
            raise InputError(
                f"{linkage.path}: its cells run from {cells.min()} to I = {im}, J = {jm}, "
                f"K = {km}; expected them to count from 1, and at most {MOST_CELLS:,} in all"
            )
        self.k, self.j, self.i = km - cells[:, 2], cells[:, 1] - 1, cells[:, 0] - 1
        self.layers = self.by_column(np.ones(len(cells))).astype(np.int64)
        filled = self.spread(np.ones(len(cells))) > 0
        for _, j, i in np.argwhere(filled != (np.arange(km)[:, None, None] < self.layers))[:1]:
            raise InputError(
                f"{linkage.path}: expected one segment for each layer of I = {i + 1}, J = {j + 1}, "
                f"from K = {km} down to the bed"
            )
        self.source, self.target = linkage.paths[:, 0] - 1, linkage.paths[:, 1] - 1  # -1 is outside
        self.direction, inner = linkage.paths[:, 2], (linkage.paths[:, :2] > 0).all(axis=1)
        self.sideways = (self.direction != DOWN) & ~linkage.inflows
        self.vertical = (self.direction == DOWN) & inner
        self._inner = inner
        self._check_neighbours()

    def _check_neighbours(self) -> None:
        linkage, fits = self.linkage, np.zeros(len(self.direction), bool)
        steps = linkage.cells[self.target] - linkage.cells[self.source]
        for direction, step in _STEPS.items():
            fits |= (self.direction == direction) & ((steps == step).all(axis=1) | ~self._inner)
        for n in np.flatnonzero(~fits)[:1]:
            ends = (self.source[n], self.target[n])
            source, target = (linkage.cell_name(e) if e >= 0 else "outside" for e in ends)
            raise InputError(
                f"{linkage.path}: path {n + 1} leads from {source} to {target} in direction "
                f"{self.direction[n]}; expected neighbours along I (1), J (2) or downward (3)"
            )

    def spread(self, values: Floats) -> Floats:
        """(..., segment) as (..., k, j, i), with 0 outside the water."""
        field = np.zeros((*values.shape[:-1], *self.shape))
        field[..., self.k, self.j, self.i] = values
        return field

    def by_column(self, values: Floats) -> Floats:
        """(j, i): the sums of each column's segments."""
        _, jm, im = self.shape
        return np.asarray(np.bincount(self.j * im + self.i, values, jm * im).reshape(jm, im), float)

    def entering(self, flow: Floats) -> Floats:
        """(segment,): the sum of the paths that end there."""
        return np.asarray(np.bincount(self.target + 1, flow, len(self.k) + 1)[1:], float)

    def leaving(self, flow: Floats) -> Floats:
        return np.asarray(np.bincount(self.source + 1, flow, len(self.k) + 1)[1:], float)

    def net(self, flow: Floats) -> Floats:
        return self.entering(flow) - self.leaving(flow)

    def side_flows(self, flow: Floats) -> Floats:
        """(2, k, j, i): through the west and south faces that lie between two segments."""
        inner = self.sideways & self._inner
        return self.spread(
            np.stack([self.entering(flow * (inner & (self.direction == d))) for d in (1, 2)])
        )

    def open_faces(self) -> Mask:
        """(side, j, i): where a path leads outside through one of `SIDES`."""
        found, outer = np.zeros((4, *self.layers.shape), bool), self.sideways & ~self._inner
        segment = np.maximum(self.source, self.target)[outer]
        side = self.direction[outer] - 1 + 2 * (self.target[outer] < 0)
        found[side, self.j[segment], self.i[segment]] = True
        return found

    def outer_side(self) -> Integers:
        """(j, i): a side with no water beyond it, an open one if there is one, or else -1."""
        land, (jm, im) = np.pad(self.layers == 0, 1, constant_values=True), self.layers.shape
        free = np.stack([land[1 + j : 1 + j + jm, 1 + i : 1 + i + im] for j, i in SIDES])
        return np.where(free.any(axis=0), (free * (1 + self.open_faces())).argmax(axis=0), -1)

    def has_vertical_paths(self) -> Mask:
        """(j, i). EFDC writes none in its open boundary's cells, nor in those next to them."""
        return self.by_column(self.entering(1.0 * self.vertical)) > 0
