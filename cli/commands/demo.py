"""cgem-uq demo"""

from pathlib import Path
from typing import Annotated

from typer import Option


def demo(
    output: Annotated[
        Path, Option("--output", "-o", metavar="DIR", help="The folder to work in.")
    ] = Path("cgem-uq-demo"),
) -> None:
    """Run a built-in study of summer hypoxia, to a report."""
    from ... import analysis
    from ...analysis.study_page.demo import STORE_NAME
    from ..display import progress_bar
    from ..index_tables import print_indices

    with progress_bar("members") as progress:
        page = analysis.demo(output, progress=progress)
    print_indices(output / STORE_NAME)
    print(f"\nOpen the report in a browser: {page}")
