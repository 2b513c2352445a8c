"""The sources of a comparison, opened and aligned, and what they have in common."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ...ensemble.interface import BASELINE
from ...model.errors import InputError, suggestion
from ...model.files import PathLike
from ...model.interface import COMMON, SAMPLE_SECONDS, scaled
from ..core.columns import kept_ends
from ..core.descriptions import describe_scenario
from ..core.ensembles import Ensemble
from ..core.labels import label_of
from ..core.study import StoreLike, Study
from ..core.units import Units
from ..reporting.wording import listed
from .alignment import Alignment
from .file_metrics import definition_of, is_from_samples
from .run_files import is_run_file
from .sources import Side, open_sides

Sources: TypeAlias = "StoreLike | Sequence[StoreLike] | Comparison"
"""A store, several stores and netCDF output files, or what `open_comparison` made of them."""

_LEADING = ("O2", "chl", "DIN", "DIP", "production", "respiration")


class Comparison:
    """Aligned sources, which keep what has been computed from them.

    `sides` has each model of each source by label; the `others` are judged against the first, the
    `reference`. `quantities`, `metrics` and `scenarios` are those that all sides share.
    """

    def __init__(self, sides: list[Side], units: Units | None = None) -> None:
        self.units = units or Units()
        self.sides = {side.label: side for side in sides}
        self.first, self.reference = sides[0], sides[0].label
        self.others = [side.label for side in sides[1:]]
        self.has_scenarios = any(side.changes for side in sides)
        for side in sides:
            if not side.study.done.any():
                raise side.study.error("has no finished member to compare")
        self.alignment = Alignment({side.label: side.study for side in sides})
        self.models = list(dict.fromkeys(side.baseline.model for side in sides))
        self.summaries: dict[tuple[Any, ...], xr.Dataset] = {}

    def for_page(self, units: Units) -> "Comparison":
        """With concentrations in these `units`, and metrics worded to suit."""
        sides = []
        for label, side in self.sides.items():
            own = {n: replace(e, study=units.study(e.study)) for n, e in side.ensembles.items()}
            sides.append(Side(label, own))
        return Comparison(sides, units)

    def oxygen(self, level: float) -> float:
        """From mmol m-3 to the unit of its fields."""
        return scaled(level, self.units.of(COMMON["O2"].unit).factor)

    def meaning(self, metric: str) -> str:
        return next(
            label_of(s.study, metric) for s in self.sides.values() if metric in s.study.metrics
        )

    def change(self, scenario: str | None, label: str | None = None) -> str:
        """What a scenario changes, on one side or on each. No two scenarios get the same words."""
        labels: dict[str, list[str]] = {}
        for own in [label] if label else self.sides:
            if scenario in self._changes[own]:
                labels.setdefault(self._changes[own][scenario], []).append(own)
        if len(labels) < 2:
            return next(iter(labels), BASELINE)
        return " or ".join(f"{text} (in {listed(own)})" for text, own in labels.items())

    @cached_property
    def _changes(self) -> dict[str, dict[str, str]]:
        """By label and scenario. Those that read alike are told apart by their names."""
        texts = {
            (label, name): describe_scenario(side.study, name) if side.definition(name) else None
            for label, side in self.sides.items()
            for name in side.ensembles
        }
        found: dict[str, dict[str, str]] = {label: {} for label in self.sides}
        for (label, name), text in texts.items():
            twins = {other for (_, other), same in texts.items() if same == text}
            named = f"{text or 'no change'} ({name})" if len(twins) > 1 or not text else text
            is_plain_baseline = not text and name not in self.sides[label].changes
            found[label][name] = BASELINE if is_plain_baseline else named
        return found

    @property
    def noun(self) -> str:
        """What to call a side in a sentence."""
        return "model" if len(self.models) == len(self.sides) else "source"

    @property
    def has_bottom_oxygen(self) -> bool:
        return "O2" in self.quantities and self.alignment.places[-1] != "surface"

    def check_bottom_oxygen(self) -> None:
        self.about("O2")
        if not self.has_bottom_oxygen:
            raise InputError("hypoxia needs oxygen in the bottom layer, which is not stored")

    def stored(self, ensemble: Ensemble) -> dict[str, xr.DataArray]:
        """Common quantities; and other layered fields too, if there is only one model."""
        if ensemble.study.kept_layers and not kept_ends(ensemble.study):
            return {}
        fields = (ensemble.study.field(name) for name in ensemble.study.fields)
        own = {
            str(field.name): field
            for field in fields
            if len(self.models) == 1 and "common" not in field.attrs and field.name not in COMMON
            if {"time", "k"} <= set(field.dims)
        }
        return own | {name: self.units.field(field) for name, field in ensemble.common.items()}

    @cached_property
    def quantities(self) -> list[str]:
        """The fields that every side has, those of most interest first."""
        first, *others = (self.stored(side.baseline) for side in self.sides.values())
        names = dict.fromkeys([*_LEADING, *COMMON, *first])
        return [name for name in names if all(name in each for each in (first, *others))]

    def about(self, quantity: str) -> dict[str, str]:
        """Its `long_name` and `units`."""
        if quantity not in self.quantities:
            known = ", ".join(self.quantities) or "none"
            hint = suggestion(quantity, self.quantities) or f"; they share {known}"
            raise InputError(f"{quantity!r} is not a field of every source{hint}")
        attributes = self.stored(self.first.baseline)[quantity].attrs
        return {name: attributes.get(name, "") for name in ("long_name", "units")}

    def ensemble(self, label: str, scenario: str | None = None) -> Ensemble:
        if label not in self.sides:
            raise InputError(f"no source is labelled {label!r}; expected {', '.join(self.sides)}")
        side = self.sides[label]
        if scenario is not None and scenario not in side.ensembles:
            raise InputError(f"{label} has no scenario {scenario!r}")
        return side.baseline if scenario is None else side.ensembles[scenario]

    def field(self, label: str, quantity: str, scenario: str | None = None) -> xr.DataArray:
        """(member, time, column, k): aligned, lazy and in common units."""
        self.about(quantity)
        return self.alignment.lazy(label, self.stored(self.ensemble(label, scenario))[quantity])

    @cached_property
    def scenarios(self) -> list[str]:
        """Other than the baselines: those that every side defines in the same way."""
        first, *others = self.sides.values()
        return [
            name
            for name in first.changes
            if all(name in side.changes for side in others)
            if all(side.definition(name) == first.definition(name) for side in others)
        ]

    def paired_scenarios(self) -> dict[str, list[str]]:
        """By scenario, the labels with a member that is done under both it and the baseline."""
        found: dict[str, list[str]] = {}
        for label, side in self.sides.items():
            for name in side.changes:
                found.setdefault(name, []).extend([label] if side.paired(name).any() else [])
        return {name: labels for name, labels in found.items() if labels}

    @cached_property
    def metrics(self) -> list[str]:
        """Those that mean the same on every side."""
        return [name for name, reason in self.why_not_compared.items() if not reason]

    @cached_property
    def why_not_compared(self) -> dict[str, str]:
        """For each metric of any side, why it cannot be compared, or "" if it can."""
        studies = [side.study for side in self.sides.values()]
        lacking = {
            name: f"the file of {label} {reason}"
            for label, side in self.sides.items()
            if is_run_file(side.study)
            for name, reason in side.study.metadata("run_file")["metrics_lacking"].items()
        }
        names = dict.fromkeys(name for study in studies for name in study.metrics)
        return {name: self._why_not(name, studies) for name in names} | lacking

    def _why_not(self, metric: str, studies: list[Study]) -> str:
        if any(metric not in study.metrics for study in studies):
            return f"not every {self.noun} has them"
        first, *others = (_definition(study, metric) for study in studies)
        if any(other != first for other in others):
            return "they are defined differently"
        if self.alignment.remaps and first.get("layer") not in ("mean", "integral"):
            return "the layers differ"
        if len(sampled := {is_from_samples(study, metric) for study in studies}) > 1:
            return "some are from stored records and others from the run's samples"
        records = []
        for study, own in zip(studies, self.alignment.geometry.values(), strict=True):
            start, end = (first.get(side) for side in ("start", "end"))
            every = _sample_times(study, own.times[0]) if True in sampled else own.times
            times = every[every >= np.datetime64(start)] if start else every
            times = times[times <= np.datetime64(end)] if end else times
            counted_from = every[: first.get("reduce") == "time_of_peak"]
            records.append(np.append(counted_from, times))
        if any(not np.array_equal(records[0], other) for other in records):
            return "they are taken over different periods or output intervals"
        return ""


def _sample_times(study: Study, first: np.datetime64) -> NDArray[np.datetime64]:
    start, end = map(np.datetime64, study.metadata("identity")["period and steps"][:2])
    return np.arange(first, first + (end - start) + 1, np.timedelta64(SAMPLE_SECONDS, "s"))


def _definition(study: Study, metric: str) -> dict[str, Any]:
    about = study.dataset[metric].attrs
    given = definition_of(study, metric) or {"long_name": about.get("long_name")}
    return given | {"units": about.get("units")}


def open_comparison(
    sources: Sources,
    *,
    labels: Sequence[str] | None = None,
    inputs: Sequence[PathLike] | None = None,
) -> Comparison:
    """Open and align `sources` once, as a `Comparison` for any function that takes `sources`.

    They are stores and netCDF output files, and the first is the reference. `labels` has a name for
    each, and `inputs` an input file for each netCDF file.

    >>> open_comparison(["study.zarr", "run.nc"], labels=["Ensemble", "Run"]).reference
    'Ensemble'
    """
    if isinstance(sources, Comparison):
        if labels or inputs:
            raise InputError("give labels and input files when the comparison is first opened")
        return sources
    return Comparison(open_sides(as_list(sources), labels, inputs))


def as_list(sources: Sources) -> list[Any]:
    return list(sources) if isinstance(sources, list | tuple) else [sources]
