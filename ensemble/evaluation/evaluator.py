"""What to keep from each member, and computing it for a range of members."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model import Batch, Members, Setup
from ...model.interface import (
    ALONE,
    PROCESSES,
    SUBSTANCES,
    BottomBudgets,
    Output,
    Ranks,
    Shared,
    Snapshot,
)
from ..experiment.metrics import Metric
from ..experiment.places import Places
from .ecosystem import ECOSYSTEM, EcosystemWatch
from .extent import Extent
from .inputs import Inputs
from .metric_watching import BoundMetric, metric_watchers
from .ordering import distinct_in_order
from .points import Points, point_watchers

POINTS = "at points"  # which no field or metric can be called
BUDGET_TERMS = ("initial", "gained", "final")
BOTTOM_STOCK, BOTTOM_BUDGET = "bottom_stock", "bottom_budget"
# A store's own variables, whose names no field, metric or factor may take.
RESERVED_NAMES = (
    *("member", "time", "day", "k", "j", "i", "depth", "dz", "area", "latitude", "longitude"),
    *("status", "failure", "sample", "scenario", "factor", "unit_sample"),
    *(ECOSYSTEM, "forcing", "forcing_time", "forcing_series"),
    *("budget", "element", "term", "checksum", "checked", "log_likelihood", "calibration"),
    *(BOTTOM_STOCK, BOTTOM_BUDGET, "substance", "process"),
)
SlabWriter = Callable[[str, int, NDArray[np.floating[Any]]], None]
"""Takes a field's name, the number of a slab, and its values, which are then overwritten."""


@dataclass
class Results:
    """Arrays along members, by their names in the store. A failed member's numbers are NaN."""

    arrays: dict[str, NDArray[np.floating[Any]]]
    failures: list[str]  # the cause, or "" for a member that is done
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def joined(cls, parts: list["Results"]) -> "Results":
        if len(parts) == 1:
            return parts[0]
        return cls(
            {name: np.concatenate([p.arrays[name] for p in parts]) for name in parts[0].arrays},
            [cause for part in parts for cause in part.failures],
            [warning for part in parts for warning in part.warnings],
        )


