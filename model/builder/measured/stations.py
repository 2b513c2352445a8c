"""The measurements of one station, or of one grid, as a single table."""

import gsw
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ...errors import InputError, counted
from ...observations.records import Observations
from ..dataset import Record

_DRIFT = 2.0  # km; so far apart may a ship's casts at one station be
_SAME_SPOT = 0.05  # km
_LISTED = 8


def all_samples(observed: Observations) -> pd.DataFrame:
    """Every value, with those below detection at half their limit and marked `undetected`."""
    below = observed.below_detection.rename(columns={"limit": "value"})
    tables = [
        t.assign(undetected=t is below) for t in (observed.values, observed.supporting, below)
    ]
    if not any(map(len, tables)):
        raise InputError(f"{observed.name}: no value can be used; `cgem-uq observations` says why")
    found = pd.concat([table for table in tables if len(table)], ignore_index=True)
    lowest = found.value.where(found.value > 0).groupby(found.variable).transform("min")
    found["value"] = found.value.mask(found.undetected, found.value.fillna(lowest).fillna(0) / 2)
    return found


def at_station(
    observed: Observations,
    asked: tuple[float, float] | None,
    record: Record,
    column: tuple[float, float] | None = None,
) -> pd.DataFrame:
    """The samples of the only station, or of that nearest to the position `asked` or a column's."""
    position = asked or column
    samples = all_samples(observed)
    unnamed = samples[["latitude", "longitude"]].round(2).where(samples.station == "", axis=0)
    keys = [samples.file, samples.station, unnamed.latitude, unnamed.longitude]
    samples["place"] = samples.groupby(keys, dropna=False).ngroup()
    places = samples.groupby("place").agg(
        file=("file", "first"),
        station=("station", "first"),
        latitude=("latitude", "median"),
        longitude=("longitude", "median"),
        samples=("value", "size"),
    )
    places["away"] = _km(places.latitude, places.longitude, position or (np.nan, np.nan))
    places["unplaced"] = places.latitude.isna()
    places = places.sort_values(["unplaced", "away", "samples"], ascending=[True, True, False])
    nearest = places.iloc[0]
    if nearest.away > observed.max_distance:
        raise InputError(
            f"{observed.name}: the nearest station, {_label(nearest)}, is {nearest.away:,.0f} km "
            f"from the position; expected at most {observed.max_distance:g} km, with west and "
            "south negative"
        )
    places["apart"] = _km(places.latitude, places.longitude, (nearest.latitude, nearest.longitude))
    if asked and not (places.away > 0).any():  # the reader gave it to rows that had none
        places["apart"] = np.nan
    same = _same_station(samples, places)
    if not same.all():
        others = places[~same]
        if position is None or others.apart.isna().any():
            names = list(dict.fromkeys(_label(place) for _, place in places.iterrows()))
            remedy = (
                "keep the rows of one, for no positions tell them apart"
                if others.apart.isna().any()
                else "choose one with --position LAT,LON"
            )
            raise InputError(
                f"{observed.name}: there are several stations, {_listed(names)}; {remedy}"
            )
        say(record, f"The station is {_label(nearest)}, the nearest; the others are not used.")
    if nearest.away > _DRIFT:
        say(record, f"The measurements were made {nearest.away:.0f} km from the case's position.")
    if len(names := sorted(set(places.station[same]) - {""})) > 1:
        say(record, f"These are taken to be one station: {_listed(names)}.")
    return samples[samples.place.isin(places.index[same])]


def on_grid(
    observed: Observations, latitude: ArrayLike, longitude: ArrayLike, record: Record
) -> pd.DataFrame:
    """The samples that have no position, or one near these cells."""
    samples = all_samples(observed)
    places = samples[["latitude", "longitude"]].round(2)
    away = pd.Series(0.0, samples.index)
    for (north, east), rows in places.groupby(["latitude", "longitude"]):
        away[rows.index] = _km(latitude, longitude, (north, east)).min()
    near = away <= observed.max_distance
    if not near.any():
        raise InputError(
            f"{observed.name}: the nearest sample is {away.min():,.0f} km from the grid; "
            f"expected at most {observed.max_distance:g} km"
        )
    say(
        record,
        f"The {counted(int(near.sum()), 'measurement')} within {observed.max_distance:g} km of the "
        "grid are pooled, and each layer is taken at its mean depth.",
    )
    return samples[near]


def say(record: Record, assumption: str) -> None:
    if assumption not in record.assumptions:
        record.assumptions.append(assumption)


def _same_station(samples: pd.DataFrame, places: pd.DataFrame) -> "pd.Series[bool]":
    """Which places are the first. A name may be a cast's, or an instrument's, not a station's."""
    same = ~(places.apart > _DRIFT)
    near = samples[samples.place.isin(places.index[same]) & (samples.station != "")]
    if near.station.nunique() < 2:
        return same
    visits = near[["place", "variable"]].assign(day=near.time.dt.floor("D")).drop_duplicates()
    made = {n: set(zip(v.variable, v.day, strict=True)) for n, v in visits.groupby("place")}
    files: dict[str, str] = {}  # the name of the station that each is of
    seen: dict[tuple[str, pd.Timestamp], str] = {}  # and each quantity on each day
    for number, place in places[same & (places.station != "")].iterrows():
        name = place.station
        shared = {
            variable for variable, day in made[number] if seen.get((variable, day), name) != name
        }
        if np.isnan(place.apart):
            same[number] = files.get(place.file, name) == name and "temperature" not in shared
        else:
            same[number] = place.apart <= _SAME_SPOT or not shared
        if same[number]:
            files[place.file] = name
            seen |= dict.fromkeys(made[number], name)
    return same


def _km(latitude: ArrayLike, longitude: ArrayLike, to: tuple[float, float]) -> NDArray[np.float64]:
    north, east = (
        np.stack(np.broadcast_arrays(np.asarray(own, float), other), axis=-1)
        for own, other in zip((latitude, longitude), to, strict=True)
    )
    return np.asarray(gsw.distance(east, north))[..., 0] / 1000


def _listed(names: list[str]) -> str:
    more = len(names) - _LISTED
    return ", ".join(names[:_LISTED]) + f" and {more:,} more" * (more > 0)


def _label(place: pd.Series) -> str:
    where = "" if np.isnan(place.latitude) else f"{place.latitude:.4f},{place.longitude:.4f}"
    return f"{place.station} ({where})" if place.station and where else place.station or where
