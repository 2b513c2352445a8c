"""Refusing a run that the disk cannot hold."""

import contextlib
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from ...model.errors import InputError
from ..store.chunks import PENDING
from ..store.store import Store, models_in


class DiskUse(NamedTuple):
    members: int
    bytes_each: int  # before compression
    bytes_shared: int


def check_disk_space(path: Path, uses: Mapping[str, DiskUse]) -> None:
    """`uses` is by model. Members that a store at `path` already holds need no more room."""
    finished = _finished(path, list(uses))
    members = {name: max(0, d.members - finished.get(name, 0)) for name, d in uses.items()}
    needed = sum(members[name] * disk_use.bytes_each for name, disk_use in uses.items())
    needed += sum(disk_use.bytes_shared for name, disk_use in uses.items() if name not in finished)
    nearest = next(place for place in (path, *path.absolute().parents) if place.exists())
    if needed > (free := shutil.disk_usage(nearest).free + _staged_bytes(path)):
        raise InputError(
            f"{path}: the store needs up to {_size(needed)} for {sum(members.values()):,} members "
            f"and the disk has {_size(free)} free; make room, take fewer samples, keep fewer "
            "variables or raise output_seconds"
        )


def _staged_bytes(path: Path) -> int:
    """What a run that was killed has left, such as slabs, and the next will remove."""
    with contextlib.suppress(OSError):  # as when a live run renames them
        files = (*path.glob("*/.run-*/*"), *path.glob("*/status/.run-*/*"))
        return sum(file.stat().st_size for file in files)
    return 0


def _finished(path: Path, models: list[str]) -> dict[str, int]:
    with contextlib.suppress(InputError):  # what is not a store is refused later
        folders = {name: path / name for name in models_in(path)} or {models[0]: path}
        return {name: _finished_in(Store(folder)) for name, folder in folders.items()}
    return {}


def _finished_in(store: Store) -> int:
    count = 0
    for number in range(store.chunks.count("status")):
        with contextlib.suppress(InputError):  # those of a damaged chunk are run again
            count += int(
                (store.read("status", store.chunks.rows("status", number)) != PENDING).sum()
            )
    return count


def _size(count: int) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:,.2f} MB"
