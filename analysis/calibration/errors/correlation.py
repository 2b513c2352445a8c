"""How the errors of one quantity may be correlated: a grid of correlation matrices.

    C = (1 - persistent) * (noise * I + (1 - noise) * K) + persistent * U U'

K is exp(-|dt| / days - |dz| / metres) within a series, and 0 between series. It is Markov, so its
inverse on a lattice of casts and depths is banded, and C is solved exactly in linear time. U holds
a few smooth patterns of depth and season, common to all series and years.
"""

from collections.abc import Callable
from itertools import product
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import linalg

from .lattice import Lattice

Array: TypeAlias = NDArray[np.float64]
_GRIDS = {
    150: (3, [0, 0.5, 2], [0.05], [0.0, 0.4]),
    600: (5, [0, 0.2, 0.6, 2], [0.03, 0.3], [0.0, 0.2, 0.6]),
    np.inf: (8, [0, 0.1, 0.3, 1, 3], [0.02, 0.15, 0.5], [0.0, 0.2, 0.6]),
}
"""For fewer points than each key: the number of times, depths as shares of their range, shares of
noise, and persistent shares. Few points cannot tell the nodes of a finer grid apart."""
_YEAR = 365.25  # d


class Correlations:
    """`nodes` has a row for each matrix: days, metres, noise, persistent, and its log prior."""

    def __init__(self, table: pd.DataFrame, inferred: bool) -> None:
        self.lattice = lattice = Lattice(table)
        self.patterns = _patterns(lattice.day, lattice.depth)
        days, metres, noises, self.shares = _axes(lattice) if inferred else ([], [], [], [0.0])
        settings = [(0.0, 0.0, 1.0)]
        self.solvers = [_Solver(lattice, self.patterns, None, 1.0)]
        for scales in product(days, metres):
            if any(scales):
                precision = lattice.precision(*scales)
                settings += [(*scales, noise) for noise in noises]
                self.solvers += [_Solver(lattice, self.patterns, precision, n) for n in noises]
        self.nodes = pd.DataFrame(
            [(*setting, share) for setting in settings for share in self.shares],
            columns=["days", "metres", "noise", "persistent"],
        )
        # A quarter of the prior is on no passing correlation, and half on no persistent error.
        passing = np.where(self.nodes["noise"] == 1, 1, 3 / max(len(settings) - 1, 1))
        prior = passing * np.where(self.nodes["persistent"], 1, max(len(self.shares) - 1, 1))
        self.log_prior = np.log(prior / prior.sum())
        self.log_determinant = np.array(
            [solver.log_determinant(share) for solver in self.solvers for share in self.shares]
        )

    def __len__(self) -> int:
        return len(self.nodes)

    def squares(self, residuals: Array, nodes: NDArray[np.intp]) -> Array:
        """(member, node): r' inv(C) r."""
        found = np.empty((len(residuals), len(nodes)))
        solver_of, share_of = np.divmod(nodes, len(self.shares))
        plain, gathered = _row_squares(residuals), self.lattice.gather(residuals)
        for index in np.unique(solver_of):
            solver = self.solvers[index]
            passing = plain / solver.noise - _row_squares(solver.explained(gathered))
            along = (residuals @ solver.directions) ** 2
            for at in np.flatnonzero(solver_of == index):
                share = self.shares[share_of[at]]
                found[:, at] = (passing - along @ solver.shrinkage(share)) / (1 - share)
        return np.maximum(found, 0)

    def grams(self, basis: Array) -> Array:
        """(node, q, q): B inv(C) B'."""
        found = []
        plain, gathered = basis @ basis.T, self.lattice.gather(basis)
        for solver in self.solvers:
            explained, along = solver.explained(gathered), basis @ solver.directions
            passing = plain / solver.noise - explained @ explained.T
            found += [
                (passing - along * solver.shrinkage(share) @ along.T) / (1 - share)
                for share in self.shares
            ]
        return np.array(found)

    def whitener(self, node: int) -> Callable[[Array], Array]:
        """A linear map that makes errors of this node's correlation independent."""
        days, metres, noise, share = self.nodes.iloc[node]
        factors = []
        for rows in self.lattice.series if noise < 1 else []:
            within = (1 - noise) * self.lattice.correlation(rows, days, metres)
            factors.append((rows, linalg.cholesky(within + noise * np.eye(len(rows)), lower=True)))

        def passing(values: Array) -> Array:
            white = values / np.sqrt(1 - share)
            for rows, factor in factors:
                white[:, rows] = linalg.solve_triangular(
                    factor, white[:, rows].T, lower=True, check_finite=False
                ).T
            return np.asarray(white)

        _, sizes, axes = np.linalg.svd(passing(self.patterns.T), full_matrices=False)
        removed = 1 - 1 / np.sqrt(1 + share * sizes**2)

        def whiten(residuals: Array) -> Array:
            white = passing(residuals)
            return np.asarray(white - (white @ axes.T * removed) @ axes)

        return whiten

    def independent_share(self, table: pd.DataFrame) -> Array:
        """(node,): for the mean of these points, the effective number over the actual one."""
        lattice, count = Lattice(table), len(table)
        totals = lattice.gather(np.ones((1, count)))[0]
        days, metres, noise, share = self.nodes.to_numpy().T
        scales = list(zip(days, metres, strict=True))
        sums = {scale: lattice.variance(totals, *scale) for scale in set(scales)}
        passing = noise * count + (1 - noise) * np.array([sums[scale] for scale in scales])
        lasting = (_patterns(lattice.day, lattice.depth).sum(axis=0) ** 2).sum()
        return np.asarray(np.minimum(count / ((1 - share) * passing + share * lasting), 1))


