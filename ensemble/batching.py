"""How many members share a chunk of the store, and how many a task.

Chunks depend only on the experiment that a store began with, not on how it was run. A task owns
a run of whole chunks, so no two workers ever write to one file.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..model.lanes import WIDTH
from .job import Job

LARGEST_TASK_BYTES = 2**31
_CHUNK_CELL_STEPS = 4_000_000  # enough work that writing a chunk's files costs little beside it
_MOST_CHUNKS = 256
_TASK_CELL_STEPS = 150_000_000  # a few seconds, which is what an interruption loses
_TASK_BYTES = 128 * 2**20
_MOST_MEMBERS = 4096
_TASKS_PER_WORKER = 4  # so that workers finish at nearly the same time


def stored_bytes(job: Job) -> int:
    """Per member, before compression."""
    values = sum(math.prod(job.field_axes(output).values()) for output in job.fields)
    scalars = len(job.metrics) + 3 * len(job.setup.model.elements) + 1
    return values * np.dtype(job.dtype).itemsize + 8 * scalars


def working_bytes(job: Job) -> int:
    """Per member, while it runs."""
    setup = job.setup
    state = setup.grid.wet.size * setup.model.cell.size(setup.catalogue.counts)
    series = len(job.metrics) * len(setup.clock.record_steps)
    return 2 * stored_bytes(job) + 8 * (2 * state + series)


def _most_members(job: Job) -> int:
    return min(_MOST_MEMBERS, _TASK_BYTES // working_bytes(job))


def chunk_size(job: Job, members: int) -> int:
    wanted = max(_CHUNK_CELL_STEPS / job.setup.cell_steps, members / _MOST_CHUNKS)
    size, most = WIDTH, _most_members(job)
    while size < wanted and 2 * size <= most:
        size *= 2
    return size


def tasks(job: Job, pending: NDArray[np.bool_], chunk: int, workers: int) -> Iterator[range]:
    """Ranges that cover the pending members, no two of them in one chunk."""
    waiting = np.flatnonzero(pending)
    # An extension leaves a chunk whose first members are done; its task begins after them.
    starts = waiting[np.unique(waiting // chunk, return_index=True)[1]]
    follows_on = (np.diff(starts // chunk) == 1) & (starts[1:] % chunk == 0)
    members = min(_most_members(job), _TASK_CELL_STEPS // job.setup.cell_steps)
    length = max(1, min(members // chunk, len(starts) // (workers * _TASKS_PER_WORKER)))
    for run in np.split(starts, np.flatnonzero(~follows_on) + 1):
        for first in range(0, len(run), length):
            taken = run[first : first + length]
            yield range(taken[0], min((taken[-1] // chunk + 1) * chunk, len(pending)))
