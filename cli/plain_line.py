"""Reading an ordinary command line without typer, whose import is a twentieth of a short run.

A line that asks for help, is written in an unusual way or could be refused is left to typer.
"""

import inspect
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, get_args

from .parameters import Argument, Parameter

_UNDERSTOOD = {"autocompletion", "help", "metavar", "min"}  # of a parameter's settings


class _ForTyper(Exception):
    pass


class _Declared(NamedTuple):
    name: str
    kind: Any
    parameter: Parameter


def plain_arguments(command: Callable[..., None], words: Sequence[str]) -> dict[str, Any] | None:
    """The arguments that these words give the command; None if typer must read them."""
    found: dict[str, Any] = {}
    try:
        for declared, value in _given(command, iter(words)):
            if declared.kind == list[str] | None:
                found.setdefault(declared.name, []).append(value)
            else:
                found[declared.name] = _converted(declared, value)
    except _ForTyper:
        return None
    parameters = inspect.signature(command).parameters.values()
    return None if any(p.default is p.empty and p.name not in found for p in parameters) else found


def is_unreadable(path: str) -> bool:
    """Which typer refuses."""
    return os.access(path, os.F_OK) and not os.access(path, os.R_OK)


def _given(command: Callable[..., None], words: Iterator[str]) -> Iterator[tuple[_Declared, str]]:
    """Each parameter that is given, and its text; a flag's is its name."""
    positional, named = [], dict[str, _Declared]()
    for declared in _declarations(command):
        if isinstance(declared.parameter, Argument):
            positional.append(declared)
        else:
            usual = "--" + declared.name.replace("_", "-")
            named |= dict.fromkeys(declared.parameter.names or [usual], declared)
    for word in words:
        if word in named:
            yield named[word], word if named[word].kind is bool else _value(next(words, ""))
        elif positional:
            yield positional.pop(0), _value(word)
        else:
            raise _ForTyper


def _declarations(command: Callable[..., None]) -> Iterator[_Declared]:
    for name, annotation in command.__annotations__.items():
        if name != "return":
            kind, parameter = get_args(annotation)
            if parameter.settings.keys() - _UNDERSTOOD:
                raise _ForTyper
            yield _Declared(name, kind, parameter)


def _value(word: str) -> str:
    if not word or word.startswith("-"):
        raise _ForTyper
    return word


def _converted(declared: _Declared, text: str) -> Any:
    kind = declared.kind
    if kind is bool:
        return True
    if kind in (str, str | None):
        return text
    if kind in (Path, Path | None) and not is_unreadable(text):
        return Path(text)
    whole = kind in (int, int | None) and text.isascii() and text.isdecimal() and len(text) < 19
    if whole and int(text) >= declared.parameter.settings.get("min", 0):
        return int(text)
    raise _ForTyper
