"""Running the pending members of an experiment into its store."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..model.errors import InputError, announce
from ..model.files import PathLike
from . import batching
from .design import Design
from .experiment import Experiment
from .job import Job
from .plan import JointPlan, Plan, plan
from .store import PENDING, Store, open_whole_store
from .store_matching import open_or_create

Progress = Callable[[float, int], None]
_SECONDS_BETWEEN_REPORTS = 0.2


def available_cores() -> int:
    """The cores this process may use, which under a batch scheduler can be fewer than exist."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run(
    experiment: Experiment | Plan | JointPlan | PathLike,
    store: PathLike,
    *,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Any:
    """Run every member that the store does not yet hold, and return the store, opened lazily.

    That is an `xarray.Dataset`, or for several models a `DataTree` with one for each.
    The store of a `sobol` or `random` design is extended if `samples` has been raised.
    `workers` defaults to all cores. `progress` is called a few times a second with the members
    finished (a fraction for those under way) and the members in all.
    """
    fill(experiment, store, workers=workers, progress=progress)
    return open_whole_store(store)


def fill(
    experiment: Experiment | Plan | JointPlan | PathLike,
    store: PathLike,
    *,
    workers: int | None = None,
    progress: Progress | None = None,
) -> int:
    """`run`, returning only how many members were pending."""
    if workers is not None and workers < 1:
        raise InputError(f"expected at least 1 worker, found {workers}")
    planned = experiment if isinstance(experiment, Plan | JointPlan) else plan(experiment)
    stores = open_or_create(planned, Path(store))
    announce(planned.notes, planned.warnings)
    workers = workers or available_cores()
    tasks, waiting = [], 0
    for part, target in zip(planned.parts, stores, strict=True):
        pending = target.read("status") == PENDING
        waiting += int(pending.sum())
        # The stored design rules, in case a newer library would draw another from the same seed.
        design = replace(part.design, values={n: target.read(n) for n in part.design.values})
        ranges = batching.tasks(part.job, pending, target.chunk, workers)
        tasks += [_Task(part.job, design, target, members) for members in ranges]
    announce(cautions=_run_in_threads(tasks, planned.members, workers, progress))
    return waiting


class _Task(NamedTuple):
    job: Job
    design: Design
    store: Store
    members: range


class _Stopped(Exception):
    pass


def _run_in_threads(
    tasks: list[_Task], total: int, workers: int, progress: Progress | None
) -> list[str]:
    """Threads suffice, since the compiled time loop releases the GIL. Returns any warnings."""
    stop = threading.Event()
    finished = [0.0] * len(tasks)
    already = total - sum(len(task.members) for task in tasks)

    def work(number: int) -> list[str]:
        def count(members: float) -> None:
            if stop.is_set():
                raise _Stopped
            finished[number] += members

        job, design, store, members = tasks[number]
        results = job.compute(design.members(np.asarray(members)), count)
        store.write(members, results)
        finished[number] = len(members)
        return results.warnings

    found: dict[str, None] = {}
    with ThreadPoolExecutor(workers) as pool:
        try:
            waiting = {pool.submit(work, number) for number in range(len(tasks))}
            while waiting:
                done, waiting = wait(waiting, _SECONDS_BETWEEN_REPORTS, FIRST_EXCEPTION)
                for future in done:
                    found |= dict.fromkeys(future.result())
                if progress:
                    progress(already + sum(finished), total)
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
    return list(found)
