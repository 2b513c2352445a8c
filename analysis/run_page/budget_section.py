"""The budgets as figures, a table and findings."""

from matplotlib.figure import Figure

from ...model import Batch
from ...model.interface import plain_unit
from ..core.units import Units
from ..reporting import style
from ..reporting.document import Paragraph, Picture, Section, Table
from ..reporting.wording import listed, number, pretty_unit
from . import budgets
from .budgets import CHANGE, DRIFT, LOSSES, Budget

_NAMES = {"C": "Organic carbon", "N": "Nitrogen", "P": "Phosphorus"}
_GRAMS = {"C": 12.01, "N": 14.01, "P": 30.97}  # in a mole
_COLOURS = {
    budgets.INORGANIC: style.SKY,
    budgets.ALGAE: style.GREEN,
    budgets.GRAZERS: style.RED,
    budgets.PARTICLES: style.GREY,
    budgets.DISSOLVED: style.YELLOW,
    budgets.OTHER: style.PINK,
    budgets.RIVERS: style.BLUE,
    budgets.ENTERED: style.SKY,
    budgets.LEFT: style.ORANGE,
    budgets.PRODUCTION: style.GREEN,
    budgets.LOSSES: style.PINK,
    budgets.BED_AND_AIR: style.PINK,
    budgets.DRIFT: style.RED,
}
_ROUNDING = 1e-10  # of a budget's largest amount

_TERMS = (
    "Amounts are per square metre of the whole water surface. Terms are summed from the start and "
    "are positive into the water. Entered and Left are what crossed open faces, or was added and "
    "removed to hold boundary cells at their values. In a lone column they are the sideways "
    "exchange, and Left includes the water that rivers displace."
)
_CARBON = (
    "Inorganic carbon is left out. Respiration and loss to the bed are not measured: they are "
    "what remains of the change after the other terms, so this budget closes by construction and "
    "is no test of conservation."
)
_NUTRIENT = (
    "Every term but the drift is counted as the model runs; the drift is the change that they "
    "leave unexplained."
)


def budget_section(by_element: dict[str, Budget], area: float, units: Units) -> Section:
    """`area` is that of the water, in m2."""
    section = Section("Budgets", [Paragraph(_TERMS)])
    shown = {element: units.of(f"mmol-{element}/m2") for element in by_element}
    by_element = {e: Budget(*(part * shown[e].factor for part in b)) for e, b in by_element.items()}
    unit = pretty_unit(plain_unit(next(iter(shown.values())).unit))
    for element, budget in by_element.items():
        caption = f"{_NAMES[element]}. {_CARBON if element == 'C' else _NUTRIENT}"
        if len(budget.stocks) > 1:
            section.blocks.append(
                Picture(f"budget-{element}", _figure(element, budget, unit), caption)
            )
    amounts = {_NAMES[element]: _amounts(budget) for element, budget in by_element.items()}
    terms = [term for term in _COLOURS if any(term in found for found in amounts.values())]
    rows = [
        {"Term": name} | {heading: found.get(name, "") for heading, found in amounts.items()}
        for name in ["At the start", *terms, "At the end"]
    ]
    masses = listed(
        f"{number(area * _GRAMS[e] / 1e6 / shown[e].factor)} kg of {e}" for e in by_element
    )
    caption = f"From the first record to the last, in {unit}. Here 1 {unit} is {masses}."
    section.blocks.append(Table(caption, rows, tuple(amounts)))
    return section


def drift_finding(element: str, budget: Budget, reason: str) -> str:
    supply = budget.stocks.iloc[0].sum() + budget.terms.drop(columns=DRIFT).iloc[-1].clip(0).sum()
    share = budget.terms[DRIFT].abs().max() / supply if supply else 0.0
    subject = f"The {_NAMES[element].lower()} budget"
    if share < _ROUNDING:
        return f"{subject} closes to rounding."
    text = f"{subject} drifts by up to {number(100 * share, 2)}% of the initial stock and inputs"
    return text + f": {reason}" * bool(reason) + "."


def reasons_to_drift(batch: Batch) -> dict[str, str]:
    """By element, why the equations do not conserve it; empty if they do."""
    reasons = {}
    for element in batch.setup.model.elements:
        reason = ""
        if batch.setup.reproduce_epa:
            reason = "EPA's program, reproduced here, does not conserve it"
        elif not batch.workspace.holds(element.closes).all():
            reason = f"the equations conserve it only when {element.closes.text}"
        reasons[element.symbol] = reason
    return reasons


def _nonzero_terms(budget: Budget) -> list[str]:
    """The terms that are more than rounding. The drift is always shown."""
    largest = budget.terms.abs().max()
    least = _ROUNDING * max(largest.max(), budget.stocks.to_numpy().max())
    return [term for term, size in largest.items() if size > least or term == DRIFT]


def _amounts(budget: Budget) -> dict[str, str]:
    total = budget.stocks.sum(axis=1)
    amounts = {term: budget.terms[term].iloc[-1] for term in _nonzero_terms(budget)}
    amounts |= {"At the start": total.iloc[0], "At the end": total.iloc[-1]}
    return {name: number(x, 2 if name == DRIFT else 4) for name, x in amounts.items()}


def _figure(element: str, budget: Budget, unit: str) -> Figure:
    figure, (held, moved) = style.panels(2, 2, 3.3)
    figure.set_layout_engine("constrained", wspace=0.06)  # the filled panel reaches its edge
    stocks, times = budget.stocks, budget.stocks.index
    colours = [_COLOURS[part] for part in stocks]
    held.stackplot(times, stocks.to_numpy().T, labels=list(stocks), colors=colours)
    held.set_title(f"{_NAMES[element]} in the water ({unit})")
    moved.axhline(0, color=style.INK, linewidth=0.5)
    for term in _nonzero_terms(budget):
        dashes = ":" if term == DRIFT else "--" if term == LOSSES else "-"
        moved.plot(times, budget.terms[term], dashes, color=_COLOURS[term], label=term)
    moved.plot(times, budget.change, color="#C9CFD4", linewidth=5, zorder=1, label=CHANGE)
    moved.set_title(f"Gained since the start ({unit})")
    # In a closed case the axis must not magnify rounding into a trend.
    least, (low, high) = 0.01 * stocks.sum(axis=1).max(), moved.get_ylim()
    moved.set_ylim(min(low, -least), max(high, least))
    for panel in (held, moved):
        style.date_axis(panel, 6)
        panel.legend(loc="upper center", bbox_to_anchor=(0.5, -0.22), ncols=1)
    return figure
