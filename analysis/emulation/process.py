"""A Gaussian process fitted to arrays: predictions, accuracy, indices and effect curves."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import combinations

import numpy as np
from threadpoolctl import ThreadpoolController

from ..core.samples import Floats, Indices, Ints
from ..core.significance import Z95
from .inputs import Inputs
from .kernel import MEAN_VARIANCE, AnovaKernel, Regressor, inverse_from, search
from .variances import Decomposition, Part

MOST_RUNS = 2048  # the work grows as their cube
ACCURATE = 0.8  # the least left-out R2 that indices are given for
_TUNING_RUNS = 256  # the hyperparameters are fitted to this many
_AMPLE = 0.999  # a left-out R2 that more runs need not improve
_PREDICTED_AT_ONCE = 2048
_CURVE_POINTS = 41
_one_thread = ThreadpoolController().wrap(limits=1)  # faster at this size, and repeatable

Groups = Mapping[str, Sequence[str]] | Sequence[Sequence[str]]
"""The factors of each index, by name."""


def fewest_samples(inputs: Inputs) -> int:
    """With fewer, the hyperparameters could fit anything."""
    return 2 * sum(not prior.labels for prior in inputs.priors) + 8


@_one_thread
def fit_process(inputs: Inputs, values: Floats) -> "Process":
    """`values` are along members, or (member, output) for outputs that are to share one kernel.

    Members whose values are NaN are left out. The rest must not all be equal.
    """
    known = np.flatnonzero(np.isfinite(values).reshape(len(values), -1).all(axis=1))
    order = known[_spread_first(inputs.samples[known], values[known])]
    tuning, kernel = order[:_TUNING_RUNS], AnovaKernel(inputs.priors)
    scale = float(np.sqrt(values[order[:MOST_RUNS]].var(axis=0).sum()))
    standard = ((values - values[order].mean(axis=0)) / scale).reshape(len(values), -1)
    tuned = Regressor(kernel, alpha=0, optimizer=search).fit(
        inputs.points[tuning], standard[tuning]
    )
    size = 2 * _TUNING_RUNS
    while True:
        process = Process(tuned.kernel_, inputs, values, order[:size], scale)
        if size >= min(len(order), MOST_RUNS) or process.left_out_r2 > _AMPLE:
            return process
        size *= 2


def _spread_first(samples: Ints, values: Floats) -> Ints:
    """An order whose every start is a fair sample, with as many different samples as can be."""
    shuffled = np.random.default_rng(1).permutation(len(samples))
    grouped = shuffled[np.argsort(samples[shuffled], kind="stable")]
    turn = np.empty(len(samples), np.int64)
    turn[grouped] = np.arange(len(samples)) - np.searchsorted(samples[grouped], samples[grouped])
    order = shuffled[np.argsort(turn[shuffled], kind="stable")]
    differs = (values[order] != values[order[0]]).reshape(len(order), -1).any(axis=1)
    if (first := differs.argmax()) >= _TUNING_RUNS:  # a rare event
        order[[1, first]] = order[[first, 1]]
    return order


class Process:
    """`members` are the positions, among the inputs, of those that it is conditioned on."""

    def __init__(
        self, kernel: AnovaKernel, inputs: Inputs, values: Floats, members: Ints, scale: float
    ) -> None:
        self.kernel, self.members, self.inputs = kernel, members, inputs.take(members)
        self.values = values[members]
        self.mean, self.scale = self.values.mean(axis=0), scale
        self._standard = ((self.values - self.mean) / scale).reshape(len(members), -1)
        regressor = self._regressor()
        self._alpha, inverse = regressor.alpha_, inverse_from(regressor.L_)
        self._errors = np.empty_like(self._alpha)
        _, self._sample, sizes = np.unique(self.inputs.samples, False, True, True)
        ordered = np.argsort(self._sample, kind="stable")
        for size in np.unique(sizes):  # all the samples of one size at once
            rows = ordered[sizes[self._sample[ordered]] == size].reshape(-1, size)
            blocks = inverse[rows[:, :, None], rows[:, None, :]]
            self._errors[rows] = np.linalg.solve(blocks, self._alpha[rows])

    def _regressor(self) -> Regressor:
        """Made afresh, since a report would otherwise hold a large matrix for every metric."""
        regressor = Regressor(self.kernel, alpha=0, optimizer=None)
        return regressor.fit(self.inputs.points, self._standard)

    @property
    def left_out_errors(self) -> Floats:
        """Along `members`: the value, less its prediction from the other samples."""
        return (self._errors * self.scale).reshape(self.values.shape)

    @cached_property
    def left_out_r2(self) -> float:
        """The share of variance that is predicted in samples that are left out, one at a time.

        Those samples still helped to choose the hyperparameters, so the error is raised by
        Akaike's factor for the final prediction error, with one parameter for each factor.
        """
        count, chosen = self._sample.max() + 1, sum(not p.labels for p in self.inputs.priors) + 2
        optimism = (count + chosen) / max(count - chosen, 1)
        return float(1 - optimism * (self._errors**2).sum() / (self._standard**2).sum())

    @_one_thread
    def predict(self, inputs: Inputs | Floats) -> tuple[Floats, Floats]:
        """The mean and its standard deviation. Several outputs share one, that of their sum."""
        points = inputs.points if isinstance(inputs, Inputs) else inputs
        regressor, starts = self._regressor(), range(0, len(points), _PREDICTED_AT_ONCE)
        found = [regressor.predict(points[n : n + _PREDICTED_AT_ONCE], True) for n in starts]
        mean, sd = (np.concatenate(each) for each in zip(*found, strict=True))
        return self.mean + self.scale * mean, self.scale * sd

    @_one_thread
    def covariances(self, groups: Groups) -> tuple[Floats, Floats, Floats]:
        """Of the predicted outputs, over the priors: whole, first-order and total.

        The first is (output, output), and the others (group, output, output). For a sum of the
        outputs with weights w, an index is w @ part @ w / (w @ whole @ w).
        """
        parts = Decomposition(self.kernel, self.inputs.points)
        alpha = self._alpha * self.kernel.scale * self.scale
        pairs = parts.first_and_total(_listed(groups))
        first, total = np.stack([[alpha.T @ p.squares @ alpha for p in pair] for pair in pairs], 1)
        return alpha.T @ parts.whole.squares @ alpha, first, total

    @_one_thread
    def indices(self, groups: Groups | None = None, second_order: bool = False) -> Indices:
        """S1, ST and perhaps S2 of one output, each with `_conf`, along `groups` or factors."""
        listed = _listed(groups or [[name] for name in self.inputs.names])
        parts = Decomposition(self.kernel, self.inputs.points)
        share = _Shares(self, parts.whole)
        found = np.array([[share(a), share(b, True)] for a, b in parts.first_and_total(listed)])
        indices = dict(zip(("S1", "S1_conf", "ST", "ST_conf"), found.reshape(-1, 4).T, strict=True))
        if second_order:
            pairs = np.full((2, len(listed), len(listed)), np.nan)
            whole = [n for n, names in enumerate(listed) if names[0] in parts.position]
            for a, b in combinations(whole, 2):
                both = parts.alone(listed[a]) * parts.alone(listed[b])
                pairs[:, a, b] = pairs[:, b, a] = share(both)
            indices["S2"], indices["S2_conf"] = pairs
        return indices

    @_one_thread
    def effect_curve(self, factor: str) -> tuple[Floats, Floats, Floats]:
        """Values of the factor, one output's mean over all other factors there, and its sd."""
        n = self.inputs.names.index(factor)
        prior, bases = self.inputs.priors[n], self.kernel.bases(self.inputs.points)
        at = prior.nodes
        if len(at) > _CURVE_POINTS and not prior.labels:
            below = prior.weights.cumsum() - prior.weights / 2
            at = np.interp(np.linspace(0.005, 0.995, _CURVE_POINTS), below, at)
        basis, variances = prior.basis(at), self.kernel.scale * self.kernel.spectra(bases)[n][0]
        cross = MEAN_VARIANCE + (basis * variances) @ bases[n].T
        weights = cross @ inverse_from(self._regressor().L_)
        posterior = MEAN_VARIANCE + basis**2 @ variances - (weights * cross).sum(axis=1)
        sd = np.sqrt(np.maximum(posterior, [self._jackknife(row) for row in weights]))
        return at, self.mean + self.scale * cross @ self._alpha[:, 0], self.scale * sd

    def _jackknife(self, weights: Floats) -> float:
        """The variance of weights @ values, from leaving out each sample."""
        return float((np.bincount(self._sample, weights * self._errors[:, 0]) ** 2).sum())


