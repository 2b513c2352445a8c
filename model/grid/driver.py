"""Advancing a batch on a grid whose columns exchange water."""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..case.hydrodynamics import Hydrodynamics
from ..case.sites import NUTRIENTS, Sites
from ..column.driver import compiled_advance
from ..column.groups import Groups, Run, no_sharing
from ..column.loop import Memory, Options
from ..column.shared_forcing import SharedForcing
from ..declaration.host import Load, boundary_factors, river_factors
from ..lanes import Lanes
from ..members.constituents import constituent_weights
from ..members.workspace import Workspace
from .exchanges import Content, Exchanges
from .forcing import GridForcing
from .inflows import SiteIndex
from .loop import MOVE, PACK, REACT, GridBlock, GridMemory, build_grid_advance
from .old_values import OldValues

_KG_PER_M3 = 1e-3  # in 1 mg/L
_AS_IN_THE_CELL = {"silicate", "tracer"}  # which no file can give a grid's rivers


class GridRun:
    """A `solver.driver.Driver`."""

    def __init__(self, work: Workspace, itemised: bool = True) -> None:
        self._work, setup = work, work.setup
        forcing, model = setup.forcing, setup.model
        assert isinstance(forcing, Hydrodynamics)
        source = GridForcing(forcing, work.layout, work.deposition)
        self.block, self.steps_per_block = source.block, source.steps_per_block
        per_record = setup.clock.steps_per_record
        if self.steps_per_block > per_record:  # each stop in the loop costs about two steps
            self.steps_per_block = round(self.steps_per_block / per_record) * per_record
        self._nutrient_slots = np.full(len(NUTRIENTS), -1)
        units = np.zeros(len(NUTRIENTS))
        for name, inflow in model.inflows.items():
            slot = setup.catalogue.outputs[inflow.state].slot
            assert slot
            self._nutrient_slots[NUTRIENTS.index(name)] = slot.offset
            units[NUTRIENTS.index(name)] = inflow.per_kg
        own = model.load_factors(work.p, setup.kept)
        scales = self._by_nutrient([dict.fromkeys(NUTRIENTS, 1.0) | dict(own)]) * units[:, None]
        rivers = self._by_nutrient([river_factors(river) for river in work.p.rivers]) * scales
        edges = self._by_nutrient([boundary_factors(work.p)]) * (_KG_PER_M3 * units[:, None])
        self._rivers = self._index_sites(forcing.rivers, rivers)
        self._boundaries = self._index_sites(forcing.boundaries, edges)
        entries = np.diff(self._rivers.first) + np.diff(self._boundaries.first)
        self._exchanges = Exchanges(work, np.flatnonzero(entries), itemised)
        work.column.rivers = work.layout.place(
            np.isin(np.arange(setup.grid.columns), forcing.rivers.columns)
        )
        self._start_boundaries()

    def prepare(
        self, memory: Memory, options: Options, runs: list[list[int]], tailored: bool
    ) -> None:
        work, setup = self._work, self._work.setup
        self._memory, self._options = memory, options
        self._step_by_step = work.layout.ranks.size > 1 or work.around_reactions is not None
        # Besides the variables that move, a step uses little but the forcing.
        forced = sum(s.field.forced for s in work.water.slots(work.water.counts))
        used, signed = forced + sum(map(len, runs)), setup.catalogue.signed
        self._old_values = OldValues(
            work.layout, memory.cells, runs, signed, used, not self._step_by_step
        )
        moving = self._old_values.links.slots
        if not work.wet.all():  # a cell below the bed is read too, with a weight of 0
            for values in (memory.cells[..., slot, :] for slot in moving):
                values[~(work.wet | np.isfinite(values))] = 0.0
        grid = GridMemory(
            links=self._old_values.links,
            old_values=self._old_values.memory,
            schedule=self._old_values.schedule,
            stages=self._old_values.stages,
            site_totals=self._exchanges.site_totals,
            site_rows=self._exchanges.site_positions.searchsorted(np.arange(memory.cells.shape[1])),
            fluxes=self._exchanges.start_fluxes(moving),
            rivers=self._rivers,
            river_shares=setup.forcing.rivers.shares,
            displaced=self._displaced(moving),
            boundaries=self._boundaries,
            nutrient_slots=self._nutrient_slots,
            arriving=work.arithmetic.allocate(Load.fixed_size),
            keep_uniform=setup.keep_uniform,
            uniform_without_flows=setup.uniform_without_flows,
            shared=no_sharing(work),
        )
        self._first_block = self.block(1, 1)

        def compile(shared: SharedForcing) -> Run:
            own = grid._replace(shared=shared)
            examples = (memory, own, self._first_block, options, 1, 1, REACT)
            advance = compiled_advance(build_grid_advance, setup, examples, tailored)
            return lambda memory, *rest: advance(memory, own, *rest)

        self._groups = Groups(work, memory, compile, apart=self._step_by_step)

    def try_first_step(self) -> None:
        options = self._options._replace(opening=True)
        self._groups.run(self._memory, self._first_block, options, 1, 1, REACT)

    def advance(self, block: GridBlock, first: int, last: int) -> None:
        advance = functools.partial(self._groups.advance, block, self._options)
        if not self._step_by_step:
            advance(first, last, REACT | PACK | MOVE)
            return
        around = self._work.around_reactions
        for step in range(first, last + 1):
            if around:
                with around():
                    advance(step, step, REACT)
            advance(step, step, PACK if around else REACT | PACK)
            self._old_values.exchange_halo()
            advance(step, step, MOVE)

    def exchanged(self, term: int, contents: Sequence[Content]) -> list[Lanes]:
        return self._exchanges.exchanged(term, contents)

    def _displaced(self, moving: NDArray[np.int64]) -> NDArray[np.int64]:
        """River water has its loads, and no plankton or dead matter. The rest is as in the cell."""
        if not self._work.setup.forcing.rivers.discharge:
            return np.empty(0, dtype=np.int64)
        weights = constituent_weights(self._work)
        slots = [slot for name in weights.keys() - _AS_IN_THE_CELL for slot in weights[name]]
        return np.intersect1d(moving, [*slots, *self._nutrient_slots]).astype(np.int64)

    def _by_nutrient(self, sites: list[dict[str, Lanes]]) -> NDArray[np.float64]:
        factors = np.empty((self._work.groups, len(sites), len(NUTRIENTS), self._work.width))
        for site, named in enumerate(sites):
            for x, name in enumerate(NUTRIENTS):
                factors[:, site : site + 1, x : x + 1] = named[name]
        return factors

    def _index_sites(self, sites: Sites, factors: NDArray[np.float64]) -> SiteIndex:
        columns = self._work.layout.columns
        with_sites = np.flatnonzero(np.isin(columns, sites.columns).any(axis=1))
        holds = columns[with_sites, None, :] == sites.columns[:, None]
        which, site = np.nonzero(holds.any(axis=2))
        first = with_sites[which].searchsorted(np.arange(len(columns) + 1))
        return SiteIndex(
            first, np.ascontiguousarray(site), holds[which, site].astype(np.float64), factors
        )

    def _start_boundaries(self) -> None:
        work, sites = self._work, self._work.setup.forcing.boundaries
        if not sites.count:
            return
        given = np.full((work.setup.grid.columns, len(NUTRIENTS)), np.nan)
        given[sites.columns] = sites.during(np.zeros(1, dtype=np.int64))[0]
        for slot in set(self._nutrient_slots.tolist()) - {-1}:
            value = sum(
                work.layout.place(given[:, x]) * self._boundaries.factors[:, :, x : x + 1]
                for x in np.flatnonzero(self._nutrient_slots == slot)
            )
            work.water[slot] = np.where(np.isnan(value), work.water[slot], value)
