"""Whether a grid's flows suit the step, and whether they account for its changes of volume."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .clock import Clock
from .grid import Grid

Floats = NDArray[np.float64]
_VALUES_AT_ONCE = 30_000  # few enough to stay in the processor's cache
_FIELDS = ("thickness", "eastward_flow", "northward_flow", "upward_flow")
_ROUNDING = 1e-12  # of a cell's volume, per second
_DOUBTFUL_VOLUME = 0.05  # of a cell's own


class FlowCheck(NamedTuple):
    courant: float  # the largest share of a cell's water that leaves it in one step
    courant_place: str
    safe_seconds: float
    unaccounted: float  # the largest share of a cell's volume by which its flows fall out of step
    unaccounted_place: str
    land_place: str | None  # where most water flows in from land

    @property
    def is_unbalanced(self) -> bool:
        return self.unaccounted > _DOUBTFUL_VOLUME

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

    def warnings(self, keep_uniform: bool) -> list[str]:
        """For a run that uses the flows."""
        found = [self.describe_courant()] * (self.courant > 1)
        if self.is_unbalanced and not keep_uniform:
            found.append(
                f"{self.describe_volume()}. That distorts concentrations, unless keep_uniform is on"
            )
        if self.land_place:
            found.append(
                f"water flows in from land, most of all in {self.land_place}; it brings the "
                "concentrations of the cell it enters"
            )
        return found


class _Peak:
    """The largest value so far in any water cell, and where it was.

    Of equal ones it is the earliest, or the `latest`, and then that of the first cell.
    """

    def __init__(self, grid: Grid, clock: Clock, latest: bool = False) -> None:
        self._grid, self._clock, self._latest = grid, clock, latest
        self.value, self.place = -1.0, ""

    def offer(self, times: NDArray[np.int64], values: Floats) -> None:
        """`values` are (time, column, k)."""
        order = slice(None, None, -1 if self._latest else 1)
        values = np.where(self._grid.wet, values[order], -np.inf)
        n, column, k = np.unravel_index(values.argmax(), values.shape)
        value = float(values[n, column, k])
        if value > self.value or (self._latest and value == self.value):
            cell, date = self._grid.cell_name(int(column), int(k)), int(times[order][n])
            self.value, self.place = value, f"{cell} at {self._clock.label(date)}"


@np.errstate(all="ignore")  # below the bed there may be anything
def check_flows(
    grid: Grid,
    clock: Clock,
    record_times: NDArray[np.int64],
    values: Callable[[str, NDArray[np.int64], NDArray[np.int64]], Floats],
    inlets: NDArray[np.int64],
) -> FlowCheck:
    """Looks at each record of the flows.

    `values(name, times, columns as (position, lane))` gives (time, position, k, lane). The columns
    that are `inlets` are meant to take in water from land.
    """
    period = int(clock.ends(0)), int(clock.midpoints(clock.steps))
    samples = np.unique(np.append(np.clip(record_times, *period), period))
    columns, km, land = np.arange(grid.columns)[:, None], grid.dimensions.km, _faces_on_land(grid)
    land[:, inlets] = False
    # As shares of a cell's volume; for the flows, per second.
    outflow, unaccounted = _Peak(grid, clock), _Peak(grid, clock, latest=True)
    from_land = {side: _Peak(grid, clock) for side in range(4) if land[side].any()}
    expected = values("thickness", samples[:1], columns)[0, ..., 0] * grid.area[:, None]  # m3
    net_before = np.zeros_like(expected)
    halves = np.diff(samples, prepend=period[0]) / 2
    piece = max(1, _VALUES_AT_ONCE // grid.wet.size)
    for start in range(0, len(samples), piece):
        times = samples[start : start + piece]
        thickness, east, north, up = (values(name, times, columns)[..., 0] for name in _FIELDS)
        below = np.zeros_like(up)
        below[..., :-1] = up[..., 1:]
        # m3 s-1, through the west, east, south and north faces, the top and the floor.
        inflows = east[..., :km].copy(), -east[..., km:], north[..., :km].copy(), -north[..., km:]
        net, lost = np.zeros((2, *up.shape))
        for inflow in (*inflows, -up, below):
            net += inflow
            lost -= np.minimum(inflow, 0.0)
        volume, expected_volume = thickness * grid.area[:, None], np.empty_like(net)
        for n, half in enumerate(halves[start : start + piece]):
            expected_volume[n] = expected = expected + (net_before + net[n]) * half
            net_before = net[n]
        outflow.offer(times, lost / volume)
        unaccounted.offer(times, np.abs(expected_volume / volume - 1))
        for side, peak in from_land.items():
            peak.offer(times, np.where(land[side], inflows[side] / volume, 0.0))

    leaks = [peak for peak in from_land.values() if peak.value > _ROUNDING]
    return FlowCheck(
        courant=outflow.value * clock.step_seconds,
        courant_place=outflow.place,
        safe_seconds=1 / outflow.value if outflow.value else np.inf,
        unaccounted=unaccounted.value,
        unaccounted_place=unaccounted.place,
        land_place=max(leaks, key=lambda peak: peak.value).place if leaks else None,
    )


def _faces_on_land(grid: Grid) -> NDArray[np.bool_]:
    """As (side, column, k): water cells whose neighbour is in the array but not water."""
    size, neighbours = grid.dimensions, grid.neighbours.T
    inside = np.stack([grid.i > 0, grid.i < size.im - 1, grid.j > 0, grid.j < size.jm - 1])
    theirs = np.where(neighbours < 0, 0, grid.layers[neighbours])
    return np.asarray(grid.wet & (np.arange(size.km) >= theirs[..., None]) & inside[..., None])
