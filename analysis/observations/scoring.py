"""How well each ensemble, and each of its members, reproduces the observations."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy import sparse

from ...model.errors import InputError
from ...model.files import PathLike
from ...model.interface import COMMON, SUPPORTING, Observations, Reason, Shaping, from_attributes
from ..core.ensembles import Ensemble
from ..core.skill import STATISTICS, skill
from ..core.streaming import blocks, map_members
from ..core.study import Study
from ..core.units import Units
from ..core.writing import write_csv, writing
from ..summaries.uncertainty import bands_over
from .matching import Match, StoredColumns, match, through_time
from .screening import Screening

LEFT_OUT_START = b"model,line,source,text,variable,reason,detail"
BANDS = ["q05", "q25", "median", "q75", "q95"]
_SAME_TIME = pd.Timedelta(seconds=1)
_HOLDS = {
    "DIN": ("nitrate", "ammonium"),
    "total_N": ("nitrate", "ammonium", "DIN", "DON", "PN"),
    "total_P": ("DIP", "DOP", "PP"),
    "total_Si": ("silicate",),
    "phytoplankton_C": ("chl",),
}
_COLUMNS = {
    "points": ["time", "depth", "zone", "distance", "count", "observed", "lines", *BANDS],
    "skill": ["values", "members", *STATISTICS, "within_50", "within_90", "shaped", "shaping"],
    "members": ["member", *STATISTICS, "scaled_rmse"],
    "bands": ["zone", "time", *BANDS],
}


@dataclass(frozen=True, eq=False)
class Scores:
    """How well the `models`, which are ensembles' labels, reproduce the `observations`.

    A point is the mean of the observations in one interval between records, layer and place. Bias
    is model minus observed, in the common unit.

    points     by model, variable and point: what was observed, and the ensemble's quantiles
    skill      by model and variable: the median's skill over n points, and the share of them within
               the central 50% and 90% of members (NaN for a single member). `shaped` of the
               values are of a kind and a time that shaped the case: its parts named in `shaping`
    members    by model, variable and member: its skill, and its RMSE over the points' spread
    ranking    for each model, by member from the best: its factors' values and its `error`, the
               root mean square over variables of the scaled RMSE
    bands      the quantiles at every record, at the points' mean place in each third of the depth
    left_out   as in `Observations`, with a model, which is empty if it was left out in reading
    """

    observations: Observations
    models: list[str]
    max_distance: float  # km
    points: pd.DataFrame
    skill: pd.DataFrame
    members: pd.DataFrame
    ranking: dict[str, pd.DataFrame]
    bands: pd.DataFrame
    left_out: pd.DataFrame
    units: Units = Units()  # noqa: RUF009

    def unit(self, variable: str) -> str:
        return self.units.of(COMMON[variable].unit).unit

    def in_units(self, units: Units) -> "Scores":
        """With the points, bands, biases and RMSE converted from the common units."""

        def converted(table: pd.DataFrame) -> pd.DataFrame:
            variables = table.reset_index()["variable"]
            factors = {name: units.of(COMMON[name].unit).factor for name in variables.unique()}
            amounts = table.columns.intersection(["observed", "bias", "rmse", *BANDS])
            return table.assign(**table[amounts].mul(variables.map(factors).to_numpy(), axis=0))

        tables = {name: converted(getattr(self, name)) for name in _COLUMNS}
        return replace(self, units=units, **tables)


def score(
    observations: Observations,
    ensembles_by_label: Mapping[str, Ensemble],
    max_distance: float | None = None,
) -> Scores:
    """The `Scores` of each ensemble in `ensembles_by_label` against the `observations`.

    An observation goes to the nearest water column, if that is within `max_distance` km.

    >>> ensembles = {each.label: each for each in open_ensembles("study.zarr")}
    >>> rmse = score(read_observations("cruise.csv"), ensembles).skill["rmse"]
    """
    limit = observations.max_distance if max_distance is None else max_distance
    if not limit >= 0:
        raise InputError(f"max_distance: expected at least 0 km, found {limit!r}")
    parts: dict[str, list[pd.DataFrame]] = {name: [] for name in _COLUMNS}
    unread = observations.left_out
    left_out = [unread[~unread["variable"].isin(SUPPORTING)].assign(model="")]
    for label, ensemble in ensembles_by_label.items():
        study, fields = ensemble.study, ensemble.common
        for variable, values in observations.values.groupby("variable", sort=False):
            screening = Screening(values)
            screening.drop(variable not in fields, Reason.NOT_STORED)
            screening.drop(not study.done.any(), Reason.NO_MEMBER)
            if screening.kept.any():
                for name, part in _score_field(screening, study, fields[variable], limit).items():
                    parts[name].append(part.assign(model=label, variable=variable))
            left_out.append(screening.left_out().assign(model=label))
    points, medians, members, bands = (
        _stacked(parts[name], ["model", "variable", *columns]) for name, columns in _COLUMNS.items()
    )
    ranking = {
        label: _ranking(own, ensembles_by_label[label].study)
        for label, own in members.groupby("model", sort=False)
    }
    return Scores(
        observations,
        list(ensembles_by_label),
        limit,
        points,
        medians.set_index(["model", "variable"]),
        members.set_index(["model", "variable", "member"]),
        ranking,
        bands,
        _stacked(left_out, ["model", *observations.left_out.columns]),
    )


def write_left_out(scores: Scores, path: PathLike, *, force: bool = False) -> Path:
    """Write the values that `scores` leaves out to the CSV file `path`, and return that.

    An earlier such list is replaced, and any other file only with `force`.

    >>> scores = score(read_observations("cruise.csv"), {"CGEM": open_ensembles("study.zarr")[0]})
    >>> path = write_left_out(scores, "left-out.csv")
    """
    with writing(path, force=force, own_start=LEFT_OUT_START) as scratch:
        write_csv(scores.left_out, scratch)
    return Path(path)


def _stacked(parts: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    filled = [part[columns] for part in parts if len(part)]
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame(columns=columns)


def _score_field(
    screening: Screening, study: Study, field: xr.DataArray, limit: float
) -> dict[str, pd.DataFrame]:
    if study.kept_layers:
        raise study.error(
            f"holds fields only for {study.describe_limits()}, and matching observations needs "
            "every layer; run it without layers under [output]"
        )
    geometry = StoredColumns(study.dataset)
    found = match(screening, geometry, COMMON[str(field.name)].interval_mean, limit)
    if found.points.empty:
        return {}
    field = field.transpose("member", *geometry.dz.dims)
    points, bands = _quantiles(found, geometry, field, study.representative)
    usable = points["median"].notna().to_numpy()
    lost = found.point_of.index[~usable[found.point_of.to_numpy()]]
    screening.drop(screening.values.index.isin(lost), Reason.NO_MODEL_VALUE)
    if not usable.any():
        return {}
    points, count = points[usable], int(study.representative.sum())
    observed = points["observed"].to_numpy()
    summary = {"values": points["count"].sum(), "members": count}
    summary |= skill(points["median"], observed)
    summary |= _shaping(screening.values[screening.kept], str(field.name), study)
    for name, low, high in (("within_50", "q25", "q75"), ("within_90", "q05", "q95")):
        inside = points["observed"].between(points[low], points[high])
        summary[name] = inside.mean() if count > 1 else np.nan
    at_points = _weighted(field, found.weights[np.flatnonzero(usable)])
    members = pd.DataFrame(
        skill(one, observed) for _, some in blocks(at_points, study.done) for one in some
    )
    members["member"] = study.dataset["member"].values[study.done]
    members["scaled_rmse"] = members["rmse"] / _scale(observed)
    return {"points": points, "skill": pd.DataFrame([summary]), "members": members, "bands": bands}


def _shaping(values: pd.DataFrame, variable: str, study: Study) -> dict[str, int | str]:
    """By time alone, since the same samples may come in another file."""
    built, shaped, parts = from_attributes(study.dataset.attrs), False, dict[str, None]()
    for use in built.uses if built else ():
        if (within := shaped_by(use, variable, values["time"])).any():
            shaped, parts[use.part] = shaped | within, None
    return {"shaped": int(np.sum(shaped)), "shaping": " and ".join(parts)}


def shaped_by(use: Shaping, variable: str, times: pd.Series) -> pd.Series:
    """Which values of this quantity may be among those that shaped a part of the case."""
    within = times.between(use.first - _SAME_TIME, use.last + _SAME_TIME)
    return within & _is_related(variable, use.quantity)


def _is_related(one: str, other: str) -> bool:
    return one == other or other in _HOLDS.get(one, ()) or one in _HOLDS.get(other, ())


def _scale(observed: NDArray[np.float64]) -> float:
    """Their standard deviation, but at least a tenth of their mean, so that a variable which
    happens to be nearly constant does not decide the ranking."""
    return float(max(observed.std(), 0.1 * observed.mean())) or 1.0


def _quantiles(
    found: Match, geometry: StoredColumns, field: xr.DataArray, chosen: NDArray[np.bool_]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """At the points and through time, in one reading of the field."""
    zones = found.points.groupby("zone").indices
    series = [through_time(found.weights[rows], geometry) for rows in zones.values()]
    weights = sparse.vstack([found.weights, *series], format="csr")
    table = pd.DataFrame(bands_over(_weighted(field, weights), chosen).values.T, columns=BANDS)
    bands = table[len(found.points) :].assign(
        zone=np.repeat(list(zones), len(geometry.times)), time=np.tile(geometry.times, len(zones))
    )
    return found.points.join(table), bands


def _weighted(field: xr.DataArray, weights: sparse.csr_array) -> xr.DataArray:
    """(member, point), lazy."""
    found = map_members(field, lambda member: weights @ member.ravel(), weights.shape[0])
    return xr.DataArray(found, dims=("member", "point"), name=field.name)


def _ranking(members: pd.DataFrame, study: Study) -> pd.DataFrame:
    error = np.sqrt((members["scaled_rmse"] ** 2).groupby(members["member"]).mean())
    table = pd.DataFrame(index=pd.Index(study.dataset["member"].values, name="member"))
    for factor in study.factors:
        values = study.values(factor)
        table[factor.name] = np.array(factor.labels)[values] if factor.is_switch else values
    return error.to_frame("error").join(table).sort_values("error", kind="stable")
