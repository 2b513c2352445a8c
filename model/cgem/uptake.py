"""Nutrient uptake by phytoplankton. It stops at night."""

from ..host import Moment
from ..kinetics import monod
from ..lanes import Lanes, Mask, absolute, any_lane, kernel, lanes, power, where
from .limitation import silica_factor
from .parameters import AlgaTraits, Parameters
from .variables import Water


@kernel
def appetite(Q: Lanes, Qmin: Lanes, Qmax: Lanes, traits: AlgaTraits, option: Lanes) -> Lanes:
    """How the quota changes uptake: not at all (1), by Geider's rule (2) or by Roelke's (3)."""
    factor = lanes(1.0)
    if any_lane(option != 1.0):
        geider = option == 2.0
        ratio = where(geider, Qmax - Q, Qmax) / where(geider, Qmax - Qmin, Q)
        curved = geider & (traits.nfQs != 1.0)
        if any_lane(curved):
            sign = where(ratio < 0.0, traits.overfull_sign, 1.0)
            ratio = where(curved, sign * power(absolute(ratio), traits.nfQs), ratio)
        factor = where(option == 1.0, 1.0, ratio)
    return factor


@kernel
def affordable(demand: Lanes, pool: Lanes, now: Moment) -> Lanes:
    """C12: the share of a daily demand that the pool can meet in one step."""
    overdrawn = now.days * demand > pool
    if now.epa or not any_lane(overdrawn):
        return lanes(1.0)
    return where(overdrawn, pool / (now.days * demand), 1.0)


@kernel
def take_up(water: Water, p: Parameters, daylight: Mask, warmth: Lanes, now: Moment) -> Lanes:
    """Set each type's vN and vP, and return the uptake of silica in mmol m-3 d-1."""
    if not any_lane(daylight):
        for i in range(len(water.algae)):
            water.algae[i].vN = 0.0
            water.algae[i].vP = 0.0
        return lanes(0.0)

    N, P, Si = water.NO3 + water.NH4, water.PO4, water.Si
    # The scarcest nutrient is judged by raw concentration, and slows uptake of the other two.
    N_scarcest = (N <= P) & (N <= Si)
    P_scarcest = (N > P) & (P <= Si)
    scarcest = where(N_scarcest, N, where(P_scarcest, P, Si))
    N_demand, P_demand, Si_demand = lanes(0.0), lanes(0.0), lanes(0.0)
    for i in range(len(water.algae)):
        alga, traits = water.algae[i], p.algae[i]
        K = traits.aN * where(N_scarcest, traits.Kn, where(P_scarcest, traits.Kp, traits.Ksi))
        slowed = warmth * where(K == 0.0, 1.0, monod(scarcest, K))
        gN = appetite(alga.Qn, traits.QminN, traits.QmaxN, traits, p.uptake)
        gP = appetite(alga.Qp, traits.QminP, traits.QmaxP, traits, p.uptake)
        vN = traits.vmaxN * monod(N, traits.Kn) * gN * where(N_scarcest, warmth, slowed)
        vP = traits.vmaxP * monod(P, traits.Kp) * gP * where(P_scarcest, warmth, slowed)
        vSi = (
            traits.vmaxSi
            * silica_factor(Si, traits)
            * where(N_scarcest | P_scarcest, slowed, warmth)
        )
        alga.vN, alga.vP = where(daylight, vN, 0.0), where(daylight, vP, 0.0)
        N_demand += alga.A * alga.vN
        P_demand += alga.A * alga.vP
        Si_demand += alga.A * where(daylight, vSi, 0.0)

    N_share, P_share = affordable(N_demand, N, now), affordable(P_demand, P, now)
    for i in range(len(water.algae)):
        water.algae[i].vN *= N_share
        water.algae[i].vP *= P_share
    return Si_demand
