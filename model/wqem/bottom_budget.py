"""WQEM's part in the budgets of the bottom layer."""

from ..declaration.bottom_budget import BottomTotals, Substances, count
from ..declaration.host import Moment
from ..lanes import kernel
from .bed import settled_nitrogen, settling
from .contents import total_nitrogen
from .parameters import Parameters
from .units import KG_C, KG_N, KG_O2
from .variables import Water


@kernel
def substances(water: Water, p: Parameters) -> Substances:
    carbon = water.DIA + water.GRE + water.ZOO + water.LOC + water.ROC + water.DOC
    return Substances(water.DO2 / KG_O2, carbon / KG_C, total_nitrogen(water, p))


@kernel
def count_sinking(totals: BottomTotals, above: Water, p: Parameters, now: Moment) -> None:
    flux = settling(above, p, now)
    carbon, nitrogen = flux.DIA + flux.GRE + flux.LOC + flux.ROC, settled_nitrogen(flux, p, now)
    count(totals.sinking, 0.0, carbon / KG_C, nitrogen / KG_N, now.seconds)
