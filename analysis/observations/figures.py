"""Observations drawn over the ensembles, and against them."""

import pandas as pd
from matplotlib.axes import Axes

from ...model.interface import COMMON
from ..reporting import style
from ..reporting.document import Picture
from ..reporting.wording import number, with_unit
from .matching import ZONES
from .scoring import BANDS, Scores

_MANY = 150  # points, beyond which markers shrink and ranges are not drawn
_CONTEXT = 20  # records shown before and after the observations


def _colours(scores: Scores, shown: pd.Series) -> dict[str, str]:
    return {m: colour for m, colour in style.colours_of(scores.models).items() if m in set(shown)}


def over_bands(scores: Scores, variable: str) -> Picture:
    """A row of panels for each model, and a column for each third of the depth observed."""
    points = scores.points[scores.points["variable"] == variable]
    bands = scores.bands[scores.bands["variable"] == variable]
    colours = _colours(scores, points["model"])
    zones = [zone for zone in ZONES if zone in set(points["zone"])]
    figure, axes = style.panels(
        len(colours) * len(zones), len(zones), 2.3, sharex=True, sharey=True
    )
    places = [(model, zone) for model in colours for zone in zones]
    for panel, (model, zone) in zip(axes, places, strict=True):
        own, band = (t[(t["model"] == model) & (t["zone"] == zone)] for t in (points, bands))
        panel.set_visible(not own.empty)
        if not own.empty:
            _draw_band(panel, band, points["time"], colours[model])
            _draw_points(panel, own)
            panel.set_title(f"{model}: {_depths(own)}")
    figure.supylabel(_label(scores, variable), fontsize="medium")
    caption = (
        f"{COMMON[variable].meaning}: observations (dots) over the median and the central 50% and "
        "90% of members. A panel holds a third of the water column, and its bands are for the "
        "mean place of its dots; the scores use each dot's own depth."
    )
    return Picture(f"observed-{variable}", figure, caption)


def draw_observed(panel: Axes, scores: Scores, variable: str) -> dict[str, str]:
    """All models over the third of the depth with most points. Returns the legend's colours."""
    points, bands = (t[t["variable"] == variable] for t in (scores.points, scores.bands))
    counts = points["zone"].value_counts()
    zone = "lower" if variable == "O2" and "lower" in counts else counts.index[0]
    points, colours = points[points["zone"] == zone], _colours(scores, points["model"])
    for model, band in bands[bands["zone"] == zone].groupby("model", sort=False):
        style.draw_bands(panel, band["time"], band[BANDS].to_numpy().T, colours[model], 6)
    _draw_points(panel, points[points["model"] == points["model"].iloc[0]])
    panel.set(title=f"Where observed, at {_depths(points)}", ylabel=_label(scores, variable))
    return colours | {"Observed": style.INK}


def _label(scores: Scores, variable: str) -> str:
    return with_unit(COMMON[variable].meaning, scores.unit(variable))


def _depths(points: pd.DataFrame) -> str:
    ends = dict.fromkeys(number(points["depth"].agg(end), 2) for end in ("min", "max"))
    return f"{' to '.join(ends)} m"


def _draw_points(panel: Axes, points: pd.DataFrame) -> None:
    size = 2 if len(points) > _MANY else 4
    panel.plot(points["time"], points["observed"], "o", c=style.INK, ms=size, label="_Observed")


def _draw_band(panel: Axes, band: pd.DataFrame, observed: pd.Series, colour: str) -> None:
    first, last = band["time"].searchsorted([observed.min(), observed.max()])
    band = band.iloc[max(first - _CONTEXT, 0) : last + _CONTEXT]
    style.draw_bands(panel, band["time"], band[BANDS].to_numpy().T, colour, 6)


def against_observed(scores: Scores) -> Picture:
    by_variable = scores.points.groupby("variable", sort=False)
    colours = _colours(scores, scores.points["model"])
    figure, axes = style.panels(len(by_variable), style.even_columns(len(by_variable)), 2.6)
    for panel, (variable, points) in zip(axes, by_variable, strict=True):
        for model, own in points.groupby("model", sort=False):
            colour, few = colours[model], len(own) <= _MANY
            if few:
                panel.vlines(own["observed"], own["q05"], own["q95"], color=colour, alpha=0.4)
            panel.plot(own["observed"], own["median"], "o", color=colour, ms=4 if few else 2)
        ends = (*panel.get_xlim(), *panel.get_ylim())
        limits = min(ends), max(ends)
        panel.axline((0, 0), slope=1, color=style.GREY, linewidth=0.8, zorder=0)
        panel.set(xlim=limits, ylim=limits, aspect="equal", title=_label(scores, variable))
        panel.set(xlabel="Observed", ylabel="Model")
    style.legend_below(figure, colours)
    caption = (
        "The median of each model against the observations. On the diagonal they agree. "
        f"Bars, drawn for up to {_MANY} points, span the central 90% of members."
    )
    return Picture("model-against-observed", figure, caption)
