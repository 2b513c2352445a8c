"""How far a load, from rivers or from outside, must fall to meet a target, member by member."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...model.errors import InputError, announce
from ...model.interface import split_amount
from ..core.ensembles import Ensemble, open_ensembles
from ..core.origin import posterior_cautions
from ..core.samples import Floats, metric_values
from ..core.study import StoreLike, Study
from ..core.thresholds import level_for
from .load_series import LoadSeries, load_series, threshold_metrics

_QUANTILES = {"q05": 0.05, "median": 0.5, "q95": 0.95}
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Goal:
    """A metric at most `amount` times its baseline ("target"), or "below" or "above" `amount`."""

    kind: str = "target"
    amount: float = 0.5
    unit: str = ""  # of the amount, if not the metric's

    @classmethod
    def of(
        cls, target: float | None, below: float | str | None, above: float | str | None
    ) -> "Goal":
        asked = {"target": target, "below": below, "above": above}
        given = [(kind, amount) for kind, amount in asked.items() if amount is not None]
        if len(given) > 1:
            raise InputError("expected only one of target, below and above")
        if not given:
            return cls()
        ((kind, amount),) = given
        found = split_amount(amount)
        if kind == "target" and not (found and not found[1] and 0 <= found[0] < 1):
            raise InputError(f"target: expected a share from 0 to below 1, found {target!r}")
        if not found:
            raise InputError(f"{kind}: expected a number, found {amount!r}")
        return cls(kind, *found)

    def excess(self, values: Floats, baseline: Floats) -> Floats:
        """Positive where it is missed; NaN where there is nothing to reduce by a share."""
        if self.kind == "target":
            return np.where(baseline > 0, values - self.amount * baseline, np.nan)
        return values - self.amount if self.kind == "below" else self.amount - values


HALF = Goal()


def load_reduction(
    store: StoreLike,
    model: str | None = None,
    *,
    load: str | None = None,
    metrics: Iterable[str] | None = None,
    target: float | None = None,
    below: float | str | None = None,
    above: float | str | None = None,
) -> xr.Dataset:
    """The cut in a load that brings each metric down to `target` times its baseline, or to half.

    `below` or `above` instead is a value for one metric to reach, in its unit or as "2 mg/L".
    `model` chooses among several in the `store`; without it, those of a posterior are pooled by
    their probabilities. `load` chooses among several series of scenarios, as "outside_N" or
    "river_N and river_P". `metrics` are by default those that count a harm.

    In the Dataset, `value(metric, member, load)` is the response, and `probability(metric, load)`
    the share of members that meet the target. `reduction(metric, member)` is the smallest cut that
    suffices, as a share of the baseline load, interpolated linearly; it is infinite where no cut
    tried is enough, and NaN where a `target` finds the metric 0 at the baseline. Its `q05`,
    `median` and `q95` count the infinite values and pass over the NaN. The counts by metric are
    `reached`, `not_enough`, `none_at_baseline`, and `rebound` for those reached that a deeper cut
    makes miss the target again. The attribute `unfinished` counts members not done under every
    load. If the attribute `posterior` is 1, `q05` to `q95` is a 90% credible interval.

    >>> cut = load_reduction("estuary.zarr", target=0.25)["median"]  # doctest: +SKIP
    """
    goal, models = Goal.of(target, below, above), by_model(open_ensembles(store, model))
    studies = [ensembles[0].study for ensembles in models.values()]
    if len(models) > 1 and not can_pool(studies):
        raise InputError(f"the store holds {' and '.join(models)}; choose one as `model`")
    found = []
    for ensembles in models.values():
        first, *others = every = asked_reductions(ensembles, load, metrics, goal)
        if others:
            names = ", ".join(repr(result.attrs["settings"]) for result in every)
            raise studies[0].error(f"expected `load` to be one of {names}; found {load!r}")
        found.append(first)
    result = pooled(found) if len(found) > 1 else found[0]
    announce(cautions=dict.fromkeys(text for s in studies for text in posterior_cautions(s)))
    if unfinished := result.attrs["unfinished"]:
        announce(cautions=[f"members left out, as not done under every load: {unfinished}"])
    return result


def by_model(ensembles: Sequence[Ensemble]) -> dict[str, list[Ensemble]]:
    return {e.model: [each for each in ensembles if each.model == e.model] for e in ensembles}


def asked_reductions(
    ensembles: Sequence[Ensemble], load: str | None, metrics: Iterable[str] | None, goal: Goal
) -> list[xr.Dataset]:
    """Of one model: `reductions` for the series named `load`, or for each."""
    study, (found, cautions) = ensembles[0].study, load_series(ensembles)
    announce(cautions=cautions)
    if not found:
        raise study.error(
            "has no scenario that only cuts a load, as river_N or outside_N = 0.6 does"
            + "; run this posterior under some, starting from `cgem-uq init --template forecast`"
            * study.is_posterior
        )
    if not (chosen := [series for series in found if load in (None, series.name)]):
        names = ", ".join(repr(series.name) for series in found)
        raise study.error(f"expected `load` to be one of {names}; found {load!r}")
    named = [metrics] if isinstance(metrics, str) else metrics or threshold_metrics(study)
    if not (wanted := list(dict.fromkeys(named))):
        listing = ", ".join(study.metrics) or "none"
        raise study.error(
            f"has no metric with a threshold; name one as --metric or `metrics`: {listing}"
        )
    if goal.kind != "target" and len(wanted) > 1:
        raise study.error(
            f"a value to be {goal.kind} is for one metric; choose one of {', '.join(wanted)}"
        )
    wanted = study.chosen_metrics(wanted)
    if goal.kind != "target":
        given = f"{goal.amount!r} {goal.unit}"
        goal = Goal(goal.kind, level_for(study, wanted[0], given, goal.kind))
    return [reductions(series, wanted, goal) for series in chosen]


def reductions(series: LoadSeries, metrics: list[str], goal: Goal = HALF) -> xr.Dataset:
    """`load_reduction`, for a series that has been chosen."""
    studies, baseline = [each.study for each in series.steps.values()], series.baseline
    done = np.all([study.done for study in studies], axis=0)
    if not done.any():
        raise baseline.error(f"no member is done under every load of {series.name}")
    values = np.array([[metric_values(s, name)[done] for s in studies] for name in metrics])
    about = {
        key: ("metric", [baseline.dataset[name].attrs.get(key, "") for name in metrics])
        for key in ("long_name", "units")
    }
    responses = xr.Dataset(
        {"value": (("metric", "member", "load"), values.swapaxes(1, 2))},
        coords=about
        | {
            "metric": metrics,
            "member": baseline.dataset["member"].values[done],
            "model": ("member", np.full(done.sum(), baseline.dataset.attrs["model"], object)),
            "weight": ("member", np.full(done.sum(), 1 / done.sum())),
            "load": list(series.steps),
            "scenario": ("load", [each.scenario for each in series.steps.values()]),
        },
        attrs={
            "settings": series.name,
            "goal": goal.kind,
            goal.kind: float(goal.amount),
            "deepest_cut": 1 - min(series.steps),
            "unfinished": int((~done).sum()),
            "posterior": int(baseline.is_posterior),
            "model_probability": baseline.posterior.get("probability", 1.0),
        },
    )
    return _summarised(responses)


def can_pool(studies: Sequence[Study]) -> bool:
    """Whether these are different models of one posterior, under the same conditions."""
    keys = {
        repr([s.posterior.get("checksum"), s.metadata("identity")["period and steps"][:2]])
        for s in studies
    }
    models = {study.dataset.attrs["model"] for study in studies}
    forecasts = all("checksum" in study.posterior for study in studies)
    return forecasts and len(keys) == 1 and len(models) == len(studies) > 1


def pooled(results: Sequence[xr.Dataset]) -> xr.Dataset:
    """The `reductions` of a posterior's models as one, each model weighing its probability."""
    if (
        len({repr([r.attrs["settings"], r["load"].values, r["metric"].values]) for r in results})
        > 1
    ):
        raise InputError("the models cannot be pooled, since their loads or metrics differ")
    parts = [result[["value"]] for result in results]
    joined = xr.concat(parts, "member", coords="minimal", compat="override", join="exact")
    totals = {n: sum(r.attrs[n] for r in results) for n in ("unfinished", "model_probability")}
    shares = np.concatenate([r["weight"] * r.attrs["model_probability"] for r in results])
    return _summarised(joined.assign_coords(weight=("member", shares)).assign_attrs(totals))


