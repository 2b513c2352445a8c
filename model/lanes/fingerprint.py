"""A digest of all that goes into compiled code, wherever it is defined.

numba's own cache looks only at the file of the outermost function, so it would serve stale code
after an edit to a kernel. This follows every function, constant and record that the code can name.
"""

import hashlib
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from .functions import KERNELS
from .records import Record


def fingerprint(*roots: Any) -> bytes:
    return hashlib.sha256("\0".join(_facts(roots, {})).encode()).digest()


def _facts(value: Any, seen: dict[Any, int]) -> Iterator[str]:
    if isinstance(value, FunctionType | type):
        known = value in seen
        yield f"{value.__qualname__} {seen.setdefault(value, len(seen))}"
        if not known:
            parts = _class_parts(value) if isinstance(value, type) else _function_parts(value)
            yield from _facts(parts, seen)
    elif isinstance(value, CodeType):
        yield f"{value.co_code.hex()} {value.co_names} {value.co_varnames} {value.co_freevars}"
        yield from _facts(value.co_consts, seen)
    elif isinstance(value, tuple | list):
        yield f"{getattr(value, '_fields', '')} {len(value)}"
        for item in value:
            yield from _facts(item, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, frozenset):
        yield repr(sorted(map(repr, value)))
    elif isinstance(value, int | float | str | bytes | np.generic):
        yield repr(value)
    elif hasattr(value, "py_func"):  # compiled by numba's own decorator
        yield from _facts(value.py_func, seen)
    else:
        yield getattr(value, "__name__", type(value).__name__)


def _class_parts(kind: type) -> list[Any]:
    if issubclass(kind, Record):
        return [
            (name, type(member).__name__, *(getattr(member, part, None) for part in _PLACING))
            for name, member in kind.members.items()
        ]
    if issubclass(kind, tuple):
        methods = [getattr(kind, name) for name in ("__add__", "__mul__")]
        return [getattr(kind, "_fields", ()), methods]
    return []


_PLACING = ("offset", "kind", "axis", "last")


def _function_parts(function: FunctionType) -> list[Any]:
    if function.__module__.partition(".")[0] in ("numpy", "numba"):
        return []
    names = sorted(set(_names(function.__code__)))
    used = [function.__globals__[name] for name in names if name in function.__globals__]
    used += [cell.cell_contents for cell in function.__closure__ or ()]
    modules = [value for value in used if isinstance(value, ModuleType)]
    for module in modules:
        inside = [vars(module)[name] for name in names if name in vars(module)]
        modules += [each for each in inside if isinstance(each, ModuleType) and each not in modules]
        used += [each for each in inside if not isinstance(each, ModuleType)]
    return [function.__code__, function.__defaults__, KERNELS.get(function), used]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
