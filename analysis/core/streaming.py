"""Reading a field of any size in bounded memory: by blocks of members or by slabs of outputs.

An output is one time and place of a field. Outputs are numbered in C order. A field that is stored
in slabs of time is taken a period at a time, since even one member's may not fit.
"""

import itertools
import math
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ...model.errors import InputError

BLOCK_BYTES = 64 * 2**20  # read at once, unless a single chunk is larger
SLAB_BYTES = 32 * 2**20  # analysed at once; the work takes a few times as much
HELD_BYTES = 256 * 2**20  # kept in memory during one pass over the store
MOST_PASSES = 2  # beyond this, transposing on disk is quicker
_PERIODS_PER_BLOCK = 8  # of one member each, as a chunk has several members
_WIDEST_SLAB = 1024  # outputs; work arrays can be much larger than a slab of few members
_THREADS = 2  # each holds a chunk, so their number must not follow that of the cores

Piece = tuple[slice, NDArray[Any]]


def output_count(field: xr.DataArray) -> int:
    return math.prod(size for name, size in field.sizes.items() if name != "member")


def on_axes_of(field: xr.DataArray, values: NDArray[Any], **leading: Any) -> xr.DataArray:
    """(..., output) with the field's coordinates; `leading` labels the axes before the last."""
    dims = [name for name in field.dims if name != "member"]
    coords = {n: c.variable.compute() for n, c in field.coords.items() if "member" not in c.dims}
    shape = (*values.shape[:-1], *(field.sizes[name] for name in dims))
    return xr.DataArray(values.reshape(shape), {**coords, **leading}, (*leading, *dims))


def periods(field: xr.DataArray) -> list[xr.DataArray]:
    """Consecutive parts of a large field that is chunked in time; or else the field alone."""
    clock = next((name for name in field.dims if name != "member"), None)
    if not (field.chunks and clock in ("time", "day") and field.size):
        return [field]
    most = BLOCK_BYTES // _PERIODS_PER_BLOCK * field.sizes[clock] // (8 * output_count(field))
    cuts = list(_grouped(field.chunks[field.dims.index(clock)], most))
    return [field.isel({clock: records}) for records in cuts] if len(cuts) > 1 else [field]


def blocks(field: xr.DataArray, chosen: NDArray[np.bool_]) -> Iterator[Piece]:
    """The chosen members, a few chunks at a time: their places among the chosen, and values."""
    field, first = field.transpose("member", ...), 0
    for members in _whole_chunks(field):
        if (wanted := chosen[members]).any():
            values = _read(field, members)
            count = int(wanted.sum())
            yield slice(first, first + count), values if wanted.all() else values[wanted]
            first += count


def slabs(field: xr.DataArray, chosen: NDArray[np.bool_]) -> Iterator[Piece]:
    """A few outputs at a time: their numbers, and (member, output) for all the chosen members."""
    first = 0
    for part in periods(field):
        for cut, slab in _slabs_of_period(part, chosen):
            yield slice(first + cut.start, first + cut.stop), slab
        first += output_count(part)


