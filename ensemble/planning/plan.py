"""A checked experiment with its members laid out, and what running it would take."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...model import Setup
from ..design.design import Design
from ..design.magnitudes import RealRange
from ..evaluation import batching
from ..evaluation.evaluator import Evaluator
from ..evaluation.timing import Cost, finishing_time, measure
from ..experiment.experiment import Experiment
from ..experiment.wording import scenario_phrase
from ..store.attachment import Attachment
from .disk_space import DiskUse
from .ranges import real_ranges
from .time_step import StepCheck


@dataclass(frozen=True)
class Plan:
    """A checked experiment with its members laid out, as `plan` returns it and `run` takes it.

    `members` is their number, `disk_bytes` the store's size before compression, and `cpu_seconds`
    an estimate from a short trial. `notes` and `warnings` are what `cgem-uq plan` would say.
    Printing a plan shows a summary.
    """

    experiment: Experiment
    design: Design
    evaluator: Evaluator
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    checksums: dict[str, str]
    """Of the input files, as they were when read."""
    attachment: Attachment | None = None
    """What a new store is to keep of the calibration that gave the members."""
    posterior: dict[str, Any] | None = None
    origin: dict[str, Any] | None = None
    """Of a forecast: what identifies its posterior, and what else its store is to keep of that."""
    step: StepCheck | None = None
    """How an automatic step was chosen."""

    def __repr__(self) -> str:
        return _summary(self)

    @property
    def parts(self) -> tuple["Plan", ...]:
        """One plan for each model, as `JointPlan` has."""
        return (self,)

    @property
    def setup(self) -> Setup:
        return self.evaluator.setup

    @property
    def members(self) -> int:
        return self.design.size

    @property
    def most_members(self) -> int:
        """How far a design with a `precision` may grow."""
        return self.experiment.design.most_members(self.members)

    @property
    def ranges(self) -> dict[str, RealRange]:
        """For each varied parameter, its least and greatest in the `members` and in the `case`."""
        return real_ranges(self.design, self.setup)

    @property
    def chunk(self) -> int:
        """Members per chunk, in a new store."""
        return batching.chunk_size(self.evaluator, self.members, self.design.stored_columns)

    @property
    def disk_use(self) -> DiskUse:
        return disk_use(self.evaluator, self.members, self.design.stored_columns)

    @property
    def disk_bytes(self) -> int:
        """The size of the finished store before compression."""
        return self.members * self.disk_use.bytes_each + self.disk_use.bytes_shared

    @property
    def cpu_seconds(self) -> float:
        """For all members, from a second's trial. The model is compiled first if need be."""
        return sum(self.task_seconds(1))

    def task_seconds(self, workers: int) -> list[float]:
        """The CPU time of each task of a run with this many workers."""
        return [self.seconds_for(len(task)) for task in self._tasks(workers)]

    def seconds_for(self, members: int) -> float:
        return self._cost.of(members)

    def _tasks(self, workers: int) -> Iterator[range]:
        return batching.tasks(self.evaluator, np.ones(self.members, np.bool_), self.chunk, workers)

    @cached_property
    def _cost(self) -> Cost:
        batch = next(self._tasks(1))[: batching.batch_size(self.evaluator)]
        return measure(self.evaluator, self.design.members(np.asarray(batch)), self.chunk)


@dataclass(frozen=True)
class JointPlan:
    """The plan of an experiment on several models."""

    experiment: Experiment
    parts: tuple[Plan, ...]
    attachment: Attachment | None = None

    def __repr__(self) -> str:
        return _summary(self)

    @property
    def members(self) -> int:
        return sum(part.members for part in self.parts)

    @property
    def most_members(self) -> int:
        return self.experiment.design.most_members(self.members)

    @property
    def disk_bytes(self) -> int:
        return sum(part.disk_bytes for part in self.parts)

    @property
    def cpu_seconds(self) -> float:
        return sum(part.cpu_seconds for part in self.parts)

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(f"{p.setup.model.name}: {text}" for p in self.parts for text in p.notes)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(f"{p.setup.model.name}: {text}" for p in self.parts for text in p.warnings)


def with_parts(planned: Plan | JointPlan, parts: tuple[Plan, ...]) -> Plan | JointPlan:
    return replace(planned, parts=parts) if isinstance(planned, JointPlan) else parts[0]


def _summary(planned: Plan | JointPlan) -> str:
    """Without the time, which takes a trial run to find."""
    experiment, clock = planned.experiment, planned.parts[0].setup.clock
    lines = [
        f"Plan of {experiment.name}: {planned.members:,} members ({experiment.design.method}), "
        f"up to {planned.disk_bytes / 1e6:,.1f} MB",
        f"period: {clock.start} to {clock.end}, in steps of {clock.step_seconds} s",
        f"metrics: {', '.join(planned.parts[0].evaluator.metrics) or 'none'}",
    ]
    for part in planned.parts:
        lines.append(f"{part.setup.heading}; {part.members:,} members:")
        real = {n: f"; members have {r.members} (unit: {r.unit})" for n, r in part.ranges.items()}
        lines += (f"  {f.name}: {f}{real.get(f.name, '')}" for f in part.design.factors.varied)
        for name, changes in part.design.factors.scenarios.items():
            lines.append(f"  scenario {name}: {scenario_phrase(changes, part.setup.catalogue)}")
    lines += (f"note: {text}" for text in planned.notes)
    lines += (f"warning: {text}" for text in planned.warnings)
    return "\n".join(lines)


def wall_seconds(planned: Plan | JointPlan, workers: int) -> float:
    """How long the members would take on this many cores, which a few long tasks cannot all use."""
    tasks = (seconds for part in planned.parts for seconds in part.task_seconds(workers))
    return finishing_time(tasks, workers)


def disk_use(evaluator: Evaluator, members: int, design_columns: int) -> DiskUse:
    each = batching.stored_bytes(evaluator) + 8 * design_columns
    return DiskUse(members, each, batching.thickness_bytes(evaluator))
