"""How many members share a chunk of the store, and how many a task.

Chunks depend only on the experiment that a store began with, not on how it was run. A task owns
a run of whole chunks, so no two workers ever write to one file.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ...model.interface import BUFFER_BYTES
from .evaluator import Evaluator

LARGEST_TASK_BYTES = 2**31
MOST_FILES = 10_000
DESIGN_CHUNK = 2**15  # members, however few there are yet, since a store can be extended
_FILES_AIMED_AT = 9_500
_FEWEST_CHUNKS = 64  # allowed, however many files each takes
_FIXED_FILES = 50  # coordinates, geometry and the group's metadata
_CHUNK_CELL_STEPS = 4_000_000  # enough work that writing a chunk's files costs little beside it
_LONGEST_CHUNK_CELL_STEPS = 15_000_000_000  # ten minutes, to fit within a wall-time limit
_TASK_CELL_STEPS = 600_000_000  # about ten seconds, which is what an interruption loses
_BATCH_BYTES = 256 * 2**20
_CHUNK_BYTES = 64 * 2**20
PROCESS_BYTES = 300 * 2**20  # Python, the libraries and the compiled model
_FORCING_BYTES_PER_CELL = 500
_THICKNESS_CHUNK_BYTES = 8 * 2**20
_SLAB_BYTES = 8 * 2**20  # of one field of one member; its indices take many times as much
_MOST_MEMBERS = 4096  # computed at once


def stored_bytes(evaluator: Evaluator) -> int:
    """Per member, before compression."""
    values = sum(math.prod(evaluator.field_axes(output).values()) for output in evaluator.fields)
    return values * np.dtype(evaluator.dtype).itemsize + _bytes_besides_fields(evaluator)


def _bytes_besides_fields(evaluator: Evaluator) -> int:
    scalars = len(evaluator.metrics) + 3 * len(evaluator.setup.model.elements) + 2
    scalars += sum(math.prod(axes.values()) for axes in evaluator.budget_axes.values())
    return 8 * scalars


def _held_bytes(evaluator: Evaluator) -> list[int]:
    """Per member: of each field or its slab, and of the other results."""
    size = np.dtype(evaluator.dtype).itemsize
    fields = (size * math.prod(evaluator.slab_shape(output)) for output in evaluator.fields)
    return [*fields, _bytes_besides_fields(evaluator)]


def longest_slab(evaluator: Evaluator) -> int:
    """In records, for an evaluator whose slab is now one record."""
    record, width = _held_bytes(evaluator)[:-1], smallest_batch(evaluator)
    room = LARGEST_TASK_BYTES - peak_bytes(evaluator, width)
    fitting = 1 + room // (width * (sum(record) + 3 * max(record)))
    return max(1, min(fitting, _SLAB_BYTES // max(record), _BATCH_BYTES // (width * sum(record))))


def thickness_bytes(evaluator: Evaluator) -> int:
    """Of the store's `dz`, which members share."""
    records = len(evaluator.setup.clock.record_steps)
    return 8 * records * math.prod(evaluator.extent.axes(layered=True).values())


