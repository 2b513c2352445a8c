"""Figures of a grid, its rivers and its boundary. Each takes the result of `case_contents`."""

import numpy as np
import xarray as xr

from ..reporting import style
from ..reporting.depth_panels import colour_bar, part, titled
from ..reporting.document import Picture
from ..reporting.map_panels import draw_map, map_shape

_MOST_RIVERS = 6  # that get a line of their own
_MOST_NUMBERED = 30


def map_picture(contents: xr.Dataset) -> Picture | None:
    if contents.depth.count() == 1:
        return None
    position = contents.longitude.values, contents.latitude.values
    shape = map_shape(*position, contents.depth.notnull().values)
    figure, (panel,) = style.panels(1, 1, min(7.5 * shape, 4.5) + 0.9)
    figure.set_layout_engine("compressed")
    mesh = draw_map(panel, contents.depth.values, *position, cmap="Blues", vmin=0)
    colour_bar(panel, mesh)
    corners = np.asarray(mesh.get_coordinates())
    centres = (corners[1:, 1:] + corners[:-1, :-1]) / 2
    marks = {
        "Boundary cell": (contents.boundary_j, contents.boundary_i, "s", style.ORANGE, 4),
        "River": (contents.river_j, contents.river_i, "o", style.GREEN, 7),
        "Deepest column": ([contents.attrs["j"]], [contents.attrs["i"]], "X", style.RED, 8),
    }
    for label, (j, i, marker, colour, size) in marks.items():
        if len(j):
            x, y = centres[j, i].T
            panel.plot(x, y, marker, color=colour, ms=size, mec="white", mew=0.5, label=label)
    if 1 < contents.sizes["river"] <= _MOST_NUMBERED:
        for n, place in enumerate(centres[contents.river_j, contents.river_i], 1):
            panel.annotate(str(n), place, (4, 4), textcoords="offset points")
    panel.set_title("Depth (m)")
    style.legend_of(figure, style.labelled(*figure.axes))
    land = " Land is beige." * bool(contents.depth.isnull().any())
    return Picture("grid", figure, f"The water's depth at the start.{land}")


def rivers_picture(contents: xr.Dataset) -> Picture | None:
    if not (series := part(contents, "river_")):
        return None
    count = contents.sizes["river"]
    shares = sum(v.mean("time") / v.mean("time").sum() for v in series.values() if v.any())
    order = np.argsort(-np.broadcast_to(shares, count), kind="stable")
    own, rest = np.sort(order[:_MOST_RIVERS]), order[_MOST_RIVERS:]
    figure, axes = style.panels(len(series), 2, 1.5, sharex=True)
    for panel, (name, values) in zip(axes, series.items(), strict=True):
        for n in own:
            panel.plot(contents.time, values[:, n], linewidth=1, label=f"River {n + 1}")
        if len(rest):
            together = values[:, rest].sum("river")
            panel.plot(contents.time, together, color=style.GREY, lw=1, label="All others")
        panel.set(title=titled(values, name), ylim=(0, 1.1 * panel.dataLim.y1 or 1))
        style.date_axis(panel, 6)
    if count > 1:
        style.legend_of(figure, style.labelled(axes[0]))
    what = "flow and loads" if "flow" in series else "loads"
    return Picture("rivers", figure, f"The {what} of {'each' if count > 1 else 'the'} river.")


def boundary_picture(contents: xr.Dataset) -> Picture | None:
    if not (series := part(contents, "boundary_")):
        return None
    figure, axes = style.panels(len(series), 2, 1.5, sharex=True)
    for panel, (name, values) in zip(axes, series.items(), strict=True):
        low, high = values.min("boundary"), values.max("boundary")
        panel.fill_between(contents.time, low, high, alpha=0.3, linewidth=0)
        panel.plot(contents.time, values.mean("boundary"), linewidth=1)
        panel.set(title=titled(values, name), ylim=(0, 1.1 * float(high.max())))
        style.date_axis(panel, 6)
    caption = "Concentrations in the boundary cells: their mean (line) and range (band)."
    return Picture("boundary", figure, caption)
