"""The height of the sun, by the formula of EPA's models."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

QUANTA_PER_WATT = 2.77e14  # quanta cm-2 s-1 in 1 W m-2 of sunlight
OVERHEAD_SUNLIGHT = 1200 * QUANTA_PER_WATT  # quanta cm-2 s-1


def day_of_year(dates: NDArray[np.datetime64]) -> NDArray[np.int64]:
    """1 on 1 January. EPA adds a leap day from 1 February, and both behaviours keep that."""
    years = dates.astype("datetime64[Y]")
    day = (dates.astype("datetime64[D]") - years).astype(np.int64) + 1
    leap = ((years + 1).astype("datetime64[D]") - years).astype(np.int64) == 366
    return day + (leap & (day > 31) & (day <= 60))


def hour_of_day(dates: NDArray[np.datetime64], *, seconds_as_minutes: bool = False) -> ArrayLike:
    """The decimal hour. `seconds_as_minutes` is EPA's slip in the underwater light (C5)."""
    minutes, seconds = np.divmod((dates - dates.astype("datetime64[D]")).astype(np.int64), 60)
    return minutes / 60 + seconds / (60 if seconds_as_minutes else 3600)


def cos_zenith(
    day: ArrayLike, hour: ArrayLike, latitude: ArrayLike, longitude: ArrayLike
) -> NDArray[np.float64]:
    """Cosine of the zenith angle at an hour in UTC; exactly 0 at night."""
    days, which = np.unique(day, return_inverse=True)
    g = 2 * np.pi * (days - 1) / 365
    declination = np.radians(
        0.396372
        - 22.91327 * np.cos(g)
        + 4.02543 * np.sin(g)
        - 0.387205 * np.cos(2 * g)
        + 0.051967 * np.sin(2 * g)
        - 0.154527 * np.cos(3 * g)
        + 0.084798 * np.sin(3 * g)
    )
    equation_of_time = (
        0.004297
        + 0.107029 * np.cos(g)
        - 1.837877 * np.sin(g)
        - 0.837378 * np.cos(2 * g)
        - 2.342824 * np.sin(2 * g)
    )
    hour_angle = np.radians(
        15 * (np.asarray(hour) - 12) + np.asarray(longitude) + equation_of_time[which]
    )
    north = np.radians(latitude)
    height = np.sin(north) * np.sin(declination)[which]
    height = height + np.cos(north) * np.cos(declination)[which] * np.cos(hour_angle)
    return np.clip(height, 0.0, 1.0)
