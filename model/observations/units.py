"""Units as people write them, and their factors to the units of the common quantities."""

import re
from typing import NamedTuple

from ..case.units import MOLAR_MASS, OXYGEN_PER_ML, plain_signs
from ..errors import InputError
from .quantities import QUANTITIES

_PREFIXES = {"k": 1e6, "": 1e3, "m": 1.0, "u": 1e-3, "n": 1e-6}  # to milli
_WORDS = {"milli": "m", "micro": "u", "nano": "n", "litre": "l", "liter": "l", "dm3": "l"}
_WORDS |= {"kilogram": "kg", "gram": "g", "mole": "mol", "gat": "mol", "day": "d", "hour": "h"}
_WORDS |= {"ppm": "mgl", "ppb": "ugl", "cubicmeter": "m3", "meter3": "m3"}
_MOLAR_MASS = {e: {name.lower(): g for name, g in forms.items()} for e, forms in MOLAR_MASS.items()}
_MOLAR_MASS["Chla"] = {"chla": 1.0, "chl": 1.0}  # its common unit is a mass
_SPECIES = "|".join(name for masses in _MOLAR_MASS.values() for name in masses)
_UNIT = re.compile(
    rf"(?P<prefix>[kmun]?)(?P<amount>mol|g|(?<=m)l)s?(?P<of>{_SPECIES})?(?P<per>l|m3|kg)1?"
    rf"(?:(?P<rate>d|hr?)1?)?(?:(?:as)?(?P<as>{_SPECIES}))?"
)
_METRES = {"m": 1.0, "meter": 1.0, "metre": 1.0, "cm": 0.01, "ft": 0.3048, "feet": 0.3048}
_METRES |= {"in": 0.0254, "inche": 0.0254}
# Units that are not concentrations: patterns of their `normalised` forms, with factor and offset.
_SCALES: dict[str, dict[str, tuple[float, float]]] = {
    "temperature": {
        "(deg(rees?)?)?(c|celsius|centigrade)|i(p?ts)(90|68)(degc)?": (1, 0),
        "(deg(rees?)?)?(f|fahrenheit)": (5 / 9, -160 / 9),
        "(deg(rees?)?)?(k|kelvin)": (1, -273.15),
    },
    "salinity": {
        "psu|ppth?|permille?|pss(78)?|1e3|0001|1|000|gkg1?|dmnless|unitless|dimensionless|": (1, 0)
    },
    "O2_saturation": {"(pct|percent)(air)?(sat|saturatn|saturation)?|sat": (1, 0), "1": (100, 0)},
    "secchi": {f"{name}s?": (metres, 0) for name, metres in _METRES.items()},
    "Kd": {"1m|m1|perm(eter|etre)?": (1, 0)},
}
USUAL_UNITS = {"temperature": "degC", "salinity": "psu", "O2_saturation": "%", "Kd": "1/m"}
"""Taken where a file gives none."""


class Conversion(NamedTuple):
    factor: float
    offset: float = 0.0
    per_kg: bool = False  # still to be multiplied by the water's density, in kg/m3
    assumed: str = ""


def normalised(text: str) -> str:
    """Lower-case letters and digits only, with µ as u, m³ as m3 and % as pct."""
    return re.sub(r"[\W_]", "", plain_signs(text.lower()).lower().replace("%", "pct"))


def _parse(unit: str) -> re.Match[str] | None:
    if re.search(r"/.*-\s*\d|\*\s*10", unit):  # mg/L-1 or mg/L*10
        return None
    text = normalised(re.sub(r"(?<=\w{4}) \([^)]?M\)$", "", unit)).replace("per", "")  # ... (uM)
    for word, short in _WORDS.items():
        text = re.sub(f"{word}s?(?!i)", short, text)
    return _UNIT.fullmatch(re.sub(rf"^([mun])m({_SPECIES})?(?=$|as|d$|h$)", r"\1mol\2l", text))


def _scale(variable: str, unit: str) -> tuple[float, float] | None:
    scales = _SCALES.get(variable, {}).items()
    return next((scale for form, scale in scales if re.fullmatch(form, normalised(unit))), None)


def is_unit(unit: str, variable: str = "") -> bool:
    """Whether it is a unit of concentration, or of that variable if it is of another kind."""
    return (_scale(variable, unit) if variable in _SCALES else _parse(unit)) is not None


def is_saturation(unit: str) -> bool:
    return unit != "1" and is_unit(unit, "O2_saturation")


def is_decibars(unit: str) -> bool:
    return normalised(unit) in ("db", "dbar", "dbars", "decibar", "decibars")


def metres_in(unit: str) -> float | None:
    return _METRES.get(normalised(unit).removesuffix("s"))


def conversion(variable: str, unit: str, species: str = "") -> Conversion:
    """From `unit` to the common unit. `species` is what was weighed, such as `as NO3`."""
    common = QUANTITIES[variable].unit
    element, is_rate = re.split("[-/]", f"{common}/")[1], common.endswith("/d")
    usual = "ug/L or mg/m3" if element == "Chla" else f"mg/L, ug/L, uM or {common}"
    usual = common if variable in (*_SCALES, "TSS") else usual
    problem = InputError(
        f"{f'{unit} {species}'.strip()!r} is not a known unit of {variable}; expected one such as "
        f"{f'{common} or mg/m3/h' if is_rate else usual}, given with --unit {variable}=UNIT"
    )
    if scale := _scale(variable, unit):
        return Conversion(*scale)
    found = None if variable in _SCALES else _parse(unit)
    if not found or bool(found["rate"]) != is_rate:
        raise problem
    masses = _MOLAR_MASS.get(element, {normalised(element): 1000.0})  # solids stay a mass, in g
    stated = {found["of"], found["as"], normalised(species).removeprefix("as")} - {None, ""}
    if len(stated) > 1 or stated - masses.keys():
        raise problem
    factor, assumed = _PREFIXES[found["prefix"]], ""
    if found["amount"] == "g":
        if not stated and element in ("N", "P", "Si"):
            assumed = f"as {element}"
        factor /= masses[stated.pop() if stated else normalised(element)]
    elif variable in ("chl", "TSS") or (found["amount"] == "l" and element != "O2"):
        raise problem
    elif found["amount"] == "l":
        factor = OXYGEN_PER_ML / 1000
    elif element == "O2" and "gat" in normalised(unit):  # gram-atoms
        factor /= 2
    factor *= (1000 if found["per"] == "l" else 1) * (24 if found["rate"] in ("h", "hr") else 1)
    return Conversion(factor, 0.0, found["per"] == "kg", assumed)
