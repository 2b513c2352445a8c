"""Finding the members of a running batch that have failed, and why."""

import numpy as np
from numpy.typing import NDArray

from .lanes import WIDTH, entry, lanes, load, prefetch, store
from .members import TOO_LONG, Workspace
from .routines import routine
from .tracer import WARNING, Tracer

IMPOSSIBLE, NOT_FINITE = "impossible parameters", "non-finite value"
NO_CONVERGENCE = "no convergence"
"""With `TOO_LONG`, the causes of failure; each message starts with one of them and a colon."""

_CELLS_AHEAD = 4  # that are fetched into the cache
_ROUNDING = 1e-9  # of a variable's largest value
# Shares of an element's inventory. Time stepping alone loses a few percent a year at most.
_DOUBTFUL_DRIFT, _IMPOSSIBLE_GAIN = 0.05, 0.25


@routine
def _sum_doubts(
    cells: NDArray[np.float64], size: int, offsets: NDArray[np.int64], out: NDArray[np.float64]
) -> None:
    """Each lane is NaN if, at these offsets in cells of this size, some value is not finite."""
    total = lanes(0.0)
    for cell in range(0, len(cells), size):
        own = lanes(0.0)
        for n in range(len(offsets)):
            at = cell + entry(offsets, n)
            prefetch(cells, at + _CELLS_AHEAD * size)
            own += load(cells, at) * 0.0
        total += own
    store(out, 0, total)


class Health:
    def __init__(self, workspace: Workspace) -> None:
        self.work, self.setup = workspace, workspace.setup
        self.failures = {
            n: why if why.startswith(TOO_LONG) else f"{IMPOSSIBLE}: {why}"
            for n, why in workspace.problems.items()
        }
        """The cause of each failure so far, by the member's position."""
        self.warnings: list[str] = []
        self._anywhere = workspace.layout.team.any
        self._states = np.array([entry.slot.offset for entry in self.setup.catalogue.states])
        ordered = np.sort(self._states)
        self._state_offsets = ordered * WIDTH
        self._cells = workspace.water.memory.reshape(-1, *workspace.water.memory.shape[-2:])
        unsigned = ordered[~self.setup.catalogue.signed[ordered]].tolist()
        self._positive: list[int] = [] if self.setup.model.is_epas else unsigned
        """The variables still watched for negative values. EPA's models clip theirs."""
        name = self.setup.model.passive_tracer
        self.tracer = Tracer(workspace, name) if name and self.setup.grid.has_transport else None
        self._closes = [workspace.holds(element.closes) for element in self.setup.model.elements]

    def running(self) -> NDArray[np.bool_]:
        """(group, lane): which lanes hold a member that has not failed."""
        running = np.arange(self.work.groups * WIDTH) < self.work.members.count
        running[list(self.failures)] = False
        if self.work.layout.wide:
            running[:] = running[0]
        return running.reshape(-1, WIDTH)

    def check_state(self, step: int) -> None:
        self._check_overdrafts()
        if self._anywhere(not self._surely_finite()):
            cells = self.work.water.memory
            finite = np.isfinite(cells[..., self._states, :])
            broken = ~finite & self.running()[:, None, None, None, :] & self.work.wet[:, :, None]
            slots = np.any(self.work.layout.team.gather(broken.any(axis=(0, 1, 2, 4))), axis=0)
            for slot in self._states[slots]:
                values = self.work.per_member(cells[..., slot, :])
                self.check_output(self.setup.catalogue.slot_name(slot), values, step)
        self._check_tracer()
        self._check_signs()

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

    def check_budgets(self, drift: NDArray[np.float64]) -> None:
        """`drift` is what each (member, element) gained from nowhere, as a share of its inventory.

        A rate too fast for the step overdraws its pool, and the floor then invents matter.
        """
        setup = self.setup
        for budget, closes, own in zip(setup.model.elements, self._closes, drift.T, strict=True):
            if self._not_yet_failed(~closes & (np.abs(own) > _DOUBTFUL_DRIFT)):
                self.warnings.append(
                    f"the {budget.symbol} budget is off by more than {_DOUBTFUL_DRIFT:.0%}: "
                    f"it closes only when {budget.closes.text}"
                )
        drift = np.where(np.reshape(self._closes, drift.T.shape).T, drift, 0.0)
        # In a lone column, flows through the surface carry matter that is not counted.
        uncounted = setup.forcing.has_flows and not setup.gridded
        flows = self.work.per_member(self.work.p.flow_scale).ravel() * uncounted
        for member in self._not_yet_failed((drift > _IMPOSSIBLE_GAIN).any(axis=1) & (flows == 0)):
            element = int(np.nanargmax(drift[member]))
            self.failures[member] = (
                f"{TOO_LONG}: {setup.model.elements[element].symbol} rose by "
                f"{drift[member, element]:.0%} from nowhere, so some rate is too fast for "
                f"{setup.clock.step_seconds} s"
            )
        if self._not_yet_failed((np.abs(drift) > _DOUBTFUL_DRIFT).any(axis=1)):
            self.warnings.append(
                f"an element budget is off by more than {_DOUBTFUL_DRIFT:.0%}: "
                "a rate is too fast for the step, or the flows do not balance"
            )

    def _surely_finite(self) -> bool:
        doubts = np.zeros(WIDTH)
        _sum_doubts(self._cells.ravel(), self._cells[0].size, self._state_offsets, doubts)
        return not doubts.any()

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

    def _check_signs(self) -> None:
        cells = self._cells
        if not (self._positive and self._anywhere((cells.take(self._positive, axis=1) < 0).any())):
            return
        for slot in list(self._positive):
            values = self.work.per_member(np.where(self.work.wet, self.work.water[slot], 0.0))
            least, most = values.min(axis=(1, 2)), np.abs(values).max(axis=(1, 2))
            if self._not_yet_failed(least < -_ROUNDING * most):
                self._positive.remove(slot)
                self.warnings.append(
                    f"{self.setup.catalogue.slot_name(slot)} became negative: some rate is too "
                    f"fast for a step of {self.setup.clock.step_seconds} s"
                )

    def _date(self, step: int) -> str:
        return self.setup.clock.label(int(self.setup.clock.ends(step)))

    def _check_tracer(self) -> None:
        tracer = self.tracer
        if tracer and tracer.watched and set(tracer.departed()) - self.failures.keys():
            tracer.watched = False
            self.warnings.append(WARNING)
