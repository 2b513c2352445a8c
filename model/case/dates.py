"""Dates, clock times and time zones, as people write them."""

import datetime as dt
import re
from collections.abc import Iterable
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from ..errors import InputError
from .clock import date_from
from .text import TextReader

US_ZONES = {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
US_ZONES |= {"AST": -4, "ADT": -3, "AKST": -9, "AKDT": -8, "HST": -10}
ZONE = rf"(?:UTC|GMT|Z)?\s*[-+]\d\d?(?::?\d\d)?|UTC|GMT|Z|{'|'.join(US_ZONES)}"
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
# Where the date and the time at the start of a line end. An offset could be taken for the value.
_LEADING_DATE = re.compile(
    r"""\s*+"?(?P<date>\d{1,4}([-/.])(?:\d\d?|[a-z]{3,9})\2\d{1,4})
    (?:"?[T\s,;]++"?(?P<clock>\d\d?:\d\d(?::\d\d(?:\.0+)?)?(?:\s?[ap]m)?)(?:Z|\s?UTC|\+00:?00)?)?
    "?(?=[\s,;!]|$)""",
    re.ASCII | re.IGNORECASE | re.VERBOSE,
)
_DOTTED = re.compile(r"\d\d?\.\d+\.\d+")  # 3.4.2021 is in April
_TWO_NUMBERS = re.compile(r"[\s,;]++[-+.\d]++[\s,;]++[-+.\d]")


class Stamp(NamedTuple):
    dates: dict[str, dt.datetime]  # for each date order that can read it
    clock: dt.timedelta | None
    zone: str
    short_year: bool


def parse_zone(text: str) -> dt.tzinfo:
    """UTC-6 is six hours behind UTC. Abbreviations are those of the United States."""
    name = text.strip().upper().replace("\N{MINUS SIGN}", "-")
    if name in ("UTC", "GMT", "Z", "0", *US_ZONES):
        return dt.timezone(dt.timedelta(hours=US_ZONES.get(name, 0)))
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


def parse_stamp(text: str, *, model_time: bool = False, date: str = "") -> Stamp:
    """`model_time` is that of a case's files: any year, and 29 February may mean 1 March.

    `date` is for a text that is only a time of day.
    """
    words = " ".join(f"{date} {text[:100]}".upper().split())
    words = re.sub(r"^(\d{8})T(\d\d)(\d\d)(\d\d)", r"\1T\2:\3:\4", words)
    clock, zone, valid = None, "", True
    if found := _CLOCK.search(words):
        hour, minute = int(found[1]), int(found[2])
        second = float((found[3] or "0").replace(",", "."))
        if found[4]:
            valid, hour = hour <= 12, hour % 12 + 12 * (found[4] == "P")
        clock = dt.timedelta(hours=hour, minutes=minute, seconds=second)
        valid &= minute < 60 and second < 61 and clock <= dt.timedelta(days=1)
        if model_time:
            valid = date_from([2000, 1, 1, hour, minute, int(second)]) is not None
        words, zone = words[: found.start()], found[5] or ""
        if zone:
            parse_zone(zone)
    dates, short_year = _dates(_WEEKDAY.sub("", words), model_time)
    if not dates or not valid:
        serial = "; in the spreadsheet, format the column as dates" * bool(
            re.fullmatch(r"\d{5}([.,]\d+)?", words)
        )
        raise InputError(
            f"expected a time such as 2021-07-02 14:30 or 7/2/2021 2:30 PM, found {text!r}{serial}"
        )
    return Stamp(dates, clock, zone, short_year)


def _dates(words: str, model_time: bool) -> tuple[dict[str, dt.datetime], bool]:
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
        if date := _date(year, month, day, model_time):
            dates[order] = date
    return dates, len(year) == 2


def _date(year: str, month: str, day: str, model_time: bool) -> dt.datetime | None:
    named = [n for n, name in enumerate(_MONTHS, 1) if len(month) > 2 and name.startswith(month)]
    try:
        full = 1970 + (int(year) - 70) % 100 if len(year) == 2 else int(year)
        fields = full, named[0] if named else int(month), int(day)
        if model_time:
            return date_from([*fields, 0, 0, 0])
        return dt.datetime(*fields) if full in _YEARS else None
    except (ValueError, OverflowError):
        return None


def rewrite_dates(reader: TextReader, numbers: Iterable[int]) -> bool:
    """Turn the dates that begin these lines into EPA's six numbers. True if there were any."""
    matches = {n: match for n in numbers if (match := _LEADING_DATE.match(reader.lines[n - 1]))}
    stamps, orders = {}, {"month-first", "day-first"}
    for n, match in matches.items():
        try:
            stamps[n] = parse_stamp(f"{match['date']} {match['clock'] or ''}", model_time=True)
        except InputError as error:
            raise InputError(f"{reader.path}, line {n}: {error}") from None
        orders &= stamps[n].dates.keys()
        if _DOTTED.fullmatch(match["date"]):
            orders.discard("month-first")
    for n, (dates, clock, _, short_year) in stamps.items():
        readings = {dates[order] for order in orders or dates}
        if short_year or len(readings) > 1 or not (orders or len(dates) > 1):
            raise InputError(
                f"{reader.path}, line {n}: {matches[n][0].strip()} can be read as more than one "
                "date; write the year first and in full, as in 2021-04-03"
            )
        date, rest = readings.pop(), reader.lines[n - 1][matches[n].end() :]
        minutes, seconds = divmod(int(clock.total_seconds()) if clock else 0, 60)
        hours = min(minutes // 60, 24)
        time = f"{hours} {minutes - 60 * hours} {seconds}"
        if clock is None and _TWO_NUMBERS.match(rest):
            time = ""  # it follows as numbers of its own
        value = (";" if ";" in rest else " ") + rest.lstrip(" ,;")
        reader.lines[n - 1] = f"{date.year} {date.month} {date.day} {time}{value}"
    return bool(stamps)


def parse_date(value: Any) -> dt.datetime:
    """A date or time, in any spelling with one meaning. One with a zone is converted to UTC."""
    if isinstance(value, dt.date) and not isinstance(value, dt.datetime):
        return dt.datetime.combine(value, dt.time())
    try:
        dates = {value} if isinstance(value, dt.datetime) else _readings(value.strip())
        dates = {date.astimezone(dt.UTC) if date.tzinfo else date for date in dates}
    except (AttributeError, ValueError, OverflowError):
        raise ValueError("expected a date such as 2006-07-01 or 2006-07-01T06:00:00") from None
    if len(dates) > 1:
        either = " or ".join(f"{date:%Y-%m-%d}" for date in sorted(dates))
        raise ValueError(f"could be month first or day first; expected a date written {either}")
    return dates.pop().replace(tzinfo=None, microsecond=0)


def _readings(text: str) -> set[dt.datetime]:
    try:
        return {dt.datetime.fromisoformat(text)}
    except ValueError:
        stamp = parse_stamp(text)
    if stamp.short_year:
        raise ValueError("the century is not given")
    zone, clock = parse_zone(stamp.zone) if stamp.zone else None, stamp.clock or dt.timedelta()
    return {(date + clock).replace(tzinfo=zone) for date in stamp.dates.values()}
