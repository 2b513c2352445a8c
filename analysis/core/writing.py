"""Writing a result whole, without replacing a file of the user's."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from ...model.errors import InputError
from ...model.files import PathLike, check_writable, replacing

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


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


def write_csv(table: pd.DataFrame, path: Path) -> None:
    def as_text(cell: object) -> object:
        """A spreadsheet takes a leading apostrophe to mean text, and not a formula."""
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell

    texts = {name: table[name].map(as_text) for name in table.select_dtypes(exclude="number")}
    table.assign(**texts).rename(columns=as_text).to_csv(
        path, index=False, encoding="utf-8", errors="surrogateescape"
    )
