"""The report on sensitivity: which switches and parameters cause the metrics' spread."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from ..core.labels import label_of, upper_first
from ..core.study import StoredFactor, Study
from ..indices.effects import direction, leading_curves
from ..indices.structure import (
    has_option_effects,
    has_variance_split,
    option_effects,
    variance_split,
)
from . import metric_answers as answers
from . import style
from .document import Block, Paragraph, Picture, Section, Table, if_available
from .effect_figures import accuracy_blocks, curve_blocks
from .metric_answers import ranked, varying
from .uncertainty_section import draw_distribution, options_legend
from .wording import listed, pretty_unit, with_interval

_MOST_FACTORS_DRAWN, _MOST_IN_LEAD = 25, 6
_ROW = 0.3  # inches, which hold a name of two lines
_INDICES = {
    "S1": "First-order",
    "ST": "Total",
    "mu_star": "μ*",
    "sigma": "\N{GREEK SMALL LETTER SIGMA}",
}
_KIND_COLOURS = {
    "switch interactions": style.GREY,
    "parameters": style.INK,
    "switch-parameter interaction": style.PALE,
}


def add_causes(section: Section, study: Study, indices: xr.Dataset) -> None:
    """Its brief is the main metric's causes, their directions, and the other metrics' leaders."""
    metrics, split = varying(indices), None
    curves = {metric: leading_curves(study, indices, metric) for metric in metrics}
    section.blocks += accuracy_blocks(study, indices, metrics)
    section.blocks += _index_blocks(study, indices)
    section.blocks += curve_blocks(study, curves, ranked(indices), indices.attrs["method"])
    if metrics and has_variance_split(study):
        with if_available(section):
            split = variance_split(study, metrics)
            section.blocks.append(_split_picture(study, split, metrics, ranked(indices)))
    if metrics and has_option_effects(study):
        with if_available(section):
            section.blocks.append(_option_picture(study, option_effects(study, metrics), metrics))
    for metric in metrics:
        ways = [direction(curve) for curve in curves[metric].values()][:3]
        said = (
            answers.cause_sentence(study, indices, metric, exact=True),
            answers.split_sentence(metric, split),
            f"It {'; it '.join(ways)}." * bool(ways),
        )
        section.findings.append(" ".join(filter(None, said)))
    section.findings += filter(None, [answers.negligible_sentence(study, indices)])
    main, *others = answers.by_interest(study, indices)
    section.brief = [
        answers.cause_sentence(study, indices, main),
        answers.direction_sentence(study, main, curves.get(main, {})),
        answers.leaders_sentence(study, indices, others),
    ]
    section.cautions += [*indices.attrs["cautions"], *answers.unmeasurable_cautions(study)]


def ranking_picture(study: Study, indices: xr.Dataset, metric: str) -> Picture:
    """For the page's opening: one metric's leading factors, and its distribution."""
    own = indices["importance"].sel(metric=metric, factor=list(study.groups))
    drawn = [str(name) for name in own.sortby(-own)["factor"].values[:_MOST_IN_LEAD]]
    figure, (left, right) = style.panels(2, 2, 2.15)
    _draw_indices(left, study, indices.sel(metric=metric, factor=drawn), {"importance": style.GREY})
    left.set_title("What drives it")
    switch = leading_switch(study, drawn)
    draw_distribution(right, study, metric, switch)
    right.set_title("How much it varies")
    options_legend(figure, study, switch)
    index = indices.attrs["importance_name"]
    caption = f"{label_of(study, metric)}: (a) the {index} of the leading factors"
    caption += ", with 95% intervals" * bool(np.isfinite(indices["importance_conf"]).any())
    caption += ", which counts interactions in full, so that shares can add up to over 1" * bool(
        "ST" in indices and own.sum() > 1.05
    )
    return Picture("ranking", figure, f"{caption}; (b) its distribution over the members.")


def _draw_indices(panel: Axes, study: Study, found: xr.Dataset, colours: dict[str, str]) -> None:
    """Of one metric: a bar for each factor and each index in `colours`."""
    names = [label_of(study, name) for name in found["factor"].values.tolist()]
    rows, thickness = np.arange(len(names)), 0.76 / len(colours)
    for position, (index, colour) in enumerate(colours.items()):
        centres = rows + (position - (len(colours) - 1) / 2) * thickness
        panel.barh(centres, found[index].values, thickness, color=colour)
        if (conf := found.get(f"{index}_conf")) is not None:
            part = f"_95% interval of {_INDICES.get(index, 'the index')}"
            ends = found[index] - conf, found[index] + conf
            panel.hlines(centres, *ends, style.INK, linewidth=0.8, label=part)
    if "noise_floor" in found and "beside" not in found.attrs:
        panel.plot(found["noise_floor"], rows, "|", c=style.RED, ms=12, mew=2, label="_noise floor")
    panel.tick_params(labelbottom=True)
    panel.axvline(0, color=style.INK, linewidth=0.6)
    style.names_on_rows(panel, rows, names)
    label = "Share of variance" if "S1" in found else "Index"
    if found.attrs["method"] == "morris":
        label = style.axis_label(study.dataset[found["metric"].item()], "Effect")
    panel.set(xlabel=label, ylim=(len(names) - 0.5, -0.5))


def _index_blocks(study: Study, indices: xr.Dataset) -> Iterator[Block]:
    metrics, order = varying(indices), ranked(indices)
    if not metrics:
        yield Paragraph("No metric varies between members, so there is nothing to attribute.")
        return
    if indices["importance"].isnull().all():
        yield Paragraph("No index is determined; the cautions say why.")
        return
    drawn = order[:_MOST_FACTORS_DRAWN]
    bars = {"importance": upper_first(indices.attrs["importance_name"])}
    if "S1" in indices:
        bars = {"ST": "Total: with its interactions", "S1": "First-order: alone"}
    elif "sigma" in indices:
        bars["sigma"] = f"{_INDICES['sigma']}: interactions or curvature"
    colours, unitless = dict(zip(bars, style.PALETTE, strict=False)), "mu_star" not in indices
    figure, axes = style.even_panels(
        len(metrics), 1.0 + _ROW * len(drawn), sharey=True, sharex=unitless
    )
    for panel, metric in zip(axes, metrics, strict=True):
        _draw_indices(panel, study, indices.sel(metric=metric, factor=drawn), colours)
        panel.set_title(label_of(study, metric))
    style.legend_below(figure, {bars[index]: colour for index, colour in colours.items()})
    which = "each factor" if drawn == order else "the leading factors"
    caption = f"Sensitivity of each metric to {which}."
    if np.isfinite(indices["importance_conf"]).any():
        caption += " Lines are 95% confidence intervals."
    if own := [f'"{label_of(study, name)}"' for name in drawn if name not in study.groups]:
        caption += f" The index of {listed(own)} is the part of a joint factor's that needs it."
    if "noise_floor" in indices and "beside" not in indices.attrs:
        caption += " Red marks show what a factor without any effect could reach."
    yield Picture("indices", figure, caption)
    yield _index_table(study, indices, metrics, order)
    if "S2" in indices:
        yield _pair_picture(study, indices, metrics, drawn)


def _index_table(study: Study, indices: xr.Dataset, metrics: list[str], order: list[str]) -> Table:
    columns = {name: heading for name, heading in _INDICES.items() if name in indices}
    columns = columns or {"importance": indices.attrs["importance_name"]}
    if "beside" in indices.attrs:
        columns |= {"PAWN": "PAWN", "noise_floor": "Its noise floor"}
    decimals = None if indices.attrs["method"] == "morris" else 3
    rows = []
    for metric in metrics:
        table = indices.sel(metric=metric).drop_dims("factor_2", errors="ignore").to_dataframe()
        for factor, row in table.loc[order].sort_values("importance", ascending=False).iterrows():
            names = {"Metric": metric, "Factor": factor, "Meaning": label_of(study, factor)}
            values = {
                heading: with_interval(row[name], row.get(f"{name}_conf", np.nan), decimals)
                for name, heading in columns.items()
            }
            rows.append(names | values | {"Verdict": row["verdict"]})
    return Table("The indices as a table", rows, tuple(columns.values()), folded=True)


def _pair_picture(
    study: Study, indices: xr.Dataset, metrics: list[str], factors: list[str]
) -> Picture:
    chosen = indices.sel(metric=metrics, factor=factors, factor_2=factors)
    pairs, widths = (chosen[name].values for name in ("S2", "S2_conf"))
    pairs, widths = (np.fmax(each, each.swapaxes(1, 2)) for each in (pairs, widths))
    pairs = np.where(np.tri(len(factors), k=-1, dtype=bool), pairs, np.nan)[:, :, :-1]
    limit = max(float(np.nanmax(np.abs(pairs), initial=0)), 0.01)
    figure, axes = style.even_panels(len(metrics), 1.0 + _ROW * len(factors), sharey=True)
    numbers = np.arange(1, len(factors) + 1)
    names = [f"{label_of(study, name)} ({n})" for n, name in zip(numbers, factors, strict=True)]
    scale = {"cmap": style.DIVERGING, "vmin": -limit, "vmax": limit}
    for panel, name, shares, width in zip(axes, metrics, pairs, widths[..., :-1], strict=True):
        mesh = panel.pcolormesh(numbers - 0.5, np.append(0, numbers) + 0.5, shares, **scale)  # type: ignore[arg-type]
        rows, columns = np.nonzero(shares > width)
        panel.scatter(columns + 1, rows + 1, 14, "white", edgecolors=style.INK, label="_not zero")
        style.names_on_rows(panel, numbers, names)
        panel.set(title=label_of(study, name), xticks=numbers[:-1], xlabel="With factor")
        panel.set_ylim(len(factors) + 0.5, 0.5)
    figure.colorbar(mesh, ax=axes, label="Share of variance", pad=0.01)
    caption = "Second-order indices. Only the pairs with a dot can be told from zero."
    metric, one, other = np.nonzero(np.isfinite(pairs))
    values = {"metric": np.take(metrics, metric), "factor": np.take(factors, one)}
    values |= {"factor_2": np.take(factors, other), "S2": pairs[metric, one, other]}
    values["S2_conf"] = widths[metric, one, other]
    return Picture("pairs", figure, caption, pd.DataFrame(values))


def leading_switch(study: Study, ranked: list[str]) -> StoredFactor | None:
    """The most important switch that has no more options than there are colours."""
    switches = {factor.name: factor for factor in study.factors if factor.is_switch}
    in_order = (switches[name] for name in ranked if name in switches)
    return next((each for each in in_order if len(each.labels) <= len(style.PALETTE)), None)


def _split_picture(
    study: Study, split: pd.DataFrame, metrics: list[str], ranked: list[str]
) -> Picture:
    """One bar per metric, from `variance_split`."""
    shares = split.pivot(index="metric", columns="source", values="share").loc[metrics]
    palette = style.factor_colours(ranked)
    labels = {name: upper_first(label_of(study, name)) for name in [*metrics, *shares]}
    colours = {
        labels[source]: _KIND_COLOURS.get(kind) or palette.get(source, style.GREY)
        for source, kind in split[["source", "kind"]].drop_duplicates().itertuples(index=False)
    }
    figure = style.share_bars(shares.rename(index=labels, columns=labels), colours)
    return Picture("variance-split", figure, "The variance of each metric, split by its source.")


def _option_picture(study: Study, effects: pd.DataFrame, metrics: list[str]) -> Picture:
    """From `option_effects`. Each switch has a row for its meaning, and one for each option."""
    options = effects[["switch", "option"]].drop_duplicates()
    switch_number, switches = pd.factorize(options["switch"])
    rows = np.arange(len(options)) + 1.6 * switch_number
    heads = rows[np.unique(switch_number, return_index=True)[1]] - 1.2
    names = [*options["option"], *(label_of(study, name) for name in switches)]
    figure, axes = style.even_panels(len(metrics), 1.3 + 0.18 * rows[-1], sharey=True)
    for panel, metric in zip(axes, metrics, strict=True):
        found = options.merge(effects[effects["metric"] == metric], how="left")
        overall = found["mean"] - found["effect"]
        panel.axvline(overall.mean(), color=style.GREY, linewidth=0.8)
        panel.hlines(rows, overall, found["mean"], color=style.PALE, linewidth=3)
        interval = found["effect_conf"].fillna(0)
        panel.errorbar(found["mean"], rows, xerr=interval, fmt="o", color=style.BLUE, markersize=4)
        panel.set(xlabel=style.axis_label(study.dataset[metric]), ylim=(rows[-1] + 0.7, -2.1))
        style.names_on_rows(panel, [*rows, *heads], names)
        panel.tick_params(axis="y", length=0)
        for label in panel.get_yticklabels()[len(rows) :]:
            label.set(fontstyle="italic", color=style.BLUE)
    caption = "Mean of each metric under each option, against the mean of all members (grey line)."
    if (effects["effect_conf"] > 0).any():
        caption += " Blue lines are 95% confidence intervals of the difference."
    units = [pretty_unit(study.dataset[name].attrs.get("units", "")) for name in effects["metric"]]
    return Picture("options", figure, caption, effects.assign(unit=units))
