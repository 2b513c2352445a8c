"""The factors on what enters a lone column, and which of them can act."""

import math
from typing import Any

from ..case.open_water import LOAD_NAMES
from ..declaration.intake import not_taken
from ..inputs.setup import Setup
from ..lanes import Lanes

_SCALED = {  # by the ending of a factor's name
    "N": ("nitrate", "ammonium", "DON", "PON"),
    "P": ("DIP", "DOP", "POP"),
    "Si": ("silicate",),
    "organic": ("DOC", "DON", "DOP", "POC", "PON", "POP"),
}
_IN_RIVERS = _SCALED | {
    LOAD_NAMES[name]: (name,) for name in ("nitrate", "ammonium", "DON", "DIP", "DOP", "O2")
}


def outside_factor(p: Any, constituent: str) -> Lanes:
    """On its concentration."""
    return math.prod(getattr(p, f"outside_{x}") for x in _SCALED if constituent in _SCALED[x])


def river_factor(river: Any, constituent: str) -> Lanes:
    """On its load, at a given flow."""
    return math.prod(getattr(river, x) for x in _IN_RIVERS if constituent in _IN_RIVERS[x])


def acting_factors(setup: Setup) -> dict[str, bool]:
    """For each factor that the files of a lone column concern, whether it has anything to scale."""
    given, found = setup.forcing.open_water, {}

    def any_taken(names: Any) -> bool:
        return len(not_taken(setup.catalogue, names)) < len(names)

    if given.rates.any():
        found["exchange_factor"] = any_taken(given.exchanged)
        for ending, names in _SCALED.items():
            found[f"outside_{ending}"] = any_taken({*names} & {*given.beyond})
    if given.flows.size:
        found |= {"river_flow": bool(given.flows.any()), "river_TP": False}
        for ending, names in _IN_RIVERS.items():
            found[f"river_{ending}"] = any_taken({*names} & {*given.loaded})
    return found
