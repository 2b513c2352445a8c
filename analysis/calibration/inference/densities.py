"""The coordinates in which the method works, and simple densities in them."""

from typing import Protocol

import numpy as np
from scipy.special import ndtr, ndtri

from .results import Array, Candidate

EDGE = 1e-12  # quantiles stay this far from 0 and 1
PRIOR_SD = 12**-0.5


class Density(Protocol):
    def log(self, x: Array) -> Array: ...

    def force(self, x: Array) -> Array:
        """Roughly the gradient of `log`. An error slows sampling, but does not bias it."""


class Prior:
    """Uniform on [0, 1] for a bounded parameter, and normal with the same moments for the others.

    A model is smooth in these coordinates, as it is not in the quantiles of a normal prior.
    """

    def __init__(self, candidate: Candidate) -> None:
        self.size = candidate.parameters
        self.normal = np.isin(np.arange(self.size), candidate.unbounded)
        self.low = np.where(self.normal, -np.inf, 0.0)
        self.high = np.where(self.normal, np.inf, 1.0)

    def quantiles(self, x: Array) -> Array:
        return np.where(self.normal, ndtr((x - 0.5) / PRIOR_SD), x).clip(EDGE, 1 - EDGE)

    def scores(self, x: Array) -> Array:
        return ndtri(self.quantiles(x))

    def at_scores(self, scores: Array) -> Array:
        return np.where(self.normal, 0.5 + PRIOR_SD * scores, ndtr(scores))

    def holds(self, x: Array) -> Array:
        return np.asarray(((x >= self.low) & (x <= self.high)).all(axis=1))

    def log(self, x: Array) -> Array:
        scores = (x[:, self.normal] - 0.5) / PRIOR_SD
        return -0.5 * (scores**2 + np.log(2 * np.pi * PRIOR_SD**2)).sum(axis=1)

    def force(self, x: Array) -> Array:
        return self.normal * (0.5 - x) / PRIOR_SD**2


class Normal:
    """The normal density with the mean of some points, and `widen` times their spread."""

    def __init__(self, x: Array, widen: float = 1.0, weights: Array | None = None) -> None:
        self.mean = np.average(x, axis=0, weights=weights)
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(x.T, aweights=weights)))
        self.sd = widen * np.sqrt(variances.clip(1e-14 * variances[-1] + 1e-24))
        self.root, self.inverse_root = (axes * self.sd).T, axes / self.sd

    def whiten(self, x: Array) -> Array:
        return (x - self.mean) @ self.inverse_root

    def log(self, x: Array) -> Array:
        return -0.5 * (self.whiten(x) ** 2 + np.log(2 * np.pi * self.sd**2)).sum(axis=1)

    def force(self, x: Array) -> Array:
        return -self.whiten(x) @ self.inverse_root.T

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        return self.mean + rng.standard_normal((count, len(self.mean))) @ self.root

    def draw_within(
        self, prior: Prior, count: int, rng: np.random.Generator
    ) -> tuple[Array, float]:
        """Draws inside the prior's bounds, and the log of the mass that lies there."""
        kept: list[Array] = []
        while (found := sum(map(len, kept))) < count:
            x = self.draw(8 * count, rng)
            kept.append(x[prior.holds(x)])
        return np.concatenate(kept)[:count], float(np.log(found / (8 * count * len(kept))))


class Blend:
    """start ** (1 - share) * end ** share."""

    def __init__(self, start: Density, end: Density, share: float) -> None:
        self.start, self.end, self.share = start, end, share

    def log(self, x: Array) -> Array:
        return (1 - self.share) * self.start.log(x) + self.share * self.end.log(x)

    def force(self, x: Array) -> Array:
        return (1 - self.share) * self.start.force(x) + self.share * self.end.force(x)
