"""Making room in a store for more samples of its design.

Readers take every shape from the consolidated metadata, one file that is replaced in one step.
That comes last, so until then the store is still the smaller one, and extending can be repeated.
"""

import json

import numpy as np
import zarr

from ...model.errors import InputError, announce
from ..evaluation import batching
from ..store.arrays import consolidate
from ..store.chunks import PENDING
from ..store.store import Store
from .plan import Plan
from .store_layout import Variable, attributes, chunk_checksums, design_arrays

_WHY_NOT = {
    "lhs": "a Latin hypercube divides each range by the number of samples",
    "morris": "Morris trajectories are drawn as a set",
    "fast": "the frequencies of FAST follow from the number of samples",
}
_KEPT_FROM_CREATION = ("created", "versions")


def extend(plan: Plan, store: Store) -> None:
    """Add the plan's further members, as pending, to a store that differs only in `samples`."""
    design, marks = design_arrays(plan), store.read("status")
    samples = plan.experiment.design.samples or 1
    held = len(marks) * samples // plan.members
    _check_samples(store, plan.experiment.design.method, held, samples)
    _check_prefix(design, store, len(marks))
    names = _arrays_along_members(design, store)

    arrays, fixed = {name: store.array(name) for name in names}, dict(store.chunks.fixed)
    for name, array in arrays.items():
        array.resize((plan.members, *array.shape[1:]))
        if name in design:
            array[len(marks) :] = design[name].values[len(marks) :]
            fixed[name] = chunk_checksums(array)
    arrays["status"][len(marks) :] = PENDING
    arrays["checksum"].attrs["fixed"] = json.dumps(fixed)
    kept = {name: store.attributes[name] for name in _KEPT_FROM_CREATION}
    group = zarr.open_group(store.path, mode="r+", zarr_format=2, use_consolidated=False)
    group.attrs.put(store.attributes | attributes(plan) | kept)
    consolidate(store.path)
    if held < samples:
        announce(
            [f"extending {store.path} from {held} to {samples} samples"],
            _file_count_warnings(plan, store),
        )


def _file_count_warnings(plan: Plan, store: Store) -> list[str]:
    """Chunks cannot be lengthened in a way that is safe against a kill, so their number grows."""
    files, fresh = (
        batching.files(plan.evaluator, plan.members, plan.design.stored_columns, chunk)
        for chunk in (store.chunk, plan.chunk)
    )
    if files < batching.MOST_FILES or fresh >= files:
        return []
    return [
        f"{store.path} keeps its chunks of {store.chunk} members, so it will have up to {files:,} "
        f"files; a new store of this size would have {fresh:,}"
    ]


def _check_samples(store: Store, method: str, held: int, samples: int) -> None:
    if samples < held:
        problem = f"going down to {samples} would throw members away"
    elif samples > held and method in _WHY_NOT:
        problem = (
            f"only emulator, sobol and random designs can be extended: {_WHY_NOT[method]}, "
            f"so one of {samples} does not begin with these"
        )
    else:
        return
    raise InputError(
        f"{store.path}: holds {held} samples, and {problem}; "
        f"set samples = {held}, or choose another store"
    )


def _check_prefix(design: dict[str, Variable], store: Store, members: int) -> None:
    for name, array in design.items():
        if "member" in array.dims and not np.array_equal(store.read(name), array.values[:members]):
            versions = store.record("versions")
            drawn_by = ", ".join(f"{n} {versions[n]}" for n in ("numpy", "scipy", "SALib"))
            raise InputError(
                f"{store.path}: cannot be extended, because the larger design does not begin with "
                f"the stored one (they differ in {name}); install the versions that drew it "
                f"({drawn_by}), or choose another store"
            )


def _arrays_along_members(design: dict[str, Variable], store: Store) -> list[str]:
    names = store.along_members()
    ours = {*design, *store.chunks.results, "checksum"}
    if foreign := sorted(set(names) - ours):
        raise InputError(
            f"{store.path}: cannot be extended, because {', '.join(foreign)} was added to it and "
            "would have no values for the new members"
        )
    return names
