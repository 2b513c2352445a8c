"""The budgets of a batch's bottom layer by process, record after record."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..declaration.bottom_budget import PROCESSES, SUBSTANCES
from ..members.workspace import Workspace
from .budgets import per_area


class BottomBudgets:
    """Give it to `Batch.run`. All amounts are in mmol m-2, as means over the grid's area."""

    def __init__(self, work: Workspace) -> None:
        self._work = work
        self._records: list[NDArray[np.float64]] = []

    @np.errstate(all="ignore")
    def record(self) -> None:
        work, depths = self._work, self._work.layout.layer_counts
        lowest = work.water.memory[:, np.arange(len(depths)), depths - 1, None].astype(float)
        water, model = work.setup.model.cell(lowest, work.water.counts), work.setup.model
        assert model.substances
        amounts = [held * water.dz for held in model.substances(water, work.p)]
        for process in list(PROCESSES)[:-1]:
            total: Any = getattr(work.column.bottom, process)
            amounts += [total[slot] for slot in range(len(SUBSTANCES))]
        self._records.append(per_area(work, amounts).reshape(-1, len(PROCESSES), len(SUBSTANCES)))

    def result(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The stock, as (member, record, substance); and its gain since the start, by process."""
        stock, *counted = np.moveaxis(np.stack(self._records, axis=1), 2, 0)
        gains = [total - total[:, :1] for total in counted]  # a bed's spin-up does not count
        rest = stock - stock[:, :1] - sum(gains)
        return stock, np.stack([*gains, rest], axis=-1)
