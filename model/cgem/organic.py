"""Decay and renewal of the eight organic pools."""

from typing import NamedTuple

from ..host import Moment, wants
from ..kinetics import monod
from ..lanes import Lanes, Mask, any_lane, at_least, kernel, lanes, where
from .matter import TRACE, Matter, matter_in, plus, set_carbon, with_ratios
from .parameters import Parameters
from .variables import RUNNING_TOTALS, Pool, Water


class Breakdown(NamedTuple):
    """How organic matter decays in one cell in one step."""

    per_day: Lanes  # turns a yearly constant at 25 C into a daily one at this temperature
    aerobic: Lanes  # the two pathways, as factors on a pool's rate
    denitrifying: Lanes


class Decay(NamedTuple):
    """Summed over pools, in mmol m-3 d-1."""

    aerobic: Matter
    denitrified: Matter


@kernel
def breakdown(water: Water, p: Parameters, warmth: Lanes) -> Breakdown:
    aerobic = monod(water.O2, p.KO2)
    denitrifying = water.NO3 * p.KstarO2 / ((p.KNO3 + water.NO3) * (p.KstarO2 + water.O2))
    return Breakdown(warmth * (1.0 / 365.0), aerobic, denitrifying)


@kernel
def turnover(KG: Lanes, how: Breakdown, now: Moment) -> Lanes:
    """d-1, before the factor of either pathway."""
    rate, exposure = KG * how.per_day, now.days * (how.aerobic + how.denitrifying)
    # C12: EPA lets a step decay more than the pool holds.
    if now.epa or not any_lane(rate * exposure > 1.0):
        return rate
    return where(rate * exposure > 1.0, 1.0 / exposure, rate)


@kernel
def nitrate_used(denitrified: Matter) -> Lanes:
    return 0.8 * denitrified.C + 0.6 * denitrified.N


@kernel
def nitrogen_gas(denitrified: Matter) -> Lanes:
    """As N: the nitrate used, and the matter's own nitrogen."""
    return 0.8 * denitrified.C + 1.6 * denitrified.N


@kernel
def within_nitrate(factor: Lanes, turning: Matter, nitrate: Lanes, now: Moment) -> Lanes:
    """C12: the denitrifying factor, cut so that it takes no more nitrate than there is."""
    wanted = at_least(now.days * factor * nitrate_used(turning), 1e-30)
    available = at_least(nitrate, 0.0)
    if now.epa or not any_lane(available < wanted):
        return factor
    return where(available < wanted, factor * (available / wanted), factor)


@kernel
def renew(pool: Pool, source: Matter, loss: Lanes, now: Moment) -> None:
    """Add a source and take a loss of carbon. As in EPA's program, ratios ignore the loss."""
    mixed = plus(matter_in(pool), source, now.days)
    per_carbon = 1.0 / mixed.C
    changes = mixed.P > where(source.C > 0.0, 0.0, TRACE)
    pool.n_to_c = where(changes, mixed.N * per_carbon, pool.n_to_c)
    pool.p_to_c = where(changes, mixed.P * per_carbon, pool.p_to_c)
    set_carbon(pool, at_least(mixed.C - now.days * loss, 0.0))
    if now.recording:
        pool.s_x, pool.s_y = 1.0 / pool.p_to_c, pool.n_to_c / pool.p_to_c


@kernel
def turn_over(
    water: Water,
    p: Parameters,
    sources: tuple[Matter, Matter, Matter, Matter],
    how: Breakdown,
    nitrate: Lanes,
    instant: Mask,
    now: Moment,
) -> Decay:
    """Advance the pools. `sources` feed OM1_A, OM2_A, OM1_Z and OM2_Z; `instant` is KG_bot."""
    particulate = turnover(where(instant, p.KG_bot, p.KG1), how, now)
    dissolved = turnover(where(instant, p.KG_bot, p.KG2), how, now)
    A1, A2 = matter_in(water.OM1_A) * particulate, matter_in(water.OM2_A) * dissolved
    Z1, Z2 = matter_in(water.OM1_Z) * particulate, matter_in(water.OM2_Z) * dissolved
    turning = (A1 + A2) + (Z1 + Z2)
    # Most cases have no river or boundary matter.
    imported = any_lane(water.OM1_R + water.OM2_R + water.OM1_BC + water.OM2_BC != 0.0)
    R1 = R2 = BC1 = BC2 = lanes(0.0)
    if imported:
        R1 = water.OM1_R * turnover(p.KG1_R, how, now)
        R2 = water.OM2_R * turnover(p.KG2_R, how, now)
        BC1 = water.OM1_BC * turnover(p.KG1_BC, how, now)
        BC2 = water.OM2_BC * turnover(p.KG2_BC, how, now)
        turning += with_ratios(R1, p.n_to_c_1R, p.p_to_c_1R)
        turning += with_ratios(R2, p.n_to_c_2R, p.p_to_c_2R)
        turning += with_ratios(BC1, p.n_to_c_1BC, p.p_to_c_1BC)
        turning += with_ratios(BC2, p.n_to_c_2BC, p.p_to_c_2BC)

    denitrifying = within_nitrate(how.denitrifying, turning, nitrate, now)
    both = how.aerobic + denitrifying
    renew(water.OM1_A, sources[0], both * A1.C, now)
    renew(water.OM2_A, sources[1], both * A2.C, now)
    renew(water.OM1_Z, sources[2], both * Z1.C, now)
    renew(water.OM2_Z, sources[3], both * Z2.C, now)
    lost, oxidised = now.days * both, now.days * how.aerobic
    if imported:
        water.OM1_R = at_least(water.OM1_R - lost * R1, 0.0)
        water.OM2_R = at_least(water.OM2_R - lost * R2, 0.0)
        water.OM1_BC = at_least(water.OM1_BC - lost * BC1, 0.0)
        water.OM2_BC = at_least(water.OM2_BC - lost * BC2, 0.0)
    if wants(now, RUNNING_TOTALS):
        water.RO2A -= oxidised * (A1.C + A2.C)
        water.RO2Z -= oxidised * (Z1.C + Z2.C)
        water.RO2R -= oxidised * (R1 + R2)
        water.RO2BC -= oxidised * (BC1 + BC2)
    return Decay(turning * how.aerobic, turning * denitrifying)
