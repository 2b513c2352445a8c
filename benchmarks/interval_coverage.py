"""How often the 95% intervals of sensitivity indices hold the true value, over seeds.

Usage: python benchmarks/interval_coverage.py [SEEDS]

True values come from 2^17 Sobol samples, or as many Morris trajectories. The constants of
analysis/indices/intervals.py were chosen on the first six functions; the rest check them.
"""

import sys
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtri
from scipy.stats import qmc

from cgem_uq.analysis.core.samples import Floats
from cgem_uq.analysis.indices import intervals
from cgem_uq.analysis.indices.convergence import samples_for

Function = Callable[[Floats], Floats]
Trials = Iterator[tuple[str, int, Floats, Floats]]  # index, samples, errors, half-widths
SIZES, TRAJECTORIES, CROSSED = (
    (64, 128, 200, 256, 512, 1024, 2048),
    (10, 20, 50, 100),
    (32, 64, 256),
)
MANY, PRECISION, PILOTS = 2**17, 0.05, (128, 256, 512)


def ishigami(u: Floats) -> Floats:
    x = np.pi * (2 * u - 1)
    return np.sin(x[..., 0]) * (1 + 0.1 * (x[..., 2] ** 2) ** 2) + 7 * np.sin(x[..., 1]) ** 2


def sobol_g(*weights: float) -> Function:
    return lambda u: ((np.abs(4 * u - 2) + weights) / np.add(1, weights)).prod(axis=-1)


def switch(u: Floats) -> Floats:
    option = (3 * u[..., 0]).astype(int)
    return (
        np.take([0, 1, 3], option) + np.take([1, 4, 1], option) * (u[..., 1] - 0.5) + 2 * u[..., 2]
    )


def growth(u: Floats) -> Floats:
    """Two switches choose a response to light, and how it combines with that to nutrient."""
    light, nutrient = 3 * u[..., 2], u[..., 3] / (u[..., 3] + 0.05 + 0.4 * u[..., 4])
    light = np.where(u[..., 0] < 1 / 3, light * np.exp(1 - light), 1 - np.exp(-light))
    limit = np.where(u[..., 1] < 0.5, np.minimum(light, nutrient), light * nutrient)
    return np.exp((1 + u[..., 5]) * limit)


FUNCTIONS: dict[str, tuple[int, Function]] = {
    "Linear": (4, lambda u: u @ [4.0, 3, 2, 1]),
    "Ishigami": (3, ishigami),
    "Sobol g": (8, sobol_g(0, 1, 4.5, 9, 99, 99, 99, 99)),
    "Switch": (3, switch),
    "94% zeros": (3, lambda u: np.maximum(u @ [1, 0.7, 0.4] - 1.63, 0)),
    "Lognormal": (4, lambda u: np.exp(ndtri(u) @ [0.8, 0.5, 0.3, 0.1])),
    "Growth": (6, growth),
    "Logistic": (12, lambda u: np.tanh((u - 0.45) @ (4 * 0.75 ** np.arange(12)))),
    "Step": (5, lambda u: 1.0 * (u[..., 0] * u[..., 1] + u[..., 2:] @ [0.4, 0.2, 0.1] > 0.7)),
    "Peak": (5, lambda u: np.exp(-((u - 0.3) ** 2) @ [8.0, 6, 4, 2, 1])),
}


def sobol_design(points: Floats, groups: Floats, second_order: bool) -> Floats:
    """SALib's rows, as (sample, position, seed, factor), from (sample, seed, 2 * factors)."""
    a, b = np.split(points[:, None], 2, axis=-1)
    own = (groups == np.unique(groups)[:, None])[:, None]
    mixed = [np.where(own, b, a), np.where(own, a, b)][: 1 + second_order]
    return np.concatenate([a, *mixed, b], axis=1)


def sequences(factors: int, samples: int, seeds: range) -> Floats:
    return np.stack([qmc.Sobol(2 * factors, seed=seed).random(samples) for seed in seeds], axis=1)


