"""All the analyses of one field in one Dataset, and which factors lead when and where."""

import numpy as np
import pandas as pd
import xarray as xr

from ...model.errors import announce
from ...model.files import PathLike
from ..core.conditions import Conditions, describe_selection, limited
from ..core.study import StoreLike, open_study
from ..core.thresholds import level_for
from ..core.time_axis import clock_of
from ..core.usable_members import representative
from ..core.writing import check_target, writing
from ..indices.field_indices import NoIndices, field_indices
from .uncertainty import bands_over, share_crossing

_PROVENANCE = ("name", "model", "behaviour", "keep_defects", "method", "seed", "versions")


def analyze_field(
    store: StoreLike,
    variable: str,
    output: PathLike | None = None,
    *,
    below: float | str | None = None,
    above: float | str | None = None,
    resamples: int = 100,
    method: str | None = None,
    where: Conditions = None,
    force: bool = False,
) -> xr.Dataset:
    """The `field_indices` and quantile `bands` of the field `variable` in a `store`, as a Dataset.

    The thresholds `below` and `above` add `probability_below` and `probability_above`. `resamples`,
    `method` and `where` are as for `field_indices`; indices are left out, with a warning, if the
    store allows none. `output` is a netCDF file to write it all to, which may exist only with
    `force`.

    >>> found = analyze_field("study.zarr", "O2", "oxygen.nc", below="2 mg/L")
    """
    study = limited(open_study(store), where)
    field = study.field(variable)
    asked = {"below": below, "above": above}
    limits = {side: level_for(study, variable, at) for side, at in asked.items() if at is not None}
    if output is not None:
        check_target(output, force=force)
    chosen = representative(study)
    try:
        result = field_indices(study, variable, resamples=resamples, method=method)
    except NoIndices as reason:
        announce(cautions=[f"no indices: {reason}"])
        result = xr.Dataset(attrs={"variable": variable})
    result["bands"] = bands_over(field, chosen)
    for side, threshold in limits.items():
        result[f"probability_{side}"] = share_crossing(field, chosen, threshold, side == "below")
    result.attrs |= {
        name: value for name, value in study.dataset.attrs.items() if name in _PROVENANCE
    }
    if selection := " ".join(describe_selection(study)):
        result.attrs["selection"] = selection
    if output is not None:
        with writing(output, force=force) as scratch:
            result.to_netcdf(scratch)
    return result


def leading_factors(indices: xr.Dataset, periods: int = 4) -> pd.DataFrame:
    """A table of the two factors of largest ST at the surface and the bottom, in equal `periods`.

    `indices` is a result of `field_indices`. ST is averaged over a period, and over columns,
    weighted by variance and area. Where nothing varies there is no row. Selected members
    have S1 in its place.

    >>> leaders = leading_factors(field_indices("study.zarr", "O2"), periods=2)
    """
    index = indices.attrs.get("headline", "ST")
    columns = ("layer", "start", "end", "factor", index, "runner_up", f"runner_up_{index}")
    if index not in indices:
        return pd.DataFrame(columns=columns)
    clock = clock_of(indices)
    variance = indices["variance"].where(indices["varies"], 0)
    if "area" in indices.coords:
        variance = variance * indices["area"].fillna(0)
    places = {"": variance}
    if "k" in indices.dims and indices["k"].dtype.kind not in "iuf":  # only these were stored
        places = {str(k): variance.where(indices["k"] == k, 0) for k in indices["k"].values}
    elif "k" in indices.dims:
        k = indices["k"]
        deepest = k.where(indices["variance"].notnull()).max("k")
        places = {
            "surface": variance.where(k == k[0], 0),
            "bottom": variance.where(k == deepest, 0),
        }
        if (deepest.fillna(k[0]) == k[0]).all():
            del places["bottom"]
    records, rows = indices.sizes[clock], []
    for layer, weights in places.items():
        for period in np.array_split(np.arange(records), max(1, min(periods, records))):
            weight = weights.isel({clock: period})
            shares = indices[index].isel({clock: period})
            # A leader among the few points that the emulator can follow would mislead.
            if weight.where(shares.notnull().any("factor")).sum() > weight.sum() / 2:
                total = shares.weighted(weight).mean(weight.dims)
                ranked = [*total.to_series().dropna().nlargest(2).items(), ("", np.nan)]
                start, end = indices[clock].values[period[[0, -1]]]
                rows.append((layer, start, end, *ranked[0], *ranked[1]))
    return pd.DataFrame(rows, columns=columns)


def likeliest(probability: xr.DataArray) -> tuple[float, dict[str, object]]:
    """The highest probability, and the first time and place that has it."""
    place = np.unravel_index(int(probability.fillna(-1).data.argmax()), probability.shape)
    peak = probability[place]
    return float(peak), {str(name): peak[name].values[()] for name in probability.dims}
