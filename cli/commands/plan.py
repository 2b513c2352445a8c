"""cgem-uq plan"""

import json
import time
from typing import Any

from .. import options

_OTHER_START_UP_SECONDS = 0.25  # starting Python, loading the compiled model, creating the store


def plan(
    experiment: options.ExperimentPath,
    observations: options.ObservedFiles = None,
    withhold_from: options.WithholdFrom = None,
    workers: options.Workers = None,
    arithmetic: options.Arithmetic = None,
    as_json: options.Json = False,
) -> None:
    """Check an experiment, and show what it will cost."""
    began = time.thread_time()
    from ... import ensemble
    from ...ensemble.execution.executor import available_cores
    from ...ensemble.planning.plan import wall_seconds
    from ...ensemble.planning.problems import load_experiment
    from ...ensemble.planning.time_step import StepCheck
    from ...model.errors import counted
    from ..display import duration, size, suggest_next
    from ..experiment_tables import print_factors, print_step_trials

    described = load_experiment(experiment).with_arithmetic(arithmetic)
    cores = workers or available_cores()
    calibration: Any = None
    if observations or withhold_from or described.is_calibration:
        from ...analysis.calibration.planning import plan_calibration

        given: dict[str, Any] = {"observations": observations or None}
        calibration = plan_calibration(described, withhold_from=withhold_from, **given)
    counts = calibration.counts if calibration else {}
    # A calibration's file may have a design too, for `run`.
    runs = not calibration or (described.has_design and not (observations or withhold_from))
    planned = ensemble.plan(described) if runs else calibration
    parts = planned.parts if runs else calibration.priors.parts
    method = described.design.method if runs else "posterior"
    start_up = _OTHER_START_UP_SECONDS + time.thread_time() - began  # which a run repeats
    clock, evaluator, several = parts[0].setup.clock, parts[0].evaluator, len(parts) > 1
    running = wall_seconds(planned, cores) if runs else calibration.wall_seconds(cores)
    seconds = start_up + running
    step = ensemble.check_step(planned) if runs else StepCheck(clock.step_seconds)
    notes, warnings = (*planned.notes, *step.notes), (*planned.warnings, *step.warnings)
    most = planned.most_members if runs else planned.members
    if as_json:
        summary = {
            "name": planned.experiment.name,
            "members": planned.members,
            "most_members": most,
            "arithmetic": described.arithmetic,
            "step_seconds": step.seconds,
            "step_trials": [trial._asdict() for trial in step.trials],
            "cpu_seconds": planned.cpu_seconds,
            "wall_seconds": seconds,
            "workers": cores,
            "disk_bytes": planned.disk_bytes,
            "factors": [
                factor.describe()
                | {"model": part.setup.model.name}
                | ({"range": ranges[factor.name]._asdict()} if factor.name in ranges else {})
                for part, ranges in ((part, part.ranges) for part in parts)
                for factor in part.design.factors.varied
            ],
            "scenarios": list(planned.experiment.scenarios),
            "keep_defects": {p.setup.model.name: p.setup.keep_defects for p in parts},
            "notes": notes,
            "warnings": warnings,
        }
        print(json.dumps(summary | counts, indent=2))
        return
    titles = "; ".join(part.setup.heading for part in parts)
    each = "".join(f", {p.members} of {p.setup.model.name}" for p in parts) * (several and runs)
    lines = {
        "experiment": f"{planned.experiment.name} ({titles})",
        "period": f"{clock.start} to {clock.end}, in steps of {clock.step_seconds} s",
        "members": f"{planned.members} ({method}{each})",
        "time": f"about {duration(seconds)} on {counted(cores, 'core')}",
        "disk": f"up to {size(planned.disk_bytes)}",
        "fields": ", ".join(output.name for output in evaluator.fields) or "none",
        "metrics": ", ".join(evaluator.metrics) or "none",
    }
    if most > planned.members:
        growth, precision = most / planned.members, described.design.precision
        lines["members"] += f" to start with, and up to {most:,} for a precision of {precision:g}"
        lines["time"] += f" to start with, and up to {duration(start_up + growth * running)}"
        lines["time"] += " besides the analyses"
        lines["disk"] = f"up to {size(round(growth * planned.disk_bytes))}"
    if calibration:
        own = f" in {duration(start_up + calibration.wall_seconds(cores))}" * runs
        lines |= _calibration_lines(counts, own)
    for label, text in lines.items():
        print(f"{label + ':':12}{text}")
    for part in parts:
        print_factors(part, f" of {part.setup.model.name}" * several)
    print_step_trials(step, running)
    print()
    for kind, messages in (("note", notes), ("warning", warnings)):
        for message in messages:
            print(f"{kind}: {message}")
    flags: list[object] = [word for file in observations or () for word in ("--observations", file)]
    flags += ["--withhold-from", withhold_from] if withhold_from else []
    flags += ["--arithmetic", arithmetic] if arithmetic else []
    suggest_next(
        "run" if runs else "calibrate", experiment, *flags, "-o", experiment.with_suffix(".zarr")
    )


def _calibration_lines(counts: dict[str, int], taking: str) -> dict[str, str]:
    each = f", for {counts['formulations']:,} formulations" * (counts["formulations"] > 1)
    lines = {"calibrate": f"about {counts['runs']:,} runs{taking}{each}; a hard fit takes more"}
    if "fitted" in counts:
        lines["points"] = f"{counts['fitted']:,} to fit, {counts['withheld']:,} withheld"
    return lines
