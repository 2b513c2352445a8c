"""When each record of an ocean model's file holds."""

from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...case.decoding import attribute
from ...case.time_axis import read_times
from ...case.units import Quantity, conversion
from ...errors import InputError

_YEAR = 1970
_YEARS = np.array(["1700", "2250"], dtype="datetime64[s]").astype(np.int64)
_ROUND_SECONDS = (3600, 1800, 900, 600, 300, 60)


def time_of(file: Any) -> Any:
    """The variable with the records' times, if there is one."""
    dated = [v for v in file.variables.values() if " since " in attribute(v, "units").lower()]
    dated = [v for v in dated if v.ndim == 1]
    return min(dated, key=lambda v: (v.dimensions != (v.name,), v.name != "time"), default=None)


def read_records(path: Path, file: Any, time: Any) -> pd.DataFrame:
    """Each record's `number`, and the `start` and `end` of its mean, by the time of its middle."""
    # Tools that join files keep the first one's valid range of times.
    stamps = read_times(path, time, _YEAR, bounded=False)
    if not (len(stamps) and ((_YEARS[0] < stamps) & (stamps < _YEARS[1])).all()):
        raise InputError(f"{path}: expected {time.name} to hold dates from 1700 to 2250")
    raw = np.ravel(time[:]).astype(np.float64)
    unit = conversion(attribute(time, "units").lower().split()[0], Quantity("time", "s")).scale
    if time.dtype == np.float32:
        stamps = _exact(file, stamps, float(np.spacing(np.abs(time[:]).max())) * unit)
    start = end = stamps
    if (bounds := file.variables.get(attribute(time, "bounds"))) is not None:
        start, end = stamps + (np.sort(bounds[:]).T - raw) * unit
    elif any(_is_gotm_mean(variable) for variable in file.variables.values()):
        # The first record is the starting state, unless the file has been cut.
        first = stamps[0] if raw[0] == 0 or len(raw) == 1 else 2 * stamps[0] - stamps[1]
        start = np.append(first, stamps[:-1])
    whole = np.round([start, (start + end) / 2, end]).astype(np.int64)
    start, middle, end = whole.astype("datetime64[s]")
    return pd.DataFrame({"number": range(len(raw)), "start": start, "end": end}, middle)


def _is_gotm_mean(variable: Any) -> bool:
    """GOTM, which gives each variable a `path`, stamps a mean with the end of its interval."""
    return "time: mean" in attribute(variable, "cell_methods") and "path" in variable.ncattrs()


def _exact(file: Any, stamps: NDArray[np.float64], error: float) -> NDArray[np.float64]:
    """For times in single precision: FVCOM's text, else the round times that they stand for."""
    if "Times" in file.variables:
        file["Times"].set_auto_chartostring(False)
        written = netCDF4.chartostring(file["Times"][:], encoding="latin-1")
        dates = pd.to_datetime(written, format="ISO8601", errors="coerce")
        seconds = np.asarray((dates - pd.Timestamp(_YEAR, 1, 1)).total_seconds())
        if (np.abs(seconds - stamps) <= error + 1).all():
            return seconds
    for interval in _ROUND_SECONDS:
        if (
            np.abs((rounded := np.round(stamps / interval) * interval) - stamps) <= error + 1
        ).all():
            return np.asarray(rounded)
    return stamps
