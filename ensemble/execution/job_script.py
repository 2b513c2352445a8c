"""A script for sbatch or qsub that runs an experiment on MPI ranks, and resumes if resubmitted."""

import math
import os
import re
import shlex
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ...model.errors import InputError, announce, refuse_if_any
from ...model.files import PathLike, check_writable, keeping_inputs, replacing
from ...model.interface import fitting_launcher
from ..planning.planner import plan
from ..planning.store_matching import check_place
from ..store.location import folder_to_write
from .batch_request import BatchRequest
from .executor import available_cores, count_problems

_SUBMIT = {"slurm": "sbatch", "pbs": "qsub"}
_START_SECONDS = 600  # for imports from a busy disk, compiling, and the warning before the limit
_LONGEST_WARNING_SECONDS = 120


@dataclass(frozen=True)
class JobScript:
    path: Path
    ranks: int
    walltime: str  # HH:MM:SS
    submit: str  # the shell command


@dataclass(frozen=True)
class Work:
    """What a script asks the ranks to do."""

    command: str  # of cgem-uq
    name: str
    cpu_seconds: float
    most_ranks: int  # that can be kept busy
    notes: Sequence[str]
    warnings: Sequence[str]


def _run(experiment: PathLike, store: PathLike) -> Work:
    found = plan(experiment, store=store)
    check_place(found, Path(store))
    most = sum(math.ceil(part.members / part.chunk) for part in found.parts)
    seconds = found.cpu_seconds * found.most_members / found.members
    return Work("run", found.experiment.name, seconds, most, found.notes, found.warnings)


@keeping_inputs()
def write_job_script(
    experiment: PathLike,
    store: PathLike,
    file: PathLike = "job.sh",
    *,
    scheduler: str = "slurm",
    nodes: int = 1,
    tasks_per_node: int | None = None,
    queue: str | None = None,
    account: str | None = None,
    walltime: str | None = None,
    launcher: str | None = None,
    force: bool = False,
    work: Callable[[PathLike, PathLike], Work] = _run,
) -> JobScript:
    """Check an `experiment` file, and write a batch script that runs it into `store`.

    `scheduler` is "slurm" or "pbs". The job asks for `nodes` in a `queue`, on an `account`.
    `tasks_per_node` defaults to this machine's cores, or fewer if there is no work for them.
    `walltime` defaults to twice the planned time and ten minutes. `launcher` replaces the
    command that starts the ranks, which is otherwise chosen to fit the MPI library. An existing
    `file` is replaced only with `force`. Returns the script's `path`, `ranks` and `walltime`, and
    the shell command to `submit` it. `work` checks and sizes the job; with
    `cgem_uq.analysis.calibration_work`, the script calibrates.

    >>> submit = write_job_script("study.toml", "big.zarr", nodes=2, tasks_per_node=4).submit
    """
    source, target = Path(experiment).absolute(), Path(file)
    folder = folder_to_write(store).absolute()
    problems = count_problems(nodes=nodes, tasks_per_node=tasks_per_node)
    if scheduler not in _SUBMIT:
        problems.append(f"--scheduler: expected {' or '.join(_SUBMIT)}, found {scheduler!r}")
    refuse_if_any(problems)
    _check_paths(source, folder, target, force)
    planned = work(experiment, store)
    most = planned.most_ranks
    per_node = tasks_per_node or min(available_cores(), math.ceil(most / nodes))
    ranks = nodes * per_node
    expected = planned.cpu_seconds / most * math.ceil(most / ranks)
    if walltime is None:
        minutes = 5 * math.ceil((2 * expected + _START_SECONDS) / 300)
        walltime = f"{minutes // 60}:{minutes % 60:02}:00"
    request = BatchRequest(nodes, per_node, walltime=walltime, queue=queue, account=account)
    slurm = scheduler == "slurm"
    start = fitting_launcher(ranks, slurm=slurm) if launcher is None else _words(launcher)

    cautions = list(planned.warnings)
    if ranks > most:
        cautions.append(f"this experiment has work for {most} of the {ranks} ranks; ask for fewer")
    if expected > request.seconds:
        cautions.append(
            f"the plan expects {math.ceil(expected / 60):,} minutes, more than the wall time; "
            "the script will have to be submitted again to finish"
        )
    announce(planned.notes, cautions)

    program = [sys.executable, "-P", "-m", "cgem_uq.cli", planned.command]
    command = [*start, *program, str(source), "-o", str(folder), "--executor", "mpi"]
    text = (_slurm if slurm else _pbs)(_job_name(planned), request, command)
    with replacing(target) as scratch:
        scratch.write_bytes(os.fsencode(text))
    named = str(target.absolute() if str(target).startswith("-") else target)
    return JobScript(target, ranks, request.clock_time, shlex.join([_SUBMIT[scheduler], named]))


def _check_paths(experiment: Path, store: Path, script: Path, force: bool) -> None:
    check_writable(script)
    if script.resolve() == experiment.resolve() or script.resolve().is_relative_to(store.resolve()):
        raise InputError(f"{script}: would replace the experiment, or be in its store")
    if os.path.lexists(script) and not force:
        raise InputError(f"{script}: already exists; choose another name, or use --force")


def _words(launcher: str) -> list[str]:
    with suppress(ValueError):
        if words := shlex.split(launcher):
            return words
    raise InputError(f"--launcher: expected a command such as 'mpiexec -n 8', found {launcher!r}")


def _job_name(planned: Work) -> str:
    """It also names the log. Directives have no quoting that is safe, so the rest is dropped."""
    words = re.findall(r"[A-Za-z0-9]+", planned.name)
    return "-".join(["cgem", *words])[:40].rstrip("-")


def _slurm(name: str, request: BatchRequest, command: list[str]) -> str:
    # Slurm may signal up to a minute early, which a very short job cannot spare.
    warning = min(_LONGEST_WARNING_SECONDS, request.seconds // 10)
    # srun kills its tasks if it gets SIGTERM itself, whereas mpiexec passes the signal on.
    receiver = "" if Path(command[0]).name == "srun" else "B:"
    options = {
        "job-name": name,
        "output": "%x-%j.out",
        "nodes": request.jobs,
        "ntasks-per-node": request.cores,
        "cpus-per-task": 1,
        "time": request.clock_time,
        "signal": f"{receiver}TERM@{warning}" if request.seconds > 60 + warning else None,
        "partition": request.queue,
        "account": request.account,
    }
    directives = [f"#SBATCH --{key}={value}" for key, value in options.items() if value]
    return _script(directives, command)


def _pbs(name: str, request: BatchRequest, command: list[str]) -> str:
    options = [
        f"-N {name}",
        f"-l select={request.jobs}:ncpus={request.cores}:mpiprocs={request.cores}",
        f"-l walltime={request.clock_time}",
        "-j oe",
        "-V",
        request.queue and f"-q {request.queue}",
        request.account and f"-A {request.account}",
    ]
    # PBS cannot be asked for a warning.
    seconds = request.seconds - min(_LONGEST_WARNING_SECONDS, request.seconds // 10)
    timer = ["timeout", "--foreground", "--preserve-status", str(seconds)]
    return _script([f"#PBS {option}" for option in options if option], [*timer, *command])


def _script(directives: list[str], command: list[str]) -> str:
    lines = [
        "#!/bin/bash",
        *directives,
        "",
        "# Written by cgem-uq job-script. The run stops cleanly before the time limit;",
        "# submit this script again to finish what is missing.",
        "",
        "export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1",
        "export CGEM_UQ_PROGRESS=1",
        f"exec {shlex.join(command)}",
    ]
    return "\n".join(lines) + "\n"
