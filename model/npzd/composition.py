"""The state in the terms that models share: common quantities, budgets and matching."""

from ..api import Composition, Element, Lanes, Native, Organic, Recipe, at_least, at_most, minimum
from .parameters import Parameters
from .phytoplankton import chlorophyll
from .variables import MG_C, MG_N, MG_P, MMOL_O2, Water


def _carbon(water: Water) -> Lanes:
    return water.PHY + water.ZOO + water.POM + water.DOM


def inorganic_nitrogen(water: Water, p: Parameters) -> Lanes:
    return (water.NH4 + water.NO2 + water.NO3) / MG_N


def total_nitrogen(water: Water, p: Parameters) -> Lanes:
    return inorganic_nitrogen(water, p) + (water.Q_N + p.N_to_C * _carbon(water)) / MG_N


def total_phosphorus(water: Water, p: Parameters) -> Lanes:
    return (water.DIP + water.Q_P + p.P_to_C * _carbon(water)) / MG_P


COMMON: dict[str, Recipe] = {
    "O2": Native("DO", MMOL_O2),
    "chl": chlorophyll,
    "phytoplankton_C": Native("PHY", 1 / MG_C),
    "zooplankton_C": Native("ZOO", 1 / MG_C),
    "nitrate": Native("NO3", 1 / MG_N),
    "ammonium": Native("NH4", 1 / MG_N),
    "DIN": inorganic_nitrogen,
    "DIP": Native("DIP", 1 / MG_P),
    "POC": Native("POM", 1 / MG_C),
    "DOC": Native("DOM", 1 / MG_C),
    "total_N": total_nitrogen,
    "total_P": total_phosphorus,
    "production": Native("production"),
    "respiration": Native("respiration"),
}
ELEMENTS = (
    Element("N", total_nitrogen, lambda column: (column.N_released - column.N_buried) / MG_N),
    Element("P", total_phosphorus, lambda column: (column.P_released - column.P_buried) / MG_P),
)


def describe(water: Water, p: Parameters) -> Composition:
    """Its phytoplankton stand for diatoms, although it has no silica."""

    def matter(carbon: Lanes, stored_N: Lanes = 0.0, stored_P: Lanes = 0.0) -> Organic:
        N, P = p.N_to_C * carbon + stored_N, p.P_to_C * carbon + stored_P
        return Organic(carbon / MG_C, N / MG_N, P / MG_P)

    nothing = 0 * water.POM
    return Composition(
        algae=matter(water.PHY, water.Q_N, water.Q_P),
        diatom_C=water.PHY / MG_C,
        zooplankton_C=water.ZOO / MG_C,
        labile=matter(water.POM),
        refractory=matter(nothing),
        dissolved=matter(water.DOM),
        tracer=nothing + 1,
    )


def adopt(water: Water, p: Parameters, given: Composition) -> None:
    """Dead matter has fixed ratios here, so it keeps only the carbon that its N and P allow."""

    def dead(C: Lanes, N: Lanes, P: Lanes) -> Lanes:
        return minimum(MG_C * C, minimum(MG_N * N / p.N_to_C, MG_P * P / p.P_to_C))

    def store(held: Lanes, structural: Lanes, most: Lanes) -> Lanes:
        return at_most(at_least(held - structural, 0.0), (most - 1) * structural)

    water.PHY, water.ZOO = MG_C * given.algae.C, MG_C * given.zooplankton_C
    water.Q_N = store(MG_N * given.algae.N, p.N_to_C * water.PHY, p.Q_Nmax)
    water.Q_P = store(MG_P * given.algae.P, p.P_to_C * water.PHY, p.Q_Pmax)
    water.POM = dead(*(a + b for a, b in zip(given.labile, given.refractory, strict=True)))
    water.DOM, water.NO2 = dead(*given.dissolved), 0.0
