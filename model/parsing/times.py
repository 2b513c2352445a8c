"""A column of times, whose dates must all be in one order."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..case.dates import US_ZONES, Stamp, parse_stamp, parse_zone
from ..errors import InputError
from .columns import Cells

_SETTLE = "give --date-order month-first or day-first"
_CLOCK = re.compile(r"(?:^|[\sT,]+)(\d\d?:\d\d.*)|(?<=\d{8})[\sT](\d\d)(\d\d)(\d\d)?(?!\d)(.*)")


class Times(NamedTuple):
    utc: NDArray[np.datetime64]  # NaT without a date, or in an hour that the clocks skip or repeat
    dated: NDArray[np.bool_]
    timed: NDArray[np.bool_]  # the time of day is known; otherwise it is taken as noon
    notes: list[str]
    used_zone: bool


def read_times(
    dates: Cells,
    place: Callable[[int], str],
    zone: str = "UTC",
    order: str | None = None,
    clocks: Cells | None = None,
    zones: Cells | None = None,
) -> Times:
    """Times from `dates`, which may hold the time of day too, and any columns of clocks and zones.

    `place` names a row in messages. `zone` is for the times that do not carry their own.
    """
    days, hours = _split(dates)
    if clocks is not None:  # a spreadsheet may have added midnight to the date
        own_days, own_hours = _split(_with_colons(clocks) if dates.texts.any() else clocks)
        days, hours = own_days.otherwise(days), own_hours.otherwise(hours)
    stamps = _parsed(days, parse_stamp, place)
    of_day = _parsed(hours, lambda text: parse_stamp(text, date="2000-01-01"), place)
    order, notes = _settle_order(stamps, order, lambda t: f"{place(days.row_of(t))}: {t!r}")
    local = days.each(lambda text: stamps[text].dates[order] if text else None, "datetime64[us]")
    noon = np.timedelta64(12, "h")
    local += hours.each(lambda text: of_day[text].clock if text else noon, "timedelta64[us]")
    own = hours.map(lambda text: text and of_day[text].zone)
    if zones is not None:
        _parsed(zones, parse_zone, place)
        own = own.otherwise(zones)
    for code, name in enumerate(own.texts):
        rows = own.codes == code
        aware = pd.DatetimeIndex(local[rows]).tz_localize(
            parse_zone(name or zone), ambiguous="NaT", nonexistent="NaT"
        )
        local[rows] = aware.tz_convert(None)
        if name.upper() in US_ZONES:
            notes.append(f"{name} is taken as UTC{US_ZONES[name.upper()]}.")
    if (days.filled & ~hours.filled).any():
        notes.append("A date without a time of day is taken as noon.")
    if any(stamp.short_year for stamp in stamps.values()):
        notes.append("Two-digit years are taken as the last part of the date, from 1970 to 2069.")
    return Times(local, days.filled, hours.filled, notes, bool((days.filled & ~own.filled).any()))


def _split(stamps: Cells) -> tuple[Cells, Cells]:
    """Dates and times of day. Each has far fewer distinct texts than the two together."""
    days, hours = [], []
    for text in stamps.texts:
        if at := _CLOCK.search(text, 0, 100):
            days.append(text[: at.start()])
            hours.append(at[1] or f"{at[2]}:{at[3]}:{at[4] or '00'}{at[5]}")
        else:
            days.append(text.removesuffix(".0"))
            hours.append("")
    return Cells.of(days)[stamps.codes], Cells.of(hours)[stamps.codes]


def _with_colons(clocks: Cells) -> Cells:
    """1030 is 10:30, and then 5 is 00:05, as a spreadsheet or a DataFrame has it."""
    numbers = {t: t.removesuffix(".0") for t in clocks.texts if re.fullmatch(r"\d{1,6}(\.0)?", t)}
    width = {3: 4, 4: 4, 6: 6}.get(max(map(len, numbers.values()), default=0))
    if not width:
        return clocks
    return clocks.map(
        lambda t: ":".join(re.findall("..", numbers[t].zfill(width))) if t in numbers else t
    )


def _parsed(
    cells: Cells, parse: Callable[[str], Any], place: Callable[[int], str]
) -> dict[str, Any]:
    found = {}
    for text in filter(None, cells.texts):
        try:
            found[text] = parse(text)
        except InputError as error:
            raise InputError(f"{place(cells.row_of(text))}: {error}") from None
    return found


def _settle_order(
    stamps: dict[str, Stamp], order: str | None, named: Callable[[str], str]
) -> tuple[str, list[str]]:
    month, day = "month-first", "day-first"
    differing = [text for text, s in stamps.items() if s.dates.get(month) != s.dates.get(day)]
    if not differing:
        return month, []
    proof = next((text for text in differing if len(stamps[text].dates) == 1), None)
    because = ""
    if order is None:
        if proof is None:
            raise InputError(f"{named(differing[0])} could be month first or day first; {_SETTLE}")
        (order,) = stamps[proof].dates
        because = f", as {proof!r} shows"
    for text in differing:
        if order not in stamps[text].dates:
            raise InputError(f"{named(text)} is not a {order} date, but the file's are{because}")
    return order, [f"Dates are read {order.replace('-', ' ')}{because}."]
