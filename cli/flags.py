"""The text of flags as Python values, or as the entries of an experiment file."""

import datetime as dt
import re
from collections.abc import Iterator
from typing import Any

from ..model import get_model
from ..model.errors import InputError
from ..model.interface import (
    Catalogue,
    RunOptions,
    parse_date,
    parse_defects,
    plain_number,
    split_amount,
)


def assignments(flag: str, given: list[str] | None) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in given or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError(f"{flag} {text}: expected NAME=VALUE")
        if name in found:
            raise InputError(f"{flag} {name} is given twice")
        found[name] = value
    return found


def names(given: list[str] | None) -> list[str] | None:
    """Repeated or comma-separated names. "none" stands for the empty list."""
    if not given:
        return None
    listed = [name.strip() for text in given for name in text.split(",") if name.strip()]
    return [] if listed == ["none"] else listed


def defects(given: list[str] | None) -> list[str] | None:
    try:
        return [defect.name for defect in sorted(parse_defects(given))] if given else None
    except InputError as error:
        raise InputError(f"--keep-defects: {error}") from None


def precisions(given: list[str] | None) -> tuple[str | None, str | None]:
    """A number is of the indices, and a word of the stored fields."""
    kinds = [text for text in given or () if plain_number(text.strip()) is None]
    widths = [text for text in given or () if text not in kinds]
    if len(widths) > 1 or len(kinds) > 1:
        raise InputError("--precision: expected one number, and one of double and single, at most")
    return next(iter(widths), None), next(iter(kinds), None)


def date(flag: str, given: str | None) -> dt.datetime | None:
    if given is None:
        return None
    try:
        return parse_date(given)
    except ValueError as error:
        raise InputError(f"{flag} {given}: {error}") from None


def _numbers(words: list[str], message: str) -> list[float | str]:
    """One that has a unit stays text."""
    found = [amount for word in words if (amount := split_amount(word))]
    if not found or len(found) < len(words):
        raise InputError(message)
    return [f"{number!r} {unit}" if unit else number for number, unit in found]


def distribution(name: str, text: str) -> dict[str, Any]:
    """0.6:1.6, loguniform:10:100 or 1,2,4; any of them with x after it for factors.

    Two more numbers after those of a normal or lognormal are where to truncate it.
    """
    words = text.removesuffix("x").replace("x:", ":").replace("x,", ",").split(":")
    if len(words) == 1:
        kind, words = "values", words[0].split(",")
    else:
        kind = words.pop(0).lower() if words[0].isalpha() else "uniform"
    message = (
        f"--vary {name}={text}: expected LOW:HIGH, a distribution such as loguniform:10:100, "
        "or a list such as 1,2,4"
    )
    numbers = _numbers(words, message)
    if len(numbers) < 2:
        raise InputError(message)
    if kind in ("normal", "lognormal") and len(numbers) == 4:
        return {kind: numbers[:2], "truncate": numbers[2:], "relative": text.endswith("x")}
    return {kind: numbers, "relative": text.endswith("x")}


def fixed_value(name: str, text: str) -> dict[str, Any]:
    message = f"--set {name}={text}: expected a number, or a factor such as 1.5x"
    return {"values": _numbers([text.removesuffix("x")], message), "relative": text.endswith("x")}


def metric(name: str, text: str) -> dict[str, Any]:
    """VARIABLE[:LAYER[:OVER][:REDUCE[:NUMBER]]][@START..END], the number being a threshold or q."""
    what, windowed, window = text.partition("@")
    words = what.split(":")
    over = words.pop(2) if words[2:] and words[2].startswith(("area_", "volume_")) else ""
    if len(words) > 4 or (windowed and ".." not in window):
        raise InputError(
            f"--metric {name}={text}: expected VARIABLE:LAYER:REDUCE[:NUMBER][@START..END]"
        )
    keys = ("variable", "layer", "reduce", "q" if "quantile" in words else "threshold")
    start, _, end = window.partition("..")
    entries = dict(zip(keys, words, strict=False)) | {"over": over, "start": start, "end": end}
    return {key: word for key, word in entries.items() if word}


def scenarios(given: list[str] | None) -> dict[str, dict[str, Any]]:
    """NAME:SETTING=VALUE,SETTING=1.2x..."""
    found: dict[str, dict[str, Any]] = {}
    for text in given or ():
        name, _, changes = text.partition(":")
        if "=" in name or name in found:
            raise InputError(f"--scenario {text}: expected a new NAME:SETTING=VALUE,...")
        found[name] = {}
        for setting, value in assignments(
            "--scenario", re.findall(r"(?:\[.*?\]|[^,])+", changes)
        ).items():
            number = plain_number(value.removesuffix("x"))
            adjustment = {"times": number} if value.endswith("x") else number
            found[name][setting] = value if number is None else adjustment
    return found


def switches_and_parameters(
    models: list[str], switch: list[str] | None, vary: list[str] | None, fixed: list[str] | None
) -> dict[str, dict[str, Any]]:
    switch_names = {
        f"{prefix}{name}".lower()
        for model in map(get_model, models)
        for own, declared in Catalogue(model, (1, 1, 1, 1)).switches.items()
        for name in (own, declared.epa_name)
        for prefix in ("", f"{model.name}.")
    }
    switches = {name: text.split(",") for name, text in assignments("--switch", switch).items()}
    varied = {name: distribution(name, text) for name, text in assignments("--vary", vary).items()}
    for name, text in assignments("--set", fixed).items():
        if name in switches or name in varied:
            raise InputError(f"{name} is both set and varied")
        if name.lower() in switch_names:
            switches[name] = [text]
        else:
            varied[name] = fixed_value(name, text)
    return {"switches": switches, "parameters": varied}


def members(given: list[str]) -> Iterator[int]:
    for word in ",".join(given).split(","):
        found = re.fullmatch(r"(\d{1,12})(?:-(\d{1,12}))?", word.strip(), re.ASCII)
        if not found or int(found[1]) > int(found[2] or found[1]):
            raise InputError(f"--member {word}: expected a number, or a range such as 0-99")
        yield from range(int(found[1]), int(found[2] or found[1]) + 1)


def run_options(arguments: dict[str, Any]) -> dict[str, Any]:
    """Those of a command's arguments that are `RunOptions`, with their text interpreted."""
    return {name: arguments[name] for name in RunOptions.__annotations__ if name in arguments} | {
        "settings": assignments("--set", arguments["settings"]),
        "variables": names(arguments.get("variables")),
        "keep_defects": defects(arguments["keep_defects"]) or (),
        "keep_uniform": arguments["keep_uniform"] or None,
        "start": date("--start", arguments["start"]),
        "end": date("--end", arguments["end"]),
    }
