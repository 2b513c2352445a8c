"""A linkage file's records as the fields of a case, computed a few at a time when they are used.

The solver interpolates linearly between records. A volume that does so grows at a steady rate, so
each interval's mean flows are written at both of its ends, and hold throughout it. The other means
belong to the middle of their interval, which therefore gets a record of its own.
"""

import uuid
from collections.abc import Callable
from functools import lru_cache

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt

from ..continuity import CELL, FLOWS, Continuity
from .linkage import Floats, Integers, Rows
from .mesh import SIDES, Mesh
from .volumes import Survey, interval

Times = NDArray[np.datetime64]
Scalars = Callable[[np.datetime64, Floats], Floats]
"""From a time and the thicknesses (k, j, i): temperature and salinity, as (2, k, j, i)."""
_WATER = ("thickness", "diffusivity", "temperature", "salinity")
_VALUES_AT_ONCE = 250_000  # of each field


class Fields:
    """`times` are those of the `records`. Temperature and salinity may come from `elsewhere`."""

    def __init__(
        self,
        mesh: Mesh,
        sizes: Floats,
        survey: Survey,
        records: range,
        times: Times,
        elsewhere: Scalars | None,
    ) -> None:
        self._mesh, self._records, self._elsewhere = mesh, records, elsewhere
        self._rows = lru_cache(4)(mesh.linkage.rows)
        self._area = (sizes[0] * sizes[1])[mesh.j, mesh.i]
        self._unlisted, self._open = survey.unlisted, survey.boundary | survey.unbalanced
        self._side = mesh.outer_side()
        depth = mesh.by_column(self._rows(records[0]).volume / self._area)
        self._continuity = Continuity(mesh.layers, self._open, sizes[0], sizes[1], depth)
        nearest = distance_transform_edt(~mesh.has_vertical_paths(), return_indices=True)[1]
        self._mixes_like = nearest.clip(0)
        halves = np.arange(2 * len(times) - 1)
        self.time = times[0] + halves * np.timedelta64(500 * mesh.linkage.interval, "ms")
        self.flow_time = times.repeat(2)[1:-1]
        self.flow_time[2::2] += np.timedelta64(1, "s")

    def dataset(self) -> xr.Dataset:
        water = self._lazy(self._water, "time", len(self.time), _WATER)
        flows = self._lazy(self._held_flows, "flow_time", len(self.flow_time), FLOWS)
        return xr.Dataset(water | flows, {"time": self.time, "flow_time": self.flow_time})

    def _lazy(
        self, make: Callable[[Integers], Floats], axis: str, count: int, names: tuple[str, ...]
    ) -> dict[str, xr.Variable]:
        shape, name = self._mesh.shape, f"efdc-{uuid.uuid4().hex}"
        length = 2 * max(_VALUES_AT_ONCE // (2 * int(np.prod(shape))), 1)
        parts = np.split(np.arange(count), np.arange(length, count, length))
        graph = {(name, n, 0, 0, 0, 0): (make, part) for n, part in enumerate(parts)}
        chunks = (tuple(map(len, parts)), *((size,) for size in (len(names), *shape)))
        stack = da.Array(graph, name, chunks, np.float64)
        return {each: xr.Variable((axis, *CELL), stack[:, n]) for n, each in enumerate(names)}

    def _water(self, halves: Integers) -> Floats:
        """(time, field, k, j, i), at so many half intervals from the first record."""
        mesh, last = self._mesh, self._mesh.linkage.records - 1
        found = np.zeros((len(halves), len(_WATER), *mesh.shape))
        for fields, half in zip(found, halves.tolist(), strict=True):
            at = 2 * self._records[0] + half
            volume = (self._rows(at // 2).volume + self._rows((at + 1) // 2).volume) / 2
            # The intervals on either side, by the records that end them; in a middle, one twice.
            means = [self._rows(min(max(n, 1), last)) for n in ((at + 1) // 2, at // 2 + 1)]
            fields[0] = mesh.spread(volume / self._area)
            fields[1] = self._diffusivity(means)
            if self._elsewhere:
                fields[2:] = self._elsewhere(self.time[half], fields[0])
            else:
                scalars = np.mean([rows.scalars for rows in (means if at else [self._rows(0)])], 0)
                scalars[1:] = scalars[1:].clip(0)  # EFDC's advection undershoots in fresh water
                fields[2 : 2 + len(scalars)] = mesh.spread(scalars)
        return found

    def _diffusivity(self, means: list[Rows]) -> Floats:
        """m2 s-1 at each cell's top: the exchange flow times the spacing, over the area."""
        mesh = self._mesh
        spaced = [
            rows.exchange * (rows.thickness[mesh.source] + rows.thickness[mesh.target]) / 2
            for rows in means
        ]
        own = mesh.entering(np.mean(spaced, axis=0).clip(0) * mesh.vertical) / self._area
        return mesh.spread(own)[:, *self._mixes_like]

    def _held_flows(self, numbers: Integers) -> Floats:
        """A chunk holds whole intervals."""
        return np.repeat([self._flows(self._records[n // 2]) for n in numbers[::2]], 2, axis=0)

    def _flows(self, record: int) -> Floats:
        """(3, k, j, i): through the west, south and top faces, until the next record."""
        mesh, before, after = self._mesh, self._rows(record), self._rows(record + 1)
        water = interval(mesh, before, after, self._unlisted)
        west, south = mesh.side_flows(after.flow)
        thickness, growth, inflow = mesh.spread(
            np.stack([after.volume / self._area, water.growth, water.inflow])
        )
        flows = np.stack(self._continuity.balanced(west, south, thickness, growth - inflow))
        # Each layer of an open column gets what it lacks from outside, at its own depth.
        top = flows[2]
        inflow[:, self._open] += np.diff(top[:, self._open], axis=0, append=0.0)
        top[:, self._open] = 0.0
        for side, (north, east) in enumerate(SIDES):
            j, i = np.nonzero((self._side == side) & (mesh.layers > 0))
            face = flows[abs(north)]
            face[:, j + max(north, 0), i + max(east, 0)] -= (north + east) * inflow[:, j, i]
        enclosed = self._side < 0  # by water, so that only the surface is left
        top[:, enclosed] -= inflow[::-1, enclosed].cumsum(axis=0)[::-1]
        return flows
