"""Samples.nc: the measurements that a case keeps, to draw its casts and to shape it again."""

from pathlib import Path

import pandas as pd
import xarray as xr

from ...case.netcdf import NETCDF_LOCK
from ...observations.quantities import QUANTITIES
from .casts import Floats, cast_times
from .outside import SHAPING

SAMPLES_FILE = "Samples.nc"
_COLUMNS = ["variable", "time", "depth", "value"]


def with_samples(case: xr.Dataset, samples: pd.DataFrame, centres: Floats) -> xr.Dataset:
    """Temperature and salinity are kept by cast and depth, and the rest as they are."""
    tables = [samples.loc[samples.variable.isin(SHAPING), _COLUMNS]]
    for name in ("temperature", "salinity"):
        if len(rows := samples[samples.variable == name]):
            keys = [rows.variable, cast_times(rows.time), rows.depth.round(1)]
            tables.append(rows.value.groupby(keys).mean().reset_index())
    table = pd.concat(tables).astype({"time": "datetime64[ns]"})
    kept = {f"sample_{name}": ("sample", table[name].to_numpy()) for name in _COLUMNS}
    return case.assign(kept).assign(sample_centres=("k", centres))


def write_samples(folder: Path, case: xr.Dataset) -> None:
    if not case.sizes.get("sample"):
        return
    kept = xr.Dataset({n: case[f"sample_{n}"].variable for n in (*_COLUMNS, "centres")})
    units = (f"{name}: {QUANTITIES[name].unit}" for name in pd.unique(kept["variable"].values))
    kept["variable"] = kept["variable"].astype(bytes)
    kept["value"].attrs["comment"] = "; ".join(units)
    kept["depth"].attrs["units"] = kept["centres"].attrs["units"] = "m"
    with NETCDF_LOCK:
        kept.to_netcdf(folder / SAMPLES_FILE, encoding={name: {"zlib": True} for name in kept})


def read_samples(folder: Path) -> tuple[pd.DataFrame, Floats]:
    """The samples, and the depths of the layers' centres."""
    with NETCDF_LOCK:
        kept = xr.load_dataset(folder / SAMPLES_FILE, engine="netcdf4")
    kept["variable"] = kept["variable"].astype(str)
    return kept[_COLUMNS].to_dataframe(), kept["centres"].to_numpy()
