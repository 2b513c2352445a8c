"""What goes into an inference, and what comes out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

Array = np.ndarray


class Likelihood(Protocol):
    """What the method asks of the observations. Arrays have a row for each member."""

    def residuals(self, predictions: Array, /) -> Array: ...

    def log(self, residuals: Array, /) -> Array: ...

    def restricted(self, mean: Array, basis: Array, /) -> Callable[[Array], Array]: ...

    def whitener(self, residuals: Array, /) -> Callable[[Array], Array]: ...


@dataclass(frozen=True)
class Candidate:
    """A formulation."""

    parameters: int
    prior: float = 1.0  # its prior probability, up to a factor
    group: str = ""  # its model: the best of each group is never pruned
    unbounded: tuple[int, ...] = ()  # parameters with normal or lognormal priors; only saves runs


@dataclass(frozen=True)
class Fit:
    """One formulation's own posterior. Points are prior quantiles, (draw, parameter).

    If every run failed there are no draws, the evidence is -inf, and the best fit is NaN.
    """

    method: str  # "emulator", "smc", "smoother", "exact" (no parameters) or "failed"
    runs: int
    failed: int
    effective_size: float  # NaN for the smoother, which cannot tell
    log_evidence: float
    evidence_error: float
    probability: float
    pruned: bool
    approximate: bool
    quality: str  # how good the answer is, as a sentence
    points: Array  # equally weighted, in random order
    predictions: Array
    log_likelihood: Array
    prior_points: Array
    prior_predictions: Array
    best_point: Array
    best_prediction: Array
    best_log_likelihood: float


@dataclass(frozen=True)
class Inference:
    """A `Fit` for each candidate, and members mixed by their probabilities."""

    fits: list[Fit]
    members: Array  # (member, 2): the candidate, and the draw of its fit

    @property
    def runs(self) -> int:
        return sum(fit.runs for fit in self.fits)

    @property
    def approximate(self) -> bool:
        """Whether any formulation that has members is approximate."""
        return any(self.fits[index].approximate for index in set(self.members[:, 0]))
