"""Statements about a run, such as "light is 1 or 2", that can be both printed and tested."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..defects import Defect, Kept
from ..lanes import Mask


@dataclass(frozen=True)
class Situation:
    """What a condition can look at, for many members at once."""

    p: Any  # the model's parameter record
    water: Any  # its cell record, holding the initial state
    kept: Kept
    transport: bool
    layers: int
    rivers: int = 0
    boundary_cells: int = 0
    stratified: bool = False  # the diffusivity comes from the stratification
    open_factors: Mapping[str, bool] = field(default_factory=dict)
    """For the factors that a lone column's exchange and rivers concern, whether each acts."""


@dataclass(frozen=True)
class Condition:
    """A statement about a run, made by `when` and combined with `&` and `|`."""

    text: str
    holds: Callable[[Situation], Mask]

    def __and__(self, other: "Condition") -> "Condition":
        text = " and ".join(f"({c.text})" if ", or " in c.text else c.text for c in (self, other))
        return Condition(text, lambda run: np.logical_and(self.holds(run), other.holds(run)))

    def __or__(self, other: "Condition") -> "Condition":
        text = f"{self.text}, or {other.text}"
        return Condition(text, lambda run: np.logical_or(self.holds(run), other.holds(run)))


def when(switch: str, *options: int) -> Condition:
    """The switch has one of these options, as in `Parameter(..., acts=when("grazing", 2))`."""
    text = f"{switch} is {' or '.join(map(str, options))}"
    return Condition(text, lambda run: np.isin(getattr(run.p, switch), options))


def corrected(*defects: Defect) -> Condition:
    """None of these is kept."""
    names = " and ".join(", ".join(defect.name for defect in defects).rsplit(", ", 1))
    text = f"{names} {'are' if len(defects) > 1 else 'is'} corrected"
    return Condition(text, lambda run: run.kept.isdisjoint(defects))


def keeping(defect: Defect) -> Condition:
    return Condition(f"{defect.name} is kept", lambda run: defect in run.kept)


def in_open_column(factor: str, text: str, elsewhere: Condition | None = None) -> Condition:
    """A lone column's exchange or rivers have what this factor scales."""

    def holds(run: Situation) -> Mask:
        return run.open_factors.get(factor, elsewhere.holds(run) if elsewhere else False)

    return Condition(text, holds)


ALWAYS = Condition("always", lambda run: True)
NEVER = Condition("never", lambda run: False)
TRANSPORT = Condition(
    "the grid has transport between layers", lambda run: run.transport and run.layers > 1
)
