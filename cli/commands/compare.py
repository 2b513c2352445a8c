"""cgem-uq compare"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .. import observation_options as reading
from .. import options


def compare(
    sources: Annotated[
        list[str],
        Argument(
            metavar="STORE",
            help="Stores, or netCDF output of EPA's program or of `simulate`. "
            "The first is the reference.",
        ),
    ],
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            metavar="FILE.html",
            help="The page; by default beside a single store, or else comparison.html.",
        ),
    ] = None,
    figures: options.Figures = None,
    figure_width: options.FigureWidth = None,
    shown_units: options.ShownUnits = None,
    variables: Annotated[
        list[str] | None,
        Option("--variable", metavar="NAME,...", help="Shared fields to draw; six by default."),
    ] = None,
    labels: Annotated[
        list[str] | None,
        Option("--label", metavar="TEXT", help="A name for each source, in order."),
    ] = None,
    inputs: Annotated[
        list[Path] | None,
        Option(
            "--input",
            metavar="FILE",
            help="The input file of each netCDF file, in order, for parameters that it lacks.",
        ),
    ] = None,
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
    """Compare models, scenarios and observations on a page."""
    from ... import analysis
    from ...model.files import keeping_inputs
    from .. import analysis_flags, flags

    given = reading.reader_options(locals())
    with keeping_inputs():
        page = analysis.compare(
            sources,
            output,
            observations=analysis_flags.observations(observations, **given),
            left_out=left_out,
            figures=figures,
            variables=flags.names(variables),
            labels=labels,
            inputs=inputs,
            map_start=map_start,
            map_end=map_end,
            units=shown_units,
            figure_width=figure_width,
            force=force,
        )
    print(f"wrote {page}" + (f" and the figures in {figures}" if figures else ""))
