"""Reading NCOM and POM grids, whose layers are shares of the depth."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..files import located
from .axes import Extent
from .clock import Clock
from .grid import Dimensions, Grid, SigmaLayers, heading, read_map
from .hydrodynamics import elevation_at
from .record_file import RecordFile
from .text import TextReader
from .units import LENGTH

_NCOM_LEVELS = 35  # in Depth.dat, whatever the grid uses
_WIDTHS, _DEPTHS = (1e-3, 1e8), (1e-6, 2e4)  # m
_ANY = (-np.inf, np.inf)


def _values(
    reader: TextReader,
    count: int,
    name: str,
    limits: tuple[float, float] = _ANY,
    used: NDArray[np.bool_] | bool = True,
) -> NDArray[np.float64]:
    values = np.array(reader.numbers(count, name))
    reader.check_within(values[used], name, limits)
    return values


def _after_header(path: Path) -> TextReader:
    reader = TextReader(path)
    reader.header()
    return reader


def _positions(folder: Path, size: Dimensions) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Latitude and longitude, as (j, i)."""
    reader = _after_header(folder / "latlon.dat")
    latitude = _values(reader, size.jm, "latitude", (-90, 90))
    east, north = np.meshgrid(_values(reader, size.im, "longitude", (-180, 360)), latitude)
    return north, east


def _assemble(
    folder: Path,
    size: Dimensions,
    water: NDArray[np.bool_],
    area: NDArray[np.float64],
    sigma: SigmaLayers,
    files: tuple[str, ...],
) -> Grid:
    if not water.any():
        raise InputError(f"{folder / files[0]}: expected some water")
    north, east = _positions(folder, size)
    j, i = np.nonzero(water)
    files = ("Model_dim.txt", "latlon.dat", "dxdy.dat", *files)
    return Grid(size, j, i, np.full(len(j), size.km), area[water], north, east, sigma, files)


def read_ncom_grid(folder: Path, size: Dimensions, clock: Clock) -> Grid:
    """A column is water if it is wet when the run starts."""
    shape, km = (size.jm, size.im), size.km
    levels = TextReader(folder / "Depth.dat")
    if km > _NCOM_LEVELS:
        raise InputError(f"{folder / 'Model_dim.txt'}: NCOM has at most {_NCOM_LEVELS} layers")
    deepest = _values(
        levels, 3, "two counts and the depth of the sigma layers", _DEPTHS, np.arange(3) == 2
    )[2]
    used = np.arange(_NCOM_LEVELS) < km
    _values(levels, _NCOM_LEVELS, "the depths of the layers' tops")
    centres = _values(levels, _NCOM_LEVELS, "the depths of the layers' centres", _DEPTHS, used)
    thicknesses = _values(levels, _NCOM_LEVELS, "the layers' thicknesses", _DEPTHS, used)
    if abs(thicknesses[:km].sum() / deepest - 1) > 1e-3:
        raise levels.error(
            f"the first {km} layers add up to {thicknesses[:km].sum():g} m; expected the "
            f"{deepest:g} m of line 1. Check km in Model_dim.txt"
        )
    bed = _values(_after_header(folder / "TopoS.dat"), size.jm * size.im, "depth").reshape(shape)
    resting = np.minimum(bed, deepest)

    extent = Extent(shape, heading(*_positions(folder, size), np.ones(shape, dtype=np.bool_)))
    path, start = located(folder / "INPUT/E.nc"), int(clock.ends(0))
    surface = RecordFile(path, extent, LENGTH, clock.reference_year, signed=True)
    clock.check_covered(surface.dated, surface.times, start, int(clock.ends(clock.steps)))
    water = resting + elevation_at(surface, start) > 0
    widths = _values(
        _after_header(folder / "dxdy.dat"), size.jm, "width", _WIDTHS, water.any(axis=1)
    )
    area = np.broadcast_to(widths[:, None] ** 2, shape)
    sigma = SigmaLayers(
        thicknesses[:km] / deepest, centres[:km] / deepest, resting[water], bed[water]
    )
    return _assemble(folder, size, water, area, sigma, ("TopoS.dat", "Depth.dat"))


def read_pom_grid(folder: Path, size: Dimensions) -> Grid:
    shape = (size.jm, size.im)
    mask = read_map(TextReader(folder / "mask.dat"), "the mask", shape, (0, 1))
    if (mask % 1).any():
        raise InputError(f"{folder / 'mask.dat'}: expected only 0 for land and 1 for water")
    water = mask == 1
    depth = read_map(TextReader(folder / "d.dat"), "depth", shape, _DEPTHS, water)[water]
    widths, area = TextReader(folder / "dxdy.dat"), np.ones(shape)
    for name in ("dx", "dy"):
        widths.header()
        area *= _values(widths, water.size, name, _WIDTHS, water.ravel()).reshape(shape)
    reader = _after_header(folder / "sigma.dat")
    faces = -np.array([_values(reader, 1, "sigma", (-1, 0))[0] for _ in range(size.km + 1)])
    shares = np.diff(faces)
    if (shares <= 0).any() or faces[0] > 1e-4 or faces[-1] < 1 - 1e-4:
        raise reader.error(f"expected {size.km + 1} levels that fall from 0 to -1")
    sigma = SigmaLayers(shares, faces[:-1] + shares / 2, depth, depth)
    return _assemble(folder, size, water, area, sigma, ("mask.dat", "d.dat", "sigma.dat"))
