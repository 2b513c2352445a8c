"""cgem-uq report"""

from pathlib import Path
from typing import Annotated

from typer import Option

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
    variables: Annotated[
        list[str] | None,
        Option("--variable", metavar="NAME,...", help="Fields to draw; the first six by default."),
    ] = None,
    precision: Annotated[
        float, Option(metavar="X", help="Half-width wanted of the indices.")
    ] = 0.05,
    where: options.Where = None,
    observations: options.MisfitFiles = None,
    mapping: options.MisfitMapping = None,
    add_metric: options.AddMetrics = None,
    model: options.Model = None,
    scenario: options.Scenario = None,
    response: options.Response = False,
    map_start: options.MapStart = None,
    map_end: options.MapEnd = None,
    force: options.Force = False,
) -> None:
    """Write a store's findings as one HTML page."""
    from ... import analysis
    from ...analysis.study_page.report import default_path
    from .. import analysis_flags, flags

    parts = filter(None, (model, scenario, "response" * response, "where" * bool(where)))
    whole = not (scenario or response)  # the load reduction needs every scenario
    source = analysis_flags.with_additions(store, model, add_metric, observations, mapping, where)
    page = analysis.report(
        source if whole else analysis_flags.selected(source, model, scenario, response),
        output or default_path(store, "".join(f"-{part}" for part in parts) + ".html"),
        model=model if whole else None,
        where=where,
        figures=figures,
        variables=flags.names(variables),
        precision=precision,
        map_start=map_start,
        map_end=map_end,
        force=force,
    )
    print(f"wrote {page}" + (f" and the figures in {figures}" if figures else ""))
