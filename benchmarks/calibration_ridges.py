"""The calibration method on a problem as hard as a real site's, against a long MCMC.

python benchmarks/calibration_ridges.py [--roughness 0] [--seed 1] [--method auto]

It has 20 parameters and 3,000 points of six quantities, whose error scales are inferred. Twelve
parameters lie on curved ridges 30 to 500 times narrower than their priors, one ridge has a kink,
two true values lie outside the priors, and the data hold a cycle that the model lacks. The MCMC
is told where the ridges run, and the method is not.
"""

import argparse
import time
from collections.abc import Callable

import numpy as np
from scipy import stats
from scipy.special import logsumexp

from cgem_uq.analysis.calibration.inference import Candidate, infer

WIDE, NARROW, QUANTITIES, TIMES = 8, 12, 6, 500
Array = np.ndarray


class Ridges:
    """The model, and its likelihood."""

    def __init__(self, roughness: float) -> None:
        rng, self.roughness = np.random.default_rng(0), roughness
        self.pairs = rng.permuted(np.tile(np.arange(WIDE), (NARROW, 1)), axis=1)[:, :3].T
        self.gains = 12**0.5 * np.geomspace(30, 500, NARROW)
        self.shapes = rng.normal(size=(2 * NARROW + WIDE, QUANTITIES * TIMES))
        self.shapes /= np.linalg.norm(self.shapes, axis=1)[:, None]
        truth = np.array([[1.15, -0.1, *rng.uniform(0.3, 0.7, WIDE - 2 + NARROW)]])
        noise = rng.normal(size=QUANTITIES * TIMES) + 0.5 * np.sin(
            np.arange(QUANTITIES * TIMES) / 9
        )
        self.data = self.signals(truth)[0] @ self.shapes + 0.94 * noise
        self.stated = np.repeat(np.geomspace(0.3, 2, QUANTITIES), TIMES)  # wrongly

    def ridges(self, x: Array) -> Array:
        a, b, c = (x[:, each] for each in self.pairs)
        curves = 2 * a / (0.7 + a) * np.exp(0.8 * (b - 1)) - c**2
        curves[:, 0] = 2 * np.minimum(a, b)[:, 0] - 1
        return 0.4 * curves

    def signals(self, x: Array) -> Array:
        across = x[:, WIDE:] - self.ridges(x) - 0.5
        strong = self.gains * np.tanh(1.5 * across) / 1.5
        weak = np.sin(3 * across + 2 * x[:, self.pairs[0]])
        weak += self.roughness * np.sin(40 * x[:, self.pairs[1]] + 25 * x[:, self.pairs[2]])
        return np.column_stack([strong, weak, np.geomspace(12, 1, WIDE) * x[:, :WIDE]])

    def residuals(self, predictions: Array) -> Array:
        return (predictions - self.data) / self.stated

    def log(self, residuals: Array) -> Array:
        squares = (residuals.reshape(-1, QUANTITIES, TIMES) ** 2).mean(axis=2)
        return -TIMES / 2 * np.log(squares).sum(axis=1)

    def restricted(self, mean: Array, basis: Array) -> Callable[[Array], Array]:
        parts = np.split(np.vstack([mean, basis]), QUANTITIES, axis=1)
        grams = np.array([part @ part.T / TIMES for part in parts])

        def log(coefficients: Array) -> Array:
            full = np.column_stack([np.ones(len(coefficients)), coefficients])
            squares = np.einsum("qmi,mi->mq", full @ grams, full)
            return -TIMES / 2 * np.log(squares).sum(axis=1)

        return log

    def whitener(self, residuals: Array) -> Callable[[Array], Array]:
        squares = (residuals.reshape(-1, QUANTITIES, TIMES) ** 2).mean(axis=(0, 2))
        return lambda values: values / np.repeat(squares**0.5, TIMES)


def reference(problem: Ridges, chains: int = 256, steps: int = 6000) -> tuple[Array, float]:
    """Draws and log evidence, by random walks in coordinates that make the ridges straight."""
    rng = np.random.default_rng(0)
    exact = problem.restricted(-problem.data / problem.stated, problem.shapes / problem.stated)

    def bent(y: Array) -> Array:
        return np.column_stack([y[:, :WIDE], y[:, WIDE:] + problem.ridges(y.clip(0, 1))])

    def log(y: Array) -> Array:
        x = bent(y)
        inside = ((x > 0) & (x < 1)).all(axis=1)
        return np.where(inside, exact(problem.signals(x.clip(0, 1))), -np.inf)

    y, kept = rng.uniform(0.4, 0.6, (chains, WIDE + NARROW)), []
    now = log(y)
    for step in range(steps):
        if step < steps / 3 and step % 20 == 0:
            scale = y.std(axis=0)
        proposed = y + scale * rng.normal(size=y.shape) * (rng.random(y.shape) < 0.25)
        accepted = -rng.exponential(size=chains) < (new := log(proposed)) - now
        y, now = np.where(accepted[:, None], proposed, y), np.where(accepted, new, now)
        if step >= steps / 2 and step % 50 == 0:
            kept.append(y)
    y = np.concatenate(kept)
    guess = stats.multivariate_t(y.mean(axis=0), np.cov(y.T), df=10, seed=rng)
    draws = guess.rvs(100_000)
    return bent(y), logsumexp(log(draws) - guess.logpdf(draws)) - np.log(len(draws))


def measure(problem: Ridges, exact: tuple[Array, float], seed: int, method: str) -> None:
    started = time.process_time()
    (fit,) = infer(
        [Candidate(WIDE + NARROW)],
        problem,
        lambda requests: [problem.signals(x) @ problem.shapes for _, x in requests],
        members=512,
        seed=seed,
        method=method,
    ).fits
    seconds, (draws, log_evidence) = time.process_time() - started, exact
    distances = list(map(stats.wasserstein_distance, draws.T, fit.points.T)) / draws.std(axis=0)
    widths = fit.points.std(axis=0) / draws.std(axis=0)
    print(f"{fit.method}: {fit.runs} runs, {seconds:.0f} CPU s. {fit.quality}")
    print(f"distance {distances.mean():.2f}, at most {distances.max():.2f}")
    print(f"widths {widths.min():.2f} to {widths.max():.2f} of the reference's")
    print(f"log evidence off by {fit.log_evidence - log_evidence:.2f}")
    print(f"{len(np.unique(fit.points, axis=0))} distinct members")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--roughness", type=float, default=0.0, help="ripples that defeat an emulator"
    )
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--method", default="auto")
    arguments = parser.parse_args()
    problem = Ridges(arguments.roughness)
    measure(problem, reference(problem), arguments.seed, arguments.method)
