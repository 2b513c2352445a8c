"""The report's maps: each field's mean, spread and dominant factor, and hypoxia."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ...model.errors import InputError
from ...model.interface import HYPOXIA
from ..core.columns import is_mapped, over_columns
from ..core.labels import label_of, subject_of
from ..core.study import Study
from ..core.time_axis import WHOLE_RUN, Window, clock_of
from ..core.usable_members import representative
from ..indices.derived_indices import derived_indices, parameters_only, rank_correlations
from ..indices.field_indices import NoIndices
from ..summaries.maps import (
    hypoxia_map,
    mapped_layers,
    oxygen_field,
    period_means,
    spread_over_members,
)
from . import style
from .document import Picture, Section
from .field_section import INDEX_NAMES, labelled_colours, leading_factor
from .map_figures import LAND_NOTE, Maps, amount_maps, difference_maps, map_figure, probability_maps
from .uncertainty_section import thresholds
from .wording import date, listed, percent, quantity

_LIKELY, _POSSIBLE = 0.5, 0.05
_BY_INDEX = ", and the factor with the largest {} (white where there is no spread)"
_BY_RANK = (
    ", and the parameter with the strongest rank correlation, which misses effects that rise and "
    "then fall (white where none stands out from chance)"
)


def map_section(study: Study, fields: list[str], ranked: list[str], window: Window) -> Section:
    """`ranked` gives factors their colours. Its brief says where thresholds are passed."""
    section = Section("Where on the grid?")
    fields = [name for name in fields if is_mapped(study.field(name))]
    for name in fields:
        for threshold in _lower_thresholds(study, name):
            finding, picture = _hypoxia(study, name, threshold, window)
            section.findings.append(finding)
            section.brief += [finding] * bool(picture)
            section.blocks += filter(None, [picture])
    for name in fields:
        if mapped_layers(study, study.field(name)):
            findings, picture = _field(study, name, ranked, window)
            section.findings += findings
            section.blocks.append(picture)
    return section


def check_window(window: Window, mapped: list[NDArray[np.datetime64]]) -> None:
    """Before anything is drawn, against the times of each field that has a map."""
    if window != WHOLE_RUN and not mapped:
        raise InputError("the maps were given a start or an end, but no field drawn is on a grid")
    for times in mapped:
        window.holds(times)


def describe_window(window: Window, times: NDArray[np.datetime64]) -> str:
    """The dates of the records that it holds, which may span less than was asked; or nothing."""
    if window == WHOLE_RUN:
        return ""
    first, last = (date(time) for time in times[window.holds(times)][[0, -1]])
    return f"on {first}" if first == last else f"from {first} to {last}"


def record_times(study: Study, name: str) -> NDArray[np.datetime64]:
    return np.asarray(study.dataset[clock_of(study.field(name))].values)


def titled(layer: str, title: str) -> str:
    return title[:1].upper() + title[1:] if layer == "column" else f"{layer.capitalize()}: {title}"


def share_of_area(study: Study, where: xr.DataArray, among: xr.DataArray) -> float:
    """Of the columns in which `among` has a value."""
    return float(over_columns(where.astype(float).where(among.notnull()), study))


def describe_extent(study: Study, probability: xr.DataArray) -> str:
    """Over how much of the bed an event is likely, and over how much possible."""
    if not probability.max() > 0:
        return "nowhere, in any member"
    likely = share_of_area(study, probability > _LIKELY, probability)
    if np.isin(probability.fillna(0), (0, 1)).all():
        return f"on {percent(likely)} of the bed in every member, and nowhere else"
    possible = share_of_area(study, probability >= _POSSIBLE, probability)
    return (
        f"more likely than not on {percent(likely)} of the bed, and with a chance of at least "
        f"{percent(_POSSIBLE)} on {percent(possible)}"
    )


def _lower_thresholds(study: Study, name: str) -> list[float]:
    """The metrics' thresholds for a fall in this field; for oxygen, that of hypoxia if none."""
    field = study.field(name)
    at_bed = {"bottom", "column"}.intersection(mapped_layers(study, field))
    if study.dataset.attrs.get("response") or not at_bed:
        return []
    levels = [level for level, below in thresholds(study, name) if below]
    if not levels and name == oxygen_field(study):
        return [HYPOXIA / field.attrs["common_factor"]]
    return levels


