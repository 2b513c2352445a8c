"""Tables of text, as spreadsheets save them, and the sample table of a `table` design."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model.case.text import plain_number
from ..model.catalogue import Catalogue
from ..model.errors import InputError
from ..model.fields import Switch
from ..model.files import read_text

# A spreadsheet's #N/A or #DIV/0! in the first column is a bad value, not a comment.
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?]|#+\s*[,;\t])")


@dataclass(frozen=True)
class Table:
    path: Path
    header: list[str]
    header_line: int
    rows: list[tuple[int, list[str]]]  # line number, then a cell for each heading
    decimal_comma: bool

    def number(self, cell: str) -> float | None:
        return plain_number(cell.replace(",", ".") if self.decimal_comma else cell)


def read_table(path: Path) -> Table:
    """A table separated by commas, semicolons or tabs. Empty rows and # comments are skipped."""
    lines = ["" if _COMMENT.match(line) else line for line in read_text(path).split("\n")]
    if lines[0].lower().startswith("sep="):  # Excel's hint
        lines[0] = ""
    opening = [line for line in lines if line.strip()][:20]
    delimiter = max(",;\t", key=lambda mark: (sum(mark in line for line in opening), mark != ","))
    if not any(delimiter in line for line in opening):
        delimiter = ","
    reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: not a table: {error}") from None
    rows = [(line, row) for line, row in rows if any(row)]
    if len(rows) < 2:
        raise InputError(f"{path}: expected a row of names and at least one row of values")
    (header_line, header), *body = rows
    while not header[-1]:
        header.pop()
    for line, row in body:
        if len(row) < len(header) or any(row[len(header) :]):
            titled = line == body[0][0] and len(row) > len(header)
            raise InputError(
                f"{path}, line {line}: expected one value for each name on line {header_line} "
                f"({len(header)}), found {len(row)}"
                + "; put # before a title, and write decimals with a point"
                * titled
            )
    body = [(line, row[: len(header)]) for line, row in body]
    if delimiter == ";":
        _refuse_mixed_decimals(path, body)
    return Table(path, header, header_line, body, delimiter == ";")


def _refuse_mixed_decimals(path: Path, rows: list[tuple[int, list[str]]]) -> None:
    """Beside decimal commas, 1.250 may well mean 1250."""
    cells = [(line, cell) for line, row in rows for cell in row]
    if any(re.fullmatch(r"[-+]?\d*,\d+([eE][-+]?\d+)?", cell) for _, cell in cells):
        for line, cell in cells:
            if re.fullmatch(r"[-+]?\d{1,3}(\.\d{3})+(,\d*)?", cell):
                raise InputError(
                    f"{path}, line {line}: {cell!r} has a point, but the table has decimal commas; "
                    "use one decimal mark and no thousands separators"
                )


def read_samples(path: Path, catalogue: Catalogue) -> dict[str, NDArray[Any]]:
    """One column of values for each switch, parameter or initial value that the header names."""
    table, columns = read_table(path), {}
    for position, name in enumerate(table.header):
        line = table.header_line
        try:
            if name in columns:
                raise InputError(f"there are two columns named {name}")
            if not name:
                raise InputError(
                    f"column {position + 1} has no name; save the table without an index"
                )
            declared, values = catalogue.setting(name).field, []
            for line, row in table.rows:  # noqa: B007  (the message below uses it)
                cell = row[position]
                value = (
                    declared.option(cell) if isinstance(declared, Switch) else table.number(cell)
                )
                if value is None:
                    raise InputError(f"expected a number for {name}, found {cell!r}")
                values.append(value)
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
        columns[name] = np.array(values)
    return columns
