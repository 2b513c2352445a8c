"""Lettering a figure's panels, and fitting its text so that no label overprints another."""

import itertools
import re
import string
from collections.abc import Iterator

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from .style import DateLabels, wrapped

_ROUNDS = 4  # of laying out and fitting; each change to the text moves the panels
_NARROWEST = 12  # characters in a line
_GAP = 3  # points, between the labels of two ticks
_NUMBER = re.compile(r"[-+\N{MINUS SIGN}\N{MULTIPLICATION SIGN}\d.,e⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")


def panels_of(figure: Figure) -> list[Axes]:
    """Without colour bars, and without a second scale on the same panel."""
    places: dict[object, Axes] = {}
    for axes in figure.axes:
        if axes.get_visible() and axes.get_label() != "<colorbar>":
            places.setdefault(axes.get_subplotspec() or axes, axes)
    return list(places.values())


def title_of(panel: Axes) -> str:
    return panel.get_title("left") or panel.get_title("center")


def letter_panels(figure: Figure) -> None:
    """Begin each title with (a), (b) and so on, if there are several."""
    if len(panels := panels_of(figure)) < 2:
        return
    letters = (letter * n for n in itertools.count(1) for letter in string.ascii_lowercase)
    for panel, letter in zip(panels, letters, strict=False):
        title = panel.title if panel.title.get_text() else _left_title(panel)
        title.set_text(f"({letter}) {title.get_text()}".strip())


def _left_title(panel: Axes) -> Text:
    return panel.set_title(panel.get_title("left"), loc="left")


def fit_text(figure: Figure) -> None:
    """Lay the figure out, with titles and labels wrapped, and ticks thinned or turned, to fit."""
    FigureCanvasAgg(figure)  # which measures text
    _label_rows(figure)
    texts: dict[Text, str] = {}  # as they were given
    for round_ in range(_ROUNDS + 1):
        if layout := figure.get_layout_engine():
            layout.execute(figure)
        if round_ == _ROUNDS or not any([*_fit(figure, texts)]):
            return


def _label_rows(figure: Figure) -> None:
    """Where a row was broken to suit a narrow figure, each part gets the row's label."""
    first = None
    for panel in panels_of(figure):
        if panel.get_label() == "continued" and not panel.get_ylabel():
            panel.set_ylabel(first.get_ylabel() if first and are_alike(first, panel) else "")
        elif (place := panel.get_subplotspec()) and place.is_first_col():
            first = panel


def are_alike(one: Axes, other: Axes) -> bool:
    """Whether their y axes could be of one quantity: depths and names run down, and amounts up."""
    return bool(one.yaxis_inverted() == other.yaxis_inverted())


def _fit(figure: Figure, texts: dict[Text, str]) -> Iterator[bool]:
    """For each piece of text, whether it had to change."""
    margin = mpl.rcParams["font.size"] * figure.dpi / 72
    for axes in (axes for axes in figure.axes if axes.get_visible()):
        axes.apply_aspect()
        box = axes.get_window_extent()
        for text in (axes.title, _left_title(axes), axes.xaxis.label):
            yield _wrap(text, texts, box.width)
        yield _wrap(axes.yaxis.label, texts, box.height + 2 * margin)
        if axes.name != "polar":
            yield _space_ticks(axes.xaxis)
            yield _space_ticks(axes.yaxis)
    for text in figure.texts:
        yield _wrap(text, texts, 0.8 * figure.bbox.size[int(text.get_rotation() == 90)])


def _wrap(text: Text, given: dict[Text, str], room: float) -> bool:
    """`room` is in pixels, along the text."""

    def length() -> float:
        box = text.get_window_extent()
        return float(box.height if text.get_rotation() == 90 else box.width)

    before = text.get_text()
    if not before or length() <= room:
        return False
    whole = given.setdefault(text, before.replace("\n", " "))
    width = max(map(len, before.splitlines()))
    while length() > room and width > _NARROWEST:
        width = max(min(width - 1, int(width * room / length()) + 1), _NARROWEST)
        text.set_text(wrapped(whole, width))
    return text.get_text() != before


def shown_ticks(axis: Axis) -> dict[float, Text]:
    """The labels that are drawn, by position."""
    low, high = sorted(axis.get_view_interval())
    slack = 1e-9 * (high - low)
    return {
        place: label
        for place, label in zip(axis.get_majorticklocs(), axis.get_ticklabels(), strict=False)
        if low - slack <= place <= high + slack and label.get_text()
    }


def _space_ticks(axis: Axis) -> bool:
    """Of numbers and dates every second is dropped; names are turned, or given more height."""
    ticks, figure = shown_ticks(axis), axis.get_figure(root=True)
    labels, across = list(ticks.values()), axis is axis.axes.xaxis
    if figure is None or len(labels) < 2:
        return False
    gap = _GAP * figure.dpi / 72 / 2
    boxes = [label.get_window_extent().padded(gap * across, 0) for label in labels]
    if not any(one.overlaps(other) for one, other in itertools.pairwise(boxes)):
        return False
    initials = all(len(label.get_text()) == 1 for label in labels)
    numbers = all(_NUMBER.fullmatch(label.get_text()) for label in labels)
    if initials or numbers or isinstance(axis.get_major_formatter(), DateLabels):
        axis.set_ticks(list(ticks)[::2])
    elif not across:
        figure.set_figheight(1.2 * figure.get_figheight())
    elif labels[0].get_rotation():
        return False
    else:
        step = abs(np.diff([box.intervalx.mean() for box in boxes])).min()
        angle = 40 if step > 1.8 * boxes[0].height else 90
        for label in labels:
            label.set(rotation=angle, rotation_mode="anchor", ha="right", va="center")
        longest = max(box.width for box in boxes) / figure.dpi
        figure.set_figheight(figure.get_figheight() + longest * np.sin(np.radians(angle)))
    return True
