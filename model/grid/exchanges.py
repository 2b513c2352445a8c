"""What water has brought to a grid and taken from it: at its sites, and through open faces."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..column.loop import Options, moment
from ..defects import NO_DEFECTS, defect_bits
from ..lanes import Lanes
from ..members.workspace import Workspace
from .boundary_fluxes import BoundaryFluxes
from .inflows import ENTERED, FROM_RIVERS

Content = Callable[[Any, Any], Lanes]  # (water, p): mmol m-3
_HUGE = 2.0**200


def _unpacked(work: Workspace, memory: NDArray[np.float64]) -> Any:
    """Cells whose memory is as it would be during transport."""
    water = work.setup.model.cell(memory, work.water.counts)
    if unpack := work.setup.model.unpack:
        options = Options(1, 1, 0, 0, False, False, defect_bits(NO_DEFECTS), False, False)
        unpack(water, moment(1, options, True))
    return water


def as_cells(work: Workspace, by_slot: NDArray[np.float64]) -> Any:
    """Sums of transported variables, as (slot, group, position, 1, lane), for a `Content`."""
    amounts = _unpacked(work, np.moveaxis(by_slot, 0, 3))
    for values in by_slot if work.setup.model.unpack else ():
        if not np.isfinite(values.sum()):  # ratios of nothing
            np.nan_to_num(values, copy=False, posinf=0.0)
    return amounts


def weights_of(work: Workspace, contents: Sequence[Content]) -> NDArray[np.float64]:
    """(content, group, slot, lane): how much of it one unit of each slot holds, during transport.

    Each slot in visit dwarfs the others, which are not 0 because unpacking may divide by them.
    """
    groups, _, _, slots, _ = work.water.memory.shape
    moving = [slot.offset for slot in work.setup.catalogue.transported]
    trials = np.zeros((groups, len(moving), 1, slots, work.width))
    trials[..., moving, :] = 1.0
    trials[:, np.arange(len(moving)), 0, moving] = _HUGE
    weights = np.zeros((len(contents), groups, slots, work.width))
    with np.errstate(all="ignore"):
        water = _unpacked(work, trials) if contents else None
        for own, content in zip(weights, contents, strict=True):
            found = np.broadcast_to(content(water, work.p), (groups, len(moving), 1, work.width))
            own[:, moving] = np.where(np.abs(found) < _HUGE**0.5, 0.0, found / _HUGE)[:, :, 0]
    return weights


class Exchanges:
    """Open faces have a sum for each element and, if `itemised`, for each variable that moves.

    A user's model has only the second kind, since its contents may not be weighted sums.
    """

    def __init__(self, work: Workspace, site_positions: NDArray[np.int64], itemised: bool) -> None:
        self._work, model = work, work.setup.model
        self.site_positions = site_positions
        """The positions with a river or a boundary, each of which has a row of `site_totals`."""
        self.site_totals = work.arithmetic.precise.allocate(
            work.groups, len(site_positions) + 1, 3, work.water.memory.shape[3]
        )
        self._itemised = itemised or model.origin is not None
        self._contents = [] if model.origin else [element.content for element in model.elements]
        self._weights = weights_of(work, self._contents)
        self.start_fluxes(np.empty(0, dtype=np.int64))

    def start_fluxes(self, moving: NDArray[np.int64]) -> BoundaryFluxes:
        groups, positions = self._work.water.memory.shape[:2]
        rising: list[int] = np.sort(moving).tolist()
        self._items = rising if self._itemised else []
        sums = [[(n, own[:, n]) for n in rising if own[:, n].any()] for own in self._weights]
        sums += [[(slot, 1.0)] for slot in self._items]
        slots, ends = list[int](), list[int]()
        weights = self._work.arithmetic.allocate(groups, max(sum(map(len, sums)), 1))
        for number, terms in enumerate(sums):
            for slot, weight in terms:
                weights[:, len(slots)] = weight
                slots.append(slot)
                ends.append(number if slot == terms[-1][0] else -1)
        self._crossed = self._work.arithmetic.precise.allocate(
            groups, positions, 2, max(len(sums), 1)
        )
        return BoundaryFluxes(
            np.array(slots, dtype=np.int64),
            np.array(ends, dtype=np.int64),
            weights.reshape(groups, -1),
            self._crossed.reshape(groups, positions, 2, -1),
        )

    def exchanged(self, term: int, contents: Sequence[Content]) -> list[Lanes]:
        """`FROM_RIVERS`, `ENTERED` or `LEFT`, in each column so far, as content times m."""
        with np.errstate(all="ignore"):
            if all(content in self._contents for content in contents):
                return [self._of_element(term, self._contents.index(each)) for each in contents]
            if not self._itemised:
                raise ValueError("a batch that is not itemised counts only the model's elements")
            amounts = self._by_variable(term)
            return [content(amounts, self._work.p) for content in contents]

    def _of_element(self, term: int, element: int) -> Lanes:
        site_totals, weights = self.site_totals[:, :-1, term], self._weights[element]
        amounts = np.zeros_like(self._crossed[:, :, 0, :1])
        for slot in np.flatnonzero(weights.any(axis=(0, 2))):
            amounts[:, self.site_positions, 0] += site_totals[:, :, slot] * weights[:, [slot]]
        if term != FROM_RIVERS:
            amounts[:, :, 0] += self._crossed[:, :, term - ENTERED, element]
        return amounts

    def _by_variable(self, term: int) -> Any:
        groups, positions, _, slots, _ = self._work.water.memory.shape
        # NumPy reads this order fastest.
        by_slot = np.zeros((slots, groups, positions, 1, self._work.width))
        memory = np.moveaxis(by_slot, 0, 3)
        memory[:, self.site_positions, 0] = self.site_totals[:, :-1, term]
        if term != FROM_RIVERS:
            for n, slot in enumerate(self._items, len(self._contents)):
                by_slot[slot, :, :, 0] += self._crossed[:, :, term - ENTERED, n]
        return as_cells(self._work, by_slot)
