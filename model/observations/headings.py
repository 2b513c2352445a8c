"""What a column's heading says: its role or quantity, and perhaps a unit, level or time zone."""

import re
from typing import NamedTuple

from ..case.dates import ZONE
from .quantities import NAMES, QUANTITIES
from .units import is_decibars, is_saturation, is_unit, metres_in, normalised

LEVELS = ("surface", "bottom")
# Patterns of `normalised` headings. Where a file has several for a role, those before a space win.
_ROLES = {
    "time": "timeiso8601 (iso|sample)?datetime|(date)?timestamp|dateandtime|yyyymmddt?hhmm.* "
    "(sample)?time|hhmm",
    "date": "(iso|sample)?date|mondayyr",
    **{part: part for part in ("year", "month", "day", "hour", "minute")},
    "elapsed": "",  # since the time
    "zone": "timezone|tz|tzcd",
    "depth": "(sample|sampling|sensor)depth depth z|dep",
    "top_depth": "",  # of a sample taken over a range of depths
    "base_depth": "",
    "pressure": "ctdprs|(seawater)?pres(s|sure)?",
    "height": "heightabove(the)?(seafloor|seabed|bed|bottom)|mab",
    "water_depth": "(water|total|bot|bottom|station|bathy|seafloor)depth|seafloordepthbelow.*",
    "layer": "layer|level|relativedepth|depthcategory",
    "station": "(station|site)(id|code|name|no)?|monitoringstation",
    "latitude": "latitude|lat",
    "longitude": "longitude|lon|long|lng",
    "variable": "variable|parameter|analyte|characteristicname|quantity",
    "value": "value|result|resultvalue|concentration|measurevalue",
    "unit": "units?",
    "speciation": "(method)?speci(fic)?ation(name)?|(reported|expressed)as",
    "fraction": "(result)?(sample)?fraction(text)?",
    "limit": "mdl|(method)?detectionlimit|reportinglimit",
    "flag": "",
}
ROLES = tuple(_ROLES)
_LENGTHS = ("depth", "height", "water_depth")
_PATTERNS = [
    (re.compile(pattern), meaning, rank)
    for meaning, tiers in (_ROLES | NAMES).items()
    for rank, pattern in enumerate(tiers.split())
] + [(re.compile(normalised(name)), name, 0) for name in QUANTITIES]
_SQUARE = re.compile(r"(.+?)\s*\[([^][]*)\]\s*(\(.*\))?")  # [NO3]- [µmol/l] (a comment)
_ROUND = re.compile(r"(.+?)\s*\(((?:[^()]|\([^()]*\))*)\)")
_ZONE_WORD = re.compile(rf"(?<![A-Z])({ZONE}|LOCAL|LST)(?![A-Z])|(?<=DATE|TIME)(UTC|GMT)")
_DEGREES = "(dd|deg|degrees?|degreesnorth|degreeseast|degn|dege|decimaldegrees|n|e)?"
_WEIGHED_AS = re.compile(r"[\s_,(]+(as[\s_](?:N|NO3|NH[34]|P|PO4|Si|SiO2|C))(?![a-z\d])", re.I)
# As in SeaDataNet's Water body dissolved oxygen concentration, or ... organic carbon {DOC}.
_WORDY = re.compile(r"^water body |(?<=\w) (concentration|\{\w+\})$", re.I)
_NOT_THE_VALUE = re.compile(r"solub|error|std|\bsd\b|deviation|uncert|\bRFU\b", re.I)


class Heading(NamedTuple):
    meaning: str = ""  # a role, a quantity, or nothing
    unit: str = ""
    level: str = ""
    rank: float = 0  # the lowest is preferred
    species: str = ""  # what was weighed


def _meaning(name: str) -> tuple[str, int]:
    word = normalised(_WORDY.sub("", name))
    return next(((m, rank) for form, m, rank in _PATTERNS if form.fullmatch(word)), ("", 0))


def quantity_named(name: str) -> str:
    meaning, _ = _meaning(name)
    return meaning if meaning in QUANTITIES else ""


def zone_in(heading: str) -> str:
    """The zone that a time's heading names, or LOCAL."""
    found = _ZONE_WORD.search(heading.upper())
    return (found[1] or found[2]).replace("LST", "LOCAL") if found else ""


def date_order_in(heading: str) -> str | None:
    """The order that a heading such as Date (MM/DD/YYYY) gives."""
    found = re.search(r"(?<![a-z])(?:(m+|mon)\W(?:d+|day)|d+\Wm+)\Wy", heading.lower())
    return found and ("month-first" if found[1] else "day-first")


def name_and_unit(heading: str) -> tuple[str, str]:
    """The heading without what is in brackets at its end, and that."""
    heading = re.sub(r":(METAVAR|PRIMARYVAR|INDEXED_TEXT|FLOAT|DOUBLE).*", "", heading[:200])
    found = _SQUARE.fullmatch(heading) or _ROUND.fullmatch(heading)
    return (found[1], found[2]) if found else (heading, "")


def parse_heading(heading: str) -> Heading:
    """DO (mg/L), DO_mgl, Bottom O2 [uM], Nitrate as NO3, Depth_m and Time (UTC) are understood."""
    whole, bracketed = name_and_unit(heading)
    if _NOT_THE_VALUE.search(heading[:200].replace("Soluble", "")):
        return Heading()
    species = found[1] if (found := _WEIGHED_AS.search(heading[:200])) else ""
    whole = _WEIGHED_AS.sub("", whole)
    splits = [(whole, bracketed)]
    if bracketed:
        splits += [(name_and_unit(whole)[0], bracketed)]  # Nitrate (NO3-N) [umol/l]
    else:
        cuts = [gap.start() for gap in re.finditer(r"[\s_,.]+|(?<=\w)%|-(?=[A-Za-z]{3})", whole)]
        splits += [(whole[:cut], whole[cut:].strip(" _,.")) for cut in cuts]
    if zone := zone_in(heading[:200]):
        splits += [(_ZONE_WORD.sub("", whole.upper()), "")]
    unit_found = bracketed
    for name, unit in splits:
        level = next((level for level in LEVELS if level in name.lower()), "")
        meaning, rank = _meaning(name)
        if level and not meaning:
            meaning, rank = _meaning(normalised(name).replace(level, ""))
            meaning *= meaning in QUANTITIES
        else:
            level = ""
        if meaning and (bracketed or not unit or _suits(meaning, unit)):
            if ion := re.match(r"\[(NO3|NH4|PO4)\]|(SiO2)", name):
                species = species or f"as {ion[1] or ion[2]}"
            in_utc = meaning in ("time", "date") and zone in ("UTC", "GMT")
            return Heading(meaning, unit, level, rank - in_utc / 2, species)
        known = is_unit(unit) or is_saturation(unit) or metres_in(unit)
        unit_found = unit_found or (unit if known else "")
    return Heading(unit=unit_found, species=species)


def _suits(meaning: str, unit: str) -> bool:
    if meaning in ("latitude", "longitude"):
        return re.fullmatch(_DEGREES, normalised(unit)) is not None
    if meaning in (*_LENGTHS, "pressure"):
        return bool(metres_in(unit)) if meaning in _LENGTHS else is_decibars(unit)
    if meaning == "O2" and is_saturation(unit):
        return True
    return meaning in (*QUANTITIES, "value") and not unit.isdigit() and is_unit(unit, meaning)
