"""Outputs worked out from the state, and which outputs EPA's program writes."""

from collections.abc import Container, Mapping
from typing import Any

import numpy as np

from ..declaration.catalogue import DAILY
from ..declaration.common import Native, Recipe
from ..declaration.conditions import corrected
from ..declaration.model import Element, ReportedRate
from ..defects import Defect
from ..lanes import Lanes, where
from .matter import (
    algal_matter,
    dissolved_matter,
    grazer_matter,
    organic_matter,
    particulate_matter,
)
from .parameters import Parameters
from .switches import Chlorophyll, Written
from .variables import Water


def total_nitrogen(water: Water, p: Parameters) -> Lanes:
    return water.NO3 + water.NH4 + organic_matter(water, p).N


def total_phosphorus(water: Water, p: Parameters) -> Lanes:
    return water.PO4 + organic_matter(water, p).P


def total_silicon(water: Water, p: Parameters) -> Lanes:
    """Under C16, organic matter counts for the silica that it will release, a mole per N."""
    biogenic = water.opal + sum(alga.A * alga.Qsi for alga in water.algae)
    return water.Si + where(p.keeps_C16 == 1, organic_matter(water, p).N, biogenic)


def total_carbon(water: Water, p: Parameters) -> Lanes:
    return water.DIC + organic_matter(water, p).C


COMMON: dict[str, Recipe] = {
    "O2": Native("O2"),
    "chl": Native("Chla_mg_tot"),
    "phytoplankton_C": lambda water, p: algal_matter(water, p).C,
    "zooplankton_C": lambda water, p: grazer_matter(water, p).C,
    "nitrate": Native("NO3"),
    "ammonium": Native("NH4"),
    "DIN": lambda water, p: water.NO3 + water.NH4,
    "DIP": Native("PO4"),
    "silicate": Native("Si"),
    "POC": lambda water, p: particulate_matter(water, p).C,
    "DOC": lambda water, p: dissolved_matter(water, p).C,
    "total_N": total_nitrogen,
    "total_P": total_phosphorus,
    "total_Si": total_silicon,
    "production": Native("production"),
    "respiration": Native("respiration"),
}
_NUTRIENTS_CLOSE = corrected(Defect.C11, Defect.C12, Defect.C15, Defect.T11, Defect.T12)
_SILICON_CLOSES = corrected(Defect.C15, Defect.C16, Defect.T12)
_CARBON_CLOSES = corrected(Defect.C12, Defect.C15, Defect.C17)
ELEMENTS = (
    Element("N", total_nitrogen, lambda column: column.nitrogen_gained, _NUTRIENTS_CLOSE),
    Element("P", total_phosphorus, lambda column: column.phosphorus_gained, _NUTRIENTS_CLOSE),
    Element("Si", total_silicon, lambda column: column.silicon_gained, _SILICON_CLOSES),
    Element("C", total_carbon, lambda column: column.carbon_gained, _CARBON_CLOSES),
)

USUAL_OUTPUTS = ("O2", "Chla_mg_tot")
_NOT_EPAS = {"T", "S", "production", "respiration"}


def _counted_again(outputs: Container[str], attributes: Mapping[str, Any]) -> str:
    """C13."""
    if "A1" in outputs and "A2" not in outputs and np.size(attributes.get("Qc", 0)) == 1:
        return ""
    return (
        "unless there is only one type of phytoplankton, "
        "EPA's program counts some types several times"
    )


REPORTED_RATES = (
    ReportedRate(
        "production",
        ("Primary_Production",),
        epa_remark=", which in EPA's program lacks the run's first step",  # C14
        epa_obstacle=_counted_again,
    ),
)


def written_by_epa(name: str, p: Parameters) -> bool:
    if name.startswith(DAILY):
        return bool(np.any(p.daily_rates))
    if np.any(p.written):
        return bool(np.any(p.written == Written.OXYGEN_AND_CHLOROPHYLL)) and name in USUAL_OUTPUTS
    if name.startswith(("Qsi", "opal")):  # which EPA's program lacks, but a restart needs
        return not np.any(p.keeps_C16)
    if name.startswith("Chl_C"):
        return bool(np.any(p.chlorophyll == Chlorophyll.CLOERN))
    return name not in _NOT_EPAS
