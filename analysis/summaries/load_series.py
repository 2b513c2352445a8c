"""Which scenarios cut a load, from rivers or from outside, and which metrics count a harm."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..core.ensembles import Ensemble
from ..core.study import Study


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
