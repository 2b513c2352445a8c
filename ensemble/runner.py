"""Running the pending members of an experiment into its store."""

import copy
import os
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model.errors import InputError, announce
from ..model.files import PathLike
from .evaluation import batching
from .evaluation.evaluator import Results
from .execution.choice import ExecutorChoice, make_executor
from .execution.executor import Executor, Workload
from .execution.stopping import StopSignals
from .execution.worker import RunSpec, Task, Worker
from .experiment.experiment import Experiment
from .planning.plan import JointPlan, Plan
from .planning.planner import caught_up, plan, resized
from .planning.store_matching import locked_stores
from .store.chunks import PENDING
from .store.location import folder_to_write
from .store.staging import explain_full_disk
from .store.store import Store, open_whole_store

Progress = Callable[[float, int], None]
Runnable = Experiment | Plan | JointPlan | PathLike
NextSamples = Callable[[Plan | JointPlan, PathLike], int | None]
"""From a plan and its finished store, the samples to extend that to, if any."""
_SECONDS_BETWEEN_UPDATES = 0.5  # of a notebook's progress line
_NO_ANALYSIS = (
    "this runs only the first samples of the design; to go on to its precision, "
    "call `cgem_uq.analysis.run` with the same store"
)


def run(
    experiment: Runnable,
    store: PathLike,
    *,
    workers: int | None = None,
    executor: ExecutorChoice = None,
    retry_failed: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Any:
    """Run every member that the store does not yet hold, and return the store, opened lazily.

    That is an `xarray.Dataset`, or for several models a `DataTree` with one for each.
    `experiment` is an `Experiment`, the path of its file, or its plan. The `store` is created if
    need be, and that of an `emulator`, `sobol` or `random` design is extended if `samples` has been
    raised. Only `cgem_uq.analysis.run` extends it to a `precision`.
    `executor` is a name, a dask `Client`, or the result of `make_executor`.
    `workers` defaults to the cores that the process may use, or as many as its memory holds.
    `progress` is called a few times a second with the members
    finished (a fraction for those under way) and the members in all. `retry_failed` runs the
    failed members again; those with a lost or altered chunk always are. `overwrite` replaces a
    store that is there, and nothing else.
    Ctrl-C raises `KeyboardInterrupt`, and SIGTERM a `RunFailure`.

    >>> store = run("study.toml", "study.zarr", workers=2)
    >>> mean = store.mean_chl.mean().compute()
    """
    with progress_line("members") as line:
        ran = run_pending(
            experiment, store, workers, executor, retry_failed, progress or line, overwrite
        )
    return None if ran is None else open_whole_store(store)


def run_pending(
    experiment: Runnable,
    store: PathLike,
    workers: int | None = None,
    executor: ExecutorChoice = None,
    retry_failed: bool = False,
    progress: Progress | None = None,
    overwrite: bool = False,
    next_samples: NextSamples | None = None,
) -> int | None:
    """`run`, returning how many members were pending; None in a process that only worked."""
    check_workers(workers)
    folder_to_write(store)
    with StopSignals() as signals, make_executor(executor, workers=workers) as chosen:
        if chosen.serve():
            return None
        planned = experiment
        if not isinstance(planned, Plan | JointPlan):
            planned = plan(planned, store=store, overwrite=overwrite)
        elif not overwrite:
            planned = caught_up(planned, store)
        precision = planned.experiment.design.precision
        if precision and not next_samples:
            announce(cautions=[_NO_ANALYSIS])
        last = not (precision and next_samples)
        ran = run_on(chosen, signals, planned, store, retry_failed, progress, overwrite, last)
        while not last and next_samples and (samples := next_samples(planned, store)):
            planned = resized(planned, samples, store)
            ran += run_on(chosen, signals, planned, store, False, progress, False, last, quiet=True)
        return ran


def check_workers(workers: int | None) -> None:
    if workers is not None and workers < 1:
        raise InputError(f"expected at least 1 worker, found {workers}")


def run_on(
    chosen: Executor,
    signals: StopSignals,
    planned: Plan | JointPlan,
    store: PathLike,
    retry_failed: bool,
    progress: Progress | None,
    overwrite: bool,
    last: bool = True,
    quiet: bool = False,
) -> int:
    """`run_pending` on an executor that has been entered; see `Workload` for `last`."""
    path, run_id = folder_to_write(store), uuid.uuid4().hex
    with signals.deferred(), explain_full_disk(path), ExitStack() as held:
        stores = held.enter_context(locked_stores(planned, path, run_id, overwrite))
        if not (quiet or planned.attachment):  # a calibration has said its own
            announce(planned.notes, planned.warnings)
        if retry_failed:
            for part in stores:
                part.reopen_failed(run_id)
        return _execute(planned, stores, run_id, chosen, signals, progress, last)


def _execute(
    planned: Plan | JointPlan,
    stores: list[Store],
    run_id: str,
    chosen: Executor,
    signals: StopSignals,
    progress: Progress | None,
    last: bool,
) -> int:
    pending = [store.read("status") == PENDING for store in stores]
    waiting = sum(int(marks.sum()) for marks in pending)
    if not waiting:
        return 0
    began, now = stores[0].record("versions")["cgem-uq"], metadata.version("cgem-uq")
    if began != now:
        path = stores[0].path
        announce(cautions=[f"{path} was begun by cgem-uq {began}, and is being finished by {now}"])
    warnings: dict[str, None] = {}

    def receive(task: Task, results: Results) -> None:
        warnings.update(dict.fromkeys(results.warnings))

    workload = Workload(*_work(planned, stores, pending, run_id, chosen.slots), receive, last)
    covered = sum(len(task.members) for task in workload.tasks)  # in a retry, done members too

    def report(finished: float) -> None:
        signals.check()
        if progress:
            progress(planned.members - waiting * (1 - finished / covered), planned.members)

    signals.check()
    chosen.execute(workload, report)
    announce(cautions=warnings)
    return waiting


def _work(
    planned: Plan | JointPlan,
    stores: list[Store],
    pending: list[NDArray[np.bool_]],
    run_id: str,
    slots: int,
) -> tuple[list[Task], RunSpec, Worker]:
    evaluators = {part.setup.model.name: copy.copy(part.evaluator) for part in planned.parts}
    by_model = dict(zip(evaluators, stores, strict=True))
    for model, store in by_model.items():  # its chunks rule, though a new one's might differ
        evaluators[model].slab = store.slab
    tasks = [
        Task(model, members)
        for (model, store), marks in zip(by_model.items(), pending, strict=True)
        for members in batching.tasks(evaluators[model], marks, store.chunk, slots)
    ]
    paths = {model: store.path.resolve() for model, store in by_model.items()}
    spec = RunSpec(
        run_id,
        planned.experiment.with_absolute_paths(),
        {model: evaluator.without_case() for model, evaluator in evaluators.items()},
        {model: store.record("input_checksums") for model, store in by_model.items()},
        paths,
        Path(os.path.commonpath(list(paths.values()))),
    )
    return tasks, spec, Worker(evaluators, by_model, run_id)


def _in_a_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


@contextmanager
def progress_line(noun: str) -> Iterator[Callable[[float, int], None] | None]:
    """In a notebook, a callback for (done, total) that keeps one line up to date; else None."""
    due, members = 0.0, 0

    def show(done: float, total: int) -> None:
        nonlocal due, members
        members = total
        if (now := time.monotonic()) >= due:
            due = now + _SECONDS_BETWEEN_UPDATES
            print(f"\r{done:,.0f} of {total:,} {noun}", end="", flush=True)

    yield show if _in_a_notebook() else None
    if members:
        print(f"\r{members:,} of {members:,} {noun}", flush=True)
