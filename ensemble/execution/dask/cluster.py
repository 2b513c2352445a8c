"""A dask cluster that lasts for one run: a scheduler in this process, and workers elsewhere."""

import abc
import importlib.util
import logging
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import dask
from distributed import Client, Scheduler, Security, SpecCluster
from distributed.utils import silence_logging_cmgr

from ....model.errors import InputError, RunFailure
from ..executor import Executor, Workload, available_cores
from .tasks import GO_ON, run_tasks

# There is a worker on every core, so no library may start threads of its own.
ONE_THREAD = dict.fromkeys(
    (
        *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"),
        *("NUMBA_NUM_THREADS", "BLOSC_NTHREADS"),
    ),
    "1",
)
# With no core to spare, what dask records for its dashboard slows the members.
_NO_MONITORS = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.tick.interval": "1s",
    "distributed.worker.memory.monitor-interval": "10s",
}
_LOOPBACK = "127.0.0.1"
_SECONDS_TO_LEAVE = 5  # for local workers, before they are killed


def has_cryptography() -> bool:
    return importlib.util.find_spec("cryptography") is not None


@dataclass
class _Running:
    stack: ExitStack  # which ends it
    client: Client
    folder: Path
    all_ended: Callable[[], bool]
    worked: bool = False


class OwnCluster(Executor):
    """Starts only once there are tasks, so bad input or a complete store costs no worker."""

    host: str  # where the scheduler listens
    wait: float
    _running: _Running | None = None

    @abc.abstractmethod
    def workers(
        self, address: str, arguments: list[str], folder: Path, tasks: int
    ) -> AbstractContextManager[Callable[[], bool]]:
        """Run `dask worker` with these arguments, logging to `folder`/*.log, and end it on exit.

        Yields a test of whether all that was started has ended.
        """

    @abc.abstractmethod
    def why_no_worker(self, ended: bool, ever: bool) -> str:
        """Why there is no worker: all `ended` or the wait is over; whether one `ever` came."""

    def __exit__(self, *exception: object) -> None:
        running, self._running = self._running, None
        if running:
            running.stack.close()

    def execute(self, workload: Workload, report: Callable[[float], None]) -> None:
        self._running = running = self._running or self._start(workload)

        def check_wait(seconds: float, ever: bool) -> None:
            ever |= running.worked
            if (ended := running.all_ended()) or seconds > self.wait:
                more = f"; {GO_ON}" if ever else _last_log_line(running.folder)
                raise RunFailure(self.why_no_worker(ended, ever) + more)

        with ExitStack() as ending:
            ending.callback(self.__exit__)
            run_tasks(running.client, workload, report, check_wait)
            running.worked = True
            if not workload.last:
                ending.pop_all()

    def _start(self, workload: Workload) -> _Running:
        with ExitStack() as stack:
            stack.enter_context(silence_logging_cmgr(logging.CRITICAL))
            folder = stack.enter_context(_private_folder(workload.spec.folder))
            # Whoever can reach a scheduler can run code as us, even on a login node's loopback.
            security = Security.temporary() if has_cryptography() else None
            cluster = stack.enter_context(_scheduler(self.host, security))
            client = Client(cluster, set_as_default=False)
            stack.callback(client.close)
            arguments = _worker_arguments(security, folder)
            tasks = len(workload.tasks) if workload.last else self.slots
            all_ended = stack.enter_context(
                self.workers(cluster.scheduler_address, arguments, folder, tasks)
            )
            return _Running(stack.pop_all(), client, folder, all_ended)


class LocalDaskExecutor(OwnCluster):
    """Worker processes on this machine.

    Unlike those of dask's LocalCluster, they neither import the user's script again nor hear the
    terminal's Ctrl-C, which they would answer with tracebacks.
    """

    def __init__(self, workers: int | None = None, wait: float = 60) -> None:
        self.count, self.host, self.wait = workers or available_cores(), _LOOPBACK, wait

    @property
    def slots(self) -> int:
        return self.count

    @contextmanager
    def workers(
        self, address: str, arguments: list[str], folder: Path, tasks: int
    ) -> Iterator[Callable[[], bool]]:
        command = [sys.executable, "-P", "-m", "distributed.cli.dask_worker", address, *arguments]
        command += ["--host", _LOOPBACK, "--nthreads", "1", "--death-timeout", f"{self.wait:g}"]
        settings = {
            f"DASK_{key.upper().replace('.', '__').replace('-', '_')}": str(value)
            for key, value in _NO_MONITORS.items()
        }
        with (folder / "workers.log").open("w") as log:
            process = subprocess.Popen(
                [*command, "--nworkers", str(min(self.count, tasks))],
                env=os.environ | ONE_THREAD | settings,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        try:
            yield lambda: process.poll() is not None
        finally:
            _end_group(process)

    def why_no_worker(self, ended: bool, ever: bool) -> str:
        if ended:
            return f"the dask workers {'ended' if ever else 'could not start'}"
        return f"there has been no dask worker for {self.wait:g} s (--wait)"


def _end_group(process: subprocess.Popen[bytes]) -> None:
    if sys.platform == "win32":  # no groups; workers follow their parent
        process.kill()
    else:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGTERM)
            try:
                process.wait(_SECONDS_TO_LEAVE)
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)
    process.wait()


@contextmanager
def _private_folder(store: Path) -> Iterator[Path]:
    """For credentials and logs. It is beside the store, the one place all nodes must share."""
    folder = store.with_name(f".{store.name}.cgem-uq-workers")
    if "\n" in str(folder):  # dask would take the path of a key for the key itself
        raise InputError(f"{str(store)!r}: dask workers cannot use a path with a line break")
    shutil.rmtree(folder, ignore_errors=True)  # left by a run that was killed
    folder.mkdir(mode=0o700)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _scheduler(host: str, security: Security | None) -> SpecCluster:
    options = {
        "host": host,
        "port": 0,
        "protocol": "tls" if security else "tcp",
        "security": security,
        "dashboard": False,
        "dashboard_address": f"{_LOOPBACK}:0",
    }
    # dask always opens an HTTP port, with no TLS, so it is given nothing to serve.
    with dask.config.set({"distributed.scheduler.http.routes": []} | _NO_MONITORS):
        try:
            return SpecCluster(scheduler={"cls": Scheduler, "options": options}, security=security)
        except RuntimeError as error:
            cause = error.__cause__ or error
            raise RunFailure(
                f"cannot start a dask scheduler on {host} ({cause.__cause__ or cause})"
            ) from None


def _worker_arguments(security: Security | None, folder: Path) -> list[str]:
    # Workers hold no results to spill, so one paused by dask's memory limit would stay paused.
    arguments = ["--memory-limit", "0", "--no-dashboard", "--dashboard-address", f"{_LOOPBACK}:0"]
    if security:
        arguments += ["--protocol", "tls"]
        texts = security.get_tls_config_for_role("worker")
        for name in ("ca_file", "cert", "key"):
            option = f"tls-{name.replace('_', '-')}"
            file = folder / f"{option}.pem"
            file.touch(mode=0o600)
            file.write_text(texts[name])
            arguments += [f"--{option}", str(file)]
    return arguments


def _last_log_line(folder: Path) -> str:
    """The last line of a worker's log that is more than routine, as the end of a message."""
    for log in sorted(folder.glob("*.log")):
        lines = log.read_text(errors="replace").splitlines()
        if unusual := [line.strip() for line in lines if line.strip() and " INFO " not in line]:
            return f"\n  a worker's log ends: {unusual[-1]}"
    return ""
