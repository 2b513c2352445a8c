"""How temperature speeds each process, relative to its rate at the base temperature."""

from typing import NamedTuple

from ..lanes import Lanes, any_lane, at_least, at_most, exp2, kernel, where
from .constants import BASE_TEMPERATURE, Constants, Optimum

_FAR = 500.0  # degrees; with the bounds on the coefficients, this keeps exp2 in its range


class Warmth(NamedTuple):
    diatoms: Lanes  # their metabolic loss
    greens: Lanes
    grazing: Lanes
    mineralisation: Lanes
    hydrolysis: Lanes
    dissolution: Lanes
    nitrification: Lanes


@kernel
def nearness(T: Lanes, optimum: Optimum) -> Lanes:
    """1 at the optimum, falling off as a bell with its own width on each side."""
    distance = T - optimum.T
    steepness = where(distance < 0.0, optimum.below, optimum.above)
    return exp2(at_least(steepness * distance * distance, -1000.0))


@kernel
def warmth(T: Lanes, fixed: Constants) -> Warmth:
    excess = at_most(at_least(T - BASE_TEMPERATURE, -_FAR), _FAR)
    coefficient = fixed.KT_mineralisation
    mineralisation = diatoms = greens = exp2(coefficient * excess)
    # The three coefficients are usually equal.
    if any_lane((fixed.diatoms.KTB != coefficient) | (fixed.greens.KTB != coefficient)):
        diatoms, greens = exp2(fixed.diatoms.KTB * excess), exp2(fixed.greens.KTB * excess)
    return Warmth(
        diatoms,
        greens,
        exp2(fixed.KT_grazing * excess),
        mineralisation,
        exp2(fixed.KT_hydrolysis * excess),
        exp2(fixed.KT_dissolution * excess),
        nearness(T, fixed.nitrifiers),
    )
