"""The seven designs: from factors to a value of each for every member."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model import Members, Setup
from ..model.errors import InputError
from ..model.fields import Switch
from .distributions import Distribution
from .experiment import DesignSection, Experiment
from .factors import Choice, Factor, Factors, Range, resolve_factors
from .groups import assign_groups
from .table import read_samples

MOST_MEMBERS = 10_000_000
_FACTORIAL_LEVELS, _MORRIS_LEVELS = 3, 4
FAST_HARMONICS = 4
# Designs that visit the ends of the unit interval cut this much off an open-ended distribution.
_TAILS = {"morris": 0.005, "fast": 1e-4}
_SAMPLING_TAIL = 1e-12

Columns = dict[str, NDArray[Any]]


@dataclass
class Design:
    factors: Factors
    values: Columns = field(default_factory=dict)
    """Each varied switch and parameter, by its name in the experiment, along members."""
    sample: NDArray[np.int64] = field(default_factory=lambda: np.zeros(1, dtype=np.int64))
    """For each member, its sample, row of a Sobol design, Morris trajectory or FAST curve."""
    unit_sample: NDArray[np.float64] | None = None
    """(member, factor): SALib's points in the unit cube, for its three designs."""
    levels: int | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def size(self) -> int:
        return len(self.sample)

    def members(self, chosen: NDArray[np.int64]) -> Members:
        varied = {name: column[chosen] for name, column in self.values.items()}
        return Members(len(chosen), self.factors.fixed | varied, frozenset(self.factors.relative))


def make_design(experiment: Experiment, setup: Setup) -> Design:
    asked, source = experiment.design, experiment.source
    table = read_samples(source.folder / asked.table, setup.catalogue) if asked.table else {}
    tabled = {setup.catalogue.setting(name).name for name in table}
    design = Design(resolve_factors(experiment, setup, tabled))
    design.notes += design.factors.dropped
    design.warnings += assign_groups(design.factors, experiment, setup)
    try:
        _check_table_columns(design.factors, table, setup)
        if asked.method in ("sobol", "morris", "fast"):
            _sample_with_salib(design, asked)
        else:
            _cross_with_switches(design, asked, table)
    except InputError as error:
        raise InputError(source.problem(("design",), error)) from None
    design.warnings += [
        f"{name} cannot act: every type has its own entry" for name in design.factors.overridden()
    ]
    return design


def _check_size(members: int) -> None:
    if members > MOST_MEMBERS:
        raise InputError(f"the design has {members:,} members; the limit is {MOST_MEMBERS:,}")


def _check_table_columns(factors: Factors, table: Columns, setup: Setup) -> None:
    """Make each column a factor. In a table design only the table gives a parameter's values."""
    for given in factors.ranges:
        if (given.distribution.kind == "table") != bool(table):
            how = "values come from the table" if table else "it needs a distribution or a value"
            raise InputError(f"{given.name} is {given}, but in this design {how}")
        if table and given.name not in table:
            raise InputError(f"{given.name} has no values: the table has no such column")
    described = {given.name for given in factors.ranges}
    for name in table:
        if name not in described:
            setting = setup.catalogue.setting(name)
            if name in factors.settings:
                raise InputError(f"{name} is a column of the table, so it cannot also be set here")
            factors.add_setting(name, setting)
            kind = "switch" if isinstance(setting.field, Switch) else "parameter"
            factors.ranges.append(Range(name, Distribution.model_construct(), kind))


def _evaluate(factors: list[Factor], shares: NDArray[np.float64], tail: float) -> Columns:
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


def _cross_with_switches(design: Design, asked: DesignSection, table: Columns) -> None:
    """Every sample with every combination of switches, the switches varying fastest."""
    choices, ranges = design.factors.choices, design.factors.ranges
    combinations = math.prod(len(choice.options) for choice in choices)
    if asked.method == "table":
        samples, columns = len(next(iter(table.values()))), table
        _check_size(samples * combinations)
    else:
        shares = _parameter_shares(design, asked, combinations)
        samples, columns = len(shares), _evaluate(list(ranges), shares, _SAMPLING_TAIL)
    if asked.samples and asked.method in ("factorial", "table"):
        design.warnings.append(f"samples has no effect on a {asked.method} design")

    options = _grid([_bin_centres(len(choice.options)) for choice in choices])
    design.sample = np.repeat(np.arange(samples), combinations)
    design.values = {
        n: np.tile(c, samples) for n, c in _evaluate(list(choices), options, 0).items()
    }
    design.values |= {name: column[design.sample] for name, column in columns.items()}


