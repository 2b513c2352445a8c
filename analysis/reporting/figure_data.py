"""The values behind a figure, read from its marks so that they are what a reader sees."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import (
    FillBetweenPolyCollection,
    LineCollection,
    PathCollection,
    PolyCollection,
    QuadMesh,
)
from matplotlib.colors import to_hex
from matplotlib.container import BarContainer
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import StepPatch
from matplotlib.ticker import FixedLocator

from .figure_text import are_alike, panels_of, title_of
from .style import NO_DATA, ROOT_SCALE, DateLabels
from .wording import number

Marks = tuple[Artist, Any, dict[str, Any]]
"""What drew them, their colour, and columns among x, y, value and Part."""


def figure_data(figure: Figure) -> pd.DataFrame:
    """A row for each point, bar, end of an interval and cell. Columns are named by the axes."""
    legend, panels, tables = _legend(figure), panels_of(figure), []
    for panel in (axes for axes in figure.axes if axes.get_label() != "<colorbar>"):
        names = {key: _name(panel, key, panels) for key in ("x", "y")}
        if names["x"] == names["y"]:
            names = {key: f"{name} ({key})" for key, name in names.items()}
        for artist, colour, columns in _marks(panel):
            table = pd.DataFrame(columns)
            table = table.dropna(subset=[key for key in ("x", "y", "value") if key in table])
            label = str(artist.get_label()).lstrip("_")
            label *= not label.startswith(("child", "nolegend", "container"))
            series = legend.get(to_hex(colour), "") if colour is not None else ""
            if isinstance(artist, QuadMesh) and artist.cmap.N < 256:  # of names, not amounts
                shades = artist.to_rgba(table["value"].to_numpy())
                table["value"] = [legend.get(to_hex(shade), "") for shade in shades]
            part = table.pop("Part") if "Part" in table else ""
            table.insert(0, "Part", (label * (series not in ("", label)) + " ") + part)
            table.insert(0, "Series", series or label)
            table.insert(0, "Panel", _flat(title_of(panel)))
            for key, axis in (("x", panel.xaxis), ("y", panel.yaxis)):
                table[key] = _as_read(axis, table[key].to_numpy(float))
            tables.append(table.rename(columns=names | {"value": _value_name(artist, figure)}))
    whole = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame({"Part": [""]})
    whole["Part"] = whole["Part"].str.strip()
    return whole.loc[:, (whole != "").any()]


def _flat(text: str) -> str:
    return " ".join(text.split())


def _legend(figure: Figure) -> dict[str, str]:
    """The name of each colour, unless several share it."""
    found: dict[str, str] = {}
    for legend in filter(None, [*figure.legends, *(axes.get_legend() for axes in figure.axes)]):
        for handle, text in zip(legend.legend_handles, legend.get_texts(), strict=True):
            mark: Any = handle
            colour = to_hex(mark.get_color() if isinstance(mark, Line2D) else mark.get_facecolor())
            found[colour] = "" if colour in found else _flat(text.get_text())
    return found


def _name(panel: Axes, key: str, panels: list[Axes]) -> str:
    """Its own label, or that of a like panel to its left or under it, or the figure's."""
    axis, figure, place = getattr(panel, f"{key}axis"), panel.figure, panel.get_subplotspec()
    if isinstance(axis.get_major_formatter(), DateLabels):
        return "Time"
    labels, bare = [axis.get_label_text()], not axis.get_ticklabels()
    for other in panels:
        if place and (there := other.get_subplotspec()):
            left = there.rowspan == place.rowspan and there.num1 < place.num1
            under = there.colspan == place.colspan and there.num1 > place.num1
            if (left and are_alike(panel, other)) if key == "y" else (under and bare):
                labels.append(getattr(other, f"get_{key}label")())
    labels += [getattr(figure, f"get_sup{key}label")(), "Name" * bool(_names(axis))]
    return _flat(next(filter(None, labels), "Value"))


def _value_name(artist: Artist, figure: Figure) -> str:
    """The label of its colour bar, or of one that has the same colours."""

    def scale(mapped: Any) -> tuple[Any, ...]:
        return mapped.cmap.name, mapped.norm.vmin, mapped.norm.vmax

    drawn = [each for axes in figure.axes for each in axes.collections]
    start = drawn.index(artist) if artist in drawn else len(drawn)
    for other in drawn[start:] + drawn[:start]:  # a shared bar is that of the last panel
        if other.colorbar and hasattr(artist, "cmap") and scale(other) == scale(artist):
            label = _flat(other.colorbar.long_axis.get_label_text())
            return label.removesuffix(ROOT_SCALE) or "Value"
    return "Value"


