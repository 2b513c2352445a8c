"""Whether measured sunlight fits the sun over the case."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import sun
from .clock import DAY, Clock
from .grid import Grid

_ABOVE_THE_AIR = 1410.0  # W m-2, when the sun is nearest
_FROM_CLOUDS = 100.0  # W m-2, which they can add to a low sun
_SAMPLE = 900  # s
DOUBTFUL_HOURS = 2.0


def sunlight_warnings(
    path: Path,
    times: NDArray[np.int64],
    values: NDArray[np.float64],
    clock: Clock,
    grid: Grid,
    is_par: bool,
) -> list[str]:
    """On the run's days and those beside them. `values` are W m-2, unless they are PAR."""
    first = max(times[0], clock.seconds(clock.start) - DAY)
    days = (min(times[-1], clock.seconds(clock.end) + DAY) - first) // DAY
    if days < 1:
        return []
    every = 1 + days // 1000  # a thousand days are enough
    samples = first + DAY * np.arange(0, days, every)[:, None] + np.arange(0, DAY, _SAMPLE)
    light, dates = np.interp(samples, times, values).clip(0), clock.dates(samples)
    place = grid.latitude[grid.columns // 2], grid.longitude[grid.columns // 2]
    height = sun.cos_zenith(sun.day_of_year(dates), sun.hour_of_day(dates), *place)
    found = []
    possible = _ABOVE_THE_AIR * height.max(axis=1) + _FROM_CLOUDS
    if not is_par and (light.max(axis=1) > possible).mean() > 0.1:
        day = (light.max(axis=1) - possible).argmax()
        found.append(
            f"{path}: reaches {light[day].max():.0f} W/m2 on {clock.label(samples[day, 0])[:10]}, "
            "more than the sun can give there. If it is PAR in umol/m2/s, divide it by about 2"
        )
    if abs(late := hours_late(samples, light, height)) > DOUBTFUL_HOURS:
        found.append(
            f"{path}: its noon is {abs(late):.1f} hours {'after' if late > 0 else 'before'} "
            f"the sun's at longitude {place[1]:g}; expected times in UTC, and degrees east"
        )
    return found


def hours_late(
    seconds: NDArray[Any], light: NDArray[np.float64], expected: NDArray[np.float64]
) -> float:
    """Of the light's noon. Daily means and the polar day have no clear noon, and give 0."""
    turn = np.exp(2j * np.pi * seconds / DAY)
    measured, computed = (light * turn).sum(), (expected * turn).sum()
    if abs(measured) > 0.3 * light.sum() and abs(computed) > 0.3 * expected.sum():
        return float(np.angle(measured / computed) * 12 / np.pi)
    return 0.0
