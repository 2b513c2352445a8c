"""The sizes and positions of EFDC's cells, from dxdy.inp and lxly.inp."""

from pathlib import Path

import numpy as np

from ...case.text import TextReader, is_heading
from ...errors import InputError
from ..dataset import Record
from .linkage import Floats
from .mesh import Mesh

_METRES_PER_DEGREE = 111_195
_NORTHING_PER_DEGREE = 110_750  # UTM's, to within 0.2 degrees up to 60 N
_UNITS = {"metres": 1.0, "kilometres": 1000.0, "feet": 0.3048, "degrees": _METRES_PER_DEGREE}
_UNKNOWN_LATITUDE = 30.0


def read_pairs(path: Path, mesh: Mesh, names: str) -> Floats:
    """(2, j, i): the two numbers after I and J on each cell's line, and NaN on land."""
    reader, water = TextReader(path), mesh.layers > 0
    pairs, seen = np.full((2, *water.shape), np.nan), dict[tuple[int, int], int]()
    while reader.line < len(reader.lines):
        if is_heading(line := reader.lines[reader.line]) or line.lstrip()[:1] in "Cc*":
            reader.skip()
            continue
        *place, first, second = reader.row(4, f"I, J, {names}", exact=True)
        i, j = (reader.whole(value, "I and J") for value in place)
        if seen.setdefault((i, j), reader.line) != reader.line:
            raise reader.error(f"I = {i}, J = {j} is also on line {seen[i, j]}")
        if 0 < j <= len(water) and 0 < i <= water.shape[1] and water[j - 1, i - 1]:
            pairs[:, j - 1, i - 1] = first, second
    for j, i in (lacking := np.argwhere(water & np.isnan(pairs[0])))[:1]:
        raise InputError(
            f"{path}: lacks {len(lacking):,} of the {water.sum():,} columns in "
            f"{mesh.linkage.path.name}, such as I = {i + 1}, J = {j + 1}; is it of another grid?"
        )
    return pairs


def check_areas(path: Path, mesh: Mesh, sizes: Floats, expected: Floats) -> None:
    """`expected` is each segment's volume over its thickness."""
    dx, dy = sizes[:, mesh.j, mesh.i]
    misfit = np.where(dx > 0, np.abs(dx * dy / expected - 1), np.inf)
    if misfit.max() > 0.25 or np.median(misfit) > 0.03:
        n = misfit.argmax()
        raise InputError(
            f"{path}: gives {mesh.linkage.cell_name(n)} an area of {dx[n]:g} by {dy[n]:g} m, but "
            f"in {mesh.linkage.path.name} it has {expected[n]:.4g} m2; is it of another grid, or "
            "not in metres?"
        )


def _unit(path: Path, centres: Floats, sizes: Floats) -> str:
    """That in which neighbours lie as far apart as their sizes say."""
    ratios = []
    for axis, size in ((-1, sizes[0]), (-2, sizes[1])):
        apart = np.hypot(*np.diff(centres, axis=axis))
        ratios.append((apart / (np.delete(size, 0, axis) + np.delete(size, -1, axis)) * 2).ravel())
    ratio = np.concatenate(ratios)
    ratio = ratio[np.isfinite(ratio)]
    for unit, metres in _UNITS.items():
        most = 4.0 if unit == "degrees" else 1.25  # meridians converge
        if not ratio.size or np.mean((ratio * metres > 0.8) & (ratio * metres < most)) > 0.8:
            return unit
    raise InputError(
        f"{path}: its cells do not lie as far apart as their sizes say, in any of "
        f"{', '.join(_UNITS)}; is it of another grid?"
    )


def positions(
    path: Path,
    mesh: Mesh,
    sizes: Floats,
    centre: tuple[float, float] | None,
    known: Floats | None,
    record: Record,
) -> Floats:
    """(2, j, i): latitude and longitude. They may be `known` from EFDC's netCDF file."""
    x, y = centres = read_pairs(path, mesh, "X and Y")
    unit = _unit(path, centres, sizes)
    if unit == "degrees" and np.nanmax(np.abs(y)) <= 90 and np.nanmax(np.abs(x)) <= 360:
        known = np.stack([y, x])
    if known is not None:
        if centre:
            record.cautions.append("The position was not used, since the files give their own.")
        return known
    x, y = centres * _UNITS[unit]
    if centre:
        record.assumptions.append(
            f"{path.name} is in {unit} east and north, and the mean of its water cells is at "
            f"{centre[0]:g} N, {centre[1]:g} E. EFDC's clock is UTC."
        )
    else:
        is_utm = 1e5 < np.nanmean(x) < 9e5 and 5e5 < np.nanmean(y) < 8e6
        centre = float(np.nanmean(y)) / _NORTHING_PER_DEGREE if is_utm else _UNKNOWN_LATITUDE, 0.0
        reason = ", as if its Y were a UTM northing north of the equator," * bool(is_utm)
        record.assumptions.append(
            f"{path.name} is in {unit} and names no projection. The grid was put at "
            f"{centre[0]:.1f} N{reason} and at longitude 0, which makes EFDC's clock solar time."
        )
        record.cautions.append(
            f"The grid's place on Earth is a guess, {centre[0]:.1f} N, 0 E, on which its sunlight "
            "depends. Give its centre with --position LAT,LON."
        )
    latitude = (centre[0] + (y - np.nanmean(y)) / _METRES_PER_DEGREE).clip(-89.9, 89.9)
    east = (x - np.nanmean(x)) / _METRES_PER_DEGREE / np.cos(np.radians(latitude))
    return np.stack([latitude, (centre[1] + east + 180) % 360 - 180])
