"""Why the sources differ: their budgets of the bottom water, and their rates side by side."""

import pandas as pd
import xarray as xr

from ...ensemble.interface import BOTTOM_BUDGET, BOTTOM_STOCK
from ...model.interface import PROCESSES, RATES, SUBSTANCES, plain_unit
from ..core.units import Shown
from ..reporting import style
from ..reporting.document import Paragraph, Picture, Section, Table
from ..reporting.wording import listed, number, pretty_unit, quantity, with_unit
from .comparison import Comparison
from .processes import MUCH_MORE, bottom_budgets, common_rates, rate_gaps, stored_budgets

_NONE = "\N{EN DASH}"
_USES = ["respiration", "decay", "nitrification", "bed"]
_SAME_OXYGEN, _MORE = 1.02, 1.1  # ratios
_NET = "Change in the stock"
_CAUSES = {
    "photosynthesis": "photosynthesis",
    "respiration": "the respiration of plankton",
    "decay": "the decay of organic matter",
    "nitrification": "nitrification",
    "bed": "exchange with the bed",
    "transport": "mixing and flows",
}


def process_section(comparison: Comparison) -> Section:
    """Its brief names the main cause of a large difference in bottom oxygen.

    It has no blocks if no source has rates or budgets, as with output files alone.
    """
    section, rates = Section("Why do they differ?"), _rates_in(comparison)
    shown = {n: comparison.units.of(f"mmol-{n.rpartition('_')[2]}/m2") for n in SUBSTANCES}
    if stored := stored_budgets(comparison):
        budgets, unit = bottom_budgets(comparison), plain_unit(shown["O2"].unit)
        budgets["mean"] *= budgets["substance"].map(lambda name: shown[name].factor)
        held = {n: float(own[BOTTOM_STOCK].sel(substance="O2").mean()) for n, own in stored.items()}
        if comparison.alignment.remaps:
            section.blocks.append(Paragraph("The bottom layers differ in thickness."))
        elif len(stored) > 1:
            section.findings += _oxygen_findings(held, budgets, rates, f"{unit}/d")
            section.brief = section.findings[:1] * (max(held.values()) > _MORE * min(held.values()))
        section.blocks += [_picture(stored, shown), _budget_table(budgets, f"{unit}/d")]
    if rates.empty:
        return section
    section.findings += _rate_findings(rates)
    section.blocks.append(_rate_table(rates))
    if lacking := [label for label in comparison.sides if label not in stored]:
        text = f"There are no budgets by process for {listed(lacking)}. An experiment on CGEM or "
        section.blocks.append(Paragraph(f"{text}WQEM keeps them if [output] has budgets = true."))
    return section


def _rates_in(comparison: Comparison) -> pd.DataFrame:
    """`common_rates`, in the page's units."""
    rates, amounts = common_rates(comparison), ["median", "least", "most"]
    shown = pd.DataFrame(map(comparison.units.of, rates["unit"]), columns=["factor", "unit"])
    return rates.assign(**rates[amounts].mul(shown["factor"], axis=0), unit=shown["unit"])


def _oxygen_findings(
    held: dict[str, float], budgets: pd.DataFrame, rates: pd.DataFrame, unit: str
) -> list[str]:
    """Of the sources with the least and the most oxygen `held`."""
    low, *_, high = sorted(held, key=held.__getitem__)
    if held[high] <= _SAME_OXYGEN * held[low]:
        return [f"The bottom water holds nearly the same oxygen in {listed(held)}."]
    means = budgets.pivot_table("mean", ["substance", "process"], "label")[[low, high]]
    oxygen = means.loc["O2"]
    cause = (oxygen[low] - oxygen[high])[list(_CAUSES)].idxmin()
    used = -oxygen.loc[_USES].clip(upper=0).sum()
    if cause in _USES and used[low] > _MORE * used[high] > 0:
        lead = f"{low}'s bottom water uses {_times(used)} as much oxygen as {high}'s, "
        lead += f"and the largest difference is in {_CAUSES[cause]}"
        if cause == "decay" and (reasons := _about_matter(means, rates)):
            lead += f", which {listed(reasons[:2])}"
    else:
        gains = f"{quantity(oxygen[low][cause], unit, 2)} against {number(oxygen[high][cause], 2)}"
        lead = f"{low}'s bottom water has less oxygen than {high}'s, and the largest difference "
        lead += f"is in {_CAUSES[cause]}, which adds {gains}"
    findings = [f"{lead}."]
    supply = means.loc["organic_C"].loc[["sinking", "transport"]].sum()
    if (supply > 0).all():
        findings.append(
            f"Sinking, mixing and flows bring {quantity(supply[low], unit, 2)} of organic carbon "
            f"to the bottom water of {low}, and {number(supply[high], 2)} to that of {high}."
        )
    return findings


def _times(pair: pd.Series) -> str:
    return f"{number(pair.iloc[0] / pair.iloc[1], 2)} times"


