"""Reading users' text, writing files whole, and the folder that holds our own caches."""

import errno
import functools
import gzip
import hashlib
import io
import itertools
import os
import re
import shutil
import signal
import stat
import tempfile
import threading
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

import charset_normalizer
import platformdirs.unix

from .errors import InputError

PathLike = str | os.PathLike[str]
LARGEST_TEXT_BYTES = 256 * 2**20
# Of those that fit a file, the lowest is taken: a few lines are too little to judge by their looks.
_ENCODINGS = {"utf_8": 0, "utf_16": 1, "cp1252": 2, "utf_16_le": 3, "utf_16_be": 3}
_MOST_CHAOS = 2.5  # charset-normalizer's measure; UTF-16 that is read byte by byte has about 4
_URL = re.compile(r"[A-Za-z][\w+.-]+:[/\\:]")  # one letter is a Windows drive; Path drops a /
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_ENDING_SIGNALS = [each for each in signal.Signals if each.name in ("SIGTERM", "SIGHUP")]
_inputs: ContextVar[set[Path]] = ContextVar("inputs")
_unfinished: set[Path] = set()


def is_url(location: object) -> bool:
    """Such as s3://bucket, or fsspec's simplecache::s3://bucket."""
    return isinstance(location, str | os.PathLike) and bool(_URL.match(os.fspath(location)))


def located(path: Path) -> Path:
    """The path, or else the one that differs only in letter case, as Windows would find it."""
    if os.path.lexists(path) or path.parent == path:
        return path
    folder, wanted = located(path.parent), path.name.casefold()
    try:
        alike = sorted(entry for entry in folder.iterdir() if entry.name.casefold() == wanted)
    except (OSError, ValueError):
        return path
    if folder / path.name in alike or not alike:
        return folder / path.name
    if len(alike) > 1:
        found = " and ".join(p.name for p in alike)
        raise InputError(f"{path}: could be either of {found}; give one of them this exact name")
    return alike[0]


def read_text(path: Path, limit: int = LARGEST_TEXT_BYTES) -> str:
    """A text file in UTF-8, UTF-16 or Windows-1252, perhaps gzipped, with LF for its line ends."""
    try:
        with note_input(path).open("rb") as file:
            # `read` reserves as much as it is asked for, and a pipe does not say how long it is.
            raw = file.read(min(path.stat().st_size if path.is_file() else limit, limit) + 1)
        if raw.startswith(b"\x1f\x8b") and len(raw) <= limit:
            raw = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(limit + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: a gzip file that is damaged or cut short") from None
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    if len(raw) > limit:
        raise InputError(f"{path}: larger than the limit of {limit >> 20} MB for such a file")
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"{\\rtf")):
        raise InputError(
            f"{path}: expected a text file, found a workbook, document or archive; "
            "save it as plain text"
        )
    found = charset_normalizer.from_bytes(
        raw, threshold=_MOST_CHAOS, cp_isolation=list(_ENCODINGS), enable_fallback=False
    )
    fitting = (each for match in found for each in (match, *match.submatch))
    match = min(fitting, key=lambda match: _ENCODINGS[match.encoding], default=None)
    if match is None or "\0" in (text := str(match)):
        raise InputError(
            f"{path}: expected a text file, found binary data or an unknown encoding; "
            "save it as UTF-8"
        )
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def checksum(path: Path) -> str:
    """SHA-256 of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def keeping_inputs(*read_earlier: Path) -> Iterator[set[Path]]:
    """Within this block or decorated function, no file that has been read can be written over."""
    token = _inputs.set(inputs := _inputs.get(set()))
    inputs.update(read_earlier)
    try:
        yield inputs
    finally:
        _inputs.reset(token)


def note_input(path: Path) -> Path:
    """Every reader of users' files calls this, for `keeping_inputs`."""
    _inputs.get(set()).add(path.absolute())
    return path


def _real(path: PathLike) -> Path:
    return Path(os.path.realpath(path))  # `resolve` raises on a loop of links


def _same(one: PathLike, other: PathLike) -> bool:
    try:
        return Path(one).samefile(other)
    except OSError:
        return _real(one) == _real(other)


def store_around(path: Path) -> Path | None:
    """The outermost Zarr store that holds this path, or that it links into."""
    folders = (*reversed(_real(path).parents), *reversed(_real(path.parent / "_").parents))
    return next((each for each in folders if os.path.exists(each / ".zmetadata")), None)  # noqa: PTH110


