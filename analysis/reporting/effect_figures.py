"""The report on which way the leading parameters move each metric, and on the emulator's fit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.ticker import LogLocator

from ..core.samples import option_names
from ..core.study import Study
from ..emulation.emulator import predicted_share
from ..emulation.process import ACCURATE
from . import style
from .document import Block, Paragraph, Picture

Curves = dict[str, dict[str, pd.DataFrame]]
"""By metric: the result of `leading_curves`."""


def accuracy_blocks(indices: xr.Dataset, metrics: list[str]) -> Iterator[Block]:
    if "left_out_r2" in indices and indices["left_out_r2"].notnull().any():
        shares = indices["left_out_r2"].sel(metric=metrics).to_series()
        each = ", ".join(
            f"{name} {predicted_share(share)}" for name, share in shares.dropna().items()
        )
        yield Paragraph(
            "The indices come from an emulator. This is the share of variance that it predicts "
            f"in members that were left out: {each}. Below {ACCURATE:.0%}, indices are not "
            "determined."
        )


def curve_blocks(study: Study, curves: Curves, ranked: list[str], method: str) -> Iterator[Block]:
    """A row for each metric."""
    if not (rows := {metric: own for metric, own in curves.items() if own}):
        return
    factors, width = {f.name: f for f in study.factors}, max(map(len, rows.values()))
    palette = style.factor_colours(ranked)
    figure, axes = style.panels(len(rows) * width, width, 2.0, sharey="row")
    for row, (metric, own) in zip(
        np.reshape(np.array(axes), (-1, width)), rows.items(), strict=True
    ):
        row[0].set_ylabel(style.wrapped(style.axis_label(study.dataset[metric]), 24))
        for panel in row[len(own) :]:
            panel.remove()
        for panel, (name, curve) in zip(row, own.items(), strict=False):
            colour = palette.get(factors[name].group or name, style.GREY)
            at, mean, conf = curve["value"], curve["mean"], curve["mean_conf"].fillna(0)
            if option_names(study, factors[name]):
                places, many = range(len(curve)), len(curve) > 3
                panel.errorbar(places, mean, conf, fmt="o", color=colour, markersize=4)
                labels = curve["option"] if len(curve) <= 6 else [""] * len(curve)
                panel.set_xticks(
                    places, labels, rotation=30 * many, ha="right" if many else "center"
                )
                panel.set(xlabel=name, xlim=(-0.5, len(curve) - 0.5))
                continue
            panel.plot(at, mean, "-" if method == "emulator" else "o-", color=colour, markersize=3)
            panel.fill_between(at, mean - conf, mean + conf, color=colour, alpha=0.2, linewidth=0)
            panel.set_xlabel(style.wrapped(style.axis_label(study.dataset[name]), 30))
            if 0 < 20 * at.min() < at.max() > 4 * at.median():
                panel.set_xscale("log")  # whose own labels need the math text that is turned off
                if at.max() < 1000 * at.min():
                    panel.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
                panel.xaxis.set_major_formatter("{x:g}")
                panel.xaxis.set_minor_formatter("")
    source = (
        "by the emulator" if method == "emulator" else "from the members in slices of its range"
    )
    caption = f"Each metric along its leading factors, as a mean over all the others, {source}."
    if study.method != "factorial":
        caption += " Bands and bars are 95% intervals of that mean."
    yield Picture("effects", figure, caption)
