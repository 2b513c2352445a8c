"""Which column of a table holds what, from the user's mapping, a convention and the headings."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from ...model.errors import InputError, suggestion
from ...model.interface import COMMON, Table
from .conventions import Convention
from .headings import ROLES, Heading, parse_heading
from .options import Options
from .units import is_saturation, is_unit, normalised

_MISSING = re.compile(
    r"|-+|\.|n/?a|#n/a|nan|null|none|missing|-9{2,}([.,]9*0*)?|9{4,}([.,]9*0*)?", re.IGNORECASE
)


class Layout:
    """A table's cells by role. `notes` gathers what is assumed as they are read."""

    def __init__(self, table: Table, convention: Convention, options: Options) -> None:
        self.table, self.convention, self.options = table, convention, options
        self.line_word = "line" if table.header_line else "element"
        self.notes: list[str] = []
        self.used: set[str] = set()
        self.about = {heading: parse_heading(heading) for heading in table.header}
        self.unit_row: dict[str, str] = {}
        self.rows = self._below_units()
        self.lines = pd.Series([line for line, _ in self.rows], dtype=int)
        self.mapped = convention.columns | options.columns
        self.roles = {role: heading for role in ROLES if (heading := self._role(role))}
        self.long = "variable" in self.roles and "value" in self.roles

    def place(self, row: int) -> str:
        return f"{self.table.path}, {self.line_word} {self.lines[row]}"

    def error(self, problem: str) -> InputError:
        line = f", line {self.table.header_line}" * bool(self.table.header_line)
        return InputError(f"{self.table.path}{line}: {problem}")

    @property
    def headings(self) -> str:
        return ", ".join(heading[:40] for heading in self.table.header[:40])

    def text(self, heading: str | None) -> pd.Series:
        """A column as it is written; empty cells if there is no such column."""
        if heading is None:
            return pd.Series("", self.lines.index, dtype=object)
        if self.table.header.count(heading) > 1:
            raise self.error(f"there are two columns named {heading}")
        self.used.add(heading)
        position = self.table.header.index(heading)
        return pd.Series([row[position] for _, row in self.rows], dtype=object)

    def filled(self, heading: str | None) -> pd.Series:
        """A column with its marks for missing data made empty."""
        text = self.text(heading)
        marks = [c for c in text.unique() if _MISSING.fullmatch(c) or c in self.options.missing]
        return text.mask(text.isin(marks), "")

    def numbers(
        self, cells: pd.Series, expected: str, allowed: Callable[[float], bool] = np.isfinite
    ) -> pd.Series:
        """NaN for an empty cell. Any other that is not a number is refused."""
        found = {"": np.nan}
        for row, cell in cells[cells != ""].drop_duplicates().items():
            value = self.table.number(cell)
            if value is None or not allowed(value):
                hint = (value is None and self.table.doubt(cell)) or (
                    "; if that marks missing data, list it under missing in a --mapping file"
                )
                raise InputError(
                    f"{self.place(row)}: expected {expected}, found {cell[:60]!r}{hint}"
                )
            found[cell] = value
        return cells.map(found).astype(float)

    def unit(self, heading: str) -> str:
        return (self.convention.units | self.unit_row).get(heading) or self.about[heading].unit

    def measured(self) -> dict[str, Heading]:
        """The columns of a wide table that hold a common quantity."""
        found = {}
        for name in COMMON:
            if name in self.mapped:
                if heading := self._heading(name):
                    level = self.about[heading].level if name in self.options.columns else ""
                    found[heading] = Heading(name, self.unit(heading), level)
                continue
            levels: dict[str, str] = {}
            for heading in self._recognised(name):
                about = self.about[heading]._replace(unit=self.unit(heading))
                if not is_saturation(about.unit):
                    if levels.setdefault(about.level, heading) != heading:
                        raise self._several(name, [levels[about.level], heading])
                    found[heading] = about
        if not found:
            raise self.error(
                "no column is a quantity of the models; name one, as in --column O2=HEADING, or "
                f"the variable and value columns of a long table. The headings are {self.headings}"
            )
        return found

    def _below_units(self) -> list[tuple[int, list[str]]]:
        """The rows of data. A row of units under the headings, as ERDDAP writes, is taken in."""
        (line, first), *rest = self.table.rows
        units = [cell.strip("()[]-") for cell in first]
        numeric = any(re.match(r"[+<.]?\d", unit) for unit in units)
        if numeric or not rest or (any(units) and not any(map(is_unit, units))):
            return self.table.rows
        self.unit_row = {h: unit for h, unit in zip(self.table.header, units, strict=True) if unit}
        self.notes.append(f"Line {line} is read as the units.")
        return rest

    def _recognised(self, meaning: str) -> list[str]:
        if self.convention.complete:
            return []
        taken = {normalised(heading) for heading in self.mapped.values()}
        return [
            h for h, a in self.about.items() if a.meaning == meaning and normalised(h) not in taken
        ]

    def _role(self, role: str) -> str | None:
        if role in self.mapped:
            return self._heading(role)
        found = self._recognised(role)
        first = min((self.about[heading].rank for heading in found), default=0)
        best = [heading for heading in found if self.about[heading].rank == first]
        if len(best) > 1:
            raise self._several(role, best)
        return best[0] if best else None

    def _several(self, name: str, headings: list[str]) -> InputError:
        return self.error(
            f"{' and '.join(headings)} could each be {name}; choose with --column {name}=HEADING"
        )

    def _heading(self, name: str) -> str | None:
        wanted, header = self.mapped[name], self.table.header
        if wanted in header:
            return wanted
        if wanted.lower() in ("", "none"):
            return None
        alike = [heading for heading in header if normalised(heading) == normalised(wanted)]
        if len(alike) != 1:
            hint = suggestion(wanted, header) or f"; the headings are {self.headings}"
            raise self.error(f"there is no column {wanted!r} for {name}{hint}")
        return alike[0]
