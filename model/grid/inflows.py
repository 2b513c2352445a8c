"""What rivers and boundary cells do to the water, as it is compiled."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..case.sites import NUTRIENTS
from ..declaration.host import (
    HostCell,
    HostColumn,
    Load,
    Moment,
    has_rivers,
    loaded_thickness,
    thickness_before,
)
from ..declaration.model import Model
from ..lanes import Lanes, Mask, Series, at_least, at_most, entry, kernel, where

_COUNT = len(NUTRIENTS)
FROM_RIVERS, ENTERED, LEFT = range(3)
"""The cell records of a site's totals, which sum concentration times m of water."""


class SiteIndex(NamedTuple):
    """The sites, rivers or boundary cells, in each position. Each has one entry there."""

    first: NDArray[np.int64]  # (position + 1,): where its entries begin
    site: NDArray[np.int64]  # (entry,), in the order of the file
    lanes: NDArray[np.float64]  # (entry, lane or 1): 1 where the site's column is
    factors: NDArray[np.float64]  # (group, site, nutrient, lane): to the model's unit


@kernel
def add_load(total: Load, arriving: Load, here: Mask, now: Moment) -> None:
    for x in range(_COUNT):
        total[x] += where(here, arriving[x], 0.0)


@kernel
def clear_load(total: Load) -> None:
    for x in range(_COUNT):
        total[x] = 0.0


@kernel
def scale_load(
    arriving: Load, loads: NDArray[np.float64], factors: NDArray[np.float64], per_volume: float
) -> None:
    for x in range(_COUNT):
        arriving[x] = loads[x] * entry(factors, x) * per_volume


@kernel
def count_load(
    water: HostCell, totals: Series[HostCell], slots: NDArray[np.int64], now: Moment
) -> None:
    for x in range(_COUNT):
        if slots[x] >= 0:
            totals[FROM_RIVERS][slots[x]] += water.river[x] * now.seconds * thickness_before(water)


@kernel
def displace(
    water: HostCell, totals: Series[HostCell], slots: NDArray[np.int64], metres: Lanes, now: Moment
) -> None:
    """Dilute a packed cell with so much river water, once the river's load is in it.

    Transport then brings that water in at the cell's own concentrations, which restores just what
    is taken here. So the cell gains the water and the load, and nothing else.
    """
    held = loaded_thickness(water, now)
    kept = held / (held + metres)
    for n in range(len(slots)):
        slot = entry(slots, n)
        water[slot] *= kept
        totals[ENTERED][slot] -= water[slot] * metres


@kernel
def supply_nothing(
    layers: Series[HostCell], column: HostColumn, slots: NDArray[np.int64], now: Moment
) -> None:
    pass


def build_supply(model: Model) -> Callable[..., None]:
    """A kernel that adds a step's loads of the nutrients that the model has `supplied`."""
    supplied = model.supplied
    if not supplied:
        return supply_nothing

    @kernel
    def supply(
        layers: Series[HostCell], column: HostColumn, slots: NDArray[np.int64], now: Moment
    ) -> None:
        if has_rivers(column, now):
            for k in range(len(layers)):
                water = layers[k]
                for x in supplied:
                    water[slots[x]] += water.river[x] * now.seconds

    return supply


@kernel
def impose(
    layers: Series[HostCell],
    totals: Series[HostCell],
    slots: NDArray[np.int64],
    given: NDArray[np.float64],
    factors: NDArray[np.float64],
    here: Mask,
) -> None:
    """Overwrite a boundary cell's variables. One that takes several nutrients gets their sum."""
    for x in range(_COUNT):
        if slots[x] >= 0:
            amount, first = given[x] * entry(factors, x), True
            for other in range(_COUNT):
                if other != x and slots[other] == slots[x]:
                    amount, first = (
                        amount + given[other] * entry(factors, other),
                        first and x < other,
                    )
            for k in range(len(layers) if first else 0):
                water = layers[k]
                value = where(here, amount, water[slots[x]])
                gain = (value - water[slots[x]]) * water.dz
                totals[ENTERED][slots[x]] += at_least(gain, 0.0)
                totals[LEFT][slots[x]] -= at_most(gain, 0.0)
                water[slots[x]] = value
