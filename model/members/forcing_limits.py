"""Changes to the forcing may not give values that would be refused in the case's own files."""

from collections.abc import Iterator
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..case.forcing import SUNLIGHT, TEMPERATURES, WINDS, Forcing
from ..case.sun import QUANTA_PER_WATT
from ..lanes import Mask

_FEWEST_TIMES, _MOST_TIMES = 8, 2000


class _Extremes(NamedTuple):
    coldest: float  # degrees C
    warmest: float
    wind: float  # m s-1
    sunlight: float  # W m-2


_FOUND: WeakKeyDictionary[Forcing, _Extremes] = WeakKeyDictionary()


def _extremes(forcing: Forcing) -> _Extremes:
    """At times spread evenly over the run: fewer on a large grid, whose files are slow to read."""
    if forcing not in _FOUND:
        count = min(max(forcing.steps_per_block, _FEWEST_TIMES), _MOST_TIMES)
        steps = np.unique(np.linspace(0, forcing.clock.steps, count).astype(np.int64))
        T, sky = forcing.values("temperature", steps)[:, forcing.grid.wet], forcing.sky(steps)
        brightest = sky.sunlight.max() / QUANTA_PER_WATT
        _FOUND[forcing] = _Extremes(T.min(), T.max(), sky.wind.max(), brightest)
    return _FOUND[forcing]


def impossible_forcing(forcing: Forcing, p: Any) -> Iterator[tuple[Mask, str]]:
    """Which members' `warming`, `wind_factor` or `light_factor` goes too far, and why."""
    if not (np.any(p.warming) or np.any(p.wind_factor > 1) or np.any(p.light_factor > 1)):
        return
    case, (low, high) = _extremes(forcing), TEMPERATURES
    yield (
        (p.warming < min(low - case.coldest, 0)) | (p.warming > max(high - case.warmest, 0)),
        f"warming must keep the water within {low:g} to {high:g} degC, "
        f"and the case has {case.coldest:.1f} to {case.warmest:.1f}",
    )
    for name, what, own, limit, unit in (
        ("wind_factor", "wind", case.wind, WINDS[1], "m/s"),
        ("light_factor", "sunlight", case.sunlight, SUNLIGHT[1], "W/m2"),
    ):
        yield (
            getattr(p, name) * own > max(limit, own),
            f"{name} must keep the {what} within {limit:g} {unit}, and the case reaches {own:.4g}",
        )