def thickness_chunk(evaluator: Evaluator) -> int:
    """Records per chunk of `dz`."""
    records = len(evaluator.setup.clock.record_steps)
    return max(1, min(records, _THICKNESS_CHUNK_BYTES * records // thickness_bytes(evaluator)))


def state_bytes(evaluator: Evaluator) -> int:
    """Per member."""
    setup = evaluator.setup
    values = setup.grid.wet.size * setup.model.cell.size(setup.catalogue.counts)
    return values * np.dtype(setup.arithmetic.dtype).itemsize


def working_bytes(evaluator: Evaluator) -> int:
    """Per member, while it runs. At most, the state is copied for the first record."""
    setup, state = evaluator.setup, state_bytes(evaluator)
    fluxes = 3 * state // setup.grid.dimensions.km * setup.gridded
    bed = setup.model.bed if evaluator.with_bed else None
    # The bed is copied once, in starting.
    in_bed = 2 * 8 * bed.values_per_column * setup.grid.columns if bed else 0
    return sum(_held_bytes(evaluator)) + 2 * state + fluxes + 8 * evaluator.metric_values + in_bed


def peak_bytes(evaluator: Evaluator, members: int) -> int:
    """Of a worker's process, with a batch of this many."""
    shared = PROCESS_BYTES + _FORCING_BYTES_PER_CELL * evaluator.setup.grid.wet.size
    shared += 3 * BUFFER_BYTES * bool(evaluator.metrics)  # the samples, and room to reduce them
    # Writing holds the results, a chunk and its compressed form.
    writing = 3 * max(_held_bytes(evaluator)) if evaluator.slab else 2 * stored_bytes(evaluator)
    return shared + members * (working_bytes(evaluator) + writing)


def thread_bytes(evaluator: Evaluator, members: int) -> int:
    """What a thread with a task of this many adds to its process."""
    return peak_bytes(evaluator, min(members, batch_size(evaluator))) - PROCESS_BYTES


def smallest_batch(evaluator: Evaluator) -> int:
    """A vector of members; or one, whose lanes are columns, if those do not fit."""
    divisible = evaluator.setup.gridded and evaluator.setup.grid.columns > 1
    width = evaluator.setup.arithmetic.width
    return 1 if divisible and peak_bytes(evaluator, width) > LARGEST_TASK_BYTES else width


def batch_size(evaluator: Evaluator) -> int:
    """The most members to compute at once. A longer task takes several batches."""
    if (width := smallest_batch(evaluator)) == 1 or (evaluator.slab and evaluator.fields):
        return width
    return max(width, min(_MOST_MEMBERS, _BATCH_BYTES // working_bytes(evaluator)) // width * width)


def result_arrays(evaluator: Evaluator) -> int:
    """Each slab counts as one, since it has its own files."""
    others = ("budget", "ecosystem", "failure", "checksum", "status", *evaluator.budget_axes)
    slabs = (
        math.ceil(len(evaluator.times(output.daily)) / evaluator.slab_shape(output)[0])
        for output in evaluator.fields
    )
    return sum(slabs) + len(evaluator.metrics) + len(others)


def files(evaluator: Evaluator, members: int, design_columns: int, chunk: int) -> int:
    """The most that the finished store can have. Each array has a folder and two of metadata."""
    design = design_columns * (math.ceil(members / DESIGN_CHUNK) + 3)
    return _FIXED_FILES + design + result_arrays(evaluator) * (math.ceil(members / chunk) + 3)


def chunk_size(evaluator: Evaluator, members: int, design_columns: int) -> int:
    """Short, since a chunk keeps only one worker busy, but not so short that files abound."""
    steps, width = evaluator.setup.cell_steps, smallest_batch(evaluator)
    if evaluator.slab:  # a slab's chunk is written by one batch
        return width
    spare = _FILES_AIMED_AT - files(evaluator, members, design_columns, members)
    chunks = max(_FEWEST_CHUNKS, spare // result_arrays(evaluator))
    worthwhile = min(_CHUNK_CELL_STEPS / steps, batch_size(evaluator))
    groups = math.ceil(max(worthwhile, members / chunks) / width)
    most = min(_CHUNK_BYTES // stored_bytes(evaluator), _LONGEST_CHUNK_CELL_STEPS // steps)
    return width * max(1, min(groups, most // width))


def tasks(
    evaluator: Evaluator, pending: NDArray[np.bool_], chunk: int, workers: int
) -> Iterator[range]:
    """Ranges that cover the pending members, no two of them in one chunk.

    Long tasks cost least, and come first. Short ones follow, so that workers finish together.
    A lone worker has nobody to wait for, but still stores its first half before the second; except
    on a grid, where each task would work out the forcing and the flows again.
    """
    stretches = _pending_stretches(pending, chunk)
    longest = min(batch_size(evaluator), _TASK_CELL_STEPS // evaluator.setup.cell_steps) // chunk
    chunks_left = sum(map(len, stretches))
    if workers == 1:
        longest = min(longest, math.ceil(chunks_left / (1 if evaluator.setup.gridded else 2)))
    for starts in stretches:
        while len(starts):
            if workers > 1:  # half of a worker's share of what is left
                longest = min(longest, math.ceil(chunks_left / (2 * workers)))
            taken, starts = np.split(starts, [max(1, longest)])
            chunks_left -= len(taken)
            yield range(taken[0], min((taken[-1] // chunk + 1) * chunk, len(pending)))


def round_tasks(evaluator: Evaluator, members: int, workers: int) -> Iterator[range]:
    """Ranges of whole vectors, as equal as can be, and the same number for each worker.

    Each task costs a start, so there are no more than it takes to keep them short.
    """
    width, steps = smallest_batch(evaluator), evaluator.setup.cell_steps
    vectors = math.ceil(members / width)
    longest = max(1, min(batch_size(evaluator), _TASK_CELL_STEPS // steps) // width)
    count = min(vectors, workers * math.ceil(vectors / longest / workers))
    ends = (min(members, math.ceil(vectors * n / max(count, 1)) * width) for n in range(count + 1))
    return itertools.starmap(range, itertools.pairwise(ends))


def _pending_stretches(pending: NDArray[np.bool_], chunk: int) -> list[NDArray[np.int64]]:
    """The first pending member of each chunk that has one, in stretches of adjoining chunks."""
    waiting = np.flatnonzero(pending)
    # After an extension or for a retry, part of a chunk is done; the worker passes over it.
    starts = waiting[np.unique(waiting // chunk, return_index=True)[1]]
    follows_on = (np.diff(starts // chunk) == 1) & (starts[1:] % chunk == 0)
    return np.split(starts, np.flatnonzero(~follows_on) + 1)
