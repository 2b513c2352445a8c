"""The cell of a model that holds a position."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ...errors import InputError
from .metadata import position_of
from .model_files import ModelFiles

Floats = NDArray[np.float64]
_EARTH_RADIUS = 6371.0  # km
_LONE_REACH = 25.0  # km, from a file's only column
_CELL_REACH = 0.55  # of a cell's diagonal


class Place(NamedTuple):
    where: dict[Hashable, int]
    latitude: float
    longitude: float
    distance: float  # km, from the position


def positions(files: ModelFiles, name: str) -> tuple[xr.DataArray, xr.DataArray]:
    """The latitude and longitude, from -180 to 180, of each of a variable's columns."""
    names = position_of(files.header, name)
    if names is None:
        raise InputError(f"{files.label}: {name} has no latitude and longitude")
    north, east = xr.broadcast(*(files.first(found) for found in names))
    return north, (east + 180) % 360 - 180


def is_water(files: ModelFiles, vertical: Hashable) -> xr.DataArray:
    """Where there is a temperature at either end of the column, and no mask says land."""
    name = files.names["temperature"]
    one, other = (files.first(name, where={vertical: k}).notnull() for k in (0, -1))
    if "water" not in files.names:
        return one | other
    mask = files.first(files.names["water"]) > 0.5
    return (one | other) & (mask.any([vertical]) if vertical in mask.dims else mask)


def _kilometres(north: Any, east: Any, other_north: Any, other_east: Any) -> Floats:
    """By the haversine formula."""
    a, b, apart = np.radians(north), np.radians(other_north), np.radians(east - other_east)
    chord = np.sin((a - b) / 2) ** 2 + np.cos(a) * np.cos(b) * np.sin(apart / 2) ** 2
    return np.asarray(2 * _EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(chord, 1))))


def nearest(
    north: xr.DataArray, east: xr.DataArray, position: tuple[float, float], among: Any = True
) -> Place:
    away = _kilometres(north.values, east.values, *position)
    at = np.unravel_index(np.where(among & np.isfinite(away), away, np.inf).argmin(), away.shape)
    where = dict(zip(north.dims, map(int, at), strict=True))
    return Place(where, float(north[at]), float(east[at]), float(away[at]))


def locate(files: ModelFiles, vertical: Hashable, position: tuple[float, float] | None) -> Place:
    """Refuses a position on land or outside the domain, and names the nearest water."""
    north, east = positions(files, files.names["temperature"])
    water = is_water(files, vertical)
    water = water.any([dim for dim in water.dims if dim not in north.dims])
    wet = water.transpose(*north.dims).values
    if not wet.any():
        raise InputError(f"{files.label}: has no water with a temperature at {files.times[0]}")
    if position is None:
        found = nearest(north, east, (float(north.mean()), float(east.median())), wet)
        if north.size == 1:
            return found
        raise InputError(
            f"{files.label}: has {wet.sum():,} columns of water, but not the staggered velocities "
            "of ROMS, which a whole grid needs. Choose one column, such as with "
            f"--position={found.latitude:.4f},{found.longitude:.4f}"
        )
    found, water_place = nearest(north, east, position), nearest(north, east, position, wet)
    is_inside = _is_inside(files, north.values, east.values, found, position)
    if is_inside and found == water_place:
        return found
    raise InputError(
        f"{files.label}: {position[0]:g},{position[1]:g} is "
        f"{'on land in the model' if is_inside else 'outside the domain of the model'}; the "
        f"nearest water is {water_place.distance:,.1f} km away, at "
        f"{water_place.latitude:.4f},{water_place.longitude:.4f}"
    )


def _is_inside(
    files: ModelFiles, north: Floats, east: Floats, found: Place, position: tuple[float, float]
) -> bool:
    if north.size == 1:
        return found.distance <= _LONE_REACH
    away = _kilometres(north, east, found.latitude, found.longitude)
    if north.ndim == 1:  # a mesh
        spacing = np.sort(away)[1]
        if "triangles" not in files.names:
            return bool(found.distance <= spacing)
        nodes = files.first(files.names["triangles"]).values.astype(int) - 1
        nodes = nodes if len(nodes) == 3 else nodes.T
        y, x = north[nodes] - position[0], (east[nodes] - position[1] + 180) % 360 - 180
        turns = x * np.roll(y, 1, axis=0) - y * np.roll(x, 1, axis=0)
        encloses = (np.abs(np.sign(turns).sum(axis=0)) == 3) & (np.ptp(x, axis=0) < 180)
        return bool(encloses.any() or found.distance <= spacing / 2)
    j, i = found.where.values()
    along, across = away[max(j - 1, 0) : j + 2, i], away[j, max(i - 1, 0) : i + 2]
    return bool(found.distance <= _CELL_REACH * np.hypot(np.nanmax(along), np.nanmax(across)))
