"""The carbon, nitrogen and phosphorus budgets of a run, per square metre of its surface."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...model.batch import Batch, Snapshot
from ...model.catalogue import Output
from ...model.common import Composition
from ...model.lanes import Lanes
from .digest import THICKNESS, in_common_units

Content = Callable[[Any, Any], Lanes]  # (water, p): mmol m-3

INORGANIC, ALGAE, GRAZERS = "Inorganic", "Phytoplankton", "Zooplankton"
PARTICLES, DISSOLVED = "Dead particles", "Dissolved organic"
RIVERS, ENTERED, LEFT = "Rivers", "Entered", "Left"
BED_AND_AIR, DRIFT = "Bed, air and denitrification", "Unexplained drift"
PRODUCTION, LOSSES = "Gross production", "Respiration and bed (by difference)"
CHANGE = "Change in the water"


class Budget(NamedTuple):
    """mmol m-2, with a row for each record."""

    stocks: pd.DataFrame
    terms: pd.DataFrame
    """Summed since the start, and positive into the water. They add up to `change`."""

    @property
    def change(self) -> pd.Series:
        total = self.stocks.sum(axis=1)
        return total - total.iloc[0]


def _organic_parts(state: Composition, element: str) -> dict[str, Lanes]:
    return {
        ALGAE: getattr(state.algae, element),
        PARTICLES: getattr(state.labile, element) + getattr(state.refractory, element),
        DISSOLVED: getattr(state.dissolved, element),
    }


class Ledger:
    """A recorder of inventories and exchanges. Carbon means organic carbon."""

    def __init__(self, batch: Batch) -> None:
        self._batch, setup = batch, batch.setup
        describe = setup.model.describe
        assert describe, "a model that cannot describe its state has no compartments"

        def carbon(water: Any, p: Any) -> Lanes:
            state = describe(water, p)
            return sum(_organic_parts(state, "C").values(), state.zooplankton_C)

        def part_of(element: str, part: str) -> Content:
            return lambda water, p: _organic_parts(describe(water, p), element)[part]

        def derived(name: str, content: Content) -> Output:
            return Output(name, "mmol/m3", name, layered=True, derive=content)

        self._symbols = [element.symbol for element in setup.model.elements]
        self._contents: dict[str, Content] = {"C": carbon}
        self._contents |= {e.symbol: e.content for e in setup.model.elements if e.symbol in "NP"}
        self._sources = {
            (element, part): derived(f"{element} in {part.lower()}", part_of(element, part))
            for element in self._contents
            for part in (ALGAE, PARTICLES, DISSOLVED)
        }
        for element, content in self._contents.items():
            self._sources[element, "total"] = derived(f"total {element}", content)
        common = {("N", INORGANIC): "DIN", ("P", INORGANIC): "DIP", ("C", "rate"): "production"}
        self._sources |= {key: in_common_units(setup.catalogue, n) for key, n in common.items()}
        self.outputs = [*self._sources.values(), THICKNESS]
        self._rows: list[dict[tuple[str, str], float]] = []

    def add(self, snapshot: Snapshot) -> None:
        if snapshot.daily:
            return
        grid, values = self._batch.setup.grid, snapshot.values
        weights = (values[THICKNESS.name][0] * grid.area[:, None])[grid.wet] / grid.area.sum()
        row = {key: values[o.name][0][grid.wet] @ weights for key, o in self._sources.items()}
        gains = dict(zip(self._symbols, self._batch.gains()[0], strict=True))
        for element, content in self._contents.items():
            crossed = self._batch.exchanges(content)
            amounts = {name: crossed[name.lower()][0] for name in (RIVERS, ENTERED, LEFT)}
            for name, amount in (amounts | {"gained": gains.get(element, 0.0)}).items():
                # Record 0 may be handed over late, when the batch has already moved on.
                row[element, name] = amount if snapshot.number else 0.0
        self._rows.append(row)

    def budgets(self) -> dict[str, Budget]:
        """By element, once the run is over."""
        clock = self._batch.setup.clock
        times = pd.DatetimeIndex(clock.dates(clock.ends(clock.record_steps)), name="time")
        table = pd.DataFrame(self._rows, times, pd.MultiIndex.from_tuples(self._rows[0]))
        return {element: _budget(table[element]) for element in self._contents}


def _budget(found: pd.DataFrame) -> Budget:
    known = found[[part for part in (INORGANIC, ALGAE, PARTICLES, DISSOLVED) if part in found]]
    grazers = found["total"] - known.sum(axis=1)
    order = (INORGANIC, ALGAE, GRAZERS, PARTICLES, DISSOLVED)
    stocks = known.assign(**{GRAZERS: grazers}).filter(order)
    change = found["total"] - found["total"].iloc[0]
    terms = found[[RIVERS, ENTERED, LEFT]] * [1, 1, -1]
    if "rate" in found:
        days = np.diff(found.index, prepend=found.index.values[0]) / np.timedelta64(1, "D")
        terms[PRODUCTION] = (found["rate"] * days).cumsum()
        terms[LOSSES] = change - terms.sum(axis=1)
    else:
        terms[BED_AND_AIR] = found["gained"] - terms.sum(axis=1)
        terms[DRIFT] = change - found["gained"]
    return Budget(stocks, terms)
