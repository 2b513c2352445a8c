"""A file, DataFrame or Dataset as columns of text, with the convention that it follows."""

import csv
import io
import re
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import xarray as xr

from ..case.netcdf import is_netcdf
from ..errors import InputError
from ..files import PathLike, read_text
from ..parsing.columns import Cells, Columns, read_columns
from ..parsing.table import WORKBOOKS
from ..parsing.workbook import read_rows
from .conventions import Convention
from .netcdf import read_netcdf
from .options import Options
from .publishers import PUBLISHERS

Source: TypeAlias = PathLike | pd.DataFrame | xr.Dataset
_OPENING = 100_000  # characters in which a preamble shows itself
_FOOTER = re.compile(r"\n\"?Total_Records:.*\s*\Z")


def open_source(source: Source, options: Options) -> tuple[Columns, Convention, str]:
    """With the word for what the columns' `lines` count."""
    if isinstance(source, pd.DataFrame):
        columns = _from_frame(source)
        return columns, _recognised(columns), "row"
    if isinstance(source, xr.Dataset) or is_netcdf(Path(source)):
        given = source if isinstance(source, xr.Dataset) else Path(source)
        return *read_netcdf(given, options), "element"
    path = Path(source)
    text = workbook_text(path) if path.suffix.lower() in WORKBOOKS else read_text(path)
    if footer := _FOOTER.search(text, max(len(text) - 1000, 0)):
        text = text[: footer.start()]
    for convention in PUBLISHERS:
        if convention.prepare and re.search(convention.opening, text[:_OPENING], re.MULTILINE):
            try:
                text, said = convention.prepare(text)
            except InputError as error:
                raise InputError(f"{path} (read as {convention.name}): {error}") from None
            return read_columns(path, text), replace(convention, **said), "line"
    columns = read_columns(path, text)
    return columns, _recognised(columns), "line"


def _recognised(columns: Columns) -> Convention:
    return next((each for each in PUBLISHERS if each.fits(columns.table.header)), Convention())


def workbook_text(path: Path) -> str:
    rows, text = dict(read_rows(path)), io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [" ".join(cell.split()) for cell in rows.get(line, [])]
        for line in range(1, max(rows, default=0) + 1)
    )
    return text.getvalue()


def _from_frame(frame: pd.DataFrame) -> Columns:
    if frame.empty:
        raise InputError("DataFrame: expected at least one row of values")
    if isinstance(frame.index, pd.DatetimeIndex) and not frame.index.name:
        frame = frame.rename_axis("time")
    if set(frame.index.names) - {None, *frame.columns}:
        frame = frame.reset_index(allow_duplicates=True)
    header = [str(name).strip() for name in frame.columns]
    cells = []
    for _, column in frame.items():
        naive = pd.api.types.is_datetime64_dtype(column)
        dates_only = naive and (column.dropna().dt.normalize() == column.dropna()).all()
        cells.append(Cells.of(column.dt.date if dates_only else column))
    return Columns.of(Path("DataFrame"), header, cells)
