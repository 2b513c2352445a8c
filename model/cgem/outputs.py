"""Outputs worked out from the state, and which outputs EPA's program writes."""

import numpy as np

from ..catalogue import DAILY
from ..declaration import Element, Quantity
from ..lanes import Lanes
from .matter import Matter, algal_matter, dissolved_matter, grazer_matter, particulate_matter
from .parameters import Parameters
from .variables import CARBON, NITROGEN, PHOSPHORUS, Water


def _organic(water: Water, p: Parameters) -> Matter:
    living = algal_matter(water, p) + grazer_matter(water, p)
    return living + particulate_matter(water, p) + dissolved_matter(water, p)


def total_nitrogen(water: Water, p: Parameters) -> Lanes:
    return water.NO3 + water.NH4 + _organic(water, p).N


def total_phosphorus(water: Water, p: Parameters) -> Lanes:
    return water.PO4 + _organic(water, p).P


QUANTITIES = (
    Quantity("phytoplankton_C", CARBON, "Phytoplankton carbon", lambda w, p: algal_matter(w, p).C),
    Quantity("zooplankton_C", CARBON, "Zooplankton carbon", lambda w, p: grazer_matter(w, p).C),
    Quantity("DIN", NITROGEN, "Dissolved inorganic nitrogen", lambda w, p: w.NO3 + w.NH4),
    Quantity("POC", CARBON, "Dead particulate carbon", lambda w, p: particulate_matter(w, p).C),
    Quantity("DOC", CARBON, "Dissolved organic carbon", lambda w, p: dissolved_matter(w, p).C),
    Quantity("total_N", NITROGEN, "Nitrogen in all forms but gas", total_nitrogen),
    Quantity("total_P", PHOSPHORUS, "Phosphorus in all forms", total_phosphorus),
)
ELEMENTS = (
    Element("N", total_nitrogen, lambda column: column.nitrogen_gained),
    Element("P", total_phosphorus, lambda column: column.phosphorus_gained),
)

USUAL_OUTPUTS = ("O2", "Chla_mg_tot")
USUAL_METRICS: dict[str, dict[str, object]] = {
    "mean_chl": {"variable": "Chla_mg_tot", "layer": "surface", "reduce": "mean"},
    "mean_production": {"variable": "Primary_Production", "layer": "integral", "reduce": "mean"},
    "mean_bottom_o2": {"variable": "O2", "layer": "bottom", "reduce": "mean"},
    "hypoxic_days": {
        "variable": "O2",
        "layer": "bottom",
        "reduce": "days_below",
        "threshold": 62.5,
    },
}
_NOT_EPAS = {"T", "S", *(quantity.name for quantity in QUANTITIES)}


def written_by_epa(name: str, p: Parameters) -> bool:
    if name.startswith(DAILY):
        return bool(np.any(p.daily_rates))
    if np.any(p.written):
        return bool(np.any(p.written == 1)) and name in USUAL_OUTPUTS
    if name.startswith("Chl_C"):
        return bool(np.any(p.chlorophyll == 2))
    return name not in _NOT_EPAS
