"""Panels of time and depth, and their colours. `contents` is a case's forcing, as a Dataset."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import LogLocator, MaxNLocator

from ...model.interface import HYPOXIA
from ..core.samples import Floats
from . import style
from .wording import with_unit

_SKEWED = ("chl", "DIN", "DIP")


def colour_scale(name: str, values: Floats, hypoxia: float = HYPOXIA) -> dict[str, Any]:
    """Oxygen that nears hypoxia has a scale from 0, on which red means little of it.

    Where a river's mouth or a bloom would take up the whole scale, it is logarithmic.
    """
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    if name == "O2" and low < 2 * hypoxia:
        return {"cmap": "RdYlBu", "norm": Normalize(0, max(high, 4 * hypoxia))}
    if high - low <= 1e-9 * abs(high):  # or the colours would show rounding
        low, high = low - 0.5, high + 0.5
    elif name in _SKEWED and high > 10 * np.nanmedian(values) > 0:
        return {"cmap": style.SEQUENTIAL, "norm": LogNorm(max(low, high / 1000), high, clip=True)}
    return {"cmap": style.SEQUENTIAL, "norm": Normalize(low, high)}


def colour_bar(panel: Axes, drawn: ScalarMappable) -> None:
    logarithmic = isinstance(drawn.norm, LogNorm)
    ticks = LogLocator(subs=(1, 3)) if logarithmic else MaxNLocator(5, steps=[1, 2, 5, 10])
    panel.figure.colorbar(drawn, ax=panel, ticks=ticks, format="{x:g}").minorticks_off()


def widen_flat_axis(panel: Axes) -> None:
    low, high = panel.get_ylim()
    if high - low < 1e-6 * abs(high):
        panel.set_ylim(low - 0.5, high + 0.5)


def titled(values: xr.DataArray, name: str) -> str:
    return with_unit(name, values.attrs["units"])


def part(contents: xr.Dataset, prefix: str) -> dict[str, xr.DataArray]:
    """The variables whose names begin so, by the rest of the name."""
    named = {str(name): values for name, values in contents.items()}
    return {n.removeprefix(prefix): values for n, values in named.items() if n.startswith(prefix)}


def layer_floors(contents: xr.Dataset) -> Any:
    return np.append(0, contents.thickness.mean("time").cumsum())


def draw_over_time(panel: Axes, contents: xr.Dataset, values: xr.DataArray, title: str) -> None:
    """A line for a box, and colours by depth for a column."""
    if contents.sizes["k"] == 1:
        panel.plot(contents.time, values[:, 0], linewidth=1)
        widen_flat_axis(panel)
    else:
        floors, scale = layer_floors(contents), colour_scale("", values.values)
        mesh = style.draw_cells(panel, contents.time.values, floors, values.values.T, **scale)
        colour_bar(panel, mesh)
        panel.set(ylim=(floors[-1], 0), ylabel="Depth (m)")
    panel.set_title(titled(values, title))
    style.date_axis(panel)


def draw_diffusivity(panel: Axes, contents: xr.Dataset) -> None:
    floors, values = layer_floors(contents), contents.diffusivity.values[:, 1:].T
    centres, times, high = (floors[1:] + floors[:-1]) / 2, contents.time.values, values.max()
    norm = LogNorm(min(max(values.min(), 1e-6 * high), high / 10), high, clip=True)
    mesh = style.draw_cells(panel, times, centres, values, floors[1:-1], norm=norm, cmap="magma")
    panel.figure.colorbar(mesh, ax=panel, format="{x:g}").minorticks_off()
    title = titled(contents.diffusivity, "Diffusivity")
    panel.set(title=title, ylim=(floors[-1], 0), ylabel="Depth (m)", facecolor=style.PALE)
