"""Corrects a grid's flows so that they account for every cell's change of volume.

What a column lacks is brought in through its sides, by the change of depth-mean velocity with the
least kinetic energy: the gradient of a potential that is zero in open columns. Vertical flows then
follow from the bed up. What an open column, or a closed basin as a whole, still lacks crosses the
surface, where the solver gives it the concentrations of the top cell.
"""

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

Floats = NDArray[np.float64]
CELL = ("k", "j", "i")
FLOWS = ("west_flow", "south_flow", "top_flow")
# The columns before and after the faces that lie within the array: west faces, then south faces.
SIDES = ((np.s_[..., :-1], np.s_[..., 1:]), (np.s_[..., :-1, :], np.s_[..., 1:, :]))


def side_inflow(west: Floats, south: Floats) -> Floats:
    """Net, into each cell. As in the solver, the last column and row use their own face twice."""
    net = np.zeros(west.shape)
    for flow, (before, after) in zip((west, south), SIDES, strict=True):
        net[before] += flow[before] - flow[after]
    return net


class Continuity:
    """The correction for one grid, factorised once. The arguments are maps (j, i), in metres.

    Flows through the faces of land, and through the edges of the array, stay as they are given.
    """

    def __init__(
        self,
        layers: NDArray[np.int64],
        is_open: NDArray[np.bool_],
        dx: Floats,
        dy: Floats,
        depth: Floats,
    ) -> None:
        water, is_open = layers > 0, is_open.copy()
        # With no far face of their own, these pass on whatever they are sent.
        is_open[:, -1] |= water.shape[1] > 1
        is_open[-1] |= water.shape[0] > 1
        self._layers, self._solved = layers, water & ~is_open
        number = np.arange(water.size).reshape(water.shape)
        self._faces, ends, conductances = [], [], []
        for (before, after), along, across in zip(SIDES, (dx, dy), (dy, dx), strict=True):
            faces = water[before] & water[after] & ~(is_open[before] & is_open[after])
            deep, wide, long = (x[before][faces] + x[after][faces] for x in (depth, across, along))
            self._faces.append(faces)
            ends.append(np.stack([number[before][faces], number[after][faces]]))
            conductances.append(deep / 2 * wide / long)
        columns, conductance = np.hstack(ends), np.concatenate(conductances)
        face = np.arange(len(conductance))
        entering = sparse.csr_array(
            (np.repeat([-1.0, 1.0], len(face)), (columns.ravel(), np.tile(face, 2))),
            shape=(water.size, len(face)),
        )
        _, basin = connected_components(entering @ entering.T, directed=False)
        closed = self._solved.ravel() & ~np.isin(basin, basin[is_open.ravel()])
        self._basin, area = basin, np.where(closed, (dx * dy).ravel(), 0.0)
        self._share_of_basin = area / np.where(closed, np.bincount(basin, area)[basin], 1.0)
        # A closed basin's potential is set to zero in its first column.
        self._unknown = self._solved.flatten()
        first = np.unique(basin, return_index=True)[1]
        self._unknown[first[closed[first]]] = False
        entering = entering[np.flatnonzero(self._unknown)]
        self._flow_of_potential = sparse.diags_array(conductance) @ entering.T
        self._factors = splu((entering @ self._flow_of_potential).tocsc())

    def balanced(
        self, west: Floats, south: Floats, thickness: Floats, growth: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The west, south and top flows (k, j, i) under which volumes grow at `growth`, in m3/s."""
        wet = np.arange(len(west))[:, None, None] < self._layers
        flows = [np.array(flow, dtype=np.float64) for flow in (west, south)]
        lacking = np.where(wet, growth - side_inflow(*flows), 0.0).sum(axis=0).ravel()
        lacking -= np.bincount(self._basin, lacking)[self._basin] * self._share_of_basin
        added = self._flow_of_potential @ self._factors.solve(lacking[self._unknown])
        parts = np.split(added, [self._faces[0].sum()])
        for flow, part, faces, (a, b) in zip(flows, parts, self._faces, SIDES, strict=True):
            height = np.where(wet[a] & wet[b], thickness[a] + thickness[b], 0.0)[:, faces]
            flow[b][:, faces] += part * height / height.sum(axis=0)
        spare = np.where(wet, side_inflow(*flows) - growth, 0.0)
        return flows[0], flows[1], spare[::-1].cumsum(axis=0)[::-1]


def with_balanced_flows(
    case: xr.Dataset, west: xr.DataArray, south: xr.DataArray, is_open: NDArray[np.bool_]
) -> xr.Dataset:
    """`case` with flows made from those at its own times. Dask arrays stay lazy.

    The solver interpolates linearly, so a volume grows at one rate from record to record, and at
    another just after. Each inner record therefore gives two of flows, a second apart: one balanced
    for the interval that ends, and one for that which begins. All that lies between is balanced.
    """
    layers, dx, dy = (case[name].values for name in ("layers", "dx", "dy"))
    wet = np.arange(case.sizes["k"])[:, None, None] < layers
    depth = np.where(wet, case["thickness"].isel(time=0).transpose(*CELL), 0.0).sum(axis=0)
    continuity, times = Continuity(layers, is_open, dx, dy, depth), case["time"].values
    number = np.arange(2 * len(times) - 2)
    record, interval = (number + 1) // 2, number // 2

    def at(field: xr.DataArray, records: NDArray[np.int64]) -> xr.Variable:
        return field.variable.isel(time=xr.Variable("flow_time", records))

    thickness = case["thickness"]
    seconds = xr.Variable("flow_time", (np.diff(times) / np.timedelta64(1, "s"))[interval])
    rise = (at(thickness, interval + 1) - at(thickness, interval)) / seconds
    flows = xr.apply_ufunc(
        continuity.balanced,
        *(at(field, record) for field in (west, south, thickness)),
        rise * (case["dx"] * case["dy"]).variable,
        input_core_dims=[CELL] * 4,
        output_core_dims=[CELL] * 3,
        vectorize=True,
        dask="parallelized",
        output_dtypes=[np.float64] * 3,
    )
    delay = ((record == interval) & (number > 0)).astype("timedelta64[s]")
    return case.assign(flow_time=times[record] + delay).assign(dict(zip(FLOWS, flows, strict=True)))
