"""What to keep from each member, and computing it for a range of members."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model import Batch, Members, Setup
from ..model.catalogue import Output
from .inputs import Inputs
from .metrics import Metric, over_layers

BUDGET_TERMS = ("initial", "gained", "final")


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


@dataclass(frozen=True)
class JobDescription:
    """A job without its case, small enough to send to another process."""

    fields: tuple[str, ...]
    metrics: dict[str, Metric]
    dtype: type[np.floating[Any]]
    common_names: bool

    def job(self, setup: Setup) -> "Job":
        bare = Job(setup, (), self.metrics, self.dtype, self.common_names)
        return replace(bare, fields=tuple(map(bare.output, self.fields)))


@dataclass(frozen=True)
class Job:
    """Everything a worker needs, except which members to run."""

    setup: Setup
    fields: tuple[Output, ...]
    metrics: dict[str, Metric]
    dtype: type[np.floating[Any]]
    common_names: bool = False
    """Whether names are those of the common quantities, even where the model's own clash."""

    @cached_property
    def inputs(self) -> Inputs:
        """As they were when this was first asked for."""
        return Inputs(self.setup)

    def description(self) -> JobDescription:
        names = tuple(output.name for output in self.fields)
        return JobDescription(names, self.metrics, self.dtype, self.common_names)

    def times(self, daily: bool) -> NDArray[np.datetime64]:
        clock = self.setup.clock
        return clock.dates(clock.ends(clock.output_steps(daily)))

    def output(self, name: str) -> Output:
        catalogue = self.setup.catalogue
        return catalogue.common[name] if self.common_names else catalogue.output(name)

    def metric_output(self, name: str) -> Output:
        return self.output(self.metrics[name].variable)

    def metric_weights(self, name: str) -> NDArray[np.float64]:
        """(record, column, k)."""
        setup, output = self.setup, self.metric_output(name)
        steps = setup.clock.output_steps(output.daily)
        if output.layered:
            return self.metrics[name].weights(setup.forcing.thickness(steps), setup.grid.area)
        shares = setup.grid.area / setup.grid.area.sum()
        return np.broadcast_to(shares[:, None], (len(steps), len(shares), 1))

    def field_axes(self, output: Output) -> dict[str, int]:
        """The dimensions of a stored field after `member`, and their lengths."""
        size = self.setup.grid.dimensions
        axes = {"day" if output.daily else "time": len(self.setup.clock.output_steps(output.daily))}
        if output.layered:
            axes["k"] = size.km
        return axes | {"j": size.jm, "i": size.im} if size.jm * size.im > 1 else axes

    def compute(self, members: Members, progress: Callable[[float], None] | None = None) -> Results:
        """Run these members. `progress` is told of work done, in members; it may raise to stop."""
        distinct, copy_of = _distinct(members)
        setup, batch = self.setup, Batch(self.setup, distinct)
        fields = {
            output.name: np.empty((distinct.count, *self.field_axes(output).values()), self.dtype)
            for output in self.fields
        }
        sources = {name: self.metric_output(name) for name in self.metrics}
        weights = {name: self.metric_weights(name) for name in self.metrics}
        series = {name: np.empty((distinct.count, len(weights[name]))) for name in self.metrics}

        def count(steps: int) -> None:
            if progress:
                progress(members.count * steps / setup.clock.steps)

        outputs = {output.name: output for output in (*self.fields, *sources.values())}
        with np.errstate(all="ignore"):
            for daily, record, values in batch.run(list(outputs.values()), count):
                for name in fields.keys() & values.keys():
                    fields[name][:, record] = self._as_stored(values[name], outputs[name])
                for name, output in sources.items():
                    if output.daily == daily:
                        found = over_layers(values[output.name], weights[name][record])
                        series[name][:, record] = found
            start = np.datetime64(setup.clock.start)
            arrays: dict[str, NDArray[np.floating[Any]]] = {
                name: metric.over_time(series[name], self.times(sources[name].daily), start)
                for name, metric in self.metrics.items()
            }
        arrays["budget"] = np.stack(
            [batch.initial_inventories, batch.gains(), batch.inventories()], axis=-1
        )
        arrays |= fields

        failures = [batch.failures.get(member, "") for member in copy_of.tolist()]
        for name, array in arrays.items():
            array[list(batch.failures)] = np.nan
            arrays[name] = array[copy_of]
        return Results(arrays, failures, batch.warnings)

    def _as_stored(self, values: NDArray[np.float64], output: Output) -> NDArray[np.float64]:
        grid = self.setup.grid
        if grid.latitude_map.size == 1 and grid.wet.all():  # nothing to fill in, so save the time
            return values[:, 0] if output.layered else values[:, 0, 0]
        on_grid = grid.spread(values if output.layered else values[..., 0], layered=output.layered)
        return on_grid[..., 0, 0] if grid.latitude_map.size == 1 else on_grid


def _distinct(members: Members) -> tuple[Members, NDArray[np.int64]]:
    """Each different member once, and which of them each original is.

    They are sorted, switches first, so that neighbours in a vector tend to share formulations.
    """
    varied = [np.asarray(v) for v in (*members.values.values(), members.scenario) if np.ndim(v)]
    rows = np.column_stack([np.zeros(members.count), *varied])
    _, first, copy_of = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    return members.take(first), copy_of.ravel()
