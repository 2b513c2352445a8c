"""Taylor diagrams: correlation as an angle, and the ratio of standard deviations as a radius."""

import itertools
import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from . import style
from .document import Picture
from .wording import number

_EXPLAINED = (
    "The angle is the correlation, and the radius the standard deviation over the reference's "
    "(Taylor, 2001). The star is a perfect match, and the dotted arcs around it are steps of 0.5 "
    "in RMSE without the bias, in the reference's standard deviations."
)
_MARKERS = "osD^vP"
_CORRELATIONS = (0, 0.3, 0.6, 0.8, 0.9, 0.95, 0.99)
_SIGNED_CORRELATIONS = (0, 0.5, 0.8, 0.95, -0.5, -0.8, -0.95)
_LARGEST_RATIO = 3.0  # points beyond this are drawn on the rim, or the rest would be a blur


def taylor_picture(
    name: str, points: dict[str, dict[str, dict[str, float]]], caption: str
) -> Picture:
    """From panel title -> label -> the result of `skill`. A label keeps its colour throughout."""
    labels = dict.fromkeys(label for panel in points.values() for label in panel)
    looks = zip(itertools.cycle(style.PALETTE), itertools.cycle(_MARKERS))
    marks: dict[str, dict[str, Any]] = {
        label: {"color": colour, "marker": marker, "linestyle": "none", "markersize": 7}
        for label, (colour, marker) in zip(labels, looks, strict=False)
    }
    polar = {"projection": "polar"}
    figure, axes = style.even_panels(len(points), 3.0, subplot_kw=polar)
    for panel, (title, scores) in zip(axes, points.items(), strict=True):
        drawn = {
            label: (math.acos(np.clip(score["correlation"], -1, 1)), score["sd_ratio"])
            for label, score in scores.items()
            if math.isfinite(score["correlation"] + score["sd_ratio"])
        }
        rim = min(_LARGEST_RATIO, max([1.5, *(math.ceil(2.1 * r) / 2 for _, r in drawn.values())]))
        _frame(panel, rim, both_signs=any(angle > math.pi / 2 for angle, _ in drawn.values()))
        notes = [f"{label}: no correlation to draw" for label in scores if label not in drawn]
        for label, (angle, ratio) in drawn.items():
            face: dict[str, Any] = {"markerfacecolor": "white"} if ratio > rim else {}
            panel.plot(angle, min(ratio, rim), clip_on=False, zorder=4, **marks[label], **face)
            notes += [f"{label}: beyond the rim, at {number(ratio, 2)}"] * (ratio > rim)
        panel.set_title(title, loc="center", pad=16)
        panel.annotate(
            "\n".join(["SD ratio", *notes]),
            (0.5, 0.25 if panel.get_xlim()[1] > 2 else 0),
            (0, -18),
            xycoords="axes fraction",
            textcoords="offset points",
            ha="center",
            va="top",
            fontsize=8,
        )
    handles = [Line2D([], [], label=label, **mark) for label, mark in marks.items()]
    style.legend_of(figure, handles)
    data = [
        {
            "Panel": title,
            "Series": label,
            "Correlation": own["correlation"],
            "SD ratio": own["sd_ratio"],
        }
        for title, scores in points.items()
        for label, own in scores.items()
    ]
    return Picture(name, figure, f"{caption} {_EXPLAINED}", pd.DataFrame(data))


def _frame(panel: Axes, rim: float, both_signs: bool) -> None:
    ticks = _SIGNED_CORRELATIONS if both_signs else _CORRELATIONS
    widest = math.pi if both_signs else math.pi / 2
    panel.set_xticks(np.arccos(ticks), [f"{tick:g}" for tick in ticks])
    panel.set_yticks(np.arange(0, rim + 0.01, 0.5 if rim <= 2 and not both_signs else 1))
    panel.tick_params(labelsize=8, pad=1)
    panel.grid(color=style.PALE)
    turn = np.linspace(0, math.pi, 91)
    panel.plot(turn, np.ones_like(turn), color=style.GREY, linewidth=0.8)
    for error in np.arange(0.5, rim + 1, 0.5):
        arc = 1 + error * np.exp(1j * turn)
        panel.plot(np.angle(arc), np.abs(arc), ":", color=style.GREY, linewidth=0.7)
    panel.plot(0, 1, "*", color=style.INK, markersize=10, clip_on=False, zorder=3)
    panel.set(xlim=(0, widest), ylim=(0, rim))
