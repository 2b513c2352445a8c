"""cgem-uq run"""

import os
import time
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from .. import completion, options, run_options


@run_options.with_executor
def run(
    output: Annotated[str, Option("--output", "-o", metavar="STORE", help="The store to fill.")],
    experiment: Annotated[
        Path | None,
        Argument(
            metavar="EXPERIMENT.toml", help="An experiment file; or give --case and its flags."
        ),
    ] = None,
    retry_failed: Annotated[
        bool, Option("--retry-failed", help="Run failed members again.")
    ] = False,
    overwrite: run_options.Overwrite = False,
    case: Annotated[Path | None, Option(metavar="DIR", help="An EPA case folder.")] = None,
    builtin: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="A built-in case instead: box, shelf or estuary.",
            autocompletion=completion.builtin_cases,
        ),
    ] = None,
    model: Annotated[
        str | None,
        Option(
            metavar="NAME,...",
            help="cgem (default), wqem, npzd, ems or your own FILE.py; cgem,wqem runs both.",
            autocompletion=completion.model_lists,
        ),
    ] = None,
    match_initial: Annotated[
        str | None,
        Option(
            metavar="MODEL",
            help="Start every model from this one's initial state.",
            autocompletion=completion.models,
        ),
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
            help="factorial, lhs, random, table, emulator, sobol, morris or fast; "
            "by default emulator with --precision 0.05, lhs with -n, else factorial.",
            autocompletion=completion.designs,
        ),
    ] = None,
    samples: Annotated[
        int | None,
        Option("--samples", "-n", metavar="N", help="Samples to draw; for sobol, a power of 2."),
    ] = None,
    seed: Annotated[
        int | None, Option(metavar="N", help="Of the random samples; 1 by default.")
    ] = None,
    second_order: Annotated[
        bool, Option("--second-order", help="emulator, sobol: also find the indices of pairs.")
    ] = False,
    levels: Annotated[
        int | None, Option(metavar="N", help="factorial, morris: levels of each range.")
    ] = None,
    table: Annotated[
        Path | None, Option(metavar="FILE", help="Samples for a table design.")
    ] = None,
    ignore_columns: Annotated[
        list[str] | None, Option(metavar="NAME,...", help="Columns of the table to leave out.")
    ] = None,
    variables: options.Variables = None,
    precision: Annotated[
        list[str] | None,
        Option(
            metavar="WIDTH|KIND",
            help="emulator, sobol: add members until the intervals are this narrow, such as 0.05. "
            "Or of stored fields: double (default) or single. Repeatable.",
        ),
    ] = None,
    max_runs: Annotated[
        int | None, Option(metavar="N", help="The most members to run for a --precision.")
    ] = None,
    metric: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VAR:LAYER:REDUCE",
            help="A metric, such as hypoxic_days=O2:bottom:days_below:2mg/L. "
            "Add @START..END for a window.",
        ),
    ] = None,
    start: options.Start = None,
    end: options.End = None,
    step_seconds: Annotated[
        str | None,
        Option(
            metavar="N|auto", help="Seconds in a time step; auto finds the longest that will do."
        ),
    ] = None,
    output_seconds: options.OutputSeconds = None,
    reproduce_epa: options.ReproduceEpa = False,
    keep_defects: options.KeepDefects = None,
    arithmetic: options.Arithmetic = None,
    *,
    executor: Any,
) -> None:
    """Run an experiment into a store, or finish one."""
    from ... import ensemble
    from ...ensemble.runner import run_pending
    from ...model.errors import InputError, RunFailure, announce, counted
    from .. import flags
    from ..display import duration, progress_bar, suggest_next
    from ..experiment_tables import print_status

    metrics = {
        n: flags.metric(n, text) for n, text in flags.assignments("--metric", metric).items()
    }
    width, kind = flags.precisions(precision)
    implied = "emulator" if width else "table" if table else "lhs" if samples is not None else None
    sections = _given(
        model=model and model.split(","),
        scenarios=flags.scenarios(scenario),
        reproduce_epa=reproduce_epa,
        keep_defects=flags.defects(keep_defects),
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
            method=design or implied,
            precision=width,
            max_runs=max_runs,
            samples=samples,
            seed=seed,
            second_order=second_order,
            levels=levels,
            table=table,
            ignore_columns=flags.names(ignore_columns),
        ),
        output=_given(variables=flags.names(variables), precision=kind),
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
        stem = Path(output).absolute().stem
        name = os.fsencode(stem).decode(errors="replace")  # UTF-8, whatever the locale
        described = experiment or ensemble.Experiment(name=name, **sections)
        ran = run_pending(
            run_options.in_arithmetic(described, arithmetic),
            output,
            executor=executor,
            retry_failed=retry_failed,
            progress=progress,
            overwrite=overwrite,
            next_samples=_next_samples,
        )
    if ran is None:  # this process only worked for another
        return
    took = duration(time.monotonic() - started)
    did = f"ran {counted(ran, 'member')} in {took} into {output}"
    print(did if ran else f"{output} was already complete")
    found = ensemble.status(output)
    print_status(found)
    if not found.done:
        raise RunFailure("every member failed")
    if found.ecosystems_lost:  # only then does a run wait for the analyses to be imported
        from ...analysis import ecosystem_cautions

        announce(cautions=ecosystem_cautions(output))
    suggest_next("compare" if found.models else "report", output)


def _next_samples(planned: Any, store: Any) -> int | None:
    """Only a run to a precision waits for the analyses to be imported."""
    from ...analysis.indices.precision import next_samples

    return next_samples(planned, store)


def _given(**entries: Any) -> dict[str, Any]:
    return {k: v for k, v in entries.items() if v is not None and v is not False and v != {}}
