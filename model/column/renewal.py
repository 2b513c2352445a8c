"""Sideways exchange and rivers in a lone column, as they are compiled.

A variable follows dC/dt = inflow - rate C, which is solved exactly over a step, so that no rate
makes it negative or unstable. Variables are as transport holds them: amounts, and not ratios.

Doing that in every step would add half to the cost of a simple model. So a member whose water is
renewed slowly takes a whole hour at once, in the middle of it, which is accurate to second order.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..case.open_water import ROW, Table
from ..declaration.host import HostCell, HostColumn, Moment
from ..lanes import (
    WIDTH,
    Fixed,
    Lanes,
    Series,
    any_lane,
    any_lane_rarely,
    at_most,
    entry,
    exp,
    first_lane,
    kernel,
    lane_count,
    lanes,
    load,
    multiply_add,
    polynomial,
    slice_from,
    store,
    unrolled,
    where,
)

_SLOW = 0.1  # renewals in a step, up to which this series for (1 - exp(-x)) / x is exact
_SERIES = (1.0, -1 / 2, 1 / 6, -1 / 24, 1 / 120, -1 / 720, 1 / 5040, -1 / 40320, 1 / 362880)
_HOURLY = 0.02  # renewals in an hour, up to which it is taken at once
_FASTEST = 200.0  # so that a trace remains, by which a model may divide

# A group's numbers, in lanes. Rows are as in a `Table`.
_LAYER_ROW, _COLUMN_ROW = 0, ROW // WIDTH  # these two have one number in each place, not lanes
OUTSIDE = 2 * _COLUMN_ROW  # the first site; the rivers follow, and then the links
FACTORS, _NOW, TOTALS, PER_SITE = 0, ROW, 2 * ROW, 3 * ROW
FIRST_RIVER = OUTSIDE + PER_SITE
WEIGHT, GAINED, PER_LINK = range(3)


class Openings(NamedTuple):
    """A link joins a constituent to a variable. Those that the outside renews come first."""

    links: Fixed[int]  # 0 if the column is closed
    exchanged: Fixed[int]
    slots: Fixed[NDArray[np.int64]]  # by link
    places: Fixed[NDArray[np.int64]]  # of its constituent in a row, or 0 if it brings nothing
    flushes: Fixed[NDArray[np.bool_]]  # whether it is the first of its variable
    rivers: Fixed[int]
    shares: NDArray[np.float64]  # (layer, river), flattened
    reached: NDArray[np.bool_]  # by layer: whether any river enters
    outside: Table
    loads: Table
    steps_per_hour: int
    spans: NDArray[np.int64]  # by step: the steps in its hour if it is the middle one, or else 0
    pace: NDArray[np.float64]  # (hour, site), flattened: renewals of the fastest layer, unscaled
    numbers: NDArray[np.float64]  # (group, all of its lanes)


@kernel
def after_step(renewals: Lanes) -> tuple[Lanes, Lanes]:
    """The shares that are still there: of the old water, and of what came in during the step."""
    of_new = polynomial(renewals, _SERIES)
    of_old = multiply_add(-renewals, of_new, 1.0)
    fast = renewals > _SLOW
    if any_lane_rarely(fast):
        of_old = where(fast, exp(-at_most(renewals, _FASTEST)), of_old)
        of_new = where(fast, (1.0 - of_old) / renewals, of_new)
    return of_old, of_new


@kernel
def steps_due(given: Openings, own: NDArray[np.float64], step: int) -> Lanes:
    """How many steps of renewal each member takes now."""
    sites, renewals = 1 + given.rivers, lanes(0.0)
    first = (step - 1) // given.steps_per_hour * sites
    for site in unrolled(sites):
        factor = load(own, (OUTSIDE + site * PER_SITE + FACTORS) * lane_count())
        renewals = multiply_add(factor, entry(given.pace, first + site), renewals)
    return where(renewals > _HOURLY, 1.0, float(entry(given.spans, step)))


@kernel
def take_rivers(given: Openings, own: NDArray[np.float64], per_area: Lanes, step: int) -> None:
    """Store what each river brings now: m of water, and mmol m-2. `per_area` is in s m-2."""
    records, size, earlier, shares = given.loads
    first, share = entry(earlier, step) * size, entry(shares, step)
    for river in unrolled(given.rivers):
        at = slice_from(own, (FIRST_RIVER + river * PER_SITE) * lane_count())
        for place in range(ROW):
            before = entry(records, first + river * ROW + place)
            value = before + (entry(records, first + size + river * ROW + place) - before) * share
            amount = load(at, (FACTORS + place) * lane_count()) * per_area * value
            total = (TOTALS + place) * lane_count()
            store(at, (_NOW + place) * lane_count(), amount)
            store(at, total, load(at, total) + amount)


@kernel
def take_outside(outside: Table, own: NDArray[np.float64], k: int, dz: float, now: Moment) -> float:
    """Store what enters a m3 of this layer in one step, before factors. Returns the renewals."""
    records, size, earlier, shares = outside
    first, share = entry(earlier, now.step) * size + k * ROW, entry(shares, now.step)
    rate = entry(records, first)
    renewals = now.days * (rate + (entry(records, first + size) - rate) * share)
    for place in range(0, ROW, lane_count()):
        before = load(records, first + place)
        amount = (before + (load(records, first + size + place) - before) * share) * renewals
        total = _COLUMN_ROW * lane_count() + place
        store(own, _LAYER_ROW * lane_count() + place, amount)
        store(own, total, multiply_add(amount, dz, load(own, total)))
    return float(renewals)


@kernel
def from_rivers(
    given: Openings, own: NDArray[np.float64], place: int, k: int, rivers: int
) -> Lanes:
    """What they bring to a m2 of this layer."""
    total = lanes(-0.0)
    for river in unrolled(rivers):
        brought = load(own, (FIRST_RIVER + river * PER_SITE + _NOW + place) * lane_count())
        total = multiply_add(brought, entry(given.shares, k * rivers + river), total)
    return total


@kernel
def renew_cell(
    water: HostCell,
    given: Openings,
    own: NDArray[np.float64],
    links: tuple[int, int],
    renewals: Lanes,
    k: int,
    rivers: int,
) -> None:
    """Through this range of links, with this many rivers."""
    dz, (of_old, of_new) = water.dz, after_step(renewals)
    per_dz = 1.0 / first_lane(dz) if rivers else 0.0
    of_links = slice_from(own, (FIRST_RIVER + given.rivers * PER_SITE) * lane_count())
    for n in unrolled(links[1] - links[0]):
        link = links[0] + n
        slot, place = entry(given.slots, link), entry(given.places, link)
        old = water[slot]
        new = old * of_old if entry(given.flushes, link) else old
        if place:
            inflow = load(own, (OUTSIDE + _NOW + place) * lane_count()) * entry(own, place)
            if rivers:
                inflow = multiply_add(from_rivers(given, own, place, k, rivers), per_dz, inflow)
            weight = load(of_links, (link * PER_LINK + WEIGHT) * lane_count())
            new = multiply_add(inflow, weight * of_new, new)
        water[slot] = new
        gained = (link * PER_LINK + GAINED) * lane_count()
        store(of_links, gained, multiply_add(new - old, dz, load(of_links, gained)))


@kernel
def begin_outside(own: NDArray[np.float64], steps: Lanes) -> None:
    for place in range(ROW):
        factor = load(own, (OUTSIDE + FACTORS + place) * lane_count())
        store(own, (OUTSIDE + _NOW + place) * lane_count(), factor * steps)
    for place in range(0, ROW, lane_count()):
        store(own, _COLUMN_ROW * lane_count() + place, lanes(0.0))


@kernel
def count_outside(own: NDArray[np.float64]) -> None:
    for place in range(ROW):
        factor = load(own, (OUTSIDE + _NOW + place) * lane_count())
        amount, total = (
            entry(own, _COLUMN_ROW * lane_count() + place),
            (OUTSIDE + TOTALS + place) * lane_count(),
        )
        store(own, total, multiply_add(factor, amount, load(own, total)))


@kernel
def renew(
    layers: Series[HostCell], column: HostColumn, given: Openings, group: int, now: Moment
) -> None:
    """Both, for cells that are packed and have their new thickness. 0 steps change no bit."""
    own, exchanged, rivers = given.numbers[group], given.exchanged, given.rivers
    steps = steps_due(given, own, now.step)
    if any_lane(steps > 0.0):
        begin_outside(own, steps)
        take_rivers(given, own, steps * now.seconds / column.area, now.step)
        for k in range(len(layers)):
            water, sideways = layers[k], lanes(0.0)
            dz = first_lane(water.dz)
            if exchanged:
                factor = load(own, (OUTSIDE + _NOW) * lane_count())
                sideways = factor * take_outside(given.outside, own, k, dz, now)
            if rivers and entry(given.reached, k):
                displaced = from_rivers(given, own, 0, k, rivers) * (1.0 / dz)
                renew_cell(water, given, own, (0, exchanged), sideways + displaced, k, rivers)
                renew_cell(water, given, own, (exchanged, given.links), displaced, k, rivers)
            else:
                renew_cell(water, given, own, (0, exchanged), sideways, k, 0)
        count_outside(own)
