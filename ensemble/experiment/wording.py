"""Declared meanings, and what a scenario changes, as phrases for the middle of a sentence."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ...model.interface import Catalogue, Setting, Switch, plain_unit

_START = "at the start"
_PLACES = {"river": "in rivers", "outside": "in the water outside", "boundary": "at the boundaries"}
_CARRIED = {
    "N": "N",
    "P": "P",
    "NO3": "nitrate",
    "NH4": "ammonium",
    "DON": "dissolved organic N",
    "TP": "total P",
    "DIP": "phosphate",
    "DOP": "dissolved organic P",
    "DO": "oxygen",
    "Si": "silica",
    "organic": "organic matter",
    "flow": "flow",
}
_FACTORS = {
    "nutrient_factor": ("inorganic N and P", _START),
    "nitrogen_factor": ("inorganic N", _START),
    "phosphorus_factor": ("inorganic P", _START),
    "wind_factor": ("wind", ""),
    "light_factor": ("sunlight", ""),
    "mixing_factor": ("vertical mixing", ""),
    "exchange_factor": ("exchange with the water outside", ""),
}


def noun(meaning: str) -> str:
    """A declared meaning without its capital and its asides."""
    text = re.sub(r", (?=\w+ type \d+$)", " of ", meaning)
    text = re.split(r"[;:] |, (?:with|mean|as|in|before|besides|beyond) ", text)[0]
    text = text.removeprefix("All ")
    return text[0].lower() + text[1:] if re.match(r"[A-Z][a-z]+\b", text) else text


def scenario_phrase(changes: Mapping[str, Sequence[Any]], catalogue: Catalogue) -> str:
    """Such as "45% less N and P in rivers", from each setting's `Change`."""
    scalings: dict[float, dict[str, list[str]]] = {}  # by factor and place, what it multiplies
    others = []
    for name, (how, amount) in changes.items():
        if (how, amount) in (("times", 1), ("plus", 0)):
            continue
        if how == "times" and (found := _what_and_where(name, catalogue)):
            scalings.setdefault(amount, {}).setdefault(found[1], []).append(found[0])
        else:
            others.append(_change(catalogue.setting(name), how, amount))
    phrases = []
    for factor, by_place in scalings.items():
        places: dict[str, list[str]] = {}
        for place, things in by_place.items():
            places.setdefault(_listed(things), []).append(place)
        phrases += [f"{_share(factor)} {what} {_listed(at)}".strip() for what, at in places.items()]
    cuts_start = any(factor < 1 and _START in at for factor, at in scalings.items())
    has_load = any(name.lower().startswith(tuple(_PLACES)) for name in changes)
    text = _listed(phrases + others) or "no change"
    return text + " (no load is cut)" * (cuts_start and not has_load)


def carried(names: Iterable[str]) -> str:
    """What settings such as river_N and river_P scale: "N and P in rivers"."""
    places: dict[str, list[str]] = {}
    for name in names:
        what, place = _load(name) or (name, "")
        places.setdefault(place, []).append(what)
    by_things: dict[str, list[str]] = {}
    for place, things in places.items():
        by_things.setdefault(_listed(things), []).append(place)
    return _listed([f"{what} {_listed(at)}".strip() for what, at in by_things.items()])


def _load(name: str) -> tuple[str, str] | None:
    found = re.fullmatch(r"(river|outside|boundary)_(\w+)(?:\[(\d+)\])?", name)
    if not found or found[2] not in _CARRIED:
        return None
    return _CARRIED[found[2]], f"in river {found[3]}" if found[3] else _PLACES[found[1]]


def _what_and_where(name: str, catalogue: Catalogue) -> tuple[str, str] | None:
    if found := _FACTORS.get(name) or _load(name):
        return found
    setting = catalogue.setting(name)
    return (_meaning(setting), _START) if setting.is_initial else None


def _share(factor: float) -> str:
    if factor == 0:
        return "no"
    if factor >= 2:
        return f"{factor:g} times as much"
    return f"{100 * abs(factor - 1):.6g}% {'less' if factor < 1 else 'more'}"


def _change(setting: Setting, how: str, amount: float) -> str:
    declared, what = setting.field, _meaning(setting)
    if isinstance(declared, Switch):
        option = declared.options[int(amount)].replace("_", " ")
        return f"{what} {'turned' if option in ('on', 'off') else 'set to'} {option}"
    if setting.name == "warming" and how == "plus":
        return f"{abs(amount):g} °C {'warmer' if amount > 0 else 'cooler'} water"
    if how == "times":
        return f"{'warming' if setting.name == 'warming' else what} times {amount:g}"
    unit = plain_unit(setting.unit)
    unit = re.sub("^1/", "per ", unit).replace("degC", "°C")
    if how == "plus":
        return f"{what} {'raised' if amount > 0 else 'lowered'} by {abs(amount):.4g} {unit}".strip()
    return f"{what} set to {amount:.4g} {unit}".strip() + f" {_START}" * setting.is_initial


def _meaning(setting: Setting) -> str:
    """With the type, if it names one."""
    first = setting.entries[0]
    text = re.sub(r"^\w+ entry of ", "", noun(setting.field.meaning.format(*first.slot.labels)))
    named = first.slot.path[: setting.name.count(",") + 1 if "[" in setting.name else 0]
    return text + "".join(f" for {axis.noun.partition(' (')[0]} {i + 1}" for axis, i in named)


def _listed(words: Sequence[str]) -> str:
    words = list(dict.fromkeys(words))
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
