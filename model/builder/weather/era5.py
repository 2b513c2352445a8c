"""ERA5 and ERA5-Land, as netCDF from the Climate Data Store in its older and newer layouts."""

import warnings
from pathlib import Path

import numpy as np
import xarray as xr

from ...case.clock import DAY
from ...case.netcdf import open_raw
from ...case.units import SPEED, SUNLIGHT, Quantity, conversion
from ...errors import InputError
from ..dataset import Record
from .series import HOUR, Array, Position, Series, month_lengths, seconds, usual_step

_SPEEDS, _FLUXES = ("si10", "ws10"), ("avg_sdswrf", "msdwswrf")
_NAMES = ("u10", "v10", *_SPEEDS, "ssrd", *_FLUXES, "tcc")
_AXES = {"time", "valid_time", "step", "latitude", "longitude", "lat", "lon", "expver", "number"}
_SPACING = 0.25  # degrees, of ERA5's grid
_ENERGY = Quantity("energy", "J/m2")


def is_era5(path: Path) -> bool:
    """An ocean model's output can have a u10 too, but it has depths."""
    with open_raw(path) as file:
        axes = {axis for v in file.variables.values() if v.ndim > 2 for axis in v.dimensions}
        return axes <= _AXES and any(name in file.variables for name in _NAMES)


def read_era5(path: Path, position: Position, record: Record) -> list[Series]:
    with open_raw(path) as file, warnings.catch_warnings(action="ignore"):
        try:
            whole = xr.open_dataset(xr.backends.NetCDF4DataStore(file), decode_timedelta=False)
            point = _nearest(path, whole, position, record)
            return _series(path, point, record)
        except InputError:
            raise
        except (ValueError, TypeError, LookupError, OverflowError) as error:
            reason = str(error).split("\n")[0][:200]
            raise InputError(f"{path}: cannot be read as ERA5 ({reason})") from None


def _nearest(path: Path, whole: xr.Dataset, position: Position, record: Record) -> xr.Dataset:
    if not (names := [name for name in _NAMES if name in whole]):
        raise InputError(f"{path}: has no weather; expected some of ERA5's {', '.join(_NAMES)}")
    short = {"lat": "latitude", "lon": "longitude"}
    whole = whole.rename({old: new for old, new in short.items() if old in whole.variables})
    whole = whole.set_coords([n for n in ("valid_time", *short.values()) if n in whole.variables])
    north, east = whole["latitude"], whole["longitude"]
    offsets = abs(north - position[0]), abs((east - position[1] + 180) % 360 - 180)
    reach = [max(_SPACING, usual_step(x.values.ravel()) * (x.size > 1)) for x in (north, east)]
    inside = (offsets[0] <= reach[0]) & (offsets[1] <= reach[1])
    if not inside.any():
        raise InputError(
            f"{path}: covers latitudes {north.min():g} to {north.max():g} and longitudes "
            f"{east.min():g} to {east.max():g}, but the site is at {position[0]:g}, {position[1]:g}"
        )
    distance = offsets[0] ** 2 + (offsets[1] * np.cos(np.radians(position[0]))) ** 2
    for place in np.argsort(distance.values, axis=None)[: int(inside.sum())]:
        where = dict(zip(distance.dims, np.unravel_index(place, distance.shape), strict=True))
        point = whole[names].isel(where).load()
        if any(field.notnull().any() for field in point.values()):  # ERA5-Land has none at sea
            record.assumptions.append(
                f"{path.name} is read at its nearest point with values, "
                f"{point['latitude']:g}, {point['longitude']:g}."
            )
            return point
    raise InputError(f"{path}: has only missing values at {position[0]:g}, {position[1]:g}")


def _series(path: Path, point: xr.Dataset, record: Record) -> list[Series]:
    stamps = point["valid_time" if "valid_time" in point.coords else "time"]
    if stamps.dtype.kind != "M":
        raise InputError(f"{path}: {stamps.name} needs a unit such as 'hours since 1900-01-01'")
    times = seconds(stamps.values.ravel())
    monthly = usual_step(times) >= 28 * DAY
    spans = month_lengths(times) if monthly else 0 * times

    def values(name: str, quantity: Quantity) -> Array:
        """Each time is in only one `expver`, and an ensemble's members are averaged."""
        field = point[name].mean([axis for axis in point[name].dims if axis not in stamps.dims])
        unit = str(point[name].attrs.get("units", "")).replace("(0 - 1)", "1")
        convert = conversion(unit, quantity, f"{path}: {name}")
        return convert(field.transpose(*stamps.dims).values.ravel())

    found = {}
    if speed := next((name for name in _SPEEDS if name in point), None):
        found["wind"] = values(speed, SPEED)
    elif "u10" in point and "v10" in point:
        found["wind"] = np.hypot(values("u10", SPEED), values("v10", SPEED))
        if usual_step(times) >= DAY:
            record.cautions.append(
                f"{path.name} has one record a day or fewer. If its u10 and v10 are means, "
                "their speed is well below the mean speed; hourly records would be better."
            )
    elif "u10" in point or "v10" in point:
        raise InputError(f"{path}: has only one of u10 and v10; expected both in one file")
    if "tcc" in point:
        found["cloud"] = values("tcc", Quantity("cloud cover", "1")).clip(0, 1)
    series = [Series.of(path.name, n, times + spans / 2, spans, x) for n, x in found.items()]
    if name := next((name for name in (*_FLUXES, "ssrd") if name in point), None):
        light = values(name, _ENERGY if name == "ssrd" else SUNLIGHT).clip(0)
        if monthly:  # the energy of an average day
            times, light = times + spans, light / (DAY if name == "ssrd" else 1)
        elif not (times % DAY).any():
            raise InputError(
                f"{path}: has {name} only at 00:00, where it may be an hour's, a day's mean or a "
                "day's total; expected several records a day, or monthly means"
            )
        else:
            spans = spans + HOUR * (3 if point.sizes.get("number", 1) > 1 else 1)
            if name == "ssrd" and _since_midnight(times, light):
                record.assumptions.append(f"In {path.name} ssrd adds up from 00:00 UTC.")
                times, spans, light = _increments(times, light)
            light = light / (spans if name == "ssrd" else 1)
        series.append(Series.of(path.name, "sunlight", times - spans / 2, spans, light))
    return series


def _since_midnight(times: Array, energy: Array) -> bool:
    """As in ERA5-Land, where it never falls from 01:00 to 24:00, but for the packing's rounding."""
    order = times.argsort()
    same_day = np.diff((times[order] - 1) // DAY) == 0
    rises = np.diff(energy[order])[same_day]
    whole_day = np.ptp((times - 1) % DAY) >= 0.7 * DAY or np.nanmax(energy) > 1400 * HOUR
    return bool(whole_day and len(rises) and np.nanmin(rises) > -1e-3 * np.nanmax(energy))


def _increments(times: Array, energy: Array) -> tuple[Array, Array, Array]:
    """Times, and the seconds and the energy since the record before or since midnight."""
    times, order = np.unique(times, return_index=True)
    midnight = (times - 1) // DAY * DAY
    before, so_far = np.append(-np.inf, times[:-1]), np.append(0, energy[order][:-1])
    gain = energy[order] - np.where(before > midnight, so_far, 0)
    return times, times - np.maximum(before, midnight), gain.clip(0)
