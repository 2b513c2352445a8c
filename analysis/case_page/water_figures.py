"""Figures of the water and the weather. Each takes the result of `case_contents`."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.dates import date2num

from ..reporting import style
from ..reporting.document import Picture
from ..reporting.wording import with_unit
from ..run_page.time_sections import cell_edges, colour_bar, colour_scale, widen_flat_axis

_MOST_MARKS = 6000  # more would hide the field


def titled(values: xr.DataArray, name: str) -> str:
    return with_unit(name, values.attrs["units"])


def part(contents: xr.Dataset, prefix: str) -> dict[str, xr.DataArray]:
    """The variables whose names begin so, by the rest of the name."""
    named = {str(name): values for name, values in contents.items()}
    return {n.removeprefix(prefix): values for n, values in named.items() if n.startswith(prefix)}


def _floors(contents: xr.Dataset) -> Any:
    return np.append(0, contents.thickness.mean("time").cumsum())


def _place(contents: xr.Dataset) -> str:
    if contents.depth.count() == 1:
        return ""
    return f" in the deepest column (i = {contents.attrs['i'] + 1}, j = {contents.attrs['j'] + 1})"


def _over_time(panel: Axes, contents: xr.Dataset, values: xr.DataArray, title: str) -> None:
    """A line for a box, and colours by depth for a column."""
    if contents.sizes["k"] == 1:
        panel.plot(contents.time, values[:, 0], linewidth=1)
        widen_flat_axis(panel)
    else:
        floors, edges = _floors(contents), cell_edges(date2num(contents.time.values))
        scale = colour_scale("", values.values)
        mesh = panel.pcolormesh(edges, floors, values.values.T, rasterized=True, **scale)
        colour_bar(panel, mesh)
        panel.set(ylim=(floors[-1], 0), ylabel="Depth (m)")
    panel.set_title(titled(values, title))
    style.date_axis(panel)


def water_picture(contents: xr.Dataset) -> Picture:
    layered, marked = contents.sizes["k"] > 1, False
    mixes = bool((contents.diffusivity[:, 1:] > 0).any())
    figure, axes = style.panels(2 + mixes, 1, 1.9 if layered else 1.5, sharex=True)
    for panel, name in zip(axes, ("temperature", "salinity"), strict=False):
        _over_time(panel, contents, contents[name], name.capitalize())
        if casts := part(contents, f"cast_{name}_"):
            every = -(-casts["time"].size // _MOST_MARKS)
            time, height = (casts[n][::every] for n in ("time", "depth" if layered else "value"))
            size = float(np.clip(40 / np.sqrt(time.size), 1, 4))
            panel.plot(time, height, ".", color=style.INK, markersize=size, markeredgewidth=0.3)
            marked = True
    caption = "Temperature, salinity and diffusivity" if mixes else "Temperature and salinity"
    caption += f"{_place(contents)}." + " Dots are measurements." * marked
    if mixes:
        _diffusivity(axes[2], contents)
        caption += " Diffusivity is that between layers, before any factor changes it."
    return Picture("water", figure, caption)


def _diffusivity(panel: Axes, contents: xr.Dataset) -> None:
    floors, values = _floors(contents), contents.diffusivity.values[:, 1:].T
    centres, edges = (floors[1:] + floors[:-1]) / 2, cell_edges(date2num(contents.time.values))
    high = values.max()
    norm = LogNorm(min(max(values.min(), 1e-6 * high), high / 10), high, clip=True)
    drawn = values.clip(norm.vmin)
    mesh = panel.pcolormesh(edges, centres, drawn, norm=norm, cmap="magma", rasterized=True)
    panel.figure.colorbar(mesh, ax=panel, format="{x:g}").minorticks_off()
    title = titled(contents.diffusivity, "Diffusivity")
    panel.set(title=title, ylim=(floors[-1], 0), ylabel="Depth (m)", facecolor=style.PALE)


def weather_picture(contents: xr.Dataset) -> Picture:
    figure, axes = style.panels(2, 1, 1.4, sharex=True)
    for panel, name, colour in zip(axes, ("wind", "sunlight"), style.PALETTE, strict=False):
        panel.plot(contents.weather_time, contents[name], color=colour, linewidth=0.8)
        top = 1.1 * float(contents[name].max()) or 1
        panel.set(title=titled(contents[name], name.capitalize()), ylim=(0, top))
        style.date_axis(panel)
    means = ", as daily means" * contents.wind.attrs["daily"]
    return Picture("weather", figure, f"Wind, and sunlight above the surface{means}.")


def outside_picture(contents: xr.Dataset) -> Picture | None:
    if not (outside := part(contents, "outside_")):
        return None
    drawn = outside | {"Rate of exchange": contents.exchange_rate}
    rates = np.unique(contents.exchange_rate)
    caption = "The water beyond the column, toward which sideways exchange draws it"
    if np.ptp(rates) <= 1e-9 * rates[0]:
        del drawn["Rate of exchange"]
        caption += f" at {rates[0]:.3g} of its volume a day"
    figure, axes = style.panels(len(drawn), 2, 1.7, sharex=True)
    for panel, (name, values) in zip(axes, drawn.items(), strict=True):
        _over_time(panel, contents, values, name)
        style.date_axis(panel, 6)
    return Picture("outside-water", figure, f"{caption}. Nothing else is exchanged.")


def initial_picture(contents: xr.Dataset, model: str) -> Picture | None:
    """Of a layered case whose water differs with depth at the start."""
    initial = part(contents, "initial_")
    if not any(np.ptp(v.values) > 1e-9 * abs(v.values).max() for v in initial.values()):
        return None
    floors = _floors(contents)
    figure, axes = style.panels(len(initial), 4, 2.1, sharey=True)
    for panel, (name, values) in zip(axes, initial.items(), strict=True):
        panel.plot(values, (floors[1:] + floors[:-1]) / 2, ".-")
        right = 1.1 * float(values.max()) or 1
        panel.set(title=titled(values, name), ylim=(floors[-1], 0), xlim=(0, right))
        panel.locator_params(axis="x", nbins=4)
    figure.supylabel("Depth (m)", fontsize="medium")
    return Picture("initial-state", figure, f"What {model} starts from{_place(contents)}.")
