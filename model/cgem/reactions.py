"""One explicit step of all reactions in one cell. Every rate uses the state at its start."""

from ..declaration.bottom_budget import count, counts_processes
from ..declaration.host import (
    ON,
    Moment,
    add_metabolism,
    add_to_sample,
    keeps,
    on_shelf,
    thickness_before,
    wants,
)
from ..defects import Defect
from ..lanes import Lanes, any_lane, at_least, at_most, exp2, kernel, lanes, reload_fields, where
from ..processes.kinetics import monod
from .limitation import cache_quota_terms, temperature_factor
from .matter import alkalinity_of
from .organic import breakdown, turn_over
from .parameters import Parameters
from .phytoplankton import AlgalRates, grow_algae
from .uptake import take_up
from .variables import REPORTED_PRODUCTION, RUNNING_TOTALS, Column, Water
from .zooplankton import feed_grazers

_O2_PER_NH4 = 2.0  # mol mol-1, in nitrification


@kernel
def nitrification(water: Water, p: Parameters, Q10: Lanes) -> Lanes:
    """Ammonium oxidised to nitrate, mmol N m-3 d-1 (Van Cappellen and Wang 1996)."""
    return p.nitmax * Q10 * monod(water.O2, p.KO2) * monod(water.NH4, p.KNH4)


@kernel
def average_production(water: Water, production: Lanes, now: Moment) -> None:
    if now.opening:
        # C14: EPA averages step 1 alone as if it were a whole interval, then leaves it out.
        water.Primary_Production = production / (
            now.steps_per_record if keeps(now, Defect.C14) else 1
        )
        return
    if not (keeps(now, Defect.C14) and now.step == 1):
        water.reported_production_sum += production
        water.reported_sample = add_to_sample(water.reported_sample, production, now)
    if now.record_ends:
        water.Primary_Production = water.reported_production_sum / now.steps_per_record
        water.reported_production_sum = 0.0


@kernel
def report_metabolism(water: Water, algae: AlgalRates, oxygen_used: Lanes, now: Moment) -> None:
    add_metabolism(water, algae.taken.C, oxygen_used, now)
    if wants(now, REPORTED_PRODUCTION):
        average_production(water, algae.reported_production, now)
    if now.daily:
        water.day_production_sum += algae.reported_production
        water.day_respiration_sum += oxygen_used


@kernel
def update_temperature_factors(water: Water, p: Parameters) -> None:
    water.Q10 = exp2(0.1 * water.T - 2.5)  # 2 ** ((T - 25) / 10)
    for i in range(len(water.algae)):
        water.algae[i].fT = temperature_factor(water.T, p.algae[i], p.temperature)


@kernel
def react(
    water: Water, column: Column, p: Parameters, bottom: bool, lit: bool, now: Moment
) -> None:
    """The plankton advance first, then the organic pools, then the dissolved inorganic ones."""
    h, Q10 = now.days, water.Q10
    day = lit or now.recording or any_lane(column.sunlight > 0.0)
    for i in range(len(water.algae)):
        cache_quota_terms(water, water.algae[i], p.algae[i], day, now)
    spare = take_up(water, column, p, now)
    how = breakdown(water, p, Q10)
    nitrified = nitrification(water, p, Q10)
    grazers = feed_grazers(water, p, now)
    algae = grow_algae(water, p, spare, lit, day, now)
    taken, respired = algae.taken, algae.respired + grazers.respired

    inorganic_N = water.NO3 + water.NH4
    nitrate_taken = lanes(0.0)
    if any_lane(taken.N != 0.0):
        nitrate_taken = taken.N * where(inorganic_N == 0.0, 0.0, water.NO3 / inorganic_N)
    ammonium_taken = taken.N - nitrate_taken

    # Nitrification and then decay have only what the plankton leave.
    oxygen, nitrate = water.O2 - h * respired.C, water.NO3 - h * nitrate_taken
    if not keeps(now, Defect.C15):
        nitrified = at_most(nitrified, at_least(water.NH4 * (1.0 / h) - ammonium_taken, 0.0))
    if not keeps(now, Defect.C20):
        nitrified = at_most(nitrified, at_least(oxygen * (1.0 / _O2_PER_NH4 / h), 0.0))
    oxygen -= (_O2_PER_NH4 * h) * nitrified
    sources = (algae.dead_particulate, algae.dead_dissolved, grazers.particulate, grazers.dissolved)
    instant = on_shelf(p.instant_remineralisation, column, now) if bottom else 0.0
    decay = turn_over(water, p, sources, how, oxygen, nitrate, instant == ON, now)
    decayed, nitrate_reduced = decay.whole, decay.nitrate_used

    reload_fields()
    RO2 = -decay.aerobic.C - _O2_PER_NH4 * nitrified
    dO2 = RO2 + taken.C - respired.C
    dNO3 = nitrified - nitrate_reduced - nitrate_taken
    dNH4 = decay.aerobic.N - nitrified - ammonium_taken + respired.N
    dPO4 = decayed.P - taken.P + respired.P
    dALK = alkalinity_of(dNO3, dNH4, dPO4)
    if keeps(now, Defect.C17):  # In EPA's program, release does not undo what uptake did.
        dALK = nitrate_reduced - 2.0 * (decay.denitrified_P + nitrified)
        dALK -= alkalinity_of(nitrate_taken, ammonium_taken, taken.P)
    if keeps(now, Defect.C16):  # EPA releases silica with all nitrogen, and again with faeces.
        silica_released = decayed.N + grazers.egested_N
    else:
        silica_released = at_most(decay.particulate_rate, 1.0 / h) * water.opal
        water.opal = at_least(water.opal + h * (algae.frustules - silica_released), 0.0)
    water.O2 = at_least(water.O2 + h * dO2, 0.0)
    water.NO3 = at_least(water.NO3 + h * dNO3, 0.0)
    water.NH4 = at_least(water.NH4 + h * dNH4, 0.0)
    water.PO4 = at_least(water.PO4 + h * dPO4, 0.0)
    water.Si = at_least(water.Si + h * (silica_released - algae.silica_taken), 0.0)
    water.CDOM = at_least(water.CDOM - (h * p.KGcdom) * water.CDOM, 0.0)
    water.ALK = at_least(water.ALK + h * dALK, 0.0)
    water.DIC = at_least(water.DIC + h * (decayed.C - taken.C + respired.C), 0.0)

    gassed = h * decay.nitrogen_gas
    if wants(now, RUNNING_TOTALS):
        water.RN2 += gassed
    column.nitrogen_gained -= gassed * thickness_before(water)
    report_metabolism(water, algae, respired.C - RO2, now)
    if bottom:
        column.bottom_RO2 = RO2
    if bottom and counts_processes(now):
        totals, span = column.bottom, h * thickness_before(water)
        count(totals.photosynthesis, taken.C, taken.C, 0.0, span)
        count(totals.respiration, -respired.C, -respired.C, 0.0, span)
        count(totals.decay, -decay.aerobic.C, -decay.aerobic.C, 0.0, span)
        count(totals.nitrification, -_O2_PER_NH4 * nitrified, 0.0, 0.0, span)
        count(totals.denitrification, 0.0, decay.aerobic.C - decayed.C, -decay.nitrogen_gas, span)
    if bottom and now.daily:
        column.FO2.total += dO2 * water.dz
        column.FNO3.total += dNO3 * water.dz
        column.FNH4.total += dNH4 * water.dz
        column.FPO4.total += dPO4 * water.dz
