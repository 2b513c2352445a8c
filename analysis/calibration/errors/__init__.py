"""The observations that are fitted, and their errors: stated size, scale and correlation."""

from .data import CalibrationData, calibration_data
from .likelihood import Likelihood

__all__ = ["CalibrationData", "Likelihood", "calibration_data"]
