"""Running a set of members together, record by record."""

import time
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..case.clock import DAY
from ..column.loop import Memory, Options
from ..declaration.bed import BedRun
from ..declaration.bottom_budget import BUDGET_BRANCH
from ..declaration.catalogue import Output
from ..declaration.conditions import ALWAYS
from ..defects import defect_bits
from ..inputs.setup import Setup
from ..lanes import Lanes
from ..members.ranks import ALONE, Ranks
from ..members.specialisation import Shared, kept_by, repays_shape
from ..members.workspace import Members, Workspace
from . import budgets
from .bed_use import check_bed, with_bed
from .bottom_budgets import BottomBudgets
from .driver import driver_for
from .health import NO_CONVERGENCE, Health
from .open_column import OpenColumn
from .outputs import Reader
from .watching import Sampler, Watcher

_CELL_STEPS_PER_CALL = 2_000_000  # of vectors: under a second, so that Ctrl-C stays prompt


class Snapshot(NamedTuple):
    """The outputs of one record, or of one day. A failed member's values mean nothing."""

    daily: bool
    number: int
    values: dict[str, NDArray[np.float64]]  # (member, column, k), with one k if not layered


class Batch:
    """Members that advance together. Each one's numbers are the same as if it ran alone.

    `failures` holds the cause of each failure so far, by the member's position. With `ranks`, each
    rank computes a part of the grid, must make the same calls, and gets the whole of every result.
    """

    def __init__(
        self,
        setup: Setup,
        members: Members,
        ranks: Ranks = ALONE,
        shared: Shared | None = None,
        itemised: bool = True,
    ) -> None:
        """The code is tailored to what is `shared` by all members of a long experiment.

        Unless `itemised`, a grid runs faster, but `exchanges` may know only the model's elements.
        """
        self.setup = setup
        self.workspace = work = Workspace(setup, members, ranks)
        self.has_bed = bool(with_bed(work).any())
        if self.has_bed:
            check_bed(setup)
        self.bed: BedRun | None = None
        """The model's layered bed, once the run has begun, if any member has it."""
        self._open = OpenColumn(work)
        self._health = Health(work, self._open.slots)
        self.failures, self.warnings = self._health.failures, self._health.warnings
        with np.errstate(all="ignore"):
            setup.model.spin_up(work.water, work.p, setup.forcing, work.layout)
        self._driver = driver_for(work, itemised)
        self._ways = self._driver, self._open
        self._flows = setup.forcing.has_flows and bool(work.p.flow_scale.any())
        self._tailored = shared is not None or repays_shape(work)
        travel = work.arithmetic.allocate(*work.speed.memory.shape[:-1])
        depths = work.layout.layer_counts
        np.multiply(work.speed.memory, setup.clock.step_seconds / DAY, out=travel)
        self._memory = Memory(
            cells=work.water.memory,
            columns=work.column.memory,
            parameters=work.p.memory,
            travel=travel,
            layer_counts=depths,
            active=np.ones(work.groups, dtype=np.bool_),
            shared=kept_by(work.p.memory, shared),
            layers=int(depths[0]) if (depths == depths[0]).all() else 0,
            samples=Sampler(work).samples,
            openings=self._open.openings(),
        )
        self.seconds_advancing = 0.0
        """CPU time in the compiled loop so far."""
        self.seconds_spinning_up = 0.0
        self._final: budgets.Budget | None = None
        self.initial_inventories = self.inventories()

    def run(
        self,
        outputs: Sequence[Output],
        progress: Callable[[int], None] | None = None,
        watchers: Sequence[Watcher] = (),
        bottom: BottomBudgets | None = None,
    ) -> Iterator[Snapshot]:
        """Run from start to end. `progress` is told each number of steps done; it may raise.

        It yields the records of `outputs`. The `watchers` have seen all their steps when it ends.
        """
        clock = self.setup.clock
        sampler = Sampler(self.workspace, watchers)
        self._memory = self._memory._replace(samples=sampler.samples)
        watched = [watcher.output for watcher in watchers]
        of_bed = [output for output in outputs if output.of_bed]
        regular = [output for output in outputs if not (output.daily or output.of_bed)]
        daily = [output for output in outputs if output.daily]
        self._prepare([*outputs, *watched], bottom is not None)
        self._final = None
        bed_stops = self._start_bed()
        at_start = self._opening_record([o for o in (*outputs, *watched) if not o.daily])
        sampler.begin(at_start)
        if bottom:
            bottom.record()
        opening = {output.name: at_start[output.name] for output in (*regular, *of_bed)}
        del at_start
        # Record 0 of an interval mean repeats record 1, so it has to wait for it.
        waits = any(o.is_interval_mean for o in regular) and clock.steps >= clock.steps_per_record
        if not waits:
            yield Snapshot(False, 0, opening)

        days = {int(step): day for day, step in enumerate(clock.daily_steps)} if daily else {}
        records, daily_rates = Reader(self._health, regular), Reader(self._health, daily)
        steps, per_record = clock.steps, clock.steps_per_record
        for block, first, last in self._step_ranges([*days, *bed_stops, *sampler.stops]):
            if self._memory.active.any():
                began = time.thread_time()
                self._driver.advance(block, first, last)
                if self.bed and last in bed_stops:
                    self.bed.advance(last, self._memory.active)
                self.seconds_advancing += time.thread_time() - began
                if last in bed_stops or self.workspace.around_reactions:
                    sampler.take_again(last)
            sampler.collect(last, self._read_bed)
            if last % per_record == 0 or last == steps:
                self._check_state(last)
            if last == steps:
                # Only now, since the checks of the state name a cause better.
                for member, cause in sampler.failures.items():
                    self.failures.setdefault(member, cause)
                self._check_budgets()
            if last % per_record == 0:
                values = records.read(last) | self._read_bed(of_bed)
                if bottom:
                    bottom.record()
                if waits and last == per_record:
                    opening |= {o.name: values[o.name] for o in regular if o.is_interval_mean}
                    yield Snapshot(False, 0, opening)
                yield Snapshot(False, last // per_record, values)
            if last in days:
                yield Snapshot(True, days[last], daily_rates.read(last))
            if progress:
                progress(last - first + 1)

    def use_general_code(self) -> None:
        """For a trial, which would not repay code tailored to its step."""
        self._tailored = False

    def advance_only(self, groups: NDArray[np.int64]) -> None:
        """For timing: the other groups of lanes stand still, but are read and checked as usual."""
        self._memory.active[:] = np.isin(np.arange(self.workspace.groups), groups)

    def inventories(self) -> NDArray[np.float64]:
        """(member, element): mmol m-2 in the water now."""
        return (
            self._final.inventories.copy() if self._final else budgets.inventories(self.workspace)
        )

    def gains(self) -> NDArray[np.float64]:
        """(member, element): mmol m-2 received from outside the water so far, less what it lost."""
        return (self._final or budgets.budget(self.workspace, self._ways)).gains.copy()

    def exchanges(self, content: Callable[[Any, Any], Lanes]) -> dict[str, NDArray[np.float64]]:
        """For each member, the mmol m-2 of `content(water, p)` that water has carried so far.

        "rivers" is their loads. "entered" and "left" are through faces with no water cell beyond,
        and by the overwriting of boundary cells. In a lone column they are the sideways exchange,
        and "left" includes what its rivers displace.
        """
        return budgets.exchanges(self.workspace, self._ways, content)

    def _prepare(self, outputs: list[Output], counting: bool = False) -> None:
        """Get the time loop ready, leaving out the variables that these outputs do not need."""
        setup, clock = self.setup, self.setup.clock
        slots = [output.slot for output in outputs]
        names = {
            name
            for name, known in setup.catalogue.outputs.items()
            if known.slot and known.slot in slots
        }
        names |= {output.name for output in outputs if output.of_bed}
        branches = setup.model.side_branches
        wanted = [n for n, branch in enumerate(branches) if names.intersection(branch)]
        skipped = {name for n, branch in enumerate(branches) if n not in wanted for name in branch}
        skipped |= self._idle_states() - names
        tracer = self._health.tracer
        if tracer and tracer.name not in names and not tracer.can_tell_something():
            tracer.watched = False
            skipped.add(tracer.name)
        options = Options(
            step_seconds=int(clock.step_seconds),
            steps_per_record=int(clock.steps_per_record),
            first_morning=int(clock.first_morning),
            side_branches=sum(1 << n for n in wanted) | counting << BUDGET_BRANCH,
            daily=any(output.daily for output in outputs),
            opening=False,
            defects=defect_bits(setup.kept),
            transport=setup.grid.has_transport,
            flows=self._flows,
        )
        runs = self._moving(skipped)
        openings = self._open.openings({slot for run in runs for slot in run})
        self._memory = self._memory._replace(openings=openings)
        self._driver.prepare(self._memory, options, runs, self._tailored)

    def _start_bed(self) -> set[int]:
        """Returns the steps after which it advances."""
        if not (self.has_bed and self.setup.model.bed):
            return set()
        with np.errstate(all="ignore"):
            self.bed = self.setup.model.bed.start(self.workspace)
            began = time.thread_time()
            self.bed.spin_up(self._memory.active)
        self.seconds_spinning_up = time.thread_time() - began
        return set(self.bed.stops)

    def _read_bed(self, outputs: list[Output]) -> dict[str, NDArray[np.float64]]:
        if self.bed:
            return {output.name: self.bed.read(output.name) for output in outputs}
        shape = self.workspace.members.count, self.setup.grid.columns
        depths = len(self.setup.bed.depths)
        return {o.name: np.zeros((*shape, depths if o.axis else 1)) for o in outputs}

    def _idle_states(self) -> set[str]:
        """The state variables that affect nothing in any member."""
        catalogue = self.setup.catalogue
        return {
            catalogue.slot_name(entry.slot.offset)
            for entry in catalogue.states
            if entry.field.acts is not ALWAYS and not self.workspace.holds(entry.field.acts).any()
        }

    def _moving(self, skipped: set[str]) -> list[list[int]]:
        """The slots that need transport, in lists that share a sinking speed.

        An empty pool with no source needs none.
        """
        work, catalogue = self.workspace, self.setup.catalogue
        unwanted = [catalogue.outputs[name].slot for name in skipped]
        by_speed: dict[bytes | int, list[int]] = {}
        for slot in catalogue.transported:
            sourceless = getattr(slot.field, "sourceless", False)
            sourceless &= slot.offset not in self._open.supplied
            empty = sourceless and not work.anywhere(work.water[slot.offset] != 0).any()
            if not (empty or slot in unwanted):
                swims, speed = slot.offset in catalogue.swimmers, work.speed[slot.offset] + 0.0
                key = slot.offset if swims else speed.tobytes()
                by_speed.setdefault(key, []).append(slot.offset)
        return list(by_speed.values())

    def _step_ranges(self, extra_stops: list[int]) -> Iterator[tuple[Any, int, int]]:
        """Runs of steps, each within one block of forcing and ending wherever output is due."""
        clock, driver = self.setup.clock, self._driver
        cells = self.workspace.groups * int(self.setup.grid.layers.sum())
        longest = max(1, _CELL_STEPS_PER_CALL // cells)
        steps = clock.steps
        stops = sorted({*clock.record_steps.tolist(), *extra_stops, steps})
        for start in range(1, steps + 1, driver.steps_per_block):
            end = min(start + driver.steps_per_block - 1, steps)
            block, first = driver.block(start, end), start
            while first <= end:
                last = min(stops[bisect_left(stops, first)], end, first + longest - 1)
                yield block, first, last
                first = last + 1

    def _opening_record(self, outputs: list[Output]) -> dict[str, NDArray[np.float64]]:
        self._check_state(0)
        outputs = list({output.name: output for output in outputs}.values())
        values = Reader(self._health, [o for o in outputs if not o.of_bed]).read(0)
        values |= self._read_bed([output for output in outputs if output.of_bed])
        diagnostics = [output for output in outputs if output.from_kernels]
        if diagnostics and self.setup.model.opening_diagnostics:
            with self.workspace.restoring_state():
                self._driver.try_first_step()
                values |= Reader(self._health, diagnostics).read(1)
        return values

    def _check_state(self, step: int) -> None:
        self._health.check_state(step)
        stuck = self.setup.model.failures(self.workspace)
        for member, cause in {**stuck, **(self.bed.failures() if self.bed else {})}.items():
            self.failures.setdefault(member, f"{NO_CONVERGENCE}: {cause}")
        if self.failures:
            self._memory.active[:] &= self._health.running().any(axis=1)

    def _check_budgets(self) -> None:
        if self.setup.reproduce_epa:  # which conserves nothing anyway
            return
        start, self._final = self.initial_inventories, budgets.budget(self.workspace, self._ways)
        final, gains, inputs = self._final
        with np.errstate(all="ignore"):
            self._health.check_budgets(final - gains - start, start + inputs)
