"""Named stations and regions, and the water columns that they stand for."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ...model.errors import InputError
from ...model.interface import Count, Grid, Number, Section
from .metrics import Metric

EARTH_RADIUS = 6371.0  # km
_Latitude = Annotated[Number, Field(ge=-90, le=90)]
_Longitude = Annotated[Number, Field(ge=-180, le=360)]


def _two_ends(given: Any) -> Any:
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise ValueError("expected two ends, as in [1, 5]")
    return given


def _rising(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[1] < ends[0]:
        raise ValueError("expected the lower end first")
    return ends


_End = TypeVar("_End")
_Ends = Annotated[tuple[_End, _End], BeforeValidator(_two_ends), AfterValidator(_rising)]


class Station(Section):
    """One water column. Indices count from 1, as in the case's files."""

    i: Count | None = None
    j: Count | None = None
    lon: _Longitude | None = None
    lat: _Latitude | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if set(self.model_dump(exclude_none=True)) not in ({"i", "j"}, {"lon", "lat"}):
            raise ValueError("expected either i and j, or lon and lat")
        return self

    def columns(self, grid: Grid) -> NDArray[np.intp]:
        if self.i is None or self.j is None:
            return np.array([self._nearest(grid)])
        _check_indices(grid, self.i, self.j)
        if (column := grid.column_map[self.j - 1, self.i - 1]) < 0:
            raise InputError(f"i = {self.i}, j = {self.j} is land; expected a water column")
        return np.array([column])

    def _nearest(self, grid: Grid) -> int:
        north, east = np.radians(grid.latitude), np.radians(grid.longitude - (self.lon or 0.0))
        own = np.radians(self.lat or 0.0)
        haversine = (
            np.sin((north - own) / 2) ** 2 + np.cos(north) * np.cos(own) * np.sin(east / 2) ** 2
        )
        distances = 2 * EARTH_RADIUS * np.arcsin(np.sqrt(haversine.clip(0, 1)))
        column = int(distances.argmin())
        # Land's positions may hold anything, so only the cell's own size can tell what is in it.
        reach = _half_diagonal(grid, column)
        if distances[column] > reach:
            raise InputError(
                f"lon = {self.lon:g}, lat = {self.lat:g} is on land or outside the grid: the "
                f"nearest water column (i = {grid.i[column] + 1}, j = {grid.j[column] + 1}, at "
                f"lon = {grid.longitude[column]:g}, lat = {grid.latitude[column]:g}) is "
                f"{distances[column]:.3g} km away; expected at most {reach:.3g} km"
            )
        return column


class Region(Section):
    """The water columns whose indices and centres are in every range given, ends included."""

    i: _Ends[Count] | None = None
    j: _Ends[Count] | None = None
    lon: _Ends[_Longitude] | None = None
    lat: _Ends[_Latitude] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.i or self.j or self.lon or self.lat):
            raise ValueError("expected a range of i, j, lon or lat")
        return self

    def columns(self, grid: Grid) -> NDArray[np.intp]:
        _check_indices(grid, self.i[1] if self.i else 1, self.j[1] if self.j else 1)
        inside = np.ones(grid.columns, dtype=np.bool_)
        for ends, values in ((self.i, grid.i + 1), (self.j, grid.j + 1), (self.lat, grid.latitude)):
            if ends:
                inside &= (values >= ends[0]) & (values <= ends[1])
        if self.lon:  # a case may count from -180 or from 0
            inside &= (grid.longitude - self.lon[0]) % 360 <= self.lon[1] - self.lon[0]
        if not inside.any():
            raise InputError(
                f"holds no water column; the water lies within lon = [{grid.longitude.min():g}, "
                f"{grid.longitude.max():g}], lat = [{grid.latitude.min():g}, "
                f"{grid.latitude.max():g}]"
            )
        return np.flatnonzero(inside)


def _check_indices(grid: Grid, i: int, j: int) -> None:
    for name, index, last in (("i", i, grid.dimensions.im), ("j", j, grid.dimensions.jm)):
        if index > last:
            raise InputError(f"expected {name} from 1 to {last}, found {index}")


def _half_diagonal(grid: Grid, column: int) -> float:
    """km from a cell's centre to its corner, taking its length from its farthest neighbour."""
    area, around = grid.area[column] / 1e6, grid.neighbours[column]
    around = around[around >= 0]
    north = grid.latitude[around] - grid.latitude[column]
    east = (grid.longitude[around] - grid.longitude[column] + 180) % 360 - 180
    degrees = np.hypot(north, east * np.cos(np.radians(grid.latitude[column])))
    length = max(np.sqrt(area), EARTH_RADIUS * np.radians(degrees.max(initial=0)))
    return float(np.hypot(length, area / length) / 2)


@dataclass(frozen=True)
class Places:
    """An experiment's stations and regions, and what its fields are limited to."""

    stations: Mapping[str, Station] = field(default_factory=dict)
    regions: Mapping[str, Region] = field(default_factory=dict)
    kept_layers: tuple[str | int, ...] = ()
    kept_stations: tuple[str, ...] = ()
    kept_region: str | None = None

    def of(self, metric: Metric) -> Station | Region | None:
        if metric.station:
            return self.stations[metric.station]
        return self.regions[metric.region] if metric.region else None

    def limits(self) -> dict[str, Any] | None:
        """For a store's identity. None if fields are whole."""
        region = self.kept_region
        found = {
            "layers": list(self.kept_layers),
            "stations": [[name, self.stations[name].model_dump()] for name in self.kept_stations],
            "region": region and [region, self.regions[region].model_dump()],
        }
        return {kind: limit for kind, limit in found.items() if limit} or None
