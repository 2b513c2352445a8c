"""Writing a task's fields in slabs of time, which wait in the run's folder until the task ends."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..evaluation.evaluator import Results
from .chunks import member_checksums
from .staging import explain_failed_write, write_aside
from .store import Store


class Slabs:
    """Of these rising `members`, in chunks that the caller owns."""

    def __init__(self, store: Store, members: NDArray[np.int64], run_id: str) -> None:
        self._store, self._members, self._run_id = store, members, run_id
        self._staged: dict[Path, Path] = {}
        self._checksums: dict[str, NDArray[np.uint32]] = {}  # by field, as (member, slab)

    def add(self, name: str, slab: int, values: NDArray[Any], which: Any = slice(None)) -> None:
        """A `SlabWriter`. `which` are the places among the members of those that `values` has."""
        store, staged = self._store, self._staged
        if name not in self._checksums:
            shape = len(self._members), store.chunks.results.count(name)
            self._checksums[name] = np.zeros(shape, np.uint32)
        self._checksums[name][which, slab] = member_checksums(values)
        with explain_failed_write(store.path, self._run_id):
            for file, content in store.updated(name, self._members[which], values, slab, staged):
                if file in staged:
                    staged[file].unlink()
                staged[file] = write_aside(store.path, self._run_id, content)

    def finish(self, results: Results) -> None:
        """Put all in place, once the members that failed are NaN from their first slab on."""
        chunks, failed = self._store.chunks, np.flatnonzero([bool(c) for c in results.failures])
        for name, checksums in self._checksums.items() if failed.size else ():
            array = chunks.arrays[name]
            for slab in range(checksums.shape[1]):
                records = chunks.records(name, slab)
                shape = failed.size, records.stop - records.start, *array["shape"][2:]
                self.add(name, slab, np.full(shape, np.nan, array["dtype"]), failed)
        self._store.write(self._members, results, self._run_id, self._staged, self._checksums)
