"""What `run --overwrite` may delete: a store of ours that is not in use and holds nothing else."""

import contextlib
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...model.errors import InputError
from ..store.attachment import GROUP
from ..store.chunks import OWN_NAMES
from ..store.locking import lock_file, locked
from ..store.store import Store

_OWN_FILE = re.compile(r"\.z(array|attrs|group|metadata)|\d+(\.\d+)*|.*\.[0-9a-f]{32}\.partial")
_LEFTOVER = re.compile(r"\.lock(\.holder)?|\.run-[0-9a-f]{32}|\.DS_Store")


def check_replaceable(path: Path) -> None:
    """The store may be damaged, so this goes by its files. The caller holds the creation lock."""
    if not _is_store(path):
        raise InputError(f"{path}: not a store written by cgem-uq, so --overwrite leaves it alone")
    if foreign := next(_foreign(path), None):
        raise InputError(
            f"{path}: holds {foreign.relative_to(path)}, which cgem-uq did not write, so "
            "--overwrite leaves the store alone; move that out, or choose another store"
        )
    for group in (path, *path.iterdir()):
        if lock_file(group).parent.is_dir():
            with locked(lock_file(group), path):
                pass


def _is_store(folder: Path) -> bool:
    gathered = _json(folder / ".zmetadata").get("metadata")
    return "cgem_uq_format" in _json(folder / ".zattrs") or (
        isinstance(gathered, dict) and "cgem_uq_format" in (gathered.get(".zattrs") or ())
    )


def _foreign(folder: Path, *, is_array: bool = False) -> Iterator[Path]:
    arrays = set() if is_array else _own_arrays(folder)
    for entry in sorted(folder.iterdir()):
        if entry.is_symlink():
            yield entry
        elif _LEFTOVER.fullmatch(entry.name):
            continue
        elif entry.is_file():
            if not _OWN_FILE.fullmatch(entry.name) or not (is_array or entry.name[0] == "."):
                yield entry
        elif entry.name == GROUP and "record" in _json(entry / ".zattrs"):
            yield from _foreign_in_calibration(entry)
        elif entry.name in arrays or entry.name in _models(folder):
            yield from _foreign(entry, is_array=entry.name in arrays)
        else:
            yield entry


def _foreign_in_calibration(group: Path) -> Iterator[Path]:
    listed = str(_json(group / "case" / ".zattrs").get("files", ""))
    for file in sorted(group.rglob("*")):
        own = _OWN_FILE.fullmatch(file.name) or _LEFTOVER.fullmatch(file.name)
        in_case = json.dumps(file.relative_to(group).as_posix().removeprefix("case/")) in listed
        if file.is_symlink() or not (file.is_dir() or own or in_case):
            yield file


def _models(folder: Path) -> list[str]:
    return re.findall(r'"([^"]+)"', str(_json(folder / ".zattrs").get("models", "")))


def _own_arrays(group: Path) -> set[str]:
    with contextlib.suppress(InputError):
        if (chunks := Store(group).chunks).has_checksums:
            return {*chunks.results, *chunks.fixed, "checksum"}
    with_role = (entry.name for entry in group.iterdir() if "role" in _json(entry / ".zattrs"))
    return {*OWN_NAMES, *with_role}


def _json(file: Path) -> dict[str, Any]:
    with contextlib.suppress(OSError, ValueError, TypeError, RecursionError):
        return dict(json.loads(file.read_bytes()))
    return {}
