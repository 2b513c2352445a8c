"""Exchanges with the air: oxygen and nitrogen, then CO2 and the pH that it needs."""

import math

from ..case.clock import DAY
from ..declaration.host import (
    ON,
    Moment,
    fastest_exchange,
    keeps,
    loaded_thickness,
    thickness_before,
)
from ..defects import Defect
from ..lanes import Lanes, Mask, any_lane, at_least, at_most, kernel, lanes, log, precise, where
from ..processes.seawater.carbon_dioxide import (
    FIXED_VELOCITY,
    co2_deficit,
    epa_co2_deficit,
    wind_velocity,
)
from ..processes.seawater.carbonate import TYPICAL_H, Sample, Speciation, speciate
from ..processes.seawater.density import pressure
from ..processes.seawater.oxygen import aerate
from .parameters import Parameters
from .switches import CO2Exchange
from .variables import Column, Water

_LN10 = math.log(10.0)
_CO2_SECONDS = 3600  # for which a flux of CO2 is held: its pH costs two layers' reactions
_MOST_PARTS = 1000  # of that time; a layer that needs more has long reached equilibrium


@kernel
def with_flux(concentration: Lanes, flux: Lanes, chosen: Mask, water: Water, now: Moment) -> Lanes:
    """The concentration after a step of a flux in mmol m-2 d-1, for the members that have it."""
    return where(chosen, at_least(concentration + now.days * flux / water.dz, 0.0), concentration)


@kernel
def exchange_oxygen(water: Water, column: Column, p: Parameters, now: Moment) -> None:
    aerated = p.o2_exchange == ON
    if any_lane(aerated):
        flux = aerate(column.aeration, water.O2, water, column.wind, keeps(now, Defect.C3), now)
        water.O2 = with_flux(water.O2, flux, aerated, water, now)
        column.air_sea_O2.total += where(aerated, flux, 0.0)


@kernel
def deposit_nitrogen(water: Water, column: Column, p: Parameters, now: Moment) -> None:
    chosen = p.deposition == ON
    if any_lane(chosen):
        before, scale = water.NO3 + water.NH4, DAY * (water.dz / loaded_thickness(water, now))
        water.NO3 = with_flux(water.NO3, scale * column.NO3_deposition, chosen, water, now)
        water.NH4 = with_flux(water.NH4, scale * column.NH4_deposition, chosen, water, now)
        column.nitrogen_gained += (water.NO3 + water.NH4 - before) * thickness_before(water)


@kernel
def sample(water: Water, P: Lanes, DIC: Lanes) -> Sample:
    """In double precision, since the logarithms of the constants are differences of thousands."""
    S, T, ALK = precise(water.S), precise(water.T), precise(water.ALK)
    return Sample(S, T, precise(P), ALK, precise(DIC), precise(water.PO4), precise(water.Si))


@kernel
def set_pH(water: Water, column: Column, now: Moment) -> None:
    """For output only. It starts afresh, so that results do not depend on what is recorded."""
    given = sample(water, pressure(water.z, column.gravity), water.DIC)
    sea = speciate(given, precise(TYPICAL_H), keeps(now, Defect.C1))
    water.pH = -log(sea.H) / _LN10


@kernel
def mean_co2_flux(water: Water, column: Column, p: Parameters, days: float, now: Moment) -> Lanes:
    """mmol m-2 d-1 over the coming days, as if nothing else changed the layer.

    T15: a part of that time exchanges at most the layer's own depth, so cannot pass equilibrium.
    """
    steady, windy = p.co2_exchange == CO2Exchange.FIXED_VELOCITY, p.co2_exchange == CO2Exchange.WIND
    velocity = where(windy, wind_velocity(water.T, column.wind), FIXED_VELOCITY)
    if keeps(now, Defect.C2):  # EPA divides by the thickness twice.
        velocity = where(steady, velocity / water.dz, velocity)
    left = where(steady | windy, velocity * days / water.dz, 0.0)  # in depths of the layer
    gained = lanes(0.0)
    for _ in range(_MOST_PARTS):
        if not any_lane(left > 0.0):
            break
        given = sample(water, lanes(0.0), water.DIC + gained)
        sea = speciate(given, column.surface_H, keeps(now, Defect.C1))
        column.surface_H = where(left > 0.0, sea.H, column.surface_H)
        part = left if keeps(now, Defect.T15) else at_most(left, 1.0)
        gained += where(left > 0.0, part * co2_deficit(sea, water.S, water.T, p.pCO2), 0.0)
        left -= part
    return gained * water.dz / days


@kernel
def epa_speciation(water: Water, column: Column, P: Lanes, chosen: Mask, now: Moment) -> Speciation:
    sea = speciate(sample(water, P, water.DIC), column.next_surface_H, keeps(now, Defect.C1))
    column.next_surface_H = where(chosen, sea.H * sea.H / column.surface_H, column.next_surface_H)
    column.surface_H = where(chosen, sea.H, column.surface_H)
    return sea


@kernel
def epa_surface_pH(water: Water, column: Column, p: Parameters, now: Moment) -> None:
    """Under C18, exchange at a fixed velocity uses the pH from before the step's reactions."""
    steady = p.co2_exchange == CO2Exchange.FIXED_VELOCITY
    if any_lane(steady):
        epa_speciation(water, column, pressure(water.z, column.gravity), steady, now)


@kernel
def epa_co2_flux(water: Water, column: Column, p: Parameters, now: Moment) -> Lanes:
    """C18: exchange at a fixed velocity has other constants than those that gave the pH."""
    flux, windy = lanes(0.0), p.co2_exchange == CO2Exchange.WIND
    if any_lane(p.co2_exchange == CO2Exchange.FIXED_VELOCITY):
        deficit = epa_co2_deficit(water.DIC, column.surface_H, water.S, water.T, p.pCO2)
        velocity = FIXED_VELOCITY / water.dz if keeps(now, Defect.C2) else lanes(FIXED_VELOCITY)
        flux = at_most(velocity, fastest_exchange(water, now)) * deficit
    if any_lane(windy):
        sea = epa_speciation(water, column, lanes(0.0), windy, now)
        velocity = at_most(wind_velocity(water.T, column.wind), fastest_exchange(water, now))
        flux = where(windy, velocity * co2_deficit(sea, water.S, water.T, p.pCO2), flux)
    return flux


@kernel
def exchange_carbon_dioxide(water: Water, column: Column, p: Parameters, now: Moment) -> None:
    exchanging = p.co2_exchange != CO2Exchange.OFF
    if not any_lane(exchanging):
        return
    if not keeps(now, Defect.C18):
        steps = max(_CO2_SECONDS // int(now.seconds), 1)
        if (now.step - 1) % steps == 0:
            column.CO2_flux = mean_co2_flux(water, column, p, steps * now.days, now)
    else:
        column.CO2_flux = epa_co2_flux(water, column, p, now)
    before = water.DIC
    water.DIC = with_flux(water.DIC, column.CO2_flux, exchanging, water, now)
    column.carbon_gained += (water.DIC - before) * thickness_before(water)
