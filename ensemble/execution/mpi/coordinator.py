"""Running tasks on MPI ranks. Rank 0 plans, hands out tasks as ranks come free, and reports."""

import atexit
import contextlib
import functools
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Self

from ....model.errors import InputError, RunFailure, announce
from ....model.interface import world
from ...evaluation.evaluator import Results
from ..executor import SECONDS_BETWEEN_REPORTS, Executor, Workload
from ..worker import Task
from .channel import Channel, Kind, Message, wait_for
from .server import TaskServer, located
from .teams import Abandoned, perform_together, team_of

_LONGEST_SLEEP = 0.005  # seconds; a rank that has finished a task idles half of this on average
_SECONDS_TO_STOP = 180  # a rank that is compiling cannot answer
# With more ranks, a core is worth less than answers that never wait for the GIL.
_MOST_RANKS_FOR_RANK_0_TO_COMPUTE = 64


class MpiExecutor(Executor):
    """Every rank must make the same calls of `run`, which returns None on all but rank 0."""

    def __init__(self, ranks_per_member: int = 1) -> None:
        self._team_size = ranks_per_member

    def __enter__(self) -> Self:
        self._ranks = _ranks()
        self._ranks.in_run = True
        return self

    def __exit__(self, *exception: object) -> None:
        self._ranks.end_run()

    def serve(self) -> bool:
        return self._ranks.serve()

    @property
    def slots(self) -> int:
        return len(_leaders(self._ranks.channel, self._team_size))

    def execute(self, workload: Workload, report: Callable[[float], None]) -> None:
        if not self._ranks.in_run:
            raise RunFailure("the other ranks were stopped by an earlier error")
        if self._team_size > 1:
            _check_divisible(workload, self._team_size)
        dispatcher = _Dispatcher(self._ranks.channel, workload, self._team_size)
        with ThreadPoolExecutor(1) as thread:
            goes_on = False
            try:
                dispatcher.dispatch(thread, report)
                goes_on = not workload.last
            finally:
                dispatcher.stop.set()
                if not goes_on:
                    self._ranks.end_run()  # now, so that nobody writes once the caller goes on


def _leaders(channel: Channel, team_size: int) -> range:
    """The first rank of each team that computes."""
    if channel.size % team_size:
        raise InputError(
            f"--ranks-per-member: expected a divisor of the {channel.size} ranks, found {team_size}"
        )
    first = team_size == 1 and channel.size > _MOST_RANKS_FOR_RANK_0_TO_COMPUTE
    return range(first, channel.size, team_size)


def _check_divisible(workload: Workload, team_size: int) -> None:
    from mpi4py import MPI

    for evaluator in workload.worker.evaluators.values():
        if not evaluator.setup.gridded or evaluator.setup.grid.columns < team_size:
            raise InputError(
                f"--ranks-per-member {team_size} needs an EFDC, NCOM or POM grid with at least "
                "that many water columns"
            )
    if MPI.Query_thread() < MPI.THREAD_MULTIPLE:
        raise InputError("--ranks-per-member needs an MPI library with MPI_THREAD_MULTIPLE")


