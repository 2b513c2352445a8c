"""The columns, units and flags of known monitoring programmes' files."""

from dataclasses import dataclass, field

from ...model.interface import Table
from .headings import F_PREFIX
from .units import normalised


@dataclass(frozen=True)
class Convention:
    """Defaults, which a user's options override."""

    name: str = ""
    columns: dict[str, str] = field(default_factory=dict)  # role or quantity: heading
    complete: bool = False  # no other heading is to be recognised
    units: dict[str, str] = field(default_factory=dict)  # by heading
    flags: dict[str, str] = field(default_factory=dict)  # heading: that of its flags
    good_flags: dict[str, list[str]] = field(default_factory=dict)  # by the flags' heading
    detection_flag: str | None = None
    time_zone: str | None = None  # LOCAL if the user must say
    date_order: str | None = None
    depth: str | None = None
    notes: tuple[str, ...] = ()


# Hours from UTC of each reserve's standard time, by the first letters of its station codes.
# They agree with time_vec in the R package SWMPr, which has them from the programme's metadata.
_RESERVES = {
    -4: "job",
    -5: "ace apa cbm cbv del grb gtm hud jac nar niw noc owc rkb sap wel wqb",
    -6: "gnd lks mar wkb",
    -8: "elk pdb sfb sos tjr",
    -9: "kac",
    -10: "hee",
}
_SWMP = {  # a sonde's ChlFluor is fluorescence, and is not read as chlorophyll
    "O2": ("DO_mgl", "mg/L"),
    "DIP": ("PO4F", "mg/L"),
    "ammonium": ("NH4F", "mg/L"),
    "nitrate": ("NO23F", "mg/L"),
    "chl": ("CHLA_N", "ug/L"),
    "depth": ("Depth", "m"),
    "time": ("DateTimeStamp", ""),
}
_HYPOXIA_WATCH = {
    "O2": ("Bottom_OxMgL", "mg/L"),
    "depth": ("SampleDepthM", "m"),
    "date": ("DateUTC", ""),
    "time": ("TimeUTC", ""),
    "latitude": ("Latitude", ""),
    "longitude": ("Longitude", ""),
}


def recognise(table: Table) -> Convention:
    present = {normalised(heading): heading for heading in table.header}
    if {"dateutc", "bottomoxmgl"} <= present.keys():
        columns, units = _found(_HYPOXIA_WATCH, present)
        note = (
            "These oxygen readings are near the bed, at SampleDepthM; WaterDepthM is not used. "
            "Where a station is shallower than the model's column, the same depth is mid-water in "
            "the model: --column depth=none --depth bottom compares with the bottom layer instead."
        )
        return Convention(
            "NOAA Hypoxia Watch", columns, True, units, date_order="month-first", notes=(note,)
        )
    if {"stationcode", "datetimestamp", "frecord"} <= present.keys():
        return _swmp(table, present)
    return Convention()


def _found(
    known: dict[str, tuple[str, str]], present: dict[str, str]
) -> tuple[dict[str, str], dict[str, str]]:
    """Of the known columns that the file has: its heading for each, and each heading's unit."""
    columns = {n: present[normalised(h)] for n, (h, _) in known.items() if normalised(h) in present}
    return columns, {heading: known[name][1] for name, heading in columns.items()}


def _swmp(table: Table, present: dict[str, str]) -> Convention:
    columns, units = _found(_SWMP, present)
    code = table.header.index(present["stationcode"])
    stations = sorted({row[code].lower() for _, row in table.rows} - {""})
    offsets = {
        next((hours for hours, codes in _RESERVES.items() if station[:3] in codes.split()), None)
        for station in stations
    }
    offset = offsets.pop() if len(offsets) == 1 else None
    notes = [f"Stations: {', '.join(stations)}. The programme keeps local standard time."]
    if "rep" in present:
        notes.append("Replicates (REP) are read as separate values.")
    if "nitrate" in columns:
        notes.append("NO23F, nitrite plus nitrate, is compared with the models' nitrate.")
    return Convention(
        "NERRS SWMP",
        columns,
        True,
        units,
        good_flags={heading: ["0"] for heading in table.header if F_PREFIX.match(heading)},
        detection_flag="-4",
        time_zone="LOCAL" if offset is None else f"UTC{offset}",
        date_order="month-first",
        depth=None if "O2" in columns else "surface",
        notes=tuple(notes),
    )
