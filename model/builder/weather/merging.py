"""One hourly series of wind and one of sunlight, from any number of sources, without gaps."""

import datetime as dt
from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ...case.clock import DAY
from ..dataset import Record
from .options import WeatherOptions
from .series import HOUR, SLOT, Array, Position, Series, as_dates, seconds
from .sky import Sky, through_cloud

_MARGIN = DAY
_FARTHEST = 30 * 365 * DAY  # from the period, for records that give the typical month
_LEAST_FOR_MONTH = 5 * DAY / SLOT
_NOTABLE_SHARE, _NOTABLE_DAYS = 0.05, 7
_OF_LIGHT = {"sunlight": "", "sunshine": "the sunshine hours of ", "cloud": "the cloud cover of "}
_OF_LIGHT |= {"low cloud": "the cloud below 3.7 km of "}


class Merger:
    """Works on all the time that the period and the sources span."""

    def __init__(
        self,
        sources: Sequence[Series],
        position: Position,
        period: tuple[dt.datetime, dt.datetime],
        record: Record,
    ) -> None:
        self._record, (self._start, self._end) = record, seconds(period)
        middle, reach = (self._start + self._end) / 2, (self._end - self._start) / 2 + _FARTHEST
        near = [series[abs(series.times - middle) < reach] for series in sources]
        self.sources = [series for series in near if len(series.times)]
        ends = [self._start, self._end]
        for series in self.sources:
            ends += [series.times[0] - series.spans[0], series.times[-1] + series.spans[-1]]
        first, last = min(ends) - 2 * _MARGIN, max(ends) + 2 * _MARGIN
        self.sky = Sky(position, first // HOUR * HOUR, last // HOUR * HOUR)
        self._in_period = abs(self.sky.times - middle) <= max(self._end - middle, SLOT)
        self._months = as_dates(self.sky.times).astype("M8[M]").astype(int) % 12
        reaching = {
            s.source for s in self.sources if s.covers(self.sky.times[self._in_period]).any()
        }
        for name in dict.fromkeys(s.source for s in sources if s.source not in reaching):
            record.cautions.append(f"No weather from {name} falls within the period.")

    def dataset(self, options: WeatherOptions) -> xr.Dataset:
        """Each value is the mean of an hour, and stands at its middle."""
        times, wind, sunlight = (
            values.reshape(-1, HOUR // SLOT).mean(axis=1)
            for values in (self.sky.times, self._wind(options), self._sunlight(options))
        )
        kept = (times > self._start - _MARGIN) & (times < self._end + _MARGIN)
        return xr.Dataset(
            {
                "wind": ("weather_time", wind[kept], {"units": "m/s"}),
                "sunlight": ("weather_time", sunlight[kept].clip(0), {"units": "W/m2"}),
            },
            {"weather_time": as_dates(times[kept].round()).astype("M8[ns]")},
        )

    def _wind(self, options: WeatherOptions) -> Array:
        wind = self._first_given("wind", ["wind"], lambda s: s.at(self.sky.times), self._in_period)
        known, typical = np.isfinite(wind), options.typical_wind**2
        how = f"a steady {options.typical_wind:g} m/s"
        if known.sum() >= _LEAST_FOR_MONTH and "typical_wind" not in options.model_fields_set:
            typical = float(np.mean(wind[known] ** 2))
            how = f"{typical**0.5:.1f} m/s, the root mean square of all records"
        # Squares, since exchange with the air grows about as the square of the wind.
        squares, own = self._by_month(wind**2, np.ones(len(wind)), typical)
        monthly = "the root mean square of the same calendar month's records"
        self._report_gaps("wind", ~known & self._in_period, self._in_period, own, monthly, how)
        return np.where(known, wind, np.sqrt(squares))

    def _sunlight(self, options: WeatherOptions) -> Array:
        clear = self.sky.clear
        by_day = self._in_period & (clear > 0)
        light = self._first_given("sunlight", list(_OF_LIGHT), self.sky.sunlight, by_day)
        typical = float(through_cloud(options.typical_cloud, DAY))
        share, own = self._by_month(light, clear, typical)
        how = (
            f"that under a typical cloud cover of {options.typical_cloud:.0%}, "
            f"which is {typical:.0%} of a clear sky's"
        )
        monthly = "the same calendar month's mean share of a clear sky's"
        self._report_gaps("sunlight", np.isnan(light) & by_day, by_day, own, monthly, how)
        return np.where(np.isfinite(light), light, share * clear)

    def _first_given(
        self,
        name: str,
        quantities: list[str],
        in_slots: Callable[[Series], Array],
        counted: NDArray[np.bool_],
    ) -> Array:
        """By quantity; then records within the day before daily ones; then in the order given."""
        merged, shares = np.full(len(self.sky.times), np.nan), dict[str, float]()
        sources = [series for series in self.sources if series.quantity in quantities]
        for series in sorted(sources, key=lambda s: (quantities.index(s.quantity), s.step >= DAY)):
            series = series.averaged(SLOT) if series.step < SLOT else series
            values = in_slots(series)
            used = np.isnan(merged) & series.covers(self.sky.times) & np.isfinite(values)
            merged[used] = values[used]
            if (used & counted).any():
                label = _OF_LIGHT.get(series.quantity, "") + series.source
                label += " (means of a day or more)" * bool(series.spans.max() >= DAY)
                shares[label] = shares.get(label, 0) + used[counted].mean()
                if series.quantity == "low cloud":
                    self._record.cautions.append(
                        f"{series.source} reports no high cloud, so its sunlight is too bright."
                    )
        if shares:
            listed = ", then ".join(f"{label} for {_percent(x)}" for label, x in shares.items())
            self._record.assumptions.append(f"The {name} comes from {listed} of the time.")
        return merged

    def _by_month(
        self, values: Array, weights: Array, otherwise: float
    ) -> tuple[Array, NDArray[np.bool_]]:
        """For each slot its calendar month's ratio of values to weights, and whether it has one."""
        known = np.isfinite(values)
        total, weight = (np.bincount(self._months[known], x[known], 12) for x in (values, weights))
        own = (np.bincount(self._months[known], minlength=12) >= _LEAST_FOR_MONTH) & (weight > 0)
        ratios = np.divide(total, weight, out=np.full(12, otherwise, float), where=own)
        return ratios[self._months], own[self._months]

    def _report_gaps(
        self,
        name: str,
        missing: NDArray[np.bool_],
        counted: NDArray[np.bool_],
        own: NDArray[np.bool_],
        monthly: str,
        typical: str,
    ) -> None:
        if not missing.any():
            return
        ways = [monthly] * bool(own[missing].any()) + [typical] * (not own[missing].all())
        how, share = ", or else ".join(ways), missing[counted].mean()
        if share == 1:
            self._record.cautions.append(f"Nothing gives the period's {name}, so it is {how}.")
            return
        steps = np.diff(np.pad(missing[counted].astype(int), 1))
        times = self.sky.times[counted]
        begins, ends = times[steps[:-1] > 0], times[steps[1:] < 0]
        longest = (ends - begins).argmax()
        first, last = as_dates([begins[longest], ends[longest]]).astype("M8[D]")
        notable = share > _NOTABLE_SHARE or (ends - begins).max() > _NOTABLE_DAYS * DAY
        when = f"on {first}" if first == last else f"from {first} to {last}"
        (self._record.cautions if notable else self._record.assumptions).append(
            f"The {name} is missing for {_percent(share)} of the time, at the longest {when}. "
            f"There it is {how}."
        )


def _percent(share: float) -> str:
    return "under 1%" if share < 0.01 else "over 99%" if 0.99 < share < 1 else f"{share:.0%}"
