"""Reading users' text, writing files whole, and the folder that holds our own caches."""

import codecs
import ctypes
import functools
import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import InputError

PathLike = str | os.PathLike[str]
LARGEST_TEXT_BYTES = 256 * 2**20
_KEEP_SIZE = 1  # of the file, as `fallocate` is told it


def located(path: Path) -> Path:
    """The path, or else the one that differs only in letter case, as Windows would find it."""
    if os.path.lexists(path) or path.parent == path:
        return path
    folder, wanted = located(path.parent), path.name.casefold()
    try:
        names = os.listdir(folder)  # noqa: PTH208 (a Path for each entry is slow)
    except (OSError, ValueError):
        return path
    alike = [folder / name for name in sorted(names) if name.casefold() == wanted]
    if folder / path.name in alike or not alike:
        return folder / path.name
    if len(alike) > 1:
        found = " and ".join(p.name for p in alike)
        raise InputError(f"{path}: could be either of {found}; give one of them this exact name")
    return alike[0]


def reserve(path: Path, size: int) -> None:
    """Ask Linux for this many bytes of disk at once, which makes writing them quicker.

    `os.posix_fallocate` would write them all where the file system cannot do that.
    """
    if sys.platform == "linux" and size:
        with suppress(OSError, AttributeError), path.open("ab") as file:
            lengths = ctypes.c_int64(0), ctypes.c_int64(size)
            ctypes.CDLL(None).fallocate64(file.fileno(), _KEEP_SIZE, *lengths)


def read_text(path: Path, limit: int = LARGEST_TEXT_BYTES) -> str:
    """A text file with LF line ends, however it was saved.

    Bytes that are not UTF-8 are read as Windows-1252. Names and numbers are ASCII in every
    format we read, so a wrong guess can only garble a comment or a title.
    """
    try:
        if path.stat().st_size > limit:
            raise InputError(f"{path}: larger than the limit of {limit >> 20} MB for such a file")
        raw = path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    text = _decode(raw)
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"{\\rtf")):
        raise InputError(
            f"{path}: expected a text file, found a workbook, document or archive; "
            "save it as plain text"
        )
    if "\0" in text:
        raise InputError(f"{path}: expected a text file, found binary data")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\x1a")


def _decode(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return raw.decode("utf-32", errors="replace")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    for encoding, high_bytes in (("utf-16-le", raw[1:64:2]), ("utf-16-be", raw[0:64:2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return raw.decode(encoding, errors="replace")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


def checksum(path: Path) -> str:
    """SHA-256 of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _try_writing_in(folder: Path) -> None:
    """Without `tempfile`, which brings three compression libraries with it."""
    trial = folder / f".{os.urandom(16).hex()}.partial"
    try:
        trial.touch(exist_ok=False)
    finally:
        with suppress(OSError):
            trial.unlink()


def check_writable(path: Path, *, folder: bool = False) -> None:
    """Refuse an output path that cannot be written, before any work is done for it."""
    try:
        if path.is_dir() and not folder:
            raise InputError(f"{path}: is a folder; expected the name of a file to write")
        nearest = next(parent for parent in path.absolute().parents if parent.exists())
        _try_writing_in(nearest)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror})") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file to write, which takes the place of `path` only once it is complete."""
    check_writable(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{os.urandom(16).hex()}.partial{path.suffix}")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def _usable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        _try_writing_in(folder)
    except OSError:
        return False
    return True


@functools.cache
def cache_folder() -> Path:
    """The first writable one of $CGEM_UQ_CACHE, the user's cache and a private temporary folder."""
    caches = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    # For a user without a home, as in many containers, the tilde is still there.
    home_cache = Path(caches, "cgem-uq") if Path(caches).is_absolute() else None
    for candidate in (os.environ.get("CGEM_UQ_CACHE"), home_cache):
        if candidate and _usable(folder := Path(candidate).absolute()):
            return folder
    import tempfile

    user = os.getuid() if hasattr(os, "getuid") else None
    folder = Path(tempfile.gettempdir(), f"cgem-uq-{user}")
    # The cache holds machine code, so one that another user planted must not be used.
    if _usable(folder) and (user is None or folder.lstat().st_uid == user):
        return folder
    return Path(tempfile.mkdtemp(prefix="cgem-uq-"))
