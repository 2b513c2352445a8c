"""Running the pending members of an experiment into its store."""

import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..model.errors import InputError, announce
from ..model.files import PathLike
from . import batching
from .execution.choice import Choice, make_executor
from .execution.executor import Work
from .execution.work import Order, Task, Worker
from .experiment import Experiment
from .plan import JointPlan, Plan, plan
from .store import PENDING, Store, open_whole_store
from .store_matching import open_or_create

Progress = Callable[[float, int], None]
Runnable = Experiment | Plan | JointPlan | PathLike


def run(
    experiment: Runnable,
    store: PathLike,
    *,
    workers: int | None = None,
    executor: Choice = None,
    retry_failed: bool = False,
    progress: Progress | None = None,
) -> Any:
    """Run every member that the store does not yet hold, and return the store, opened lazily.

    That is an `xarray.Dataset`, or for several models a `DataTree` with one for each.
    The store of a `sobol` or `random` design is extended if `samples` has been raised.
    `executor` is a name, a dask `Client`, or the result of `make_executor`.
    `workers` defaults to all cores. `progress` is called a few times a second with the members
    finished (a fraction for those under way) and the members in all.
    """
    ran = fill(
        experiment,
        store,
        workers=workers,
        executor=executor,
        retry_failed=retry_failed,
        progress=progress,
    )
    return None if ran is None else open_whole_store(store)


def fill(
    experiment: Runnable,
    store: PathLike,
    *,
    workers: int | None = None,
    executor: Choice = None,
    retry_failed: bool = False,
    progress: Progress | None = None,
) -> int | None:
    """`run`, returning how many members were pending; None in a process that only worked."""
    if workers is not None and workers < 1:
        raise InputError(f"expected at least 1 worker, found {workers}")
    with make_executor(executor, workers=workers) as engine:
        if engine.serve():
            return None
        planned = experiment if isinstance(experiment, Plan | JointPlan) else plan(experiment)
        stores = open_or_create(planned, Path(store))
        announce(planned.notes, planned.warnings)
        work = _pending_work(planned, stores, engine.slots)
        waiting = sum(len(task.members) for task in work.tasks)

        def report(finished: float) -> None:
            if progress:
                progress(planned.members - waiting + finished, planned.members)

        if work.tasks:
            announce(cautions=dict.fromkeys(engine.execute(work, report)))
    return waiting


def _pending_work(planned: Plan | JointPlan, stores: list[Store], slots: int) -> Work:
    jobs = {part.setup.model.name: part.job for part in planned.parts}
    by_model = dict(zip(jobs, stores, strict=True))
    tasks = [
        Task(model, members)
        for model, store in by_model.items()
        for members in batching.tasks(
            jobs[model], store.read("status") == PENDING, store.chunk, slots
        )
    ]
    order = Order(
        uuid.uuid4().hex,
        planned.experiment.anchored(),
        {model: job.description() for model, job in jobs.items()},
        {model: store.path.resolve() for model, store in by_model.items()},
    )
    return Work(tasks, order, Worker(jobs, by_model))
