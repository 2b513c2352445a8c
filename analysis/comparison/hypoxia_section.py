"""Hypoxia in each model, in sentences, a figure and a table."""

import re
from typing import Any

import pandas as pd

from ...ensemble.interface import BASELINE
from ..reporting import style
from ..reporting.document import Picture, Section, Table
from ..reporting.wording import date, listed, number, percent, quantity, with_range
from .comparison import Comparison
from .figures import hypoxia_level
from .hypoxia import hypoxia, hypoxia_summary
from .maps import has_maps

_UNITS = {"area": "km²", "thickness": "m"}
_DASHES = ("-", (0, (7, 2)), (0, (5, 2, 1, 2)), (0, (2.5, 2)), (0, (1, 1.5)), (0, (1, 4)))


def hypoxia_section(comparison: Comparison) -> Section:
    section = Section("Hypoxia")
    if not comparison.has_bottom_oxygen:
        return section
    summary, size = hypoxia_summary(comparison), _size(comparison)
    event = f"Hypoxia (bottom oxygen below {hypoxia_level(comparison)})"
    if not summary["hypoxic"].any():
        section.findings = section.brief = [f"{event} occurs in no member."]
        return section
    baselines = summary.drop_duplicates("label")
    never_hypoxic = baselines[baselines["hypoxic"] == 0]
    together = never_hypoxic if len(never_hypoxic) > 1 else never_hypoxic[:0]
    clauses = [_clause(row, size) for _, row in baselines.drop(together.index).iterrows()]
    clauses += [f"in no member of {' or '.join(together['label'])}"] * bool(len(together))
    section.findings.append(f"{event} occurs {'; and '.join(clauses)}.")
    for label, rows in summary.groupby("label", sort=False):
        if len(rows) > 1 and rows["hypoxic"].any():
            counts = (
                f"{row['hypoxic']:,} of {row['members']:,} with "
                + re.sub(f"^{BASELINE}$", "no change", comparison.change(row["scenario"], label))
                + (f" (typically {_lasting(row)})" if row["hypoxic"] else "")
                for _, row in rows.iterrows()
            )
            section.findings.append(f"Hypoxic members of {label}: {'; '.join(counts)}.")
    section.brief = [_brief(comparison, event, baselines)]
    section.blocks = [_picture(comparison, summary), _table(comparison, summary)]
    return section


def _lasting(row: pd.Series) -> str:
    """The median duration. It is a lower limit if the records cut any member's short."""
    cut_short = row["to_end"] or row["from_start"]
    return "at least " * bool(cut_short) + quantity(row["duration_median"], "d")


def _brief(comparison: Comparison, event: str, baselines: pd.DataFrame) -> str:
    hit, clauses = baselines[baselines["hypoxic"] > 0], []
    for _, row in hit.iterrows():
        who = row["label"]
        if row["hypoxic"] < row["members"]:
            who = f"the {percent(row['hypoxic'] / row['members'])} of {who}'s members that have it"
        clauses.append(f"{_lasting(row)} in {who}")
    never = " or ".join(baselines["label"].drop(hit.index))
    if hit.empty:
        return f"{event} occurs in no member of {never} unless a scenario brings it on."
    text = f"{event} {'typically ' * bool(hit['members'].max() > 1)}lasts {listed(clauses)}"
    text += f", and never occurs in {never}" * bool(never)
    end = date(comparison.alignment.times[-1])
    return text + f"; it had not ended when the records do, on {end}" * _mostly_to_end(hit) + "."


def _mostly_to_end(rows: pd.DataFrame) -> bool:
    return bool(2 * rows["to_end"].sum() > rows["hypoxic"].sum())


def _size(comparison: Comparison) -> str | None:
    """How the extent of hypoxia is measured, if what is stored allows it."""
    if has_maps(comparison):
        return "area" if comparison.alignment.has_areas else None
    return "thickness" if comparison.alignment.whole_depth else None


