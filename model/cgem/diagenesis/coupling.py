"""What the bottom layer and the sediment give each other in a step of the sediment."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...declaration.bottom_budget import after_bed, before_bed
from ...lanes import Counts, Field, Lanes, Mask, any_lane, at_least, at_most, kernel, lanes, where
from ...sediment.reactions import ALK_PER_PHOSPHATE, oxygen_to_oxidise
from ...sediment.species import IN_THE_WATER, MILLIMOLAR, MMOL_PER_M2, Organic, Site
from ..bottom_budget import substances
from ..matter import alkalinity_of, dissolved_matter
from ..parameters import Parameters
from ..settling import scale_pool
from ..variables import Column, Water

_EMPTY = 1e-20  # mmol C m-3
_CM_PER_M = 100.0


class CoupledSite(Site):
    interval = Field()  # steps of the water
    next_step = Field()  # infinite where there is no sediment; it stays at a step that fails
    # mmol m-2 that have left the sediment and not yet reached the water; any can be negative.
    waiting_Fe = Field()
    waiting_Mn = Field()
    waiting_H2S = Field()
    waiting_FeS = Field()
    waiting_N = Field()
    waiting_P = Field()
    reoxidation = Field()  # umol cm-2 of O2, in the last span
    reoxidised = Field()  # the same, since the start


class Coupling(NamedTuple):
    cells: NDArray[np.float64]
    columns: NDArray[np.float64]
    parameters: NDArray[np.float64]
    layer_counts: NDArray[np.int64]
    sites: NDArray[np.float64]
    step_years: float
    keeps_C17: bool
    keeps_C19: bool


@kernel
def mean_or(weighted: Lanes, weight: Lanes, otherwise: Lanes) -> Lanes:
    return where(weight > _EMPTY, weighted / weight, otherwise)


@kernel
def set_overlying_water(site: CoupledSite, water: Water, p: Parameters) -> None:
    site.T, site.S, site.per_height = water.T, water.S, 1.0 / (_CM_PER_M * water.dz)
    above, dissolved = site.surface, dissolved_matter(water, p)
    above.O2, above.NO3, above.NH4 = water.O2, water.NO3, water.NH4
    above.DIC, above.ALK = water.DIC, water.ALK
    above.DOC.C, above.DOC.N, above.DOC.P = dissolved
    for s in IN_THE_WATER:
        site.burrow[s] = above[s] = MILLIMOLAR * above[s]

    R, BC, marine = water.OM1_R, water.OM1_BC, water.OM2_A.carbon + water.OM2_Z.carbon
    decaying = p.KG2 * marine + p.KG2_R * water.OM2_R + p.KG2_BC * water.OM2_BC
    site.G1_decay = p.KG1
    site.G2_decay = mean_or(p.KG1_R * R + p.KG1_BC * BC, R + BC, p.sed.G2_decay)
    site.DOC_decay = mean_or(decaying, dissolved.C, p.sed.DOC_decay)
    site.K_O2 = MILLIMOLAR * at_least(p.KO2, 1e-6)
    site.K_NO3 = MILLIMOLAR * at_least(p.KNO3, 1e-6)


@kernel
def deposit(flux: Organic, store: Organic, span: Lanes) -> None:
    for element in range(3):
        flux[element] = where(span > 0.0, store[element] / (MMOL_PER_M2 * span), 0.0)
        store[element] = where(span > 0.0, 0.0, store[element])


@kernel
def share_dissolved(water: Water, p: Parameters, gain: Lanes, due: Mask) -> None:
    """Carbon for the OM2 pools, in proportion to theirs and at their own ratios."""
    carbon, pool = dissolved_matter(water, p).C, water.OM2_A
    factor = where(due & (carbon > _EMPTY), 1.0 + gain / carbon, 1.0)
    scale_pool(pool, factor)
    scale_pool(water.OM2_Z, factor)
    water.OM2_R *= factor
    water.OM2_BC *= factor
    first = due & (carbon <= _EMPTY)
    pool.carbon = where(first, pool.carbon + gain, pool.carbon)
    pool.nitrogen = where(first, pool.nitrogen + gain * pool.n_to_c, pool.nitrogen)
    pool.phosphorus = where(first, pool.phosphorus + gain * pool.p_to_c, pool.phosphorus)


@kernel
def apply_pending(waiting: Lanes, present: Lanes, height: Lanes, due: Mask) -> tuple[Lanes, Lanes]:
    """What is still waiting, and the concentration, after as much as can be is settled."""
    change = at_least(waiting / height, -at_least(present, 0.0))
    return where(due, waiting - change * height, waiting), where(due, present + change, present)


@kernel
def reduced_efflux(site: CoupledSite, keeps_C19: bool) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """mmol m-2 of Fe, Mn, H2S and FeS to be oxidised. What the sediment drew in counts against it.

    C19: without that, and without the FeS that mixing carries out through the surface.
    """
    Fe, Mn, H2S, FeS = site.waiting_Fe, site.waiting_Mn, site.waiting_H2S, site.waiting_FeS
    if keeps_C19:
        return at_least(Fe, 0.0), at_least(Mn, 0.0), at_least(H2S, 0.0), 0.0 * FeS
    return Fe, Mn, H2S, FeS


@kernel
def reoxidise(site: CoupledSite, water: Water, due: Mask, keeps_C19: bool) -> None:
    """The water has no Fe, Mn or sulfide, so their efflux takes its oxygen, or waits for some.

    Nor has it any to give. If the sediment draws some from its fixed surface values, the oxygen
    that it took is given back, but never more.
    """
    site.waiting_Fe -= where(due, MMOL_PER_M2 * site.taken.Fe, 0.0)
    site.waiting_Mn -= where(due, MMOL_PER_M2 * site.taken.Mn, 0.0)
    site.waiting_H2S -= where(due, MMOL_PER_M2 * site.taken.H2S, 0.0)
    site.waiting_FeS -= where(due, MMOL_PER_M2 * site.taken.FeS, 0.0)
    Fe, Mn, H2S, FeS = reduced_efflux(site, keeps_C19)
    wanted = oxygen_to_oxidise(Fe, Mn, H2S, FeS) / water.dz
    refundable = MMOL_PER_M2 * at_least(site.taken.O2, 0.0) / water.dz
    used = at_least(at_most(wanted, at_least(water.O2, 0.0)), -refundable)
    share = where(due & (wanted != 0.0), used / wanted, 0.0)
    site.waiting_Fe -= share * Fe
    site.waiting_Mn -= share * Mn
    site.waiting_H2S -= share * H2S
    site.waiting_FeS -= share * FeS
    water.O2 = where(due, water.O2 - used, water.O2)
    water.ALK = where(due, water.ALK - 2.0 * share * (Fe + Mn + H2S + FeS) / water.dz, water.ALK)
    site.reoxidation = where(due, used * water.dz / MMOL_PER_M2, site.reoxidation)
    site.reoxidised += where(due, site.reoxidation, 0.0)


@kernel
def release_nutrients(site: CoupledSite, water: Water, due: Mask, keeps_C17: bool) -> None:
    """C17: they reverse their uptake's change in alkalinity, in place of the sediment's for P."""
    NH4, PO4, height = water.NH4, water.PO4, water.dz
    site.waiting_N, water.NH4 = apply_pending(site.waiting_N, NH4, height, due)
    site.waiting_P, water.PO4 = apply_pending(site.waiting_P, PO4, height, due)
    if not keeps_C17:
        reckoned = ALK_PER_PHOSPHATE * MMOL_PER_M2 * site.phosphate / height
        change = alkalinity_of(lanes(0.0), water.NH4 - NH4, water.PO4 - PO4) - reckoned
        water.ALK += where(due, change, 0.0)


@kernel
def exchange(
    site: CoupledSite, water: Water, column: Column, p: Parameters, due: Mask, coupling: Coupling
) -> None:
    """Nothing is clipped: the sediment's steps are short enough not to overdraw the layer."""
    taken, height, spread = site.taken, water.dz, MMOL_PER_M2 / water.dz
    before, inorganic_N, PO4 = dissolved_matter(water, p), water.NO3 + water.NH4, water.PO4
    water.O2 = where(due, water.O2 - spread * taken.O2, water.O2)
    water.NO3 = where(due, water.NO3 - spread * taken.NO3, water.NO3)
    water.NH4 = where(due, water.NH4 - spread * taken.NH4, water.NH4)
    water.DIC = where(due, water.DIC - spread * taken.DIC, water.DIC)
    water.ALK = where(due, water.ALK - spread * taken.ALK, water.ALK)

    share_dissolved(water, p, -spread * taken.DOC.C, due)
    after = dissolved_matter(water, p)
    organic_N, organic_P = (after.N - before.N) * height, (after.P - before.P) * height
    site.waiting_N -= where(due, MMOL_PER_M2 * taken.DOC.N + organic_N, 0.0)
    site.waiting_P -= where(due, MMOL_PER_M2 * (taken.DOC.P - site.phosphate) + organic_P, 0.0)
    release_nutrients(site, water, due, coupling.keeps_C17)
    reoxidise(site, water, due, coupling.keeps_C19)

    nitrogen = (water.NO3 + water.NH4 - inorganic_N) * height + organic_N
    column.carbon_gained -= where(due, MMOL_PER_M2 * (taken.DIC + taken.DOC.C), 0.0)
    column.nitrogen_gained += where(due, nitrogen, 0.0)
    column.phosphorus_gained += where(due, (water.PO4 - PO4) * height + organic_P, 0.0)


