"""The response to a scenario: each member less itself under the baseline."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy.stats import t

from ..core.samples import Floats, Ints, is_full_factorial, metric_values
from ..core.significance import ROUND_OFF, clean_mean
from ..core.units import least_measurable
from ..core.usable_members import representative
from .comparison import Comparison, Sources, open_comparison
from .differences import RANGE, median_and_range

COLUMNS = [
    *("label", "scenario", "metric", "pairs", "dropped", "baseline", "mean", "mean_conf"),
    *("relative", *RANGE, "share_rising", "share_falling"),
]


def field_or_change(
    comparison: Comparison, label: str, quantity: str, scenario: str | None, change: bool
) -> tuple[xr.DataArray, NDArray[np.bool_]]:
    """A side's field, or its change from the baseline, and the members that count."""
    study = comparison.ensemble(label, scenario).study
    field = comparison.field(label, quantity, scenario)
    if not change:
        return field, representative(study)
    if not (chosen := comparison.ensemble(label).study.done & study.done).any():
        raise study.error("no member is done under both it and the baseline")
    return field - comparison.field(label, quantity).variable, chosen  # paired by position


def scenario_responses(sources: Sources) -> pd.DataFrame:
    """A table of the paired change in each metric, for each of the `sources` and each scenario.

    `dropped` counts pairs with a failed or pending member. `baseline` is the mean over the pairs
    that remain, and `relative` the `mean` change as a share of its size, or NaN if it is too small
    to measure. `mean_conf` is a 95% half-width that counts samples, not members, as independent; it
    is NaN in a factorial, which has no sampling error, and in FAST, which has no independent
    samples.

    >>> changes = scenario_responses("study.zarr")[["metric", "mean", "mean_conf"]]
    """
    rows = []
    for label, side in open_comparison(sources).sides.items():
        baseline = side.study
        sampled = not is_full_factorial(baseline) and baseline.method != "fast"
        for scenario in side.changes:
            study = side.ensembles[scenario].study
            chosen = side.paired(scenario)
            counts = {"pairs": int(chosen.sum()), "dropped": int((~chosen).sum())}
            samples = baseline.dataset["sample"].values[chosen] if sampled else None
            for metric in baseline.metrics:
                before, after = (metric_values(each, metric)[chosen] for each in (baseline, study))
                row = {"label": label, "scenario": scenario, "metric": metric}
                least = least_measurable(baseline.dataset[metric].attrs)
                change = _change(before, after, samples, least) if chosen.any() else {}
                rows.append(row | counts | change)
    return pd.DataFrame(rows, columns=COLUMNS)


def _change(before: Floats, after: Floats, samples: Ints | None, least: float) -> dict[str, float]:
    change = np.where(np.abs(after - before) > ROUND_OFF * np.abs(before), after - before, 0.0)
    half_width = np.nan
    if samples is not None and (count := len(np.unique(samples))) > 1:
        influence = np.bincount(samples, change - change.mean()) / len(change)
        half_width = t.ppf(0.975, count - 1) * np.sqrt((influence**2).sum() * count / (count - 1))
    baseline, mean = clean_mean(before), clean_mean(change)
    return median_and_range(change) | {
        "baseline": baseline,
        "mean": mean,
        "mean_conf": half_width,
        "relative": mean / abs(baseline) if abs(baseline) > least else np.nan,
        "share_rising": (change > 0).mean(),
        "share_falling": (change < 0).mean(),
    }
