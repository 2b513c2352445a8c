"""Rivers and boundary cells: where they are, and what they bring."""

from pathlib import Path
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ..defects import NO_DEFECTS, Defect, Kept
from ..errors import InputError, Problems
from ..files import located
from .axes import Extent
from .clock import Clock
from .grid import RIVER_FLOW_FILE, Grid
from .interpolation import FileGroup, Interpolated, values_at
from .record_file import RecordFile
from .text import TextReader
from .units import FLOW, Quantity

NUTRIENTS = ("NO3", "NH4", "DON", "TP", "DIP", "DOP", "DO")
"""What a model can take from them, in the order of every axis of nutrients."""
_ELEMENTS = ("N", "N", "N", "P", "P", "P", "O2")
NEVER_USED = ("TN", "BOD", "BOD1")


def _has_rows(path: Path) -> bool:
    """Whether there is such a file, with more than a header."""
    try:
        reader = TextReader(path)
    except InputError:
        return False
    reader.header()
    return not reader.exhausted()


def _interpolated(
    file: RecordFile, group: FileGroup, steps: NDArray[np.int64]
) -> NDArray[np.float64]:
    earlier, share, numbers = group.locate(file, steps)
    records = file.records(numbers).astype(np.float64)
    series = Interpolated(records, numbers.searchsorted(earlier), share)
    return values_at(series, np.arange(len(steps)))


class Sites:
    noun: ClassVar[str]
    dimension: ClassVar[str]  # the field of `Dimensions` that counts them
    index_file: ClassVar[str]
    ending: ClassVar[str]
    limits: ClassVar[tuple[float, float]]
    content: ClassVar[str]
    unit: ClassVar[str]  # with a place for the element

    def __init__(
        self, folder: Path, grid: Grid, clock: Clock, kept: Kept, nutrients: tuple[str, ...] | None
    ) -> None:
        """Without `nutrients`, only the places are read."""
        self.folder, self.grid, self.count = folder, grid, getattr(grid.dimensions, self.dimension)
        self.files: list[Path] = []
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.columns = self._read_columns()
        self._series: dict[int, RecordFile] = {}
        if not self.count or nutrients is None:
            return
        times = clock.midpoints(np.arange(clock.steps + 1))
        problems = Problems()
        for position, name in enumerate(NUTRIENTS):
            if name not in nutrients:
                continue
            with problems:
                self.files.append(self.path(name))
                quantity = Quantity(self.content, self.unit.format(_ELEMENTS[position]))
                extent, year = Extent((self.count,)), clock.reference_year
                self._series[position] = file = RecordFile(self.files[-1], extent, quantity, year)
                self.warnings += clock.gap_warnings(file.path, file.times)
                file.check_within(
                    clock, times, self.limits, True, lambda at: f"for {self.noun} {at[0] + 1}"
                )
        problems.refuse()
        if self._series:
            self._group = FileGroup(list(self._series.values())[-1], times, kept)
        others = (self.path(name) for name in NUTRIENTS + NEVER_USED if name not in nutrients)
        if idle := [path.name.removesuffix(self.ending) for path in others if path.exists()]:
            self.notes.append(f"the *{self.ending} files of {', '.join(idle)} have no effect")

    def during(self, steps: NDArray[np.int64]) -> NDArray[np.float64]:
        """(step, site, nutrient), in `unit`; 0 for a nutrient the model does not take."""
        values = np.zeros((len(steps), self.count, len(NUTRIENTS)))
        for position, file in self._series.items():
            values[..., position] = _interpolated(file, self._group, steps)
        return values

    def path(self, nutrient: str) -> Path:
        return located(self.folder / f"INPUT/{nutrient}{self.ending}")

    def _reader(self, name: str) -> TextReader:
        self.files.append(located(self.folder / name))
        return TextReader(self.files[-1])

    def _check_finished(self, reader: TextReader) -> None:
        if not reader.exhausted():
            self.warnings.append(
                f"{reader.path}: the lines after line {reader.line} are ignored, because "
                f"Model_dim.txt counts {self.count} {self.noun}{'s' * (self.count > 1)}"
            )

    def _read_columns(self) -> NDArray[np.int64]:
        columns = np.empty(self.count, dtype=np.int64)
        if not self.count:
            if self.grid.has_transport and _has_rows(path := self.folder / self.index_file):
                self.warnings.append(
                    f"{path}: is ignored, because Model_dim.txt counts no {self.noun}s"
                )
            return columns
        reader, numbers = self._reader(self.index_file), self.grid.column_map
        reader.header()
        jm, im = numbers.shape
        for site in range(self.count):
            i, j = reader.integers(2, f"i and j of {self.noun} {site + 1}")
            where = f"{self.noun} {site + 1} is at i = {i}, j = {j}"
            if not (1 <= i <= im and 1 <= j <= jm):
                raise reader.error(f"{where}; expected i from 1 to {im} and j from 1 to {jm}")
            columns[site] = numbers[j - 1, i - 1]
            if columns[site] < 0:
                raise reader.error(f"{where}, which is land; expected a column of water")
        self._check_finished(reader)
        return columns


