"""CSIRO's fits to the size of a cell, and to the temperature and salinity of the water."""

import math

from ..lanes import Lanes, at_least, at_most, in_single, kernel, polynomial, power, where
from .constants import KELVIN, MG_N

_BOLTZMANN = 1.38066e-23  # J K-1
# Below an optical depth of 1, the closed forms for a sphere cancel too much for single precision.
_SHARE_SERIES = tuple(2 * (-1) ** n * (n + 2) / math.factorial(n + 3) for n in range(9))
_BENEFIT_SERIES = tuple(2 * (n + 1) * term for n, term in enumerate(_SHARE_SERIES))
_NITROGEN_PER_CARBON = 16 / 106 * 1000 * MG_N  # mg per mol


def volume(radius: Lanes) -> Lanes:
    return 4 / 3 * math.pi * radius**3


def cell_nitrogen(radius: Lanes) -> Lanes:
    """mg in the structure of an algal cell, from its radius in m."""
    return 9140 * _NITROGEN_PER_CARBON * volume(radius)


def animal_nitrogen(radius: Lanes) -> Lanes:
    return 10_500 * _NITROGEN_PER_CARBON * volume(radius)


def densest_pigment(radius: Lanes) -> Lanes:
    """mg of chlorophyll per m3 of cell."""
    return 2 * 2.09e7 * (1e18 * volume(radius)) ** -0.31


def prey_speed(radius: Lanes) -> Lanes:
    """m s-1."""
    return 0.004 * radius**0.26


def encounter_terms(prey: Lanes, predator: Lanes, dissipation: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The constant factors in the m3 s-1 swept by diffusion, by swimming and by shear."""
    reach = prey + predator
    diffusion = 2 * _BOLTZMANN / 3000 * (1 / prey + 1 / predator) * reach
    return diffusion, math.pi * reach**2, 1.3 * dissipation**0.5 * reach**3


@kernel
def relative_speed(one: Lanes, other: Lanes, per_one: Lanes, per_other: Lanes) -> Lanes:
    """The mean speed between two swimmers with random headings."""
    slower = at_most(one, other)
    return at_least(one, other) + (1 / 3) * slower * slower * at_most(per_one, per_other)


@kernel
def relative_viscosity(T: Lanes, S: Lanes) -> Lanes:
    """Viscosity relative to that of fresh water."""
    return 1.0 + (S * (1 / 35)) * (1.0 / (0.9508 - 7.379e-4 * T) - 1.0)


@kernel
def viscosity(T: Lanes, salt_factor: Lanes) -> Lanes:
    """Pa s."""
    return polynomial(T, (1.23161e-3, -1.228e-5, 4.009e-8)) * salt_factor


@kernel
def relative_diffusivity(T: Lanes, salt_factor: Lanes) -> Lanes:
    """Relative to fresh water at 25 degC. As in CSIRO's model, it rises with salinity."""
    return salt_factor * (T + KELVIN) * (1 / 298.15)


@kernel
def mass_transfer(ustar: Lanes, diffusivity: Lanes) -> Lanes:
    """m d-1 at which a solute crosses the boundary layer on a leaf or a polyp."""
    return 2850.0 * power(2.0 * ustar * ustar, 0.38) * power(diffusivity * (1 / 1.05e-6), 0.6)


@kernel
def absorbed_share(x: Lanes, per_x: Lanes, passed: Lanes) -> Lanes:
    """Of the light that strikes a sphere whose diameter has optical depth x; `passed` is e^-x."""
    share = 1.0 - 2.0 * (1.0 - (1.0 + x) * passed) * per_x * per_x
    if in_single():
        share = where(x < 1.0, x * polynomial(x, _SHARE_SERIES), share)
    return where(x > 3e-4, share, 0.0)


@kernel
def pigment_benefit(x: Lanes, per_x: Lanes, passed: Lanes) -> Lanes:
    """The slope of that share against x / 2. The series is for where the formula cancels."""
    exact = 8.0 * (1.0 - passed * (1.0 + x * (1.0 + 0.5 * x))) * per_x * per_x * per_x
    if in_single():
        return where(x < 1.0, polynomial(x, _BENEFIT_SERIES), exact)
    return where(x < 0.02, polynomial(x, (4 / 3, -1.0, 0.4, -1 / 9)), exact)
