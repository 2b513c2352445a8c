"""One run at a time on a store: a lock file, and beside it a note of which process holds it."""

import os
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from ...model.errors import InputError

_SECONDS_TO_WAIT = 0.3  # since `holder` takes a free lock for an instant


def lock_file(store: Path) -> Path:
    """Of a one-model store. Zarr would warn of it anywhere but in an array's folder."""
    return store / "status" / ".lock"


def creation_lock_file(store: Path) -> Path:
    store = store.resolve()
    return store.parent / f".{store.name}.lock"


def rounds_folder(store: Path) -> Path:
    """Where a calibration keeps its runs until its store is complete."""
    store = store.resolve()
    return store.parent / f"{store.name}.rounds"


@contextmanager
def locked(file: Path, store: Path) -> Iterator[None]:
    """Hold the lock `file`, or refuse `store` because another process does."""
    file = file.absolute()
    lock, note = FileLock(file), _note_file(file)
    try:
        lock.acquire(_SECONDS_TO_WAIT)
    except Timeout:
        raise InputError(
            f"{store}: is in use by another run ({_noted(file) or 'an unknown process'}); "
            "wait for it to end, or stop it"
        ) from None
    since = time.strftime("%Y-%m-%d %H:%M:%S %Z")
    us = f"process {os.getpid()} on {socket.gethostname()}, since {since}"
    try:
        with suppress(OSError):  # a full disk must not stop the lock from working
            note.write_text(us, encoding="utf-8")
        yield
    finally:
        if _noted(file) in (us, ""):  # else another run has taken this one's place
            with suppress(OSError):
                note.unlink(missing_ok=True)
                file.unlink()
        lock.release()


def holder(file: Path) -> str | None:
    """Who holds the lock, if anyone does. Without permission to try it, who took it last."""
    if who := _noted(file):
        with suppress(OSError), FileLock(file, timeout=0):  # a Timeout is an OSError
            return None
    return who or None


def _note_file(lock: Path) -> Path:
    return lock.with_name(f"{lock.name}.holder")


def _noted(lock: Path) -> str:
    with suppress(OSError):
        return _note_file(lock).read_text(encoding="utf-8", errors="replace")
    return ""
