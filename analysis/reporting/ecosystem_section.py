"""Whether the algae lived, where they did not, and the findings without those members."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...ensemble.interface import ecosystem_rules as rules
from ...model.errors import InputError, counted
from ..core.conditions import limited
from ..core.ecosystem import (
    LOST,
    ONLY_ALIVE,
    UNCHECKED,
    check_of,
    describe_losses,
    ecosystem_pattern,
    fates,
)
from ..core.labels import factor_axis, label_of, lower_first, subject_of
from ..core.samples import level_name, option_names, slices_of
from ..core.significance import INFLUENTIAL
from ..core.study import Study
from ..indices.sensitivity import sensitivity
from ..summaries.uncertainty import metric_summary
from . import style
from .document import Paragraph, Picture, Section, Table, if_available, without_warnings
from .metric_answers import by_interest, metric_subject
from .wording import number, percent, quantity, sentence, with_range, with_unit

_TITLE = "Whether the algae lived"
_COLOURS = {rules.DIED_OUT: style.RED, rules.RAN_AWAY: style.GREEN}
_MOST_FACTORS = 3
_CRITERIA = (
    f"Algae have died out if chlorophyll fell tenfold and stayed under {rules.LEAST_CHL:g} mg/m³ "
    f"at every depth for {rules.DEAD_DAYS} days of summer. They have run "
    f"away if it passed {rules.MOST_CHL:,g} mg/m³. Such members count in every other section; "
    f'--where "{ONLY_ALIVE}" leaves them out.'
)


def ecosystem_section(study: Study, indices: xr.Dataset | None) -> Section:
    """For one model and scenario. `indices` is the study's `sensitivity`, if it has any.

    The first caution takes the place of that of `ecosystem_cautions`, which `indices` also hold.
    """
    found = fates(study)
    if not (checked := int((~np.isnan(found)).sum())):
        return Section(_TITLE, findings=[sentence(f"unchecked: {UNCHECKED}")])
    if not np.isin(found, list(LOST)).any():
        line = f"The algae lived in {'all ' * (checked > 1)}{counted(checked, 'member')}."
        if "time" in study.dataset.dims and not check_of(study).spells.size:
            line = (
                "No member's algae ran away; the run has too few records in summer to tell "
                "whether any died out."
            )
        return Section(_TITLE, findings=[line])

    pattern = ecosystem_pattern(study)
    losses = describe_losses(
        study, lambda name, where: f"{subject_of(study, name)} is {_where(study, name, where)}"
    )
    section = Section(
        _TITLE, [Paragraph(_CRITERIA)], [losses], [losses], brief=[describe_losses(study, None)]
    )
    if len(pattern):
        section.blocks += [_picture(study, pattern), _places(study, pattern[pattern["biased"]])]
    if study.metrics and (found == rules.ALIVE).any():
        with if_available(section), without_warnings():
            _add_without(section, study, indices)
    return section


def _where(study: Study, name: str, where: str) -> str:
    side, _, limit = where.partition(" ")
    if side not in ("below", "above"):
        return where
    return f"{side} {quantity(float(limit), factor_axis(study, name)[1])}".replace(" 1/", "/")


def _unit(study: Study, name: str) -> str:
    return str(study.dataset[name].attrs.get("units", ""))


def _picture(study: Study, pattern: pd.DataFrame) -> Picture:
    ranked = pattern.sort_values("p_value", kind="stable")
    names = ranked["factor"][ranked["biased"]] if ranked["biased"].any() else ranked["factor"]
    shown = list(dict.fromkeys(names))[:_MOST_FACTORS]
    factors, known = {factor.name: factor for factor in study.factors}, ~np.isnan(fates(study))
    found = fates(study)[known]
    present = [fate for fate in LOST if (found == fate).any()]
    figure, axes = style.panels(len(shown), _MOST_FACTORS, 2.2, sharey=True)
    for panel, name in zip(axes, shown, strict=True):
        factor = factors[name]
        values, slices = study.values(factor)[known], slices_of(study, factor, known)
        groups = [slices == n for n in np.unique(slices)]
        middles = [np.median(values[group]) for group in groups]
        is_switch = bool(option_names(study, factor))
        for n, fate in enumerate(present):
            shares = [100 * (found[group] == fate).mean() for group in groups]
            about: dict[str, Any] = {"color": _COLOURS[fate], "label": LOST[fate].capitalize()}
            if is_switch:
                width = 0.8 / len(present)
                panel.bar(np.arange(len(groups)) - 0.4 + (n + 0.5) * width, shares, width, **about)
            else:
                panel.plot(middles, shares, "o-", markersize=3, clip_on=False, **about)
        if is_switch:
            ticks = [level_name(study, factor, middle) for middle in middles]
            panel.set_xticks(range(len(ticks)), ticks)
        panel.set_xlabel(with_unit(*factor_axis(study, name)))
    what = LOST[present[0]].capitalize() if len(present) == 1 else "Lost"
    axes[0].set(ylabel=f"{what} (% of members)", ylim=(0, None))
    if len(present) > 1:
        style.legend_of(figure, style.labelled(axes[0]))
    caption = (
        f"The share of members whose algae {' or '.join(LOST[fate] for fate in present)}, by "
        "option or by part of the range, for the factors that matter most to it."
    )
    return Picture("ecosystem", figure, caption)


def _places(study: Study, pattern: pd.DataFrame) -> Table:
    shares = {"Members there": "there", "Elsewhere": "elsewhere"}
    rows = [
        {
            "The algae": row["fate"],
            "Factor": label_of(study, row["factor"]),
            "Where": _where(study, row["factor"], row["where"]),
        }
        | {heading: percent(row[name]) for heading, name in shares.items()}
        for _, row in pattern.iterrows()
    ]
    return Table("Where such members gather more than chance explains.", rows, tuple(shares))


def _add_without(section: Section, study: Study, indices: xr.Dataset | None) -> None:
    alive = limited(study, ONLY_ALIVE)
    every, left = metric_summary(study), metric_summary(alive)
    rows = [
        {
            "Metric": with_unit(label_of(study, name), _unit(study, name)),
            "All members": with_range(every.loc[name]),
            "Living members": with_range(left.loc[name]),
        }
        for name in study.metrics
    ]
    caption = "Each metric's median and central 90%, with and without those members."
    section.blocks.append(Table(caption, rows, ("All members", "Living members")))

    main = _most_moved(study, every, left)
    before, after = every.loc[main, "median"], left.loc[main, "median"]
    change = f"is {quantity(after, _unit(study, main))} instead of {number(before)}"
    if number(before) == number(after):
        change = f"stays at {quantity(after, _unit(study, main))}"
    moved = f"Without them, the median of {subject_of(study, main)} {change}."
    section.findings.append(moved)
    section.cautions[0] += f" {moved}"
    section.brief = [f"{section.brief[0].removesuffix('.')}; {lower_first(moved)}"]
    if indices is not None:
        _add_leaders(section, study, alive, indices)


def _most_moved(study: Study, every: pd.DataFrame, left: pd.DataFrame) -> str:
    """By its median, against its spread. Metrics of oxygen come first, as the usual question."""
    shift = ((left["median"] - every["median"]).abs() / (every["q95"] - every["q05"])).fillna(0)
    defined = study.metadata("identity")["metrics"]
    oxygen = [name for name in shift.index if defined.get(name, {}).get("variable") == "O2"]
    return str(shift[oxygen or shift.index].idxmax())


def _add_leaders(section: Section, study: Study, alive: Study, indices: xr.Dataset) -> None:
    metrics = indices["metric"].values.tolist()
    without = sensitivity(alive, metrics)
    measured = [("All", indices), ("Living", without)]
    if without.attrs["method"] != indices.attrs["method"]:
        with suppress(InputError):  # the same measure for both, if the design allows it
            measured.insert(1, ("All", sensitivity(study, metrics, method=without.attrs["method"])))
    rows, changed, compared = [], [], False
    for metric in metrics:
        leaders = [_leaders(each, metric) for _, each in measured]
        rows += [
            {
                "Metric": label_of(study, metric),
                "Members": members,
                "Index": each.attrs["importance_name"],
                "Leading factors": "; ".join(
                    f"{label_of(study, name)} ({number(value, 2)})" for name, value in own.items()
                )
                or "none stands out",
            }
            for (members, each), own in zip(measured, leaders, strict=True)
        ]
        first, alike, now = (next(iter(own), None) for own in (leaders[0], *leaders[-2:]))
        compared |= bool(first and now)
        if first and now and now not in (first, alike):
            changed.append(
                f"{subject_of(study, metric)} depends most on {subject_of(study, now)}, "
                f"not on {subject_of(study, first)}"
            )
    caption = "The leading factors with and without those members."
    if alive.is_selection:
        caption += (
            " Leaving members out makes factors depend on each other, so an index of the living "
            "says how much a factor tells about the result, also through those that go with it."
        )
    section.blocks.append(Table(caption, rows))
    if changed:
        section.findings.append(f"Among the members whose algae lived, {'; '.join(changed)}.")
        section.cautions.append(section.findings[-1])
    elif compared:
        section.findings.append("Leaving them out puts no other factor in the lead.")
    main = by_interest(study, indices)[0]
    left = _leaders(without, main, None)
    if left and (faded := [n for n in _leaders(measured[-2][1], main) if n not in left]):
        effect = f"no clear effect of {' or '.join(subject_of(study, name) for name in faded)}"
        subject = metric_subject(label_of(study, main))
        section.findings.append(f"Among the living, {subject} shows {effect}, unlike among all.")
        section.cautions.append(section.findings[-1])
        section.brief = [f"{section.brief[0].removesuffix('.')}, and there is {effect}."]


def _leaders(
    indices: xr.Dataset, metric: str, most: int | None = _MOST_FACTORS
) -> dict[str, float]:
    own = indices.sel(metric=metric)
    importance = own["importance"].to_series()[own["verdict"].values == INFLUENTIAL]
    return dict(importance.sort_values(ascending=False).iloc[:most])
