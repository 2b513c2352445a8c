"""The report on which way the leading parameters move each metric, and on the emulator's fit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from ..core.labels import factor_axis, label_of, subject_of
from ..core.samples import option_names
from ..core.study import Study
from ..emulation.emulator import predicted_share
from ..emulation.process import ACCURATE
from . import style
from .document import Block, Paragraph, Picture
from .wording import with_unit

_MOST_OPTIONS_NAMED = 6

Curves = dict[str, dict[str, pd.DataFrame]]
"""By metric: the result of `leading_curves`."""


def accuracy_blocks(study: Study, indices: xr.Dataset, metrics: list[str]) -> Iterator[Block]:
    if "left_out_r2" in indices and indices["left_out_r2"].notnull().any():
        shares = indices["left_out_r2"].sel(metric=metrics).to_series()
        each = "; ".join(
            f"{subject_of(study, name)}, {predicted_share(share)}"
            for name, share in shares.dropna().items()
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
    figure, axes = style.panels(len(rows) * width, width, 2.1, sharey="row")
    for row, (metric, own) in zip(
        np.reshape(np.array(axes), (-1, width)), rows.items(), strict=True
    ):
        row[0].set_ylabel(style.axis_label(study.dataset[metric]))
        for panel in row[len(own) :]:
            panel.remove()
        for panel, (name, curve) in zip(row, own.items(), strict=False):
            colour = palette.get(factors[name].group or name, style.GREY)
            at, mean, conf = curve["value"], curve["mean"], curve["mean_conf"].fillna(0)
            if option_names(study, factors[name]):
                panel.errorbar(range(len(curve)), mean, conf, fmt="o", color=colour, markersize=4)
                panel.set_xticks(range(len(curve)), curve["option"])
                panel.set(xlabel=label_of(study, name), xlim=(-0.5, len(curve) - 0.5))
                panel.tick_params(labelbottom=len(curve) <= _MOST_OPTIONS_NAMED)
                continue
            panel.plot(at, mean, "-" if method == "emulator" else "o-", color=colour, markersize=3)
            panel.fill_between(at, mean - conf, mean + conf, color=colour, alpha=0.2, linewidth=0)
            panel.set_xlabel(with_unit(*factor_axis(study, name)))
            if 0 < 20 * at.min() < at.max() > 4 * at.median():
                style.log_axis(panel, at.min(), at.max())
    source = (
        "by the emulator" if method == "emulator" else "from the members in slices of its range"
    )
    caption = f"Each metric along its leading factors, as a mean over all the others, {source}."
    if study.method != "factorial":
        caption += " Bands and bars are 95% intervals of that mean."
    yield Picture("effects", figure, caption)
