"""Reading observations, and scoring ensembles against them."""

from .left_out import LEFT_OUT_START, write_left_out
from .reader import read_observations
from .records import Observations
from .scoring import Scores, score
from .section import observation_sections

__all__ = [
    "LEFT_OUT_START",
    "Observations",
    "Scores",
    "observation_sections",
    "read_observations",
    "score",
    "write_left_out",
]
