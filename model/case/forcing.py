"""Temperature, salinity, sun, wind, flows and geometry for every step of a run.

Step 0 is the evaluation made before the initial state is set. Water properties belong to the
middle of a step and geometry to its end.
"""

import abc
import datetime as dt
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..defects import Defect, Kept
from ..errors import Problems
from ..files import located
from . import sun
from .clock import DAY, Clock
from .deposition import Deposition, deposition_files
from .flow_check import FlowCheck
from .grid import RIVER_FLOW_FILE, Grid, GridKind, read_map
from .interpolation import Interpolated, values_at, without_steps
from .open_water import OpenWater
from .series import TextSeries
from .sites import Boundaries, Rivers
from .sunlight_check import sunlight_warnings
from .text import TextReader

DEFAULT_WIND = 5.0  # m s-1
# Values outside these limits are fill values or in the wrong unit.
TEMPERATURES, SALINITIES = (-10.0, 70.0), (0.0, 400.0)
WINDS, SUNLIGHT = (0.0, 150.0), (-100.0, 1e4)
_VALUES_PER_BLOCK = 500_000
WATER_FIELDS = ("temperature", "salinity", "thickness", "diffusivity", "upward_flow")


class ReadSwitches(NamedTuple):
    """Which of the four text series the input file asks for (0 means no)."""

    Read_Solar: int
    Read_Wind: int
    Read_T: int
    Read_Sal: int


class ForcingOptions(NamedTuple):
    """What, besides the case's files, decides its forcing."""

    read: ReadSwitches
    kept: Kept
    nutrients: tuple[str, ...]  # those that the model takes from rivers and boundaries
    calendar_temperature: bool
    sunlight_is_par: bool
    daylight: bool  # whether the model asks for the time of day
    input_start: dt.datetime  # in the input file, whatever the clock's is
    constituents: Mapping[str, str]  # the unit of each


class Sky(NamedTuple):
    """As (step, column)."""

    sunlight: NDArray[np.float64]  # quanta cm-2 s-1 above the surface
    cos_zenith: NDArray[np.float64]  # for underwater light
    wind: NDArray[np.float64]  # m s-1


class Block(NamedTuple):
    """The forcing of consecutive steps, shared by all members.

    On a grid a position takes the place of the column, and a lane axis comes last.
    """

    first_step: int
    temperature: Interpolated  # degrees C
    salinity: Interpolated
    thickness: Interpolated  # m
    diffusivity: Interpolated  # m2 s-1, at the top face
    upward_flow: Interpolated  # m3 s-1, through the top face
    stratification: Interpolated  # N2 in s-2, at the top face; no steps if unused
    centre_share: NDArray[np.float64]  # (k,), of a layer's thickness that is above its centre
    sunlight: NDArray[np.float64]  # as in Sky
    cos_zenith: NDArray[np.float64]
    wind: NDArray[np.float64]
    deposition: NDArray[np.float64]  # (step, NO3 or NH4, column), mmol m-2 s-1; no steps if unused
    daylight: NDArray[np.float64]  # (step, day length or time since sunrise, column), h; likewise


