"""The report on sensitivity: which switches and parameters cause the metrics' spread."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from ..core.significance import INDISTINGUISHABLE, INFLUENTIAL, NEGLIGIBLE, VARIES
from ..core.study import StoredFactor, Study
from ..emulation.process import ACCURATE
from ..indices.effects import direction, leading_curves
from ..indices.structure import (
    has_option_effects,
    has_variance_split,
    option_effects,
    variance_split,
)
from . import style
from .document import Block, Paragraph, Picture, Section, Table, if_available
from .effect_figures import accuracy_blocks, curve_blocks
from .uncertainty_section import distribution_sentence, metric_blocks
from .wording import listed, percent, with_interval

_MOST_FACTORS_DRAWN = 25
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


def varying(indices: xr.Dataset) -> list[str]:
    return [str(name) for name in indices["metric"].values[indices["metric_verdict"] == VARIES]]


def ranked(indices: xr.Dataset) -> list[str]:
    """Factors by their importance, as a share of the largest for each metric, averaged."""
    importance = indices["importance"].sel(metric=varying(indices)).clip(min=0)
    score = (importance / importance.max("factor")).mean("metric").fillna(0)
    order = np.argsort(-score.values, kind="stable")
    return [str(name) for name in indices["factor"].values[order]]


def add_metrics(
    study: Study, indices: xr.Dataset | None, spread: Section, causes: Section
) -> list[str]:
    """Add the metrics' figures and tables to the two sections, and return the findings."""
    if indices is None:
        spread.blocks += metric_blocks(study, None)
        return [distribution_sentence(study, metric) for metric in study.metrics]
    metrics, split = varying(indices), None
    spread.blocks += metric_blocks(study, _leading_switch(study, indices) if metrics else None)
    curves = {metric: leading_curves(study, indices, metric) for metric in metrics}
    causes.blocks += accuracy_blocks(indices, metrics)
    causes.blocks += _index_blocks(study, indices)
    causes.blocks += curve_blocks(study, curves, ranked(indices), indices.attrs["method"])
    if metrics and has_variance_split(study):
        with if_available(causes):
            split = variance_split(study, metrics)
            causes.blocks.append(_split_picture(split, metrics, ranked(indices)))
    if metrics and has_option_effects(study):
        with if_available(causes):
            effects = option_effects(study, metrics)
            causes.blocks.append(_option_picture(study, effects, metrics))
    factors = indices.sel(factor=list(study.groups))  # without the switches of joint factors
    findings = [
        distribution_sentence(study, metric)
        + _cause_sentence(factors, metric, split)
        + _direction_sentence(curves.get(metric, {}))
        for metric in study.metrics
    ]
    return findings + _negligible_sentence(study, indices)


def _direction_sentence(curves: dict[str, pd.DataFrame]) -> str:
    return f" It {'; it '.join(map(direction, [*curves.values()][:3]))}." if curves else ""


def _cause_sentence(indices: xr.Dataset, metric: str, split: pd.DataFrame | None) -> str:
    if metric not in varying(indices):
        return ""
    found = indices.sel(metric=metric).sortby(-indices["importance"].sel(metric=metric))
    decimals = None if indices.attrs["method"] == "morris" else 2
    names, values, widths = (found[n].values for n in ("factor", "importance", "importance_conf"))
    leading = np.flatnonzero(found["verdict"].values == INFLUENTIAL)[:3]
    if found.get("left_out_r2", 1) < ACCURATE:
        return " The emulator predicts it too poorly to say what it depends on."
    if found["importance"].isnull().all():
        return " What it depends on is not determined."
    if not leading.size:
        return " With this many samples no factor's effect can be told from zero."
    sizes = {names[n]: with_interval(values[n], widths[n], decimals) for n in leading}
    first, *rest = sizes
    text = f" It depends most on {first} ({indices.attrs['importance_name']} {sizes[first]})"
    if rest:
        text += f", then on {listed(f'{name} ({sizes[name]})' for name in rest)}"
    text += "."
    if split is not None and (split["kind"] == "parameters").any():
        shares = split[split["metric"] == metric].groupby("kind")["share"].sum()
        structure = shares.get("switch", 0) + shares.get("switch interactions", 0)
        if structure < 1 - 1e-9:
            text += (
                f" The switches cause {percent(structure)} of its variance, the parameters "
                f"{percent(shares['parameters'])}, and the two together the rest."
            )
    return text


