"""Commands that set up, run and watch an experiment."""

import json
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

from . import options

if TYPE_CHECKING:
    from ..ensemble import Status
    from ..ensemble.factors import Factors

_FAILURES_SHOWN = 10


def init(
    file: Annotated[Path, Argument(metavar="FILE.toml", help="The experiment file to write.")],
    case: Annotated[
        Path | None, Option(metavar="DIR", help="An EPA case folder; a built-in case by default.")
    ] = None,
    input: options.InputFile = None,
    template: Annotated[
        str, Option(metavar="NAME", help="A design such as sobol or lhs, or intercomparison.")
    ] = "sobol",
) -> None:
    """Write a commented experiment file to edit."""
    import shlex

    from .. import ensemble

    for path in ensemble.init(file, case=case, input=input, template=template):
        print(f"wrote {path}")
    print(f"next: cgem-uq plan {shlex.quote(str(file))}")


def plan(
    experiment: Annotated[Path, Argument(metavar="EXPERIMENT.toml")],
    workers: options.Workers = None,
    as_json: options.Json = False,
) -> None:
    """Check an experiment and show its members, time and disk space."""
    from .. import ensemble
    from ..ensemble.execution.executor import available_cores
    from .display import counted, duration, size

    planned = ensemble.plan(experiment)
    clock, cores = planned.parts[0].setup.clock, workers or available_cores()
    job, seconds, several = planned.parts[0].job, planned.cpu_seconds, len(planned.parts) > 1
    factors = {part.setup.model.name: part.design.factors for part in planned.parts}
    if as_json:
        summary = {
            "name": planned.experiment.name,
            "members": planned.members,
            "cpu_seconds": seconds,
            "workers": cores,
            "disk_bytes": planned.disk_bytes,
            "factors": [
                factor.describe() | {"model": name}
                for name, own in factors.items()
                for factor in own.varied
            ],
            "scenarios": list(planned.experiment.scenarios),
            "notes": planned.notes,
            "warnings": planned.warnings,
        }
        print(json.dumps(summary, indent=2))
        return
    behaviour = "reproducing EPA" if planned.experiment.reproduce_epa else "corrected"
    titles = " and ".join(part.setup.model.title for part in planned.parts)
    each = "".join(f", {p.members} of {p.setup.model.name}" for p in planned.parts) * several
    lines = {
        "experiment": f"{planned.experiment.name} ({titles}, {behaviour})",
        "period": f"{clock.start} to {clock.end}, in steps of {clock.step_seconds} s",
        "members": f"{planned.members} ({planned.experiment.design.method}{each})",
        "time": f"about {duration(seconds / cores)} on {counted(cores, 'core')}",
        "disk": f"up to {size(planned.disk_bytes)}",
        "fields": ", ".join(output.name for output in job.fields) or "none",
        "metrics": ", ".join(job.metrics) or "none",
    }
    for label, text in lines.items():
        print(f"{label + ':':12}{text}")
    for name, own in factors.items():
        _print_factors(own, f" of {name}" * several)
    print()
    for kind, messages in (("note", planned.notes), ("warning", planned.warnings)):
        for message in messages:
            print(f"{kind}: {message}")


def _print_factors(factors: "Factors", of_model: str) -> None:
    from ..ensemble.scenarios import describe_changes
    from .display import print_table

    varied = ({"Name": f.name, "Varies over": str(f)} for f in factors.varied)
    print_table(f"Factors{of_model}", varied)
    held = {name: f"{v:g}{'x' * (name in factors.relative)}" for name, v in factors.fixed.items()}
    held |= {name: f"tied to {tie.leader}" for name, tie in factors.ties.items()}
    print_table(f"Fixed or tied{of_model}", ({"Name": n, "Value": v} for n, v in held.items()))
    scenarios = ({"Name": n, "Changes": describe_changes(c)} for n, c in factors.scenarios.items())
    print_table(f"Scenarios{of_model}", scenarios)


