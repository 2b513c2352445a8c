"""cgem-uq calibrate"""

import time
from typing import Annotated, Any

from typer import Option

from .. import options, run_options


@run_options.with_executor
def calibrate(
    experiment: options.ExperimentPath,
    output: Annotated[
        str, Option("--output", "-o", metavar="STORE", help="The store for the posterior.")
    ],
    observations: options.ObservedFiles = None,
    withhold_from: options.WithholdFrom = None,
    overwrite: run_options.Overwrite = False,
    arithmetic: options.Arithmetic = None,
    *,
    executor: Any,
) -> None:
    """Fit an experiment to observations; store the posterior."""
    from ... import ensemble
    from ...analysis.calibration.calibrate import calibrate_pending
    from ...analysis.calibration.result import open_calibration
    from ...model.errors import counted
    from ..display import duration, progress_bar, suggest_next
    from ..experiment_tables import print_status
    from ..verdict_tables import print_calibration

    started, described = time.monotonic(), run_options.in_arithmetic(experiment, arithmetic)
    with progress_bar("runs") as progress:
        ran = calibrate_pending(
            described, output, observations or None, withhold_from, executor, overwrite, progress
        )
    if ran is None:  # this process only worked for another
        return
    did = f"made {counted(ran, 'run')} in {duration(time.monotonic() - started)} for {output}"
    print(did if ran else f"{output} was already complete")
    print_status(ensemble.status(output))
    if found := open_calibration(output):
        print_calibration(found)
    suggest_next("report", output)
