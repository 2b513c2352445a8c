"""Whether a grid's flows suit the step, and whether they account for its changes of volume."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .clock import Clock
from .grid import Grid

_VALUES_AT_ONCE = 200_000
_ROUNDING = 1e-12  # of a cell's volume, per second
_DOUBTFUL_VOLUME = 0.05  # of a cell's own


class FlowCheck(NamedTuple):
    courant: float  # the largest share of a cell's water that leaves it in one step
    courant_place: str
    safe_seconds: float
    unaccounted: float  # the largest share of a cell's volume by which its flows fall out of step
    unaccounted_place: str
    crosses_land: bool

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
        if self.crosses_land:
            found.append(
                "water flows in from land; it brings the concentrations of the cell it enters"
            )
        return found


def check_flows(
    grid: Grid,
    clock: Clock,
    record_times: NDArray[np.int64],
    values: Callable[[str, NDArray[np.int64]], NDArray[np.float64]],
) -> FlowCheck:
    """Looks at the step nearest to each record of the flows. `values` is `Forcing.values`."""
    nearest = np.rint((record_times - clock.midpoints(0)) / clock.step_seconds)
    samples = np.union1d(np.clip(nearest, 0, clock.steps).astype(np.int64), [0, clock.steps])
    wet, km = grid.wet, grid.dimensions.km
    on_land = _faces_on_land(grid)
    fastest = worst = (0.0, 0, 0)  # value, step, cell
    crosses_land, piece = False, max(1, _VALUES_AT_ONCE // wet.size)
    for start in range(0, len(samples), piece):
        steps = samples[start : start + piece]
        volume = np.where(wet, values("thickness", steps) * grid.area[:, None], np.inf)
        east, north, up = (values(f"{way}ward_flow", steps) for way in ("east", "north", "up"))
        from_below = np.concatenate([up[..., 1:], np.zeros_like(up[..., :1])], axis=-1)
        inflows = (
            east[..., :km],
            -east[..., km:],
            north[..., :km],
            -north[..., km:],
            -up,
            from_below,
        )
        crosses_land |= any(
            ((q > _ROUNDING * volume) & land).any()
            for q, land in zip(inflows, on_land, strict=False)
        )
        fastest = max(fastest, _peak(-sum(np.minimum(q, 0) for q in inflows) / volume, steps))
        net = np.sum(inflows, axis=0)
        if start == 0:
            expected, last_net, last_step = volume[0].copy(), net[0], 0
        for n, step in enumerate(steps.tolist()):
            expected += (last_net + net[n]) * ((step - last_step) * clock.step_seconds / 2)
            last_net, last_step = net[n], step
            # Flows belong to the middle of the step, and volumes to its end.
            if step == 0:
                expected -= net[0] * (clock.step_seconds / 2)
            ending = expected + net[n] * (clock.step_seconds / 2)
            off = np.abs(np.divide(ending, volume[n], out=np.ones(wet.shape), where=wet) - 1)
            worst = max(worst, _peak(off[None], steps[n:]))

    def place(peak: tuple[float, int, int]) -> str:
        return f"{grid.cell_name(*divmod(peak[2], km))} at {clock.label(int(clock.ends(peak[1])))}"

    rate = fastest[0]  # s-1
    safe = 1 / rate if rate else np.inf
    return FlowCheck(
        rate * clock.step_seconds, place(fastest), safe, worst[0], place(worst), crosses_land
    )


def _peak(values: NDArray[np.float64], steps: NDArray[np.int64]) -> tuple[float, int, int]:
    n, cell = divmod(int(values.argmax()), values[0].size)
    return float(values.flat[n * values[0].size + cell]), int(steps[n]), cell


def _faces_on_land(grid: Grid) -> list[NDArray[np.bool_]]:
    """For each side, as (column, k): water cells whose neighbour is in the array but not water."""
    size, neighbours = grid.dimensions, grid.neighbours
    inside = (grid.i > 0, grid.i < size.im - 1, grid.j > 0, grid.j < size.jm - 1)
    theirs = np.where(neighbours < 0, 0, grid.layers[neighbours])
    return [
        grid.wet & (np.arange(size.km) >= theirs[:, side, None]) & inside[side][:, None]
        for side in range(4)
    ]
