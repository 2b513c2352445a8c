"""What publishers write around a table. Each function is a `Convention.prepare`."""

import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from ..errors import InputError
from .conventions import WOCE
from .headings import LEVELS, Heading

Prepared = tuple[str, dict[str, Any]]

# Sea-Bird's columns, by their descriptions. The first for each meaning is the primary sensor's.
_SEA_BIRD = {
    r"Depth \[.*": "depth",
    r"Pressure.*\[db\]": "pressure",
    r"Temperature \[.*": "temperature",
    r"Salinity(, Practical)? \[.*": "salinity",
    r"Oxygen, .*\[% sat.*": "O2_saturation",
    r"Oxygen, [^[]*\[(m[gl]/l|umol/(l|kg))\].*": "O2",
    r"Fluorescence, (?!.*CDOM).*\[(mg/m\^3|ug/l)\].*": "chl",
    r"Latitude .*": "latitude",
    r"Longitude .*": "longitude",
}
# Its columns of time: their unit, and the time from which they count, if not the start.
_SEA_BIRD_CLOCKS = {
    "timeS": ("s", ""),
    "timeM": ("min", ""),
    "timeH": ("h", ""),
    **dict.fromkeys(("timeJ", "timeJV2", "timeSCP"), ("D", "{last_year}-12-31 00:00")),
    **dict.fromkeys(("timeK", "timeQ"), ("s", "2000-01-01 00:00")),
    **dict.fromkeys(("timeY", "timeN"), ("s", "1970-01-01 00:00")),
}
_GEOCODES = {"LATITUDE": "latitude", "LONGITUDE": "longitude", "DATE/TIME": "time"}


def _found(pattern: str, text: str) -> str:
    found = re.search(pattern, text, re.MULTILINE | re.IGNORECASE)
    return found[1].strip() if found else ""


def _cut(text: str, pattern: str, what: str) -> tuple[str, str]:
    """What is above the first match, and the text with those lines emptied."""
    if not (found := re.search(pattern, text, re.MULTILINE | re.IGNORECASE)):
        raise InputError(f"expected {what}")
    above = text[: found.end()]
    return above, "\n" * above.count("\n") + text[found.end() :]


def sea_bird(text: str) -> Prepared:
    above, table = _cut(text, r"^\*END\*.*", "*END* after the header")
    columns = re.findall(r"^# name \d+ = (\S+?): *(.*?)\s*$", above, re.MULTILINE)
    if not columns:
        raise InputError("expected a converted .cnv file, with `# name` lines")
    start = _found(r"^# start_time = ([^[\n]*)", above) or _found(r"UTC \(Time\) = (.*)", above)
    constants = {role: _found(rf"^\*+ *(?:NMEA )?{role} *[=:] *(\d+ +[\d.]+ *[NSEW])", above)
                 for role in ("latitude", "longitude")} | {"time": start}  # fmt: skip
    headings: dict[str, Heading] = {}
    for n, (name, said) in enumerate(columns):
        meaning = next((m for form, m in _SEA_BIRD.items() if re.match(f"(?i){form}$", said)), "")
        unit = _found(r"\[(?:[^]]*, )?([^]]*)\]", said)
        taken = {heading.meaning for heading in headings.values()}
        if name in _SEA_BIRD_CLOCKS and "elapsed" not in taken and start:
            meaning, (unit, origin) = "elapsed", _SEA_BIRD_CLOCKS[name]
            year = int(_found(r"(\d{4})", start) or 0)
            constants["time"] = origin.format(last_year=year - 1) or start
        unique = f"{name}_{n}" if name in headings else name
        headings[unique] = Heading(meaning * (meaning not in taken), unit)
    from_gps = any(headings.get(n, Heading()).meaning for n in ("timeN", "timeQ"))
    lines = above.count("\n")
    # Fields are 11 characters wide, and a negative number can fill its own.
    table = table[:lines] + " ".join(headings) + re.sub(r"-(?<=\d-)", " -", table[lines:])
    return table, {
        "headings": headings,
        "constants": constants,
        "interval": float(_found(r"^# interval = seconds: *(\d+\.?\d*)", above) or 0),
        "missing": re.escape(_found(r"^# bad_flag = (.*)", above)),
        "time_zone": "UTC" if from_gps else _clock_zone(above, start),
    }


def _clock_zone(header: str, start: str) -> str | None:
    """The zone of the computer's clock, if the header has the same moment in UTC too."""
    if source := _found(r"^# start_time.*(NMEA|UTC|Instrument)", header):
        return None if source == "Instrument" else "UTC"
    utc = _found(r"^\* (?:NMEA UTC \(Time\)|System UTC) = (.*)", header)
    own, true = (
        pd.to_datetime(t, format="%b %d %Y %H:%M:%S", errors="coerce") for t in (start, utc)
    )
    hours = (own - true) / pd.Timedelta(hours=1)
    if not (abs(hours) < 14.2 and abs(hours - round(hours)) < 0.2):
        return None
    return f"UTC{round(hours):+d}".removesuffix("+0")


