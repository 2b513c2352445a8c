"""Names for the slots of an array of lanes.

A record is a view of memory whose last two axes are (slot, lane). Plain fields and parts come
first, those of a base class before a subclass's, so a base class's slots are the same in
every model. Groups follow, with lengths that come from the case.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from .functions import Lanes, Mask

Counts: TypeAlias = tuple[int, int, int, int]
"""The length of each `Axis`."""

_Record = TypeVar("_Record", bound="Record")


class Axis(NamedTuple):
    """Something a case has several of, such as phytoplankton types."""

    position: int  # in Counts
    noun: str


class Field:
    """One number per member."""

    attribute: str
    offset: int
    declared_at: tuple[str, int]  # file and line
    forced = False
    readers: tuple[str, ...] = ()  # see `forced`

    def __new__(cls, *_: Any, **__: Any) -> Self:
        field, caller = super().__new__(cls), sys._getframe(1)
        field.declared_at = caller.f_code.co_filename, caller.f_lineno
        return field

    def __get__(self, record: "Record", owner: type | None = None) -> Lanes:
        return self if record is None else record[self.offset]

    def __set__(self, record: "Record", value: Lanes) -> None:
        record[self.offset] = value


_Field = TypeVar("_Field", bound=Field)


def busy(field: _Field) -> _Field:
    """The field itself. A model may mark in this way those that most steps use, to no effect."""
    return field


def forced(field: _Field, *readers: str) -> _Field:
    """Offer a field that depends only on forcing and parameters for sharing between members.

    It is shared if the kernels' source bears that out; see `column/groups.py`. `readers` are
    the fields set from its value of the step before, which only the leading group would have.
    """
    field.forced, field.readers = True, readers
    return field


class Part(Generic[_Record]):
    """A record inside a record. Its labels fill the {0}, {1}... in its fields' public names."""

    offset: int

    def __init__(self, kind: type[_Record], *labels: str) -> None:
        if kind.groups:
            raise TypeError(f"{kind.__name__} has groups, so it cannot be a Part")
        self.kind, self.labels = kind, labels

    def __get__(self, record: "Record", owner: type | None = None) -> _Record:
        if record is None:
            return self
        return self.kind(record.memory[..., self.offset :, :], record.counts)


class Group(Generic[_Record]):
    """One record for each entry of an axis."""

    def __init__(self, kind: type[_Record], axis: Axis, *, last: bool = False) -> None:
        """`last` puts it after a subclass's groups, so that its length moves no other slot."""
        self.kind, self.axis, self.last = kind, axis, last

    def __get__(self, record: "Record", owner: type | None = None) -> "Series[_Record]":
        if record is None:
            return self
        start, size = record.group_offset(self, record.counts), self.kind.size(record.counts)
        return Series(
            [
                self.kind(record.memory[..., start + i * size :, :], record.counts)
                for i in range(record.counts[self.axis.position])
            ]
        )


class Scratch(Generic[_Record]):
    """Working records that take no room in their owner. Each access gives new, unset ones.

    Compiled, they are on the stack, so all columns share them and they stay in the cache.
    """

    def __init__(self, kind: type[_Record], length: int = 1) -> None:
        if kind.groups:
            raise TypeError(f"{kind.__name__} has groups, so it cannot be Scratch")
        self.kind, self.length = kind, length

    def __get__(self, record: "Record", owner: type | None = None) -> "Series[_Record]":
        *outer, _, width = record.memory.shape
        memory = np.full((self.length, *outer, self.kind.fixed_size, width), np.nan)
        return Series([self.kind(own, record.counts) for own in memory])


class Series(Generic[_Record]):
    """Records of one kind. Kernels may index it and take its length."""

    def __init__(self, records: list[_Record]) -> None:
        self._records = records

    def __len__(self) -> int:
        return len(self._records)

    def __getitem__(self, index: int) -> _Record:
        return self._records[index]

    def __iter__(self) -> Iterator[_Record]:
        return iter(self._records)


@dataclass(frozen=True)
class Slot:
    """Where one field of a record, or of one of its parts or groups, lies."""

    field: Field
    offset: int
    path: tuple[tuple[Axis, int], ...] = ()  # the entry of each enclosing group, from 0
    labels: tuple[str, ...] = ()


class Record:
    """Base of every set of named lanes. Subclasses list Fields, Parts and Groups."""

    members: ClassVar[dict[str, Field | Part[Any] | Group[Any] | Scratch[Any]]] = {}
    groups: ClassVar[tuple[Group[Any], ...]] = ()
    fixed_size: ClassVar[int] = 0
    odd_size: ClassVar[bool] = False
    """Whether a spare slot is added where needed, so that many records spread over the cache."""

    def __init_subclass__(cls) -> None:
        cls.members = dict(cls.members)
        for attribute, member in list(vars(cls).items()):
            if isinstance(member, Group):
                cls.groups = tuple(sorted((*cls.groups, member), key=lambda group: group.last))
            elif isinstance(member, Field):
                member.attribute, member.offset = attribute, cls.fixed_size
                cls.fixed_size += 1
            elif isinstance(member, Part):
                member.offset = cls.fixed_size
                cls.fixed_size += member.kind.fixed_size
            elif not isinstance(member, Scratch):
                continue
            cls.members[attribute] = member

    def __init__(self, memory: NDArray[np.float64], counts: Counts) -> None:
        self.memory, self.counts = memory, counts

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in ("memory", "counts") and not isinstance(self.members.get(name), Field):
            raise AttributeError(f"{type(self).__name__} has no field {name}")
        super().__setattr__(name, value)

    def __getitem__(self, slot: int) -> Lanes:
        # A copy, so that a value read earlier survives a later assignment, as it does compiled.
        return self.memory[..., slot, :].astype(np.float64)

    def __setitem__(self, slot: int, value: Lanes) -> None:
        self.memory[..., slot, :] = value

    @contextmanager
    def changed_only(self, chosen: Mask) -> Iterator[None]:
        """Undo, in all other lanes, what is assigned within the block. Not for kernels."""
        before = self.memory.copy()
        yield
        np.copyto(self.memory, before, where=~np.asarray(chosen)[..., None, :])

    @classmethod
    def group_offset(cls, wanted: Group[Any] | None, counts: Counts) -> int:
        offset = cls.fixed_size
        for group in cls.groups:
            if group is wanted:
                break
            offset += counts[group.axis.position] * group.kind.size(counts)
        return offset | (cls.odd_size and wanted is None)

    @classmethod
    def size(cls, counts: Counts) -> int:
        """The number of slots."""
        return cls.group_offset(None, counts)

    @classmethod
    def slots(cls, counts: Counts) -> list[Slot]:
        """Every slot in order of declaration; within a group, field by field."""
        found = []
        for member in cls.members.values():
            if isinstance(member, Field):
                found.append(Slot(member, member.offset))
            elif isinstance(member, Part):
                found += [
                    Slot(inner.field, member.offset + inner.offset, labels=member.labels)
                    for inner in member.kind.slots(counts)
                ]
            elif isinstance(member, Group):
                found += cls._group_slots(member, counts)
        return found

    @classmethod
    def _group_slots(cls, group: Group[Any], counts: Counts) -> list[Slot]:
        start, size = cls.group_offset(group, counts), group.kind.size(counts)
        inner = group.kind.slots(counts)
        return [
            Slot(field, start + i * size + slot.offset, ((group.axis, i), *slot.path), slot.labels)
            for field in dict.fromkeys(slot.field for slot in inner)
            for i in range(counts[group.axis.position])
            for slot in inner
            if slot.field is field
        ]
