"""One value for each column of a grid, drawn as a map."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import distance_transform_edt

from ..core.samples import Floats
from .style import NO_DATA

LAND = "#D9D2C3"
_MOST_SLENDER = 5.0  # long side over short side; a narrower map is widened to this

Points = NDArray[np.complex128]  # longitude + 1j * latitude, degrees


def draw_map(
    axes: Axes,
    values: ArrayLike,
    longitude: ArrayLike | None = None,
    latitude: ArrayLike | None = None,
    *,
    water: ArrayLike | None = None,
    **colours: Any,
) -> QuadMesh:
    """Draws (j, i) values, and returns the mesh for a colour bar. `colours` go to `pcolormesh`.

    Land is where `water` is False, by default where a value is NaN; water without a value is
    white. The axes are in degrees if the water's positions form a grid, and else count i and j
    from 1, or follow the `i` and `j` coordinates of a DataArray.
    """
    cells = np.asarray(values, dtype=float)
    wet = np.isfinite(cells) if water is None else np.asarray(water, dtype=bool)
    corners = cell_corners(longitude, latitude, wet)
    if corners is None:
        x, y = np.meshgrid(_edges(values, "i", wet.shape[1]), _edges(values, "j", wet.shape[0]))
        axes.set(xlabel="Column i", ylabel="Row j")
    else:
        x, y = corners
        axes.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)")
    if (blank := wet & np.isnan(cells)).any():
        white = np.where(blank, 0.0, np.nan)
        axes.pcolormesh(x, y, white, cmap="Greys", vmin=0, vmax=1, rasterized=True, label=NO_DATA)
    mesh = axes.pcolormesh(x, y, np.where(wet, cells, np.nan), rasterized=True, **colours)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(
            MaxNLocator(5, steps=[1, 2, 5, 10], integer=corners is None, min_n_ticks=1)
        )
    axes.set(facecolor=LAND, xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
    axes.set_box_aspect(map_shape(longitude, latitude, wet))
    return mesh


def map_shape(longitude: ArrayLike | None, latitude: ArrayLike | None, water: ArrayLike) -> float:
    """The height of the map over its width, for sizing a figure."""
    wet = np.asarray(water, dtype=bool)
    shape = wet.shape[0] / wet.shape[1]
    if (corners := cell_corners(longitude, latitude, wet)) is not None:
        x, y = corners
        shape = np.ptp(y) / (np.ptp(x) * np.cos(np.radians(y.mean())))
    return float(np.clip(shape, 1 / _MOST_SLENDER, _MOST_SLENDER))


def cell_corners(
    longitude: ArrayLike | None, latitude: ArrayLike | None, water: NDArray[np.bool_]
) -> tuple[Floats, Floats] | None:
    """Longitude and latitude as (j + 1, i + 1), or None if the positions form no grid.

    Only the water's positions are used, since land may hold anything.
    """
    if longitude is None or latitude is None or not water.any():
        return None
    east, north = (np.where(water, np.asarray(a, float), np.nan) for a in (longitude, latitude))
    if not ((np.abs(east[water]) <= 360) & (np.abs(north[water]) <= 90)).all():
        return None
    first = (east[water][0] + 180) % 360 - 180
    centres = first + (east - first + 180) % 360 - 180 + 1j * north  # unbroken at 0° and 180°
    along_j, along_i = _steps(centres), _steps(centres.T).T
    turn = (along_i.conj() * along_j).imag[water]  # signed area of each cell
    least = 1e-6 * np.abs(along_i * along_j)[water]
    if not ((turn > least).all() or (turn < -least).all()):
        return None
    rows, columns = water.shape
    total = np.zeros((rows + 1, columns + 1), np.complex128)
    count = np.zeros(total.shape)
    for up, right in np.ndindex(2, 2):
        corner = centres + (up - 0.5) * along_j + (right - 0.5) * along_i
        total[up : rows + up, right : columns + right] += np.where(water, corner, 0)
        count[up : rows + up, right : columns + right] += water
    corners = _nearest(np.asarray(total / np.maximum(count, 1), np.complex128), count > 0)
    return corners.real, corners.imag


def _steps(centres: Points) -> Points:
    """From each centre to the next along the first axis; 0 if no two are neighbours."""
    gaps = np.pad(np.diff(centres, axis=0), ((1, 1), (0, 0)), constant_values=np.nan)
    sides = np.stack([gaps[:-1], gaps[1:]])
    known = np.isfinite(sides)
    mean = np.where(known, sides, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    return _nearest(mean, known[0] | known[1])


def _nearest(points: Points, known: NDArray[np.bool_]) -> Points:
    if not known.any():
        return points
    j, i = distance_transform_edt(~known, return_distances=False, return_indices=True)
    return np.asarray(points[j, i])


def _edges(values: ArrayLike, name: str, count: int) -> Floats:
    coords = getattr(values, "coords", {})
    first = float(coords[name][0]) if name in coords else 1.0
    return first - 0.5 + np.arange(count + 1.0)