def _as_read(axis: Axis, places: np.ndarray) -> Any:
    """Dates as dates, and places among names as those names."""
    if isinstance(axis.get_major_formatter(), DateLabels):
        return pd.to_datetime(places - dates.date2num(np.datetime64(0, "D")), unit="D").round("s")
    if not (names := _names(axis)):
        return places
    return np.array(names, object)[
        np.abs(places[:, None] - axis.get_majorticklocs()).argmin(axis=1)
    ]


def _names(axis: Axis) -> list[str]:
    """The labels of its ticks, unless they just tell their places. A name may be a number."""
    if not isinstance(axis.get_major_locator(), FixedLocator):
        return []
    places = list(axis.get_majorticklocs())
    labels = axis.get_major_formatter().format_ticks(places)
    plain = [text.replace(",", "").replace("\N{MINUS SIGN}", "-") for text in labels]
    numbers = np.isclose(pd.to_numeric(plain, "coerce"), places, rtol=0.01)
    written = [text in (number(x), number(x, 4)) for text, x in zip(labels, places, strict=True)]
    return [] if (numbers | np.array(written, bool)).all() else [*map(_flat, labels)]


def _ends(low: np.ndarray, high: np.ndarray) -> dict[str, Any]:
    """From (x, y) pairs."""
    x, y = np.stack([low, high], axis=1).reshape(-1, 2).T
    return {"x": x, "y": y, "Part": np.tile(["from", "to"], len(low)).astype(object)}


def _marks(panel: Axes) -> Iterator[Marks]:
    for line in panel.lines:
        if line.get_transform() is panel.transData:  # not a rule across the panel
            yield (
                line,
                line.get_color(),
                dict(zip("xy", np.transpose(line.get_xydata()), strict=True)),
            )
    for bars in panel.containers:
        if isinstance(bars, BarContainer) and bars.patches:
            upright = bars.orientation == "vertical"
            places = [bar.get_center()[0 if upright else 1] for bar in bars.patches]
            columns = dict(
                zip(
                    "xy" if upright else "yx",
                    (places, bars.datavalues),
                    strict=True,
                )
            )
            colours = {to_hex(bar.get_facecolor()) for bar in bars.patches}
            yield bars.patches[0], colours.pop() if len(colours) == 1 else None, columns
    for steps in panel.patches:
        if isinstance(steps, StepPatch) and steps.get_fill():
            heights, edges, _ = steps.get_data()
            yield steps, steps.get_facecolor(), {"x": (edges[1:] + edges[:-1]) / 2, "y": heights}
    for drawn in panel.collections:
        if drawn.get_label() != NO_DATA:
            yield from _collection(drawn)


def _collection(drawn: Any) -> Iterator[Marks]:
    if isinstance(drawn, QuadMesh):
        corners: Any = drawn.get_coordinates()
        centres = (corners[1:, 1:] + corners[:-1, :-1]).reshape(-1, 2) / 2
        if places := getattr(drawn, "places", None):  # see `style.draw_cells`
            centres = np.reshape(np.meshgrid(*places), (2, -1)).T
        values: Any = np.ma.filled(np.ma.asarray(drawn.get_array(), float), np.nan).ravel()
        yield drawn, None, {"x": centres[:, 0], "y": centres[:, 1], "value": values}
    elif isinstance(drawn, FillBetweenPolyCollection):
        for path in drawn.get_paths():  # one point, along one edge, one point, and back
            points = np.asarray(path.vertices)[1:-1]
            count = len(points) // 2
            yield drawn, drawn.get_facecolor()[0], _ends(points[:count], points[:count:-1])
    elif isinstance(drawn, PolyCollection) and drawn.get_array() is not None:
        x, y = np.transpose([np.asarray(p.vertices)[:-1].mean(axis=0) for p in drawn.get_paths()])
        yield drawn, None, {"x": x, "y": y, "value": drawn.get_array()}
    elif isinstance(drawn, LineCollection):
        if whole := [ends for ends in drawn.get_segments() if len(ends) == 2]:
            yield drawn, drawn.get_edgecolor()[0], _ends(*np.swapaxes(whole, 0, 1))
    elif isinstance(drawn, PathCollection):
        yield drawn, None, dict(zip("xy", np.transpose(drawn.get_offsets()), strict=True))
