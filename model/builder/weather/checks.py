"""Whether a series of sunlight fits the sun over the site."""

from dataclasses import replace

import numpy as np

from ...case.clock import DAY
from ...case.sunlight_check import DOUBTFUL_HOURS, hours_late
from ...errors import InputError
from ..dataset import Record
from .series import HOUR, Series, solar_midnight
from .sky import Sky

_OF_CLEAR_SKY = {True: (0.04, 1.15), False: (0.04, 1.3)}  # for whole days, and for other records
_MOST_AT_NIGHT = 0.2  # of all the light
_NOTICED_HOURS = 0.75


def checked_sunlight(series: Series, sky: Sky, record: Record) -> Series:
    """Refuses a file's wrong clock or unit. Daily means that are repeated hourly become daily."""
    if (late := _lateness(series, sky)) and abs(late) > DOUBTFUL_HOURS:
        raise InputError(
            f"{_noon(series, late, sky)}. If its times are local, give time_zone under [weather] "
            'in site.toml, such as "UTC-6"; and the longitude is in degrees east'
        )
    if abs(late) > _NOTICED_HOURS and np.ptp(series.times) > 20 * DAY:
        record.cautions.append(f"{_noon(series, late, sky)}; check time_zone and stamp.")
    series = _with_nights(series, sky, record)
    if problem := _brightness(series, sky):
        raise InputError(
            f"{problem}. Check its unit and the position; PAR needs PAR in its heading"
        )
    return series


def usable_sunlight(series: Series, sky: Sky, record: Record) -> list[Series]:
    """A model's sunlight cannot be mended by its user, so it is used as far as it makes sense."""
    if abs(late := _lateness(series, sky)) > DOUBTFUL_HOURS:
        record.cautions.append(f"{_noon(series, late, sky)}, so only its daily means are used.")
        series = series.averaged(DAY, solar_midnight(sky.position) + round(late) * HOUR)
        series = replace(series, times=series.times - round(late) * HOUR)
    series = _with_nights(series, sky, record)
    if not (problem := _brightness(series, sky)):
        return [series]
    instants = replace(series, spans=0 * series.spans)  # a snapshot each day is no daily mean
    if sky.during(instants, sky.clear).mean() > 100 and not _brightness(instants, sky):
        return [instants]
    record.cautions.append(f"{problem}, and is not used.")
    return []


def _lateness(series: Series, sky: Sky) -> float:
    """Hours. Clouds can move the noon of a day or two."""
    if series.step > 6 * HOUR or np.ptp(series.times) < 1.9 * DAY:
        return 0.0
    return hours_late(series.times, series.values, sky.during(series, sky.clear))


def _noon(series: Series, late: float, sky: Sky) -> str:
    return (
        f"The sunlight of {series.source} has its noon {abs(late):.1f} hours "
        f"{'after' if late > 0 else 'before'} the sun's at longitude {sky.position[1]:g}"
    )


def _with_nights(series: Series, sky: Sky, record: Record) -> Series:
    at_night = series.values[sky.during(series, sky.above_air) < 1e-6].sum()
    if series.step >= DAY or at_night <= _MOST_AT_NIGHT * series.values.sum():
        return series
    record.assumptions.append(
        f"The sunlight of {series.source} goes on at night, so it is taken as daily means."
    )
    return series.averaged(DAY, solar_midnight(sky.position))


def _brightness(series: Series, sky: Sky) -> str:
    """What is wrong with it, if anything."""
    found, clear = series.values.mean(), sky.during(series, sky.clear).mean()
    least, most = _OF_CLEAR_SKY[series.spans.min() >= DAY]
    if least * (clear - 20) <= found <= most * (clear + 20):  # 20 W m-2 for twilight
        return ""
    return (
        f"The sunlight of {series.source} averages {found:.3g} W/m2, where a clear sky gives "
        f"{clear:.3g}"
    )
