"""Bands and time-depth sections of several ensembles, from `field_summary`."""

from itertools import product

import matplotlib.dates as dates
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from ...model.interface import HYPOXIA
from ..core.labels import lower_first, upper_first
from ..reporting import style, wording
from ..reporting.wording import with_unit
from .comparison import Comparison


def unit_label(comparison: Comparison, quantity: str, prefix: str = "") -> str:
    about = comparison.about(quantity)
    meaning = prefix + lower_first(about["long_name"]) if prefix else about["long_name"]
    return with_unit(meaning, about["units"])


def hypoxia_level(comparison: Comparison) -> str:
    """In mg/L, as it is defined, unless another unit was asked for."""
    if comparison.units.chosen in (None, "mg/L"):
        return "2 mg/L"
    return wording.quantity(comparison.oxygen(HYPOXIA), comparison.about("O2")["units"])


def mark_hypoxia(panel: Axes, level: float) -> None:
    low, high = panel.get_ylim()
    if low < level < high:
        panel.axhline(level, color=style.RED, linewidth=0.9, linestyle="--")
        beside = panel.get_yaxis_transform()
        panel.text(0.01, level, "hypoxia", color=style.RED, va="bottom", transform=beside)


def band_figure(
    comparison: Comparison,
    quantity: str,
    rows: dict[str, dict[str, xr.Dataset]],
    colours: dict[str, str],
    *,
    change: bool = False,
) -> Figure:
    """A row of panels for each title in `rows`, with a band for each summary in it."""
    places = comparison.alignment.places
    figure, axes = style.panels(len(rows) * len(places), len(places), 2.3)
    for panel, (title, place) in zip(axes, product(rows, places), strict=True):
        for name, summary in rows[title].items():
            bands = summary["series"].sel(layer=place)
            style.draw_bands(panel, bands["time"].values, bands.values, colours[name])
        where = f"{place} layer" if place != "mean" else ""
        panel.set_title(upper_first(": ".join(filter(None, [title, where]))))
        if place == places[0]:
            panel.set_ylabel(unit_label(comparison, quantity, "Change in " * change))
        if change:
            panel.axhline(0, color=style.GREY, linewidth=0.8)
        elif quantity == "O2":
            mark_hypoxia(panel, comparison.oxygen(HYPOXIA))
    style.legend_below(figure, colours)
    return figure


def section_figure(
    comparison: Comparison,
    quantity: str,
    values: dict[str, xr.DataArray],
    differences: dict[str, tuple[xr.DataArray, xr.DataArray]],
    prefix: str = "Difference in ",
) -> Figure:
    """Sections of `values` on one scale, then of `differences` on another.

    Each difference comes with where to hatch it.
    """
    thickness, count = comparison.alignment.thickness, len(values) + len(differences)
    columns = count if count <= 3 else 2 if len(comparison.sides) in (2, 4) else 3
    # Unless all fit in one row, the differences begin a new one, under the first colour bar.
    blank = -len(values) % columns if count > 3 and not style.is_narrow() else 0
    figure, axes = style.panels(count + blank, columns, 2.2, sharey=True)
    for _ in range(blank):
        axes.pop(len(values)).remove()
    if values:
        pooled = np.ravel(list(values.values()))
        low, middle, high = np.quantile(pooled, [0, 0.5, 1])
        # A bloom would leave the rest of the year one colour.
        skewed = low >= 0 and middle - low < 0.15 * (high - low)
        scale = {"norm": PowerNorm(0.5, low, high)} if skewed else {"vmin": low, "vmax": high}
        for panel, section in zip(axes, values.values(), strict=False):
            mesh = style.draw_section(panel, section, thickness, cmap=style.SEQUENTIAL, **scale)
        label = unit_label(comparison, quantity) + style.ROOT_SCALE * bool(skewed)
        _colour_bar(figure, mesh, axes[: len(values)], label)
    if differences:
        sizes = np.abs([difference for difference, _ in differences.values()])
        limit = np.quantile(sizes, 0.99) or sizes.max() or 1.0
        for panel, (section, hatched) in zip(
            axes[len(values) :], differences.values(), strict=True
        ):
            colours = {"cmap": style.DIVERGING, "vmin": -limit, "vmax": limit}
            mesh = style.draw_section(panel, section, thickness, **colours)
            _hatch(panel, hatched, thickness)
        label = unit_label(comparison, quantity, prefix)
        extend = "both" if sizes.max() > limit else "neither"
        _colour_bar(figure, mesh, axes[len(values) :], label, extend)
    for panel, title in zip(axes, [*values, *differences], strict=True):
        panel.set_title(upper_first(title))
        style.date_axis(panel, 5)
    figure.set_figheight(figure.get_figheight() + 0.6)
    return figure


def _colour_bar(
    figure: Figure, mesh: object, axes: list[Axes], label: str, extend: str = "neither"
) -> None:
    across = 1 if style.is_narrow() else min(len(axes), 3)
    options = {"location": "bottom", "aspect": 18 * across, "pad": 0.02, "extend": extend}
    figure.colorbar(mesh, ax=axes, label=label, **options)  # type: ignore[arg-type]


def _hatch(panel: Axes, where: xr.DataArray, thickness: xr.DataArray) -> None:
    if where.any():
        floors = thickness.values.cumsum()
        depths = [0, *(floors - thickness.values / 2), floors[-1]]
        marks = np.pad(where.transpose("k", "time").values, ((1, 1), (0, 0)), "edge")
        times = dates.date2num(where["time"].values)
        hatched = panel.contourf(times, depths, marks, [0.5, 1.5], colors="none", hatches=["////"])
        hatched.set(edgecolor=(0, 0, 0, 0.4), linewidth=0)
