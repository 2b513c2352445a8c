"""The page on one model's members: which analyses it runs, its opening and its sections."""

from dataclasses import dataclass
from functools import partial

import xarray as xr

from ..core.columns import is_mapped
from ..core.conditions import describe_selection
from ..core.ecosystem import ecosystem_cautions
from ..core.ensembles import Ensemble
from ..core.study import Study
from ..core.time_axis import Window
from ..core.units import Units
from ..indices.convergence import check_precision
from ..indices.sensitivity import sensitivity
from ..observations import Scores
from ..observations.section import observation_sections
from ..reporting.diagnostic_sections import budget_section, failure_section, sample_size_section
from ..reporting.document import Document, Paragraph, Section, for_phones_too, if_available
from ..reporting.ecosystem_section import ecosystem_section
from ..reporting.field_section import field_section
from ..reporting.forcing_section import forcing_section
from ..reporting.load_section import load_section
from ..reporting.map_section import check_window, map_section, record_times
from ..reporting.methods_section import methods_paragraph, provenance_blocks, subtitle
from ..reporting.metric_answers import by_interest, distribution_sentence, leaders, ranked
from ..reporting.sensitivity_section import add_causes, leading_switch, ranking_picture
from ..reporting.uncertainty_section import uncertainty_section
from ..reporting.wording import listed, sentence

_MOST_FIELDS = 6


@dataclass(frozen=True)
class Asked:
    """The fields to draw, the precision wanted of indices, the maps' period, and the units."""

    variables: list[str] | None
    precision: float
    window: Window
    units: Units


def members_page(sides: dict[str, list[Ensemble]], scores: Scores | None, asked: Asked) -> Document:
    """`sides` are each model's scenarios. Only loads and observations go beyond the first."""
    baselines = {label: own[0].study for label, own in sides.items()}
    study = next(iter(baselines.values()))
    if not study.done.any():
        raise study.error("has no finished member to report on")
    check_precision(asked.precision)
    drawn = study.fields[:_MOST_FIELDS]
    if asked.variables is not None:
        drawn = [str(study.field(name).name) for name in asked.variables]
    check_window(asked.window, [record_times(study, n) for n in drawn if is_mapped(study.field(n))])

    causes, indices = Section("What causes the spread?"), None
    if study.metrics and study.factors and not study.is_posterior:
        with if_available(causes):
            add_causes(causes, study, indices := _indices(study))
    order = [] if indices is None else ranked(indices)
    spread = uncertainty_section(study, drawn, leading_switch(study, order))
    if asked.variables is None and (rest := study.fields[_MOST_FIELDS:]):
        spread.blocks.append(Paragraph(f"Stored but not drawn (see --variable): {listed(rest)}."))
    loads, maps = load_section(sides), map_section(study, drawn, order, asked.window)
    ecosystem, observed = ecosystem_section(study, indices), observation_sections(scores, baselines)
    methods = [Paragraph(methods_paragraph(study, indices)), *provenance_blocks(study)]
    sections = [
        *(loads, causes, spread, ecosystem, *observed[:1]),
        *(field_section(study, [] if study.is_posterior else drawn, order), maps),
        *(forcing_section(study), sample_size_section(study, indices, asked.precision)),
        *(failure_section(study), budget_section(study, asked.units), *observed[1:]),
        Section("Methods", methods),
    ]

    metrics = by_interest(study, indices)
    sizes = [distribution_sentence(study, name) for name in metrics]
    selection, *how_to_read = describe_selection(study) or [""]
    summary = [
        *(*loads.brief[:3], *causes.brief[:1], *sizes[:1]),
        *(*ecosystem.brief, *observed[0].brief),
        *(*causes.brief[1:], *maps.brief, *sizes[1:], *spread.findings),
    ]
    summary += ["The study has no metrics, so only its fields are shown."] * (not study.metrics)
    summary.insert(1, selection)
    lead = loads.take_picture()
    if not lead and indices is not None and leaders(indices, metrics[0]):
        lead = for_phones_too(partial(ranking_picture, study, indices, metrics[0]))
    scope = " All but the load reduction is of the baseline scenario." * bool(loads.findings)
    first = [*ecosystem.cautions, *how_to_read, *_cautions(study, drawn)]
    title = str(study.dataset.attrs["name"])
    return Document(
        title, subtitle(study) + scope, summary, lead or spread.take_picture(), sections, first
    )


def _indices(study: Study) -> xr.Dataset:
    """Where the emulator determines nothing, PAWN may still rank the factors."""
    found = sensitivity(study)
    said = ecosystem_cautions(study)  # its section says more
    cautions = [sentence(text) for text in found.attrs["cautions"] if text not in said]
    if "beside" in found.attrs and found["importance"].isnull().all():
        found = sensitivity(study, method=found.attrs["beside"])
    return found.assign_attrs(cautions=cautions)


def _cautions(study: Study, drawn: list[str]) -> list[str]:
    found = [*(w for w in study.metadata("warnings") if "will fail" not in w), *study.profile_notes]
    if drawn and (limits := study.describe_limits()):
        found.append(
            f"fields are stored only for {limits}, so what is said of them holds only there"
        )
    if study.posterior:
        found.append("this forecast is only as good as its calibration, whose report has a verdict")
    if study.method == "morris":
        found.append("a Morris design visits only a few levels, so distributions are coarse")
    return [sentence(text) for text in found]
