"""The times of a netCDF file, as seconds since 1 January of the case's reference year."""

import math
import re
from pathlib import Path
from typing import Any

import cftime
import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .clock import DAY
from .decoding import Decoder, attribute
from .units import Quantity, conversion

MOST_RECORDS = 20_000_000
_SECONDS = Quantity("time", "s")
_REAL, _NO_LEAP = ("standard", "gregorian", "proleptic_gregorian"), ("noleap", "365_day")
# cftime passes over what it does not understand in an origin, such as the zones -6:00 and CST.
_ORIGIN = re.compile(
    r"(\d{1,4})-(\d\d?)-(\d\d?)(?:[ t_]+(\d\d?)(?::(\d\d?)(?::(\d\d?)(?:\.0*)?)?)?)?"
    r" *(?:z|utc|gmt)? *(?:([+-]?)(\d\d?)(?::?(\d\d))?)?"
)


def time_variable(file: Any) -> Any:
    """The one named Time, in any letter case, or else the only one that says it is a time."""
    variables = file.variables.values()
    named = [v for v in variables if v.name.lower() == "time"]
    dated = [v for v in variables if v.ndim == 1 and " since " in attribute(v, "units")]
    return named[0] if named else dated[0] if len(dated) == 1 else None


def read_times(path: Path, variable: Any, year: int, bounded: bool = True) -> NDArray[np.float64]:
    """NaN where a time is missing. A unit with no origin counts from the reference year."""
    if (count := math.prod(variable.shape)) > MOST_RECORDS:
        raise InputError(f"{path}: has {count:,} records; the limit is {MOST_RECORDS:,}")
    source, units = f"{path}: {variable.name}", attribute(variable, "units")
    unit, *origin = re.split(r"\s+(?:since|after|from)\s+", units.lower(), maxsplit=1)
    calendar = attribute(variable, "calendar").lower() or "standard"
    if calendar not in _REAL + _NO_LEAP:
        raise InputError(f"{source} has the calendar {calendar}; expected standard or noleap")
    if unit.startswith(("month", "year")):
        raise InputError(f"{source} is in {unit}, whose length varies; expected days or seconds")
    scale = conversion(unit, _SECONDS, source).scale
    decode = Decoder(path, variable, missing=np.nan, bounded=bounded)
    seconds = decode(np.ravel(variable[:])).astype(np.float64) * scale
    if scale != 1:  # a third of a day is a whole number of seconds
        seconds = seconds.round()
    if origin:
        seconds += _origin(source, origin[0], year, calendar)
    return _with_leap_days(seconds, year) if calendar in _NO_LEAP else seconds


def _origin(source: str, text: str, year: int, calendar: str) -> float:
    problem = InputError(
        f"{source} counts from {text[:40]!r}; expected a date such as 2021-01-01 00:00:00 -06:00"
    )
    if not (found := _ORIGIN.fullmatch(text)):
        raise problem
    *fields, sign, hours, minutes = found.groups("0")
    y, month, day, hour, minute, second = map(int, fields)
    try:
        date = cftime.datetime(y, month, day, hour, minute, second, calendar=calendar)
        elapsed = date - cftime.datetime(year, 1, 1, calendar=calendar)
    except ValueError:
        raise problem from None
    zone = (int(hours) * 3600 + int(minutes) * 60) * (-1 if sign == "-" else 1)
    return float(elapsed.total_seconds() - zone)


def _with_leap_days(seconds: NDArray[np.float64], year: int) -> NDArray[np.float64]:
    """From years of 365 days, so that each time keeps its date."""
    if not (np.abs(seconds) < 1e12).all():
        return seconds
    years, since_march = np.divmod(seconds - 59 * DAY, 365 * DAY)
    march = np.datetime64(f"{year:04d}-03") + 12 * years.astype(np.int64)
    return np.asarray(since_march + (march - np.datetime64(f"{year:04d}", "s")).astype(np.int64))
