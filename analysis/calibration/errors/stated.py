"""The stated error of a quantity, and the transform that makes it a unit normal."""

import numpy as np
import pandas as pd

from ....ensemble.interface import StatedError
from ....model.errors import InputError
from .correlation import Array

DEFAULT_ERRORS = {
    "O2": StatedError(sd=10),  # 0.3 mg/L
    "chl": StatedError(log_sd=0.3, offset=0.1),
    **dict.fromkeys(("phytoplankton_C", "zooplankton_C"), StatedError(log_sd=0.5, offset=0.5)),
    **dict.fromkeys(("nitrate", "ammonium", "DIN"), StatedError(log_sd=0.2, offset=1)),
    "DIP": StatedError(log_sd=0.2, offset=0.1),
    **dict.fromkeys(("silicate", "total_Si", "total_N"), StatedError(log_sd=0.15, offset=2)),
    "total_P": StatedError(log_sd=0.15, offset=0.1),
    "POC": StatedError(log_sd=0.3, offset=2),
    "DOC": StatedError(log_sd=0.15, offset=10),
    **dict.fromkeys(("production", "respiration"), StatedError(log_sd=0.4, offset=2)),
}
"""How well a sample stands for the water around it. The offsets are near the usual limits of
detection, below which a ratio means little."""


def stated_error(variable: str, given: StatedError | None) -> StatedError:
    """The one given, completed by the quantity's default."""
    default = DEFAULT_ERRORS[variable]
    if given is None:
        return default
    if given.log_sd is not None and given.offset is None:
        return StatedError(log_sd=given.log_sd, offset=default.offset or default.sd)
    return given


class Transform:
    """value / sd, or ln(value + offset) / log_sd.

    Below minus half the offset the logarithm goes on along its tangent, so a negative measurement
    keeps its order and has a finite residual.
    """

    def __init__(self, error: StatedError, points: pd.DataFrame) -> None:
        self.logarithmic = error.log_sd is not None
        self.sd, self.offset = float(error.sd or error.log_sd or 1), float(error.offset or 0)
        lowest = points.loc[points["value"].idxmin()]
        fitted = points["value"][~points["withheld"]]
        self.knee = (self.offset or min(fitted, default=lowest["value"])) / 2
        if self.logarithmic and not self.offset and lowest["value"] <= 0:
            raise InputError(
                f"{lowest['file']}, line {lowest['line']}: {lowest['variable']} is "
                f"{lowest['value']:g}, which has no logarithm; expected an offset above 0 in "
                "[observations.errors]"
            )

    def __call__(self, values: Array) -> Array:
        if not self.logarithmic:
            return values / self.sd
        shifted = values + self.offset
        tangent = np.minimum(shifted / self.knee - 1, 0)
        return np.asarray((np.log(np.maximum(shifted, self.knee)) + tangent) / self.sd)

    def inverse(self, scores: Array) -> Array:
        if not self.logarithmic:
            return scores * self.sd
        logs = scores * self.sd - np.log(self.knee)
        shifted = self.knee * (np.exp(np.clip(logs, 0, 50)) + np.minimum(logs, 0))
        return np.asarray(shifted - self.offset)

    def log_slope(self, values: Array) -> Array:
        size = np.maximum(values + self.offset, self.knee) ** self.logarithmic
        return np.asarray(-np.log(self.sd * size))
