"""Checking an experiment against its case, and laying out its members."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from ...model import Batch, Setup
from ...model.errors import InputError, Problems
from ...model.files import PathLike
from ...model.interface import (
    bed_notes,
    check_bed,
    repays_values,
    shared_by,
)
from ..design.design import Design, Draws, count_members, draw_members, resolve_design
from ..design.several_models import Router, split
from ..design.table_sources import table_checksum
from ..evaluation.bed_use import uses_bed
from ..evaluation.evaluator import Evaluator
from ..evaluation.from_experiment import make_evaluator
from ..evaluation.memory import memory_notes
from ..experiment.cases import load_cases
from ..experiment.experiment import Experiment
from ..experiment.sections import AUTO
from ..store.location import folder_to_write
from ..store.store import Store, models_in
from .disk_space import check_disk_space
from .forecast import Forecast
from .inspection import cut_windows, inspect_members
from .pilots import pilot_members
from .plan import JointPlan, Plan, disk_use, with_parts
from .problems import combined_error, find_more, load_experiment
from .ranges import range_warnings
from .rounding import check_rounding
from .time_step import StepCheck, choose_step, judge_step, kept_step

_LONGEST_CHECK_SECONDS = 10


def plan(
    experiment: Experiment | PathLike, *, store: PathLike | None = None, overwrite: bool = False
) -> Plan | JointPlan:
    """Read and check everything an experiment needs, and lay out its members. Nothing is written.

    `experiment` is an `Experiment` or the path of its file. Given the path of its `store`, a design
    too large for that disk is refused before it is sampled; and unless the store is one to
    `overwrite`, an automatic step is the store's, and a design with a `precision` has at least its
    samples. Otherwise an automatic step and single precision take pilot runs. Returns a `Plan`, or
    for several models a `JointPlan` with one in `parts` for each. One `InputError` lists all the
    problems found.

    >>> planned = plan("study.toml")
    >>> cost = planned.members, planned.cpu_seconds, planned.disk_bytes
    """
    if not isinstance(experiment, Experiment):
        experiment = load_experiment(experiment)
    stores = [] if store is None or overwrite else _existing(store)
    if experiment.design.store:
        experiment.refuse_automatic_step("a forecast, which keeps its calibration's; leave it out")
        planned = _plan_forecast(Forecast.of(experiment, store), store)
        return planned if stores else check_rounding(planned)
    if experiment.is_calibration and not experiment.has_design:
        text = (
            "this experiment is a calibration, with no [design] to run; use `cgem-uq calibrate` "
            "(in Python, `calibrate` and `plan_calibration`), or add a [design] to run its priors"
        )
        section = "observations" if experiment.observations else "calibration"
        raise InputError(experiment.source.problem((section,), text))
    step = None
    if experiment.case.step_seconds == AUTO:
        step = kept_step(stores[0]) if stores else _automatic_step(experiment, store)
        experiment = experiment.with_step(step.seconds)
    planned = _with_step(plan_members(experiment, load_cases(experiment), store), step)
    if experiment.design.precision:
        _check_budget(planned)
    return caught_up(planned, store) if store and stores else check_rounding(planned)


def check_step(planned: Plan | JointPlan) -> StepCheck:
    """Whether the time step of what is `planned` is short enough, as `cgem-uq plan` shows.

    Pilot members run at the step and at half of it, unless that would take over 10 CPU seconds.
    The result has the step's `seconds`, `notes`, `warnings`, and `trials` with each one's `error`
    as a share of a metric's spread. For an automatic step, it has the trials that chose it.

    >>> warnings = check_step(plan("study.toml")).warnings
    """
    first = planned.parts[0]
    seconds = first.setup.clock.step_seconds
    if first.step:  # whose notes and warnings are the plan's own
        return StepCheck(seconds, first.step.trials)
    if seconds < 2 or not first.evaluator.metrics or first.design.given:
        return StepCheck(seconds)
    cost = sum(3 * part.seconds_for(pilot_members(part.design).count) for part in planned.parts)
    if cost > _LONGEST_CHECK_SECONDS:
        note = (
            f"the step's error was not measured, since that would take {cost:,.0f} s; "
            'step_seconds = "auto" measures it'
        )
        return StepCheck(seconds, notes=(note,))
    return judge_step(planned.experiment, [(p.design, p.evaluator) for p in planned.parts])


def resized(planned: Plan | JointPlan, samples: int, store: PathLike) -> Plan | JointPlan:
    setups = {part.setup.model.name: part.setup for part in planned.parts}
    larger = plan_members(planned.experiment.with_samples(samples), setups, store)
    return _with_step(larger, planned.parts[0].step)


def caught_up(planned: Plan | JointPlan, store: PathLike) -> Plan | JointPlan:
    """With the samples to which a run to a precision has already extended the store."""
    asked = planned.experiment.design
    designs = [own.record("design") for own in _existing(store)] if asked.precision else []
    held = max((own["samples"] for own in designs if own["method"] == asked.method), default=0)
    return resized(planned, held, store) if held > (asked.samples or 0) else planned


def _existing(store: PathLike) -> list[Store]:
    """Each model's. What is not a sound store is left for `run` to refuse."""
    try:
        path = folder_to_write(store)
        return [Store(path / name) for name in models_in(path)] or [Store(path)]
    except InputError:
        return []


