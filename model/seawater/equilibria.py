"""Dissociation constants of sea water on the total pH scale, as in mocsy 2.0.

Orr and Epitalon (2015), Geoscientific Model Development 8, 485-499.
"""

import math
from typing import NamedTuple

from ..lanes import Lanes, exp, kernel, large_kernel, log, polynomial, sqrt
from .density import KELVIN

_LN10 = math.log(10.0)
BORATE_PER_SALINITY = 0.000232 / 10.811 / 1.80655  # mol kg-1
SULFATE_PER_SALINITY = 0.14 / 96.062 / 1.80655
FLUORIDE_PER_SALINITY = 0.000067 / 18.9984 / 1.80655


class Constants(NamedTuple):
    K0: Lanes  # solubility of CO2, mol kg-1 atm-1
    K1: Lanes  # the rest in mol kg-1
    K2: Lanes
    KB: Lanes
    KW: Lanes
    KS: Lanes
    KF: Lanes
    KP1: Lanes
    KP2: Lanes
    KP3: Lanes
    KSi: Lanes


@kernel
def _ln_pressure_factor(
    T: Lanes,
    P: Lanes,
    per_RT: Lanes,
    volume: tuple[float, float, float],
    compressibility: tuple[float, float],
) -> Lanes:
    return (0.0005 * polynomial(T, compressibility) * P - polynomial(T, volume)) * P * per_RT


@large_kernel
def equilibrium_constants(S: Lanes, T: Lanes, P: Lanes, epa: bool) -> Constants:
    """At a temperature in degrees C and a pressure in bar."""
    Tk = T + KELVIN
    per_Tk, ln_Tk, root_S = 1.0 / Tk, log(Tk), sqrt(S)
    ionic = 19.924 * S / (1000.0 - 1.005 * S)
    root_ionic = sqrt(ionic)
    water_share = 1.0 - 0.001005 * S

    ln_K0 = (
        9345.17 * per_Tk
        - 60.2409
        + 23.3585 * (ln_Tk - 2.0 * _LN10)
        + S * polynomial(Tk, (0.023517, -0.00023656, 4.7036e-7))
    )
    pK1 = 3633.86 * per_Tk - 61.2172 + 9.6777 * ln_Tk + S * (-0.011555 + 0.0001152 * S)
    pK2 = 471.78 * per_Tk + 25.9290 - 3.16967 * ln_Tk + S * (-0.01781 + 0.0001122 * S)
    ln_KB = (
        polynomial(root_S, (-8966.90, -2890.53, -77.942, 1.728, -0.0996)) * per_Tk
        + polynomial(root_S, (148.0248, 137.1942, 1.62142))
        - polynomial(root_S, (24.4344, 25.085, 0.2474)) * ln_Tk
        + 0.053105 * root_S * Tk
    )
    ln_KW = (
        -13847.26 * per_Tk
        + 148.9802
        - 23.6521 * ln_Tk
        + (118.67 * per_Tk - 5.977 + 1.0495 * ln_Tk) * root_S
        - 0.01615 * S
    )
    ln_KP1 = (
        -4576.752 * per_Tk
        + 115.540
        - 18.453 * ln_Tk
        + (0.69171 - 106.736 * per_Tk) * root_S
        - (0.01844 + 0.65643 * per_Tk) * S
    )
    ln_KP2 = (
        -8814.715 * per_Tk
        + 172.1033
        - 27.927 * ln_Tk
        + (1.3566 - 160.340 * per_Tk) * root_S
        + (0.37335 * per_Tk - 0.05778) * S
    )
    ln_KP3 = (
        -3070.75 * per_Tk
        - 18.126
        + (2.81197 + 17.27039 * per_Tk) * root_S
        - (0.09984 + 44.99486 * per_Tk) * S
    )
    ln_KSi = (
        -8904.2 * per_Tk
        + 117.400
        - 19.334 * ln_Tk
        + (3.5913 - 458.79 * per_Tk) * root_ionic
        + (188.74 * per_Tk - 1.5998) * ionic
        + (0.07871 - 12.1652 * per_Tk) * ionic * ionic
    )
    ln_KS = (
        -4276.1 * per_Tk
        + 141.328
        - 23.093 * ln_Tk
        + (324.57 - 13856.0 * per_Tk - 47.986 * ln_Tk) * root_ionic
        + (35474.0 * per_Tk - 771.54 + 114.723 * ln_Tk) * ionic
        + (1776.0 * ionic - 2698.0 * root_ionic) * ionic * per_Tk
    )
    ln_KF = 874.0 * per_Tk - 9.68 + 0.111 * root_S

    per_RT = per_Tk * (1.0 / 83.14472)
    deep_1 = _ln_pressure_factor(T, P, per_RT, (-25.5, 0.1271, 0.0), (-3.08, 0.0877))
    deep_2 = _ln_pressure_factor(T, P, per_RT, (-15.82, -0.0219, 0.0), (1.13, -0.1475))
    deep_B = _ln_pressure_factor(T, P, per_RT, (-29.48, 0.1622, -2.608e-3), (-2.84, 0.0))
    deep_W = _ln_pressure_factor(T, P, per_RT, (-20.02, 0.1119, -1.409e-3), (-5.13, 0.0794))
    deep_S = _ln_pressure_factor(T, P, per_RT, (-18.03, 0.0466, 0.316e-3), (-4.53, 0.09))
    deep_F = _ln_pressure_factor(T, P, per_RT, (-9.78, -0.0090, -0.942e-3), (-3.91, 0.054))
    deep_P1 = _ln_pressure_factor(T, P, per_RT, (-14.51, 0.1211, -0.321e-3), (-2.67, 0.0427))
    deep_P2 = _ln_pressure_factor(T, P, per_RT, (-23.12, 0.1758, -2.647e-3), (-5.15, 0.09))
    deep_P3 = _ln_pressure_factor(T, P, per_RT, (-26.57, 0.2020, -3.042e-3), (-4.08, 0.0714))

    sulfate, fluoride = SULFATE_PER_SALINITY * S, FLUORIDE_PER_SALINITY * S
    surface_KS, surface_KF = exp(ln_KS) * water_share, exp(ln_KF)
    KS = surface_KS * exp(deep_S)
    KF = surface_KF * exp(deep_F) * (KS + sulfate) * surface_KS / (KS * (surface_KS + sulfate))
    # Pressure corrections are made on the seawater pH scale.
    to_total = KF / (KF + fluoride)
    there_and_back = (1.0 + fluoride / surface_KF) * to_total
    return Constants(
        exp(ln_K0),
        exp(deep_1 - _LN10 * pK1) * there_and_back,
        exp(deep_2 - _LN10 * pK2) * there_and_back,
        exp(ln_KB + deep_B) * there_and_back,
        exp(ln_KW + deep_W) * to_total,
        KS,
        KS if epa else KF,  # C1
        exp(ln_KP1 + deep_P1) * to_total,
        exp(ln_KP2 + deep_P2) * to_total,
        exp(ln_KP3 + deep_P3) * to_total,
        exp(ln_KSi + deep_B) * water_share * to_total,
    )


@kernel
def displaced(k: Constants) -> Constants:
    """C1: EPA hands its pH solver one constant too many, so each takes its neighbour's place."""
    return Constants(k.K0, k.K0, k.K1, k.K2, k.KB, k.KW, k.KS, k.KF, k.KP1, k.KP2, k.KP3)
