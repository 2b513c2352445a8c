"""The changes to each model's defaults that the water of a built case needs."""

import numpy as np
import xarray as xr

from ..declaration.site import Site
from ..registry.lookup import epa_models
from .case_writing import Settings
from .dataset import Record

_MOST_RECORDS = 400  # that are read to describe a site
_USUAL_ATTENUATION = 0.4  # m-1


def site_of(case: xr.Dataset) -> Site:
    """From the reader's Dataset; see `dataset`."""
    case = case.isel(time=slice(None, None, -(-case.sizes["time"] // _MOST_RECORDS)))
    wet = case["layers"].values > 0
    T, S = (case[name].isel(k=0).values[:, wet] for name in ("temperature", "salinity"))
    thickness = case["thickness"].isel(time=0).values
    in_water = np.arange(len(thickness))[:, None, None] < case["layers"].values
    cold, warm = np.quantile(T, (0.1, 0.9))
    return Site(
        cold=round(float(cold), 1),
        warm=round(float(warm), 1),
        salinity=round(float(S.mean()), 1),
        depth=round(float(thickness[in_water].sum() / wet.sum()), 2),
        attenuation=float(case.attrs.get("background_attenuation", _USUAL_ATTENUATION)),
        layers=int(case["layers"].max()),
    )


def site_settings(case: xr.Dataset, record: Record | None = None) -> Settings:
    """For `write_models`. The reason for each change goes into `record`."""
    site, found = site_of(case), {}
    for model in epa_models():
        groups = model.site_defaults(site)
        found[model.name] = {name: x for group in groups.values() for name, x in group.items()}
        if record:
            record.assumptions += groups
    return found