class Boundaries(Sites):
    noun, index_file, ending = "boundary cell", "BCindices.dat", "_BoundaryConcentrations.nc"
    dimension, limits = "boundary_cells", (0.0, 1e6)
    content, unit = "a concentration", "mg-{}/L"

    def _read_columns(self) -> NDArray[np.int64]:
        columns, seen = super()._read_columns(), dict[int, int]()
        for site, column in enumerate(columns.tolist(), 1):
            if seen.setdefault(column, site) != site:
                self.warnings.append(
                    f"{self.files[-1]}: boundary cells {seen[column]} and {site} are the same "
                    "column, which gets the later one's values"
                )
        return columns


class Rivers(Sites):
    noun, index_file, ending = "river", "RiverIndices.dat", "_RiverLoads.nc"
    dimension, limits = "rivers", (0.0, 1e9)
    content, unit = "a load", "kg-{}/s"

    def __init__(
        self, folder: Path, grid: Grid, clock: Clock, kept: Kept, nutrients: tuple[str, ...] | None
    ) -> None:
        super().__init__(folder, grid, clock, kept, nutrients)
        self.shares = np.zeros((self.count, grid.dimensions.km))
        """(river, k): how much of the load enters each layer."""
        self.discharge: FileGroup | None = None
        """With it, the rivers' water displaces that of a grid's cells."""
        if grid.columns > 1 and (path := located(folder / RIVER_FLOW_FILE)).exists():
            self._read_discharge(path, clock)
        if self.count:
            self._read_shares(Defect.T17 in kept)
            if (spare := super().path("NH4")).exists() and spare != self.path("NH4"):
                self.warnings.append(f"{spare}: is ignored, because there is an NH3 file")

    def path(self, nutrient: str) -> Path:
        """EPA's program reads ammonium from the NH3 file, although its guide names NH4."""
        named, usual = super().path(nutrient), super().path(nutrient.replace("NH4", "NH3"))
        return named if named.exists() and not usual.exists() else usual

    def discharges(self, steps: NDArray[np.int64]) -> NDArray[np.float64]:
        """(step, river), m3 s-1; 0 without their file."""
        if not self.discharge:
            return np.zeros((len(steps), self.count))
        return _interpolated(self.discharge.clock_file, self.discharge, steps)

    def _read_discharge(self, path: Path, clock: Clock) -> None:
        if not (self.count and self.grid.has_transport):
            raise InputError(
                f"{path}: is for a lone column or box, or a grid with flows and rivers"
            )
        times = clock.midpoints(np.arange(clock.steps + 1))
        file = RecordFile(path, Extent((self.count,)), FLOW, clock.reference_year)
        file.check_within(clock, times, self.limits, True, lambda at: f"for river {at[0] + 1}")
        self.files.append(path)
        self.warnings += clock.gap_warnings(path, file.times)
        self.discharge = FileGroup(file, times, NO_DEFECTS)

    def _read_shares(self, as_given: bool) -> None:
        reader = self._reader("RiverWeights.dat")
        reader.skip_headings()
        for river, shares in enumerate(self.shares):
            name = f"the layer shares of river {river + 1}"
            shares[:] = reader.row(len(shares), name)
            if (shares < 0).any():
                raise reader.error(f"expected {name} to be at least 0, found {shares.min():g}")
            layers = self.grid.layers[self.columns[river]]
            total, buried = shares.sum(), shares[layers:].sum()
            normalised = total > 0 and not as_given
            if abs(total - 1) > 1e-3:
                outcome = "and are scaled to sum to 1" if normalised else "which scales its loads"
                self.warnings.append(f"{reader.place}: {name} sum to {total:g}, {outcome}")
            if buried:
                self.warnings.append(
                    f"{reader.place}: a share of {buried:g} of river {river + 1} is below the bed, "
                    f"and {'enters the bottom layer' if normalised else 'is lost'}"
                )
            if normalised:
                shares[layers - 1], shares[layers:] = shares[layers - 1] + buried, 0.0
                shares /= total
        self._check_finished(reader)
