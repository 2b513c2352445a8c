"""What every reader of weather gives. Times are seconds since 1970, in UTC."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ...case.clock import DAY

HOUR = 3600
SLOT = 600  # s; all series are merged at this interval
Array = NDArray[np.float64]
Position = tuple[float, float]  # degrees north and east
_ALWAYS_BRIDGED = 3 * HOUR
_ROUGHNESS = 2e-4  # m, of open water


def seconds(times: Any) -> Array:
    return np.asarray(
        (np.asarray(times, "M8[ms]") - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    )


def as_dates(times: ArrayLike) -> NDArray[np.datetime64]:
    return np.asarray(times).astype(np.int64).astype("M8[s]")


def usual_step(times: Array) -> float:
    """The median interval between different times; a day if there is only one."""
    steps = np.diff(np.unique(times[np.isfinite(times)]))
    return float(np.median(steps)) if len(steps) else DAY


def solar_midnight(position: Position) -> float:
    """s from midnight in UTC to that of the same date at the site, in whole hours."""
    return -HOUR * round(((position[1] + 180) % 360 - 180) / 15)


def month_lengths(times: Array) -> Array:
    return np.asarray(pd.DatetimeIndex(as_dates(times)).days_in_month * float(DAY))


def at_ten_metres(wind: Array, height: float) -> Array:
    """By the logarithmic profile of neutral air."""
    return np.asarray(wind * np.log(10 / _ROUGHNESS) / np.log(height / _ROUGHNESS))


@dataclass(frozen=True)
class Series:
    """One quantity from one source, in order of time and without missing values.

    `wind` is in m/s at 10 m and `sunlight` in W/m2. `cloud` is a share of the sky, and `sunshine`
    a share of the record's span.
    """

    source: str
    quantity: str
    times: Array  # the middle of each record
    spans: Array  # s over which it is a mean; 0 for an instant
    values: Array

    @classmethod
    def of(cls, source: str, quantity: str, times: Array, spans: ArrayLike, values: Any) -> Self:
        """From records in any order, with NaN for what is missing. Repeats are averaged."""
        table = pd.DataFrame({"time": times, "span": spans, "value": np.asarray(values, float)})
        table = table.dropna().groupby("time").mean()
        columns = (table.index, table["span"], table["value"])
        return cls(source, quantity, *(column.to_numpy(float) for column in columns))

    @property
    def step(self) -> float:
        return usual_step(self.times)

    def __getitem__(self, rows: Any) -> Self:
        return replace(
            self, times=self.times[rows], spans=self.spans[rows], values=self.values[rows]
        )

    def averaged(self, span: float, origin: float = 0) -> Self:
        """Means over intervals of `span` s, of which one begins at `origin`."""
        middles = ((self.times - origin) // span + 0.5) * span + origin
        return self.of(self.source, self.quantity, middles, span, self.values)

    def covers(self, times: Array) -> NDArray[np.bool_]:
        """Within a record, or between two that are at most 3 hours or two usual steps apart."""
        later = self.times.searchsorted(times)
        close = np.diff(self.times) <= max(_ALWAYS_BRIDGED, 2 * self.step)
        return np.asarray(np.pad(close, 1)[later] | (self._containing(times) >= 0))

    def at(self, times: Array) -> Array:
        """A mean holds throughout its span. Between records, values are interpolated."""
        within = self._containing(times)
        return np.where(within >= 0, self.values[within], np.interp(times, self.times, self.values))

    def _containing(self, times: Array) -> NDArray[np.intp]:
        """The record whose span has each time, or -1."""
        last = (self.times - self.spans / 2).searchsorted(times, "right") - 1
        return np.where(times < (self.times + self.spans / 2)[last], last, -1)
