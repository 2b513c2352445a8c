"""The designs: from factors to a value of each for every member."""

import math
from collections.abc import Sequence, Set
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from ...model import Members, Setup
from ...model.errors import InputError
from ...model.interface import rebalancing_notes
from ..experiment.distributions import Distribution
from ..experiment.experiment import Experiment
from ..experiment.sections import NEEDS_STORE
from .dependents import add_dependents
from .factors import Choice, Factor, Factors, Range, resolve_factors
from .groups import assign_groups
from .salib_designs import CUBE_METHODS, CubeSample, members_per_sample
from .sample_table import Samples
from .several_models import Router
from .table_factors import add_table_factors

MOST_MEMBERS = 10_000_000
_FACTORIAL_LEVELS = 3
# Designs that visit the ends of the unit interval cut this much off an open-ended distribution.
_TAILS = {"morris": 0.005, "fast": 1e-4}
_SAMPLING_TAIL = 1e-12
_SPREAD_MEMBERS = 64

Columns = dict[str, NDArray[Any]]


class Draws(NamedTuple):
    """Equally weighted members of a posterior, each before it is crossed with the scenarios."""

    values: Columns  # of every varied switch and parameter
    log_likelihood: NDArray[np.float64]


@dataclass
class Design:
    """Of one model. `resolve_design` finds its factors, and `draw_members` fills in the rest."""

    experiment: Experiment
    factors: Factors
    table: Columns
    values: Columns = field(default_factory=dict)
    """Each varied switch and parameter, by its name in the experiment, along members."""
    sample: NDArray[np.int64] = field(default_factory=lambda: np.zeros(1, dtype=np.int64))
    """For each member, its sample, row of a Sobol design, Morris trajectory or FAST curve."""
    unit_sample: NDArray[np.float64] | None = None
    """(member, factor): the points in the unit cube, for the designs of `CUBE_METHODS`."""
    scenario: NDArray[np.int64] | None = None
    """For each member, its position among the scenarios."""
    given: Draws | None = None
    """The members of a posterior design."""
    levels: int | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def size(self) -> int:
        return len(self.sample)

    @property
    def stored_columns(self) -> int:
        """Numbers that a store keeps of each member's place in the design."""
        unit_sample = len(self.factors.varied) * (self.experiment.design.method in CUBE_METHODS)
        own = ("member", "sample", *self.factors.varied_names)
        return len(own) + unit_sample + (self.given is not None)

    def representatives(self, evenly: int = _SPREAD_MEMBERS) -> NDArray[np.int64]:
        """A few members, among them each factor's least and most, and one of each scenario."""
        ends = [find(column) for column in self.values.values() for find in (np.argmin, np.argmax)]
        if self.scenario is not None:
            ends += np.unique(self.scenario, return_index=True)[1].tolist()
        spread = np.linspace(0, self.size - 1, evenly)
        return np.unique(np.concatenate([ends, spread]).astype(np.int64))

    def members(self, chosen: NDArray[np.int64]) -> Members:
        varied = {name: column[chosen] for name, column in self.values.items()}
        scenario = 0 if self.scenario is None else self.scenario[chosen]
        return self.factors.members(len(chosen), varied, scenario)


def make_design(experiment: Experiment, setup: Setup) -> Design:
    """The whole design of an experiment on one model."""
    (table,) = Router({setup.model.name: setup}).tables(experiment).values()
    design = resolve_design(experiment, setup, table)
    count_members(design)
    draw_members([design])
    return design


def draw_members(designs: list[Design], shared: Set[str] = frozenset()) -> None:
    """Cut each model's members from one sample, which has the same `shared` factors in all."""
    keyed = [_by_key(design, shared) for design in designs]
    everyone = {key: factor for own in keyed for key, factor in own.items()}
    ranges = [key for key, factor in everyone.items() if isinstance(factor, Range)]
    cube = None
    for design, own in zip(designs, keyed, strict=True):
        asked = design.experiment.design
        with design.experiment.source.at("design"):
            if design.given:
                design.values = {n: design.given.values[n] for n in design.factors.varied_names}
                design.sample = np.arange(len(design.given.log_likelihood))
            elif asked.method in CUBE_METHODS:
                cube = cube or CubeSample(asked, everyone)
                _take_from_cube(design, cube, list(own))
            else:
                _cross_with_switches(design, ranges, list(own))
        _cross_with_scenarios(design)


def _by_key(design: Design, shared: Set[str]) -> dict[str, Factor]:
    """Its factors, by keys that tell them from other models' factors of the same name."""
    model, factors = design.experiment.source.model, design.factors.varied
    return {f"{model}.{f.name}" if model and f.name not in shared else f.name: f for f in factors}


def resolve_design(experiment: Experiment, setup: Setup, samples: Samples) -> Design:
    tabled = {setup.catalogue.setting(name).name for name in samples.columns}
    factors = resolve_factors(experiment, setup, tabled)
    warnings = assign_groups(factors, experiment, setup) + samples.warnings
    with experiment.source.at("design"):
        table = add_table_factors(factors, samples, setup)
    design = Design(experiment, factors, table, notes=list(samples.notes), warnings=warnings)
    add_dependents(factors, experiment, setup)
    everything = factors.members(1, dict.fromkeys(factors.settings, 0))
    design.notes += factors.dropped + rebalancing_notes(setup.catalogue, everything)
    design.warnings += [
        f"{name} cannot act: every {'river' if 'river_' in name else 'type'} has its own entry"
        for name in factors.overridden()
    ]
    return design


