"""Running tasks on this machine. Threads suffice, since the compiled time loop releases the GIL."""

import threading
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from importlib import import_module

from ...model.errors import announce, counted
from ...model.interface import refuse_copies
from ..evaluation.batching import PROCESS_BYTES, thread_bytes
from ..evaluation.evaluator import Results
from .executor import SECONDS_BETWEEN_REPORTS, Executor, Workload, available_cores
from .worker import Task

THREAD_NAME = "cgem-uq-worker"
_SECONDS_TO_STOP = 2
_ALWAYS_FITS = 2**29  # bytes


class _Stopped(Exception):
    pass


class LocalExecutor(Executor):
    def __init__(self, workers: int | None = None) -> None:
        refuse_copies()
        self.workers, self.chosen = workers or available_cores(), bool(workers)
        self._told = False  # that memory limits the workers

    @property
    def slots(self) -> int:
        return self.workers

    def threads_for(self, workload: Workload) -> int:
        """Unless a number was chosen, no more than the machine's or container's memory holds."""
        evaluators, wanted = workload.worker.evaluators, min(self.workers, len(workload.tasks))
        if self.chosen or wanted < 2:
            return self.workers
        longest = {
            t.model: len(t.members) for t in sorted(workload.tasks, key=lambda t: len(t.members))
        }
        each = max(thread_bytes(evaluators[model], count) for model, count in longest.items())
        if wanted * each < _ALWAYS_FITS:  # which spares a small run the slow import
            return self.workers
        limit = import_module("distributed.system").memory_limit()
        fitting = max(1, int(limit - PROCESS_BYTES) // each)
        if fitting < wanted and not self._told:
            self._told = True
            announce(
                [f"using {counted(fitting, 'worker')}, to fit {limit / 2**30:.1f} GB of memory"]
            )
        return min(self.workers, fitting)

    def execute(self, workload: Workload, report: Callable[[float], None]) -> None:
        stop = threading.Event()
        finished = [0.0] * len(workload.tasks)

        def perform(number: int) -> tuple[Task, Results]:
            def count(members: float) -> None:
                if stop.is_set():
                    raise _Stopped
                finished[number] += members

            task = workload.tasks[number]
            results = workload.worker.perform(task, count)
            finished[number] = len(task.members)
            return task, results

        waiting: set[Future[tuple[Task, Results]]] = set()
        pool = ThreadPoolExecutor(self.threads_for(workload), THREAD_NAME)
        try:
            waiting = {pool.submit(perform, number) for number in range(len(workload.tasks))}
            while waiting:
                done, waiting = wait(waiting, SECONDS_BETWEEN_REPORTS, FIRST_EXCEPTION)
                for future in done:
                    workload.receive(*future.result())
                report(sum(finished))
        finally:
            stop.set()
            pool.shutdown(wait=False, cancel_futures=True)
            # A thread that is compiling cannot be stopped. It is left behind, and cannot write.
            if not wait([f for f in waiting if f.running()], _SECONDS_TO_STOP).not_done:
                pool.shutdown()
