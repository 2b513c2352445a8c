"""A column or a box, its initial values and its outside water, from measurements."""

from .column import column_from_observations
from .quality import water_quality

__all__ = ["column_from_observations", "water_quality"]