def _hypoxia(
    study: Study, name: str, threshold: float, window: Window
) -> tuple[str, Picture | None]:
    found = hypoxia_map(study, name, threshold, start=window.start, end=window.end)
    when = describe_window(window, record_times(study, name))
    level = quantity(threshold, study.field(name).attrs.get("units", ""), 4)
    finding = (
        f"At some time{f' {when}' * bool(when)}, bottom {subject_of(study, name)} falls below "
        f"{level} {describe_extent(study, found['probability'])}."
    )
    if not found["probability"].max() > 0:
        return finding, None
    row = [
        probability_maps({"Probability that it happens at some time": found["probability"]}),
        amount_maps({"Time below, on average": found["days"]}, "Days", vmin=0),
    ]
    caption = (
        f"{label_of(study, name)} below {level} in the deepest layer of each column: the share of "
        f"members in which it happens {when or 'after the start'}, and its mean duration over all "
        "members, both from stored records. " + LAND_NOTE
    )
    return finding, Picture(f"map-probability-{name}", map_figure(study, [row]), caption)


def _field(study: Study, name: str, ranked: list[str], window: Window) -> tuple[list[str], Picture]:
    means = period_means(study, name, window)
    when = describe_window(window, record_times(study, name))
    spread = spread_over_members(means, representative(study))
    leader, factors, shown = _leaders(study, means)
    names, colours = labelled_colours(study, factors, ranked)
    of_mean = difference_maps if study.dataset.attrs.get("response") else amount_maps
    rows = []
    for layer in means["layer"].values:
        own = spread.sel(layer=layer)
        row = [of_mean({titled(layer, "mean"): own["mean"]}, style.axis_label(means))]
        if spread.attrs["members"] > 1:
            deviation = {titled(layer, "standard deviation"): own["sd"]}
            label = style.axis_label(means, "SD")
            row.append(amount_maps(deviation, label, vmin=0, cmap="Purples"))
        if leader is not None:
            dominant = {titled(layer, "dominant factor"): leader.sel(layer=layer)}
            row.append(Maps(dominant, None, style.leader_scale(names, colours)))
        rows.append(row)
    figure = map_figure(study, rows)
    caption = f"{means.attrs['long_name']}, averaged {when or 'over the run'}: "
    caption += "its mean and spread over members"
    findings = []
    if leader is not None:
        style.legend_below(figure, style.leader_legend(leader, names, colours), "Dominant factor")
        figure.set_figheight(figure.get_figheight() + 0.35)
        places = listed(_dominance(study, leader, [subject_of(study, n) for n in factors]))
        subject = f"mean {subject_of(study, name)} {when}".strip()
        findings.append(f"Column by column, the spread of {subject} is dominated {places}.")
    return findings, Picture(f"map-{name}", figure, f"{caption}{shown}. {LAND_NOTE}")


def _leaders(study: Study, means: xr.DataArray) -> tuple[xr.DataArray | None, list[str], str]:
    """The place among the names of each column's leading factor, and the end of a caption.

    The first is None if there is no contest.
    """
    try:
        indices = derived_indices(study, means)
    except NoIndices:  # the section on time and depth says why
        return None, [], ""
    headline, accuracy = indices.attrs["headline"], indices.attrs.get("accuracy")
    total, shown = indices[headline], _BY_INDEX.format(INDEX_NAMES[headline])
    accuracy = f". {accuracy.removesuffix('.')}" if accuracy else ""
    if parameters_only(study):
        total, shown = rank_correlations(study, means).where(indices["varies"]), _BY_RANK
    if total.sizes["factor"] < 2 or total.isnull().all():
        return None, [], accuracy
    return (
        leading_factor(total),
        [str(factor) for factor in total["factor"].values],
        shown + accuracy,
    )


def _dominance(study: Study, leader: xr.DataArray, names: list[str]) -> Iterator[str]:
    water = study.dataset["area"].reset_coords(drop=True)
    for layer in leader["layer"].values:
        if (own := leader.sel(layer=layer)).notnull().any():
            shares = [share_of_area(study, own == n, water) for n in range(len(names))]
            much = "everywhere" if max(shares) > 1 - 1e-9 else f"{percent(max(shares))} of the area"
            place = f"at the {layer} " * (layer != "column")
            yield f"{place}by {names[int(np.argmax(shares))]} ({much})"
