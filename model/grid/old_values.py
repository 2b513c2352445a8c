"""The buffer of old values that `transport` uses, and sharing its edges between ranks."""

import itertools
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from ..column.transport import in_order
from ..lanes import arithmetic_of
from ..members.layout import Layout
from .links import Links
from .schedule import Schedule, best_shape, plan_schedule


def _sources(starts: NDArray[np.int64]) -> NDArray[np.int64]:
    """`Links.sources`, from the offset of the pack that holds each (visit, side, lane)."""
    found, too_many = [], False
    for along_axis, most in zip(np.split(starts, 2, axis=1), (3, 4), strict=True):
        left = along_axis.reshape(len(starts), -1)
        for _ in range(most):
            found.append(left.min(axis=1, keepdims=True))
            left = np.where(left == found[-1], left.max(axis=1, keepdims=True), left)
        too_many |= left.max(axis=1, keepdims=True) != found[-1]
    return np.where(too_many, -1, np.hstack(found))


def _places(schedule: Schedule, around: NDArray[np.int64]) -> NDArray[np.int64]:
    """(stage, position): each one's place, from its visit until its last neighbour's."""
    visits = np.empty((schedule.stage.max() + 1, len(around)), dtype=np.int64)
    visits[schedule.stage, schedule.position] = np.arange(visits.size)
    last_read = np.maximum(visits, visits[:, around].max(axis=2))[schedule.stage, schedule.position]
    places: list[int] = []
    free, freed, new = list[int](), defaultdict[int, list[int]](list), itertools.count()
    for visit, last in enumerate(last_read.tolist()):
        places.append(free.pop() if free else next(new))
        freed[last].append(places[-1])
        free += freed.pop(visit, ())
    return np.array(places)[visits]


class OldValues:
    """Its places are reused as soon as they can be, which keeps them in the cache.

    Other ranks' columns that border this rank's, the *ghosts*, have places of their own.
    """

    def __init__(
        self,
        layout: Layout,
        cells: NDArray[np.float64],
        runs: list[list[int]],
        signed: NDArray[np.bool_],
        used: int = 0,
        staged: bool = False,
    ) -> None:
        """`runs` are the slots of the cells that move, in lists that share a sinking speed.

        A pass does one step, unless it is `staged` to suit the number of slots `used` in a step.
        """
        self._layout, self._cells, grid = layout, cells, layout.grid
        slots, new_speed = in_order(runs)
        (positions, width), size = layout.columns.shape, cells[0, 0].size
        around = grid.neighbours
        bordering = np.unique(around[layout.own])
        ghosts = bordering[(bordering >= 0) & (layout.owners[bordering] != layout.ranks.rank)]
        self._place, self._lane = np.zeros((2, grid.columns), dtype=np.int64)
        self._place[layout.own], self._lane[layout.own] = layout.position, layout.lane

        sides = around[layout.columns].swapaxes(1, 2)  # (position, side, lane)
        is_ghost, own = np.isin(sides, ghosts), np.arange(positions)[:, None, None]
        theirs = np.where((sides < 0) | is_ghost, own, self._place[sides])
        nearby, slot_bytes = theirs.reshape(positions, -1), cells[0, 0, :, 0].nbytes
        sizes = used * slot_bytes, len(slots) * slot_bytes
        self.stages, strip = best_shape(nearby, *sizes, not layout.wide) if staged else (1, 0)
        self.schedule = plan_schedule(nearby, grid.i[layout.columns[:, 0]], self.stages, strip)
        stage, at, _ = self.schedule
        places = _places(self.schedule, nearby)
        ghost_place, self._lane[ghosts] = np.divmod(np.arange(len(ghosts)), width)
        self._place[ghosts] = places.max() + 1 + ghost_place
        in_buffer = positions + np.where(is_ghost, self._place[sides], places[:, theirs])
        starts = size * np.where((theirs >= own) & ~is_ghost, theirs, in_buffer)[stage, at]

        count = places.max() + 1 + -(-len(ghosts) // width)
        groups = len(cells) if layout.ranks.size > 1 else 1
        allocate = arithmetic_of(cells).allocate
        self.memory = allocate(groups, count, *cells.shape[2:-1])
        their_layers = np.where(sides < 0, 0.0, grid.layers[sides])
        offsets = starts + self._lane[sides][at] if layout.wide else starts // size
        self.links = Links(
            slots=slots,
            signed=signed,
            new_speed=new_speed,
            collected=allocate(len(slots)).ravel(),
            wide=bool(layout.wide),
            place=places[stage, at],
            neighbours=np.ascontiguousarray(offsets, float),
            neighbour_layers=np.ascontiguousarray(their_layers[at]),
            sources=_sources(starts),
        )
        owners = layout.owners
        borders = {int(rank): ghosts[owners[ghosts] == rank] for rank in np.unique(owners[ghosts])}
        self._received = {rank: self._offsets(theirs) for rank, theirs in borders.items()}
        self._sent = {
            rank: self._offsets(layout.own[np.isin(around[layout.own], theirs).any(axis=1)])
            for rank, theirs in borders.items()
        }

    def exchange_halo(self) -> None:
        """Fill the ghosts' places from the ranks that own them."""
        cells, buffer = (each.reshape(len(each), -1) for each in (self._cells, self.memory))
        outgoing = {rank: cells.take(offsets, axis=1) for rank, offsets in self._sent.items()}
        incoming = {
            rank: np.empty((len(cells), len(at)), cells.dtype)
            for rank, at in self._received.items()
        }
        self._layout.ranks.swap(outgoing, incoming)
        for rank, values in incoming.items():
            buffer[:, self._received[rank]] = values

    def _offsets(self, columns: NDArray[np.int64]) -> NDArray[np.int64]:
        """Of their moving variables, in a group's cells; or for ghosts, in its buffer."""
        _, _, layers, slots, _ = self._cells.shape
        cells = self._place[columns, None] * layers + np.arange(layers)
        lanes = (
            self._lane[columns, None] if self._layout.wide else np.arange(self._layout.width)[None]
        )
        starts = (cells[..., None] * slots + self.links.slots) * self._layout.width
        return np.ravel(starts[..., None] + lanes[:, None, None])
