"""A batch's sideways exchange and rivers in a lone column: what they reach, and their totals."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..case.clock import DAY
from ..case.open_water import LOAD_NAMES, PLACES, Table
from ..column.renewal import FACTORS, GAINED, OUTSIDE, PER_LINK, PER_SITE, TOTALS, WEIGHT, Openings
from ..grid.exchanges import Content, as_cells
from ..grid.inflows import ENTERED, FROM_RIVERS
from ..lanes import Lanes
from ..members.constituents import constituent_weights
from ..members.open_factors import outside_factor, river_factor
from ..members.workspace import Workspace


class _Link(NamedTuple):
    slot: int
    constituent: str
    weight: NDArray[np.float64]  # (group, lane); 0 if the constituent never comes in


class OpenColumn:
    """For a closed column or a grid it has no links, and does nothing."""

    def __init__(self, work: Workspace) -> None:
        self._work, self._given = work, work.setup.forcing.open_water
        given = self._given
        names = [name for name in PLACES if name in (*given.exchanged, *given.diluted)]
        weights = constituent_weights(work) if names else {}
        links = [
            _Link(slot, name, self._lanes(weight if name in given.beyond + given.loaded else 0.0))
            for name in names
            for slot, weight in weights.get(name, {}).items()
        ]
        self._exchanged = {link.slot for link in links if link.constituent in given.exchanged}
        self._links = sorted(links, key=lambda link: link.slot not in self._exchanged)
        self.slots = {link.slot for link in links}
        """Those of the variables that it changes."""
        self.supplied = {link.slot for link in links if link.weight.any()}
        """Those that it adds to."""
        rivers = given.flows.shape[-1]
        self._shares = work.setup.forcing.rivers.shares[:rivers, : work.setup.grid.layers[0]]
        first_link = OUTSIDE + (1 + rivers) * PER_SITE
        rows = first_link + len(links) * PER_LINK
        self._numbers = numbers = work.arithmetic.precise.allocate(work.groups, rows)
        self._outside, *self._rivers = (
            numbers[:, n:] for n in range(OUTSIDE, first_link, PER_SITE)
        )
        self._of_links = numbers[:, first_link:]
        self._running: list[_Link] = []
        if links:
            self._set_factors()

    def openings(self, moving: Collection[int] = ()) -> Openings:
        """For the time loop. Variables that are not `moving` are empty, or affect nothing."""
        self._running = links = [link for link in self._links if link.slot in moving]
        slots = [link.slot for link in links]
        for n, link in enumerate(links):
            self._of_links[:, n * PER_LINK + WEIGHT] = link.weight
        places = [PLACES[link.constituent] * link.weight.any() for link in links]
        per_hour = max(3600 // self._work.setup.clock.step_seconds, 1)
        spans, pace = self._hours(per_hour) if links else (np.zeros(1, np.int64), np.zeros(1))
        return Openings(
            links=len(links),
            exchanged=sum(slot in self._exchanged for slot in slots),
            slots=np.array(slots, dtype=np.int64),
            places=np.array(places, dtype=np.int64),
            flushes=np.array([slots.index(slot) == n for n, slot in enumerate(slots)], np.bool_),
            rivers=len(self._rivers),
            shares=self._shares.T.flatten(),
            reached=np.asarray(self._shares.any(axis=0)),
            outside=self._given.outside,
            loads=self._given.rivers,
            steps_per_hour=int(per_hour),
            spans=spans,
            pace=pace,
            numbers=self._numbers.reshape(self._work.groups, -1),
        )

    def exchanged(self, term: int, contents: Sequence[Content]) -> list[Lanes]:
        """As `Driver.exchanged`. What left is what came in and did not stay."""
        if not self._running:
            return [0.0] * len(contents)
        work, entered = self._work, self._outside[:, TOTALS:PER_SITE]
        loads = np.zeros_like(entered)
        for river, shares in zip(self._rivers, self._shares, strict=True):
            loads += shares.sum() * river[:, TOTALS:PER_SITE]
        came = {FROM_RIVERS: loads, ENTERED: entered}.get(term, loads + entered)
        by_slot = np.zeros((work.water.memory.shape[3], work.groups, 1, 1, work.width))
        for n, link in enumerate(self._running):
            by_slot[link.slot, :, 0, 0] += link.weight * came[:, PLACES[link.constituent]]
            if term not in (FROM_RIVERS, ENTERED):
                by_slot[link.slot, :, 0, 0] -= self._of_links[:, n * PER_LINK + GAINED]
        amounts = as_cells(work, by_slot)
        return [content(amounts, work.p) for content in contents]

    def _hours(self, per_hour: int) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """`Openings.spans` and `pace`. The last hour may be short."""
        setup, given = self._work.setup, self._given
        before = np.arange(0, setup.clock.steps, per_hour)
        lengths = np.minimum(setup.clock.steps - before, per_hour)
        middles = before + (lengths + 1) // 2
        spans = np.zeros(setup.clock.steps + 1, np.int64)
        spans[middles] = lengths

        def larger_of_records(table: Table, values: NDArray[np.float64]) -> NDArray[np.float64]:
            return np.maximum(values[:-1], values[1:])[table.earlier[middles]]

        per_second = np.zeros((len(middles), 1 + len(self._rivers)))
        if given.rates.size:
            per_second[:, 0] = larger_of_records(given.outside, given.rates.max(axis=1)) / DAY
        if self._rivers:
            thickness = setup.forcing.thickness(np.zeros(1, np.int64))[0, setup.grid.wet]
            per_volume = (self._shares / thickness).max(axis=1) / setup.grid.area[0]
            per_second[:, 1:] = larger_of_records(given.rivers, given.flows) * per_volume
        return spans, per_second.ravel() * (per_hour * setup.clock.step_seconds)

    def _lanes(self, value: Lanes) -> NDArray[np.float64]:
        return np.broadcast_to(value, (self._work.groups, 1, 1, self._work.width))[:, 0, 0]

    def _set_factors(self) -> None:
        p, setup = self._work.p, self._work.setup
        outside = self._outside[:, FACTORS:]
        outside[:, 0] = self._lanes(p.exchange_factor)
        for name, place in PLACES.items():
            outside[:, place] = self._lanes(p.exchange_factor * outside_factor(p, name))
        own = setup.model.load_factors(p, setup.kept)
        for n, numbers in enumerate(self._rivers):
            river, factors = p.rivers[n], numbers[:, FACTORS:]
            water = river.flow if self._given.flows[:, n].any() else 1.0
            factors[:, 0] = self._lanes(water)
            for name, place in PLACES.items():
                factor = river_factor(river, name) * own.get(LOAD_NAMES[name], 1.0)
                factors[:, place] = self._lanes(water * factor)
