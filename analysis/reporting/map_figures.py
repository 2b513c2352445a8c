"""Several maps of one grid in a figure, in groups that share a colour scale."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..core.columns import MAP, wet_cells
from ..core.study import Study
from . import style
from .map_panels import draw_map, map_shape

LAND_NOTE = "Beige: land, or not stored."
_MOST_ACROSS = 3
_TALLEST, _TITLE, _AXIS, _BAR = 3.0, 0.42, 0.4, 0.75  # inches


@dataclass(frozen=True)
class Maps:
    """(j, i) values by title, on one scale. With no label there is no colour bar."""

    panels: dict[str, xr.DataArray]
    label: str | None
    colours: dict[str, Any]


def amount_maps(panels: dict[str, xr.DataArray], label: str, **colours: Any) -> Maps:
    pooled = _pooled(panels.values())
    low, high = colours.pop("vmin", pooled.min()), pooled.max()
    scale = {"cmap": style.SEQUENTIAL, "vmin": low, "vmax": high if high > low else low + 1}
    return Maps(panels, label, scale | colours)


def probability_maps(panels: dict[str, xr.DataArray]) -> Maps:
    return amount_maps(panels, "Probability", vmin=0, vmax=1)


def difference_maps(panels: dict[str, xr.DataArray], label: str) -> Maps:
    limit = np.abs(_pooled(panels.values())).max() or 1.0
    return Maps(panels, label, {"cmap": style.DIVERGING, "vmin": -limit, "vmax": limit})


def _pooled(maps: Iterable[xr.DataArray]) -> np.ndarray:
    values = np.ravel(list(maps))
    return values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)


def map_figure(study: Study, rows: list[list[Maps]], across: int | None = None) -> Figure:
    """The groups of a row go side by side if they fit, and else each begins a row of its own."""
    water = wet_cells(study).any("k").transpose(*MAP).values
    east, north = (study.dataset[name].transpose(*MAP).values for name in ("longitude", "latitude"))
    bands: list[list[Maps]] = []
    room = 1 if style.is_narrow() else _MOST_ACROSS
    for row in ([group for group in row if group.panels] for row in rows):
        bands += [row] if _count(row) <= room else [[group] for group in row]
    most = max(map(_count, bands))
    across = min(across or style.even_columns(most), most, room)
    lines = [math.ceil(_count(band) / across) for band in bands]
    shape = map_shape(east, north, water)
    height = min(_TALLEST, shape * ((style.width() - 0.6) / across - 0.15))
    size = style.width(), sum(lines) * (height + _TITLE) + len(bands) * (_AXIS + _BAR)
    figure = Figure(size, layout="constrained")
    grid, first = figure.add_gridspec(sum(lines), across), 0
    for band, count in zip(bands, lines, strict=True):
        place = 0
        for group in band:
            axes = []
            for title, values in group.panels.items():
                panel = figure.add_subplot(grid[first + place // across, place % across])
                cells = values.transpose(*MAP)
                mesh = draw_map(panel, cells, east, north, water=water, **group.colours)
                panel.set_title(title)
                panel.set_anchor("S")  # where a colour bar would put it
                if place % across:
                    panel.set_ylabel("")
                    panel.tick_params(labelleft=False)
                if place + across < _count(band):
                    panel.set_xlabel("")
                    panel.tick_params(labelbottom=False)
                axes.append(panel)
                place += 1
            if group.label:
                spanned = min(len(axes), across) / across
                bar: dict[str, Any] = {"location": "bottom", "aspect": 66 * spanned, "shrink": 0.9}
                bar["ticks"] = MaxNLocator(round(12 * spanned), steps=[1, 2, 5, 10])
                figure.colorbar(
                    mesh, ax=axes, label=group.label, pad=0.03 / count, fraction=0.3, **bar
                )
        first += count
    return figure


def _count(groups: list[Maps]) -> int:
    return sum(len(group.panels) for group in groups)
