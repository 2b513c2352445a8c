"""The carbonate system with OCMIP-2's constants, which CSIRO uses, from a salinity of 20 up."""

import math
from typing import NamedTuple

from ..lanes import (
    Lanes,
    absolute,
    any_lane,
    at_least,
    exp,
    kernel,
    large_kernel,
    log,
    precise,
    sqrt,
    where,
)
from .constants import DENSITY, KELVIN, MG_C

_LN10 = math.log(10)
_MG_C_PER_MOL_KG = 1000 * MG_C * DENSITY
_MOST_ITERATIONS = 60  # bisection alone would need 25
_BISECTIONS = 45  # for 1e-12 of H


class Equilibria(NamedTuple):
    """mol kg-1."""

    K1: Lanes
    K2: Lanes
    KB: Lanes
    KW: Lanes
    boron: Lanes
    solubility: Lanes  # of CO2, per atm
    aragonite: Lanes


class Carbonate(NamedTuple):
    H: Lanes  # mol kg-1
    CO2: Lanes  # mg C m-3
    CO2_per_ppm: Lanes  # the same, in equilibrium with the air
    aragonite: Lanes  # saturation state
    saturating: Lanes  # mmol m-3 of carbonate ion that make that 1


@kernel
def equilibria(T: Lanes, S: Lanes) -> Equilibria:
    K, root = T + KELVIN, sqrt(S)
    per_K, ln_K, x = 1.0 / K, log(K), 0.01 * K
    pK1 = 3670.7 * per_K - 62.008 + 9.7944 * ln_K + S * (0.000116 * S - 0.0118)
    pK2 = 1394.7 * per_K + 4.777 + S * (0.000118 * S - 0.0184)
    ln_KB = (-8966.9 - 2890.53 * root + S * (1.728 * root - 77.942 - 0.0996 * S)) * per_K
    ln_KB += 148.0248 + 137.1942 * root + 1.62142 * S + 0.053105 * root * K
    ln_KB -= (24.4344 + 25.085 * root + 0.2474 * S) * ln_K
    ln_KW = -13847.26 * per_K + 148.9652 - 23.6521 * ln_K - 0.01615 * S
    ln_KW += (118.67 * per_K - 5.977 + 1.0495 * ln_K) * root
    ln_F = -162.8301 + 21829.68 * per_K + 90.9241 * (ln_K - 2 * _LN10) - 1.47696 * x * x
    ln_F += S * (0.025695 + x * (0.0049867 * x - 0.025225))
    log_Ka = -171.945 - 0.077993 * K + 2903.293 * per_K + (71.595 / _LN10) * ln_K
    log_Ka += (-0.068393 + 0.0017276 * K + 88.135 * per_K) * root + S * (0.0059415 * root - 0.10018)
    K1, K2, boron = exp(-_LN10 * pK1), exp(-_LN10 * pK2), (0.000232 / (10.811 * 1.80655)) * S
    return Equilibria(K1, K2, exp(ln_KB), exp(ln_KW), boron, exp(ln_F), exp(_LN10 * log_Ka))


@kernel
def acidity(carbon: Lanes, alkalinity: Lanes, k: Equilibria) -> Lanes:
    """Newton's method, kept between pH 3 and 12 by bisection. Each lane stops on its own."""
    H, low, high = precise(1e-8), precise(1e-12), precise(1e-3)
    searching, K12 = H > 0.0, k.K1 * k.K2
    for _ in range(_MOST_ITERATIONS):
        per_all, per_borate, per_H = 1.0 / (H * (H + k.K1) + K12), 1.0 / (k.KB + H), 1.0 / H
        charge, borate = (k.K1 * H + 2.0 * K12) * per_all, k.boron * k.KB * per_borate
        excess = carbon * charge + borate + k.KW * per_H - H - alkalinity
        slope = carbon * per_all * (charge * (2.0 * H + k.K1) - k.K1) + borate * per_borate
        change = excess / (slope + k.KW * per_H * per_H + 1.0)
        low, high = where(excess > 0.0, H, low), where(excess > 0.0, high, H)
        better = H + change
        better = where((better >= low) & (better <= high), better, sqrt(low * high))
        H, searching = where(searching, better, H), searching & (absolute(better - H) > 1e-6 * H)
        if not any_lane(searching):
            break
    return H


@large_kernel
def carbonate_system(DIC: Lanes, alk: Lanes, T: Lanes, salinity: Lanes) -> Carbonate:
    S = precise(at_least(salinity, 20.0))
    k = equilibria(precise(T), S)
    H = acidity(DIC * (1 / _MG_C_PER_MOL_KG), alk * (1e-3 / DENSITY), k)
    per_form = DIC / (H * (H + k.K1) + k.K1 * k.K2)
    calcium, ion = (0.01028 / 35) * S, per_form * k.K1 * k.K2 * (1e-6 / MG_C)
    in_air = 1e-6 * _MG_C_PER_MOL_KG * k.solubility
    return Carbonate(
        H, per_form * H * H, in_air, calcium * ion / k.aragonite, 1e6 * k.aragonite / calcium
    )


@large_kernel
def DIC_under_air(ppm: Lanes, alk: Lanes, T: Lanes, salinity: Lanes) -> Lanes:
    """mg C m-3 in equilibrium with the air at this alkalinity, by bisection on the pH."""
    k = equilibria(precise(T), precise(at_least(salinity, 20.0)))
    CO2, alkalinity = 1e-6 * ppm * k.solubility, alk * (1e-3 / DENSITY)
    low, high = precise(1e-12), precise(1e-3)
    for _ in range(_BISECTIONS):
        H = sqrt(low * high)
        charge = CO2 * k.K1 * (H + 2.0 * k.K2) / (H * H)
        too_basic = charge + k.boron * k.KB / (k.KB + H) + k.KW / H - H > alkalinity
        low, high = where(too_basic, H, low), where(too_basic, high, H)
    return _MG_C_PER_MOL_KG * CO2 * (1.0 + k.K1 * (low + k.K2) / (low * low))


@kernel
def pH_of(system: Carbonate) -> Lanes:
    return log(system.H) * (-1 / _LN10)
