"""Whether a linkage file's flows account for its volumes, and where water enters without a path.

This looks at the file's own numbers, before any correction, so that none can hide a fault.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...case.clock import DAY
from ...errors import InputError
from ..dataset import Record
from .linkage import Floats, Rows
from .mesh import Mask, Mesh

# Of the water that passes through a cell or a column:
_DOUBTFUL = 0.05  # sound files miss up to 0.02 in their median cell
_UNBALANCED = 0.3  # an open boundary's cells miss 0.7 to 1
_LEAST_INFLOW = 0.02
_MORE_THAN_RAIN = 0.25  # of a cell's volume a day
_STEADY = 0.9  # of what a column misses, the share that must be a gain for it to be an inflow
_STILL = 1e-9  # of a cell's volume a second; slower flows are lost in the volumes' rounding


class Interval(NamedTuple):
    """The water of each segment between two records, in m3/s."""

    growth: Floats
    inflow: Floats  # from rivers
    missed: Floats  # the growth that no flow accounts for


def interval(mesh: Mesh, before: Rows, after: Rows, unlisted: Mask) -> Interval:
    """In the `unlisted` columns, a river brings whatever the paths do not."""
    inflows = mesh.linkage.inflows
    # Unlike the other flows, inflows are values at an instant. The very first record has none.
    mean = (before.flow + after.flow) / 2 if before.flow.any() else after.flow
    growth = (after.volume - before.volume) / mesh.linkage.interval
    inflow = mesh.entering(mean * inflows)
    missed = growth - inflow - mesh.net(after.flow * ~inflows)
    found = missed * unlisted[mesh.j, mesh.i]
    return Interval(growth, inflow + found, missed - found)


class Survey:
    """One pass through the `records`, which refuses flows that do not fit the volumes."""

    def __init__(
        self, mesh: Mesh, records: range, unlisted: Mask, progress: Callable[[float, int], None]
    ) -> None:
        self._mesh, self.unlisted = mesh, unlisted
        linkage = mesh.linkage
        fed = mesh.target[linkage.inflows]
        places = [*zip(mesh.j[fed], mesh.i[fed], strict=True), *map(tuple, np.argwhere(unlisted))]
        self.rivers = np.array(list(dict.fromkeys(places)), np.int64).reshape(-1, 2).T
        """(2, river): j and i, in the order of EFDC's inflows. A column has only one river."""
        self.river_flow = np.zeros((len(records) - 1, self.rivers.shape[1]))  # m3 s-1, by interval
        self._missed, self._gained, self._passed = np.zeros((3, *mesh.layers.shape))
        self._inflow, self._worst, self._mean_volume, self._mean_thickness = np.zeros(
            (4, len(mesh.k))
        )
        self._typical: list[float] = []
        for n, (before, after) in enumerate(pairwise(map(linkage.rows, records))):
            water = interval(mesh, before, after, unlisted)
            self._check(water, after, records[n + 1])
            self._add(water, before, after)
            self.river_flow[n] = mesh.by_column(water.inflow)[*self.rivers].clip(0)
            progress(n, len(records))

    def _passing(self, water: Interval, rows: Rows, paths: Mask | bool = True) -> Floats:
        flow = np.abs(rows.flow) * paths
        through = self._mesh.entering(flow) + self._mesh.leaving(flow)
        return through + np.abs(water.growth) + _STILL * rows.volume

    def _check(self, water: Interval, rows: Rows, record: int) -> None:
        mesh, passing = self._mesh, self._passing(water, rows)
        missed = np.median(np.abs(water.missed) / passing)
        of_volume = float(np.median(np.abs(water.missed) / rows.volume)) * mesh.linkage.interval
        self._typical.append(of_volume)
        finding = (
            f"{mesh.linkage.path}: its flows do not account for its volumes: by record "
            f"{record + 1} they miss {missed:.0%} of the water that passes through a typical cell"
        )
        share = rows.volume / mesh.by_column(rows.volume)[mesh.j, mesh.i]
        extra = rows.flow * mesh.sideways * (1 / share[np.maximum(mesh.source, mesh.target)] - 1)
        if np.median(np.abs(water.missed - mesh.net(extra)) / passing) < missed / 2 - 1e-3:
            raise InputError(
                f"{finding}. Its side flows are {np.median(1 / share):.3g} times too small: they "
                "were multiplied by each layer's share of the depth once too often, as EFDC+ 8.5 "
                "does. Write the file with a version that does not, such as EFDC+ 12.4"
            )
        if missed > _DOUBTFUL and of_volume * DAY / mesh.linkage.interval > _MORE_THAN_RAIN:
            raise InputError(
                f"{finding}, which is {of_volume:.1%} of its volume; expected flows in m3/s that "
                f"are means over the {mesh.linkage.interval} s before each record"
            )

    def _add(self, water: Interval, before: Rows, after: Rows) -> None:
        mesh = self._mesh
        missed = mesh.by_column(water.missed)
        self._missed += np.abs(missed)
        self._gained += missed
        self._passed += mesh.by_column(self._passing(water, after, ~mesh.vertical))
        self._inflow += water.inflow.clip(0)
        error = np.abs(water.missed) * mesh.linkage.interval / after.volume
        self._worst = np.maximum(self._worst, error)
        self._mean_volume += (before.volume + after.volume) / 2
        self._mean_thickness += after.thickness

    @property
    def area(self) -> Floats:
        """(segment,), m2: roughly, since thicknesses are means and volumes are not."""
        return np.asarray(self._mean_volume / self._mean_thickness)

    @property
    def _share_missed(self) -> Floats:
        return np.asarray(self._missed / np.where(self._mesh.layers > 0, self._passed, 1.0))

    @property
    def unbalanced(self) -> Mask:
        """(j, i): columns that gain or lose much of their water by no path."""
        return self._share_missed > _UNBALANCED

    @property
    def boundary(self) -> Mask:
        """(j, i): columns with a face to the outside, and those whose level EFDC prescribes."""
        mesh = self._mesh
        prescribed = self.unbalanced & ~mesh.has_vertical_paths()
        if mesh.shape[0] == 1:  # so that no column has vertical paths
            prescribed &= ~self._gaining()
        return np.asarray(mesh.open_faces().any(axis=0) | prescribed)

    def _gaining(self) -> Mask:
        share = self._share_missed
        least = max(_LEAST_INFLOW, 10 * float(np.median(share[self._mesh.layers > 0])))
        return np.asarray(
            (self._gained > _STEADY * self._missed) & (share > min(least, _UNBALANCED))
        )

    def unlisted_rivers(self) -> Mask:
        """(j, i): columns that steadily gain water by no path."""
        found = self._gaining() & ~self.boundary
        found[*self.rivers] = False
        return found

    def river_shares(self) -> Floats:
        """(river, k). A river that never flows enters at the surface."""
        total = self._mesh.spread(self._inflow)[:, *self.rivers].T
        total[~total.any(axis=1), 0] = 1.0
        return np.asarray(total / total.sum(axis=1, keepdims=True))

    def describe(self, record: Record) -> None:
        mesh, free = self._mesh, self.unbalanced & ~self.boundary
        worst = np.where((self.boundary | free)[mesh.j, mesh.i], 0.0, self._worst)
        record.assumptions.append(
            f"From one record to the next, EFDC's flows miss {np.median(self._typical):.1e} of a "
            f"typical cell's volume, and at most {worst.max():.1e}, in "
            f"{mesh.linkage.cell_name(worst.argmax())}. They were corrected to miss nothing."
        )
        if (typical := np.median(self._share_missed[mesh.layers > 0])) > _DOUBTFUL:
            record.cautions.append(
                f"EFDC's flows miss {typical:.0%} of the water that passes through a typical "
                "column, perhaps as rain or evaporation, which will not change concentrations."
            )
        if free.any():
            record.cautions.append(
                f"Water leaves or enters by no path at {named(free)}, as at an intake or a gate. "
                "It has the concentrations of the cell itself."
            )


def named(columns: Mask) -> str:
    """The first few columns of a map."""
    places = [f"({i + 1}, {j + 1})" for j, i in np.argwhere(columns)]
    more = f" and {len(places) - 20} more" * (len(places) > 20)
    return f"(I, J) = {', '.join(places[:20])}{more}"
