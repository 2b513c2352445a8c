"""What a worker is told, and what it does."""

import pickle
import threading
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Members, Setup
from ...model.errors import InputError
from ...model.interface import ALONE, Ranks
from ..evaluation import batching
from ..evaluation.evaluator import Evaluator, Results
from ..experiment.cases import load_cases
from ..experiment.experiment import Experiment
from ..store.chunks import PENDING
from ..store.slabs import Slabs
from ..store.store import Store, stored_members


class Task(NamedTuple):
    """Members of one model, in chunks of the store that no other task touches.

    Or members that are `given`, whose results go back to the coordinator, and to no store.
    """

    model: str
    members: range
    given: Members | None = None


@dataclass(frozen=True)
class RunSpec:
    """All that another process needs to do tasks. It is small, and its paths are absolute."""

    run_id: str  # tells one run from another, and lets its workers write while it lasts
    experiment: Experiment
    evaluators: Mapping[str, Callable[[Setup], Evaluator]]  # by model
    checksums: Mapping[str, Mapping[str, str]]  # of each model's input files
    stores: Mapping[str, Path]
    folder: Path  # that the run writes, in a place that all nodes share

    @cached_property
    def packed(self) -> bytes:
        """For `worker_for`."""
        return zlib.compress(pickle.dumps(self), 1)


@dataclass(frozen=True)
class Worker:
    """Does tasks, from any number of threads."""

    evaluators: Mapping[str, Evaluator]  # by model
    stores: Mapping[str, Store]
    run_id: str

    @classmethod
    def from_spec(cls, spec: RunSpec) -> "Worker":
        """Read the case afresh, and check that it is the one that the run began with."""
        stores = {model: Store(path) for model, path in spec.stores.items()}
        evaluators = {}
        for model, setup in load_cases(spec.experiment).items():
            if model not in spec.evaluators:  # it has no members in a posterior
                continue
            stored = spec.checksums[model]
            evaluators[model] = spec.evaluators[model](setup)
            found = evaluators[model].inputs.checksums
            if changed := [name for name, now in found.items() if stored.get(name) != now]:
                raise InputError(
                    f"{spec.stores.get(model, spec.folder)}: a worker sees other input than "
                    f"the store was begun with ({', '.join(changed)})"
                )
        return cls(evaluators, stores, spec.run_id)

    def perform(
        self,
        task: Task,
        progress: Callable[[float], None] | None = None,
        team: Ranks = ALONE,
        on_error: Callable[[Exception], None] = lambda error: None,
    ) -> Results:
        """Run the members, and return what is not stored. Doing it twice is harmless.

        Every rank of a team makes this call. `on_error` is called with an error that comes before
        the team's last exchange.
        """
        store, slabs = self.stores.get(task.model), None
        try:
            pending, members = self._pending(task, team)
            if not pending.size:
                return Results({}, [])
            if store and store.slab and not team.rank:
                slabs = Slabs(store, task.members.start + pending, self.run_id)
            results = self._compute(task.model, members.take(pending), progress, team, slabs)
        except Exception as error:
            on_error(error)
            raise
        if team.rank:
            return Results({}, [])
        if task.given is not None:
            return results
        if slabs:
            slabs.finish(results)
        else:
            self.stores[task.model].write(task.members.start + pending, results, self.run_id)
        return Results({}, [], results.warnings)

    def _pending(self, task: Task, team: Ranks) -> tuple[NDArray[np.int64], Members]:
        """The positions of those to run, and all of the task's members."""
        if task.given is not None:
            return np.arange(task.given.count), task.given
        store, rows = self.stores[task.model], slice(task.members.start, task.members.stop)
        pending = team.gather(np.flatnonzero(store.read("status", rows) == PENDING))[0]
        # The stored design rules, in case a newer library would draw another from the same seed.
        return pending, stored_members(
            store.record("identity"), len(task.members), lambda name: store.read(name, rows)
        )

    def _compute(
        self,
        model: str,
        members: Members,
        progress: Callable[[float], None] | None,
        team: Ranks,
        slabs: Slabs | None,
    ) -> Results:
        evaluator, write = self.evaluators[model], slabs.add if slabs else None
        size = (
            members.count if evaluator.slab and evaluator.fields else batching.batch_size(evaluator)
        )
        batches = np.split(np.arange(members.count), range(size, members.count, size))
        try:
            return Results.joined(
                [evaluator.compute(members.take(b), progress, team, None, write) for b in batches]
            )
        finally:
            evaluator.inputs.check_unchanged()  # which would also explain a failure to read


_lock = threading.Lock()
_workers: dict[bytes, Worker] = {}


def worker_for(packed_spec: bytes) -> Worker:
    """In another process, which reads the case once for all of a run's tasks."""
    with _lock:
        if packed_spec not in _workers:
            _workers.clear()
            _workers[packed_spec] = Worker.from_spec(pickle.loads(zlib.decompress(packed_spec)))
        return _workers[packed_spec]
