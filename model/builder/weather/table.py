"""A plain table of weather, such as a logger's CSV file or GHCN's daily summaries."""

import re
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from ...case.sun import QUANTA_PER_WATT
from ...case.units import SPEED, Quantity, conversion, is_unstated
from ...errors import InputError, counted
from ...observations import headings as of_water
from ...observations.quantities import QUANTITIES
from ...observations.units import normalised
from ...parsing.columns import Columns
from .headings import Heading, parse_heading, spelled
from .options import WeatherOptions
from .series import Array
from .table_times import IN_SITE_FILE, Rows

_PAR_SHARE = 0.47  # of sunlight, as in CGEM and WQEM, whose algae so get the PAR that was measured
_MICROMOLES_PER_JOULE = _PAR_SHARE * QUANTA_PER_WATT * 1e4 / 6.02214e17  # 2.16
_RATES = {
    "sunlight": Quantity("sunlight", "W/m2"),
    "par": Quantity("PAR", "W/m2", {"umol/m2/s": _PAR_SHARE / _MICROMOLES_PER_JOULE}),
}
_TOTALS = {
    "sunlight": Quantity("sunlight", "J/m2"),
    "par": Quantity("PAR", "J/m2", {"umol/m2": _PAR_SHARE / _MICROMOLES_PER_JOULE}),
    "sunshine": Quantity("a duration", "s"),
}
_WHOLE_SKY = {"fraction": 1, "oktas": 8, "tenths": 10, "%": 100}
_USUAL_UNITS = {"sunlight": "W/m2", "par": "umol/m2/s", "sunshine": "h"}
_LIMITS: dict[str, tuple[float, float]]
_LIMITS = {"wind": (0, 90), "sunlight": (-50, 2500), "par": (-50, 2500), "cloud": (0, 1)}
_LIMITS |= {"east_wind": (-90, 90), "north_wind": (-90, 90), "sunshine": (0, 1.05)}
_NO_VALUE = re.compile(r"|n/?a|nan|null|none|missing|mm?|#n/a|[-*.?]+", re.IGNORECASE)
_MARKS = (-99, -99.9, -99.99, -999, -999.9, -999.99, -6999, -7999, -9900, -9999, -99999, 9999)
_WIND_MARKS = (99, 99.9, 999, 999.9)


def is_weather_table(header: list[str]) -> bool:
    """A table of the water may have a column of wind or PAR too."""
    water = {of_water.parse_heading(text).meaning for text in header if not parse_heading(text)[1]}
    water &= {"depth", "variable", *QUANTITIES} - {"temperature"}
    return not water and any(parse_heading(text).quantity for text in header)


def weather_columns(columns: Columns, options: WeatherOptions) -> dict[str, Heading]:
    """By quantity: the column that the options name, or else the first that says it."""
    header = columns.table.header
    parsed = [parse_heading(text) for text in header]
    found = {heading.quantity: heading for heading in reversed(parsed) if heading.quantity}
    for quantity, text in options.columns.items():
        if text in header and quantity not in ("date", "time"):
            found = {name: heading for name, heading in found.items() if heading.text != text}
            found[quantity] = parsed[header.index(text)]._replace(quantity=quantity)
    if "wind" in found or not {"east_wind", "north_wind"} <= found.keys():
        found = {name: heading for name, heading in found.items() if "_wind" not in name}
    if not found:
        raise InputError(
            f"{columns.table.path}: no column is wind, sunlight, PAR, sunshine or cloud; give "
            f'columns = {{wind = "HEADING"}} {IN_SITE_FILE}. '
            f"The headings are {', '.join(header[:30])}"
        )
    return found


def split_units(columns: Columns) -> tuple[Columns, dict[str, str]]:
    """Without a row of units under the names; and those, by heading."""
    first = [str(cells.values[0]).strip("()[]") for cells in columns.cells]
    if len(columns.lines) < 2 or any(re.match(r"[-+]?\d+(?![\d ]*[a-zA-Z])", x) for x in first):
        return columns, {}
    return columns[1:], dict(zip(columns.table.header, first, strict=True))


