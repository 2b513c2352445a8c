"""Where in a model each observation lies: its water column, and weights on times and layers.

This is the one rule for both a store's fields and the values taken inside a run.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray
from scipy import sparse

from ...model.interface import Indices, Reason, Values

EARTH_RADIUS = 6371.0  # km
DEPTH_MARGIN = 0.1  # share of the column's depth by which an observation may lie below its bed
NEAR_BED = 2.0  # m above a station's own bed, and
_NEAR_BED_SHARE = 0.25  # no more than this share of its depth
_HALF_HOURS = np.arange(-705, 720, 30).astype("timedelta64[m]")  # their middles, about a day's noon

Times = NDArray[np.datetime64]


class WaterColumns(NamedTuple):
    """What observations are placed in."""

    times: Times
    """Those at which there are values, rising."""
    latitude: Values
    """Of each water column; NaN if unknown."""
    longitude: Values
    thickness: Callable[[Indices, Indices], Values]
    """(..., k) in m at these times and water columns, by their positions; 0 below the bed."""


@dataclass(frozen=True)
class Placement:
    """Arrays along the observations. A row that is `refused` has no meaningful place."""

    refused: list[tuple[NDArray[np.bool_], Reason, Any]]
    """Which rows, why, and the detail, in order of precedence."""
    column: Indices
    distance: Values  # km; NaN if a position is unknown
    depth: Values  # m; the surface's or the bed's if it has none of its own
    share: Values  # of the way down the model's column
    interval: Indices  # the first of the times that is not before it
    in_time: sparse.csr_array  # (observation, time)
    layers: Indices  # (2, observation): above and below
    in_depth: Values  # their weights

    @property
    def layer(self) -> Indices:
        """The nearer."""
        return np.where(self.in_depth[0] >= 0.5, self.layers[0], self.layers[1])

    def terms(self, rows: Indices) -> tuple[Indices, Indices, Indices, Indices, Values]:
        """Of these rows: the position among them, time, column, layer and weight; none is 0."""
        found = self.in_time[rows].tocoo()
        which, time = (index.astype(np.int64) for index in found.coords)
        weights = found.data * self.in_depth[:, rows[which]]
        side, n = weights.nonzero()
        row = rows[which[n]]
        return which[n], time[n], self.column[row], self.layers[side, row], weights[side, n]


def place(
    rows: pd.DataFrame, water: WaterColumns, interval_mean: bool, max_distance: float
) -> Placement:
    """`rows` have time, timed, depth, level, water_depth, latitude and longitude.

    With `interval_mean`, a value is the mean since the time before it.
    """
    times, when = water.times.astype("datetime64[us]"), rows["time"].to_numpy("datetime64[us]")
    period = " to ".join(np.datetime_as_string(times[[0, -1]], "m")).replace("T", " ")
    outside = ~((when >= times[0]) & (when <= times[-1]))
    when = np.where(outside, times[0], when)
    column, distance = _nearest(rows, water)
    lost = np.isnan(distance) & (len(water.latitude) > 1)  # a lone column takes those with none

    around, weights = _between_times(times, when, interval_mean)
    dz = (weights[..., None] * water.thickness(around, column)).sum(axis=0)
    bed, depth, bottom = dz.sum(axis=1), rows["depth"].to_numpy(float), _at_the_bed(rows)
    in_model = np.where(bottom, bed, np.nan_to_num(depth))
    too_deep = in_model > bed * (1 + DEPTH_MARGIN)
    return Placement(
        [
            (outside, Reason.OUTSIDE_PERIOD, f"the records run from {period} UTC"),
            (lost, Reason.NO_POSITION, ""),
            (distance > max_distance, Reason.TOO_FAR, [f"{km:.1f} km" for km in distance]),
            (too_deep, Reason.TOO_DEEP, [f"the column is {metres:.1f} m deep" for metres in bed]),
        ],
        column,
        distance,
        np.where(np.isnan(depth), in_model, depth),
        np.minimum(in_model / bed, 1),
        around[1],
        _time_weights(times, when, rows["timed"].to_numpy(bool), interval_mean),
        *_between_centres(dz, in_model),
    )


def _at_the_bed(rows: pd.DataFrame) -> NDArray[np.bool_]:
    """Water by the bed is like the model's water by the bed, however deep either is."""
    level, water = rows["level"].to_numpy(), rows["water_depth"].to_numpy(float)
    height = water - rows["depth"].to_numpy(float)
    near = height <= np.minimum(NEAR_BED, _NEAR_BED_SHARE * water)
    credible = height >= -np.maximum(NEAR_BED, DEPTH_MARGIN * water)
    return np.asarray((level == "bottom") | (near & credible & (level != "surface")))


