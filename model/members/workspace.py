"""The memory of a set of members, filled with their parameters and initial state."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..case.deposition import Deposition
from ..declaration.conditions import Condition, Situation
from ..declaration.fields import SinkingSpeed
from ..declaration.host import Advection
from ..defects import Defect
from ..errors import InputError
from ..inputs.setup import Setup
from ..lanes import DOUBLE, Arithmetic, Lanes, Mask, Record, bits_of
from .forcing_limits import impossible_forcing
from .initial_water import take_initial_water
from .layout import Layout
from .open_factors import acting_factors
from .ranks import ALONE, Ranks
from .settings import Members, apply_settings

TOO_LONG = "too long a step"


def set_parameters(
    setup: Setup, members: Members, p: Any, speed: Record
) -> Iterator[tuple[Mask, str]]:
    """Fill both records. As `apply_settings`, it yields which members are impossible, and why."""
    p.memory[...] = setup.input.parameters[:, None]
    yield from apply_settings(p, setup.catalogue, members, initial=False)
    yield from impossible_forcing(setup.forcing, p)
    for rule in setup.model.rules:
        yield ~np.asarray(rule.holds(p)), rule.text
    for choice in setup.model.switch_rules:
        options = (getattr(p, name) for name in choice.switches)
        yield ~np.asarray(choice.holds(*options)), choice.text

    behaviour_scale = 1.0 if Defect.T5 in setup.kept else p.KH_coeff
    p.diffusivity_scale = p.vertical_mixing * p.mixing_factor * behaviour_scale
    if setup.forcing.stratified:
        yield p.mixing_min > p.mixing_max, "mixing_min must not exceed mixing_max"
    p.flow_scale = np.isin(p.advection, (Advection.FLOWS_AND_SINKING, Advection.FLOWS_ONLY))
    flows = setup.forcing.flow_check
    if flows and flows.courant > 1 and not setup.reproduce_epa:
        yield p.flow_scale > 0, f"{TOO_LONG}: {flows.describe_courant()}"
    for entry in setup.catalogue.parameters:
        if isinstance(entry.field, SinkingSpeed):
            p[entry.slot.offset] = np.where(p.advection >= Advection.OFF, 0.0, p[entry.slot.offset])
    setup.model.prepare(p, setup.kept)
    if bed := setup.model.bed:
        on = bed.is_on(*(getattr(p, name) for name in bed.switches))
        for text, holds in bed.rules(p, setup.bed).items():
            yield on & ~np.asarray(holds), text
    setup.model.sinking(speed, p, setup.kept)


class Workspace:
    """Arrays with axes (group of members, position, layer, slot, lane), and named views of them.

    Spare lanes of the last group repeat the last member. `layout` says where each column is. Only
    the cells have the precision of the `arithmetic`: a column's totals need double.
    """

    def __init__(self, setup: Setup, members: Members, ranks: Ranks = ALONE) -> None:
        self.setup, self.members = setup, members
        model, counts = setup.model, setup.catalogue.counts
        self.arithmetic, self.width = setup.arithmetic, setup.arithmetic.width
        self.groups = -(-members.count // self.width)
        divisible = setup.gridded and setup.grid.columns > 1
        wide = divisible and members.count == 1 and self.arithmetic == DOUBLE
        self.layout = Layout(setup.grid, wide, ranks if divisible else ALONE, self.width)
        columns, layers = len(self.layout.columns), setup.grid.dimensions.km

        def view(kind: type[Record], arithmetic: Arithmetic, *shape: int) -> Any:
            return kind(arithmetic.allocate(self.groups, *shape, kind.size(counts)), counts)

        self.p = view(model.parameters, self.arithmetic.precise, 1, 1)
        self.column = view(model.column, self.arithmetic.precise, columns, 1)
        self.water = view(model.cell, self.arithmetic, columns, layers)
        self.speed = view(model.cell, self.arithmetic.precise, 1, 1)
        """m d-1 at which each variable sinks."""
        self.wet = self.layout.place(setup.grid.wet)
        self._offsets = {
            record: self.layout.offsets(record.memory.shape, members.count)
            for record in (self.water, self.column)
        }
        self._acting = acting_factors(setup)
        self.problems: dict[int, str] = {}
        """Why a member, by position, cannot be run."""

        with np.errstate(all="ignore"):
            for broken, reason in set_parameters(setup, members, self.p, self.speed):
                self._reject(broken, reason)
            self._set_state()
        self.deposition = None
        if np.any(getattr(self.p, "deposition", 0)):
            forgetful = Defect.T8 in setup.kept and model.forgets_deposition
            self.deposition = Deposition(setup.forcing.folder, setup.grid, setup.clock, forgetful)
        self.around_reactions = model.around_reactions(self)

    def read(self, record: Record, slots: NDArray[np.int64]) -> NDArray[np.float64]:
        """These slots of `water` or of `column`, as (slot, member, column, layer)."""
        flat, offsets, ranks = record.memory.reshape(-1), self._offsets[record], self.layout.ranks
        found = np.empty((len(slots), *offsets.shape), flat.dtype)
        for slot, values in zip(slots.tolist(), found, strict=True):
            # The offsets are all valid, and this mode spares NumPy a copy.
            flat[slot * self.width :].take(offsets, out=values, mode="clip")
        found = found.astype(np.float64, copy=False)
        return found if ranks.size == 1 else np.concatenate(ranks.gather(found), axis=2)

    @contextmanager
    def restoring_state(self) -> Iterator[None]:
        """Undo what is done to the water within the block. A slot that is uniform is kept once."""
        cells, columns = self.water.memory, self.column.memory.copy()
        first = cells[:, :1, :1].copy()
        differs = (bits_of(own) != bits_of(own[0, 0]) for own in cells)
        varied = np.flatnonzero(np.any([d.any(axis=(0, 1)) for d in differs], axis=(0, 2)))
        kept = cells.take(varied, axis=3)
        yield
        cells[...], self.column.memory[...] = first, columns
        cells[..., varied, :] = kept

    def per_member(self, values: Lanes | Mask) -> NDArray[Any]:
        """(group, position, layer, lane) as (member, column, layer)."""
        array = np.asarray(values)
        if array.ndim < 4 or array.shape[::3] != (self.groups, self.width):
            shape = np.broadcast_shapes(array.shape, (self.groups, 1, 1, self.width))
            array = np.broadcast_to(array, shape)
        return self.layout.per_member(array)[: self.members.count]

    def anywhere(self, mask: Mask) -> NDArray[np.bool_]:
        """For each member, whether the mask is true in some water cell."""
        return np.asarray(self.per_member(mask & self.wet).any(axis=(1, 2)))

    def holds(self, condition: Condition) -> NDArray[np.bool_]:
        """For each member, whether the condition holds at the start."""
        return self.anywhere(self._mask(condition))

    def _mask(self, condition: Condition) -> Mask:
        setup, grid = self.setup, self.setup.grid
        sizes = (int(grid.layers.max()), grid.dimensions.rivers, grid.dimensions.boundary_cells)
        run = Situation(self.p, self.water, setup.kept, grid.has_transport, *sizes)
        run = replace(run, stratified=setup.forcing.stratified, open_factors=self._acting)
        return condition.holds(run)

    def _set_state(self) -> None:
        setup, water, column = self.setup, self.water, self.column
        forcing, place, start = setup.forcing, self.layout.place, np.zeros(1, dtype=np.int64)
        thickness = forcing.thickness(start)[0]
        water.T = place(forcing.values("temperature", start)[0]) + self.p.warming
        water.S = place(forcing.values("salinity", start)[0])
        water.dz = water.dz_before = place(thickness)
        water.z = place(forcing.centres(thickness))
        column.area, column.latitude = place(setup.grid.area), place(setup.grid.latitude)
        column.open_ocean = place(forcing.open_ocean)

        if setup.initial is not None:
            for entry, value in zip(setup.catalogue.states, setup.initial, strict=True):
                water[entry.slot.offset] = value
        elif self.holds(setup.catalogue.files.needs_initial_file).any():
            raise InputError(f"{setup.initial_path}: no such file; expected initial conditions")
        stated: dict[int, Lanes] = {slot: place(x) for slot, x in setup.initial_profiles.items()}
        if given := setup.initial_water:
            take_initial_water(given, setup.catalogue, water, self.p, self.layout)
            stated |= given.edited
        setup.model.initialise(water, column, self.p)
        for slot, values in stated.items():
            from_file = self._mask(setup.catalogue.files.needs_initial_file)
            water[slot] = np.where(from_file, values, water[slot])
        for broken, reason in apply_settings(water, setup.catalogue, self.members, initial=True):
            self._reject(broken, reason)
        factors = {"N": self.p.nitrogen_factor, "P": self.p.phosphorus_factor}
        for entry in setup.catalogue.states:
            if element := getattr(entry.field, "nutrient", None):
                water[entry.slot.offset] *= self.p.nutrient_factor * factors[element]

    def _reject(self, broken: Mask, reason: str) -> None:
        if self.layout.ranks.any(np.any(broken)):
            for member in np.flatnonzero(self.anywhere(broken)):
                self.problems.setdefault(int(member), reason)