def read_column(
    columns: Columns, heading: Heading, rows: Rows, options: WeatherOptions, notes: list[str]
) -> tuple[Array, bool]:
    """The values in the unit of their `Series`, and whether they were totals of each interval."""
    table, quantity = columns.table, heading.quantity
    cells, source = columns.cells[table.header.index(heading.text)], f"{table.path}: {heading.text}"
    marks = {*_MARKS, *_WIND_MARKS * (quantity == "wind"), *map(table.number, options.missing)}
    rejected = _rejected(columns, heading.text, options)
    if in_percent := heading.unit in ("", "%") and any("%" in text for text in cells.texts):
        heading = heading._replace(unit="%")

    def number(text: str) -> float:
        """Infinite if it is not understood."""
        if text in options.missing or _NO_VALUE.fullmatch(text):
            return np.nan
        value = table.number(text.rstrip("% ") if in_percent else text)
        return np.inf if value is None else np.nan if value in marks else value

    def refuse(wrong: NDArray[np.bool_], expected: str) -> None:
        if wrong.any():
            text = cells.values[wrong.argmax()]
            raise InputError(
                f"{table.path}, line {columns.lines[wrong.argmax()]}: {heading.text} is {text!r}"
                f"{table.doubt(text)}; expected {expected}. If it marks a gap, give "
                f"missing = [...] {IN_SITE_FILE}"
            )

    values = np.where(rejected, np.nan, cells.each(number, float))
    refuse(np.isinf(values), "a number")
    if rejected.any():
        notes.append(f"Flags reject {counted(int(rejected.sum()), 'value')} of {heading.text}.")
    unit = options.units.get(quantity) or heading.unit  # type: ignore[call-overload]
    if is_unstated(unit):
        unit = _unstated_unit(source, heading, values[np.isfinite(values)])
        notes.append(f"{heading.text} states no unit, and is taken to be in {unit}.")
    unit = spelled(unit) or unit
    values, is_total = _converted(source, quantity, unit, values, rows.lengths)
    low, high = _LIMITS[quantity]
    refuse((values < low) | (values > high), f"a possible {quantity.replace('_', ' ')} in {unit}")
    return values if "wind" in quantity else values.clip(0), is_total


def _unstated_unit(source: str, heading: Heading, values: Array) -> str:
    if heading.quantity == "cloud":
        if not 1 < values.max(initial=0) <= 10:
            return "%" if values.max(initial=0) > 1 else "fraction"
        either = 'cloud = "oktas"} or "tenths"'
    elif normalised(heading.text) == "awnd":  # GHCN's archive has tenths; its shop converts them
        if (values == values.round()).all():
            return "0.1 m/s"
        either = 'wind = "m/s"} or "mph"'
    else:
        return _USUAL_UNITS.get(heading.quantity, "m/s")
    raise InputError(f"{source} states no unit; give units = {{{either} {IN_SITE_FILE}")


def _converted(
    source: str, quantity: str, unit: str, values: Array, lengths: Array
) -> tuple[Array, bool]:
    if quantity == "cloud":
        if unit not in _WHOLE_SKY:
            raise InputError(f"{source} is in {unit!r}; expected {', '.join(_WHOLE_SKY)}")
        obscured = (values == 9) & (unit == "oktas")
        return np.where(obscured, 1, values / _WHOLE_SKY[unit]), False
    if "wind" in quantity:
        return conversion(unit, SPEED, source)(values), False
    share = _PAR_SHARE if quantity == "par" else 1
    if quantity == "sunshine":
        return conversion(unit, _TOTALS[quantity], source)(values) / lengths, True
    with suppress(InputError):
        return conversion(unit, _TOTALS[quantity], source)(values) / lengths / share, True
    return conversion(unit, _RATES[quantity], source)(values) / share, False


def _rejected(columns: Columns, heading: str, options: WeatherOptions) -> NDArray[np.bool_]:
    """By the column of flags beside this one, if there is any."""
    name = normalised(of_water.name_and_unit(heading)[0])
    form = f"(f|qc|flag){name}|{name}(flags?|qc|qcflag|quality|attributes)"
    for text, flags in zip(columns.table.header, columns.cells, strict=True):
        if not re.fullmatch(form, normalised(text)):
            continue
        if options.keep_flags is not None:
            return flags.filled & ~np.isin(flags.values, options.keep_flags)
        if text.upper().endswith("ATTRIBUTES"):  # GHCN's second flag names a failed check
            return flags.each(lambda flag: bool(re.match(r"[^,]*,\s*\w", flag)))
        if all(re.match(r"<-?\d>|$", flag) for flag in flags.texts):  # NERRS: 1 is suspect
            return flags.each(lambda flag: flag.startswith(("<-", "<1")))
        if len(flags.texts) > 1:
            listed = ", ".join(filter(None, flags.texts[:9]))
            raise InputError(
                f"{columns.table.path}: {text} has the flags {listed}; "
                f"list the good ones as keep_flags {IN_SITE_FILE}"
            )
    return np.zeros(len(columns.lines), bool)
