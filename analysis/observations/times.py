"""Dates, clock times and time zones as people write them."""

import datetime as dt
import re
from collections.abc import Callable
from typing import NamedTuple
from zoneinfo import ZoneInfo

import pandas as pd

from ...model.errors import InputError

_US_ZONES = {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
ZONE = rf"(?:UTC|GMT|Z)?\s*[-+]\d\d?(?::?\d\d)?|UTC|GMT|Z|{'|'.join(_US_ZONES)}"
_CLOCK = re.compile(
    r"(?:^|[\sT,]+)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([AP])\.?M\.?)?"
    rf"\s*({ZONE})?$",
    re.ASCII,
)
_MONTHS = (
    *("JANUARY", "FEBRUARY", "MARCH", "APRIL", "MAY", "JUNE", "JULY", "AUGUST"),
    *("SEPTEMBER", "OCTOBER", "NOVEMBER", "DECEMBER"),
)
_WEEKDAY = re.compile(r"^(MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*[,.]?\s+")
_YEARS = range(1700, 2200)
_NOON = dt.timedelta(hours=12)
_SETTLE = "give --date-order month-first or day-first"


class _Stamp(NamedTuple):
    dates: dict[str, dt.datetime]  # for each date order that can read it
    clock: dt.timedelta | None
    zone: str
    short_year: bool


class Times(NamedTuple):
    utc: pd.Series  # NaT where the text is empty, or in the hour skipped or repeated by the clocks
    notes: list[str]
    used_zone: bool


def parse_zone(text: str) -> dt.tzinfo:
    """UTC-6 is six hours behind UTC. Abbreviations are those of the United States."""
    name = text.strip().upper().replace("\N{MINUS SIGN}", "-")
    if name in ("UTC", "GMT", "Z", "0", *_US_ZONES):
        return dt.timezone(dt.timedelta(hours=_US_ZONES.get(name, 0)))
    found = re.fullmatch(r"(?:UTC|GMT|Z)?\s*([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", name, re.ASCII)
    if found:
        offset = dt.timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return dt.timezone(-offset if found[1] == "-" else offset)
    try:
        return ZoneInfo(text.strip())
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"expected a time zone such as UTC, UTC-6 or America/Chicago, found {text!r}"
        ) from None


def joined(date: str, time: str) -> str:
    """A date cell and a time cell as one. A spreadsheet may have added midnight to the date."""
    if not date or not time:
        return date or time
    if not re.match(r"\d\d?:", time) and not time.isdigit():
        return time
    return re.sub(r"[T\s]+(0?0:00(:00)?|12:00(:00)? AM)$", "", date) + " " + time


def read_times(
    texts: pd.Series, place: Callable[[int], str], zone: str, order: str | None
) -> Times:
    """`place` names a row in messages. `zone` is for the times that do not carry their own."""
    stamps, first = {}, {}
    for row, text in texts[texts != ""].drop_duplicates().items():
        try:
            stamps[text], first[text] = _parse(text), row
        except InputError as error:
            raise InputError(f"{place(row)}: {error}") from None
    order, notes = _settle_order(stamps, order, lambda text: f"{place(first[text])}: {text!r}")
    utc = pd.Series(pd.NaT, list(stamps), dtype="datetime64[us]")
    zones = pd.Series([stamp.zone for stamp in stamps.values()], utc.index, dtype=object)
    for own, group in zones.groupby(zones):
        local = pd.DatetimeIndex([_local(stamps[text], order) for text in group.index])
        aware = local.tz_localize(parse_zone(own or zone), ambiguous="NaT", nonexistent="NaT")
        utc.loc[group.index] = aware.tz_convert(None)
        if own in _US_ZONES:
            notes.append(f"{own} is taken as UTC{_US_ZONES[own]}.")
    if any(stamp.clock is None for stamp in stamps.values()):
        notes.append("A date without a time of day is taken as noon.")
    if any(stamp.short_year for stamp in stamps.values()):
        notes.append("Two-digit years are taken as the last part of the date, from 1970 to 2069.")
    return Times(utc.reindex(texts).set_axis(texts.index), notes, bool((zones == "").any()))


