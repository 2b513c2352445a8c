"""A Gaussian process fitted to arrays: predictions, accuracy, indices and effect curves."""

import hashlib
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from threadpoolctl import ThreadpoolController

from ..core.samples import Floats, Indices, Ints
from .inputs import Inputs
from .kernel import MEAN_VARIANCE, AnovaKernel, Regressor, inverse_from, search
from .shares import Fit, Shares
from .variances import Decomposition

MOST_RUNS = 2048  # the work grows as their cube
ACCURATE = 0.8  # the least left-out R2 that indices are given for
_TUNING_RUNS = 256  # the hyperparameters are fitted to this many
_AMPLE = 0.999  # a left-out R2 that more runs need not improve
_PREDICTED_AT_ONCE = 2048
_CURVE_POINTS = 41
_one_thread = ThreadpoolController().wrap(limits=1)  # faster at this size, and repeatable

_MOST_KEPT = 256
_FITTED: dict[str, "Process"] = {}  # by checksum of the data, the oldest first

Curve = tuple[Floats, Floats, Floats]
Groups = Mapping[str, Sequence[str]] | Sequence[Sequence[str]]
"""The factors of each index, by name."""


def _sampled_factors(inputs: Inputs) -> int:
    """Those that are not crossed with the samples."""
    crossed = len(np.unique(inputs.samples)) < len(inputs)
    return sum(not (crossed and prior.labels) for prior in inputs.priors)


def fewest_samples(inputs: Inputs) -> int:
    """With fewer, the hyperparameters could fit anything."""
    return 2 * _sampled_factors(inputs) + 6


def fit_process(inputs: Inputs, values: Floats) -> "Process":
    """`values` are along members, or (member, output) for outputs that are to share one kernel.

    Members whose values are NaN are left out. The rest must not all be equal. The same data
    are fitted only once.
    """
    checksum = hashlib.sha256(repr((values.shape, inputs.names)).encode())
    for prior in inputs.priors:
        described = prior.labels, prior.log, prior.range, prior.parts
        checksum.update(repr(described).encode() + prior.nodes.tobytes() + prior.weights.tobytes())
    checksum.update(inputs.points.tobytes() + inputs.samples.tobytes() + values.tobytes())
    process = _FITTED.pop(checksum.hexdigest(), None) or _fit(inputs, values)
    _FITTED[checksum.hexdigest()] = process
    if len(_FITTED) > _MOST_KEPT:
        del _FITTED[next(iter(_FITTED))]
    return process


@_one_thread
def _fit(inputs: Inputs, values: Floats) -> "Process":
    known = np.flatnonzero(np.isfinite(values).reshape(len(values), -1).all(axis=1))
    order = known[_spread_first(inputs.samples[known], values[known], inputs.in_sequence)]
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


def _spread_first(samples: Ints, values: Floats, in_sequence: bool) -> Ints:
    """An order whose every start is a fair sample, with as many different samples as can be."""
    shuffled = np.arange(len(samples))
    if not in_sequence:
        np.random.default_rng(1).shuffle(shuffled)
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
        self._indices: dict[object, Indices] = {}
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
        Akaike's factor for the final prediction error.
        """
        count, decays = self._sample.max() + 1, sum(not p.labels for p in self.inputs.priors)
        chosen = _sampled_factors(self.inputs) + decays + 2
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

    def indices(self, groups: Groups | None = None, second_order: bool = False) -> Indices:
        """S1, ST and perhaps S2 of one output, each with `_conf`, along `groups` or factors."""
        asked = _listed(groups or [[name] for name in self.inputs.names]), second_order
        if asked not in self._indices:
            self._indices[asked] = self._find_indices(*asked)
        return {name: index.copy() for name, index in self._indices[asked].items()}

    @_one_thread
    def _find_indices(self, groups: Sequence[Sequence[str]], second_order: bool) -> Indices:
        parts = Decomposition(self.kernel, self.inputs.points)
        share = Shares(self._fit(), parts.whole)
        found = np.array([[*share(a), *share(b)] for a, b in parts.first_and_total(groups)])
        indices = dict(zip(("S1", "S1_conf", "ST", "ST_conf"), found.T, strict=True))
        if second_order:
            pairs = np.full((2, len(groups), len(groups)), np.nan)
            factors = [n for n, names in enumerate(groups) if names[0] in parts.position]
            for a in factors:
                first = parts.alone(groups[a])
                for b in factors[: factors.index(a)]:
                    pairs[:, a, b] = pairs[:, b, a] = share(first * parts.alone(groups[b]))
            indices["S2"], indices["S2_conf"] = pairs
        return indices

    def effect_curve(self, factor: str) -> Curve:
        """Values of the factor, one output's mean over all other factors there, and its sd."""
        return self._curves[self.inputs.names.index(factor)]

    @cached_property
    @_one_thread
    def _curves(self) -> list[Curve]:
        fit, bases, curves = self._fit(), self.kernel.bases(self.inputs.points), []
        spectra = self.kernel.spectra(bases)
        for prior, fitted, (variances, _) in zip(self.inputs.priors, bases, spectra, strict=True):
            at = prior.nodes
            if len(at) > _CURVE_POINTS and not prior.labels:
                below = prior.weights.cumsum() - prior.weights / 2
                at = np.interp(np.linspace(0.005, 0.995, _CURVE_POINTS), below, at)
            basis, variances = prior.basis(at), self.kernel.scale * variances
            cross = MEAN_VARIANCE + (basis * variances) @ fitted.T
            weights = cross @ fit.inverse
            posterior = MEAN_VARIANCE + basis**2 @ variances - (weights * cross).sum(axis=1)
            sd = np.sqrt(fit.widening * np.maximum(posterior, list(map(fit.jackknife, weights))))
            curves.append((at, self.mean + self.scale * cross @ fit.alpha, self.scale * sd))
        return curves

    def _fit(self) -> Fit:
        inverse, errors = inverse_from(self._regressor().L_), self._errors[:, 0]
        unexplained = max(1 - self.left_out_r2, 0)
        return Fit(self.kernel, inverse, self._alpha[:, 0], errors, self._sample, unexplained)


def _listed(groups: Groups) -> tuple[tuple[str, ...], ...]:
    return tuple(map(tuple, groups.values() if isinstance(groups, Mapping) else groups))
