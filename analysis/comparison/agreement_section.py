"""Where the models agree and where they differ, in sentences, figures and tables."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap

from ..core.labels import lower_first
from ..reporting import style
from ..reporting.document import Block, Picture, Section, Table
from ..reporting.taylor import taylor_picture
from ..reporting.wording import listed, number, percent, pretty_unit, quantity, with_range
from .comparison import Comparison
from .differences import CLOSE, HIGHER, LOWER, OVERLAP, RANGE, SMALL, metric_differences
from .element_totals import inventory_sentences
from .fields import field_skill, field_summary, seasonal_differences
from .figures import band_figure, section_figure, unit_label

_MOST_SIDE_BY_SIDE = 3  # with more, tables overflow the page
_WILLMOTT = "d is the index of agreement (Willmott, 1981)."
_VERDICTS = {
    LOWER: ("lower", "#92C5DE"),
    OVERLAP: ("within the spread", style.PALE),
    CLOSE: (f"within {percent(SMALL)}, or negligible", "#FFF6E3"),
    HIGHER: ("higher", "#F4A582"),
}


def agreement(comparison: Comparison, drawn: list[str]) -> list[Section]:
    """The first has a brief, with a sentence for each of the others."""
    overview = Section(f"Where do the {comparison.noun}s agree?")
    if not comparison.others:
        return [overview]
    seasonal = seasonal_differences(comparison)
    for label, rows in seasonal.groupby("label", sort=False) if len(seasonal) else ():
        differing = set(rows.loc[_differs(rows), "quantity"])
        overview.brief.append(_headline(comparison, label, rows))
        overview.findings += overview.brief[-1:] + [
            _quantity_sentence(comparison, label, rows[rows["quantity"] == name])
            for name in drawn
            if name in differing
        ]
        overview.blocks.append(_verdict_picture(comparison, label, rows))
    if len(seasonal):
        overview.blocks.append(_table(comparison, seasonal, "Seasonal means as a table", True))
    if comparison.metrics:
        metrics = _zero_negligible(metric_differences(comparison))
        by_label = metrics.groupby("label", sort=False)
        overview.findings += (said := [_metric_sentence(comparison, *group) for group in by_label])
        overview.brief = overview.brief or said
        caption = "The shared metrics: the median, and the central 90% of members."
        overview.blocks.append(_table(comparison, metrics, caption, False))
    overview.findings += inventory_sentences(comparison)
    fields = [block for name in drawn for block in _field_blocks(comparison, name)]
    return [
        overview,
        Section("Through time and depth", fields),
        Section("How closely do they follow each other?", list(_skill_blocks(comparison, drawn))),
    ]


def _differs(rows: pd.DataFrame) -> pd.Series:
    return rows["verdict"].isin([HIGHER, LOWER])


def _zero_negligible(metrics: pd.DataFrame) -> pd.DataFrame:
    """With 0 for what is under a millionth of the metric's largest median, as oxygen in anoxia."""
    columns = [prefix + name for prefix in ("", "reference_") for name in RANGE]
    sizes = metrics[["median", "reference_median"]].abs().max(axis=1)
    floor = 1e-6 * sizes.groupby(metrics["metric"]).transform("max")
    return metrics.assign(**{n: metrics[n].mask(metrics[n].abs() < floor, 0.0) for n in columns})


def _margin(comparison: Comparison, label: str) -> str:
    """What a difference has to exceed."""
    single = comparison.sides[label].study.done.sum() == comparison.first.study.done.sum() == 1
    return percent(SMALL) if single else "their own spread"


def _headline(comparison: Comparison, label: str, rows: pd.DataFrame) -> str:
    differs = _differs(rows)
    pair, margin = f"{label} and {comparison.reference}", _margin(comparison, label)
    ways = "quantity, depth and season" if rows["layer"].nunique() > 1 else "quantity and season"
    anywhere = differs.groupby(rows["quantity"], sort=False).any()
    agreed = listed(_named(comparison, name) for name in anywhere.index[~anywhere])
    if not differs.any():
        return f"{pair} agree on {agreed} in every combination of {ways}."
    count = f"{differs.sum()} of {len(rows)} combinations of {ways}"
    text = f"{pair} differ by more than {margin} in {count}"
    return text + f", and agree throughout on {agreed}" * bool(agreed) + "."


def _named(comparison: Comparison, quantity: str) -> str:
    return lower_first(comparison.about(quantity)["long_name"])


