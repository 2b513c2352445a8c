"""The report that compares models, stores and scenarios."""

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ...model.errors import InputError, announce, counted
from ...model.files import PathLike, keeping_inputs
from ...model.interface import Measurements
from ..core.time_axis import DateLike, Window, window_of
from ..core.units import Units
from ..observations import Scores, write_left_out
from ..observations.section import check_left_out, observation_sections, scores_for_page
from ..reporting import style
from ..reporting.document import Document, check_destinations, composing, for_phones_too
from ..reporting.load_section import load_section
from ..reporting.map_section import check_window
from ..reporting.methods_section import papers_of
from ..reporting.references import references
from ..reporting.style import Width
from ..reporting.wording import listed
from ..study_page.report import default_path
from .agreement_section import agreement
from .cautions import cautions
from .comparison import Comparison, Sources, as_list, open_comparison
from .hypoxia_section import hypoxia_section
from .map_section import map_section
from .maps import has_maps
from .methods_section import alignment_sentences, methods_section, period
from .opening import opening_picture
from .process_section import process_section
from .scenario_section import scenario_section
from .side_sections import ecosystem_of_sides, forcing_of_sides
from .variance_section import variance_section

_MOST_FIELDS = 6


@keeping_inputs()
def compare(
    sources: Sources,
    output: PathLike | None = None,
    *,
    observations: Measurements | None = None,
    left_out: PathLike | None = None,
    figures: PathLike | None = None,
    variables: list[str] | None = None,
    labels: Sequence[str] | None = None,
    inputs: Sequence[PathLike] | None = None,
    map_start: DateLike = None,
    map_end: DateLike = None,
    units: str | None = None,
    figure_width: Width = None,
    force: bool = False,
) -> Path:
    """Write the comparison of some `sources` as one HTML file that works offline; return its path.

    The file is `output`. An earlier result is replaced, and any other file only with `force`.
    `figures` is a folder that also gets each figure and table, and `left_out` a CSV file for the
    observed values that could not be scored. `observations`, `variables`, `labels`, `inputs`,
    `map_start`, `map_end`, `units` and `figure_width` are as for `build_comparison`.

    >>> compare(["study.zarr", "run.nc"], "both.html", observations="cruise.csv")  # doctest: +SKIP
    """
    given = as_list(sources)
    path = Path(output or "comparison.html")
    if not output and len(given) == 1 and isinstance(given[0], str | os.PathLike):
        path = default_path(str(given[0]).removesuffix(".nc"), "-comparison.html")
    check_destinations(path, figures, force)
    check_left_out(left_out, observations is not None, path, figures, force)
    comparison = open_comparison(sources, labels=labels, inputs=inputs)
    scores = _scores(comparison, observations)
    check_destinations(path, figures, force)  # now that the inputs are known
    document = build_comparison(
        comparison,
        observations=scores,
        variables=variables,
        map_start=map_start,
        map_end=map_end,
        units=units,
        figure_width=figure_width,
    )
    if scores and left_out:
        write_left_out(scores, left_out, force=force)
    return document.write(path, figures, force=force)


def _scores(comparison: Comparison, observations: Measurements | Scores | None) -> Scores | None:
    return scores_for_page(observations, {n: side.baseline for n, side in comparison.sides.items()})


def build_comparison(
    sources: Sources,
    *,
    observations: Measurements | Scores | None = None,
    variables: list[str] | None = None,
    labels: Sequence[str] | None = None,
    inputs: Sequence[PathLike] | None = None,
    map_start: DateLike = None,
    map_end: DateLike = None,
    units: str | None = None,
    figure_width: Width = None,
) -> Document:
    """The comparison as a `Document` of sentences, tables and matplotlib figures.

    `sources`, `labels` and `inputs` are as for `open_comparison`. The baselines are scored against
    any `observations`. `variables` chooses the fields to draw. `map_start` and `map_end` limit the
    maps to the records between them. `units` and `figure_width` are as for `build_report`.

    >>> findings = build_comparison(["study.zarr", "run.nc"], variables=["O2"]).findings
    """
    comparison = open_comparison(sources, labels=labels, inputs=inputs).for_page(Units.named(units))
    _check_comparable(comparison, observations is not None)
    drawn = (
        comparison.quantities[:_MOST_FIELDS] if variables is None else [*dict.fromkeys(variables)]
    )
    for name in drawn:
        comparison.about(name)  # refuses a field that is not shared
    window = window_of(map_start, map_end)
    mapped = has_maps(comparison) and bool(comparison.quantities)
    check_window(window, [comparison.alignment.times] * mapped)
    scores = _scores(comparison, observations)
    with composing(figure_width):
        document = _page(comparison, drawn, window, scores and scores.in_units(comparison.units))
    studies = (side.study for side in comparison.sides.values())
    document.sections += references(document, papers_of(studies))
    announce(cautions=document.cautions)
    return document


