"""An ensemble column by column: means, spreads, the chance of hypoxia and indices."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ...model.errors import InputError
from ...model.interface import HYPOXIA
from ..core.columns import at_layer, is_mapped, kept_ends, wet_cells
from ..core.streaming import blocks, load_if_small, on_axes_of, output_count, slabs
from ..core.study import StoreLike, Study, open_study
from ..core.thresholds import level_for
from ..core.time_axis import WHOLE_RUN, DateLike, Window, clock_of, window_of
from ..core.usable_members import representative
from ..indices.derived_indices import derived_indices

_DAY = np.timedelta64(1, "D")


def field_maps(
    store: StoreLike, variable: str, *, start: DateLike = None, end: DateLike = None
) -> xr.Dataset:
    """Maps of the mean over time of the field `variable` in a `store`, between `start` and `end`.

    The Dataset has its `mean`, `sd`, `q05` and `q95` over members, as (layer, j, i). The layers are
    the surface and each column's own bottom. Land is NaN. Both dates are included.

    >>> field_maps("estuary.zarr", "O2")["mean"].sel(layer="bottom").plot()  # doctest: +SKIP
    """
    study = open_study(store)
    means = period_means(study, variable, window_of(start, end))
    return spread_over_members(means, representative(study))


def index_maps(
    store: StoreLike,
    variable: str,
    *,
    resamples: int = 100,
    start: DateLike = None,
    end: DateLike = None,
) -> xr.Dataset:
    """`field_indices` of the mean over time of `variable` in a `store`, as (factor, layer, j, i).

    `resamples` is as for that function, and `start` and `end` as for `field_maps`.

    >>> total = index_maps("estuary.zarr", "O2", start="2021-07-01")["ST"]  # doctest: +SKIP
    """
    study = open_study(store)
    return derived_indices(study, period_means(study, variable, window_of(start, end)), resamples)


def hypoxia_map(
    store: StoreLike,
    variable: str | None = None,
    threshold: float | str | None = None,
    *,
    start: DateLike = None,
    end: DateLike = None,
) -> xr.Dataset:
    """Where the bottom of a `store`'s grid has `variable` below `threshold`; by default O2, 2 mg/L.

    The Dataset has, along (j, i), the `probability` that this ever happens after the first record,
    and the mean number of `days` that it lasts. `start` and `end` are as for `field_maps`.

    >>> hypoxia_map("estuary.zarr")["probability"].plot()  # doctest: +SKIP
    """
    study = open_study(store)
    variable = variable or oxygen_field(study) or "O2"
    field = _mapped_field(study, variable)
    if threshold is None:
        if field.attrs.get("common") != "O2":
            raise study.error(f"{variable} is not oxygen, so it needs a threshold")
        threshold = HYPOXIA / field.attrs["common_factor"]
    level = level_for(study, variable, threshold)
    if "bottom" not in (layers := mapped_layers(study, field)) and layers != ["column"]:
        raise study.error(f"does not hold the bottom layer of {variable}")
    bottom = at_layer(field, wet_cells(study), "bottom") if "k" in field.dims else field
    return time_below(bottom, representative(study), level, window_of(start, end))


def oxygen_field(study: Study) -> str | None:
    names = (name for name in study.fields if study.field(name).attrs.get("common") == "O2")
    return next(names, None)


def mapped_layers(study: Study, field: xr.DataArray) -> list[str]:
    """Those of "surface" and "bottom" that it holds; "column" if it has but one layer."""
    if "k" in field.dims and study.kept_layers:
        return list(kept_ends(study))
    if "k" not in field.dims or wet_cells(study).sum("k").max() == 1:
        return ["column"]
    return ["surface", "bottom"]


def period_means(study: Study, variable: str, window: Window = WHOLE_RUN) -> xr.DataArray:
    """(member, layer, j, i): in memory if it is small, and else lazy."""
    field = _mapped_field(study, variable)
    if not (layers := mapped_layers(study, field)):
        raise study.error(f"holds neither the surface nor the bottom layer of {variable}")
    return load_if_small(means_at(window.cut(field), wet_cells(study), layers))


def means_at(field: xr.DataArray, wet: xr.DataArray, layers: list[str]) -> xr.DataArray:
    """Each member's mean over the records, in each of these layers."""
    mean = field.mean(clock_of(field), skipna=False, dtype=float)
    parts = [at_layer(mean, wet, layer) if "k" in field.dims else mean for layer in layers]
    joined = xr.concat(parts, "layer", coords="minimal", compat="override")
    # In the field's own precision, by which round-off is told from spread.
    means = joined.assign_coords(layer=layers).transpose("member", ...).astype(field.dtype)
    return means.rename(field.name).assign_attrs(field.attrs)


def spread_over_members(values: xr.DataArray, chosen: NDArray[np.bool_]) -> xr.Dataset:
    found = np.empty((4, output_count(values)))
    for cut, slab in slabs(values, chosen):
        numbers = slab.astype(float)
        found[0, cut] = numbers.mean(axis=0)
        # About one member, so that members that are equal give exactly 0.
        found[1, cut] = (numbers - numbers[0]).std(axis=0, ddof=min(1, len(slab) - 1))
        found[2:, cut] = np.quantile(numbers, [0.05, 0.95], axis=0)
    about = {name: values.attrs[name] for name in ("long_name", "units") if name in values.attrs}
    return xr.Dataset(
        {
            name: on_axes_of(values, own).assign_attrs(about)
            for name, own in zip(("mean", "sd", "q05", "q95"), found, strict=True)
        },
        attrs={"members": int(chosen.sum())},
    )


def time_below(
    bottom: xr.DataArray, chosen: NDArray[np.bool_], threshold: float, window: Window = WHOLE_RUN
) -> xr.Dataset:
    """`hypoxia_map` of (member, time, ...). A record stands for the interval that it ends."""
    clock = clock_of(bottom)
    times = bottom[clock].values
    days = np.diff(times, prepend=times[:1] - _DAY * (clock == "day")) / _DAY
    days, bottom = days[window.holds(times)], window.cut(bottom)
    if not days.any():
        raise InputError("the maps' window holds only the run's first record; expected a later end")
    # As float64, or the threshold would be rounded to the precision of the field.
    low = (bottom.astype(float) < threshold) * xr.Variable(clock, days)
    lasting = low.sum(clock).where(bottom.notnull().all(clock))
    ever, total = np.zeros((2, output_count(lasting)))
    for _, values in blocks(lasting.rename(bottom.name), chosen):
        flat = values.reshape(len(values), -1)
        ever += np.sign(flat).sum(axis=0)
        total += flat.sum(axis=0)
    return xr.Dataset(
        {
            "probability": on_axes_of(lasting, ever / chosen.sum()).assign_attrs(units="1"),
            "days": on_axes_of(lasting, total / chosen.sum()).assign_attrs(units="d"),
        },
        attrs={"threshold": float(threshold), "members": int(chosen.sum())},
    )


def _mapped_field(study: Study, variable: str) -> xr.DataArray:
    if not is_mapped(field := study.field(variable)):
        raise study.error(f"{variable} is not stored on a grid, so it has no map")
    return field
