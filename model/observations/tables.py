"""The tables of `Observations`, in the order of the file.

Texts are columns of objects, so that a million rows share one string.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .coordinates import Places
from .layout import Layout
from .measurements import Measured

_PLACES = ("station", "time", "timed", "depth", "level", "water_depth", "latitude", "longitude")


class _Stack:
    """Some values of each of several `Measured`, sorted by their rows."""

    def __init__(self, layout: Layout, chosen: list[tuple[Measured, NDArray[Any]]]) -> None:
        self.chosen = chosen
        rows = [part.rows[which] for part, which in chosen]
        self.sizes = [len(own) for own in rows]
        unsorted = np.concatenate([np.empty(0, np.intp), *rows])
        self.order = np.argsort(unsorted, kind="stable")
        self.rows = unsorted[self.order]
        self.named = {
            "file": self.column([str(layout.table.path)] * len(chosen)),
            "line": layout.lines[self.rows],
            "source": self.column([part.source for part, _ in chosen]),
            "text": self.column([part.text.texts[part.text.codes[w]] for part, w in chosen]),
            "variable": self.column([part.about.meaning for part, _ in chosen]),
        }

    def column(self, pieces: list[Any], dtype: Any = object) -> NDArray[Any]:
        """From one value, or an array, for each `Measured`."""
        found, start = np.empty(len(self.rows), dtype), 0
        for piece, size in zip(pieces, self.sizes, strict=True):
            found[start : start + size] = piece
            start += size
        return found[self.order]


def _frame(columns: dict[str, NDArray[Any]]) -> pd.DataFrame:
    series = {name: pd.Series(a, dtype=a.dtype, copy=False) for name, a in columns.items()}
    return pd.DataFrame(series, copy=False)


def value_table(
    layout: Layout, places: Places, chosen: list[tuple[Measured, NDArray[np.bool_]]]
) -> pd.DataFrame:
    stack = _Stack(layout, chosen)
    columns = stack.named | {name: places[name][stack.rows] for name in _PLACES}
    if any(levels := [part.about.level for part, _ in chosen]):
        headed = stack.column(levels)
        own = headed != ""
        columns["level"][own], columns["depth"][own] = headed[own], np.nan
    return _frame(columns | {"value": stack.column([p.value[w] for p, w in chosen], float)})


def left_out_table(layout: Layout, parts: list[Measured]) -> pd.DataFrame:
    drops = [(part, *drop) for part in parts for drop in part.dropped]
    stack = _Stack(layout, [(part, which) for part, which, _, _ in drops])
    file = stack.named.pop("file")
    reasons = stack.column([reason.value for _, _, reason, _ in drops])
    details = stack.column([detail for *_, detail in drops])
    return _frame(stack.named | {"reason": reasons, "detail": details, "file": file})