def build_coupling(counts: Counts) -> Callable[[Coupling, NDArray[np.bool_], int, bool], None]:
    """The function to compile. It is called before the sediment advances, and again after."""
    from ...lanes.cpu.compiler import flush_denormals, restore_float_mode
    from ...lanes.cpu.views import series_viewer

    cells, columns = series_viewer(Water), series_viewer(Column)
    parameters, sites = series_viewer(Parameters), series_viewer(CoupledSite)

    def couple(coupling: Coupling, active: NDArray[np.bool_], step: int, after: bool) -> None:
        float_mode = flush_denormals()
        for group in range(len(active)):
            p = parameters(coupling.parameters[group], 1, counts)[0]
            for at in range(len(coupling.layer_counts) if active[group] else 0):
                water = cells(coupling.cells[group, at], coupling.layer_counts[at], counts)[-1]
                column = columns(coupling.columns[group, at], 1, counts)[0]
                site = sites(coupling.sites[group, at], 1, counts)[0]
                due = (site.next_step == step) & (site.failed == 0.0)
                if not after:
                    site.span = where(due, site.interval * coupling.step_years, 0.0)
                    set_overlying_water(site, water, p)
                    deposit(site.surface.G1, column.labile, site.span)
                    deposit(site.surface.G2, column.refractory, site.span)
                elif any_lane(due):
                    before_bed(column.bottom, substances(water, p))
                    exchange(site, water, column, p, due, coupling)
                    after_bed(column.bottom, substances(water, p), water.dz)
                    site.next_step += where(due, site.interval, 0.0)
        restore_float_mode(float_mode)

    return couple
