"""Turning a case's initial constituents into each member's state."""

from typing import Any

import numpy as np

from ..declaration.catalogue import Catalogue
from ..declaration.host import Moment
from ..declaration.intake import intake_weights
from ..defects import NO_DEFECTS, defect_bits
from ..inputs.initial_profiles import InitialWater
from ..lanes import Lanes
from .layout import Layout

_BLANK: dict[str, Any] = dict.fromkeys(Moment._fields, 0)
_BEFORE_THE_RUN = Moment(**_BLANK)._replace(defects=defect_bits(NO_DEFECTS))


def take_initial_water(
    given: InitialWater, catalogue: Catalogue, water: Any, p: Any, layout: Layout
) -> None:
    """Replace the variables that belong to the constituents. Zooplankton stay as they are."""
    model = catalogue.model
    if model.pack:
        model.pack(water, _BEFORE_THE_RUN)
    made: dict[int, Lanes] = {}
    for name, weights in intake_weights(catalogue, p, given.profiles).items():
        profile = layout.place(given.profiles[name])
        for slot, weight in weights.items():
            before = water[slot] if name == "chl" else 0.0
            made[slot] = made.get(slot, np.where(weight == 0, before, 0.0)) + weight * profile
    for slot, amount in made.items():
        water[slot] = amount
    if model.unpack:
        model.unpack(water, _BEFORE_THE_RUN)
