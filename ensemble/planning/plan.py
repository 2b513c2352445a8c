"""Checking an experiment against its case, and saying what running it would take."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...model import Batch, Setup
from ...model.errors import InputError, Problems
from ...model.files import PathLike
from ...model.interface import (
    WIDTH,
    Workspace,
    advise,
    bed_notes,
    check_bed,
    empty_output_warnings,
    repays_values,
    shared_by,
)
from ..design.design import Design, Draws, count_members, draw_members, resolve_design
from ..design.magnitudes import RealRange
from ..design.several_models import Router, split
from ..design.table_sources import table_checksum
from ..evaluation import batching
from ..evaluation.bed_use import uses_bed
from ..evaluation.evaluator import Evaluator
from ..evaluation.from_experiment import make_evaluator
from ..evaluation.memory import memory_notes
from ..evaluation.timing import Cost, finishing_time, measure
from ..experiment.cases import load_cases
from ..experiment.experiment import Experiment
from ..store.attachment import Attachment
from ..store.location import folder_to_write
from .disk_space import DiskUse, check_disk_space
from .forecast import Forecast
from .problems import combined_error, find_more, load_experiment
from .ranges import range_warnings, real_ranges

_CELLS_TO_INSPECT = 50_000
_BYTES_TO_INSPECT = 1300 * 2**20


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
    def ranges(self) -> dict[str, RealRange]:
        """For each varied parameter, its least and greatest in the `members` and in the `case`."""
        return real_ranges(self.design, self.setup)

    @property
    def chunk(self) -> int:
        """Members per chunk, in a new store."""
        return batching.chunk_size(self.evaluator, self.members, self.design.stored_columns)

    @property
    def disk_use(self) -> DiskUse:
        return _disk_use(self.evaluator, self.members, self.design.stored_columns)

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
        return [self._cost.of(len(task)) for task in self._tasks(workers)]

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


def _summary(planned: Plan | JointPlan) -> str:
    """Without the time, which takes a trial run to find."""
    experiment, clock = planned.experiment, planned.parts[0].setup.clock
    lines = [
        f"Plan of {experiment.name}: {planned.members:,} members ({experiment.design.method}), "
        f"up to {planned.disk_bytes / 1e6:,.1f} MB",
        f"period: {clock.start} to {clock.end}, in steps of {clock.step_seconds} s",
        f"metrics: {', '.join(planned.parts[0].evaluator.metrics) or 'none'}",
    ]
    if experiment.scenarios:
        lines.append(f"scenarios: {', '.join(experiment.scenarios)}")
    for part in planned.parts:
        lines.append(f"{part.setup.heading}; {part.members:,} members:")
        real = {n: f"; members have {r.members} (unit: {r.unit})" for n, r in part.ranges.items()}
        lines += (f"  {f.name}: {f}{real.get(f.name, '')}" for f in part.design.factors.varied)
    lines += (f"note: {text}" for text in planned.notes)
    lines += (f"warning: {text}" for text in planned.warnings)
    return "\n".join(lines)


def wall_seconds(planned: Plan | JointPlan, workers: int) -> float:
    """How long the members would take on this many cores, which a few long tasks cannot all use."""
    tasks = (seconds for part in planned.parts for seconds in part.task_seconds(workers))
    return finishing_time(tasks, workers)


def plan(experiment: Experiment | PathLike, *, store: PathLike | None = None) -> Plan | JointPlan:
    """Read and check everything an experiment needs, and lay out its members. Nothing is written.

    `experiment` is an `Experiment` or the path of its file. Given the path of its `store`, a design
    too large for that disk is refused before it is sampled. Returns a `Plan`, or for several models
    a `JointPlan` with one in `parts` for each. One `InputError` lists all the problems found.

    >>> planned = plan("study.toml")
    >>> cost = planned.members, planned.cpu_seconds, planned.disk_bytes
    """
    if not isinstance(experiment, Experiment):
        experiment = load_experiment(experiment)
    if experiment.design.store:
        return _plan_forecast(Forecast.of(experiment, store), store)
    if experiment.is_calibration and not experiment.has_design:
        text = (
            "this experiment is a calibration, with no [design] to run; use `cgem-uq calibrate` "
            "(in Python, `calibrate` and `plan_calibration`), or add a [design] to run its priors"
        )
        section = "observations" if experiment.observations else "calibration"
        raise InputError(experiment.source.problem((section,), text))
    return plan_members(experiment, load_cases(experiment), store)


def _plan_forecast(forecast: Forecast, store: PathLike | None) -> Plan | JointPlan:
    planned = plan_members(forecast.experiment, forecast.setups, store, forecast.draws)
    parts = tuple(
        replace(
            part,
            notes=(*part.notes, *forecast.notes),
            warnings=(*forecast.warnings(part.design, part.setup, part.checksums), *part.warnings),
            posterior=forecast.identity(part.setup.model.name),
            origin=forecast.origin(),
        )
        for part in planned.parts
    )
    return replace(planned, parts=parts) if isinstance(planned, JointPlan) else parts[0]


def plan_members(
    experiment: Experiment,
    setups: dict[str, Setup],
    store: PathLike | None = None,
    given: Mapping[str, Draws] | None = None,
) -> Plan | JointPlan:
    """`plan`, of loaded cases. A posterior's members are `given`; a model with none is left out."""
    problems = Problems()
    with problems:
        return _plan_cases(experiment, setups, store, given or {})
    find_more(problems, experiment, setups)
    raise combined_error(problems)


