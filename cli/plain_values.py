"""Taking absent options, text and paths as they are.

Recent versions of typer convert every value with pydantic, whose import is a fifth of a short
run. Anything that needs converting, or that could be refused, is still left to typer.
"""

import functools
from pathlib import Path
from typing import Any

from typer.core import TyperCommand, TyperGroup

from .plain_line import is_unreadable


class QuickCommand(TyperCommand):
    def get_params(self, ctx: Any) -> Any:
        return _made_quick(super().get_params(ctx))


class QuickGroup(TyperGroup):
    def get_params(self, ctx: Any) -> Any:
        return _made_quick(super().get_params(ctx))


def _made_quick(parameters: list[Any]) -> list[Any]:
    for parameter in parameters:
        if hasattr(parameter, "type_descriptor"):
            parameter.process_value = functools.partial(_value, parameter)
    return parameters


def _value(parameter: Any, context: Any, given: Any) -> Any:
    kind, asked = parameter.type_descriptor.annotation, parameter.type_descriptor.parameter_info
    if given is None and kind is bool and parameter.callback:
        given = False  # as for --help; typer itself passes a flag's True or False straight on
    if not (parameter.callback or asked.parser):
        if given is None and not parameter.required:
            return () if parameter.multiple or parameter.nargs == -1 else None
        if given and kind in (str, list[str]):
            return given
        if given and kind is Path and _is_any_path(asked) and not is_unreadable(given):
            return Path(given)
    return type(parameter).process_value(parameter, context, given)


def _is_any_path(asked: Any) -> bool:
    demanding = asked.exists or asked.writable or asked.resolve_path
    return bool(asked.file_okay and asked.dir_okay and not demanding)
