"""Numbers that a user gives with a unit, such as "2 mg/L", and bare ones that need it."""

import math
import re
from numbers import Real
from typing import Any

from ..errors import InputError
from .text import plain_number
from .units import MOLAR_MASS, Quantity, conversion, is_unstated, split_substance

_AMOUNT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*((?:1/|[^\d\s.,+-]).{0,60})")
_RATIO = re.compile(r"(g|mol)[^/]*/[kmu]?(g|mol)")  # of two substances, so it has two molar masses
# mmol/m3: what a threshold can sensibly be. Oxygen's under 10 is far likelier to be mg/L.
_SENSIBLE = {"O2": (10, 700), "N": (0, 3000), "P": (0, 300), "Si": (0, 3000), "C": (0, 30_000)}
_LEAST_OXYGEN_MEANT = 3  # mmol/m3, or 0.1 mg/L
_USUAL_UNITS = ("mg/L", "mmol/m3", "kg/m3")


def split_amount(given: Any) -> tuple[float, str] | None:
    """The finite number and its unit, which may be empty; None if it is not such a thing."""
    if isinstance(given, Real) and not isinstance(given, bool):
        return (float(given), "") if math.isfinite(given) else None
    if not isinstance(given, str):
        return None
    if (number := plain_number(text := given.strip())) is not None:
        return number, ""
    found = _AMOUNT.fullmatch(text)
    if not found or found[2] == "x" or (number := plain_number(found[1])) is None:
        return None
    return number, "1" * found[2].startswith("/") + found[2]


def parse_amount(given: Any) -> float | str:
    """A bare number as a float, and one with a unit as text."""
    if not (found := split_amount(given)):
        raise ValueError('expected a finite number, or one with its unit such as "2 mg/L"')
    return f"{found[0]:.15g} {found[1]}" if found[1] else found[0]


def plain_unit(unit: str) -> str:
    """For a sentence that names the substance: mmol-O2/m3 is mmol/m3, and 1 is nothing."""
    return "" if is_unstated(unit) else unit if _RATIO.search(unit) else split_substance(unit)[0]


def unit_factor(stated: str, own: str, name: str) -> float:
    """How many of the declared unit `own` make one of `stated`. `name` is for the refusal."""
    if stated == own or (own == "1" and stated.lower() == "psu"):
        return 1.0
    refusal = f"{name} is in {stated!r}; expected "
    if is_unstated(own):
        raise InputError(f"{refusal}a number with no unit")
    if is_unstated(stated) or _RATIO.search(own):
        raise InputError(refusal + own)
    (bare, element), weighed = split_substance(own), split_substance(stated)[1]
    wanted = own
    if weighed and not element:
        wanted += " as " + next(e for e, forms in MOLAR_MASS.items() if weighed in forms)
    try:
        scale, offset = conversion(stated, Quantity(name, wanted))
    except InputError:
        hint = '. Between mass and moles, name the element, as in "mg N/L"'
        needs_element = not (element or weighed) and re.match("[kmu]?(g|mol)/", bare)
        raise InputError(
            f"{refusal}{own}, or a unit that converts to it{hint * bool(needs_element)}"
        ) from None
    if offset:  # a temperature may be a difference
        raise InputError(refusal + own)
    return scale


def scaled(number: float, factor: float) -> float:
    """Without the factor's round-off, so that 2 mg/L is exactly 62.5 mmol/m3."""
    return number if factor == 1 else float(f"{number * factor:.14g}")


def in_unit(given: Any, own: str, name: str) -> float:
    """`given` as a number in the unit `own`, which a bare number is taken to be in.

    >>> in_unit("2 mg/L", "mmol-O2/m3", "the threshold")
    62.5
    """
    if not (found := split_amount(given)):
        raise InputError(
            f'{name}: expected a finite number, perhaps with its unit as in "2 mg/L"; '
            f"found {given!r}"
        )
    number, stated = found
    return scaled(number, unit_factor(stated, own, name)) if stated else number


def threshold_in(given: Any, own: str, name: str = "the threshold") -> float:
    """As `in_unit`, but a bare concentration that makes sense only in another unit is refused."""
    number, element = in_unit(given, own, name), split_substance(own)[1]
    if number <= 0 or element not in _SENSIBLE or isinstance(parse_amount(given), str):
        return number
    (low, high), common = _SENSIBLE[element], f"mmol-{element}/m3"
    try:
        size = unit_factor(own, common, name)
    except InputError:  # it is not a concentration
        return number
    if low <= scaled(number, size) <= high:
        return number
    for other in _USUAL_UNITS:
        factor = unit_factor(other, common, name)
        if min(low, _LEAST_OXYGEN_MEANT) <= number * factor <= high and not math.isclose(
            factor, size
        ):
            raise InputError(
                f"{name} {number:g} has no unit, so it would be in {plain_unit(own)}, which is "
                f'{number * size / factor:.3g} {other}; write "{number:g} {other}" or '
                f'"{number:g} {plain_unit(own)}"'
            )
    return number
