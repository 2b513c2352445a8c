"""The experiment file. Names in it are checked later, against the case, by `plan`."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PrivateAttr,
    ValidationError,
    model_validator,
)

from ..model.errors import InputError, refuse_if_any
from ..model.files import PathLike
from .distributions import Distribution
from .metrics import Metric
from .schema import Count, Date, Section, Whole, describe_errors
from .source import Source

Method = Literal["factorial", "lhs", "random", "table", "sobol", "morris", "fast"]


def _parse_options(given: Any) -> tuple[str, ...]:
    options = given if isinstance(given, list | tuple | range) else [given]
    if not options or any(isinstance(option, dict | list) for option in options):
        raise ValueError('expected an option, a list of options, or "all"')
    return tuple(str(int(option) if isinstance(option, bool) else option) for option in options)


def _check_metric_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w .+-]{0,99}", name):
        raise ValueError("expected a name of letters, digits and underscores")
    return name


def _check_path(path: Any) -> Any:
    if isinstance(path, str) and not path.strip():
        raise ValueError("expected a path")
    if isinstance(path, str) and re.search("[\0-\x1f]", path):  # TOML made "data\new" two lines
        raise ValueError("write a Windows path with / or in single quotes")
    return path


GivenPath = Annotated[Path, BeforeValidator(_check_path)]


class CaseSection(Section):
    path: GivenPath | None = None
    builtin: str | None = None
    input: GivenPath | None = None
    initial: GivenPath | None = None
    start: Date | None = None
    end: Date | None = None
    step_seconds: Count | None = None
    output_seconds: Count | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.path is None) == (self.builtin is None):
            raise ValueError("expected either path or builtin")
        return self


class DesignSection(Section):
    method: Method = "factorial"
    samples: Count | None = None
    seed: Whole = Field(1, ge=0, le=2**32 - 1)
    second_order: bool = False
    levels: Annotated[Count, Field(ge=2, le=10_000)] | None = None
    table: GivenPath | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        sampled = self.method not in ("factorial", "table")
        if sampled and self.samples is None:
            raise ValueError(f"{self.method} needs a number of samples")
        if (self.method == "table") != (self.table is not None):
            raise ValueError('method = "table" and table = "FILE.csv" go together')
        if self.second_order and self.method != "sobol":
            raise ValueError("second_order is for sobol designs")
        if self.levels and self.method not in ("factorial", "morris"):
            raise ValueError("levels is for factorial and morris designs")
        return self


class OutputSection(Section):
    variables: tuple[str, ...] | None = None
    precision: Literal["double", "single"] = "double"


class Experiment(Section):
    """An experiment. Keyword arguments are the sections of the file, as dictionaries."""

    name: str = "experiment"
    model: str = "cgem"
    reproduce_epa: bool = False
    case: CaseSection
    switches: dict[str, Annotated[tuple[str, ...], BeforeValidator(_parse_options)]] = Field({})
    parameters: dict[str, Distribution] = Field({})
    groups: dict[str, tuple[str, ...]] = Field({})
    design: DesignSection = DesignSection()
    output: OutputSection = OutputSection()
    metrics: dict[Annotated[str, AfterValidator(_check_metric_name)], Metric] | None = None

    _source: Source = PrivateAttr(Source())

    def __init__(self, source: Source | None = None, /, **sections: Any) -> None:
        source = source or Source()
        problems = []
        try:
            super().__init__(**sections)
        except ValidationError as error:
            problems = describe_errors(error, Experiment, source)
        refuse_if_any(problems)
        self._source = source

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read an experiment file. Paths in it are relative to the file."""
        if Path(path).is_dir():
            raise InputError(f"{path}: is a folder; expected an experiment file, as `init` writes")
        source = Source.read(Path(path))
        return cls(source, **{"name": Path(path).stem} | source.parse())

    @property
    def source(self) -> Source:
        return self._source