def _negligible_sentence(study: Study, indices: xr.Dataset) -> list[str]:
    verdicts = indices["verdict"].sel(metric=varying(indices))
    slight = verdicts.isin([NEGLIGIBLE, INDISTINGUISHABLE]).all("metric")
    unimportant = list(indices["factor"].values[slight])
    if indices.attrs["method"] in ("pawn", "delta"):  # the variance split judges switches better
        switches = {factor.name for factor in study.factors if factor.is_switch}
        unimportant = [name for name in unimportant if name not in switches]
    if not (unimportant and verdicts.size) or len(unimportant) == indices.sizes["factor"]:
        return []
    effects, are = ("effects", "are") if unimportant[1:] else ("effect", "is")
    subject = f"the {effects} of {listed(unimportant)} {are}"
    return [f"For every metric, {subject} negligible or indistinguishable from zero."]


def _index_blocks(study: Study, indices: xr.Dataset) -> Iterator[Block]:
    metrics, order = varying(indices), ranked(indices)
    if not metrics:
        yield Paragraph("No metric varies between members, so there is nothing to attribute.")
        return
    if indices["importance"].isnull().all():
        yield Paragraph("No index is determined; the cautions say why.")
        return
    drawn = order[:_MOST_FACTORS_DRAWN]
    bars = {"importance": (indices.attrs["importance_name"], style.BLUE)}
    if "S1" in indices:
        bars = {
            "ST": ("Total: with its interactions", style.BLUE),
            "S1": ("First-order: alone", style.ORANGE),
        }
    elif "sigma" in indices:
        bars["sigma"] = (f"{_INDICES['sigma']}: interactions or curvature", style.ORANGE)
    unitless = indices.attrs["method"] != "morris"
    height = 0.8 + 0.27 * len(drawn)
    figure, axes = style.even_panels(len(metrics), height, sharey=True, sharex=unitless)
    rows, thickness = np.arange(len(drawn)), 0.76 / len(bars)
    for panel, metric in zip(axes, metrics, strict=True):
        found = indices.sel(metric=metric, factor=drawn)
        for position, (name, (_, colour)) in enumerate(bars.items()):
            interval = np.nan_to_num(found[f"{name}_conf"]) if f"{name}_conf" in found else None
            centres = rows + (position - (len(bars) - 1) / 2) * thickness
            panel.barh(
                centres,
                found[name],
                thickness,
                xerr=interval,
                color=colour,
                error_kw={"linewidth": 0.8},
            )
        if "noise_floor" in found and "beside" not in indices.attrs:
            panel.plot(found["noise_floor"], rows, "|", color=style.RED, markersize=14, mew=2)
        panel.tick_params(labelbottom=True)
        panel.axvline(0, color=style.INK, linewidth=0.6)
        panel.set(title=metric, yticks=rows, yticklabels=drawn, ylim=(len(drawn) - 0.5, -0.5))
        effect = style.axis_label(study.dataset[metric], "Effect")
        panel.set_xlabel(
            "Share of variance" if "S1" in indices else "Index" if unitless else effect
        )
    style.legend_below(figure, dict(bars.values()))
    which = "each factor" if drawn == order else "the leading factors"
    caption = f"Sensitivity of each metric to {which}."
    if np.isfinite(indices["importance_conf"]).any():
        caption += " Lines are 95% confidence intervals."
    if own := [name for name in drawn if name not in study.groups]:
        caption += f" The index of {listed(own)} is the part of a joint factor's that needs it."
    if "noise_floor" in indices and "beside" not in indices.attrs:
        caption += " Red marks show what a factor without any effect could reach."
    yield Picture("indices", figure, caption)
    yield _index_table(indices, metrics, order)
    if "S2" in indices:
        yield _pair_picture(indices, metrics, drawn)


