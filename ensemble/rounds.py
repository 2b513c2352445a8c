"""Short rounds of members, each chosen in the light of the last, on workers that stay."""

import hashlib
import json
import time
import uuid
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..model import Members
from ..model.errors import InputError, announce
from ..model.files import PathLike
from ..model.interface import repays_values, shared_by
from .design.design import Columns
from .evaluation import batching
from .evaluation.evaluator import POINTS, Evaluator, Results
from .evaluation.points import Points
from .execution.choice import ExecutorChoice, make_executor
from .execution.executor import Workload
from .execution.stopping import StopSignals
from .execution.worker import RunSpec, Task, Worker
from .planning.plan import JointPlan, Plan
from .planning.store_identity import identity
from .runner import Progress, check_workers, run_on
from .store.checkpoints import Checkpoint
from .store.location import folder_to_write
from .store.locking import locked

SECONDS_BETWEEN_CHECKPOINTS = 5.0  # within a round
_SPANNING_MEMBERS = 256
_SPANNING_TAIL = 1e-3

Request = tuple[str, Mapping[str, ArrayLike]]


class Evaluated(NamedTuple):
    values: NDArray[np.float64]  # (member, point), with a row of NaN for a failure
    causes: list[str]  # "" for a member that is done


class Rounds:
    """Runs members of a `plan`'s models for their values at `points`, which are by model.

    Use it as a context manager, on every rank under MPI. Where `serving` is then true, the process
    has done all its work for another, and has nothing to call. Each round is kept in `folder`, so
    a calibration resumes by asking for the same rounds again. `runs`, about how many members
    there will be in all, decides whether to tailor the code. `progress` is told the members of
    this round that are finished, and their number. The rest is as for `run`.
    """

    def __init__(
        self,
        plan: Plan | JointPlan,
        points: Mapping[str, Points],
        folder: PathLike,
        *,
        workers: int | None = None,
        executor: ExecutorChoice = None,
        progress: Progress | None = None,
        runs: int = 2000,
    ) -> None:
        check_workers(workers)
        self.folder, self.progress = folder_to_write(folder).absolute(), progress
        self.serving = False
        self.computed = self.recalled = 0
        """Members so far: those that ran, and those read from checkpoints."""
        self._plan, self._points, self._runs = plan, points, runs
        self._executor, self._signals = make_executor(executor, workers=workers), StopSignals()
        self._told: set[str] = set()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(self._signals)
            folder = stack.enter_context(ExitStack())  # held until the workers have stopped
            self.serving = stack.enter_context(self._executor).serve()
            if not self.serving:
                self._hold(folder)
                self._prepare()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception: Any) -> None:
        self._stack.__exit__(*exception)

    def _hold(self, stack: ExitStack) -> None:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            stack.callback(_remove_if_empty, self.folder)
            stack.enter_context(locked(self.folder / ".lock", self.folder))
        except OSError as error:
            raise InputError(f"{self.folder}: cannot be written ({error.strerror})") from None

    def _prepare(self) -> None:
        self._parts = {part.setup.model.name: part for part in self._plan.parts}
        evaluators = {
            model: _evaluator(self._parts[model], points, self._runs)
            for model, points in self._points.items()
        }
        checksums = {model: self._parts[model].checksums for model in evaluators}
        experiment, run_id = self._plan.experiment.with_absolute_paths(), uuid.uuid4().hex
        small = {model: evaluator.without_case() for model, evaluator in evaluators.items()}
        self._spec = RunSpec(run_id, experiment, small, checksums, {}, self.folder.resolve())
        self._worker = Worker(evaluators, {}, run_id)
        self._identity = {
            m: _identity(self._parts[m], points) for m, points in self._points.items()
        }

    def evaluate(self, requests: Sequence[Request]) -> list[Evaluated]:
        """One round. A request is a model's name, and each varied factor's value along members."""
        columns = [(model, _columns(values)) for model, values in requests]
        members = {
            model: self._members(model, [own for name, own in columns if name == model])
            for model in dict(columns)
        }
        key = self._key(members)
        file = self.folder / f"{key[:16]}.round"
        kept = Checkpoint.read(file, key) or Checkpoint(
            key,
            {m: np.zeros((own.count, self._points[m].count)) for m, own in members.items()},
            {m: [None] * own.count for m, own in members.items()},
        )
        with self._signals.deferred():
            self._finish(kept, file, members)
        announce(cautions=[text for text in kept.warnings if text not in self._told])
        self._told.update(kept.warnings)
        found, ends = [], dict.fromkeys(members, 0)
        for model, own in columns:
            rows = slice(ends[model], ends[model] + _count(own))
            ends[model], causes = rows.stop, [cause or "" for cause in kept.causes[model][rows]]
            found.append(Evaluated(kept.values[model][rows], causes))
        return found

    def run(
        self,
        plan: Plan | JointPlan,
        store: PathLike,
        *,
        overwrite: bool = False,
        progress: Progress | None = None,
    ) -> int:
        """Fill a store as `run` does, on the same workers. Returns how many members ran."""
        shown = progress or self.progress
        return run_on(self._executor, self._signals, plan, store, False, shown, overwrite, False)

    def discard(self) -> None:
        """Remove the checkpoints, once what they led to is stored. Their folder goes on leaving."""
        for file in (*self.folder.glob("*.round"), self.folder / "next.partial"):
            file.unlink(missing_ok=True)

    def _members(self, model: str, requests: list[Columns]) -> Members:
        """A model's requests run as one, which fills vectors and workers best."""
        if any(own.keys() != requests[0].keys() for own in requests):
            raise ValueError(f"the requests for {model} must all give the same factors")
        values = {name: np.concatenate([own[name] for own in requests]) for name in requests[0]}
        return self._parts[model].design.factors.members(sum(map(_count, requests)), values)

    def _key(self, members: dict[str, Members]) -> str:
        digest = hashlib.sha256()
        for model, own in members.items():
            digest.update(repr((self._identity[model], own.count, sorted(own.values))).encode())
            for name in sorted(own.values):
                digest.update(np.asarray(own.values[name], np.float64).tobytes())
        return digest.hexdigest()

    def _finish(self, kept: Checkpoint, file: Path, members: dict[str, Members]) -> None:
        """Run the members that it lacks, and keep what is done however that ends."""
        pending = {m: np.flatnonzero([c is None for c in own]) for m, own in kept.causes.items()}
        total, waiting = sum(map(len, kept.causes.values())), sum(map(len, pending.values()))
        self.recalled += total - waiting
        if not waiting:
            return
        evaluators, slots = self._worker.evaluators, self._executor.slots
        tasks = [
            Task(model, part, members[model].take(rows[part]))
            for model, rows in pending.items()
            for part in batching.round_tasks(evaluators[model], len(rows), slots)
        ]
        unsaved, saved = False, time.monotonic()

        def receive(task: Task, results: Results) -> None:
            nonlocal unsaved
            rows = pending[task.model][task.members]
            kept.values[task.model][rows] = results.arrays.get(POINTS, np.nan)
            for row, cause in zip(rows, results.failures, strict=True):
                kept.causes[task.model][row] = cause
            kept.warnings = list(dict.fromkeys([*kept.warnings, *results.warnings]))
            self.computed, unsaved = self.computed + len(rows), True

        def report(finished: float) -> None:
            nonlocal unsaved, saved
            self._signals.check()
            if unsaved and time.monotonic() - saved >= SECONDS_BETWEEN_CHECKPOINTS:
                kept.write(file)
                unsaved, saved = False, time.monotonic()
            if self.progress:
                self.progress(total - waiting + finished, total)

        workload = Workload(tasks, self._spec, self._worker, receive, last=False)
        try:
            self._executor.execute(workload, report)
        finally:
            if unsaved:
                kept.write(file)


