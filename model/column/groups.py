"""Advancing a batch's groups: each alone, or with the first leading the others."""

import functools
import inspect
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..lanes import Field, Part, Record, bits_of
from ..lanes.dependence import UNKNOWN, Dependence
from ..members.specialisation import Shared
from ..members.workspace import Workspace
from .loop import Memory, apply_daylight, apply_flows, apply_forcing
from .shared_forcing import ALONE, FOLLOWING, LEADING, SharedFields, SharedForcing

_SHARED_STEPS_PER_GROUP = 18  # which take less memory than the copy of its cells for record 0
_FLOW_NUMBERS = 10  # of a cell, as `flows.shared_balance` counts them
_FLOW_SOURCES = {"rise", "dz", "dz_before", "area"}  # the fields on which those depend

Run = Callable[..., None]  # (memory, block, options, first step, last step, ...)


class Groups:
    """`compile` gives the time loop for groups that have a `SharedForcing`."""

    def __init__(
        self, work: Workspace, memory: Memory, compile: Callable[[SharedForcing], Run], apart: bool
    ) -> None:
        """If `apart`, no group leads."""
        self._memory = memory
        # Shared values come with a long experiment, which repays the second tailored code.
        sharing = work.groups > 1 and not np.isnan(memory.shared).all()
        self._steps = min(work.setup.clock.steps_per_record, _SHARED_STEPS_PER_GROUP * work.groups)
        if apart or work.setup.model.origin or not sharing:
            self.run, self._follow = compile(no_sharing(work)), None
        else:
            self.run, self._follow = map(
                compile, leader_and_followers(work, memory.shared, self._steps)
            )
        self._leader = memory._replace(active=memory.active.copy())
        self._followers = memory._replace(active=memory.active.copy())

    def advance(self, block: Any, options: Any, first: int, last: int, *more: int) -> None:
        active = self._memory.active
        if self._follow is None:
            self.run(self._memory, block, options, first, last, *more)
            return
        self._leader.active[:] = active & (active.cumsum() == 1)
        self._followers.active[:] = active & ~self._leader.active
        for start in range(first, last + 1, self._steps):
            end = min(start + self._steps - 1, last)
            self.run(self._leader, block, options, start, end, *more)
            self._follow(self._followers, block, options, start, end, *more)


def no_sharing(work: Workspace) -> SharedForcing:
    """For groups that are alone."""
    cell, column = (
        _shared_fields(work, record, [], (1, 1)) for record in (work.water, work.column)
    )
    return SharedForcing(
        ALONE, ALONE, cell, column, _zeros(work, work.water, (1, 1), _FLOW_NUMBERS)
    )


def _members(kind: type[Record]) -> Iterator[tuple[str, Any]]:
    for name, member in kind.members.items():
        yield name, member
        if not isinstance(member, Field):
            yield from _members(member.kind)


@functools.cache
def _dependence(*model_parts: Any) -> Dependence:
    own = filter(inspect.isfunction, model_parts)
    return Dependence([apply_forcing, apply_flows, apply_daylight, *own])


def shareable(work: Workspace, shared: Shared) -> set[str]:
    """The `forced` fields that nothing reaches in which members can differ."""
    model, counts = work.setup.model, work.p.counts
    differing = {s.field.attribute for s in work.p.slots(counts) if np.isnan(shared[s.offset])}
    differing.add(UNKNOWN)
    readers = {}
    for name, member in (*_members(model.cell), *_members(model.column)):
        if isinstance(member, Field) and member.forced:
            readers[name] = member.readers
        elif isinstance(member, Field):
            differing.add(name)
    for kind in (model.cell, model.column, model.parameters):  # slots of parts, read by number
        differing |= {f"{name}[]" for name, member in _members(kind) if isinstance(member, Part)}
    for record in (work.water, work.column):  # Python has given these their first values
        for slot in (s for s in record.slots(counts) if s.field.forced):
            bits = bits_of(record.memory[..., slot.offset, :])
            if (bits != bits[:1, ..., :1]).any():
                differing.add(slot.field.attribute)
    sources = _dependence(*model.compiled_parts).sources
    for name, own in readers.items():
        if any(differing & sources(reader) for reader in own):
            differing.add(name)
    return {name for name in readers if differing.isdisjoint(sources(name))}


def leader_and_followers(
    work: Workspace, shared: Shared, steps: int
) -> tuple[SharedForcing, SharedForcing]:
    """With room for so many steps of whatever depends only on `shared` parameters."""
    names, size = shareable(work, shared), (steps, len(work.layout.columns))

    def of(record: Record) -> SharedFields:
        slots = record.slots(record.counts)
        return _shared_fields(
            work,
            record,
            [s.offset for s in slots if s.field.forced and s.field.attribute in names],
            size,
        )

    with_flows = names >= _FLOW_SOURCES
    flows = _zeros(work, work.water, size if with_flows else (1, 1), _FLOW_NUMBERS)
    given = of(work.water), of(work.column), flows
    leader, follower = (
        SharedForcing(r, r if with_flows else ALONE, *given) for r in (LEADING, FOLLOWING)
    )
    return leader, follower


def _zeros(
    work: Workspace, record: Record, size: tuple[int, int], places: int
) -> NDArray[np.float64]:
    return np.zeros((*size, record.memory.shape[2], max(places, 1)), work.arithmetic.dtype)


def _shared_fields(
    work: Workspace, record: Record, slots: list[int], size: tuple[int, int]
) -> SharedFields:
    places = np.full(record.memory.shape[-2], -1)
    places[slots] = range(len(slots))
    return SharedFields(
        _zeros(work, record, size, len(slots)), np.array(slots, dtype=np.int64), places
    )
