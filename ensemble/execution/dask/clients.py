"""Running on a dask cluster that someone else started, and that we leave as it is."""

import json
import logging
import re
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

from distributed import Client
from distributed.utils import silence_logging_cmgr

from ....model.errors import InputError, RunFailure
from ..executor import Executor, Workload
from .tasks import GO_ON, run_tasks

_MOST_SECONDS_TO_CONNECT = 30
_ADDRESS = re.compile(r"(\w+://)?([\w.-]+|\[[\w:.%]+\]):\d{1,5}(/\S*)?")


class ClientExecutor(Executor):
    """The user's own `Client`."""

    def __init__(self, client: Client, wait: float = 60) -> None:
        if client.asynchronous or client.status != "running":
            raise InputError("expected a dask Client that is open, and not asynchronous")
        self.client, self.wait = client, wait

    @property
    def slots(self) -> int:
        return max(sum(self.client.nthreads().values()), 1)

    def execute(self, workload: Workload, report: Callable[[float], None]) -> None:
        run_tasks(self.client, workload, report, self._check_wait)

    def _check_wait(self, seconds: float, ever: bool) -> None:
        if seconds > self.wait:
            raise RunFailure(
                f"the dask scheduler has had no worker for {self.wait:g} s; "
                + (GO_ON if ever else "start some, or raise --wait")
            )


class SchedulerExecutor(ClientExecutor):
    """A scheduler known by its address or its scheduler file."""

    def __init__(self, scheduler: str | Path, wait: float = 60) -> None:
        self.address, self.wait = _address(str(scheduler)), wait
        self._stack: ExitStack | None = None

    def __enter__(self) -> Self:
        if self._stack:  # a calibration enters it before it plans, and its rounds do again
            return self
        with ExitStack() as stack:
            stack.enter_context(silence_logging_cmgr(logging.CRITICAL))
            seconds = min(self.wait, _MOST_SECONDS_TO_CONNECT)
            try:
                self.client = Client(self.address, timeout=seconds, set_as_default=False)
            except (OSError, RuntimeError, TypeError, ValueError) as error:
                hint = "; a tls:// address needs credentials in dask's configuration"
                raise RunFailure(
                    f"cannot connect to a dask scheduler at {self.address} "
                    f"({error.__cause__ or error}){hint * self.address.startswith('tls')}"
                ) from None
            stack.callback(self.client.close)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        stack, self._stack = self._stack, None
        if stack:
            stack.close()


def _address(scheduler: str) -> str:
    if _ADDRESS.fullmatch(scheduler):
        return scheduler
    with suppress(OSError, ValueError, KeyError, TypeError):
        address = json.loads(Path(scheduler).expanduser().read_text())["address"]
        if _ADDRESS.fullmatch(address):
            return str(address)
    raise InputError(
        "--scheduler: expected an address such as tcp://node1:8786, or a file written by "
        f"`dask scheduler --scheduler-file`, found {scheduler!r}"
    )
