"""Handing a run's tasks to the workers of a dask cluster, a few at a time."""

import asyncio
import importlib
import itertools
import pickle
import queue
import socket
import time
import uuid
from collections.abc import Callable
from concurrent import futures
from contextlib import suppress
from importlib import metadata
from typing import Any

import distributed
from distributed import Client, KilledWorker

from ....model.errors import InputError, RunFailure
from ...evaluation.evaluator import Results
from ..executor import SECONDS_BETWEEN_REPORTS, Workload
from ..worker import Task, worker_for

_SECONDS_BETWEEN_COUNTS = 1.0  # of the workers
_TASKS_PER_THREAD = 2  # one running and one waiting, so that no worker idles
_LOST = "lost the connection to the dask scheduler, or it cancelled a task"
GO_ON = "what is done is kept, so run the same command again to go on"


def _remote() -> Callable[..., tuple[str, bytes]]:
    """What a worker runs. It returns a reason for refusing, if any, and the pickled results.

    A nested function travels as code, and its arguments are plain. So the scheduler needs no
    cgem-uq, and a worker with the wrong one can say so before it unpickles anything of ours.
    """

    def members(version: str, spec: bytes, task: bytes) -> tuple[str, bytes]:
        worker = f"a worker on {socket.gethostname()}"
        try:
            own = f"cgem-uq {metadata.version('cgem-uq')}"
        except metadata.PackageNotFoundError:
            own = "no cgem-uq"
        if own != f"cgem-uq {version}":
            return f"{worker} has {own}; install cgem-uq {version} there, as here", b""

        # The whole package first: a thread that went straight to a module inside it, while
        # another was still importing it, would deadlock.
        importlib.import_module("cgem_uq.ensemble")
        return importlib.import_module(__name__).perform_or_refuse(worker, spec, task)

    return members


def perform_or_refuse(worker: str, spec: bytes, task: bytes) -> tuple[str, bytes]:
    try:
        return "", pickle.dumps(worker_for(spec).perform(pickle.loads(task)))
    except InputError as error:
        need = "every worker must see the store and the case, at the same paths as here"
        return f"{worker}: {error}; {need}", b""
    except (RunFailure, OSError, MemoryError) as error:
        return f"{worker}: {str(error) or 'out of memory'}", b""


def run_tasks(
    client: Client,
    workload: Workload,
    report: Callable[[float], None],
    check_wait: Callable[[float, bool], None],
) -> None:
    """Do every task, as `Executor.execute` does. dask itself redoes those of a dead worker.

    While there is no worker, `check_wait` is told for how many seconds that has been so and
    whether there ever was one. It raises when it is time to give up.
    """
    remote, waiting = _remote(), iter(workload.tasks)
    shared = metadata.version("cgem-uq"), workload.spec.packed
    submitted: dict[futures.Future[Any], tuple[Task, distributed.Future]] = {}
    completed: queue.SimpleQueue[futures.Future[Any]] = queue.SimpleQueue()
    name = f"cgem_uq-{uuid.uuid4().hex}"  # or dask might answer with an earlier round's results
    finished, count = 0, _ThreadCount(client)
    try:
        while True:
            if client.status != "running":
                raise RunFailure(f"{_LOST}; {GO_ON}")
            # Even with no worker some tasks go out, which is what makes an adaptive cluster grow.
            room = _TASKS_PER_THREAD * max(count.threads(), 1) - len(submitted)
            for task in itertools.islice(waiting, max(room, 0)):
                key = name, task.model, task.members.start
                future = client.submit(remote, *shared, pickle.dumps(task), key=key)
                outcome = _in_background(client, future.result)
                submitted[outcome] = task, future
                outcome.add_done_callback(completed.put)
            if not submitted:
                return
            done = []
            with suppress(queue.Empty):
                done.append(completed.get(timeout=SECONDS_BETWEEN_REPORTS))
                done += [completed.get() for _ in range(completed.qsize())]
            for outcome in done:
                task, future = submitted.pop(outcome)
                future.release()
                workload.receive(task, _results_of(task, outcome))
                finished += len(task.members)
            report(finished)
            if not done and not count.threads():
                check_wait(time.monotonic() - count.last_seen, count.ever)
    finally:
        for outcome, (_, future) in submitted.items():
            outcome.cancel()
            future.release()


def _in_background(client: Client, call: Callable[[], Any]) -> futures.Future[Any]:
    """Await a call in the client's own thread, since it may take as long as a worker is missing."""

    async def awaited() -> Any:
        return await call()

    loop: Any = client.loop
    return asyncio.run_coroutine_threadsafe(awaited(), loop.asyncio_loop)


def _results_of(task: Task, outcome: futures.Future[Any]) -> Results:
    try:
        refusal, packed = outcome.result()
    except KilledWorker as error:
        raise RunFailure(
            f"{error.allowed_failures + 1} workers in turn died while running members "
            f"{task.members.start} to {task.members.stop - 1} of {task.model}, most likely for "
            f"lack of memory; {GO_ON}"
        ) from None
    except (futures.CancelledError, OSError):
        raise RunFailure(f"{_LOST}; {GO_ON}") from None
    if refusal:
        raise RunFailure(refusal)
    results: Results = pickle.loads(packed)
    return results


class _ThreadCount:
    """The threads of the workers that take tasks, counted without waiting for the scheduler."""

    def __init__(self, client: Client) -> None:
        self.client, self.count = client, 0
        self.ever, self.last_seen = False, time.monotonic()
        self._ask()
        # Or a short round would begin on only two workers.
        futures.wait([self.answer], SECONDS_BETWEEN_REPORTS)

    def _ask(self) -> None:
        self.asked = time.monotonic()
        # Unlike Client.nthreads, this leaves out workers that are paused for lack of memory.
        self.answer = _in_background(self.client, lambda: self.client.scheduler.ncores_running())

    def threads(self) -> int:
        now = time.monotonic()
        if self.answer.done():
            failed = self.answer.cancelled() or self.answer.exception()
            self.count = 0 if failed else sum(self.answer.result().values())
            if now - self.asked > _SECONDS_BETWEEN_COUNTS or not self.count:
                self._ask()
        if self.count:
            self.ever, self.last_seen = True, now
        return self.count
