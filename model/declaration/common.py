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

RATE_TEMPERATURE = 20.0  # degC, for the rates that depend on it
RATES = {
    "growth": CommonQuantity("1/d", "Maximum growth of algae"),
    "algal_loss": CommonQuantity("1/d", "Mortality and basal respiration of algae"),
    "half_N": CommonQuantity(NITROGEN, "Half-saturation for nitrogen"),
    "half_P": CommonQuantity(PHOSPHORUS, "Half-saturation for phosphorus"),
    "least_C_to_N": CommonQuantity("mol/mol", "Least C:N of algae"),
    "most_C_to_N": CommonQuantity("mol/mol", "Greatest C:N of algae"),
    "C_to_chl": CommonQuantity("g/g", "Carbon per chlorophyll"),
    "grazing": CommonQuantity("1/d", "Maximum grazing, per carbon of the grazer"),
    "half_grazing": CommonQuantity(CARBON, "Half-saturation of grazing"),
    "grazer_loss": CommonQuantity("m3/mmol-C/d", "Quadratic mortality of grazers"),
    "algal_sinking": CommonQuantity("m/d", "Sinking of algae"),
    "particle_sinking": CommonQuantity("m/d", "Sinking of particles"),
    "particle_decay": CommonQuantity("1/d", "Decay of particles"),
    "dissolved_decay": CommonQuantity("1/d", "Decay of dissolved matter"),
    "decay_Q10": CommonQuantity("1", "Factor on the decay of particles for 10 °C"),
    "half_O2": CommonQuantity(OXYGEN, "Oxygen that halves decay"),
    "nitrification": CommonQuantity(f"{NITROGEN}/d", "Maximum nitrification"),
    "denitrification": CommonQuantity("1/d", "Maximum denitrification of dissolved carbon"),
    "particle_fate": CommonQuantity("", "Particles decay to"),
    "bed": CommonQuantity("", "The bed"),
}
"""What models' parameters come to in the same terms. Those with no unit are in words."""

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
