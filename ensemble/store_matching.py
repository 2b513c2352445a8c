"""Finding the store to run a plan into: a new one, its own, or its own with fewer samples."""

from importlib import metadata
from pathlib import Path

from ..model.errors import InputError, announce
from ..model.files import check_writable
from .extension import extend
from .joint_store import create_joint
from .plan import JointPlan, Plan
from .store import PENDING, Store, consolidate, models_in
from .store_layout import create, identity


def open_or_create(plan: Plan | JointPlan, path: Path) -> list[Store]:
    """The store for each of the plan's models. Anything else at that path is refused, untouched."""
    check_writable(path / "status" if path.is_dir() else path, folder=True)
    if not path.exists() or (path.is_dir() and not any(path.iterdir())):
        for parent in path.resolve().parents:
            if (parent / ".zmetadata").exists():
                raise InputError(f"{path}: is inside the store {parent}; choose another place")
        create_joint(plan, path) if isinstance(plan, JointPlan) else create(plan, path)
    try:
        root, held = Store(path, writable=True), models_in(path)
    except InputError as error:
        raise InputError(f"{error}; choose another place for the store") from None
    wanted = list(plan.experiment.models) if isinstance(plan, JointPlan) else []
    stores = [Store(path / name, writable=True) for name in held] or [root]
    pairs = list(zip(plan.parts, stores, strict=True)) if held == wanted else []
    changed = [part for pair in pairs for part in _differences(*pair)] if pairs else ["model"]
    if changed:
        raise InputError(
            f"{path}: holds a different experiment, {root.attributes['name']!r} (it differs in: "
            f"{', '.join(dict.fromkeys(changed))}); choose another store, or delete this one"
        )
    stores = [_grown_to_fit(*pair) for pair in pairs]
    seen = (root.array(f"{name}/status").shape for name in held)
    if any(shape != (part.members,) for shape, part in zip(seen, plan.parts, strict=False)):
        consolidate(path)
    return stores


def _grown_to_fit(plan: Plan, store: Store) -> Store:
    path = store.path
    # A killed extension can leave the attributes ahead of the arrays, so both are compared.
    held = store.record("design")["samples"], store.array("status").shape[0]
    if held != (plan.experiment.design.samples, plan.members):
        extend(plan, store)
        store = Store(path, writable=True)
    began, now = store.record("versions")["cgem-uq"], metadata.version("cgem-uq")
    if began != now and (store.read("status") == PENDING).any():
        announce(cautions=[f"{path} was begun by cgem-uq {began}, and is being finished by {now}"])
    return store


def _differences(plan: Plan, store: Store) -> list[str]:
    """In anything but the number of samples."""
    stored, wanted, sums = store.record("identity"), identity(plan), store.record("input_checksums")
    wanted["design"]["samples"] = stored["design"]["samples"]
    changed = [part for part, content in wanted.items() if stored.get(part) != content]
    return changed + [
        name for name in sums | plan.checksums if sums.get(name) != plan.checksums.get(name)
    ]
