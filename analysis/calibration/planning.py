"""Checking a calibration against its case and observations, and saying what it would take."""

import datetime as dt
import hashlib
import json
import math
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ...ensemble import Experiment, JointPlan, Plan
from ...ensemble.interface import (
    CalibrationSection,
    DesignSection,
    ObservationsSection,
    batching,
    check_rounding,
    identity,
    load_cases,
    load_experiment,
    plan_members,
)
from ...model.errors import InputError
from ...model.files import PathLike
from ...model.interface import Measurements, Source, validated
from .errors import CalibrationData, calibration_data
from .formulations import Formulation, formulations_of
from .inference import Candidate, expected_runs

_ROUND = 128  # members of a formulation, roughly; the priors are checked and timed with as many


@dataclass(frozen=True, eq=False)
class CalibrationPlan:
    """A checked calibration, as `plan_calibration` returns it.

    `runs` is how many it takes if the emulator soon works and no formulation is pruned, and
    `members` how many the store then gets. `cpu_seconds` is for both, from a short trial, and
    `disk_bytes` the members' size before compression. `formulations` are the distinct candidates,
    and `priors` the `Plan` of a sample of the priors. `notes` and `warnings` are as for `plan`.
    """

    experiment: Experiment
    priors: Plan | JointPlan
    formulations: list[Formulation]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return (
            f"Plan of {self.experiment.name}: a calibration of {len(self.formulations):,} "
            f"formulation{'s' * (len(self.formulations) > 1)}, in about {self.runs:,} runs, "
            f"for {self.members:,} members"
        )

    @property
    def settings(self) -> CalibrationSection:
        """[calibration], with its defaults."""
        return self.experiment.calibration or CalibrationSection()

    @property
    def observed(self) -> ObservationsSection:
        """[observations], with its defaults."""
        return self.experiment.observations or ObservationsSection()

    @cached_property
    def data(self) -> CalibrationData:
        """The observations, as the points that are fitted or withheld."""
        if not self.observed.files:
            text = "expected observations: files = [...] under [observations], or --observations"
            raise InputError(self.experiment.source.problem(("observations",), text))
        setups = {part.setup.model.name: part.setup for part in self.priors.parts}
        return calibration_data(self.experiment, setups)

    @property
    def candidates(self) -> list[Candidate]:
        """Models are equally probable beforehand, and so are the formulations of each."""
        models = [each.model for each in self.formulations]
        return [
            Candidate(len(acting), 1 / models.count(each.model), each.model, unbounded)
            for each in self.formulations
            for acting in [[each.parameters[position].distribution for position in each.acting]]
            for unbounded in [tuple(n for n, prior in enumerate(acting) if prior.is_open)]
        ]

    @property
    def members(self) -> int:
        """Under all scenarios."""
        return self.settings.members * (len(self.experiment.scenarios) or 1)

    @property
    def runs(self) -> int:
        """Before those of the store."""
        return self._runs(self.candidates)

    def _runs(self, candidates: list[Candidate]) -> int:
        asked = self.settings.model_dump(include={"members", "method", "max_runs"})
        return expected_runs(candidates, **asked)

    @property
    def disk_bytes(self) -> int:
        """With the model whose members are largest."""
        uses = (part.disk_use for part in self.priors.parts)
        return max(self.members * use.bytes_each + use.bytes_shared for use in uses)

    @cached_property
    def cpu_seconds(self) -> float:
        """The model is compiled first if need be."""
        each = {p.setup.model.name: p.cpu_seconds / p.members for p in self.priors.parts}
        runs = {m: self._runs([c for c in self.candidates if c.group == m]) for m in each}
        mean = sum(runs[model] * each[model] for model in each) / sum(runs.values())
        return mean * (self.runs + self.members)

    def wall_seconds(self, workers: int) -> float:
        """On this many cores, of which a round can use only so many."""
        return self.cpu_seconds / min(workers, self.most_workers)

    @property
    def most_workers(self) -> int:
        """That a round can keep busy."""
        batch = min(batching.smallest_batch(part.evaluator) for part in self.priors.parts)
        return math.ceil(len(self.formulations) * _ROUND / batch)

    @property
    def counts(self) -> dict[str, int]:
        """Of the runs, the formulations and, if there are observations, their points."""
        found = {"runs": self.runs, "formulations": len(self.formulations)}
        if self.observed.files:
            withheld = int(self.data.table.withheld.sum())
            found |= {"fitted": len(self.data.table) - withheld, "withheld": withheld}
        return found

    def inputs(self) -> dict[str, Any]:
        """All that decides the result, by what to call it when it has changed."""
        found: dict[str, Any] = {"model": [part.setup.model.name for part in self.priors.parts]}
        for part in self.priors.parts:
            for name, value in (identity(part) | part.checksums).items():
                found.setdefault(name, []).append(value)
        del found["design"]
        points = self.data.table.drop(columns=["file", "line"]).to_csv()
        found["observations"] = hashlib.sha256(points.encode()).hexdigest()
        found |= self.observed.model_dump(include={"withhold_from", "errors"})
        return dict(json.loads(json.dumps(found | self.settings.model_dump(), default=str)))


