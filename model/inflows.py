"""What rivers and boundary cells do to the water, as it is compiled."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .case.sites import NUTRIENTS
from .host import HostCell, Load, Moment
from .lanes import Mask, Series, at_least, at_most, entry, kernel, where
from .transport import thickness_before

_COUNT = len(NUTRIENTS)
FROM_RIVERS, ENTERED, LEFT = range(3)
"""The cell records of a column's ledger, which sum concentration times m of water."""


class Reach(NamedTuple):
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
    water: HostCell, ledger: Series[HostCell], slots: NDArray[np.int64], now: Moment
) -> None:
    for x in range(_COUNT):
        if slots[x] >= 0:
            ledger[FROM_RIVERS][slots[x]] += water.river[x] * now.seconds * thickness_before(water)


@kernel
def impose(
    layers: Series[HostCell],
    ledger: Series[HostCell],
    slots: NDArray[np.int64],
    given: NDArray[np.float64],
    factors: NDArray[np.float64],
    here: Mask,
) -> None:
    """Overwrite a boundary cell's variables."""
    for x in range(_COUNT):
        if slots[x] >= 0:
            for k in range(len(layers)):
                water = layers[k]
                value = where(here, given[x] * entry(factors, x), water[slots[x]])
                gain = (value - water[slots[x]]) * water.dz
                ledger[ENTERED][slots[x]] += at_least(gain, 0.0)
                ledger[LEFT][slots[x]] -= at_most(gain, 0.0)
                water[slots[x]] = value