def _page(
    comparison: Comparison, drawn: list[str], window: Window, scores: Scores | None
) -> Document:
    sides = comparison.sides
    loads = load_section({label: list(side.ensembles.values()) for label, side in sides.items()})
    observed, *reading = observation_sections(scores, {n: side.study for n, side in sides.items()})
    hypoxia, why = hypoxia_section(comparison), process_section(comparison)
    agreed, *fields = agreement(comparison, drawn)
    scenarios, ecosystem = scenario_section(comparison, drawn), ecosystem_of_sides(comparison)
    sections = [
        *(loads, observed, hypoxia, why, agreed, scenarios, variance_section(comparison)),
        *(*fields, map_section(comparison, drawn, window), ecosystem, forcing_of_sides(comparison)),
        *(*reading, methods_section(comparison, drawn)),
    ]
    summary = [
        *(*observed.brief, *loads.brief[:3], *hypoxia.brief, *why.brief),
        *(*ecosystem.brief[:1], *scenarios.brief[:1], *agreed.brief, *scenarios.brief),
    ]
    lead = None if scores and len(scores.points) else loads.take_picture()
    if not lead and (drawn or (scores and len(scores.points))):
        lead = for_phones_too(partial(opening_picture, comparison, drawn, scores))
    first = [*cautions(comparison), *alignment_sentences(comparison)]
    titles = _titles(comparison, bool(scores))
    return Document(*titles, summary, lead or scenarios.take_picture(), sections, first)


def _check_comparable(comparison: Comparison, observed: bool) -> None:
    sides = comparison.sides.values()
    if len(sides) > len(style.PALETTE):
        raise InputError(
            f"a report tells at most {len(style.PALETTE)} sources apart; found {len(sides)}"
        )
    if observed or comparison.has_scenarios:
        return
    if not comparison.others:
        raise comparison.first.study.error(
            "has one model and no scenarios, so there is nothing to compare it with; add a store, "
            "an output file or --observations, or use `cgem-uq report`"
        )
    if not comparison.quantities and not comparison.metrics:
        stored = (f"{s.label} has {listed(comparison.stored(s.baseline)) or 'none'}" for s in sides)
        reasons = listed(dict.fromkeys(comparison.why_not_compared.values())) or "there are none"
        raise InputError(
            f"the sources share no field ({'; '.join(stored)}), and no metric, since {reasons}"
        )


def _titles(comparison: Comparison, observed: bool) -> tuple[str, str]:
    first = comparison.first
    title = f"{listed(comparison.sides)} compared"
    if not comparison.others:
        title = f"{first.label} " + listed(
            [f"under {counted(len(first.ensembles), 'scenario')}"] * bool(first.changes)
            + ["against observations"] * observed
        )
    names = {side.study.dataset.attrs["name"] for side in comparison.sides.values()}
    sizes = {label: counted(s.study.done.size, "member") for label, s in comparison.sides.items()}
    members = [f"{size} of {label}" for label, size in sizes.items()]
    if len(sizes) > 2 and len(set(sizes.values())) == 1:
        members = [f"{sizes[first.label]} of each"]
    subtitle = f"{listed(names)}: " * (len(names) == 1)
    subtitle += f"{listed(members)}, from {period(comparison)}"
    changes = dict.fromkeys(
        comparison.change(name, label)
        for label, s in comparison.sides.items()
        for name in s.changes
    )
    return title, f"{subtitle}." + f" Scenarios: {'; '.join(changes)}." * bool(changes)