def sobol_values(function: Function, points: Floats, groups: Floats, pairs: bool) -> Floats:
    parts = np.split(points, len(points) // 64)
    return np.concatenate([function(sobol_design(part, groups, pairs)) for part in parts])


def sobol_trials(factors: int, function: Function, seeds: int, sizes: tuple[int, ...]) -> Trials:
    points, many = (
        sequences(factors, max(sizes), range(1000, 1000 + seeds)),
        sequences(factors, MANY, range(1)),
    )
    for groups, pairs in ((np.arange(factors), factors < 10), (np.arange(factors) // 2, False)):
        count = len(set(groups))
        values, reference = (sobol_values(function, p, groups, pairs) for p in (points, many))
        true = intervals.sobol_intervals(reference, np.arange(MANY), count)
        for size in sizes:
            varies = np.ptp(values[:size, [0, -1]], axis=(0, 1)) > 0
            found = intervals.sobol_intervals(values[:size, :, varies], np.arange(size), count)
            for name in ("S1", "ST", "S2")[: 2 + pairs]:
                label = name if count == factors else "Groups"
                yield label, size, found[name] - true[name], found[f"{name}_conf"]


def morris_trials(factors: int, function: Function, seeds: int) -> Trials:
    def trajectories(count: int, repeats: int) -> tuple[Floats, Floats]:
        """On 4 levels, with the ends moved in as for an unbounded distribution."""
        start = random.integers(4, size=(count, 1, repeats, factors))
        moved = random.permuted(np.tile(np.arange(factors), (count, 1)), axis=1)
        after = np.argsort(moved, axis=1)[:, None, None] < np.arange(factors + 1)[:, None, None]
        return function(np.clip((start + 2 * after) % 4 / 3, 0.005, 0.995)), moved

    def mu_star(values: Floats, moved: Floats) -> Floats:
        steps = 1.5 * np.abs(np.diff(values, axis=1))
        return steps[np.arange(len(moved))[:, None], np.argsort(moved, axis=1)].mean(axis=0)

    random = np.random.default_rng(1)
    true = mu_star(*trajectories(MANY, 1))
    for size in TRAJECTORIES:
        values, moved = trajectories(size, 4 * seeds)
        conf = intervals.morris_interval(values, moved, 4)
        yield "mu_star", size, mu_star(values, moved) - true, conf


def option_trials(factors: int, function: Function, seeds: int) -> Trials:
    """The first factor becomes a switch of three options, and the first option is followed."""

    def effect(u: Floats) -> tuple[Floats, Floats]:
        option = np.floor(3 * u[..., :1])
        values = function(np.concatenate([(option + 0.7) / 3, u[..., 1:]], axis=-1))
        return intervals.option_effect(values - values.mean(axis=(0, 1)), option[..., 0] == 0)

    def crossed(u: Floats) -> Floats:
        u = np.repeat(u[:, None], 3, axis=1)
        u[..., 0] = np.array([[0.1], [0.5], [0.9]])
        return u

    random = np.random.default_rng(1)
    true, _ = effect(crossed(sequences(factors, MANY, range(1))[..., :factors]))
    points = sequences(factors, max(CROSSED), range(1000, 1000 + seeds))
    for size in CROSSED:
        samples = np.arange(size)
        found, influence = effect(sobol_design(points[:size], np.arange(factors), False))
        yield "Options, sobol", size, found - true, intervals.sequence_interval(influence, samples)
        jitter = random.random((size, 2 * seeds, factors))
        found, influence = effect(crossed(jitter))
        yield "Options, random", size, found - true, intervals.random_interval(influence)
        strata = random.random(jitter.shape).argsort(axis=0)
        found, influence = effect(crossed((strata + jitter) / size))
        conf = [
            intervals.hypercube_interval(own, samples, (strata[:, n, 1:] + 0.5) / size)
            for n, own in enumerate(influence.T)
        ]
        yield "Options, lhs", size, found - true, np.array(conf)


def covered(errors: Floats, conf: Floats) -> float:
    """Percent, among the estimates that have an error at all."""
    inexact = np.broadcast_to(np.abs(errors).max(axis=-1, keepdims=True) > 1e-6, errors.shape)
    return 100 * np.mean((np.abs(errors) <= conf)[inexact]) if inexact.any() else np.nan


def samples_really_needed(factors: int, function: Function, seeds: int) -> float:
    """The power of 2 from which every ST is within PRECISION for 95% of seeds."""

    def totals(values: Floats) -> Floats:
        change = values[:, 1:-1] - values[:, :1]
        return (change**2).mean(axis=0) / 2 / values[:, [0, -1]].var(axis=(0, 1))

    def run(samples: int, seeds: range) -> Floats:
        return sobol_values(function, sequences(factors, samples, seeds), np.arange(factors), False)

    true, size = totals(run(MANY, range(1))), 2048
    while True:
        values = run(size, range(1000, 1000 + seeds))
        for count in size >> np.arange(size.bit_length() - 5):
            if np.quantile(np.abs(totals(values[:count]) - true), 0.95, axis=1).max() > PRECISION:
                break
        if count < size:
            return 2 * count
        size *= 4


def main(seeds: int = 40) -> None:
    records, advice = [], {}
    for name, (factors, function) in FUNCTIONS.items():
        advice[name] = {"Needed": samples_really_needed(factors, function, seeds)}
        for index, size, errors, conf in (
            *sobol_trials(factors, function, seeds, SIZES),
            *morris_trials(factors, function, seeds),
            *option_trials(factors, function, seeds),
        ):
            records.append((name, index, size, covered(errors, conf)))
            if index == "ST" and size in PILOTS:
                asked = [samples_for("sobol", size, w / PRECISION) for w in conf.max(axis=0)]
                advice[name][f"Advised at {size}"] = np.quantile(asked, 0.5, method="lower")
    table = pd.DataFrame(records, columns=["function", "index", "samples", "covered"])
    for title, summary in (("Over all sizes", "mean"), ("At the worst size", "min")):
        found = table.pivot_table("covered", "function", "index", summary, sort=False)
        print(f"{title}, percent covered\n{found.round().to_string()}\n")
    print(f"Samples for every ST within {PRECISION}\n{pd.DataFrame(advice).T.to_string()}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
