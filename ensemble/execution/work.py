"""What a worker is told, and what it does. Results go to the store, never to the coordinator."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ...model.errors import InputError
from ..cases import load_cases
from ..experiment import Experiment
from ..job import Job, JobDescription
from ..store import Store
from ..stored_members import stored_members


class Task(NamedTuple):
    """Members of one model, in chunks of the store that no other task touches."""

    model: str
    members: range


@dataclass(frozen=True)
class Order:
    """All that another process needs to do tasks. It is small, and its paths are absolute."""

    token: str  # tells one run from another
    experiment: Experiment
    jobs: Mapping[str, JobDescription]  # by model
    stores: Mapping[str, Path]


class Worker:
    """Does tasks, from any number of threads."""

    def __init__(self, jobs: Mapping[str, Job], stores: Mapping[str, Store]) -> None:
        self.jobs, self.stores = jobs, stores

    @classmethod
    def following(cls, order: Order) -> "Worker":
        """Read the case afresh, and check that it is the one the store was begun with."""
        stores = {model: Store(path, writable=True) for model, path in order.stores.items()}
        jobs = {}
        for model, setup in load_cases(order.experiment).items():
            stored = stores[model].record("input_checksums")
            if changed := [
                name for name, now in setup.checksums().items() if stored.get(name) != now
            ]:
                raise InputError(
                    f"{stores[model].path}: a worker sees other input than the store was begun "
                    f"with ({', '.join(changed)})"
                )
            jobs[model] = order.jobs[model].job(setup)
        return cls(jobs, stores)

    def perform(self, task: Task, progress: Callable[[float], None] | None = None) -> list[str]:
        """Run the members and store them. Returns any warnings. Doing it twice is harmless."""
        store, rows = self.stores[task.model], slice(task.members.start, task.members.stop)
        # The stored design rules, in case a newer library would draw another from the same seed.
        members = stored_members(
            store.record("identity"), len(task.members), lambda name: store.read(name, rows)
        )
        results = self.jobs[task.model].compute(members, progress)
        store.write(task.members, results)
        return results.warnings


_lock = threading.Lock()
_latest: dict[str, Worker] = {}


def perform(order: Order, task: Task, progress: Callable[[float], None] | None = None) -> list[str]:
    """`Worker.perform` for another process, which reads the case once for all of a run's tasks."""
    with _lock:
        if order.token not in _latest:
            _latest.clear()
            _latest[order.token] = Worker.following(order)
        worker = _latest[order.token]
    return worker.perform(task, progress)
