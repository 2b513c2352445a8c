"""Whether a grid's flows suit the step, and whether they account for its changes of volume."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .clock import Clock
from .grid import Grid

Floats = NDArray[np.float64]
Peak = tuple[float, int, int]
_VALUES_AT_ONCE = 30_000  # few enough to stay in the processor's cache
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
    values: Callable[[str, NDArray[np.int64]], Floats],
) -> FlowCheck:
    """Looks at each record of the flows. `values(name, times)` gives (time, k, column)."""
    period = int(clock.ends(0)), int(clock.midpoints(clock.steps))
    samples = np.union1d(np.clip(record_times, *period), period)
    dry, km = ~grid.wet.T, grid.dimensions.km
    on_land = _faces_on_land(grid)
    fastest = worst = from_land = (0.0, period[0], 0)  # value, time, cell
    piece = max(1, _VALUES_AT_ONCE // dry.size)
    for start in range(0, len(samples), piece):
        times = samples[start : start + piece]
        volume = values("thickness", times) * grid.area
        volume[:, dry] = np.inf
        east, north, up = (values(f"{way}ward_flow", times) for way in ("east", "north", "up"))
        sideways = (east[:, :km], east[:, km:], north[:, :km], north[:, km:])
        net, lost, part = np.zeros((3, *volume.shape))
        for flow, inward, land in zip(sideways, (1, -1, 1, -1), on_land, strict=True):
            if (inward * flow[:, land] > 0).any():
                from_land = _higher(from_land, inward * flow * land / volume, times)
            (_entering if inward > 0 else _leaving)(flow, net, lost, part)
        _leaving(up, net, lost, part)
        _entering(up[:, 1:], net[:, :-1], lost[:, :-1], part[:, :-1])
        fastest = _higher(fastest, np.divide(lost, volume, out=lost), times)
        if start == 0:
            expected, last_net, last_time = np.where(dry, 0, volume[0]), net[0], period[0]
        off = np.concatenate([last_net[None], net[:-1]], out=part)
        off += net
        off *= np.diff(times, prepend=last_time)[:, None, None] / 2
        for gain in off:
            expected = np.add(expected, gain, out=gain)
        expected, last_net, last_time = expected.copy(), net[-1], int(times[-1])
        off /= volume
        off -= 1
        np.abs(off, out=off)
        off[:, dry] = 0
        worst = max(worst, _peak(off[::-1], times[::-1]))  # of equals, the latest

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


def _entering(flow: Floats, net: Floats, lost: Floats, scratch: Floats) -> None:
    """Count a flow that is into the cell where it is positive."""
    net += flow
    lost -= np.minimum(flow, 0, out=scratch)


def _leaving(flow: Floats, net: Floats, lost: Floats, scratch: Floats) -> None:
    net -= flow
    lost += np.maximum(flow, 0, out=scratch)


def _peak(values: Floats, times: NDArray[np.int64]) -> Peak:
    n = values.max(axis=(1, 2)).argmax()
    by_column = values[n].T.ravel()
    return float(by_column.max()), int(times[n]), int(by_column.argmax())


def _higher(so_far: Peak, values: Floats, times: NDArray[np.int64]) -> Peak:
    return max(so_far, _peak(values, times), key=lambda peak: peak[0])


def _faces_on_land(grid: Grid) -> list[NDArray[np.bool_]]:
    """For each side, as (k, column): water cells whose neighbour is in the array but not water."""
    size, neighbours = grid.dimensions, grid.neighbours
    inside = (grid.i > 0, grid.i < size.im - 1, grid.j > 0, grid.j < size.jm - 1)
    theirs = np.where(neighbours < 0, 0, grid.layers[neighbours])
    return [
        grid.wet.T & (np.arange(size.km)[:, None] >= theirs[:, side]) & inside[side]
        for side in range(4)
    ]
