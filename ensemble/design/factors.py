"""What an experiment varies, as independent factors that a design can sample."""

import itertools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model import Members, Setup
from ...model.errors import InputError, Problems
from ...model.interface import Change, Setting, Switch, SwitchRule, Tie
from ..experiment.distributions import Distribution, equal_bins
from ..experiment.experiment import Experiment
from .magnitudes import check_lognormal


def _in_group(group: str | None) -> dict[str, str]:
    return {"group": group} if group else {}


def _group_suffix(group: str | None) -> str:
    return f" (group {group})" if group else ""


@dataclass(frozen=True)
class Choice:
    """A switch and its options; or several switches, when only some combinations are allowed."""

    names: tuple[str, ...]
    switches: tuple[Switch, ...]
    options: tuple[tuple[int, ...], ...]
    group: str | None = None

    @property
    def name(self) -> str:
        return "+".join(self.names)

    @property
    def labels(self) -> list[str]:
        return [
            " + ".join(switch.options[n] for switch, n in zip(self.switches, option, strict=True))
            for option in self.options
        ]

    def at(self, share: NDArray[np.float64], tail: float) -> dict[str, NDArray[Any]]:
        chosen = np.array(self.options)[equal_bins(share, len(self.options))]
        return dict(zip(self.names, chosen.T, strict=True))

    def describe(self) -> dict[str, Any]:
        return {"name": self.name, "kind": "switch", "variables": list(self.names)} | {
            "options": [list(option) for option in self.options],
            "labels": self.labels,
            **_in_group(self.group),
        }

    def __str__(self) -> str:
        return ", ".join(self.labels) + _group_suffix(self.group)


@dataclass(frozen=True)
class Range:
    """A parameter, initial value or forcing factor, and its distribution; or a table's column."""

    name: str
    distribution: Distribution
    kind: str = "parameter"
    group: str | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,)

    def at(self, share: NDArray[np.float64], tail: float) -> dict[str, NDArray[Any]]:
        return {self.name: self.distribution.quantile(share, tail)}

    def describe(self) -> dict[str, Any]:
        return {"name": self.name, "kind": self.kind, "variables": [self.name]} | {
            "distribution": self.distribution.model_dump(exclude_defaults=True, exclude={"group"}),
            **_in_group(self.group),
        }

    def __str__(self) -> str:
        return str(self.distribution) + _group_suffix(self.group)


Factor = Choice | Range


@dataclass
class Factors:
    """Names are those of the experiment file."""

    choices: list[Choice] = field(default_factory=list)
    ranges: list[Range] = field(default_factory=list)
    fixed: dict[str, float] = field(default_factory=dict)
    relative: set[str] = field(default_factory=set)
    settings: dict[str, Setting] = field(default_factory=dict)
    ties: dict[str, Tie] = field(default_factory=dict)
    scenarios: dict[str, dict[str, Change]] = field(default_factory=dict)
    dropped: list[str] = field(default_factory=list)
    """Why some of the combinations asked for are left out."""

    @property
    def varied(self) -> list[Factor]:
        return [*self.choices, *self.ranges]

    @property
    def varied_names(self) -> list[str]:
        return [name for factor in self.varied for name in factor.names]

    def members(self, count: int, values: dict[str, Any], scenario: Any = 0) -> Members:
        """Members with these values of what varies."""
        scenarios = tuple(self.scenarios.values())
        relative = frozenset(self.relative)
        return Members(count, self.fixed | values, relative, self.ties, scenarios, scenario)

    def overridden(self) -> list[str]:
        """Bare names that are left nothing to set, because every type has its own entry."""
        slots = {
            name: {(setting.is_initial, entry.slot.offset) for entry in setting.entries}
            for name, setting in self.settings.items()
        }
        return [
            name
            for name, own in slots.items()
            if own == set().union(*(other for other in slots.values() if other < own))
        ]

    def add_setting(self, name: str, setting: Setting) -> None:
        for other, known in self.settings.items():
            if known.entries == setting.entries:
                raise InputError(f"{name} and {other} are the same thing; give it once")
        self.settings[name] = setting


def entered_factors(experiment: Experiment, setup: Setup, problems: Problems) -> Factors:
    """The switches and parameters that are each sound. The rest add to `problems`."""
    factors = Factors()
    for section, add in (("switches", _add_switch), ("parameters", _add_parameter)):
        for name, given in problems.among(getattr(experiment, section).items()):
            with problems, experiment.source.at(section, name):
                setting = setup.catalogue.setting(name)
                factors.add_setting(name, setting)
                add(factors, setup, name, setting, given)
    return factors