def _plan_cases(
    experiment: Experiment,
    setups: dict[str, Setup],
    store: PathLike | None,
    given: Mapping[str, Draws],
) -> Plan | JointPlan:
    router, path = Router(setups), experiment.design.table
    parts, shared = split(experiment, router)
    tables = router.tables(experiment)
    designs = {name: resolve_design(parts[name], setups[name], tables[name]) for name in setups}
    if given:
        designs = {n: replace(own, given=given[n]) for n, own in designs.items() if n in given}
    sizes = {name: count_members(design) for name, design in designs.items()}
    evaluators, uses = {}, {}
    for name, design in designs.items():
        evaluators[name] = make_evaluator(parts[name], setups[name], design.factors)
        uses[name] = _disk_use(evaluators[name], sizes[name], design.stored_columns)
    if store is not None:
        check_disk_space(folder_to_write(store), uses)
    table = {"table": table_checksum(path, experiment.source.folder)} if path else {}
    sums = {name: evaluator.inputs.checksums | table for name, evaluator in evaluators.items()}
    draw_members(list(designs.values()), shared)  # last, since it can take long
    plans = tuple(_plan_model(designs[name], evaluators[name], sums[name]) for name in designs)
    return JointPlan(experiment, plans) if len(setups) > 1 else plans[0]


def _disk_use(evaluator: Evaluator, members: int, design_columns: int) -> DiskUse:
    each = batching.stored_bytes(evaluator) + 8 * design_columns
    return DiskUse(members, each, batching.thickness_bytes(evaluator))


def _plan_model(design: Design, evaluator: Evaluator, sums: dict[str, str]) -> Plan:
    setup = evaluator.setup
    if has_bed := evaluator.with_bed and uses_bed(setup, design.factors, design.values):
        check_bed(setup)
    if setup.model.origin:  # so that a kernel's mistake is found before there is a store
        next(Batch(setup, design.members(np.arange(1))).run([]))
    if repays_values(setup, design.size):
        evaluator.shared = shared_by(setup, design.members(design.representatives()))
    return Plan(
        design.experiment,
        design,
        evaluator,
        notes=(*setup.notes, *design.notes, *memory_notes(evaluator), *bed_notes(setup) * has_bed),
        warnings=(
            *setup.warnings,
            *design.warnings,
            *range_warnings(design, setup),
            *_cut_windows(evaluator),
            *_inspect_members(evaluator, design),
        ),
        checksums=sums,
    )


def _cut_windows(evaluator: Evaluator) -> list[str]:
    clock = evaluator.setup.clock
    return [
        f"the window of {name} reaches beyond the run, {clock.start} to {clock.end}; "
        "only the part within it counts"
        for name, metric in evaluator.metrics.items()
        if (metric.start or clock.start) < clock.start or (metric.end or clock.end) > clock.end
    ]


def _inspect_members(evaluator: Evaluator, design: Design) -> list[str]:
    """Warnings from the members' parameters; in a large design, from a random part of them."""
    setup, lanes = evaluator.setup, WIDTH if design.size > 1 else 1
    if (
        batching.smallest_batch(evaluator) == 1
        and lanes * batching.state_bytes(evaluator) > _BYTES_TO_INSPECT
    ):
        return ["the grid is too large for the members' values to be checked before they run"]
    count = min(design.size, max(WIDTH, _CELLS_TO_INSPECT // setup.grid.wet.size), 8192)
    chosen = np.sort(np.random.default_rng(0).choice(design.size, count, replace=False))
    workspace = Workspace(setup, design.members(chosen))
    reasons = Counter(workspace.problems.values())
    if len(workspace.problems) == count:
        text = f"no member can run: {'; '.join(reasons)}"
        raise InputError(design.experiment.source.problem(("parameters",), text))
    about = "" if count == design.size else "about "
    wanted = [*evaluator.fields, *map(evaluator.metric_output, evaluator.metrics)]
    return (
        advise(workspace)
        + empty_output_warnings(workspace, wanted)
        + [
            f"{about}{round(members * design.size / count):,} of {design.size:,} members "
            f"will fail: {why}"
            for why, members in reasons.items()
        ]
    )
