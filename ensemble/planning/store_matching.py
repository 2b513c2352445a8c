"""Finding the store to run a plan into: a new one, its own, or its own with fewer samples."""

import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ...model.errors import InputError
from ...model.files import check_writable
from ..store.arrays import consolidate
from ..store.locking import creation_lock_file, lock_file, locked
from ..store.staging import (
    remove_folder,
    remove_leftovers,
    scratch_folders,
    staging_folder,
    write_together,
)
from ..store.store import Store, models_in
from .disk_space import check_disk_space
from .extension import extend
from .plan import JointPlan, Plan
from .store_identity import identity
from .store_layout import create, create_joint
from .store_overwriting import check_replaceable
from .store_repair import repair


@contextmanager
def locked_stores(
    plan: Plan | JointPlan, path: Path, run_id: str, overwrite: bool = False
) -> Iterator[list[Store]]:
    """The store for each of the plan's models: locked, sound, large enough and open to the run.

    Anything else at that path is refused, untouched, unless it is a store to `overwrite`.
    """
    check_writable(path / "status" if path.is_dir() else path, folder=True)
    with ExitStack() as locks:
        with _existing(plan, path, overwrite):
            for store in _matching(plan, path):
                lock_file(store.path).parent.mkdir(exist_ok=True)  # a broken copy can lack it
                locks.enter_context(locked(lock_file(store.path), path))
        stores = _matching(plan, path)  # again, since another run may just have extended them
        _check_disk_space(plan, path)
        for folder in dict.fromkeys([*(store.path for store in stores), path]):
            remove_leftovers(folder)
        for part, store in zip(plan.parts, stores, strict=True):
            locks.enter_context(staging_folder(store.path, run_id))
            repair(part, store, run_id)
        relabelled = [_relabel(*pair, run_id) for pair in zip(plan.parts, stores, strict=True)]
        stores = _matching(plan, path) if any(relabelled) else stores
        stores = [_extended_to_fit(*pair) for pair in zip(plan.parts, stores, strict=True)]
        if isinstance(plan, JointPlan):
            root = Store(path)
            (path / "model").mkdir(exist_ok=True)
            with staging_folder(path, run_id):
                repair(plan, root, run_id)
            seen = [root.array(f"{store.path.name}/status").shape[0] for store in stores]
            if any(relabelled) or seen != [part.members for part in plan.parts]:
                consolidate(path)
        yield stores


@contextmanager
def _existing(plan: Plan | JointPlan, path: Path, overwrite: bool) -> Iterator[None]:
    """Create the store if need be, and keep others from it until the caller has locked it."""
    lock = creation_lock_file(path)
    if overwrite or _is_vacant(path):
        _check_new_place(path)
        lock.parent.mkdir(parents=True, exist_ok=True)
    elif not (lock.exists() or scratch_folders(path)):
        yield  # so finishing a store needs no permission to write beside it
        return
    with locked(lock, path):
        for folder in scratch_folders(path):
            remove_folder(folder)
        if overwrite := overwrite and not _is_vacant(path):
            check_replaceable(path)
        if overwrite or _is_vacant(path):
            _check_disk_space(plan, path)
            if isinstance(plan, JointPlan):
                create_joint(plan, path, overwrite)
            else:
                create(plan, path, overwrite)
        yield


def _check_new_place(path: Path) -> None:
    if Path.cwd().is_relative_to(path.resolve()):
        raise InputError(
            f"{path}: a new store would replace the current folder; give it a folder of its own, "
            "such as study.zarr"
        )
    for parent in path.resolve().parents:
        if (parent / ".zmetadata").exists():
            raise InputError(f"{path}: is inside the store {parent}; choose another place")


def check_place(plan: Plan | JointPlan, path: Path) -> None:
    """Refuse, long before a run and touching nothing, a path that holds something else."""
    check_writable(path, folder=True)
    _check_new_place(path) if _is_vacant(path) else _matching(plan, path)


def check_new_store(path: Path, overwrite: bool) -> bool:
    """Whether a store is to be made at `path` later. One that could not be is refused now."""
    if not (overwrite or _is_vacant(path)):
        return False
    check_writable(path, folder=True)
    _check_new_place(path)
    if not _is_vacant(path):
        check_replaceable(path)
    return True


def _is_vacant(path: Path) -> bool:
    return not path.exists() or (path.is_dir() and not any(path.iterdir()))


def _check_disk_space(plan: Plan | JointPlan, path: Path) -> None:
    check_disk_space(path, {part.setup.model.name: part.disk_use for part in plan.parts})


def _matching(plan: Plan | JointPlan, path: Path) -> list[Store]:
    try:
        root, held = Store(path), models_in(path)
    except InputError as error:
        advice = "" if "; " in str(error) else "; choose another place for the store"
        raise InputError(f"{error}{advice}") from None
    wanted = [part.setup.model.name for part in plan.parts] if isinstance(plan, JointPlan) else []
    stores = [Store(path / name) for name in held] or [root]
    if any(store.chunks.format == 1 for store in stores):
        raise InputError(
            f"{path}: was begun by cgem-uq 0.1.0, which computed members and metrics differently, "
            "so no member can be added to it. It can still be analysed as it is. Run the "
            "experiment into a new store, or finish this one with version 0.1.0"
        )
    pairs = list(zip(plan.parts, stores, strict=True)) if held == wanted else []
    changed = [part for pair in pairs for part in _differences(*pair)] if pairs else ["model"]
    if changed:
        raise InputError(
            f"{path}: holds a different experiment, {root.attributes['name']!r} (it differs in: "
            f"{', '.join(dict.fromkeys(changed))}); choose another store, or replace it "
            "with --overwrite"
        )
    for store in stores:
        if not store.chunks.has_checksums:
            raise InputError(
                f"{store.path}: is a copy without checksums, which can be analysed but not added "
                "to; run into the original, or choose another store"
            )
    return stores


def _relabel(plan: Plan, store: Store, run_id: str) -> bool:
    """Give the store's metrics the experiment's labels. Says whether any had changed."""
    files = {}
    for name, metric in plan.evaluator.metrics.items():
        held, output = (
            dict(store.chunks.metadata[f"{name}/.zattrs"]),
            plan.evaluator.metric_output(name),
        )
        if held.pop("label", None) != metric.label:
            held |= metric.attributes(output.meaning, output.unit, output.layered)
            files[store.path / name / ".zattrs"] = json.dumps(held, indent=2).encode()
    if files:
        write_together(store.path, run_id, files.items())
        consolidate(store.path)
    return bool(files)


def _extended_to_fit(plan: Plan, store: Store) -> Store:
    path = store.path
    # A killed extension can leave the attributes ahead of the arrays, so both are compared.
    held = store.record("design")["samples"], store.array("status").shape[0]
    if held != (plan.experiment.design.samples, plan.members):
        extend(plan, store)
        store = Store(path)
    return store


def _differences(plan: Plan, store: Store) -> list[str]:
    """In anything but the number of samples."""
    stored, wanted, sums = store.record("identity"), identity(plan), store.record("input_checksums")
    wanted["design"]["samples"] = stored["design"]["samples"]
    changed = [part for part in wanted | stored if stored.get(part) != wanted.get(part)]
    return changed + [
        name for name in sums | plan.checksums if sums.get(name) != plan.checksums.get(name)
    ]
