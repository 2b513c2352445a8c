"""Points arranged as series of casts, each series on its own set of depths."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import spsolve_triangular

_CAST_PAUSE = 10 / 1440  # d; a longer pause between readings ends a cast
_MOST_DEPTHS = 24  # in a series; the cost is proportional to it
_CELLS_PER_POINT = 4  # keeps a sonde that rides the tide from counting as a profile
_BED = 10.0  # m, for "bottom" where no depth is known


class Lattice:
    """Each point lies in a `cell`. Cells run through depths, then casts, then series."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.day = table["time"].to_numpy("datetime64[s]").astype(float) / 86400
        depth = table["depth"].to_numpy(float)
        bed = np.nanmax(depth, initial=_BED)
        self.depth = np.where(np.isnan(depth), bed * (table["level"] == "bottom"), depth)
        # Stations in one column of the model share its misfit.
        place = "column" if "column" in table else "station"
        self.series = list(table.groupby(["file", place], dropna=False).indices.values())
        self.cell = np.zeros(len(table), np.intp)
        self.size, cells = 0, [np.empty((5, 0))]
        for rows in self.series:
            cast, days = _casts(self.day[rows], self.depth[rows])
            most = min(_MOST_DEPTHS, _CELLS_PER_POINT * len(rows) // len(days))
            level, depths = _levels(self.depth[rows], most)
            self.cell[rows] = self.size + cast * len(depths) + level
            self.size += len(days) * len(depths)
            columns = np.broadcast_arrays(
                days[:, None],
                depths,
                np.diff(days, prepend=-np.inf)[:, None],
                np.diff(depths, prepend=-np.inf),
                len(depths),
            )
            cells.append(np.reshape(columns, (5, -1)))
        self._day, self._depth, self._pause, self._drop, self._width = np.hstack(cells)
        ones, points = np.ones(len(table)), np.arange(len(table))
        self._sum = sparse.csr_array((ones, (self.cell, points)), (self.size, len(table)))
        self.time_step = _typical(self._pause)
        self.depth_step = _typical(self._drop)
        self.duration = max((np.ptp(self.day[rows]) for rows in self.series), default=0.0)
        self.depth_range = float(np.ptp(self.depth)) if self.depth_step else 0.0

    def gather(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """(member, cell): the sums of (member, point)."""
        return np.ascontiguousarray((self._sum @ values.T).T)

    def correlation(
        self, rows: NDArray[np.intp], days: float, metres: float
    ) -> NDArray[np.float64]:
        """Between these points of one series."""
        day, depth = self._day[self.cell[rows]], self._depth[self.cell[rows]]
        return decay(abs(day - day[:, None]), days) * decay(abs(depth - depth[:, None]), metres)

    def precision(self, days: float, metres: float) -> tuple[NDArray[np.float64], float]:
        """The inverse of the cells' correlation, as lower bands, and its log determinant."""
        root = self._innovations(days, metres)
        lower = sparse.tril(root.T @ root, format="coo")
        bands = np.zeros(((lower.row - lower.col).max() + 1, self.size))
        bands[lower.row - lower.col, lower.col] = lower.data
        return bands, 2 * float(np.log(root.diagonal()).sum())

    def variance(self, weights: NDArray[np.float64], days: float, metres: float) -> float:
        """Of a weighted sum of the cells."""
        upper = sparse.csr_array(self._innovations(days, metres).T)
        return float((spsolve_triangular(upper, weights, lower=False) ** 2).sum())

    def _innovations(self, days: float, metres: float) -> sparse.csr_array:
        """Takes from each cell what the cast before and the depth above predict of it."""
        cell = np.arange(self.size)

        def step(kept: NDArray[np.float64], back: NDArray[np.intp] | int) -> sparse.csr_array:
            at = (np.tile(cell, 2), np.concatenate([cell, np.maximum(cell - back, 0)]))
            weights = np.array([np.ones(self.size), -kept]) / np.sqrt(1 - kept**2)
            return sparse.csr_array((weights.ravel(), at), (self.size, self.size))

        in_time = step(decay(self._pause, days), self._width.astype(np.intp))
        return sparse.csr_array(in_time @ step(decay(self._drop, metres), 1))


def decay(distance: NDArray[np.float64] | float, scale: float) -> NDArray[np.float64]:
    """The correlation at a distance; a scale of 0 is none."""
    return np.asarray(np.exp(-distance / scale) if scale else np.equal(distance, 0), float)


def _typical(gaps: NDArray[np.float64]) -> float:
    finite = gaps[np.isfinite(gaps)]
    return float(np.median(finite)) if len(finite) else 0.0


def _casts(
    day: NDArray[np.float64], depth: NDArray[np.float64]
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """Each point's cast, and when the casts begin. Coming back to a depth begins another."""
    cast, starts = np.empty(len(day), np.intp), list[float]()
    last, seen = -np.inf, set[float]()
    for row in np.argsort(day, kind="stable"):
        if day[row] > last + _CAST_PAUSE or (day[row] > last and depth[row] in seen):
            starts.append(day[row])
            seen = set()
        cast[row], last = len(starts) - 1, day[row]
        seen.add(depth[row])
    return cast, np.array(starts)


def _levels(depth: NDArray[np.float64], most: int) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """Each point's level, and the levels' depths. Too many are pooled in equal intervals."""
    depths, level = np.unique(depth.round(2), return_inverse=True)
    if len(depths) > most:
        interval = np.minimum((depth - depth.min()) / np.ptp(depth) * most, most - 1).astype(int)
        level = np.unique(interval, return_inverse=True)[1]
        depths = np.bincount(level, depth) / np.bincount(level)
    return level, depths
