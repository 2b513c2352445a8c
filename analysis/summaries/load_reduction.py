"""How far a load, from rivers or from outside, must fall to halve hypoxia, member by member."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from ...model.errors import InputError, announce
from ..core.ensembles import Ensemble, open_ensembles
from ..core.samples import Floats, metric_values
from ..core.study import StoreLike, Study

_QUANTILES = {"q05": 0.05, "median": 0.5, "q95": 0.95}


@dataclass(frozen=True)
class LoadSeries:
    """Scenarios that differ from the baseline only by one factor on the same loads."""

    settings: tuple[str, ...]
    steps: dict[float, Ensemble]
    """By load as a share of the baseline's, the largest first."""

    @property
    def name(self) -> str:
        return " and ".join(self.settings)

    @property
    def baseline(self) -> Study:
        return self.steps[1.0].study


def load_series(ensembles: Sequence[Ensemble]) -> tuple[list[LoadSeries], list[str]]:
    """From one model's scenarios: each series with a cut, and cautions on scenarios left out."""
    baseline, *others = ensembles
    defined = baseline.study.metadata("identity").get("scenarios") or {}
    groups: dict[tuple[str, ...], dict[float, Ensemble]] = {}
    cautions = []
    for ensemble in others:
        ratios = _ratios(defined[baseline.scenario], defined[ensemble.scenario])
        if not any(map(_is_load, ratios)):
            continue
        settings, load = tuple(sorted(ratios)), next(iter(ratios.values()))
        if not all(map(_is_load, ratios)):
            reason = "it changes more than loads"
        elif not all(ratio == load for ratio in ratios.values()):
            reason = "it does not scale its loads by one factor"
        elif not ensemble.study.done.any():
            reason = "none of its members is done"
        elif load in groups.setdefault(settings, {1.0: baseline}):
            reason = "another scenario has the same load"
        else:
            groups[settings][load] = ensemble
            continue
        cautions.append(f"the load reduction leaves out {ensemble.scenario}, since {reason}")
    found = [
        LoadSeries(settings, dict(sorted(steps.items(), key=lambda step: -step[0])))
        for settings, steps in groups.items()
        if min(steps) < 1
    ]
    return found, cautions


def _is_load(setting: str) -> bool:
    return setting.startswith(("river_", "outside_")) and not setting.startswith("river_flow")


def _ratios(before: dict[str, Any], after: dict[str, Any]) -> dict[str, float]:
    """For each setting that differs, its amount over the baseline's; NaN if it is no factor."""
    ratios = {}
    for name in {**before, **after}:
        changes = [each.get(name, ("times", 1.0)) for each in (before, after)]
        (_, old), (_, new) = changes
        scales = _is_load(name) and old > 0 and all(how != "plus" for how, _ in changes)
        if (old != new) if scales else (before.get(name) != after.get(name)):
            ratios[name] = round(new / old, 12) if scales else math.nan
    return ratios


def threshold_metrics(study: Study) -> list[str]:
    """Those that count a harm: too little oxygen, or too much of anything else."""

    def is_harm(metric: dict[str, Any]) -> bool:
        below = "below" in f"{metric['reduce']} {metric.get('over')}"
        return metric.get("threshold") is not None and below == ("O2" in metric["variable"].upper())

    defined = study.metadata("identity")["metrics"]
    return [name for name in study.metrics if name in defined and is_harm(defined[name])]


