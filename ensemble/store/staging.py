"""How results reach a store: written to the run's own folder, then renamed into place.

That staging folder is removed when the run ends, or else by the next run, and from then on
the renames of a worker that was cut off fail, however late they come.
"""

import contextlib
import errno
import glob
import os
import re
import shutil
import sys
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ...model.errors import RunFailure

_SCRATCH = re.compile(r".*\.[0-9a-f]{32}\.partial")
_REMOVALS = 20  # a write under way can add a file while the folder is being emptied


def staging_path(store: Path, run_id: str) -> Path:
    # Zarr warns of strange files in a group, but does not look at those in an array.
    array = "status" if (store / "status").is_dir() else "model"  # of a store of several
    return store / array / f".run-{run_id}"


def sync(*paths: Path) -> None:
    """Return once these files, and the names in these folders, are on the disk."""
    windows = sys.platform == "win32"  # which cannot open a folder, or sync what is only read
    for path in paths:
        if path.name == ".lock" or (windows and path.is_dir()):  # closing can release a lock
            continue
        handle = os.open(path, os.O_RDWR if windows else os.O_RDONLY)
        try:
            os.fsync(handle)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # a file system without it
                raise
        finally:
            os.close(handle)


@contextlib.contextmanager
def staging_folder(store: Path, run_id: str) -> Iterator[None]:
    """Let the workers of the run with this run_id write."""
    folder = staging_path(store, run_id)
    folder.mkdir()
    try:
        yield
    finally:
        remove_folder(folder)


def scratch_folders(path: Path) -> list[Path]:
    """Scratch folders of this store. They are live only while its creation lock is held."""
    path = path.resolve()
    return list(path.parent.glob(f".{glob.escape(path.name)}.{'[0-9a-f]' * 8}.partial"))


@contextlib.contextmanager
def atomic_folder(path: Path, overwrite: bool = False) -> Iterator[Path]:
    """A scratch folder that takes the place of `path`, so a store appears whole or not at all."""
    path = path.resolve()
    new, old = (path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial") for _ in range(2))
    try:
        yield new
        if path.exists():
            path.rename(old) if overwrite else path.rmdir()
        new.rename(path)
        sync(path.parent)
    finally:
        if old.exists() and not path.exists():
            old.rename(path)
        remove_folder(new)
        remove_folder(old)


def remove_leftovers(store: Path) -> None:
    """Remove what earlier runs left in a store that the caller has locked."""
    for folder in store.glob("*/.run-*"):
        remove_folder(folder)
        if folder.exists():
            raise RunFailure(f"{folder}: was left by an earlier run, and cannot be removed")
    for file in store.rglob("*.partial"):
        if _SCRATCH.fullmatch(file.name):
            file.unlink(missing_ok=True)


def remove_folder(folder: Path) -> None:
    for _ in range(_REMOVALS):
        shutil.rmtree(folder, ignore_errors=True)
        if not folder.exists():
            return


@contextlib.contextmanager
def explain_full_disk(store: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise RunFailure(
            f"{store}: cannot be written ({error.strerror}); finished members are kept, so "
            "make room and run the same command again to go on"
        ) from None


@contextlib.contextmanager
def explain_failed_write(store: Path, run_id: str) -> Iterator[None]:
    try:
        with explain_full_disk(store):
            yield
    except FileNotFoundError:
        if staging_path(store, run_id).exists():
            raise
        raise RunFailure(
            f"{store}: was moved, deleted or taken over by another run, so this one cannot write"
        ) from None


def write_aside(store: Path, run_id: str, content: Any) -> Path:
    scratch = staging_path(store, run_id) / uuid.uuid4().hex
    scratch.write_bytes(content)
    return scratch


def write_together(store: Path, run_id: str, *stages: Iterable[tuple[Path, Any]]) -> None:
    """Give files of the store these bytes. Each stage is on the disk before the next is in place.

    Nothing reaches the store until all is written, so a full disk leaves no half of it.
    In place of bytes there may be a path from `write_aside`.
    """
    with explain_failed_write(store, run_id):
        staged = [
            {
                file: content if isinstance(content, Path) else write_aside(store, run_id, content)
                for file, content in contents
            }
            for contents in stages
        ]
        sync(*(scratch for scratches in staged for scratch in scratches.values()))
        for scratches in staged:
            for file, scratch in scratches.items():
                scratch.replace(file)
            sync(*{file.parent for file in scratches})