def _slabs_of_period(field: xr.DataArray, chosen: NDArray[np.bool_]) -> Iterator[Piece]:
    members, outputs = int(chosen.sum()), output_count(field)
    width = max(1, min(SLAB_BYTES // (8 * members), _WIDEST_SLAB))
    cuts = [slice(first, min(first + width, outputs)) for first in range(0, outputs, width)]
    output_bytes = members * field.dtype.itemsize
    per_pass = max(1, HELD_BYTES // (width * output_bytes))
    room = shutil.disk_usage(tempfile.gettempdir()).free
    if len(cuts) > MOST_PASSES * per_pass and room > 1.2 * outputs * output_bytes:
        yield from _through_disk(field, chosen, cuts)
    else:
        for first in range(0, len(cuts), per_pass):
            yield from _in_one_pass(field, chosen, cuts[first : first + per_pass])


def map_members(field: xr.DataArray, function: Callable[..., NDArray[Any]], length: int) -> Any:
    """A dask array (member, `length`): the function of each member's values, one at a time."""
    whole: dict[Any, Any] = dict.fromkeys(field.dims[1:], -1)
    data = field.chunk(whole if field.chunks else whole | {"member": "auto"}).data
    return data.map_blocks(
        lambda block: np.array([function(member) for member in block]).reshape(-1, length),
        drop_axis=list(range(2, data.ndim)),
        chunks=(data.chunks[0], (length,)),
        meta=np.empty((0, 0)),
    )


def map_records(field: xr.DataArray, functions: Sequence[Callable[..., NDArray[Any]]]) -> Any:
    """A dask array (member, record, function), from a field along (member, record, ...).

    Each function takes a chunk's values and the slice of its records, and gives (member, record).
    """
    whole: dict[Any, Any] = dict.fromkeys(field.dims[2:], -1)
    data = field.chunk(
        whole if field.chunks else whole | {"member": "auto", field.dims[1]: -1}
    ).data

    def apply(block: NDArray[Any], block_info: Any = None) -> NDArray[Any]:
        records = slice(*block_info[0]["array-location"][1])
        return np.stack([function(block, records) for function in functions], axis=-1)

    return data.map_blocks(
        apply,
        drop_axis=list(range(2, data.ndim)),
        new_axis=2,
        chunks=(*data.chunks[:2], (len(functions),)),
        meta=np.empty((0, 0, 0)),
    )


def load_if_small(derived: xr.DataArray) -> xr.DataArray:
    """In memory if it is small, so that the field behind it is read only once; else as it is."""
    if derived.nbytes > BLOCK_BYTES:
        return derived
    return derived.copy(data=_read(derived, slice(None)))


def _whole_chunks(field: xr.DataArray) -> Iterator[slice]:
    most = max(1, BLOCK_BYTES // (8 * max(output_count(field), 1)))
    full, rest = divmod(field.sizes["member"], most)
    return _grouped(field.chunks[0] if field.chunks else [most] * full + [rest] * bool(rest), most)


def _grouped(lengths: Sequence[int], most: int) -> Iterator[slice]:
    """Runs of whole chunks, each no longer than `most` unless it is a single chunk."""
    first = last = 0
    for end in itertools.accumulate(lengths):
        if end - first > most and last > first:
            yield slice(first, last)
            first = last
        last = end
    yield slice(first, last)


def _read(field: xr.DataArray, members: slice) -> NDArray[Any]:
    part = field.variable[members]
    try:
        return part.compute(scheduler="threads", num_workers=_THREADS).values
    except (RuntimeError, ValueError) as error:  # how the codecs refuse a chunk
        raise InputError(f"the store's {field.name} is damaged ({error})") from None


def _in_one_pass(
    field: xr.DataArray, chosen: NDArray[np.bool_], cuts: list[slice]
) -> Iterator[Piece]:
    held = [np.empty((chosen.sum(), cut.stop - cut.start), field.dtype) for cut in cuts]
    for rows, values in blocks(field, chosen):
        flat = values.reshape(len(values), -1)
        for cut, slab in zip(cuts, held, strict=True):
            slab[rows] = flat[:, cut]
    for cut in cuts:
        yield cut, held.pop(0)


def _through_disk(
    field: xr.DataArray, chosen: NDArray[np.bool_], cuts: list[slice]
) -> Iterator[Piece]:
    """The file is not mapped, since mapped pages count as this process's memory."""
    members, size = int(chosen.sum()), field.dtype.itemsize
    with tempfile.TemporaryFile(prefix="cgem-uq-") as file:
        for rows, values in blocks(field, chosen):
            flat = values.reshape(len(values), -1)
            for cut in cuts:
                file.seek(size * (members * cut.start + rows.start * (cut.stop - cut.start)))
                file.write(flat[:, cut].tobytes())
        file.seek(0)
        for cut in cuts:
            content = file.read(size * members * (cut.stop - cut.start))
            yield cut, np.frombuffer(content, field.dtype).reshape(members, -1)
