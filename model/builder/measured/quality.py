"""The initial values, outside water and attenuation that measurements give a column or a grid."""

import numpy as np
import pandas as pd
import xarray as xr

from ...declaration.constituents import CONSTITUENTS
from ...observations.records import Observations
from ..dataset import Record, Request
from .casts import LONG_GAP, Floats, with_depths
from .initial import initial_values
from .outside import background_attenuation, in_period, outside_nutrients
from .samples_file import with_samples
from .stations import at_station, on_grid


def water_quality(
    observed: Observations, case: xr.Dataset, request: Request, record: Record
) -> xr.Dataset:
    """`case` with `initial`, `outside` and `background_attenuation`, where measured."""
    wet = case.layers.to_numpy() > 0
    latitude, longitude = case.latitude.to_numpy()[wet], case.longitude.to_numpy()[wet]
    if wet.sum() == 1:
        samples = at_station(observed, request.position, record, (latitude[0], longitude[0]))
    else:
        samples = on_grid(observed, latitude, longitude, record)
    centres, depth = _centres(case)
    samples = with_depths(samples, depth)
    if undetected := int(samples.undetected.sum()):
        record.assumptions.append(
            f"Values below detection, {undetected:,} in all, are put at half their limit, or at "
            "half the lowest value where the file gives no limit."
        )
    first, last = case.indexes["time"][[0, -1]]
    start = pd.Timestamp(request.start or first)
    case = case.assign_coords(constituent=list(CONSTITUENTS))
    allowed = in_period(samples, request.outside_from, request.outside_until, observed.name)
    near = (samples.time - start).abs() <= pd.Timedelta(days=LONG_GAP)
    if initial := initial_values(
        samples[near | samples.index.isin(allowed.index)], centres, start, record
    ):
        case["initial"] = ("k", "constituent"), _by_constituent(initial)
    times = pd.date_range(first.floor("D"), last + pd.Timedelta(days=5), freq="5D", unit="ns")
    if outside := outside_nutrients(allowed, centres, times, record):
        case = case.assign_coords(outside_time=times)
        case["outside"] = ("outside_time", "k", "constituent"), _by_constituent(outside)
    if (attenuation := background_attenuation(allowed, record)) is not None:
        case = case.assign_attrs(background_attenuation=attenuation)
    return with_samples(case, samples, centres)


def _centres(case: xr.Dataset) -> tuple[Floats, float]:
    """The mean depth of each layer's centre at the start, and that of the lowest one's base."""
    thickness = case.thickness.isel(time=0).transpose("k", ...).to_numpy()
    wet = np.arange(len(thickness))[:, None, None] < case.layers.to_numpy()
    base = np.where(wet, thickness, 0.0).cumsum(axis=0)
    centres, bases = (
        np.maximum.accumulate(np.where(wet, z, 0).sum((1, 2)) / np.maximum(wet.sum((1, 2)), 1))
        for z in (base - thickness / 2, base)
    )
    return centres, float(bases[-1])


def _by_constituent(values: dict[str, Floats]) -> Floats:
    missing = np.full_like(next(iter(values.values())), np.nan)
    return np.stack([values.get(name, missing) for name in CONSTITUENTS], axis=-1)
