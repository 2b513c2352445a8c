"""Reporting an exception in a user's uncompiled function as one message, with its file and line."""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from typing import Any

from ..declaration.model import COMPILED, Model
from ..errors import InputError, RunFailure
from ..source_location import error_message, keyword_place

_LISTS = ("quantities", "elements", "rules", "switch_rules")


def guarded_hooks(model: Model) -> dict[str, Any]:
    """Replacements, by keyword, for the parts of a declaration that hold such functions."""

    def guard(keyword: str, value: Any) -> Any:
        return partial(_call, value, (*model.declared_at, keyword)) if callable(value) else value

    def guard_within(keyword: str, entry: Any) -> Any:
        return replace(entry, **{name: guard(keyword, part) for name, part in vars(entry).items()})

    found = {
        field.name: guard(field.name, value)
        for field in fields(model)
        if callable(value := getattr(model, field.name)) and field.name not in COMPILED
    }
    for keyword in ("common", "takes"):
        found[keyword] = {n: guard(keyword, how) for n, how in getattr(model, keyword).items()}
    for keyword in _LISTS:
        found[keyword] = tuple(guard_within(keyword, entry) for entry in getattr(model, keyword))
    return found


def _call(function: Callable[..., Any], declared_at: tuple[str, int, str], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except (InputError, RunFailure, MemoryError):
        raise
    except Exception as error:
        raise InputError(error_message(error, keyword_place(*declared_at))) from None