def _where(rows: pd.DataFrame, everywhere: pd.DataFrame) -> str:
    """Such as "at the surface in winter, and at the bottom in every season"."""
    seasons, places = everywhere["season"].nunique(), {}
    for layer, group in rows.groupby("layer", sort=False):
        when = "every season" if len(group) == seasons > 1 else listed(group["season"])
        places[f"at the {layer} " * (layer != "mean")] = f"in {when}"
    if len(places) > 1 and len(set(places.values())) == 1:
        return f"at the surface and the bottom {next(iter(places.values()))}"
    return ", and ".join(place + when for place, when in places.items())


def _quantity_sentence(comparison: Comparison, label: str, rows: pd.DataFrame) -> str:
    about, differs = comparison.about(rows["quantity"].iloc[0]), _differs(rows)
    clauses = [
        f"{verdict}{f' than {comparison.reference}' * (n == 0)} {_where(group, rows)}"
        for n, (verdict, group) in enumerate(rows[differs].groupby("verdict"))
    ]
    worst = rows.loc[[rows.loc[differs, "difference"].abs().idxmax()]]
    ours, theirs = worst["median"].item(), worst["reference_median"].item()
    text = f"{about['long_name']}: {label} is {'; and '.join(clauses)}"
    text += f". The gap is widest {_where(worst, rows)}" * int(differs.sum() > 1)
    text += f" ({number(ours)} against {quantity(theirs, about['units'])})."
    # Wide ensembles overlap even where their medians are far apart, which is hardly agreement.
    rest = f" There is no clear difference {_where(rows[~differs], rows)}."
    return text + rest * (not differs.all())


def _metric_sentence(comparison: Comparison, label: str, rows: pd.DataFrame) -> str:
    differs, side = _differs(rows), comparison.sides[label]
    names = {name: lower_first(comparison.meaning(name)) for name in rows["metric"]}
    gaps = [
        f"{names[row.metric]} ({number(row.median)} against "
        f"{quantity(row.reference_median, side.unit(row.metric))})"
        for row in rows[differs].itertuples()
    ]
    clauses = [f"differ by more than {_margin(comparison, label)} in {listed(gaps)}"] * bool(gaps)
    clauses += [f"agree on {listed(rows.loc[~differs, 'metric'].map(names))}"] * (not differs.all())
    return f"Of the metrics, {label} and {comparison.reference} {'; they '.join(clauses)}."


def _verdict_picture(comparison: Comparison, label: str, rows: pd.DataFrame) -> Picture:
    names, layers = comparison.quantities, comparison.alignment.places
    figure, axes = style.panels(len(layers), 2, 0.6 + 0.36 * len(names), sharey=True)
    labels = [unit_label(comparison, name) for name in names]
    shades = ListedColormap([colour for _, colour in _VERDICTS.values()])
    for panel, layer in zip(axes, layers, strict=True):
        cells = rows[rows["layer"] == layer]
        codes = cells["verdict"].map(list(_VERDICTS).index).to_numpy().reshape(len(names), -1)
        panel.pcolormesh(codes, cmap=shades, vmin=-0.5, vmax=3.5, edgecolors="white", linewidth=2)
        for (y, x), row in zip(np.ndindex(codes.shape), cells.itertuples(), strict=True):
            text = f"{_short(row.median)}\n{_short(row.reference_median)}"
            panel.text(x + 0.5, y + 0.5, text, ha="center", va="center", fontsize=7)
        panel.set_xticks(np.arange(codes.shape[1]) + 0.5, cells["season"].unique())
        style.names_on_rows(panel, np.arange(len(names)) + 0.5, labels)
        panel.set(ylim=(len(names), 0), title=f"{layer.capitalize()} layer" * (layer != "mean"))
        panel.set_frame_on(False)
        panel.tick_params(length=0)
    present = set(rows["verdict"])
    style.legend_below(figure, dict(look for v, look in _VERDICTS.items() if v in present))
    caption = (
        f"Seasonal means, as the median of {label} over that of {comparison.reference}. {label} is "
        "called higher or lower where the central 90% of members do not overlap and the medians "
        f"differ by more than {percent(SMALL)}."
    )
    units = {name: pretty_unit(comparison.about(name)["units"]) for name in names}
    values = rows.assign(unit=rows["quantity"].map(units))
    return Picture(f"agreement-{label}", figure, caption, values)


def _short(value: float) -> str:
    if 0 < value < 0.001:
        return "<0.001"
    return number(value, 3 if abs(value) >= 0.1 else 2)


