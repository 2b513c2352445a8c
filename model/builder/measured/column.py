"""A column's place, depth, period, temperature and salinity."""

import numpy as np
import pandas as pd
import xarray as xr

from ...errors import InputError, counted
from ...observations.records import Observations
from ..dataset import Record, Request
from .casts import (
    LONG_GAP,
    MARGIN,
    Floats,
    cast_times,
    completed,
    days,
    has_profiles,
    profiles,
    reach,
    use,
    with_depths,
)
from .seasons import gaps, shows_the_year, through_gaps
from .stations import at_station

_SIDE = 1000.0  # m
_LONGEST_HOLD = pd.Timedelta(days=31)
_QUANTITIES = ("temperature", "salinity")


def column_from_observations(
    observed: Observations, request: Request, record: Record
) -> xr.Dataset:
    """The geometry, temperature and salinity of a station, from the start to the end."""
    samples = at_station(observed, request.position, record)
    if not (samples.variable == "temperature").any():
        raise InputError(
            f"{observed.name}: no water temperature was read, and a case needs it; "
            "name its column with --column temperature=HEADING"
        )
    latitude, longitude = request.position or _position(samples, observed.name)
    depth = request.depth or _depth(samples, observed.name, record)
    samples = with_depths(samples, depth)
    measured = {
        name: rows for name in _QUANTITIES if len(rows := samples[samples.variable == name])
    }
    if (deepest := measured["temperature"].depth.quantile(0.9)) > 1.1 * depth + MARGIN:
        record.cautions.append(
            f"The column is {depth:g} m deep, but the casts go below {deepest:.1f} m."
        )
    layers, parts = _layers(any(map(has_profiles, measured.values())), depth, request, record)
    centres = (np.arange(layers * parts) + 0.5) * depth / (layers * parts)
    start, end = _period(measured["temperature"].time, request, observed.name)
    series = {
        name: _series(name, rows, centres, start, end, observed.name, record)
        for name, rows in measured.items()
    }
    time = pd.DatetimeIndex([start, end]).append([each.index for each in series.values()])
    time = time[(time >= start) & (time <= end)].unique().sort_values().as_unit("ns")
    fields = {"thickness": np.full((len(time), layers), depth / layers)}
    for name, casts in series.items():
        at, known = days(time), days(casts.index)
        fine = np.stack([np.interp(at, known, casts[k]) for k in casts], axis=1)
        fields[name] = fine.reshape(len(time), layers, parts).mean(axis=2)
    if "salinity" not in fields:
        fields["salinity"] = np.zeros((len(time), layers))
        record.cautions.append(
            "No salinity was read, so the water is taken to be fresh. If it is not, add a column "
            "of salinity: it sets the stratification and the solubility of oxygen."
        )
    plan = {
        "latitude": latitude,
        "longitude": longitude,
        "dx": _SIDE,
        "dy": _SIDE,
        "layers": layers,
    }
    return xr.Dataset(
        {name: (("j", "i"), [[value]]) for name, value in plan.items()}
        | {name: (("time", "k", "j", "i"), v[..., None, None]) for name, v in fields.items()},
        {"time": time},
    )


def _position(samples: pd.DataFrame, name: str) -> tuple[float, float]:
    known = samples[["latitude", "longitude"]].dropna()
    if known.empty:
        raise InputError(
            f"{name}: there is no position, which sunlight needs; give --position LAT,LON"
        )
    return float(known.latitude.median()), float(known.longitude.median())


def _depth(samples: pd.DataFrame, name: str, record: Record) -> float:
    if samples.water_depth.notna().any():
        depth = max(round(float(samples.water_depth.median()), 2), 0.01)
        record.assumptions.append(f"The water is {depth:g} m deep, the median of the soundings.")
        return depth
    rows = samples[(samples.variable == "temperature") & samples.depth.notna()]
    if not (rows.depth > 0).any():
        raise InputError(f"{name}: nothing says how deep the water is; give --depth in metres")
    if has_profiles(rows):
        casts = rows.depth.groupby(cast_times(rows.time)).agg(["min", "max"])
        deepest = casts["max"][casts["max"] - casts["min"] >= np.ptp(rows.depth) / 4]
        reached = (deepest if len(deepest) else rows.depth).quantile(0.9, "higher")
        depth = round(float(reached) + MARGIN, 1)
        record.assumptions.append(
            f"The water is {depth:g} m deep, {MARGIN:g} m more than the deeper casts reach "
            "(--depth sets another)."
        )
    else:
        depth = round(float(rows.depth.mean()) + MARGIN, 1)
        record.cautions.append(
            f"The water is taken to be {depth:g} m deep, as if the readings were made "
            f"{MARGIN:g} m above the bed. Give --depth if they were not."
        )
    return depth