def check_writable(path: Path, *, folder: bool = False) -> None:
    """Refuse, before any work is done for it, an output that cannot be written or would do harm.

    That is a URL, a pipe, a device or an input; and for a file, a folder or a place in a store.
    """
    if is_url(path):
        raise InputError(f"{path}: looks like a URL; write to a local path, and copy that there")
    if any(_same(path, read) for read in _inputs.get(())):
        raise InputError(f"{path}: is also an input, which would be lost; choose another name")
    if not folder and (store := store_around(path)):
        raise InputError(f"{path}: is inside the store {store}; choose another place")
    try:
        with suppress(FileNotFoundError):
            if not stat.S_ISDIR(mode := path.stat().st_mode) and not stat.S_ISREG(mode):
                raise InputError(f"{path}: is a pipe, socket or device; expected an ordinary file")
        if path.is_dir() and not folder:
            raise InputError(f"{path}: is a folder; expected the name of a file to write")
        nearest = next(parent for parent in (_real(path).parents or [path]) if parent.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror})") from None


def check_apart(*files: PathLike | None, folder: PathLike | None = None) -> None:
    """Refuse output `files` of which one is in the place of another, or of an output `folder`."""
    given = [file for file in files if file]
    pairs = [*itertools.permutations(given, 2), *((file, folder) for file in given if folder)]
    for one, other in pairs:
        if _same(one, other) or _real(one) in _real(other).parents:
            raise InputError(f"{other}: clashes with {one}; each output needs a file of its own")


@contextmanager
def reporting_full_disk(path: Path) -> Iterator[None]:
    """Each library's way to fail at writing `path` becomes one OSError that names it."""
    try:
        yield
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or str(error)
        # netCDF gives only a text, and "Permission denied" if it cannot begin a file.
        ours = ".partial" in str(getattr(error, "filename", ""))
        full = reason.startswith("NetCDF:") or reason.endswith(tuple(map(os.strerror, _NO_ROOM)))
        if ours or full:
            raise OSError(f"{path}: cannot be written ({reason}); is the disk full?") from None
        raise


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file to write, which takes the place of `path` only once it is complete.

    A link is written through, and a file that is replaced keeps its permissions.
    """
    check_writable(path)
    target = _real(path) if path.is_symlink() else path
    with reporting_full_disk(path), scratch_in(target.parent, path.suffix) as scratch:
        yield scratch
        with suppress(OSError):  # there is no such file yet, or its file system has no permissions
            shutil.copymode(target, scratch)
        scratch.replace(target)


@contextmanager
def filling(folder: Path) -> Iterator[Path]:
    """A scratch folder to fill, whose content moves to the new or empty `folder` once complete."""
    check_writable(folder / "file")
    if folder.exists() and any(folder.iterdir()):
        raise InputError(f"{folder}: is not empty")
    # A folder that exists is not replaced, since it may be a mount or someone's working folder.
    target = _real(folder)
    place = target if target.exists() else target.parent
    with reporting_full_disk(folder), scratch_in(place) as scratch:
        scratch.mkdir()
        yield scratch
        target.mkdir(exist_ok=True)
        for entry in list(scratch.iterdir()):
            entry.rename(target / entry.name)


@contextmanager
def scratch_in(folder: Path, suffix: str = "") -> Iterator[Path]:
    """A hidden name for a file or folder, which is removed afterwards, even after SIGTERM."""
    folder.mkdir(parents=True, exist_ok=True)
    scratch = folder / f".{os.urandom(16).hex()}.partial{suffix}"
    with ExitStack() as stack:
        for number in _ENDING_SIGNALS * (threading.current_thread() is threading.main_thread()):
            if signal.getsignal(number) == signal.SIG_DFL:
                stack.callback(signal.signal, number, signal.signal(number, _tidy_and_end))
        _unfinished.add(scratch)
        stack.callback(_remove, scratch)
        yield scratch


def _remove(scratch: Path) -> None:
    shutil.rmtree(scratch, ignore_errors=True)
    with suppress(OSError):
        scratch.unlink()
    _unfinished.discard(scratch)


def _tidy_and_end(number: int, frame: object) -> None:
    """Not by an exception, which could leave a library waiting for its own lock."""
    for scratch in list(_unfinished):
        _remove(scratch)
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)  # a container's first process ignores that


def _usable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@functools.cache
def cache_folder() -> Path:
    """The first writable one of $CGEM_UQ_CACHE, the user's cache and a private temporary folder."""
    if (chosen := os.environ.get("CGEM_UQ_CACHE")) and _usable(Path(chosen)):
        return Path(chosen).absolute()
    with suppress(RuntimeError):  # a user without a home, as in many containers
        if _usable(home := platformdirs.unix.Unix("cgem-uq").user_cache_path):  # ~/.cache
            return home
    user = os.getuid() if hasattr(os, "getuid") else None
    folder = Path(tempfile.gettempdir(), f"cgem-uq-{user}")
    # The cache holds machine code, so one that another user planted must not be used.
    if _usable(folder) and (user is None or folder.lstat().st_uid == user):
        return folder
    return Path(tempfile.mkdtemp(prefix="cgem-uq-"))
