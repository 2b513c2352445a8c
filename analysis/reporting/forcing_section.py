"""The forcing behind a study or a run: one figure, and what in it bears on the results."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ...ensemble.interface import unpacked_forcing
from ...model import Setup
from ...model.interface import forcing_summary
from ..core.study import Study
from . import style
from .depth_panels import draw_diffusivity, draw_over_time, part, titled
from .document import Picture, Section
from .wording import date, listed, number, percent, quantity

_TITLE = "Forcing"
MOLECULAR = 3e-7  # m2 s-1, about twice the molecular diffusivity of heat in water
_LONG_SPELL = 30  # days
_SCALES_MIXING = ("mixing_factor", "KH_coeff", "vertical_mixing")
_LOADS = ("nitrate", "ammonium", "DON", "PON", "DIP", "DOP", "POP", "total_P", "silicate")
_SUPPLIES = {"river_": "rivers", "outside_": "sideways exchange", "boundary_": "the open boundary"}


def forcing_section(source: Study | Setup) -> Section:
    """From the summary that a study's store keeps, or from the case of a single run."""
    varied: list[str] = []
    if isinstance(source, Setup):
        forcing = forcing_summary(source)
    elif "forcing" in source.dataset and "series" in source.dataset["forcing"].attrs:
        forcing = unpacked_forcing(source.dataset["forcing"])
        varied = [name for factor in source.factors for name in factor.variables]
        varied += [n for own in source.metadata("identity")["scenarios"].values() for n in own]
    else:
        line = "This store keeps no summary of its forcing, so this page cannot show it."
        return Section(_TITLE, findings=[line])

    section = Section(_TITLE, [_picture(forcing)])
    if molecular := _molecular(forcing):
        section.findings.append(molecular)
        if set(varied).intersection(_SCALES_MIXING):
            section.cautions.append(
                f"{molecular} Scaling so little mixing can have little effect, which does not show "
                "that mixing is unimportant in the real water."
            )
    section.findings += filter(None, [_supply(forcing), _mixing(forcing) * (not molecular)])
    section.findings += water_and_weather(forcing)
    if _is_closed(forcing):
        section.cautions.append(
            "The case has no loads: no river or outside water brings nutrients, so the results "
            "rest on those it starts with and any that the bed returns."
        )
    return section


def water_and_weather(forcing: xr.Dataset, water: str = "The water") -> list[str]:
    def span(values: xr.DataArray) -> str:
        return " to ".join(dict.fromkeys(number(float(x)) for x in (values.min(), values.max())))

    sunlight = quantity(float(forcing.sunlight.mean()), forcing.sunlight.attrs["units"])
    return [
        f"{water} is {span(forcing.temperature)} °C, with a salinity of {span(forcing.salinity)}.",
        f"The wind averages {number(float(forcing.wind.mean()))} m/s, and sunlight {sunlight}.",
    ]


def _molecular(forcing: xr.Dataset) -> str:
    """On the longest spell in which there is no turbulence at some depth, if it is long."""
    between = forcing.diffusivity.values[:, 1:]
    if not between.size:
        return ""
    if not between.any():
        return "The case has no vertical diffusivity, so its layers do not mix."
    still = between <= MOLECULAR
    edges = np.flatnonzero(np.diff(still.any(axis=1), prepend=False, append=False)).reshape(-1, 2)
    first, last = max(edges.tolist(), key=lambda own: own[1] - own[0], default=(0, 0))
    if last - first < min(_LONG_SPELL / forcing.attrs["interval"], len(still) / 2):
        return ""
    times, spell = forcing.time.values, still[first:last]
    typical = quantity(float(np.median(between[first:last][spell])), "m2/s", 1)
    warmest = int(forcing.temperature.values[:, 0].argmax())
    seasonal = np.ptp(times) > np.timedelta64(120, "D") and 0.1 < warmest / len(times) < 0.9
    summer = seasonal and first <= warmest < last
    return (
        f"{'In summer the' if summer else 'The'} case's vertical diffusivity is only molecular, "
        f"about {typical}, at {percent(float(spell.mean()))} of depths from {date(times[first])} "
        f"to {date(times[last - 1])}."
    )


def _mixing(forcing: xr.Dataset) -> str:
    if forcing.sizes["k"] == 1:
        return ""
    weakest = forcing.diffusivity.values[:, 1:].min(axis=1)
    span = " to ".join(dict.fromkeys(number(float(x), 2) for x in (weakest.min(), weakest.max())))
    return f"Where vertical mixing is weakest, its diffusivity is {span} m²/s."


def _is_closed(forcing: xr.Dataset) -> bool:
    return not (_sources(forcing) or forcing.attrs["deposition"])


def _sources(forcing: xr.Dataset) -> list[str]:
    """Those that bring some nutrient."""
    return [
        words
        for prefix, words in _SUPPLIES.items()
        if any(name in _LOADS and own.any() for name, own in part(forcing, prefix).items())
    ]


def _supply(forcing: xr.Dataset) -> str:
    air = "deposition from the air, if the model takes it"
    if sources := _sources(forcing) + [air] * forcing.attrs["deposition"]:
        return f"Nutrients come from {listed(sources)}."
    return "The case has no loads: no river or outside water brings nutrients."


def _lines(forcing: xr.Dataset) -> dict[str, xr.DataArray]:
    """By title. Of each supply, the first nutrient that it has."""
    lines = {"Wind": forcing.wind, "Sunlight": forcing.sunlight}
    titles = {"river_": "River load of {}", "outside_": "Outside {}", "boundary_": "Boundary {}"}
    for prefix, title in titles.items():
        own = part(forcing, prefix)
        if name := next((name for name in _LOADS if name in own and own[name].any()), None):
            lines[title.format(name.replace("_", " "))] = own[name]
    if "exchange_rate" in forcing:
        lines["Sideways exchange"] = forcing.exchange_rate
    return lines


def _draw_line(panel: Axes, values: xr.DataArray, title: str) -> None:
    panel.plot(values.time, values, linewidth=0.8, label=f"_{title}")
    panel.set(title=titled(values, title), ylim=(0, 1.1 * float(values.max()) or 1))


def _picture(forcing: xr.Dataset) -> Picture:
    interval, lines = forcing.attrs["interval"], _lines(forcing)
    if forcing.sizes["time"] == 1:  # one mean, drawn across its interval
        half = np.timedelta64(round(interval * 43200), "s")
        ends = forcing.time.values[0] + np.array([-half, half])
        forcing = forcing.isel(time=[0, 0]).assign_coords(time=ends)
        lines = _lines(forcing)
    mixes = bool((forcing.diffusivity[:, 1:] > 0).any())
    count = 2 + mixes + len(lines)
    figure, axes = style.panels(count, style.even_columns(count), 1.45, sharex=True)
    for panel, name in zip(axes, ("temperature", "salinity"), strict=False):
        draw_over_time(panel, forcing, forcing[name], name.capitalize())
    if mixes:
        draw_diffusivity(axes[2], forcing)
    for panel, (title, values) in zip(axes[2 + mixes :], lines.items(), strict=True):
        _draw_line(panel, values, title)
    for panel in axes:
        style.date_axis(panel, 5)
    means = "daily means" if interval == 1 else f"means over {number(interval)} days"
    caption = f"What the case gives every run, before any factor changes it, as {means}."
    caption += " Molecular diffusion of heat is about 10⁻⁷ m²/s." * mixes
    if forcing.attrs["columns"] > 1:
        caption += " Each layer is a mean by area, and loads are summed over the rivers."
    return Picture("forcing", figure, caption)
