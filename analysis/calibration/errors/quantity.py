"""The likelihood of one quantity's residuals, with their scale and correlation integrated out."""

from collections.abc import Callable
from functools import lru_cache
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from .correlation import Array, Correlations
from .lattice import decay

Nodes: TypeAlias = NDArray[np.intp]
PRIOR_COUNT = 2  # the stated error weighs as much as this many residuals
_NEGLIGIBLE = 8.0  # a node this far below the best in log probability is skipped
_SCOUTS = 12  # members that try every node
_STEP = 0.1  # of the logarithms of scales and residuals, in the table of censored terms
_LOG_SCALES: Array = np.asarray(np.arange(-40, 81) * _STEP, float)
_LOG_SIZES: Array = np.asarray(np.arange(-80, 121) * _STEP, float)
_RATIOS = np.exp(_LOG_SIZES[:, None] - _LOG_SCALES)
_CENSORED = np.vstack([special.log_ndtr(_RATIOS), np.log(special.erfcx(_RATIOS / 2**0.5) / 2)])
"""log Phi(-r / s) + max(r, 0)**2 / (2 s**2), for negative and then positive residuals r."""


class QuantityErrors:
    """Takes residuals at the rows of `table`, as (member, row)."""

    def __init__(self, table: pd.DataFrame, inferred: bool) -> None:
        censored = table["censored"].to_numpy(bool)
        self.measured, self.censored = np.flatnonzero(~censored), np.flatnonzero(censored)
        self.table, self.inferred = table, inferred
        self.grid = Correlations(table[~censored], inferred)
        self._decorrelator = lru_cache(2)(self.grid.whitener)
        self.every = np.arange(len(self.grid))
        self.count = len(self.measured) + PRIOR_COUNT
        self.weight = np.ones(len(self.grid))  # of a censored term
        if inferred and censored.any():
            self.weight = self.grid.independent_share(table[censored])
        self.offset = (
            self.grid.log_prior
            - self.grid.log_determinant / 2
            + special.gammaln(self.count / 2)
            - special.gammaln(PRIOR_COUNT / 2)
            + PRIOR_COUNT / 2 * np.log(PRIOR_COUNT / 2)
        )
        # Gauss-Hermite nodes, carried to the gamma distribution of 1 / scale**2.
        normal, weights = special.roots_hermitenorm(7)
        self.gammas = special.gammaincinv(self.count / 2, special.ndtr(normal))
        self.gamma_weights = weights / weights.sum()

    def log(self, residuals: Array) -> Array:
        if not self.inferred:
            below = special.log_ndtr(-residuals[:, self.censored]).sum(axis=1)
            return np.asarray(below - (residuals[:, self.measured] ** 2).sum(axis=1) / 2)
        return _log_sum(self._at_nodes(residuals)[1])

    def restricted(self, basis: Array) -> Callable[[Array], Array]:
        """`log` of coefficients @ basis."""
        measured, censored = basis[:, self.measured], basis[:, self.censored]
        # Fewer points than coefficients are cheaper as they are.
        reduction = measured if measured.shape[1] < len(basis) else None
        grams = self.grid.grams(measured if reduction is None else np.eye(measured.shape[1]))

        def squares(values: Array, nodes: Nodes) -> Array:
            if len(nodes) > values.shape[1]:
                pairs = (values[:, :, None] * values[:, None]).reshape(len(values), -1)
                return np.asarray(np.maximum(pairs @ grams[nodes].reshape(len(nodes), -1).T, 0))
            found = [np.einsum("ij,ij->i", values @ grams[node], values) for node in nodes]
            return np.maximum(np.transpose(found), 0)

        def log(coefficients: Array) -> Array:
            values = coefficients if reduction is None else coefficients @ reduction
            below = coefficients @ censored
            if self.inferred:
                return _log_sum(self._likely(squares, values, below)[1])
            terms = special.log_ndtr(-below).sum(axis=1)
            return np.asarray(terms - squares(values, self.every)[:, 0] / 2)

        return log

    def whitener(self, residuals: Array) -> Callable[[Array], Array]:
        """At the node and scale that suit the typical member."""
        node, scale = 0, 1.0
        if self.inferred:
            nodes, logs, rates = self._at_nodes(residuals)
            best = np.argmax(logs.mean(axis=0))
            node, scale = nodes[best], np.sqrt(2 * np.median(rates[:, best]) / self.count)
        decorrelate = self._decorrelator(node)

        def whiten(values: Array) -> Array:
            white = values / scale
            white[:, self.measured] = decorrelate(white[:, self.measured])
            terms = special.log_ndtr(-white[:, self.censored])
            white[:, self.censored] = np.sqrt(-2 * self.weight[node] * terms)
            return white

        return whiten

    def draw(self, residuals: Array, rng: np.random.Generator) -> dict[str, Array]:
        """For each member, a correlation from its posterior, and the size of its errors."""
        node, scale = np.zeros(len(residuals), np.intp), np.ones(len(residuals))
        if self.inferred:
            nodes, logs, _ = self._at_nodes(residuals)
            node = nodes[np.argmax(logs + rng.gumbel(size=logs.shape), axis=1)]
            count = len(self.table) * self.grid.independent_share(self.table)[node]
            squares = PRIOR_COUNT + count * self._mean_square(residuals)
            scale = np.sqrt(squares / rng.chisquare(PRIOR_COUNT + count))
        days, metres, noise, share = self.grid.nodes.to_numpy().T

        def neighbours(step: float, scales: Array) -> Array:
            kept = np.array([decay(step, each) if step else np.nan for each in scales])
            return np.asarray(share + (1 - share) * (1 - noise) * kept)[node]

        return {
            "error_scale": scale,
            "autocorrelation": neighbours(self.grid.lattice.time_step, days),
            "cast_correlation": neighbours(self.grid.lattice.depth_step, metres),
            "correlation_days": days[node],
            "correlation_metres": metres[node],
            "persistent_share": share[node],
        }

    def _mean_square(self, residuals: Array) -> Array:
        """Of the errors as they are, with censored ones at their expected square.

        The scale that the likelihood prefers rests on the differences between neighbours. Where
        the correlation is not quite of the grid's form, it would make bands too narrow.
        """
        known, below = (residuals[:, self.measured] ** 2).sum(axis=1), residuals[:, self.censored]
        found = np.ones(len(residuals))
        for _ in range(20):
            z = below / np.sqrt(found[:, None])
            hazard = np.sqrt(2 / np.pi) / special.erfcx(np.maximum(z, -20) / np.sqrt(2))
            found = (known + found * (1 + z * hazard).sum(axis=1) + 1e-12) / len(self.table)
        return found

    def _at_nodes(self, residuals: Array) -> tuple[Nodes, Array, Array]:
        measured, below = residuals[:, self.measured], residuals[:, self.censored]
        return self._likely(self.grid.squares, measured, below)

    def _likely(
        self, squares: Callable[[Array, Nodes], Array], values: Array, below: Array
    ) -> tuple[Nodes, Array, Array]:
        """The nodes that matter, and `_integrated` at them."""
        nodes = self.every
        if len(nodes) > 32 and len(values) > 2 * _SCOUTS:
            ranked = np.argsort(squares(values, nodes[:1])[:, 0])
            scouts = ranked[np.linspace(0, len(values) - 1, _SCOUTS).astype(int)]
            logs, _ = self._integrated(squares(values[scouts], nodes), below[scouts], nodes)
            nodes = nodes[(logs >= logs.max(axis=1, keepdims=True) - _NEGLIGIBLE).any(axis=0)]
        return nodes, *self._integrated(squares(values, nodes), below, nodes)

    def _integrated(self, squares: Array, below: Array, nodes: Nodes) -> tuple[Array, Array]:
        """(member, node): log prior times likelihood, and the gamma rate of 1 / scale**2."""
        excess = (np.maximum(below, 0) ** 2).sum(axis=1, keepdims=True)
        rates = (PRIOR_COUNT + squares + excess * self.weight[nodes]) / 2
        logs = self.offset[nodes] - self.count / 2 * np.log(rates)
        if below.size:
            scales = np.sqrt(rates[..., None] / self.gammas)
            terms = _censored(below, scales.reshape(len(rates), -1)).reshape(scales.shape)
            logs += _log_sum(terms * self.weight[nodes, None] + np.log(self.gamma_weights))
        return logs, rates


