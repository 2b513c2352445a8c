"""The options of the commands that fill a store: where members run, and starting afresh."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

from .options import Workers

Executor = Annotated[
    Literal["local", "dask", "mpi", "slurm", "pbs"] | None,
    Option("--executor", help="Where members run; local by default."),
]
Overwrite = Annotated[
    bool, Option("--overwrite", help="Replace the store, if there is one, and start afresh.")
]
Scheduler = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="dask: a running scheduler's address, or its scheduler file."),
]
RanksPerMember = Annotated[
    int | None,
    Option(metavar="N", help="mpi: ranks that share each member's grid; 1 by default."),
]
Jobs = Annotated[int | None, Option(metavar="N", help="slurm, pbs: jobs to submit; 1 by default.")]
Cores = Annotated[
    int | None, Option(metavar="N", help="slurm, pbs: cores for each job; 1 by default.")
]
Memory = Annotated[
    str | None,
    Option(metavar="SIZE", help="slurm, pbs: memory for each job, such as 16GB; 2GB a core."),
]
Walltime = Annotated[
    str | None,
    Option(metavar="HH:MM:SS", help="slurm, pbs: each job's limit; 1 hour by default."),
]
Queue = Annotated[str | None, Option(metavar="NAME", help="slurm, pbs: the partition or queue.")]
Account = Annotated[str | None, Option(metavar="NAME", help="slurm, pbs: the account to charge.")]
Interface = Annotated[
    str | None,
    Option(metavar="NAME", help="slurm, pbs: the network interface that nodes share, such as ib0."),
]
Wait = Annotated[
    float | None,
    Option(
        metavar="SECONDS",
        help="dask, slurm, pbs: how long to wait with no worker; 60 for dask, else 1800.",
    ),
]
_OF_EXECUTOR = {
    "workers": Workers,
    "executor": Executor,
    "scheduler": Scheduler,
    "ranks_per_member": RanksPerMember,
    "jobs": Jobs,
    "cores": Cores,
    "memory": Memory,
    "walltime": Walltime,
    "queue": Queue,
    "account": Account,
    "interface": Interface,
    "wait": Wait,
}


def in_arithmetic(experiment: Any, name: str | None) -> Any:
    """An experiment or its path, with `--arithmetic` in place of its own if that was given."""
    from ..ensemble.interface import load_experiment

    if name and isinstance(experiment, Path):
        experiment = load_experiment(experiment)
    return experiment.with_arithmetic(name) if name else experiment


def with_executor(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the executors' options, and its keyword `executor` the one they choose."""

    @functools.wraps(command)
    def choosing(executor: str | None, **given: Any) -> None:
        from ..ensemble import make_executor

        asked = {name: given.pop(name) for name in _OF_EXECUTOR if name in given}
        command(executor=make_executor(executor, **asked), **given)

    own = dict(inspect.signature(command).parameters)
    chosen = own.pop("executor")
    added = [chosen.replace(name=n, annotation=a, default=None) for n, a in _OF_EXECUTOR.items()]
    choosing.__signature__ = inspect.Signature([*own.values(), *added])  # type: ignore[attr-defined]
    choosing.__annotations__ = command.__annotations__ | _OF_EXECUTOR
    return choosing
