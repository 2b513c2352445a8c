"""What a worker is told, and what it does. Results go to the store, never to the coordinator."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Setup
from ...model.errors import InputError
from ...model.interface import ALONE, Ranks
from ..evaluation import batching
from ..evaluation.evaluator import Evaluator, Results
from ..experiment.cases import load_cases
from ..experiment.experiment import Experiment
from ..store.chunks import PENDING
from ..store.store import Store, stored_members


class Task(NamedTuple):
    """Members of one model, in chunks of the store that no other task touches."""

    model: str
    members: range


@dataclass(frozen=True)
class RunSpec:
    """All that another process needs to do tasks. It is small, and its paths are absolute."""

    run_id: str  # tells one run from another, and lets its workers write while it lasts
    experiment: Experiment
    evaluators: Mapping[str, Callable[[Setup], Evaluator]]  # by model
    stores: Mapping[str, Path]


@dataclass(frozen=True)
class Worker:
    """Does tasks, from any number of threads."""

    evaluators: Mapping[str, Evaluator]  # by model
    stores: Mapping[str, Store]
    run_id: str

    @classmethod
    def from_spec(cls, spec: RunSpec) -> "Worker":
        """Read the case afresh, and check that it is the one the store was begun with."""
        stores = {model: Store(path) for model, path in spec.stores.items()}
        evaluators = {}
        for model, setup in load_cases(spec.experiment).items():
            if model not in stores:  # it has no members in a posterior
                continue
            stored = stores[model].record("input_checksums")
            evaluators[model] = spec.evaluators[model](setup)
            found = evaluators[model].inputs.checksums
            if changed := [name for name, now in found.items() if stored.get(name) != now]:
                raise InputError(
                    f"{stores[model].path}: a worker sees other input than the store was begun "
                    f"with ({', '.join(changed)})"
                )
        return cls(evaluators, stores, spec.run_id)

    def perform(
        self,
        task: Task,
        progress: Callable[[float], None] | None = None,
        team: Ranks = ALONE,
        on_error: Callable[[Exception], None] = lambda error: None,
    ) -> list[str]:
        """Run and store the pending members. Returns any warnings. Doing it twice is harmless.

        Every rank of a team makes this call. `on_error` is called with an error that comes before
        the team's last exchange.
        """
        try:
            pending, results = self._compute(task, progress, team)
        except Exception as error:
            on_error(error)
            raise
        if results is None or team.rank:
            return []
        self.stores[task.model].write(task.members.start + pending, results, self.run_id)
        return results.warnings

    def _compute(
        self, task: Task, progress: Callable[[float], None] | None, team: Ranks
    ) -> tuple[NDArray[np.int64], Results | None]:
        evaluator, store = self.evaluators[task.model], self.stores[task.model]
        rows = slice(task.members.start, task.members.stop)
        pending = team.gather(np.flatnonzero(store.read("status", rows) == PENDING))[0]
        if not pending.size:
            return pending, None
        # The stored design rules, in case a newer library would draw another from the same seed.
        members = stored_members(
            store.record("identity"), len(task.members), lambda name: store.read(name, rows)
        )
        size = batching.batch_size(evaluator)
        batches = (members.take(pending[n : n + size]) for n in range(0, pending.size, size))
        try:
            return pending, Results.joined(
                [evaluator.compute(batch, progress, team) for batch in batches]
            )
        finally:
            evaluator.inputs.check_unchanged()  # which would also explain a failure to read


_lock = threading.Lock()
_workers: dict[str, Worker] = {}


def worker_for(spec: RunSpec) -> Worker:
    """In another process, which reads the case once for all of a run's tasks."""
    with _lock:
        if spec.run_id not in _workers:
            _workers.clear()
            _workers[spec.run_id] = Worker.from_spec(spec)
        return _workers[spec.run_id]


def perform(spec: RunSpec, task: Task) -> list[str]:
    return worker_for(spec).perform(task)
