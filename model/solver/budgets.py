"""How much of each element a batch's water holds, and how much it has gained."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..grid.exchanges import Content
from ..grid.inflows import ENTERED, FROM_RIVERS, LEFT
from ..lanes import Lanes
from ..members.workspace import Workspace
from .driver import Driver
from .open_column import OpenColumn

Ways = tuple[Driver, OpenColumn]  # by which water comes and goes
_TERMS = {"rivers": FROM_RIVERS, "entered": ENTERED, "left": LEFT}


class Budget(NamedTuple):
    """Each is (member, element), in mmol m-2."""

    inventories: NDArray[np.float64]
    gains: NDArray[np.float64]
    inputs: NDArray[np.float64]  # gross, by which to judge an imbalance


@np.errstate(all="ignore")
def inventories(work: Workspace) -> NDArray[np.float64]:
    amounts = (e.content(work.water, work.p) * work.water.dz for e in work.setup.model.elements)
    return per_area(work, [np.where(work.wet, amount, 0.0) for amount in amounts])


@np.errstate(all="ignore")
def budget(work: Workspace, ways: Ways) -> Budget:
    elements = work.setup.model.elements
    # From bed and air, less what went to them or was denitrified.
    in_place = per_area(work, [element.gained(work.column) for element in elements])
    contents = [element.content for element in elements]
    rivers, entered, left = (_carried(work, ways, term, contents) for term in _TERMS.values())
    gains = in_place + (rivers + entered - left)
    return Budget(inventories(work), gains, np.abs(in_place) + rivers + entered)


@np.errstate(all="ignore")
def exchanges(work: Workspace, ways: Ways, content: Content) -> dict[str, NDArray[np.float64]]:
    return {name: _carried(work, ways, term, [content])[:, 0] for name, term in _TERMS.items()}


def _carried(
    work: Workspace, ways: Ways, term: int, contents: list[Content]
) -> NDArray[np.float64]:
    first, second = (way.exchanged(term, contents) for way in ways)
    return per_area(work, [a + b for a, b in zip(first, second, strict=True)])


def per_area(work: Workspace, amounts: list[Lanes]) -> NDArray[np.float64]:
    """(member, amount): the sum over the layers, as a mean over the grid."""
    shares = work.setup.grid.area / work.setup.grid.area.sum()
    totals = np.empty((work.members.count, len(amounts)))
    for n, amount in enumerate(amounts):
        totals[:, n] = (work.per_member(amount).sum(axis=2) * shares).sum(axis=1)
    return totals
