"""What the heading of a column of weather says: its quantity, its unit and a wind's height."""

import re
from typing import NamedTuple

from ...observations.headings import name_and_unit
from ...observations.units import normalised

_WIND = "(wind|wnd)(speed|spd|vel|velocity)?"
_PATTERNS = {
    "wind": f"{_WIND}|wspd|ws|sfcwind|awnd",
    "east_wind": f"u|u{_WIND}|{_WIND}(u|x|east)|east(ward)?{_WIND}",
    "north_wind": f"v|v{_WIND}|{_WIND}(v|y|north)|north(ward)?{_WIND}",
    "sunlight": "sunlight|solar|insolation|ghi|srad|swrad|swdown|swin|rsds|ssrd|slr|allskysfcswdwn|"
    "(global|solar|shortwave|sw)*(horizontal)?(rad|radiation|irradiance)|shortwave",
    "par": "par|totpar|ppfd|photosynthetic(ally)?active(rad|radiation)",
    "sunshine": "(bright)?sun(shine)?(hours|duration)|sunshine|tsun",
    "cloud": "(cloud|sky)(s|cover|iness|fraction|amount)|cloud|tcc|totcld|ac[sm][ch]",
}
_FILLER = re.compile(r"average|avg|mean|daily|hourly|total|sum$|incoming|downwelling|^surface|at$")
_HEIGHT = re.compile(r"(?:(?<=[a-z_ @(])(\d+(?:\.\d+)?) ?m(?![a-z/\d])\)?|(?<=^[uv])(10)(?!\d))")
# What publishers leave unsaid. GHCN's wind is settled by its values.
_UNITS = {"totpar": "mmol/m2", "tsun": "min", "ssrd": "J/m2", "tcc": "fraction"}
_UNITS |= dict.fromkeys(("acsc", "acsh", "acmc", "acmh"), "%")
_UNITS |= {"sunhours": "h", "sunshinehours": "h", "cloudfraction": "fraction"}
_SPELLINGS = {  # by `normalised` units, as they are written after an underscore
    "m/s": "ms|ms1|mps",
    "km/h": "kmh|kmh1|kph|kmhr",
    "knot": "kn|kts?|knots?",
    "mph": "mph",
    "W/m2": "wm2",
    "kW/m2": "kwm2",
    "MJ/m2": "mjm2",
    "MJ/m2/d": "mjm2d(ay)?1?",
    "J/cm2": "jcm2",
    "kW.h/m2": "kwhm2|kwhrm2",
    "kW.h/m2/d": "kwhr?m2d(ay)?",
    "W.h/m2": "whm2",
    "umol/m2/s": "u(mol|e)m2s1?",
    "mol/m2/d": "(mol|e)m2d(ay)?1?",
    "%": "pct|percent",
    "oktas": "o[ck]tas?|eighths",
    "tenths": "tenths",
    "fraction": "fraction|01",
    "h": "h|hrs?|hours?",
    "min": "mins?|minutes",
    "s": "s|seconds",
}


class Heading(NamedTuple):
    text: str
    quantity: str  # empty if it is none of the weather's
    unit: str = ""
    height: float | None = None  # m


def spelled(unit: str) -> str:
    """A known unit in its usual spelling; otherwise nothing. A milliwatt is no megawatt."""
    word = normalised(unit)
    found = next((u for u, form in _SPELLINGS.items() if re.fullmatch(form, word)), "")
    return "" if found.startswith("M") and unit.startswith("mJ") else found


def parse_heading(text: str) -> Heading:
    """Wind speed (knots), wind_2m_ms, Solar radiation [MJ/m2] and PAR are understood."""
    found = _HEIGHT.search(text[:200].lower())
    height = float(found[1] or found[2]) if found else None
    name = text[: found.start()] + text[found.end() :] if found else text
    name, unit = name_and_unit(re.sub(r"\(\s*(?=\(|$)", "", name).strip())
    splits = [(name, unit)]
    if not unit:
        cuts = (gap.start() for gap in re.finditer(r"[\s_,.]+", name))
        splits += [(name[:cut], own) for cut in cuts if (own := spelled(name[cut:]))]
    for words, own in splits:
        word = _FILLER.sub("", normalised(words))
        for quantity, form in _PATTERNS.items():
            if re.fullmatch(form, word):
                return Heading(text, quantity, own or _UNITS.get(word, ""), height)
    return Heading(text, "", splits[-1][1], height)
