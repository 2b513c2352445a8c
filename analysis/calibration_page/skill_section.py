"""The verdict's figure, the grades with their rules, the skill and the coverage."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..calibration.diagnostics import grades
from ..calibration.diagnostics.cautions import name_of
from ..calibration.diagnostics.predictions import title
from ..calibration.diagnostics.skill import LOG10, WITHHELD
from ..calibration.diagnostics.verdict import Verdict, main_variable
from ..core.labels import upper_first
from ..reporting import style
from ..reporting.document import Block, Paragraph, Picture, Section, Table
from ..reporting.wording import number, percent, pretty_unit, sentence, with_interval
from .fit_section import add_legend, draw_series
from .quantities import SAMPLES, Shown, depth_range, draw_points, place_name

_COLOURS = {
    grades.FIT: style.GREEN,
    grades.MEDIAN_ONLY: style.ORANGE,
    grades.PATTERN_ONLY: style.ORANGE,
    grades.NOT_FIT: style.RED,
    grades.NOT_VALIDATED: style.GREY,
}
_LONGEST_BAR = 3.0  # a longer one runs off the axis
_SCORES = {
    "Bias": "bias",
    "RMSE": "rmse",
    "RMSE of climatology": "climatology_rmse",
    "RMSE of prior": "prior_rmse",
}


def lead_picture(found: Verdict, shown: list[Shown]) -> Picture:
    graded = found.table.xs(found.model)
    main = next(own for own in shown if own.variable == main_variable(graded))
    height = max(2.2, 0.9 + 0.3 * len(graded))
    figure, (left, right) = style.panels(2, 2, height, width_ratios=(3, 1))
    points = main.telling()
    draw_series(left, main, points)
    place = f" ({place_name(points)})" * (main.points["place"].nunique() > 1)
    left.set(title=f"{main.name} at {depth_range(points)}{place}", ylabel=main.label)
    _draw_grades(right, graded)
    add_legend(figure, points)
    caption = (
        f"(a) Observations and {title(found.model)}. (b) Its error against that of the "
        "climatology, which is the fitted observations' mean by month and depth; a bar that ends "
        "left of the line beats it."
    )
    if (graded["sample"] != WITHHELD).any():
        caption += " Hatched bars are of fitted points, and so are no test."
    return Picture("verdict", figure, caption)


def _draw_grades(panel: Axes, graded: pd.DataFrame) -> None:
    ratios, rows = graded["ratio"].clip(upper=_LONGEST_BAR).fillna(0), np.arange(len(graded))
    hatches = ["" if sample == WITHHELD else "///" for sample in graded["sample"]]
    colours = graded["grade"].map(_COLOURS)
    bars = panel.barh(rows, ratios, 0.6, color=colours, hatch=hatches, edgecolor="white")
    bars.datavalues = graded["ratio"].to_numpy()  # for the figure's data, which are not cut short
    panel.axvline(1, color=style.INK, linewidth=0.9)
    labels = [f"{upper_first(name_of(name))}: {grade}" for name, grade in graded["grade"].items()]
    spare = max(0, 3 - len(graded)) / 2 + 0.5
    panel.set_yticks(rows, [label.replace(": ", ":\n") for label in labels])
    panel.set(
        ylim=(rows[-1] + spare, -spare), xlim=(0, min(1.35 * max(ratios.max(), 1), _LONGEST_BAR))
    )
    panel.set_xlabel("Error, over the climatology's")
    for row, end, ratio in zip(rows, ratios, graded["ratio"], strict=True):
        beyond = max(end, 1) if end > 0.7 else end  # clear of the line
        panel.annotate(
            f"{ratio:.2f}" if np.isfinite(ratio) else "no baseline",
            (beyond, row),
            (3, 0),
            va="center",
            textcoords="offset points",
        )


def skill_section(found: Verdict, shown: list[Shown]) -> Section:
    return Section("What is it fit for?", list(_blocks(found, shown)))


def _blocks(found: Verdict, shown: list[Shown]) -> Iterator[Block]:
    rows = [
        {
            "Quantity": upper_first(name_of(name)),
            "Grade": row["grade"],
            "Why": sentence(row["reason"]),
        }
        for name, row in found.table.xs(found.model).iterrows()
    ]
    yield Table(f"The grades of {title(found.model)}.", rows)
    rules = [{"Grade": grade, "Rule": rule} for grade, rule in grades.RULES.items()]
    yield Table("The rules: the first that applies is the grade", rules, folded=True)
    yield Paragraph(
        "A grade holds for conditions like those of the withheld observations. It does not test "
        "the response to a change that they do not span, such as a deep cut in the loads."
    )
    skill = found.skill.reset_index()
    own = skill[skill["model"] == found.model].drop_duplicates(["variable", "sample"], keep="last")
    rows = [_skill_row(row) for _, row in own.iterrows()]
    caption = (
        "Skill of the posterior median. Bias is model less observed, and χ² is per value, in the "
        "stated errors. The climatology of a fitted point leaves out its own month of its own year."
    )
    if own["unit"].eq(LOG10).any():
        caption += " In log10, 0.3 is a factor of two."
    yield Table(caption, rows, tuple(rows[0])[3:])
    rows = [{"Model": title(row["model"])} | _skill_row(row) for _, row in skill.iterrows()]
    yield Table("The same for every model and unit", rows, tuple(rows[0])[4:], folded=True)
    yield _against_observed(shown)
    yield _coverage(own)


def _skill_row(row: pd.Series) -> dict[str, str]:
    enough = row["n"] >= grades.FEWEST_POINTS
    return {
        "Quantity": upper_first(name_of(row["variable"])),
        "Unit": pretty_unit(row["unit"]),
        "Sample": row["sample"],
        "Points": f"{row['n']:,}",
        **{heading: number(row[name]) for heading, name in _SCORES.items()},
        "Correlation": with_interval(row["correlation"] if enough else np.nan, np.nan),
        "χ²": number(row["chi_square"], 2),
        "In 50% band": percent(row["within_50"]),
        "In 90% band": percent(row["within_90"]),
    }


def _against_observed(shown: list[Shown]) -> Picture:
    figure, axes = style.panels(len(shown), style.even_columns(len(shown)), 2.3)
    for panel, own in zip(axes, shown, strict=True):
        pairs = own.scale(own.points[["value", "median"]])
        pad = 0.05 * np.ptp(pairs) or 1.0
        panel.plot([0, 1], [0, 1], color=style.GREY, linewidth=0.8, transform=panel.transAxes)
        draw_points(panel, own.points, *own.value(own.points[["value", "median"]]).T)
        panel.set(xlabel="Observed", ylabel="Model", box_aspect=1, title=own.label)
        own.span(panel, "xy", pairs.min() - pad, pairs.max() + pad)
    add_legend(figure, pd.concat(own.points for own in shown), bands=False)
    caption = "The posterior median against every observation. On the diagonal they agree."
    return Picture("model-against-observed", figure, caption)


def _coverage(skill: pd.DataFrame) -> Picture:
    variables = list(skill["variable"].unique())
    figure, axes = style.panels(2, 2, 0.9 + 0.25 * len(variables), sharey=True)
    for panel, share in zip(axes, (50, 90), strict=True):
        panel.axvline(share, color=style.GREY, linewidth=0.9)
        for withheld, (sample, colour, marker) in SAMPLES.items():
            own = skill[skill["sample"] == sample]
            rows = [variables.index(name) + 0.24 * withheld - 0.12 for name in own["variable"]]
            held = 100 * own[f"within_{share}"]
            panel.plot(held, rows, marker, color=colour, markersize=5, clip_on=False)
        panel.set(xlim=(0, 100), xlabel=f"Points within the {share}% predictive band (%)")
    axes[0].set_yticks(range(len(variables)), [upper_first(name_of(name)) for name in variables])
    axes[0].set_ylim(len(variables) - 0.5, -0.5)
    samples = pd.DataFrame({"withheld": skill["sample"] == WITHHELD, "censored": False})
    add_legend(figure, samples, bands=False)
    caption = (
        "Coverage. Honest bands put the marks near the lines; to the left they are too narrow. "
        "Inferred errors widen the bands until they hold the fitted points, so good coverage does "
        "not mean a close fit."
    )
    return Picture("coverage", figure, caption)
