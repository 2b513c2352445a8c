"""The report of one store: which analyses it runs, and the order of its sections."""

from dataclasses import replace
from pathlib import Path

import xarray as xr

from ...model.errors import announce
from ...model.files import PathLike, is_url, store_around
from ..calibration.diagnostics.predictions import model_probabilities
from ..calibration.result import Calibration, open_calibration
from ..calibration_page.page import calibration_page
from ..core.columns import is_mapped
from ..core.conditions import Conditions, describe_selection, limited
from ..core.ensembles import Ensemble, open_ensembles
from ..core.failures import failure_cautions
from ..core.origin import calibrated_store
from ..core.stored_model import title_of
from ..core.study import StoreLike, Study, open_study
from ..core.time_axis import DateLike, Window, window_of
from ..indices.convergence import check_precision
from ..indices.sensitivity import sensitivity
from ..reporting import style
from ..reporting.diagnostic_sections import budget_blocks, failure_blocks, sample_size_section
from ..reporting.document import (
    Document,
    Paragraph,
    Section,
    check_destinations,
    if_available,
    without_warnings,
)
from ..reporting.field_section import field_section
from ..reporting.load_section import load_section
from ..reporting.map_section import check_window, map_section, record_times
from ..reporting.methods_section import methods_paragraph, provenance_blocks, subtitle
from ..reporting.sensitivity_section import add_metrics, ranked
from ..reporting.uncertainty_section import band_blocks, cautions_on_means, crossings
from ..reporting.wording import listed, sentence

_MOST_FIELDS = 6


def report(
    store: StoreLike,
    output: PathLike | None = None,
    *,
    model: str | None = None,
    where: Conditions = None,
    figures: PathLike | None = None,
    variables: list[str] | None = None,
    precision: float = 0.05,
    map_start: DateLike = None,
    map_end: DateLike = None,
    force: bool = False,
) -> Path:
    """Write the report of a `store` as one HTML file that works offline, and return its path.

    That of a calibration leads with its `verdict`. `output` is by default beside the store. An
    earlier report is replaced, and any other file only with `force`. `figures` is a folder that
    also gets each figure as PNG and PDF. `model`, `where`, `variables`, `precision`, `map_start`
    and `map_end` are as for `build_report`.

    >>> report("study.zarr", figures="figures")  # doctest: +SKIP
    """
    opened = _open(store, model, where)
    path = Path(output) if output else default_path(store, "-where" * bool(where) + ".html")
    check_destinations(path, figures, force)
    document = _build(*opened, variables, precision, window_of(map_start, map_end))
    return document.write(path, figures, force=force)


def default_path(store: StoreLike, ending: str) -> Path:
    if is_url(store):  # in the current folder
        store = Path(str(store).partition("::")[0]).name
    if isinstance(store, str | Path):
        folder = Path(store).resolve() if not Path(store).stem else Path(store)
        if joint := store_around(folder):  # one model's part of a store of several
            folder, ending = joint, f"-{folder.name}{ending}"
        return folder.with_name(folder.name.removesuffix(".zarr") + ending)
    return Path(f"report{ending}")


def build_report(
    store: StoreLike,
    *,
    model: str | None = None,
    where: Conditions = None,
    variables: list[str] | None = None,
    precision: float = 0.05,
    map_start: DateLike = None,
    map_end: DateLike = None,
) -> Document:
    """The report of a `store` as a `Document` of sentences, tables and matplotlib figures.

    `model` chooses among several, and `variables` the fields to draw. `precision` is the half-width
    wanted of the indices. `map_start` and `map_end` limit the maps to the records between them.
    `where` is a condition on members, as for `select`; it is judged in the baseline scenario.

    >>> findings = build_report("study.zarr", variables=["O2"]).findings
    """
    return _build(*_open(store, model, where), variables, precision, window_of(map_start, map_end))


def _open(
    store: StoreLike, model: str | None, where: Conditions
) -> tuple[list[Ensemble], Calibration | None]:
    """Every scenario of one model, from the baseline; of a calibration, then the other models'."""
    ensembles = open_ensembles(store, model)
    study = ensembles[0].study
    source = None if where or study.dataset.attrs.get("response") else calibrated_store(study)
    if source and (calibration := open_calibration(source)):
        order = list(model_probabilities(calibration).index)
        return sorted(ensembles, key=lambda own: order.index(own.model)), calibration
    if not model:
        open_study(store)  # which refuses several models, and says that the baseline is meant
    return [replace(own, study=limited(own.study, where, study)) for own in ensembles], None


