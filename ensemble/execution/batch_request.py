"""What is asked of Slurm or PBS for the workers, checked so that it is safe in a job script."""

import re
import socket
from dataclasses import dataclass

import psutil
from dask.utils import parse_bytes

from ...model.errors import InputError, refuse_if_any

_NAME = re.compile(r"[\w@][\w.,:@/+-]*", re.ASCII)
_WALLTIME = re.compile(r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d)", re.ASCII)
_BYTES_PER_CORE = 2 * 2**30
_LEAST_BYTES_PER_CORE = 2**28  # a worker needs this much before it runs anything


@dataclass(frozen=True)
class BatchRequest:
    jobs: int = 1
    cores: int = 1  # for each job, as is memory
    memory: str | None = None
    walltime: str = "01:00:00"
    queue: str | None = None
    account: str | None = None
    interface: str | None = None

    def __post_init__(self) -> None:
        problems = [
            f"--{name}: expected letters, digits and . , : @ / + - _ only, found {text!r}"
            for name in ("queue", "account", "interface")
            if (text := getattr(self, name)) is not None and not _NAME.fullmatch(str(text))
        ]
        if not (_WALLTIME.fullmatch(str(self.walltime)) and self.walltime.strip("0:-")):
            problems.append(
                f"--walltime: expected HH:MM:SS or DAYS-HH:MM:SS, found {self.walltime!r}"
            )
        if self.memory_bytes < self.cores * _LEAST_BYTES_PER_CORE:
            problems.append(
                "--memory: expected a size for a whole job such as 16GB, with at least 256MiB "
                f"for each core, found {self.memory!r}"
            )
        refuse_if_any(problems)

    @property
    def memory_bytes(self) -> int:
        try:
            return parse_bytes(self.cores * _BYTES_PER_CORE if self.memory is None else self.memory)
        except (ValueError, OverflowError):
            return 0

    @property
    def clock_time(self) -> str:
        """The wall time without days, the form that both systems read."""
        days, _, time = self.walltime.rpartition("-")
        hours, rest = time.split(":", 1)
        return f"{24 * int(days or 0) + int(hours):02}:{rest}"

    def host(self) -> str:
        """The address at which workers reach this machine."""
        addresses = {
            name: own.address
            for name, found in psutil.net_if_addrs().items()
            for own in reversed(found)
            if own.family == socket.AF_INET
        }
        choices = f"this machine has {', '.join(addresses)}"
        if self.interface is None:
            try:
                return socket.gethostbyname(socket.gethostname())
            except OSError:
                raise InputError(
                    f"this machine's name has no address, so give --interface; {choices}"
                ) from None
        if self.interface not in addresses:
            raise InputError(f"--interface: there is no {self.interface}; {choices}")
        return str(addresses[self.interface])
