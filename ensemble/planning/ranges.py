"""The values that a design's members really get, and warnings of those that are out of scale."""

from ...model import Setup
from ...model.errors import InputError
from ...model.interface import Switch, threshold_in
from ..design.design import Design
from ..design.magnitudes import RealRange, Span, doubts, real_range


def _drawn(design: Design) -> dict[str, Span]:
    names = (given.name for given in design.factors.ranges if given.kind != "switch")
    return {n: Span(float(design.values[n].min()), float(design.values[n].max())) for n in names}


def real_ranges(design: Design, setup: Setup) -> dict[str, RealRange]:
    settings, relative = design.factors.settings, design.factors.relative
    return {n: real_range(setup, settings[n], s, n in relative) for n, s in _drawn(design).items()}


def _other_unit(name: str, value: float, unit: str) -> list[str]:
    """Only a warning, since water may start with next to no oxygen."""
    try:
        threshold_in(value, unit, f"{name}:")
    except InputError as doubt:
        return [str(doubt)]
    return []


def range_warnings(design: Design, setup: Setup) -> list[str]:
    """Of what is varied, fixed or changed by a scenario."""
    factors, found = design.factors, []
    distributions = {given.name: given.distribution for given in factors.ranges}
    fixed = {name: Span(value, value) for name, value in factors.fixed.items()}
    for name, span in (_drawn(design) | fixed).items():
        if not isinstance(factors.settings[name].field, Switch):
            found += doubts(setup, name, span, name in factors.relative, distributions.get(name))
        given, setting = design.experiment.parameters.get(name), factors.settings[name]
        if setting.is_initial and given and not (given.unit or given.relative):
            found += _other_unit(name, span.high, setting.unit)
    for scenario, changes in factors.scenarios.items():
        for name, (how, amount) in changes.items():
            texts = doubts(setup, name, Span(amount, amount), how == "times")
            found += (f"in the scenario {scenario}, {text}" for text in texts)
    return found
