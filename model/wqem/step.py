"""The order of one step in one column."""

from ..declaration.bottom_budget import after_bed, before_bed, counts_processes
from ..declaration.host import (
    ON,
    Moment,
    keeps,
    loaded_thickness,
    on_shelf,
    thickness_before,
    wants,
)
from ..defects import Defect
from ..lanes import Series, any_lane, kernel
from ..processes.seawater.oxygen import aerate
from .bed import (
    Overlying,
    empirical_fluxes,
    remineralise,
    remove_settled,
    return_to_water,
    settling,
    with_flux,
    within_layer,
)
from .bottom_budget import count_sinking, substances
from .contents import total_nitrogen, total_phosphorus, total_silicon
from .drivers import drivers
from .growth import report_factors
from .light import illuminate
from .parameters import Parameters
from .reactions import react
from .switches import Settled
from .units import KG_N, KG_O2
from .variables import GROWTH_FACTORS, Column, Water


@kernel
def exchange_oxygen(water: Water, column: Column, p: Parameters, now: Moment) -> None:
    """W11 is CGEM's C3, in `transfer_velocity`."""
    aerated = p.o2_exchange == ON
    if any_lane(aerated):
        O2 = water.DO2 * (1 / KG_O2)
        flux = aerate(column.aeration, O2, water, column.wind, keeps(now, Defect.W11), now)
        water.DO2 = with_flux(water.DO2, KG_O2 * flux, aerated, now.days / water.dz)


@kernel
def deposit_nitrogen(water: Water, column: Column, p: Parameters, now: Moment) -> None:
    chosen = p.deposition == ON
    if any_lane(chosen):
        before, per_depth = water.NO3 + water.NH4, now.seconds / loaded_thickness(water, now)
        water.NO3 = with_flux(water.NO3, KG_N * column.NO3_deposition, chosen, per_depth)
        water.NH4 = with_flux(water.NH4, KG_N * column.NH4_deposition, chosen, per_depth)
        column.nitrogen_gained += (water.NO3 + water.NH4 - before) * thickness_before(water) / KG_N


@kernel
def exchange_with_bed(
    water: Water, column: Column, p: Parameters, start: Overlying, now: Moment
) -> None:
    """Remineralisation has the rates of the `start` of the step; burial uses the state now."""
    N, P, Si = total_nitrogen(water, p), total_phosphorus(water, p), total_silicon(water, p)
    fate, removes = on_shelf(p.settling, column, now), column.keeps_settled == 0.0
    remineralised, buried = fate == Settled.REMINERALISED, (fate == Settled.BURIED) & removes
    settled = start.settling
    if any_lane(remineralised):
        settled = within_layer(settled, water, now)
        remove_settled(water, settled, remineralised & removes, now)
    if any_lane(buried):
        remove_settled(water, settling(water, p, now), buried, now)
    empirical_fluxes(water, column, p, now)
    if any_lane(remineralised):
        returned = remineralise(water, column, settled, start, p, now)
        return_to_water(water, returned, remineralised, now)
    dz = thickness_before(water)
    column.nitrogen_gained += (total_nitrogen(water, p) - N) * dz
    column.phosphorus_gained += (total_phosphorus(water, p) - P) * dz
    column.silicon_gained += (total_silicon(water, p) - Si) * dz


@kernel
def step(layers: Series[Water], column: Column, p: Parameters, now: Moment) -> None:
    bottom = layers[-1]
    lit = illuminate(layers, column, p)
    if now.recording and wants(now, GROWTH_FACTORS):
        report_factors(layers, p, now)
    start = Overlying(settling(bottom, p, now), bottom.DO2, bottom.NO3)

    for k in range(len(layers)):
        react(layers[k], column, p, drivers(layers[k], p, lit, now), k + 1 == len(layers), now)

    exchange_oxygen(layers[0], column, p, now)
    deposit_nitrogen(layers[0], column, p, now)
    if counts_processes(now):
        before_bed(column.bottom, substances(bottom, p))
    if any_lane(p.settling + p.sediment_oxygen + p.sediment_nutrients > 0.0):
        exchange_with_bed(bottom, column, p, start, now)
    if counts_processes(now):
        after_bed(column.bottom, substances(bottom, p), thickness_before(bottom))
        if len(layers) > 1:
            count_sinking(column.bottom, layers[len(layers) - 2], p, now)
