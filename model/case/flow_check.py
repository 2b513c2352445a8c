"""Whether a grid's flows suit the step, and whether they account for its changes of volume."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .clock import Clock
from .grid import Grid

Peak = tuple[float, int, int]
_VALUES_AT_ONCE = 200_000
_ROUNDING = 1e-12  # of a cell's volume, per second
_DOUBTFUL_VOLUME = 0.05  # of a cell's own


class FlowCheck(NamedTuple):
    courant: float  # the largest share of a cell's water that leaves it in one step
    courant_place: str
    safe_seconds: float
    unaccounted: float  # the largest share of a cell's volume by which its flows fall out of step
    unaccounted_place: str
    land_place: str | None  # where most water flows in from land

    def describe_courant(self) -> str:
        if not self.courant:
            return "the Courant number is 0, because nothing flows"
        return (
            f"the Courant number reaches {self.courant:.3g} in {self.courant_place}; "
            f"the longest safe step is {np.floor(self.safe_seconds):.0f} s, before sinking"
        )

    def describe_volume(self) -> str:
        return (
            f"the volume that the flows do not account for reaches {self.unaccounted:.2%} of a "
            f"cell's own, in {self.unaccounted_place}"
        )

    def describe(self) -> str:
        return f"{self.describe_courant()}\n{self.describe_volume()}"

    def warnings(self, keep_uniform: bool) -> list[str]:
        """For a run that uses the flows."""
        found = [self.describe_courant()] * (self.courant > 1)
        if self.unaccounted > _DOUBTFUL_VOLUME and not keep_uniform:
            found.append(
                f"{self.describe_volume()}. That distorts concentrations, unless keep_uniform is on"
            )
        if self.land_place:
            found.append(
                f"water flows in from land, most of all in {self.land_place}; it brings the "
                "concentrations of the cell it enters"
            )
        return found


def check_flows(
    grid: Grid,
    clock: Clock,
    record_times: NDArray[np.int64],
    values: Callable[[str, NDArray[np.int64]], NDArray[np.float64]],
) -> FlowCheck:
    """Looks at each record of the flows. `values(name, times)` gives (time, column, k)."""
    period = int(clock.ends(0)), int(clock.midpoints(clock.steps))
    samples = np.union1d(np.clip(record_times, *period), period)
    wet, km = grid.wet, grid.dimensions.km
    on_land = _faces_on_land(grid)
    fastest = worst = from_land = (0.0, period[0], 0)  # value, time, cell
    piece = max(1, _VALUES_AT_ONCE // wet.size)
    for start in range(0, len(samples), piece):
        times = samples[start : start + piece]
        volume = np.where(wet, values("thickness", times) * grid.area[:, None], np.inf)
        east, north, up = (values(f"{way}ward_flow", times) for way in ("east", "north", "up"))
        sideways = (east[..., :km], -east[..., km:], north[..., :km], -north[..., km:])
        inflows = (*sideways, -up, np.concatenate([up[..., 1:], np.zeros_like(up[..., :1])], -1))
        for inflow, land in zip(sideways, on_land, strict=True):
            from_land = max(from_land, _peak(inflow * land / volume, times))
        fastest = max(fastest, _peak(-sum(np.minimum(q, 0) for q in inflows) / volume, times))
        net = np.sum(inflows, axis=0)
        if start == 0:
            expected, last_net, last_time = volume[0].copy(), net[0], period[0]
        for n, time in enumerate(times.tolist()):
            expected += (last_net + net[n]) * ((time - last_time) / 2)
            last_net, last_time = net[n], time
            off = np.abs(np.divide(expected, volume[n], out=np.ones(wet.shape), where=wet) - 1)
            worst = max(worst, _peak(off[None], times[n:]))

    def place(peak: Peak) -> str:
        return f"{grid.cell_name(*divmod(peak[2], km))} at {clock.label(peak[1])}"

    rate = fastest[0]  # s-1
    return FlowCheck(
        courant=rate * clock.step_seconds,
        courant_place=place(fastest),
        safe_seconds=1 / rate if rate else np.inf,
        unaccounted=worst[0],
        unaccounted_place=place(worst),
        land_place=place(from_land) if from_land[0] > _ROUNDING else None,
    )


def _peak(values: NDArray[np.float64], times: NDArray[np.int64]) -> Peak:
    n, cell = divmod(int(values.argmax()), values[0].size)
    return float(values.flat[n * values[0].size + cell]), int(times[n]), cell


def _faces_on_land(grid: Grid) -> list[NDArray[np.bool_]]:
    """For each side, as (column, k): water cells whose neighbour is in the array but not water."""
    size, neighbours = grid.dimensions, grid.neighbours
    inside = (grid.i > 0, grid.i < size.im - 1, grid.j > 0, grid.j < size.jm - 1)
    theirs = np.where(neighbours < 0, 0, grid.layers[neighbours])
    return [
        grid.wet & (np.arange(size.km) >= theirs[:, side, None]) & inside[side][:, None]
        for side in range(4)
    ]
