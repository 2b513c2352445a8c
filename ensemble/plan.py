"""Checking an experiment against its case, and saying what running it would take."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ..model import Batch, Setup
from ..model.advice import advise
from ..model.bed_use import bed_notes, check_bed, empty_output_warnings
from ..model.errors import InputError, refuse_if_any
from ..model.files import PathLike, checksum
from ..model.lanes import WIDTH
from ..model.members import Workspace
from . import batching
from .bed_members import uses_bed
from .cases import load_cases
from .design import Design, make_design, make_designs
from .experiment import Experiment
from .extent import Extent
from .factors import Factors
from .job import Job
from .memory import check_memory, memory_notes
from .metrics import usual_metrics
from .notebook import summary
from .salib_designs import SALIB_METHODS
from .several_models import Router, split
from .space import Demand, check_space
from .store import RESERVED_NAMES
from .timing import Cost, finishing_time, measure

_CELLS_TO_INSPECT = 50_000
_BYTES_TO_INSPECT = 1300 * 2**20


@dataclass(frozen=True)
class Plan:
    experiment: Experiment
    design: Design
    job: Job
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    checksums: dict[str, str]
    """Of the input files, as they were when read."""

    def __repr__(self) -> str:
        return summary(self)

    @property
    def parts(self) -> tuple["Plan", ...]:
        """One plan for each model, as `JointPlan` has."""
        return (self,)

    @property
    def setup(self) -> Setup:
        return self.job.setup

    @property
    def members(self) -> int:
        return self.design.size

    @property
    def design_columns(self) -> int:
        return _design_columns(self.experiment, self.design.factors)

    @property
    def chunk(self) -> int:
        """Members per chunk, in a new store."""
        return batching.chunk_size(self.job, self.members, self.design_columns)

    @property
    def demand(self) -> Demand:
        return _demand(self.job, self.members, self.design_columns)

    @property
    def disk_bytes(self) -> int:
        """The size of the finished store before compression."""
        return self.members * self.demand.bytes_each + self.demand.bytes_shared

    @property
    def cpu_seconds(self) -> float:
        """For all members, from a second's trial. The model is compiled first if need be."""
        return sum(self.task_seconds(1))

    def task_seconds(self, workers: int) -> list[float]:
        """The CPU time of each task of a run with this many workers."""
        return [self._cost.of(len(task)) for task in self._tasks(workers)]

    def _tasks(self, workers: int) -> Iterator[range]:
        return batching.tasks(self.job, np.ones(self.members, np.bool_), self.chunk, workers)

    @cached_property
    def _cost(self) -> Cost:
        batch = next(self._tasks(1))[: batching.batch_size(self.job)]
        return measure(self.job, self.design.members(np.asarray(batch)), self.chunk)


@dataclass(frozen=True)
class JointPlan:
    """The plan of an experiment on several models."""

    experiment: Experiment
    parts: tuple[Plan, ...]

    def __repr__(self) -> str:
        return summary(self)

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


def wall_seconds(planned: Plan | JointPlan, workers: int) -> float:
    """How long the members would take on this many cores, which a few long tasks cannot all use."""
    tasks = (seconds for part in planned.parts for seconds in part.task_seconds(workers))
    return finishing_time(tasks, workers)


def plan(experiment: Experiment | PathLike, *, store: PathLike | None = None) -> Plan | JointPlan:
    """Read and check everything an experiment needs, and lay out its members.

    Given the path of its `store`, refuse a design too large for that disk before sampling it.
    """
    if not isinstance(experiment, Experiment):
        experiment = Experiment.load(experiment)
    setups, path = load_cases(experiment), experiment.design.table
    router = Router(setups)
    parts, shared = (
        split(experiment, router) if len(setups) > 1 else (dict.fromkeys(setups, experiment), set())
    )
    jobs: dict[str, Job] = {}
    sums: dict[str, dict[str, str]] = {}

    def admit(sizes: list[tuple[Factors, int]]) -> None:
        demands = {}
        for name, (factors, members) in zip(setups, sizes, strict=True):
            jobs[name] = _make_job(parts[name], setups[name], factors)
            demands[name] = _demand(jobs[name], members, _design_columns(experiment, factors))
        if store is not None:
            check_space(Path(store), demands)
        table = {"table": checksum(experiment.source.folder / path)} if path else {}
        sums.update({name: job.inputs.checksums | table for name, job in jobs.items()})

    if len(setups) == 1:
        ((name, setup),) = setups.items()
        design = make_design(experiment, setup, admit)
        return _plan_model(experiment, design, jobs[name], sums[name])
    tables = router.split_table(experiment, experiment.source.folder / path) if path else {}
    each = [(parts[name], setups[name], tables.get(name, {})) for name in setups]
    designs = zip(setups, make_designs(each, shared, admit), strict=True)
    plans = (_plan_model(parts[name], design, jobs[name], sums[name]) for name, design in designs)
    return JointPlan(experiment, tuple(plans))


def _varied_names(factors: Factors) -> list[str]:
    return [name for factor in factors.varied for name in factor.describe()["variables"]]


def _design_columns(experiment: Experiment, factors: Factors) -> int:
    """Numbers that a store keeps of each member's place in the design."""
    unit_sample = len(factors.varied) * (experiment.design.method in SALIB_METHODS)
    return len(("member", "sample", *_varied_names(factors))) + unit_sample


def _demand(job: Job, members: int, design_columns: int) -> Demand:
    return Demand(
        members, batching.stored_bytes(job) + 8 * design_columns, batching.thickness_bytes(job)
    )


