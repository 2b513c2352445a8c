"""A model's values at observations, taken inside the run, so that no field need be stored."""

import hashlib
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ...model import Setup
from ...model.interface import COMMON, DAY, MAX_DISTANCE, Indices, Output, Reason, Values
from .placing import Placement, WaterColumns, place

_CELLS_AT_ONCE = 500_000


class Terms(NamedTuple):
    """A point is the sum of its terms, which are weights on one output. In order of step."""

    point: Indices
    step: Indices
    column: Indices
    layer: Indices
    weight: Values


@dataclass(frozen=True, eq=False)
class Points:
    """Where and when to take `count` values in a run of one case. One without terms is NaN."""

    count: int
    terms: dict[str, Terms]  # by common quantity, or else by output

    @property
    def checksum(self) -> str:
        digest = hashlib.sha256(repr((self.count, list(self.terms))).encode())
        for terms in self.terms.values():
            digest.update(np.stack(terms).tobytes())
        return digest.hexdigest()


def points_at(
    setup: Setup, table: pd.DataFrame, max_distance: float = MAX_DISTANCE
) -> tuple[Points, pd.Series]:
    """The `Points` of a table, and for each row the reason why it cannot be taken, or "".

    The table has point, variable, time, timed, depth, level, water_depth, latitude and longitude.
    Points are in rising order of `point`, and each is the mean of those of its rows that are taken.
    """
    places, placements = _placed(setup, table, max_distance)
    labels, point = np.unique(table["point"].to_numpy(), return_inverse=True)
    taken = (places["reason"] == "").to_numpy()
    rows_in = np.bincount(point[taken], minlength=len(labels))
    terms = {}
    for name, (rows, steps, placement) in placements.items():
        if not (own := np.flatnonzero(taken[rows])).size:
            continue
        which, time, column, layer, weight = placement.terms(own)
        at, output = point[rows[own[which]]], output_named(setup, name)
        found = Terms(at, steps[time], column, layer * output.layered, weight / rows_in[at])
        if output.is_interval_mean:
            found = _over_samples(setup, found, steps)
        terms[name] = _merged(found)
    return Points(len(labels), terms), places["reason"]


def places_in(
    setup: Setup, table: pd.DataFrame, max_distance: float = MAX_DISTANCE
) -> pd.DataFrame:
    """For each row of such a table, which needs no `point`: reason and its detail, the column and
    nearest layer from 0, the depth (m), its share of the column's, and the distance (km)."""
    return _placed(setup, table, max_distance)[0]


def output_named(setup: Setup, name: str) -> Output:
    catalogue = setup.catalogue
    return catalogue.common[name] if name in COMMON else catalogue.outputs[name]


