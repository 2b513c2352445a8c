"""Temperature, salinity, sun, wind, flows and geometry for every step of a run.

Step 0 is the evaluation made before the initial state is set. Water properties belong to the
middle of a step and geometry to its end.
"""

import abc
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..lanes import kernel
from . import sun
from .clock import DAY, Clock
from .grid import Grid, GridKind, read_map
from .netcdf import FieldFile
from .series import TextSeries
from .text import TextReader

DEFAULT_WIND = 5.0  # m s-1
# Values outside these limits are fill values or in the wrong unit.
_TEMPERATURES, _SALINITIES = (-10.0, 70.0), (0.0, 400.0)
_WINDS, _SUNLIGHT = (0.0, 150.0), (-100.0, 1e4)
_THICKNESSES, _DIFFUSIVITIES = (1e-30, 2e4), (0.0, 1e6)
_VALUES_PER_BLOCK = 500_000


class ReadSwitches(NamedTuple):
    """Which of the four text series the input file asks for (0 means no)."""

    Read_Solar: int
    Read_Wind: int
    Read_T: int
    Read_Sal: int


class Interpolated(NamedTuple):
    """A field during a block of steps: records, and where each step lies between two of them."""

    records: NDArray[np.float64]  # (record, column, k)
    earlier: NDArray[np.int64]  # (step,)
    share: NDArray[np.float64]  # (step,), of the way to the next record


class Profile(NamedTuple):
    """A field in one column in one step."""

    before: NDArray[np.float64]
    after: NDArray[np.float64]
    share: float


@kernel
def profile(field: Interpolated, n: int, column: int) -> Profile:
    """That of the nth step of the field's block."""
    record = field.earlier[n]
    return Profile(field.records[record, column], field.records[record + 1, column], field.share[n])


@kernel
def value_at(field: Profile, k: int) -> float:
    return field.before[k] + (field.after[k] - field.before[k]) * field.share


def values_at(field: Interpolated, steps: NDArray[np.int64] | int) -> NDArray[np.float64]:
    """`value_at` for all cells, as (..., column, k)."""
    before = field.records[field.earlier[steps]]
    after = field.records[field.earlier[steps] + 1]
    return before + (after - before) * np.asarray(field.share[steps])[..., None, None]


class Block(NamedTuple):
    """The forcing of consecutive steps, shared by all members."""

    first_step: int
    temperature: Interpolated  # degrees C
    salinity: Interpolated
    thickness: Interpolated  # m
    diffusivity: Interpolated  # m2 s-1, at the top face
    upward_flow: Interpolated  # m3 s-1, through the top face
    sunlight: NDArray[np.float64]  # (step, column), quanta cm-2 s-1 above the surface
    cos_zenith: NDArray[np.float64]  # (step, column), for underwater light
    wind: NDArray[np.float64]  # (step,), m s-1