def _listed(groups: Groups) -> list[Sequence[str]]:
    return list(groups.values() if isinstance(groups, Mapping) else groups)


class _Shares:
    """A part's share of the variance, and the half-width of its 95% interval."""

    def __init__(self, process: Process, whole: Part) -> None:
        self.process, self.alpha = process, process._alpha[:, 0]
        self.inverse = inverse_from(process._regressor().L_)
        self.explained, self.unknown, self.slopes, self.spread = self._moments(whole)
        self.variance = self.explained + self.unknown + process.kernel.nugget

    def _moments(self, part: Part) -> tuple[float, float, Floats, float]:
        scale = self.process.kernel.scale
        slopes = scale**2 * (part.squares @ self.alpha)
        unknown = scale * part.prior - scale**2 * np.vdot(self.inverse, part.squares)
        spread = scale**3 * (self.alpha @ part.cubes @ self.alpha)
        return float(self.alpha @ slopes), max(float(unknown), 1e-300), slopes, float(spread)

    def __call__(self, part: Part, total: bool = False) -> tuple[float, float]:
        explained, unknown, slopes, spread = self._moments(part)
        nugget = self.process.kernel.nugget
        own = min(unknown / self.unknown, 1.0)
        share = (explained + own * (self.unknown + total * nugget)) / self.variance
        slopes = slopes - share * self.slopes
        weights = self.inverse @ slopes
        posterior = (1 - 2 * share) * spread + share**2 * self.spread - slopes @ weights
        self.process.__dict__.setdefault("debug", []).append(
            (
                share,
                explained / self.explained,
                2 * np.sqrt(max(posterior, 0)) / self.variance,
                2 * np.sqrt(self.process._jackknife(weights)) / self.variance,
                own,
                self.unknown / self.variance,
                nugget / self.variance,
                1 - self.process.left_out_r2,
            )
        )
        variance = 4 * max(posterior, self.process._jackknife(weights)) / self.variance**2
        unexplained = max(1 - self.process.left_out_r2, 0)
        variance += (0.25 * unexplained) ** 2 * min(share + 0.05, 1)
        return min(share, 1.0), min(Z95 * float(np.sqrt(variance)), 1.0)
