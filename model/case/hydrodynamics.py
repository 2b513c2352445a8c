"""The forcing of EFDC, NCOM and POM grids, which comes from a hydrodynamic model's files."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..defects import NO_DEFECTS, Defect
from ..errors import InputError, Problems
from ..files import located
from . import sun, units
from .axes import Extent
from .clock import Clock
from .decoding import MISSING
from .flow_check import check_flows
from .forcing import DEFAULT_WIND, SALINITIES, TEMPERATURES, WINDS, Forcing, ForcingOptions, Sky
from .grid import Grid, GridKind
from .interpolation import FileGroup, Interpolated, Source, Stream, values_at
from .provenance import RECORD_FILE
from .record_file import RecordFile

_THICKNESSES, _DIFFUSIVITIES = (1e-30, 2e4), (0.0, 1e6)
_ELEVATIONS, _RADIATION = (-1e3, 1e3), (-1e17, 1e19)
_STRATIFICATIONS = (-1e3, 1e3)  # s-2; fresh water 1 mm above brine stays within this
_OPEN_OCEAN_DEPTH = 100.0  # m
_POM_SALINITY = 0.3
_LARGEST_FLOW = 1e10  # m3 s-1, far above any ocean current; more is a fill value
_LEAST_QUANTA = 1e4  # cm-2 s-1; sunlight that is never brighter is in another unit
SIDE_FLOWS = ("eastward_flow", "northward_flow")
"""m3 s-1. The k axis holds the flows through the west (or south) faces, then the opposite ones."""

_Offset: TypeAlias = tuple[int, int]  # columns to the north, and to the east
_HERE, _EAST, _NORTH = (0, 0), (0, 1), (1, 0)
_FLOW_FACES = {
    "upward_flow": [_HERE],
    "eastward_flow": [_HERE, _EAST],
    "northward_flow": [_HERE, _NORTH],
}


class _FileNames(NamedTuple):
    temperature: str
    salinity: str | None
    diffusivity: str
    flows: tuple[str, str, str]  # upward, eastward and northward


_FILES = {
    GridKind.EFDC: _FileNames("Temp", "Salt", "Ev", ("WFlow", "UFlow", "VFlow")),
    GridKind.NCOM: _FileNames("T", "S", "KH", ("W", "U", "V")),
    GridKind.POM: _FileNames("T", None, "Kh", ("W", "U", "V")),
}

_ON_TOP_FACES = ("Ev", "Stratification", "WFlow")  # may have the bed's face, as on sigma grids
_SIGNED = ("WFlow", "W", "E")  # positive upward


class Hydrodynamics(Forcing):
    """In a single column the horizontal flows cancel, so their files are not needed."""

    _has_missing_flows = False  # anywhere, even on land

    def __init__(self, folder: Path, grid: Grid, clock: Clock, options: ForcingOptions) -> None:
        super().__init__(folder, grid, clock, options)
        if grid.latitude_map.size > 1:
            rivers = self.rivers.columns[: self.rivers.count * bool(self.rivers.discharge)]
            inlets = np.append(self.boundaries.columns, rivers)
            times = self.sources["eastward_flow"].file.times
            self.flow_check = check_flows(grid, clock, times, self._at_times, inlets)

    def _read_water(self) -> None:
        grid, times = self.grid, self.midpoints
        names, is_pom = _FILES[grid.dimensions.kind], grid.dimensions.kind == GridKind.POM
        self._wet = np.isfinite(grid.spread(np.ones(grid.wet.shape), layered=True))  # (k, j, i)
        below_surface = self._wet & (np.arange(len(self._wet)) > 0)[:, None, None]
        fields = {
            "temperature": (names.temperature, units.TEMPERATURE, TEMPERATURES, self._wet),
            "salinity": (names.salinity, units.SALINITY, SALINITIES, self._wet),
            "diffusivity": (names.diffusivity, units.DIFFUSIVITY, _DIFFUSIVITIES, below_surface),
        }
        if (path := located(self.folder / "INPUT/Stratification.nc")).exists():
            N2 = ("Stratification", units.STRATIFICATION, _STRATIFICATIONS, below_surface)
            fields["stratification"], self.stratified = N2, True
            self.notes.append(f"{path} sets the diffusivity, in place of {names.diffusivity}.nc")
        if is_pom:
            light = units.PAR if self.options.sunlight_is_par else units.SUNLIGHT_QUANTA
            fields["sunlight"] = ("Rad", light, _RADIATION, self._wet[0])
            fields["wind"] = ("Wind", units.SPEED, WINDS, self._wet[0])
        files, flows, problems = dict[str, RecordFile](), list[RecordFile](), Problems()
        for name, (stem, quantity, limits, used) in fields.items():
            with problems:
                if stem:
                    files[name] = self._checked(stem, quantity, times, limits, used)
        with problems:
            self.sources = {"thickness": self._geometry()}
        for stem in names.flows if grid.latitude_map.size > 1 else names.flows[:1]:
            with problems:
                flows.append(self._flows(stem))
        with problems:
            if self.read.Read_Wind and Defect.T4 not in self.kept and not is_pom:
                self._read_wind()
        problems.refuse()

        group = FileGroup(files["wind" if is_pom else "salinity"], times, self.kept)
        self.sources |= {name: Source(file, group, self._cells) for name, file in files.items()}
        for (name, offsets), file in zip(_FLOW_FACES.items(), flows, strict=False):
            self.sources[name] = Source(file, group, partial(self._flows_at, offsets=offsets))
        if is_pom:
            self.sources["salinity"] = Source(files["wind"], group, self._fresh_water)
            self._check_radiation(files["sunlight"])
        elif Defect.T1 in self.kept:
            self.sun_times = group.reloaded_at

    def _read_wind(self) -> None:
        if (path := located(self.folder / "INPUT/Wind.dat")).exists():
            self.wind = self._series("Wind.dat", WINDS, self.midpoints)
        else:
            self.warnings.append(f"{path}: no such file, so the wind is {DEFAULT_WIND:g} m/s")

    def field(self, name: str, steps: NDArray[np.int64]) -> Interpolated:
        found = Stream(self.sources[name], np.arange(self.grid.columns)[:, None]).during(steps)
        return found._replace(records=found.records[..., 0])

    def _at_times(
        self, name: str, times: NDArray[np.int64], columns: NDArray[np.int64]
    ) -> NDArray[np.float64]:
        """As (time, position, k, lane)."""
        file, _, pick = self.sources[name]
        first = file.times.searchsorted(times[0])
        if np.array_equal(file.times[first : first + len(times)], times):
            return pick(file.records(first + np.arange(len(times))), columns)
        source = Source(file, FileGroup(file, times, NO_DEFECTS), pick)
        steps = np.arange(len(times))
        return values_at(Stream(source, columns).during(steps), steps)

    def sky(self, steps: NDArray[np.int64], columns: NDArray[np.int64] | None = None) -> Sky:
        sky = super().sky(steps, columns)
        if "wind" not in self.sources:
            return sky
        chosen = slice(None) if columns is None else columns
        sunlight, wind = (self.values(name, steps)[:, chosen, 0] for name in ("sunlight", "wind"))
        return Sky(self._light(sunlight), sky.cos_zenith, wind)

    def _open(self, name: str, quantity: units.Quantity, shape: tuple[int, ...]) -> RecordFile:
        spare_layer = self.grid.sigma is not None or name in _ON_TOP_FACES
        path, extent = self._use(f"INPUT/{name}.nc"), Extent(shape, self.grid.heading, spare_layer)
        file = RecordFile(path, extent, quantity, self.clock.reference_year, name in _SIGNED)
        if not (self.folder / RECORD_FILE).exists():  # the builder reports its sources' own gaps
            self.warnings += self.clock.gap_warnings(path, file.times)
        return file

    def _checked(
        self,
        name: str,
        quantity: units.Quantity,
        times: NDArray[np.int64],
        limits: tuple[float, float],
        used: NDArray[np.bool_],
    ) -> RecordFile:
        def place(index: tuple[int, ...]) -> str:
            k, j, i = (0, *index)[-3:]
            return f"in {self.grid.cell_name(self.grid.column_map[j, i], k)}"

        file = self._open(name, quantity, used.shape)
        file.check_within(self.clock, times, limits, used, place)
        return file

    def _flows(self, name: str) -> RecordFile:
        file, gaps = self._open(name, units.FLOW, self._wet.shape), False
        for _, flows in file.scan(self.clock, self.midpoints[0], self.midpoints[-1]):
            missing = _missing(flows)
            self._has_missing_flows |= bool(missing.any())
            gaps |= bool((missing & self._wet).any())
            self.has_flows |= bool(((flows != 0) & ~missing).any())
        if gaps:
            self.warnings.append(
                f"{file.path}: missing flows in water (fill values or NaN) count as 0"
            )
        return file

    def _geometry(self) -> Source:
        clock, sigma = self.clock, self.grid.sigma
        ends = clock.ends(np.arange(clock.steps + 1))
        if sigma is None:
            problems = Problems()
            with problems:
                file = self._checked("LayerDepth", units.LENGTH, ends, _THICKNESSES, self._wet)
            with problems:
                self._checked("WaterDepth", units.LENGTH, ends, _THICKNESSES, self._wet[0])
            problems.refuse()
            return Source(file, FileGroup(file, ends, self.kept), self._cells)

        def thickness(raw: NDArray[Any], columns: NDArray[np.int64]) -> NDArray[np.float64]:
            depth = sigma.resting_depth[columns][:, None] + self._cells(raw, columns)
            return np.ascontiguousarray(depth * sigma.shares[:, None])

        file = self._checked("E", units.LENGTH, ends, _ELEVATIONS, self._wet[0])
        for first, raw in file.scan(clock, ends[0], ends[-1]):
            depths = sigma.resting_depth + raw[:, self.grid.j, self.grid.i]
            for record, column in np.argwhere(depths <= 0)[:1]:
                raise InputError(
                    f"{file.path}: {self.grid.cell_name(column, 0)} is dry at "
                    f"{clock.label(file.times[first + record])}; there is no wetting and drying"
                )
        self.centre_share = 1 - (sigma.shares.cumsum() - sigma.centres) / sigma.shares
        source = Source(file, FileGroup(file, ends, self.kept), thickness)
        if self.grid.dimensions.kind == GridKind.NCOM:
            depth = sigma.bed_depth
            if Defect.T9 in self.kept:
                depth = sigma.resting_depth + elevation_at(file, ends[0])[self.grid.j, self.grid.i]
            self.open_ocean = depth > _OPEN_OCEAN_DEPTH
        return source

    def _check_radiation(self, file: RecordFile) -> None:
        brightest, means, times = -np.inf, [], []
        for first, values in file.scan(self.clock, self.midpoints[0], self.midpoints[-1]):
            over_water = values[:, self._wet[0]]
            brightest = max(brightest, float(over_water.max()))
            means.append(over_water.mean(axis=1, dtype=np.float64))
            times.append(file.times[first : first + len(values)])
        watts = np.concatenate(means) / sun.QUANTA_PER_WATT
        self._check_sunlight(file.path, np.concatenate(times), watts)
        if brightest <= _LEAST_QUANTA and not self.options.sunlight_is_par:
            self.warnings.append(
                f"{file.path}: never exceeds {brightest:g}, but is read as quanta cm-2 s-1 "
                "(1 W m-2 is 2.77e14), so the water is dark"
            )

    def _cells(
        self, raw: NDArray[Any], columns: NDArray[np.int64], offsets: Sequence[_Offset] = (_HERE,)
    ) -> NDArray[np.float64]:
        """A `Source.pick`. Each offset's layers follow in turn. Beyond the edge, values repeat."""
        (jm, im), j, i = raw.shape[-2:], self.grid.j[columns], self.grid.i[columns]
        layers = np.arange(0, raw[0].size, jm * im)[:, None]
        places = [
            (np.minimum(j + north, jm - 1) * im + np.minimum(i + east, im - 1))[:, None] + layers
            for north, east in offsets
        ]
        return raw.reshape(len(raw), -1).take(np.hstack(places), axis=1).astype(np.float64)

    def _flows_at(
        self, raw: NDArray[Any], columns: NDArray[np.int64], offsets: Sequence[_Offset]
    ) -> NDArray[np.float64]:
        filled = np.where(_missing(raw), 0, raw) if self._has_missing_flows else raw
        return self._cells(filled, columns, offsets)

    def _fresh_water(self, raw: NDArray[Any], columns: NDArray[np.int64]) -> NDArray[np.float64]:
        return np.full((len(raw), len(columns), len(self._wet), columns.shape[1]), _POM_SALINITY)


def elevation_at(file: RecordFile, time: int) -> NDArray[np.float64]:
    """m, as (j, i)."""
    later = int(file.later_records(np.array(time)))
    before, after = file.records(np.array([later - 1, later])).astype(np.float64)
    share = (time - file.times[later - 1]) / (file.times[later] - file.times[later - 1])
    return np.asarray(before + (after - before) * share)


def _missing(flows: NDArray[Any]) -> NDArray[np.bool_]:
    return np.asarray((flows == MISSING) | ~(np.abs(flows) < _LARGEST_FLOW))
