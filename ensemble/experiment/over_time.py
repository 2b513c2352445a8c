"""Reducing a metric's series to one number, as the series arrives."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .metrics import Metric

_ONE_DAY = np.timedelta64(1, "D")


def sum_in_order(terms: NDArray[np.float64]) -> NDArray[np.float64]:
    """Over the first axis. NumPy would sum a lone member's terms in pairs, and round otherwise."""
    terms = np.ascontiguousarray(terms)
    return np.asarray(terms.sum(axis=0) if terms[0].size > 1 else terms.cumsum(axis=0)[-1])


class OverTime:
    """Only a quantile keeps its series. No result depends on the pieces in which that comes."""

    def __init__(self, metric: Metric, times: NDArray[np.datetime64], start: np.datetime64) -> None:
        """`times` are those of the whole series, in a run that began at `start`."""
        self._metric, self._times, self._start = metric, times, start
        self._window, self._seen = metric.window(times), 0
        self._length = self._window.stop - self._window.start
        self._held: Any = None
        self._peak: Any = -np.inf
        self._gaps: Any = False

    def add(self, series: NDArray[np.float64]) -> None:
        """The next values, as (time, member)."""
        seen, self._seen = self._seen, self._seen + len(series)
        first, stop = max(self._window.start, seen), min(self._window.stop, self._seen)
        if first >= stop:
            return
        values, metric, held = series[first - seen : stop - seen], self._metric, self._held
        self._gaps = self._gaps | np.isnan(values).any(axis=0)
        match metric.reduce:
            case "mean":
                self._held = sum_in_order(values if held is None else np.vstack([held, values]))
            case "min" | "max":
                values = values if held is None else np.vstack([held, values])
                self._held = getattr(values, metric.reduce)(axis=0)
            case "final":
                self._held = values[-1].copy()
            case "quantile":
                if held is None:
                    self._held = np.empty((values.shape[1], self._length))
                self._held[:, first - self._window.start : stop - self._window.start] = values.T
            case "time_of_peak":
                days = (self._times[first + values.argmax(axis=0)] - self._start) / _ONE_DAY
                peak = values.max(axis=0)
                self._held = days if held is None else np.where(peak > self._peak, days, held)
                self._peak = np.maximum(peak, self._peak)
            case _:
                compare = np.less if metric.reduce == "days_below" else np.greater
                counted = compare(values, metric.level)
                seconds = (counted * self._seconds(first, stop)[:, None]).sum(axis=0)
                self._held = seconds if held is None else held + seconds

    def result(self) -> NDArray[np.float64]:
        """(member,), once the whole series has been added."""
        result, reduce = self._held, self._metric.reduce
        if reduce == "mean":
            result = result / self._length
        elif reduce == "quantile":
            result = np.quantile(result, self._metric.q or 0.0, axis=1, overwrite_input=True)
        elif reduce.startswith("days_"):
            result = result / (_ONE_DAY / np.timedelta64(1, "s"))
        return np.where(self._gaps, np.nan, result)

    def _seconds(self, first: int, stop: int) -> NDArray[np.float64]:
        """A value stands for the interval that it ends, so the initial state counts for none."""
        times = self._times
        interval = times[1] - times[0] if len(times) > 1 else _ONE_DAY
        before = times[first - 1] if first else max(times[0] - interval, self._start)
        return np.asarray(np.diff(times[first:stop], prepend=before) / np.timedelta64(1, "s"))
