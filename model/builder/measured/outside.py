"""What a period's measurements say of the outside water, and of the water's clarity."""

import datetime as dt

import numpy as np
import pandas as pd

from ...declaration.site import KD_PER_CHL
from ...errors import InputError
from ..dataset import Record
from .casts import Floats, completed, days, profiles, use
from .seasons import seasonal_cycle, shows_the_year

NUTRIENTS = ("nitrate", "ammonium", "DIP", "silicate")
"""Organic matter is left out: particles are the site's own algae, dead or alive, so they would
carry the measured bloom into the model, and most dissolved matter is too inert for the models."""
SHAPING = (*NUTRIENTS, "DIN", "secchi", "Kd", "chl")
OUTSIDE, ATTENUATION = "outside water", "attenuation"
OPENINGS = {OUTSIDE: "The outside water's measured", ATTENUATION: "The background attenuation"}
"""How each sentence about these parts of a case begins."""
_KD_TIMES_SECCHI = 1.7
_FEWEST_PAIRS = 5
_CLEAREST = 0.04  # 1/m


def in_period(
    samples: pd.DataFrame, first: dt.datetime | None, until: dt.datetime | None, source: object
) -> pd.DataFrame:
    """From `first`, and before `until`. A period that has none of the nutrients is refused."""
    inside = samples.time.between(first or pd.Timestamp.min, until or pd.Timestamp.max, "left")
    nutrient = samples.variable.isin([*NUTRIENTS, "DIN"])
    if nutrient.any() and not inside[nutrient].any():
        time = samples.time[nutrient]
        raise InputError(
            f"{source}: no nutrient was measured in the period given for the outside water; "
            f"expected one that overlaps {time.min():%Y-%m-%d} to {time.max():%Y-%m-%d}"
        )
    return samples[inside]


def outside_nutrients(
    samples: pd.DataFrame, centres: Floats, times: pd.DatetimeIndex, record: Record
) -> dict[str, Floats]:
    """The seasonal cycle of each measured nutrient, as (time, layer)."""
    measured = dict(list(samples.groupby("variable")))
    names = [name for name in NUTRIENTS if name in measured]
    names += ["DIN"] * ("DIN" in measured and "nitrate" not in measured)
    found, brief = {}, []
    for name in names:
        # Missed layers follow by ratio: a difference from another season could leave nothing.
        casts = profiles(measured[name], centres).clip(lower=0)
        trace = 0.05 * casts.mean(axis=None) + 1e-9
        casts = np.exp(completed(np.log(casts + trace))) - trace
        found[name] = np.maximum(seasonal_cycle(casts)(days(times)), 0.0)
        record.uses.append(use(OUTSIDE, name, measured[name]))
        sampled = set(pd.DatetimeIndex(casts.index).month)
        if not shows_the_year(casts) and len(set(times.month) - sampled) > 2:
            brief.append(name)
    if "DIN" in found:
        found["nitrate"] = np.maximum(found.pop("DIN") - found.get("ammonium", 0.0), 0.0)
    if names:
        time = samples.time[samples.variable.isin(names)]
        record.assumptions.append(
            f"{OPENINGS[OUTSIDE]} nutrients ({', '.join(names)}) follow the site's own seasonal "
            f"cycle: a smooth curve through each month's mean profile, from {time.min():%Y-%m-%d} "
            f"to {time.max():%Y-%m-%d}. It has no measured oxygen, algae or organic matter."
        )
    if brief:
        record.cautions.append(
            f"{OPENINGS[OUTSIDE]} {', '.join(brief)} is from too few months to show the seasons."
        )
    return found


def background_attenuation(samples: pd.DataFrame, record: Record) -> float | None:
    """In 1/m: the median over the days of measurement, less the algae's share on each."""
    light = samples[samples.variable.isin(["Kd", "secchi"]) & (samples.value > 0)]
    if light.empty:
        return None
    daily = light.pivot_table("value", light.time.dt.floor("D"), "variable")
    daily = daily.reindex(columns=["Kd", "secchi"])
    products = (daily.Kd * daily.secchi).dropna()
    own = len(products) >= _FEWEST_PAIRS
    product = products.median() if own else _KD_TIMES_SECCHI
    total = daily.Kd.fillna(product / daily.secchi)
    source = " or ".join(
        ["the measured Kd"] * bool(daily.Kd.notna().any())
        + [f"{product:.2f} over the Secchi depth" + " (the site's own ratio)" * own]
        * bool(daily.Kd.isna().any())
    )
    record.uses += [use(ATTENUATION, str(name), rows) for name, rows in light.groupby("variable")]
    chl = samples[samples.variable == "chl"]
    chl = chl[chl.depth <= max(_KD_TIMES_SECCHI / total.median(), chl.depth.min() + 1)]
    algae, less = 0.0, "with no chlorophyll measured to take the algae's share off"
    if len(chl):
        by_day = chl.value.groupby(chl.time.dt.floor("D")).mean()
        algae = KD_PER_CHL * by_day.reindex(total.index).fillna(by_day.median())
        less = f"less {KD_PER_CHL:g} m2/mg of the chlorophyll near the surface"
        record.uses.append(use(ATTENUATION, "chl", chl))
    found = max(float((total - algae).median()), _CLEAREST)
    record.assumptions.append(
        f"{OPENINGS[ATTENUATION]} of light is {found:.2f} /m: the median of {source}, {less}."
    )
    return found
