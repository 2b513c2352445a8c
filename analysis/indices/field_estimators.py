"""First-order and total indices of many outputs at once, for Sobol, FAST and selections.

An estimator is given (member, output), standardised, for the members of complete samples. It
returns S1 and ST, and their intervals if it has any, each as (factor, output).
"""

import numpy as np
from numpy.typing import NDArray

from ...ensemble.interface import FAST_HARMONICS
from ..core.samples import Floats, Indices, Ints
from ..core.significance import Z95

_SEED = 1
_EPSILON = float(np.finfo(float).eps)
_ROWS_AT_ONCE = 8192  # of the bootstrap's weights, which are kept as bytes


class Saltelli:
    """SALib's Sobol estimators: Saltelli's of 2010 for S1, and Jansen's for ST.

    They are ratios of means over rows, so a resample is a weighting of the rows.
    """

    def __init__(self, rows: int, factors: int, resamples: int) -> None:
        self.rows, self.factors = rows, factors
        # How often each row is drawn. The first line is the sample itself.
        self.counts = np.zeros((1 + resamples, rows), np.uint8)
        self.counts[0] = 1
        generator = np.random.default_rng(_SEED)
        for first in range(0, rows, _ROWS_AT_ONCE):
            drawn = generator.integers(rows, size=(min(_ROWS_AT_ONCE, rows - first), resamples))
            np.add.at(self.counts, (np.arange(1, 1 + resamples), drawn), 1)

    def base(self, values: Floats) -> Floats:
        """The members whose variance the indices are shares of."""
        by_row = values.reshape(self.rows, -1, values.shape[1])
        return np.concatenate([by_row[:, 0], by_row[:, -1]])

    def __call__(self, values: Floats) -> Indices:
        by_row = values.reshape(self.rows, -1, values.shape[1])
        a, b = by_row[:, :1], by_row[:, -1:]
        # About the median, a resample that misses the outliers loses no digits of its variance.
        ends = by_row[:, [0, -1]] - np.median(a, axis=0)
        variance = self._means(ends**2).mean(axis=1) - self._means(ends).mean(axis=1) ** 2
        inverse = np.where(variance > _EPSILON, 1 / variance, 0.0)[:, None]
        change = by_row[:, 1 : 1 + self.factors] - a
        found = {}
        for name, other, share in (("S1", b, 1.0), ("ST", change, 0.5)):
            estimates = share * self._means(change * other) * inverse
            found[name] = np.where(inverse[0] > 0, estimates[0], np.nan)
            if len(estimates) > 1:
                found[f"{name}_conf"] = Z95 * estimates[1:].std(axis=0, ddof=1)
        return found

    def _means(self, terms: Floats) -> Floats:
        """(row, ...) to (resample, ...)."""
        flat = terms.reshape(self.rows, -1)
        total = np.zeros((len(self.counts), flat.shape[1]))
        for first in range(0, self.rows, _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            total += self.counts[:, rows].astype(float) @ flat[rows]
        return total.reshape(-1, *terms.shape[1:]) / self.rows


def extended_fast(values: Floats, complete: NDArray[np.bool_]) -> Indices:
    """SALib's extended FAST. Each factor has its own curve; one not `complete` gives NaN."""
    curves = values.reshape(complete.sum(), -1, values.shape[1])
    points = curves.shape[1]
    frequency = (points - 1) // (2 * FAST_HARMONICS)
    power = np.abs(np.fft.rfft(curves, axis=1)[:, 1 : (points + 1) // 2] / points) ** 2
    whole = power.sum(axis=1)
    whole[whole <= _EPSILON] = np.nan
    harmonics = frequency * np.arange(1, FAST_HARMONICS + 1) - 1
    first, total = np.full((2, len(complete), values.shape[1]), np.nan)
    first[complete] = power[:, harmonics].sum(axis=1) / whole
    total[complete] = 1 - power[:, : frequency // 2].sum(axis=1) / whole
    return {"S1": first, "ST": total}


def correlation_ratios(values: Floats, slices: list[Ints], samples: Ints) -> Indices:
    """S1 from any members: the variance of the means in each factor's `slices`.

    A squared mean is taken from products of members of different `samples`, so that noise does
    not add to it.
    """

    def squared_mean(there: NDArray[np.bool_]) -> Floats:
        _, starts, sizes = np.unique(samples[there], return_index=True, return_counts=True)
        sums = np.add.reduceat(values[there], starts)
        pairs = sizes.sum() ** 2 - sizes @ sizes
        return np.asarray((sums.sum(axis=0) ** 2 - (sums**2).sum(axis=0)) / max(pairs, 1))

    overall = squared_mean(np.ones(len(values), np.bool_))
    found = [
        sum((own == n).mean() * squared_mean(own == n) for n in np.unique(own)) - overall
        for own in slices
    ]
    return {"S1": np.clip(found, 0, 1)}
