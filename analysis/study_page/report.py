"""The report of one store: opening it, and choosing its page."""

from dataclasses import replace
from pathlib import Path

from ...model.errors import announce
from ...model.files import PathLike, is_url, keeping_inputs, store_around
from ...model.interface import Measurements
from ..calibration.diagnostics.predictions import model_probabilities
from ..calibration.result import Calibration, open_calibration
from ..calibration_page.page import calibration_page
from ..core.conditions import Conditions, limited
from ..core.ensembles import Ensemble, open_ensembles
from ..core.origin import calibrated_store
from ..core.stored_model import title_of
from ..core.study import StoreLike, open_study
from ..core.time_axis import DateLike, window_of
from ..core.units import Units
from ..observations import Scores, write_left_out
from ..observations.section import check_left_out, scores_for_page
from ..reporting.document import Document, check_destinations, composing
from ..reporting.methods_section import papers_of
from ..reporting.references import references
from ..reporting.style import Width
from ..summaries.load_reduction import by_model
from .members_page import Asked, members_page


@keeping_inputs()
def report(
    store: StoreLike,
    output: PathLike | None = None,
    *,
    model: str | None = None,
    where: Conditions = None,
    observations: Measurements | None = None,
    left_out: PathLike | None = None,
    figures: PathLike | None = None,
    variables: list[str] | None = None,
    precision: float = 0.05,
    map_start: DateLike = None,
    map_end: DateLike = None,
    units: str | None = None,
    figure_width: Width = None,
    force: bool = False,
) -> Path:
    """Write the report of a `store` as one HTML file that works offline, and return its path.

    That of a calibration leads with its `verdict`. `output` is by default beside the store. An
    earlier report is replaced, and any other file only with `force`. `figures` is a folder that
    also gets each figure and table, and `left_out` a CSV file for the observed values that could
    not be scored. `model`, `where`, `observations`, `variables`, `precision`, `map_start`,
    `map_end`, `units` and `figure_width` are as for `build_report`.

    >>> report("study.zarr", figures="figures", units="mg/L")  # doctest: +SKIP
    """
    ensembles, calibration = _open(store, model, where)
    path = Path(output) if output else default_path(store, "-where" * bool(where) + ".html")
    scores = scores_for_page(observations, _baselines(ensembles))
    check_destinations(path, figures, force)
    check_left_out(left_out, bool(scores), path, figures, force)
    asked = Asked(variables, precision, window_of(map_start, map_end), Units.named(units))
    document = _build(ensembles, calibration, scores, asked, figure_width)
    if scores and left_out:
        write_left_out(scores, left_out, force=force)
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
    observations: Measurements | Scores | None = None,
    variables: list[str] | None = None,
    precision: float = 0.05,
    map_start: DateLike = None,
    map_end: DateLike = None,
    units: str | None = None,
    figure_width: Width = None,
) -> Document:
    """The report of a `store` as a `Document` of sentences, tables and matplotlib figures.

    `model` chooses among several, and `variables` the fields to draw. `precision` is the half-width
    wanted of the indices. `map_start` and `map_end` limit the maps to the records between them.
    `where` is a condition on members, as for `select`; it is judged in the baseline scenario.
    The baseline is scored against any `observations`. `units`, such as "mg/L", is for every
    concentration, and `figure_width` is "single", "one-and-a-half", "double" or millimetres.

    >>> findings = build_report("study.zarr", variables=["O2"]).findings
    """
    ensembles, calibration = _open(store, model, where)
    scores = scores_for_page(observations, _baselines(ensembles))
    asked = Asked(variables, precision, window_of(map_start, map_end), Units.named(units))
    return _build(ensembles, calibration, scores, asked, figure_width)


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


def _baselines(ensembles: list[Ensemble]) -> dict[str, Ensemble]:
    return {title_of(own[0].study): own[0] for own in by_model(ensembles).values()}


def _build(
    ensembles: list[Ensemble],
    calibration: Calibration | None,
    scores: Scores | None,
    asked: Asked,
    figure_width: Width,
) -> Document:
    models = by_model([replace(own, study=asked.units.study(own.study)) for own in ensembles])
    studies = {model: own[0].study for model, own in models.items()}
    with composing(figure_width):
        sides = {title_of(own[0].study): own for own in models.values()}
        document = members_page(sides, scores and scores.in_units(asked.units), asked)
        if calibration:
            document = calibration_page(calibration, document, studies, asked.units)
    document.sections += references(document, papers_of(studies.values()))
    announce(cautions=document.cautions)
    return document