def _nearest(rows: pd.DataFrame, water: WaterColumns) -> tuple[Indices, Values]:
    wanted = _on_sphere(rows["latitude"].to_numpy(float), rows["longitude"].to_numpy(float))
    positions = _on_sphere(water.latitude, water.longitude)
    column, distance = np.zeros(len(rows), np.int64), np.full(len(rows), np.nan)
    if np.isfinite(positions).all() and (known := np.isfinite(wanted).all(axis=1)).any():
        chord, column[known] = scipy.spatial.KDTree(positions).query(wanted[known])
        distance[known] = 2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / 2, 1))
    return column, distance


def _on_sphere(north: Values, east: Values) -> Values:
    north, east = np.radians(north), np.radians(east)
    ring = np.cos(north)
    return np.column_stack([ring * np.cos(east), ring * np.sin(east), np.sin(north)])


def _between_times(times: Times, when: Times, interval_mean: bool) -> tuple[Indices, Values]:
    """The times before and after each, and their weights."""
    after = np.minimum(np.searchsorted(times, when), len(times) - 1)
    around = np.stack([np.maximum(after - 1, 0), after])
    span = np.maximum(times[after] - times[around[0]], np.timedelta64(1, "us"))
    early = np.clip((times[after] - when) / span, 0, 1) * (not interval_mean)
    return around, np.stack([early, 1 - early])


def _time_weights(
    times: Times, when: Times, timed: NDArray[np.bool_], interval_mean: bool
) -> sparse.csr_array:
    """An observation with only a date takes the mean over as much of its day as there is."""
    noons, day = np.unique(when[~timed], return_inverse=True)
    through = noons[:, None] + _HALF_HOURS
    within = (through >= times[0]) & (through <= times[-1])
    within[~within.any(axis=1), len(_HALF_HOURS) // 2] = True  # a run of a few minutes
    count = int(timed.sum())
    owner = np.concatenate([np.arange(count), count + within.nonzero()[0]])
    around, weights = _between_times(times, np.append(when[timed], through[within]), interval_mean)
    distinct = sparse.csr_array(
        (weights.ravel(), (np.tile(owner, 2), around.ravel())), (count + len(noons), len(times))
    )
    distinct.data /= np.bincount(owner).repeat(np.diff(distinct.indptr))
    source = np.empty(len(when), np.int64)
    source[timed], source[~timed] = np.arange(count), count + day
    return distinct[source]


def _between_centres(dz: Values, depth: Values) -> tuple[Indices, Values]:
    """The layers above and below each depth, and their weights; the end layers reach outward."""
    centres, wet = dz.cumsum(axis=1) - dz / 2, dz > 0
    passed = ((centres <= depth[:, None]) & wet).sum(axis=1)
    layers = np.clip([passed - 1, passed], 0, np.maximum(wet.sum(axis=1) - 1, 0))
    upper, lower = centres[np.arange(len(dz)), layers]
    down = np.divide(depth - upper, lower - upper, out=np.zeros(len(dz)), where=lower > upper)
    return layers, np.stack([1 - down, down])
