"""What a column and a grid both take from a model: its water's properties and its weather."""

import gsw
import numpy as np
import pandas as pd
import xarray as xr

from ..dataset import Record
from .metadata import text
from .model_files import ModelFiles
from .place import nearest, positions

_WEATHER = ("x wind", "y wind", "wind", "sunlight")


def practical(water: xr.Dataset) -> xr.Dataset:
    """With potential temperature and practical salinity, where the model has TEOS-10's."""
    temperature, salinity = water["temperature"], water["salinity"]
    is_absolute = "absolute" in text(salinity, "standard_name")
    per_practical = float(gsw.SR_from_SP(1.0))
    salinity = salinity / per_practical if is_absolute else salinity
    if "conservative" in text(temperature, "standard_name"):
        fields = salinity * per_practical, temperature
        temperature = xr.apply_ufunc(gsw.pt_from_CT, *fields, dask="parallelized")
    # Advection can overshoot to just below 0 at a river's mouth.
    return water.assign(temperature=temperature, salinity=salinity.clip(min=0))


def read_weather(
    files: ModelFiles, place: tuple[float, float] | xr.DataArray, record: Record
) -> xr.Dataset:
    """`wind` and `sunlight`, as far as the model has them: at a position, or over a mask."""
    records = files.records
    if (is_mean := records["start"] < records["end"]).any():
        records = records[is_mean]  # a starting state among means is none of them
    first, last = records.index.searchsorted(files.times[[0, -1]])
    times = pd.DatetimeIndex(records.index[max(first - 1, 0) : last + 2])
    fields = {}
    for role in (role for role in _WEATHER if role in files.names):
        name = files.names[role]
        if isinstance(place, tuple):  # FVCOM's wind is on other points than its temperature
            field = files.roles([role], nearest(*positions(files, name), place).where, times)[role]
        else:
            field = files.roles([role], times=times)[role].where(place)
        if "time" in field.dims and field.ndim == (1 if isinstance(place, tuple) else 3):
            fields[role] = field
    if "x wind" in fields and "y wind" in fields:
        fields.setdefault("wind", (fields["x wind"] ** 2 + fields["y wind"] ** 2) ** 0.5)
    found = xr.Dataset({role: fields[role] for role in ("wind", "sunlight") if role in fields})
    found = found.mean([dim for dim in found.dims if dim != "time"]).compute().clip(min=0)
    for role in [str(name) for name in found]:
        if not np.isfinite(found[role]).all():
            record.cautions.append(f"The model's {role} has missing values, and is not used.")
            found = found.drop_vars([role])
    if not found:
        return xr.Dataset()
    if not isinstance(place, tuple):
        record.assumptions.append("The model's weather is averaged over its water.")
    if "wind" in found and "wind" not in files.names and is_mean.any():
        record.cautions.append(
            "The wind is the speed of the model's mean components, which is less than the mean "
            "speed, so exchange with the air is too slow. Measured weather would be better."
        )
    return found.drop_attrs().rename(time="weather_time")
