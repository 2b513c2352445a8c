"""How results reach a store: written to the run's own folder, then renamed into place.

That folder is the run's permit. It is removed when the run ends, or else by the next run, and
from then on the renames of a worker that was cut off fail, however late they come.
"""

import asyncio
import contextlib
import errno
import re
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path

from zarr.core.buffer import Buffer
from zarr.core.sync import sync
from zarr.storage import LocalStore

from ..model.errors import RunFailure

_ZARRS_SCRATCH = re.compile(r".*\.[0-9a-f]{32}\.partial")
_SECONDS_FOR_WRITES = 5
_REMOVALS = 20  # a write under way can add a file while the folder is being emptied


def _folder(store: Path, token: str) -> Path:
    # Zarr warns of strange files in a group, but does not look at those in an array.
    return store / "status" / f".run-{token}"


@contextlib.contextmanager
def permit(store: Path, token: str) -> Iterator[None]:
    """Let the workers of the run with this token write."""
    folder = _folder(store, token)
    folder.mkdir()
    try:
        yield
    finally:
        remove_folder(folder)


def sweep(store: Path) -> None:
    """Remove what earlier runs left in a store that the caller has locked."""
    for folder in store.glob("status/.run-*"):
        remove_folder(folder)
        if folder.exists():
            raise RunFailure(f"{folder}: was left by an earlier run, and cannot be removed")
    for file in store.rglob("*.partial"):
        if _ZARRS_SCRATCH.fullmatch(file.name):
            file.unlink(missing_ok=True)


async def _other_tasks_finished() -> None:
    if others := asyncio.all_tasks() - {asyncio.current_task()}:
        await asyncio.wait(others, timeout=_SECONDS_FOR_WRITES)


def remove_folder(folder: Path) -> None:
    # Zarr raises at the first of several writes to fail, and leaves the rest running.
    sync(_other_tasks_finished())
    for _ in range(_REMOVALS):
        shutil.rmtree(folder, ignore_errors=True)
        if not folder.exists():
            return


@contextlib.contextmanager
def explaining_a_full_disk(store: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise RunFailure(
            f"{store}: cannot be written ({error.strerror}); finished members are kept, so "
            "make room and run the same command again to go on"
        ) from None


class Staged(LocalStore):
    """A view of a store whose writes wait for `commit`, which makes them in the same order."""

    def __init__(self, root: Path, token: str) -> None:
        super().__init__(root)
        self._is_open = True  # opening would make the folder again if it had been deleted
        self._folder = _folder(root, token)
        self._files: dict[str, Path | None] = {}  # by key; None to delete

    async def set(self, key: str, value: Buffer) -> None:
        self._files[key] = file = self._folder / uuid.uuid4().hex
        await asyncio.to_thread(file.write_bytes, value.as_buffer_like())

    async def delete(self, key: str) -> None:
        self._files[key] = None

    def commit(self) -> None:
        for key, file in self._files.items():
            if file:
                file.replace(self.root / key)
            else:
                with contextlib.suppress(FileNotFoundError):
                    (self.root / key).replace(self._folder / uuid.uuid4().hex).unlink()


@contextlib.contextmanager
def transaction(store: Path, token: str) -> Iterator[Staged]:
    """Nothing reaches the store until all is written, so a full disk leaves no half of it."""
    staged = Staged(store, token)
    try:
        with explaining_a_full_disk(store):
            yield staged
            staged.commit()
    except FileNotFoundError:
        if _folder(store, token).exists():
            raise
        raise RunFailure(
            f"{store}: was moved, deleted or taken over by another run, so this one cannot write"
        ) from None
