"""What members' values come to in the parameter's own unit, beside the case's value."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ...model import Setup
from ...model.errors import InputError
from ...model.interface import Parameter, Setting
from ..experiment.distributions import Distribution

_FAR = 1000  # times the usual values: the least that a wrong prefix of a unit makes
_ABSURD = 1e6


class Span(NamedTuple):
    """The lowest and highest value."""

    low: float
    high: float

    def __str__(self) -> str:
        return " to ".join(dict.fromkeys(f"{end:.3g}" for end in self))


class RealRange(NamedTuple):
    """Of one parameter, over all the types that its name covers."""

    members: Span
    case: Span
    unit: str


def _span(values: Sequence[float]) -> Span:
    return Span(float(min(values)), float(max(values)))


def case_values(setup: Setup, setting: Setting) -> Span:
    """Of an initial value that differs between cells, the mean."""
    if not setting.is_initial:
        return _span([setup.input.parameters[entry.slot.offset] for entry in setting.entries])
    states = setup.catalogue.states
    start = setup.catalogue.default_state() if setup.initial is None else setup.initial
    return _span([start[states.index(entry)] for entry in setting.entries])


def real_range(setup: Setup, setting: Setting, given: Span, relative: bool) -> RealRange:
    own, labels = case_values(setup, setting), setting.entries[0].slot.labels
    members = _span([factor * value for factor in given for value in own]) if relative else given
    return RealRange(members, own, setting.field.unit.format(*labels))


def _usual_sizes(setup: Setup, setting: Setting, relative: bool) -> Span:
    """Of the case's values, the defaults and the plausible range; any size, if all are 0."""
    if relative:
        return Span(1, 1)
    usual = [*case_values(setup, setting), *(entry.default for entry in setting.entries)]
    if isinstance(setting.field, Parameter):
        usual += setting.field.plausible or ()
    return _span([abs(value) for value in usual if value] or [0, math.inf])


def _logarithm_hint(given: Distribution) -> str:
    """With the lognormal whose own mean and standard deviation are the two numbers given."""
    text = "lognormal takes the mean and standard deviation of the natural logarithm"
    mean, sd = given.numbers
    if mean <= 0:
        return text
    variance = 2 * math.log(math.hypot(1, sd / mean))
    meant = f"[{math.log(mean) - variance / 2:.4g}, {math.sqrt(variance):.4g}]"
    return f"{text}; for a mean of {mean:g} and a standard deviation of {sd:g}, write {meant}"


def check_lognormal(setup: Setup, name: str, setting: Setting, given: Distribution) -> None:
    """Its numbers hide its size, so an absurd one is refused unless `truncate` shows the size."""
    if given.kind != "lognormal" or math.isfinite(given.support[1]):
        return
    usual = _usual_sizes(setup, setting, given.relative)
    low, median, high = given.quantile([0.025, 0.5, 0.975])
    if median > _FAR * usual.high or high > _ABSURD * usual.high:
        raise InputError(
            f"{name} is {given}, so 95% of it lies from {Span(low, high)}, but the case has "
            f"{case_values(setup, setting)}: {_logarithm_hint(given)}. "
            "If such values are meant, bound them with truncate"
        )


def doubts(
    setup: Setup,
    name: str,
    given: Span,
    relative: bool,
    distribution: Distribution | None = None,
) -> list[str]:
    """A warning, if values that reach over `given` are out of scale with the case's."""
    setting = setup.catalogue.setting(name)
    usual, real = (
        _usual_sizes(setup, setting, relative),
        real_range(setup, setting, given, relative),
    )
    size, unit = max(map(abs, given)), f" {real.unit}" * (real.unit not in ("", "1"))
    text = f"{name} is {real.members}{unit}, and the case has {real.case}"
    if distribution and distribution.kind == "lognormal":
        own, mean = Span(1, 1) if relative else real.case, distribution.numbers[0]
        low, high = distribution.quantile([0.025, 0.975])
        if own.low / 3 < mean < own.high * 3 and not (low <= own.high and own.low <= high):
            return [f"{text}: {_logarithm_hint(distribution)}"]
    # One tiny value is a usual way to turn a process off.
    tiny = given.low < given.high and size * _FAR < usual.low
    if size > _FAR * usual.high or tiny:
        how = f"over {_FAR:,} times {'below' if tiny else 'above'} its usual values"
        return [f"{text}: that reaches {how}; check the unit"]
    return []