def _censored(residuals: Array, scales: Array) -> Array:
    """Each member's sum of `_CENSORED` over its residuals, at each of its scales."""
    members, bins = len(residuals), len(_CENSORED)
    low, part = _between(np.log(abs(residuals) + 1e-300), _LOG_SIZES)
    low += (residuals > 0) * len(_LOG_SIZES) + np.arange(members)[:, None] * bins
    counts = np.bincount(low.ravel(), 1 - part.ravel(), members * bins)
    counts = counts + np.bincount(low.ravel() + 1, part.ravel(), members * bins)
    sums = (counts.reshape(members, bins) @ _CENSORED).ravel()
    low, part = _between(np.log(scales), _LOG_SCALES)
    low += np.arange(members)[:, None] * len(_LOG_SCALES)
    return np.asarray(sums[low] * (1 - part) + sums[low + 1] * part)


def _between(values: Array, axis: Array) -> tuple[Nodes, Array]:
    place = np.clip((values - axis[0]) / _STEP, 0, len(axis) - 1.000001)
    low = place.astype(np.intp)
    return low, place - low


def _log_sum(logs: Array) -> Array:
    """Over the last axis; several times faster than SciPy's."""
    top = logs.max(axis=-1, keepdims=True)
    return np.asarray(top[..., 0] + np.log(np.exp(np.maximum(logs - top, -50)).sum(axis=-1)))