def _parameter_shares(
    design: Design, asked: DesignSection, combinations: int
) -> NDArray[np.float64]:
    ranges = design.factors.ranges
    if asked.method == "factorial":
        levels = asked.levels or _FACTORIAL_LEVELS
        axes = [_factorial_levels(given.distribution, levels) for given in ranges]
        _check_size(combinations * math.prod(map(len, axes)))
        if any(given.distribution.values is None for given in ranges):
            design.levels = levels
            design.notes.append(f"each distribution is taken at {levels} levels")
        return _grid(axes)
    if not ranges:
        design.notes.append("no parameter varies, so each combination of switches runs once")
        return _grid([])
    samples = asked.samples or 1
    _check_size(samples * combinations)
    generator = np.random.default_rng(asked.seed)
    if asked.method == "random":
        return generator.random((samples, len(ranges)))
    from scipy.stats import qmc

    return np.asarray(qmc.LatinHypercube(len(ranges), rng=generator).random(samples))


def salib_problem(names: list[str], groups: Sequence[str | None] = ()) -> dict[str, Any]:
    """SALib sees every factor as uniform on 0 to 1; we map that to values and options."""
    problem = {"num_vars": len(names), "names": names, "bounds": [[0.0, 1.0]] * len(names)}
    if any(groups):
        problem["groups"] = [group or name for name, group in zip(names, groups, strict=True)]
    return problem


def _sample_with_salib(design: Design, asked: DesignSection) -> None:
    factors, samples = design.factors.varied, asked.samples or 1
    count = len({factor.group or factor.name for factor in factors})
    if not count:
        raise InputError(f"a {asked.method} design needs a switch or parameter that varies")
    if samples < 2:
        raise InputError(f"a {asked.method} design needs at least 2 samples")
    per_sample = {
        "sobol": count * (1 + asked.second_order) + 2,
        "morris": count + 1,
        "fast": count,
    }[asked.method]
    _check_size(samples * per_sample)
    sampler = {"sobol": _sobol, "morris": _morris, "fast": _fast}[asked.method]
    problem = salib_problem([f.name for f in factors], [f.group for f in factors])
    shares = sampler(design, asked, problem, samples)

    tail = _TAILS.get(asked.method, _SAMPLING_TAIL)
    design.unit_sample, design.values = shares, _evaluate(factors, shares, tail)
    design.sample = np.arange(len(shares)) // (samples if asked.method == "fast" else per_sample)
    for factor in factors:
        if isinstance(factor, Choice) and len(factor.names) > 1:
            design.notes.append(
                f"{' and '.join(factor.names)} are one factor, {factor.name}, over their "
                f"{len(factor.options)} valid combinations, so that factors stay independent"
            )
        elif isinstance(factor, Range) and asked.method in _TAILS and factor.distribution.is_open:
            design.notes.append(f"{100 * tail:g}% is cut from each open end of {factor.name}")


def _sobol(design: Design, asked: DesignSection, problem: dict[str, Any], samples: int) -> Any:
    from SALib.sample import sobol

    if samples & (samples - 1):
        design.warnings.append(
            f"Sobol indices converge best when samples is a power of 2, such as "
            f"{1 << samples.bit_length()}, not {samples}"
        )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The balance properties")
        return sobol.sample(problem, samples, calc_second_order=asked.second_order, seed=asked.seed)


def _morris(design: Design, asked: DesignSection, problem: dict[str, Any], samples: int) -> Any:
    from SALib.sample import morris

    lists = [len(choice.options) for choice in design.factors.choices]
    lists += [len(given.distribution.values or ()) for given in design.factors.ranges]
    needed = max(lists) + max(lists) % 2
    design.levels = asked.levels or max(_MORRIS_LEVELS, needed)
    if design.levels % 2 or design.levels < needed:
        raise InputError(
            f"levels must be even, and at least {max(needed, 2)} so that every option is visited"
        )
    return morris.sample(problem, samples, design.levels, seed=asked.seed)


def _fast(design: Design, asked: DesignSection, problem: dict[str, Any], samples: int) -> Any:
    from SALib.sample import fast_sampler

    if samples <= (fewest := 4 * FAST_HARMONICS**2):
        raise InputError(f"a fast design needs more than {fewest} samples, found {samples}")
    # Below this, factors share a frequency and so move together.
    if samples <= (distinct := fewest * (problem["num_vars"] - 1)):
        design.warnings.append(
            f"with {problem['num_vars']} factors, FAST needs more than {distinct} samples to give "
            "each its own frequency; with fewer its indices can be far off"
        )
    return fast_sampler.sample(problem, samples, FAST_HARMONICS, seed=asked.seed)
