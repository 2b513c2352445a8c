"""The [observations] and [calibration] sections of an experiment."""

import datetime as dt
import os
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import pandas as pd
import xarray as xr
from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from ...model.errors import InputError, suggestion
from ...model.interface import (
    COMMON,
    Count,
    Date,
    Number,
    Observations,
    ReadingOptions,
    Section,
    Whole,
    in_unit,
    overridden,
    quantity_named,
    read_observations,
)
from .sections import check_path

_Size = Annotated[Number, Field(gt=0)]


class StatedError(Section):
    """Of one measurement: `sd` in the common unit, or `log_sd` of ln(value + `offset`)."""

    sd: _Size | None = None
    log_sd: _Size | None = None
    offset: Annotated[Number, Field(ge=0)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _is_a_table(cls, given: Any) -> Any:
        if not isinstance(given, dict | cls):
            raise ValueError("expected { sd = 5 } or { log_sd = 0.2, offset = 0.05 }")
        return given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.sd is None) == (self.log_sd is None):
            raise ValueError("expected either sd or log_sd")
        if self.sd is not None and self.offset is not None:
            raise ValueError("offset goes with log_sd")
        return self


def _common(name: Any) -> str:
    quantity = str(name) if str(name) in COMMON else quantity_named(str(name))
    if quantity not in COMMON:
        hint = suggestion(str(name), COMMON) or f"; expected one of {', '.join(COMMON)}"
        raise ValueError(f"{name!r} is not a common quantity{hint}")
    return quantity


def _parse_quantities(given: Any) -> list[str]:
    if not (names := [*map(_common, _listed(given))]):
        raise ValueError("expected at least one quantity")
    return names


def _by_quantity(given: Any) -> Any:
    if not isinstance(given, dict):
        return given
    found = {}
    for name, error in given.items():
        quantity = _common(name)
        if quantity in found:
            raise ValueError(f"{quantity} is given twice")
        found[quantity] = _in_common_unit(error, quantity) if isinstance(error, dict) else error
    return found


def _in_common_unit(error: dict[str, Any], quantity: str) -> dict[str, Any]:
    try:
        return {
            key: in_unit(given, COMMON[quantity].unit, f"{quantity}.{key}")
            if isinstance(given, str) and str(key).lower() in ("sd", "offset")
            else given
            for key, given in error.items()
        }
    except InputError as refusal:
        raise ValueError(str(refusal)) from None


def _parse_source(given: Any) -> Any:
    if isinstance(given, pd.DataFrame | xr.Dataset | Observations):
        return given
    if not isinstance(given, str | os.PathLike):
        raise ValueError("expected a path in quotes")
    return Path(check_path(given))


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _parse_files(given: Any) -> list[Any]:
    return [f if isinstance(f, dict | ObservedFile) else {"path": f} for f in _listed(given)]


def _parse_periods(given: Any) -> list[Any]:
    listed = _listed(given)
    periods = listed if all(isinstance(each, list | tuple) for each in listed) else [listed]
    if any(len(period) != 2 for period in periods):
        raise ValueError("expected [start, end], or a list of these")
    return periods


class ObservedFile(ReadingOptions, Section):
    """A file, and the options that hold for it alone."""

    path: Annotated[Any, PlainValidator(_parse_source)]  # in Python, also the data themselves


class ObservationsSection(ReadingOptions, Section):
    files: Annotated[tuple[ObservedFile, ...], BeforeValidator(_parse_files)] = ()
    quantities: Annotated[tuple[str, ...] | None, BeforeValidator(_parse_quantities)] = None
    fit_from: Date | None = None  # what comes before is spin-up
    withhold_from: Date | None = None
    withhold_periods: Annotated[tuple[tuple[Date, Date], ...], BeforeValidator(_parse_periods)] = ()
    withhold_stations: Annotated[
        tuple[str, ...], BeforeValidator(lambda given: [*map(str, _listed(given))])
    ] = ()
    errors: Annotated[dict[str, StatedError], BeforeValidator(_by_quantity)] = Field({})

    @model_validator(mode="after")
    def _check(self) -> Self:
        if any(end <= start for start, end in self.withhold_periods):
            raise ValueError("each of withhold_periods must end after it starts")
        return self

    @property
    def withheld_times(self) -> list[tuple[dt.datetime, dt.datetime]]:
        """Each from its start up to, and not including, its end."""
        onward = [(self.withhold_from, dt.datetime(2262, 1, 1))] if self.withhold_from else []
        return [*self.withhold_periods, *onward]

    def read(self, folder: Path) -> Observations:
        """All the files, whose paths start from `folder`."""

        def source(file: ObservedFile) -> Any:
            return folder / file.path.expanduser() if isinstance(file.path, Path) else file.path

        def given(section: ReadingOptions) -> dict[str, Any]:
            return section.model_dump(include=set(ReadingOptions.model_fields), exclude_unset=True)

        shared = ReadingOptions(**given(self))
        sources = [
            read_observations(source(file), **given(overridden(shared, ReadingOptions(**own))))
            if (own := given(file))
            else source(file)
            for file in self.files
        ]
        return read_observations(sources, **given(shared))


class CalibrationSection(Section):
    members: Annotated[Count, Field(ge=8, le=100_000)] = 512
    infer_errors: bool = True
    method: Literal["auto", "smoother", "smc"] = "auto"
    seed: Whole = Field(1, ge=0, le=2**32 - 1)
    max_runs: Count | None = None
