"""The nutrient loads that a case has, for the scenarios of a new experiment file."""

import re
from collections.abc import Sequence

from ...model import Members, Setup
from ...model.errors import InputError
from ...model.interface import Workspace, why_inert
from .toml_text import as_toml
from .wording import carried

# Both elements, since algae that are short of one hardly respond to a cut in the other.
_LOADS = ("river_N", "river_P", "outside_N", "outside_P")
_INITIAL_CUT = re.compile(r"(?m)^initial_nutrient_cut = \{ nutrient_factor = ([\d.]+) \}.*$")


def loads_of(setups: Sequence[Setup]) -> list[str]:
    """The factors on loads that act in every one."""
    return [name for name in _LOADS if all(_acts(setup, name) for setup in setups)]


def with_load_cut(template: str, setup: Setup) -> str:
    """The template, with its cut in the starting nutrients made one in the case's loads, if any."""
    if not (found := _INITIAL_CUT.search(template)) or not (loads := loads_of([setup])):
        return template
    changes = as_toml(dict.fromkeys(loads, float(found[1])))
    return template.replace(found[0], f"nutrient_cut = {changes}  # of {carried(loads)}")


def _acts(setup: Setup, name: str) -> bool:
    try:
        setting = setup.catalogue.setting(name)
    except InputError:  # the case has no rivers
        return False
    return not why_inert(Workspace(setup, Members(1, {name: 0.5})), name, setting)
