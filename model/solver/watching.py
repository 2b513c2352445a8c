"""Watching a run: an output's values in chosen cells and steps, without storing its field."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ..column.sampling import INTEGRAL, OF_COLUMN, Samples, build_sampling
from ..declaration.catalogue import Output
from ..declaration.fields import Diagnostic, sample_sum_of
from ..lanes import Field
from ..lanes.cpu.code_cache import compiled_function
from ..members.workspace import Workspace
from .health import NOT_FINITE

Values = NDArray[np.float64]
Indices = NDArray[np.int64]

BUFFER_BYTES = 24 * 2**20
"""Samples wait in a buffer of at most this size, unless a single one is larger."""
_CAPACITIES = (384, 192, 96, 48, 24, 12, 6, 3, 1)  # so that a buffer tends to fill at a record


class Watcher(Protocol):
    """Something that `Batch.run` shows an output to. It keeps what it needs, and no more."""

    @property
    def output(self) -> Output:
        """Any but a profile in the bed."""

    @property
    def steps(self) -> Indices:
        """Rising; 0 is the initial state. For a daily output, some of the clock's `daily_steps`."""

    @property
    def cells(self) -> tuple[Indices, Indices]:
        """The column and the layer of each, from 0. The layer is 0 if the output has none.

        For an output with a `slot`, the layer may be `INTEGRAL`, which is much quicker than all.
        """

    @property
    def below(self) -> float | None:
        """If given, every layer is `INTEGRAL`, and is the thickness in which the output is less."""

    def see(self, steps: Indices, values: Values) -> None:
        """The next few of its steps, and (cell, step, member), which lasts only for the call.

        A value is what a record at that step would hold, but a mean over an interval is since the
        last of the clock's `sample_steps` before it. A failed member's values mean nothing.
        """


class _SlotProxy:
    """Stands for the memory of a record, and gets each slot that is read from a function."""

    def __init__(self, get: Callable[[int], Values], start: int = 0) -> None:
        self._get, self._start = get, start

    def __getitem__(self, index: tuple[Any, int | slice, slice]) -> Any:
        if isinstance(slot := index[1], slice):  # a part of the record
            return _SlotProxy(self._get, self._start + slot.start)
        return self._get(self._start + slot)


def _derived(work: Workspace, output: Output, get: Callable[[int], Values], p: Any) -> Any:
    assert output.derive
    memory: Any = _SlotProxy(get)
    return output.derive(work.setup.model.cell(memory, work.water.counts), p)


def _slots_read(work: Workspace, output: Output) -> set[int]:
    if output.slot:
        return {output.slot.offset}
    found = set()

    def record_read(slot: int) -> Values:
        found.add(slot)
        return work.water.memory[:, :1, :1, slot]

    with np.errstate(all="ignore"):
        _derived(work, output, record_read, work.p)
    return found or {0}  # any, to give its shape to a formula of parameters alone


def _is_stale(field: Field) -> bool:
    """Whether it lacks its value in a step that is only `sampling`."""
    return isinstance(field, Diagnostic) and not (
        field.daily or field.sampled or sample_sum_of(field)
    )