class _Solver:
    """Woodbury's identity, once for the lattice and once for the persistent patterns."""

    def __init__(
        self, lattice: Lattice, patterns: Array, precision: tuple[Array, float] | None, noise: float
    ) -> None:
        self.noise, self.count = noise, len(patterns)
        self.factor: Array | None = None
        self.passing_determinant = self.count * np.log(noise)
        solved = patterns / noise
        if precision is not None:
            bands, determinant = precision
            bands = bands / (1 - noise)
            bands[0] += lattice.gather(np.ones((1, self.count)))[0] / noise
            self.factor = np.asfortranarray(linalg.cholesky_banded(bands, lower=True))
            self.passing_determinant += (
                2 * np.log(self.factor[0]).sum() - determinant + lattice.size * np.log(1 - noise)
            )
            smooth = linalg.cho_solve_banded((self.factor, True), lattice.gather(patterns.T).T)
            solved = solved - smooth[lattice.cell] / noise**2
        strengths, axes = np.linalg.eigh(patterns.T @ solved)
        self.strengths, self.directions = np.maximum(strengths, 0), solved @ axes

    def explained(self, gathered: Array) -> Array:
        if self.factor is None:
            return gathered[:, :0]
        return np.asarray(linalg.lapack.dtbtrs(self.factor, gathered.T, "L")[0].T / self.noise)

    def shrinkage(self, share: float) -> Array:
        return share / (1 - share + share * self.strengths)

    def log_determinant(self, share: float) -> float:
        lasting = np.log1p(share / (1 - share) * self.strengths).sum()
        return float(self.passing_determinant + self.count * np.log(1 - share) + lasting)


def _axes(lattice: Lattice) -> tuple[list[float], list[float], list[float], list[float]]:
    """Times, depths, shares of noise and persistent shares, fitted to the sampling."""
    step, reach = lattice.time_step, lattice.depth_range
    times, depths, noises, shares = next(a for n, a in _GRIDS.items() if len(lattice.day) < n)
    days = [0.0]
    if step:
        longest = max(lattice.duration / 3, 9 * step)
        days += np.geomspace(step / (1 + (times > 3)), longest, times).tolist()
    return days, sorted({reach * depth for depth in depths}), noises, shares


def _patterns(day: Array, depth: Array) -> Array:
    """(point, 15), with rows of unit length: three shapes in depth times five in season."""
    down = np.pi * (depth - depth.min()) / max(np.ptp(depth), 2.0) if len(depth) else depth
    year = 2 * np.pi * day / _YEAR
    shapes = np.array([np.ones_like(down), np.cos(down), 0.7 * np.cos(2 * down)])
    waves = [size * wave(k * year) for k, size in ((1, 1), (2, 0.7)) for wave in (np.cos, np.sin)]
    patterns = (shapes[:, None] * np.array([np.ones_like(year), *waves])).reshape(15, -1).T
    return np.asarray(patterns / np.linalg.norm(patterns, axis=1, keepdims=True))


def _row_squares(values: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->i", values, values))
