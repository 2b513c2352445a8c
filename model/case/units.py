"""From the unit that a file states to the one that a case needs. UDUNITS does the arithmetic."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from cf_units import Unit, suppress_errors
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from .sun import QUANTA_PER_WATT

# CF gives practical salinity the unit 1.
_UNSTATED = ("", "unknown", "none", "na", "n/a", "unitless", "dimensionless", "1", "-", "?")
# Spellings that UDUNITS lacks, or takes for something else: to it mph is a milliphot.
_SPELLINGS = {
    r"^(deg(rees?)?[ _.]*|°)?(c|celsius|centigrade)$": "degC",
    r"^(deg(rees?)?[ _.]*|°)?(f|fahrenheit)$": "degF",
    r"^(deg(rees?)?[ _.]*|°)?(k|kelvins?)$": "K",
    r"^(p\.?s\.?[us]\.?(-?78)?|ppth?|‰|o/oo|parts per thousand)$": "1e-3",
    r"^cfs$": "ft3/s",
    r"^(cms|cumecs?)$": "m3/s",
    r"^sv$": "sverdrup",
    r"^mph$": "mile/h",
    r"^kts$": "knot",
    r"^m$": "m",
    r"^m/s$": "m/s",
    r"(?-i:^([mun])M$)": r"\1mol/L",
    r"(?-i:\b([mu]?)E\b)": r"\1mol",
    r"einsteins?": "mol",
    r"(?<=mol)e?s?[ _]+(quanta|photons?)": "",
    r"\b(quanta|photons?|cells?|organisms?)\b": "count",
}
# g per mol of each element, by what is weighed. Oxygen's 32 makes 2 mg/L the usual 62.5 mmol/m3.
MOLAR_MASS = {
    "C": {"C": 12.011},
    "N": {"N": 14.007, "NO3": 62.004, "NO2": 46.006, "NH4": 18.039, "NH3": 17.031},
    "P": {"P": 30.974, "PO4": 94.971},
    "Si": {"Si": 28.0855, "SiO2": 60.083},
    "O2": {"O2": 32.0},
    "Chla": {"Chla": 893.5},
}
# A case takes them to two decimals, as CGEM's rivers do.
_GRAMS = {e: {name: round(g, 2) for name, g in forms.items()} for e, forms in MOLAR_MASS.items()}
_SUBSTANCES = "|".join(name for forms in _GRAMS.values() for name in forms)
_SUBSTANCE = re.compile(rf"(?:^|[-_ ]|(?<=g)|(?<=mol))(?:as )?({_SUBSTANCES})(?![A-Za-z0-9])")
OXYGEN_PER_ML = 44.66  # umol
_OXYGEN_AS_GAS = re.compile(r"^ml(/l|[ .]l\^?-1)$", re.IGNORECASE)


@dataclass(frozen=True)
class Quantity:
    """What a file holds. `equivalents` are units of another kind, each as so many of `unit`."""

    name: str
    unit: str
    equivalents: Mapping[str, float] = field(default_factory=dict)


TEMPERATURE = Quantity("temperature", "degC")
SALINITY = Quantity("salinity", "psu")
SPEED = Quantity("speed", "m/s")
LENGTH = Quantity("length", "m")
FLOW = Quantity("a flow of volume", "m3/s")
DIFFUSIVITY = Quantity("diffusivity", "m2/s")
STRATIFICATION = Quantity("a squared buoyancy frequency", "s-2")
SUNLIGHT = Quantity("total sunlight", "W/m2", {"quanta/cm2/s": 1 / QUANTA_PER_WATT})
SUNLIGHT_QUANTA = Quantity("total sunlight", "quanta/cm2/s", {"W/m2": QUANTA_PER_WATT})
PAR = Quantity("PAR", "umol/m2/s")


class Conversion(NamedTuple):
    scale: float = 1.0
    offset: float = 0.0

    def __call__(self, values: ArrayLike) -> NDArray[np.float64]:
        return np.asarray(values, dtype=np.float64) * self.scale + self.offset


def convert(values: ArrayLike, stated: str, quantity: Quantity) -> NDArray[np.float64]:
    """`values`, which are in the unit `stated`, in the quantity's unit.

    >>> convert([293.15], "K", TEMPERATURE)
    >>> convert([62.0], "mg NO3/L", Quantity("nitrate", "mmol-N/m3"))
    """
    return conversion(stated, quantity)(values)


def conversion(stated: str, quantity: Quantity, source: str = "the value") -> Conversion:
    """Raises `InputError`, naming `source`, for a unit of another kind. No unit is no change.

    Mass and moles convert if the quantity's unit names its element, as mmol-N/m3 does. A mass is
    that of the element, unless `stated` names another substance, as mg NO3/L does.
    """
    (text, weighed), (wanted, element) = split_substance(stated), split_substance(quantity.unit)
    if is_unstated(stated) or stated.strip() == quantity.unit:
        return Conversion()
    if element == "O2":
        text = _OXYGEN_AS_GAS.sub(f"{OXYGEN_PER_ML} umol/L", text)
    given, own = _parsed(text), _parsed(wanted)
    forms = _GRAMS.get(element, {})
    if given is not None and own is not None and (weighed in ("", *forms) or not element):
        routes = [(own, 1.0), *((_parsed(u), x) for u, x in quantity.equivalents.items())]
        if forms:
            routes = _routes_of_substance(own, forms[element], forms[weighed or element])
        for unit, factor in routes:
            # UDUNITS would also turn a unit into its reciprocal.
            if given.is_convertible(unit) and given.convert(2.0, unit) > given.convert(1.0, unit):
                zero = given.convert(0.0, unit)
                scale = (given.convert(1e6, unit) - zero) / 1e6 * factor
                return Conversion(1.0 if abs(scale - 1) < 1e-13 else scale, round(zero, 11))
    raise InputError(
        f"{source} is in {stated.strip()[:40]!r}; expected {quantity.name} in {quantity.unit}, "
        "or a unit that converts to it"
    )


def plain_signs(text: str) -> str:
    """With µ as u, m³ as m3 and any minus as a hyphen."""
    text = unicodedata.normalize("NFKC", text)
    return text.replace("\N{GREEK SMALL LETTER MU}", "u").replace("\N{MINUS SIGN}", "-")


def is_unstated(unit: str) -> bool:
    return split_substance(unit)[0].lower() in _UNSTATED


def _routes_of_substance(own: Any, grams: float, grams_weighed: float) -> list[tuple[Any, float]]:
    """`own` as moles and as a mass, each with its factor to `own`."""
    if "mol" in own.definition:
        return [(own, 1.0), (own * Unit("g/mol"), 1 / grams_weighed)]
    return [(own / Unit("g/mol"), grams), (own, grams / grams_weighed)]


def split_substance(unit: str) -> tuple[str, str]:
    """The unit without its substance, and that substance: mmol-N/m3 is mmol/m3 of N."""
    text = plain_signs(unit[:200]).strip(" \t\0")
    if re.fullmatch(r"(?i:deg\w*\.?[ _]?)?C", text) or not (found := _SUBSTANCE.search(text)):
        return text, ""
    return text.replace(found[0], "", 1).strip(), found[1]


def _parsed(text: str) -> Any:
    """None if it is not a unit."""
    for spelling, meaning in _SPELLINGS.items():
        text = re.sub(spelling, meaning, text, flags=re.IGNORECASE)
    try:
        with suppress_errors():
            return Unit(text)
    except ValueError:
        return None
