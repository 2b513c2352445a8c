"""The factors of a cell's rates that need a division. Being slow, they come first."""

from typing import NamedTuple

from ..declaration.host import Moment
from ..lanes import (
    Lanes,
    any_lane,
    any_lane_rarely,
    at_least,
    at_most,
    in_single,
    kernel,
    lanes,
    where,
)
from ..processes.kinetics import monod
from .caps import affordable, overdraws
from .constants import NutrientCycle
from .growth import (
    TRACE,
    Ratio,
    available_nitrogen,
    available_phosphorus,
    production,
    saturation,
    value,
)
from .parameters import Parameters
from .switches import Kinetics
from .variables import Water

_ANY_NH4, _ANY_NH4_IN_SINGLE = 1e-150, 1e-25  # kg m-3; less could underflow in a product


class Supply(NamedTuple):
    """Of one nutrient."""

    per_available: Lanes  # m3 kg-1; 0 if there is none
    starved_algae: Lanes  # kg C m-3, which speed its decay


class Drivers(NamedTuple):
    diatom_production: Lanes  # kg C m-3 s-1
    green_production: Lanes
    grazers_per_food: Lanes
    oxic: Lanes  # factor of oxygen on the mineralisation of DOC
    nitrifiable: Lanes  # factor of ammonium and oxygen on nitrification
    N: Supply
    P: Supply


@kernel
def nitrifiable(water: Water, p: Parameters) -> Lanes:
    """With no half-saturation, any ammonium at all gives the full rate."""
    NH4, least = water.NH4, _ANY_NH4_IN_SINGLE if in_single() else _ANY_NH4
    ammonium = Ratio(NH4, where(NH4 > least, NH4 + at_least(p.KHNNT, 0.0), 1.0))
    return value(ammonium * saturation(water.DO2, p.KHDONT))


@kernel
def starved_algae(cycle: NutrientCycle, algae: Lanes, inorganic: Lanes) -> Lanes:
    if not any_lane(cycle.algal_terms > 0.0):
        return lanes(0.0)
    return algae * monod(cycle.scarce, inorganic)


@kernel
def reciprocal(available: Lanes) -> Lanes:
    return where(available > 0.0, 1.0 / available, 0.0)


@kernel
def supplied_production(water: Water, p: Parameters, now: Moment) -> tuple[Lanes, Lanes]:
    """No more than the water has silica for and, under Monod kinetics, nitrogen and phosphorus."""
    P_D, P_G = production(water, p, now)
    N, P, both = available_nitrogen(water, p), available_phosphorus(water, p), P_D + P_G
    short = overdraws(p.ANCP * both, N, now) | overdraws(p.APCP * both, P, now)
    if not any_lane_rarely(short | overdraws(p.ASCD * P_D, water.SA, now)):
        return P_D, P_G
    P_D = P_D * affordable(p.ASCD * P_D, water.SA, now)
    fed = where(p.kinetics == Kinetics.DROOP, 0.0, P_D + P_G)
    share = at_most(affordable(p.ANCP * fed, N, now), affordable(p.APCP * fed, P, now))
    return share * P_D, share * P_G


@kernel
def drivers(water: Water, p: Parameters, lit: bool, now: Moment) -> Drivers:
    """`lit` says whether any member has light."""
    algae = water.DIA + water.GRE
    grazers_per_food = where(algae <= TRACE, 0.0, water.ZOO / (algae + p.KSZ))
    oxic, nitrifying = monod(water.DO2, p.KHODOC), nitrifiable(water, p)
    short_of_N = starved_algae(p.fixed.N, algae, water.NH4 + water.NO3)
    short_of_P = starved_algae(p.fixed.P, algae, water.SRP)
    P_D = P_G = per_N = per_P = lanes(0.0)
    if lit or any_lane(p.kinetics == Kinetics.DROOP):  # or else there is no uptake
        per_N = reciprocal(available_nitrogen(water, p))
        per_P = reciprocal(available_phosphorus(water, p))
    if lit:
        P_D, P_G = supplied_production(water, p, now)
    N, P = Supply(per_N, short_of_N), Supply(per_P, short_of_P)
    return Drivers(P_D, P_G, grazers_per_food, oxic, nitrifying, N, P)
