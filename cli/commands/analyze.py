"""cgem-uq analyze"""

from pathlib import Path
from typing import Annotated

from typer import Option

from .. import options


def analyze(
    store: options.StorePath,
    metric: Annotated[
        list[str] | None, Option(metavar="NAME,...", help="Metrics to analyse; all by default.")
    ] = None,
    add_metric: options.AddMetrics = None,
    where: options.Where = None,
    observations: options.MisfitFiles = None,
    mapping: options.MisfitMapping = None,
    method: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="pawn or delta, for lhs, random and table designs, and with --where.",
        ),
    ] = None,
    precision: Annotated[
        float, Option(metavar="X", help="Say how many samples give intervals of this half-width.")
    ] = 0.05,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Also write the indices here.")] = None,
    shown_units: options.ShownUnits = None,
    model: options.Model = None,
    scenario: options.Scenario = None,
    response: options.Response = False,
    force: options.Force = False,
) -> None:
    """Say which switches and parameters drive each metric."""
    from ...analysis.core.conditions import limited
    from ...analysis.core.study import open_study
    from ...analysis.core.units import Units
    from ...analysis.core.writing import check_target
    from ...analysis.indices.sensitivity import CSV_START
    from ...ensemble.store.store import models_in
    from .. import analysis_flags, flags
    from ..index_tables import print_indices

    # One table for each model, unless they would have to share a CSV file.
    several: list[str | None] = [] if model or csv else [*models_in(store)]
    if csv:
        check_target(csv, force=force, own_start=CSV_START)
    observed, units = (
        analysis_flags.observations(observations, mapping=mapping),
        Units.named(shown_units),
    )
    for number, name in enumerate(several or [model]):
        if number:
            print()
        source = analysis_flags.with_additions(store, name, add_metric, observed, where)
        chosen = limited(
            open_study(analysis_flags.selected(source, name, scenario, response)), where
        )
        print_indices(
            units.study(chosen),
            flags.names(metric),
            method=method,
            precision=precision,
            csv=csv,
            force=force,
        )
