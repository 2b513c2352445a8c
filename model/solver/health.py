"""Finding the members of a running batch that have failed, and why."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from ..lanes import Lanes
from ..members.workspace import TOO_LONG, Workspace
from .tracer import WARNING, Tracer

IMPOSSIBLE, NOT_FINITE = "impossible parameters", "non-finite value"
NO_CONVERGENCE = "no convergence"
"""With `TOO_LONG`, the causes of failure; each message starts with one of them and a colon."""

_ROUNDING: dict[type, float] = {np.float64: 1e-9, np.float32: 1e-5}  # of a variable's largest value
_LARGEST_MISS = 0.05  # of an element's initial inventory and inputs
_TRACE = 1e-3  # mmol m-3, by which to judge the budget of an element that is all but absent


class Health:
    def __init__(self, workspace: Workspace, renewed: Collection[int] = ()) -> None:
        """`renewed` are the slots that a lone column's exchange and rivers change."""
        self.work, self.setup = workspace, workspace.setup
        self.failures = {
            n: why if why.startswith(TOO_LONG) else f"{IMPOSSIBLE}: {why}"
            for n, why in workspace.problems.items()
        }
        """The cause of each failure so far, by the member's position."""
        self.warnings: list[str] = []
        self._anywhere = workspace.layout.ranks.any
        self._states = np.array([entry.slot.offset for entry in self.setup.catalogue.states])
        ordered = np.sort(self._states)
        self._cells = workspace.water.memory.reshape(-1, *workspace.water.memory.shape[-2:])
        unsigned = ordered[~self.setup.catalogue.signed[ordered]].tolist()
        self._positive: list[int] = [] if self.setup.model.is_epas else unsigned
        """The variables watched for negative values. EPA's models have none."""
        name = self.setup.model.passive_tracer
        moves = self.setup.grid.has_transport
        self.tracer = Tracer(workspace, name, renewed) if name and moves else None
        self._closes = [workspace.holds(element.closes) for element in self.setup.model.elements]

    def running(self) -> NDArray[np.bool_]:
        """(group, lane): which lanes hold a member that has not failed."""
        running = np.arange(self.work.groups * self.work.width) < self.work.members.count
        running[list(self.failures)] = False
        if self.work.layout.wide:
            running[:] = running[0]
        return running.reshape(-1, self.work.width)

    def check_state(self, step: int) -> None:
        self._check_overdrafts()
        if self._anywhere(not np.isfinite(self._cells.take(self._states, axis=1)).all()):
            cells = self.work.water.memory
            finite = np.isfinite(cells[..., self._states, :])
            broken = ~finite & self.running()[:, None, None, None, :] & self.work.wet[:, :, None]
            slots = np.any(self.work.layout.ranks.gather(broken.any(axis=(0, 1, 2, 4))), axis=0)
            for slot in self._states[slots]:
                values = self.work.per_member(cells[..., slot, :])
                self.check_output(self.setup.catalogue.slot_name(slot), values, step)
        self._check_tracer()
        self._check_signs(step)

    def check_output(self, name: str, values: NDArray[np.float64], step: int) -> None:
        """`values` has axes (member, column, k)."""
        finite = np.isfinite(values)
        if finite.all():
            return
        self._check_overdrafts()  # the likelier first cause
        broken = ~finite & self.setup.grid.wet[:, : values.shape[2]]
        for member in self._not_yet_failed(broken.any(axis=(1, 2))):
            column, k = np.argwhere(broken[member])[0]
            self.failures[member] = (
                f"{NOT_FINITE}: {name} is {values[member, column, k]} in "
                f"{self.setup.grid.cell_name(column, k)} by {self._date(step)}"
            )

    def check_budgets(self, missed: NDArray[np.float64], supply: NDArray[np.float64]) -> None:
        """Each is (member, element) in mmol m-2: what came from nowhere, and what there was to use.

        A miss fails a member, unless the budget could not have closed at any step.
        """
        setup, work = self.setup, self.work
        depth = self._per_area(1.0)[:, None]
        drift = missed / np.maximum(supply, _TRACE * depth)
        # In the loop of lone columns, flows carry matter that is not counted.
        uncounted = setup.forcing.has_flows and not setup.gridded
        flows = work.per_member(work.p.flow_scale).ravel() * uncounted > 0
        for budget, closes, own in zip(setup.model.elements, self._closes, drift.T, strict=True):
            off = np.abs(own) > _LARGEST_MISS
            for member in self._not_yet_failed(off & closes & ~flows):
                self.failures[member] = self._describe_miss(budget.symbol, own[member])
        for budget, closes, own in zip(setup.model.elements, self._closes, drift.T, strict=True):
            off = np.abs(own) > _LARGEST_MISS
            subject = f"the {budget.symbol} budget is off by more than {_LARGEST_MISS:.0%}"
            if self._not_yet_failed(off & ~closes):
                self.warnings.append(f"{subject}: it closes only when {budget.closes.text}")
            if self._not_yet_failed(off & closes):
                self.warnings.append(f"{subject}: it does not count what this column's flows carry")

    def _describe_miss(self, symbol: str, drift: float) -> str:
        change = f"rose by {drift:.0%} from" if drift > 0 else f"fell by {-drift:.0%} and went"
        cause = f"some rate is too fast for {self.setup.clock.step_seconds} s"
        if self.setup.model.origin:
            cause += ", or the model has a source or sink that its `gained` does not count"
        return f"{TOO_LONG}: {symbol} {change} nowhere, so {cause}"

    def _per_area(self, concentration: Lanes) -> NDArray[np.float64]:
        """For each member, the mean over the grid of its integral over depth."""
        work, area = self.work, self.setup.grid.area
        by_cell = work.per_member(np.where(work.wet, concentration * work.water.dz, 0.0))
        return np.asarray((by_cell.sum(axis=2) * area).sum(axis=1) / area.sum())

    def _not_yet_failed(self, marked: NDArray[np.bool_] | np.bool_) -> list[int]:
        return [n for n in np.flatnonzero(marked).tolist() if n not in self.failures]

    def _check_overdrafts(self) -> None:
        column = self.work.column
        if not self._anywhere(column.overdrawn_step.any()):
            return
        steps, slots, layers, shares = (
            self.work.per_member(field)[:, :, 0]
            for field in (
                column.overdrawn_step,
                column.overdrawn_slot,
                column.overdrawn_layer,
                column.safe_share_of_step,
            )
        )
        for member in self._not_yet_failed(steps.any(axis=1)):
            first = member, np.where(steps[member] > 0, steps[member], np.inf).argmin()
            cell = self.setup.grid.cell_name(int(first[1]), int(layers[first]))
            seconds = self.setup.clock.step_seconds
            remedy = f"the longest safe step there is {shares[first] * seconds:.4g} s"
            if not shares[first] <= 1:
                remedy = f"some rate is too fast for {seconds} s"
            self.failures[member] = (
                f"{TOO_LONG}: {self.setup.catalogue.slot_name(int(slots[first]))} became negative "
                f"in {cell} at {self._date(int(steps[first]))}; {remedy}"
            )

    def _check_signs(self, step: int) -> None:
        """A negative pool fails a member if it hides as large a miss as a budget may have."""
        cells, work = self._cells, self.work
        if not (self._positive and self._anywhere((cells.take(self._positive, axis=1) < 0).any())):
            return
        remedy = f"some rate is too fast for a step of {self.setup.clock.step_seconds} s"
        for slot in self._positive:
            values = work.per_member(np.where(work.wet, work.water[slot], 0.0))
            least, most = values.min(axis=(1, 2)), np.abs(values).max(axis=(1, 2))
            negative = least < -_ROUNDING[work.arithmetic.dtype] * most
            name = self.setup.catalogue.slot_name(slot)
            if self._not_yet_failed(negative) and not self.setup.reproduce_epa:
                for member in self._not_yet_failed(negative & self._spoils_a_budget(slot)):
                    self.failures[member] = (
                        f"{TOO_LONG}: {name} became negative by {self._date(step)}; {remedy}"
                    )
            warning = f"{name} became negative: {remedy}"
            if self._not_yet_failed(negative) and warning not in self.warnings:
                self.warnings.append(warning)

    def _spoils_a_budget(self, slot: int) -> NDArray[np.bool_]:
        """For each member, whether raising this pool to 0 would spoil an element's budget."""
        water, p = self.work.water, self.work.p
        floored = self.setup.model.cell(water.memory.copy(), water.counts)
        floored[slot] = np.maximum(water[slot], 0.0)
        deep, trace = np.zeros(self.work.members.count, dtype=np.bool_), self._per_area(_TRACE)
        with np.errstate(all="ignore"):
            for element in self.setup.model.elements:
                held, raised = (self._per_area(element.content(w, p)) for w in (water, floored))
                deep |= raised - held > _LARGEST_MISS * np.maximum(held, trace)
        return deep

    def _date(self, step: int) -> str:
        return self.setup.clock.label(int(self.setup.clock.ends(step)))

    def _check_tracer(self) -> None:
        tracer = self.tracer
        if tracer and tracer.watched and set(tracer.departed()) - self.failures.keys():
            tracer.watched = False
            self.warnings.append(WARNING)
