"""Each model's response to each scenario, in sentences, figures and a table."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ..reporting import style
from ..reporting.document import Block, Picture, Section, Table
from ..reporting.wording import number, pretty_unit, with_interval, with_range
from ..summaries.load_series import load_series, threshold_metrics
from . import scenario_answers as answers
from .comparison import Comparison
from .differences import RANGE
from .fields import field_summary
from .figures import band_figure, section_figure
from .responses import scenario_responses

_FIELDS_DRAWN = 2  # when the models' own fields have been drawn already


def scenario_section(comparison: Comparison, drawn: list[str]) -> Section:
    """Its brief has a sentence for each scenario that the load reduction does not sum up."""
    section = Section("What do the scenarios change?")
    if not comparison.has_scenarios:
        return section
    responses = scenario_responses(comparison)
    found = responses[responses["pairs"] > 0]
    in_load_series = {
        step.scenario
        for side in comparison.sides.values()
        if threshold_metrics(side.study)
        for series in load_series(list(side.ensembles.values()))[0]
        for step in series.steps.values()
    }
    for scenario, rows in found.groupby("scenario", sort=False):
        section.findings += answers.scenario_findings(comparison, rows)
        section.brief += [answers.scenario_brief(comparison, rows)] * (
            scenario not in in_load_series
        )
    if len(found):
        section.blocks += [_picture(comparison, found), _table(comparison, responses)]
    for name in drawn[: _FIELDS_DRAWN if comparison.others else None]:
        section.blocks += _field_blocks(comparison, name)
    return section


def _unit(comparison: Comparison, label: str, metric: str) -> str:
    return pretty_unit(comparison.sides[label].unit(metric))


def _picture(comparison: Comparison, found: pd.DataFrame) -> Picture:
    units = [_unit(comparison, row.label, row.metric) for row in found.itertuples()]
    groups = found.assign(unit=units).groupby(["metric", "unit"], sort=False)
    scenarios, colours = list(found["scenario"].unique()), style.colours_of(list(comparison.sides))
    height = 1.1 + len(scenarios) * max(0.2 * len(colours), 0.45)
    figure, axes = style.even_panels(len(groups), height, sharey=True)
    offsets = dict(zip(colours, np.linspace(-0.5, 0.5, len(colours) + 2)[1:], strict=False))
    for panel, ((metric, unit), rows) in zip(axes, groups, strict=True):
        panel.axvline(0, color=style.GREY, linewidth=0.8)
        for row in rows.itertuples():
            y, colour = scenarios.index(row.scenario) + offsets[row.label], colours[row.label]
            panel.hlines(y, row.q05, row.q95, colour, linewidth=7, alpha=0.3)
            interval = np.nan_to_num(row.mean_conf)
            panel.errorbar(row.mean, y, xerr=interval, fmt="o", color=colour, markersize=4)
        panel.set(title=comparison.meaning(metric), xlabel="Change" + f" ({unit})" * bool(unit))
        style.names_on_rows(panel, range(len(scenarios)), [*map(comparison.change, scenarios)])
        panel.set_ylim(len(scenarios) - 0.5, -0.5)
    style.legend_below(figure, colours)
    caption = (
        "Each member under a scenario less itself under the baseline: the mean (dot), any 95% "
        "confidence interval of the mean (line), and the central 90% of pairs (bar)."
    )
    return Picture("responses", figure, caption, found.assign(unit=units))


def _table(comparison: Comparison, responses: pd.DataFrame) -> Table:
    rows = [
        {"Scenario": row["scenario"], "Metric": row["metric"]}
        | ({comparison.noun.capitalize(): row["label"]} if comparison.others else {})
        | {
            "Unit": _unit(comparison, row["label"], row["metric"]),
            "Baseline": number(row["baseline"]),
            "Mean change": with_interval(row["mean"], float(f"{row['mean_conf']:.2g}"), None),
            "Relative": answers.signed(row["relative"]),
            "Median (central 90%)": with_range(row),
            "Pairs": f"{row['pairs']:,}"
            + f" of {row['pairs'] + row['dropped']:,}" * bool(row["dropped"]),
        }
        for _, of_scenario in responses.groupby("scenario", sort=False)
        for _, of_metric in of_scenario.groupby("metric", sort=False)
        for _, row in of_metric.iterrows()
    ]
    return Table("The paired changes as a table", rows, tuple(rows[0])[-5:], folded=True)


def _field_blocks(comparison: Comparison, name: str) -> Iterator[Block]:
    meaning, sides = comparison.about(name)["long_name"], comparison.sides
    summary_of = partial(field_summary, comparison, name)
    changes = {
        comparison.change(scenario): {n: summary_of(n, scenario, change=True) for n in labels}
        for scenario, labels in comparison.paired_scenarios().items()
    }
    rows, colours, baseline = changes, style.colours_of(list(sides)), {}
    if not comparison.others:
        label = comparison.reference
        first, *others = [sides[label].baseline.scenario, *comparison.paired_scenarios()]
        states = {comparison.change(each): summary_of(label, each) for each in (first, *others)}
        scenarios = list(states)
        colours = style.colours_of(scenarios)
        figure = band_figure(comparison, name, {"": states}, colours)
        yield Picture(f"bands-{name}", figure, f"{meaning}: {style.BANDS_CAPTION}.")
        rows = {"": {scenario: summaries[label] for scenario, summaries in changes.items()}}
        colours = {scenario: colours[scenario] for scenario in changes}
        baseline = {scenarios[0]: states[scenarios[0]]["profile"].sel(quantile=0.5)}
    if changes:
        figure = band_figure(comparison, name, rows, colours, change=True)
        caption = f"{meaning}, each member less itself under the baseline: {style.BANDS_CAPTION}."
        yield Picture(f"change-{name}", figure, caption)
    if not comparison.alignment.has_profiles or not (changes or baseline):
        return
    sections = {}
    for scenario, summaries in changes.items():
        for label, summary in summaries.items():
            low, median, high = (summary["profile"].sel(quantile=q) for q in RANGE.values())
            sections[f"{label}, " * bool(comparison.others) + scenario] = (
                median,
                (low < 0) & (high > 0),
            )
    caption = f"{meaning} by time and depth: the median"
    caption += " under the baseline, and that" * bool(baseline)
    caption += " of the paired changes. Hatched: the central 90% of pairs differ in sign."
    figure = section_figure(comparison, name, baseline, sections, "Change in ")
    yield Picture(f"change-sections-{name}", figure, caption)
