"""First-order and total indices of many outputs at once, for Sobol, FAST and selections.

An estimator is given (member, output), standardised, for the members of complete samples. It
returns S1 and ST, and their intervals if it has any, each as (factor, output).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...ensemble.interface import FAST_HARMONICS
from ..core.samples import Floats, Indices, Ints
from .intervals import sobol_intervals

_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Saltelli:
    """SALib's Sobol estimators: Saltelli's of 2010 for S1, and Jansen's for ST."""

    samples: Ints  # the places in the design of those that are complete
    factors: int
    with_intervals: bool

    def base(self, values: Floats) -> Floats:
        """The members whose variance the indices are shares of."""
        by_row = values.reshape(len(self.samples), -1, values.shape[1])
        return np.concatenate([by_row[:, 0], by_row[:, -1]])

    def __call__(self, values: Floats) -> Indices:
        by_row = values.reshape(len(self.samples), -1, values.shape[1])
        variance = self.base(values).var(axis=0)
        variance[variance <= _EPSILON] = np.nan
        change = by_row[:, 1 : 1 + self.factors] - by_row[:, :1]
        found = {
            "S1": (change * by_row[:, -1:]).mean(axis=0) / variance,
            "ST": (change**2).mean(axis=0) / (2 * variance),
        }
        if self.with_intervals:
            first_order = by_row[:, [*range(1 + self.factors), -1]]
            found = sobol_intervals(first_order, self.samples, self.factors) | found
        return found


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
