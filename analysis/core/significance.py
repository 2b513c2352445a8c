"""Classifying a metric's spread, and a factor's index, against round-off and noise."""

import numpy as np
from numpy.typing import NDArray

from .samples import Floats

VARIES, CONSTANT, ROUND_OFF_ONLY = "varies", "constant", "round-off only"
INFLUENTIAL, NEGLIGIBLE = "influential", "negligible"
INDISTINGUISHABLE, UNDETERMINED = "indistinguishable from zero", "not determined"

ROUND_OFF = 1e-12  # relative spread that a long run can gather from rounding alone
Z95 = 1.959963984540054


def clean_mean(values: Floats) -> float:
    """The mean, or 0 if it is only what rounding leaves of values that cancel."""
    mean = float(values.mean())
    return 0.0 if abs(mean) <= ROUND_OFF * np.abs(values).mean() < np.inf else mean


def is_mostly_equal(method: str, values: Floats) -> bool:
    """Whether the method compares distributions, and most of these values, not all, are equal."""
    if method not in ("pawn", "delta") or classify_spread(values) != VARIES:
        return False
    return bool(2 * np.unique(values, return_counts=True)[1].max() > values.size)


def classify_spread(values: Floats) -> str:
    spread = np.ptp(values)
    if spread == 0:
        return CONSTANT
    return ROUND_OFF_ONLY if spread <= ROUND_OFF * np.abs(values).max() else VARIES


def classify_indices(index: Floats, noise: Floats, small: float) -> NDArray[np.str_]:
    """`noise` is the most that a factor without effect could show; `small` is not worth having."""
    return np.select(
        [np.isnan(index), index <= noise + ROUND_OFF * small, index < small],
        [UNDETERMINED, INDISTINGUISHABLE, NEGLIGIBLE],
        INFLUENTIAL,
    )
