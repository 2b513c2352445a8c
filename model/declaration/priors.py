"""The parameters that a model offers for calibration, and how far each may be from the case's."""

import math
from collections.abc import Mapping
from typing import TypeAlias

Priors: TypeAlias = Mapping[str | tuple[str, ...], float]
"""The factor by which a parameter may be larger or smaller. Several names keep their ratios."""

OF_THE_CASE: Priors = {
    "mixing_factor": 5,
    "mixing_exponent": 1.5,
    "exchange_factor": 5,
    "wind_factor": 2,
    "river_N": 1.5,
    "river_P": 1.5,
    "boundary_N": 1.5,
    "boundary_P": 1.5,
}
"""What is seldom measured well, whatever the model."""


def spread_of(plausible: tuple[float, float] | None) -> float:
    """The factor either way that spans a range, or 2 if none does."""
    low, high = plausible or (0, 0)
    return float(f"{math.sqrt(high / low):.3g}") if 0 < low < high else 2.0
