"""Tables of samples or observations, as people and spreadsheets save them."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path

from ..case.text import plain_number
from ..errors import InputError
from ..files import read_text
from .workbook import read_rows

# A spreadsheet's #N/A or #DIV/0! in the first column is a bad value, not a comment.
COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?]|#+\s*[,;\t])")
WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_OPENING = 40  # rows that decide the delimiter and where the names are
_NUMERIC = re.compile(r"[-+.]?\d")
_WITH_COMMA = re.compile(r"[-+]?[\d.]*,\d+([eEdD][-+]?\d+)?")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")  # 1,234
# Thousands separators that cannot be decimal marks: 1,250.5 and 1.250,5 and 1'250
_GROUPED = re.compile(
    r"([-+]?[1-9]\d{0,2}(?:(?:,\d{3})+(?=\.)|(?:\.\d{3})+(?=,)|(?:[\u00a0\u202f']\d{3})+))([.,]\d+)?"
)

Rows = list[tuple[int, list[str]]]  # line number, then a cell for each heading


@dataclass(frozen=True)
class Table:
    path: Path
    header: list[str]
    header_line: int
    rows: Rows
    decimal_comma: bool
    skipped: tuple[int, ...] = ()  # the lines of titles and comments
    delimiter: str = ","

    def number(self, cell: str) -> float | None:
        if grouped := _GROUPED.fullmatch(cell):
            cell = re.sub(r"[^-\d]", "", grouped[1]) + (grouped[2] or "").replace(",", ".")
        return plain_number(cell.replace(",", ".") if self.decimal_comma else cell)

    def doubt(self, cell: str) -> str:
        """For the end of a message, why a cell that looks like a number is not read as one."""
        if not _EITHER_WAY.fullmatch(cell):
            return ""
        either = f"{cell.replace(',', '')} or {cell.replace(',', '.')}"
        return f", which could be {either}; write the one that is meant"


def read_table(path: Path, text: str | None = None) -> Table:
    """A table separated by commas, semicolons, tabs, bars or spaces, or a workbook of one sheet.

    Empty rows, # comments and titles above the names are skipped. The names may be in the comment
    above the values, where numpy.savetxt puts them. `text` stands in for the file's own.
    """
    if text is None and path.suffix.lower() in WORKBOOKS:
        rows, delimiter = read_rows(path), ","
        skipped = [line for line, row in rows if row and COMMENT.match(row[0])]
        rows = [(line, row) for line, row in rows if line not in skipped]
    else:
        rows, delimiter, skipped = _text_rows(path, read_text(path) if text is None else text)
    rows = [(line, row) for line, row in rows if any(row)]
    if len(rows) < 2:
        raise InputError(f"{path}: expected a row of names and at least one row of values")
    titles = _count_titles([row for _, row in rows[:_OPENING]])
    skipped = sorted(skipped + [line for line, _ in rows[:titles]])
    (header_line, header), *body = rows[titles:]
    while not header[-1]:
        header.pop()
    for line, row in body:
        if len(row) < len(header) or any(row[len(header) :]):
            titled = line == body[0][0] and len(row) > len(header)
            raise InputError(
                f"{path}, line {line}: expected one value for each name on line {header_line} "
                f"({len(header)}), found {len(row)}"
                + "; put # before a title, and write decimals with a point" * titled
                + "; put # before a line that is not data" * (len(row) == 1)
            )
    body = [(line, row[: len(header)]) for line, row in body]
    decimal_comma = _has_decimal_commas(body, delimiter)
    if decimal_comma:
        _refuse_mixed_decimals(path, body)
    return Table(path, header, header_line, body, decimal_comma, tuple(skipped), delimiter)


def _text_rows(path: Path, text: str) -> tuple[Rows, str, list[int]]:
    """The rows, their delimiter, and the lines that are comments."""
    lines = text.split("\n")
    comments = {number: line for number, line in enumerate(lines, 1) if COMMENT.match(line)}
    for number in comments:
        lines[number - 1] = ""
    if lines[0].lower().startswith("sep="):  # Excel's hint
        lines[0] = ""
    opening = [line for line in lines if line.strip()][:_OPENING]
    delimiter = max(",;\t|", key=lambda mark: (sum(mark in line for line in opening), mark != ","))
    if not any(delimiter in line for line in opening):
        delimiter = " " if opening and len(opening[-1].split()) > 1 else ","
    if delimiter == " ":
        lines = [line.strip() for line in lines]
    reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=delimiter, skipinitialspace=True)
    rows: Rows = []
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and _swallows_rows(row, delimiter):
                raise csv.Error("a quotation mark is not closed")
            rows.append((line, [cell.strip() for cell in row]))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: not a table: {error}") from None
    first, cells = next(((line, row) for line, row in rows if any(row)), (0, []))
    above = max((number for number in comments if number < first), default=0)
    if above and all(_NUMERIC.match(cell) for cell in cells):
        written = comments[above].strip("# \t")
        names = written.split(delimiter) if delimiter.strip() else []
        names = names if len(names) == len(cells) else re.split(r"[\s,;]+", written)
        if len(names) == len(cells) and all(names):
            rows = [(above, [name.strip() for name in names]), *rows]
            del comments[above]
    return rows, delimiter, list(comments)


def _swallows_rows(row: list[str], delimiter: str) -> bool:
    """Whether a cell that runs over several lines holds what looks like a whole row."""
    later = (part for cell in row for part in cell.split("\n")[1:])
    return any(part.count(delimiter) >= len(row) - 1 for part in later)


def _count_titles(rows: list[list[str]]) -> int:
    """The rows above the first full one, if they are much shorter and it is all names."""
    widths = [sum(map(bool, row)) for row in rows]
    first = next(n for n, width in enumerate(widths) if 2 * width > max(widths))
    names = not any(_NUMERIC.match(cell) for cell in rows[first])
    return first if names and first < len(rows) - 1 else 0


def _has_decimal_commas(rows: Rows, delimiter: str) -> bool:
    """By a comma that cannot separate thousands, or by semicolons where no point says otherwise."""
    with_comma = (cell for _, row in rows for cell in row if "," in cell)
    proved = any(_WITH_COMMA.fullmatch(c) and not _EITHER_WAY.fullmatch(c) for c in with_comma)
    if proved and delimiter != ",":
        return True
    if not proved and delimiter != ";":
        return False
    point = re.compile(r"[-+]?[\d,]*\.\d+([eEdD][-+]?\d+)?")
    return not any(point.fullmatch(cell) for _, row in rows for cell in row)


def _refuse_mixed_decimals(path: Path, rows: Rows) -> None:
    """Beside decimal commas, 1.250 may well mean 1250."""
    cells = [(line, cell) for line, row in rows for cell in row]
    if any(_WITH_COMMA.fullmatch(cell) for _, cell in cells):
        for line, cell in cells:
            if re.fullmatch(r"[-+]?[1-9]\d{0,2}(\.\d{3})+", cell):
                raise InputError(
                    f"{path}, line {line}: {cell!r} has a point, but the table has decimal commas; "
                    "use one decimal mark and no thousands separators"
                )