@dataclass
class Evaluator:
    """Turns members into results: a case, and the fields and metrics to keep of each."""

    setup: Setup
    field_names: tuple[str, ...]
    metrics: dict[str, Metric]
    dtype: type[np.floating[Any]]
    common_names: bool = False
    """Whether names are those of the common quantities, even where the model's own clash."""
    places: Places = field(default_factory=Places)
    with_bed: bool = False
    """Whether some member may have the model's layered bed."""
    shared: Shared | None = field(default=None, compare=False)
    """What its members have in common, if there are enough of them to tailor the code to that."""
    points: Points = field(default=Points(0, {}), compare=False)
    """Where to take values, which the results have as `POINTS`. No store holds them."""
    budgets: bool = False
    """Whether to keep the budgets of the bottom layer by process."""
    slab: int | None = None
    """Records of a field to hold at once, if they do not all fit. Results then have no fields."""

    @cached_property
    def fields(self) -> tuple[Output, ...]:
        return tuple(map(self.output, self.field_names))

    @cached_property
    def extent(self) -> Extent:
        return Extent(self.setup.grid, self.places)

    @cached_property
    def inputs(self) -> Inputs:
        """As they were when this was first asked for."""
        return Inputs(self.setup, self.with_bed)

    @cached_property
    def metric_values(self) -> int:
        """The most numbers that watchers hold for a member: a sample, quantiles' series, points."""
        setup, count = self.setup, 0
        for bound in map(self.bound_metric, self.metrics):
            slots = setup.model.cell.size(setup.catalogue.counts) if bound.output.derive else 1
            count += (slots + 2) * len(bound.cells(setup)[0])  # and room to reduce it
            if bound.metric.reduce == "quantile":
                window = bound.metric.window(bound.times(setup))
                count += window.stop - window.start
        return count + 3 * self.points.count  # their totals, and two copies in member order

    def without_case(self) -> Callable[[Setup], "Evaluator"]:
        """Small enough to send to another process, which calls it with the case that it read."""
        names = (own.name for own in dataclasses.fields(self) if own.name != "setup")
        return partial(Evaluator, **{name: getattr(self, name) for name in names})

    def times(self, daily: bool) -> NDArray[np.datetime64]:
        clock = self.setup.clock
        return clock.dates(clock.ends(clock.output_steps(daily)))

    def output(self, name: str) -> Output:
        catalogue = self.setup.catalogue
        return catalogue.common[name] if self.common_names else catalogue.output(name)

    def metric_output(self, name: str) -> Output:
        return self.output(self.metrics[name].variable)

    def bound_metric(self, name: str) -> BoundMetric:
        place = self.places.of(self.metrics[name])
        columns = place.columns(self.setup.grid) if place else slice(None)
        return BoundMetric(self.metrics[name], self.metric_output(name), columns)

    def field_axes(self, output: Output) -> dict[str, int]:
        """The dimensions of a stored field after `member`, and their lengths."""
        axes = {"day" if output.daily else "time": len(self.setup.clock.output_steps(output.daily))}
        if output.axis:
            axes[output.axis.name] = len(self.setup.bed.depths)
        return axes | self.extent.axes(output.layered)

    def slab_shape(self, output: Output) -> tuple[int, ...]:
        """Of as much of a member's field as is held at once."""
        records, *space = self.field_axes(output).values()
        return min(records, self.slab or records), *space

    @property
    def budget_axes(self) -> dict[str, dict[str, int]]:
        """As `field_axes`, for each array of the bottom layer's budgets that is kept."""
        stock = {"time": len(self.setup.clock.record_steps), "substance": len(SUBSTANCES)}
        both = {BOTTOM_STOCK: stock, BOTTOM_BUDGET: stock | {"process": len(PROCESSES)}}
        return both if self.budgets else {}

    def _keep(
        self,
        output: Output,
        snapshot: Snapshot,
        copy_of: NDArray[np.int64],
        held: NDArray[np.floating[Any]],
        write: SlabWriter | None,
    ) -> None:
        """Put one record in its place, in the store's shape, and write a slab that it completes."""
        values = snapshot.values[output.name]
        if output.axis:
            values = values.swapaxes(1, 2)[..., None]
        slab, place = divmod(snapshot.number, held.shape[1])
        held[:, place] = self.extent.cut(values, output.layered).take(copy_of, axis=0)
        if write and (
            place + 1 == held.shape[1] or snapshot.number + 1 == self._records[output.daily]
        ):
            write(output.name, slab, held[:, : place + 1])

    @cached_property
    def _records(self) -> dict[bool, int]:
        return {daily: len(self.setup.clock.output_steps(daily)) for daily in (False, True)}

    def compute(
        self,
        members: Members,
        progress: Callable[[float], None] | None = None,
        team: Ranks = ALONE,
        before: Callable[[Batch], None] | None = None,
        write: SlabWriter | None = None,
    ) -> Results:
        """Run these members. `progress` is told of work done, in members; it may raise to stop.

        Every rank of a `team` must make this call, and each gets the whole of the results.
        `before` is given the batch when it is about to run. `write` is given each slab as the run
        goes on, with whatever a member that fails has there.
        """
        distinct, copy_of = distinct_in_order(members, self.setup.catalogue)
        setup, batch = self.setup, Batch(self.setup, distinct, team, self.shared, itemised=False)
        if before:
            before(batch)
        fields = {
            output.name: np.empty((members.count, *self.slab_shape(output)), self.dtype)
            for output in self.fields
        }
        watchers = metric_watchers(setup, {name: self.bound_metric(name) for name in self.metrics})
        at_points, totals = point_watchers(setup, self.points, distinct.count)
        bottom = BottomBudgets(batch.workspace) if self.budgets else None

        ecosystem = EcosystemWatch(batch, self.times(daily=False))
        per_step = members.count / setup.clock.steps

        def count(steps: int) -> None:
            if progress:
                progress(steps * per_step)

        with np.errstate(all="ignore"):
            for snapshot in batch.run(self.fields, count, [*watchers.values(), *at_points], bottom):
                ecosystem.see(snapshot)
                for output in self.fields:
                    if output.name in snapshot.values:
                        self._keep(output, snapshot, copy_of, fields[output.name], write)
            arrays: dict[str, NDArray[np.floating[Any]]] = {
                name: watcher.result() for name, watcher in watchers.items()
            }
            arrays[ECOSYSTEM] = ecosystem.result()
            if bottom:
                arrays[BOTTOM_STOCK], arrays[BOTTOM_BUDGET] = bottom.result()
        if self.points.count:
            arrays[POINTS] = totals.T
        arrays["budget"] = np.stack(
            [batch.initial_inventories, batch.gains(), batch.inventories()], axis=-1
        )
        arrays = {name: array[copy_of] for name, array in arrays.items()}
        arrays |= {} if self.slab else fields

        failures = [batch.failures.get(member, "") for member in copy_of.tolist()]
        failed = np.flatnonzero(np.isin(copy_of, list(batch.failures)))
        for array in arrays.values():
            array[failed] = np.nan
        return Results(arrays, failures, batch.warnings)
