"""Getting a model's compiled time loop: from this process, from the cache, or by compiling it."""

import inspect
import threading
from pathlib import Path
from typing import Any

from .declaration import Model
from .errors import announce
from .time_loop import Advance, build_advance

_lock = threading.Lock()
_loaded: dict[Path, Any] = {}
_cache_files: dict[int, tuple[Model, Path]] = {}


def _cache_file(model: Model) -> Path:
    from .lanes import compiler

    if id(model) not in _cache_files:
        sources = {*Path(__file__).parent.rglob("*.py"), Path(inspect.getfile(model.step))}
        _cache_files[id(model)] = model, compiler.cache_file(model.name, sources)
    return _cache_files[id(model)][1]


def is_compiled(model: Model) -> bool:
    """Whether the model can run without being compiled first."""
    with _lock:
        path = _cache_file(model)
        return path in _loaded or path.exists()


def compiled_advance(model: Model, example_arguments: tuple[Any, ...]) -> Advance:
    """The model's time loop. It must be called with arguments of exactly the examples' types."""
    from .lanes import compiler

    with _lock:
        path = _cache_file(model)
        if path not in _loaded:
            _loaded[path] = compiler.load(path)
        if _loaded[path] is None:
            announce([f"compiling {model.title} for this processor (under a minute, done once)"])
            _loaded[path] = compiler.compile_now(build_advance(model), example_arguments)
            compiler.save(_loaded[path], path)
        advance: Advance = _loaded[path].entry_point
        return advance
