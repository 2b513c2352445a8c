"""What a scenario does to each model's metrics, in sentences that say what it changes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..core.labels import lower_first
from ..core.units import least_measurable
from ..reporting.metric_answers import by_interest, metric_subject
from ..reporting.wording import (
    digits_to_tell_apart,
    listed,
    number,
    percent,
    quantity,
    with_interval,
)
from .comparison import Comparison
from .differences import HIGHER, LOWER, RANGE, compare_ranges

_LARGEST_RELATIVE = 5  # a larger ratio says only that the baseline is near zero


def signed(share: float) -> str:
    """A relative change, unless it would mislead."""
    return f"{'+' * bool(share > 0)}{number(100 * share, 2)}%" * bool(
        abs(share) < _LARGEST_RELATIVE
    )


def scenario_findings(comparison: Comparison, rows: pd.DataFrame) -> Iterator[str]:
    """From the `scenario_responses` to one scenario."""
    for label, own in rows.groupby("label", sort=False):
        clauses = [
            f"{_subject(comparison, r.metric)} {_way(comparison, r)}" for r in own.itertuples()
        ]
        change = comparison.change(own["scenario"].iloc[0], label)
        yield f"With {change}, in {label}: {'; '.join(clauses)}."
    if rows["scenario"].iloc[0] in comparison.scenarios:
        yield from _contrasts(comparison, rows[rows["metric"].isin(comparison.metrics)])


def scenario_brief(comparison: Comparison, rows: pd.DataFrame) -> str:
    """One sentence, on the metric of most interest that moves."""
    moving = {row.metric for row in rows.itertuples() if _is_clear(comparison, row)}
    order = [n for side in comparison.sides.values() for n in by_interest(side.study)]
    change = comparison.change(rows["scenario"].iloc[0])
    if not (metric := next((name for name in order if name in moving), None)):
        return f"With {change}, no metric changes clearly."
    clauses: dict[str, list[str]] = {}
    for row in rows[rows["metric"] == metric].itertuples():
        way = "does not change clearly" if _moves(row) else f"stays at {number(row.baseline)}"
        if _is_clear(comparison, row):
            before, after = row.baseline, row.baseline + row.mean
            digits, unit = (
                digits_to_tell_apart(before, after),
                comparison.sides[row.label].unit(metric),
            )
            way = f"{'rises' if row.mean > 0 else 'falls'} from {number(before, digits)} "
            way += f"to {quantity(after, unit, digits)}"
        clauses.setdefault(way, []).append(row.label)
    ways = [way + f" in {listed(own)}" * bool(comparison.others) for way, own in clauses.items()]
    return f"With {change}, on average {_subject(comparison, metric)} {listed(ways)}."


def _subject(comparison: Comparison, metric: str) -> str:
    return metric_subject(comparison.meaning(metric))


def _moves(row: Any) -> bool:
    return bool(row.share_rising + row.share_falling > 0)


def _is_measurable(comparison: Comparison, row: Any) -> bool:
    about = comparison.sides[row.label].study.dataset[row.metric].attrs
    return bool(max(abs(row.mean), abs(row.q05), abs(row.q95)) >= least_measurable(about))


def _is_clear(comparison: Comparison, row: Any) -> bool:
    return _moves(row) and _is_measurable(comparison, row) and not abs(row.mean) <= row.mean_conf


def _way(comparison: Comparison, row: Any) -> str:
    if not _moves(row):
        return "does not change"
    if not _is_measurable(comparison, row):
        return "changes too little to measure"
    way, other = ("rises", "falls") if row.mean > 0 else ("falls", "rises")
    share = row.share_rising if row.mean > 0 else row.share_falling
    if not _is_clear(comparison, row):
        if row.share_rising and row.share_falling:
            return "has no clear change"
        return f"{way} in {percent(share)} of pairs and {other} in none"  # too few for a clear mean
    size = with_interval(abs(row.mean), float(f"{row.mean_conf:.2g}"), None)
    unit = quantity(0, comparison.sides[row.label].unit(row.metric)).removeprefix("0")
    notes = [signed(row.relative), f"{percent(share)} of pairs {way[:-1]}" * bool(share < 1)]
    return f"{way} by {size}{unit}" + f" ({'; '.join(filter(None, notes))})" * any(notes)


def _contrasts(comparison: Comparison, rows: pd.DataFrame) -> Iterator[str]:
    """Whether the other sides respond to one scenario as the first does."""
    spreads = {label: own.set_index("metric")[list(RANGE)] for label, own in rows.groupby("label")}
    first = comparison.reference
    for label in (name for name in comparison.others if first in spreads and name in spreads):
        groups: dict[str, list[str]] = {}
        for metric, own in spreads[label].iterrows():
            theirs, how = spreads[first].loc[metric], "agree within their spread"
            least = least_measurable(comparison.first.study.dataset[metric].attrs)
            if compare_ranges(own.to_dict(), theirs.to_dict(), least)["verdict"] in (HIGHER, LOWER):
                opposite = bool((np.outer(own, theirs) < 0).all())
                how = "have opposite signs" if opposite else "differ in size"
            groups.setdefault(how, []).append(lower_first(comparison.meaning(metric)))
        ways = "; they ".join(f"{how} for {listed(metrics)}" for how, metrics in groups.items())
        yield f"The responses of {label} and {first} to that {ways}."
