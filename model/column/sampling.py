"""Copying chosen values out of a running batch, as it is compiled. See `solver/watching.py`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..declaration.host import HostCell, HostColumn
from ..lanes import (
    Counts,
    Fixed,
    Lanes,
    Series,
    entry,
    kernel,
    lane_count,
    lanes,
    multiply_add,
    store,
    where,
)

# In place of a layer:
OF_COLUMN = -1  # a slot of the column's own record
INTEGRAL = -2  # the sum over its layers of the slot times the thickness


class Samples(NamedTuple):
    """The points that are sampled, in order of position. Each is one slot of a cell or column."""

    rows: NDArray[np.int32]  # (step,): the row of `values` that it fills, or -1
    first: NDArray[np.int64]  # (position + 1,): where each one's points begin
    layer: NDArray[np.int64]  # (point,)
    slot: NDArray[np.int64]
    scale: NDArray[np.float64]  # from the slot to the output
    below: NDArray[np.float64]  # NaN, or what makes an `INTEGRAL` the thickness with less output
    target: NDArray[np.int64]  # where it is in a row of `values`
    values: NDArray[np.float64]  # (row, point, group, lane), flat
    groups: int
    forced: Fixed[bool]  # some slot may be in a grid's shared forcing, instead of in memory
    diagnostics: Fixed[bool]  # some slot is filled only in a step that is `recording`


@kernel
def integral(layers: Series[HostCell], slot: int, scale: float, below: float) -> Lanes:
    total = lanes(0.0)
    for k in range(len(layers)):
        value = layers[k][slot]
        if not np.isnan(below):
            value = where(value * scale < below, 1.0, value * 0.0)  # which keeps a NaN
        total = multiply_add(value, layers[k].dz, total)
    return total


@kernel
def take_sample(
    samples: Samples,
    layers: Series[HostCell],
    column: HostColumn,
    group: int,
    position: int,
    step: int,
) -> None:
    start = (entry(samples.rows, step) * len(samples.slot) * samples.groups + group) * lane_count()
    for point in range(entry(samples.first, position), entry(samples.first, position + 1)):
        k, slot = entry(samples.layer, point), entry(samples.slot, point)
        if k == INTEGRAL:
            value = integral(layers, slot, entry(samples.scale, point), entry(samples.below, point))
        else:
            value = column[slot] if k == OF_COLUMN else layers[k][slot]
        store(samples.values, entry(samples.target, point) + start, value)


def build_sampling(
    cell: type[HostCell], column: type[HostColumn], counts: Counts
) -> Callable[..., None]:
    """The function to compile that takes a sample outside the time loop, with the same bits."""
    from ..lanes.cpu.compiler import flush_denormals, restore_float_mode
    from ..lanes.cpu.views import series_viewer

    cells, columns = series_viewer(cell), series_viewer(column)

    def sample(
        samples: Samples,
        cell_memory: NDArray[np.float64],
        column_memory: NDArray[np.float64],
        layer_counts: NDArray[np.int64],
        step: int,
    ) -> None:
        float_mode = flush_denormals()
        for group in range(samples.groups):
            for at in range(len(layer_counts)):
                layers = cells(cell_memory[group, at], layer_counts[at], counts)
                take_sample(
                    samples,
                    layers,
                    columns(column_memory[group, at], 1, counts)[0],
                    group,
                    at,
                    step,
                )
        restore_float_mode(float_mode)

    return sample
