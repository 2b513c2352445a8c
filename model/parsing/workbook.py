"""The one sheet of an Excel workbook."""

import datetime as dt
import warnings
import zipfile
from pathlib import Path
from typing import Any

import openpyxl

from ..errors import InputError
from ..files import LARGEST_TEXT_BYTES, note_input


def read_rows(path: Path) -> list[tuple[int, list[str]]]:
    """Each row that is not empty: its number, and its cells as text."""
    if path.suffix.lower() not in (".xlsx", ".xlsm"):
        raise InputError(f"{path}: this kind of workbook is not read; save it as CSV or .xlsx")
    try:
        with note_input(path).open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            unpacked = sum(part.file_size for part in zipfile.ZipFile(file).infolist())
            if unpacked > LARGEST_TEXT_BYTES:
                raise ValueError("unpacked, it is larger than the limit of 256 MB")
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            filled = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs state too small a size
                texts = (list(map(_cell_text, row)) for row in sheet.iter_rows())
                cells = [(line, row) for line, row in enumerate(texts, 1) if any(row)]
                if sheet.sheet_state == "visible" and cells:
                    filled[sheet.title] = cells
    except Exception as error:  # openpyxl lets those of zipfile and the XML parser through
        raise InputError(f"{path}: cannot be read as a workbook ({error})") from None
    if len(filled) > 1:
        raise InputError(f"{path}: has the sheets {', '.join(filled)}; save the one meant as CSV")
    rows = next(iter(filled.values()), [])
    width = max((len(row) for _, row in rows), default=0)
    return [(line, row + [""] * (width - len(row))) for line, row in rows]


def _cell_text(cell: Any) -> str:
    if isinstance(cell.value, dt.datetime) and "h" not in cell.number_format.lower():
        return str(cell.value).removesuffix(" 00:00:00")
    return "" if cell.value is None else str(cell.value).strip()
