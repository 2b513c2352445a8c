"""EFDC's binary linkage file (`ISWASP` 17), as WASP's hydrolink library writes it.

It is little-endian: the int64 offset of a footer, the records, and the footer. A record is a
float32 step and two zlib blocks of float32 rows, of segments and of paths, each after its length.
"""

import datetime as dt
import re
import struct
import zlib
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ...case.clock import DAY
from ...errors import InputError
from .linkage import ALONG_I, DOWN, Floats, Integers, Linkage, Rows, check_paths, check_records

_FOOTER_MARK = 0x20001000
_CELL = re.compile(rb"I *= *(\d{1,6}) *J *= *(\d{1,6}) *K *= *(\d{1,6})")
_LEAST_RECORD_BYTES, _LONGEST_NAME, _MOST_ROWS = 36, 1000, 20


class _Cursor:
    """Reads on through a file, and never believes a count that the file has no room for."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.path, self.file, self.size = path, file, path.stat().st_size

    def damaged(self, problem: str) -> InputError:
        return InputError(f"{self.path}: is damaged, or not in a known layout: {problem}")

    def take(self, layout: str) -> tuple[Any, ...]:
        if len(raw := self.file.read(size := struct.calcsize(layout))) < size:
            raise InputError(f"{self.path}: ends early, at byte {self.size:,}; copy it again")
        return struct.unpack(layout, raw)

    def count(self, what: str, bytes_each: int, most: float = np.inf) -> int:
        (count,) = self.take("<i")
        if not 0 <= count <= min(most, (self.size - self.file.tell()) // bytes_each):
            raise self.damaged(f"its footer counts {count:,} {what}, for which it has no room")
        return int(count)

    def integers(self, count: int) -> Integers:
        return np.frombuffer(self.file.read(4 * count), "<i4").astype(np.int64)


def is_binary(opening: bytes) -> bool:
    """Whether a file's first bytes are an offset, a step, a length and the head of a zlib block."""
    return opening[6:8] == opening[17:19] == b"\0\0" and opening[20:21] == b"\x78"


def read_binary(path: Path) -> Linkage:
    """The footer, and where each record lies."""
    with path.open("rb") as file:
        cursor = _Cursor(path, file)
        footer = _find_footer(cursor)
        _, _, year, month, day, _, *clock = cursor.take("<9i")
        days, _, _, records = cursor.take("<16xf3i")
        check_records(path, records, dated=True)
        paths = cursor.integers(3 * cursor.count("paths", 12)).reshape(-1, 3)
        cells = np.array([_cell(cursor, n) for n in range(cursor.count("segments", 4))])
        rows = []
        for what in ("rows of paths", "rows of segments"):
            rows.append(len(cursor.integers(cursor.count(what, 4, _MOST_ROWS))))
        if min(rows) < 3 or not len(cells) or not len(paths):
            raise cursor.damaged("expected segments and paths, with at least 3 rows of each")
        blocks = _find_blocks(cursor, records, footer)
    try:
        start = dt.datetime(year, month, day).replace(hour=clock[0], minute=clock[1])
        start = start.replace(second=clock[2])
    except ValueError:
        raise cursor.damaged(f"its start, {year}-{month}-{day}, is no date and time") from None
    if not 4 <= days * DAY <= 366 * DAY or not 1700 < year + days * records / 365 < 2250:
        raise cursor.damaged(f"its records are {days * DAY:g} s apart, from the year {year}")
    check_paths(path, paths, len(cells))
    shapes = (rows[1], len(cells)), (rows[0], len(paths))
    read = partial(_record, path, blocks, shapes)
    inflows = _inflows(paths, cells)
    return Linkage(path, cells, paths, inflows, start, 0.0, round(days * DAY), records, read)


def _find_footer(cursor: _Cursor) -> int:
    (footer,) = cursor.take("<q")
    if footer == 0:
        raise InputError(
            f"{cursor.path}: has no footer, which names its cells and paths. EFDC writes that "
            "last, so the run was cut short or is still going; let it finish"
        )
    if footer >= cursor.size:
        raise InputError(
            f"{cursor.path}: ends early, at byte {cursor.size:,}, before its footer at "
            f"{footer:,}; copy it again"
        )
    cursor.file.seek(max(footer, 0))
    if cursor.take("<i") != (_FOOTER_MARK,):
        raise cursor.damaged(f"found no footer at byte {footer:,}")
    return int(footer)


def _cell(cursor: _Cursor, segment: int) -> list[int]:
    name = cursor.file.read(cursor.count("letters in a name", 1, _LONGEST_NAME))
    if not (found := _CELL.search(name)):
        raise InputError(
            f"{cursor.path}: segment {segment + 1} is named {name.decode('latin-1')[:40]!r}; "
            "expected its cell, such as 'I = 40  J = 3  K = 5', without which it has no place"
        )
    return list(map(int, found.groups()))


def _find_blocks(cursor: _Cursor, records: int, footer: int) -> Integers:
    """(record, block, 2): the offset and the length."""
    if records * _LEAST_RECORD_BYTES > footer:
        raise cursor.damaged(f"its footer counts {records:,} records, for which it has no room")
    blocks, at = np.empty((records, 2, 2), np.int64), 8
    for record, block in np.ndindex(records, 2):
        at += 4 * (block == 0) + 8
        cursor.file.seek(at - 8)
        (length,) = cursor.take("<q")
        if not 0 < length <= footer - at:
            raise cursor.damaged(f"record {record + 1} of {records:,} does not fit in it")
        blocks[record, block] = at, length
        at += length
    if at != footer:
        raise cursor.damaged(f"it holds more than the {records:,} records that its footer counts")
    return blocks


def _inflows(paths: Integers, cells: Integers) -> NDArray[np.bool_]:
    """They look like west faces to the outside, but come after all the faces.

    Faces are listed by layer from the top, then by direction, row and column. The inflows begin
    where that order breaks.
    """
    side = np.flatnonzero(paths[:, 2] != DOWN)
    like_inflow = (paths[side, 0] == 0) & (paths[side, 2] == ALONG_I)
    i, j, k = cells[paths[side, :2].max(axis=1) - 1].T
    places = list(zip(-k, paths[side, 2], j, i, strict=True))
    first = int(np.flatnonzero(~like_inflow).max(initial=-1)) + 1
    while 0 < first < len(side) and places[first] > places[first - 1]:
        first += 1
    found = np.zeros(len(paths), bool)
    found[side[first:]] = True
    return found


def _record(path: Path, blocks: Integers, shapes: tuple[tuple[int, int], ...], n: int) -> Rows:
    found: list[Floats] = []
    with path.open("rb") as file:
        for (at, length), shape in zip(blocks[n], shapes, strict=True):
            file.seek(at)
            stream, size = zlib.decompressobj(), 4 * shape[0] * shape[1]
            try:
                raw = stream.decompress(file.read(length), size + 1)
            except zlib.error:
                raw = b""
            if len(raw) != size or not stream.eof:
                raise InputError(
                    f"{path}, record {n + 1}: is damaged; expected {shape[0]} compressed rows of "
                    f"{shape[1]:,} values at byte {at:,}"
                )
            found.append(np.frombuffer(raw, "<f4").reshape(shape).astype(np.float64))
    segments, paths = found
    return Rows(segments[0], segments[1], segments[3:5], paths[0], paths[2])
