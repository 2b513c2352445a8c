"""cgem-uq analyze"""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from .. import options


def analyze(
    store: options.StorePath,
    metric: Annotated[
        list[str] | None, Option(metavar="NAME,...", help="Metrics to analyse; all by default.")
    ] = None,
    add_metric: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=VAR:LAYER:REDUCE[:N]",
            help="Compute another metric from a stored field: low=O2:bottom:min.",
        ),
    ] = None,
    method: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="pawn or delta, for lhs, random and table designs. Others have one method each.",
        ),
    ] = None,
    precision: Annotated[
        float, Option(metavar="X", help="Say how many samples give intervals of this half-width.")
    ] = 0.05,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Also write the indices here.")] = None,
    model: options.Model = None,
    scenario: options.Scenario = None,
    response: options.Response = False,
    force: options.Force = False,
) -> None:
    """Say which switches and parameters drive each metric."""
    from ...analysis.core.derived_metrics import with_metrics
    from ...analysis.core.writing import check_target
    from ...analysis.indices.sensitivity import CSV_START
    from ...ensemble.store.store import models_in, open_store
    from ...model.errors import announce
    from .. import analysis_flags, flags
    from ..index_tables import print_indices

    added = flags.assignments("--add-metric", add_metric)
    metrics = {name: flags.metric(name, text) for name, text in added.items()}
    # One table for each model, unless they would have to share a CSV file.
    several: list[str | None] = [] if model or csv else [*models_in(store)]
    if csv:
        check_target(csv, force=force, own_start=CSV_START)
    for number, name in enumerate(several or [model]):
        if number:
            print()
        source: Any = store
        if metrics:
            source = with_metrics(open_store(store, name), metrics)
            announce([f"{new}: {source[new].attrs['long_name']}" for new in metrics])
        chosen = analysis_flags.selected(source, name, scenario, response)
        print_indices(
            chosen, flags.names(metric), method=method, precision=precision, csv=csv, force=force
        )
