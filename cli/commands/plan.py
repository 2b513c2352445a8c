"""cgem-uq plan"""

import json
import time

from .. import options

_OTHER_START_UP_SECONDS = 0.25  # starting Python, loading the compiled model, creating the store


def plan(
    experiment: options.ExperimentPath,
    workers: options.Workers = None,
    as_json: options.Json = False,
) -> None:
    """Check an experiment and show its members, time and disk space."""
    began = time.thread_time()
    from ... import ensemble
    from ...ensemble.execution.executor import available_cores
    from ...ensemble.planning.plan import wall_seconds
    from ...model.errors import counted
    from ..display import duration, size, suggest_next
    from ..experiment_tables import print_factors

    planned = ensemble.plan(experiment)
    start_up = _OTHER_START_UP_SECONDS + time.thread_time() - began  # which a run repeats
    clock, cores = planned.parts[0].setup.clock, workers or available_cores()
    evaluator, several = planned.parts[0].evaluator, len(planned.parts) > 1
    seconds = start_up + wall_seconds(planned, cores)
    if as_json:
        summary = {
            "name": planned.experiment.name,
            "members": planned.members,
            "cpu_seconds": planned.cpu_seconds,
            "wall_seconds": seconds,
            "workers": cores,
            "disk_bytes": planned.disk_bytes,
            "factors": [
                factor.describe()
                | {"model": part.setup.model.name}
                | ({"range": ranges[factor.name]._asdict()} if factor.name in ranges else {})
                for part, ranges in ((part, part.ranges) for part in planned.parts)
                for factor in part.design.factors.varied
            ],
            "scenarios": list(planned.experiment.scenarios),
            "keep_defects": {p.setup.model.name: p.setup.keep_defects for p in planned.parts},
            "notes": planned.notes,
            "warnings": planned.warnings,
        }
        print(json.dumps(summary, indent=2))
        return
    titles = "; ".join(part.setup.heading for part in planned.parts)
    each = "".join(f", {p.members} of {p.setup.model.name}" for p in planned.parts) * several
    lines = {
        "experiment": f"{planned.experiment.name} ({titles})",
        "period": f"{clock.start} to {clock.end}, in steps of {clock.step_seconds} s",
        "members": f"{planned.members} ({planned.experiment.design.method}{each})",
        "time": f"about {duration(seconds)} on {counted(cores, 'core')}",
        "disk": f"up to {size(planned.disk_bytes)}",
        "fields": ", ".join(output.name for output in evaluator.fields) or "none",
        "metrics": ", ".join(evaluator.metrics) or "none",
    }
    for label, text in lines.items():
        print(f"{label + ':':12}{text}")
    for part in planned.parts:
        print_factors(part, f" of {part.setup.model.name}" * several)
    print()
    for kind, messages in (("note", planned.notes), ("warning", planned.warnings)):
        for message in messages:
            print(f"{kind}: {message}")
    suggest_next("run", experiment, "-o", experiment.with_suffix(".zarr"))
