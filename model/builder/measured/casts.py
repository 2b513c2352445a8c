"""From single readings to casts, and from casts to a value in every layer."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..dataset import Use

Floats = NDArray[np.float64]
LONG_GAP = 45  # days; monthly casts leave none
MARGIN = 0.5  # m from the surface or the bed, of a sample that is only said to be there
_HOUR = pd.Timedelta(hours=1)
_LONGEST_CAST = 3 * _HOUR
_SHORTEST_PROFILE = 0.5  # m
_BEYOND_TIDES = 3.0  # m between samples that are hours apart


def days(times: pd.Index) -> Floats:
    return np.asarray((times - pd.Timestamp(1970, 1, 1)) / pd.Timedelta(days=1), float)


def use(part: str, quantity: str, rows: pd.DataFrame) -> Use:
    first, last = rows.time.min().to_pydatetime(), rows.time.max().to_pydatetime()
    return Use(part, quantity, first, last, len(rows))


def with_depths(samples: pd.DataFrame, depth: float) -> pd.DataFrame:
    """With a depth for each sample that is only marked as surface or bottom."""
    margin = min(MARGIN, depth / 4)
    marked = np.where(samples.level == "bottom", depth - margin, margin)
    return samples.assign(depth=samples.depth.where(samples.depth.notna(), marked))


def cast_times(times: pd.Series) -> pd.Series:
    """For each reading, the mean time of its cast. A moored instrument makes one every hour."""
    visit, moored = _visits(times)
    cast = times.groupby([visit, times.dt.floor("h").where(moored, times.min())])
    return cast.transform("mean").dt.round("min")


def _visits(times: pd.Series) -> tuple[pd.Series, pd.Series]:
    """A number for each run of readings, and whether it is too long to be a cast."""
    visit = (times.sort_values().diff() > _HOUR).cumsum().reindex(times.index)
    runs = times.groupby(visit)
    return visit, runs.transform("max") - runs.transform("min") > _LONGEST_CAST


def has_profiles(rows: pd.DataFrame) -> bool:
    """Whether depths differ within a cast, and not just as the tide moves over a sonde."""
    visit, moored = _visits(rows.time)
    at_once = rows.depth.groupby(
        [visit, rows.time.dt.floor("15min").where(moored, rows.time.min())]
    )
    daily = rows.depth[~moored].groupby(rows.time.dt.floor("D"))
    spans = (at_once, _SHORTEST_PROFILE), (daily, _BEYOND_TIDES)
    return any((depths.max() - depths.min() >= least).any() for depths, least in spans)


def profiles(rows: pd.DataFrame, centres: Floats) -> pd.DataFrame:
    """One quantity by cast and layer: linear in depth, and NaN where a cast stops short."""
    cast = cast_times(rows.time).rename("time")
    if not has_profiles(rows):
        means = rows.value.groupby(cast).mean()
        return pd.DataFrame(np.tile(means.to_numpy()[:, None], len(centres)), means.index)
    means = rows.value.groupby([cast, rows.depth.round(1)]).mean().reset_index()
    ends = means.groupby("time").depth.agg(["min", "max"])
    top, base = ends[["min"]].to_numpy(), ends[["max"]].to_numpy()
    # All casts are interpolated at once, laid end to end.
    offset = np.arange(len(ends)) * (base.max() + 1)
    along = offset[ends.index.get_indexer(means.time)] + means.depth
    within = np.clip(centres, top, base)
    values = np.interp(offset[:, None] + within, along, means.value)
    beyond, near = np.abs(within - centres), reach(centres)
    known = beyond <= beyond.min(axis=1, keepdims=True) + 1e-9
    known |= (centres < top) & (top <= max(top.min(), centres[0]) + near)
    known |= (centres > base) & (base >= min(base.max(), centres[-1]) - near)
    return pd.DataFrame(np.where(known, values, np.nan), ends.index)


def reach(centres: Floats) -> float:
    """In m: a cast that ends so near to where the longest does counts as whole."""
    return max(1.0, 0.1 * float(centres[-1]))


def completed(casts: pd.DataFrame) -> pd.DataFrame:
    """With the layers that a cast missed.

    They are linear in time between the casts that reached them. If those are far apart, they follow
    the nearest layer instead, at the difference that those casts show.
    """
    values, day = casts.to_numpy().copy(), days(casts.index)
    known = np.isfinite(values)
    best = int(known.sum(axis=0).argmax())
    done: list[int] = []
    for k in sorted(np.flatnonzero(known.any(axis=0)), key=lambda k: abs(k - best)):
        at, own = day[known[:, k]], values[known[:, k], k]
        values[:, k] = np.interp(day, at, own)
        gap = np.diff(at, prepend=-np.inf, append=np.inf)[at.searchsorted(day)]
        far = ~known[:, k] & (gap > 1.5 * LONG_GAP)
        if done:
            beside = values[:, min(done, key=lambda other: abs(other - k))]
            values[far, k] = (beside + np.interp(day, at, own - beside[known[:, k]]))[far]
        else:  # no layer is whole yet, so take the nearest that each cast has
            nearest = np.where(known, np.abs(np.arange(known.shape[1]) - k), np.inf).argmin(axis=1)
            for other in np.unique(nearest[far]):
                both, rows = known[:, k] & known[:, other], far & (nearest == other)
                if both.any():
                    step = np.interp(day, day[both], (values[:, k] - values[:, other])[both])
                    values[rows, k] = (values[:, other] + step)[rows]
        done.append(int(k))
    layers, done = np.arange(values.shape[1]), sorted(done)
    weights = np.array([np.interp(layers, done, row) for row in np.eye(len(done))])
    return pd.DataFrame(values[:, done] @ weights, casts.index)  # with those that no cast reached
