"""Commands that draw conclusions from a store."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from . import options

if TYPE_CHECKING:
    import pandas as pd


def demo(
    output: Annotated[
        Path, Option("--output", "-o", metavar="DIR", help="The folder to work in.")
    ] = Path("cgem-uq-demo"),
) -> None:
    """Run a built-in study of summer hypoxia."""
    from .. import analysis
    from .display import progress_bar

    with progress_bar("members") as progress:
        indices = analysis.demo(output, progress=progress)
    _print_indices(indices)
    print(f"\nThe experiment file and its store are in {output}")


def analyze(
    store: options.StorePath,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Also write the indices here.")] = None,
) -> None:
    """Print the Sobol indices of a store's metrics."""
    from .. import analysis

    _print_indices(analysis.analyze(store, csv=csv))


def _print_indices(indices: "pd.DataFrame") -> None:
    from .display import print_table

    for metric, table in indices.dropna().groupby("metric", sort=False):
        rows = (
            {
                "Factor": row.factor,
                "S1": f"{row.S1:.3f} +- {row.S1_conf:.3f}",
                "ST": f"{row.ST:.3f} +- {row.ST_conf:.3f}",
            }
            for row in table.sort_values("ST", ascending=False).itertuples()
        )
        print_table(str(metric), rows, right_aligned=("S1", "ST"))
    print(
        "\nS1: share of variance from the factor alone. ST: with its interactions. 95% intervals."
    )
