"""Comparing models, stores and scenarios."""

from pathlib import Path
from typing import Annotated

from . import observation_options as observed
from . import options
from .parameters import Argument, Option
from .report_commands import Figures, MapEnd, MapStart


def compare(
    sources: Annotated[
        list[Path],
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
    figures: Figures = None,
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
    map_start: MapStart = None,
    map_end: MapEnd = None,
    force: options.Force = False,
    observations: observed.ObservationsFile = None,
    mapping: observed.MappingFile = None,
    columns: observed.Columns = None,
    units: observed.Units = None,
    time_zone: observed.TimeZone = None,
    date_order: observed.DateOrder = None,
    keep_flags: observed.KeepFlags = None,
    depth: observed.Depth = None,
    position: observed.Position = None,
    max_distance: observed.MaxDistance = None,
    left_out: observed.LeftOutFile = None,
) -> None:
    """Compare models, scenarios and observations, in one HTML page."""
    from .. import analysis
    from . import flags

    reading = (columns, units, time_zone, date_order, keep_flags, depth, position, max_distance)
    page = analysis.compare(
        sources,
        output,
        observations=observed.read_from_flags(observations, mapping, *reading),
        left_out=left_out,
        figures=figures,
        variables=flags.names(variables),
        labels=labels,
        inputs=inputs,
        map_start=map_start,
        map_end=map_end,
        force=force,
    )
    print(f"wrote {page}" + (f" and the figures in {figures}" if figures else ""))
