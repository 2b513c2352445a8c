"""What the sections of an experiment have in common: strictness, value types and messages."""

import datetime as dt
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from ..case.amounts import parse_amount
from ..case.dates import parse_date
from ..errors import MOST_PROBLEMS, InputError, suggestion
from .source import Source

_Top = TypeVar("_Top", bound=BaseModel)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _in_any_case(cls, given: Any) -> Any:
        return lower_keys(given, cls) if isinstance(given, dict) else given


def lower_keys(given: dict[str, Any], section: type[BaseModel]) -> dict[str, Any]:
    """The section's keys, and its words from a fixed list, in lower case."""
    found: dict[str, Any] = {}
    for key, value in given.items():
        lower = str(key).lower()
        if lower in section.model_fields and lower not in given and lower not in found:
            key = lower
        field = section.model_fields.get(key)
        if field and isinstance(value, str) and _is_choice(field.annotation):
            value = value.strip().lower()
        found[key] = value
    return found


def _is_choice(annotation: Any) -> bool:
    return get_origin(annotation) is Literal or any(map(_is_choice, get_args(annotation)))


def _not_a_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("expected a number")
    return value


Limit = Annotated[float, BeforeValidator(_not_a_truth_value)]
Number = Annotated[Limit, Field(allow_inf_nan=False)]
Amount = Annotated[float | str, BeforeValidator(parse_amount)]
"""A number, or text such as "2 mg/L" for `in_unit`."""
Whole = Annotated[int, BeforeValidator(_not_a_truth_value)]
Count = Annotated[Whole, Field(ge=1, le=2**40)]
Date = Annotated[dt.datetime, BeforeValidator(parse_date)]


_EXPECTED = {
    "model_type": "a table",
    "dict_type": "a table",
    "tuple_type": "a list in square brackets",
    "string_type": "text in quotes",
    "path_type": "a path in quotes",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
    "float_type": "a number",
    "float_parsing": "a number",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
    "greater_than": "more than {gt}",
    "greater_than_equal": "at least {ge}",
    "less_than": "less than {lt}",
    "less_than_equal": "at most {le}",
}


def validated(top: type[_Top], entries: object, source: Source) -> _Top:
    """The entries as a `top`, or one error with all that is wrong with them."""
    try:
        return top.model_validate(entries)
    except ValidationError as error:
        raise InputError("; ".join(describe_errors(error, top, source))) from None


def describe_errors(error: ValidationError, top: type[BaseModel], source: Source) -> list[str]:
    """pydantic's findings, each with its line and in the user's terms."""
    problems = []
    for found in error.errors()[: MOST_PROBLEMS + 1]:
        keys = tuple(key for key in found["loc"] if isinstance(key, str) and key != "[key]")
        name, given = ".".join(keys), found["input"]
        if found["type"] == "extra_forbidden":
            text = f"unknown entry {name}{_hint(top, keys)}"
        elif found["type"] == "missing":
            text = f"{name} is missing"
        else:
            reason = found["msg"].removeprefix("Value error, ")
            reason = reason.replace("Input should be", "expected")
            if expected := _EXPECTED.get(found["type"]):
                reason = f"expected {expected.format(**found.get('ctx', {}))}"
            shown = "" if isinstance(given, dict) else f", found {repr(given)[:60]}"
            if found["type"] == "literal_error":
                shown += suggestion(str(given), found["ctx"]["expected"].split("'")[1::2])
            text = f"{name}: {reason}{shown}" if name else reason
        problems.append(source.problem(keys, text))
    return problems


def _hint(top: type[BaseModel], keys: tuple[str, ...]) -> str:
    """What an unknown entry may have been meant as."""
    known = _keys_beside(top, keys)
    if len(keys) == 2 and keys[-1] in top.model_fields:
        if _section_in(top.model_fields[keys[-1]].annotation) is None:
            return "; it belongs at the top of the file, above every [section]"
    elif len(keys) <= 2:
        for section in ("case", "design", "output", "observations", "calibration"):
            if keys[-1] in _keys_beside(top, (section, keys[-1])):
                return f"; it belongs under [{section}]"
    return suggestion(keys[-1], known) or f"; expected one of {', '.join(known)}"


def _keys_beside(section: type[BaseModel], keys: tuple[str, ...]) -> list[str]:
    for key in keys[:-1]:
        if key in section.model_fields:
            section = _section_in(section.model_fields[key].annotation) or section
    return list(section.model_fields)


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)
