"""The common Dataset's fields and series as EPA's forcing files, a few records at a time."""

import datetime as dt
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from .case_writing import append_records, begin_field

MARGIN = 3600  # s; forcing is read from half a step before the start
_VALUES_AT_ONCE = 1_000_000  # of each field
_WATER = {
    "Temp": ("temperature", "degC"),
    "Salt": ("salinity", "1e-3"),
    "Ev": ("diffusivity", "m2/s"),
    "LayerDepth": ("thickness", "m"),
    "WaterDepth": ("depth", "m"),
}
_STRATIFICATION = {"Stratification": ("stratification", "s-2")}
_FLOWS = {
    "UFlow": ("west_flow", "m3/s"),
    "VFlow": ("south_flow", "m3/s"),
    "WFlow": ("top_flow", "m3/s"),
}


class Period(NamedTuple):
    start: dt.datetime
    end: dt.datetime

    def seconds(self, times: Any) -> NDArray[np.float64]:
        """Whole ones, since 1 January of the year of the start."""
        since = np.asarray(times, "datetime64[ms]") - np.datetime64(f"{self.start.year:04d}", "ms")
        return np.asarray((since / np.timedelta64(1, "s")).round())

    def records(self, times: Any) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
        """The times to write and the record for each. The first and last hold for the margins."""
        seconds, (start, end) = self.seconds(times), self.seconds([self.start, self.end])
        first = max(seconds.searchsorted(start - MARGIN, "right") - 1, 0)
        numbers = np.arange(first, min(seconds.searchsorted(end) + 1, len(seconds)))
        seconds = seconds[numbers]
        if len(numbers) == 1:
            return np.array([start - MARGIN, end]), numbers.repeat(2)
        if seconds[0] > start - MARGIN:  # at the usual interval, lest the others look like gaps
            before = min(start - MARGIN, 2 * seconds[0] - seconds[1])
            seconds, numbers = np.append(before, seconds), np.append(numbers[0], numbers)
        if seconds[-1] < end:
            seconds, numbers = np.append(seconds, end), np.append(numbers, numbers[-1])
        return seconds, numbers

    def dates(self, seconds: NDArray[np.float64]) -> pd.DatetimeIndex:
        return pd.to_datetime(seconds, unit="s", origin=f"{self.start.year:04d}-01-01")

    def covering(self, case: xr.Dataset, axis: str) -> xr.Dataset:
        """With those records along an axis of time, if it has that."""
        if axis not in case.dims:
            return case
        seconds, numbers = self.records(case[axis].values)
        return case.isel({axis: numbers}).assign_coords({axis: self.dates(seconds)})


def write_water(
    folder: Path, case: xr.Dataset, period: Period, progress: Callable[[float, int], None]
) -> float:
    """The files of temperature, salinity, diffusivity, geometry and flows.

    Returns the thickness of the thinnest layer, in m.
    """
    wet = (xr.DataArray(np.arange(case.sizes["k"]), dims="k") < case.layers).compute()
    axes = {"time": _WATER | _STRATIFICATION if "stratification" in case else _WATER}
    axes |= {"flow_time": _FLOWS} if "flow_time" in case.dims else {}
    records = {axis: period.records(case[axis].values) for axis in axes}
    done, total, thinnest = 0, sum(len(times) for times, _ in records.values()), np.inf
    for axis, files in axes.items():
        seconds, numbers = records[axis]
        for stem, (name, unit) in files.items():
            shape = (len(seconds), *wet.shape[name == "depth" :])
            begin_field(folder / f"{stem}.nc", shape, unit, period.start.year)
        fields = case[[name for name, _ in files.values() if name in case]]
        for part, block in _blocks(fields, axis, numbers, wet.size):
            if axis == "time":
                block = block.where(wet, 0.0)
                block["depth"] = block.thickness.sum("k")
                thinnest = min(thinnest, float(block.thickness.where(wet).min()))
            else:
                block = block.fillna(0.0)
            for stem, (name, _) in files.items():
                values = np.zeros((len(part), *wet.shape))
                if name in block:
                    values = (
                        block[name].transpose(axis, "k", "j", "i", missing_dims="ignore").values
                    )
                append_records(folder / f"{stem}.nc", seconds[part], values)
            done += block.sizes[axis]
            progress(done, total)
    if "flow_time" not in case.dims:
        still = {stem: np.zeros((1, *wet.shape)) for stem in _FLOWS}
        write_series(folder, still, [period.start], period, "m3/s")
    return thinnest


def _blocks(
    fields: xr.Dataset, axis: str, numbers: NDArray[np.intp], cells: int
) -> Iterator[tuple[NDArray[np.intp], xr.Dataset]]:
    """Positions in `numbers`, and those records in memory. A reader's chunk is never split."""
    chunks = next((v.chunksizes[axis] for v in fields.values() if axis in v.chunksizes), None)
    begins = np.cumsum([0, *chunks]) if chunks else np.arange(fields.sizes[axis])
    chunk_begin = begins[begins.searchsorted(numbers, "right") - 1]
    block = chunk_begin // max(_VALUES_AT_ONCE // cells, 1)
    for part in np.split(np.arange(len(numbers)), np.flatnonzero(np.diff(block)) + 1):
        first, last = numbers[part[0]], numbers[part[-1]]
        held = fields.isel({axis: slice(first, last + 1)}).compute(scheduler="synchronous")
        yield part, held.isel({axis: numbers[part] - first})


def write_series(
    folder: Path, files: Mapping[str, NDArray[Any]], times: Any, period: Period, unit: str
) -> None:
    """Small netCDF files, by their stems, from values whose first axis is `times`."""
    seconds, numbers = period.records(times)
    for stem, values in files.items():
        path = folder / f"{stem}.nc"
        begin_field(path, (len(seconds), *values.shape[1:]), unit, period.start.year)
        append_records(path, seconds, values[numbers])


def write_weather(folder: Path, case: xr.Dataset, period: Period) -> dict[str, int]:
    """Solar.dat and Wind.dat. Returns the switches that make the models read them."""
    switches = {}
    for name, stem in (("sunlight", "Solar"), ("wind", "Wind")):
        if name in case:
            seconds, numbers = period.records(case.weather_time.values)
            dates = period.dates(seconds)
            parts = ("year", "month", "day", "hour", "minute", "second")
            table = pd.DataFrame({part: getattr(dates, part) for part in parts})
            table[name] = case[name].values[numbers]
            table.to_csv(
                folder / f"{stem}.dat", sep=" ", header=False, index=False, float_format="%.3f"
            )
            switches[f"Read_{stem}"] = 1
    return switches
