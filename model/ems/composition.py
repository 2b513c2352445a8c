"""The state in the terms in which models are compared and matched."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..declaration.common import Composition, Native, Organic, Recipe
from ..lanes import Lanes
from .budgets import in_algae, in_dissolved, in_labile, in_refractory, in_water, in_zooplankton
from .constants import MG_C, MG_N, MG_O2, MG_P, RED_C, RED_P
from .parameters import Parameters
from .pools import ALGAE, USUAL_SHARES, Pools, of_alga
from .start import half_fill
from .variables import Water

COMMON: dict[str, Recipe] = {
    "O2": Native("Oxygen", 1 / MG_O2),
    "chl": lambda water, p: sum(of_alga(water.pools, n).Chl for n in range(ALGAE)),
    "phytoplankton_C": lambda water, p: in_algae(water.pools, "C"),
    "zooplankton_C": lambda water, p: in_zooplankton(water.pools, "C"),
    "nitrate": Native("NO3", 1 / MG_N),
    "ammonium": Native("NH4", 1 / MG_N),
    "DIN": lambda water, p: (water.pools.NH4 + water.pools.NO3) / MG_N,
    "DIP": Native("PO4", 1 / MG_P),
    "POC": lambda water, p: in_labile(water.pools, "C") + in_refractory(water.pools, "C"),
    "DOC": Native("DOR_C", 1 / MG_C),
    "total_N": partial(in_water, "N"),
    "total_P": partial(in_water, "P"),
    "production": Native("production"),
    "respiration": Native("respiration"),
}


def describe(water: Water, p: Parameters) -> Composition:
    def organic(amount: Callable[[Pools, str], Lanes]) -> Organic:
        return Organic(*(amount(water.pools, X) for X in "CNP"))

    algae = organic(in_algae)
    return Composition(
        algae=algae,
        diatom_C=0 * algae.C,
        zooplankton_C=in_zooplankton(water.pools, "C"),
        labile=organic(in_labile),
        refractory=organic(in_refractory),
        dissolved=organic(in_dissolved),
        tracer=np.ones_like(algae.C),
    )


def _in_mg(matter: Organic) -> Organic:
    return Organic(MG_C * matter.C, MG_N * matter.N, MG_P * matter.P)


def adopt(water: Water, p: Parameters, given: Composition) -> None:
    """Algae get their usual shares and half-full reserves. DIC and alkalinity stay as they are.

    Labile detritus has Redfield's ratios, so whatever it cannot hold in them becomes refractory.
    """
    y, structure = water.pools, MG_C * given.algae.C / (1.5 * RED_C)
    for n, share in enumerate(USUAL_SHARES):
        half_fill(of_alga(y, n), share * structure)
    y.ZooS_N = y.ZooL_N = MG_C * given.zooplankton_C / (2 * RED_C)
    labile, refractory = _in_mg(given.labile), _in_mg(given.refractory)
    y.DetPL_N = N = np.minimum(np.minimum(labile.C / RED_C, labile.N), labile.P / RED_P)
    y.DetR_C = refractory.C + np.maximum(labile.C - RED_C * N, 0.0)
    y.DetR_N = refractory.N + (labile.N - N)
    y.DetR_P = refractory.P + np.maximum(labile.P - RED_P * N, 0.0)
    y.DOR_C, y.DOR_N, y.DOR_P = _in_mg(given.dissolved)
    y.DetBL_N = y.PIP = y.PIPI = y.COD = 0.0
