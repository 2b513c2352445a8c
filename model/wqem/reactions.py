"""One explicit step of all reactions in one cell. Every rate uses the state at its start."""

from typing import NamedTuple

from ..case.clock import DAY
from ..declaration.bottom_budget import count, counts_processes
from ..declaration.host import Moment, add_metabolism, has_rivers, keeps, thickness_before, wants
from ..defects import Defect
from ..lanes import Lanes, any_lane, any_lane_rarely, at_least, at_most, kernel, lanes, where
from ..processes.kinetics import monod
from .caps import affordable, capped, max_loss_rate, overdraws
from .drivers import Drivers
from .nutrients import exchange_nutrients, nutrient_rates, specific_uptake
from .organic import Losses, Pools, decay, hydrolysis, losses, release_carbon
from .parameters import Parameters
from .rivers import with_load
from .switches import Kinetics
from .units import KG_C, KG_N, KG_O2
from .variables import METABOLISM, RUNNING_TOTALS, Column, TemperatureFactors, Water

_HYPOXIA = 2e-3  # kg O2 m-3


class Rates(NamedTuple):
    """kg m-3 s-1, of carbon unless noted."""

    diatom_production: Lanes
    green_production: Lanes
    mineralised: Lanes
    denitrified: Lanes
    nitrified: Lanes  # nitrogen
    aerobic: Lanes  # the share that plankton respire of what they would in oxic water


@kernel
def stepped(amount: Lanes, rate: Lanes, now: Moment) -> Lanes:
    """Unless W13 is kept, the floor only mends rounding."""
    return at_least(amount + now.seconds * rate, 0.0)


@kernel
def denitrification(
    water: Water, column: Column, p: Parameters, mineralised: Lanes, uN: Lanes, now: Moment
) -> Lanes:
    """kg C m-3 s-1. The nitrogen that goes with it leaves the column's budget."""
    hypoxic, N_per_C = water.DO2 <= _HYPOXIA, p.fixed.denitrified_N
    if not any_lane(hypoxic & (p.KDENITR > 0.0)):
        return lanes(0.0)
    carbon = where(hypoxic, p.KDENITR * monod(water.NO3, p.KHDENITR) * water.DOC, 0.0)
    carbon = at_most(carbon, at_least(max_loss_rate(now) * water.DOC - mineralised, 0.0))
    carbon = at_most(carbon, (max_loss_rate(now) - uN) * water.NO3 / N_per_C)
    column.nitrogen_gained -= (now.seconds / KG_N) * N_per_C * carbon * thickness_before(water)
    return carbon


@kernel
def oxidations(
    water: Water,
    column: Column,
    p: Parameters,
    drivers: Drivers,
    respirable: Lanes,
    uN: Lanes,
    now: Moment,
) -> Rates:
    """They get the ammonium and nitrate that uptake leaves, and share the oxygen."""
    algae, fT = water.DIA + water.GRE, water.fT
    mineralised = decay(p.fixed.C.dissolved, algae, fT.mineralisation, drivers.oxic * water.DOC)
    mineralised = capped(mineralised, water.DOC, now)
    nitrified = p.NTM * fT.nitrification * drivers.nitrifiable
    nitrified = at_most(nitrified, (max_loss_rate(now) - uN) * water.NH4)
    oxic = where(water.DO2 <= _HYPOXIA, 0.0, 1.0)
    demand = p.RCDO * (mineralised + oxic * respirable) + p.RNTO * nitrified
    if any_lane_rarely(overdraws(demand, water.DO2, now)):
        share = affordable(demand, water.DO2, now)
        mineralised, nitrified, oxic = share * mineralised, share * nitrified, share * oxic
    denitrified = denitrification(water, column, p, mineralised, uN, now)
    P_D, P_G = drivers.diatom_production, drivers.green_production
    return Rates(P_D, P_G, mineralised, denitrified, nitrified, oxic)


