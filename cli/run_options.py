"""The options of the commands that fill a store: where members run, and starting afresh."""

from typing import Annotated, Literal

from typer import Option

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
