"""Where in a model's field each observation lies: weights on records, layers and columns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree

from ...model.interface import Reason
from ..core.columns import column_axes
from .screening import Screening

EARTH_RADIUS = 6371.0  # km
DEPTH_MARGIN = 0.1  # share of the column's depth by which an observation may lie below its bed
ZONES = ("upper", "middle", "lower")  # thirds of the water column
_SAME_PLACE = 2  # decimals of a degree, about 1 km


@dataclass(frozen=True)
class Match:
    """A point is the mean of the observations in one interval between records, layer and place."""

    points: pd.DataFrame
    """time, depth, zone, distance, count, observed, and the lines of its observations."""
    weights: sparse.csr_array
    """(point, output), where outputs are the field's (time, k, j, i) in C order."""
    point_of: pd.Series
    """For each observation matched, its point."""


class WaterColumns:
    """A store's water columns: their positions, and their layers at each record."""

    def __init__(self, dataset: xr.Dataset) -> None:
        self.across = column_axes(dataset["dz"])
        self.dz = dataset["dz"].transpose("time", "k", *self.across)
        self.times = self.dz["time"].values.astype("datetime64[us]")
        top = self.dz.isel(time=0, k=0)
        self.columns, self.layers = top.size, self.dz.sizes["k"]
        self.water = np.flatnonzero(top.values.ravel() > 0)
        north, east = (
            dataset[name].broadcast_like(top).transpose(*self.across).values.ravel()[self.water]
            if name in dataset
            else np.full(len(self.water), np.nan)
            for name in ("latitude", "longitude")
        )
        self.positions = _on_sphere(north, east)
        self.located = bool(np.isfinite(self.positions).all())

    def nearest(self, values: pd.DataFrame) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
        """Each observation's water column and distance (km); NaN if a position is unknown."""
        wanted = _on_sphere(values["latitude"].to_numpy(), values["longitude"].to_numpy())
        column, distance = np.full(len(values), self.water[0]), np.full(len(values), np.nan)
        if self.located and (known := np.isfinite(wanted).all(axis=1)).any():
            chord, found = KDTree(self.positions).query(wanted[known])
            column[known] = self.water[found]
            distance[known] = 2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / 2, 1))
        return column, distance

    def thickness(
        self, records: NDArray[np.intp], columns: NDArray[np.intp]
    ) -> NDArray[np.float64]:
        """(..., k) in m at these records and columns; 0 below the bed."""
        used, which = np.unique(columns, return_inverse=True)
        dz = self.dz
        if self.across:
            places = np.unravel_index(used, dz.shape[2:])
            dz = dz.isel(
                {n: xr.Variable("column", p) for n, p in zip(self.across, places, strict=True)}
            )
        values = np.nan_to_num(dz.values).reshape(len(self.times), self.layers, len(used))
        return np.asarray(values[records, :, which])


def _on_sphere(north: NDArray[np.float64], east: NDArray[np.float64]) -> NDArray[np.float64]:
    north, east = np.radians(north), np.radians(east)
    ring = np.cos(north)
    return np.column_stack([ring * np.cos(east), ring * np.sin(east), np.sin(north)])


