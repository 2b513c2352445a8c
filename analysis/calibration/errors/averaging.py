"""Averaging readings into points: what a model cannot tell apart, and what is needlessly dense."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

MOST_POINTS = 2000  # of a quantity that are fitted, and as many that are withheld


class Interval(NamedTuple):
    """Readings in the same so many hours of the day, on so many days running, are one point."""

    days: int
    hours: int

    def __str__(self) -> str:
        if self.days == 1:
            return f"over {self.hours} hours"
        return f"over {self.days} days" + ", by quarter of the day" * (self.hours < 24)


_INTERVALS = [
    *(Interval(1, hours) for hours in (1, 2, 3, 6)),
    *(Interval(days, 6) for days in (2, 4, 8, 16)),
    *(Interval(days, 24) for days in (16, 32)),
]


def number_points(rows: pd.DataFrame) -> tuple[NDArray[np.int64], list[str]]:
    """Each row's point, by quantity and then by time, and notes on the series that were thinned.

    The rows have variable, withheld, file, station, time, timed, longitude, column and layer.
    """
    point, notes = np.empty(len(rows), np.int64), []
    for (variable, withheld), at in rows.groupby(["variable", "withheld"]).indices.items():
        own, longest = _numbered(rows.iloc[at])
        point[at] = own + at[0] * len(rows)
        if longest != _INTERVALS[0]:
            notes.append(
                f"The densest series of {'withheld' if withheld else 'fitted'} {variable} are "
                f"averaged {longest}, and so is the model: {len(at):,} values make "
                f"{own.max() + 1:,} points."
            )
    return np.unique(point, return_inverse=True)[1], notes


def _numbered(rows: pd.DataFrame) -> tuple[NDArray[np.int64], Interval]:
    """Lengthens the intervals of the series that have more than their share of the points."""
    series = _groups(rows["file"], rows["column"])
    place = _groups(series, rows["layer"], rows["timed"])
    station = _groups(rows["station"])
    # Local solar time, so that the quarters of a day are its night, morning, afternoon and evening.
    east = rows["longitude"].groupby(series).transform("first").fillna(0).to_numpy()
    hour = rows["time"].to_numpy("datetime64[h]").astype(np.int64) + np.rint(east / 15).astype(int)
    rung = np.zeros(series.max() + 1, int)
    while True:
        days, hours = np.array(_INTERVALS)[rung[series]].T
        point = _groups(hour // (24 * days), hour % 24 // hours, station * (days == 1), place)
        counts = np.bincount(series[np.unique(point, return_index=True)[1]])
        dense = (counts > MOST_POINTS / len(counts)) & (rung < len(_INTERVALS) - 1)
        if counts.sum() <= MOST_POINTS or not dense.any():
            return point, _INTERVALS[rung.max()]
        rung += dense & (counts >= counts[dense].max() / 2)


def _groups(*keys: pd.Series | NDArray[np.int64]) -> NDArray[np.int64]:
    table = pd.DataFrame({n: np.asarray(key) for n, key in enumerate(keys)})
    return np.asarray(table.groupby(list(table), dropna=False).ngroup().to_numpy())


def point_table(rows: pd.DataFrame) -> pd.DataFrame:
    """A point is censored if all its values are. Among others, each counts as half its limit."""
    censored = rows.groupby("point")["censored"].transform("all")
    halved = rows["value"].mask(rows["censored"] & ~censored, rows["value"] / 2)
    groups = rows.assign(value=halved, censored=censored).groupby("point")
    names = "variable time timed depth level station latitude longitude column value censored"
    how = dict.fromkeys([*names.split(), "withheld", "file", "line"], "first")
    table = groups.agg(how | dict.fromkeys(("time", "depth", "value"), "mean") | {"line": "min"})
    for name in ("station", "level"):
        table[name] = table[name].where(groups[name].nunique() == 1, "")
    table = table.assign(time=table["time"].dt.round("s"), count=groups.size())
    return table.reset_index(drop=True)
