"""The observations of a calibration: which are fitted, which withheld, and which left out."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....ensemble import Experiment
from ....ensemble.interface import ObservationsSection, Points, places_in, points_at
from ....model import Setup
from ....model.errors import InputError, suggestion
from ....model.interface import COMMON, Observations, Reason
from ...observations.screening import Screening
from .averaging import number_points, point_table

_SAMPLE = ["time", "depth", "level", "station", "latitude", "longitude"]
_OTHER_MEANING = {"POC": "the models' POC is dead matter only, and a filter also holds plankton"}


@dataclass(frozen=True, eq=False)
class CalibrationData:
    """Observations as the points that every model of an experiment predicts.

    table     a row for each point: variable, time, timed, depth, level, station, latitude,
              longitude, column (the model's, from 0), value (the limit where `censored`), censored,
              withheld, count (of values averaged), and the file and line of the first
    points    for each model, where to take them in a run
    left_out  every other value: line, source, text, variable, reason, detail and file
    notes     what was assumed in reading and averaging

    >>> fitted = calibration_data(experiment, setups).table.query("not withheld")
    """

    table: pd.DataFrame
    points: dict[str, Points]
    left_out: pd.DataFrame
    notes: list[str]


def calibration_data(experiment: Experiment, setups: Mapping[str, Setup]) -> CalibrationData:
    """Read the experiment's [observations], and match them to the `setups` of its models.

    A value that one model cannot give is left out for all, so that their evidences compare.

    >>> calibration_data(experiment, {"cgem": setup}).left_out.reason.value_counts()
    """
    section = experiment.observations or ObservationsSection()
    observed = section.read(experiment.source.folder)
    rows, unread = _with_censored(observed)
    screening = Screening(rows)
    notes = [*observed.notes, *_choose(screening, section)]
    if rows["file"].nunique() > 1:
        first = rows.groupby([*_SAMPLE, "variable", "value"], dropna=False)["file"]
        screening.drop(rows["file"] != first.transform("first"), Reason.REPEATED, "in another file")
    places = _place(screening, setups, observed.max_distance)
    if section.quantities is None:
        screening.drop(_sums_of_others(screening), Reason.REPEATED, "nitrate and ammonium")
    left_out = pd.concat([unread, screening.left_out()], ignore_index=True)
    kept = rows[screening.kept].drop(columns="depth").join(places)
    kept["withheld"] = _withheld(kept, section)
    if problem := _problem(section, observed, kept, left_out):
        raise InputError(experiment.source.problem(("observations", *problem[:-1]), problem[-1]))

    kept["point"], thinned = number_points(kept)
    table = point_table(kept)
    kept["depth"] = rows["depth"]
    points = {name: points_at(s, kept, observed.max_distance)[0] for name, s in setups.items()}
    return CalibrationData(table, points, left_out, [*notes, *thinned, *_notes(table)])


def _with_censored(observed: Observations) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The values, with those below a known limit of detection; and what is left out without."""
    below = observed.below_detection.rename(columns={"limit": "value"})
    below = below[below["variable"].isin(COMMON) & (below["value"] > 0)]
    parts = [observed.values.assign(censored=False), below.assign(censored=True)]
    rows = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
    left_out, key = observed.left_out, ["file", "line", "source"]
    undetected = left_out[left_out["reason"] == Reason.BELOW_DETECTION]
    used = pd.MultiIndex.from_frame(undetected[key]).isin(pd.MultiIndex.from_frame(below[key]))
    unknown = undetected.index[~used & undetected["variable"].isin(COMMON)]
    left_out = left_out.assign(
        detail=left_out["detail"].mask(left_out.index.isin(unknown), "no limit is given")
    )
    return rows, left_out.drop(undetected.index[used])


def _choose(screening: Screening, section: ObservationsSection) -> list[str]:
    """Leaves out the quantities and the times that are not to be fitted."""
    rows, notes = screening.values, []
    if section.quantities is not None:
        screening.drop(~rows["variable"].isin(section.quantities), Reason.NOT_CHOSEN)
    else:
        for name, why in _OTHER_MEANING.items():
            if (own := rows["variable"] == name).any():
                screening.drop(own, Reason.NOT_CHOSEN, why)
                notes.append(f"{name} is fitted only if `quantities` names it: {why}.")
    if section.fit_from:
        start = f"before {section.fit_from:%Y-%m-%d %H:%M}"
        screening.drop(rows["time"] < section.fit_from, Reason.SPIN_UP, start)
    return notes


def _place(screening: Screening, setups: Mapping[str, Setup], max_distance: float) -> pd.DataFrame:
    """Leaves out what any model cannot give. Gives the depth, column and layer of the rest."""
    found = []
    for name, setup in setups.items():
        places = places_in(setup, screening.values[screening.kept], max_distance)
        found.append(places[["depth", "column", "layer"]])
        for reason, refused in places[places["reason"] != ""].groupby("reason"):
            detail = refused["detail"]
            if len(setups) > 1 or reason == Reason.NOT_MODELLED:
                detail = (f"{name}: " + detail).str.removesuffix(": ")
            screening.drop(screening.values.index.isin(refused.index), Reason(reason), detail)
    layers = pd.concat([each["layer"] for each in found], axis=1, ignore_index=True)
    return found[0].assign(layer=layers.groupby(list(layers), dropna=False).ngroup())


def _sums_of_others(screening: Screening) -> np.ndarray:
    """DIN says nothing new of a sample that has both its parts."""
    rows = screening.values
    own = rows[screening.kept & rows["variable"].isin(["DIN", "nitrate", "ammonium"])]
    kinds = own.groupby(_SAMPLE, dropna=False)["variable"].transform("nunique")
    return np.asarray(rows.index.isin(own.index[(kinds == 3) & (own["variable"] == "DIN")]))


def _withheld(rows: pd.DataFrame, section: ObservationsSection) -> pd.Series:
    withheld = _at_stations(rows, section.withhold_stations)
    for start, end in section.withheld_times:
        withheld |= rows["time"].between(start, end, inclusive="left")
    return withheld


def _at_stations(rows: pd.DataFrame, names: tuple[str, ...]) -> pd.Series:
    wanted = {name.strip().casefold() for name in names}
    return rows["station"].isin([s for s in rows["station"].unique() if s.casefold() in wanted])


def _problem(
    section: ObservationsSection, observed: Observations, rows: pd.DataFrame, left_out: pd.DataFrame
) -> tuple[str, ...]:
    """The key that asks for what cannot be, if any, and the message."""
    for name in section.quantities or ():
        if not (rows["variable"] == name).any():
            why = _reasons(left_out[left_out["variable"] == name])
            return "quantities", f"{observed.name}: no value of {name} can be fitted{why}"
    if rows.empty:
        return "files", f"{observed.name}: no value can be fitted{_reasons(left_out)}"
    stations = sorted(filter(None, rows["station"].unique()))
    for name in section.withhold_stations:
        if not _at_stations(rows, (name,)).any():
            known = f"; expected one of {', '.join(stations[:20])}" * bool(stations)
            hint = suggestion(name, stations) or known or "; the files name no stations"
            return "withhold_stations", f"station {name!r} has no usable value to withhold{hint}"
    span = f"the usable values run from {rows['time'].min():%F} to {rows['time'].max():%F}"
    for n, (start, end) in enumerate(section.withheld_times):
        if not rows["time"].between(start, end, inclusive="left").any():
            if n < len(section.withhold_periods):
                return (
                    "withhold_periods",
                    f"nothing is withheld from {start:%F} to {end:%F}; {span}",
                )
            return "withhold_from", f"nothing is withheld from {start:%F} on; {span}"
    if rows["withheld"].all():
        return (f"every value is withheld, so nothing is left to fit; {span}",)
    return ()


def _reasons(left_out: pd.DataFrame) -> str:
    groups = left_out.groupby("reason")["detail"].agg(["size", "first"]).nlargest(4, "size")
    parts = [f"{n:,} {why}" + f" ({more})" * bool(more) for why, n, more in groups.itertuples()]
    return f"; left out: {', '.join(parts)}" if parts else "; there is none"


def _notes(table: pd.DataFrame) -> list[str]:
    notes = []
    if censored := int(table["censored"].sum()):
        notes.append(f"Points below detection, taken as at most their limit: {censored:,}.")
    if unplaced := int(table["latitude"].isna().sum()):
        notes.append(f"Points with no position, taken to be of the modelled water: {unplaced:,}.")
    unfitted = table.groupby("variable")["withheld"].all()
    return notes + [
        f"All {name} is withheld, so its predictive band has the stated error."
        for name in unfitted.index[unfitted]
    ]