def goal_of(result: xr.Dataset) -> Goal:
    return Goal(result.attrs["goal"], result.attrs[result.attrs["goal"]])


def _summarised(responses: xr.Dataset) -> xr.Dataset:
    values, loads = responses["value"].values, responses["load"].values
    weights = responses["weight"].values / responses["weight"].values.sum()
    excess = goal_of(responses).excess(values, values[..., loads == 1])
    cuts, curves = 1 - loads[loads <= 1], excess[..., loads <= 1]
    needed = _first_crossing(cuts, curves)
    counts = {
        "reached": np.isfinite(needed),
        "not_enough": np.isinf(needed),
        "none_at_baseline": np.isnan(needed),
        "rebound": ((curves > 0) & (cuts > needed[..., None] + _ROUNDING)).any(axis=-1),
    }
    with np.errstate(invalid="ignore"):  # where no member has anything to reduce
        probability = (weights @ (excess <= 0)) / (weights @ ~np.isnan(excess))
    variables: dict[str, Any] = {
        "reduction": (("metric", "member"), needed),
        "probability": (("metric", "load"), probability),
    }
    for name, level in _QUANTILES.items():
        variables[name] = "metric", [quantile(own, weights, level) for own in needed]
    variables |= {name: ("metric", members.sum(axis=1)) for name, members in counts.items()}
    return responses.assign(variables).assign_coords(weight=("member", weights))


def _first_crossing(cuts: Floats, excess: Floats) -> Floats:
    """Where each curve (..., cut) first falls to 0."""
    after = (excess <= 0).argmax(axis=-1)
    high, low = (np.take_along_axis(excess, at[..., None], -1)[..., 0] for at in (after - 1, after))
    with np.errstate(all="ignore"):  # in the curves that are replaced below
        found = cuts[after] + (cuts[after] - cuts[after - 1]) * low / (high - low)
    start = excess[..., 0]
    return np.select([np.isnan(start), start <= 0, after > 0], [np.nan, 0, found], np.inf)


def quantile(values: Floats, weights: Floats, level: float) -> float:
    """Without the NaN, and NumPy's if the weights are equal.

    It is infinite if less than this share is finite, and never interpolates towards infinity.
    """
    order = np.argsort(values)[: (~np.isnan(values)).sum()]
    values, weights, finite = values[order], weights[order], np.isfinite(values[order])
    if not values.size:
        return math.nan
    if weights[finite].sum() < (level - _ROUNDING) * weights.sum():
        return math.inf
    centres = weights.cumsum() - weights / 2
    position = centres[0] + level * (centres[-1] - centres[0])
    return float(np.interp(position, centres, np.minimum(values, values[finite].max())))
