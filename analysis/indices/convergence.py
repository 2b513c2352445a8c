"""Whether there were enough samples: indices as the sample grows, and how many would do."""

import math
from collections.abc import Iterable

import numpy as np
import xarray as xr

from ...model.errors import InputError
from ..core.samples import Floats, metric_values
from ..core.significance import VARIES, classify_spread, is_mostly_equal
from ..core.study import StoreLike, open_study
from ..emulation.process import MOST_RUNS
from .failure_bias import failure_bias, needs_bound
from .methods import METHODS, choose_method, usable_rows

_SMALLEST, _MOST_SIZES = 4, 8
_MARGIN = 1.15  # a half-width from a small sample is itself uncertain by about this factor
_SOBOL_RATE = 0.8  # half-widths shrink about as samples to the minus this
# Times an index's range: a few outliers rule such an interval, not the square-root law.
_UNUSABLE = 5


def check_precision(precision: float) -> None:
    if not 1e-6 <= precision < 1:
        raise InputError(
            f"precision is a half-width from 1e-6 to below 1, such as 0.05; found {precision:g}"
        )


def convergence(
    store: StoreLike,
    metrics: Iterable[str] | None = None,
    *,
    precision: float = 0.05,
    method: str | None = None,
) -> xr.Dataset:
    """The indices of a `store` from its first 4, 8, 16... complete samples.

    `metrics` and `method` are as for `sensitivity`. The Dataset has `importance` and its 95%
    half-width `importance_conf` along (metric, factor, samples), and by metric the `samples_needed`
    to bring every half-width down to `precision`.

    >>> needed = convergence("study.zarr", precision=0.1)["samples_needed"]
    """
    study = open_study(store)
    check_precision(precision)
    chosen, names = choose_method(study, method), list(dict.fromkeys(study.chosen_metrics(metrics)))
    if not chosen.converges:
        raise study.error(
            f"part of a {chosen.name} design is not a design, so it has no convergence to follow"
        )
    rows, groups = usable_rows(study), chosen.factors(study)
    if study.method == "table":  # its rows may be sorted
        rows = np.random.default_rng(1).permutation(rows)
    if study.method == "sobol":  # total indices do not use the members for second order
        rows = rows[:, [*range(len(groups) + 1), -1]]
    powers = [2**n for n in range(len(rows).bit_length()) if _SMALLEST <= 2**n < len(rows)]
    sizes = [*powers, len(rows)][-_MOST_SIZES:]

    found = np.full((2, len(names), len(groups), len(sizes)), np.nan)
    bias, bounded = np.zeros(found.shape[1:3]), needs_bound(study, chosen)
    for m, name in enumerate(names):
        values = metric_values(study, name)
        for s, size in enumerate(sizes):
            if classify_spread(values[rows[:size]]) == VARIES and (
                indices := chosen.estimate(study, rows[:size], values)
            ):
                found[0, m, :, s] = indices[chosen.headline]
                found[1, m, :, s] = indices.get(f"{chosen.headline}_conf", np.nan)
                if bounded and size == len(rows):
                    own = {
                        key: indices[key] for key in (chosen.headline, f"{chosen.headline}_conf")
                    }
                    bias[m] = failure_bias(study, chosen, values, own)[chosen.headline]
    found[1] += bias[..., None]
    axes = ("metric", "factor", "samples")
    by_size = xr.Dataset(
        {"importance": (axes, found[0]), "importance_conf": (axes, found[1])},
        coords={"metric": names, "factor": groups, "samples": sizes},
        attrs={
            "method": chosen.name,
            "importance_name": chosen.headline_name,
            "samples_used": len(rows),
            "samples_total": len(study.complete_samples),
            "precision": precision,
        },
    )
    if bounded:
        by_size["failure_bias"] = (axes[:2], bias)
    by_size["mostly_equal"] = (
        "metric",
        [is_mostly_equal(chosen.name, metric_values(study, name)[rows]) for name in names],
    )
    by_size["samples_needed"] = samples_needed(by_size.isel(samples=-1, drop=True), precision)
    return by_size


def samples_needed(indices: xr.Dataset, precision: float = 0.05) -> xr.DataArray:
    """Along metrics: the complete samples that bring every half-width down to `precision`.

    `indices` is a result of `sensitivity`. For Morris, `precision` is a share of the largest
    mu_star; for Sobol, the answer is a power of 2. It is NaN where there are no intervals to go
    by, and infinite where they are too wide, `failure_bias` exceeds the precision, the metric
    is `mostly_equal`, or an emulator would need more runs than it can use.
    """
    check_precision(precision)
    method, used = METHODS[indices.attrs["method"]], indices.attrs["samples_used"]

    def needed(index: Floats, conf: Floats, bias: Floats) -> float:
        if not method.converges or np.isnan(conf).all() or not (scale := method.scale(index)):
            return math.nan
        if np.nanmax(conf) > _UNUSABLE * scale or np.nanmax(bias) >= precision * scale:
            return math.inf
        ratio = np.nanmax((conf - bias) / (precision * scale - bias))
        count = samples_for(method.name, used, ratio)
        return math.inf if method.name == "emulator" and ratio > 1 and count > MOST_RUNS else count

    index, conf = indices["importance"], indices["importance_conf"]
    bias = indices.get("failure_bias", xr.zeros_like(conf))
    counts = list(map(needed, index.values, conf.values, bias.values))
    sizes = np.where(indices.get("mostly_equal", False), np.inf, counts)
    return xr.DataArray(sizes, {"metric": indices["metric"].values}, "metric")


def samples_for(method: str, used: int, ratio: float) -> int:
    """The samples that make a half-width from `used` samples `ratio` times narrower."""
    if method == "emulator":  # benchmarks/emulator.py finds that they shrink as 1 / samples
        return max(2, math.ceil(used * ratio))
    if method == "sobol":
        count = 1 << (max(2, math.ceil(used * ratio ** (1 / _SOBOL_RATE))) - 1).bit_length()
        return min(count, used) if ratio <= 1 else count
    return max(2, math.ceil(used * (ratio * _MARGIN if ratio > 1 else ratio) ** 2))
