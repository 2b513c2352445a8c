"""The passive tracer, whose departure from a uniform start shows that water is not conserved."""

from collections.abc import Collection

import numpy as np

from ..members.workspace import Workspace

WARNING = (
    "the passive tracer started uniform and has changed by more than 5%: layers gain or lose "
    "water that no flow accounts for, which dilutes or concentrates everything alike. With "
    "keep_uniform set, that water has the cell's own concentrations even where flows are off"
)
_TOLERANCE = 0.05
_BALANCED = _TOLERANCE / 50  # of a cell's volume that a grid's flows may leave unaccounted for


class Tracer:
    """Of a batch that has not begun to run."""

    def __init__(self, work: Workspace, name: str, renewed: Collection[int]) -> None:
        slot = work.setup.catalogue.outputs[name].slot
        assert slot
        self._work, self.name, self._slot = work, name, slot.offset
        start = work.water[self._slot]
        self._lowest, self._highest = start * (1 - _TOLERANCE), start * (1 + _TOLERANCE)
        self._sinks = bool(work.speed[self._slot].any())
        enters = self._slot in renewed or self._has_inflows()
        self.watched = not self._sinks and not enters and self._is_uniform()

    def departed(self) -> list[int]:
        """The members in which it is no longer near its start."""
        work, now = self._work, self._work.water.memory[..., self._slot, :]
        departed = (now > self._highest) | (now < self._lowest)
        if not work.layout.ranks.any(departed.any()):
            return []
        return list(np.flatnonzero(work.anywhere(departed)).tolist())

    def can_tell_something(self) -> bool:
        """Whether transporting it could bring a warning or a failure."""
        work, setup = self._work, self._work.setup
        if self._sinks or setup.reproduce_epa:
            return True
        flowing = (work.p.flow_scale > 0) & setup.forcing.has_flows
        if not flowing.any():
            return self.watched and not (setup.uniform_without_flows or self._layers_are_steady())
        check = setup.forcing.flow_check
        if check is None:  # so nothing has ruled out an overdraft
            return True
        balanced = flowing.all() and (setup.keep_uniform or check.unaccounted < _BALANCED)
        return self.watched and not (balanced or setup.uniform_without_flows)

    def _layers_are_steady(self) -> bool:
        """Without flows a layer keeps its content as it shrinks, and mixing only evens that out."""
        setup = self._work.setup
        if setup.gridded:  # whose records might not fit in memory
            return False
        start = setup.forcing.thickness(np.zeros(1, dtype=np.int64))[:, setup.grid.wet]
        field = setup.forcing.field("thickness", np.arange(setup.clock.steps + 1))
        thickness = np.concatenate([start, field.records[1:, setup.grid.wet]])
        factors = thickness[:-1] / thickness[1:]
        highest, lowest = factors.max(axis=1).cumprod().max(), factors.min(axis=1).cumprod().min()
        return bool(1 - _TOLERANCE < lowest and highest < 1 + _TOLERANCE)

    def _has_inflows(self) -> bool:
        setup, size = self._work.setup, self._work.setup.grid.dimensions
        rivers = size.rivers and not setup.forcing.open_water.flows.size
        carried = (inflow.state for inflow in setup.model.inflows.values())
        return bool(rivers or size.boundary_cells) and self.name in carried

    def _is_uniform(self) -> bool:
        each = self._work.read(self._work.water, np.array([self._slot]))[0]
        return not ((each != each[:, :1, :1]) & self._work.setup.grid.wet).any()
