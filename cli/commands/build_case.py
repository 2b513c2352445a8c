"""cgem-uq build-case"""

import itertools
import shlex
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option
from typer.core import TyperCommand

from .. import observation_options as reading


class SeveralWeatherFiles(TyperCommand):
    """`--weather a b` is `--weather a --weather b`, once some FILE has been named."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words, has_file, in_list = list[str](), False, False
        for before, word in itertools.pairwise(["", *args]):
            if word.startswith("-"):
                in_list = has_file and word.partition("=")[0] == "--weather"
            elif not before.startswith("-") or "=" in before:
                words, has_file = words + ["--weather"] * in_list, True
            words.append(word)
        return super().parse_args(ctx, words)


def _date(meaning: str) -> Any:
    return Option(metavar="DATE", help=meaning)


def build_case(
    files: Annotated[
        list[Path],
        Argument(
            metavar="FILE...",
            help="Observations, weather, a site.toml, a model's output or EFDC's files.",
        ),
    ],
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="A new or empty folder.")],
    start: Annotated[str | None, _date("The start, in UTC; that of the files by default.")] = None,
    end: Annotated[str | None, _date("The end.")] = None,
    position: Annotated[
        str | None,
        Option(metavar="LAT,LON", help="Of the station, or of a column to cut from a model."),
    ] = None,
    depth: Annotated[str | None, Option(metavar="M", help="Of the water.")] = None,
    layers: Annotated[int | None, Option(metavar="N", help="1 makes a box.")] = None,
    weather: Annotated[
        list[Path] | None, Option(metavar="FILE...", help="Wind, and sunlight or cloud.")
    ] = None,
    site: Annotated[
        Path | None, Option(metavar="FILE.toml", help="Rivers, exchange and more; see `init`.")
    ] = None,
    diffusivity: Annotated[
        str | None, Option(metavar="M2/S", help="A constant, in place of the stratification's.")
    ] = None,
    outside_from: Annotated[
        str | None, _date("Take the outside water only from samples since then.")
    ] = None,
    outside_until: Annotated[str | None, _date("And only from samples before then.")] = None,
    mapping: reading.Mapping = None,
    columns: reading.Columns = None,
    units: reading.Units = None,
    time_zone: reading.TimeZone = None,
    date_order: reading.DateOrder = None,
    keep_flags: reading.KeepFlags = None,
    ignore: reading.Ignore = None,
    sample_depth: Annotated[
        str | None, Option(metavar="DEPTH", help="For rows without one: metres, surface or bottom.")
    ] = None,
) -> None:
    """Build a case from measurements or a model's output."""
    from ... import analysis, model
    from ...analysis.case_page.page import PAGE
    from ...model.errors import announce, counted
    from ...model.interface import overview
    from ..display import progress_bar

    # Here the depth and the position are the site's.
    own = {"mapping": None, "depth": sample_depth, "position": None}
    options = reading.reader_options(locals() | own)
    with progress_bar("records") as progress:
        analysis.build_case(
            files,
            output,
            start=start,
            end=end,
            position=position,
            depth=depth,
            layers=layers,
            weather=weather or (),
            site=site,
            diffusivity=diffusivity,
            outside_from=outside_from,
            outside_until=outside_until,
            mapping=mapping,
            observations=options,
            progress=progress,
        )
    setup = model.load_setup(output)
    built = setup.provenance
    assert built
    facts = overview(setup) | built.facts()
    for item in ("Built from", "Water", "Period", "Steps"):
        print(f"{item:<10}  {facts[item]}")
    print("\nAssumed", *built.assumptions, sep="\n  ")
    print(
        f"  `cgem-uq check` lists {len(built.details)} more, on the files and the models' defaults."
    )
    announce(cautions=built.cautions)
    print(f"\nwrote {output}, with {counted(len(built.cautions), 'warning')}; see {output / PAGE}")
    store = f"{output if output.name else output.resolve()}.zarr"
    words = ["run", "--case", str(output), "--model", ",".join(model.MODELS), "-o", store]
    print(f"next: cgem-uq {shlex.join(words)}")
