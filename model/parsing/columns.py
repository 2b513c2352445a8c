"""A table by columns, in which each distinct text is kept, and worked on, once."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv

from .table import COMMENT, Table, read_table

_OPENING = 200_000  # characters that decide how a longer text is laid out
_NO_ROW = re.compile(r"\n(?:[ \t,;]*|[ \t]*#[^\n]*)(?=\n)")


@dataclass(frozen=True)
class Cells:
    """A column of text. Row n holds `texts[codes[n]]`, and each of the texts is in some row."""

    codes: NDArray[np.int32]
    texts: NDArray[np.object_]

    @classmethod
    def of(cls, values: Any) -> Self:
        """From texts, numbers or times; what is missing becomes empty."""
        codes, found = pd.Series(values).factorize(use_na_sentinel=False)
        found = found.to_numpy() if found.dtype.kind == "f" else found  # float32 keeps its digits
        texts = np.array(list(map(_text, found)), object)
        texts[pd.isna(found)] = ""
        return cls(codes.astype(np.int32), texts).map(str.strip)

    @classmethod
    def same(cls, text: str, count: int) -> Self:
        return cls(np.zeros(count, np.int32), np.array([text], object))

    def __getitem__(self, rows: Any) -> Self:
        codes, used = pd.factorize(self.codes[rows])
        return type(self)(codes.astype(np.int32), self.texts[used])

    def map(self, change: Callable[[str], str]) -> Self:
        codes, texts = pd.factorize(np.array([change(text) for text in self.texts], object))
        return type(self)(codes.astype(np.int32)[self.codes], texts)

    def each(self, function: Callable[[str], Any], dtype: Any = bool) -> NDArray[Any]:
        """The function's result for every row."""
        return np.array([function(text) for text in self.texts], dtype)[self.codes]

    def where(self, keep: NDArray[np.bool_], other: "Cells") -> Self:
        """These cells in the rows to keep, and the other's in the rest."""
        codes = np.where(keep, self.codes, other.codes + len(self.texts))
        return type(self)(codes, np.concatenate([self.texts, other.texts])).map(str)[:]

    def otherwise(self, other: "Cells") -> Self:
        return self.where(self.filled, other) if other.texts.any() else self

    def row_of(self, text: str) -> int:
        return int((self.texts == text)[self.codes].argmax())

    @property
    def filled(self) -> NDArray[np.bool_]:
        return (self.texts != "")[self.codes]

    @property
    def values(self) -> NDArray[np.object_]:
        return self.texts[self.codes]


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


@dataclass(frozen=True)
class Columns:
    """`table` has the path, the names and the way numbers are written, but no rows."""

    table: Table
    lines: NDArray[np.int64]
    cells: list[Cells]

    @classmethod
    def of(cls, path: Path, header: list[str], cells: list[Cells]) -> Self:
        """Columns that are not from text. Their rows are numbered from 1."""
        return cls(Table(path, header, 0, [], False), np.arange(len(cells[0].codes)) + 1, cells)

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(self.table, self.lines[rows], [cells[rows] for cells in self.cells])


def read_columns(path: Path, text: str) -> Columns:
    """The table that `read_table` finds in the text of the file at `path`, by columns."""
    cut = text.find("\n", _OPENING)
    if cut > 0 and text.count('"', 0, cut) % 2 == 0 and (long := _read_long(path, text, cut)):
        return long
    table = read_table(path, text)
    lines, rows = zip(*table.rows, strict=True)
    cells = [Cells.of(column) for column in zip(*rows, strict=True)]
    return Columns(replace(table, rows=[]), np.array(lines), cells)


def _read_long(path: Path, text: str, cut: int) -> Columns | None:
    """By Arrow, if each row is one line of one width. Otherwise `read_table` says what is wrong."""
    if sum(not COMMENT.match(line) for line in text[:cut].split("\n") if line) < 50:
        return None
    table = read_table(path, text[:cut])
    first, width = table.rows[0][0], len(table.header)
    start = sum(len(line) + 1 for line in text[:cut].split("\n")[: first - 1])
    dropped, comments, line, at = [], [], first - 1, start - 1
    for found in _NO_ROW.finditer(text, at):
        line, at = line + text.count("\n", at, found.start() + 1), found.start() + 1
        if "#" in found[0] and not COMMENT.match(found[0]):
            return None
        dropped.append(line)
        comments += [line] * ("#" in found[0])
    count = text.count("\n", start) + (not text.endswith("\n"))
    lines = np.setdiff1d(np.arange(first, first + count), dropped, assume_unique=True)
    body = _NO_ROW.sub("", text[start:]) if dropped else text[start:]
    if table.delimiter == " ":
        body = "\n".join(" ".join(line.split()) for line in body.split("\n"))
    if f'{table.delimiter} "' in body:
        return None
    data = pa.py_buffer(body.encode())
    del body
    as_text = {f"f{n}": pa.dictionary(pa.int32(), pa.string()) for n in range(2 * width)}
    try:
        read = csv.read_csv(
            data,
            csv.ReadOptions(autogenerate_column_names=True, use_threads=False),
            csv.ParseOptions(delimiter=table.delimiter),
            csv.ConvertOptions(column_types=as_text),
        )
    except pa.ArrowInvalid:
        return None
    if len(read) != len(lines) or not width <= read.num_columns <= len(as_text):
        return None
    cells = [
        Cells(a.indices.to_numpy(), a.dictionary.to_numpy(zero_copy_only=False)).map(str.strip)
        for a in (column.combine_chunks() for column in read.columns)
    ]
    del read, data
    pa.default_memory_pool().release_unused()
    if any(extra.texts.any() for extra in cells[width:]):
        return None
    skipped = tuple(sorted({*table.skipped, *comments}))
    return Columns(replace(table, rows=[], skipped=skipped), lines, cells[:width])