class _Dispatcher:
    """Gives tasks to the ranks as they come free. Its own tasks run in another thread."""

    def __init__(self, channel: Channel, workload: Workload, team_size: int) -> None:
        self.stop = threading.Event()
        self._channel, self._workload, self._team_size = channel, workload, team_size
        self._own: Future[Results] | None = None
        self._under_way: dict[int, float] = {}  # members finished of each rank's present task

    def dispatch(self, thread: ThreadPoolExecutor, report: Callable[[float], None]) -> None:
        tasks, spec = iter(self._workload.tasks), self._workload.spec.packed
        given: dict[int, Task] = {}
        finished, reported = 0, 0.0

        def give(rank: int) -> None:
            if (task := next(tasks, None)) is None:
                return
            given[rank], self._under_way[rank] = task, 0
            self._tell_team(rank, Kind.TASK, task)
            if not rank:
                team = team_of(self._channel, self._team_size)
                own = (lambda: self._workload.worker, task, self._count)
                self._own = thread.submit(perform_together, self._channel, team, *own)

        for rank in _leaders(self._channel, self._team_size)[: len(self._workload.tasks)]:
            self._tell_team(rank, Kind.SPEC, (self._team_size, spec))
            give(rank)
        while given:
            match wait_for(self._next_message, SECONDS_BETWEEN_REPORTS, _LONGEST_SLEEP):
                case Message(rank, Kind.PROGRESS, members):
                    self._under_way[rank] = members
                case Message(rank, Kind.DONE, found):
                    self._workload.receive(given[rank], found)
                    finished += len(given.pop(rank).members)
                    del self._under_way[rank]
                    give(rank)
                case Message(_, Kind.FAILED, error):
                    report(finished)  # a signal that reached every rank is told as rank 0's own
                    raise error
            if not given or time.monotonic() - reported >= SECONDS_BETWEEN_REPORTS:
                reported = time.monotonic()
                report(finished + sum(self._under_way.values()))

    def _tell_team(self, leader: int, kind: Kind, content: object) -> None:
        for rank in range(max(leader, 1), leader + self._team_size):
            self._channel.send(rank, kind, content)

    def _next_message(self) -> Message | None:
        if self._own and self._own.done():
            own, self._own = self._own, None
            with contextlib.suppress(Abandoned):  # for another rank's trouble, which it will tell
                return Message(0, Kind.DONE, own.result())
        return self._channel.poll()

    def _count(self, members: float) -> None:
        if self.stop.is_set():
            raise Abandoned
        self._under_way[0] += members


class _Ranks:
    """Keeps the ranks in step from run to run, so that none is left waiting for one that left."""

    def __init__(self) -> None:
        everyone = world()
        try:
            self.channel = Channel(everyone)
        except BaseException:  # a signal, which may have found other ranks already waiting
            everyone.Abort(1)
        self.in_run = False
        self._told_to_quit = self._out_of_step = False
        atexit.register(self._leave)  # mpi4py ends MPI after this

    def serve(self) -> bool:
        if self.channel.rank == 0:
            return False
        if TaskServer(self.channel).serve() is Kind.QUIT:
            self._told_to_quit = True
            sys.exit(0)  # rank 0 has said why, and its exit status is the launcher's
        self.channel.send(0, Kind.STOPPED)
        wait_for(self.channel.all_sent)
        return True

    def end_run(self) -> None:
        """On rank 0, stop the others and wait until they have ceased to write."""
        if self.channel.rank or not self.in_run:
            return
        self.in_run, self._out_of_step = False, True
        busy = set(self._tell_all(Kind.STOP))

        def all_stopped() -> bool:
            while busy and (message := self.channel.poll()):
                if message.kind is Kind.STOPPED:
                    busy.discard(message.rank)
            return not busy

        if not wait_for(all_stopped, _SECONDS_TO_STOP):
            announce([f"rank {min(busy)} does not answer; ending all ranks. Run again to go on"])
            self.channel.comm.Abort(1)
        self._out_of_step = False

    def _tell_all(self, kind: Kind) -> range:
        others = range(1, self.channel.size)
        for rank in others:
            self.channel.send(rank, kind)
        return others

    def _leave(self) -> None:
        """Wait here for rank 0's program to end, since MPI's own last barrier may spin."""
        from mpi4py import MPI

        channel = self.channel
        if MPI.Is_finalized():
            return
        if self._out_of_step or (channel.rank and hasattr(sys, "last_value")):
            channel.comm.Abort(1)  # after a second Ctrl-C, or an error in the user's script
        if channel.rank == 0:
            self._tell_all(Kind.QUIT)
        while channel.rank and not self._told_to_quit:
            kind = channel.receive().kind
            self._told_to_quit = kind is Kind.QUIT
            if kind is Kind.SPEC:
                error = RunFailure("its program has ended; every rank must call run")
                channel.send(0, Kind.FAILED, located(error, channel.rank))
            elif kind is Kind.STOP:
                channel.send(0, Kind.STOPPED)
        wait_for(channel.all_sent)


_ranks = functools.cache(_Ranks)
