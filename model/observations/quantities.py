"""What can be measured: its names, its unit, and the values that water can have."""

from typing import NamedTuple

from ..declaration.common import COMMON, NITROGEN, PHOSPHORUS, CommonQuantity

SUPPORTING = {
    "temperature": CommonQuantity("degC", "Water temperature"),
    "salinity": CommonQuantity("psu", "Salinity"),
    "O2_saturation": CommonQuantity("%", "Oxygen saturation"),
    "secchi": CommonQuantity("m", "Secchi depth"),
    "Kd": CommonQuantity("1/m", "Light attenuation"),
    "DON": CommonQuantity(NITROGEN, "Dissolved organic nitrogen"),
    "DOP": CommonQuantity(PHOSPHORUS, "Dissolved organic phosphorus"),
    "PN": CommonQuantity(NITROGEN, "Particulate nitrogen"),
    "PP": CommonQuantity(PHOSPHORUS, "Particulate phosphorus"),
    "TSS": CommonQuantity("g/m3", "Suspended solids"),
}
"""Measurements that describe a site, and that no model is scored on."""
QUANTITIES = COMMON | SUPPORTING
OF_THE_COLUMN = ("secchi", "Kd")  # these need no depth


def _cf(substance: str) -> str:
    return (
        f"(mole|mass)concentrationof{substance}inseawater|molesof{substance}perunitmassinseawater"
    )


# Patterns of `normalised` names, besides the quantity's own. After a space come those that are
# used only for samples that lack the first.
NAMES = {
    "O2": "do|oxygen|dissolvedoxygen|oxygendissolved|dissolvedo2|doxy|odo|oxy|"
    + _cf("(dissolvedmolecular)?oxygen"),
    "chl": f"chla|chlorophylla?|cphl|{_cf('chlorophylla?')}",
    "nitrate": "no23|nox|no2no3|no3no2|(sum)?nitrate(plus|and)?nitrite|nitrite(plus|and)?nitrate|"
    f"ntrz|{_cf('nitrateandnitrite')} no3n?|nitrate(n|nitrogen|no3n?)?|ntra|{_cf('nitrate')}",
    "ammonium": f"nh4n?|ammonium(n|nitrogen|nh4n?)|amon|{_cf('ammonium')} nh3n?|ammonian?",
    "DIN": "dissolvedinorganicnitrogen",
    "DIP": f"po4[p3]?|phosphate(phosphorus|po4p?)?|orthophosphate|srp|phos|{_cf('phosphate')}",
    "silicate": f"d?si|sil|silica|silicate(silicon|sio4si)|sio[24]|sioh4|slca|{_cf('silicate')}",
    "DOC": "dissolvedorganiccarbon",
    "POC": "particulateorganiccarbon",
    "total_N": "tn|totalnitrogen|ntot",
    "total_P": "tp|totalphosphorus|tphs",
    "temperature": "(sea|its90)?watertemp(erature)?|temperaturewater|wtemp temperature|temp",
    "salinity": "sal|salt|psal|(seawater)?(practical)?salinity",
    "O2_saturation": "(o?do|o2|(dissolved)?oxygen)(pct|percent)?sat(uration)?|"
    "fractionalsaturationofoxygeninseawater",
    "secchi": "secchi(dis[ck])?(depth)?|secchidepthofseawater",
    "Kd": "kdpar|lightattenuation(coefficient)?|"
    "volumeattenuationcoefficientofdownwellingradiativefluxinseawater",
    "PN": "pon|particulatenitrogen",
    "PP": "particulatephosphorus",
    "TSS": "(total)?suspendedsolids",
}


class Range(NamedTuple):
    """In the common unit. The lower ends leave room for the noise of a measurement near zero."""

    low: float
    high: float


_POSSIBLE = {
    "O2": Range(-16, 1250),  # -0.5 to 40 mg/L
    "chl": Range(-2, 5000),
    **dict.fromkeys(("DIP", "total_P", "DOP", "PP"), Range(-0.5, 500)),
    **dict.fromkeys(("nitrate", "ammonium", "DIN", "total_N", "DON", "PN"), Range(-2, 10_000)),
    **dict.fromkeys(("production", "respiration"), Range(-20, 100_000)),
    "temperature": Range(-3, 45),
    "salinity": Range(-0.1, 90),
    "O2_saturation": Range(-5, 500),
    "secchi": Range(0, 80),
    "Kd": Range(0, 90),
}
POSSIBLE = {name: _POSSIBLE.get(name, Range(-2, 100_000)) for name in QUANTITIES}

# What an analysis measures in each fraction of a sample; "" is a fraction that is not stated.
_DISSOLVED = ("O2", "nitrate", "ammonium", "DIN", "DIP", "silicate")
_IN_FRACTION = {
    **{name: dict.fromkeys(("", "total", "dissolved"), name) for name in _DISSOLVED},
    **{name: dict.fromkeys(("", "dissolved"), name) for name in ("DOC", "DON", "DOP")},
    "total_N": {"": "total_N", "total": "total_N", "particulate": "PN"},
    "total_P": {"": "total_P", "total": "total_P", "particulate": "PP"},
    "total_Si": {"": "total_Si", "total": "total_Si"},
    "organic_C": {"dissolved": "DOC", "particulate": "POC"},
    "organic_N": {"dissolved": "DON", "particulate": "PN"},
}
_FRACTIONS = {  # the first that fits
    "bed": ("bed", "pore", "sediment"),
    "particulate": ("suspended", "partic", "non-filterable", "residue", "retained"),
    "total": ("unfilt",),
    "dissolved": ("dissolved", "filt", "soluble"),
}


def in_fraction(name: str, fraction: str) -> str:
    """The quantity that `name` is in this fraction of a sample, or nothing."""
    text = fraction.lower()
    kinds = (kind for kind, words in _FRACTIONS.items() if any(word in text for word in words))
    kind = next(kinds, "total" if text else "")
    return "" if kind == "bed" else _IN_FRACTION.get(name, {kind: name}).get(kind, "")