def resolve_factors(experiment: Experiment, setup: Setup, from_table: set[str]) -> Factors:
    """`from_table` names the settings that a table varies, whose rules are checked row by row."""
    problems = Problems()
    factors = entered_factors(experiment, setup, problems)
    problems.refuse()
    for rule in setup.model.switch_rules:
        if not from_table & set(rule.switches):
            with experiment.source.at("switches"):
                _keep_valid(factors, setup, rule)
    for choice in [choice for choice in factors.choices if len(choice.options) == 1]:
        factors.choices.remove(choice)
        factors.fixed |= dict(zip(choice.names, choice.options[0], strict=True))
    return factors


def _add_switch(factors: Factors, setup: Setup, name: str, setting: Setting, given: Any) -> None:
    switch = setting.field
    if not isinstance(switch, Switch):
        raise InputError(
            f"{name} is a parameter, not a switch; put it under [parameters] or --vary"
        )
    everything = [word.strip().lower() for word in given] == ["all"]
    options = list(switch.options) if everything else [switch.option(word) for word in given]
    if len(set(options)) < len(options):
        raise InputError(f"{name} lists an option twice: {options}")
    factors.choices.append(Choice((name,), (switch,), tuple((option,) for option in options)))


def _add_parameter(factors: Factors, setup: Setup, name: str, setting: Setting, given: Any) -> None:
    if isinstance(setting.field, Switch):
        raise InputError(
            f"{name} is a switch, not a parameter; put it under [switches] or --switch"
        )
    if given.tied is not None:
        times = 1.0 if given.times is None else given.times
        factors.ties[name] = Tie(given.tied, times, given.relative)
        return
    given = given.in_unit(setting.unit, name)
    if given.relative:
        factors.relative.add(name)
    if given.kind != "table":
        _check_bounds(setup, name, setting, given)
        check_lognormal(setup, name, setting, given)
    if given.is_fixed:
        factors.fixed[name] = given.numbers[0]
    else:
        factors.ranges.append(Range(name, given))


def _check_bounds(setup: Setup, name: str, setting: Setting, given: Distribution) -> None:
    """An open end is let through: the members that it spoils fail, and `plan` counts them."""
    for entry in setting.entries:
        scaled = given.relative and not setting.is_initial
        scale = setup.input.parameters[entry.slot.offset] if scaled else 1.0
        bounds = entry.field.bounds
        for value in (end * scale for end in given.support if math.isfinite(end)):
            touches = value == bounds.low and given.values is None
            if not (bounds.allow(value) or touches):
                raise InputError(f"{name} reaches {value:g}, but {entry.label} must be {bounds}")


def _keep_valid(factors: Factors, setup: Setup, rule: SwitchRule) -> None:
    """Drop the combinations that the rule forbids, in a way that keeps factors independent."""
    involved = [c for c in factors.choices if any(s.attribute in rule.switches for s in c.switches)]
    if not involved:
        return
    switches = tuple(switch for choice in involved for switch in choice.switches)
    own = {n: setup.input.parameters[setup.catalogue.switches[n].offset] for n in rule.switches}

    def allowed(combination: tuple[tuple[int, ...], ...]) -> bool:
        numbers = itertools.chain(*combination)
        chosen = own | {switch.attribute: n for switch, n in zip(switches, numbers, strict=True)}
        return bool(rule.holds(*(chosen[name] for name in rule.switches)))

    asked = list(itertools.product(*(choice.options for choice in involved)))
    valid = list(filter(allowed, asked))
    names = tuple(name for choice in involved for name in choice.names)
    if not valid:
        unset = [name for name in rule.switches if name not in (s.attribute for s in switches)]
        raise InputError(
            f"no choice of {' and '.join(names)} given here is valid: {rule.text}"
            + "".join(f", and the case has {name} {own[name]:g}" for name in unset)
        )
    if len(valid) == len(asked):
        return
    factors.dropped.append(
        f"dropped {len(asked) - len(valid)} of {len(asked)} "
        f"{'combinations' if len(names) > 1 else 'options'} of {' and '.join(names)}: {rule.text}"
    )
    kept = [
        Choice(choice.names, choice.switches, tuple(dict.fromkeys(options)))
        for choice, options in zip(involved, zip(*valid, strict=True), strict=True)
    ]
    if math.prod(len(choice.options) for choice in kept) != len(valid):
        kept = [Choice(names, switches, tuple(tuple(itertools.chain(*each)) for each in valid))]
    position = factors.choices.index(involved[0])
    factors.choices = [choice for choice in factors.choices if choice not in involved]
    factors.choices[position:position] = kept
