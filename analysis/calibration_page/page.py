"""The order of a calibration's report."""

from collections.abc import Mapping
from functools import partial

from ...model.errors import counted
from ..calibration.diagnostics.predictions import title
from ..calibration.diagnostics.verdict import main_variable, verdict
from ..calibration.result import Calibration
from ..core.study import Study
from ..core.units import Units
from ..reporting.document import Block, Document, Paragraph, Section, for_phones_too
from ..reporting.wording import listed
from .data_section import data_section
from .fit_section import fit_section
from .formulation_section import formulation_section
from .methods import method_paragraphs
from .parameter_section import parameter_section
from .quantities import Shown
from .residual_section import residual_section
from .skill_section import lead_picture, skill_section

_WITHOUT_ERRORS = (
    "From here on, ranges and probabilities are those of the members. They show what the "
    "parameters leave open and not the misfit seen above, so the real water may lie outside them."
)


def calibration_page(
    calibration: Calibration, members: Document, studies: Mapping[str, Study], units: Units
) -> Document:
    """The verdict and the fit, followed by the report on the `members`, which ends in its methods.

    `studies` are the store's, by model. The first is that of `members`, and its parameters and
    errors are drawn.
    """
    found = verdict(calibration, units=units.chosen)
    model = next(iter(studies))
    points, main = found.predictions[found.model], main_variable(found.table.xs(found.model))
    shown = [
        Shown(own, calibration.errors[variable], units)
        for variable, own in points.groupby("variable", sort=False)
    ]
    shown.sort(key=lambda own: own.variable != main)
    *results, methods = members.sections
    said: list[Block] = [Paragraph(_WITHOUT_ERRORS), *filter(None, [members.lead])]
    if len(calibration.fits) > 1:
        count = counted(len(studies[model].status), "member")
        others = " --model chooses another model." * (calibration.members["model"].nunique() > 1)
        said.insert(0, Paragraph(f"What follows is of the {count} of {title(model)}.{others}"))
    results.insert(0, Section("What does the posterior say?", said))
    sections = [
        fit_section(shown),
        skill_section(found, shown),
        residual_section(calibration, shown, model, units),
        parameter_section(calibration, found.parameters, studies, model),
        formulation_section(calibration, found, main, studies, units),
        data_section(calibration, points, units),
    ]
    blocks = [*methods.blocks[:1], *method_paragraphs(calibration, units), *methods.blocks[1:]]
    sections += [*results, Section(methods.title, blocks)]
    withheld = int(points["withheld"].sum())
    subtitle = (
        f"{listed(map(title, calibration.fits))} calibrated against "
        f"{counted(len(points) - withheld, 'observed point')}, with {withheld:,} withheld. "
        f"{counted(len(calibration.members), 'member')} from {counted(calibration.runs, 'run')}."
    )
    lead = for_phones_too(partial(lead_picture, found, shown))
    cautions = [*found.cautions, *members.cautions]
    return Document(members.title, subtitle, found.sentences, lead, sections, cautions, "Verdict")
