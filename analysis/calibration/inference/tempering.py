"""Tempered SMC on the real model, from a cheap density to the posterior.

The target is cheap ** (1 - t) * posterior ** t, so the better the cheap density, the fewer stages.
"""

import numpy as np

from .densities import Normal
from .results import Array
from .sampling import Hamiltonian, Sample, correlation
from .search import Answer, Search, Steps
from .weights import effective_size, largest_power, log_mean, log_mean_variance, resample

KEEP = 0.5  # the share of particles that a stage leaves effective


def particle_count(members: int) -> int:
    return max(members, 256)


def from_ensemble(search: Search, ensemble: Array) -> Steps[tuple[Sample, Array]]:
    """A start for `temper` without an emulator: a widened normal, fitted to some runs."""
    prior, rng = search.prior, search.rng
    if len(ensemble) > 2 * prior.size:
        start = Normal(search.x[ensemble], widen=1.3)
    else:
        start = Normal(prior.at_scores(rng.standard_normal((1000, prior.size))))
    x, log_mass = start.draw_within(prior, particle_count(search.members), rng)
    runs = yield from search.run(x)
    return Sample(start, x, log_mass, 1 / len(x), Hamiltonian(prior, rng)), runs


def temper(search: Search, start: Sample, runs: Array) -> Steps[None]:
    """Takes the runs of draws from `start` to the posterior, within the allowance."""
    count, rng = particle_count(search.members), search.rng
    chains = _Chains(search, start, runs)
    done, log_evidence, variance = 0.0, start.log_mass, start.variance
    inefficiency = start.inefficiency

    def answer(converged: bool = False) -> None:
        ratio = chains.ratio
        weights = (1 - done) * ratio
        flattened = largest_power(weights, 0.3) * weights
        draws = chains.runs[resample(flattened, search.members, rng)]
        distinct = len(np.unique(chains.runs))
        worth = min(effective_size(weights) / inefficiency, distinct)
        error = (variance + inefficiency * log_mean_variance(weights)) ** 0.5
        evidence = log_evidence + log_mean(weights)
        hope = log_evidence + weights.max() + 3 * error + 2
        search.answer = Answer("smc", draws, evidence, error, worth, hope, converged)

    while done < 1:
        step = largest_power(chains.ratio, KEEP, 1 - done)
        weights = step * chains.ratio
        log_evidence += log_mean(weights)
        variance += inefficiency * log_mean_variance(weights)
        resampled = inefficiency = inefficiency * max(count / effective_size(weights), 1)
        chains.keep(resample(weights, count, rng))
        done = 1.0 if step == 1 - done else done + step
        # Steps grow about geometrically. Every stage gets a like share of the runs, the last three.
        stages_left = np.log(1 / done) / np.log1p(step / max(done - step, step))
        stop = len(search.log) + search.left / (stages_left + 3)
        before = chains.state()
        while True:
            yield from chains.move(done)
            memory = correlation(before, chains.state())
            inefficiency = 1 + (resampled - 1) * memory**2
            if done < 1:
                answer()
                if memory < 0.6 or len(search.log) + count > stop:
                    break
            else:
                answer(converged=memory < 0.6 and inefficiency < 3)
                mixed = (
                    memory < 0.2
                    and inefficiency < 1.2
                    and len(np.unique(chains.runs)) > 0.95 * count
                )
                if mixed or chains.stuck:
                    return


class _Chains:
    """Metropolis moves of the particles, by whichever of two proposals goes further for a run.

    One follows the cheap density for many steps before the model is asked (a surrogate
    transition). The other is differential evolution, which needs no good cheap density.
    """

    def __init__(self, search: Search, start: Sample, runs: Array) -> None:
        self.search, self.start, self.runs = search, start, runs
        self.ratio = self._ratio(runs)
        self.lengths = [1.5, 1.7 / search.prior.size**0.5]
        self.progress = [np.inf, np.inf]  # squared distance for a run
        self.moves = self.idle = 0

    @property
    def stuck(self) -> bool:
        return self.idle > 20

    def _ratio(self, runs: Array) -> Array:
        """Of the posterior to the cheap density, as a log."""
        x = self.search.x[runs]
        return self.search.log[runs] + self.search.prior.log(x) - self.start.density.log(x)

    def keep(self, chosen: Array) -> None:
        self.runs, self.ratio = self.runs[chosen], self.ratio[chosen]

    def state(self) -> Array:
        return np.column_stack([self.search.x[self.runs], self.ratio])

    def _propose(self, kind: int, x: Array, length: float) -> Array:
        if kind == 0:
            for _ in range(3):
                x = self.start.moves.move(self.start.density, x, length / 2)
            return x
        y = x + length * (self.search.rng.permutation(x) - self.search.rng.permutation(x))
        return np.where(self.search.prior.holds(y)[:, None], y, x)

    def move(self, power: float) -> Steps[None]:
        """Half the particles try a longer proposal and half a shorter, and the better one wins.

        Aiming at a rate of acceptance instead would shrink them to nothing on a rough model.
        """
        search, cheap = self.search, self.start.density
        x, half = search.x[self.runs], len(self.runs) // 2
        self.moves += 1
        kind = int(np.argmax(self.progress) if self.moves % 6 else np.argmin(self.progress))
        lengths = self.lengths[kind] * np.array([1 / 1.5, 1.5])
        y = np.concatenate(
            [self._propose(kind, x[:half], lengths[0]), self._propose(kind, x[half:], lengths[1])]
        )
        tried = np.flatnonzero((y != x).any(axis=1))
        if len(tried):
            runs = yield from search.run(y[tried])
            ratio = self._ratio(runs)
            odds = power * (ratio - self.ratio[tried])
            if kind == 1:
                odds += cheap.log(y[tried]) - cheap.log(x[tried])
            accepted = -search.rng.exponential(size=len(tried)) < odds
            self.runs[tried[accepted]], self.ratio[tried[accepted]] = (
                runs[accepted],
                ratio[accepted],
            )
        jumps = (((search.x[self.runs] - x) / (x.std(axis=0) + 1e-300)) ** 2).sum(axis=1)
        self.progress[kind] = float(jumps.sum() / max(len(tried), 1))
        longer = jumps[half:].sum() > jumps[:half].sum()
        self.lengths[kind] = min(lengths[int(longer)], (2.0, 1.0)[kind])
        self.idle = 0 if jumps.any() else self.idle + 1
