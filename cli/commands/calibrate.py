"""cgem-uq calibrate"""

import time
from typing import Annotated

from typer import Option

from .. import options, run_options


def calibrate(
    experiment: options.ExperimentPath,
    output: Annotated[
        str, Option("--output", "-o", metavar="STORE", help="The store for the posterior.")
    ],
    observations: options.ObservedFiles = None,
    withhold_from: options.WithholdFrom = None,
    workers: options.Workers = None,
    executor: run_options.Executor = None,
    overwrite: run_options.Overwrite = False,
    scheduler: run_options.Scheduler = None,
    ranks_per_member: run_options.RanksPerMember = None,
    jobs: run_options.Jobs = None,
    cores: run_options.Cores = None,
    memory: run_options.Memory = None,
    walltime: run_options.Walltime = None,
    queue: run_options.Queue = None,
    account: run_options.Account = None,
    interface: run_options.Interface = None,
    wait: run_options.Wait = None,
) -> None:
    """Fit an experiment to observations; store the posterior."""
    from ... import ensemble
    from ...analysis.calibration.calibrate import calibrate_pending
    from ...analysis.calibration.result import open_calibration
    from ...model.errors import counted
    from ..display import duration, progress_bar, suggest_next
    from ..experiment_tables import print_status
    from ..verdict_tables import print_calibration

    chosen = ensemble.make_executor(
        executor,
        workers=workers,
        scheduler=scheduler,
        jobs=jobs,
        cores=cores,
        memory=memory,
        walltime=walltime,
        queue=queue,
        account=account,
        interface=interface,
        wait=wait,
        ranks_per_member=ranks_per_member,
    )
    started = time.monotonic()
    with progress_bar("runs") as progress:
        ran = calibrate_pending(
            experiment, output, observations or None, withhold_from, chosen, overwrite, progress
        )
    if ran is None:  # this process only worked for another
        return
    did = f"made {counted(ran, 'run')} in {duration(time.monotonic() - started)} for {output}"
    print(did if ran else f"{output} was already complete")
    print_status(ensemble.status(output))
    if found := open_calibration(output):
        print_calibration(found)
    suggest_next("report", output)
