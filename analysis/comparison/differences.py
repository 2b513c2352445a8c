"""Whether two sets of members differ by more than their own spread."""

from typing import Any

import numpy as np
import pandas as pd

from ..core.samples import Floats, metric_values
from ..core.units import least_measurable
from ..core.usable_members import representative
from .comparison import Sources, open_comparison

OVERLAP, CLOSE, HIGHER, LOWER = "overlap", "close", "higher", "lower"
SMALL = 0.05  # share of the larger median
RANGE = {"q05": 0.05, "median": 0.5, "q95": 0.95}


def median_and_range(values: Floats) -> dict[str, float]:
    """The median and the central 90%; NaN if there are no values."""
    levels = list(RANGE.values())
    found = np.quantile(values, levels) if len(values) else np.full(len(levels), np.nan)
    return dict(zip(RANGE, found.tolist(), strict=True))


def compare_ranges(
    own: dict[str, float], reference: dict[str, float], floor: float = 0
) -> dict[str, Any]:
    """Both spreads, their difference and a verdict. A difference up to `floor` is always small."""
    difference = own["median"] - reference["median"]
    if own["q05"] <= reference["q95"] and reference["q05"] <= own["q95"]:
        verdict = OVERLAP
    elif abs(difference) <= max(floor, SMALL * max(abs(own["median"]), abs(reference["median"]))):
        verdict = CLOSE
    else:
        verdict = HIGHER if difference > 0 else LOWER
    theirs = {f"reference_{name}": value for name, value in reference.items()}
    return own | theirs | {"difference": difference, "verdict": verdict}


def metric_differences(sources: Sources) -> pd.DataFrame:
    """A table like `seasonal_differences`, for each metric that the `sources` share.

    >>> verdicts = metric_differences(["study.zarr", "run.nc"])["verdict"]
    """
    comparison = open_comparison(sources)
    rows = []
    for metric in comparison.metrics:
        reference, *others = (
            median_and_range(metric_values(side.study, metric)[representative(side.study)])
            for side in comparison.sides.values()
        )
        floor = least_measurable(comparison.first.study.dataset[metric].attrs)
        rows += [
            {"label": label, "metric": metric} | compare_ranges(own, reference, floor)
            for label, own in zip(comparison.others, others, strict=True)
        ]
    return pd.DataFrame(rows)
