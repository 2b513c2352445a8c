"""Maps of each source of a comparison, on the aligned times."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from ...model.errors import InputError
from ...model.interface import COMMON, HYPOXIA, threshold_in
from ..core.columns import MAP, at_layer
from ..core.time_axis import DateLike, window_of
from ..core.usable_members import representative
from ..summaries.maps import means_at, spread_over_members, time_below
from .comparison import Comparison, Sources, open_comparison
from .responses import field_or_change


def has_maps(comparison: Comparison) -> bool:
    return all(own.map == list(MAP) for own in comparison.alignment.geometry.values())


def layers_of(comparison: Comparison) -> list[str]:
    return ["column" if place == "mean" else place for place in comparison.alignment.places]


def compared_maps(
    sources: Sources,
    quantity: str,
    label: str | None = None,
    scenario: str | None = None,
    *,
    change: bool = False,
    start: DateLike = None,
    end: DateLike = None,
) -> xr.Dataset:
    """The `field_maps` of a `quantity`, in common units, for the one of the `sources` with `label`.

    They cover the shared period, or its part from `start` to `end`. With `change`, they are of each
    member under `scenario` less itself under the baseline.

    >>> maps = compared_maps("estuary.zarr", "O2", scenario="cut", change=True)  # doctest: +SKIP
    """
    comparison = open_comparison(sources)
    label = label or comparison.reference
    window = window_of(start, end)

    def compute() -> xr.Dataset:
        field, chosen = field_or_change(comparison, label, quantity, scenario, change)
        field = field.assign_attrs(comparison.about(quantity))
        field = window.cut(field.assign_coords(time=comparison.alignment.times))
        means = means_at(field, _wet(comparison, label), layers_of(comparison))
        return spread_over_members(means, chosen)

    return _on_grid(comparison, label, scenario, (quantity, change, window), compute)


def compared_hypoxia_map(
    sources: Sources,
    label: str | None = None,
    scenario: str | None = None,
    *,
    threshold: float | str = HYPOXIA,
    start: DateLike = None,
    end: DateLike = None,
) -> xr.Dataset:
    """The `hypoxia_map` of the one of the `sources` with this `label`, under a `scenario`.

    It covers the shared period, or its part from `start` to `end`. `threshold` is in mmol m-3.

    >>> maps = compared_hypoxia_map("estuary.zarr", scenario="cut")  # doctest: +SKIP
    """
    comparison = open_comparison(sources)
    threshold = threshold_in(threshold, COMMON["O2"].unit, "threshold")
    window = window_of(start, end)
    comparison.check_bottom_oxygen()
    label = label or comparison.reference

    def compute() -> xr.Dataset:
        oxygen = comparison.field(label, "O2", scenario)
        bottom = at_layer(oxygen, _wet(comparison, label), "bottom")
        chosen = representative(comparison.ensemble(label, scenario).study)
        bottom = bottom.assign_coords(time=comparison.alignment.times)
        return time_below(bottom, chosen, comparison.oxygen(threshold), window)

    return _on_grid(comparison, label, scenario, (threshold, window), compute)


def _wet(comparison: Comparison, label: str) -> xr.DataArray:
    return xr.DataArray(comparison.alignment.dz[label][0] > 0, dims=("column", "k"))


def _on_grid(
    comparison: Comparison,
    label: str,
    scenario: str | None,
    what: tuple[object, ...],
    compute: Callable[[], xr.Dataset],
) -> xr.Dataset:
    """What `compute` finds by water column, as (j, i); it is computed once."""
    if not has_maps(comparison):
        raise InputError("the fields are not stored on a grid, so they have no maps")
    ensemble, own = comparison.ensemble(label, scenario), comparison.alignment.geometry[label]
    key = ("map", label, ensemble.scenario, *what)
    if key not in comparison.summaries:
        place = np.full(own.wet.shape[1:], -1)
        place.flat[own.columns] = np.arange(len(own.columns))
        index = xr.DataArray(place, dims=MAP)
        coords = ensemble.study.dataset["area"].coords
        found = compute().isel(column=index).where(index >= 0)
        comparison.summaries[key] = found.assign_coords(coords).compute()
    return comparison.summaries[key]
