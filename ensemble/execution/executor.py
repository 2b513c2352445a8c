"""What the runner asks of a way of running tasks."""

import abc
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Self

from dask.system import cpu_count

from ..evaluation.evaluator import Results
from .worker import RunSpec, Task, Worker

SECONDS_BETWEEN_REPORTS = 0.2


@dataclass(frozen=True)
class Workload:
    tasks: list[Task]
    spec: RunSpec
    """For workers in other processes; see `worker_for`."""
    worker: Worker
    """For tasks done in this one."""
    receive: Callable[[Task, Results], None]
    """To be called, from the calling thread, with what each task returns."""
    last: bool = True
    """If not, and all goes well, the workers wait for another workload."""


class Executor(abc.ABC):
    """A context manager around a whole run, planning included. Leaving it stops its workers."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        return None

    def serve(self) -> bool:
        """In a process that only works for another: work until told to stop, and return True."""
        return False

    @property
    @abc.abstractmethod
    def slots(self) -> int:
        """How many tasks will run at once, which decides how large to make them."""

    @abc.abstractmethod
    def execute(self, workload: Workload, report: Callable[[float], None]) -> None:
        """Do every task, or raise.

        `report` must be called a few times a second, from the calling thread, with the members
        finished so far. It raises if the run is to stop.
        """


def available_cores() -> int:
    """The cores this process may use: a scheduler or a container's quota can leave it fewer."""
    return cpu_count()


def count_problems(**counts: object) -> list[str]:
    """For each of these options that is given, and is not a whole number in range."""
    return [
        f"--{name.replace('_', '-')}: expected a whole number from 1 to 1e6, found {count!r}"
        for name, count in counts.items()
        if count is not None and not (isinstance(count, Integral) and 1 <= int(count) <= 10**6)
    ]