class Forcing(abc.ABC):
    """The forcing of one case for one period. Making one checks every file it will use."""

    def __init__(
        self, folder: Path, grid: Grid, clock: Clock, read: ReadSwitches, reproduce_epa: bool
    ) -> None:
        self.folder, self.grid, self.clock, self.epa = folder, grid, clock, reproduce_epa
        self.read = read
        self.files: list[Path] = []
        self.warnings: list[str] = []
        self.midpoints = clock.midpoints(np.arange(clock.steps + 1))
        self.wind = np.full(clock.steps + 1, DEFAULT_WIND)
        self.has_flows = False
        self.sun_times = self.midpoints
        """For each step, the time whose sunlight it gets."""
        self._read_water(read)
        self.measured_sunlight = None
        if read.Read_Solar:
            times, step_to_time = np.unique(self.sun_times, return_inverse=True)
            watts = self._series("Solar.dat", _SUNLIGHT, times)
            self.measured_sunlight = sun.QUANTA_PER_WATT * watts[step_to_time]

    @abc.abstractmethod
    def _read_water(self, read: ReadSwitches) -> None:
        """Open and check everything but sunlight."""

    @abc.abstractmethod
    def _fields(self, steps: NDArray[np.int64]) -> tuple[Interpolated, ...]:
        """The five interpolated fields of a `Block`, in its order."""

    @abc.abstractmethod
    def _thickness(self, steps: NDArray[np.int64]) -> Interpolated: ...

    @property
    def steps_per_block(self) -> int:
        return max(1, _VALUES_PER_BLOCK // self.grid.wet.size)

    def block(self, first: int, last: int) -> Block:
        """The forcing of steps first to last inclusive."""
        steps = np.arange(first, last + 1)
        if self.measured_sunlight is None:
            sunlight = sun.OVERHEAD_SUNLIGHT * self._cos_zenith(self.sun_times[steps])
        else:
            sunlight = np.repeat(self.measured_sunlight[steps, None], self.grid.columns, axis=1)
        underwater = self._cos_zenith(self.midpoints[steps], seconds_as_minutes=self.epa)
        temperature, salinity, thickness, diffusivity, flow = self._fields(steps)
        water = (temperature, salinity, thickness, diffusivity, flow)
        return Block(first, *water, sunlight, underwater, self.wind[steps])

    def thickness(self, steps: NDArray[np.int64]) -> NDArray[np.float64]:
        """Layer thickness (m) at the end of these steps, as (step, column, k); 0 if dry."""
        return values_at(self._thickness(steps), np.arange(len(steps))) * self.grid.wet

    def _cos_zenith(
        self, times: NDArray[np.int64], seconds_as_minutes: bool = False
    ) -> NDArray[np.float64]:
        dates = self.clock.dates(times)[:, None]
        hour = sun.hour_of_day(dates, seconds_as_minutes=seconds_as_minutes)
        return sun.cos_zenith(sun.day_of_year(dates), hour, self.grid.latitude, self.grid.longitude)

    def _use(self, name: str) -> Path:
        self.files.append(self.folder / name)
        return self.files[-1]

    def _series(
        self, name: str, limits: tuple[float, float], times: NDArray[np.int64]
    ) -> NDArray[np.float64]:
        series = TextSeries(self._use(f"INPUT/{name}"), self.clock, limits)
        self.warnings += series.warnings
        return series.at(times, lagging=self.epa)


class BasicForcing(Forcing):
    """The basic grid: fixed layers, no transport, and the same water everywhere."""

    def _read_water(self, read: ReadSwitches) -> None:
        grid, times = self.grid, self.midpoints
        water = np.isfinite(grid.spread(grid.area, layered=False))
        depths = read_map(TextReader(self._use("d.dat")), "depth", water.shape, (1e-6, 2e4), water)
        self.layer_thickness = (depths[water] / grid.layers)[:, None]
        if read.Read_Wind:
            self.wind = self._series("Wind.dat", _WINDS, times)
        if read.Read_T:
            self.temperature = self._series("Temp.dat", _TEMPERATURES, times)
        else:
            self.temperature = self._seasonal_temperature()
        if read.Read_Sal:
            self.salinity = self._series("Sal.dat", _SALINITIES, times)
        else:
            constant = read_map(TextReader(self._use("S.dat")), "salinity", (1, 1), _SALINITIES)
            self.salinity = np.full(len(times), constant.item())

    def _seasonal_temperature(self) -> NDArray[np.float64]:
        reader = TextReader(self._use("T.dat"))
        reader.skip()

        def value(name: str, low: float, high: float) -> float:
            (found,) = reader.numbers(1, name)
            if not low <= found <= high:
                raise reader.error(f"expected {name} from {low:g} to {high:g}, found {found:g}")
            return found

        warmest = value("the highest temperature", *_TEMPERATURES)
        coldest = value("the lowest temperature", _TEMPERATURES[0], warmest)
        peak = value("the day of the highest temperature", 0, 365)
        # EPA counts days from the start of the run, and writes pi as 3.1415.
        day = np.fmod((self.midpoints - self.clock.ends(0)) / DAY, 365)
        return coldest + (warmest - coldest) * np.cos(3.1415 * (day - peak) / 365) ** 2

    def _steady(self, value: NDArray[np.float64] | float, steps: NDArray[np.int64]) -> Interpolated:
        records = np.full((2, *self.grid.wet.shape), value)
        return Interpolated(records, np.zeros_like(steps), np.zeros(len(steps)))

    def _uniform(self, series: NDArray[np.float64], steps: NDArray[np.int64]) -> Interpolated:
        values = series[np.append(steps, steps[-1]), None, None]
        records = np.full((len(values), *self.grid.wet.shape), values)
        return Interpolated(records, np.arange(len(steps)), np.zeros(len(steps)))

    def _thickness(self, steps: NDArray[np.int64]) -> Interpolated:
        return self._steady(self.layer_thickness, steps)

    def _fields(self, steps: NDArray[np.int64]) -> tuple[Interpolated, ...]:
        water = (self._uniform(series, steps) for series in (self.temperature, self.salinity))
        return (*water, self._thickness(steps), self._steady(0.0, steps), self._steady(0.0, steps))


class _FileGroup:
    """Files that EPA's program reloads together, when the clock file's held record has passed."""

    def __init__(
        self, clock_file: FieldFile, times: NDArray[np.int64], reproduce_epa: bool
    ) -> None:
        self.clock_file, self.times, self.epa = clock_file, times, reproduce_epa
        self.loaded_at = times
        """For each step, the time at which the records it uses were chosen."""
        if reproduce_epa:
            self.loaded_at, step = np.empty_like(times), 0
            while step < len(times):
                held = clock_file.times[clock_file.later_records(times[step])]
                reload = int(np.searchsorted(times, held, side="right"))
                self.loaded_at[step:reload] = times[step]
                step = reload

    def interpolate(self, file: FieldFile, steps: NDArray[np.int64]) -> Interpolated:
        later = file.later_records(self.loaded_at[steps])
        timer = self.clock_file if self.epa else file  # T2
        timer_later = timer.later_records(self.loaded_at[steps])
        before, after = timer.times[timer_later - 1], timer.times[timer_later]
        share = (self.times[steps] - before) / (after - before)
        return Interpolated(file.read(later[0] - 1, later[-1]), later - later[0], share)


class EfdcForcing(Forcing):
    """An EFDC column. Its horizontal flows cancel, so their files are not needed."""

    def _read_water(self, read: ReadSwitches) -> None:
        ends, wet = self.clock.ends(np.arange(self.clock.steps + 1)), self.grid.wet
        below_surface = wet & (np.arange(wet.shape[1]) > 0)
        self.temperature = self._checked("Temp.nc", self.midpoints, _TEMPERATURES, wet)
        self.salinity = self._checked("Salt.nc", self.midpoints, _SALINITIES, wet)
        self.diffusivity = self._checked("Ev.nc", self.midpoints, _DIFFUSIVITIES, below_surface)
        self.layer_thickness = self._checked("LayerDepth.nc", ends, _THICKNESSES, wet)
        self._checked("WaterDepth.nc", ends, _THICKNESSES, wet[:, :1], layered=False)
        self.flow = FieldFile(self._use("INPUT/WFlow.nc"), self.grid)
        pieces = self.flow.scan(self.clock, self.midpoints[0], self.midpoints[-1])
        gaps = False
        for _, flows in pieces:
            gaps |= bool((_missing(flows) & wet).any())
            self.has_flows |= bool(flows[~_missing(flows)].any())
        if gaps:
            self.warnings.append(f"{self.flow.path}: flows of -9999 or NaN in water count as 0")

        self.water_group = _FileGroup(self.salinity, self.midpoints, self.epa)
        self.geometry_group = _FileGroup(self.layer_thickness, ends, self.epa)
        self.sun_times = self.water_group.loaded_at  # T1
        if read.Read_Wind and not self.epa:  # T4
            if (path := self.folder / "INPUT/Wind.dat").exists():
                self.wind = self._series("Wind.dat", _WINDS, self.midpoints)
            else:
                self.warnings.append(f"{path}: no such file, so the wind is {DEFAULT_WIND:g} m/s")

    def _checked(
        self,
        name: str,
        times: NDArray[np.int64],
        limits: tuple[float, float],
        used: NDArray[np.bool_],
        layered: bool = True,
    ) -> FieldFile:
        file = FieldFile(self._use(f"INPUT/{name}"), self.grid, layered=layered)
        for first, values in file.scan(self.clock, times[0], times[-1]):
            outside = np.argwhere(used & ~((values >= limits[0]) & (values <= limits[1])))
            if outside.size:
                record, column, k = outside[0]
                raise InputError(
                    f"{file.path}: {file.variable} is {values[record, column, k]:g} in layer "
                    f"{k + 1} at {self.clock.label(file.times[first + record])}; "
                    f"expected {limits[0]:g} to {limits[1]:g}"
                )
        return file

    def _thickness(self, steps: NDArray[np.int64]) -> Interpolated:
        thickness = self.geometry_group.interpolate(self.layer_thickness, steps)
        thickness.records[:, ~self.grid.wet] = 0.0
        return thickness

    def _fields(self, steps: NDArray[np.int64]) -> tuple[Interpolated, ...]:
        files = (self.temperature, self.salinity, self.diffusivity, self.flow)
        temperature, salinity, diffusivity, flow = (
            self.water_group.interpolate(file, steps) for file in files
        )
        flow.records[_missing(flow.records)] = 0.0
        return temperature, salinity, self._thickness(steps), diffusivity, flow


def _missing(flows: NDArray[np.float64]) -> NDArray[np.bool_]:
    return (flows == -9999) | ~np.isfinite(flows)


def open_forcing(
    folder: Path, grid: Grid, clock: Clock, read: ReadSwitches, reproduce_epa: bool
) -> Forcing:
    kind = BasicForcing if grid.dimensions.kind == GridKind.BASIC else EfdcForcing
    return kind(folder, grid, clock, read, reproduce_epa)
