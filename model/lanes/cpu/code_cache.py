"""Getting compiled code: from this process, from the cache folder, or by compiling it."""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import threading
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
from filelock import FileLock

from ...errors import InputError, announce
from ...files import cache_folder, replacing
from ...source_location import is_ours, place
from ..arithmetic import DOUBLE, WIDTH, Arithmetic
from .diagnosis import CompileError
from .fingerprint import fingerprint
from .native import ObjectCode, Program, kind_of, known_words
from .tailoring import finished, tailor

Function = Callable[..., None]

MOST_TAILORED = 200  # files in the cache, of about 100 kB each
LONGEST_WAIT_SECONDS = 300  # for a compiler that was suspended, or whose node was cut off
_DIGEST_BYTES = 32
_SETTINGS = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX", "NUMBA_BOUNDSCHECK")

loaded: dict[Path, Program] = {}
"""The code in this process, by its file in the cache."""
_LOADING = threading.Lock()


@functools.cache
def _toolchain() -> str:
    """What machine code depends on besides its source: the processor and the compilers."""
    processor = [llvm.get_process_triple(), llvm.get_host_cpu_name()]
    with contextlib.suppress(RuntimeError):  # not every system tells
        processor.append(llvm.get_host_cpu_features().flatten())
    settings = [WIDTH, *map(os.environ.get, _SETTINGS)]
    ours = [path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py"))]
    return repr((processor, settings, sys.version, version("numba"), version("llvmlite"), ours))


def _key(*facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:24]


@functools.cache
def code_file(name: str, *sources: Any) -> Path:
    """Where the code made from these functions, records and constants is kept."""
    return cache_folder() / f"{name}-{_key(fingerprint(*sources), _toolchain())}.kernel"


def compiled_function(
    name: str,
    title: str,
    build: Callable[..., Function],
    given: tuple[Any, ...],
    examples: tuple[Any, ...],
    arithmetic: Arithmetic = DOUBLE,
) -> Function:
    """`build(*given)` compiled, as by `compiled_at`. `name` begins its file's name."""
    path = code_file(name, build, given)
    return compiled_at(path, title, lambda: build(*given), examples, arithmetic=arithmetic)


def compiled_at(
    path: Path,
    title: str,
    build: Callable[[], Function],
    examples: tuple[Any, ...],
    tailored: bool = False,
    arithmetic: Arithmetic = DOUBLE,
) -> Function:
    """What `build` returns, compiled for one thread and for arguments of the examples' kinds.

    If `tailored` it is faster, but takes only arguments with the examples' `Fixed` values.
    """
    kinds, known = [kind_of(example) for example in examples], known_words(examples)
    if arithmetic != DOUBLE:
        path = path.with_stem(f"{path.stem}-{arithmetic.dtype.__name__}x{arithmetic.width}")
    own_path = path.with_suffix(f".{_key(known)}.tailored") if tailored else path

    def general() -> ObjectCode:
        return _cached(
            path, kinds, lambda: _compile(title, build, examples, not tailored, arithmetic)
        )

    def tailor_anew() -> ObjectCode:
        _forget_oldest(path.parent)
        return tailor(general(), known)

    with _LOADING:
        if own_path not in loaded:
            compiled = _cached(own_path, kinds, tailor_anew) if tailored else general()
            if not compiled.code:  # it has so far only been tailored
                _save(compiled := finished(compiled), path)
            loaded[own_path] = Program(compiled, examples if tailored else ())
        return loaded[own_path].caller()


def _cached(path: Path, kinds: list[str], make: Callable[[], ObjectCode]) -> ObjectCode:
    """The code at `path`. If there is none, one process makes it while the others wait."""
    if compiled := _read(path, kinds):
        return compiled
    with contextlib.ExitStack() as held:
        # Without the lock each process compiles, which is only slower.
        with contextlib.suppress(OSError, NotImplementedError):
            held.enter_context(FileLock(f"{path}.lock", timeout=LONGEST_WAIT_SECONDS))
        if not (compiled := _read(path, kinds)):
            _save(compiled := make(), path)
        return compiled


def _read(path: Path, kinds: list[str]) -> ObjectCode | None:
    """None if it is missing, damaged, or for other kinds of argument."""
    try:
        saved = path.read_bytes()
    except OSError:
        return None
    digest, payload = saved[:_DIGEST_BYTES], saved[_DIGEST_BYTES:]
    if hashlib.sha256(payload).digest() != digest:
        return None
    compiled: ObjectCode = pickle.loads(payload)
    return compiled if compiled.kinds == kinds else None


def _save(compiled: ObjectCode, path: Path) -> None:
    """If the disk allows; failing to costs only a later compilation."""
    payload = pickle.dumps(compiled)
    with contextlib.suppress(OSError, InputError), replacing(path) as scratch:
        scratch.write_bytes(hashlib.sha256(payload).digest() + payload)


def _forget_oldest(folder: Path) -> None:
    """Each experiment leaves tailored code of its own, which would otherwise pile up."""
    with contextlib.suppress(OSError):
        saved = sorted(folder.glob("*.tailored"), key=lambda path: path.stat().st_mtime)
        for path in saved[: 1 - MOST_TAILORED]:
            path.unlink()
            Path(f"{path}.lock").unlink(missing_ok=True)


def _compile(
    title: str,
    build: Callable[[], Function],
    examples: tuple[Any, ...],
    finish: bool,
    arithmetic: Arithmetic,
) -> ObjectCode:
    announce([f"compiling {title} for this processor (under a minute, then cached)"])
    from .compiler import compile_now

    try:
        return compile_now(build(), examples, finish, arithmetic)
    except CompileError as error:
        if not (own := [failure for failure in error.failures if not is_ours(failure.place[0])]):
            raise
        where, name = place(*own[0].place), own[0].function.__name__
        raise InputError(f"{where}: cannot compile {name}: {own[0].reason}") from None
