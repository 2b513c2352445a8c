"""Figures of the water and the weather. Each takes the result of `case_contents`."""

import numpy as np
import xarray as xr

from ..reporting import style
from ..reporting.depth_panels import draw_diffusivity, draw_over_time, layer_floors, part, titled
from ..reporting.document import Picture

_MOST_MARKS = 6000  # more would hide the field


def _place(contents: xr.Dataset) -> str:
    if contents.depth.count() == 1:
        return ""
    return f" in the deepest column (i = {contents.attrs['i'] + 1}, j = {contents.attrs['j'] + 1})"


def water_picture(contents: xr.Dataset) -> Picture:
    layered, marked = contents.sizes["k"] > 1, False
    mixes = bool((contents.diffusivity[:, 1:] > 0).any())
    figure, axes = style.panels(2 + mixes, 1, 1.9 if layered else 1.5, sharex=True)
    for panel, name in zip(axes, ("temperature", "salinity"), strict=False):
        draw_over_time(panel, contents, contents[name], name.capitalize())
        if casts := part(contents, f"cast_{name}_"):
            every = -(-casts["time"].size // _MOST_MARKS)
            time, height = (casts[n][::every] for n in ("time", "depth" if layered else "value"))
            size = float(np.clip(40 / np.sqrt(time.size), 1, 4))
            panel.plot(time, height, ".", color=style.INK, markersize=size, markeredgewidth=0.3)
            marked = True
    caption = "Temperature, salinity and diffusivity" if mixes else "Temperature and salinity"
    caption += f"{_place(contents)}." + " Dots are measurements." * marked
    if mixes:
        draw_diffusivity(axes[2], contents)
        caption += " Diffusivity is that between layers, before any factor changes it."
    return Picture("water", figure, caption)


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
        draw_over_time(panel, contents, values, name)
        style.date_axis(panel, 6)
    return Picture("outside-water", figure, f"{caption}. Nothing else is exchanged.")


def initial_picture(contents: xr.Dataset, model: str) -> Picture | None:
    """Of a layered case whose water differs with depth at the start."""
    initial = part(contents, "initial_")
    if not any(np.ptp(v.values) > 1e-9 * abs(v.values).max() for v in initial.values()):
        return None
    floors = layer_floors(contents)
    figure, axes = style.panels(len(initial), 4, 2.1, sharey=True)
    for panel, (name, values) in zip(axes, initial.items(), strict=True):
        panel.plot(values, (floors[1:] + floors[:-1]) / 2, ".-")
        right = 1.1 * float(values.max()) or 1
        panel.set(title=titled(values, name), ylim=(floors[-1], 0), xlim=(0, right))
        panel.locator_params(axis="x", nbins=4)
    figure.supylabel("Depth (m)", fontsize="medium")
    return Picture("initial-state", figure, f"What {model} starts from{_place(contents)}.")
