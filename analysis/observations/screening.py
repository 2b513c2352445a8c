"""Leaving out the observations that a model cannot be scored on."""

import pandas as pd

from ...model.interface import Reason


class Screening:
    """Gives each row of a table the first reason for leaving it out."""

    def __init__(self, values: pd.DataFrame) -> None:
        self.values = values
        self.reason = pd.Series("", values.index, dtype=object)
        self.detail = self.reason.copy()

    @property
    def kept(self) -> pd.Series:
        return self.reason == ""

    def drop(self, where: object, reason: Reason, detail: object = "") -> None:
        new = self.kept & where
        self.reason = self.reason.mask(new, reason.value)
        self.detail = self.detail.mask(new, detail)

    def left_out(self) -> pd.DataFrame:
        named = self.values[["line", "source", "text", "variable"]]
        found = named.assign(reason=self.reason, detail=self.detail, file=self.values["file"])
        return found[~self.kept]
