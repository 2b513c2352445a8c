"""The order of one step in one column, and what transport needs before and after it."""

import math

from ..declaration.bottom_budget import after_bed, before_bed, counts_processes
from ..declaration.host import Moment, has_rivers, keeps, thickness_before, wants
from ..defects import Defect
from ..lanes import Series, any_lane_rarely, kernel
from .bed import exchange_with_bed, settling, settling_nitrogen
from .bottom_budget import count_sinking, substances
from .daily import close_day, take_morning_samples
from .light import illuminate
from .matter import TRACE, follow_carbon
from .parameters import Parameters
from .reactions import react
from .settling import settle_on_sediment
from .surface import (
    deposit_nitrogen,
    epa_surface_pH,
    exchange_carbon_dioxide,
    exchange_oxygen,
    set_pH,
)
from .variables import PH, Column, Pool, Water


@kernel
def add_loads(water: Water, now: Moment) -> None:
    water.NO3 += now.seconds * water.river.NO3
    water.NH4 += now.seconds * water.river.NH4
    water.PO4 += now.seconds * water.river.DIP
    water.O2 += now.seconds * water.river.DO


@kernel
def step(layers: Series[Water], column: Column, p: Parameters, now: Moment) -> None:
    bottom = len(layers) - 1
    lit = illuminate(layers, column, p, now)
    if keeps(now, Defect.C18):
        epa_surface_pH(layers[0], column, p, now)
    if now.recording and wants(now, PH):
        for k in range(len(layers)):
            set_pH(layers[k], column, now)

    above_bottom = layers[max(bottom - 1, 0)]
    sinking_carbon = settling(above_bottom, p)
    for k in range(bottom, -1, -1):  # upward, so that transport finds the top in the cache
        react(layers[k], column, p, k == bottom, lit, now)
    if has_rivers(column, now):
        for k in range(len(layers)):
            add_loads(layers[k], now)
    if now.daily:
        column.FPOM.total += settling_nitrogen(
            sinking_carbon, above_bottom, p.n_to_c_1R, p.n_to_c_1BC
        )
        if now.day_ends:
            for k in range(len(layers)):
                take_morning_samples(layers[k], p)

    exchange_oxygen(layers[0], column, p, now)
    exchange_carbon_dioxide(layers[0], column, p, now)
    deposit_nitrogen(layers[0], column, p, now)
    if counts_processes(now):
        before_bed(column.bottom, substances(layers[bottom], p))
    exchange_with_bed(layers[bottom], column, p, now)
    settle_on_sediment(layers[bottom], column, p, now)
    if counts_processes(now):
        after_bed(column.bottom, substances(layers[bottom], p), thickness_before(layers[bottom]))
        if bottom > 0:
            count_sinking(column.bottom, above_bottom, p, now)
    if now.daily and (now.first_day_begins or now.day_ends):
        close_day(layers, column, now)


@kernel
def pack(water: Water, now: Moment) -> None:
    """During transport, the quotas hold mmol m-3."""
    for i in range(len(water.algae)):
        alga = water.algae[i]
        alga.Qn, alga.Qp, alga.Qsi = alga.Qn * alga.A, alga.Qp * alga.A, alga.Qsi * alga.A


@kernel
def restore_ratios(pool: Pool, now: Moment) -> None:
    """T11: EPA's pools keep their ratios in transport. Under C15 a nearly empty one does."""
    unmoved = pool.phosphorus <= (math.inf if keeps(now, Defect.T11) else TRACE)
    if any_lane_rarely(unmoved):
        follow_carbon(pool, unmoved)


@kernel
def unpack(water: Water, now: Moment) -> None:
    for i in range(len(water.algae)):
        alga = water.algae[i]
        per_cell = 1.0 / alga.A
        alga.Qn, alga.Qp, alga.Qsi = alga.Qn * per_cell, alga.Qp * per_cell, alga.Qsi * per_cell
    if not (keeps(now, Defect.T11) or keeps(now, Defect.C15)):
        return
    restore_ratios(water.OM1_A, now)
    restore_ratios(water.OM2_A, now)
    restore_ratios(water.OM1_Z, now)
    restore_ratios(water.OM2_Z, now)