def plan_calibration(
    experiment: Experiment | PathLike,
    *,
    observations: Measurements | None = None,
    withhold_from: dt.date | str | None = None,
) -> CalibrationPlan:
    """Check an `experiment` as `calibrate` would, and return its `CalibrationPlan`.

    `observations` and `withhold_from` replace the experiment's. Nothing is written, and the
    observations are read only when the plan's `data` or `counts` are asked for.

    >>> runs = plan_calibration("study.toml").runs
    """
    if not isinstance(experiment, Experiment):
        experiment = load_experiment(experiment)
    experiment.refuse_automatic_step(
        "a calibration, which goes by the fit and not by the metrics' spread; give a number"
    )
    experiment = _with_observations(experiment, observations, withhold_from)
    priors = check_rounding(plan_priors(experiment))
    found = [formulations_of(part) for part in priors.parts]
    formulations = [each for own, _ in found for each in own]
    if len(formulations) == 1 and not formulations[0].acting:
        text = (
            "there is nothing to calibrate; expected a distribution under [parameters] for a "
            "parameter that acts, or several options under [switches]"
        )
        raise InputError(experiment.source.problem(("parameters",), text))
    notes = [*priors.notes, *(note for _, own in found for note in own)]
    # These speak of a design. The formulations are each counted once, whatever they say.
    notes = [text for text in notes if "so each combination of switches runs once" not in text]
    warnings = tuple(text for text in priors.warnings if "duplicate each other" not in text)
    return CalibrationPlan(experiment, priors, formulations, tuple(notes), warnings)


def plan_priors(experiment: Experiment) -> Plan | JointPlan:
    sampled = with_design(experiment, DesignSection(method="lhs", samples=_ROUND))
    return plan_members(sampled, load_cases(sampled))


def with_design(experiment: Experiment, design: DesignSection) -> Experiment:
    """In place of any of its own, whose groups go too."""
    priors = {n: p.model_copy(update={"group": None}) for n, p in experiment.parameters.items()}
    return experiment.model_copy(update={"design": design, "groups": {}, "parameters": priors})


def _with_observations(
    experiment: Experiment, observations: Measurements | None, withhold_from: dt.date | str | None
) -> Experiment:
    """These replace what the experiment says."""
    given: dict[str, Any] = {} if withhold_from is None else {"withhold_from": withhold_from}
    if observations is not None:
        listed = observations if isinstance(observations, list | tuple) else [observations]
        given["files"] = [
            Path(each).expanduser().absolute() if isinstance(each, str | os.PathLike) else each
            for each in listed
        ]
    checked = validated(ObservationsSection, given, Source())
    section = experiment.observations or ObservationsSection()
    section = section.model_copy(update={name: getattr(checked, name) for name in given})
    return experiment.model_copy(update={"observations": section})
