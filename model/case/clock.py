"""The period of a run, its steps and its output times."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError

DAY = 86400  # s
MOST_STEPS = 20_000_000
LONGEST_INTERVAL = 2**40  # s, as in an experiment file
SAMPLE_SECONDS = 1800
_LONG_GAP = 5  # times the usual interval between records, and over a day


def date_from(fields: Sequence[int]) -> dt.datetime | None:
    """A date from year, month, day, hour, minute and second, or None if they make none.

    As in EPA's files, the later fields are added on, so hour 24 and minute 60 are allowed.
    """
    year, month, day, hour, minute, second = fields
    if not (1 <= day <= 366 and 0 <= hour <= 24 and 0 <= minute <= 60 and 0 <= second <= 60):
        return None
    try:
        return dt.datetime(year, month, 1) + dt.timedelta(
            days=day - 1, hours=hour, minutes=minute, seconds=second
        )
    except (ValueError, OverflowError):
        return None


@dataclass(frozen=True)
class Clock:
    """Times are whole seconds since 1 January of the reference year. Steps count from 1."""

    reference_year: int
    start: dt.datetime
    end: dt.datetime
    step_seconds: int
    output_seconds: int

    def check(self, source: str) -> None:
        """Refuse a period or step that cannot be run, naming `source` as its origin."""
        if self.start.year < self.reference_year:
            problem = f"the start, {self.start}, is before the reference year {self.reference_year}"
        elif self.step_seconds < 1:
            problem = f"the step is {self.step_seconds} s; expected at least 1 s"
        elif self.steps < 1:
            problem = f"the end, {self.end}, must be at least a step after the start, {self.start}"
        elif self.steps > MOST_STEPS:
            problem = f"the run has {self.steps:,} steps; the limit is {MOST_STEPS:,}"
        elif self.steps_per_record < 1:
            problem = (
                f"the output interval, {self.output_seconds} s, "
                f"is shorter than the step, {self.step_seconds} s"
            )
        elif not self.output_seconds <= LONGEST_INTERVAL:
            problem = f"the output interval is over the limit of {LONGEST_INTERVAL:,} s"
        else:
            return
        raise InputError(f"{source}: {problem}")

    @property
    def origin(self) -> dt.datetime:
        return dt.datetime(self.reference_year, 1, 1)

    def seconds(self, date: dt.datetime) -> int:
        return (date - self.origin) // dt.timedelta(seconds=1)

    def dates(self, seconds: NDArray[np.int64] | int) -> NDArray[np.datetime64]:
        return np.datetime64(self.origin, "s") + np.asarray(seconds).astype("timedelta64[s]")

    def label(self, seconds: int) -> str:
        """A time as it is written in messages."""
        return str(self.dates(seconds)).replace("T", " ")

    @property
    def steps(self) -> int:
        return (self.seconds(self.end) - self.seconds(self.start)) // self.step_seconds

    @property
    def steps_per_record(self) -> int:
        return self.output_seconds // self.step_seconds

    @property
    def record_steps(self) -> NDArray[np.int64]:
        """The steps after which a record is written; step 0 stands for the initial state."""
        return np.arange(0, self.steps + 1, self.steps_per_record)

    @property
    def steps_per_sample(self) -> int:
        return max(SAMPLE_SECONDS // self.step_seconds, 1)

    @property
    def sample_steps(self) -> NDArray[np.int64]:
        """The steps that metrics see: those of half-hourly records, and the last."""
        return np.append(np.arange(0, self.steps, self.steps_per_sample), self.steps)

    @property
    def first_morning(self) -> int:
        """The step that ends at the first 06:00, where the days of daily outputs begin."""
        return (6 * 3600 - self.seconds(self.start)) % DAY // self.step_seconds

    @property
    def daily_steps(self) -> NDArray[np.int64]:
        """The steps after which daily outputs are written."""
        per_day = max(DAY // self.step_seconds, 1)
        return np.arange(self.first_morning + per_day, self.steps + 1, per_day)

    def output_steps(self, daily: bool) -> NDArray[np.int64]:
        return self.daily_steps if daily else self.record_steps

    def ends(self, steps: NDArray[np.int64] | int) -> NDArray[np.int64]:
        return self.seconds(self.start) + np.asarray(steps) * self.step_seconds

    def midpoints(self, steps: NDArray[np.int64] | int) -> NDArray[np.int64]:
        return self.ends(steps) - self.step_seconds // 2

    def gap_warnings(self, source: object, held: NDArray[np.int64]) -> list[str]:
        """On the longest gap during the run between the record times `held`, if it is long."""
        gaps = np.diff(held)
        usual = np.quantile(gaps, 0.5, method="lower")
        during = (held[1:] > self.seconds(self.start)) & (held[:-1] < self.seconds(self.end))
        long = np.flatnonzero(during & (gaps > max(DAY, _LONG_GAP * usual)))
        if not long.size:
            return []
        n = long[gaps[long].argmax()]
        return [
            f"{source}: has no record for {gaps[n] / DAY:.3g} days after {self.label(held[n])}, "
            f"although most are {usual / 3600:.3g} hours apart; a straight line fills the gap"
            + f", and {long.size - 1} more"
            * (long.size > 1)
        ]

    def check_covered(self, source: object, held: NDArray[np.int64], first: int, last: int) -> None:
        """Refuse forcing whose record times, `held`, do not reach from `first` to `last`."""
        if held[0] <= first and last <= held[-1]:
            return
        early = first < held[0] <= self.seconds(self.start)
        raise InputError(
            f"{source}: covers {self.label(held[0])} to {self.label(held[-1])}, but the run needs "
            f"{self.label(first)} to {self.label(last)}"
            + (" (forcing is first read half a step before the start)" if early else "")
        )