def _build(
    ensembles: list[Ensemble],
    calibration: Calibration | None,
    variables: list[str] | None,
    precision: float,
    window: Window,
) -> Document:
    models: dict[str, list[Ensemble]] = {}
    for ensemble in ensembles:
        models.setdefault(ensemble.model, []).append(ensemble)
    study = ensembles[0].study
    sides = {title_of(own[0].study): own for own in models.values()}
    document = _on_members(study, sides, variables, precision, window)
    if calibration:
        studies = {model: own[0].study for model, own in models.items()}
        document = calibration_page(calibration, document, studies)
    announce(cautions=document.cautions)
    return document


def _on_members(
    study: Study,
    sides: dict[str, list[Ensemble]],
    variables: list[str] | None,
    precision: float,
    window: Window,
) -> Document:
    if not study.done.any():
        raise study.error("has no finished member to report on")
    check_precision(precision)
    drawn, spread = study.fields[:_MOST_FIELDS], Section("How uncertain is the result?")
    if variables is not None:
        drawn = [str(study.field(name).name) for name in variables]
    elif rest := study.fields[_MOST_FIELDS:]:
        spread.blocks.append(Paragraph(f"Stored but not drawn (see --variable): {listed(rest)}."))
    check_window(window, [record_times(study, n) for n in drawn if is_mapped(study.field(n))])
    with style.house_style(), without_warnings():
        causes, indices = Section("What causes the spread?"), None
        if study.metrics and study.factors and not study.is_posterior:
            with if_available(causes):
                indices = _indices(study)
        order = [] if indices is None else ranked(indices)
        findings, load_cautions, loads = load_section(sides)
        findings += add_metrics(study, indices, spread, causes)
        spread.blocks += band_blocks(study, drawn)
        for finding, block in crossings(study, drawn):
            findings.append(finding)
            spread.blocks.append(block)
        on_timing, timing = field_section(study, [] if study.is_posterior else drawn, order)
        on_maps, maps = map_section(study, drawn, order, window)
        on_size, size = sample_size_section(study, indices, precision)
        findings += [*on_timing, *on_maps, *on_size]
        findings[:0] = filter(None, [describe_selection(study)])
        summary = Paragraph(methods_paragraph(study, indices))
        sections = [
            *(loads, spread, causes, timing, maps, size),
            Section("Failed members", list(failure_blocks(study))),
            Section("Element budgets", list(budget_blocks(study))),
            Section("Methods", [summary, *provenance_blocks(study)]),
        ]
        cautions = _cautions(study, indices, drawn, load_cautions)
    scope = " All but the load reduction is of the baseline scenario." * bool(loads.blocks)
    title = str(study.dataset.attrs["name"])
    return Document(title, subtitle(study) + scope, findings, cautions, sections)


def _indices(study: Study) -> xr.Dataset:
    """Where the emulator determines nothing, PAWN may still rank the factors."""
    found = sensitivity(study)
    if "beside" not in found.attrs or found["importance"].notnull().any():
        return found
    cautions = found.attrs["cautions"]
    return sensitivity(study, method=found.attrs["beside"]).assign_attrs(cautions=cautions)


def _cautions(
    study: Study, indices: xr.Dataset | None, drawn: list[str], on_loads: list[str]
) -> list[str]:
    found = [
        *([] if indices is None else indices.attrs["cautions"]),
        *failure_cautions(study),
        *(w for w in study.metadata("warnings") if "will fail" not in w),
        *on_loads,
        *study.profile_notes,
        *cautions_on_means(study),
    ]
    if drawn and (limits := study.describe_limits()):
        found.append(
            f"fields are stored only for {limits}, so what is said of them holds only there"
        )
    if study.posterior:
        found.append("this forecast is only as good as its calibration, whose report has a verdict")
    if study.method == "morris":
        found.append("a Morris design visits only a few levels, so distributions are coarse")
    return list(dict.fromkeys(map(sentence, found)))
