"""How deep each row was observed: from a depth, a pressure, a height above the bed or a word."""

from typing import Any

import gsw
import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..parsing.columns import Cells
from .flags import Flags
from .headings import LEVELS
from .layout import Layout
from .units import metres_in

Metres = NDArray[np.float64]
_NEAR_BED = 2.0  # m
_LEVEL_OF = {level: level for level in LEVELS} | {"s": "surface", "b": "bottom"}
_LEVEL_OF |= {"near bottom": "bottom", "near surface": "surface"}


def read_depths(
    layout: Layout, flags: Flags, stations: Cells, latitude: NDArray[np.float64], needed: bool
) -> dict[str, NDArray[Any]]:
    """For each row: depth and water_depth, in m, and level."""
    roles, convention, given = layout.roles, layout.convention, layout.options.depth
    words = layout.role("depth").map(lambda text: text.lower() * (text.lower() in LEVELS))
    marks = layout.role("layer").map(lambda text: _LEVEL_OF.get(text.lower(), ""))
    level = words.otherwise(marks).values
    sources = {"depth", "pressure", "height", "top_depth"} & roles.keys()
    if needed and not (sources or level.any() or given or convention.depth):
        raise layout.error(
            "no column is the depth; name it with --column depth=HEADING, or give --depth in "
            "metres, or as surface or bottom"
        )
    water = _water_depth(layout, flags)
    depth = _metres(layout, flags, "depth")
    if "pressure" in roles:
        depth = _with_pressure(layout, flags, depth, latitude)
    if "top_depth" in roles:
        middle = (_metres(layout, flags, "top_depth") + _metres(layout, flags, "base_depth")) / 2
        if (np.isnan(depth) & np.isfinite(middle)).any():
            layout.notes.append("A sample from a range of depths is put at its middle.")
        depth = np.where(np.isnan(depth), middle, depth)
    if "height" in roles:
        height = _metres(layout, flags, "height")
        depth = np.where(np.isnan(depth), water - height, depth)
        level[height <= _NEAR_BED] = "bottom"
        layout.notes.append(
            f"{roles['height'][0]} is the height above the bed. Up to {_NEAR_BED:g} m is the "
            "bottom; a depth follows only where the water's depth is given."
        )
    gaps = np.isnan(depth) & (level == "")
    if not given:
        gaps &= ~np.isin(stations.codes, stations.codes[~gaps])
    if (default := given or convention.depth) and gaps.any():
        if default in LEVELS:
            level[gaps], where = default, f"the {default}"
        else:
            depth[gaps], where = float(default), f"{float(default):g} m"
        why = "as given" if given else "by assumption (--depth sets another)"
        layout.notes.append(
            f"{'Rows' if given else 'Stations'} without a depth are put at {where}, {why}."
        )
    level[level == ""] = convention.level
    return {"depth": depth, "level": level, "water_depth": water}


def _numbers(layout: Layout, flags: Flags, heading: str) -> Metres:
    """A column, less the words for a level and the cells that its own flags reject."""
    cells = layout.filled(heading).map(lambda text: text * (text.lower() not in LEVELS))
    values = layout.numbers(cells, "a depth, surface or bottom")
    low, high = layout.convention.valid.get(heading, (-np.inf, np.inf))
    values[(values < low) | (values > high) | (np.abs(values) > 1e30)] = np.nan
    for verdict in flags.of(heading, depth=True):
        values[verdict.rejected | verdict.undetected] = np.nan
    return values


def _metres(layout: Layout, flags: Flags, role: str) -> Metres:
    found = np.full(len(layout.lines), np.nan)
    for heading in layout.roles.get(role, []):
        values = _numbers(layout, flags, heading)
        if not (known := np.isfinite(values)).any():
            continue
        units, given = layout.units(heading)[known], layout.options.units.get(role)
        if given:
            units = units.map(lambda u, given=given: u if layout.shared and u else given)  # type: ignore[misc]
        for unit in units.texts:
            if metres_in(unit or "m") is None:
                raise layout.error(
                    f"{unit!r} is not a known unit of {role}; give --unit {role}=m, cm or ft"
                )
        values[known] *= units.each(lambda unit: metres_in(unit or "m"), float)
        if role == "depth":
            negative = bool(values[known].max() <= 0 > values[known].min())
            upward = layout.convention.upward.get(heading, negative)
            values = (-values if upward else values) + 0.0
            said = " or ".join(f"in {unit}" if unit else "taken as metres" for unit in units.texts)
            why = (
                "it is positive up"
                if heading in layout.convention.upward
                else "no value is positive"
            )
            layout.notes.append(
                f"Depth is {heading}, {said} below the surface"
                + (f"; {why}, so the sign is reversed." if upward else ".")
            )
        found = np.where(np.isnan(found), values, found)
    return found


def _water_depth(layout: Layout, flags: Flags) -> Metres:
    try:
        if "water_depth" in layout.roles:
            found = np.abs(_metres(layout, flags, "water_depth"))
        else:
            found = layout.numbers(layout.role("water_depth"), "the water's depth")
    except InputError as error:
        layout.notes.append(f"The water's depth is not read: {error}.")
        return np.full(len(layout.lines), np.nan)
    return np.where(found > 0, found, np.nan)


def _with_pressure(
    layout: Layout, flags: Flags, depth: Metres, latitude: NDArray[np.float64]
) -> Metres:
    """Pressure stands in where no row has a depth, and otherwise shows if that is the bed's."""
    heading = layout.roles["pressure"][0]
    below = -gsw.z_from_p(_numbers(layout, flags, heading), np.nan_to_num(latitude, nan=45)) + 0.0
    if np.isnan(depth).all():
        layout.notes.append(f"Depth is from {heading}, in dbar above the air's, by TEOS-10.")
        return below
    both = np.isfinite(depth + below)
    far = (depth > 1.1 * below + 2)[both]
    if "depth" not in layout.options.columns and far.sum() > len(far) / 4:
        named = layout.roles["depth"][0]
        raise layout.error(
            f"{named} is well below {heading}, and may be the depth of the water; say which it is, "
            f"with --column water_depth={named!r} or --column depth={named!r}"
        )
    return depth