@kernel
def react_silicon(
    water: Water, p: Parameters, produced: Lanes, lost: Losses, fT: TemperatureFactors, now: Moment
) -> None:
    dissolved = capped(p.fixed.KSUA * fT.dissolution * water.SU, water.SU, now)
    spilt = p.FSAP * lost.grazed_diatoms
    water.SA = stepped(water.SA, dissolved + p.ASCD * (spilt - produced), now)
    dead = lost.diatoms + lost.grazed_diatoms - spilt
    water.SU = stepped(water.SU, p.ASCD * dead - dissolved, now)


@kernel
def react_nitrogen(
    water: Water,
    column: Column,
    p: Parameters,
    rates: Rates,
    released: Pools,
    uN: Lanes,
    starved: Lanes,
    now: Moment,
) -> None:
    pools = Pools(water.NH4 + water.NO3, water.DON, water.LON, water.RON)
    dN = nutrient_rates(p.fixed.N, pools, released, uN, starved, water.fT, now)
    dNH4 = dN.inorganic - rates.nitrified - uN * water.NH4
    water.NH4 = stepped(water.NH4, with_load(dNH4, water.river.NH4, column, now), now)
    dNO3 = rates.nitrified - p.fixed.denitrified_N * rates.denitrified - uN * water.NO3
    water.NO3 = stepped(water.NO3, with_load(dNO3, water.river.NO3, column, now), now)
    water.DON = stepped(water.DON, with_load(dN.dissolved, water.river.DON, column, now), now)
    water.LON = stepped(water.LON, dN.labile, now)
    water.RON = stepped(water.RON, dN.refractory, now)


@kernel
def react_phosphorus(
    water: Water,
    column: Column,
    p: Parameters,
    released: Pools,
    uP: Lanes,
    starved: Lanes,
    now: Moment,
) -> None:
    pools = Pools(water.SRP, water.DOP, water.LOP, water.ROP)
    dP = nutrient_rates(p.fixed.P, pools, released, uP, starved, water.fT, now)
    dSRP = dP.inorganic - uP * water.SRP
    water.SRP = stepped(water.SRP, with_load(dSRP, water.river.DIP, column, now), now)
    water.DOP = stepped(water.DOP, with_load(dP.dissolved, water.river.DOP, column, now), now)
    water.LOP = stepped(water.LOP, dP.labile, now)
    water.ROP = stepped(water.ROP, dP.refractory, now)


@kernel
def react_carbon(
    water: Water, column: Column, p: Parameters, rates: Rates, released: Pools, now: Moment
) -> None:
    """With oxygen. What plankton cannot respire of their losses stays as DOC."""
    cycle, algae = p.fixed.C, water.DIA + water.GRE
    labile = hydrolysis(cycle.labile, algae, water.fT, water.LOC, now)
    refractory = hydrolysis(cycle.refractory, algae, water.fT, water.ROC, now)
    dissolved = released.dissolved + (1.0 - rates.aerobic) * released.inorganic
    dDOC = dissolved + labile + refractory - rates.mineralised - rates.denitrified
    water.DOC = stepped(water.DOC, dDOC, now)
    water.LOC = stepped(water.LOC, released.labile - labile, now)
    water.ROC = stepped(water.ROC, released.refractory - refractory, now)

    produced = rates.diatom_production + rates.green_production
    respired = rates.mineralised + rates.aerobic * released.inorganic
    oxygen_used = p.RCDO * respired + p.RNTO * rates.nitrified
    dDO2 = with_load(p.RCDO * produced - oxygen_used, water.river.DO, column, now)
    water.DO2 = stepped(water.DO2, dDO2, now)
    if wants(now, METABOLISM):
        add_metabolism(water, produced * (DAY / KG_C), oxygen_used * (DAY / KG_O2), now)


