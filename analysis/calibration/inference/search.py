"""The runs of one formulation so far, and the best answer that they give."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from .densities import Prior
from .results import Array, Candidate, Likelihood

T = TypeVar("T")
# A method yields the quantiles to run and is sent their predictions, so that the driver can put
# every formulation's runs in one round, and can stop any of them between rounds.
Steps = Generator[Array, Array, T]


@dataclass(frozen=True)
class Answer:
    method: str
    draws: Array  # equally weighted indices of runs
    log_evidence: float
    evidence_error: float
    effective_size: float = np.nan
    hope: float = np.inf  # the most that the log evidence may yet turn out to be
    converged: bool = False


class Search:
    def __init__(
        self, candidate: Candidate, likelihood: Likelihood, members: int, rng: np.random.Generator
    ) -> None:
        self.prior, self.likelihood, self.members = Prior(candidate), likelihood, members
        self.rng = rng
        self.x = np.empty((0, candidate.parameters))
        self.log = np.empty(0)  # likelihood; -inf if the run failed
        self.promised = np.empty(0)  # the log-likelihood that the emulator gave, or -inf
        self.rows: list[Array] = []  # of predictions
        self.prior_runs = np.empty(0, int)
        self.allowance = 0  # of runs in all, which the driver revises every round
        self.answer = Answer("failed", np.empty(0, int), -np.inf, 0.0, 0.0, -np.inf)

    @property
    def left(self) -> int:
        return self.allowance - len(self.log)

    def run(self, x: Array, promised: Array | float = -np.inf) -> Steps[Array]:
        """Runs the model, and returns the indices of the new runs."""
        predictions = yield self.prior.quantiles(x)
        log, ran = np.full(len(x), -np.inf), np.isfinite(predictions).all(axis=1)
        if ran.any():
            log[ran] = self.likelihood.log(self.likelihood.residuals(predictions[ran]))
        self.x = np.concatenate([self.x, x])
        self.log = np.concatenate([self.log, np.where(np.isfinite(log), log, -np.inf)])
        self.promised = np.concatenate([self.promised, np.broadcast_to(promised, len(x))])
        self.rows.extend(predictions)
        return np.arange(len(self.log) - len(x), len(self.log))

    def succeeded(self, runs: Array) -> Array:
        return runs[np.isfinite(self.log[runs])]

    def predictions(self, runs: Array) -> Array:
        return np.array([self.rows[run] for run in runs]).reshape(len(runs), len(self.rows[0]))

    def residuals(self, runs: Array) -> Array:
        return self.likelihood.residuals(self.predictions(runs))
