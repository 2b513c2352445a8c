"""Finding the members of a running batch that have failed, and why."""

import numpy as np
from numpy.typing import NDArray

from .lanes import WIDTH
from .members import TOO_LONG, Workspace

IMPOSSIBLE, NOT_FINITE = "impossible parameters", "non-finite value"
"""With `TOO_LONG`, the causes of failure; each message starts with one of them and a colon."""

_TRACER_TOLERANCE = 0.05
# Shares of an element's inventory. Time stepping alone loses a few percent a year at most.
_DOUBTFUL_DRIFT, _IMPOSSIBLE_GAIN = 0.05, 0.25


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
        self._uniform_tracer = self._tracer_if_uniform()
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
        cells = self.work.water.memory
        finite = np.isfinite(cells[..., self._states, :])
        if self._anywhere(not finite.all()):
            broken = ~finite & self.running()[:, None, None, None, :] & self.work.wet[:, :, None]
            slots = np.any(self.work.layout.team.gather(broken.any(axis=(0, 1, 2, 4))), axis=0)
            for slot in self._states[slots]:
                values = self.work.per_member(cells[..., slot, :])
                self.check_output(self.setup.catalogue.slot_name(slot), values, step)
        self._check_tracer()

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
        if setup.reproduce_epa:  # which conserves nothing anyway
            return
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
            self.failures[member] = (
                f"{TOO_LONG}: {self.setup.catalogue.slot_name(int(slots[first]))} became negative "
                f"in {cell} at {self._date(int(steps[first]))}; the "
                f"longest safe step there is {shares[first] * self.setup.clock.step_seconds:.4g} s"
            )

    def _date(self, step: int) -> str:
        return self.setup.clock.label(int(self.setup.clock.ends(step)))

    def _tracer_if_uniform(self) -> tuple[int, NDArray[np.float64]] | None:
        """The passive tracer's slot and its starting values, if each member's are all equal."""
        name = self.setup.model.passive_tracer
        slot = self.setup.catalogue.outputs[name].slot if name else None
        if slot is None or not self.setup.grid.has_transport:
            return None
        if self.work.speed[slot.offset].any():
            return None
        size = self.setup.grid.dimensions
        carried = [inflow.state for inflow in self.setup.model.inflows.values()]
        if (size.rivers or size.boundary_cells) and name in carried:
            return None
        start = self.work.water[slot.offset]
        each = self.work.per_member(start)
        varies = (each != each[:, :1, :1]) & self.setup.grid.wet
        return None if varies.any() else (slot.offset, start)

    def _check_tracer(self) -> None:
        if self._uniform_tracer is None:
            return
        slot, start = self._uniform_tracer
        now = self.work.water[slot]
        departed = (now > start * (1 + _TRACER_TOLERANCE)) | (now < start * (1 - _TRACER_TOLERANCE))
        if self._anywhere(departed.any()) and self._not_yet_failed(self.work.anywhere(departed)):
            self._uniform_tracer = None
            self.warnings.append(
                "the passive tracer started uniform and has changed by more than 5%: the flows and "
                "layer thicknesses do not balance, which distorts every concentration alike. For a "
                "column cut from a larger grid, try keep_uniform, or advection = 0"
            )
