"""The calibration method, on models whose posteriors are known."""

import runpy

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp, ndtri, softmax
from threadpoolctl import threadpool_limits

from cgem_uq.analysis.calibration.inference import AllRunsFailed, Candidate, expected_runs, infer
from cgem_uq.model.errors import InputError
from support import REPOSITORY, SHARED, needs_shared


class UnitErrors:
    """Independent normal errors of size 1, with log-likelihood -chi2 / 2."""

    def __init__(self, data):
        self.data = np.asarray(data, float)

    def residuals(self, predictions):
        return predictions - self.data

    def log(self, residuals):
        return -0.5 * (residuals**2).sum(axis=1)

    def restricted(self, mean, basis):
        return lambda coefficients: self.log(mean + coefficients @ basis)

    def whitener(self, residuals):
        return lambda values: values


def solve(models, data, candidates, **options):
    def evaluate(requests):
        return [models[index](points) for index, points in requests]

    return infer(candidates, UnitErrors(data), evaluate, **{"members": 512, "seed": 1, **options})


class Linear:
    """A linear model with standard normal priors, and its closed forms."""

    def __init__(self, size=4, shift=0.0):
        rng = np.random.default_rng(0)
        self.slopes, self.shift = (
            rng.normal(size=(size, 30)) * np.geomspace(0.1, 9, size)[:, None],
            shift,
        )
        self.data = rng.normal(size=size) @ self.slopes + rng.normal(size=30)
        self.covariance = np.linalg.inv(np.eye(size) + self.slopes @ self.slopes.T)
        self.mean = self.covariance @ self.slopes @ (self.data - shift)
        marginal = stats.multivariate_normal(cov=np.eye(30) + self.slopes.T @ self.slopes)
        self.log_evidence = marginal.logpdf(self.data - shift) + 15 * np.log(2 * np.pi)

    def __call__(self, points):
        return ndtri(points) @ self.slopes + self.shift


NORMAL = Candidate(4, unbounded=(0, 1, 2, 3))


@pytest.mark.parametrize(
    ("method", "candidate", "used"),
    [
        ("auto", NORMAL, "emulator"),
        ("auto", Candidate(4), "emulator"),
        ("smc", NORMAL, "smc"),
        ("smoother", NORMAL, "smoother"),
    ],
)
def test_a_linear_model_gives_its_closed_form_posterior_and_evidence(method, candidate, used):
    model = Linear()
    (fit,) = solve([model], model.data, [candidate], method=method).fits
    white = (ndtri(fit.points) - model.mean) @ np.linalg.cholesky(np.linalg.inv(model.covariance))
    assert np.abs(white.mean(axis=0)).max() < 0.2
    assert np.abs(np.cov(white.T) - np.eye(4)).max() < 0.25
    assert fit.log_evidence == pytest.approx(
        model.log_evidence, abs=0.5 if fit.approximate else 0.3
    )
    assert (fit.method, fit.approximate) == (used, method == "smoother")
    assert fit.quality.startswith("Approximate") == fit.approximate
    assert len(np.unique(fit.points, axis=0)) > 0.9 * 512
    np.testing.assert_allclose(fit.predictions, model(fit.points))
    if method == "auto":
        least = np.linalg.lstsq(model.slopes.T, model.data)[1][0]
        assert -2 * fit.best_log_likelihood < least + 0.05
        assert fit.runs == pytest.approx(expected_runs([candidate], members=512), rel=0.3)


def ridge(points):
    """Its posterior is curved, 50 times narrower than the prior, and ends at a bound."""
    a, b = points.T
    return np.column_stack([200 * (b - 0.2 * np.exp(1.5 * a)), 4 * (a - 0.9)])


def rough(points):
    """No polynomial follows it."""
    a, b = points.T
    return np.column_stack([20 * (a - b), 5 * (a - 0.5), 4 * np.sin(300 * a + 170 * b)])


def partly_failing(points):
    return np.where(points[:, :1] > 0.8, np.nan, ridge(points))


