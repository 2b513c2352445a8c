"""Time series, and the profiles of one column."""

import numpy as np

from ..reporting import style
from ..reporting.depth_panels import colour_bar, colour_scale, widen_flat_axis
from ..reporting.document import Picture, Section
from ..reporting.wording import with_unit
from .summary import RunSummary

_FEW_RECORDS = 12  # up to which each gets a marker


def label(summary: RunSummary, name: str, place: str = "") -> str:
    return with_unit(summary.titles[name] + place, summary.units[name].unit)


def record_date(summary: RunSummary, record: int) -> str:
    """The date of a record, with the hour if records do not all fall at midnight."""
    time = summary.times[record].item()
    whole_days = (summary.times == summary.times.astype("datetime64[D]")).all()
    return f"{time.day} {time:%b %Y}" + ("" if whole_days else f" {time:%H:%M}")


def series_picture(summary: RunSummary) -> Picture:
    grid, times = summary.grid, summary.times
    layered, several = grid.layers.max() > 1, grid.columns > 1
    marker = "o" if len(times) <= _FEW_RECORDS else ""
    figure, axes = style.panels(len(summary.titles), 3, 1.5, sharex=True)
    for panel, name in zip(axes, summary.titles, strict=True):
        upper = "Surface" if layered else "Mean" if several else None
        panel.plot(times, summary.surface[name], color=style.ORANGE, marker=marker, label=upper)
        if layered:
            panel.plot(times, summary.bottom[name], color=style.BLUE, marker=marker, label="Bottom")
        panel.set_title(label(summary, name))
        widen_flat_axis(panel)
        style.date_axis(panel)
    if several and "O2" in summary.drawn:
        lowest = "Lowest at the bed"
        axes[0].plot(times, summary.lowest_oxygen, "--", color=style.INK, lw=1, label=lowest)
    if "O2" in summary.drawn:
        axes[0].axhline(summary.hypoxia, color=style.RED, linestyle=":", label="Hypoxia (2 mg/L)")
        axes[0].set_ylim(bottom=min(0, summary.lowest_oxygen.min()))
    style.legend_of(figure, style.labelled(axes[0]))
    where = "The top and bottom layers" if layered else "The water"
    caption = f"{where} at each record" + ", as means by area over all columns" * several + "."
    return Picture("series", figure, caption)


def area_section(summary: RunSummary) -> Section:
    section, times = Section("Hypoxic area"), summary.times
    if summary.grid.columns > 1 and summary.hypoxic_area.any():
        figure, (panel,) = style.panels(1, 1, 1.8)
        panel.fill_between(times, 0, summary.hypoxic_area / 1e6, color=style.RED, alpha=0.7, lw=0)
        panel.set(title="Hypoxic area (km²)", ylim=(0, None))
        style.date_axis(panel)
        caption = "The area of bed under a bottom cell with less than 2 mg/L of oxygen."
        section.blocks.append(Picture("hypoxic-area", figure, caption))
    return section


def profiles_section(summary: RunSummary) -> Section:
    grid, station = summary.grid, summary.station
    section, thickness = Section("Profiles"), summary.profiles["dz"]
    if thickness.shape[1] == 1:
        return section
    place = "the column"
    if grid.columns > 1:
        place = f"the deepest column (i = {grid.i[station] + 1}, j = {grid.j[station] + 1})"
    floors = np.append(0, thickness.mean(axis=0).cumsum())

    if len(summary.times) > 1:
        figure, axes = style.panels(len(summary.titles), 2, 1.9, sharex=True, sharey=True)
        for panel, name in zip(axes, summary.titles, strict=True):
            values = summary.profiles[name].T
            scale = colour_scale(name, values, summary.hypoxia)
            colour_bar(panel, style.draw_cells(panel, summary.times, floors, values, **scale))
            panel.set(title=label(summary, name), ylim=(floors[-1], 0))
            style.date_axis(panel, 6)
        figure.supylabel("Depth (m)", fontsize="medium")
        caption = f"Time and depth in {place}. Each layer is drawn with its mean thickness."
        section.blocks.append(Picture("time-and-depth", figure, caption))

    figure, axes = style.panels(len(summary.titles), 3, 2.3, sharey=True)
    colours = {0: style.GREY, len(summary.times) - 1: style.BLUE, summary.worst: style.RED}
    for panel, name in zip(axes, summary.titles, strict=True):
        for record, colour in sorted(colours.items()):
            centres = thickness[record].cumsum() - thickness[record] / 2
            values = summary.profiles[name][record]
            panel.plot(values, centres, ".-", color=colour, label=record_date(summary, record))
        panel.set(title=label(summary, name), ylim=(thickness.sum(axis=1).max(), 0))
        panel.locator_params(axis="x", nbins=5)
    figure.supylabel("Depth (m)", fontsize="medium")
    style.legend_of(figure, style.labelled(axes[0]))
    caption = f"Profiles in {place} at the first and last records."
    if "O2" in summary.drawn:
        caption += f" Bottom oxygen is at its worst on {record_date(summary, summary.worst)}."
    section.blocks.append(Picture("profiles", figure, caption))
    return section
