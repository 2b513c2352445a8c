"""The one sheet of an Excel workbook."""

import datetime as dt
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from ..errors import InputError
from ..files import LARGEST_TEXT_BYTES, note_input

_RECALCULATE = re.compile(rb'fullCalcOnLoad="(1|true)"')


def read_rows(path: Path) -> list[tuple[int, list[str]]]:
    """Each row that is not empty: its number, and its cells as text."""
    if path.suffix.lower() not in (".xlsx", ".xlsm"):
        raise InputError(f"{path}: this kind of workbook is not read; save it as CSV or .xlsx")
    try:
        with note_input(path).open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            archive = zipfile.ZipFile(file)
            unpacked = sum(part.file_size for part in archive.infolist())
            if unpacked > LARGEST_TEXT_BYTES:
                raise ValueError("unpacked, it is larger than the limit of 256 MB")
            # A program that cannot calculate saves no result, or 0 and a request to calculate.
            book_parts = (name for name in archive.namelist() if name.endswith("workbook.xml"))
            stale = any(_RECALCULATE.search(archive.read(name)) for name in book_parts)
            filled: dict[str, list[tuple[int, list[str]]]] = {}
            doubtful = set()
            for title, line, row in _visible_rows(file, values=True):
                if any(texts := list(map(_cell_text, row))):
                    filled.setdefault(title, []).append((line, texts))
                doubtful |= {(title, c.coordinate) for c in row if _may_be_unsaved(c, stale)}
            unsaved = [
                (line, cell.coordinate)
                for title, line, row in (_visible_rows(file, values=False) if doubtful else ())
                for cell in row
                if cell.data_type == "f" and (title, cell.coordinate) in doubtful
            ]
    except Exception as error:  # openpyxl lets those of zipfile and the XML parser through
        raise InputError(f"{path}: cannot be read as a workbook ({error})") from None
    if len(filled) > 1:
        raise InputError(f"{path}: has the sheets {', '.join(filled)}; save the one meant as CSV")
    if unsaved:
        line, cell = unsaved[0]
        raise InputError(
            f"{path}, row {line}: {cell} is a formula with no saved value; "
            "open the workbook in a spreadsheet program, recalculate it and save it"
        )
    rows = next(iter(filled.values()), [])
    width = max((len(row) for _, row in rows), default=0)
    return [(line, row + [""] * (width - len(row))) for line, row in rows]


def _visible_rows(file: BinaryIO, *, values: bool) -> Iterator[tuple[str, int, Any]]:
    """The sheet, number and cells of each row. Formulas give saved `values`, or their text."""
    import openpyxl  # here, since it would slow the start of every command

    for sheet in openpyxl.load_workbook(file, read_only=True, data_only=values).worksheets:
        if sheet.sheet_state == "visible":
            sheet.reset_dimensions()  # some programs state too small a size
            yield from ((sheet.title, line, row) for line, row in enumerate(sheet.iter_rows(), 1))


def _may_be_unsaved(cell: Any, stale: bool) -> bool:
    """A formula whose saved value is empty text has the type "str"."""
    from openpyxl.cell.read_only import EMPTY_CELL

    if cell is EMPTY_CELL or cell.data_type == "str":
        return False
    return cell.value is None or (stale and cell.value == 0)


def _cell_text(cell: Any) -> str:
    if isinstance(cell.value, dt.datetime) and "h" not in cell.number_format.lower():
        return str(cell.value).removesuffix(" 00:00:00")
    return "" if cell.value is None else str(cell.value).strip()
