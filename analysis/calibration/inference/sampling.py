"""Sampling an emulator: tempered SMC with Hamiltonian moves that bounce off the bounds."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .densities import Blend, Density, Normal, Prior
from .emulator import Emulator
from .results import Array
from .weights import largest_power, log_mean, log_mean_variance, resample

MOST_LEAPS = 64
MOST_BOUNCES = 8
MOST_STAGES = 60


class Hamiltonian:
    """Moves whose mass matrix comes from the particles, and whose step adapts to acceptance."""

    def __init__(self, prior: Prior, rng: np.random.Generator) -> None:
        self.prior, self.rng, self.step = prior, rng, 0.3

    def move(self, density: Density, x: Array, duration: float = 1.5) -> Array:
        """One reversible move of each particle. A normal density is crossed in about 1.5."""
        root, rng = Normal(x).root, self.rng
        leaps = min(int(np.ceil(duration / self.step)), MOST_LEAPS)
        # Steps vary, so that particles also move where a ridge is narrowest.
        step = min(self.step, duration) * rng.uniform(0.3, 1.5, (len(x), 1))
        momentum = rng.standard_normal(x.shape)
        energy = 0.5 * (momentum**2).sum(axis=1) - density.log(x)
        y, lost = x, np.zeros(len(x), bool)
        with np.errstate(all="ignore"):  # a path that diverges is rejected
            for leap in range(leaps + 1):
                kick = step if 0 < leap < leaps else step / 2
                momentum += kick * (density.force(y) @ root.T)
                lost |= ~(np.abs(momentum).max(axis=1) < 1e3)
                momentum[lost] = 0
                if leap < leaps:
                    y, stuck = self._drift(y, momentum, step[:, 0], root)
                    lost |= stuck
                    y[lost] = x[lost]
            gain = energy - 0.5 * (momentum**2).sum(axis=1) + density.log(y)
        accepted = ~lost & (-rng.exponential(size=len(x)) < gain)
        if duration >= self.step:
            self.step = min(self.step * np.exp(1.5 * (accepted.mean() - 0.6)), 1.0)
        return np.where(accepted[:, None], y, x)

    def _drift(self, x: Array, momentum: Array, time: Array, root: Array) -> tuple[Array, Array]:
        """Straight flight, which reflects `momentum` in place. Also, who bounced too often."""
        end = x + time[:, None] * (momentum @ root)
        inside = self.prior.holds(end)
        x, time, flying = np.where(inside[:, None], end, x), time * ~inside, np.flatnonzero(~inside)
        normals = (root / np.linalg.norm(root, axis=0)).T
        for _ in range(MOST_BOUNCES):
            velocity = momentum[flying] @ root
            gap = np.where(velocity > 0, self.prior.high - x[flying], x[flying] - self.prior.low)
            until = np.abs(gap) / (np.abs(velocity) + 1e-300)
            flown = np.minimum(until.min(axis=1), time[flying])
            x[flying] += flown[:, None] * velocity
            time[flying] -= flown
            hit = time[flying] > 0
            flying, normal = flying[hit], normals[until[hit].argmin(axis=1)]
            if not len(flying):
                break
            momentum[flying] -= 2 * (momentum[flying] * normal).sum(axis=1)[:, None] * normal
        return x.clip(self.prior.low, self.prior.high), time > 0

    def mix(self, density: Density, x: Array, memory: float, most: int) -> tuple[Array, float]:
        """Moves until the correlation with the start is down to `memory`, and returns that too."""
        start = x
        for _ in range(most):
            x = self.move(density, x)
            if (left := correlation(start, x)) < memory:
                break
        return x, left


def correlation(before: Array, after: Array) -> float:
    """The largest correlation of a column with its later self, less what chance would give."""
    before, after = before - before.mean(axis=0), after - after.mean(axis=0)
    norms = np.sqrt((before**2).sum(axis=0) * (after**2).sum(axis=0)) + 1e-300
    largest = ((before * after).sum(axis=0) / norms).max()
    chance = (2 * np.log(before.shape[1]) / len(before)) ** 0.5
    return float(max(largest - chance * (1 - largest**2), 0.0))


@dataclass
class Sample:
    """Equally weighted draws from a cheap density, and the log of its integral."""

    density: Density
    x: Array
    log_mass: float
    variance: float  # of log_mass
    moves: Hamiltonian
    inefficiency: float = 1.0  # how many draws are worth an independent one

    def refresh(self, memory: float = 0.1, most: int = 6) -> None:
        self.x, memory = self.moves.mix(self.density, self.x, memory, most)
        self.inefficiency = 1 + (self.inefficiency - 1) * memory**2

    def carry_to(self, density: Density) -> "Sample":
        """A sample of a similar density, for far fewer moves than a new one takes."""
        moved = replace(self)
        moved.temper(lambda t: Blend(self.density, density, t))
        moved.density = density
        moved.refresh()
        return moved

    def temper(self, path: Callable[[float], Density]) -> None:
        """From 0 to 1 on a path that is linear in the log, keeping 60% effective at each step."""
        done, count = 0.0, len(self.x)
        for stage in range(1, MOST_STAGES + 1):
            ratio = path(1.0).log(self.x) - path(0.0).log(self.x)
            ratio[np.isnan(ratio)] = -np.inf
            step = largest_power(ratio, 0.6, 1 - done) if stage < MOST_STAGES else 1 - done
            self.log_mass += log_mean(step * ratio)
            self.variance += self.inefficiency * log_mean_variance(step * ratio)
            self.inefficiency *= 1 + count * log_mean_variance(step * ratio)
            self.x = self.x[resample(step * ratio, count, self.moves.rng)]
            if step == 1 - done:
                return
            done += step
            self.density = path(done)
            self.refresh(memory=0.6, most=2)


def sample(emulator: Emulator, moves: Hamiltonian, count: int) -> Sample:
    """From a normal fitted to the runs, to the emulator at a low power, and then at its own.

    Going straight there would hold the particles to the middle of a curved ridge until it is so
    narrow that they cannot spread along it.
    """
    cloud = emulator.cloud
    x, log_mass = cloud.draw_within(moves.prior, count, moves.rng)
    log = emulator.log_likelihood(x)
    shortfall = np.median(log.max() - log) + 1e-9
    low = min(emulator.power, moves.prior.size / shortfall)
    found = Sample(cloud, x, log_mass, 1 / count, moves)
    found.temper(lambda t: Blend(cloud, emulator.at(low), t))
    if low < emulator.power:
        found.density = emulator.at(low)
        found.refresh(memory=0.3, most=4)
        found.temper(lambda t: emulator.at(low + t * (emulator.power - low)))
    found.density = emulator
    found.refresh(most=10 if emulator.power == 1 else 3)
    return found
