"""Which way a factor moves a metric: its effect curve, and that in words."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy.stats import t

from ..core.samples import Floats, metric_values, option_names, slices_of
from ..core.significance import INFLUENTIAL
from ..core.study import StoredFactor, StoreLike, Study, open_study
from ..emulation.emulator import emulate
from .methods import choose_method

_COLUMNS = ["factor", "value", "option", "mean", "mean_conf"]
_MOST_LEADING = 4
_NOTABLE = 0.1  # of a curve's whole range


def effect_curves(store: StoreLike, metric: str, *, method: str | None = None) -> pd.DataFrame:
    """A table of the mean of a `store`'s `metric` along each factor, over all the others.

    It has `factor`, its `value` or a switch's `option`, the `mean` and its 95% half-width
    `mean_conf`. The means are the emulator's if that is the `method`, as for `sensitivity`, and
    else those of the members in slices of the factor.

    >>> curve = effect_curves("study.zarr", "mean_chl").query("factor == 'umax'")
    """
    study = open_study(store)
    study.chosen_metrics([metric])
    if choose_method(study, method).name == "emulator":
        return emulate(study).effect_curves(metric)
    values = metric_values(study, metric)[study.done]
    rows = (row for factor in study.factors for row in _sliced_means(study, factor, values))
    return pd.DataFrame(rows, columns=_COLUMNS)


def _sliced_means(
    study: Study, factor: StoredFactor, metric: Floats
) -> Iterable[tuple[object, ...]]:
    """Members of one sample share values, so the intervals count samples."""
    values, names = study.values(factor)[study.done], option_names(study, factor)
    slices, samples = slices_of(study, factor, study.done), study.related[study.done]
    for number in np.unique(slices):
        there = slices == number
        mean, conf = metric[there].mean(), np.nan
        if study.method != "factorial" and (count := len(np.unique(samples[there]))) > 1:
            sums = np.bincount(samples[there], metric[there] - mean)
            conf = (
                t.ppf(0.975, count - 1) * np.sqrt(sums @ sums * count / (count - 1)) / there.sum()
            )
        yield factor.name, values[there].mean(), names.get(values[there][0], ""), mean, conf


def leading_curves(study: Study, indices: xr.Dataset, metric: str) -> dict[str, pd.DataFrame]:
    """By factor, the curves of the most influential in `indices`, a result of `sensitivity`."""
    own = indices.sel(metric=metric)
    ranked = own["importance"].where(own["verdict"] == INFLUENTIAL).to_series().dropna()
    groups = [
        study.groups[name] for name in ranked.nlargest(len(ranked)).index if name in study.groups
    ]
    if not groups:
        return {}
    curves = effect_curves(study, metric, method=indices.attrs["method"])
    by_factor = {str(name): curve for name, curve in curves.groupby("factor")}
    names = [
        name
        for group in groups
        for name in sorted((f.name for f in group), key=lambda n: -by_factor[n]["mean"].std())
    ]
    return {name: by_factor[name] for name in names[:_MOST_LEADING]}


def direction(curve: pd.DataFrame, called: str | None = None) -> str:
    """What the metric does along one factor's curve, as in "it rises with umax"."""
    name, means = called or curve["factor"].iloc[0], curve["mean"].to_numpy()
    conf = curve["mean_conf"].fillna(0).to_numpy()
    # (from, to). Many pairs are compared, so their intervals must not even overlap.
    rises: NDArray[np.bool_] = means - means[:, None] > np.maximum(
        conf + conf[:, None], _NOTABLE * np.ptp(means)
    )
    if not rises.any():
        return f"has no clear direction with {name}"
    if any(options := curve["option"].tolist()):
        high, low = options[means.argmax()], options[means.argmin()]
        if called:
            return f'is highest with "{high}" as {name}, and lowest with "{low}"'
        return f"is highest with {name} = {high}, and lowest with {low}"
    up, down = np.triu(rises), np.triu(rises.T)
    if not (up.any() and down.any()):
        return f"{'rises' if up.any() else 'falls'} with {name}"
    peak, trough = ((a.any(axis=0) & b.any(axis=1)).any() for a, b in ((up, down), (down, up)))
    if peak == trough:
        return f"rises and falls with {name}"
    turn = curve["value"].iloc[means.argmax() if peak else means.argmin()]
    first, then = ("rises", "falls") if peak else ("falls", "rises")
    return f"{first} with {name} up to about {turn:.2g}, then {then}"
