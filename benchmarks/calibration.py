"""Runs, accuracy and coverage of the calibration method on a twin experiment with CGEM.

python benchmarks/calibration.py TWIN [--truths 50] [--twenty] [--method auto] [--seeds 1]

TWIN is a folder with twin.toml, twin20.toml, obs.csv, withheld.csv and the quantiles of a long
MCMC, posterior.csv. That reference was made with version 0.1, so its defects are kept.
"""

import argparse
import tempfile
import time
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from cgem_uq.analysis.calibration.errors import Likelihood, calibration_data
from cgem_uq.analysis.calibration.inference import Candidate, Fit, infer
from cgem_uq.ensemble import Experiment, plan
from cgem_uq.ensemble.interface import Rounds
from cgem_uq.model.defects import UNCORRECTED_IN_0_1, defect_names

LOG_EVIDENCE = -63.7  # of the reference, whose log-likelihood is -chi2 / 2
LEVELS = {0.05: 0.15, 0.25: 0.225, 0.5: 0.25, 0.75: 0.225, 0.95: 0.15}  # the mass nearest each
ERRORS = {
    "O2": {"sd": 5},
    "chl": {"log_sd": 0.2, "offset": 0.05},
    "nitrate": {"log_sd": 0.15, "offset": 0.1},
}


class Twin:
    """The twin's priors and observations, and its model run in this process."""

    def __init__(self, folder: Path, name: str) -> None:
        sections = tomllib.loads((folder / name).read_text(encoding="utf-8"))
        sections["case"]["path"] = folder / sections["case"]["path"]
        files = [folder / "obs.csv", folder / "withheld.csv"]
        sections["observations"] = {"files": files, "withhold_from": "2006-07-02", "errors": ERRORS}
        experiment = Experiment(**sections, keep_defects=defect_names(UNCORRECTED_IN_0_1, "C"))
        self.plan, self.errors = plan(experiment), experiment.observations.errors
        self.data = calibration_data(experiment, {"cgem": self.plan.setup})
        self.priors = self.plan.design.factors.ranges

    @contextmanager
    def running(self) -> Iterator["Twin"]:
        with (
            tempfile.TemporaryDirectory() as folder,
            Rounds(self.plan, self.data.points, folder, workers=1) as self.rounds,
        ):
            yield self

    def values(self, points: np.ndarray) -> dict[str, np.ndarray]:
        pairs = zip(self.priors, points.T, strict=True)
        return {prior.name: prior.distribution.quantile(shares) for prior, shares in pairs}

    def predict(self, points: np.ndarray) -> np.ndarray:
        return self.rounds.evaluate([("cgem", self.values(points))])[0].values

    def fit(self, likelihood: Likelihood, seed: int, method: str = "auto") -> Fit:
        (fit,) = infer(
            [Candidate(len(self.priors))],
            likelihood,
            lambda requests: [self.predict(points) for _, points in requests],
            members=512,
            seed=seed,
            method=method,
        ).fits
        self.rounds.discard()
        return fit

    def noisy(self, predictions: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        stated = pd.DataFrame(ERRORS).T.loc[self.data.table["variable"]]
        sd, log_sd, offset = stated[["sd", "log_sd", "offset"]].to_numpy().T
        noise = rng.standard_normal(predictions.shape)
        logged = (predictions + offset) * np.exp(log_sd * noise) - offset
        return np.where(np.isnan(sd), logged, predictions + sd * noise)


def against_reference(twin: Twin, folder: Path, seed: int, method: str) -> dict[str, float]:
    """The distance is Wasserstein's, from five quantiles, in standard deviations."""
    likelihood = Likelihood(twin.data.table, twin.errors, infer_errors=False)
    started = time.process_time()
    fit = twin.fit(likelihood, seed, method)
    reference = pd.read_csv(folder / "posterior.csv", index_col=0).drop(columns="truth").T
    drawn = pd.DataFrame(twin.values(fit.points))[reference.columns]
    gaps = np.abs(drawn.quantile(list(LEVELS)).to_numpy() - reference.to_numpy())
    return {
        "runs": fit.runs,
        "CPU s": time.process_time() - started,
        "effective size": fit.effective_size,
        "distinct": len(np.unique(fit.points, axis=0)),
        "distance": (list(LEVELS.values()) @ gaps / drawn.std()).mean(),
        "log evidence off by": fit.log_evidence - likelihood.constant - LOG_EVIDENCE,
        "its stated error": fit.evidence_error,
        "best chi2": -2 * (fit.best_log_likelihood - likelihood.constant),
    }


def coverage(twin: Twin, seed: int, method: str) -> dict[str, float]:
    """The shares of a truth's parameters and withheld values that lie in 90% intervals."""
    rng, started = np.random.default_rng([seed, 2006]), time.process_time()
    truth = rng.random((1, len(twin.priors)))
    table = twin.data.table.assign(value=twin.noisy(twin.predict(truth), rng)[0])
    fit = twin.fit(Likelihood(table, twin.errors, infer_errors=False), seed, method)

    def within(values: np.ndarray, draws: np.ndarray) -> np.ndarray:
        low, high = np.quantile(draws, [0.05, 0.95], axis=0)
        return (low <= values) & (values <= high)

    measured = within(table["value"].to_numpy(), twin.noisy(fit.predictions, rng))
    return {
        "runs": fit.runs,
        "CPU s": time.process_time() - started,
        "effective size": fit.effective_size,
        "approximate": float(fit.approximate),
        "fell back": float(fit.method == "smc"),
        "parameters covered": within(truth[0], fit.points).mean(),
        "withheld covered": measured[table["withheld"]].mean(),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("twin", type=Path)
    parser.add_argument("--truths", type=int, default=50)
    parser.add_argument("--seeds", type=int, default=1, help="of the fit to obs.csv")
    parser.add_argument("--twenty", action="store_true", help="parameters, with no reference")
    parser.add_argument("--method", default="auto")
    asked = parser.parse_args()
    folder = asked.twin.resolve()
    with Twin(folder, "twin20.toml" if asked.twenty else "twin.toml").running() as twin:
        seeds = range(0 if asked.twenty else asked.seeds)
        for rows in (
            (against_reference(twin, folder, seed, asked.method) for seed in seeds),
            (coverage(twin, seed, asked.method) for seed in range(asked.truths)),
        ):
            if len(found := pd.DataFrame(rows)):
                print(found.agg(["mean", "median", "min", "max"]).T.round(3), flush=True)
