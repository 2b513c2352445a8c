"""The sample table of a `table` design."""

from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.errors import InputError, Problems, suggestion
from ...model.interface import Setting, Switch, Table
from .table_columns import (
    OPTION,
    RELATIVE,
    first_result,
    is_asked,
    is_label,
    is_total,
    setting_names,
)

_MOST_NAMED = 12  # in a note
_SLIP = 0.8  # how alike two names are if one is a slip for the other
_TRUTH = {"true": True, "1": True, "false": False, "0": False}


@dataclass
class Samples:
    columns: dict[str, NDArray[Any]] = field(default_factory=dict)
    """The values of each switch, parameter or initial value."""
    relative: set[str] = field(default_factory=set)
    """The columns that the table itself marks as factors on the case's values."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_samples(
    table: Table,
    setting: Callable[[str], Setting],
    known: Collection[str],
    ignore: Collection[str] = (),
) -> Samples:
    """`setting` looks a name up, and `known` are the names that it knows, without indices.

    A column is passed over only if `ignore` names it, or it is a label or an exported metric.
    """
    return _Reader(table, setting, known).read(ignore)


class _Reader:
    def __init__(
        self, table: Table, setting: Callable[[str], Setting], known: Collection[str]
    ) -> None:
        self.table, self.setting, self.known = table, setting, known
        self.samples, self.line = Samples(), table.header_line

    def read(self, ignore: Collection[str]) -> Samples:
        table, samples, problems, ignored = self.table, self.samples, Problems(), []
        if all(table.number(heading) is not None for heading in table.header):
            raise InputError(
                f"{table.path}, line {self.line}: expected a row of names above the values; "
                'numpy.savetxt writes one if given header="umax mA"'
            )
        names, results = setting_names(table.header), first_result(table.header)
        lower = {name.lower() for name in self.known}
        for position, (heading, name) in problems.among(
            enumerate(zip(table.header, names, strict=True))
        ):
            self.line = table.header_line
            with problems:
                try:
                    if is_asked(heading, ignore) or (is_label(name) and name.lower() not in lower):
                        ignored.append(heading)
                    elif not name:
                        self._check_index(position)
                        ignored.append("the index")
                    elif self._describes_column(position, name):
                        pass
                    elif position >= results and self._is_result(name):
                        ignored.append(heading)
                    else:
                        self._add_column(position, name)
                except InputError as error:
                    raise InputError(f"{table.path}, line {self.line}: {error}") from None
        problems.refuse()
        if not samples.columns:
            raise InputError(f"{table.path}: has no column of a switch or parameter")
        for line, (label, *_) in table.rows:
            if is_total(label):
                raise InputError(
                    f"{table.path}, line {line}: {label} is not a sample; delete the row"
                )
        if ignored:
            samples.notes.append(f"columns of the table that are ignored: {_some(ignored)}")
        if comments := [str(line) for line in table.skipped if line > table.header_line]:
            samples.notes.append(f"lines of the table that are comments: {_some(comments)}")
        if "scenario" in ignored:
            self._merge_scenarios(table.header.index("scenario"))
        return samples

    def _parsed(self, position: int, parse: Callable[[str], Any]) -> list[Any]:
        values = []
        for line, row in self.table.rows:
            self.line = line  # for a message
            values.append(parse(row[position]))
        return values

    def _option(self, switch: Switch, cell: str) -> int:
        number = self.table.number(cell)
        return switch.option(int(number) if number is not None and number.is_integer() else cell)

    def _add_column(self, position: int, name: str) -> None:
        def number(cell: str) -> float:
            if (value := self.table.number(cell)) is None:
                found = f"{cell[:60]!r}{self.table.doubt(cell)}"
                raise InputError(f"expected a number for {name}, found {found}")
            return value

        if name in self.samples.columns:
            raise InputError(f"there are two columns named {name}")
        try:
            declared = self.setting(name).field
        except InputError as error:
            hint = "; to leave the column out, list it in `ignore_columns` under [design]"
            raise InputError(f"{error}{hint * (not str(error).endswith('?'))}") from None
        if isinstance(declared, Switch):
            values = self._parsed(position, lambda cell: self._option(declared, cell))
        else:
            values = self._parsed(position, number)
        self.samples.columns[name] = np.array(values)

    def _check_index(self, position: int) -> None:
        """An index comes before the samples, and has no fractions, as a parameter would."""
        numbers = (self.table.number(row[position]) for _, row in self.table.rows)
        if self.samples.columns or any(n is not None and not n.is_integer() for n in numbers):
            raise InputError(f"column {position + 1} has no name, and is not an index of rows")

    def _describes_column(self, position: int, heading: str) -> bool:
        """Take in an exported NAME_relative or NAME_option, if this is one."""
        columns = self.samples.columns
        if heading.endswith(RELATIVE) and (name := heading.removesuffix(RELATIVE)) in columns:
            marks = {_TRUTH.get(row[position].lower()) for _, row in self.table.rows}
            if marks not in ({True}, {False}):
                raise InputError(f"expected {heading} to be true in every row, or false in all")
            if True in marks:
                self.samples.relative.add(name)
            return True
        if heading.endswith(OPTION) and (name := heading.removesuffix(OPTION)) in columns:
            if not isinstance(switch := self.setting(name).field, Switch):
                return False
            numbers = iter(columns[name])

            def check(cell: str) -> None:
                if (number := next(numbers)) != self._option(switch, cell):
                    raise InputError(
                        f"{name} is {number} ({switch.options[number]}) but {heading} is {cell}; "
                        f"make them agree, or delete {heading}"
                    )

            self._parsed(position, check)
            return True
        return False

    def _is_result(self, name: str) -> bool:
        """Among an export's metrics, where someone may have added a parameter, or misspelt one."""
        if not (hint := suggestion(name.rpartition(".")[2].partition("[")[0], self.known, _SLIP)):
            return True
        try:
            self.setting(name)
        except InputError:
            self.samples.warnings.append(f"the table's {name} is ignored as a metric{hint}")
            return True
        self.samples.warnings.append(
            f"the table's {name} stands among the metrics, but is used to set {name}; "
            "if it is a metric, list it in `ignore_columns` under [design]"
        )
        return False

    def _merge_scenarios(self, position: int) -> None:
        """An export repeats each sample under every scenario."""
        columns = self.samples.columns
        seen: Counter[tuple[Any, ...]] = Counter()
        first: dict[tuple[Any, ...], int] = {}
        for n, values in enumerate(zip(*(c.tolist() for c in columns.values()), strict=True)):
            seen[key := (self.table.rows[n][1][position], values)] += 1
            first.setdefault((values, seen[key]), n)
        if len(first) < len(self.table.rows):
            self.samples.columns = {name: c[list(first.values())] for name, c in columns.items()}
            self.samples.warnings.append(
                "rows of the table that differ only in scenario count as one sample; "
                "only the scenarios under [scenarios] are run"
            )


def _some(names: list[str]) -> str:
    rest = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {rest:,} more" * (rest > 0)
