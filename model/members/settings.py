"""How members differ from their case, and writing that into their records."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..declaration.catalogue import Catalogue, Entry
from ..declaration.fields import Switch
from ..declaration.model import Partition
from ..lanes import Lanes, Mask, Record

_ROUNDING = 1e-12  # in a sum of fractions


class Change(NamedTuple):
    """What a scenario does to a value that is otherwise settled."""

    how: Literal["set", "times", "plus"]
    amount: float

    def of(self, value: Lanes) -> Lanes:
        return {"set": self.amount, "times": value * self.amount, "plus": value + self.amount}[
            self.how
        ]


class Tie(NamedTuple):
    """A parameter that equals another times a factor; or, if `relative`, keeps their ratio."""

    leader: str
    factor: float = 1.0
    relative: bool = False


@dataclass(frozen=True)
class Members:
    """How some members differ from the case. Values apply first, then scenarios, then ties."""

    count: int = 1
    values: Mapping[str, ArrayLike] = field(default_factory=dict)
    """By name of switch, parameter or initial value: one number, or one per member."""
    relative: frozenset[str] = frozenset()
    """The names whose values multiply the case's own."""
    ties: Mapping[str, Tie] = field(default_factory=dict)
    scenarios: tuple[Mapping[str, Change], ...] = ()
    scenario: ArrayLike = 0
    """The position in `scenarios`: one number, or one per member."""

    def take(self, chosen: NDArray[np.int64]) -> "Members":
        def part(given: ArrayLike) -> ArrayLike:
            return np.asarray(given)[chosen] if np.ndim(given) else given

        values = {name: part(given) for name, given in self.values.items()}
        return replace(self, count=len(chosen), values=values, scenario=part(self.scenario))

    def in_lanes(self, given: ArrayLike, width: int) -> NDArray[np.float64]:
        """As (group, 1, 1, lane). Spare lanes of the last group repeat the last member."""
        each = np.broadcast_to(np.asarray(given, float), self.count)
        return np.pad(each, (0, -self.count % width), mode="edge").reshape(-1, 1, 1, width)


def apply_settings(
    record: Record, catalogue: Catalogue, members: Members, *, initial: bool
) -> Iterator[tuple[Mask, str]]:
    """Change a record that holds the case's own parameters, or its initial state.

    Yields which members that makes impossible, and why; the work is done once it is exhausted.
    """
    own: dict[Entry, Lanes] = {}
    given: dict[Entry, Mask] = {}
    width = record.memory.shape[-1]

    def entries(name: str) -> tuple[Entry, ...]:
        setting = catalogue.setting(name)
        return setting.entries if setting.is_initial == initial else ()

    def write(entry: Entry, value: Lanes, chosen: Mask = True) -> None:
        own.setdefault(entry, record[entry.slot.offset])
        given[entry] = np.logical_or(given.get(entry, False), chosen)
        record[entry.slot.offset] = np.where(chosen, value, record[entry.slot.offset])

    def widest_first(names: Mapping[str, Any]) -> list[tuple[str, Entry]]:
        """So that a name for one type overrides the bare name."""
        ordered = sorted(names, key=lambda name: -len(entries(name)))
        return [(name, entry) for name in ordered for entry in entries(name)]

    for name, entry in widest_first(members.values):
        values = members.in_lanes(members.values[name], width)
        case_value = own.get(entry, record[entry.slot.offset])
        write(entry, values * case_value if name in members.relative else values)
    for position, changes in enumerate(members.scenarios):
        chosen = members.in_lanes(members.scenario, width) == position
        for entry, name in {entry: name for name, entry in widest_first(changes)}.items():
            write(entry, changes[name].of(record[entry.slot.offset]), chosen)
    for name, tie in members.ties.items():
        leaders = entries(tie.leader)
        for n, entry in enumerate(entries(name)):
            leader = leaders[n % len(leaders)]
            value = record[leader.slot.offset]
            if tie.relative:
                value = record[entry.slot.offset] * (value / own.get(leader, value))
            write(entry, tie.factor * value)

    for entry in given:
        yield _out_of_bounds(entry, record[entry.slot.offset])
    for partition in () if initial else catalogue.model.partitions:
        parts = [catalogue.setting(name).entries[0] for name in partition.names]
        if any(entry in given for entry in parts):
            yield _rebalance(record, partition, parts, [given.get(e, False) for e in parts])


def _out_of_bounds(entry: Entry, values: Lanes) -> tuple[Mask, str]:
    declared = entry.field
    if isinstance(declared, Switch):
        allowed: Mask = np.isin(values, list(declared.options))
        expected = f"one of {declared.listing()}"
    else:
        allowed, expected = declared.bounds.allow(values), str(declared.bounds)
    return ~np.asarray(allowed), f"{entry.label} must be {expected}"


def _rebalance(
    record: Record, partition: Partition, parts: list[Entry], given: list[Mask]
) -> tuple[Mask, str]:
    """Scale the fractions that were not given to fill what is left. If all were, scale them all."""
    values = np.array([record[entry.slot.offset] for entry in parts])
    held = np.array([np.broadcast_to(mask, values.shape[1:]) for mask in given])
    excess = values.sum(axis=0) - 1
    adjust = held.any(axis=0) & ((np.abs(excess) if partition.exhaustive else excess) > _ROUNDING)
    if partition.exhaustive:
        held &= ~held.all(axis=0)
    room, free = 1 - (values * held).sum(axis=0), values * ~held
    weights = np.where(free.any(axis=0), free, ~held)
    balanced = np.where(held | ~adjust, values, np.maximum(room, 0) * weights / weights.sum(axis=0))
    for entry, value in zip(parts, balanced, strict=True):
        record[entry.slot.offset] = value
    return adjust & (room < -_ROUNDING), f"{' + '.join(partition.names)} must not exceed 1"


def rebalancing_notes(catalogue: Catalogue, members: Members) -> list[str]:
    """What will happen to fractions of a whole."""
    names = {*members.values, *members.ties, *(n for changes in members.scenarios for n in changes)}
    touched, notes = {catalogue.setting(name).name for name in names}, []
    for partition in catalogue.model.partitions:
        rest = [name for name in partition.names if name not in touched]
        if partition.exhaustive and not rest:
            notes.append(
                f"{', '.join(partition.names)} are taken as weights and scaled to sum to 1"
            )
        elif 0 < len(rest) < len(partition.names):
            goal = "at 1" if partition.exhaustive else "within 1"
            notes.append(f"{', '.join(rest)}: scaled to keep {' + '.join(partition.names)} {goal}")
    return notes
