"""Each model's response to each scenario, in sentences, figures and a table."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ..reporting import style
from ..reporting.document import Block, Paragraph, Picture, Section, Table
from ..reporting.wording import listed, number, percent, pretty_unit, with_interval, with_range
from ..summaries.load_series import load_series, threshold_metrics
from .comparison import Comparison
from .differences import HIGHER, LOWER, RANGE, compare_ranges
from .fields import field_summary
from .figures import band_figure, section_figure
from .responses import scenario_responses

_FIELDS_DRAWN = 2  # when the models' own fields have been drawn already
_LARGEST_RELATIVE = 5  # a larger ratio says only that the baseline is near zero


def scenario_section(comparison: Comparison, drawn: list[str]) -> tuple[list[str], list[Section]]:
    responses = scenario_responses(comparison)
    found = responses[responses["pairs"] > 0]
    findings, blocks = [], list[Block]()
    # The load reduction sums these up, so their details would only crowd the findings.
    in_load_series = {
        step.scenario
        for side in comparison.sides.values()
        if threshold_metrics(side.study)
        for series in load_series(list(side.ensembles.values()))[0]
        for step in series.steps.values()
    }
    for scenario, rows in found.groupby("scenario", sort=False):
        said = [_sentence(comparison, own) for _, own in rows.groupby("label", sort=False)]
        if scenario in comparison.scenarios:
            said += _contrasts(comparison, rows[rows["metric"].isin(comparison.metrics)])
        if scenario in in_load_series:
            blocks.append(Paragraph(" ".join(said)))
        else:
            findings += said
    if len(found):
        blocks += [_picture(comparison, found), _table(comparison, responses)]
    for name in drawn[: _FIELDS_DRAWN if comparison.others else None]:
        blocks += _field_blocks(comparison, name)
    return findings, [Section("What do the scenarios change?", blocks)]


def _unit(comparison: Comparison, label: str, metric: str) -> str:
    return pretty_unit(comparison.sides[label].unit(metric))


def _signed(share: float) -> str:
    return f"{'+' * bool(share > 0)}{number(100 * share, 2)}%" if np.isfinite(share) else ""


def _sentence(comparison: Comparison, rows: pd.DataFrame) -> str:
    label, scenario = rows["label"].iloc[0], rows["scenario"].iloc[0]
    moved, clauses = rows["share_rising"] + rows["share_falling"] > 0, []
    for row in rows[moved].itertuples():
        rises = row.mean > 0
        size = with_interval(abs(row.mean), float(f"{row.mean_conf:.2g}"), None)
        notes = [_signed(row.relative)] * bool(abs(row.relative) < _LARGEST_RELATIVE)
        if (share := row.share_rising if rises else row.share_falling) < 1:
            notes.append(f"{percent(share)} of pairs {'rise' if rises else 'fall'}")
        clause = f"{row.metric} {'rises' if rises else 'falls'} by {size}"
        if abs(row.mean) <= row.mean_conf:
            clause, notes = f"{row.metric} has no clear change", []
            if not (row.share_rising and row.share_falling):  # too few move for a clear mean
                way, other = ("rises", "falls") if rises else ("falls", "rises")
                clause = f"{row.metric} {way} in {percent(share)} of pairs and {other} in none"
        else:
            clause = f"{clause} {_unit(comparison, label, row.metric)}".strip()
        clauses.append(clause + f" ({'; '.join(notes)})" * any(notes))
    if not moved.all():
        still = rows.loc[~moved, "metric"]
        clauses.append(f"{listed(still)} {'does' if len(still) == 1 else 'do'} not change")
    return f"Under {scenario}, in {label}: {'; '.join(clauses)}."


def _contrasts(comparison: Comparison, rows: pd.DataFrame) -> Iterator[str]:
    """Whether the other sides respond to one scenario as the first does."""
    spreads = {label: own.set_index("metric")[list(RANGE)] for label, own in rows.groupby("label")}
    first = comparison.reference
    for label in (name for name in comparison.others if first in spreads and name in spreads):
        groups: dict[str, list[str]] = {}
        for metric, own in spreads[label].iterrows():
            theirs = spreads[first].loc[metric]
            how = "agree within their spread"
            if compare_ranges(own.to_dict(), theirs.to_dict())["verdict"] in (HIGHER, LOWER):
                opposite = bool((np.outer(own, theirs) < 0).all())
                how = "have opposite signs" if opposite else "differ in size"
            groups.setdefault(how, []).append(str(metric))
        ways = "; they ".join(f"{how} for {listed(metrics)}" for how, metrics in groups.items())
        scenario = rows["scenario"].iloc[0]
        yield f"The responses of {label} and {first} to {scenario} {ways}."


def _picture(comparison: Comparison, found: pd.DataFrame) -> Picture:
    units = [_unit(comparison, row.label, row.metric) for row in found.itertuples()]
    groups = found.assign(unit=units).groupby(["metric", "unit"], sort=False)
    scenarios, colours = list(found["scenario"].unique()), style.colours_of(list(comparison.sides))
    height = 0.9 + 0.22 * len(scenarios) * (len(colours) + 0.5)
    figure, axes = style.even_panels(len(groups), height, sharey=True)
    offsets = dict(zip(colours, np.linspace(-0.5, 0.5, len(colours) + 2)[1:], strict=False))
    for panel, ((metric, unit), rows) in zip(axes, groups, strict=True):
        panel.axvline(0, color=style.GREY, linewidth=0.8)
        for row in rows.itertuples():
            y, colour = scenarios.index(row.scenario) + offsets[row.label], colours[row.label]
            panel.hlines(y, row.q05, row.q95, colour, linewidth=7, alpha=0.3)
            interval = np.nan_to_num(row.mean_conf)
            panel.errorbar(row.mean, y, xerr=interval, fmt="o", color=colour, markersize=4)
        panel.set_xlabel(f"Change in {metric}" + f" ({unit})" * bool(unit))
        panel.set_yticks(range(len(scenarios)), scenarios)
        panel.set_ylim(len(scenarios) - 0.5, -0.5)
    style.legend_below(figure, colours)
    caption = (
        "Each member under a scenario less itself under the baseline: the mean (dot), any 95% "
        "confidence interval of the mean (line), and the central 90% of pairs (bar)."
    )
    return Picture("responses", figure, caption)


def _table(comparison: Comparison, responses: pd.DataFrame) -> Table:
    rows = [
        {"Scenario": row["scenario"], "Metric": row["metric"]}
        | ({comparison.noun.capitalize(): row["label"]} if comparison.others else {})
        | {
            "Unit": _unit(comparison, row["label"], row["metric"]),
            "Baseline": number(row["baseline"]),
            "Mean change": with_interval(row["mean"], float(f"{row['mean_conf']:.2g}"), None),
            "Relative": _signed(row["relative"]),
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
        scenario: {label: summary_of(label, scenario, change=True) for label in labels}
        for scenario, labels in comparison.paired_scenarios().items()
    }
    rows, colours, baseline = changes, style.colours_of(list(sides)), {}
    if not comparison.others:
        label = comparison.reference
        scenarios = [next(iter(sides[label].ensembles)), *changes]
        states = {scenario: summary_of(label, scenario) for scenario in scenarios}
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
            sections[f"{label}: change under {scenario}"] = median, (low < 0) & (high > 0)
    caption = f"{meaning} by time and depth: the median"
    caption += " under the baseline, and that" * bool(baseline)
    caption += " of the paired changes. Hatched: the central 90% of pairs differ in sign."
    figure = section_figure(comparison, name, baseline, sections, "Change in ")
    yield Picture(f"change-sections-{name}", figure, caption)
