"""A netCDF forcing file, read a few records at a time."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .axes import Axes, Extent
from .clock import Clock
from .decoding import MISSING, Decoder, attribute, shown
from .netcdf import open_raw
from .time_axis import read_times, time_variable
from .units import Quantity

_NOT_DATA = {*"XYZIJKxyzijk", "Number_Rivers", "Number_BoundaryCells"}
_REFERENCES = ("coordinates", "bounds", "ancillary_variables", "grid_mapping", "climatology")
_VALUES_PER_READ = 2_000_000


def _data_variable(path: Path, file: Any, time: Any) -> Any:
    """The one named like the file, or else the only one that is not about another."""
    variables = [v for v in file.variables.values() if v is not time and v.name not in _NOT_DATA]
    own = path.stem.partition("_")[0].lower()
    if named := [v for v in variables if v.name.lower() in (own, path.stem.lower())]:
        variables = named
    else:
        texts = (attribute(v, key) for v in file.variables.values() for key in _REFERENCES)
        aside = {*file.dimensions, *" ".join(texts).split()}
        variables = [v for v in variables if v.name not in aside and v.ndim]
        timed = [v for v in variables if set(time.dimensions) & set(v.dimensions)]
        variables = [v for v in timed if v.ndim > 1] or timed or variables
    if len(variables) != 1:
        raise InputError(
            f"{path}: expected one data variable, or one named {path.stem.partition('_')[0]}; "
            f"found {', '.join(v.name for v in variables[:10]) or 'none'}"
        )
    return variables[0]


class RecordFile:
    """One variable, as (time, *shape) and in the quantity's unit, however the file stores it.

    Times count from `year`. With `signed`, the values are upward unless the file says otherwise.
    """

    def __init__(
        self, path: Path, extent: Extent, quantity: Quantity, year: int, signed: bool = False
    ) -> None:
        self.path, self.shape = path, extent.shape
        self._held: tuple[int, NDArray[Any]] | None = None  # first record, and values
        with open_raw(path) as file:
            if (time := time_variable(file)) is None:
                raise InputError(f"{path}: expected a variable named Time and a data variable")
            variable, times = _data_variable(path, file, time), read_times(path, time, year)
            if len(times) < 2 or not (abs(times) < 1e12).all() or (np.diff(times // 1) <= 0).any():
                raise InputError(f"{path}: expected at least two times, each after the last")
            self.variable = variable.name
            self._decode = Decoder(path, variable, quantity)
            self._axes = Axes(path, file, variable, extent, time, len(times), signed)
            self._downward = signed and attribute(variable, "positive").lower() == "down"
            units = attribute(time, "units")
            self.dated = f"{path} ({time.name} in {units})" if " since " in units else str(path)
            """The file and the origin of its times, for messages."""
        self.times = times.astype(np.int64)

    def records(self, numbers: NDArray[np.int64]) -> NDArray[Any]:
        """These records, whose numbers must rise. What the file marks as missing is `MISSING`."""
        if self._held:
            first, held = self._held
            if first <= numbers[0] and numbers[-1] < first + len(held):
                return held[numbers - first]
        runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
        with open_raw(self.path) as file:
            variable = file.variables[self.variable]
            pieces = [self._axes.read(variable, slice(run[0], run[-1] + 1)) for run in runs]
        values = np.ascontiguousarray(self._decode(np.concatenate(pieces)))
        return np.where(values == MISSING, values, -1.0 * values) if self._downward else values

    def later_records(self, times: NDArray[np.int64]) -> NDArray[np.int64]:
        """For each time the first record after it; for the time of the last record, that one."""
        return np.minimum(np.searchsorted(self.times, times, side="right"), len(self.times) - 1)

    def scan(self, clock: Clock, first: int, last: int) -> Iterator[tuple[int, NDArray[Any]]]:
        """The records that times `first` to `last` use, in pieces, each with its first index.

        If they make one piece it stays in memory, and the file is not read again.
        """
        clock.check_covered(self.dated, self.times, first, last)
        start, stop = self.later_records(np.array([first, last]))
        piece = max(1, _VALUES_PER_READ // math.prod(self.shape))
        for record in range(start - 1, stop + 1, piece):
            values = self.records(np.arange(record, min(record + piece, stop + 1)))
            if len(values) == stop - start + 2:
                self._held = record, values
            yield record, values

    def check_within(
        self,
        clock: Clock,
        times: NDArray[np.int64],
        limits: tuple[float, float],
        used: NDArray[np.bool_] | bool,
        place: Callable[[tuple[int, ...]], str],
    ) -> None:
        """Refuse a file that does not cover these times, or is outside the limits where `used`."""
        for first, values in self.scan(clock, times[0], times[-1]):
            within = (values.min(axis=0) >= limits[0]) & (values.max(axis=0) <= limits[1])
            if (used & ~within).any():
                outside = used & ~((values >= limits[0]) & (values <= limits[1]))
                record, *where = np.argwhere(outside)[0].tolist()
                raise InputError(
                    f"{self.path}: {self.variable} is {shown(values[(record, *where)])} "
                    f"{place(tuple(where))} at {clock.label(self.times[first + record])}; "
                    f"expected {limits[0]:g} to {limits[1]:g}"
                )
