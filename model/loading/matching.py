"""Giving one model the initial state of another.

Each compartment keeps its carbon, and each cell its oxygen and its total N, P and Si, where both
models have them. Models give living matter different nutrient contents, so the inorganic pools make
up the difference.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..declaration.common import Native
from ..declaration.host import HostCell
from ..declaration.model import Model
from ..errors import InputError
from ..inputs.setup import Setup
from ..lanes import Lanes, allocate, where
from ..members.settings import Members
from ..members.workspace import Workspace

_ROUNDING = 1e-12  # share of a total by which an empty pool can come out negative
_INORGANIC = {"total_N": ("nitrate", "ammonium"), "total_P": ("DIP",), "total_Si": ("silicate",)}


def needs_initial_file(setup: Setup) -> bool:
    work = Workspace(_with_some_state(setup), Members())
    return bool(work.holds(setup.catalogue.files.needs_initial_file).any())


def _inorganic_pools(model: Model) -> dict[str, tuple[str, ...]]:
    """For each total that the model can be given, the inorganic pools that make up the rest."""
    held = {name for name, how in model.common.items() if isinstance(how, Native)}
    found = {total: tuple(f for f in forms if f in held) for total, forms in _INORGANIC.items()}
    if not found["total_N"] and "DIN" in held:
        found["total_N"] = ("DIN",)
    return {total: forms for total, forms in found.items() if forms and total in model.common}


def _shares_oxygen(model: Model, origin: Model) -> bool:
    return isinstance(model.common.get("O2"), Native) and "O2" in origin.common


def conserved_phrase(model: Model, origin: Model) -> str:
    """The end of a sentence that says what matching keeps."""
    kept = [
        total.removeprefix("total_") for total in _inorganic_pools(model) if total in origin.common
    ]
    kept += ["O2"] * _shares_oxygen(model, origin)
    return f", equal in {' and '.join(', '.join(kept).rsplit(', ', 1))}" if kept else ""


def matched(setup: Setup, source: Setup) -> Setup:
    """`setup` with its initial state derived from that of `source`, at the cases' parameters."""
    model, origin = setup.model, source.model
    problem = (
        f"{setup.forcing.folder}: cannot match {model.title}'s initial state to {origin.title}'s"
    )
    if not (origin.describe and model.adopt):
        raise InputError(f"{problem}: one of them has no recipe for it")
    if not np.array_equal(setup.grid.wet, source.grid.wet):
        raise InputError(f"{problem}: their grids differ")
    theirs, ours = _initialised(source), _initialised(_with_some_state(setup))
    # Adopting a state can set parameters, such as its ratios, and those can differ between cells.
    p = model.parameters(
        allocate(*ours.water.memory.shape[:3], ours.p.memory.shape[3]), ours.p.counts
    )
    p.memory[...] = ours.p.memory
    with np.errstate(all="ignore"):
        model.adopt(ours.water, p, origin.describe(theirs.water, theirs.p))
        _balance(ours, theirs, problem)

    wet, states = setup.grid.wet, setup.catalogue.states
    cells = _by_cell(ours, ours.water.memory)
    for entry in states:
        if not np.all(entry.field.bounds.allow(cells[wet, entry.slot.offset])):
            name = setup.catalogue.slot_name(entry.slot.offset)
            raise InputError(f"{problem}: {name} must be {entry.field.bounds}, and would not be")
    volumes = ours.per_member(ours.water.dz * ours.column.area)[0][wet]
    own = ours.p.memory[0, 0, 0, :, 0]
    adopted = _mean(_by_cell(ours, p.memory)[wet], volumes)
    parameters = np.where(adopted == own, setup.input.parameters, adopted)
    varying = np.flatnonzero(np.ptp(cells[wet], axis=0))
    return replace(
        setup,
        input=replace(setup.input, parameters=parameters),
        initial=_mean(cells[wet], volumes)[[entry.slot.offset for entry in states]],
        initial_water=None,
        initial_profiles={
            int(slot): np.where(wet, cells[..., slot], 0.0)[..., None]
            for slot in varying[varying >= HostCell.fixed_size]
        },
    )


def _with_some_state(setup: Setup) -> Setup:
    if setup.initial is not None:
        return setup
    return replace(setup, initial=setup.catalogue.default_state())


def _initialised(setup: Setup) -> Workspace:
    work = Workspace(setup, Members())
    for reason in work.problems.values():
        raise InputError(f"{setup.input_path}: {reason}")
    with np.errstate(all="ignore"):
        setup.model.spin_up(work.water, work.p, setup.forcing, work.layout)
    return work


def _by_cell(work: Workspace, memory: NDArray[np.float64]) -> NDArray[np.float64]:
    """The first member's records, as (column, k, slot)."""
    groups, positions, layers, slots, lanes = memory.shape
    flat = work.per_member(memory.reshape(groups, positions, layers * slots, lanes))
    return flat[0].reshape(-1, layers, slots)


def _mean(values: NDArray[np.float64], volumes: NDArray[np.float64]) -> NDArray[np.float64]:
    """Of (cell, slot) over the cells; exact where they are all alike."""
    return np.asarray(values[0] + np.average(values - values[0], axis=0, weights=volumes))


def _amount(work: Workspace, name: str) -> Any:
    output = work.setup.catalogue.common[name]
    if output.slot:
        return work.water[output.slot.offset] * output.scale
    assert output.derive
    return output.derive(work.water, work.p)


def _set(work: Workspace, name: str, amount: Lanes) -> None:
    output = work.setup.catalogue.common[name]
    assert output.slot, f"a model that adopts a state must hold {name} as a state variable"
    work.water[output.slot.offset] = amount / output.scale


def _balance(ours: Workspace, theirs: Workspace, problem: str) -> None:
    """Set oxygen, and the inorganic pools in their proportions, so that the totals agree."""
    model, origin = ours.setup.model, theirs.setup.model
    if _shares_oxygen(model, origin):
        _set(ours, "O2", _amount(theirs, "O2"))
    for total, forms in _inorganic_pools(model).items():
        if total not in origin.common:
            continue
        for form in forms:
            _set(ours, form, 0.0)
        wanted = _amount(theirs, total)
        left = wanted - _amount(ours, total)
        if np.any((left < -_ROUNDING * wanted) & ours.wet):
            recipes = (ours.setup.model.common[form] for form in forms)
            pools = " + ".join(how.output for how in recipes if isinstance(how, Native))
            raise InputError(
                f"{problem}: {pools} would be {np.where(ours.wet, left, 0).min():.4g} mmol/m3, "
                f"because organic matter in {ours.setup.model.title} would hold more "
                f"{total.removeprefix('total_')} than there is. Add some to the initial state, or "
                "lower that content in the input file"
            )
        amounts = [_amount(theirs, form) if form in origin.common else 0 * left for form in forms]
        whole = sum(amounts)
        for form, amount in zip(forms, amounts, strict=True):
            share = where(whole > 0, amount / whole, 1 / len(forms))
            _set(ours, form, share * np.maximum(left, 0.0))
