"""What both forms of EFDC's linkage file hold: segments, the paths between them, and records."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...case.forcing import TEMPERATURES
from ...errors import InputError, counted

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
ALONG_I, ALONG_J, DOWN = 1, 2, 3
_LARGEST = 1e15  # m3 or m3/s


class Rows(NamedTuple):
    """One record. The volume is that at its time; the rest are means over the interval before."""

    volume: Floats  # (segment,), m3
    thickness: Floats  # m
    scalars: Floats  # (row, segment): temperature and salinity, as far as the file has them
    flow: Floats  # (path,), m3/s
    exchange: Floats  # `brintt`, m3/s


@dataclass(frozen=True)
class Linkage:
    path: Path
    cells: Integers  # (segment, 3): EFDC's I, J and K, with K = 1 at the bottom
    paths: Integers  # (path, 3): from, to and direction. Segments count from 1, and 0 is outside
    inflows: NDArray[np.bool_]  # (path,): rivers and other sources, which cross no face
    start: dt.datetime | None  # of record 0. The text form has only `start_seconds`
    start_seconds: float  # since the run's base date
    interval: int  # s
    records: int
    read: Callable[[int], Rows]

    def rows(self, record: int) -> Rows:
        """A record, refused if it holds what no water can."""
        rows, where = self.read(record), f"{self.path}, record {record + 1}"
        if not all((np.abs(values) < _LARGEST).all() for values in rows):
            raise InputError(f"{where}: holds NaN or overflow, as when EFDC's run has blown up")
        for segment in np.flatnonzero((rows.volume <= 0) | (rows.thickness <= 0))[:1]:
            raise InputError(
                f"{where}: {self.cell_name(segment)} has no water; there is no wetting and drying"
            )
        for segment in np.nonzero(rows.scalars[:1] > TEMPERATURES[1])[1][:1]:
            raise InputError(
                f"{where}: {self.cell_name(segment)} is at {rows.scalars[0, segment]:.4g} degC; "
                f"expected at most {TEMPERATURES[1]:g}"
            )
        return rows

    def cell_name(self, segment: int | np.integer) -> str:
        """`segment` counts from 0."""
        return "cell I = {}, J = {}, K = {}".format(*self.cells[segment])


def check_records(path: Path, records: int, *, dated: bool) -> None:
    """Refuse a file that spans too little time. A binary file's first record has no flows."""
    if records < (2 if dated else 3):
        raise InputError(
            f"{path}: holds {counted(max(records, 0), 'record')} of volumes, too few for a case; "
            "expected a linkage file of a whole run, with temperature and salinity"
        )


def check_paths(path: Path, paths: Integers, segments: int) -> None:
    ends = paths[:, :2]
    wrong = (ends < 0).any(1) | (ends > segments).any(1) | (ends[:, 0] == ends[:, 1])
    for n in np.flatnonzero(wrong)[:1]:
        raise InputError(
            f"{path}: path {n + 1} joins segments {ends[n, 0]} and {ends[n, 1]}; expected two "
            f"different ones from 0 to {segments}"
        )