def count_members(design: Design) -> int:
    """How many it will have. Too many are refused, before any is drawn."""
    factors, asked, source = design.factors, design.experiment.design, design.experiment.source
    members = math.prod(len(choice.options) for choice in factors.choices)
    if asked.method == "posterior":
        if not design.given:
            raise InputError(source.problem(("design", "method"), NEEDS_STORE))
        members = len(design.given.log_likelihood)
    elif asked.method in CUBE_METHODS:
        with source.at("design"):
            members = (asked.samples or 1) * members_per_sample(asked, factors.varied)
    elif asked.method == "table":
        members *= len(next(iter(design.table.values())))
    elif asked.method == "factorial":
        levels = asked.levels or _FACTORIAL_LEVELS
        members *= math.prod(len(r.distribution.values or ()) or levels for r in factors.ranges)
    elif factors.ranges:
        members *= asked.samples or 1
    members *= len(factors.scenarios) or 1
    if members > MOST_MEMBERS:
        text = f"the design has {members:,} members; the limit is {MOST_MEMBERS:,}"
        raise InputError(source.problem(("design",), text))
    return members


def _evaluate(factors: Sequence[Factor], shares: NDArray[np.float64], tail: float) -> Columns:
    columns: Columns = {}
    for factor, share in zip(factors, shares.T, strict=True):
        columns |= factor.at(share, tail)
    return columns


def _grid(axes: list[NDArray[np.float64]]) -> NDArray[np.float64]:
    """Every combination, as (point, axis), the last axis varying fastest."""
    if not axes:
        return np.empty((1, 0))
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def _bin_centres(count: int) -> NDArray[np.float64]:
    return (np.arange(count) + 0.5) / count


def _factorial_levels(distribution: Distribution, levels: int) -> NDArray[np.float64]:
    if distribution.values:
        return _bin_centres(len(distribution.values))
    return _bin_centres(levels) if distribution.is_open else np.linspace(0, 1, levels)


def _cross_with_switches(design: Design, drawn: list[str], own: list[str]) -> None:
    """Every sample with every combination of switches, the switches varying fastest."""
    asked, table = design.experiment.design, design.table
    choices, ranges = design.factors.choices, design.factors.ranges
    combinations = math.prod(len(choice.options) for choice in choices)
    if asked.method == "table":
        samples, columns = len(next(iter(table.values()))), table
    else:
        shares = _parameter_shares(design, drawn, own)
        samples, columns = len(shares), _evaluate(ranges, shares, _SAMPLING_TAIL)
        del shares  # as large as the design
    if asked.samples and asked.method in ("factorial", "table"):
        design.warnings.append(f"samples has no effect on a {asked.method} design")

    options = _grid([_bin_centres(len(choice.options)) for choice in choices])
    design.sample = np.repeat(np.arange(samples), combinations)
    design.values = {n: np.tile(c, samples) for n, c in _evaluate(choices, options, 0).items()}
    design.values |= {name: column[design.sample] for name, column in columns.items()}


def _parameter_shares(design: Design, drawn: list[str], own: list[str]) -> NDArray[np.float64]:
    """A random sample is `drawn` for every model's parameters; `own` are this model's factors."""
    asked, ranges = design.experiment.design, design.factors.ranges
    if asked.method == "factorial":
        levels = asked.levels or _FACTORIAL_LEVELS
        axes = [_factorial_levels(given.distribution, levels) for given in ranges]
        if any(given.distribution.values is None for given in ranges):
            design.levels = levels
            design.notes.append(f"each distribution is taken at {levels} levels")
        return _grid(axes)
    if not ranges:
        design.notes.append("no parameter varies, so each combination of switches runs once")
        return _grid([])
    samples, columns = asked.samples or 1, [drawn.index(key) for key in own if key in drawn]
    generator = np.random.default_rng(asked.seed)
    if asked.method == "random":
        return generator.random((samples, len(drawn)))[:, columns]
    return scipy.stats.qmc.LatinHypercube(len(drawn), rng=generator).random(samples)[:, columns]


def _take_from_cube(design: Design, cube: CubeSample, keys: list[str]) -> None:
    asked, factors, shares = cube.asked, design.factors.varied, cube.part(keys)
    tail = _TAILS.get(asked.method, _SAMPLING_TAIL)
    design.unit_sample, design.values = shares, _evaluate(factors, shares, tail)
    length = cube.samples if asked.method == "fast" else len(shares) // cube.samples
    design.sample, design.levels = np.arange(len(shares)) // length, cube.levels
    design.warnings += cube.warnings
    for factor in factors:
        if isinstance(factor, Choice) and len(factor.names) > 1:
            design.notes.append(
                f"{' and '.join(factor.names)} are one factor, {factor.name}, over their "
                f"{len(factor.options)} valid combinations, so that factors stay independent"
            )
        elif isinstance(factor, Range) and asked.method in _TAILS and factor.distribution.is_open:
            design.notes.append(f"{100 * tail:g}% is cut from each open end of {factor.name}")


def _cross_with_scenarios(design: Design) -> None:
    """Every member under every scenario, the scenarios varying fastest."""
    if not (count := len(design.factors.scenarios)):
        return
    design.scenario = np.tile(np.arange(count), design.size)
    design.sample = design.sample.repeat(count)
    design.values = {name: column.repeat(count) for name, column in design.values.items()}
    if design.unit_sample is not None:
        design.unit_sample = design.unit_sample.repeat(count, axis=0)