def pangaea(text: str) -> Prepared:
    above, table = _cut(text, r"^\"?\*/.*", "*/ after the description")
    events = {}
    for line in _found(r"^Event\(s\):(.*(?:\n[\t;,].*)*)", above).split("\n"):
        label, *parts = line.strip('\t;,"').split(" * ")
        said = dict(p.replace(" START", "").split(": ", 1) for p in parts[::-1] if ": " in p)
        events[label.split(" (")[0]] = {
            role: said[key] for key, role in _GEOCODES.items() if key in said
        } | {"water_depth": _found(r"^-([\d.]+) m", said.get("ELEVATION", ""))}
    fields: dict[str, Any] = {"by_station": events}
    if len(events) == 1:
        fields = {"constants": events.popitem()[1]}
    if _found(r"(flag.*\bWOCE|\bWOCE.*flag)", above):
        fields["schemes"] = {"(quality)?flag.*|qf.*": WOCE}
    return table, fields


def cchdo(text: str) -> Prepared:
    """A bottle file, or a CTD file, whose station is in lines of NAME = VALUE."""
    above, table = _cut(text, r"\A.*\n(?:(?:#.*|\w+ *=.*|)\n)*", "a table")
    roles = {"DATE": "date", "TIME": "time", "LATITUDE": "latitude", "LONGITUDE": "longitude"}
    roles |= {"DEPTH": "water_depth", "STNNBR": "station"}
    constants = {role: _found(rf"^{name} *=(.*)", above) for name, role in roles.items()}
    return table.partition("\nEND_DATA")[0], {"constants": constants}


def odv(text: str) -> Prepared:
    return re.sub(r"\n\"?//", "\n# ", f"\n{text}")[1:], {}


def ndbc(text: str) -> Prepared:
    """The names and the units are comments. Where MM marks the gaps, 99.0 is a saturation."""
    fields = {"missing": r"MM|99\.00|999+(\.0*)?"} if re.search(r"\d +MM\b", text) else {}
    return re.sub(r"\A(\s*)#(YY.*\n)#?", r"\1\2", text), fields


def rdb(text: str) -> Prepared:
    """Each site has comments, which say which series are at the bed, names and a line of formats.

    The sites' series are numbered afresh, so that those of one parameter and level are one column.
    """
    parts = re.split(r"^(agency_cd\t.*)\n(?:[\dsdn\t ]+$)?", text, flags=re.MULTILINE)
    columns: dict[tuple[str, str, int], str] = {}  # by parameter, level and repeat
    sites, levels = [], {}
    for above, names in zip(parts[:-1:2], parts[1::2], strict=True):
        said = dict(_series_levels(above))
        own: list[tuple[str, str, int]] = []
        for name in names.split():
            kind = re.sub(r"^\d+(?=_\d{5})", "", name), said.get(name.removesuffix("_cd"), "")
            own.append(key := (*kind, sum(other[:2] == kind for other in own)))
            if len(parts) > 3 and name != key[0]:
                name = f"{3 * key[2] + ('', *LEVELS).index(key[1])}{key[0]}"
            levels[columns.setdefault(key, name)] = key[1]
        sites.append(own)
    table = parts[0] + "\t".join(columns.values())
    for own, rows in zip(sites, parts[2::2], strict=True):
        table += "\n" + (rows if own == [*columns] else _rearranged(rows, own, [*columns]))
    remarks = {f"p{name[1:]}": [name] for name in levels if re.fullmatch(r"r\d{5}", name)}
    return table, {"levels": levels, "flags": remarks}


def _series_levels(comments: str) -> Iterator[tuple[str, str]]:
    for *codes, said in re.findall(r"^# +(\d+) +(\d{5}) +(\d{5})?(.*)", comments, re.MULTILINE):
        for level, words in zip(LEVELS, ("top|surface|upper", "bottom|lower"), strict=True):
            if re.search(rf"\b({words})\b", said, re.IGNORECASE):
                yield "_".join(filter(None, codes)), level


def _rearranged(rows: str, own: list[Any], wanted: list[Any]) -> str:
    """Tab-separated rows in other columns."""
    places = [own.index(key) if key in own else -1 for key in wanted]
    lines = rows.split("\n")
    for n, line in enumerate(lines):
        if line.strip() and not line.startswith("#"):
            if len(cells := line.split("\t")) != len(own):
                raise InputError(f"expected {len(own)} values in the row {line[:60]!r}")
            lines[n] = "\t".join(cells[at] if at >= 0 else "" for at in places)
    return "\n".join(lines)


def exo(text: str) -> Prepared:
    """Each deployment has its statistics and serial numbers, and then the names."""
    names = r"\"?(?:Date|Time) \(.*"
    above, table = _cut(text, rf"^(?={names})", "a line of names that begins with Date or Time")
    start = table.find("\n", above.count("\n"))
    if {*re.findall(rf"\n({names})", table[start:])} - {table[:start].strip("\n")}:
        raise InputError("has several deployments with different columns; export each by itself")
    # The heading says MM/DD/YYYY even where the computer writes the day first.
    day_first = _found(r"FILE CREATED:\W+(1[3-9]|[23]\d)[/.]\d\d?[/.]\d{4}", above)
    between = (
        r"\n(?:sep=|\"?(?:Date|Time) \(|\"?Kor|[,;\t\"]*(?:FILE CREATED|MEAN|STANDARD|SENSOR))"
    )
    table = table[:start] + re.sub(f"{between}.*", "\n", table[start:], flags=re.IGNORECASE)
    return table, {"date_order": "day-first" if day_first else None}