def _index_table(indices: xr.Dataset, metrics: list[str], order: list[str]) -> Table:
    columns = {name: heading for name, heading in _INDICES.items() if name in indices}
    columns = columns or {"importance": indices.attrs["importance_name"]}
    if "beside" in indices.attrs:
        columns |= {"PAWN": "PAWN", "noise_floor": "Its noise floor"}
    decimals = None if indices.attrs["method"] == "morris" else 3
    rows = []
    for metric in metrics:
        table = indices.sel(metric=metric).drop_dims("factor_2", errors="ignore").to_dataframe()
        for factor, row in table.loc[order].sort_values("importance", ascending=False).iterrows():
            values = {
                heading: with_interval(row[name], row.get(f"{name}_conf", np.nan), decimals)
                for name, heading in columns.items()
            }
            rows.append(
                {"Metric": metric, "Factor": str(factor)} | values | {"Verdict": row["verdict"]}
            )
    return Table("The indices as a table", rows, tuple(columns.values()), folded=True)


def _pair_picture(indices: xr.Dataset, metrics: list[str], factors: list[str]) -> Picture:
    chosen = indices.sel(metric=metrics, factor=factors, factor_2=factors)
    pairs, widths = (chosen[name].values for name in ("S2", "S2_conf"))
    pairs, widths = (np.fmax(each, each.swapaxes(1, 2)) for each in (pairs, widths))
    pairs = np.where(np.tri(len(factors), k=-1, dtype=bool), pairs, np.nan)[:, 1:, :-1]
    limit = max(float(np.nanmax(np.abs(pairs), initial=0)), 0.01)
    figure, axes = style.even_panels(len(metrics), 3.2, sharey=True)
    for panel, metric, values, width in zip(axes, metrics, pairs, widths[:, 1:, :-1], strict=True):
        image = panel.imshow(values, cmap=style.DIVERGING, vmin=-limit, vmax=limit, aspect="auto")
        rows, columns = np.nonzero(values > width)
        panel.scatter(columns, rows, 18, "white", edgecolors=style.INK)
        panel.set_xticks(range(len(factors) - 1), factors[:-1], rotation=90)
        panel.set(title=metric, yticks=range(len(factors) - 1), yticklabels=factors[1:])
    figure.colorbar(image, ax=axes, label="Share of variance", pad=0.01)
    caption = "Second-order indices. Only the pairs with a dot can be told from zero."
    return Picture("pairs", figure, caption)


def _leading_switch(study: Study, indices: xr.Dataset) -> StoredFactor | None:
    """The most important switch that has no more options than there are colours."""
    switches = {factor.name: factor for factor in study.factors if factor.is_switch}
    in_order = (switches[name] for name in ranked(indices) if name in switches)
    return next((each for each in in_order if len(each.labels) <= len(style.PALETTE)), None)


def _split_picture(split: pd.DataFrame, metrics: list[str], ranked: list[str]) -> Picture:
    """One bar per metric, from `variance_split`."""
    shares = split.pivot(index="metric", columns="source", values="share").loc[metrics]
    palette = style.factor_colours(ranked)
    colours = {
        source: _KIND_COLOURS.get(kind) or palette.get(source, style.GREY)
        for source, kind in split[["source", "kind"]].drop_duplicates().itertuples(index=False)
    }
    figure = style.share_bars(shares, colours)
    return Picture("variance-split", figure, "The variance of each metric, split by its source.")


def _option_picture(study: Study, effects: pd.DataFrame, metrics: list[str]) -> Picture:
    """From `option_effects`."""
    options = effects[["switch", "option"]].drop_duplicates()
    switch_number = pd.factorize(options["switch"])[0]
    rows = np.arange(len(options)) + 0.6 * switch_number
    labels = [f"{switch}: {option}" for switch, option in options.itertuples(index=False)]
    figure, axes = style.even_panels(len(metrics), 0.9 + 0.2 * rows[-1], sharey=True)
    for panel, metric in zip(axes, metrics, strict=True):
        found = options.merge(effects[effects["metric"] == metric], how="left")
        overall = found["mean"] - found["effect"]
        panel.axvline(overall.mean(), color=style.GREY, linewidth=0.8)
        panel.hlines(rows, overall, found["mean"], color=style.PALE, linewidth=3)
        interval = found["effect_conf"].fillna(0)
        panel.errorbar(found["mean"], rows, xerr=interval, fmt="o", color=style.BLUE, markersize=4)
        panel.set(xlabel=style.axis_label(study.dataset[metric]), ylim=(rows[-1] + 0.7, -0.7))
        panel.set_yticks(rows, labels)
    caption = "Mean of each metric under each option, against the mean of all members (grey line)."
    if (effects["effect_conf"] > 0).any():
        caption += " Blue lines are 95% confidence intervals of the difference."
    return Picture("options", figure, caption)
