"""How far a store has got, and whether it is whole."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...model.errors import InputError, counted
from ...model.files import PathLike, is_url
from ..evaluation.ecosystem import ALIVE, ECOSYSTEM
from .attachment import kept_case, read_attachment
from .chunks import DONE, FAILED
from .location import inside
from .locking import holder, lock_file
from .store import Store, models_in

_FILES_NAMED = 20


@dataclass(frozen=True)
class Status:
    """How far a store has got, as `status` returns it.

    `members` is the sum of the counts `done`, `failed` and `pending`. `failures` has the cause
    for each failed member, by its number or, with several models, by a key such as "wqem/12";
    `causes` counts them by kind. `models` has each model's own status, if there are several.
    `running` names the process and host of the run that holds the store now, if one does.
    `ecosystems_lost` counts the done members recorded as ones whose algae died out or ran away.
    """

    name: str
    members: int
    done: int
    failures: dict[Any, str]
    models: dict[str, "Status"] = field(default_factory=dict)
    running: str | None = None
    ecosystems_lost: int = 0

    @property
    def failed(self) -> int:
        return len(self.failures)

    @property
    def pending(self) -> int:
        return self.members - self.done - self.failed

    @property
    def causes(self) -> dict[str, int]:
        """How many members failed for each kind of cause."""
        return dict(Counter(cause.partition(":")[0] for cause in self.failures.values()))


def status(path: PathLike, *, verify: bool = False) -> Status:
    """Count a store's done, failed and pending members. It can be called while a run goes on.

    `path` is that of the store, and the result a `Status`. With `verify`, every chunk is read
    first, and an `InputError` names those that are lost or altered.

    >>> found = status("study.zarr")
    >>> found.pending, found.failures
    (0, {})
    """
    if verify:
        _verify(path)
    store = Store(path)
    if parts := {name: status(inside(path, name)) for name in models_in(path)}:
        return Status(
            store.attributes["name"],
            sum(part.members for part in parts.values()),
            sum(part.done for part in parts.values()),
            {
                f"{name}/{n}": why
                for name, part in parts.items()
                for n, why in part.failures.items()
            },
            parts,
            next((part.running for part in parts.values() if part.running), None),
            sum(part.ecosystems_lost for part in parts.values()),
        )
    # First, so that None means that the counts are final.
    running = None if is_url(path) else holder(lock_file(store.path))
    marks = store.read("status")
    failed = np.flatnonzero(marks == FAILED)
    causes = store.read("failure")[failed].tolist() if failed.size else []
    failures = dict(zip(failed.tolist(), causes, strict=True))
    done = int((marks == DONE).sum())
    recorded = store.chunks.format > 1 and ECOSYSTEM in store.chunks.arrays
    lost = int((store.read(ECOSYSTEM)[marks == DONE] > ALIVE).sum()) if recorded else 0
    return Status(store.attributes["name"], len(marks), done, failures, {}, running, lost)


def _verify(path: PathLike) -> None:
    found: dict[str, None] = {}
    for store in map(Store, [path, *(inside(path, name) for name in models_in(path))]):
        lost = (inside(store.location, key) for key in store.lost_metadata())
        found |= dict.fromkeys(what for *_, what in store.chunks.damage())
        found |= dict.fromkeys(f"{file}: is missing; copy the store again" for file in lost)
    if found:
        problems = [message.rpartition("; ")[0] for message in found]
        more = [f"and {len(found) - _FILES_NAMED:,} more"] * (len(found) > _FILES_NAMED)
        advice = next(iter(found)).rpartition("; ")[2]
        heading = f"{path}: {counted(len(found), 'file')} lost or damaged; {advice}"
        raise InputError("\n  ".join([heading, *problems[:_FILES_NAMED], *more]))
    read_attachment(path)
    kept_case(path)