def _placed(
    setup: Setup, table: pd.DataFrame, max_distance: float
) -> tuple[pd.DataFrame, dict[str, tuple[Indices, Indices, Placement]]]:
    """Also, by variable: its rows, the steps at which it has values, and its placement."""
    clock, grid, catalogue, count = setup.clock, setup.grid, setup.catalogue, len(table)
    reason, detail = np.full(count, Reason.NOT_MODELLED.value, object), np.full(count, "", object)
    places = {name: np.full(count, -1) for name in ("column", "layer")}
    places |= {name: np.full(count, np.nan) for name in ("depth", "share", "distance")}
    placements = {}
    for name, rows in table.groupby("variable", observed=True).indices.items():
        output = (catalogue.common if name in COMMON else catalogue.outputs).get(str(name))
        if output is None or output.daily or output.axis:
            continue
        # A rate is the mean over a record's interval, as in a store, or at most over a day.
        mean = output.is_interval_mean
        every = min(clock.steps_per_record, max(DAY // clock.step_seconds, 1)) if mean else 1
        steps = np.append(np.arange(0, clock.steps, every), clock.steps)
        thickness = partial(_thickness, setup, steps)
        water = WaterColumns(
            clock.dates(clock.ends(steps)), grid.latitude, grid.longitude, thickness
        )
        found = place(table.iloc[rows], water, mean, max_distance)
        placements[str(name)], reason[rows] = (np.asarray(rows), steps, found), ""
        for where, why, more in reversed(found.refused):
            reason[rows] = np.where(where, why.value, reason[rows])
            detail[rows] = np.where(where, more, detail[rows])
        for key, values in places.items():
            values[rows] = getattr(found, key)
    return pd.DataFrame({"reason": reason, "detail": detail} | places, table.index), placements


def _thickness(setup: Setup, steps: Indices, times: Indices, columns: Indices) -> Values:
    """A few steps at a time, since on a large grid they would not all fit in memory."""
    used, which = np.unique(times, return_inverse=True)
    which, columns = which.reshape(times.shape), np.broadcast_to(columns, times.shape)
    found = np.empty((*times.shape, setup.grid.dimensions.km))
    length = _CELLS_AT_ONCE // setup.grid.wet.size or 1
    for first in range(0, len(used), length):
        now = (which >= first) & (which < first + length)
        slab = setup.forcing.thickness(steps[used[first : first + length]])
        found[now] = slab[which[now] - first, columns[now]]
    return found


def _over_samples(setup: Setup, terms: Terms, ends: Indices) -> Terms:
    """From means over the intervals between `ends` to the means that a watcher sees.

    Those begin afresh at each of the clock's samples, so where an interval begins within a sample,
    the part before it is taken off. The start has no interval, and takes the first.
    """
    per_sample, samples = setup.clock.steps_per_sample, setup.clock.sample_steps[1:]
    cut = np.flatnonzero(ends[:-1] % per_sample)
    added = np.union1d(samples, ends[1:])
    interval = np.append(ends.searchsorted(added), cut + 1)
    step, sign = np.append(added, ends[cut]), np.repeat([1, -1], [len(added), len(cut)])
    shares = sign * ((step - 1) % per_sample + 1) / np.diff(ends)[interval - 1]
    by_interval = sparse.csr_array((shares, (interval, step)))
    found = by_interval[ends.searchsorted(terms.step).clip(1)].tocoo()
    point, _, column, layer, weight = (values[found.coords[0]] for values in terms)
    return Terms(point, found.coords[1].astype(np.int64), column, layer, weight * found.data)


def _merged(terms: Terms) -> Terms:
    keys = np.stack([terms.step, terms.point, terms.column, terms.layer])
    order = np.lexsort(keys[::-1])
    first = np.flatnonzero(np.diff(keys[:, order], prepend=-1).any(axis=0))
    step, point, column, layer = keys[:, order[first]]
    return Terms(point, step, column, layer, np.add.reduceat(terms.weight[order], first))


class PointWatcher:
    """Adds one output's terms to the `totals`. See `Watcher` in model/solver/watching.py."""

    below = None

    def __init__(self, output: Output, terms: Terms, totals: Values) -> None:
        self.output, self._terms, self._totals = output, terms, totals
        layers = int(terms.layer.max()) + 1
        cells, self._cell = np.unique(terms.column * layers + terms.layer, return_inverse=True)
        self.cells: tuple[Indices, Indices] = divmod(cells, layers)
        self.steps = np.unique(terms.step)

    def see(self, steps: Indices, values: Values) -> None:
        terms = self._terms
        now = slice(*terms.step.searchsorted([steps[0], steps[-1] + 1]))
        taken = values[self._cell[now], steps.searchsorted(terms.step[now])]
        # One by one, so that a sum does not depend on how many steps are shown at once.
        np.add.at(self._totals, terms.point[now], terms.weight[now, None] * taken)


def point_watchers(setup: Setup, points: Points, members: int) -> tuple[list[PointWatcher], Values]:
    """Also (point, member), which they fill."""
    totals = np.full((points.count, members), np.nan)
    for terms in points.terms.values():
        totals[terms.point] = 0
    return [
        PointWatcher(output_named(setup, n), t, totals) for n, t in points.terms.items()
    ], totals
