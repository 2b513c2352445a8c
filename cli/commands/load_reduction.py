"""cgem-uq load-reduction"""

from typing import Annotated

from typer import Option

from .. import options


def load_reduction(
    store: options.StorePath,
    metric: Annotated[
        list[str] | None,
        Option(metavar="NAME,...", help="Metrics; by default those that count a harm."),
    ] = None,
    load: Annotated[
        str | None, Option(metavar="NAME", help="The load that is cut, such as river_N; or each.")
    ] = None,
    target: Annotated[
        float | None,
        Option(metavar="SHARE", help="The share of the baseline to get down to; 0.5 by default."),
    ] = None,
    below: Annotated[
        str | None, Option(metavar="X", help="Instead, a value to get down to, such as 50km2.")
    ] = None,
    above: Annotated[
        str | None, Option(metavar="X", help="Instead, a value to get up to, such as 2mg/L.")
    ] = None,
    model: options.Model = None,
) -> None:
    """Say how far a load must fall, and how surely."""
    from ...analysis import describe_load_reduction
    from .. import flags

    names = flags.names(metric)
    print(
        describe_load_reduction(
            store, model, load=load, metrics=names, target=target, below=below, above=above
        )
    )
