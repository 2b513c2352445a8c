"""The memory of a set of members, filled with their parameters and initial state."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .case.forcing import values_at
from .catalogue import Entry, Setting
from .conditions import Condition, Situation
from .errors import InputError
from .fields import SinkingSpeed, Switch
from .lanes import WIDTH, Lanes, Mask, Record, allocate
from .setup import Setup


@dataclass(frozen=True)
class Members:
    """How some members differ from the case."""

    count: int = 1
    values: Mapping[str, ArrayLike] = field(default_factory=dict)
    """By name of switch, parameter or initial value: one number, or one per member."""
    relative: frozenset[str] = frozenset()
    """The names whose values multiply the case's own."""


class Workspace:
    """Arrays with axes (group of members, column, layer, slot, lane), and named views of them.

    Spare lanes of the last group repeat the last member.
    """

    def __init__(self, setup: Setup, members: Members) -> None:
        self.setup, self.members = setup, members
        model, counts = setup.model, setup.catalogue.counts
        self.groups = -(-members.count // WIDTH)
        columns, layers = setup.grid.wet.shape

        def view(kind: type[Record], *shape: int) -> Any:
            return kind(allocate(self.groups, *shape, kind.size(counts)), counts)

        self.p = view(model.parameters, 1, 1)
        self.column = view(model.column, columns, 1)
        self.water = view(model.cell, columns, layers)
        self.speed = view(model.cell, 1, 1)
        """m d-1 at which each variable sinks."""
        self.wet = setup.grid.wet[:, :, None]
        self.problems: dict[int, str] = {}
        """Why a member, by position, cannot be run."""

        # A name for one type overrides the bare name, so the widest settings go first.
        settings = {name: setup.catalogue.setting(name) for name in members.values}
        self._settings = sorted(settings.items(), key=lambda item: -len(item[1].entries))
        with np.errstate(all="ignore"):
            self._set_parameters()
            self._set_state()

    def per_member(self, values: Lanes | Mask) -> NDArray[Any]:
        """(group, column, layer, lane) as (member, column, layer)."""
        array = np.asarray(values)
        array = np.broadcast_to(array, np.broadcast_shapes(array.shape, (self.groups, 1, 1, WIDTH)))
        lanes_second = np.ascontiguousarray(array.transpose(0, 3, 1, 2))
        return lanes_second.reshape(-1, *array.shape[1:3])[: self.members.count]

    def anywhere(self, mask: Mask) -> NDArray[np.bool_]:
        """For each member, whether the mask is true in some water cell."""
        return np.asarray(self.per_member(mask & self.wet).any(axis=(1, 2)))

    def holds(self, condition: Condition) -> NDArray[np.bool_]:
        """For each member, whether the condition holds at the start."""
        setup, grid = self.setup, self.setup.grid
        deepest = int(grid.layers.max())
        run = Situation(self.p, self.water, setup.reproduce_epa, grid.has_transport, deepest)
        return self.anywhere(condition.holds(run))

    def _set_parameters(self) -> None:
        setup, p = self.setup, self.p
        p.memory[...] = setup.input.parameters[:, None]
        self._apply(p, [item for item in self._settings if not item[1].is_initial])
        for rule in setup.model.rules:
            self._reject(~np.asarray(rule.holds(p)), rule.text)
        for choice in setup.model.switch_rules:
            options = (getattr(p, name) for name in choice.switches)
            self._reject(~np.asarray(choice.holds(*options)), choice.text)

        behaviour_scale = 1.0 if setup.reproduce_epa else p.KH_coeff  # T5
        p.diffusivity_scale = p.vertical_mixing * p.mixing_factor * behaviour_scale
        p.flow_scale = np.isin(p.advection, (1, 3))
        for entry in setup.catalogue.parameters:
            if isinstance(entry.field, SinkingSpeed):
                p[entry.slot.offset] = np.where(p.advection >= 2, 0.0, p[entry.slot.offset])
        setup.model.prepare(p, setup.reproduce_epa)
        setup.model.sinking(self.speed, p, setup.reproduce_epa)

    def _set_state(self) -> None:
        setup, water, column = self.setup, self.water, self.column
        opening = setup.forcing.block(0, 0)
        thickness = values_at(opening.thickness, 0)[..., None]
        water.T = values_at(opening.temperature, 0)[..., None] + self.p.warming
        water.S = values_at(opening.salinity, 0)[..., None]
        water.dz = thickness
        water.z = thickness.cumsum(axis=1) - thickness / 2
        column.area = setup.grid.area[:, None, None]
        column.latitude = setup.grid.latitude[:, None, None]

        if setup.initial is not None:
            for entry, value in zip(setup.catalogue.states, setup.initial, strict=True):
                water[entry.slot.offset] = value
        elif self.holds(setup.model.files.needs_initial_file).any():
            raise InputError(f"{setup.initial_path}: no such file; expected initial conditions")
        setup.model.initialise(water, column, self.p)
        self._apply(water, [item for item in self._settings if item[1].is_initial])

    def _apply(self, record: Record, settings: list[tuple[str, Setting]]) -> None:
        entries = {e.slot.offset: e for _, setting in settings for e in setting.entries}
        own = {offset: record[offset] for offset in entries}
        for name, setting in settings:
            given = np.broadcast_to(
                np.asarray(self.members.values[name], float), self.members.count
            )
            padded = np.pad(given, (0, self.groups * WIDTH - len(given)), mode="edge")
            values = padded.reshape(self.groups, 1, 1, WIDTH)
            for entry in setting.entries:
                offset = entry.slot.offset
                record[offset] = values * own[offset] if name in self.members.relative else values
        for offset, entry in entries.items():
            self._check(entry, record[offset])

    def _check(self, entry: Entry, values: Lanes) -> None:
        declared = entry.field
        if isinstance(declared, Switch):
            allowed: Mask = np.isin(values, list(declared.options))
            expected = f"one of {declared.listing()}"
        else:
            allowed, expected = declared.bounds.allow(values), str(declared.bounds)
        self._reject(~np.asarray(allowed), f"{entry.label} must be {expected}")

    def _reject(self, broken: Mask, reason: str) -> None:
        if np.any(broken):
            for member in np.flatnonzero(self.anywhere(broken)):
                self.problems.setdefault(int(member), reason)
