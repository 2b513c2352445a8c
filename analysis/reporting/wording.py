"""Numbers, units and lists as they are written in sentences and on axes."""

import math
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_POWER = re.compile(r"\b(m|km|cm|um|d|s|°C)(-?\d)\b")


def pretty_unit(unit: str) -> str:
    """mmol-O2/m3 as mmol O₂/m³, and nothing for a pure number."""
    text = _POWER.sub(lambda m: m[1] + m[2].translate(_SUPERSCRIPTS), unit.replace("degC", "°C"))
    text = re.sub(r"(?<=[a-z])-(?=[A-Z])", " ", text.replace("-Chla/", "/")).replace("O2", "O₂")
    return "" if unit == "1" else text


def number(value: float, digits: int = 3) -> str:
    """Rounded to significant digits, in powers of ten only if very large or small."""
    if not math.isfinite(value):
        return "\N{EN DASH}"
    rounded = float(f"{value:.{digits}g}")
    if rounded == 0 or 1e-3 <= abs(rounded) < 1e6:
        return f"{rounded + 0.0:,g}"
    mantissa, exponent = f"{rounded:.{digits - 1}e}".split("e")
    power = str(int(exponent)).translate(_SUPERSCRIPTS)
    return f"{float(mantissa):g}\N{MULTIPLICATION SIGN}10{power}"


def digits_to_tell_apart(*values: float) -> int:
    """At least 3, and enough for the spread of these values to show."""
    spread, size = max(values) - min(values), max(map(abs, values))
    return 3 if not spread > 0 else min(max(3, math.ceil(math.log10(size / spread)) + 1), 6)


def quantity(value: float, unit: str, digits: int = 3) -> str:
    text = number(value, digits)
    in_words = {"d": "day" if text == "1" else "days", "1/d": "per day"}
    return f"{text} {in_words.get(unit) or pretty_unit(unit)}".strip()


def percent(share: float) -> str:
    if 0 < share < 0.005:
        return "under 1%"
    return "over 99%" if 0.995 <= share < 1 else f"{100 * share:.0f}%"


def with_interval(value: float, half_width: float, decimals: int | None = 2) -> str:
    """`decimals` of None is for a value with a unit, which keeps significant digits instead."""

    def written(x: float) -> str:
        if decimals is None or not math.isfinite(x):
            return number(x)
        return f"{round(x, decimals) + 0.0:.{decimals}f}"

    if decimals is not None and half_width > 0:  # which would otherwise read as exact
        half_width = max(half_width, 10.0**-decimals)
    return written(value) + (f" ± {written(half_width)}" if math.isfinite(half_width) else "")


def listed(words: Iterable[str]) -> str:
    """a, b and c."""
    *most, last = list(words) or [""]
    return f"{', '.join(most)} and {last}" if most else last


def sentence(text: str) -> str:
    """With a full stop, and a capital unless it starts with a name that code uses."""
    starts_with_name = re.match(r"\S*[_\[+\d]|\S+ (cannot act|options)", text)
    return (text if starts_with_name else text[:1].upper() + text[1:]).rstrip(".") + "."


def date(time: np.datetime64 | pd.Timestamp | str) -> str:
    moment = pd.Timestamp(time)
    return f"{moment.day} {moment:%B %Y}"


def with_unit(name: str, unit: str) -> str:
    """A label such as O2 (mmol O₂/m³)."""
    return f"{name} ({pretty})" if (pretty := pretty_unit(unit)) else name


def with_range(row: pd.Series, prefix: str = "") -> str:
    """A median, and the central 90% if members differ."""
    low, median, high = (row[prefix + name] for name in ("q05", "median", "q95"))
    digits = digits_to_tell_apart(low, high)
    low, median, high = (number(value, min(digits, 4)) for value in (low, median, high))
    return median if low == high else f"{median} ({low} to {high})"
