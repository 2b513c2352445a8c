"""Growth and death of microalgae, whose structure is built from reserves of N, P and C."""

from typing import NamedTuple

from ..declaration.host import ON
from ..lanes import Lanes, at_least, at_most, in_single, kernel, where
from .boxes import Box
from .constants import (
    D_NH4,
    D_NO3,
    D_PO4,
    MOST_CHL,
    O2_PER_C,
    O2_PER_NITRATE,
    RED_C,
    RED_P,
    TINY,
    TRACE,
)
from .parameters import Parameters
from .pools import TRICHO, Alga, of_alga
from .switches import Pigment

MOST_BENEFIT = 1.33
_REFUGE = 2e-4  # mg N m-3 of Trichodesmium that escape its quadratic mortality


class Fullness(NamedTuple):
    """Of the reserves, from 0 to 1."""

    N: Lanes
    P: Lanes
    C: Lanes


class Intake(NamedTuple):
    """What cells take from the water in a day, in mg."""

    N: Lanes
    NH4: Lanes  # the part of N
    P: Lanes
    C: Lanes  # less what they respire


@kernel
def fraction(x: Lanes) -> Lanes:
    return at_most(at_least(x, 0.0), 1.0)


@kernel
def fullness(alga: Alga) -> Fullness:
    per_N = 1.0 / at_least(alga.N, TINY)
    return Fullness(
        fraction(alga.NR * per_N),
        fraction(alga.PR * per_N * (1 / RED_P)),
        fraction(alga.CR * per_N * (1 / RED_C)),
    )


@kernel
def living(alga: Alga) -> Lanes:
    return where(alga.N > TRACE, alga.N, 0.0)


@kernel
def ammonium_diffusivity(n: int) -> float:
    """As in CSIRO's model, only Trichodesmium has ammonium's own."""
    return D_NH4 if n == TRICHO else D_NO3


@kernel
def build(change: Alga, box: Box, taken: Intake, growth: Lanes, per_water: Lanes) -> None:
    """Fill the reserves from `per_water` m-3 of water, and spend them on `growth` of structure."""
    rate, nitrate = box.rate, taken.N - taken.NH4
    change.NR += taken.N - growth
    change.PR += taken.P - RED_P * growth
    change.CR += taken.C - RED_C * growth
    rate.NH4 -= per_water * taken.NH4
    rate.NO3 -= per_water * nitrate
    rate.PO4 -= per_water * taken.P
    rate.DIC -= per_water * taken.C
    rate.Oxygen += per_water * (O2_PER_C * taken.C + O2_PER_NITRATE * nitrate)


@kernel
def grow(box: Box, n: int, p: Parameters) -> None:
    y, rate, kind = box.now, box.rate, p.algae[n]
    alga, change, cells = of_alga(y, n), of_alga(rate, n), of_alga(box, n)
    B, full, DIN = living(alga), fullness(alga), y.NH4 + y.NO3
    fastest = where(B > 0.0, kind.umax * box.fT, 0.0)
    contact = kind.cell.contact * box.diffusion * B

    nitrogen = D_NO3 * contact * DIN * (1.0 - full.N)
    ammonium = at_most(nitrogen, ammonium_diffusivity(n) * contact * y.NH4)
    phosphorus = D_PO4 * contact * y.PO4 * (1.0 - full.P)
    carbon, respired = cells.capture * B * (1.0 - full.C), p.basal * fastest * alga.CR
    if n == TRICHO:
        fixing = (DIN <= p.DIN_crit) & (p.fixation == ON)
        wanted = D_NO3 * contact * p.DIN_crit * (1.0 - full.N) * full.P * full.C
        fixed = where(fixing, at_least(wanted - nitrogen, 0.0), 0.0)
        carbon *= where(fixing, (1.0 - p.f_nitrogenase) * (1.0 - p.f_Nfix), 1.0)
        change.NR += fixed
        rate.fixed += fixed

    fed = fastest * full.N * full.P
    mu, taken = fed * full.C, Intake(nitrogen, ammonium, phosphorus, carbon - respired)
    change.N += mu * B
    build(change, box, taken, mu * B, box.per_porosity)
    benefit = cells.makes_pigment * at_most(cells.benefit * (1.0 - full.C), MOST_BENEFIT)
    dilution = where(p.pigment == Pigment.DILUTED_TWICE, mu, 0.0)
    change.Chl += kind.cell.most_pigment * B * fed * benefit - dilution * alga.Chl
    rate.produced += carbon
    rate.consumed += O2_PER_C * respired


@kernel
def allow_pigment(box: Box, n: int) -> None:
    """Synthesis stops at the lowest C:Chl, and cells in dim light sit just there.

    Switching it on and off would need endless substeps. So it stays on through a substep that
    starts within the limit, and `limit_pigment` then takes away any excess.
    """
    alga, rounding = of_alga(box.now, n), 1e-5 if in_single() else 1e-9
    within = alga.Chl <= (1 + rounding) * MOST_CHL * alga.N
    of_alga(box, n).makes_pigment = where(within, 1.0, 0.0)


@kernel
def limit_pigment(box: Box, n: int) -> None:
    alga = of_alga(box.now, n)
    limited = at_most(alga.Chl, MOST_CHL * alga.N)
    alga.Chl = where(of_alga(box, n).makes_pigment > 0.0, limited, alga.Chl)


@kernel
def spill_reserves(alga: Alga, change: Alga, box: Box, loss: Lanes, per_water: Lanes) -> None:
    """The reserves of cells that are lost at this specific rate return to the water."""
    change.NR -= loss * alga.NR
    change.PR -= loss * alga.PR
    change.CR -= loss * alga.CR
    box.rate.NH4 += per_water * loss * alga.NR
    box.rate.PO4 += per_water * loss * alga.PR
    box.dCO2 += per_water * loss * alga.CR


@kernel
def remove(box: Box, n: int, loss: Lanes) -> Lanes:
    """Returns the structural nitrogen, for the caller to put somewhere."""
    alga, change = of_alga(box.now, n), of_alga(box.rate, n)
    spill_reserves(alga, change, box, loss, box.per_porosity)
    change.N -= loss * alga.N
    change.Chl -= loss * alga.Chl
    return loss * alga.N


@kernel
def die(box: Box, n: int, p: Parameters, in_sediment: bool) -> None:
    kind, B = p.algae[n], of_alga(box.now, n).N
    if in_sediment:
        loss = kind.mL_sed + kind.mQ_sed * B
    elif n == TRICHO:
        exposed = at_least(B - _REFUGE, 0.0)
        loss = kind.mL + kind.mQ * exposed * exposed / at_least(B, _REFUGE)
    else:
        loss = kind.mL + kind.mQ * B
    dead = remove(box, n, box.fT * loss)
    box.rate.DetPL_N += dead
