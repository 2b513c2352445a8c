"""How temperature speeds each process, relative to its rate at the base temperature."""

from ..lanes import Lanes, any_lane, exp2, kernel, where
from .constants import BASE_TEMPERATURE, AlgaTraits, Optimum
from .parameters import Parameters
from .variables import Water


@kernel
def nearness(T: Lanes, optimum: Optimum) -> Lanes:
    """1 at the optimum, falling off as a bell with its own width on each side."""
    distance = T - optimum.T
    steepness = where(distance < 0.0, optimum.below, optimum.above)
    return exp2(steepness * distance * distance)


@kernel
def feel_temperature(water: Water, p: Parameters) -> None:
    warm, fixed, excess = water.warm, p.fixed, water.T - BASE_TEMPERATURE
    warm.grazing = exp2(fixed.KT_grazing * excess)
    warm.mineralisation = exp2(fixed.KT_mineralisation * excess)
    warm.hydrolysis = exp2(fixed.KT_hydrolysis * excess)
    warm.dissolution = exp2(fixed.KT_dissolution * excess)
    warm.nitrification = nearness(water.T, fixed.nitrifiers)


@kernel
def metabolic_warmth(water: Water, traits: AlgaTraits, p: Parameters) -> Lanes:
    if not any_lane(traits.KTB != p.fixed.KT_mineralisation):  # they are usually equal
        return water.warm.mineralisation
    return exp2(traits.KTB * (water.T - BASE_TEMPERATURE))
