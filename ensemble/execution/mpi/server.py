"""What the ranks other than 0 do: tasks, as they are told, with any trouble sent to rank 0."""

import contextlib
import signal
import socket
import threading
import time
import traceback
from collections.abc import Iterator

from ....model.errors import InputError, RunFailure
from ....model.interface import ALONE
from ...evaluation.evaluator import Results
from ..worker import Task, Worker, worker_for
from .channel import Channel, Kind, Message, wait_for
from .teams import Abandoned, perform_together, team_of

_SECONDS_BETWEEN_REPORTS = 0.5
_MOST_REPORTS_A_SECOND = 200  # from all ranks together


class TaskServer:
    """One rank's part in one run."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._spec: bytes | None = None
        self._team = ALONE
        self._held: Message | None = None  # one that arrived during a task
        self._signal: signal.Signals | None = None
        self._failed = False

    def serve(self) -> Kind:
        """Work until rank 0 sends STOP or QUIT, and return which."""
        with self._recording_signals():
            while True:
                message = wait_for(self._next_message)
                assert message is not None
                self._held = None
                if message.kind in (Kind.STOP, Kind.QUIT):
                    return message.kind
                try:
                    if message.kind is Kind.SPEC:
                        self._team = team_of(self._channel, message.content[0])
                        self._spec = message.content[1]
                        continue
                    results = self._perform(message.content)
                    if self._team.rank == 0:
                        self._channel.send(0, Kind.DONE, results)
                except Abandoned:
                    pass
                except Exception as error:
                    self._fail(error)

    def _next_message(self) -> Message | None:
        if self._signal:
            self._fail(RunFailure(f"stopped by {self._signal.name}; run again to go on"))
        self._held = self._held or self._channel.poll()
        return self._held

    def _perform(self, task: Task) -> Results:
        interval = max(_SECONDS_BETWEEN_REPORTS, self._channel.size / _MOST_REPORTS_A_SECOND)
        finished, reported = 0.0, time.monotonic()

        def count(members: float) -> None:
            nonlocal finished, reported
            if self._next_message() or self._failed:
                raise Abandoned
            finished += members
            if self._team.rank == 0 and time.monotonic() - reported > interval:
                reported = time.monotonic()
                self._channel.send(0, Kind.PROGRESS, finished)

        return perform_together(self._channel, self._team, self._worker, task, count)

    def _worker(self) -> Worker:
        if self._failed or self._spec is None:
            raise Abandoned
        return worker_for(self._spec)

    def _fail(self, error: Exception) -> None:
        if not self._failed:
            self._failed = True
            self._channel.send(0, Kind.FAILED, located(error, self._channel.rank))

    @contextlib.contextmanager
    def _recording_signals(self) -> Iterator[None]:
        """Launchers signal every rank. One that died of it would have the others killed."""

        def note(number: int, frame: object) -> None:
            self._signal = signal.Signals(number)

        with contextlib.ExitStack() as restore:
            if threading.current_thread() is threading.main_thread():
                for number in (signal.SIGINT, signal.SIGTERM):
                    restore.callback(signal.signal, number, signal.signal(number, note))
            yield


def located(error: Exception, rank: int) -> InputError | RunFailure:
    """The error as rank 0 is to raise it. Only a defect of ours keeps its traceback."""
    if isinstance(error, InputError | RunFailure | OSError | MemoryError):
        text = str(error) or "out of memory"
    else:
        text = "".join(traceback.format_exception(error))
    kind = InputError if isinstance(error, InputError) else RunFailure
    return kind(f"rank {rank} on {socket.gethostname()}: {text}")
