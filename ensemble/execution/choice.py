"""From what the user asked for to an executor."""

from typing import TYPE_CHECKING, Any, TypeAlias

from ...model.errors import InputError, refuse_if_any
from .executor import Executor
from .local import LocalExecutor

if TYPE_CHECKING:
    from distributed import Client

Choice: TypeAlias = "Executor | Client | str | None"

_BATCH = ("queue", "account", "walltime", "interface", "jobs", "cores", "memory", "wait")
_OPTIONS = {
    "local": ("workers",),
    "dask": ("workers", "scheduler", "wait"),
    "mpi": (),
    "slurm": _BATCH,
    "pbs": _BATCH,
}


def make_executor(choice: Choice = None, **options: Any) -> Executor:
    """An executor for `run`, from its name or a dask `Client`. Nothing starts until it is used.

    The options are those of `cgem-uq run`, and None means not given: `workers` for "local" and
    "dask"; `scheduler` for "dask"; `queue`, `account`, `walltime`, `interface`, `jobs`, `cores`
    and `memory` for "slurm" and "pbs"; and `wait` for these three and for a `Client`.
    """
    given = {name: value for name, value in options.items() if value is not None}
    if isinstance(choice, Executor):
        refuse_if_any(
            f"{name} cannot be set for an executor that is already made" for name in given
        )
        return choice
    name = choice or ("dask" if "scheduler" in given else "local")
    if not isinstance(name, str) or name not in _OPTIONS:
        raise InputError(f"expected one of the executors {', '.join(_OPTIONS)}, found {name!r}")
    refuse_if_any(f"--{o} is not for the {name} executor" for o in given if o not in _OPTIONS[name])
    if name == "mpi":
        from .mpi import MpiExecutor

        return MpiExecutor()
    if name != "local":
        raise InputError(f"the {name} executor is not available")
    return LocalExecutor(**given)
