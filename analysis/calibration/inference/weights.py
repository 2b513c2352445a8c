"""Importance weights, given as logs. A failed run has -inf."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, softmax

from .results import Array


def effective_size(log_weights: Array) -> float:
    """Kish's: the number of independent draws that these are worth."""
    return float(1 / (softmax(log_weights) ** 2).sum())


def log_mean(log_weights: Array) -> float:
    return float(logsumexp(log_weights) - np.log(len(log_weights)))


def log_mean_variance(log_weights: Array) -> float:
    """The sampling variance of `log_mean`."""
    return max(1 / effective_size(log_weights) - 1 / len(log_weights), 0.0)


def largest_power(log_weights: Array, keep: float, most: float = 1.0) -> float:
    """The power of the weights, up to `most`, that leaves `keep` of the finite ones effective."""
    finite = log_weights[np.isfinite(log_weights)]

    def spare(log_power: float) -> float:
        return effective_size(np.exp(log_power) * finite) - keep * len(finite)

    if spare(np.log(most)) >= 0:
        return most
    return float(np.exp(brentq(spare, -np.log(1e3 * np.ptp(finite)), np.log(most), xtol=0.01)))


def resample(log_weights: Array, count: int, rng: np.random.Generator) -> Array:
    """Equally weighted indices, shuffled. Systematic resampling repeats as few as can be."""
    edges = np.cumsum(softmax(log_weights))
    marks = (rng.random() + np.arange(count)) / count * edges[-1]
    return rng.permutation(np.searchsorted(edges, marks, side="right"))
