"""Which column of a table holds what, from the user's mapping, a convention and the headings."""

import re
from collections.abc import Callable
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from ..declaration.common import COMMON
from ..errors import InputError, suggestion
from ..parsing.columns import Cells, Columns
from .conventions import Convention
from .headings import ROLES, Heading, name_and_unit
from .options import Options
from .quantities import QUANTITIES
from .units import is_decibars, is_saturation, is_unit, metres_in, normalised

_MISSING = r"(?i:|-+|\.|n/?a|#n/a|nan|null|none|missing|-9{2,}([.,]9*0*)?|9{4,}([.,]9*0*)?)|nd"
_PLAIN = re.compile(r"-?[0-9]{1,15}(\.[0-9]*)?")
_DESCRIPTIVE = ("station", "water_depth", "layer")  # of several such columns, the first is used


class Layout:
    """A table's cells by role. `notes` gathers what is assumed as they are read.

    Options that are `shared` with other files give way to what this file says of itself.
    """

    def __init__(
        self,
        columns: Columns,
        convention: Convention,
        line_word: str,
        options: Options,
        shared: bool,
    ) -> None:
        self.table, self.convention, self.options = columns.table, convention, options
        self.line_word, self.shared = line_word, shared
        self.notes: list[str] = []
        self.used: set[str] = set()
        self.header = self.table.header
        for heading in options.ignore * (not shared and line_word != "element"):
            self._heading("ignore", heading)
        self.ignored = {normalised(heading) for heading in options.ignore}
        self.unit_row: dict[str, str] = {}
        self.columns = self._below_units(columns)
        self.lines = self.columns.lines
        self.about = {heading: self._about(heading) for heading in self.header}
        self.roles = {role: found for role in ROLES if (found := self._role(role))}
        self.long = "variable" in self.roles and "value" in self.roles
        marks = [_MISSING, convention.missing, *map(re.escape, options.missing)]
        self._missing = re.compile("|".join(marks)).fullmatch

    def place(self, row: int) -> str:
        return f"{self.table.path}, {self.line_word} {self.lines[row]}"

    def error(self, problem: str) -> InputError:
        line = f", line {self.table.header_line}" * bool(self.table.header_line)
        return InputError(f"{self.table.path}{line}: {problem}")

    @property
    def headings(self) -> str:
        return ", ".join(heading[:40] for heading in self.header[:40])

    def same(self, text: str) -> Cells:
        return Cells.same(text, len(self.lines))

    def text(self, heading: str) -> Cells:
        """A column as it is written."""
        if self.header.count(heading) > 1:
            raise self.error(f"there are two columns named {heading}")
        self.used.add(heading)
        return self.columns.cells[self.header.index(heading)]

    def filled(self, heading: str) -> Cells:
        """A column with its marks for missing data made empty."""
        cells = self.text(heading)
        if "nd" in cells.texts:
            self.notes.append("nd is taken as no data, as BCO-DMO writes it; ND as not detected.")
        return cells.map(lambda text: "" if self._missing(text) else text)

    def role(self, role: str) -> Cells:
        """Each row's first filled cell for the role, or else what the file's preamble says."""
        read = self.text if role == "station" else self.filled
        found, convention = [read(heading) for heading in self.roles.get(role, [])], self.convention
        if not found and role not in self.options.columns:
            found = [self.same(convention.constants.get(role, ""))]
            if convention.by_station and role != "station":
                said = convention.by_station
                found = [self.role("station").map(lambda name: said.get(name, {}).get(role, ""))]
        return reduce(Cells.otherwise, found or [self.same("")])

    def number(self, text: str) -> float | None:
        return float(text) if _PLAIN.fullmatch(text) else self.table.number(text)

    def numbers(
        self,
        cells: Cells,
        expected: str,
        parse: Callable[[str], float | None] | None = None,
        rows: NDArray[np.intp] | None = None,
    ) -> NDArray[np.float64]:
        """NaN for an empty cell; any other that is not a number is refused. `rows` are theirs."""

        def read(text: str) -> float:
            value = (parse or self.number)(text) if text else np.nan
            if value is None:
                row = cells.row_of(text)
                hint = self.table.doubt(text) or (
                    "; if that marks missing data, list it under missing in a --mapping file"
                )
                place = self.place(row if rows is None else rows[row])
                raise InputError(f"{place}: expected {expected}, found {text[:60]!r}{hint}")
            return value

        return cells.each(read, float)

    def units(self, heading: str) -> Cells:
        """Each row's unit for a column: from a column such as depth_unit, or else its own."""
        name = normalised(name_and_unit(heading)[0])
        wanted = {f"{name}unit", f"{name}units", f"unit{name}"}
        wanted |= {re.sub("value$", "unitcode", name), re.sub("measurea$", "measureunita", name)}
        beside = [h for h in self.header if normalised(h) in wanted - {name}]
        own = self.same(self.about[heading].unit)
        return self.filled(beside[0]).otherwise(own) if beside else own

    def measured(self) -> dict[str, Heading]:
        """The columns of a wide table that hold a quantity."""
        found: dict[str, Heading] = {}
        for name in QUANTITIES:
            if name in self.options.columns:
                if heading := self._heading(name, self.options.columns[name]):
                    found[heading] = self.about[heading]._replace(meaning=name)
                continue
            first: dict[tuple[str, float], str] = {}
            for heading in self._recognised(name):
                about = self.about[heading]
                if (other := first.setdefault((about.level, about.rank), heading)) == heading:
                    found[heading] = about
                elif name in COMMON:
                    raise self._several(name, [other, heading])
                else:
                    self.notes.append(f"Of {other} and {heading}, the first is read as {name}.")
        if not found:
            raise self.error(
                "no column is a quantity of the models; name one, as in --column O2=HEADING, or "
                f"the variable and value columns of a long table. The headings are {self.headings}"
            )
        return found

    def _below_units(self, columns: Columns) -> Columns:
        """The rows of data. A row of units under the headings, as ERDDAP writes, is taken in."""
        first = [cells.texts[cells.codes[0]] for cells in columns.cells]
        units = [re.sub(r"^[(\[](.*)[)\]]$|^-+$", r"\1", cell) for cell in first]
        numeric = any(re.match(r"(?!(1|1e-0?\d|0\.001|1/\w+)$)[-+<.]?\d", unit) for unit in units)
        known = any(
            is_unit(u) or is_unit(u, "temperature") or metres_in(u) or is_decibars(u) or u == "UTC"
            for u in units
        )
        if numeric or len(columns.lines) < 2 or (any(units) and not known):
            return columns
        self.unit_row = {h: unit for h, unit in zip(self.header, units, strict=True) if unit}
        self.notes.append(f"{self.line_word.capitalize()} {columns.lines[0]} is read as the units.")
        return columns[1:]

    def _about(self, heading: str) -> Heading:
        about, convention = self.convention.about(heading), self.convention
        about = about._replace(
            unit=self.unit_row.get(heading) or about.unit,
            level=convention.levels.get(heading, about.level),
        )
        unknown = convention.complete and not convention.names_it(heading)
        in_air = about.meaning == "pressure" and not is_decibars(about.unit)
        if unknown or in_air or normalised(heading) in self.ignored:
            return about._replace(meaning="")
        if about.meaning == "O2" and is_saturation(about.unit):
            return about._replace(meaning="O2_saturation")
        return about

    def _recognised(self, meaning: str) -> list[str]:
        """The preferred first."""
        taken = {normalised(heading) for heading in self.options.columns.values()}
        found = [h for h, a in self.about.items() if a.meaning == meaning]
        free = [heading for heading in found if normalised(heading) not in taken]
        return sorted(free, key=lambda heading: self.about[heading].rank)

    def _role(self, role: str) -> list[str]:
        """Its column. A convention may have several, for the rows that lack the first."""
        if role in self.options.columns:
            heading = self._heading(role, self.options.columns[role])
            return [heading] if heading else []
        found = self._recognised(role)
        best = [h for h in found if self.about[h].rank == self.about[found[0]].rank]
        if len(best) > 1 and role not in _DESCRIPTIVE:
            raise self._several(role, best)
        return found if self.convention.complete else found[:1]

    def _several(self, name: str, headings: list[str]) -> InputError:
        return self.error(
            f"{' and '.join(headings)} could each be {name}; choose with --column {name}=HEADING"
        )

    def _heading(self, name: str, wanted: str) -> str | None:
        if wanted in self.header:
            return wanted
        if wanted.lower() in ("", "none"):
            return None
        alike = [heading for heading in self.header if normalised(heading) == normalised(wanted)]
        if len(alike) != 1:
            hint = suggestion(wanted, self.header) or f"; the headings are {self.headings}"
            raise self.error(f"there is no column {wanted!r} for {name}{hint}")
        return alike[0]
