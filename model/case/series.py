"""Text series of sunlight, wind, temperature and salinity: one date and one value a line."""

import datetime as dt
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .clock import DAY, Clock, date_from
from .dates import rewrite_dates
from .text import TextReader, split_values

_DAY_NUMBER = re.compile(r"\s*(\d{5})\b")
_SPLIT_VALUE = re.compile(r"^(?:[^,]*+,){7}\d++\s*+$")  # 2021,6,1,0,0,0,28,5
_DECIMAL = r"-?[0-9]++\.?[0-9]*+(?:[eE][-+]?[0-9]++)?"
_TABLE = re.compile(rf"(?:[ \t]*+(?:[0-9]{{1,4}}[ \t]++){{6}}{_DECIMAL}[ \t]*+\n)++")
# Year, month, day, hour, minute and second: within these, `date_from` always finds a date.
_FIELD_LIMITS = (1, 1, 1, 0, 0, 0), (9997, 12, 366, 24, 60, 60)
_Records = tuple[NDArray[np.int64], NDArray[np.float64], NDArray[np.int64], bool]
"""Times, values, line numbers, and whether the dates had seconds."""


def _rewrite_leading_dates(reader: TextReader) -> bool:
    """Go to the first record, and put all dates in EPA's form. True if any were not."""
    reader.skip_headings()
    if reader.lines[reader.line :] and (day := _DAY_NUMBER.match(reader.lines[reader.line])):
        raise InputError(
            f"{reader.path}, line {reader.line + 1}: {day[1]} looks like a spreadsheet's day "
            "number; expected a date, such as 2021-04-03 18:30"
        )
    return rewrite_dates(reader, range(reader.line + 1, len(reader.lines) + 1))


def _read_record(reader: TextReader, has_seconds: bool) -> tuple[dt.datetime, float]:
    *fields, value = reader.row(6 + has_seconds, "a date, a time and a value", exact=True)
    if reader.surplus and _SPLIT_VALUE.search(reader.lines[reader.line - 1]):
        raise reader.error("the value may have a comma in it; write decimals with a point")
    whole = [reader.whole(field, "a date") for field in fields]
    if (date := date_from(whole if has_seconds else [*whole, 0])) is None:
        raise reader.error(f"expected year month day hour minute second, found {whole}")
    return date, value


def _by_record(reader: TextReader, clock: Clock) -> _Records:
    has_seconds = _rewrite_leading_dates(reader) or any(
        len(split_values(line)) not in (0, 6) for line in reader.lines[reader.line :]
    )
    records = []
    while not reader.exhausted():
        date, value = _read_record(reader, has_seconds)
        records.append((clock.seconds(date), value, reader.line))
    times, values, lines = np.reshape(records, (-1, 3)).T
    return times.astype(np.int64), values, lines.astype(np.int64), has_seconds


def _as_table(reader: TextReader, clock: Clock) -> _Records | None:
    """Ten times quicker, for the usual file: a valid date and a plain number on every line."""
    if not _TABLE.fullmatch("\n".join(reader.lines).rstrip() + "\n"):
        return None
    table = np.loadtxt(reader.lines, ndmin=2)
    fields, values = table[:, :6].astype(np.int64), table[:, 6]
    if not (np.isfinite(values).all() and (fields.clip(*_FIELD_LIMITS) == fields).all()):
        return None
    year, month, day, hour, minute, second = fields.T
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    times = (months - clock.dates(0)).astype(np.int64) + (day - 1) * DAY
    return times + hour * 3600 + minute * 60 + second, values, np.arange(len(values)) + 1, True


class TextSeries:
    """One file, with its values checked against `limits` where a run uses them."""

    def __init__(self, path: Path, clock: Clock, limits: tuple[float, float]) -> None:
        self.path, self.clock, self.limits = path, clock, limits
        self.warnings: list[str] = []
        reader = TextReader(path)
        times, values, lines, has_seconds = _as_table(reader, clock) or _by_record(reader, clock)
        if not has_seconds:
            self.warnings.append(f"{path}: six numbers a line, read as dates without seconds")
        if len(times) < 2:
            raise InputError(f"{path}: expected at least two records, found {len(times)}")
        in_order = self._in_order(times, lines)
        self.times, self.values, self.lines = times[in_order], values[in_order], lines[in_order]
        self.warnings += clock.gap_warnings(path, self.times)

    def _in_order(self, times: NDArray[np.int64], lines: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Which records are later than all before them. Only disorder during the run matters.

        Repeated dates are passed over: EPA's examples have a 29 February in a common year.
        """
        latest = np.maximum.accumulate(times)
        in_order = np.append(True, times[1:] > latest[:-1])
        first, last = self.clock.midpoints(np.array([0, self.clock.steps]))
        misplaced = np.flatnonzero(~in_order & (latest >= first) & (times <= last))
        for record in misplaced[~np.isin(times[misplaced], times[in_order])][:1]:
            raise InputError(
                f"{self.path}, line {lines[record]}: expected a date after "
                f"{self.clock.label(latest[record])}, found {self.clock.label(times[record])}"
            )
        if misplaced.size:
            self.warnings.append(
                f"{self.path}, line {lines[misplaced[0]]}: {misplaced.size} records from here on "
                "repeat earlier dates and are ignored"
            )
        return in_order

    def at(self, times: NDArray[np.int64], *, lagging: bool) -> NDArray[np.float64]:
        """The series interpolated to each time in turn.

        `lagging` is EPA's reader, which moves on by at most one record per evaluation and
        extrapolates once it has fallen behind (T3).
        """
        self.clock.check_covered(self.path, self.times, times[0], times[-1])
        later = np.searchsorted(self.times, times, side="right")
        if lagging:
            evaluation = np.arange(len(times))
            later = np.minimum.accumulate(later - evaluation) + evaluation
        later = np.minimum(later, len(self.times) - 1)
        self._check_limits(slice(later[0] - 1, later[-1] + 1))
        earlier = later - 1
        share = (times - self.times[earlier]) / (self.times[later] - self.times[earlier])
        return self.values[earlier] + (self.values[later] - self.values[earlier]) * share

    def _check_limits(self, used: slice) -> None:
        low, high = self.limits
        outside = np.flatnonzero((self.values[used] < low) | (self.values[used] > high))
        if outside.size:
            line, value = self.lines[used][outside[0]], self.values[used][outside[0]]
            raise InputError(
                f"{self.path}, line {line}: expected a value from {low:g} to {high:g}, "
                f"found {value:g}"
            )
