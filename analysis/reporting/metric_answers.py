"""What a study says of its metrics, in plain sentences."""

import contextlib
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from ...model.errors import InputError
from ..core.derived_metrics import with_metrics
from ..core.labels import label_of, lower_first, subject_of
from ..core.significance import (
    INDISTINGUISHABLE,
    INFLUENTIAL,
    NEGLIGIBLE,
    VARIES,
    classify_spread,
)
from ..core.study import Study
from ..core.units import TRACE, least_measurable
from ..emulation.process import ACCURATE
from ..indices.effects import direction
from ..summaries.load_series import threshold_metrics
from ..summaries.uncertainty import metric_summary
from .wording import (
    date,
    digits_to_tell_apart,
    listed,
    number,
    percent,
    quantity,
    sentence,
    with_interval,
)

_NAMED = 3  # factors, in a sentence


def varying(indices: xr.Dataset) -> list[str]:
    return [str(name) for name in indices["metric"].values[indices["metric_verdict"] == VARIES]]


def ranked(indices: xr.Dataset) -> list[str]:
    """Factors by their importance, as a share of the largest for each metric, averaged."""
    importance = indices["importance"].sel(metric=varying(indices)).clip(min=0)
    score = (importance / importance.max("factor")).mean("metric").fillna(0)
    order = np.argsort(-score.values, kind="stable")
    return [str(name) for name in indices["factor"].values[order]]


def by_interest(study: Study, indices: xr.Dataset | None = None) -> list[str]:
    """Its metrics: first those with an answer, and of them those that count a harm, then oxygen."""
    harms, defined = threshold_metrics(study), study.metadata("identity")["metrics"]

    def rank(name: str) -> tuple[bool, ...]:
        unanswered = indices is not None and not leaders(indices, name)
        of_oxygen = "O2" in defined.get(name, {}).get("variable", "").upper()
        return not _has_spread(study, name), unanswered, name not in harms, not of_oxygen

    return sorted(study.metrics if indices is None else indices["metric"].values.tolist(), key=rank)


def _has_spread(study: Study, metric: str) -> bool:
    """Whether members differ by more than could be measured."""
    values = study.dataset[metric].values[study.representative]
    least = least_measurable(study.dataset[metric].attrs)
    return bool(values.size) and classify_spread(values) == VARIES and np.ptp(values) > least


def without_traces(values: pd.Series, about: dict[str, str]) -> pd.Series:
    """With 0 for what is left of a pool that has run out, such as 1e-17 of oxygen."""
    return values.mask(values.abs() < TRACE * least_measurable(about), 0.0)


def distribution_sentence(study: Study, metric: str) -> str:
    about = study.dataset[metric].attrs
    row = metric_summary(study, [metric]).loc[metric, ["min", "q05", "median", "q95", "max"]]
    row, subject, unit = without_traces(row, about), label_of(study, metric), about.get("units", "")
    digits = digits_to_tell_apart(row["q05"], row["q95"])
    text = (
        f"the median is {quantity(row['median'], unit, digits)}, and nine members in ten lie "
        f"between {number(row['q05'], digits)} and {number(row['q95'], digits)}"
    )
    if classify_spread(row[["min", "max"]].to_numpy(float)) != VARIES:
        text = f"{quantity(row['median'], unit)} in every member"
    elif row["q05"] == row["q95"]:
        span = f"{number(row['min'])} to {number(row['max'])}"
        text = f"{quantity(row['median'], unit)} in nine members in ten or more, and {span} in all"
    if share := _unfinished_share(study, metric):
        end = date(study.metadata("identity")["period and steps"][1])
        who = "every member" if share == 1 else f"{percent(share)} of members"
        text += f", but in {who} it had not ended when the run did, on {end}"
    return f"{subject}: {text}."


def _unfinished_share(study: Study, metric: str) -> float:
    """Of a count of days to the run's end: the members whose last record still counts, if known."""
    given = study.metadata("identity")["metrics"].get(metric, {})
    if not given.get("reduce", "").startswith("days_") or given["threshold"] is None:
        return 0.0
    if given.get("end") and given["end"] < study.metadata("identity")["period and steps"][1]:
        return 0.0
    place = {key: given[key] for key in ("variable", "over", "station", "region") if key in given}
    with contextlib.suppress(InputError):  # the field is not stored
        field = study.field(given["variable"])
        place |= {"layer": given["layer"]} if "k" in field.dims else {}
        last = with_metrics(study, {"last record": place | {"reduce": "final"}})["last record"]
        excess = last.values - given["threshold"] * field.attrs.get("shown_factor", 1)
        counts = excess < 0 if given["reduce"] == "days_below" else excess > 0
        return float(counts[study.representative].mean())
    return 0.0


def leaders(indices: xr.Dataset, metric: str) -> list[str]:
    """The factors that surely matter to it, the most important first."""
    own = indices.sel(metric=metric)
    if own["metric_verdict"] != VARIES or own.get("left_out_r2", 1) < ACCURATE:
        return []
    sure = own["importance"].where(own["verdict"] == INFLUENTIAL).to_series().dropna()
    return [str(name) for name in sure.sort_values(ascending=False, kind="stable").index]


