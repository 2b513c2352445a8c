"""Observations in the models' units, and the reasons for leaving values out."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

import numpy as np
import pandas as pd

from .quantities import QUANTITIES

MAX_DISTANCE = 50.0  # km


class Reason(StrEnum):
    """Why a value is not scored. A value gets the first reason that applies."""

    UNKNOWN_VARIABLE = "not a quantity of the models"
    FRACTION = "another fraction of the sample"
    NOT_A_SAMPLE = "not a sample of the water"
    MISSING = "missing"
    FLAG = "quality flag"
    ABOVE_RANGE = "above the method's range"
    UNREADABLE = "unknown unit or not a number"
    IMPOSSIBLE = "impossible value"
    NO_TIME = "no time"
    CLOCK_CHANGE = "in a change of the clocks"
    NO_DEPTH = "no depth"
    ABOVE_SURFACE = "above the surface"
    REPEATED = "given again in another form"
    BELOW_DETECTION = "below detection"
    NOT_CHOSEN = "not a quantity to fit"
    SPIN_UP = "in the spin-up"
    NOT_MODELLED = "not in this model"
    NOT_STORED = "variable not stored"
    NO_MEMBER = "no member is done"
    OUTSIDE_PERIOD = "outside the period"
    NO_POSITION = "no position"
    TOO_FAR = "too far"
    TOO_DEEP = "too deep"
    NO_MODEL_VALUE = "no model value"


@dataclass(frozen=True, eq=False)
class Observations:
    """The files at `paths`, which have `rows` rows in all.

    Each value is a row of `values`, `supporting` or `left_out`.

    values           the models' common quantities: file, line, source (the file's name for it),
                     text (as written), variable, station, time (UTC), timed (whether the time of
                     day is known), depth (m), level (surface or bottom, if the file marks it so),
                     water_depth (m), latitude, longitude and value (in the common unit)
    supporting       the same columns for temperature, salinity, O2_saturation, secchi, Kd, DON,
                     DOP, PN, PP and TSS
    below_detection  those left out for that reason alone, with `limit` (NaN if the file does not
                     give it) in place of `value`
    left_out         line, source, text, variable, reason, detail and file
    notes            every assumption made in reading

    >>> oxygen = read_observations("cruise.csv").values.query("variable == 'O2'")
    """

    paths: tuple[Path, ...]
    values: pd.DataFrame
    supporting: pd.DataFrame
    below_detection: pd.DataFrame
    left_out: pd.DataFrame
    rows: int
    notes: list[str]
    line_word: str = "line"
    """What `line` counts. In netCDF the element, from 1 in C order; in a DataFrame the row."""
    max_distance: float = MAX_DISTANCE

    @property
    def path(self) -> Path:
        """The first file."""
        return self.paths[0]

    @property
    def name(self) -> str:
        """The files' names, or their number."""
        names = [path.name for path in self.paths]
        return " and ".join(names) if len(names) < 3 else f"{len(names)} files"

    def summary(self) -> pd.DataFrame:
        """For each variable: its unit, the number of values, and their range, times and depths."""
        parts = [
            table.groupby("variable", sort=False).agg(
                values=("value", "size"),
                lowest=("value", "min"),
                median=("value", "median"),
                highest=("value", "max"),
                first=("time", "min"),
                last=("time", "max"),
                shallowest=("depth", "min"),
                deepest=("depth", "max"),
            )
            for table in (self.values, self.supporting)
        ]
        found = pd.concat([part for part in parts if len(part)] or parts[:1])
        return found.assign(unit=[QUANTITIES[name].unit for name in found.index])

    def left_out_summary(self) -> pd.DataFrame:
        """For each file, source and reason: how many values, their first lines, and details."""
        groups = self.left_out.groupby(["file", "source", "reason"], sort=False)
        return groups.agg(
            values=("line", "size"),
            lines=("line", lambda lines: line_ranges(lines, 4)),
            detail=("detail", lambda details: "; ".join([*filter(None, details.unique())][:3])),
        ).reset_index()


def line_ranges(lines: Iterable[int], most: int | None = None) -> str:
    """2-5, 9; beyond `most` ranges, a count of the remaining lines."""
    numbers = np.unique(np.fromiter(lines, int))
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1) if len(numbers) else []
    shown = runs[:most]
    text = ", ".join(f"{r[0]}\N{EN DASH}{r[-1]}" if len(r) > 1 else str(r[0]) for r in shown)
    more = len(numbers) - sum(map(len, shown))
    return f"{text} and {more:,} more" if more else text