def _table(comparison: Comparison, found: pd.DataFrame, caption: str, folded: bool) -> Table:
    """From `seasonal_differences` or `metric_differences`, with a column for each side."""
    keys = [name for name in ("metric", "quantity", "layer", "season") if name in found]
    rows = []
    for _, group in found.groupby(keys, sort=False):
        first = group.iloc[0]
        name = first[keys[0]]
        unit = comparison.first.unit(name) if "metric" in keys else comparison.about(name)["units"]
        row = {key.capitalize(): str(first[key]) for key in keys}
        row["Unit"] = pretty_unit(unit)
        if len(comparison.sides) > _MOST_SIDE_BY_SIDE:
            rows += _row_for_each_side(comparison, row, group)
            continue
        # The space keeps a label apart from a heading of the same name.
        row[f"{comparison.reference} "] = with_range(first, "reference_")
        for _, own in group.iterrows():
            row[f"{own['label']} "] = with_range(own)
            row[f"{own['label']} is"] = _VERDICTS[own["verdict"]][0]
        rows.append(row)
    return Table(caption, rows, ("Value", *(f"{label} " for label in comparison.sides)), folded)


def _row_for_each_side(
    comparison: Comparison, keys: dict[str, str], group: pd.DataFrame
) -> list[dict[str, str]]:
    noun, first = comparison.noun.capitalize(), comparison.reference
    value, verdict = with_range(group.iloc[0], "reference_"), f"Against {first}"
    return [keys | {noun: first, "Value": value, verdict: ""}] + [
        dict.fromkeys(keys, "")
        | {noun: own["label"], "Value": with_range(own), verdict: _VERDICTS[own["verdict"]][0]}
        for _, own in group.iterrows()
    ]


def _field_blocks(comparison: Comparison, name: str) -> Iterator[Block]:
    summaries = {label: field_summary(comparison, name, label) for label in comparison.sides}
    meaning = comparison.about(name)["long_name"]
    figure = band_figure(comparison, name, {"": summaries}, style.colours_of(list(summaries)))
    yield Picture(f"bands-{name}", figure, f"{meaning}: {style.BANDS_CAPTION}.")
    if not comparison.alignment.has_profiles:
        return
    profiles = {label: summary["profile"] for label, summary in summaries.items()}
    median = {label: own.sel(quantile=0.5, drop=True) for label, own in profiles.items()}
    first, differences = comparison.reference, {}
    for label in comparison.others:
        ours, theirs, gap = profiles[label], profiles[first], median[label] - median[first]
        overlap = (ours.loc[0.05] <= theirs.loc[0.95]) & (theirs.loc[0.05] <= ours.loc[0.95])
        differences[f"{label} \N{MINUS SIGN} {first}"] = gap, overlap & (gap != 0)
    caption = f"{meaning} by time and depth: the medians, and their difference."
    if any(hatched.any() for _, hatched in differences.values()):
        caption += " Hatched: the central 90% of members overlap, so it is within the spread."
    figure = section_figure(comparison, name, median, differences)
    yield Picture(f"sections-{name}", figure, caption)


def _skill_blocks(comparison: Comparison, drawn: list[str]) -> Iterator[Block]:
    scores, first = field_skill(comparison), comparison.reference
    points: dict[str, dict[str, dict[str, float]]] = {}
    for row in scores.to_dict("records"):
        if row["layer"] == "all" and row["quantity"] in drawn:
            meaning = comparison.about(row["quantity"])["long_name"]
            points.setdefault(f"{row['label']} against {first}", {})[meaning] = row
    if points:
        yield taylor_picture("taylor", points, "The medians, over all times and layers.")
    columns = {"Bias": "bias", "RMSE": "rmse", "Correlation": "correlation"}
    columns |= {"Willmott's d": "willmott", "SD ratio": "sd_ratio"}
    for folded, caption in (
        (False, f"The medians against those of {first}, over all times and layers. {_WILLMOTT}"),
        (True, "The same at the surface and at the bottom"),
    ):
        rows = [
            {comparison.noun.capitalize(): row["label"], "Quantity": row["quantity"]}
            | ({"Layer": row["layer"]} if folded else {})
            | {"Unit": pretty_unit(comparison.about(row["quantity"])["units"])}
            | {heading: number(row[name]) for heading, name in columns.items()}
            for _, row in scores[(scores["layer"] != "all") == folded].iterrows()
        ]
        if rows:
            yield Table(caption, rows, tuple(columns), folded)