def _plan_model(experiment: Experiment, design: Design, job: Job, sums: dict[str, str]) -> Plan:
    setup = job.setup
    if has_bed := job.with_bed and uses_bed(setup, design.factors, design.values):
        check_bed(setup)
    if setup.model.origin:  # so that a kernel's mistake is found before there is a store
        next(Batch(setup, design.members(np.arange(1))).run([]))
    return Plan(
        experiment,
        design,
        job,
        notes=(*setup.notes, *design.notes, *memory_notes(job), *bed_notes(setup) * has_bed),
        warnings=(
            *setup.warnings,
            *design.warnings,
            *_cut_windows(job),
            *_inspect_members(experiment, job, design),
        ),
        checksums=sums,
    )


def _check_places(experiment: Experiment, setup: Setup) -> None:
    source, problems = experiment.source, []
    for kind in ("station", "region"):
        for name, place in getattr(experiment, f"{kind}s").items():
            try:
                place.columns(setup.grid)
            except InputError as error:
                problems.append(source.problem((f"{kind}s", name), f"{kind} {name}: {error}"))
    refuse_if_any(problems)
    try:
        Extent(setup.grid, experiment.places)
    except InputError as error:
        raise InputError(source.problem(("output", "layers"), f"output.layers: {error}")) from None


def _make_job(experiment: Experiment, setup: Setup, factors: Factors) -> Job:
    catalogue, source, problems = setup.catalogue, experiment.source, []
    _check_places(experiment, setup)
    names = experiment.output.variables
    fields, joint = {}, source.model is not None
    for name in catalogue.usual_outputs if names is None else names:
        try:
            output = setup.catalogue.common[name] if joint else setup.catalogue.output(name)
            if not setup.clock.output_steps(output.daily).size:
                raise InputError(f"{name} needs a run that includes a whole day from 06:00")
            fields[output.name] = output
        except InputError as error:
            problems.append(source.problem(("output", "variables"), error))

    metrics = experiment.metrics
    if metrics is None:
        layered = (name for name in catalogue.usual_outputs if catalogue.output(name).layered)
        metrics = usual_metrics(setup.grid, catalogue.common_names, layered)
    dtype = np.float64 if experiment.output.precision == "double" else np.float32
    kept, with_bed = tuple(fields.values()), uses_bed(setup, factors)
    job = Job(setup, kept, dict(metrics), dtype, joint, experiment.places, with_bed)
    # Each variable is a folder, and the usual file systems of macOS and Windows ignore case.
    names = (*RESERVED_NAMES, *job.extent.labels(), *fields, *_varied_names(factors))
    names += tuple(output.axis.name for output in kept if output.axis)
    taken = {name.lower(): name for name in names}
    own = Counter(name.lower() for name in (*RESERVED_NAMES, *fields, *_varied_names(factors)))
    for name in [name for name, count in own.items() if count > 1 and setup.model.origin]:
        text = f"a store cannot hold two variables named {name}, in any case; rename the model's"
        problems.append(source.problem(("model",), text))
    at_start = setup.forcing.thickness(np.zeros(1, dtype=np.int64))
    for name, metric in metrics.items():
        try:
            if other := taken.get(name.lower()):
                raise InputError(f"the store already has a variable {other}; choose another name")
            taken[name.lower()] = name
            output = job.metric_output(name)
            if output.axis:
                raise InputError(
                    f"{output.name} is a profile in the bed, which a metric cannot reduce; "
                    "keep it under [output], or use one of the bed's fluxes or stocks"
                )
            metric.check_layers(output.layered, output.name)
            metric.window(job.times(output.daily))
            job.gauge(name).weights(setup, at_start)
        except InputError as error:
            problems.append(source.problem(("metrics", name), f"metric {name}: {error}"))
    if not (fields or metrics or problems):
        problems.append(source.problem(("output",), "there are no variables or metrics to keep"))
    try:
        check_memory(job)
    except InputError as error:
        problems.append(source.problem(("output",), error))
    refuse_if_any(problems)
    return job


def _cut_windows(job: Job) -> list[str]:
    clock = job.setup.clock
    return [
        f"the window of {name} reaches beyond the run, {clock.start} to {clock.end}; "
        "only the part within it counts"
        for name, metric in job.metrics.items()
        if (metric.start or clock.start) < clock.start or (metric.end or clock.end) > clock.end
    ]


def _inspect_members(experiment: Experiment, job: Job, design: Design) -> list[str]:
    """Warnings from the members' parameters; in a large design, from a random part of them."""
    setup, lanes = job.setup, WIDTH if design.size > 1 else 1
    if batching.smallest_batch(job) == 1 and lanes * batching.state_bytes(job) > _BYTES_TO_INSPECT:
        return ["the grid is too large for the members' values to be checked before they run"]
    count = min(design.size, max(WIDTH, _CELLS_TO_INSPECT // setup.grid.wet.size), 8192)
    chosen = np.sort(np.random.default_rng(0).choice(design.size, count, replace=False))
    workspace = Workspace(setup, design.members(chosen))
    reasons = Counter(workspace.problems.values())
    if len(workspace.problems) == count:
        text = f"no member can run: {'; '.join(reasons)}"
        raise InputError(experiment.source.problem(("parameters",), text))
    about = "" if count == design.size else "about "
    wanted = [*job.fields, *map(job.metric_output, job.metrics)]
    return (
        advise(workspace)
        + empty_output_warnings(workspace, wanted)
        + [
            f"{about}{round(members * design.size / count):,} of {design.size:,} members "
            f"will fail: {why}"
            for why, members in reasons.items()
        ]
    )
