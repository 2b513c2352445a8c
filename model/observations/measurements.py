"""The values of a table, long or wide: in common units, with what their flags say."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..declaration.common import COMMON
from ..errors import InputError, suggestion
from ..parsing.columns import Cells
from .flags import BELOW, Flags
from .headings import Heading
from .layout import Layout
from .quantities import QUANTITIES, in_fraction
from .records import Reason
from .units import USUAL_UNITS, Conversion, conversion, is_saturation, is_unit

Rows = NDArray[np.intp]
_FILL = 1e30  # netCDF's default fill value, and others like it, are above this


@dataclass
class Measured:
    """The values of one column, or of one variable of a long table, that share a unit."""

    source: str
    about: Heading
    rows: Rows
    text: Cells
    value: NDArray[np.float64]  # of one below detection, its limit
    undetected: NDArray[np.bool_]
    kept: NDArray[np.bool_]
    per_kg: bool = False
    dropped: list[tuple[Rows, Reason, Any]] = field(default_factory=list)

    def drop(self, where: Any, reason: Reason, detail: Cells | str = "") -> None:
        """Leave out those values that have no reason yet."""
        if len(new := np.flatnonzero(self.kept & where)):
            said = detail if isinstance(detail, str) else detail[new].values
            self.dropped.append((new, reason, said))
            self.kept[new] = False


def read_measurements(layout: Layout, flags: Flags) -> list[Measured]:
    """A supporting quantity that cannot be read gets a note, if there is anything else to read."""
    parts, problems = [], []
    for heading, source, about, fraction, rows in _groups(layout):
        count = len(rows)
        part = Measured(
            source,
            about._replace(meaning=in_fraction(about.meaning, fraction)),
            rows,
            layout.text(heading)[rows],
            np.full(count, np.nan),
            np.zeros(count, bool),
            np.ones(count, bool),
        )
        part.drop(not about.meaning, Reason.UNKNOWN_VARIABLE)
        part.drop(not part.about.meaning, Reason.FRACTION, fraction)
        try:
            if part.about.meaning:
                _read(layout, flags, heading, part)
        except InputError as error:
            if part.about.meaning in COMMON or part.about.meaning in layout.options.columns:
                raise
            problems.append(error)
            layout.notes.append(f"{source} is not read: {error}.")
            part.drop(True, Reason.UNREADABLE)
        parts.append(part)
    if problems and not any(part.kept.any() for part in parts):
        raise problems[0]
    return parts


def _grouped(*columns: Cells) -> Iterator[tuple[list[str], Rows]]:
    """Each combination of texts, in the order of the file, and its rows."""
    key = np.ravel_multi_index([c.codes for c in columns], [len(c.texts) for c in columns])
    for rows in sorted(pd.Series(key).groupby(key).indices.values(), key=lambda rows: rows[0]):
        yield [cells.texts[cells.codes[rows[0]]] for cells in columns], rows


def _groups(layout: Layout) -> Iterator[tuple[str, str, Heading, str, Rows]]:
    """The heading, source, meaning, fraction and rows of each set of values that are alike."""
    if layout.long:
        heading, names = layout.roles["value"][0], layout.text(layout.roles["variable"][0])
        units, meanings = layout.role("unit"), _meanings(layout, names)
        columns = {heading: (names, units)}
        if len(meanings) > 10_000:
            raise layout.error(f"{layout.roles['variable'][0]} has too many names to be variables")
    else:
        meanings = layout.measured()
        columns = {heading: (layout.same(heading), layout.units(heading)) for heading in meanings}
        if len(columns) == 1:  # a lone value's unit may be in a column that is named only so
            ((heading, (names, units)),) = columns.items()
            columns = {heading: (names, units.otherwise(layout.role("unit")))}
    alike = layout.role("speciation"), layout.role("fraction")
    for heading, (names, units) in columns.items():
        for (source, unit, species, fraction), rows in _grouped(names, units, *alike):
            about = meanings[source]
            unit = unit or about.unit or layout.about[heading].unit
            given = layout.options.units.get(about.meaning, "")
            mixed = bool(given) and len(units[names.codes == names.codes[rows[0]]].texts) > 1
            known = is_unit(unit, about.meaning) or is_saturation(unit)
            if given and not (known and (mixed or layout.shared)):
                instead = f" in place of the file's {unit}" * (unit not in ("", given))
                layout.notes.append(f"The unit of {source} is {given}, as given{instead}.")
                unit = given
            # A speciation that is only usual gives way to one in the unit.
            usual = about.species * (not re.search(r"(?i)\bas|[ -](N|P|Si)\b", unit))
            meaning = (
                "O2_saturation" if about.meaning == "O2" and is_saturation(unit) else about.meaning
            )
            second = (
                re.search(r"(?i)(NO3|NH4|PO4)$", species or unit) is not None
            )  # as USGS repeats
            about = Heading(meaning, unit, about.level, about.rank + second / 100, species or usual)
            yield heading, source, about, fraction, rows


def _meanings(layout: Layout, names: Cells) -> dict[str, Heading]:
    """Of the variables of a long table."""
    chosen = {name: given for name, given in layout.options.columns.items() if name in QUANTITIES}
    present = {name.lower() for name in names.texts}
    for name, given in chosen.items():
        if given.lower() not in (*present, "", "none"):
            hint = suggestion(given, names.texts)
            raise layout.error(f"no row has the variable {given!r} for {name}{hint}")
    by_source = {given.lower(): name for name, given in chosen.items()}
    found = {}
    for source in names.texts:
        about = layout.convention.about(source)
        known = about.meaning in {*QUANTITIES, "organic_C", "organic_N"} - chosen.keys()
        meaning = by_source.get(source.lower(), about.meaning * known)
        known = is_unit(about.unit, meaning) or is_saturation(about.unit)
        found[source] = about._replace(meaning=meaning, unit=about.unit * known)
    return found


def _read(layout: Layout, flags: Flags, heading: str, part: Measured) -> None:
    convention, rows = layout.convention, part.rows
    cells = layout.filled(heading)[rows]
    form = re.compile(
        rf"(?i:{BELOW})|(?P<above>>.*)|(?P<doubt>(?:{convention.doubtful or '(?!)'})[-\s\d.]*)"
    )
    marks = cells.map(lambda t: (m.lastgroup or "below") if (m := form.fullmatch(t)) else "")
    part.undetected = marks.each("below".__eq__)
    verdicts = list(flags.of(heading)) if cells.texts.any() or layout.long else []
    for verdict in verdicts:
        part.undetected |= verdict.undetected[rows]
    for verdict in verdicts:
        if verdict.reason != Reason.FLAG:
            part.drop(verdict.rejected[rows], verdict.reason, verdict.flags[rows])
    said = verdicts[0].flags[rows] if verdicts and not convention.compiled else ""
    part.drop(~cells.filled & ~part.undetected, Reason.MISSING, said)
    for verdict in verdicts:
        if (rejected := verdict.rejected[rows]).any():
            own = verdict.flags[rows]
            part.drop(own.each(lambda flag: flag.startswith(">")), Reason.ABOVE_RANGE)
            part.drop(rejected, Reason.FLAG, own)
    part.drop(marks.each("doubt".__eq__), Reason.FLAG, part.text)
    part.drop(marks.each("above".__eq__), Reason.ABOVE_RANGE)

    def parse(text: str) -> float | None:
        if form.fullmatch(text):
            return (text.startswith("<") and layout.number(text.lstrip("<= "))) or np.nan
        value = layout.number(text)
        return np.inf if value is None and convention.compiled else value

    numbers = layout.numbers(cells, f"a number for {part.source}", parse, rows)
    part.drop(np.isinf(numbers) & ~part.undetected, Reason.UNREADABLE)
    part.drop((np.abs(numbers) >= _FILL) & ~part.undetected, Reason.MISSING)
    numbers[np.abs(numbers) >= _FILL] = np.nan
    low, high = convention.valid.get(heading, (-np.inf, np.inf))
    part.drop(
        (numbers < low) | (numbers > high), Reason.IMPOSSIBLE, "outside the file's valid range"
    )
    if (part.kept & np.isfinite(numbers)).any():
        if scale := _conversion(layout, part, part.about.unit):
            part.value, part.per_kg = numbers * scale.factor + scale.offset, scale.per_kg
        else:
            part.drop(True, Reason.UNREADABLE, part.about.unit)
    if "limit" in layout.roles and layout.long:
        _fill_limits(layout, part)


def _fill_limits(layout: Layout, part: Measured) -> None:
    """From the column of detection limits, which has its own unit."""
    lacking = np.flatnonzero(part.kept & part.undetected & ~(part.value > 0))
    if not len(lacking):
        return
    heading, rows = layout.roles["limit"][0], part.rows[lacking]
    limits = layout.filled(heading)[rows].each(lambda text: layout.number(text) or np.nan, float)
    for (unit,), own in _grouped(layout.units(heading)[rows]):
        if np.isfinite(limits[own]).any():
            scale = _conversion(layout, part, unit or part.about.unit)
            if scale and scale.per_kg == part.per_kg:
                part.value[lacking[own]] = limits[own] * scale.factor


def _conversion(layout: Layout, part: Measured, stated: str) -> Conversion | None:
    """With a note. None if the unit is unknown in a file where that is to be expected."""
    variable, source, species = part.about.meaning, part.source, part.about.species
    try:
        if not (unit := stated or USUAL_UNITS.get(variable, "")):
            example = "m" if variable == "secchi" else "mg/L"
            raise InputError(f"{source} has no unit; give it, as in --unit {variable}={example}")
        scale = conversion(variable, unit, species)
    except InputError as error:
        if layout.convention.compiled:
            return None
        if layout.long:
            raise InputError(f"{layout.place(part.rows[0])}: {error}") from None
        raise layout.error(str(error)) from None
    common = QUANTITIES[variable]
    changed = scale.factor != 1 or scale.offset or scale.per_kg
    layout.notes.append(
        f"{source} is read as {common.meaning.lower()} in {f'{unit} {species}'.strip()}"
        + ", by assumption" * (not stated)
        + f", taken {scale.assumed}" * bool(scale.assumed)
        + (f"; times {scale.factor:.5g}" if changed else "; that is")
        + f" plus {scale.offset:.5g}" * bool(scale.offset)
        + " and the density" * scale.per_kg
        + " gives" * bool(changed)
        + f" {common.unit}."
    )
    if variable == "POC":
        layout.notes.append("The models' POC is dead matter only; a filter also holds plankton.")
    if variable == "nitrate" and re.search(r"(?i)no23|no2|nox|nitrite", source):
        layout.notes.append(
            f"{source}, nitrite plus nitrate, is compared with the models' nitrate."
        )
    return scale
