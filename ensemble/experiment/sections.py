"""The [case], [design] and [output] sections of an experiment."""

import csv
import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from ...model.interface import Count, Date, Number, Section, Whole, lower_keys

Method = Literal[
    "factorial", "lhs", "random", "table", "emulator", "sobol", "morris", "fast", "posterior"
]
AUTO = "auto"
_FIRST_SAMPLES = 64  # of a run to a precision
_MOST_SAMPLES = {"emulator": 1024, "sobol": 8192}  # unless it has max_runs
NEEDS_STORE = 'a posterior design needs store = "STORE", which `cgem-uq calibrate` wrote'


def check_path(path: Any) -> Any:
    if isinstance(path, str) and not path.strip():
        raise ValueError("expected a path")
    if isinstance(path, str) and re.search("[\0-\x1f]", path):  # TOML made "data\new" two lines
        raise ValueError("write a Windows path with / or in single quotes")
    return path.replace("\\", "/") if isinstance(path, str) else path


GivenPath = Annotated[Path, BeforeValidator(check_path)]


def _check_match_initial(given: Any) -> Any:
    if not isinstance(given, bool | str):
        raise ValueError("expected true, or the model whose initial state the others take")
    return given


def _parse_step(given: Any) -> int | str:
    if isinstance(given, str) and given.strip().lower() == AUTO:
        return AUTO
    try:
        return TypeAdapter(Count).validate_python(given)
    except ValidationError:
        raise ValueError(f'expected a whole number of seconds, at least 1, or "{AUTO}"') from None


class CaseSection(Section):
    path: GivenPath | None = None
    builtin: Annotated[str, AfterValidator(str.lower)] | None = None
    input: GivenPath | None = None
    initial: GivenPath | None = None
    inputs: dict[str, GivenPath] = Field({})  # by model
    initials: dict[str, GivenPath] = Field({})
    match_initial: Annotated[bool | str, BeforeValidator(_check_match_initial)] = False
    start: Date | None = None
    end: Date | None = None
    step_seconds: Annotated[int | str, PlainValidator(_parse_step)] | None = None
    output_seconds: Count | None = None
    keep_uniform: bool | None = None
    calendar_temperature: bool = False

    @model_validator(mode="before")
    @classmethod
    def _by_model(cls, given: Any) -> Any:
        """input = { cgem = ..., wqem = ... }, and likewise initial."""
        if not isinstance(given, dict):
            return given
        return {
            f"{k}s" if str(k).lower() in ("input", "initial") and isinstance(v, dict) else k: v
            for k, v in given.items()
        }

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.path is None) == (self.builtin is None):
            raise ValueError("expected either path or builtin")
        return self


class FrameText:
    """A DataFrame of samples as CSV, which later changes to the DataFrame leave as it is."""

    def __init__(self, frame: pd.DataFrame) -> None:
        if frame.columns.nlevels > 1:
            raise ValueError("expected a DataFrame with one name for each column")
        self.rows, named = len(frame), any(name is not None for name in frame.index.names)
        self.text: str = frame.to_csv(
            index=named, na_rep="nan", quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n"
        )

    def __repr__(self) -> str:
        return f"a DataFrame of {self.rows} rows"


def _parse_table(given: Any) -> Path | FrameText:
    if isinstance(given, pd.DataFrame):
        return FrameText(given)
    if not isinstance(given, str | os.PathLike | FrameText):
        raise ValueError("expected a path in quotes, or a DataFrame")
    return given if isinstance(given, FrameText) else Path(check_path(given))


def _parse_store(given: Any) -> str:
    if not isinstance(given, str | os.PathLike):
        raise ValueError("expected a path in quotes")
    return str(check_path(os.fspath(given)))  # as text, since it may be a URL


class DesignSection(Section):
    method: Method = "factorial"
    samples: Count | None = None
    seed: Whole = Field(1, ge=0, le=2**32 - 1)
    second_order: bool = False
    levels: Annotated[Count, Field(ge=2, le=10_000)] | None = None
    table: Annotated[Path | FrameText, PlainValidator(_parse_table)] | None = None
    store: Annotated[str, PlainValidator(_parse_store)] | None = Field(None, exclude=True)
    ignore_columns: tuple[str, ...] = Field((), exclude=True)  # a store has the columns used
    # These say when to stop, so a store may be run again with others.
    precision: Annotated[Number, Field(ge=1e-6, lt=1)] | None = Field(None, exclude=True)
    max_runs: Count | None = Field(None, exclude=True)

    @model_validator(mode="before")
    @classmethod
    def _with_first_samples(cls, given: Any) -> Any:
        if (
            not isinstance(given, dict)
            or (given := lower_keys(given, cls)).get("precision") is None
        ):
            return given
        return given | ({"samples": _FIRST_SAMPLES} if given.get("samples") is None else {})

    def most_members(self, members: int) -> int:
        """How far a design that now has this many may grow."""
        if not self.precision:
            return members
        usual = members // (self.samples or 1) * _MOST_SAMPLES[self.method]
        return self.max_runs or max(members, usual)

    @model_validator(mode="after")
    def _check(self) -> Self:
        sampled = self.method not in ("factorial", "table", "posterior")
        if sampled and self.samples is None:
            raise ValueError(f"{self.method} needs a number of samples")
        if (self.method == "table") != (self.table is not None):
            raise ValueError('method = "table" and table = "FILE.csv" go together')
        if self.store and self.method != "posterior":
            raise ValueError('store = "STORE" goes with method = "posterior"')
        if self.ignore_columns and self.table is None:
            raise ValueError("ignore_columns is for table designs")
        if self.second_order and self.method not in ("emulator", "sobol"):
            raise ValueError("second_order is for emulator and sobol designs")
        if self.precision and self.method not in _MOST_SAMPLES:
            raise ValueError('precision is for emulator and sobol designs; set method = "emulator"')
        if self.max_runs and not self.precision:
            raise ValueError("max_runs goes with a precision, such as precision = 0.05")
        if self.levels and self.method not in ("factorial", "morris"):
            raise ValueError("levels is for factorial and morris designs")
        return self


def _parse_layers(given: Any) -> tuple[str | int, ...]:
    """From the top down, each once."""
    listed = given if isinstance(given, list | tuple | range) else [given]
    words = {str(layer).strip().lower() for layer in listed}
    numbers = words - {"surface", "bottom"}
    if not words or not all(re.fullmatch("[1-9][0-9]{0,5}", word) for word in numbers):
        raise ValueError('expected a list of "surface", "bottom" or layer numbers from 1')
    if {"surface", "1"} <= words:
        raise ValueError('"surface" is layer 1; expected one of the two')
    return (*words & {"surface"}, *sorted(map(int, numbers)), *words & {"bottom"})


class OutputSection(Section):
    variables: tuple[str, ...] | None = None
    precision: Literal["double", "single"] = "double"
    layers: Annotated[tuple[str | int, ...], BeforeValidator(_parse_layers)] | None = None
    stations: tuple[str, ...] | None = None
    region: str | None = None
    budgets: bool | None = None  # by default, if there are several models

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.stations is not None and self.region is not None:
            raise ValueError("expected stations or a region, not both")
        if self.stations == ():
            raise ValueError("stations is empty; leave it out to keep every column")
        return self