def _columns(values: Mapping[str, ArrayLike]) -> Columns:
    """One number serves for all members."""
    return dict(zip(values, np.broadcast_arrays(*map(np.atleast_1d, values.values())), strict=True))


def _count(columns: Columns) -> int:
    return max(map(len, columns.values()), default=1)


def _evaluator(part: Plan, points: Points, runs: int) -> Evaluator:
    """Its code is tailored to what the priors leave alone, which holds in every round."""
    factors, shared = part.design.factors, None
    if repays_values(part.setup, runs):
        values: Columns = {}
        generator = np.random.default_rng(0)
        for factor in factors.varied:
            shares = generator.permutation(np.linspace(0, 1, _SPANNING_MEMBERS))
            values |= factor.at(shares, _SPANNING_TAIL)
        shared = shared_by(part.setup, factors.members(_SPANNING_MEMBERS, values))
    evaluator = replace(part.evaluator, field_names=(), metrics={}, shared=shared, points=points)
    evaluator.budgets = False
    evaluator.inputs = part.evaluator.inputs  # as they were when the case was read
    return evaluator


def _identity(part: Plan, points: Points) -> str:
    """All that a model's values depend on, besides the members' own."""
    own = {k: v for k, v in identity(part).items() if k not in ("design", "outputs", "metrics")}
    parts = metadata.version("cgem-uq"), own, part.checksums, points.checksum
    return json.dumps(parts, sort_keys=True)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
