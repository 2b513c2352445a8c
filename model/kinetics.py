"""Small formulas that several models use."""

from .lanes import Lanes, exp, kernel, where


@kernel
def monod(supply: Lanes, half_saturation: Lanes) -> Lanes:
    return supply / (supply + half_saturation)


@kernel
def bell(T: Lanes, optimum: Lanes, below: Lanes, above: Lanes) -> Lanes:
    """A temperature factor that is 1 at the optimum and falls off at its own rate on each side."""
    distance = T - optimum
    return exp(-where(distance < 0.0, below, above) * distance * distance)
