"""Making a damaged store sound: members that lost a chunk become pending, the rest is restored."""

import json

import numpy as np

from ...model.errors import announce, counted
from ..store.checks import damaged
from ..store.chunks import PENDING, chunk_checksum
from ..store.staging import staging_path, write_together
from ..store.store import Store
from .plan import JointPlan, Plan
from .store_layout import create, create_joint


def repair(plan: Plan | JointPlan, store: Store, run_id: str) -> None:
    """Check every chunk of a store that the caller has locked. It can be interrupted and repeated.

    With a `JointPlan`, only what lies outside the models' groups.
    """
    chunks, lost = store.chunks, store.lost_metadata()
    ours = {*chunks.results, *chunks.fixed, "checksum", "model"}
    damage = [(name, number) for name, number, _ in chunks.damage() if name in ours]
    if not (damage or lost):
        return
    for name in chunks.arrays:
        (store.path / name).mkdir(exist_ok=True)
    fixed = [(name, number) for name, number in damage if name in (*chunks.fixed, "model")]
    files = {store.path / key: json.dumps(chunks.metadata[key], indent=2).encode() for key in lost}
    write_together(store.path, run_id, files.items())
    if fixed:
        _restore(plan, store, fixed, run_id)
    members = 0
    for number in sorted({number for _, number in set(damage) - set(fixed)}):
        rows = chunks.rows("status", number)
        members += rows.stop - rows.start
        store.replace_chunk("status", number, np.full(rows.stop - rows.start, PENDING), run_id)
        for name in {*chunks.results, "checksum"} - {"status"}:
            for key in chunks.keys(name, number):
                (store.path / key).unlink(missing_ok=True)
    again = f"; computing {counted(members, 'member')} again" if members else ""
    announce([f"{store.path} had lost or damaged files, which this run replaces{again}"])


def _restore(
    plan: Plan | JointPlan, store: Store, chunks: list[tuple[str, int]], run_id: str
) -> None:
    """Chunks of the design and coordinates, from an empty store of the same plan."""
    folder = staging_path(store.path, run_id) / "fresh"
    create_joint(plan, folder) if isinstance(plan, JointPlan) else create(plan, folder)
    fresh = Store(folder)
    for name, number in chunks:
        values = fresh.read(name, store.chunks.rows(name, number))
        if name != "model" and chunk_checksum(values) != store.chunks.fixed[name][number]:
            file = store.path / store.chunks.key(name, number)
            raise damaged(file, "is damaged, and this experiment now gives other values there")
        store.replace_chunk(name, number, values, run_id)
