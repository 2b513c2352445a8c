"""Getting a model's compiled time loop: from this process, from the cache, or by compiling it."""

import contextlib
import functools
import inspect
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from .catalogue import Catalogue
from .errors import announce
from .grid_loop import build_grid_advance
from .lanes import Counts
from .time_loop import build_advance

_LONGEST_WAIT_SECONDS = 300  # for a compiler that was suspended, or whose node was cut off
_SECONDS_BETWEEN_LOOKS = 0.25

_lock = threading.Lock()
_loaded: dict[Path, Any] = {}


@functools.cache
def _cache_file(name: str, step: Callable[..., None], counts: Counts, gridded: bool) -> Path:
    from .lanes import compiler

    sources = {*Path(__file__).parent.rglob("*.py"), Path(inspect.getfile(step))}
    return compiler.cache_file("-".join([name, *map(str, counts), *["grid"] * gridded]), sources)


def _code_counts(catalogue: Catalogue) -> Counts:
    """Kernels do not look at the rivers' factors, so one code serves any number of rivers."""
    return (*catalogue.counts[:3], 0)


def is_compiled(catalogue: Catalogue, gridded: bool = False) -> bool:
    """Whether the model can run, with these numbers of types, without being compiled first."""
    with _lock:
        path = _cache_file(
            catalogue.model.name, catalogue.model.step, _code_counts(catalogue), gridded
        )
        return path in _loaded or path.exists()


def compiled_advance(
    catalogue: Catalogue, example_arguments: tuple[Any, ...], gridded: bool = False
) -> Callable[..., None]:
    """The model's time loop. It must be called with arguments of exactly the examples' types."""
    from .lanes import compiler

    model = catalogue.model
    with _lock:
        path = _cache_file(model.name, model.step, _code_counts(catalogue), gridded)
        if _loaded.get(path) is None:
            _loaded[path] = compiler.load(path)
        if _loaded[path] is None:
            with _turn_to_compile(path.with_suffix(".lock")):
                _loaded[path] = compiler.load(path) or _compile(
                    catalogue, example_arguments, path, gridded
                )
        advance: Callable[..., None] = _loaded[path].entry_point
        return advance


def _compile(
    catalogue: Catalogue, example_arguments: tuple[Any, ...], path: Path, gridded: bool
) -> Any:
    from .lanes import compiler

    model = catalogue.model
    announce([f"compiling {model.title} for this processor (under a minute, then cached)"])
    build = build_grid_advance if gridded else build_advance
    compiled = compiler.compile_now(build(model, _code_counts(catalogue)), example_arguments)
    compiler.save(compiled, path)
    return compiled


@contextlib.contextmanager
def _turn_to_compile(marker: Path) -> Iterator[None]:
    """Wait while another process that shares the cache compiles the same code.

    A compiler that finishes removes the marker, which lets everyone on at once. One that is killed
    loses its lock to a single successor. Without locks each process compiles, which is only slower.
    """
    deadline = time.monotonic() + _LONGEST_WAIT_SECONDS
    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError, ImportError):
            import fcntl

            file = held.enter_context(marker.open("ab"))
            while marker.exists() and time.monotonic() < deadline:
                with contextlib.suppress(BlockingIOError):
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(_SECONDS_BETWEEN_LOOKS)
        yield
        with contextlib.suppress(OSError):
            marker.unlink()
