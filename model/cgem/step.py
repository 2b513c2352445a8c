"""The order of one step in one column, and what transport needs before and after it."""

from ..host import Moment
from ..lanes import Series, kernel, where
from .bed import exchange_with_bed, settling, settling_nitrogen
from .daily import close_day, take_morning_samples
from .light import illuminate
from .parameters import Parameters
from .reactions import react
from .surface import exchange_gases, set_pH, solve_surface_pH
from .variables import Column, Pool, Water


@kernel
def step(layers: Series[Water], column: Column, p: Parameters, now: Moment) -> None:
    bottom = len(layers) - 1
    illuminate(layers, column, p, now)
    solve_surface_pH(layers[0], column, p, now)
    if now.recording:
        for k in range(len(layers)):
            set_pH(layers[k], column, now)

    above_bottom = layers[max(bottom - 1, 0)]
    sinking_carbon = settling(above_bottom, p)
    for k in range(len(layers)):
        react(layers[k], column, p, k == bottom, now)
    if now.daily:
        column.FPOM.total += settling_nitrogen(
            sinking_carbon, above_bottom, p.n_to_c_1R, p.n_to_c_1BC
        )
        if now.day_ends:
            for k in range(len(layers)):
                take_morning_samples(layers[k], p)

    exchange_gases(layers[0], column, p, now)
    exchange_with_bed(layers[bottom], column, p, now)
    if now.daily and (now.first_day_begins or now.day_ends):
        close_day(layers, column, now)


@kernel
def pack_pool(pool: Pool) -> None:
    pool.nitrogen, pool.phosphorus = pool.carbon * pool.n_to_c, pool.carbon * pool.p_to_c


@kernel
def unpack_pool(pool: Pool) -> None:
    present, per_carbon = pool.phosphorus > 1e-30, 1.0 / pool.carbon
    pool.n_to_c = where(present, pool.nitrogen * per_carbon, pool.n_to_c)
    pool.p_to_c = where(present, pool.phosphorus * per_carbon, pool.p_to_c)


@kernel
def pack(water: Water, now: Moment) -> None:
    """During transport, Qn and Qp hold mmol m-3."""
    for i in range(len(water.algae)):
        alga = water.algae[i]
        alga.Qn, alga.Qp = alga.Qn * alga.A, alga.Qp * alga.A
    if not now.epa:  # T11: in EPA's program carbon moves and its ratios stay behind.
        pack_pool(water.OM1_A)
        pack_pool(water.OM2_A)
        pack_pool(water.OM1_Z)
        pack_pool(water.OM2_Z)


@kernel
def unpack(water: Water, now: Moment) -> None:
    for i in range(len(water.algae)):
        alga = water.algae[i]
        per_cell = 1.0 / alga.A
        alga.Qn, alga.Qp = alga.Qn * per_cell, alga.Qp * per_cell
    if not now.epa:
        unpack_pool(water.OM1_A)
        unpack_pool(water.OM2_A)
        unpack_pool(water.OM1_Z)
        unpack_pool(water.OM2_Z)
