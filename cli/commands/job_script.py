"""cgem-uq job-script"""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

from .. import options


def job_script(
    experiment: options.ExperimentPath,
    output: Annotated[str, Option("--output", "-o", metavar="STORE", help="The store to fill.")],
    file: Annotated[Path, Option(metavar="FILE.sh", help="The script to write.")] = Path("job.sh"),
    scheduler: Annotated[Literal["slurm", "pbs"], Option(help="The batch system.")] = "slurm",
    nodes: Annotated[int, Option(metavar="N", help="Nodes to ask for.")] = 1,
    tasks_per_node: Annotated[
        int | None,
        Option(metavar="N", help="Ranks of one core each; by default this machine's cores."),
    ] = None,
    queue: Annotated[str | None, Option(metavar="NAME", help="The partition or queue.")] = None,
    account: Annotated[str | None, Option(metavar="NAME", help="The account to charge.")] = None,
    walltime: Annotated[
        str | None, Option(metavar="HH:MM:SS", help="By default twice the plan's time, and more.")
    ] = None,
    launcher: Annotated[
        str | None,
        Option(metavar="COMMAND", help="Instead of the one chosen, such as 'srun --mpi=pmix'."),
    ] = None,
    calibrate: Annotated[
        bool, Option("--calibrate", help="Calibrate, although the experiment has a design to run.")
    ] = False,
    force: options.Force = False,
) -> None:
    """Write a Slurm or PBS script that runs with MPI."""
    from ...ensemble import write_job_script
    from ...ensemble.planning.problems import load_experiment
    from ...model.errors import counted

    described, other = load_experiment(experiment), dict[str, Any]()
    if calibrate or (described.is_calibration and not described.has_design):
        from ...analysis import calibration_work

        other["work"] = calibration_work
    script = write_job_script(
        experiment,
        output,
        file,
        scheduler=scheduler,
        nodes=nodes,
        tasks_per_node=tasks_per_node,
        queue=queue,
        account=account,
        walltime=walltime,
        launcher=launcher,
        force=force,
        **other,
    )
    print(f"wrote {file}: {counted(script.ranks, 'rank')} for up to {script.walltime}")
    print(f"next: {script.submit}")
