"""Metrics within a run: reducing each sample over space, and the samples over time."""

import functools
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import Setup
from ...model.interface import INTEGRAL, Indices, Output, Values, sample_sum_of
from ..experiment.metrics import Metric
from ..experiment.over_time import OverTime, sum_in_order


class BoundMetric(NamedTuple):
    """A metric bound to a case: the output that it reads, and in which columns."""

    metric: Metric
    output: Output
    columns: NDArray[np.intp] | slice

    def weights(self, setup: Setup, thickness: Values) -> Values:
        """(time, own column, k), from the whole grid's thickness at those times."""
        own = thickness[:, self.columns]
        if not self.output.layered:
            own = np.ones((*own.shape[:2], 1))
        return self.metric.weights(own, setup.grid.area[self.columns])

    def cells(self, setup: Setup) -> tuple[Indices, Indices]:
        """The own column and the layer of each cell that counts."""
        column, k = self.weights(setup, setup.grid.wet[None].astype(float))[0].nonzero()
        return (column[k == 0], k[k == 0] + INTEGRAL) if self.integrates else (column, k)

    @property
    def integrates(self) -> bool:
        """Whether the run can sum over the layers for it."""
        every_layer = self.output.layered and self.metric.layer in ("mean", "integral")
        if not (every_layer and (slot := self.output.slot)):
            return False
        return not (self.metric.over == "volume_below" and sample_sum_of(slot.field))

    def steps(self, setup: Setup) -> Indices:
        return setup.clock.daily_steps if self.output.daily else setup.clock.sample_steps

    def times(self, setup: Setup) -> NDArray[np.datetime64]:
        return setup.clock.dates(setup.clock.ends(self.steps(setup)))


class MetricWatcher:
    """See `Watcher` in model/solver/watching.py."""

    def __init__(
        self, setup: Setup, bound: BoundMetric, thickness: Callable[[Indices], Values]
    ) -> None:
        self._setup, self._bound, self._thickness = setup, bound, thickness
        self._own = column, k = bound.cells(setup)
        self.output = bound.output
        by_volume = bound.integrates and bound.metric.over == "volume_below"
        self.below = bound.metric.level if by_volume else None
        self.cells = np.arange(setup.grid.columns)[bound.columns][column], k
        # A mean has no interval at the start, where it takes the first one's value.
        self._repeats = bound.output.is_interval_mean
        self.steps = bound.steps(setup)[int(self._repeats) :]
        self._over_time = OverTime(
            bound.metric, bound.times(setup), np.datetime64(setup.clock.start)
        )

    def see(self, steps: Indices, values: Values) -> None:
        series = self._series(steps, values)
        if self._repeats and steps[0] == self.steps[0]:
            self._over_time.add(series[:1])
        self._over_time.add(series)

    def result(self) -> Values:
        """(member,)."""
        return self._over_time.result() * self._bound.metric.scale(self.output.unit)

    def _series(self, steps: Indices, values: Values) -> Values:
        """(time, member), from the values of `cells` as (cell, time, member).

        Where the metric `integrates`, each is a sum over a column's layers that the run has made.
        """
        bound, metric, (column, k) = self._bound, self._bound.metric, self._own
        thickness, threshold = self._thickness(steps), metric.level
        whole = bound.weights(self._setup, thickness)
        if metric.over == "area_below" and metric.layer == "mean" and self.output.layered:
            dz = thickness[:, bound.columns].T[..., None]
            if not bound.integrates:
                cells = np.zeros((*dz.shape[:3], values.shape[2]))
                cells[k, column] = values
                values = sum_in_order(cells * dz)
            values = values / sum_in_order(dz)  # a column counts whole or not at all
            weights = whole.sum(axis=2)
        elif bound.integrates:  # a cell's weight is in proportion to its thickness
            weights = whole[..., 0] / thickness[:, bound.columns, 0]
        else:
            weights = whole[:, column, k]
        terms = np.empty(values.shape)
        if metric.is_extent and self.below is None:
            values = np.less(values, threshold, out=terms)
        return sum_in_order(np.multiply(values, weights.T[..., None], out=terms))


def metric_watchers(setup: Setup, metrics: Mapping[str, BoundMetric]) -> dict[str, MetricWatcher]:
    @functools.lru_cache(maxsize=2)  # they ask about the same steps in turn
    def thickness(steps: bytes) -> Values:
        return setup.forcing.thickness(np.frombuffer(steps, np.int64))

    return {
        name: MetricWatcher(setup, bound, lambda steps: thickness(steps.tobytes()))
        for name, bound in metrics.items()
    }
