"""The time of each row in a plain table of weather, and the interval that the row is for."""

import re
from typing import NamedTuple

import numpy as np

from ...case.clock import DAY
from ...errors import InputError
from ...observations.headings import date_order_in, parse_heading, zone_in
from ...parsing.columns import Cells, Columns
from ...parsing.times import read_times
from .options import WeatherOptions
from .series import Array, Position, as_dates, month_lengths, seconds, solar_midnight, usual_step

IN_SITE_FILE = "under [weather] in site.toml"
_DATE = re.compile(r"\d{1,4}([-/.])\w{1,9}\1\d{1,4}\b")
_TOWARD_MIDDLE = {"start": 0.5, "middle": 0.0, "end": -0.5}


class Rows(NamedTuple):
    times: Array  # as written, or the middle of a day or month; NaN without a date
    lengths: Array  # s
    whole_days: bool

    def intervals(self, stamp: str | None) -> tuple[Array, Array]:
        """Middles and spans. Without a `stamp`, rows within a day are instants."""
        if self.whole_days or stamp is None:
            return self.times, self.lengths * self.whole_days
        return self.times + _TOWARD_MIDDLE[stamp] * self.lengths, self.lengths


def read_rows(
    columns: Columns, position: Position, options: WeatherOptions, notes: list[str]
) -> Rows:
    path, header = columns.table.path, columns.table.header
    roles = {parse_heading(text).meaning: text for text in reversed(header)}
    for role in ("date", "time"):
        if options.columns.get(role) in header:
            roles[role] = options.columns[role]
    cells = {role: columns.cells[header.index(text)] for role, text in roles.items()}
    dates, clocks = cells.get("date"), cells.get("time")
    if dates is None and {"year", "month", "day"} <= cells.keys():
        dates = _joined("-", cells["year"], cells["month"], cells["day"])
    if clocks is None and "hour" in cells:
        hours, none = cells["hour"], Cells.same("0", len(columns.lines))
        is_clock = any(len(text.removesuffix(".0")) > 2 for text in hours.texts)
        clocks = hours if is_clock else _joined(":", hours, cells.get("minute", none))
    if dates is None and "time" in cells and any(len(text) > 4 for text in cells["time"].texts):
        dated = not all(re.match(r"\d\d?:|$", text) for text in cells["time"].texts)
        dates, clocks = (clocks, None) if dated else (None, clocks)
    if dates is None:
        found = (n for n, own in enumerate(columns.cells) if _DATE.match(own.texts[0]))
        if (n := next(found, None)) is None:
            raise InputError(
                f'{path}: no column is the time; give columns = {{time = "HEADING"}} {IN_SITE_FILE}'
            )
        dates, roles["date"] = columns.cells[n], header[n]
    named = [roles[role] for role in ("time", "date", "hour") if role in roles]
    stated = next(filter(None, map(zone_in, named)), "")
    zone = stated.replace("LOCAL", "") or options.time_zone
    order = next(filter(None, map(date_order_in, named)), options.date_order)
    try:
        read = read_times(
            dates,
            lambda row: f"{path}, line {columns.lines[row]}",
            zone or "UTC",
            order,
            clocks,
            cells.get("zone"),
        )
    except InputError as error:
        advice = f'date_order = "month-first" or "day-first" {IN_SITE_FILE}'
        raise InputError(re.sub("--date-order.*", advice, str(error))) from None
    times = seconds(read.utc)
    if not np.isfinite(times).any():
        raise InputError(f"{path}: no row has a date")
    notes += [note for note in read.notes if "noon" not in note]
    step, known = usual_step(times), times[np.isfinite(times)]
    if step >= DAY - 3600 and (not read.timed.any() or len(np.unique(known % DAY)) <= 2):
        return _whole_days(seconds(read_times(dates, str, "UTC", order).utc), position, notes)
    times[~read.timed] -= DAY / 2  # spreadsheets leave out the time at midnight
    if read.used_zone and not zone and stated:
        raise InputError(f"{path}: its times are local; give time_zone {IN_SITE_FILE}")
    if read.used_zone:
        notes.append(f"Times are taken as {zone or 'UTC, since no time_zone is given'}.")
    return Rows(times, np.full(len(times), step), False)


def _joined(mark: str, *parts: Cells) -> Cells:
    padded = (part.map(lambda text: text and text.removesuffix(".0").zfill(2)) for part in parts)
    rows = zip(*(part.values for part in padded), strict=True)
    return Cells.of([mark.join(row) if row[0] else "" for row in rows])


def _whole_days(times: Array, position: Position, notes: list[str]) -> Rows:
    days, lengths = times // DAY * DAY, np.full(len(times), float(DAY))
    if monthly := 28 * DAY <= usual_step(days) <= 31 * DAY:
        dated = np.isfinite(days)
        days[dated] = seconds(as_dates(days[dated]).astype("M8[M]"))
        lengths[dated] = month_lengths(days[dated])
    notes.append(f"Each row is taken as a whole {'month' if monthly else 'day'} at the site.")
    return Rows(days + lengths / 2 + solar_midnight(position), lengths, True)
