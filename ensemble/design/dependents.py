"""Settings that act on top of the factors: scenarios, and parameters tied to others."""

from ...model import Setup
from ...model.errors import InputError, Problems
from ...model.interface import Entry, Parameter, Tie
from ..experiment.experiment import Experiment
from .factors import Factors


def add_dependents(factors: Factors, experiment: Experiment, setup: Setup) -> None:
    """Check the ties, and give the factors their scenarios."""
    problems = Problems()
    followers = {entry for name in factors.ties for entry in factors.settings[name].entries}
    for name, tie in problems.among(factors.ties.items()):
        with problems, experiment.source.at("parameters", name):
            _check_tie(name, tie, followers, factors, setup)

    varied = {entry for name in factors.varied_names for entry in factors.settings[name].entries}
    for scenario, adjustments in experiment.scenarios.items():
        factors.scenarios[scenario] = {}
        for name, adjustment in problems.among(adjustments.items()):
            with problems, experiment.source.at("scenarios", scenario, name):
                change = adjustment.change(name, setup)
                entries = setup.catalogue.setting(name).entries
                if followers.intersection(entries):
                    raise InputError(f"{name} is tied; change the parameter that it follows")
                if change.how == "set" and varied.intersection(entries):
                    raise InputError(
                        f"{name} is also varied, so a scenario cannot fix it; "
                        "a parameter can be changed by { times = x } or { plus = x }"
                    )
                factors.scenarios[scenario][name] = change
    problems.refuse()


def _check_tie(name: str, tie: Tie, followers: set[Entry], factors: Factors, setup: Setup) -> None:
    follower, leader = factors.settings[name], setup.catalogue.setting(tie.leader)
    if not all(isinstance(setting.field, Parameter) for setting in (follower, leader)):
        raise InputError(f"{name} and {tie.leader} must both be parameters to be tied")
    if followers.intersection(leader.entries):
        raise InputError(f"{tie.leader} is itself tied; tie {name} to the parameter that leads")
    if len(leader.entries) not in (1, len(follower.entries)):
        raise InputError(f"{tie.leader} has {len(leader.entries)} values; name one, as in NAME[1]")
    for other, setting in factors.settings.items():
        if other != name and set(setting.entries) < set(follower.entries):
            raise InputError(f"{name} is tied, so {other} cannot have a value of its own")
    if tie.relative and not all(setup.input.parameters[e.slot.offset] for e in leader.entries):
        raise InputError(f"{name} cannot keep its ratio to {tie.leader}, which is 0 in the case")