@pytest.mark.parametrize(
    ("model", "used"), [(ridge, "emulator"), (rough, "smc"), (partly_failing, "emulator")]
)
def test_a_nonlinear_model_agrees_with_quadrature(model, used):
    axis = (np.arange(700) + 0.5) / 700
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    values = model(grid)
    log = np.nan_to_num(-0.5 * (values**2).sum(axis=1), nan=-np.inf)
    (fit,) = solve([model], np.zeros(values.shape[1]), [Candidate(2)]).fits
    assert (fit.method, fit.approximate) == (used, False)
    assert fit.log_evidence == pytest.approx(logsumexp(log) - np.log(len(log)), abs=0.3)
    for exact, drawn in zip(grid.T, fit.points.T, strict=True):
        assert stats.wasserstein_distance(exact, drawn, softmax(log)) < 0.15 * drawn.std()
    assert (fit.failed > 0) == (model is partly_failing)
    assert np.isfinite(fit.predictions).all() and np.isfinite(fit.prior_predictions).all()


def test_formulations_are_mixed_by_evidence_and_the_hopeless_are_pruned():
    models = [Linear(shift=shift) for shift in (0.0, 0.2, 3.0, 3.0)]
    groups, priors = "aaab", [1, 2, 1, 1]
    candidates = [
        Candidate(4, *each, NORMAL.unbounded) for each in zip(priors, groups, strict=True)
    ]
    found = solve(models, models[0].data, candidates)
    exact = softmax(np.log(priors) + [model.log_evidence for model in models])
    assert 0.1 < exact[0] < 0.9
    assert [fit.probability for fit in found.fits] == pytest.approx(exact, abs=0.06)
    assert np.bincount(found.members[:, 0], minlength=4) / 512 == pytest.approx(exact, abs=0.06)
    assert [fit.pruned for fit in found.fits] == [False, False, True, False]
    assert found.fits[2].runs < 0.4 * found.fits[0].runs
    assert not found.approximate


def test_formulations_without_parameters_take_one_run_each():
    models = [lambda points, at=at: np.full((len(points), 1), at) for at in (0.0, 1.0, np.nan)]
    found = solve(models, [0.0], [Candidate(0)] * 3, members=100)
    assert [fit.probability for fit in found.fits] == pytest.approx([*softmax([0, -0.5]), 0])
    assert [fit.method for fit in found.fits] == ["exact", "exact", "failed"]
    assert (found.runs, list(np.bincount(found.members[:, 0]))) == (3, [62, 38])


def test_it_stops_at_once_if_every_run_fails():
    with pytest.raises(AllRunsFailed, match="all 104 runs"):
        solve([lambda points: np.full((len(points), 1), np.nan)], [0.0], [Candidate(2)])


def test_data_that_say_nothing_leave_the_prior():
    (fit,) = solve([lambda points: np.ones((len(points), 3))], [0, 0, 0], [Candidate(1)]).fits
    assert stats.kstest(fit.points[:, 0], "uniform").pvalue > 0.01
    assert fit.log_evidence == pytest.approx(-1.5, abs=0.15)


@pytest.mark.parametrize("method", ["auto", "smoother", "smc"])
@pytest.mark.parametrize("max_runs", [16, 100, 700])
def test_at_the_budget_it_returns_an_answer_labelled_approximate(max_runs, method):
    found = solve([rough], np.zeros(3), [Candidate(2)], max_runs=max_runs, method=method)
    assert 0.5 * max_runs <= found.runs <= max_runs
    assert found.approximate and found.fits[0].quality.startswith("Approximate")
    assert found.fits[0].points.shape == (512, 2)


def test_a_budget_too_small_for_any_answer_is_refused():
    with pytest.raises(InputError, match="max_runs is 5, but even a rough answer takes 16"):
        solve([ridge], np.zeros(2), [Candidate(2)], max_runs=5)


def test_the_seed_alone_fixes_the_answer():
    model, answers = Linear(), []
    for threads, seed in [(1, 1), (2, 1), (1, 2)]:
        with threadpool_limits(threads):
            answers.append(solve([model], model.data, [NORMAL], seed=seed).fits[0].points)
    assert np.array_equal(answers[0], answers[1]) and not np.array_equal(answers[0], answers[2])


@needs_shared
def test_the_twin_agrees_with_a_long_mcmc():
    benchmark = runpy.run_path(str(REPOSITORY / "benchmarks/calibration.py"))
    folder = SHARED / "calibration/twin"
    with benchmark["Twin"](folder, "twin.toml").running() as twin:
        found = benchmark["against_reference"](twin, folder, seed=0, method="auto")
    assert found["runs"] <= 2000 and found["effective size"] > 400
    assert found["distance"] < 0.15 and abs(found["log evidence off by"]) < 0.5
    assert found["best chi2"] < 98.5
