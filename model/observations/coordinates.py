"""When and where each row of a table was observed."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..parsing.columns import Cells
from ..parsing.times import read_times
from .depths import read_depths
from .flags import Flags
from .headings import date_order_in, zone_in
from .layout import Layout
from .units import normalised

Places = dict[str, NDArray[Any]]
_DEGREES = re.compile(
    r"([-+]?[\d.,]+)\s*°?\s*(?:(?<=[\s°])([0-5]?\d(?:[.,]\d*)?)\s*'?)?\s*([NSEW]?)"
)


def read_coordinates(layout: Layout, flags: Flags, *, needs_depth: bool) -> Places:
    """For each row: station, time, dated, timed, depth, level, water_depth, latitude, longitude."""
    stations = layout.role("station")
    places = {"station": stations.values} | _times(layout, stations)
    north, east = _degrees(layout, "latitude", "NS", 90), _degrees(layout, "longitude", "EW", 360)
    places |= {"latitude": north, "longitude": east}
    places |= read_depths(layout, flags, stations, north, needs_depth)
    if layout.convention.station_once:
        starts = stations.filled | np.isfinite(north)
        first = np.maximum.accumulate(np.where(starts, np.arange(len(starts)), 0))
        timeless = np.where(places["dated"], np.arange(len(starts)), first)
        for name in ("station", "latitude", "longitude", "water_depth", "time", "timed", "dated"):
            places[name] = places[name][timeless if name in ("time", "timed", "dated") else first]
    _default_position(layout, places)
    return places


def _joined(layout: Layout, form: str, *roles: str) -> Cells:
    """Columns such as year, month and day as one; empty where the first is."""
    parts = [layout.role(role).map(lambda text: text.removesuffix(".0")) for role in roles]
    key = np.ravel_multi_index([p.codes for p in parts], [len(p.texts) for p in parts])
    _, rows, codes = np.unique(key, return_index=True, return_inverse=True)
    texts = [
        own[0] if not own[0] or ":" in own[0] else form.format(*own)
        for own in zip(*(part[rows].values for part in parts), strict=True)
    ]
    return Cells.of(texts)[codes]


def _zone(layout: Layout, stations: Cells, headings: list[str]) -> tuple[str, str]:
    """The zone of times that carry none, and why."""
    convention, given = layout.convention, layout.options.time_zone
    known = convention.station_zones.items()
    of_stations = {
        next((zone for form, zone in known if re.fullmatch(form, station.lower())), None)
        for station in stations.texts[: 1000 * bool(known)]
        if station
    }
    usual = of_stations.pop() if len(of_stations) == 1 else None
    sources = [
        (next(filter(None, map(zone_in, headings)), None), "as the heading says"),
        (usual or convention.time_zone, f"by the convention of {convention.name}"),
    ]
    own = next((source for source in sources if source[0]), (None, ""))
    if given and not (layout.shared and own[0] not in (None, "LOCAL")):
        return given, "as given"
    return own[0] or "UTC", own[1] or "because the file names no zone (--time-zone sets one)"


def _times(layout: Layout, stations: Cells) -> Places:
    roles, options, convention = layout.roles, layout.options, layout.convention
    dates, clocks = layout.role("date"), layout.role("time")
    if "date" not in roles and {"year", "month", "day"} <= roles.keys():
        dates = _joined(layout, "{:0>2}-{:0>2}-{:0>2}", "year", "month", "day")
    elif not ({"date", "time"} & roles.keys() or dates.texts.any() or clocks.texts.any()):
        raise layout.error(
            "no column is the time; name it with --column time=HEADING. "
            f"The headings are {layout.headings}"
        )
    if "time" not in roles and "hour" in roles:
        clocks = _joined(layout, "{:0>2}:{:0>2}", "hour", "minute")
    named = [h for role in ("time", "date") for h in roles.get(role, [])]
    headings = [text for h in named for text in (h, layout.unit_row.get(h, ""))]
    zone, why = _zone(layout, stations, headings)
    own_order = convention.date_order or next(filter(None, map(date_order_in, headings)), None)
    order = (layout.shared and own_order) or options.date_order or own_order
    times = read_times(
        dates, layout.place, zone.replace("LOCAL", "UTC"), order, clocks, layout.role("zone")
    )
    if not times.dated.any():
        raise layout.error("no row has a date; name its column with --column date=HEADING")
    if not times.used_zone:
        layout.notes.append("Each time carries its own time zone.")
    elif zone == "LOCAL":
        raise layout.error("the times are local; give --time-zone, as UTC-6 or America/Chicago")
    else:
        layout.notes.append(f"Times are taken as {zone}, {why}.")
    layout.notes += times.notes
    since, unit = np.arange(len(times.utc)) * convention.interval, "s"
    if "elapsed" in roles:
        since = layout.numbers(layout.role("elapsed"), "the time elapsed")
        unit = layout.about[roles["elapsed"][0]].unit
        if (
            unit not in ("s", "min", "h", "D")
            or (np.abs(since) > (9e9 if unit == "s" else 9e4)).any()
        ):
            raise layout.error(f"{roles['elapsed'][0]} is not a time elapsed in s, min or h")
    utc = times.utc + pd.to_timedelta(since, unit).to_numpy("m8[us]") if since.any() else times.utc
    return {"time": utc, "dated": times.dated & np.isfinite(since), "timed": times.timed}


def _degrees(layout: Layout, role: str, sides: str, most: float) -> NDArray[np.float64]:
    """Decimal degrees, or degrees and minutes, with a sign or a hemisphere."""
    word = {"S": "south", "W": "west"}[sides[1]]
    unit = "".join(normalised(layout.about[h].unit) for h in layout.roles.get(role, [])[:1])
    reversed_ = re.fullmatch(f"(deg(rees?)?)?({word}|{word[0]})", unit)

    def parse(text: str) -> float | None:
        found = _DEGREES.fullmatch(text.upper())
        degrees, minutes, side = found.groups() if found else (text, None, "")
        value = layout.number(degrees)
        if value is None or abs(value) > most or side not in sides:
            return None
        value = abs(value) + float((minutes or "0").replace(",", ".")) / 60
        return -value if reversed_ or side == sides[1] or degrees[0] in "-\N{MINUS SIGN}" else value

    return layout.numbers(layout.role(role), f"a {role} in decimal degrees", parse)


def _default_position(layout: Layout, places: Places) -> None:
    if len(found := {"latitude", "longitude"} - layout.roles.keys()) == 1:
        lacking = found.pop()
        raise layout.error(f"no column is the {lacking}; name it with --column {lacking}=HEADING")
    gaps = np.isnan(places["latitude"] + places["longitude"])
    north, east = layout.options.position or (np.nan, np.nan)
    places["latitude"][gaps], places["longitude"][gaps] = north, east
    if layout.options.position and gaps.any():
        layout.notes.append(
            f"Rows without a position are put at latitude {north:g}, longitude {east:g}, as given."
        )
    elif gaps.all():
        layout.notes.append("The file gives no position (--position sets one).")
