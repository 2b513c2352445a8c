"""What each process has done to the bottom layer, in terms that models share.

A model that offers this has `bottom = Part(BottomTotals)` in its column, and fills it in the steps
for which `counts_processes` holds. solver/bottom_budgets.py reads it.
"""

from typing import NamedTuple

from ..lanes import Field, Lanes, Part, Record, kernel
from .host import Moment, wants

SUBSTANCES = {"O2": "Oxygen", "organic_C": "Organic carbon", "total_N": "Nitrogen"}
PROCESSES = {
    "photosynthesis": "Photosynthesis",
    "respiration": "Respiration of plankton",
    "decay": "Decay of organic matter",
    "nitrification": "Nitrification",
    "denitrification": "Denitrification",
    "sinking": "Sinking from above",
    "bed": "Exchange with the bed",
    "transport": "Mixing and flows",
}
"""Kernels count all but the last, which is the rest of the change in the stock."""
BUDGET_BRANCH = 30  # a side branch that is no model's own


class Substances(NamedTuple):
    """As `SUBSTANCES`: mmol of O2, of living and dead carbon, and of nitrogen but for gas."""

    O2: Lanes
    C: Lanes
    N: Lanes


class Amounts(Record):
    O2_amount = Field()
    C_amount = Field()
    N_amount = Field()


class BottomTotals(Record):
    """mmol m-2 gained since the start, by each of `PROCESSES`."""

    photosynthesis = Part(Amounts)
    respiration = Part(Amounts)
    decay = Part(Amounts)
    nitrification = Part(Amounts)
    denitrification = Part(Amounts)
    sinking = Part(Amounts)
    bed = Part(Amounts)
    before_bed = Part(Amounts)  # mmol m-3 in the layer


@kernel
def counts_processes(now: Moment) -> bool:
    return wants(now, BUDGET_BRANCH)


@kernel
def count(total: Amounts, O2: Lanes, C: Lanes, N: Lanes, factor: Lanes) -> None:
    """`factor` turns the three gains into mmol m-2."""
    total.O2_amount += O2 * factor
    total.C_amount += C * factor
    total.N_amount += N * factor


@kernel
def before_bed(totals: BottomTotals, held: Substances) -> None:
    was = totals.before_bed
    was.O2_amount, was.C_amount, was.N_amount = held


@kernel
def after_bed(totals: BottomTotals, held: Substances, dz: Lanes) -> None:
    """Put the whole change since `before_bed` down to the bed."""
    was = totals.before_bed
    count(totals.bed, held.O2 - was.O2_amount, held.C - was.C_amount, held.N - was.N_amount, dz)
