"""Reducing each record over space as a run yields it, with weights for a few records at a time."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model import Setup
from ..model.batch import Snapshot
from ..model.catalogue import Output
from .metrics import Metric

_VALUES_PER_SLAB = 500_000


class Gauge(NamedTuple):
    """A metric on a case."""

    metric: Metric
    output: Output
    columns: NDArray[np.intp] | slice

    def weights(self, setup: Setup, thickness: NDArray[np.float64]) -> NDArray[np.float64]:
        """(record, own column, k), from the whole grid's thickness in those records."""
        own = thickness[:, self.columns]
        if not self.output.layered:
            own = np.ones((*own.shape[:2], 1))
        return self.metric.weights(own, setup.grid.area[self.columns])


def records_per_slab(setup: Setup) -> int:
    return max(1, _VALUES_PER_SLAB // setup.grid.wet.size)


def thickness_slabs(setup: Setup, daily: bool) -> Iterator[tuple[int, NDArray[np.float64]]]:
    """Each slab's first record, and its layer thickness (m) as (record, column, k)."""
    steps, length = setup.clock.output_steps(daily), records_per_slab(setup)
    for first in range(0, len(steps), length):
        yield first, setup.forcing.thickness(steps[first : first + length])


class MetricSeries:
    """`values` has each metric's (member, record)."""

    def __init__(self, setup: Setup, gauges: Mapping[str, Gauge], members: int) -> None:
        self._setup = setup
        self._gauges = {
            daily: {name: gauge for name, gauge in gauges.items() if gauge.output.daily == daily}
            for daily in (False, True)
        }
        self._slabs = {daily: thickness_slabs(setup, daily) for daily in (False, True)}
        self._held = dict.fromkeys((False, True), range(0))
        self._weights: dict[str, NDArray[np.float64]] = {}
        self._columns = setup.grid.columns
        self.values = {
            name: np.empty((members, len(setup.clock.output_steps(gauge.output.daily))))
            for name, gauge in gauges.items()
        }

    def add(self, snapshot: Snapshot) -> None:
        """Records must come in order."""
        daily, record, outputs = snapshot
        gauges = self._gauges[daily]
        if gauges and record not in self._held[daily]:
            first, thickness = next(self._slabs[daily])
            self._held[daily] = range(first, first + len(thickness))
            self._weights |= {
                n: gauge.weights(self._setup, thickness) for n, gauge in gauges.items()
            }
        for name, (metric, output, columns) in gauges.items():
            values = outputs[output.name]
            if values.shape[1] == self._columns:  # otherwise one value stands for every column
                # In C order, so that a member's sum does not depend on the size of its batch.
                values = np.ascontiguousarray(values[:, columns])
            weights = self._weights[name][record - self._held[daily].start]
            self.values[name][:, record] = metric.over_space(values, weights)
