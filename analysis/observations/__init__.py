"""Reading observations, and scoring ensembles against them."""

from ...model.interface import Observations, read_observations
from .misfit import with_misfit
from .scoring import Scores, score, write_left_out

__all__ = ["Observations", "Scores", "read_observations", "score", "with_misfit", "write_left_out"]
