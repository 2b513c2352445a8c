"""What a lone column or box exchanges sideways, and what its rivers bring: docs/open-water.md."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, Problems, suggestion
from ..files import located
from .axes import Axes, Extent
from .clock import Clock
from .decoding import Decoder, attribute, shown
from .grid import RIVER_FLOW_FILE, Grid
from .netcdf import open_raw
from .record_file import RecordFile
from .sites import NEVER_USED, Rivers
from .time_axis import read_times, time_variable
from .units import FLOW, Quantity, convert

EXCHANGE_FILE = "INPUT/Exchange.nc"
LOAD_NAMES = {"nitrate": "NO3", "ammonium": "NH4", "DIP": "DIP", "silicate": "Si", "O2": "DO"}
LOAD_NAMES |= {"chl": "Chla", "tracer": "Tracer"}
LOAD_NAMES |= {name: name for name in ("DOC", "DON", "DOP", "POC", "PON", "POP")}
"""By constituent, how the name of its file of river loads begins."""
PLACES = {name: place for place, name in enumerate(LOAD_NAMES, 1)}
"""Of the constituents in a row of a `Table`, which begins with the rate or the flow."""
ROW = 16  # whole vectors
RATE = Quantity("a rate of exchange", "1/d")
_ONLY_EPAS = ("NH3", "TP", *NEVER_USED)
_LARGEST = 1e9  # more is a fill value
_MOST_VALUES = 100_000_000

_Series = tuple[NDArray[np.int64], NDArray[np.float64]]  # times, and (time, layer or river)


class Table(NamedTuple):
    """Rows of numbers that are interpolated in time."""

    records: NDArray[np.float64]  # (record, layer or river, place), flattened
    size: int  # of a record
    earlier: NDArray[np.int64]  # by step, the record before its middle
    share: NDArray[np.float64]  # and the share of the way to the next


NO_TABLE = Table(np.zeros(ROW), 0, np.zeros(1, dtype=np.int64), np.zeros(1))


def load_units(unit: str) -> tuple[Quantity, float]:
    """From a constituent's unit: that of its file of loads, and what 1 of it is in `unit` m3/s."""
    if unit == "1":
        return Quantity("a flow times its tracer", "m3/s"), 1.0
    own = unit.replace("/m3", "/s")
    in_kg = re.sub(r"^\w+", "kg", own)
    return Quantity("a load", in_kg), float(convert(1.0, in_kg, Quantity("a load", own)))


