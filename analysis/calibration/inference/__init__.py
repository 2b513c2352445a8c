"""The posterior and evidence of any model's formulations (docs/calibration-method.md)."""

from .driver import METHODS, AllRunsFailed, expected_runs, infer
from .results import Candidate, Fit, Inference

__all__ = ["METHODS", "AllRunsFailed", "Candidate", "Fit", "Inference", "expected_runs", "infer"]
