"""A section along the grid, and maps, at the record when bottom oxygen is worst."""

from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.ticker import MaxNLocator

from ..reporting import style
from ..reporting.document import Picture, Section
from ..reporting.map_panels import LAND, draw_map, map_shape
from .digest import DRAWN, Digest, Values, deepest
from .in_time import colour_scale, label, moment


def _when(digest: Digest) -> str:
    worst = "the hypoxic area is largest"
    if not digest.hypoxic_area[digest.worst]:
        worst = "mean bottom oxygen is lowest"
    return f"on {moment(digest, digest.worst)}" + f", when {worst}" * (digest.worst > 0)


def slice_section(digest: Digest) -> Section:
    grid, thickness = digest.grid, np.nan_to_num(digest.fields["dz"])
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

    figure, axes = style.panels(len(DRAWN), 2, 1.9, sharex=True, sharey=True)
    for panel, name in zip(axes, DRAWN, strict=True):
        values = digest.fields[name][path][wet]
        drawn = PolyCollection(list(cells), array=values, antialiased=False, rasterized=True)
        drawn.set(**colour_scale(name, values))
        figure.colorbar(panel.add_collection(drawn), ax=panel)
        panel.set(title=label(digest, name), facecolor=LAND)
        panel.set(xlim=(x.min(), x.max()), ylim=(bottom.max(), 0))
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.supylabel("Depth (m)", fontsize="medium")
    figure.supxlabel("Column i" if axis == "i" else "Row j", fontsize="medium")
    through = f", through the deepest column at each {axis}" * (len(path) < grid.columns)
    caption = f"Along the grid's long axis{through}, {_when(digest)}."
    return Section("Section", [Picture("section", figure, caption)])


def maps_section(digest: Digest) -> Section:
    grid, fields = digest.grid, digest.fields
    layered = grid.layers.max() > 1
    one_wide = min(np.ptp(grid.i), np.ptp(grid.j)) == 0
    if grid.columns == 1 or (layered and one_wide):  # the section shows all of that
        return Section("Maps")

    maps: dict[str, tuple[Values, dict[str, Any]]] = {}
    for name in ("O2", "chl", "DIN", "DIP"):
        values = digest.at_bed(fields[name]) if name == "O2" else fields[name][:, 0]
        layer = (", bottom" if name == "O2" else ", surface") * bool(layered)
        maps[label(digest, name) + layer] = values, colour_scale(name, values)
    days, depth = digest.hypoxic_days, np.nansum(fields["dz"], axis=1)
    scale = {"cmap": "Reds", "vmin": 0, "vmax": days.max() or 1}
    maps["Days of hypoxia at the bed, whole run"] = days, scale
    maps["Depth (m)"] = depth, {"cmap": "Blues", "vmin": 0}

    position = grid.longitude_map, grid.latitude_map
    water = np.isfinite(grid.spread(depth, layered=False))
    shape = map_shape(*position, water)
    across, width = (2, 3.3) if shape < 0.8 else (3, 1.9)  # inches of map in a panel
    height = min(shape * width, 3.6) + 0.55
    figure, axes = style.panels(len(maps), across, height, sharex=True, sharey=True)
    for panel, (title, (values, colours)) in zip(axes, maps.items(), strict=True):
        mesh = draw_map(panel, grid.spread(values, layered=False), *position, **colours)
        figure.colorbar(mesh, cax=panel.inset_axes((1.03, 0, 0.04, 1)))
        panel.set_title(style.wrapped(title, 100 // across))
        panel.label_outer()
    caption = f"Concentrations are those {_when(digest)}." + " Land is beige." * (not water.all())
    return Section("Maps", [Picture("maps", figure, caption)])
