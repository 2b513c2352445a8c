"""The baseline that a model must beat: the fitted observations' mean by month and depth."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

BIN = 3.0  # m
_FEWEST_BINS = 5  # shallower water gets thinner bins
_OTHER_PLACE = 1.5  # counts as further than the next month or bin, and nearer than two


def depths(points: pd.DataFrame) -> pd.Series:
    """In m. A point known only as surface or bottom goes to 0, or to the greatest depth seen."""
    deepest = points["depth"].max() if points["depth"].max() > 0 else BIN * _FEWEST_BINS
    return points["depth"].fillna((points["level"] == "bottom") * deepest)


def depth_bins(points: pd.DataFrame) -> pd.Series:
    """A place's points that are marked as bottom share a bin, whatever the tide."""
    depth, at_bed = depths(points), points["level"] == "bottom"
    depth = depth.mask(at_bed, depth.groupby([places(points), at_bed]).transform("median"))
    return depth // (min(BIN, depth.max() / _FEWEST_BINS) or BIN)


def places(points: pd.DataFrame) -> pd.Series:
    """A number for each station or, where there is no name, each position to about 1 km."""
    named = points["station"].fillna("")
    where = points[["latitude", "longitude"]].round(2).where(named == "").assign(station=named)
    return where.groupby(list(where), dropna=False, sort=False).ngroup()


def climatology(points: pd.DataFrame, values: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each point of one quantity, the mean of the fitted `values` of its month, bin and place.

    Where there are none, the nearest serve. A fitted point is not predicted from its own month of
    its own year (or its own day, if only one month was fitted), and is NaN if nothing else is left.
    """
    time = points["time"].dt
    fitted = ~points["withheld"].to_numpy() & np.isfinite(values)
    spell = 12 * time.year + time.month
    if spell[fitted].nunique() < 2:
        spell = 31 * spell + time.day
    keys = [time.month, depth_bins(points), places(points), spell.where(fitted, -1)]
    cells, cell_of = np.unique(np.column_stack(keys), axis=0, return_inverse=True)
    counts = np.bincount(cell_of, fitted)
    sums, known = np.bincount(cell_of, np.where(fitted, values, 0))[counts > 0], cells[counts > 0].T
    counts, means = counts[counts > 0], np.full(len(cells), np.nan)
    for n, (month, layer, place, own) in enumerate(cells):
        months = np.abs(known[0] - month)
        gap = np.minimum(months, 12 - months) + np.abs(known[1] - layer)
        gap = np.where(known[3] == own, np.inf, gap + _OTHER_PLACE * (known[2] != place))
        if np.isfinite(least := gap.min(initial=np.inf)):
            means[n] = sums[gap == least].sum() / counts[gap == least].sum()
    return np.asarray(means[cell_of])
