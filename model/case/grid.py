"""The shape of a case: its dimensions, its water columns and where they are."""

import enum
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, Problems
from ..files import located
from .comments import CommentCheck
from .text import LARGEST_SETTINGS_BYTES, TextReader, parse_number, split_values

MOST_TYPES = 100
MOST_CELLS = 50_000_000
MOST_SITES = 100_000
RIVER_FLOW_FILE = "INPUT/RiverFlow.nc"  # with which rivers are those of docs/open-water.md
_DIMENSIONS = (
    *("im", "jm", "km", "nospA", "nospZ", "the grid kind", "the reference year"),
    *("the number of rivers", "the number of boundary cells"),
)


class GridKind(enum.IntEnum):
    BASIC = 0
    EFDC = 1
    NCOM = 2
    POM = 3


@dataclass(frozen=True)
class Dimensions:
    """The content of Model_dim.txt."""

    im: int
    jm: int
    km: int
    phytoplankton: int
    zooplankton: int
    kind: GridKind
    reference_year: int
    rivers: int
    boundary_cells: int


@dataclass(frozen=True)
class SigmaLayers:
    """Layers that are fixed shares of a column's depth."""

    shares: NDArray[np.float64]  # (k,)
    centres: NDArray[np.float64]  # (k,), depth of the centre as a share of the column's
    resting_depth: NDArray[np.float64]  # (column,), m
    bed_depth: NDArray[np.float64]  # (column,), m; more than that where NCOM's grid stops short


GRID_FILES = ("Model_dim.txt", "nz.dat", "latlon.dat", "dxdy.dat")


@dataclass(frozen=True)
class Grid:
    """The water columns of a case, row by row. Per-column arrays are in that order."""

    dimensions: Dimensions
    j: NDArray[np.int64]
    i: NDArray[np.int64]
    layers: NDArray[np.int64]
    area: NDArray[np.float64]  # m2
    latitude_map: NDArray[np.float64]  # (j, i), degrees north
    longitude_map: NDArray[np.float64]  # (j, i), degrees east
    sigma: SigmaLayers | None = None
    files: tuple[str, ...] = GRID_FILES

    @property
    def columns(self) -> int:
        return len(self.layers)

    @property
    def latitude(self) -> NDArray[np.float64]:
        return self.latitude_map[self.j, self.i]

    @property
    def longitude(self) -> NDArray[np.float64]:
        return self.longitude_map[self.j, self.i]

    @property
    def wet(self) -> NDArray[np.bool_]:
        """(column, k): which cells are water."""
        return np.arange(self.dimensions.km) < self.layers[:, None]

    @property
    def has_transport(self) -> bool:
        return self.dimensions.kind != GridKind.BASIC

    @property
    def column_map(self) -> NDArray[np.int64]:
        """(j, i): the number of each column, and -1 on land."""
        numbers = np.full(self.latitude_map.shape, -1)
        numbers[self.j, self.i] = np.arange(self.columns)
        return numbers

    @property
    def neighbours(self) -> NDArray[np.int64]:
        """(column, side): the columns to the west, east, south and north, or -1."""
        around, j, i = np.pad(self.column_map, 1, constant_values=-1), self.j + 1, self.i + 1
        return np.stack([around[j, i - 1], around[j, i + 1], around[j - 1, i], around[j + 1, i]], 1)

    @property
    def heading(self) -> tuple[float, float]:
        return heading(self.latitude_map, self.longitude_map, self.column_map >= 0)

    def cell_name(self, column: int, k: int) -> str:
        """For messages. `k` counts from 0."""
        where = f" of column i = {self.i[column] + 1}, j = {self.j[column] + 1}"
        return f"layer {k + 1}" + where * (self.latitude_map.size > 1)

    def spread(self, values: NDArray[np.float64], *, layered: bool) -> NDArray[np.float64]:
        """(..., column[, k]) as (...[, k], j, i), with NaN outside the water."""
        if layered:
            values = np.where(self.wet, values, np.nan).swapaxes(-1, -2)
        on_grid = np.full((*values.shape[:-1], *self.latitude_map.shape), np.nan, values.dtype)
        on_grid[..., self.j, self.i] = values
        return on_grid


