"""What the sections of an experiment have in common: strictness, value types and messages."""

import datetime as dt
from typing import Annotated, Any, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from ..model.errors import suggestion
from .source import Source


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


def _not_a_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("expected a number")
    return value


def parse_date(value: Any) -> dt.datetime:
    """A date or time as TOML or ISO 8601 gives it. One with a zone is converted to UTC."""
    if isinstance(value, dt.date) and not isinstance(value, dt.datetime):
        return dt.datetime.combine(value, dt.time())
    try:
        date = value if isinstance(value, dt.datetime) else dt.datetime.fromisoformat(value.strip())
        date = date.astimezone(dt.UTC) if date.tzinfo else date
    except (AttributeError, ValueError, OverflowError):
        raise ValueError("expected a date such as 2006-07-01 or 2006-07-01T06:00:00") from None
    return date.replace(tzinfo=None, microsecond=0)


Limit = Annotated[float, BeforeValidator(_not_a_truth_value)]
Number = Annotated[Limit, Field(allow_inf_nan=False)]
Count = Annotated[int, BeforeValidator(_not_a_truth_value), Field(ge=1, le=2**40)]
Date = Annotated[dt.datetime, BeforeValidator(parse_date)]


def describe_errors(error: ValidationError, top: type[BaseModel], source: Source) -> list[str]:
    """pydantic's findings, each with its line and in the user's terms."""
    problems = []
    for found in error.errors():
        keys = tuple(key for key in found["loc"] if isinstance(key, str) and key != "[key]")
        name, given = ".".join(keys), found["input"]
        if found["type"] == "extra_forbidden":
            known = _keys_beside(top, keys)
            hint = suggestion(keys[-1], known) or f"; expected one of {', '.join(known)}"
            text = f"unknown entry {name}{hint}"
        elif found["type"] == "missing":
            text = (
                f"{name} is missing" if found["loc"][-1] == keys[-1] else f"{name}: too few numbers"
            )
        else:
            reason = (
                found["msg"].removeprefix("Value error, ").replace("Input should be", "expected")
            )
            if found["type"] in ("model_type", "dict_type"):
                reason = "expected a table"
            shown = "" if isinstance(given, dict) else f", found {str(given)[:60]!r}"
            text = f"{name}: {reason}{shown}" if name else reason
        problems.append(source.problem(keys, text))
    return problems


def _keys_beside(section: type[BaseModel], keys: tuple[str, ...]) -> list[str]:
    for key in keys[:-1]:
        if key in section.model_fields:
            section = _section_in(section.model_fields[key].annotation) or section
    return list(section.model_fields)


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)
