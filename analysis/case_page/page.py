"""The page of a case: what it gives its models, and where that came from."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from ...model import Model, Setup, load_setup
from ...model.builder import build
from ...model.builder.contents import case_contents
from ...model.files import PathLike, keeping_inputs
from ...model.interface import Provenance, overview
from ..reporting.depth_panels import part
from ..reporting.document import (
    Block,
    Document,
    Picture,
    Section,
    Table,
    check_destinations,
    composing,
)
from ..reporting.forcing_section import water_and_weather
from ..reporting.wording import date, number, quantity, sentence
from .site_figures import boundary_picture, map_picture, rivers_picture
from .water_figures import initial_picture, outside_picture, water_picture, weather_picture

PAGE = "forcing.html"


def build_case(files: PathLike | Sequence[PathLike], folder: PathLike, **options: Any) -> Path:
    """Build a case in the new or empty `folder`, with its page forcing.html, and return the folder.

    `files` are observations, weather, a site.toml, an ocean model's output or EFDC's files, in any
    order. The `options` `weather` and `site` name files of those kinds. `start`, `end`, `position`
    (degrees north and east), `depth` (m), `layers`, a constant `diffusivity` (m2/s) and the period
    of the samples that give the outside water, `outside_from` and `outside_until`, override the
    site's file. `observations` holds options of `read_observations`, and `mapping` is a file of
    them. `progress` is told the records done and their total. The case's case.json says what was
    assumed.

    >>> case = build_case("casts.csv", "my_bay", layers=6)  # doctest: +SKIP
    """
    case = build.build_case(files, folder, **options)
    plot_case(case, case / PAGE)
    return case


@keeping_inputs()
def plot_case(
    case: PathLike,
    page: PathLike,
    model: str | Model = "cgem",
    *,
    input: PathLike | None = None,
    figures: PathLike | None = None,
    force: bool = False,
) -> Path:
    """Draw the forcing of a `case` folder in the HTML file `page`, and return that path.

    The page shows what `model` is given, with its `input` file if that has an unusual name. Nothing
    is run. `figures` is a folder that also gets each figure. An earlier page is replaced, and any
    other file only with `force`.

    >>> page = plot_case("my_box", "forcing.html")
    """
    setup = load_setup(case, model, input=input)
    check_destinations(page, figures, force)
    return case_document(setup).write(page, figures, force=force)


def case_document(setup: Setup) -> Document:
    contents, built = case_contents(setup), setup.provenance
    with composing():
        sections = forcing_sections(contents)
        sections.append(_initial_section(contents, setup.model.title))
    facts = [{"Item": item, "Value": value} for item, value in overview(setup).items()]
    sections += _provenance_sections(built) if built else []
    sections.append(Section("The case", [Table(f"As {setup.model.title} loads it.", facts)]))
    cautions = [*(built.cautions if built else ()), *map(sentence, setup.warnings)]
    start, end = (date(str(time)) for time in (setup.clock.start, setup.clock.end))
    return Document(
        f"The case {setup.forcing.folder.resolve().name}",
        f"What its models are given, {start} to {end}.",
        _findings(contents),
        next(section for section in sections if section.title == "Water").take_picture(),
        sections,
        cautions,
    )


def forcing_sections(contents: xr.Dataset) -> list[Section]:
    """From `case_contents`, within `house_style`. A section that does not apply is empty."""
    drawn: dict[str, list[Callable[[xr.Dataset], Picture | None]]] = {
        "Grid": [map_picture],
        "Water": [water_picture],
        "Weather": [weather_picture],
        "Rivers": [rivers_picture],
        "Outside water": [outside_picture, boundary_picture],
    }
    return [
        Section(title, [picture for draw in own if (picture := draw(contents))])
        for title, own in drawn.items()
    ]


def _initial_section(contents: xr.Dataset, model: str) -> Section:
    row = {
        name: quantity(float(values[0]), values.attrs["units"])
        for name, values in part(contents, "initial_").items()
    }
    uniform = Table(f"What {model} starts from, at every depth.", [row] * bool(row))
    return Section("Initial state", [initial_picture(contents, model) or uniform])


def _provenance_sections(built: Provenance) -> list[Section]:
    sources = [{"File": each.name, "Read as": each.role} for each in built.sources]
    uses = [
        {
            "Part of the case": use.part,
            "Quantity": use.quantity,
            "Values": f"{use.count:,}",
            "From": f"{use.first:%Y-%m-%d}",
            "To": f"{use.last:%Y-%m-%d}",
        }
        for use in built.uses
    ]
    shaped = "The measurements that shaped the case. They are no independent test of its runs."
    main, lesser = ([{"Assumption": t} for t in own] for own in (built.assumptions, built.details))
    assumptions: list[Block] = [
        Table("What was assumed in building the case.", main),
        Table("How the files were read, and the models' defaults", lesser, folded=True),
    ]
    files = Table("The files, whose checksums are in case.json.", sources)
    return [
        Section("Sources", [files, Table(shaped, uses, numeric=("Values",))]),
        Section("Assumptions", assumptions),
    ]


def _findings(contents: xr.Dataset) -> list[str]:
    where = "In the deepest column the" if contents.depth.count() > 1 else "The"
    findings = water_and_weather(contents, f"{where} water")
    if "exchange_rate" in contents and contents.exchange_rate.any():
        rate = contents.exchange_rate.weighted(contents.thickness).mean()
        findings.append(f"Sideways exchange renews the water in {number(1 / float(rate))} days.")
    if "river_flow" in contents:
        flow = quantity(float(contents.river_flow.sum("river").mean()), "m3/s")
        findings.append(f"Rivers bring {flow} on average.")
    if not any(part(contents, prefix) for prefix in ("river_", "outside_", "boundary_")):
        findings.append("No river or outside water brings nutrients.")
    return findings
