"""EFDC's text linkage file (`ISWASP` 7), which has no temperature, salinity, inflows or date.

After a line of counts come the paths and the first volumes, then flows and volumes in turn.
"""

import re
from functools import partial
from itertools import islice
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...case.clock import DAY
from ...errors import InputError
from .linkage import (
    ALONG_I,
    ALONG_J,
    DOWN,
    Floats,
    Integers,
    Linkage,
    Rows,
    check_paths,
    check_records,
)

_FACE = re.compile(rb"!\s*(\d{1,6})\s+(\d{1,6})\s+(\d{1,6})\s+([UVW]) ?(\+1|0)")
# By face: its direction, and the step in I, J and K from the "from" cell to the "to" cell.
_FACES = {b"U": (ALONG_I, (1, 0, 0)), b"V": (ALONG_J, (0, 1, 0)), b"W": (DOWN, (0, 0, -1))}


def read_text_form(path: Path) -> Linkage:
    """The paths, and where each record lies."""
    with path.open("rb") as file:
        segments, count, interval, start = _header(path, file.readline(1000))
        lines = list(islice(file, count))
        places = _find_records(path, file, segments, count)
    check_records(path, len(places), dated=False)
    paths, cells = _paths(path, lines, segments)
    read = partial(_record, path, places, segments, count)
    return Linkage(
        path, cells, paths, np.zeros(count, bool), None, start, interval, len(places), read
    )


def _header(path: Path, line: bytes) -> tuple[int, int, int, float]:
    """Segments, paths, the interval and the start, in s."""
    words = line.split()
    if words and len(words[0]) > 5:  # counts of five digits touch
        words = [line[:5], line[5:10], *line[10:].split()]
    try:
        segments, paths, *rest = int(words[0]), int(words[1]), *map(float, words[2:])
        interval, start = (rest[0] * rest[1], rest[2]) if len(rest) == 5 else rest[:2]
    except (ValueError, IndexError):
        segments = paths = interval = start = 0
    counts_fit = min(segments, paths) > 0 and segments + paths < path.stat().st_size
    if not (counts_fit and 4 <= interval <= 366 * DAY and abs(start) < 1e10):
        raise InputError(
            f"{path}: expected EFDC's linkage file, either binary or a text that begins with its "
            "numbers of segments and paths, its interval and its start"
        )
    return int(segments), int(paths), round(interval), start


def _find_records(path: Path, file: BinaryIO, segments: int, paths: int) -> Integers:
    """(record, 2): the offset and the first line of each. The very first has no flows."""
    places, line = list[tuple[int, int]](), paths + 2
    while True:
        at, expected = file.tell(), segments + paths * bool(places)
        lines = list(islice(file, expected))
        if not any(map(bytes.strip, lines)):
            return np.array(places, np.int64).reshape(-1, 2)
        if len(lines) < expected or len(lines[-1].rstrip()) < len(lines[-2].rstrip()) * (
            segments > 1
        ):
            raise InputError(
                f"{path}: ends early, within record {len(places) + 1}; the run was cut short, "
                f"or delete the lines from {line:,} on"
            )
        places.append((at, line))
        line += expected


def _paths(path: Path, lines: list[bytes], segments: int) -> tuple[Integers, Integers]:
    """The paths, and each segment's cell, which only the paths' comments give."""
    paths, ends = np.zeros((len(lines), 3), np.int64), np.zeros((len(lines), 2, 3), np.int64)
    for n, line in enumerate(lines):
        numbers = line.partition(b"!")[0].split()
        numbers = numbers if len(numbers) == 2 else [line[:5].strip(), line[5:10].strip()]
        if not (face := _FACE.search(line)) or not all(
            a.isdigit() and len(a) < 10 for a in numbers
        ):
            raise InputError(
                f"{path}, line {n + 2}: expected two segments and their face, such as "
                "'1 2 ! 16 43 5 U 0'"
            )
        (direction, step), cell = _FACES[face[4]], np.array(face.groups()[:3], np.int64)
        paths[n] = *map(int, numbers), direction
        ends[n] = (cell - step, cell) if face[5] == b"0" else (cell, cell + step)
    check_paths(path, paths, segments)
    cells = np.zeros((segments + 1, 3), np.int64)
    cells[paths[:, :2]] = ends
    for segment in np.flatnonzero(~cells[1:].any(axis=1))[:1]:
        raise InputError(f"{path}: no path leads to segment {segment + 1}, so it has no place")
    return paths, cells[1:]


def _record(path: Path, places: Integers, segments: int, paths: int, n: int) -> Rows:
    at, line = places[n]
    with path.open("rb") as file:
        file.seek(at)
        has_flows = line > paths + 2
        flows = _table(path, file, line, paths) if has_flows else np.zeros((3, paths))
        volume, thickness, _ = _table(path, file, line + paths * has_flows, segments)
    return Rows(volume, thickness, np.empty((0, segments)), flows[0], flows[2])


def _table(path: Path, file: BinaryIO, line: int, count: int) -> Floats:
    try:
        table = np.loadtxt(list(islice(file, count)), usecols=(0, 1, 2), ndmin=2, comments=None)
    except ValueError:
        table = np.empty(0)
    if len(table) != count:
        raise InputError(f"{path}, lines {line:,} to {line + count - 1:,}: expected 3 numbers each")
    return table.T
