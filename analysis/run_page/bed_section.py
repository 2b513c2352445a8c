"""The fluxes and profiles of a layered bed."""

import numpy as np
from matplotlib.axes import Axes

from ...model import Batch
from ...model.interface import Snapshot
from ..core.samples import Floats
from ..core.units import Units
from ..reporting import style
from ..reporting.depth_panels import colour_bar
from ..reporting.document import Picture, Section
from ..reporting.wording import with_unit
from .summary import RunSummary, deepest
from .time_sections import record_date

_THROUGH_TIME = 6  # profiles that are also drawn at every record


class BedSummary:
    """A recorder of means over the bed, and of the profiles under one column."""

    def __init__(self, batch: Batch, units: Units) -> None:
        setup = batch.setup
        shelf = np.flatnonzero(np.ravel(setup.forcing.open_ocean) == 0)
        declared = setup.model.bed.outputs if setup.model.bed and batch.has_bed else ()
        self.titles = {o.name: o.drawn_as for o in declared if o.drawn_as and len(shelf)}
        self.outputs = [setup.catalogue.outputs[name] for name in self.titles]
        self.units = {output.name: units.of(output.unit) for output in self.outputs}
        self.depths, self._shelf, self._area = setup.bed.depths, shelf, setup.grid.area[shelf]
        depth = setup.forcing.thickness(np.zeros(1, dtype=np.int64))[0].sum(axis=1)
        self.station = deepest(depth, shelf) if len(shelf) else 0
        self.values: dict[str, list[Floats]] = {name: [] for name in self.titles}

    def add(self, snapshot: Snapshot) -> None:
        for output in () if snapshot.daily else self.outputs:
            values = self.units[output.name].factor * snapshot.values[output.name][0]
            mean = values[self._shelf, 0] @ self._area / self._area.sum()
            self.values[output.name].append(values[self.station].copy() if output.axis else mean)


def bed_section(bed: BedSummary, summary: RunSummary) -> Section:
    section, times, grid = Section("Sediment"), summary.times, summary.grid
    series = [output for output in bed.outputs if not output.axis]
    profiles = [output for output in bed.outputs if output.axis]
    titles = {name: with_unit(title, bed.units[name].unit) for name, title in bed.titles.items()}
    if series and len(times) > 1:
        figure, axes = style.panels(len(series), 2, 1.7, sharex=True)
        for panel, output in zip(axes, series, strict=True):
            marker = "o" if len(times) == 2 else ""
            panel.plot(times[1:], bed.values[output.name][1:], color=style.BLUE, marker=marker)
            panel.axhline(0, color=style.INK, linewidth=0.5)
            panel.set_title(titles[output.name])
            style.date_axis(panel)
        caption = "Fluxes are positive into the sediment, and are those of its last step before "
        caption += "each record" + ", as means by area over the bed" * (grid.columns > 1) + "."
        section.blocks.append(Picture("sediment-fluxes", figure, caption))
    if not (profiles and (axis := profiles[0].axis)):
        return section

    place = f"the deepest shelf column (i = {grid.i[bed.station] + 1}, "
    place = f"{place}j = {grid.j[bed.station] + 1})" if grid.columns > 1 else "the column"
    depth_label = f"{axis.meaning} ({axis.unit})"
    figure, axes = style.panels(len(profiles), 3, 2.1, sharey=True)
    colours = {0: style.GREY, len(times) - 1: style.BLUE, summary.worst: style.RED}
    for panel, output in zip(axes, profiles, strict=True):
        for record, colour in sorted(colours.items()):
            values = bed.values[output.name][record]
            panel.plot(values, bed.depths, color=colour, label=record_date(summary, record))
        panel.set_title(titles[output.name])
        panel.locator_params(axis="x", nbins=4)
        _depth_axis(panel, bed.depths)
    figure.supylabel(depth_label, fontsize="medium")
    style.legend_of(figure, style.labelled(axes[0]))
    caption = (
        f"Profiles under {place} at the first and last records, and when bottom oxygen is worst. "
        f"Depth is logarithmic. Solutes are per volume of pore water, solids per {axis.solids_per}."
    )
    section.blocks.append(Picture("sediment-profiles", figure, caption))

    if len(times) > 1:
        figure, axes = style.panels(len(profiles[:_THROUGH_TIME]), 2, 1.7, sharex=True, sharey=True)
        floors = style.cell_edges(bed.depths)
        for panel, output in zip(axes, profiles, strict=False):
            cells = np.transpose(bed.values[output.name])
            mesh = style.draw_cells(panel, times, floors, cells, bed.depths, cmap=style.SEQUENTIAL)
            colour_bar(panel, mesh)
            panel.set_title(titles[output.name])
            _depth_axis(panel, bed.depths)
            style.date_axis(panel, 6)
        figure.supylabel(depth_label, fontsize="medium")
        caption = f"Time and depth in the sediment under {place}."
        section.blocks.append(Picture("sediment-time-and-depth", figure, caption))
    return section


def _depth_axis(panel: Axes, depths: Floats) -> None:
    panel.set(yscale="log", ylim=(depths[-1], depths[0]))
    panel.yaxis.set_major_formatter("{x:g}")
