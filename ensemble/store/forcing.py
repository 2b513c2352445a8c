"""The summary of the forcing as one array, since each array costs a store files and time."""

import json
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ...model import Setup
from ...model.errors import InputError
from ...model.interface import DAY, forcing_summary


def packed_forcing(setup: Setup) -> tuple[tuple[str, str], NDArray[np.float32], dict[str, Any]]:
    """The dimensions, values and attributes of `forcing`. A profile has a series for each layer."""
    summary = forcing_summary(setup)
    series = [
        {"name": name, "units": own.attrs["units"], "layers": own.sizes.get("k", 0)}
        for name, own in summary.items()
    ]
    about = {
        "long_name": "Summary of the case's forcing",
        "series": json.dumps(series),
        "first_time": str(summary["time"].values[0].astype("datetime64[s]")),
        "summary": json.dumps(summary.attrs),
    }
    values = np.column_stack([own.values for own in summary.values()])
    return ("forcing_time", "forcing_series"), values.astype(np.float32), about


def unpacked_forcing(packed: xr.DataArray) -> xr.Dataset:
    """As `forcing_summary` made it, in single precision."""
    values, found, first = packed.values.astype(np.float64), {}, 0
    try:
        for own in json.loads(packed.attrs["series"]):
            part = values[:, first : (first := first + (own["layers"] or 1))]
            shaped = (("time", "k"), part) if own["layers"] else (("time",), part[:, 0])
            found[own["name"]] = *shaped, {"units": own["units"]}
        about = json.loads(packed.attrs["summary"])
        seconds = (np.arange(len(values)) * about["interval"] * DAY).astype("timedelta64[s]")
        times = np.datetime64(packed.attrs["first_time"]) + seconds
        return xr.Dataset(found, {"time": times}, about)
    except (LookupError, TypeError, ValueError):
        raise InputError("forcing: the description of the store's forcing is damaged") from None
