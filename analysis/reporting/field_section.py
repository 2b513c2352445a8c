"""The report on a field's sensitivity through time and depth."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ..core.columns import at_layer, column_axes, over_columns, wet_cells
from ..core.labels import label_of, subject_of
from ..core.streaming import load_if_small
from ..core.study import Study, layer_name
from ..indices.derived_indices import derived_indices, parameters_only
from . import style
from .document import Block, Paragraph, Picture, Section, if_available
from .uncertainty_section import layer_thickness
from .wording import listed, percent

_FACTORS_DRAWN = 6
_NO_INDICES = (
    "Not available: to part a field's variance between parameters, use an emulator or sobol design."
)
INDEX_NAMES = {"ST": "total index", "S1": "first-order index"}


def field_section(study: Study, drawn: list[str], ranked: list[str]) -> Section:
    """For the fields `drawn`. `ranked` gives factors their colours."""
    section = Section("When, and at what depth?")
    if not drawn or len(study.factors) < 2:
        return section
    if parameters_only(study):
        return Section(section.title, [Paragraph(_NO_INDICES)])
    for name in drawn:
        with if_available(section):
            findings, blocks = _field(study, name, ranked)
            section.findings += findings
            section.blocks += blocks
    return section


def _field(study: Study, name: str, ranked: list[str]) -> tuple[list[str], list[Block]]:
    field = study.field(name)
    several = bool(column_axes(field))
    meaning = field.attrs["long_name"] + ", as a mean over the columns by area" * several
    found = derived_indices(study, load_if_small(over_columns(field, study)) if several else field)
    if not found["varies"].any():
        return [], [Paragraph(f"{label_of(study, name)} is the same in every member.")]
    accuracy: list[Block] = []
    if "accuracy" in found.attrs:
        accuracy.append(Paragraph(f"{label_of(study, name)}: {found.attrs['accuracy']}"))
    headline = found.attrs["headline"]
    index, variance = INDEX_NAMES[headline], found["variance"].where(found["varies"])
    if (total := found[headline].rename(index.capitalize())).isnull().all():
        return [], accuracy
    elsewhere = [axis for axis in total.dims if axis != "factor"]
    overall = (total * variance).sum(elsewhere) / variance.sum()
    total = total.sortby(-overall)
    factors = total["factor"].values.tolist()
    names, colours = labelled_colours(study, factors, ranked)
    total = total.assign_coords(factor=names)

    if "k" in total.dims and study.kept_layers:
        return [], accuracy + [
            Picture(
                f"indices-{name}-{layer}",
                _lines(total.sel(k=layer), colours),
                f"{meaning}: {index} of the leading factors in {layer_name(layer)}.",
            )
            for layer in study.kept_layers
        ]
    if total.sizes.get("k", 1) == 1:
        caption = f"{meaning}: {index} of the leading factors through time."
        return [], [*accuracy, Picture(f"indices-{name}", _lines(total, colours), caption)]
    thickness = layer_thickness(study)
    leader = leading_factor(total)
    ends = {"surface": leader.isel(k=0), "bottom": leader.isel(k=-1)}
    if several:  # the bed is then in no one layer
        bed = over_columns(at_layer(field, wet_cells(study), "bottom"), study)
        ends["bottom"] = leading_factor(derived_indices(study, bed)[headline].sel(factor=factors))
    deviation = (variance**0.5).assign_attrs(field.attrs)
    blank = " Pale grey: no spread between members" + ", or a poor emulator" * bool(accuracy) + "."
    pictures: list[Block] = [
        *accuracy,
        Picture(
            f"indices-{name}",
            _sections(total, thickness),
            f"{meaning}: {index} of the leading factors, by time and depth.{blank}",
        ),
        Picture(
            f"dominant-{name}",
            _dominance(leader, names, colours, deviation, thickness),
            f"{meaning}: the factor with the largest {index}, and the size of the spread that "
            "it helps to explain. Where the spread is small, the leader matters little.",
        ),
    ]
    subject = "area-mean " * several + subject_of(study, name)
    places = listed(_leaders(ends, [subject_of(study, factor) for factor in factors]))
    known = ", where the emulator can follow it," * bool((found["varies"] & leader.isnull()).any())
    return [f"The spread of {subject}{known} is dominated {places}."] * bool(places), pictures


def labelled_colours(
    study: Study, factors: list[str], ranked: list[str]
) -> tuple[list[str], dict[str, str]]:
    """The factors' labels, and by label the colours of the leading ones."""
    colours = style.colours_among(factors, ranked)
    labels = {name: label_of(study, name) for name in factors}
    return list(labels.values()), {labels[name]: colour for name, colour in colours.items()}


def leading_factor(total: xr.DataArray) -> xr.DataArray:
    """The place along `factor` of the largest index; NaN where there is none."""
    return total.fillna(-np.inf).argmax("factor").where(total.notnull().any("factor"))


def _leaders(ends: dict[str, xr.DataArray], names: list[str]) -> Iterator[str]:
    for place, leader in ends.items():
        leaders = leader.values
        counts = np.bincount(leaders[np.isfinite(leaders)].astype(int), minlength=1)
        if counts.any():
            share = counts.max() / counts.sum()
            often = "throughout" if share == 1 else f"for {percent(share)} of the time"
            yield f"at the {place} by {names[counts.argmax()]} ({often})"


def _lines(total: xr.DataArray, colours: dict[str, str]) -> Figure:
    figure, (panel,) = style.panels(1, 1, 2.7)
    for factor, colour in colours.items():
        panel.plot(style.time_of(total), total.sel(factor=factor).values.ravel(), color=colour)
    panel.set(ylabel=total.name, ylim=(0, None))
    style.date_axis(panel)
    style.legend_below(figure, colours)
    return figure


def _sections(total: xr.DataArray, thickness: xr.DataArray) -> Figure:
    factors = total["factor"].values[:_FACTORS_DRAWN]
    figure, axes = style.even_panels(len(factors), 1.9, sharey=True)
    for panel, factor in zip(axes, factors, strict=True):
        mesh = style.draw_section(panel, total.sel(factor=factor), thickness, **style.SHARE_SCALE)
        style.date_axis(panel, 5)
        panel.set_title(factor)
    figure.colorbar(mesh, ax=axes, label=total.name, pad=0.01)
    return figure


def _dominance(
    leader: xr.DataArray,
    names: list[str],
    colours: dict[str, str],
    deviation: xr.DataArray,
    thickness: xr.DataArray,
) -> Figure:
    figure, (left, right) = style.panels(2, 2, 2.6, sharey=True)
    style.draw_section(left, leader, thickness, **style.leader_scale(names, colours))
    mesh = style.draw_section(right, deviation, thickness, cmap="Greys", vmin=0)
    figure.colorbar(mesh, ax=right, label=style.axis_label(deviation, "SD"), pad=0.01)
    left.set_title("Dominant factor")
    right.set_title("Standard deviation between members")
    style.legend_below(figure, style.leader_legend(leader, names, colours))
    return figure
