"""cgem-uq report"""

from pathlib import Path
from typing import Annotated

from typer import Option

from .. import observation_options as reading
from .. import options


def report(
    store: options.StorePath,
    output: Annotated[
        Path | None,
        Option(
            "--output", "-o", metavar="FILE.html", help="The page; beside the store by default."
        ),
    ] = None,
    figures: options.Figures = None,
    figure_width: options.FigureWidth = None,
    shown_units: options.ShownUnits = None,
    variables: Annotated[
        list[str] | None,
        Option("--variable", metavar="NAME,...", help="Fields to draw; the first six by default."),
    ] = None,
    precision: Annotated[
        float, Option(metavar="X", help="Half-width wanted of the indices.")
    ] = 0.05,
    where: options.Where = None,
    add_metric: options.AddMetrics = None,
    model: options.Model = None,
    scenario: options.Scenario = None,
    response: options.Response = False,
    map_start: options.MapStart = None,
    map_end: options.MapEnd = None,
    force: options.Force = False,
    observations: reading.Files = None,
    mapping: reading.Mapping = None,
    columns: reading.Columns = None,
    units: reading.Units = None,
    time_zone: reading.TimeZone = None,
    date_order: reading.DateOrder = None,
    keep_flags: reading.KeepFlags = None,
    ignore: reading.Ignore = None,
    depth: reading.Depth = None,
    position: reading.Position = None,
    max_distance: reading.MaxDistance = None,
    left_out: reading.LeftOut = None,
) -> None:
    """Write a store's findings as one HTML page."""
    given = reading.reader_options(locals())
    from ... import analysis
    from ...analysis.study_page.report import default_path
    from ...model.files import keeping_inputs
    from .. import analysis_flags, flags

    parts = filter(None, (model, scenario, "response" * response, "where" * bool(where)))
    whole = not (scenario or response)  # the load reduction needs every scenario
    with keeping_inputs():
        observed = analysis_flags.observations(observations, **given)
        for_misfit = observed if analysis_flags.asks_misfit(where) else None
        source = analysis_flags.with_additions(store, model, add_metric, for_misfit, where)
        page = analysis.report(
            source if whole else analysis_flags.selected(source, model, scenario, response),
            output or default_path(store, "".join(f"-{part}" for part in parts) + ".html"),
            model=model if whole else None,
            where=where,
            observations=None if response and for_misfit else observed,
            left_out=left_out,
            figures=figures,
            variables=flags.names(variables),
            precision=precision,
            map_start=map_start,
            map_end=map_end,
            units=shown_units,
            figure_width=figure_width,
            force=force,
        )
    print(f"wrote {page}" + (f" and the figures in {figures}" if figures else ""))