def _about_matter(means: pd.DataFrame, rates: pd.DataFrame) -> list[str]:
    """What would make organic matter use more oxygen in the first source than in the second."""
    known = rates.set_index(["rate", "label"])
    speed, decay, fate = (
        known[column].reindex([(rate, label) for label in means])
        for rate, column in (
            ("particle_sinking", "median"),
            ("particle_decay", "median"),
            ("particle_fate", "words"),
        )
    )
    C_to_N = means.loc[("organic_C", "sinking")] / means.loc[("total_N", "sinking")]
    reasons = []
    if C_to_N.notna().iloc[0] and speed.iloc[0] > MUCH_MORE * speed.iloc[1]:
        first, second = quantity(speed.iloc[0], "m/d", 2), number(speed.iloc[1], 2)
        reasons.append(f"sinks at {first} against {second}")
    if C_to_N.iloc[0] > MUCH_MORE * C_to_N.iloc[1] > 0:
        reasons.append(f"holds {_times(C_to_N)} as much carbon for its nitrogen")
    if decay.iloc[0] > MUCH_MORE * decay.iloc[1] > 0:
        reasons.append(f"decays {_times(decay)} as fast")
    if fate.iloc[1] == "dissolved matter" != fate.iloc[0]:
        reasons.append(f"must first dissolve in {means.columns[1]}")
    return reasons


def _rate_findings(rates: pd.DataFrame) -> list[str]:
    clauses = []
    for name, own in rate_gaps(rates).head(2).iterrows():
        unit, meaning, _ = RATES[name]
        clauses.append(
            f"{meaning[0].lower()}{meaning[1:]} ({quantity(own.max(), unit, 2)} in {own.idxmax()}, "
            f"{number(own.min(), 2)} in {own.idxmin()})"
        )
    return [f"Their rates differ in the {listed(clauses)}."] if clauses else []


def _rate_table(rates: pd.DataFrame) -> Table:
    labels, rows = tuple(rates["label"].unique()), []
    for name, about in RATES.items():
        own = rates[rates["rate"] == name]
        if cells := {row.label: _cell(row) for row in own.itertuples()}:
            heading = {"Rate": about.meaning, "Unit": pretty_unit(own["unit"].iloc[0])}
            rows.append(heading | {label: cells.get(label, _NONE) for label in labels})
    caption = "Rates in common units, at 20 °C: the median and range of members and plankton types."
    return Table(caption, rows, labels)


def _cell(row: pd.Series) -> str:
    median, least, most = (number(value, 2) for value in (row.median, row.least, row.most))
    return str(row.words or (median if least == most else f"{median} ({least} to {most})"))


def _budget_table(budgets: pd.DataFrame, unit: str) -> Table:
    means = budgets.pivot_table("mean", ["substance", "process"], "label", sort=False)
    rows = []
    for substance, name in SUBSTANCES.items():
        own = means.loc[substance].rename(index=PROCESSES)
        own = own[_acts(own.abs().max(axis=1))]
        for process, values in (*own.iterrows(), (_NET, own.sum())):
            rows.append({"Budget": name, "Process": process} | dict(values.map(number)))
    caption = f"What each process adds to the bottom layer, in {pretty_unit(unit)}: the mean of "
    caption += "members over the period. Mixing can return much of what sinks."
    return Table(caption, rows, tuple(means))


def _acts(sizes: pd.Series) -> pd.Series:
    """Whether each is more than rounding."""
    return sizes > 1e-9 * sizes.max()


def _picture(stored: dict[str, xr.Dataset], shown: dict[str, Shown]) -> Picture:
    figure, axes = style.panels(3 * len(stored), len(stored), 1.6, sharex=True, sharey="row")
    # Apart, sinking and mixing can be so large and opposite that nothing else would show.
    names = {name: text for name, text in PROCESSES.items() if name != "sinking"}
    names["transport"] = "Sinking, mixing and flows"
    palette = (style.GREEN, style.ORANGE, style.RED, style.PINK, style.INK, style.SKY, style.BLUE)
    colours, drawn = dict(zip(names.values(), palette, strict=True)), set()
    for column, (label, data) in enumerate(stored.items()):
        totals = data[BOTTOM_BUDGET].mean("member").load()
        for row, (substance, name) in enumerate(SUBSTANCES.items()):
            panel = axes[row * len(stored) + column]
            own = shown[substance].factor * totals.sel(substance=substance).to_pandas()
            own["transport"] += own.pop("sinking")
            own = (own - own.iloc[0]).rename(columns=names)
            panel.fill_between(own.index, 0, own.sum(axis=1), color=style.PALE, label=_NET)
            for process in own.columns[_acts(own.abs().max())]:
                panel.plot(own.index, own[process], color=colours[process], label=process)
                drawn.add(process)
            ylabel = with_unit("Gain so far", shown[substance].unit)
            panel.set(title=f"{name} in {label}", ylabel=ylabel * (not column))
            style.date_axis(panel, 6)
    style.legend_below(figure, {n: colours[n] for n in colours if n in drawn} | {_NET: style.PALE})
    caption = (
        "What each process has added to the bottom layer or taken from it: the mean of members."
    )
    return Picture("budgets", figure, caption)