def match(
    screening: Screening, geometry: WaterColumns, interval_mean: bool, max_distance: float
) -> Match:
    """Match one variable's observations. Those that cannot be get their reason in `screening`."""
    values, times = screening.values, geometry.times
    when = values["time"].to_numpy("datetime64[us]")
    period = " to ".join(np.datetime_as_string(times[[0, -1]], "m")).replace("T", " ")
    outside = (when < times[0]) | (when > times[-1])
    screening.drop(outside, Reason.OUTSIDE_PERIOD, f"the records run from {period} UTC")

    column, distance = geometry.nearest(values)
    # With no position anywhere, the observations are taken to be of a lone column.
    if len(geometry.water) > 1 or np.isfinite(distance).any():
        screening.drop(np.isnan(distance), Reason.NO_POSITION)
    screening.drop(distance > max_distance, Reason.TOO_FAR, [f"{km:.1f} km" for km in distance])

    after = np.minimum(np.searchsorted(times, when), len(times) - 1)
    records = np.stack([np.maximum(after - 1, 0), after])
    span = np.maximum(times[after] - times[records[0]], np.timedelta64(1, "us"))
    early = np.clip((times[after] - when) / span, 0, 1) * (not interval_mean)
    in_time = np.stack([early, 1 - early])

    dz = geometry.thickness(records, column)  # (record, observation, k)
    level, depth = values["level"].to_numpy(), values["depth"].to_numpy()
    now = (in_time[..., None] * dz).sum(axis=0)
    bed = now.sum(axis=1)
    too_deep = depth > bed * (1 + DEPTH_MARGIN)
    screening.drop(
        too_deep, Reason.TOO_DEEP, [f"the column is {metres:.1f} m deep" for metres in bed]
    )
    depth = np.where(np.isnan(depth), np.where(level == "bottom", bed, 0.0), depth)
    layers, in_depth = _between_centres(now, depth)

    rows = values.assign(
        depth=depth,
        distance=distance,
        share=np.minimum(depth / bed, 1),
        record=after,
        column=column,
        layer=np.where(in_depth[0] >= 0.5, layers[0], layers[1]),
    )[screening.kept]
    place = [rows[name].round(_SAME_PLACE).fillna(0) for name in ("latitude", "longitude")]
    groups = rows.groupby(["record", "column", "layer", *place])
    point_of, kept = groups.ngroup(), screening.kept.to_numpy()
    outputs = (records[:, None] * geometry.layers + layers) * geometry.columns + column
    shares = (in_time[:, None] * in_depth)[..., kept] / groups["line"].transform("size").to_numpy()
    at = np.broadcast_to(point_of.to_numpy(), shares.shape)
    weights = sparse.csr_array(
        (shares.ravel(), (at.ravel(), outputs[..., kept].ravel())),
        shape=(groups.ngroups, geometry.dz.size),
    )
    weights.eliminate_zeros()  # or a missing value of no weight would spoil the sum
    return Match(_points(rows, point_of), weights, point_of)


def _between_centres(
    dz: NDArray[np.float64], depth: NDArray[np.float64]
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """The layers above and below each depth, and their weights; the end layers reach outward."""
    centres, wet = dz.cumsum(axis=1) - dz / 2, dz > 0
    passed = ((centres <= depth[:, None]) & wet).sum(axis=1)
    layers = np.clip([passed - 1, passed], 0, np.maximum(wet.sum(axis=1) - 1, 0))
    upper, lower = centres[np.arange(len(dz)), layers]
    down = np.divide(depth - upper, lower - upper, out=np.zeros(len(dz)), where=lower > upper)
    return layers, np.stack([1 - down, down])


def _points(rows: pd.DataFrame, point_of: pd.Series) -> pd.DataFrame:
    points = rows.groupby(point_of).agg(
        time=("time", "mean"),
        depth=("depth", "mean"),
        zone=("share", "mean"),
        distance=("distance", "mean"),
        count=("line", "size"),
        observed=("value", "mean"),
        lines=("line", tuple),
    )
    third = np.minimum(points["zone"].to_numpy() * len(ZONES), len(ZONES) - 1).astype(int)
    return points.assign(zone=np.array(ZONES)[third])


def through_time(weights: sparse.csr_array, geometry: WaterColumns) -> sparse.csr_array:
    """(record, output): the mean over these points' layers and columns, at every record."""
    by_record = np.asarray(weights.mean(axis=0)).reshape(len(geometry.times), -1)
    place = sparse.csr_array(by_record.sum(axis=0, keepdims=True))
    return sparse.csr_array(sparse.kron(sparse.eye_array(len(geometry.times)), place, "csr"))
