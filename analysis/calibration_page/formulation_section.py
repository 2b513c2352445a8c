"""Which models and formulations the observations support."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from scipy.special import softmax

from ..calibration.diagnostics.cautions import name_of
from ..calibration.diagnostics.predictions import model_probabilities, title
from ..calibration.diagnostics.verdict import Verdict, chance
from ..calibration.result import Calibration
from ..core.labels import label_of, upper_first
from ..core.study import Study
from ..core.units import Units
from ..reporting import style
from ..reporting.document import Block, Paragraph, Picture, Section, Table
from ..reporting.wording import number, percent, pretty_unit, with_interval
from .fit_section import add_legend, draw_series
from .quantities import Shown, depth_range

_MOST_LISTED = 12


def formulation_section(
    calibration: Calibration, found: Verdict, main: str, studies: Mapping[str, Study], units: Units
) -> Section:
    """`main` is the quantity on which the models are drawn."""
    table = calibration.formulations.sort_values(["probability", "log_evidence"], ascending=False)
    section = Section("Which formulation do they support?")
    if len(table) < 2:
        return section
    section.blocks.append(
        Paragraph(
            "A probability comes from the evidence (Kass and Raftery, 1995): how well a "
            "formulation fits, averaged over its priors. It compares only these candidates, all "
            "of which may be poor, and a needlessly wide prior lowers it. Withheld observations "
            "play no part in it."
        )
    )
    if len(calibration.fits) > 1:
        section.blocks += [
            *_side_by_side(calibration, found),
            _models(calibration, found, main, units),
        ]
    section.blocks += _options(calibration.formulations, studies)
    rows = [_row(row, table["log_evidence"].max()) for _, row in table.iterrows()]
    numeric = ("Probability", "Log evidence", "Members", "Runs", "Failed", "Effective size")
    caption = "The formulations, with their log evidence less the best one's."
    if len(rows) > _MOST_LISTED:
        caption = caption.replace("The", "The leading")
    section.blocks.append(Table(caption, rows[:_MOST_LISTED], numeric))
    section.blocks.append(Table("The other formulations", rows[_MOST_LISTED:], numeric, True))
    return section


def _row(row: pd.Series, best: float) -> dict[str, str]:
    named = row["label"].lower() not in (row["model"].lower(), title(row["model"]).lower())
    return {
        "Formulation": title(row["model"]) + f": {row['label']}" * named,
        "Probability": chance(row["probability"]),
        "Log evidence": with_interval(row["log_evidence"] - best, row["evidence_error"], 1),
        "Members": f"{row['members']:,}",
        "Runs": f"{row['runs']:,}",
        "Failed": f"{row['failed']:,}",
        "Effective size": number(np.round(row["effective_size"]), 6),
        "Method": row["method"] + ", stopped as hopeless" * bool(row["pruned"]),
    }


def _options(table: pd.DataFrame, studies: Mapping[str, Study]) -> Iterator[Picture]:
    """A switch's columns stand between the label and the evidence."""
    switches, several = (
        table.loc[:, "label":"log_evidence"].columns[1:-1],
        table["model"].nunique() > 1,
    )
    shares, fills = {}, []
    for model, own in table[np.isfinite(table["log_evidence"])].groupby("model", sort=False):
        within = pd.Series(softmax(own["log_evidence"].to_numpy()), own.index)
        for switch, colour in style.colours_of(list(switches)).items():
            for option, share in within.groupby(own[switch], sort=False).sum().items():
                if option:
                    meaning = label_of(studies[model], switch) if model in studies else switch
                    shares[f"{title(model)}, " * several + f"{meaning}: {option}"] = share
                    fills.append(colour)
    if shares:
        figure, (panel,) = style.panels(1, 1, 0.5 + 0.3 * len(shares))
        bars = panel.barh(
            range(len(shares)), 100 * np.array(list(shares.values())), 0.7, color=fills
        )
        style.names_on_rows(panel, range(len(shares)), list(shares))
        panel.bar_label(bars, [chance(share) for share in shares.values()], padding=3)
        panel.set(xlim=(0, 110), xlabel="Probability (%)", ylim=(len(shares) - 0.5, -0.5))
        caption = "The probability of each option within its model, summed over the formulations."
        yield Picture("option-probabilities", figure, caption)


def _side_by_side(calibration: Calibration, found: Verdict) -> Iterator[Block]:
    probability = model_probabilities(calibration)
    rows = [
        {
            "Quantity": upper_first(name_of(variable)),
            "Model": upper_first(title(model)),
            "Grade": row["grade"],
            "Sample": row["sample"],
            "Unit": pretty_unit(row["unit"]),
            "Bias": number(row["bias"]),
            "RMSE": number(row["rmse"]),
            "RMSE of climatology": number(row["climatology_rmse"]),
            "In 90% band": percent(row["within_90"]),
        }
        for variable, own in found.table.groupby(level="variable", sort=False)
        for (model, _), row in own.iterrows()
    ]
    shares = "; ".join(f"{title(model)} {chance(share)}" for model, share in probability.items())
    caption = f"Each model's own posterior, whatever its probability ({shares})."
    yield Table(caption, rows, tuple(rows[0])[5:])


def _models(calibration: Calibration, found: Verdict, main: str, units: Units) -> Picture:
    models = [model for model in found.predictions if model in calibration.fits]
    figure, axes = style.panels(len(models), 1, 1.6, sharex=True)
    limits: list[float] = []
    for panel, model in zip(axes, models, strict=True):
        table = found.predictions[model]
        shown = Shown(table[table["variable"] == main], calibration.errors[main], units)
        points = shown.telling()
        draw_series(panel, shown, points)
        panel.set_title(title(model))
        limits += shown.limits(points)
    for panel in axes:
        shown.span(panel, "y", min(limits), max(limits))
    figure.supylabel(shown.label, fontsize="medium")
    add_legend(figure, points)
    caption = f"{shown.name} at {depth_range(points)} in each model's own posterior."
    return Picture("models", figure, caption)
