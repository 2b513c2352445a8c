"""Writing results without losing anything of the user's."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..model.errors import InputError
from ..model.files import PathLike, check_writable, replacing


def check_target(path: PathLike, *, force: bool = False, own_start: bytes | None = None) -> Path:
    """Refuse a file that cannot be written, or that exists and may not be replaced.

    It may be if `force` is set, or if it begins with `own_start`, as an earlier result would.
    """
    target = Path(path)
    check_writable(target)
    if not force and target.exists() and target.stat().st_size:
        with target.open("rb") as file:
            if own_start is None or file.read(len(own_start)) != own_start:
                raise InputError(f"{target}: already exists; choose another name, or use --force")
    return target


@contextmanager
def writing(
    path: PathLike, *, force: bool = False, own_start: bytes | None = None
) -> Iterator[Path]:
    """A scratch file that becomes `path` once complete; see `check_target`."""
    with replacing(check_target(path, force=force, own_start=own_start)) as scratch:
        yield scratch