@kernel
def add_to_totals(
    water: Water, column: Column, p: Parameters, rates: Rates, lost: Losses, now: Moment
) -> None:
    cycle, whole = p.fixed.C, column.area * water.dz * now.seconds  # m3 s
    water.PD += whole * rates.diatom_production
    water.PG += whole * rates.green_production
    water.NITDO2 += whole * p.RNTO * rates.nitrified
    water.DOMNLDOC += whole * p.RCDO * rates.mineralised
    oxygen, H = rates.aerobic * whole * p.RCDO, 1.0 - rates.aerobic
    D, G, P, Z = cycle.from_diatoms, cycle.from_greens, cycle.from_grazing, cycle.from_zooplankton
    water.DOMETD += oxygen * D.inorganic * lost.diatoms
    water.DOMETG += oxygen * G.inorganic * lost.greens
    water.DOPREDD += oxygen * P.inorganic * lost.grazed_diatoms
    water.DOPREDG += oxygen * P.inorganic * lost.grazed_greens
    water.DOZOO += oxygen * Z.inorganic * lost.zooplankton

    tau = 1.0 if keeps(now, Defect.W9) else now.seconds  # EPA sums without the step
    water.SUM_DENITR += tau * p.fixed.denitrified_N * rates.denitrified
    water.SUM_DENITR_C += tau * rates.denitrified
    water.SUM_DOCMET += tau * (D.dissolved + H * D.inorganic) * lost.diatoms
    water.SUM_DOCMET += tau * (G.dissolved + H * G.inorganic) * lost.greens
    water.SUM_DOCPRD += tau * (P.dissolved + H * P.inorganic) * lost.grazed
    water.SUM_DOCZOO += tau * (Z.dissolved + H * Z.inorganic) * lost.zooplankton
    if any_lane(p.kinetics == Kinetics.DROOP):
        U, poor = cycle.from_unassimilated, lost.poor_diatoms + lost.poor_greens
        water.DOPREDD += oxygen * U.inorganic * lost.poor_diatoms
        water.DOPREDG += oxygen * U.inorganic * lost.poor_greens
        water.SUM_DOCPRD += tau * (U.dissolved + H * U.inorganic) * poor


@kernel
def count_reactions(
    water: Water, column: Column, p: Parameters, rates: Rates, respirable: Lanes, now: Moment
) -> None:
    totals, span = column.bottom, now.seconds * thickness_before(water)
    O2, C, N = p.RCDO / KG_O2, 1 / KG_C, p.fixed.denitrified_N / KG_N  # mmol for 1 kg of carbon
    count(
        totals.photosynthesis, O2, C, 0.0, span * (rates.diatom_production + rates.green_production)
    )
    count(totals.respiration, -O2, -C, 0.0, span * rates.aerobic * respirable)
    count(totals.decay, -O2, -C, 0.0, span * rates.mineralised)
    count(totals.nitrification, -p.RNTO / KG_O2, 0.0, 0.0, span * rates.nitrified)
    count(totals.denitrification, 0.0, -C, -N, span * rates.denitrified)


@kernel
def react(
    water: Water, column: Column, p: Parameters, drivers: Drivers, bottom: bool, now: Moment
) -> None:
    P_D, P_G = drivers.diatom_production, drivers.green_production
    lost = losses(water, p, drivers, now)
    react_silicon(water, p, P_D, lost, water.fT, now)
    N, P = exchange_nutrients(water, p, P_D + P_G, lost, now)
    uN, uP = specific_uptake(N, drivers.N, now), specific_uptake(P, drivers.P, now)
    react_phosphorus(water, column, p, P.released, uP, drivers.P.starved_algae, now)
    carbon = release_carbon(p, lost)
    rates = oxidations(water, column, p, drivers, carbon.inorganic, uN, now)
    if bottom and counts_processes(now):
        count_reactions(water, column, p, rates, carbon.inorganic, now)
    react_nitrogen(water, column, p, rates, N.released, uN, drivers.N.starved_algae, now)
    react_carbon(water, column, p, rates, carbon, now)
    water.DIA = stepped(water.DIA, P_D - lost.diatoms - lost.grazed_diatoms, now)
    water.GRE = stepped(water.GRE, P_G - lost.greens - lost.grazed_greens, now)
    dZOO = p.GREFF * lost.grazed - lost.zooplankton
    water.ZOO = stepped(water.ZOO, dZOO - lost.poor_diatoms - lost.poor_greens, now)
    if has_rivers(column, now):
        water.TR = stepped(water.TR, water.river.TP, now)
    if wants(now, RUNNING_TOTALS):
        add_to_totals(water, column, p, rates, lost, now)
