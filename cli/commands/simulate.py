"""cgem-uq simulate"""

from pathlib import Path
from typing import Annotated

from typer import Option

from .. import options


def simulate(
    case: options.CasePath,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="OUT.nc", help="The file to write.")
    ] = None,
    model: options.ModelToRun = "cgem",
    input: options.InputFile = None,
    initial: options.InitialFile = None,
    match_initial: options.MatchInitial = None,
    settings: options.Settings = None,
    reproduce_epa: options.ReproduceEpa = False,
    keep_defects: options.KeepDefects = None,
    keep_uniform: options.KeepUniform = False,
    calendar_temperature: Annotated[
        bool, Option("--calendar-temperature", help="Count the days in T.dat from 1 January.")
    ] = False,
    variables: options.Variables = None,
    start: options.Start = None,
    end: options.End = None,
    step_seconds: options.StepSeconds = None,
    output_seconds: options.OutputSeconds = None,
    rates: Annotated[
        Path | None, Option(metavar="FILE", help="Where daily rates go; OUT_rates.nc by default.")
    ] = None,
    plot: Annotated[
        Path | None, Option(metavar="OUT.html", help="Draw the run and its budgets on a page.")
    ] = None,
    figures: options.Figures = None,
    figure_width: options.FigureWidth = None,
    shown_units: options.ShownUnits = None,
    force: Annotated[
        bool, Option("--force", help="Let the page replace a file that is not one of ours.")
    ] = False,
) -> None:
    """Run a model once, and write EPA's output file.

    Under mpiexec the ranks share the grid.
    """
    arguments = dict(locals())
    from ...model.errors import InputError, announce
    from ...model.files import check_apart, check_writable, keeping_inputs
    from ...model.interface import SingleRun, check_outputs, write_run
    from .. import flags
    from ..display import progress_bar
    from ..split_run import launched_ranks

    with launched_ranks() as ranks, keeping_inputs():
        # Refuse, before the run, whatever could not be written after it.
        others = check_outputs(output, rates) if output else ()
        if not output and (rates or not plot):
            raise InputError("expected -o OUT.nc" + ", --plot OUT.html or both" * (not rates))
        if not plot and (figures or figure_width or shown_units):
            raise InputError("--figures, --figure-width and --units are for the page of --plot")
        if plot:
            from ...analysis.reporting.document import check_destinations
            from ...analysis.run_page.page import RunPage

            check_apart(*others, plot, folder=figures)
            check_destinations(plot, figures, force)

        given = flags.run_options(arguments)
        run = SingleRun(case, model, ranks=ranks, itemised=bool(plot), **given)
        for path in filter(None, (*others, plot)):
            check_writable(path)  # again, on every rank, now that the inputs are known
        drawing = RunPage(run, shown_units, figure_width) if plot else None
        also, written = drawing.recorders if drawing else [], []
        # Every rank takes part in the run, and only the first prints.
        if run.is_root:
            announce(run.notes, run.warnings)
        with progress_bar("steps") as show:
            progress = show if run.is_root else None
            if output:
                written = write_run(run, output, rates, also=also, progress=progress)
            else:
                run.execute(also, progress)
        if run.is_root:
            announce(cautions=run.batch.warnings)
            for path in written:
                print(f"wrote {path}", flush=True)
            if drawing and plot:
                print(f"wrote {drawing.document().write(plot, figures, force=force)}")
