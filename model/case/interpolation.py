"""Where each step lies between the records of a forcing file."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..defects import Defect, Kept
from ..lanes import entry, kernel
from .record_file import RecordFile

_Indices = NDArray[np.int64]


class Interpolated(NamedTuple):
    """A field during a block of steps: records, and where each step lies between two of them."""

    records: NDArray[np.float64]  # (record, column, k), or (record, position, k, lane)
    earlier: NDArray[np.int64]  # (step,)
    share: NDArray[np.float64]  # (step,), of the way to the next record


def without_steps(like: Interpolated) -> Interpolated:
    """Stands for a field that a case does not have, with the types that compiled code expects."""
    return Interpolated(like.records, like.earlier[:0], like.share[:0])


class Profile(NamedTuple):
    """A field in one column, or one pack of columns, in one step."""

    before: NDArray[np.float64]
    after: NDArray[np.float64]
    share: float


@kernel
def profile(field: Interpolated, n: int, column: int) -> Profile:
    """That of the nth step of the field's block."""
    record, at = entry(field.earlier, n), np.uint64(column)  # unsigned: never from the end
    before, after = field.records[np.uint64(record), at], field.records[np.uint64(record + 1), at]
    return Profile(before, after, entry(field.share, n))


@kernel
def value_at(field: Profile, k: int) -> Any:
    before = entry(field.before, k)
    return before + (entry(field.after, k) - before) * field.share


def values_at(field: Interpolated, steps: NDArray[np.int64] | int) -> NDArray[np.float64]:
    """`value_at` for all cells, as (..., column, k)."""
    before = field.records[field.earlier[steps]]
    after = field.records[field.earlier[steps] + 1]
    share = np.asarray(field.share[steps])
    return before + (after - before) * share.reshape(*share.shape, *[1] * (field.records.ndim - 1))


class FileGroup:
    """Files that EPA's program reloads together, when the clock file's held record has passed."""

    def __init__(self, clock_file: RecordFile, times: NDArray[np.int64], kept: Kept) -> None:
        self.clock_file, self.times = clock_file, times
        self._on_one_clock = Defect.T2 in kept

    @cached_property
    def reloaded_at(self) -> NDArray[np.int64]:
        """For each step, the time at which EPA's program chose the records that it uses."""
        times, file = self.times, self.clock_file
        found, step = np.empty_like(times), 0
        while step < len(times):
            held = file.times[file.later_records(times[step])]
            reload = int(np.searchsorted(times, held, side="right"))
            found[step:reload] = times[step]
            step = reload
        return found

    def locate(
        self, file: RecordFile, steps: _Indices
    ) -> tuple[_Indices, NDArray[np.float64], _Indices]:
        """Each step's record before it and share of the way to the next, and all records used."""
        timer = self.clock_file if self._on_one_clock else file
        chosen_at = (self.reloaded_at if self._on_one_clock else self.times)[steps]
        later = timer.later_records(chosen_at)
        before, after = timer.times[later - 1], timer.times[later]
        share = (self.times[steps] - before) / (after - before)
        if timer is not file:
            later = file.later_records(chosen_at)
        return later - 1, share, np.union1d(later - 1, later)


class Source(NamedTuple):
    """How to get one field of the forcing."""

    file: RecordFile
    group: FileGroup
    pick: Callable[[NDArray[Any], NDArray[np.int64]], NDArray[np.float64]]
    """(raw records, columns as (position, lane)): values as (record, position, k, lane)."""


class Stream:
    """A field for successive blocks of steps. It reads each record once, and only those in use."""

    def __init__(self, source: Source, columns: NDArray[np.int64]) -> None:
        self.source, self.columns = source, columns
        self._numbers = np.empty(0, dtype=np.int64)  # of the records that it holds
        self._records = np.empty(0)

    def during(self, steps: NDArray[np.int64]) -> Interpolated:
        file, group, pick = self.source
        earlier, share, numbers = group.locate(file, steps)
        held = np.isin(numbers, self._numbers)
        if not held.any():
            self._numbers, self._records = numbers, pick(file.records(numbers), self.columns)
        elif not held.all():
            records = np.empty((len(numbers), *self._records.shape[1:]))
            records[held] = self._records[self._numbers.searchsorted(numbers[held])]
            records[~held] = pick(file.records(numbers[~held]), self.columns)
            self._numbers, self._records = numbers, records
        return Interpolated(self._records, self._numbers.searchsorted(earlier), share)
