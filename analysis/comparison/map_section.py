"""The comparison's maps: where on a grid the models, and their scenarios, differ."""

from functools import partial

from ..core.time_axis import Window
from ..reporting.document import Block, Picture, Section
from ..reporting.map_figures import (
    LAND_NOTE,
    amount_maps,
    difference_maps,
    map_figure,
    probability_maps,
)
from ..reporting.map_section import describe_extent, describe_window, share_of_area, titled
from ..reporting.wording import listed, percent
from .comparison import Comparison
from .figures import hypoxia_level, unit_label
from .maps import compared_hypoxia_map, compared_maps, has_maps, layers_of

_FIELDS_CHANGED = 2  # whose change under each scenario is drawn
_MINUS = "\N{MINUS SIGN}"


def map_section(comparison: Comparison, drawn: list[str], window: Window) -> Section:
    section = Section("Where on the grid?")
    if not has_maps(comparison):
        return section
    if comparison.has_bottom_oxygen:
        section.findings, section.blocks = _hypoxia(comparison, window)
    section.blocks += [_means(comparison, name, window) for name in drawn]
    if comparison.paired_scenarios():
        section.blocks += [_changes(comparison, name, window) for name in drawn[:_FIELDS_CHANGED]]
    return section


def _changed(comparison: Comparison) -> dict[str, tuple[str, str]]:
    """By title: each side and scenario that has pairs, scenario by scenario."""
    return {
        f"{label}, " * bool(comparison.others) + comparison.change(scenario, label): (
            label,
            scenario,
        )
        for scenario, labels in comparison.paired_scenarios().items()
        for label in labels
    }


def _across(comparison: Comparison) -> int | None:
    """A column for each side, if there are several."""
    return len(comparison.sides) if comparison.others else None


def _hypoxia(comparison: Comparison, window: Window) -> tuple[list[str], list[Block]]:
    first, changed = comparison.reference, _changed(comparison)
    study = comparison.first.study
    chance = partial(compared_hypoxia_map, comparison, start=window.start, end=window.end)
    when = describe_window(window, comparison.alignment.times)
    found = {n: chance(n)["probability"] for n in comparison.sides}
    under = {t: chance(*own)["probability"] for t, own in changed.items()}
    if not any(own.max() > 0 for own in (*found.values(), *under.values())):
        return [f"No column is hypoxic {when}, in any member."] * bool(when), []
    places = (
        f"In {label}{f' {when}' * bool(when)}, hypoxia occurs {describe_extent(study, own)}."
        for label, own in found.items()
    )
    caption = (
        "The share of members in which oxygen in the deepest layer of a column falls below "
        f"{hypoxia_level(comparison)} at some time "
        f"{when or 'after the start'}"
    )
    blocks: list[Block] = []
    if comparison.others or not under:
        gaps = {f"{n} {_MINUS} {first}": found[n] - found[first] for n in comparison.others}
        row = [probability_maps(found), difference_maps(gaps, "Difference in probability")]
        blocks.append(Picture("map-hypoxia", map_figure(study, [row]), f"{caption}. {LAND_NOTE}"))
    if under:
        baselines = {
            f"{label}, " * bool(comparison.others)
            + comparison.change(side.baseline.scenario, label): found[label]
            for label, side in comparison.sides.items()
        }
        figure = map_figure(study, [[probability_maps(baselines | under)]], _across(comparison))
        caption += f", under each scenario. {LAND_NOTE}"
        blocks.append(Picture("map-hypoxia-scenarios", figure, caption))
    return [" ".join(places)], blocks


def _means(comparison: Comparison, name: str, window: Window) -> Picture:
    first, study = comparison.reference, comparison.first.study
    maps_of = partial(compared_maps, comparison, name, start=window.start, end=window.end)
    found = {label: maps_of(label) for label in comparison.sides}
    rows, apart, unit = [], [], unit_label(comparison, name)
    difference = unit_label(comparison, name, "Difference in ")
    for layer in layers_of(comparison):
        own = {label: maps.sel(layer=layer) for label, maps in found.items()}
        means = {titled(layer, label): maps["mean"] for label, maps in own.items()}
        gaps = {}
        for label in comparison.others:
            ours, theirs = own[label], own[first]
            gap = gaps[titled(layer, f"{label} {_MINUS} {first}")] = ours["mean"] - theirs["mean"]
            clear = (ours["q05"] > theirs["q95"]) | (ours["q95"] < theirs["q05"])
            if min(found[label].attrs["members"], found[first].attrs["members"]) > 1:
                text = f"{percent(share_of_area(study, clear, gap))} of the area"
                text += f" at the {layer}" * (layer != "column")
                apart.append(text + f" for {label}" * (len(found) > 2))
        rows.append([amount_maps(means, unit), difference_maps(gaps, difference)])
    if not comparison.others:
        rows = [[row[0] for row in rows]]
    caption = f"{comparison.about(name)['long_name']}, averaged over the members and "
    caption += f"{_period(comparison, window)}. "
    if apart:
        caption += f"The ensembles' central 90% lie apart on {listed(apart)}. "
    return Picture(f"map-{name}", map_figure(study, rows), caption + LAND_NOTE)


def _period(comparison: Comparison, window: Window) -> str:
    return f"the period {describe_window(window, comparison.alignment.times)}".strip()


def _changes(comparison: Comparison, name: str, window: Window) -> Picture:
    # Oxygen matters most at the bed, and the rest where the light is.
    layer = layers_of(comparison)[-1 if name == "O2" else 0]
    maps_of = partial(compared_maps, comparison, name, start=window.start, end=window.end)
    changes = {title: maps_of(*own, change=True) for title, own in _changed(comparison).items()}
    panels = {title: maps["mean"].sel(layer=layer) for title, maps in changes.items()}
    group = difference_maps(panels, unit_label(comparison, name, "Change in "))
    study = comparison.first.study
    caption = comparison.about(name)["long_name"] + f" at the {layer}" * (layer != "column")
    caption += ": each scenario less the baseline, over the pairs and "
    caption += f"{_period(comparison, window)}. {LAND_NOTE}"
    return Picture(f"map-change-{name}", map_figure(study, [[group]], _across(comparison)), caption)
