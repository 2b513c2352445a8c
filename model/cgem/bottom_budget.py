"""CGEM's part in the budgets of the bottom layer."""

from ..declaration.bottom_budget import BottomTotals, Substances, count
from ..declaration.host import Moment
from ..lanes import kernel
from .matter import Matter, matter_in, organic_matter, plus, with_ratios
from .parameters import Parameters
from .variables import Water


@kernel
def substances(water: Water, p: Parameters) -> Substances:
    organic = organic_matter(water, p)
    return Substances(water.O2, organic.C, water.NO3 + water.NH4 + organic.N)


@kernel
def count_sinking(totals: BottomTotals, above: Water, p: Parameters, now: Moment) -> None:
    flux = matter_in(above.OM1_A) * p.sink_OM1_A + matter_in(above.OM2_A) * p.sink_OM2_A
    flux += matter_in(above.OM1_Z) * p.sink_OM1_Z + matter_in(above.OM2_Z) * p.sink_OM2_Z
    flux += with_ratios(above.OM1_R * p.sink_OM1_R, p.n_to_c_1R, p.p_to_c_1R)
    flux += with_ratios(above.OM2_R * p.sink_OM2_R, p.n_to_c_2R, p.p_to_c_2R)
    flux += with_ratios(above.OM1_BC * p.sink_OM1_BC, p.n_to_c_1BC, p.p_to_c_1BC)
    flux += with_ratios(above.OM2_BC * p.sink_OM2_BC, p.n_to_c_2BC, p.p_to_c_2BC)
    for i in range(len(above.algae)):
        alga, traits = above.algae[i], p.algae[i]
        flux = plus(flux, Matter(traits.Qc, alga.Qn, alga.Qp), alga.A * traits.sink_A)
    count(totals.sinking, 0.0, flux.C, flux.N, now.days)