def _automatic_step(experiment: Experiment, store: PathLike | None) -> StepCheck:
    setups = load_cases(experiment)
    with _listing_all_problems(experiment, setups):
        parts = _lay_out(experiment, setups, store, {})
    return choose_step(experiment, [(design, evaluator) for design, evaluator, _ in parts])


def _with_step(planned: Plan | JointPlan, step: StepCheck | None) -> Plan | JointPlan:
    if step is None:
        return planned
    parts = tuple(
        replace(p, step=step, notes=p.notes + step.notes, warnings=p.warnings + step.warnings)
        for p in planned.parts
    )
    return with_parts(planned, parts)


def _check_budget(planned: Plan | JointPlan) -> None:
    asked, source = planned.experiment.design, planned.experiment.source
    if not planned.parts[0].evaluator.metrics:
        text = "precision is that of the metrics' indices, and there are no metrics"
        raise InputError(source.problem(("design", "precision"), text))
    if asked.max_runs and planned.members > asked.max_runs:
        text = (
            f"max_runs is {asked.max_runs:,}, but the first {asked.samples:,} samples already take "
            f"{planned.members:,} runs; raise it, or set fewer samples"
        )
        raise InputError(source.problem(("design", "max_runs"), text))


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
    return with_parts(planned, parts)


def plan_members(
    experiment: Experiment,
    setups: dict[str, Setup],
    store: PathLike | None = None,
    given: Mapping[str, Draws] | None = None,
) -> Plan | JointPlan:
    """`plan`, of loaded cases. A posterior's members are `given`; a model with none is left out."""
    with _listing_all_problems(experiment, setups):
        plans = tuple(_plan_model(*own) for own in _lay_out(experiment, setups, store, given or {}))
    return JointPlan(experiment, plans) if len(setups) > 1 else plans[0]


@contextmanager
def _listing_all_problems(experiment: Experiment, setups: dict[str, Setup]) -> Iterator[None]:
    problems = Problems()
    with problems:
        yield
        return
    find_more(problems, experiment, setups)
    raise combined_error(problems)


def _lay_out(
    experiment: Experiment,
    setups: dict[str, Setup],
    store: PathLike | None,
    given: Mapping[str, Draws],
) -> list[tuple[Design, Evaluator, dict[str, str]]]:
    """Each model's members, what to keep of them, and the checksums of its input."""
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
        uses[name] = disk_use(evaluators[name], sizes[name], design.stored_columns)
    if store is not None:
        check_disk_space(folder_to_write(store), uses)
    table = {"table": table_checksum(path, experiment.source.folder)} if path else {}
    sums = {name: evaluator.inputs.checksums | table for name, evaluator in evaluators.items()}
    draw_members(list(designs.values()), shared)  # last, since it can take long
    return [(designs[name], evaluators[name], sums[name]) for name in designs]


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
            *cut_windows(evaluator),
            *inspect_members(evaluator, design),
        ),
        checksums=sums,
    )
