"""Sunlight from the height of the sun, and from cloud or hours of sunshine."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...case import sun
from ...case.clock import DAY
from .series import HOUR, SLOT, Array, Position, Series, as_dates

_SOLAR_CONSTANT = 1361.0  # W m-2
_LOW_SUN = 30.0  # W m-2 of clear sky, below which a reading says little about cloud


def through_cloud(cover: ArrayLike, span: ArrayLike) -> Array:
    """The share of a clear sky's light. Cover that is a mean over `span` s includes overcast hours.

    The exponent 3.4 is Kasten and Czeplak's (1980), for hourly reports; docs/weather.md tests both.
    """
    return np.asarray(1 - 0.75 * np.power(cover, np.where(np.less(span, DAY / 2), 3.4, 2.0)))


class Sky:
    """The cloudless sky over a place, in the middle of each `SLOT` between two whole hours."""

    def __init__(self, position: Position, first: float, last: float) -> None:
        self.position, self._edges = position, np.arange(first, last + 1, SLOT)
        self.times = self._edges[:-1] + SLOT / 2
        dates = as_dates(self.times)
        day = sun.day_of_year(dates)
        height = sun.cos_zenith(day, sun.hour_of_day(dates), *position)
        nearness = 1 + 0.033 * np.cos(2 * np.pi * day / 365)
        self.above_air = _SOLAR_CONSTANT * nearness * height  # W m-2
        self.clear = 1098 * height * np.exp(-0.059 / height.clip(1e-3))  # Haurwitz (1945)

    def during(self, series: Series, values: Array) -> Array:
        """The mean over each record of `values`, which has one for each slot."""
        half, total = series.spans.clip(SLOT) / 2, np.append(0, values.cumsum())
        before, after = (np.interp(series.times + x, self._edges, total) for x in (-half, half))
        return np.asarray((after - before) * SLOT / (2 * half))

    def sunlight(self, series: Series) -> Array:
        """W m-2 in each slot, from sunlight, sunshine or cloud. Only what it covers is of use."""
        if series.quantity in ("cloud", "low cloud"):
            shares = replace(series, values=through_cloud(series.values, series.spans))
            return shares.at(self.times) * self.clear
        if series.quantity == "sunshine":
            series = replace(series, values=self._from_sunshine(series))
        if series.step <= HOUR:
            return series.at(self.times)
        # Coarser records get the shape of the clear sky, which keeps the mean of each.
        clear = self.during(series, self.clear)
        lit = clear > np.where(series.spans < DAY / 2, _LOW_SUN, 0.1)
        if not lit.any():
            return np.where(self.clear > 0, np.nan, 0.0)
        return (
            replace(series[lit], values=series.values[lit] / clear[lit]).at(self.times) * self.clear
        )

    def _from_sunshine(self, series: Series) -> Array:
        """Angstrom's formula, with the coefficients of FAO's paper 56."""
        possible = self.during(series, (self.above_air > 0).astype(float))
        share = (series.values / possible.clip(1e-6)).clip(0, 1)
        return np.asarray(self.during(series, self.above_air) * (0.25 + 0.5 * share))