def load_reduction(
    store: StoreLike,
    model: str | None = None,
    *,
    load: str | None = None,
    metrics: Iterable[str] | None = None,
    target: float = 0.5,
) -> xr.Dataset:
    """The cut in a load that brings each metric down to `target` times its baseline value.

    `model` chooses among several in the `store`, and `load` among several series of scenarios, as
    "outside_N" or "river_N and river_P". `metrics` are by default those that count a harm.

    In the Dataset, `value(metric, member, load)` is the response. `reduction(metric, member)` is
    the smallest cut that suffices, as a share of the baseline load, interpolated linearly; it is
    infinite where no cut tried is enough, and NaN where the metric is 0 at the baseline. Its `q05`,
    `median` and `q95` count the infinite values and pass over the NaN. The counts by metric are
    `reached`, `not_enough`, `none_at_baseline`, and `rebound` for those reached that a deeper cut
    takes back above the target. The attribute `unfinished` counts members not done under every
    load.

    >>> cut = load_reduction("estuary.zarr", target=0.25)["median"]  # doctest: +SKIP
    """
    if not isinstance(target, Real) or not 0 <= target < 1:
        raise InputError(f"target: expected a share from 0 to below 1, found {target!r}")
    ensembles = open_ensembles(store, model)
    if len(models := list(dict.fromkeys(each.model for each in ensembles))) > 1:
        raise InputError(f"the store holds {' and '.join(models)}; choose one as `model`")
    study, (found, cautions) = ensembles[0].study, load_series(ensembles)
    announce(cautions=cautions)
    if not found:
        raise study.error(
            "has no scenario that only cuts a load, as river_N or outside_N = 0.6 does"
        )
    chosen = [series for series in found if load in (None, series.name)]
    if len(chosen) != 1:
        names = ", ".join(repr(series.name) for series in found)
        raise study.error(f"expected `load` to be one of {names}; found {load!r}")
    wanted = [metrics] if isinstance(metrics, str) else list(metrics or threshold_metrics(study))
    if not wanted:
        raise study.error("has no metric with a threshold; name others as `metrics`")
    result = reductions(chosen[0], study.chosen_metrics(wanted), target)
    if unfinished := result.attrs["unfinished"]:
        announce(cautions=[f"members left out, as not done under every load: {unfinished}"])
    return result


def reductions(series: LoadSeries, metrics: list[str], target: float = 0.5) -> xr.Dataset:
    """`load_reduction`, for a series that has been chosen."""
    studies, loads = [each.study for each in series.steps.values()], np.array(list(series.steps))
    done = np.all([study.done for study in studies], axis=0)
    if not done.any():
        raise series.baseline.error(f"no member is done under every load of {series.name}")
    values = np.array([[metric_values(s, name)[done] for s in studies] for name in metrics])
    values = values.swapaxes(1, 2)
    cuts, curves = 1 - loads[loads <= 1], values[..., loads <= 1]
    needed = _first_crossing(cuts, curves, target)
    above_later = (curves > target * curves[..., :1]) & (cuts > needed[..., None] + 1e-12)
    counts = {
        "reached": np.isfinite(needed),
        "not_enough": np.isinf(needed),
        "none_at_baseline": np.isnan(needed),
        "rebound": above_later.any(axis=-1),
    }
    return xr.Dataset(
        {"value": (("metric", "member", "load"), values)}
        | {"reduction": (("metric", "member"), needed)}
        | {n: ("metric", [_quantile(own, q) for own in needed]) for n, q in _QUANTILES.items()}
        | {name: ("metric", members.sum(axis=1)) for name, members in counts.items()},
        coords={
            "metric": metrics,
            "member": series.baseline.dataset["member"].values[done],
            "load": loads,
            "scenario": ("load", [each.scenario for each in series.steps.values()]),
        },
        attrs={
            "settings": series.name,
            "target": float(target),
            "deepest_cut": float(cuts[-1]),
            "unfinished": int((~done).sum()),
        },
    )


def _first_crossing(cuts: Floats, curves: Floats, target: float) -> Floats:
    """Where each curve (..., cut) first falls to `target` times its start."""
    excess = curves - target * curves[..., :1]
    after = (excess <= 0).argmax(axis=-1)
    high, low = (np.take_along_axis(excess, at[..., None], -1)[..., 0] for at in (after - 1, after))
    with np.errstate(all="ignore"):  # in the curves that are replaced below
        found = cuts[after] + (cuts[after] - cuts[after - 1]) * low / (high - low)
    return np.where(curves[..., 0] > 0, np.where(after > 0, found, np.inf), np.nan)


def _quantile(needed: Floats, level: float) -> float:
    """Infinite if less than this share is finite. It never interpolates towards infinity."""
    counted, finite = needed[~np.isnan(needed)], needed[np.isfinite(needed)]
    if not counted.size:
        return math.nan
    if finite.size / counted.size < level:
        return math.inf
    return float(np.quantile(np.minimum(counted, finite.max()), level))
