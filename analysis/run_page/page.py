"""The page of `simulate --plot`: recording one run, and the order of its sections."""

from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np

from ...model import Model
from ...model.errors import announce
from ...model.files import PathLike, keeping_inputs
from ...model.interface import Progress, Recorder, RunOptions, SingleRun, overview
from ..core.units import TRACE, Units, least_measurable
from ..reporting import style
from ..reporting.document import (
    Document,
    Section,
    Table,
    check_destinations,
    composing,
    for_phones_too,
)
from ..reporting.forcing_section import forcing_section
from ..reporting.wording import number, percent, quantity, sentence
from .bed_section import BedSummary, bed_section
from .budget_section import budget_section, drift_finding, reasons_to_drift
from .budgets import BudgetRecorder
from .space_sections import maps_section, slice_section
from .summary import RunSummary
from .time_sections import area_section, profiles_section, record_date, series_picture


@keeping_inputs()
def plot_run(
    case: PathLike,
    page: PathLike,
    model: str | Model = "cgem",
    *,
    figures: PathLike | None = None,
    units: str | None = None,
    figure_width: style.Width = None,
    force: bool = False,
    progress: Progress | None = None,
    **options: Unpack[RunOptions],
) -> Path:
    """Run a `model` once on a `case` folder, draw it in the HTML file `page`, and return that path.

    The `options` are those of `simulate`. `figures` is a folder that also gets each figure and
    table, `units` and `figure_width` are as for `build_report`, and `progress` is called with the
    steps finished and the steps in all. An earlier page is replaced, and any other file only with
    `force`.

    >>> plot_run("my_case", "run.html", settings={"quota": "flynn"})  # doctest: +SKIP
    """
    run = SingleRun(case, model, **options)
    check_destinations(page, figures, force)
    announce(run.notes, run.warnings)
    recorded = RunPage(run, units, figure_width)
    run.execute(recorded.recorders, progress)
    announce(cautions=run.batch.warnings)
    return recorded.document().write(page, figures, force=force)


class RunPage:
    """The page of one run. Execute the run with `recorders`, then ask for the `document`."""

    def __init__(self, run: SingleRun, units: str | None = None, width: style.Width = None) -> None:
        self.run, self.units, self.width = run, Units.named(units), style.millimetres(width)
        self.summary = RunSummary(run.setup, self.units)
        self.budget_recorder, self.bed = (
            BudgetRecorder(run.batch),
            BedSummary(run.batch, self.units),
        )
        self.recorders: list[Recorder] = [self.summary, self.budget_recorder, self.bed]
        self._reasons = reasons_to_drift(run.batch)  # now, while every rank takes part

    def document(self) -> Document:
        run, summary, budgets = self.run, self.summary, self.budget_recorder.budgets()
        setup = run.setup
        title = f"{setup.model.title} on {setup.forcing.folder.resolve().name}"
        period = f"{record_date(summary, 0)} to {record_date(summary, -1)}"
        subtitle = ". ".join(filter(None, [setup.input.title.strip(". "), f"One run, {period}."]))
        finders = {"O2": _oxygen_findings, "chl": _chlorophyll_findings}
        said = [s for name, find in finders.items() if name in summary.drawn for s in find(summary)]
        drifts = [drift_finding(e, budgets[e], self._reasons[e]) for e in budgets if e != "C"]
        cautions = [sentence(text) for text in (*run.warnings, *run.batch.warnings)]
        with composing(self.width):
            lead = for_phones_too(partial(series_picture, summary))
            drawn = (area_section, profiles_section, slice_section, maps_section)
            sections = [*(draw(summary) for draw in drawn), bed_section(self.bed, summary)]
            if budgets:
                sections.append(budget_section(budgets, setup.grid.area.sum(), self.units))
            sections += [forcing_section(setup), _about(run)]
        return Document(title, subtitle, [*said, *drifts], lead, sections, cautions)


def _oxygen_findings(summary: RunSummary) -> list[str]:
    lowest, unit = int(summary.lowest_oxygen.argmin()), summary.units["O2"].unit
    where = "Bottom oxygen" if summary.grid.layers.max() > 1 else "Oxygen"
    level = summary.lowest_oxygen[lowest]
    level *= abs(level) > TRACE * least_measurable({"units": unit})
    least = f"{where} is lowest on {record_date(summary, lowest)}, at {quantity(level, unit)}."
    if not summary.hypoxic_days.any():
        after = " after the start" * bool(summary.hypoxic_area.any())
        return [f"No record{after} is hypoxic (below 2 mg/L).", least]
    unfinished = ", and had not ended when the run did" * bool(summary.hypoxic_area[-1])
    if summary.grid.columns == 1:
        lasts = "at least " * bool(unfinished) + quantity(summary.hypoxic_days[0], "d")
        return [f"Hypoxia (below 2 mg/L) lasts {lasts}{unfinished}.", least]
    area, when = summary.hypoxic_area[summary.worst], record_date(summary, summary.worst)
    return [
        f"Hypoxia (below 2 mg/L) covers up to {number(area / 1e6)} km², "
        f"{percent(area / summary.grid.area.sum())} of the bed, on {when}{unfinished}.",
        least,
    ]


def _chlorophyll_findings(summary: RunSummary) -> list[str]:
    series, unit = summary.surface["chl"], summary.units["chl"].unit
    peak = int(np.argmax(series))
    return [
        f"Surface chlorophyll averages {quantity(series.mean(), unit)}, "
        f"and peaks at {number(series[peak])} on {record_date(summary, peak)}."
    ]


def _about(run: SingleRun) -> Section:
    facts = list(overview(run.setup).items())
    facts += [("Set", f"{name} = {value}") for name, value in run.settings.items()]
    facts += [("Note", note) for note in run.notes]
    rows = [{"Item": item, "Value": value} for item, value in facts]
    return Section("The run", [Table("What was run.", rows)])