def _local(stamp: _Stamp, order: str) -> dt.datetime:
    return stamp.dates[order] + (_NOON if stamp.clock is None else stamp.clock)


def _settle_order(
    stamps: dict[str, _Stamp], order: str | None, named: Callable[[str], str]
) -> tuple[str, list[str]]:
    month, day = "month-first", "day-first"
    differing = [text for text, s in stamps.items() if s.dates.get(month) != s.dates.get(day)]
    if not differing:
        return month, []
    proof = next((text for text in differing if len(stamps[text].dates) == 1), None)
    if order is None:
        if proof is None:
            raise InputError(f"{named(differing[0])} could be month first or day first; {_SETTLE}")
        (order,) = stamps[proof].dates
        because = f", as {proof!r} shows"
    else:
        because = ""
    for text in differing:
        if order not in stamps[text].dates:
            raise InputError(f"{named(text)} is not a {order} date, but the file's are{because}")
    return order, [f"Dates are read {order.replace('-', ' ')}{because}."]


def _parse(text: str) -> _Stamp:
    words = " ".join(text[:100].upper().split())
    words = re.sub(r"^(\d{8})T(\d\d)(\d\d)(\d\d)", r"\1T\2:\3:\4", words)
    clock, zone, valid = None, "", True
    if found := _CLOCK.search(words):
        hour, minute = int(found[1]), int(found[2])
        second = float((found[3] or "0").replace(",", "."))
        if found[4]:
            valid, hour = hour <= 12, hour % 12 + 12 * (found[4] == "P")
        clock = dt.timedelta(hours=hour, minutes=minute, seconds=second)
        valid &= minute < 60 and second < 61 and clock <= dt.timedelta(days=1)
        words, zone = words[: found.start()], found[5] or ""
        if zone:
            parse_zone(zone)
    dates, short_year = _dates(_WEEKDAY.sub("", words))
    if not dates or not valid:
        serial = "; in the spreadsheet, format the column as dates" * bool(
            re.fullmatch(r"\d{5}([.,]\d+)?", words)
        )
        raise InputError(
            f"expected a time such as 2021-07-02 14:30 or 7/2/2021 2:30 PM, found {text!r}{serial}"
        )
    return _Stamp(dates, clock, zone, short_year)


def _dates(words: str) -> tuple[dict[str, dt.datetime], bool]:
    """What a date means in each order, and whether its year has only two digits."""
    words = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", words)
    parts = re.findall(r"[A-Z]+|[0-9]+", re.sub(r"(?<=\d)(ST|ND|RD|TH)\b", "", words))
    if len(parts) != 3 or not re.fullmatch(r"[A-Z0-9\s/.,-]+", words):
        return {}, False
    year_first = len(parts[0]) == 4 and parts[0].isdigit()
    year, a, b = parts if year_first else (parts[2], *parts[:2])
    if year_first or a.isalpha():
        readings = [(a, b), (a, b)]
    elif b.isalpha():
        readings = [(b, a), (b, a)]
    elif len(year) == 2 and "-" in words:  # 21-07-02 could also begin with its year
        return {}, False
    else:
        readings = [(a, b), (b, a)]
    dates = {}
    for order, (month, day) in zip(("month-first", "day-first"), readings, strict=True):
        if date := _date(year, month, day):
            dates[order] = date
    return dates, len(year) == 2


def _date(year: str, month: str, day: str) -> dt.datetime | None:
    named = [n for n, name in enumerate(_MONTHS, 1) if len(month) > 2 and name.startswith(month)]
    try:
        full = 1970 + (int(year) - 70) % 100 if len(year) == 2 else int(year)
        date = dt.datetime(full, named[0] if named else int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return date if full in _YEARS else None
