"""One forward step of everything that happens within a cell."""

from ..api import (
    Lanes,
    Moment,
    add_metabolism,
    at_least,
    at_most,
    exponential,
    kernel,
    monod,
    where,
)
from . import phytoplankton, zooplankton
from .parameters import Parameters
from .variables import MG_C, MMOL_O2, Water

_MOST_TAKEN = 0.5  # of a nutrient in one step, so that a dense bloom cannot overdraw it


@kernel
def oxidation(water: Water, at_zero: Lanes, beta: Lanes, half_oxygen: Lanes) -> Lanes:
    """d-1: (3-1-1), (3-2-1), (7-1) and (8-1)."""
    return at_zero * exponential(beta, water.T) * monod(at_least(water.DO, 0.0), half_oxygen)


@kernel
def react(water: Water, p: Parameters, light: Lanes, now: Moment) -> None:
    """(1) to (9), without transport, sediment and air. `light` is in W m-2."""
    P, Z, POM, dt = water.PHY, water.ZOO, water.POM, now.days
    factors = phytoplankton.growth_factors(water, p, light)
    mu_P, mu_Z = phytoplankton.growth(p, factors), zooplankton.grazing(water, p)
    # The shares of food that are eaten, and of phytoplankton that are eaten or die, in d-1.
    eaten = where(P + POM > 0.0, mu_Z * Z / (P + POM), 0.0)
    dying = phytoplankton.mortality(water, p)
    lost = eaten + dying

    # Flows, in mg m-3 d-1.
    grown, excreted = mu_P * P, phytoplankton.excretion(water, p, mu_P) * P
    respired_P = phytoplankton.respiration(water, p) * P
    respired_Z = zooplankton.respiration(p, mu_Z) * Z
    food, dead_Z = eaten * (P + POM), zooplankton.mortality(water, p) * Z
    decayed_POM = oxidation(water, p.v_POM0, p.beta_POM, p.DO_POM) * POM
    decayed_DOM = oxidation(water, p.v_DOM0, p.beta_DOM, p.DO_DOM) * water.DOM
    dissolved = p.k_diss * decayed_POM
    mineralised = respired_P + respired_Z + decayed_POM + decayed_DOM
    to_NO2 = oxidation(water, p.v_NH40, p.beta_NH4, p.DO_NH4) * water.NH4
    to_NO3 = oxidation(water, p.v_NO20, p.beta_NO2, p.DO_NO2) * water.NO2
    spilt_N, spilt_P = lost * water.Q_N, lost * water.Q_P
    wanted, most = phytoplankton.uptake(water, p), _MOST_TAKEN / dt
    B_NH4 = at_most(wanted.NH4, most * water.NH4)
    B_NO3 = at_most(wanted.NO3, most * water.NO3)
    B_DIP = at_most(wanted.DIP, most * water.DIP)
    oxygen_used = (  # mg L-1 d-1
        p.alpha_P * respired_P
        + p.alpha_Z * respired_Z
        + p.alpha_POM * decayed_POM
        + p.alpha_DOM * decayed_DOM
        + p.alpha_NH4 * to_NO2
        + p.alpha_NO2 * to_NO3
    )

    water.PHY += dt * (grown - excreted - respired_P - lost * P)
    water.ZOO += dt * (p.epsilon * food - respired_Z - dead_Z)
    water.Q_N += dt * (B_NH4 + B_NO3 - p.N_to_C * grown - spilt_N)
    water.Q_P += dt * (B_DIP - p.P_to_C * grown - spilt_P)
    water.NH4 += dt * (p.N_to_C * mineralised + spilt_N - B_NH4 - to_NO2)
    water.NO2 += dt * (to_NO2 - to_NO3)
    water.NO3 += dt * (to_NO3 - B_NO3)
    water.DIP += dt * (p.P_to_C * mineralised + spilt_P - B_DIP)
    detritus = dying * P + dead_Z + (1.0 - p.epsilon) * food
    water.POM += dt * (detritus - eaten * POM - decayed_POM - dissolved)
    water.DOM += dt * (excreted + dissolved - decayed_DOM)
    water.DO += dt * (p.alpha_P * grown - oxygen_used)

    add_metabolism(water, grown * (1 / MG_C), MMOL_O2 * oxygen_used, now)
    if now.recording:
        water.PAR = light
        water.f_T, water.f_I, water.f_Q = factors
