"""A section along the grid, and maps, at the record when bottom oxygen is worst."""

from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.ticker import MaxNLocator

from ..core.samples import Floats
from ..reporting import style
from ..reporting.depth_panels import colour_bar, colour_scale
from ..reporting.document import Picture, Section
from ..reporting.map_panels import LAND, draw_map, map_shape
from .summary import RunSummary, deepest
from .time_sections import label, record_date


def _when(summary: RunSummary) -> str:
    day = f"on {record_date(summary, summary.worst)}"
    if summary.worst == 0 or "O2" not in summary.drawn:
        return day
    if summary.hypoxic_area[summary.worst]:
        return f"{day}, when the hypoxic area is largest"
    return f"{day}, when mean bottom oxygen is lowest"


def slice_section(summary: RunSummary) -> Section:
    grid, thickness = summary.grid, np.nan_to_num(summary.fields["dz"])
    if grid.columns == 1 or grid.layers.max() == 1:
        return Section("Section")
    axis, along = ("i", grid.i) if np.ptp(grid.i) >= np.ptp(grid.j) else ("j", grid.j)
    depth = thickness.sum(axis=1)
    path = [deepest(depth, np.flatnonzero(along == place)) for place in np.unique(along)]

    wet, floor = grid.wet[path], thickness[path].cumsum(axis=1)
    centre = np.broadcast_to(along[path, None] + 1.0, wet.shape)[wet]
    top, bottom = (floor - thickness[path])[wet], floor[wet]
    x = centre[:, None] + [-0.5, 0.5, 0.5, -0.5]
    cells = np.stack([x, np.stack([top, top, bottom, bottom], axis=1)], axis=2)

    figure, axes = style.panels(len(summary.titles), 2, 1.9, sharex=True, sharey=True)
    for panel, name in zip(axes, summary.titles, strict=True):
        values = summary.fields[name][path][wet]
        drawn = PolyCollection(list(cells), array=values, antialiased=False, rasterized=True)
        drawn.set(**colour_scale(name, values, summary.hypoxia))
        panel.add_collection(drawn)
        colour_bar(panel, drawn)
        panel.set(title=label(summary, name), facecolor=LAND)
        panel.set(xlim=(x.min(), x.max()), ylim=(bottom.max(), 0))
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.supylabel("Depth (m)", fontsize="medium")
    figure.supxlabel("Column i" if axis == "i" else "Row j", fontsize="medium")
    through = f", through the deepest column at each {axis}" * (len(path) < grid.columns)
    caption = f"Along the grid's long axis{through}, {_when(summary)}."
    return Section("Section", [Picture("section", figure, caption)])


def maps_section(summary: RunSummary) -> Section:
    grid, fields = summary.grid, summary.fields
    layered = grid.layers.max() > 1
    one_wide = min(np.ptp(grid.i), np.ptp(grid.j)) == 0
    if grid.columns == 1 or (layered and one_wide):  # the section shows all of that
        return Section("Maps")

    maps: dict[str, tuple[Floats, dict[str, Any]]] = {}
    days, depth = summary.hypoxic_days, np.nansum(fields["dz"], axis=1)
    left_out = ("T", "S") if days.any() else ("T",)  # hypoxia takes the place of salinity
    for name in (name for name in summary.drawn if name not in left_out):
        values = summary.at_bed(fields[name]) if name == "O2" else fields[name][:, 0]
        layer = (", bottom" if name == "O2" else ", surface") * bool(layered)
        maps[label(summary, name, layer)] = values, colour_scale(name, values, summary.hypoxia)
    if days.any():
        maps["Hypoxia at the bed (days in the run)"] = days, {"cmap": "Reds", "vmin": 0}
    maps["Depth (m)"] = depth, {"cmap": "Blues", "vmin": 0}

    position = grid.longitude_map, grid.latitude_map
    water = np.isfinite(grid.spread(depth, layered=False))
    shape = map_shape(*position, water)
    across, width = (2, 2.5) if shape < 0.8 else (3, 1.5)  # inches of map in a panel
    height = min(shape * width, 3.6) + 0.55
    figure, axes = style.panels(len(maps), across, height, sharex=True, sharey=True)
    figure.set_layout_engine("compressed")  # so that colour bars are as tall as their maps
    for panel, (title, (values, colours)) in zip(axes, maps.items(), strict=True):
        mesh = draw_map(panel, grid.spread(values, layered=False), *position, **colours)
        colour_bar(panel, mesh)
        panel.locator_params(axis="x", nbins=4 if across == 2 else 2)
        panel.set_title(title)
        panel.label_outer()
    caption = f"Concentrations are those {_when(summary)}." + " Land is beige." * (not water.all())
    return Section("Maps", [Picture("maps", figure, caption)])