def _layers(profiled: bool, depth: float, request: Request, record: Record) -> tuple[int, int]:
    """The number of layers, and of the depths in each that are averaged."""
    usual = int(np.clip(round(min(depth, max(20, depth / 2))), 3, 50)) if profiled else 1
    layers = request.layers or usual
    shape = f"has {layers} layers of {depth / layers:.3g} m" if layers > 1 else "is one mixed box"
    why = "" if profiled else "Temperature and salinity were measured at one depth. "
    record.assumptions.append(f"{why}The water {shape}, and its surface does not move.")
    if layers > 1 and not profiled:
        record.cautions.append("Readings at one depth show no stratification, so there is none.")
    return layers, max(1, usual // layers)


def _period(times: pd.Series, request: Request, name: str) -> tuple[pd.Timestamp, pd.Timestamp]:
    first, last = times.min().floor("D"), times.max().ceil("D")
    start, end = pd.Timestamp(request.start or first), pd.Timestamp(request.end or last)
    if start >= end or start > last + _LONGEST_HOLD or end < first - _LONGEST_HOLD:
        raise InputError(
            f"{name}: temperature was measured from {first:%Y-%m-%d} to {times.max():%Y-%m-%d}, "
            f"which gives no case from {start:%Y-%m-%d} to {end:%Y-%m-%d}; change --start or --end"
        )
    return start, end


def _series(
    quantity: str,
    rows: pd.DataFrame,
    centres: Floats,
    start: pd.Timestamp,
    end: pd.Timestamp,
    name: str,
    record: Record,
) -> pd.DataFrame:
    """Profiles between which the quantity is linear in time."""
    partial = profiles(rows, centres)
    casts = completed(partial)
    first, last = casts.index[0], casts.index[-1]
    seasonal = shows_the_year(casts)
    if (
        quantity == "temperature"
        and not seasonal
        and max(first - start, end - last) > _LONGEST_HOLD
    ):
        raise InputError(
            f"{name}: temperature was measured from {first:%Y-%m-%d} to {last:%Y-%m-%d}, too "
            f"little of the year to say what it was from {start:%Y-%m-%d} to {end:%Y-%m-%d}; "
            f"keep --start and --end within {_LONGEST_HOLD.days} days of the measurements"
        )
    within = partial[start:end]
    short = int(within.loc[:, partial.notna().any()].isna().any(axis=1).sum())
    count = len(within)
    between = (
        f"depth and time, with {counted(count, 'cast')} in the period"
        if has_profiles(rows)
        else f"time, with {counted(count, 'value')} in the period"
    )
    record.assumptions.append(
        f"{quantity.capitalize()} is linear in {between}; replicates, and a sonde's readings in "
        "one hour, are averaged."
        + f" The layers missed by {counted(short, 'cast')} are filled from the others."
        * bool(short)
    )
    if has_profiles(rows) and rows.depth.max() < centres[-1] - reach(centres):
        record.cautions.append(
            f"No cast has {quantity} below {rows.depth.max():.1f} m, so it is the same from there "
            "to the bed."
        )
    record.uses.append(use("forcing", quantity, rows))
    _report_gaps(quantity, gaps(casts.index, start, end), seasonal, (first, last), record)
    lowest = min(0.0, rows.value.min()) if quantity == "temperature" else 0.0
    if seasonal:
        casts = through_gaps(casts, start, end, wave=quantity == "temperature")
    return casts.clip(lower=lowest)


def _report_gaps(
    quantity: str,
    found: list[pd.Interval],
    seasonal: bool,
    measured: tuple[pd.Timestamp, pd.Timestamp],
    record: Record,
) -> None:
    inner = [gap for gap in found if gap.left >= measured[0] and gap.right <= measured[1]]
    for gap in found:
        if gap not in inner:
            how = "follows the site's seasonal cycle" if seasonal else "keeps its nearest value"
            record.cautions.append(
                f"No {quantity} was measured from {gap.left:%Y-%m-%d} to {gap.right:%Y-%m-%d}, "
                f"where it {how}."
            )
    if inner:
        worst = max(inner, key=lambda gap: gap.length)
        length = round(worst.length / pd.Timedelta(days=1))
        how = (
            f"A gap of over {LONG_GAP} days follows the site's seasonal cycle."
            if seasonal and length > LONG_GAP
            else "It is linear in time there."
        )
        serious = length > (2 * LONG_GAP if seasonal else LONG_GAP)
        (record.cautions if serious else record.assumptions).append(
            f"{quantity.capitalize()} has {counted(len(inner), 'gap')}"
            f"{', the longest' * (len(inner) > 1)} of "
            f"{counted(length, 'day')} from {worst.left:%Y-%m-%d}. {how}"
        )
