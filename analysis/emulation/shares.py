"""A part's share of a Gaussian process's variance, with an interval."""

from typing import NamedTuple

import numpy as np

from ..core.samples import Floats, Ints
from ..core.significance import Z95
from .kernel import AnovaKernel
from .variances import Part

# Fitted so that intervals cover as they should in benchmarks/emulator.py. The first is below 1
# because evenly spread runs average errors out faster than random ones.
_LINEAR, _MISPLACED, _FEW_RUNS, _UNSEEN = 0.4, 0.03, 3, 3


class Fit(NamedTuple):
    """One output of a process, scaled to a variance of 1."""

    kernel: AnovaKernel
    inverse: Floats  # of the members' covariance
    alpha: Floats  # that times the values
    errors: Floats  # of each member, when its sample is left out
    sample: Ints  # of each member, from 0
    unexplained: float  # 1 less the left-out R2

    @property
    def widening(self) -> float:
        """Of variances, since the kernel was tuned on the same runs."""
        return 1 + 8 * len(self.kernel.priors) / len(self.alpha)

    def jackknife(self, weights: Floats) -> float:
        """The variance of weights @ values, from leaving out each sample."""
        return float((np.bincount(self.sample, weights * self.errors) ** 2).sum())


class _Moments(NamedTuple):
    explained: float  # the part's variance in the posterior mean
    unknown: float  # what the posterior adds to that, on average
    slopes: Floats  # half the gradient of `explained` in alpha
    spread: float  # the prior variance of the process, projected on the part of the mean


class Shares:
    def __init__(self, fit: Fit, whole: Part) -> None:
        self.fit = fit
        self.whole = self._moments(whole)
        # The difference of large numbers is rounding error if the fit is near exact.
        self.unknown = min(self.whole.unknown, fit.unexplained)
        self.variance = self.whole.explained + self.unknown

    def _moments(self, part: Part) -> _Moments:
        scale, alpha = self.fit.kernel.scale, self.fit.alpha
        slopes = scale**2 * (part.squares @ alpha)
        unknown = scale * part.prior - scale**2 * float(np.vdot(self.fit.inverse, part.squares))
        spread = scale**3 * float(alpha @ part.cubes @ alpha)
        return _Moments(max(float(alpha @ slopes), 0), max(unknown, 1e-300), slopes, spread)

    def __call__(self, part: Part) -> tuple[float, float]:
        """The share, from posterior means, and the half-width of its 95% interval.

        What is too rough for the kernel is taken to be shared out like the rest.
        """
        fit, own, whole = self.fit, self._moments(part), self.whole
        share = (own.explained + min(own.unknown / whole.unknown, 1) * self.unknown) / self.variance
        share = min(share, 1)
        # To first order the share is linear in the process. Its variance is then the posterior's,
        # or the jackknife's if the errors are larger where they matter than the kernel expects.
        slopes = own.slopes - share * whole.slopes
        weights = fit.inverse @ slopes
        posterior = (1 - 2 * share) * own.spread + share**2 * whole.spread - slopes @ weights
        linear = 4 * max(float(posterior), fit.jackknife(weights)) / self.variance**2
        # Neither allows for the kernel being wrong about whose the unexplained variance is, which
        # is likelier with few runs for each factor, nor for a small effect being tuned away.
        runs, factors = len(fit.alpha), len(fit.kernel.priors)
        misplaced = fit.unexplained**2 * share * (_MISPLACED + _FEW_RUNS * factors / runs)
        unseen = _UNSEEN * fit.unexplained / runs**2
        return share, min(Z95 * float(np.sqrt(_LINEAR * linear + misplaced + unseen)), 1)
