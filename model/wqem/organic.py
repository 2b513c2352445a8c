"""What plankton lose, and its way through the four pools of an element, in kg m-3 s-1."""

from typing import NamedTuple

from ..lanes import Lanes, Mask, any_lane, kernel, where
from .constants import Cycle, Decay, Split
from .drivers import Drivers
from .parameters import Parameters
from .temperature import metabolic_warmth
from .variables import Water


class Losses(NamedTuple):
    """Carbon."""

    diatoms: Lanes  # by metabolism
    greens: Lanes
    grazed_diatoms: Lanes
    grazed_greens: Lanes
    grazed: Lanes
    zooplankton: Lanes


class Pools(NamedTuple):
    inorganic: Lanes
    dissolved: Lanes
    labile: Lanes
    refractory: Lanes


@kernel
def losses(water: Water, p: Parameters, pace: Drivers) -> Losses:
    algae, warm = water.DIA + water.GRE, water.warm
    grazing = p.fixed.CGZ * warm.grazing * pace.grazers_per_food  # s-1
    return Losses(
        p.fixed.diatoms.BMR * metabolic_warmth(water, p.fixed.diatoms, p) * water.DIA,
        p.fixed.greens.BMR * metabolic_warmth(water, p.fixed.greens, p) * water.GRE,
        grazing * water.DIA,
        grazing * water.GRE,
        grazing * algae,
        p.ZDTH * water.ZOO * water.ZOO,
    )


@kernel
def shares(split: Split, amount: Lanes) -> Pools:
    return Pools(
        split.inorganic * amount,
        split.dissolved * amount,
        split.labile * amount,
        split.refractory * amount,
    )


@kernel
def plus_shares(pools: Pools, split: Split, amount: Lanes) -> Pools:
    return Pools(
        pools.inorganic + split.inorganic * amount,
        pools.dissolved + split.dissolved * amount,
        pools.labile + split.labile * amount,
        pools.refractory + split.refractory * amount,
    )


@kernel
def either_pools(condition: Mask, a: Pools, b: Pools) -> Pools:
    return Pools(
        where(condition, a.inorganic, b.inorganic),
        where(condition, a.dissolved, b.dissolved),
        where(condition, a.labile, b.labile),
        where(condition, a.refractory, b.refractory),
    )


@kernel
def release(cycle: Cycle, lost: Losses) -> Pools:
    """What each pool gets from plankton of fixed composition."""
    released = shares(cycle.from_zooplankton, lost.zooplankton)
    released = plus_shares(released, cycle.from_diatoms, lost.diatoms + lost.greens)
    if any_lane(cycle.unlike_groups == 1.0):
        released = plus_shares(released, cycle.greens_excess, lost.greens)
    return plus_shares(released, cycle.from_grazing, lost.grazed)


@kernel
def decay(how: Decay, algae: Lanes, warmth: Lanes, pool: Lanes) -> Lanes:
    return (how.rate + how.per_algae * algae) * pool * warmth
