"""The report that compares models, stores and scenarios."""

import os
from collections.abc import Sequence
from pathlib import Path

from ...model.errors import InputError, announce, counted
from ...model.files import PathLike, check_apart, keeping_inputs
from ...model.interface import Measurements
from ..core.time_axis import DateLike, window_of
from ..core.writing import check_target
from ..observations import Observations, Scores, read_observations, score, write_left_out
from ..observations.scoring import LEFT_OUT_START
from ..observations.section import observation_sections, unscored_warnings
from ..reporting import style
from ..reporting.document import Document, check_destinations, without_warnings
from ..reporting.load_section import load_section
from ..reporting.map_section import check_window
from ..reporting.wording import listed
from ..study_page.report import default_path
from .agreement_section import agreement
from .cautions import cautions
from .comparison import Comparison, Sources, as_list, open_comparison
from .fitted import fitted_cautions
from .hypoxia_section import hypoxia_section
from .map_section import map_section
from .maps import has_maps
from .methods_section import alignment_sentences, methods_section, period
from .scenario_section import scenario_section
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
    force: bool = False,
) -> Path:
    """Write the comparison of some `sources` as one HTML file that works offline; return its path.

    The file is `output`. An earlier result is replaced, and any other file only with `force`.
    `figures` is a folder that also gets each figure, and `left_out` a CSV file for the observed
    values that could not be scored. `observations`, `variables`, `labels`, `inputs`, `map_start`
    and `map_end` are as for `build_comparison`.

    >>> compare(["study.zarr", "run.nc"], "both.html", observations="cruise.csv")  # doctest: +SKIP
    """
    given = as_list(sources)
    path = Path(output or "comparison.html")
    if not output and len(given) == 1 and isinstance(given[0], str | os.PathLike):
        path = default_path(str(given[0]).removesuffix(".nc"), "-comparison.html")
    check_destinations(path, figures, force)
    if left_out:
        if observations is None:
            raise InputError("--left-out: given without --observations FILE")
        check_apart(path, left_out, folder=figures)
        check_target(left_out, force=force, own_start=LEFT_OUT_START)
    comparison = open_comparison(sources, labels=labels, inputs=inputs)
    scores = _scores(comparison, observations)
    check_destinations(path, figures, force)  # now that the inputs are known
    document = build_comparison(
        comparison, observations=scores, variables=variables, map_start=map_start, map_end=map_end
    )
    if scores and left_out:
        write_left_out(scores, left_out, force=force)
    return document.write(path, figures, force=force)


def _scores(comparison: Comparison, observations: Measurements | Scores | None) -> Scores | None:
    if observations is None or isinstance(observations, Scores):
        return observations
    if not isinstance(observations, Observations):
        observations = read_observations(observations)
    with without_warnings():
        scores = score(observations, {label: s.baseline for label, s in comparison.sides.items()})
    announce(cautions=unscored_warnings(scores))
    return scores


def build_comparison(
    sources: Sources,
    *,
    observations: Measurements | Scores | None = None,
    variables: list[str] | None = None,
    labels: Sequence[str] | None = None,
    inputs: Sequence[PathLike] | None = None,
    map_start: DateLike = None,
    map_end: DateLike = None,
) -> Document:
    """The comparison as a `Document` of sentences, tables and matplotlib figures.

    `sources`, `labels` and `inputs` are as for `open_comparison`. The baselines are scored against
    any `observations`. `variables` chooses the fields to draw. `map_start` and `map_end` limit the
    maps to the records between them.

    >>> findings = build_comparison(["study.zarr", "run.nc"], variables=["O2"]).findings
    """
    comparison = open_comparison(sources, labels=labels, inputs=inputs)
    _check_comparable(comparison, observations is not None)
    drawn = (
        comparison.quantities[:_MOST_FIELDS] if variables is None else [*dict.fromkeys(variables)]
    )
    for name in drawn:
        comparison.about(name)  # refuses a field that is not shared
    window = window_of(map_start, map_end)
    mapped = has_maps(comparison) and bool(comparison.quantities)
    check_window(window, [comparison.alignment.times] * mapped)
    document = Document(*_titles(comparison, observations is not None))
    with style.house_style(), without_warnings():
        document.cautions = [*cautions(comparison), *alignment_sentences(comparison)]
        findings, more_cautions, loads = load_section(
            {label: list(side.ensembles.values()) for label, side in comparison.sides.items()}
        )
        document.cautions += more_cautions
        parts = [(findings, [loads]), agreement(comparison, drawn), hypoxia_section(comparison)]
        parts.append(map_section(comparison, drawn, window))
        if comparison.has_scenarios:
            parts.append(scenario_section(comparison, drawn))
        if comparison.others or comparison.scenarios:
            parts.append(variance_section(comparison))
        if scores := _scores(comparison, observations):
            findings, more_cautions, sections = observation_sections(scores)
            fitted = fitted_cautions(comparison, scores)
            document.cautions += [*fitted, *more_cautions]
            findings = [*fitted, *findings]
            parts.append((findings, sections))
    for findings, sections in parts:
        document.findings += findings
        document.sections += sections
    document.sections.append(methods_section(comparison, drawn))
    announce(cautions=document.cautions)
    return document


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
    scenarios = dict.fromkeys(
        n for s in comparison.sides.values() if s.changes for n in s.ensembles
    )
    subtitle = f"{listed(names)}: " * (len(names) == 1)
    subtitle += f"{listed(members)}, from {period(comparison)}"
    return title, subtitle + f", under {listed(scenarios)}" * bool(scenarios) + "."
