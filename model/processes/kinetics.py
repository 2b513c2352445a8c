"""Small formulas that several models use."""

import math

from ..lanes import Lanes, absolute, exp2, kernel, polynomial, precise, where

_DOUBLINGS = 1 / math.log(2)  # in a factor of e
_ROUNDER = 1.5 * 2**52  # a sum with it has no fraction left
_SINE_SERIES = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(11))


@kernel
def exponential(rate: Lanes, x: Lanes) -> Lanes:
    """exp(rate x), in fewer instructions, above all if the rate is constant through a run."""
    return exp2((_DOUBLINGS * rate) * x)


@kernel
def sin(x: Lanes) -> Lanes:
    """Of radians, with an error of about 1e-16 (1 + |x|)."""
    turns = (precise(x) * (1 / math.tau) + _ROUNDER) - _ROUNDER
    angle = x - math.tau * turns
    mirrored = where(angle > 0.0, math.pi, -math.pi) - angle
    angle = where(absolute(angle) > math.pi / 2, mirrored, angle)
    return angle * polynomial(angle * angle, _SINE_SERIES)


@kernel
def cos(x: Lanes) -> Lanes:
    return sin(x + math.pi / 2)


@kernel
def reciprocals(a: Lanes, b: Lanes) -> tuple[Lanes, Lanes]:
    """1/a and 1/b for one division, which takes as long as 30 products. a b must be in range."""
    per_both = 1.0 / (a * b)
    return per_both * b, per_both * a


@kernel
def monod(supply: Lanes, half_saturation: Lanes) -> Lanes:
    return supply / (supply + half_saturation)


@kernel
def bell(T: Lanes, optimum: Lanes, below: Lanes, above: Lanes) -> Lanes:
    """A temperature factor that is 1 at the optimum and falls off at its own rate on each side."""
    distance = T - optimum
    return exponential(where(distance < 0.0, -below, -above), distance * distance)
