"""A site's seasonal cycle, and its use where casts are far apart."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from .casts import LONG_GAP, Floats, days

_YEAR = 365.2425  # days
_MEMORY = 60.0  # days in which a departure from the season fades to 1/e
_FILLED_EVERY = "5D"


def _months(casts: pd.DataFrame) -> tuple[Floats, Floats]:
    """The day of the year and the mean profile of each calendar month. Years count alike."""
    time = pd.DatetimeIndex(casts.index)
    table = casts.assign(day=days(time) - (time.year - 1970) * _YEAR)
    means = table.groupby([time.month, time.year]).mean().groupby(level=0).mean()
    day = means.pop("day").to_numpy()
    return np.maximum.accumulate(day) + 1e-3 * np.arange(len(day)), means.to_numpy()


def shows_the_year(casts: pd.DataFrame) -> bool:
    """Whether enough of the year was sampled to say what the rest is like."""
    day, _ = _months(casts)
    return len(day) >= 4 and np.diff(day, append=day[0] + _YEAR).max() <= 7 * 31


def seasonal_cycle(casts: pd.DataFrame, wave: bool = False) -> Callable[[Floats], Floats]:
    """From days to profiles: a smooth curve through the months' means, which overshoots none.

    With `wave` the curve is added to the best annual sine, which then spans unsampled months.
    """
    day, means = _months(casts)

    def waves(at: Floats) -> Floats:
        angle = 2 * np.pi * at / _YEAR
        return np.stack([np.ones_like(at), wave * np.sin(angle), wave * np.cos(angle)], axis=-1)

    fit = np.linalg.lstsq(waves(day), means, rcond=None)[0]
    period = max(_YEAR, day[-1] - day[0] + 1)
    repeated = np.concatenate([day + year * period for year in range(-2, 3)])
    rest = PchipInterpolator(repeated, np.tile(means - waves(day) @ fit, (5, 1)))
    return lambda at: waves(at) @ fit + rest(at % _YEAR)


def gaps(times: pd.Index, start: pd.Timestamp, end: pd.Timestamp) -> list[pd.Interval]:
    """The stretches of the period that are long for this record, and have no cast."""
    edges = times.union([min(start, times[0]), max(end, times[-1])])
    lengths = np.diff(days(edges))
    usual = np.median(np.diff(days(times))) if len(times) > 1 else 0
    long = np.flatnonzero(lengths > min(LONG_GAP, max(1, 4 * usual)))
    return [
        pd.Interval(edges[n], edges[n + 1]) for n in long if edges[n + 1] > start and edges[n] < end
    ]


def through_gaps(
    casts: pd.DataFrame, start: pd.Timestamp, end: pd.Timestamp, wave: bool
) -> pd.DataFrame:
    """With profiles in long gaps and beyond the ends: the season, and a fading departure."""
    times = pd.date_range(start, end, freq=_FILLED_EVERY).union([end]).difference(casts.index)
    day, known = days(times), days(casts.index)
    after = known.searchsorted(day)
    edges = np.concatenate([[-np.inf], known, [np.inf]])
    since, until = day - edges[after], edges[after + 1] - day
    far = since + until > LONG_GAP
    cycle = seasonal_cycle(casts, wave)
    departure = np.pad(casts.to_numpy() - cycle(known), ((1, 1), (0, 0)))
    # The expected path of a first-order autoregression between two known values.
    a, b = (np.exp(-span[far, None] / _MEMORY) for span in (since, until))
    fading = a * (1 - b**2) * departure[after[far]] + b * (1 - a**2) * departure[after[far] + 1]
    filled = cycle(day[far]) + fading / (1 - (a * b) ** 2)
    return pd.concat([casts, pd.DataFrame(filled, times[far])]).sort_index() if far.any() else casts
