"""Structural against parameter uncertainty: the effect of switches on each metric."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from ..core.samples import (
    Floats,
    Ints,
    complete_cross,
    is_full_factorial,
    level_name,
    metric_values,
    option_names,
)
from ..core.significance import ROUND_OFF, VARIES, classify_spread, clean_mean
from ..core.study import CROSSED_METHODS, DEPENDENT, StoreLike, Study, open_study
from .factorial import effect_variance
from .intervals import hypercube_interval, option_effect, random_interval, sequence_interval
from .methods import usable_rows

_WITH_OPTION_EFFECTS = (*CROSSED_METHODS, "emulator", "sobol")


def has_variance_split(study: Study) -> bool:
    return study.method in CROSSED_METHODS and any(factor.is_switch for factor in study.factors)


def has_option_effects(study: Study) -> bool:
    return study.method in _WITH_OPTION_EFFECTS and any(
        option_names(study, factor) for factor in study.factors
    )


def variance_split(store: StoreLike, metrics: Iterable[str] | None = None) -> pd.DataFrame:
    """Split the variance of the `metrics` of a `store` between switches and parameters.

    The table has `metric`, `source`, `kind` and `share`. A metric's shares sum to 1, or are NaN if
    it has no variance. A kind of source that the design lacks has no row.

    >>> shares = variance_split("study.zarr").groupby(["metric", "kind"])["share"].sum()
    """
    study = open_study(store)
    if study.is_posterior:
        raise study.error(DEPENDENT)
    if not has_variance_split(study):
        raise study.error(
            "splitting variance needs switches crossed with samples: a factorial, lhs, random "
            "or table design in which a switch under [switches] varies"
        )
    cross = complete_cross(study)
    switches = tuple(cross.switches)
    others = tuple(axis for axis in range(cross.members.ndim) if axis not in switches)
    tabled = any(option_names(study, f) for f in study.factors if not f.is_switch)
    records = []
    for name in study.chosen_metrics(metrics):
        values = metric_values(study, name)[cross.members]
        varies = classify_spread(values) == VARIES
        values = values - values.mean()
        parts = [
            (f.name, "switch", effect_variance(values, (n,))) for n, f in cross.switches.items()
        ]
        structure, parameters = effect_variance(values, switches), effect_variance(values, others)
        if len(switches) > 1:
            kind = "switch interactions"
            parts.append((kind, kind, structure - sum(part[2] for part in parts)))
        if others:
            kind = "switch-parameter interaction"
            parts.append(("table rows" if tabled else "parameters", "parameters", parameters))
            parts.append((kind, kind, values.var() - structure - parameters))
        records += [
            (name, source, kind, max(part, 0) / values.var() if varies else np.nan)
            for source, kind, part in parts
        ]
    return pd.DataFrame(records, columns=["metric", "source", "kind", "share"])


def option_effects(store: StoreLike, metrics: Iterable[str] | None = None) -> pd.DataFrame:
    """A table of the `mean` of the `metrics` of a `store` under each option of each switch.

    `effect` is that less the mean of the whole ensemble. `effect_conf` is a 95% half-width that
    allows for how the samples were drawn; it is NaN in a factorial, which has no sampling
    error. The table is empty if no switch varies.

    >>> effects = option_effects("study.zarr").set_index(["metric", "switch", "option"])
    """
    study = open_study(store)
    if study.method not in _WITH_OPTION_EFFECTS:
        raise study.error(
            f"a {study.method} design does not sample options evenly and independently, so it "
            "gives no effects of options"
        )
    rows = complete_cross(study).rows if study.method in CROSSED_METHODS else usable_rows(study)
    sampled = len(rows) > 1 and not is_full_factorial(study)
    switches = {f: study.values(f)[rows] for f in study.factors if option_names(study, f)}
    records = []
    for name in study.chosen_metrics(metrics):
        values = metric_values(study, name)[rows]
        overall = values.mean()
        centred, round_off = values - overall, ROUND_OFF * np.abs(values).max()
        for factor, options in switches.items():
            for option in np.unique(options):
                there = options == option
                effect, influence = option_effect(centred, there.astype(float))
                known = sampled and there.any(axis=1).sum() > 1
                conf = _interval(study, rows, influence) if known else np.nan
                estimate = (0.0 if abs(x) <= round_off else float(x) for x in (effect, conf))
                label = level_name(study, factor, option)
                records.append((name, factor.name, label, clean_mean(values[there]), *estimate))
    columns = ["metric", "switch", "option", "mean", "effect", "effect_conf"]
    return pd.DataFrame(records, columns=columns)


def _interval(study: Study, rows: Ints, influence: Floats) -> float:
    samples = study.sample[rows[:, 0]]
    if study.method in ("sobol", "emulator"):
        return float(sequence_interval(influence, samples))
    if study.method != "lhs":
        return float(random_interval(influence))
    first = np.unique(study.sample, return_index=True)[1]
    ranks = [rankdata(study.values(f)[first]) for f in study.factors if not f.is_switch]
    return float(hypercube_interval(influence, samples, (np.transpose(ranks) - 0.5) / len(first)))
