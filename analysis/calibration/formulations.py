"""The distinct combinations of a model's switches, and the parameters that act in each."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...ensemble import Plan
from ...ensemble.interface import Range, batching
from ...model.errors import InputError, counted
from ...model.interface import WIDTH, Workspace, why_inert

MOST_COMBINATIONS = 500
Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Formulation:
    part: Plan  # of the model's priors
    switches: dict[str, int]
    options: dict[str, str]  # the names of those numbers
    acting: list[int]  # positions among `parameters`

    @property
    def model(self) -> str:
        return self.part.setup.model.name

    @property
    def label(self) -> str:
        named = ", ".join(f"{name} {option}" for name, option in self.options.items())
        return named or self.part.setup.model.title

    @property
    def parameters(self) -> list[Range]:
        return self.part.design.factors.ranges

    def quantiles(self, points: Floats, rng: np.random.Generator | None = None) -> Floats:
        """Of every parameter, from the `points` (member, acting parameter).

        The observations say nothing of the others, which are drawn from their priors with `rng`,
        or are else at their medians.
        """
        medians = np.full((len(points), len(self.parameters)), 0.5)
        medians[:, self.acting] = points
        if rng is None or len(self.acting) == len(self.parameters):
            return medians
        drawn = rng.random(medians.shape)
        drawn[:, self.acting] = points
        for first, workspace in _workspaces(self.part, self.values(drawn), len(drawn)):
            impossible = [first + member for member in workspace.problems]
            drawn[impossible] = medians[impossible]  # a rule can bind a parameter that is unused
        return drawn

    def values(self, quantiles: Floats) -> dict[str, NDArray[Any]]:
        """Of every varied switch and parameter, along members."""
        switches = {name: np.full(len(quantiles), n) for name, n in self.switches.items()}
        pairs = zip(self.parameters, quantiles.T, strict=True)
        return switches | {own.name: own.distribution.quantile(share) for own, share in pairs}


def formulations_of(part: Plan) -> tuple[list[Formulation], list[str]]:
    """Those of a plan of the priors, and a note of the combinations that repeat another."""
    factors = part.design.factors
    if (count := math.prod(len(choice.options) for choice in factors.choices)) > MOST_COMBINATIONS:
        text = f"the switches have {count:,} combinations; a calibration takes {MOST_COMBINATIONS}"
        raise InputError(part.experiment.source.problem(("switches",), text))
    declared = {n: s for c in factors.choices for n, s in zip(c.names, c.switches, strict=True)}
    shares = np.tile((np.arange(WIDTH) + 0.5) / WIDTH, (len(factors.ranges), 1))
    shares = np.random.default_rng(0).permuted(shares, axis=1).T
    overridden = factors.overridden()
    found: dict[tuple[int | None, ...], Formulation] = {}
    for combination in itertools.product(*(choice.options for choice in factors.choices)):
        switches = dict(zip(declared, itertools.chain(*combination), strict=True))
        options = {name: declared[name].options[n] for name, n in switches.items()}
        values = Formulation(part, switches, options, []).values(shares)
        trials = [workspace for _, workspace in _workspaces(part, values, WIDTH)]
        acting = [
            position
            for position, own in enumerate(factors.ranges)
            if own.name not in overridden
            and not all(why_inert(each, own.name, factors.settings[own.name]) for each in trials)
        ]
        key = tuple(_effective_option(part, trials, *each) for each in switches.items())
        found.setdefault(key, Formulation(part, switches, options, acting))
    note = (
        f"{counted(count - len(found), 'combination')} of switches would give the same results as "
        "another, and will not be counted again"
    )
    return list(found.values()), [note] * (len(found) < count)


def _workspaces(part: Plan, values: dict[str, Any], count: int) -> Iterator[tuple[int, Workspace]]:
    """For as many of these members at a time as fit in memory, the first's position and theirs."""
    members = part.design.factors.members(count, values)
    size = batching.batch_size(part.evaluator)
    for first in range(0, count, size):
        yield first, Workspace(part.setup, members.take(np.arange(first, min(first + size, count))))


def _effective_option(part: Plan, trials: list[Workspace], name: str, option: int) -> int | None:
    """The first option that is the same formula; None if the switch does nothing here."""
    (entry,) = part.design.factors.settings[name].entries
    if not any(each.holds(part.setup.catalogue.acts(entry)).any() for each in trials):
        return None
    for same in part.setup.model.duplicates:
        concerned = same.switch == entry.field.attribute and option in same.options
        if concerned and all(each.holds(same.when).all() for each in trials):
            return min(same.options)
    return option