class Forcing(abc.ABC):
    """The forcing of one case for one period. Making one checks every file it will use."""

    def __init__(self, folder: Path, grid: Grid, clock: Clock, options: ForcingOptions) -> None:
        self.folder, self.grid, self.clock, self.options = folder, grid, clock, options
        self.read, self.kept = options.read, options.kept
        self.files = [path for path in deposition_files(folder) if path.exists()]
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.midpoints = clock.midpoints(np.arange(clock.steps + 1))
        self.wind = np.full(clock.steps + 1, DEFAULT_WIND)
        self.has_flows = False
        self.stratified = False  # whether there is a field "stratification" to mix by
        self.flow_check: FlowCheck | None = None
        self.open_ocean = np.zeros(grid.columns, dtype=np.bool_)
        self.centre_share = np.full(grid.dimensions.km, 0.5)
        self.season_start: dt.datetime | None = None
        """From which the days in T.dat count, if it is used and they are not days of the year."""
        self.sun_times = self.midpoints
        """For each step, the time whose sunlight it gets."""
        problems = Problems()
        with problems:
            self._read_water()
        self.measured_sunlight = None
        with problems:
            if self.read.Read_Solar and grid.dimensions.kind != GridKind.POM:
                times, step_to_time = np.unique(self.sun_times, return_inverse=True)
                series = self._open_series("Solar.dat", SUNLIGHT)
                watts = series.at(times, lagging=Defect.T3 in self.kept)
                self._check_sunlight(series.path, series.times, series.values)
                self.measured_sunlight = sun.QUANTA_PER_WATT * self._light(watts)[step_to_time]
        with problems:
            is_open = grid.columns == 1 and located(folder / RIVER_FLOW_FILE).exists()
            epas = None if is_open else options.nutrients
            self.rivers = Rivers(folder, grid, clock, self.kept, epas)
            self.open_water = OpenWater(folder, grid, clock, self.rivers, options.constituents)
        with problems:
            self.boundaries = Boundaries(folder, grid, clock, self.kept, options.nutrients)
        problems.refuse()
        for sites in (self.rivers, self.boundaries):
            self.files += sites.files
            self.notes += sites.notes
            self.warnings += sites.warnings
        self.files += self.open_water.files
        self.warnings += self.open_water.warnings

    @abc.abstractmethod
    def _read_water(self) -> None:
        """Open and check everything but sunlight."""

    @abc.abstractmethod
    def field(self, name: str, steps: NDArray[np.int64]) -> Interpolated:
        """One of `WATER_FIELDS`, with records as (record, column, k)."""

    @property
    def steps_per_block(self) -> int:
        return max(1, _VALUES_PER_BLOCK // self.grid.wet.size)

    def block(self, first: int, last: int, deposition: Deposition | None = None) -> Block:
        """The forcing of steps first to last inclusive."""
        steps = np.arange(first, last + 1)
        T, S, thickness, diffusivity, flow = (self.field(name, steps) for name in WATER_FIELDS)
        light, cos_zenith, wind = (
            np.require(values, requirements=["C", "W"]) for values in self.sky(steps)
        )
        fallout = deposition.during(steps) if deposition else np.empty((0, 2, self.grid.columns))
        N2 = self.field("stratification", steps) if self.stratified else without_steps(T)
        water = (T, S, thickness, diffusivity, flow, N2, self.centre_share)
        daylight = self.daylight(steps, np.arange(self.grid.columns))
        return Block(first, *water, light, cos_zenith, wind, fallout, daylight)

    def daylight(self, steps: NDArray[np.int64], columns: NDArray[np.int64]) -> NDArray[np.float64]:
        """As in `Block`, for an array of columns of any shape."""
        if not self.options.daylight:
            return np.empty((0, 2, *columns.shape))
        dates = self.clock.dates(self.midpoints[steps]).reshape(-1, *[1] * columns.ndim)
        place = self.grid.latitude[columns], self.grid.longitude[columns]
        hours = sun.daylight(sun.day_of_year(dates, self.kept), sun.hour_of_day(dates), *place)
        return np.ascontiguousarray(np.stack(hours, axis=1))

    def sky(self, steps: NDArray[np.int64], columns: NDArray[np.int64] | None = None) -> Sky:
        """Over these columns, or all."""
        columns = np.arange(self.grid.columns) if columns is None else columns
        shape = (len(steps), len(columns))
        misread = not self.kept.isdisjoint((Defect.C5, Defect.W2))
        underwater = self._cos_zenith(self.midpoints[steps], columns, seconds_as_minutes=misread)
        if self.measured_sunlight is not None:
            sunlight = np.broadcast_to(self.measured_sunlight[steps, None], shape)
        elif misread or Defect.T1 in self.kept:
            sunlight = sun.OVERHEAD_SUNLIGHT * self._cos_zenith(self.sun_times[steps], columns)
        else:
            sunlight = sun.OVERHEAD_SUNLIGHT * underwater
        return Sky(sunlight, underwater, np.broadcast_to(self.wind[steps, None], shape))

    def values(self, name: str, steps: NDArray[np.int64]) -> NDArray[np.float64]:
        """A field in these steps, which must rise, as (step, column, k)."""
        return values_at(self.field(name, steps), np.arange(len(steps)))

    def thickness(self, steps: NDArray[np.int64]) -> NDArray[np.float64]:
        """Layer thickness (m) at the end of these steps, as (step, column, k); 0 if dry."""
        return np.where(self.grid.wet, self.values("thickness", steps), 0.0)

    def centres(self, thickness: NDArray[np.float64]) -> NDArray[np.float64]:
        """The depths (m) of the centres of such layers."""
        return np.asarray(thickness.cumsum(axis=-1) - thickness * (1 - self.centre_share))

    def _cos_zenith(
        self, times: NDArray[np.int64], columns: NDArray[np.int64], seconds_as_minutes: bool = False
    ) -> NDArray[np.float64]:
        dates = self.clock.dates(times)[:, None]
        hour = sun.hour_of_day(dates, seconds_as_minutes=seconds_as_minutes)
        place = self.grid.latitude[columns], self.grid.longitude[columns]
        return sun.cos_zenith(sun.day_of_year(dates, self.kept), hour, *place)

    def _light(self, measured: NDArray[np.float64]) -> NDArray[np.float64]:
        """An instrument can read a little below 0 at night."""
        return measured if Defect.T20 in self.kept else np.maximum(measured, 0.0)

    def _use(self, name: str) -> Path:
        self.files.append(located(self.folder / name))
        return self.files[-1]

    def _open_series(self, name: str, limits: tuple[float, float]) -> TextSeries:
        series = TextSeries(self._use(f"INPUT/{name}"), self.clock, limits)
        self.warnings += series.warnings
        return series

    def _series(
        self, name: str, limits: tuple[float, float], times: NDArray[np.int64]
    ) -> NDArray[np.float64]:
        return self._open_series(name, limits).at(times, lagging=Defect.T3 in self.kept)

    def _check_sunlight(
        self, path: Path, times: NDArray[np.int64], values: NDArray[np.float64]
    ) -> None:
        is_par = self.options.sunlight_is_par
        self.warnings += sunlight_warnings(path, times, values, self.clock, self.grid, is_par)


class BasicForcing(Forcing):
    """The basic grid: fixed layers, no transport, and the same water everywhere."""

    def _read_water(self) -> None:
        grid, times, problems = self.grid, self.midpoints, Problems()
        water = grid.column_map >= 0
        if grid.layers.max() > 1:
            self.warnings.append(
                f"{self.folder / 'nz.dat'}: the basic grid has no mixing or sinking, so layers "
                "below the first get no oxygen from the air and may turn hypoxic; use one layer, "
                "or an EFDC grid with a diffusivity"
            )
        with problems:
            depths = read_map(
                TextReader(self._use("d.dat")), "depth", water.shape, (1e-6, 2e4), water
            )
            self.layer_thickness = (depths[water] / grid.layers)[:, None]
        with problems:
            if self.read.Read_Wind:
                self.wind = self._series("Wind.dat", WINDS, times)
        with problems:
            if self.read.Read_T:
                self.temperature = self._series("Temp.dat", TEMPERATURES, times)
            else:
                self.temperature = self._seasonal_temperature()
        with problems:
            if self.read.Read_Sal:
                self.salinity = self._series("Sal.dat", SALINITIES, times)
            else:
                constant = read_map(TextReader(self._use("S.dat")), "salinity", (1, 1), SALINITIES)
                self.salinity = np.full(len(times), constant.item())
        problems.refuse()

    def _seasonal_temperature(self) -> NDArray[np.float64]:
        reader = TextReader(self._use("T.dat"))
        reader.header()

        def value(name: str, low: float, high: float) -> float:
            (found,) = reader.numbers(1, name)
            reader.check_within([found], name, (low, high))
            return found

        warmest = value("the highest temperature", *TEMPERATURES)
        coldest = value("the lowest temperature", TEMPERATURES[0], warmest)
        peak = value("the day of the highest temperature", 0, 365)
        if self.options.calendar_temperature:
            dates = self.clock.dates(self.midpoints)
            day = (dates - dates.astype("datetime64[Y]")) / np.timedelta64(DAY, "s")
        else:
            from_run_start = Defect.T14 in self.kept
            self.season_start = self.clock.start if from_run_start else self.options.input_start
            day = np.fmod((self.midpoints - self.clock.seconds(self.season_start)) / DAY, 365)
        # EPA writes pi as 3.1415.
        return coldest + (warmest - coldest) * np.cos(3.1415 * (day - peak) / 365) ** 2

    def field(self, name: str, steps: NDArray[np.int64]) -> Interpolated:
        if name in ("temperature", "salinity"):  # a record for each step, and one to end on
            values = getattr(self, name)[np.append(steps, steps[-1]), None, None]
            records = np.full((len(values), *self.grid.wet.shape), values)
            return Interpolated(records, np.arange(len(steps)), np.zeros(len(steps)))
        value = self.layer_thickness if name == "thickness" else 0.0
        records = np.full((2, *self.grid.wet.shape), value)
        return Interpolated(records, np.zeros_like(steps), np.zeros(len(steps)))
