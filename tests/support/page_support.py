"""What every page must satisfy, checked as a reader would meet it."""

import itertools
import re

import numpy as np
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D

from cgem_uq.analysis.reporting import style


def drawn_texts(figure, monkeypatch):
    """Each piece of text as it is saved, with the outline of its ink in pixels."""
    found, draw = [], Text.draw

    def record(text, renderer):
        if text.get_visible() and text.get_text().strip():
            found.append((text.get_text(), outline(text, renderer)))
        draw(text, renderer)

    with monkeypatch.context() as patch, style.house_style():
        patch.setattr(Text, "draw", record)
        layout = figure.get_layout_engine()
        figure.set_layout_engine(None)
        figure.draw_without_rendering()
        figure.set_layout_engine(layout)
    return found


def outline(text, renderer):
    box, angle = text.get_window_extent(renderer), text.get_rotation()
    if angle % 90 == 0:
        return Path(box.padded(-1).corners()[[0, 1, 3, 2, 0]])
    text.set_rotation(0)
    size = text.get_window_extent(renderer).size - 2
    text.set_rotation(angle)
    corners = np.array([[-1, -1], [-1, 1], [1, 1], [1, -1], [-1, -1]]) * size / 2
    return Path(
        Affine2D().rotate_deg(angle).translate(*box.get_points().mean(0)).transform(corners)
    )


def overprints(picture, monkeypatch):
    """The pairs of labels that overlap, and those that run off the figure."""
    texts, edge = drawn_texts(picture.figure, monkeypatch), picture.figure.bbox.padded(1)
    faults = [(text,) for text, path in texts if not all(edge.contains(*p) for p in path.vertices)]
    boxes = [path.get_extents() for _, path in texts]
    for (n, (one, first)), (m, (other, second)) in itertools.combinations(enumerate(texts), 2):
        if boxes[n].overlaps(boxes[m]) and first.intersects_path(second, filled=True):
            faults.append((one, other))
    return faults


def check_opening(document):
    assert 1 <= len(document.summary) <= 5
    for text in document.summary:
        assert text.endswith(".") and not re.search(r"[.?] [A-Z]", text), text
    assert document.lead is not None


def check_figures(document, monkeypatch):
    pictures = [*document.pictures(), *filter(None, [document.lead.narrow])]
    assert {p.name: found for p in pictures if (found := overprints(p, monkeypatch))} == {}
    assert all(len(picture.data) for picture in pictures)
