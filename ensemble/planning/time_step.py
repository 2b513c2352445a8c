"""Choosing the time step for `step_seconds = "auto"`, and judging one that was given."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ...model import Setup
from ...model.errors import InputError
from ..design.design import Design
from ..evaluation.evaluator import Evaluator
from ..experiment.experiment import Experiment
from ..store.store import Store
from .pilots import TOLERANCE, Pilots, StepTrial

TRIALS = "step_trials"  # a store's attribute
_STEPS = (3600, 1800, 900, 600, 300, 150, 60, 30, 10, 4, 2)  # s; each divides an hour
_MOST_SHORTENING = 10  # times the case's own step, or the longest that transport allows


class StepCheck(NamedTuple):
    """A step in `seconds`, the `trials` that pilot members made, and what to say of them."""

    seconds: int
    trials: tuple[StepTrial, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def choose_step(experiment: Experiment, parts: Sequence[tuple[Design, Evaluator]]) -> StepCheck:
    """The longest step that passes. `parts` are each model's, at the case's own step."""
    keys, setups = ("case", "step_seconds"), [evaluator.setup for _, evaluator in parts]
    if not parts[0][1].metrics:
        text = 'step_seconds = "auto" goes by the metrics, and there are none; add one, or a number'
        raise InputError(experiment.source.problem(keys, text))
    pilots, stable, trials = Pilots(experiment, parts), min(map(_stable_seconds, setups)), []
    for seconds in _candidates(setups[0], stable):
        unstable = StepTrial(seconds, problem=f"transport is unstable above {stable:.0f} s")
        trials.append(unstable if seconds > stable else pilots.trial(seconds))
        if trials[-1].passes:
            break
    if not (usable := [trial for trial in trials if not trial.problem]):
        why = f" (at {trials[-1].seconds} s, {trials[-1].problem})"
        text = (
            f'step_seconds = "auto" found no step to use{why}; narrow the ranges, or give a number'
        )
        raise InputError(experiment.source.problem(keys, text))
    return _chosen(min(usable, key=lambda trial: trial.error or 0).seconds, trials)


def kept_step(store: Store) -> StepCheck:
    """The step that a store was begun with."""
    trials = store.record(TRIALS) if TRIALS in store.attributes else []
    return _chosen(store.record("identity")["period and steps"][2], [StepTrial(*t) for t in trials])


def judge_step(experiment: Experiment, parts: Sequence[tuple[Design, Evaluator]]) -> StepCheck:
    seconds = parts[0][1].setup.clock.step_seconds
    trial = Pilots(experiment, parts).trial(seconds)
    why = f"may be too long: {trial.problem}"
    if not trial.problem:
        why = f"is too long: {_describe_error(trial)}"
    warning = f'the step of {seconds} s {why}; shorten it, or set step_seconds = "auto"'
    return StepCheck(seconds, (trial,), warnings=() if trial.passes else (warning,))


def _stable_seconds(setup: Setup) -> float:
    check = setup.forcing.flow_check
    return check.safe_seconds if check and check.courant else math.inf


def _candidates(setup: Setup, stable: float) -> list[int]:
    """Longest first: those that keep the records and the end in place, or else the case's own."""
    clock, own = setup.clock, setup.clock.step_seconds
    whole = math.gcd(clock.output_seconds, clock.seconds(clock.end) - clock.seconds(clock.start))
    shortest = max(min(own, stable, _STEPS[0]) / _MOST_SHORTENING, _STEPS[-1])
    steps = {seconds for seconds in (own, *_STEPS) if whole % seconds == 0 and seconds >= shortest}
    return sorted(steps, reverse=True) or [max(own, _STEPS[-1])]


def _chosen(seconds: int, trials: list[StepTrial]) -> StepCheck:
    own = next((trial for trial in trials if trial.seconds == seconds), None)
    if own is None:
        return StepCheck(seconds, notes=(f"the step is the store's, {seconds} s",))
    found = f"the automatic step is {seconds} s, at which {_describe_error(own)}"
    if own.passes:
        return StepCheck(seconds, tuple(trials), notes=(found,))
    missed = f"no step down to {trials[-1].seconds} s has an error under {TOLERANCE:.0%}; {found}"
    return StepCheck(seconds, tuple(trials), warnings=(missed,))


def _describe_error(trial: StepTrial) -> str:
    return f"the largest error, in {trial.metric}, is {trial.error:.1%} of the pilots' spread"
