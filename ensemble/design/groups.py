"""Groups of factors, to each of which an emulator, Sobol or Morris design gives one index."""

import re
from dataclasses import replace

from ...model import Setup
from ...model.errors import InputError, Problems
from ..experiment.experiment import Experiment
from .factors import Factors


def assign_groups(factors: Factors, experiment: Experiment, setup: Setup) -> list[str]:
    """Give each factor its group, from `group =` and from [groups]. Returns any warnings."""
    asked = [
        (("parameters", name), given.group, name)
        for name, given in experiment.parameters.items()
        if given.group is not None
    ] + [(("groups", g), g, name) for g, names in experiment.groups.items() for name in names]
    if not asked:
        return []
    source, method = experiment.source, experiment.design.method
    if method not in ("emulator", "sobol", "morris"):
        text = f"groups are for emulator, sobol and morris designs, not {method}"
        raise InputError(source.problem(asked[0][0], text))

    groups: dict[str, str] = {}  # by name of factor
    problems, warnings = Problems(), []
    for keys, group, name in problems.among(asked):
        with problems, source.at(*keys):
            if not re.fullmatch(r"\w[\w .+-]{0,99}", group):
                raise InputError(f"expected a group name of letters and digits, found {group!r}")
            factor = _factor_of(factors, setup, name)
            if factor is None:
                warnings.append(f"{name} is fixed, so it adds nothing to the group {group}")
            elif groups.setdefault(factor, group) != group:
                raise InputError(f"{factor} cannot be in both {groups[factor]} and {group}")
    alone = {factor.name for factor in factors.varied} - set(groups)
    problems.found += [
        source.problem(keys, f"the group {group} has the name of a factor that is not in it")
        for keys, group in {group: (keys, group) for keys, group, _ in asked}.values()
        if group in alone
    ]
    problems.refuse()
    if not alone and len(set(groups.values())) == 1:
        text = "every factor is in the same group, which leaves nothing to compare it with"
        raise InputError(source.problem(asked[0][0], text))
    factors.choices = [replace(f, group=groups.get(f.name)) for f in factors.choices]
    factors.ranges = [replace(f, group=groups.get(f.name)) for f in factors.ranges]
    return warnings


def _factor_of(factors: Factors, setup: Setup, name: str) -> str | None:
    """The factor that varies this switch or parameter, or None if the experiment fixes it."""
    entries = setup.catalogue.setting(name).entries
    own = next((n for n, setting in factors.settings.items() if setting.entries == entries), None)
    if own is None:
        raise InputError(f"{name} is in a group, but not under [switches] or [parameters]")
    return next((factor.name for factor in factors.varied if own in factor.names), None)
