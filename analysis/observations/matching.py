"""Observations as points in a stored field: weights on its records, layers and columns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy import sparse

from ...ensemble.interface import WaterColumns, place
from ..core.columns import column_axes
from .screening import Screening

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


class StoredColumns:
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
        self.columns_of_water = WaterColumns(self.times, north, east, self._thickness)

    def _thickness(
        self, records: NDArray[np.int64], columns: NDArray[np.int64]
    ) -> NDArray[np.float64]:
        used, which = np.unique(self.water[columns], return_inverse=True)
        dz = self.dz
        if self.across:
            places = np.unravel_index(used, dz.shape[2:])
            dz = dz.isel(
                {n: xr.Variable("column", p) for n, p in zip(self.across, places, strict=True)}
            )
        values = np.nan_to_num(dz.values).reshape(len(self.times), self.layers, len(used))
        return np.asarray(values[records, :, which])


def match(
    screening: Screening, geometry: StoredColumns, interval_mean: bool, max_distance: float
) -> Match:
    """Match one variable's observations. Those that cannot be get their reason in `screening`."""
    found = place(screening.values, geometry.columns_of_water, interval_mean, max_distance)
    for refusal in found.refused:
        screening.drop(*refusal)
    names = ("depth", "distance", "share", "interval", "column", "layer")
    rows = screening.values.assign(**{name: getattr(found, name) for name in names})[screening.kept]
    position = [rows[name].round(_SAME_PLACE).fillna(0) for name in ("latitude", "longitude")]
    groups = rows.groupby(["interval", "column", "layer", *position])
    point_of, counts = groups.ngroup(), groups["line"].transform("size").to_numpy()
    row, record, column, layer, weight = found.terms(np.flatnonzero(screening.kept))
    outputs = (record * geometry.layers + layer) * geometry.columns + geometry.water[column]
    weights = sparse.csr_array(
        (weight / counts[row], (point_of.to_numpy()[row], outputs)),
        shape=(groups.ngroups, geometry.dz.size),
    )
    return Match(_points(rows, point_of), weights, point_of)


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


def through_time(weights: sparse.csr_array, geometry: StoredColumns) -> sparse.csr_array:
    """(record, output): the mean over these points' layers and columns, at every record."""
    by_record = np.asarray(weights.mean(axis=0)).reshape(len(geometry.times), -1)
    place = sparse.csr_array(by_record.sum(axis=0, keepdims=True))
    return sparse.csr_array(sparse.kron(sparse.eye_array(len(geometry.times)), place, "csr"))
