"""Rounds of fitting an emulator, sampling it and running the draws, until real runs agree."""

from dataclasses import replace

import numpy as np

from .emulator import Emulator
from .results import Array
from .sampling import Hamiltonian, Sample, sample
from .search import Answer, Search, Steps
from .weights import effective_size, largest_power, log_mean, log_mean_variance, resample

GOOD_SHARE = 0.5  # of the draws that must be effective
PATIENCE = 3  # refits at full power that bring nothing
FEWEST_PARTICLES = 256


def batch_size(parameters: int) -> int:
    """Runs in a round at less than full power: enough for a quadratic."""
    return 8 * max(min(4 * parameters, 32), (parameters + 1) * (parameters + 2) // 10)


def final_size(members: int) -> int:
    """A quarter more draws than members, so that few members repeat."""
    return 8 * -(-max(members, 256) * 5 // 32)


def emulate(search: Search, ensemble: Array) -> Steps[tuple[Sample, Array] | None]:
    """Returns nothing if it converged, and otherwise the last sample and its runs."""
    size, moves = search.prior.size, Hamiltonian(search.prior, search.rng)
    power = min(0.25, size / (search.log.max() - np.median(search.log[ensemble]) + 1e-9))
    least_error, failures = np.inf, 0
    close: Sample | None = None  # from an emulator that nearly served
    while True:
        count = batch_size(size) if power < 1 else max(final_size(search.members), batch_size(size))
        emulator = Emulator(search, power)
        particles = max(count, FEWEST_PARTICLES)
        drawn = close.carry_to(emulator) if close else sample(emulator, moves, particles)
        best, count = search.log.max(), min(count, max(search.left, batch_size(size) // 2))
        x = np.concatenate([drawn.x[: count - 1], emulator.best_fit()])
        runs = (yield from search.run(x, emulator.log_likelihood(x)))[:-1]
        good = search.succeeded(runs)
        if len(good) <= size + 1:
            return drawn, np.empty(0, int)
        gain = search.log.max() - best
        error = (
            np.subtract(*np.quantile(search.log[good] - search.promised[good], [0.84, 0.16])) / 2
        )
        confined = (emulator.beyond(x) > 0.5).mean() > 0.02
        agreeing = effective_size(search.log[good] - search.promised[good]) / len(good)
        _answer(search, emulator, drawn, runs, 2 * gain + error + (np.inf if confined else 2))
        travelling = confined or power * gain > size
        hurried = search.left < 0.65 * search.allowance
        if power < 1:
            growth = 1.0 if travelling else np.clip(3 / (power * error + 1e-9), 1.5, 2.0)
            power = min(power * (4.0 if hurried else growth), 1.0)
            power = 1.0 if power > 0.8 else power
        elif agreeing >= GOOD_SHARE and not confined:
            yield from _top_up(search, emulator, drawn, runs)
            return None
        else:
            failures = 0 if error < 0.9 * least_error or gain > size else failures + 1
            least_error = min(error, least_error)
            close = drawn if error < 1.5 and not travelling else None
            if failures == PATIENCE or search.left < 0.5 * search.allowance:
                return drawn, runs


def _top_up(search: Search, emulator: Emulator, drawn: Sample, runs: Array) -> Steps[None]:
    """Runs more draws from a good emulator, until they are worth most of the members."""
    for _ in range(4):
        worth = search.answer.effective_size
        if worth >= 0.8 * search.members:
            break
        wanted = 8 * int(len(runs) * (0.9 * search.members / worth - 1) / 8 + 1)
        if (count := min(wanted, search.left)) < 8:
            break
        drawn.refresh()
        x = drawn.x[:count]
        runs = np.concatenate([runs, (yield from search.run(x, emulator.log_likelihood(x)))])
        _answer(search, emulator, drawn, runs, 2.0)
    enough = search.answer.effective_size >= 0.25 * search.members
    search.answer = replace(search.answer, converged=enough)


def _answer(search: Search, emulator: Emulator, drawn: Sample, runs: Array, doubt: float) -> None:
    log, power = search.log[runs], emulator.power
    emulated = power * search.promised[runs] - emulator.penalty(search.x[runs])
    weights = log - emulated
    # Weights that would leave only a few members are flattened. That answer is approximate.
    draws = runs[resample(largest_power(weights, 0.3) * weights, search.members, search.rng)]
    error = (drawn.variance + log_mean_variance(weights)) ** 0.5
    most = drawn.log_mass + log_mean(power * log - emulated) + (1 - power) * search.log.max()
    worth = effective_size(weights) / drawn.inefficiency
    evidence = drawn.log_mass + log_mean(weights)
    search.answer = Answer("emulator", draws, evidence, error, worth, most + doubt + 3 * error)