class OpenWater:
    """The checked content of both kinds of file. `units` are those of the constituents."""

    def __init__(
        self, folder: Path, grid: Grid, clock: Clock, rivers: Rivers, units: Mapping[str, str]
    ) -> None:
        self._grid, self._clock, self._units = grid, clock, units
        self._period = clock.ends(np.array([0, clock.steps]))
        self._dilute_a_grid = bool(rivers.discharge)
        self._seen_times: set[bytes] = set()
        self.files: list[Path] = []
        self.warnings: list[str] = []
        self.outside = self.rivers = NO_TABLE
        self.rates = np.zeros(0)
        """1/d as (record, layer); empty without the file."""
        self.flows = np.zeros(0)
        """m3/s as (record, river); likewise."""
        self.exchanged: list[str] = []
        """The constituents that the outside lists."""
        self.beyond: list[str] = []
        """Those of them that it has any of."""
        self.loaded: list[str] = []
        """The constituents that some river brings."""
        problems = Problems()
        with problems:
            if path := self._found(folder / EXCHANGE_FILE):
                self._read_exchange(path)
        with problems:
            if grid.columns == 1 and (path := self._found(folder / RIVER_FLOW_FILE)):
                self._read_rivers(path, rivers)
        problems.refuse()

    @property
    def own_files(self) -> list[str]:
        """Those in use that EPA's program knows nothing of."""
        has_flow = bool(self.flows.size) or self._dilute_a_grid
        return [EXCHANGE_FILE] * bool(self.rates.size) + [RIVER_FLOW_FILE] * has_flow

    @property
    def diluted(self) -> list[str]:
        """The constituents that rivers change."""
        return list(PLACES) if self.flows.any() else self.loaded

    def _found(self, path: Path) -> Path | None:
        if not (path := located(path)).exists():
            return None
        if self._grid.columns > 1:
            raise InputError(
                f"{path}: is for a lone column or box, and this grid has {self._grid.columns:,} "
                "columns; a grid's water enters through its flows and boundary cells"
            )
        self.files.append(path)
        return path

    def _read_exchange(self, path: Path) -> None:
        series, problems = dict[str, _Series](), Problems()
        with open_raw(path) as file:
            time = time_variable(file)
            times = self._times(path, time)
            for name, variable in _named(path, file, time).items():
                with problems:
                    series[name] = self._profiles(path, file, variable, name, time, times)
        problems.refuse()
        self.exchanged = [name for name in PLACES if name in series]
        self.beyond = [name for name in self.exchanged if series[name][1].any()]
        self.outside, self.rates = self._table(path, series, "rate")
        if not self.exchanged:
            self.warnings.append(f"{path}: lists no constituent, so nothing is exchanged")
        self._check_organic(path, self.exchanged, "is not exchanged")

    def _times(self, path: Path, time: Any) -> NDArray[np.int64]:
        """Empty if nothing changes."""
        if time is None or time.size == 1:
            return np.zeros(0, dtype=np.int64)
        times = read_times(path, time, self._clock.reference_year)
        if not (len(times) and (abs(times) < 1e12).all() and (np.diff(times // 1) > 0).all()):
            raise InputError(f"{path}: expected each time to be after the last")
        self._clock.check_covered(path, times.astype(np.int64), *self._period)
        self.warnings += self._clock.gap_warnings(path, times.astype(np.int64))
        return times.astype(np.int64)

    def _profiles(
        self, path: Path, file: Any, variable: Any, name: str, time: Any, times: NDArray[np.int64]
    ) -> _Series:
        """A variable may lack the axis of time, that of the layers, or both."""
        timed = len(times) > 0 and time.dimensions[0] in variable.dimensions
        records, layers = len(times) if timed else 1, int(self._grid.layers[0])
        extent = Extent((1 if variable.size == records else self._grid.dimensions.km, 1, 1))
        axes = Axes(path, file, variable, extent, time, records)
        quantity = RATE if name == "rate" else Quantity(name, self._units[name])
        used = slice(None)
        if timed:
            first, last = times.searchsorted(self._period, side="right")
            used = slice(min(first, records - 1) - 1, last + 1)
        values = Decoder(path, variable, quantity)(axes.read(variable, used))[:, :layers, 0, 0]
        for record, k in np.argwhere(~((values >= 0) & (values <= _LARGEST)))[:1]:
            when = f" at {self._clock.label(times[used][record])}" if timed else ""
            raise InputError(
                f"{path}: {variable.name} is {shown(values[record, k])} in layer {k + 1}{when}; "
                f"expected 0 to {_LARGEST:g}"
            )
        own = times[used] if timed else self._period
        return own, np.broadcast_to(values.astype(np.float64), (len(own), layers))

    def _read_rivers(self, path: Path, rivers: Rivers) -> None:
        if not rivers.count:
            raise InputError(f"{path}: Model_dim.txt counts no rivers; expected their number there")
        series, problems = dict[str, _Series](), Problems()
        with problems:
            series["flow"] = self._by_river(path, rivers.count, FLOW, 1.0)
        for name, stem in LOAD_NAMES.items():
            with problems:
                if (own := rivers.path(stem)).exists():
                    self.files.append(own)
                    series[name] = self._by_river(own, rivers.count, *load_units(self._units[name]))
        problems.refuse()
        self.loaded = [name for name in PLACES if name in series and series[name][1].any()]
        self.rivers, self.flows = self._table(path, series, "flow")
        known = {f"{x}{rivers.ending}".lower() for x in (*LOAD_NAMES.values(), *_ONLY_EPAS)}
        there = (f.name for f in path.parent.iterdir() if f.name.lower() not in known)
        if unknown := sorted(
            name for name in there if name.lower().endswith(rivers.ending.lower())
        ):
            self.warnings.append(
                f"{path.parent}: {', '.join(unknown)} cannot be used; expected a name that begins "
                f"with one of {', '.join(LOAD_NAMES.values())}"
            )
        if self.flows.any() and "O2" not in series:
            self.warnings.append(f"{rivers.path('DO')}: no such file, so rivers have no oxygen")
        self._check_organic(path.parent / f"*{rivers.ending}", self.loaded, "is 0")

    def _by_river(self, path: Path, count: int, quantity: Quantity, scale: float) -> _Series:
        clock = self._clock
        file = RecordFile(path, Extent((count,)), quantity, clock.reference_year)
        if file.times.tobytes() not in self._seen_times:  # the files often share their gaps
            self._seen_times.add(file.times.tobytes())
            self.warnings += clock.gap_warnings(path, file.times)
        limits = (0.0, _LARGEST)
        file.check_within(clock, self._period, limits, True, lambda at: f"for river {at[0] + 1}")
        first, last = file.later_records(self._period)
        used = np.arange(first - 1, last + 1)
        return file.times[used], scale * file.records(used).astype(np.float64)

    def _table(
        self, path: Path, series: dict[str, _Series], water: str
    ) -> tuple[Table, NDArray[np.float64]]:
        """With a record at every time of any series; and the values of the one named `water`."""
        times = np.unique(np.concatenate([own for own, _ in series.values()]))
        shape = len(times), series[water][1].shape[1], ROW
        if np.prod(shape) > _MOST_VALUES:
            raise InputError(
                f"{path}: the run needs {len(times):,} records; the limit for this case is "
                f"{_MOST_VALUES // (shape[1] * ROW):,}. Use daily means"
            )
        records = np.zeros(shape)
        for name, (own, values) in series.items():
            for n in range(shape[1]):
                records[:, n, PLACES.get(name, 0)] = np.interp(times, own, values[:, n])
        middles = self._clock.midpoints(np.arange(self._clock.steps + 1))
        earlier = times.searchsorted(middles, side="right").clip(1, len(times) - 1) - 1
        share = (middles - times[earlier]) / np.diff(times)[earlier]
        return Table(records.ravel(), records[0].size, earlier, share), records[..., 0].copy()

    def _check_organic(self, source: Path, given: list[str], outcome: str) -> None:
        for form in "DP":
            whole = [f"{form}O{element}" for element in "CNP"]
            if 0 < len(lacking := [name for name in whole if name not in given]) < len(whole):
                self.warnings.append(
                    f"{source}: has only part of {', '.join(whole)}, so {' and '.join(lacking)} "
                    f"{outcome}, which changes the composition of organic matter"
                )


def _named(path: Path, file: Any, time: Any) -> dict[str, Any]:
    """The rate and the constituents, in any letter case. Other data are refused."""
    known = {name.lower(): name for name in ("rate", *PLACES)}
    texts = (
        attribute(v, key) for v in file.variables.values() for key in ("coordinates", "bounds")
    )
    aside = {*file.dimensions, *" ".join(texts).split(), getattr(time, "name", "")}
    found: dict[str, Any] = {}
    for given, variable in file.variables.items():
        if name := known.get(given.lower()):
            if found.setdefault(name, variable) is not variable:
                raise InputError(f"{path}: has both {found[name].name} and {given}; expected one")
        elif given not in aside and given.lower() != "depth":
            hint = suggestion(given, known.values()) or f": {', '.join(PLACES)}"
            raise InputError(
                f"{path}: has a variable {given}; expected rate or a constituent{hint}"
            )
    if "rate" not in found:
        raise InputError(f"{path}: expected a variable named rate, in {RATE.unit}")
    return found
