"""The quantities that every model offers in the same units, so that models can be compared."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from ..lanes import Lanes

CARBON, NITROGEN, PHOSPHORUS = "mmol-C/m3", "mmol-N/m3", "mmol-P/m3"
OXYGEN, SILICON = "mmol-O2/m3", "mmol-Si/m3"
HYPOXIA = 62.5  # mmol O2 m-3, which is 2 mg/L


class CommonQuantity(NamedTuple):
    unit: str
    meaning: str
    interval_mean: bool = False
    """A mean since the last record. Record 0 has no interval, so it repeats record 1."""


COMMON = {
    "O2": CommonQuantity(OXYGEN, "Dissolved oxygen"),
    "chl": CommonQuantity("mg-Chla/m3", "Chlorophyll"),
    "phytoplankton_C": CommonQuantity(CARBON, "Phytoplankton carbon"),
    "zooplankton_C": CommonQuantity(CARBON, "Zooplankton carbon"),
    "nitrate": CommonQuantity(NITROGEN, "Nitrate"),
    "ammonium": CommonQuantity(NITROGEN, "Ammonium"),
    "DIN": CommonQuantity(NITROGEN, "Dissolved inorganic nitrogen"),
    "DIP": CommonQuantity(PHOSPHORUS, "Dissolved inorganic phosphorus"),
    "silicate": CommonQuantity(SILICON, "Dissolved silica"),
    "POC": CommonQuantity(CARBON, "Dead particulate carbon"),
    "DOC": CommonQuantity(CARBON, "Dissolved organic carbon"),
    "total_N": CommonQuantity(NITROGEN, "Nitrogen in all forms but gas"),
    "total_P": CommonQuantity(PHOSPHORUS, "Phosphorus in all forms"),
    "total_Si": CommonQuantity(SILICON, "Silicon in all forms"),
    "production": CommonQuantity(f"{CARBON}/d", "Gross primary production", interval_mean=True),
    "respiration": CommonQuantity(f"{OXYGEN}/d", "All oxygen use in the water", interval_mean=True),
}

USUAL_OUTPUTS = ("O2", "chl")
USUAL_METRICS: dict[str, dict[str, Any]] = {
    "mean_chl": {"variable": "chl", "layer": "surface", "reduce": "mean"},
    "mean_production": {"variable": "production", "layer": "integral", "reduce": "mean"},
    "mean_bottom_o2": {"variable": "O2", "layer": "bottom", "reduce": "mean"},
    "hypoxic_days": {
        "variable": "O2",
        "layer": "bottom",
        "reduce": "days_below",
        "threshold": "2 mg/L",
    },
}
"""What an experiment keeps if it does not say."""


class Native(NamedTuple):
    """A common quantity that is one of the model's own outputs, times a factor.

    >>> common = {"chl": Native("P", 1.6)}  # mg of chlorophyll in 1 mmol of P
    """

    output: str
    factor: float = 1.0


class Organic(NamedTuple):
    """mmol m-3."""

    C: Lanes
    N: Lanes
    P: Lanes


class Composition(NamedTuple):
    """What one model needs to know of another's state, besides the common quantities."""

    algae: Organic
    diatom_C: Lanes  # the part of the algae's carbon that needs silica
    zooplankton_C: Lanes
    labile: Organic  # dead particles
    refractory: Organic
    dissolved: Organic
    tracer: Lanes


Recipe: TypeAlias = Native | Callable[[Any, Any], Lanes]
"""How a model gives a common quantity: from an output, or from the state as `f(water, p)`."""
