"""Points in the unit cube: SALib's Sobol, Morris and FAST designs, and an emulator's."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from ...model.errors import InputError
from ..experiment.sections import DesignSection
from .factors import Choice, Factor

CUBE_METHODS = ("emulator", "sobol", "morris", "fast")
"""Designs in which a switch is a factor like any parameter."""
FAST_HARMONICS = 4
_MORRIS_LEVELS = 4


def salib_problem(names: list[str], groups: Sequence[str | None] = ()) -> dict[str, Any]:
    """SALib sees every factor as uniform on 0 to 1; we map that to values and options."""
    problem = {"num_vars": len(names), "names": names, "bounds": [[0.0, 1.0]] * len(names)}
    if any(groups):
        problem["groups"] = [group or name for name, group in zip(names, groups, strict=True)]
    return problem


def members_per_sample(asked: DesignSection, factors: list[Factor]) -> int:
    count = len({factor.group or factor.name for factor in factors})
    if not count:
        raise InputError(f"the {asked.method} design needs a switch or parameter that varies")
    sobol = count * (1 + asked.second_order) + 2
    return {"emulator": 1, "sobol": sobol, "morris": count + 1, "fast": count}[asked.method]


class CubeSample:
    """A design over the factors of all an experiment's models, of which each takes its part."""

    def __init__(self, asked: DesignSection, factors: dict[str, Factor]) -> None:
        self.asked, self.factors, self.samples = asked, factors, asked.samples or 1
        self.levels: int | None = None
        self.warnings: list[str] = []
        if self.samples < 2:
            raise InputError(f"the {self.asked.method} design needs at least 2 samples")
        problem = salib_problem(list(self.factors), [f.group for f in self.factors.values()])
        self.points: NDArray[np.float64] = getattr(self, f"_{self.asked.method}")(problem)

    def part(self, keys: list[str]) -> NDArray[np.float64]:
        """(member, factor) for these factors: a design of the same kind, without idle members."""
        points = self.points[:, [list(self.factors).index(key) for key in keys]]
        if keys == list(self.factors) or self.asked.method == "emulator":
            return points
        groups = list(dict.fromkeys(f.group or key for key, f in self.factors.items()))
        own = list(dict.fromkeys(groups.index(self.factors[key].group or key) for key in keys))
        if self.asked.method == "fast":
            return points.reshape(len(groups), self.samples, -1)[own].reshape(-1, len(keys))
        rows = points.reshape(self.samples, -1, len(keys))
        if self.asked.method == "morris":
            moved = np.diff(rows, axis=1, prepend=-1).any(axis=2)
            return np.asarray(rows[moved])
        crossed = [
            1 + n + half * len(groups) for half in range(1 + self.asked.second_order) for n in own
        ]
        return rows[:, [0, *crossed, -1]].reshape(-1, len(keys))

    def _emulator(self, problem: dict[str, Any]) -> Any:
        """The start of a scrambled Sobol sequence, so a larger design begins with a smaller."""
        sequence = scipy.stats.qmc.Sobol(problem["num_vars"], rng=self.asked.seed)
        return sequence.random_base2((self.samples - 1).bit_length())[: self.samples]

    def _sobol(self, problem: dict[str, Any]) -> Any:
        from SALib.sample import sobol  # slow to import, and workers need none of it

        samples, asked = self.samples, self.asked
        if samples & (samples - 1):
            self.warnings.append(
                f"Sobol indices converge best when samples is a power of 2, such as "
                f"{1 << samples.bit_length()}, not {samples}"
            )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The balance properties")
            return sobol.sample(
                problem, samples, calc_second_order=asked.second_order, seed=asked.seed
            )

    def _morris(self, problem: dict[str, Any]) -> Any:
        from SALib.sample import morris

        longest = max(
            len(factor.options if isinstance(factor, Choice) else factor.distribution.values or ())
            for factor in self.factors.values()
        )
        needed = longest + longest % 2
        self.levels = self.asked.levels or max(_MORRIS_LEVELS, needed)
        if self.levels % 2 or self.levels < needed:
            raise InputError(
                f"levels must be even, and at least {max(needed, 2)} to visit every option"
            )
        return morris.sample(problem, self.samples, self.levels, seed=self.asked.seed)

    def _fast(self, problem: dict[str, Any]) -> Any:
        from SALib.sample import fast_sampler

        if self.samples <= (fewest := 4 * FAST_HARMONICS**2):
            raise InputError(
                f"a fast design needs more than {fewest} samples, found {self.samples}"
            )
        # Below this, factors share a frequency and so move together.
        if self.samples <= (distinct := fewest * (problem["num_vars"] - 1)):
            self.warnings.append(
                f"with {problem['num_vars']} factors, FAST needs more than {distinct} samples to "
                "give each its own frequency; with fewer its indices can be far off"
            )
        return fast_sampler.sample(problem, self.samples, FAST_HARMONICS, seed=self.asked.seed)
