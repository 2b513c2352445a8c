"""Getting a model's compiled time loop: from this process, from the cache, or by compiling it."""

import functools
import inspect
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .catalogue import Catalogue
from .errors import announce
from .lanes import Counts
from .time_loop import Advance, build_advance

_lock = threading.Lock()
_loaded: dict[Path, Any] = {}


@functools.cache
def _cache_file(name: str, step: Callable[..., None], counts: Counts) -> Path:
    from .lanes import compiler

    sources = {*Path(__file__).parent.rglob("*.py"), Path(inspect.getfile(step))}
    return compiler.cache_file("-".join([name, *map(str, counts)]), sources)


def is_compiled(catalogue: Catalogue) -> bool:
    """Whether the model can run, with these numbers of types, without being compiled first."""
    with _lock:
        path = _cache_file(catalogue.model.name, catalogue.model.step, catalogue.counts)
        return path in _loaded or path.exists()


def compiled_advance(catalogue: Catalogue, example_arguments: tuple[Any, ...]) -> Advance:
    """The model's time loop. It must be called with arguments of exactly the examples' types."""
    from .lanes import compiler

    model = catalogue.model
    with _lock:
        path = _cache_file(model.name, model.step, catalogue.counts)
        if _loaded.get(path) is None:
            _loaded[path] = compiler.load(path)
        if _loaded[path] is None:
            announce([f"compiling {model.title} for this processor (under a minute, then cached)"])
            source = build_advance(model, catalogue.counts)
            _loaded[path] = compiler.compile_now(source, example_arguments)
            compiler.save(_loaded[path], path)
        advance: Advance = _loaded[path].entry_point
        return advance