def heading(
    latitude: NDArray[np.float64], longitude: NDArray[np.float64], water: NDArray[np.bool_]
) -> tuple[float, float]:
    """1 or -1, for whether j runs north, and whether i runs east."""
    north = np.diff(latitude, axis=0)[water[1:] & water[:-1]]
    east = (np.diff(longitude)[water[:, 1:] & water[:, :-1]] + 180) % 360 - 180
    return -1 if north.sum() < 0 else 1, -1 if east.sum() < 0 else 1


def read_dimensions(path: Path) -> Dimensions:
    reader = TextReader(path, LARGEST_SETTINGS_BYTES)
    comments = CommentCheck(reader, _DIMENSIONS)
    if comments.name_in(reader.lines[0]) != "im":  # else the header was left out
        reader.header()

    def count(name: str, low: int, high: int) -> int:
        if (line := reader.upcoming(reader.line)) and "b_layer" in reader.lines[line - 1].lower():
            raise InputError(
                f"{path}, line {line}: b_layer is an extra entry, from an older layout of EPA's; "
                f"expected {name}. Delete the line"
            )
        comments.check_next()
        (value,) = reader.integers(1, name)
        if not low <= value <= high:
            raise reader.error(f"expected {name} from {low} to {high}, found {value}")
        return value

    im, jm, km = (count(name, 1, 100_000) for name in ("im", "jm", "km"))
    if im * jm * km > MOST_CELLS:
        raise reader.error(f"the grid has {im * jm * km:,} cells; the limit is {MOST_CELLS:,}")
    types = count("nospA", 1, MOST_TYPES), count("nospZ", 1, MOST_TYPES)
    kind = GridKind(count("the grid kind", 0, 3))
    year = count("the reference year", 1, 9999)
    # Older files end here.
    rivers = 0 if reader.exhausted() else count("the number of rivers", 0, MOST_SITES)
    boundaries = 0 if reader.exhausted() else count("the number of boundary cells", 0, MOST_SITES)
    with_flow = rivers and located(path.parent / RIVER_FLOW_FILE).exists()
    if kind == GridKind.BASIC and ((rivers and not with_flow) or boundaries):
        raise InputError(
            f"{path}: the basic grid has no transport, so expected no rivers or boundary cells; "
            f"found {rivers} and {boundaries}"
        )
    return Dimensions(im, jm, km, *types, kind, year, rivers, boundaries)


def read_map(
    reader: TextReader,
    name: str,
    shape: tuple[int, ...],
    limits: tuple[float, float],
    water: NDArray[np.bool_] | None = None,
) -> NDArray[np.float64]:
    """A header line, then one row of values for each j. `limits` hold wherever there is water."""
    reader.header()
    rows = []
    for j in range(shape[0]):
        row = np.array(reader.row(shape[1], f"row {j + 1} of {name}"))
        reader.check_within(row if water is None else row[water[j]], name, limits)
        rows.append(row)
    if shape[0] > 1 and reader.line < len(reader.lines):
        spare = split_values(reader.lines[reader.line])
        if len(spare) == shape[1] and None not in map(parse_number, spare):
            reader.skip()
            raise reader.error(
                f"expected {name} to end after {shape[0]} rows (jm in Model_dim.txt), "
                "found another row"
            )
    return np.array(rows)


def read_grid(folder: Path) -> Grid:
    """A basic or an EFDC grid."""
    size = read_dimensions(folder / "Model_dim.txt")
    shape = (size.jm, size.im)
    layers = read_map(TextReader(folder / "nz.dat"), "the layer count", shape, (0, size.km))
    water = layers > 0
    if not water.any() or (layers % 1).any():
        raise InputError(f"{folder / 'nz.dat'}: expected whole layer counts, not all of them 0")
    problems = Problems()
    with problems:
        positions = TextReader(folder / "latlon.dat")
        latitude = read_map(positions, "latitude", shape, (-90, 90), water)
        longitude = read_map(positions, "longitude", shape, (-180, 360), water)
    with problems:
        widths = TextReader(folder / "dxdy.dat")
        dx, dy = (read_map(widths, name, shape, (1e-3, 1e8), water) for name in ("dx", "dy"))
    problems.refuse()
    j, i = np.nonzero(water)
    return Grid(size, j, i, layers[water].astype(np.int64), (dx * dy)[water], latitude, longitude)
