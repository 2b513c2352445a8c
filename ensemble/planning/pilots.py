"""A few members that span an experiment, and the error of a time step as measured on them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from ...model import Batch, Members, Setup
from ...model.errors import InputError
from ...model.interface import IMPOSSIBLE
from ..design.design import Columns, Design
from ..evaluation import batching
from ..evaluation.evaluator import Evaluator, Results
from ..experiment.cases import load_cases
from ..experiment.experiment import Experiment

PILOTS = 16
TOLERANCE = 0.02  # of a metric's standard deviation
_ROUND_OFF = 1e-9  # of a metric's size


class StepTrial(NamedTuple):
    seconds: int
    error: float | None = None
    """The largest of the metrics' root-mean-square errors, each over its standard deviation."""
    metric: str = ""  # which has that error
    problem: str = ""  # why the step cannot be used, whatever its error

    @property
    def passes(self) -> bool:
        return not self.problem and (self.error or 0) < TOLERANCE


def pilot_members(design: Design, count: int = PILOTS) -> Members:
    """A Latin hypercube, whatever the seed and samples; or some of a small or given design."""
    factors = design.factors
    if design.size <= count:
        return design.members(np.arange(design.size))
    if design.table or design.given:
        ends = len(design.representatives(0))  # always taken, even beyond `count`
        return design.members(design.representatives(max(count - ends, 0)))
    count = max(count, len(factors.scenarios), *(len(c.options) for c in factors.choices))
    cube = scipy.stats.qmc.LatinHypercube(len(factors.varied), scramble=False, rng=0)
    values: Columns = {}
    for factor, share in zip(factors.varied, cube.random(count).T, strict=True):
        values |= factor.at(share, 0)
    return factors.members(count, values, np.arange(count) % (len(factors.scenarios) or 1))


def run_pilots(
    evaluator: Evaluator,
    setup: Setup,
    members: Members,
    before: Callable[[Batch], None] | None = None,
) -> Results:
    """For their metrics alone."""
    evaluator = replace(evaluator, setup=setup, field_names=(), shared=None, budgets=False)
    size = batching.batch_size(evaluator)
    batches = np.split(np.arange(members.count), range(size, members.count, size))
    return Results.joined([evaluator.compute(members.take(b), before=before) for b in batches])


def spread_of(values: NDArray[np.floating], better: NDArray[np.floating]) -> float:
    """The standard deviation of the better values, or the size of a metric that does not vary."""
    size, spread = np.abs([values, better]).max(), better.std()
    return float(spread if spread > _ROUND_OFF * size else size)


class Pilots:
    """Of each of an experiment's models. They run once at each step asked about, in double."""

    def __init__(self, experiment: Experiment, parts: Sequence[tuple[Design, Evaluator]]) -> None:
        self._experiment = experiment.with_arithmetic("double")
        self._evaluators = {evaluator.setup.model.name: evaluator for _, evaluator in parts}
        self._members = {own.setup.model.name: pilot_members(design) for design, own in parts}
        self._results: dict[int, dict[str, Results]] = {}

    def trial(self, seconds: int) -> StepTrial:
        """Against half the step. The schemes are of first order, so that shows half the error."""
        half = seconds // 2
        try:
            if failures := self._failures(seconds) or self._failures(half):
                cause = failures[0].partition(":")[0]
                count = sum(members.count for members in self._members.values())
                return StepTrial(
                    seconds, problem=f"{len(failures)} of {count} pilots fail: {cause}"
                )
        except InputError as error:  # such as forcing that does not reach back half a step
            return StepTrial(seconds, problem=str(error))
        errors = {}
        for model, evaluator in self._evaluators.items():
            long, short = (self._results[step][model].arrays for step in (seconds, half))
            for name in evaluator.metrics:
                label = f"{model}'s {name}" if len(self._evaluators) > 1 else name
                errors[label] = _change(long[name], short[name]) * seconds / (seconds - half)
        worst = max(errors, key=errors.__getitem__)
        return StepTrial(seconds, errors[worst], worst)

    def _failures(self, seconds: int) -> list[str]:
        """Without those that no step would mend."""
        if seconds not in self._results:
            setups = load_cases(self._experiment.with_step(seconds))
            self._results[seconds] = {
                model: run_pilots(
                    evaluator, setups[model], self._members[model], Batch.use_general_code
                )
                for model, evaluator in self._evaluators.items()
            }
        causes = (cause for own in self._results[seconds].values() for cause in own.failures)
        return [cause for cause in causes if cause and not cause.startswith(IMPOSSIBLE)]


def _change(values: NDArray[np.floating], better: NDArray[np.floating]) -> float:
    both = np.isfinite(values) & np.isfinite(better)
    values, better = values[both], better[both]
    if np.array_equal(values, better):
        return 0.0
    return math.sqrt(np.mean((values - better) ** 2)) / spread_of(values, better)
