"""The changes to each model's defaults that the water of a built case needs."""

import numpy as np
import xarray as xr

from ..declaration.site import Site
from ..registry.lookup import EPA_MODELS, MODELS
from .case_writing import Settings
from .dataset import Record

_MOST_RECORDS = 200  # that are read to describe a site


def site_of(case: xr.Dataset) -> Site:
    """From the reader's Dataset, at even intervals of time, since casts crowd into summer."""
    times = case["time"].values.astype("datetime64[s]").astype(np.float64)
    even = np.linspace(times[0], times[-1], _MOST_RECORDS)
    nearest = np.interp(even, times, np.arange(len(times))).round().astype(np.int64)
    records, repeats = np.unique(nearest, return_inverse=True)
    layers = case["layers"].transpose("j", "i").values
    surface = case[["temperature", "salinity"]].isel(time=records, k=0).transpose("time", "j", "i")
    T, S = (field.values[:, layers > 0].mean(axis=1)[repeats] for field in surface.values())
    thickness = case["thickness"].isel(time=0).transpose("k", "j", "i").values
    in_water = np.arange(len(thickness))[:, None, None] < layers
    depth = thickness[in_water].sum() / np.count_nonzero(layers)
    attenuation = case.attrs.get("background_attenuation", guessed_attenuation(depth, Record()))
    values = (*np.quantile(T, (0.1, 0.9)), S.mean(), depth, attenuation)
    return Site(*(float(f"{value:.3g}") for value in values))


def guessed_attenuation(depth: float, record: Record) -> float:
    guess = float(np.clip(2 / np.sqrt(depth), 0.1, 1.0))  # shallow water is stirred, and near land
    record.assumptions.append(
        "No Secchi depth or Kd was given, so the attenuation of light by all but algae is "
        f"guessed from the depth, as {guess:.3g} /m."
    )
    return guess


def site_settings(case: xr.Dataset, record: Record | None = None) -> Settings:
    """For `write_models`. Every built-in model's changes go into `record`, with their reasons."""
    site, record, found = site_of(case), record or Record(), {}
    if "background_attenuation" not in case.attrs:
        guessed_attenuation(site.depth, record)
    for model in MODELS.values():
        groups = model.site_defaults(site)
        for reason, group in groups.items():
            values = ", ".join(f"{name} = {value:g}" for name, value in group.items())
            record.assumptions.append(f"{reason.removesuffix('.')} ({values}).")
        found[model.name] = {name: x for group in groups.values() for name, x in group.items()}
    return {name: found[name] for name in EPA_MODELS}