def run(
    output: Annotated[Path, Option("--output", "-o", metavar="STORE", help="The store to fill.")],
    experiment: Annotated[
        Path | None,
        Argument(metavar="EXPERIMENT.toml", help="Or give --case and the flags after it."),
    ] = None,
    workers: options.Workers = None,
    executor: Annotated[Literal["local"], Option(help="Where members run.")] = "local",
    retry_failed: Annotated[
        bool, Option("--retry-failed", help="Run failed members again.")
    ] = False,
    case: Annotated[Path | None, Option(metavar="DIR", help="An EPA case folder.")] = None,
    builtin: Annotated[
        str | None, Option(metavar="NAME", help="A built-in case instead: box or shelf.")
    ] = None,
    model: Annotated[
        str | None, Option(metavar="NAME,...", help="cgem by default; cgem,wqem for both.")
    ] = None,
    match_initial: Annotated[
        str | None, Option(metavar="MODEL", help="Start every model from this one's initial state.")
    ] = None,
    input: options.InputFile = None,
    initial: options.InitialFile = None,
    switch: Annotated[
        list[str] | None,
        Option(metavar="NAME=A,B", help="Vary a switch: quota=1,2,3 or quota=all."),
    ] = None,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=LOW:HIGH",
            help="Vary a parameter: umax=0.6:1.6, KG1=loguniform:10:100, mA=0.1,0.2, "
            "or alpha=0.5:1.5x for factors.",
        ),
    ] = None,
    settings: options.Settings = None,
    scenario: Annotated[
        list[str] | None,
        Option(
            metavar="NAME:SETTING=VALUE,...", help="A scenario, such as cut:nutrient_factor=0.55."
        ),
    ] = None,
    design: Annotated[
        str | None,
        Option(
            metavar="METHOD",
            help="factorial, lhs, random, table, sobol, morris or fast; "
            "by default lhs with -n, else factorial.",
        ),
    ] = None,
    samples: Annotated[int | None, Option("--samples", "-n", metavar="N", help="Samples.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="1 by default.")] = None,
    second_order: Annotated[bool, Option("--second-order", help="For a sobol design.")] = False,
    levels: Annotated[int | None, Option(metavar="N", help="For factorial and morris.")] = None,
    table: Annotated[
        Path | None, Option(metavar="FILE", help="Samples for a table design.")
    ] = None,
    variables: options.Variables = None,
    precision: Annotated[
        str | None, Option(metavar="KIND", help="Of stored fields: double (default) or single.")
    ] = None,
    metric: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VAR:LAYER:REDUCE",
            help="A metric, such as hypoxic_days=O2:bottom:days_below:62.5. "
            "Add @START..END for a window.",
        ),
    ] = None,
    start: options.Start = None,
    end: options.End = None,
    step_seconds: options.StepSeconds = None,
    output_seconds: options.OutputSeconds = None,
    reproduce_epa: options.ReproduceEpa = False,
) -> None:
    """Run an experiment into a store, or finish an interrupted one."""
    from .. import ensemble
    from ..ensemble.runner import fill
    from ..model.errors import InputError, RunFailure
    from . import flags
    from .display import counted, duration, progress_bar

    metrics = {
        n: flags.metric(n, text) for n, text in flags.assignments("--metric", metric).items()
    }
    sections = _given(
        model=model and model.split(","),
        scenarios=flags.scenarios(scenario),
        reproduce_epa=reproduce_epa,
        case=_given(
            path=case,
            builtin=builtin,
            match_initial=match_initial,
            input=input,
            initial=initial,
            start=start,
            end=end,
            step_seconds=step_seconds,
            output_seconds=output_seconds,
        ),
        design=_given(
            method=design or ("table" if table else "lhs" if samples is not None else None),
            samples=samples,
            seed=seed,
            second_order=second_order,
            levels=levels,
            table=table,
        ),
        output=_given(variables=flags.names(variables), precision=precision),
        metrics=metrics,
        **flags.switches_and_parameters((model or "cgem").split(","), switch, vary, settings),
    )
    if experiment and sections:
        raise InputError(
            f"{experiment} already describes the experiment; put the {' and '.join(sections)} "
            "settings there instead of in flags"
        )
    if not (experiment or case or builtin):
        raise InputError("expected an experiment file, or --case with a case folder")

    started = time.monotonic()
    with progress_bar("members") as progress:
        described = experiment or ensemble.Experiment(name=output.stem, **sections)
        ran = fill(described, output, workers=workers, retry_failed=retry_failed, progress=progress)
    if ran is None:  # this process only worked for another
        return
    took = duration(time.monotonic() - started)
    did = f"ran {counted(ran, 'member')} in {took} into {output}"
    print(did if ran else f"{output} was already complete")
    found = ensemble.status(output)
    _print_status(found)
    if not found.done:
        raise RunFailure("every member failed")


def _given(**entries: Any) -> dict[str, Any]:
    return {k: v for k, v in entries.items() if v is not None and v is not False and v != {}}


def status(store: options.StorePath, as_json: options.Json = False) -> None:
    """Show how many members are done, failed and pending."""
    from .. import ensemble

    found = ensemble.status(store)
    if as_json:
        keys = ("name", "members", "done", "failed", "pending", "causes", "failures")
        print(json.dumps({key: getattr(found, key) for key in keys}, indent=2))
    else:
        _print_status(found)


def _print_status(found: "Status") -> None:
    from .display import counted

    print(
        f"{found.name}: {counted(found.members, 'member')}, {found.done} done, "
        f"{found.failed} failed, {found.pending} pending"
    )
    for name, part in found.models.items():
        print(f"  {name}: {part.done} done, {part.failed} failed, {part.pending} pending")
    for cause, count in found.causes.items():
        print(f"  {count} failed from {cause}")
    for member, cause in list(found.failures.items())[:_FAILURES_SHOWN]:
        print(f"  member {member}: {cause}")
    if found.failed > _FAILURES_SHOWN:
        print(f"  and {found.failed - _FAILURES_SHOWN} more; `status --json` lists them all")
