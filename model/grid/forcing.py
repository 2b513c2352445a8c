"""A grid's forcing, block by block, in the layout of a batch."""

import numpy as np
from numpy.typing import NDArray

from ..case.deposition import Deposition
from ..case.forcing import WATER_FIELDS, Block
from ..case.hydrodynamics import SIDE_FLOWS, Hydrodynamics
from ..case.interpolation import Interpolated, Stream, without_steps
from ..members.layout import Layout
from .loop import GridBlock

_VALUES_PER_FIELD = 110_000  # in a block, unless two records are more; few, to stay in cache
_VALUES_OF_SKY = 200_000  # in a block, unless one step has more


class GridForcing:
    """Each record is read once, whatever the number of members."""

    def __init__(
        self,
        forcing: Hydrodynamics,
        layout: Layout,
        deposition: Deposition | None,
    ) -> None:
        """A block holds a uniform sky in one place."""
        self._forcing, self._columns, self._deposition = forcing, layout.columns, deposition
        self._streams = {
            name: Stream(source, layout.columns) for name, source in forcing.sources.items()
        }
        grid = forcing.grid
        gaps = (np.sort(np.diff(source.file.times)) for source in forcing.sources.values())
        closest = min(int(own[len(own) // 2]) for own in gaps)  # of the files' median gaps
        records = max(1, _VALUES_PER_FIELD // grid.wet.size)
        steps = records * closest // forcing.clock.step_seconds
        self.steps_per_block = max(1, min(steps, _VALUES_OF_SKY // grid.columns))

    def block(self, first: int, last: int) -> GridBlock:
        forcing, steps = self._forcing, np.arange(first, last + 1)
        T, S, thickness, diffusivity, flow = (self._field(name, steps) for name in WATER_FIELDS)
        sunlight, cos_zenith, wind = map(self._placed, forcing.sky(steps, self._columns.ravel()))
        deposition = np.empty((0, 2, forcing.grid.columns))
        if self._deposition:
            deposition = self._deposition.during(steps)
        N2 = self._field("stratification", steps) if forcing.stratified else without_steps(T)
        water = (T, S, thickness, diffusivity, flow, N2, forcing.centre_share)
        eastward, northward = (self._field(name, steps) for name in SIDE_FLOWS)
        sky = (sunlight, cos_zenith, wind, deposition.take(self._columns, axis=-1))
        return GridBlock(
            Block(first, *water, *sky, forcing.daylight(steps, self._columns)),
            eastward,
            northward,
            forcing.rivers.during(steps),
            forcing.rivers.discharges(steps),
            forcing.boundaries.during(steps),
        )

    def _placed(self, sky: NDArray[np.float64]) -> NDArray[np.float64]:
        if sky.strides[1] == 0:
            return sky[:, :1, None].copy()
        return np.require(sky, requirements=["C", "W"]).reshape(len(sky), *self._columns.shape)

    def _field(self, name: str, steps: NDArray[np.int64]) -> Interpolated:
        if name in self._streams:
            return self._streams[name].during(steps)
        positions, lanes = self._columns.shape
        still = np.zeros((2, positions, 2 * self._forcing.grid.dimensions.km, lanes))
        return Interpolated(still, np.zeros_like(steps), np.zeros(len(steps)))