class _Selection:
    """The sampled points of one watcher, and how their values become its output."""

    def __init__(self, work: Workspace, watcher: Watcher) -> None:
        self._work, self.watcher, output, layout = work, watcher, watcher.output, work.layout
        record = work.water if output.layered else work.column
        fields = {slot.offset: slot.field for slot in record.slots(record.counts)}
        read = _slots_read(work, output)
        self.stale = any(_is_stale(fields[slot]) for slot in read)
        if output.derive and work.setup.model.origin:  # whose formula may branch on the state
            read = set(fields)
        self.slots = sorted(read)
        self.forced = any(fields[slot].forced for slot in read)
        sums = {slot: sample_sum_of(fields[slot]) for slot in read}
        sources = [n + (s.offset - fields[n].offset if (s := sums[n]) else 0) for n in self.slots]
        self._means = {slot for slot in read if sums[slot]}

        columns, layers = watcher.cells
        owners = layout.owners[columns]
        self._ungather = owners.argsort(kind="stable").argsort()
        mine = owners == layout.ranks.rank
        own = layout.own.searchsorted(columns[mine])
        places = np.stack([layout.position[own], layers[mine]])
        if layout.wide:  # one point serves all the columns of a pack
            places, self._place = np.unique(places, axis=1, return_inverse=True)
            self._lane = layout.lane[own]
        if not output.layered:
            places[1] = OF_COLUMN
        self.points = np.vstack([np.tile(places, len(read)), np.repeat(sources, places.shape[1])])
        """The position, layer and slot of each, slot by slot."""
        by_member = work.p.memory[:, 0, 0].swapaxes(0, 1).reshape(-1, work.groups * work.width)
        self._p = type(work.p)(by_member[:, : work.members.count], work.p.counts)

    def values(self, steps: Indices, taken: Values) -> Values:
        """(cell, step, member) from (point, step, lane)."""
        work, output = self._work, self.watcher.output
        by_slot = taken.reshape(len(self.slots), len(taken) // len(self.slots), *taken.shape[1:])

        def get(slot: int) -> Values:
            own = by_slot[self.slots.index(slot)]
            if work.layout.wide:
                own = own[self._place.ravel(), :, self._lane, None]
            own = own[..., : work.members.count]
            if slot in self._means:
                own = own / ((steps[:, None] - 1) % work.setup.clock.steps_per_sample + 1)
            return np.asarray(own)

        if output.slot:
            found = get(output.slot.offset)
            found = (
                found
                if output.scale == 1 or self.watcher.below is not None
                else found * output.scale
            )
        else:
            found = _derived(work, output, get, self._p)
            found = np.broadcast_to(found, get(self.slots[0]).shape)
        if work.layout.ranks.size > 1:
            found = np.concatenate(work.layout.ranks.gather(found))[self._ungather]
        return found


class Sampler:
    """The compiled loop fills a buffer as `samples` says; this empties it for the watchers."""

    def __init__(self, work: Workspace, watchers: Sequence[Watcher] = ()) -> None:
        self._work, self._watchers = work, watchers
        for watcher in watchers:
            _check(work, watcher)
        self.failures: dict[int, str] = {}
        """By member, the first value shown that was not finite."""
        self._sample: Callable[..., None] | None = None
        self._selections = [_Selection(work, w) for w in watchers if not w.output.of_bed]
        self._of_bed = [(w, set(w.steps.tolist())) for w in watchers if w.output.of_bed]
        due = np.zeros(work.setup.clock.steps + 1, np.bool_)
        for selection in self._selections:
            due[selection.watcher.steps] = True
        self._steps = np.flatnonzero(due[1:]) + 1

        # From the whole grid, so that all ranks agree. A watcher may need a field of each step.
        size = sum(
            len(selection.slots) * len(selection.watcher.cells[0]) for selection in self._selections
        )
        size = max(
            size * (1 if work.layout.wide else work.groups * work.width), work.setup.grid.wet.size
        )
        rows = next((n for n in _CAPACITIES if 8 * n * size <= BUFFER_BYTES), 1)
        points = np.hstack([np.empty((3, 0), np.int64), *(p.points for p in self._selections)])
        self._buffer = work.arithmetic.precise.allocate(rows, points.shape[1], work.groups)
        self._full = {*self._steps[rows - 1 :: rows].tolist(), *self._steps[-1:].tolist()}

        row_of = np.full(len(due), -1, np.int32)
        row_of[self._steps] = np.arange(len(self._steps)) % rows
        order = points[0].argsort(kind="stable")
        position, layer, slot = np.ascontiguousarray(points[:, order])
        owners = [
            selection.watcher
            for selection in self._selections
            for _ in range(selection.points.shape[1])
        ]
        self.samples = Samples(
            rows=row_of,
            first=position.searchsorted(np.arange(len(work.layout.columns) + 1)),
            layer=layer,
            slot=slot,
            scale=np.array([w.output.scale for w in owners], float)[order],
            below=np.array([w.below for w in owners], float)[order],
            target=order * (work.groups * work.width),
            values=self._buffer.reshape(-1),
            groups=work.groups,
            forced=any(selection.forced for selection in self._selections),
            diagnostics=any(selection.stale for selection in self._selections),
        )

    @property
    def stops(self) -> set[int]:
        """The steps after which `collect` must be called."""
        every = self._steps.tolist() if self._work.around_reactions else ()
        return self._full.union(every, *(steps for _, steps in self._of_bed)) - {0}

    def begin(self, opening: dict[str, Values]) -> None:
        """Show the initial state, from the outputs of record 0."""
        for watcher in self._watchers:
            if 0 in watcher.steps[:1]:
                self._show_field(watcher, 0, opening[watcher.output.name])

    def take_again(self, step: int) -> None:
        """If this step's sample was taken before Python changed the water."""
        if self.samples.rows[step] < 0:
            return
        work, model = self._work, self._work.setup.model
        given = (
            self.samples,
            work.water.memory,
            work.column.memory,
            work.layout.layer_counts,
            step,
        )
        if not self._sample:
            records = (model.cell, model.column, (*work.water.counts[:3], 0))
            title = f"the sampling of {model.title}"
            self._sample = compiled_function(
                "sampling", title, build_sampling, records, given, work.arithmetic
            )
        self._sample(*given)

    def collect(self, step: int, read_bed: Callable[[list[Output]], dict[str, Values]]) -> None:
        for watcher, steps in self._of_bed:
            if step in steps:
                self._show_field(watcher, step, read_bed([watcher.output])[watcher.output.name])
        if step not in self._full:
            return
        stop, rows, start = self._steps.searchsorted(step) + 1, self.samples.rows[step] + 1, 0
        held = self._steps[stop - rows : stop]
        for selection in self._selections:
            own = selection.watcher.steps
            own = own[own.searchsorted(held[0]) : own.searchsorted(step, "right")]
            taken = self._buffer[
                :rows, start : (start := start + selection.points.shape[1])
            ].swapaxes(0, 1)
            if len(own):
                taken = taken if len(own) == rows else taken[:, self.samples.rows[own]]
                taken = taken.reshape(len(taken), len(own), self._work.groups * self._work.width)
                with np.errstate(all="ignore"):
                    self._show(selection.watcher, own, selection.values(own, taken))

    def _show_field(self, watcher: Watcher, step: int, field: Values) -> None:
        """`field` is (member, column or 1, k or 1)."""
        setup, steps, (columns, layers) = self._work.setup, np.array([step]), watcher.cells
        whole = np.broadcast_to(field, (len(field), *setup.grid.wet.shape))
        values = whole[:, columns, layers.clip(0)]
        if (summed := layers == INTEGRAL).any():
            whole = whole if watcher.below is None else np.where(whole < watcher.below, 1.0, 0.0)
            amounts = np.where(setup.grid.wet, whole, 0.0) * setup.forcing.thickness(steps)
            values[:, summed] = amounts.cumsum(axis=2)[:, columns[summed], -1]
        self._show(watcher, steps, values.T[:, None])

    def _show(self, watcher: Watcher, steps: Indices, values: Values) -> None:
        grid, clock = self._work.setup.grid, self._work.setup.clock
        if not (finite := np.isfinite(values)).all():
            for member in set(np.flatnonzero(~finite.all(axis=(0, 1))).tolist()) - {*self.failures}:
                n, cell = np.argwhere(~finite[..., member].T)[0]
                self.failures[member] = (
                    f"{NOT_FINITE}: {watcher.output.name} is {values[cell, n, member]} in "
                    f"{grid.cell_name(*(max(index[cell], 0) for index in watcher.cells))} "
                    f"by {clock.label(int(clock.ends(steps[n])))}"
                )
        watcher.see(steps, values)


def _check(work: Workspace, watcher: Watcher) -> None:
    """Compiled code checks no index."""
    grid, steps, (columns, layers) = work.setup.grid, watcher.steps, watcher.cells
    if (np.diff(steps, prepend=-1, append=work.setup.clock.steps + 1) <= 0).any():
        raise ValueError("a watcher's steps must rise, and lie within the run")
    if watcher.output.slot and watcher.output.layered:
        layers = np.where(layers == INTEGRAL, 0, layers)
    inside = (columns >= 0) & (columns < grid.columns) & (layers >= 0)
    if (
        not inside.all()
        or (layers >= (grid.layers[columns] if watcher.output.layered else 1)).any()
    ):
        raise ValueError("a watcher's cells must be in the water")
