"""Which variables each constituent becomes, from all that a model declares."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..lanes import Lanes, arithmetic_of
from .catalogue import Catalogue
from .fields import State

Weights = dict[str, dict[int, Lanes]]

_INFLOWS = {  # the constituent, and its kg in a mmol
    "NO3": ("nitrate", 14.01e-6),
    "NH4": ("ammonium", 14.01e-6),
    "DON": ("DON", 14.01e-6),
    "DIP": ("DIP", 30.97e-6),
    "DOP": ("DOP", 30.97e-6),
    "DO": ("O2", 32e-6),
}


def not_taken(catalogue: Catalogue, names: Iterable[str]) -> list[str]:
    """Those of these constituents that the model has no place for."""
    ways = {**_implied(catalogue), **catalogue.model.takes}
    return [name for name in names if not ways.get(name)]


def intake_weights(catalogue: Catalogue, p: Any, names: Iterable[str]) -> Weights:
    """By constituent and slot, what one unit makes at these parameters, as transport holds it."""
    model, implied, found = catalogue.model, _implied(catalogue), {}
    for name in names:
        made = model.cell(
            arithmetic_of(p.memory).allocate(len(p.memory), 1, 1, model.cell.size(p.counts)),
            p.counts,
        )
        made.memory[...] = np.nan
        if intake := model.takes.get(name):
            with np.errstate(all="ignore"):
                intake(made, p)
        elif name in implied and name not in model.takes:
            slot, weight = implied[name]
            made[slot] = weight
        slots = (slot.offset for slot in catalogue.transported)
        if own := {slot: made[slot] for slot in slots if not np.isnan(made[slot]).all()}:
            found[name] = own
    return found


def _implied(catalogue: Catalogue) -> dict[str, tuple[int, float]]:
    """The slot and weight of each constituent that other keywords tie to one state variable."""
    model, found = catalogue.model, {}
    outputs = (
        [(catalogue.outputs[model.passive_tracer], "tracer", 1.0)] if model.passive_tracer else []
    )
    for nutrient, (name, kg) in _INFLOWS.items():
        if inflow := model.inflows.get(nutrient):
            outputs.append((catalogue.outputs[inflow.state], name, inflow.per_kg * kg))
    if both := catalogue.common.get("DIN"):
        outputs += [(both, name, 1 / both.scale) for name in ("nitrate", "ammonium")]
    outputs += [(output, name, 1 / output.scale) for name, output in catalogue.common.items()]
    for output, name, weight in outputs:  # a later one is the more exact
        if output.slot and isinstance(output.slot.field, State):
            found[name] = output.slot.offset, weight
    return found