def unsure_leader(study: Study, indices: xr.Dataset, metric: str) -> str | None:
    """The factor with the largest index, if that cannot be told from zero."""
    sizes = indices["importance"].sel(metric=metric, factor=list(study.groups)).to_series()
    first = str(sizes.fillna(-np.inf).idxmax())
    return None if first in leaders(indices, metric) else first


def cause_sentence(study: Study, indices: xr.Dataset, metric: str, *, exact: bool = False) -> str:
    """With `exact`, it has each factor's name and its index with the interval."""
    own, subject = indices.sel(metric=metric), lower_first(label_of(study, metric))
    if metric not in varying(indices):
        return ""
    if own.get("left_out_r2", 1) < ACCURATE:
        return f"The emulator predicts {subject} too poorly to say what it depends on."
    if own["importance"].isnull().all():
        return f"The cause of the spread in {subject} is not determined."
    # The switches of a joint factor would repeat it.
    if not (names := [name for name in leaders(indices, metric) if name in study.groups][:_NAMED]):
        return f"With this many samples no factor's effect on {subject} can be told from zero."
    parts: list[str] = []
    overlapping = bool(own["importance"].sel(factor=names).sum() > 1)
    share = " of the variance" + ", counting interactions" * overlapping
    for name in names:
        value, width = (float(own[n].sel(factor=name)) for n in ("importance", "importance_conf"))
        size = percent(min(value, 1)) + share * (not parts) if "ST" in own else ""
        if exact:
            size = with_interval(value, width, None if indices.attrs["method"] == "morris" else 2)
            size = f"{name}, " + f"{indices.attrs['importance_name']} " * (not parts) + size
        parts.append(subject_of(study, name) + f" ({size})" * bool(size))
    then = f", then from {listed(parts[1:])}" * (len(parts) > 1)
    if unsure := unsure_leader(study, indices, metric):
        causes = "causes are" if parts[1:] else "cause is"
        return (
            f"The spread in {subject} may come most from {subject_of(study, unsure)}, but with "
            f"this many samples the only clear {causes} {listed(parts)}."
        )
    return f"The spread in {subject} comes most from {parts[0]}{then}."


def direction_sentence(study: Study, metric: str, curves: dict[str, pd.DataFrame]) -> str:
    ways = [direction(curve, subject_of(study, name)) for name, curve in [*curves.items()][:2]]
    return sentence(f"{metric_subject(label_of(study, metric))} {'; it '.join(ways)}") * bool(ways)


def metric_subject(label: str) -> str:
    """Fit to go before a verb in the singular."""
    return "the number of " * label.startswith("Days ") + lower_first(label)


def leaders_sentence(study: Study, indices: xr.Dataset, metrics: list[str]) -> str:
    """The leading factor of each of these metrics."""
    led: dict[str, list[str]] = {}
    for metric in metrics[:_NAMED]:
        for name in [name for name in leaders(indices, metric) if name in study.groups][:1]:
            if not unsure_leader(study, indices, metric):
                led.setdefault(name, []).append(lower_first(label_of(study, metric)))
    parts = [
        f"{subject_of(study, name)} {'matters most ' * (not n)}to {listed(subjects)}"
        for n, (name, subjects) in enumerate(led.items())
    ]
    return sentence(", and ".join(parts)) if parts else ""


def split_sentence(metric: str, split: pd.DataFrame | None) -> str:
    if (
        split is None
        or not (own := split[split["metric"] == metric])["kind"].eq("parameters").any()
    ):
        return ""
    shares = own.groupby("kind")["share"].sum()
    structure = shares.get("switch", 0) + shares.get("switch interactions", 0)
    return (
        f"The switches cause {percent(structure)} of its variance, the parameters "
        f"{percent(shares['parameters'])}, and the two together the rest."
    ) * bool(structure < 1 - 1e-9)


def negligible_sentence(study: Study, indices: xr.Dataset) -> str:
    verdicts = indices["verdict"].sel(metric=varying(indices))
    slight = verdicts.isin([NEGLIGIBLE, INDISTINGUISHABLE]).all("metric")
    unimportant = list(indices["factor"].values[slight])
    if indices.attrs["method"] in ("pawn", "delta"):  # the variance split judges switches better
        switches = {factor.name for factor in study.factors if factor.is_switch}
        unimportant = [name for name in unimportant if name not in switches]
    if not (unimportant and verdicts.size) or slight.all():
        return ""
    effects, are = ("effects", "are") if unimportant[1:] else ("effect", "is")
    names = listed(f"{subject_of(study, name)} ({name})" for name in unimportant)
    return f"For every metric, the {effects} of {names} {are} negligible or not told from zero."


def unmeasurable_cautions(study: Study) -> Iterator[str]:
    """An index can be large where the spread that it shares out is of no account."""
    for metric in study.metrics:
        values, about = (
            study.dataset[metric].values[study.representative],
            study.dataset[metric].attrs,
        )
        if classify_spread(values) == VARIES and not _has_spread(study, metric):
            yield (
                f"{label_of(study, metric)} differs between members by only "
                f"{quantity(np.ptp(values), about['units'], 2)}, too little to measure, so what "
                "drives it is of no practical account."
            )
