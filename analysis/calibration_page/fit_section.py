"""Observations over the prior's and the posterior's bands, through time and by depth."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...model.interface import HYPOXIA
from ..calibration.diagnostics.climatology import depth_bins
from ..reporting import style
from ..reporting.document import Block, Paragraph, Picture, Section
from .quantities import SAMPLES, SEASONS, Shown, depth_range, draw_points, place_name, track

_BANDS = {
    "prior_": ("Prior, 90%", style.PALE),
    "predictive_": ("Posterior with errors, 90%", "#B5DBF2"),
    "": ("Posterior, 90%", style.SKY),
}
_PLACES = 2
_IN_FULL = 3  # quantities; the others are drawn at one place, top and bottom, without profiles
_LONG_GAP = 4  # times the usual one, at which a band is broken
_FEWEST_DEPTHS = 4  # for a profile


def fit_section(shown: list[Shown]) -> Section:
    blocks: list[Block] = [
        Paragraph(
            "The model is taken at each observation's own time and depth, and the bands join those "
            "values. The posterior band shows what the parameters leave open. The observations "
            "should lie within the wider band, which adds the errors of measurement and model."
            + " A dotted line marks 2 mg/L of oxygen."
            * (shown[0].variable == "O2")
        )
    ]
    blocks += [_through_time(own, n < _IN_FULL) for n, own in enumerate(shown)]
    if deep := [own for own in shown if depth_bins(own.points).nunique() >= _FEWEST_DEPTHS]:
        blocks.append(_profiles(deep[:_IN_FULL]))
    return Section("How close does it come?", blocks)


def draw_series(panel: Axes, shown: Shown, points: pd.DataFrame) -> None:
    """As bands where the points follow each other at one place, and otherwise as bars."""
    columns = [prefix + end for prefix in _BANDS for end in ("q05", "q95")] + ["median"]
    bands = pd.DataFrame(shown.value(points[columns]), points["time"], columns)
    alone = np.ones(len(bands), bool)
    if points["place"].nunique() == 1 and points["time"].nunique() > 2:
        bands = bands.groupby("time").mean()
        gaps = bands.index.to_series().diff()
        starts = ~(gaps <= max(_LONG_GAP * gaps.median(), np.ptp(bands.index) / 100)).to_numpy()
        alone = starts & np.append(starts[1:], True)
        breaks = pd.DataFrame(np.nan, bands.index[starts] - pd.Timedelta(seconds=1), columns)
        joined = pd.concat([bands, breaks]).sort_index()
        for prefix, (_, colour) in _BANDS.items():
            ends = joined[f"{prefix}q05"], joined[f"{prefix}q95"]
            panel.fill_between(joined.index, *ends, color=colour, linewidth=0)
        prior = joined[["prior_q05", "prior_q95"]]  # which the wider band may cover
        panel.plot(joined.index, prior, color=style.GREY, linewidth=0.4, label="_Prior, 90%")
        panel.plot(joined.index, joined["median"], color=style.BLUE, linewidth=1)
    if len(bars := bands[alone]):
        for prefix, (_, colour) in _BANDS.items():
            ends = bars[f"{prefix}q05"], bars[f"{prefix}q95"]
            panel.vlines(bars.index, *ends, color=colour, linewidth=5, zorder=1)
        panel.plot(bars.index, bars["median"], "_", color=style.BLUE)
    draw_points(panel, points, points["time"], shown.value(points["value"]))
    low, high = shown.limits(points)
    if shown.variable == "O2" and low < shown.scale(HYPOXIA) < high:
        panel.axhline(float(shown.value(HYPOXIA)), color=style.GREY, linewidth=0.8, linestyle=":")
    shown.span(panel, "y", low, high)
    style.date_axis(panel)
    panel.margins(x=0.01)


def add_legend(figure: Figure, points: pd.DataFrame, bands: bool = True) -> None:
    handles: list[Line2D | Patch] = [
        Line2D([], [], color=colour, marker=marker, ms=4, linestyle="", label=name.capitalize())
        for withheld, (name, colour, marker) in SAMPLES.items()
        if (points["withheld"] == withheld).any()
    ]
    if points["censored"].any():
        hollow = {"color": style.INK, "mfc": "white", "label": "Below this limit"}
        handles.append(Line2D([], [], marker="v", ms=5, linestyle="", **hollow))  # type: ignore[arg-type]
    if bands:
        handles.append(Line2D([], [], color=style.BLUE, label="Median"))
        handles += [Patch(color=colour, label=name) for name, colour in reversed(_BANDS.values())]
    style.legend_of(figure, handles)


def _through_time(shown: Shown, in_full: bool) -> Picture:
    series, count = shown.series(_PLACES if in_full else 1), shown.points["place"].nunique()
    tracks = []
    for own in series:
        zones = set(own["zone"]) if in_full else {own["zone"].min(), own["zone"].max()}
        tracks += [track(own, zone) for zone in sorted(zones)]
    figure, axes = style.panels(len(tracks), 1, 1.45 if len(tracks) > 1 else 2.3, sharex=True)
    for panel, points in zip(axes, tracks, strict=True):
        draw_series(panel, shown, points)
        place = f" ({place_name(points)})" * (count > 1)
        panel.set_title(f"{shown.name} at {depth_range(points)}{place}")
    figure.supylabel(shown.label, fontsize="medium")
    add_legend(figure, shown.points)
    caption = f"{shown.name} through time{', on a logarithmic scale' * shown.logged}."
    if (drawn := sum(map(len, tracks))) < len(shown.points):
        caption += (
            f" Drawn are {drawn:,} of the {len(shown.points):,} points: one depth a day in each "
            "panel"
            + f", at {len(series)} of the {count:,} places"
            * (sum(map(len, series)) < len(shown.points))
            + ". The scores use them all."
        )
    return Picture(f"fit-{shown.variable}", figure, caption)


def _profiles(deep: list[Shown]) -> Picture:
    seasons = sorted({season for shown in deep for season in shown.points["season"].unique()})
    figure, axes = style.panels(len(deep) * len(seasons), len(seasons), 2.0, sharey=True)
    columns = [prefix + end for prefix in _BANDS for end in ("q05", "q95")] + ["median", "value"]
    for n, shown in enumerate(deep):
        row = axes[n * len(seasons) :][: len(seasons)]
        points = shown.points.assign(bin=depth_bins(shown.points))
        points[columns] = shown.scale(points[columns])
        means = points.groupby(["season", "withheld", "bin"])[[*columns, "z"]].mean()
        spanned = means[["predictive_q05", "predictive_q95", "value"]].to_numpy()
        pad = 0.05 * np.ptp(spanned) or 1.0
        for panel, season in zip(row, seasons, strict=True):
            both = points[points["season"] == season].groupby("bin")[[*columns, "z"]].mean()
            for prefix in ("prior_", "predictive_", ""):
                ends = both[f"{prefix}q05"], both[f"{prefix}q95"]
                panel.fill_betweenx(
                    both["z"], *shown.unscaled(ends), color=_BANDS[prefix][1], linewidth=0
                )
            for withheld, (_, colour, marker) in SAMPLES.items():
                if (season, withheld) in means.index:
                    own = means.loc[season, withheld]
                    median, observed = shown.unscaled(own[["median", "value"]]).T
                    line = "--" if withheld else "-"
                    panel.plot(median, own["z"], line, color=style.BLUE, linewidth=1)
                    panel.plot(observed, own["z"], marker, color=colour, markersize=3.5)
            panel.set(xlabel=shown.label, title=SEASONS[season])
            shown.span(panel, "x", spanned.min() - pad, spanned.max() + pad)
        row[0].set_ylabel("Depth (m)")
    axes[0].invert_yaxis()
    add_legend(figure, pd.concat(shown.points for shown in deep).assign(censored=False))
    caption = (
        "Mean profiles by season. The solid line is the median at the fitted points, a dashed one "
        "that at the withheld, and the bands are averaged over both."
    )
    return Picture("profiles", figure, caption)
