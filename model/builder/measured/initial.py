"""The water at the start, from the nearest cast of each quantity."""

import numpy as np
import pandas as pd

from ...declaration.constituents import CONSTITUENTS
from ..dataset import Record
from .casts import LONG_GAP, Floats, cast_times, days, profiles, use

REDFIELD = np.array([106.0, 16.0, 1.0])
_CARBON_PER_CHL = 50 / 12.011  # mmol/mg, from 50 g/g
_MOST_ALIVE = 0.9  # of the particles
_DIRECT = ("nitrate", "ammonium", "DIP", "silicate", "O2", "chl")
_PARTICLES, _DISSOLVED = ("POC", "PN", "PP"), ("DOC", "DON", "DOP")


class _Nearest:
    """Profiles at the start. Only those that are asked for count as used."""

    def __init__(
        self, samples: pd.DataFrame, centres: Floats, start: pd.Timestamp, record: Record
    ) -> None:
        self.rows = dict(list(samples.groupby("variable")))
        self.centres, self.start, self.record = centres, start, record
        self.dates: dict[str, str] = {}
        self._profiles: dict[str, Floats] = {}

    def __contains__(self, name: str) -> bool:
        return name in self.rows

    def __getitem__(self, name: str) -> Floats:
        if name not in self._profiles:
            self._profiles[name] = self._find(name)
        return self._profiles[name]

    def _find(self, name: str) -> Floats:
        rows = self.rows[name]
        casts = profiles(rows, self.centres)
        apart = days(casts.index) - days(pd.DatetimeIndex([self.start]))
        if (near := np.abs(apart) <= LONG_GAP).any():
            # A whole profile some days off says more of the deep water than a sonde on the day.
            missed = casts.isna().mean(axis=1).to_numpy()
            chosen = np.where(near, np.abs(apart) + LONG_GAP * missed, np.inf).argmin()
        else:
            of_year = np.abs((apart + 182.6) % 365.25 - 182.6)
            chosen = np.argmin(of_year + np.abs(apart) / 36.5)  # a year counts as ten days
        time = casts.index[chosen]
        self.dates[name] = f"{time:%Y-%m-%d}"
        if not near.any():
            self.dates[name] += " (in the nearest season, as none is near the start)"
        self.record.uses.append(use("initial state", name, rows[cast_times(rows.time) == time]))
        return np.maximum(casts.iloc[chosen].ffill().bfill().to_numpy(), 0.0)


def initial_values(
    samples: pd.DataFrame, centres: Floats, start: pd.Timestamp, record: Record
) -> dict[str, Floats]:
    """By layer, for the constituents that the measurements give."""
    cast, said = _Nearest(samples, centres, start, record), []
    found = {name: cast[name] for name in _DIRECT if name in cast}
    if "nitrate" not in found and "DIN" in cast:
        found["nitrate"] = np.maximum(cast["DIN"] - found.get("ammonium", 0.0), 0.0)
        said.append("Nitrate at the start is DIN, less any measured ammonium.")
    if "chl" not in found and "phytoplankton_C" in cast:
        found["chl"] = cast["phytoplankton_C"] / _CARBON_PER_CHL
        said.append("Chlorophyll at the start is a fiftieth of the algae's carbon, by mass.")
    carbon = found.get("chl", np.zeros_like(centres)) * _CARBON_PER_CHL
    particles = algae = np.outer(REDFIELD / REDFIELD[0], carbon)
    if measured := {n: cast[name] for n, name in enumerate(_PARTICLES) if name in cast}:
        particles, n = _whole(measured), min(measured)
        alive = np.minimum(algae[n] / np.maximum(particles[n], 1e-30), _MOST_ALIVE)
        found |= zip(("POC", "PON", "POP"), particles * (1 - alive), strict=True)
        said.append(
            "Dead particles at the start are those measured less the algae, at 50 g of carbon to "
            "1 g of chlorophyll, and at least a tenth of them."
            if "chl" in found
            else "With no chlorophyll measured, all the measured particles start as dead matter."
        )
    dissolved = {n: cast[name] for n, name in enumerate(_DISSOLVED) if name in cast}
    for n, total, nutrients in (1, "total_N", ("nitrate", "ammonium")), (2, "total_P", ("DIP",)):
        if n not in dissolved and total in cast and nutrients[0] in found:
            rest = cast[total] - particles[n] - sum(found.get(name, 0.0) for name in nutrients)
            dissolved[n] = np.maximum(rest, 0.0)
            said.append(f"{_DISSOLVED[n]} at the start is {total} less nutrients and particles.")
    if dissolved:
        found |= zip(_DISSOLVED, _whole(dissolved), strict=True)
    if {len(measured), len(dissolved)} & {1, 2}:
        said.append("Organic C, N or P that was not measured follows Redfield's 106:16:1.")
    by_date = pd.Series(cast.dates, dtype=str)
    for date, names in by_date.groupby(by_date):
        record.assumptions.append(
            f"The initial {', '.join(names.index)} {'is' if len(names) == 1 else 'are'} from the "
            f"cast of {date}."
        )
    record.assumptions += said
    return {name: found[name] for name in CONSTITUENTS if name in found}


def _whole(measured: dict[int, Floats]) -> Floats:
    """C, N and P by layer. What is missing or nil follows from the first that is neither."""
    layers = len(next(iter(measured.values())))
    given = np.array([measured.get(n, np.zeros(layers)) for n in range(3)])
    units = (given / REDFIELD[:, None])[(given > 0).argmax(axis=0), np.arange(layers)]
    return np.where(given > 0, given, np.outer(REDFIELD, units))
