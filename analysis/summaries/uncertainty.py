"""How much members differ: quantile bands, probabilities of crossing and spreads of metrics."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from ...model.errors import InputError, suggestion
from ..core.derived_metrics import series
from ..core.large_results import by_period
from ..core.samples import flag_names
from ..core.significance import clean_mean
from ..core.streaming import blocks, on_axes_of, output_count, slabs
from ..core.study import StoreLike, Study, open_study
from ..core.thresholds import level_for
from ..core.usable_members import representative

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_SUMMARY = ["members", "mean", "sd", "min", "q05", "q25", "median", "q75", "q95", "max"]


def quantile_bands(
    store: StoreLike,
    variable: str,
    quantiles: ArrayLike = QUANTILES,
    *,
    layer: str | int | None = None,
    by: str | None = None,
) -> xr.DataArray:
    """The `quantiles` over members of the field `variable` in a `store`, at every time and place.

    They are exact, and interpolated linearly. `layer` first reduces each member over space, as in a
    metric. `by` names a switch, whose options then form a first dimension.

    >>> quantile_bands("study.zarr", "O2", layer="bottom", by="quota").dims
    ('quota', 'quantile', 'time')
    """
    study = open_study(store)
    field = study.field(variable) if layer is None else series(study, variable, layer)
    levels = _check_quantiles(quantiles)
    if by is None:
        return bands_over(field, representative(study), levels)
    labels, option = _options(study, by)
    chosen = representative(study)
    groups = [np.flatnonzero(option[chosen] == place) for place in range(len(labels))]

    def bands(part: xr.DataArray) -> xr.DataArray:
        found = _group_quantiles(part, chosen, levels, groups)
        return on_axes_of(part, found, **{by: labels, "quantile": levels})

    return _described(field, chosen, by_period(field, bands))


def crossing_probability(
    store: StoreLike, variable: str, threshold: float | str, *, below: bool = True
) -> xr.DataArray:
    """The share of a `store`'s members in which `variable` is strictly below `threshold`.

    The DataArray has every time and place of the field. If `below` is false, it counts those above.

    >>> hypoxic = crossing_probability("study.zarr", "O2", "2 mg/L")
    """
    study = open_study(store)
    field = study.field(variable)
    level = level_for(study, variable, threshold)
    return share_crossing(field, representative(study), level, below)


def metric_summary(store: StoreLike, metrics: Iterable[str] | None = None) -> pd.DataFrame:
    """A table of the `metrics` of a `store`: unit, members counted, mean, sample sd and quantiles.

    >>> spread = metric_summary("study.zarr")[["q05", "median", "q95"]]
    """
    study = open_study(store)
    names = study.chosen_metrics([metrics] if isinstance(metrics, str) else metrics)
    chosen = representative(study)
    values = pd.DataFrame({name: study.dataset[name].values[chosen] for name in names})
    table = values.describe(QUANTILES).set_axis(_SUMMARY).T.astype({"members": int})
    table["mean"] = [clean_mean(values[name].dropna().to_numpy()) for name in values]
    table.insert(0, "unit", [study.dataset[name].attrs.get("units", "") for name in values])
    return table.rename_axis("metric")


def bands_over(
    field: xr.DataArray, chosen: NDArray[np.bool_], quantiles: ArrayLike = QUANTILES
) -> xr.DataArray:
    levels = np.asarray(quantiles)

    def bands(part: xr.DataArray) -> xr.DataArray:
        (found,) = _group_quantiles(part, chosen, levels, [np.arange(chosen.sum())])
        return on_axes_of(part, found, quantile=levels)

    return _described(field, chosen, by_period(field, bands))


def share_crossing(
    field: xr.DataArray, chosen: NDArray[np.bool_], threshold: float, below: bool
) -> xr.DataArray:
    compare = np.less if below else np.greater

    def share(part: xr.DataArray) -> xr.DataArray:
        count = np.zeros(output_count(part))
        for _, values in blocks(part, chosen):
            flat = values.reshape(len(values), -1)
            # As float64, or the threshold would be rounded to the precision of the field.
            count += compare(flat, np.float64(threshold)).sum(axis=0)
            count[np.isnan(flat).any(axis=0)] = np.nan
        return on_axes_of(part, count / chosen.sum())

    limit = f"{'below' if below else 'above'} {threshold:g} {field.attrs.get('units', '')}"
    probability = by_period(field, share).rename("probability")
    return probability.assign_attrs(
        long_name=f"Probability of {field.name} {limit}".strip(),
        units="1",
        threshold=float(threshold),
        members=int(chosen.sum()),
    )


def _check_quantiles(quantiles: ArrayLike) -> NDArray[np.float64]:
    problem = InputError(f"quantiles: expected numbers from 0 to 1, found {quantiles!r}")
    try:
        levels = np.array(quantiles, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise problem from None
    if levels.ndim > 1 or not levels.size or not ((levels >= 0) & (levels <= 1)).all():
        raise problem
    return levels


def _options(study: Study, name: str) -> tuple[list[str], NDArray[Any]]:
    """The names of a switch's options, and along members the position of the one in use."""
    factors = {factor.name: factor for factor in study.factors if factor.is_switch}
    if name in factors:
        return list(factors[name].labels), study.values(factors[name])
    # A column of a table, or one of several switches that form a factor.
    switches = study.dataset.filter_by_attrs(role="switch")
    if name not in switches.data_vars:
        known = list(dict.fromkeys([*factors, *map(str, switches.data_vars)]))
        hint = suggestion(name, known) or f"; it varies {', '.join(known) or 'none'}"
        raise study.error(f"varies no switch {name!r}{hint}")
    numbers, option = np.unique(switches[name].values, return_inverse=True)
    return [flag_names(switches[name])[number] for number in numbers], option


def _described(field: xr.DataArray, chosen: NDArray[np.bool_], bands: xr.DataArray) -> xr.DataArray:
    about = {name: field.attrs[name] for name in ("long_name", "units") if name in field.attrs}
    return bands.rename(field.name).assign_attrs(about, members=int(chosen.sum()))


def _group_quantiles(
    field: xr.DataArray,
    chosen: NDArray[np.bool_],
    levels: NDArray[np.float64],
    groups: list[NDArray[np.intp]],
) -> NDArray[np.float64]:
    """(group, quantile, output). A group is a list of places among the chosen members."""
    found = np.full((len(groups), len(levels), output_count(field)), np.nan)
    for cut, slab in slabs(field, chosen):
        for place, rows in enumerate(groups):
            if len(rows):
                found[place, :, cut] = _quantiles(slab[rows], levels)
    return found


def _quantiles(slab: NDArray[Any], levels: NDArray[np.float64]) -> NDArray[np.float64]:
    """`np.quantile` over the first axis. NumPy sorts faster than it selects several ranks."""
    ordered = slab.T.copy()
    ordered.sort()
    rank = levels * (len(slab) - 1)
    low, high = (ordered[:, end(rank).astype(int)].astype(float) for end in (np.floor, np.ceil))
    return np.where(np.isnan(ordered[:, -1:]), np.nan, low + (rank % 1) * (high - low)).T