def _clause(row: pd.Series, size: str | None) -> str:
    label, single = row["label"], row["members"] == 1
    members = f"the {row['members']:,} members of {label}"
    if not row["hypoxic"]:
        return f"never in {label}" if single else f"in none of {members}"
    who = label if single else f"{row['hypoxic']:,} of {members}"
    begins = f"begins on {date(row['onset_median'])}"
    if 2 * row["from_start"] > row["hypoxic"]:
        begins = "is there at the first record"
    course = [begins, f"lasts {_lasting(row)}"]
    if size:
        amount = number(row[f"{size}_median"])
        course.append(f"covers up to {amount} km²" if size == "area" else f"grows {amount} m thick")
    text = f"in {who}, where it {'' if row['hypoxic'] == 1 else 'typically '}{listed(course)}"
    which = "" if single else f" in {row['to_end']:,} of them"
    return text + f" (it is still there at the last record{which})" * bool(row["to_end"])


def _picture(comparison: Comparison, summary: pd.DataFrame) -> Picture:
    size = _size(comparison)
    figure, axes = style.panels(2 if size else 1, 2, 2.6)
    left, right = axes[0], axes[-1]
    alone, scenarios = not comparison.others, list(summary["scenario"].unique())
    colours = style.colours_of(scenarios if alone else list(comparison.sides))
    for row in summary.itertuples():
        found = hypoxia(comparison, row.label, row.scenario)
        colour = colours[row.scenario if alone else row.label]
        dashes = "-" if alone else _DASHES[scenarios.index(row.scenario) % len(_DASHES)]
        look: dict[str, Any] = {"color": colour, "linestyle": dashes, "linewidth": 1.4}
        name = f"{row.label}, " * (not alone) + comparison.change(row.scenario, row.label)
        look["label"] = name if len(scenarios) > 1 else row.label
        left.plot(found["time"], 100 * found["share"], **look)
        if size:
            right.plot(found["time"], found[f"mean_{size}"], **look)
    left.set(ylabel="Hypoxic members (%)", ylim=(-2, 102))
    for panel in axes:
        style.date_axis(panel)
    style.legend_of(figure, left.get_lines())
    caption = "The share of members whose bottom layer is hypoxic"
    caption += " in any column" * (len(comparison.alignment.area) > 1)
    if size:
        right.set_ylabel(f"Mean {size} ({_UNITS[size]})")
        caption += f", and the {size} of hypoxic water averaged over all members"
    return Picture("hypoxia", figure, f"{caption}.")


def _table(comparison: Comparison, summary: pd.DataFrame) -> Table:
    measures = {"Duration (d)": "duration_"}
    if size := _size(comparison):
        measures[f"Greatest {size} ({_UNITS[size]})"] = f"{size}_"
    rows = []
    for _, row in summary.iterrows():
        onset = "\N{EN DASH}"
        if row["hypoxic"]:
            low, high = (f"{t.day} {t:%b}" for t in (row["onset_q05"], row["onset_q95"]))
            onset = date(row["onset_median"]) + f" ({low} to {high})" * (low != high)
            onset += f"; {row['from_start']:,} from the first record" * bool(row["from_start"])
        scenario = comparison.change(row["scenario"], row["label"])
        rows.append(
            {comparison.noun.capitalize(): row["label"]}
            | ({"Scenario": scenario} if len(summary) > len(comparison.sides) else {})
            | {"Hypoxic members": f"{row['hypoxic']:,} of {row['members']:,}", "Onset": onset}
            | {heading: with_range(row, prefix) for heading, prefix in measures.items()}
            | ({"Not over at the end": f"{row['to_end']:,}"} if summary["to_end"].any() else {})
        )
    caption = "Hypoxia in the stored records: the median and central 90% of hypoxic members."
    return Table(caption, rows, ("Hypoxic members", *measures, "Not over at the end"))
