"""The likelihood against dense normal densities, quadrature and known truths."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

from cgem_uq.analysis.calibration.errors import Likelihood
from cgem_uq.analysis.calibration.errors.correlation import Correlations
from cgem_uq.analysis.calibration.errors.stated import DEFAULT_ERRORS
from cgem_uq.ensemble.interface import StatedError
from cgem_uq.model.errors import InputError
from cgem_uq.model.interface import COMMON

UNIT = {"O2": StatedError(sd=1)}


def points(day, depth=0.0, **columns):
    table = pd.DataFrame({"day": np.asarray(day, float), "depth": depth})
    usual = {
        "variable": "O2",
        "value": 0.0,
        "level": "",
        "station": "A",
        "file": "a.csv",
        "line": 2,
    }
    usual |= {"latitude": np.nan, "longitude": np.nan, "censored": False, "withheld": False}
    time = pd.Timestamp("2011-01-01") + pd.to_timedelta((table["day"] * 86400).round(), "s")
    return table.assign(time=time, **usual | columns)


def casts(count, depths, every=14.0, **columns):
    day = np.repeat(np.arange(count) * every, len(depths))
    return points(day, np.tile(depths, count).astype(float), **columns)


def ragged(rng, count=5):
    parts = [
        points(np.repeat(np.cumsum(rng.integers(1, 30, count)), 4), [0.5, 2, 7, 8] * count)
        for _ in "AB"
    ]
    table = pd.concat([parts[0], parts[1].assign(station="B")])
    return table.sample(frac=0.75, random_state=1).reset_index(drop=True)


def passing(table, days, metres):
    def along(name, scale):
        apart = abs(table[name].to_numpy() - table[name].to_numpy()[:, None])
        return np.exp(-apart / scale) if scale else apart == 0

    station = table["station"].to_numpy(object)
    return 1.0 * along("day", days) * along("depth", metres) * (station == station[:, None])


def matrices(table):
    grid = Correlations(table, True)
    lasting = grid.patterns @ grid.patterns.T
    for (days, metres, noise, share), prior in zip(grid.nodes.values, grid.log_prior, strict=True):
        within = noise * np.eye(len(table)) + (1 - noise) * passing(table, days, metres)
        yield (1 - share) * within + share * lasting, prior


def test_every_quantity_has_a_default():
    assert set(DEFAULT_ERRORS) == set(COMMON)


def test_stated_errors_give_normal_lognormal_and_censored_terms():
    table = points(
        range(5),
        variable=["O2", "chl", "O2", "chl", "O2"],
        value=[200, 3, 150, 0.5, 90],
        censored=[False, False, False, True, False],
        withheld=[False, False, False, False, True],
    )
    errors = {"O2": StatedError(sd=5), "chl": StatedError(log_sd=0.2, offset=0.05)}
    likelihood = Likelihood(table, errors, infer_errors=False)
    predictions = np.array([[204, 2.5, 141, 0.6, 0], [np.nan] * 5])
    expected = (
        stats.norm([204, 141], 5).logpdf([200, 150]).sum()
        + stats.lognorm(0.2, -0.05, 2.55).logpdf(3)
        + stats.lognorm(0.2, -0.05, 0.65).logcdf(0.5)
    )
    assert likelihood.log(likelihood.residuals(predictions)) == pytest.approx([expected, -np.inf])


def test_each_correlation_gives_the_normal_density_and_is_whitened():
    rng = np.random.default_rng(0)
    table = ragged(rng, 25)
    grid, residuals = Correlations(table, True), rng.normal(size=(2, len(table)))
    for node, (matrix, _) in list(enumerate(matrices(table)))[::29]:
        squares = grid.squares(residuals, np.array([node]))[:, 0]
        found = -(squares + grid.log_determinant[node] + len(table) * np.log(2 * np.pi)) / 2
        assert found == pytest.approx(stats.multivariate_normal(cov=matrix).logpdf(residuals))
        root = grid.whitener(node)(np.eye(len(table)))
        np.testing.assert_allclose(root.T @ matrix @ root, np.eye(len(table)), atol=1e-9)


def test_ragged_casts_at_two_stations_have_the_dense_density():
    rng = np.random.default_rng(1)
    table = ragged(rng)
    residuals = 2 * rng.normal(size=(3, len(table))) + 3 * np.sin(table["day"].to_numpy() / 40)
    # A normal whose variance is scaled inverse chi-square is Student's t.
    logs = [p + stats.multivariate_t(shape=c, df=2).logpdf(residuals) for c, p in matrices(table)]
    assert Likelihood(table, UNIT).log(residuals) == pytest.approx(special.logsumexp(logs, axis=0))


@pytest.mark.parametrize("below", [[], [-3.0, 0.2, 1.5, 6.0]])
def test_the_scale_is_integrated_as_by_quadrature(below):
    rng = np.random.default_rng(2)
    table = ragged(rng)
    measured = 2 * rng.normal(size=len(table))
    censored = points(np.arange(len(below)) * 9, censored=True)
    weights = Correlations(table, True).independent_share(censored) if below else np.ones(99)
    scales = np.geomspace(0.3, 30, 400)
    total = 0
    for (matrix, prior), weight in zip(matrices(table), weights, strict=False):
        density = stats.multivariate_normal(cov=matrix).logpdf(measured / scales[:, None])
        density += prior - len(table) * np.log(scales) + stats.invgamma(1).logpdf(scales**2)
        density += weight * stats.norm.logcdf(-np.array(below) / scales[:, None]).sum(axis=1)
        total += integrate.simpson(np.exp(density), x=scales**2)
    found = Likelihood(pd.concat([table, censored]), UNIT).log(np.array([[*measured, *below]]))
    assert found[0] == pytest.approx(np.log(total), abs=0.005)


@pytest.mark.parametrize("inferred", [True, False])
@pytest.mark.parametrize("count", [2, 50])
def test_restricted_and_batched_logs_are_the_same(inferred, count):
    rng = np.random.default_rng(3)
    table = casts(count, [1, 3, 6, 10])
    table = pd.concat([table.assign(censored=rng.random(len(table)) < 0.1), table[:3]])
    table["variable"] = ["O2"] * (len(table) - 3) + ["chl"] * 3
    likelihood = Likelihood(table, UNIT, inferred)
    mean, basis = rng.normal(size=len(table)), rng.normal(size=(9, len(table))).cumsum(axis=1)
    coefficients = 0.03 * rng.normal(size=(60, 9))
    residuals = mean + coefficients @ basis
    few = np.concatenate([likelihood.log(part) for part in np.split(residuals, 3)])
    assert likelihood.log(residuals) == pytest.approx(few, abs=0.01)
    assert likelihood.restricted(mean, basis)(coefficients) == pytest.approx(few, abs=0.01)


def posterior(table, effect, misfit, inferred=True):
    """Mean and sd of the factor on `effect`, whose truth is 0, under a flat prior."""
    log = Likelihood(table, UNIT, inferred).restricted(misfit, effect[None])
    factor = np.linspace(-8, 8, 801)
    density = special.softmax(log(factor[:, None]))
    mean = density @ factor
    return mean, np.sqrt(density @ (factor - mean) ** 2)


def correlated(table, rng, days, metres, count=None):
    return rng.multivariate_normal(
        np.zeros(len(table)), passing(table, days, metres), count, method="cholesky"
    )


def test_the_same_information_repeated_densely_leaves_the_width():
    rng = np.random.default_rng(4)
    table = casts(24, [1, 11, 21])
    misfit, effect = 2 * correlated(table, rng, 15, 8), 1 + table["depth"].to_numpy() / 20
    _, width = posterior(table, effect, misfit)
    for column, shifts in (("day", np.arange(24) / 96), ("depth", np.arange(-3, 4) + 3)):
        dense = pd.concat([table.assign(**{column: table[column] + shift}) for shift in shifts])
        dense = points(dense["day"].to_numpy(), dense["depth"].to_numpy())
        repeated = np.tile(misfit, len(shifts)) + 0.3 * rng.normal(size=len(dense))
        _, found = posterior(dense, np.tile(effect, len(shifts)), repeated)
        assert 0.7 < found / width < 1.5


def test_a_smooth_misfit_does_not_narrow_the_posterior_when_sampled_more_often():
    rng, widths = np.random.default_rng(10), []
    for each_day in (2, 16):
        day = np.arange(0, 100, 1 / each_day)
        misfit = 3 * np.sin(day / 5) + 2 * np.sin(day / 13 + 1) + np.sin(day / 2.1)
        misfit += 0.3 * rng.normal(size=len(day))
        widths.append(posterior(points(day), np.sin(day / 6), misfit)[1])
    assert 0.7 < widths[1] / widths[0] < 1.5


def test_bands_cover_errors_that_are_smoother_in_depth_than_the_grid_allows():
    rng, depths = np.random.default_rng(11), np.arange(21)
    table = casts(25, depths, value=100.0)
    shapes = np.cos(np.pi * np.arange(4)[:, None] * depths / 20)
    errors = np.tile((3 * rng.normal(size=(25, 4)) @ shapes).ravel(), (200, 1))
    likelihood = Likelihood(table, UNIT)
    drawn = likelihood.draw_errors(errors, rng)
    low, high = np.quantile(likelihood.simulate(100 + errors, drawn, rng), [0.05, 0.95], axis=0)
    assert ((low < 100) & (high > 100)).mean() == pytest.approx(0.9, abs=0.04)


def test_the_size_of_errors_is_recovered_when_half_are_censored():
    rng = np.random.default_rng(12)
    measured = 100 + 3 * rng.normal(size=140)
    table = points(range(140), value=np.maximum(measured, 101), censored=measured < 101)
    likelihood = Likelihood(table, UNIT)
    drawn = likelihood.draw_errors(likelihood.residuals(np.full((50, 140), 100.0)), rng)
    assert float(drawn.error_scale.median()) == pytest.approx(measured.std(), rel=0.15)


def test_a_misfit_that_returns_each_summer_does_not_average_away():
    rng = np.random.default_rng(5)
    table = casts(150, [1, 6, 11, 16, 21], every=24)
    summer = np.maximum(-np.cos(2 * np.pi * table["day"].to_numpy() / 365.25), 0)
    effect = np.ones(len(table))
    misfit = 4 * summer * (table["depth"].to_numpy() > 12) + rng.normal(size=len(table))
    mean, width = posterior(table, effect, misfit)
    assert abs(mean) < 2 * width
    mean, width = posterior(table, effect, misfit, inferred=False)
    assert abs(mean) > 10 * width


def test_true_errors_are_recovered_whitened_and_covered():
    rng = np.random.default_rng(6)
    table = casts(120, [1, 3, 5, 7, 9, 11], value=100.0).sample(frac=0.9, random_state=1)
    table["withheld"] = table["day"] > 1100
    errors = 3 * correlated(table, rng, -14 / np.log(0.6), -2 / np.log(0.8), 40)
    likelihood = Likelihood(table, UNIT)
    residuals = likelihood.residuals(100 + errors)
    drawn = likelihood.draw_errors(residuals, rng)
    assert float(drawn.error_scale.median()) == pytest.approx(3, rel=0.1)
    assert float(drawn.autocorrelation.mean()) == pytest.approx(0.6, abs=0.1)
    assert float(drawn.cast_correlation.mean()) == pytest.approx(0.8, abs=0.07)
    white = likelihood.whitener(residuals)(residuals)
    assert white.std() == pytest.approx(1, abs=0.05)
    assert abs(np.corrcoef(white.T)[np.triu_indices(white.shape[1], 1)]).mean() < 0.135  # chance
    simulated = likelihood.simulate(np.full(errors.shape, 100.0), drawn, rng)
    low, high = np.quantile(simulated - 100, [0.05, 0.95])
    withheld = errors[:, table["withheld"]]
    assert ((withheld > low) & (withheld < high)).mean() == pytest.approx(0.9, abs=0.03)


def test_parameters_are_covered_when_errors_are_twice_as_large_and_correlated():
    rng = np.random.default_rng(7)
    table = casts(13, [0, 21, 50], every=7)
    day, depth = table["day"].to_numpy() / 91, table["depth"].to_numpy() / 50
    effects = np.array([np.ones(39), day, depth, np.sin(6 * day)])
    likelihood, covered = Likelihood(table, UNIT), []
    for misfit in 2 * correlated(table, rng, -7 / np.log(0.7), 0, 100):
        draws = rng.normal(size=(1500, 4))  # from the prior, less the truth
        draws -= rng.normal(size=4)
        weights = special.softmax(likelihood.restricted(misfit, effects)(draws))
        covered += list(abs(weights @ (draws < 0) - 0.5) < 0.45)
    assert 0.85 < np.mean(covered) < 0.95


def test_negative_measurements_keep_their_order_and_bands_stay_possible():
    table = points(range(4), variable=["chl"] * 3 + ["O2"], value=[-1.5, -0.1, 0.2, 1])
    likelihood, rng = Likelihood(table), np.random.default_rng(8)
    predictions = np.zeros((200, 4))
    residuals = likelihood.residuals(predictions)
    assert np.inf > residuals[0, 0] > residuals[0, 1] > 0 > residuals[0, 2]
    simulated = likelihood.simulate(predictions, likelihood.draw_errors(residuals, rng), rng)
    assert simulated[:, 3].min() == 0
    assert -1.5 <= simulated[:, 0].min() < 0
    with pytest.raises(InputError, match=r"a.csv, line 2: chl is -1.5, which has no logarithm"):
        Likelihood(table, {"chl": StatedError(log_sd=0.2, offset=0)})


@pytest.mark.parametrize("count", [1, 200])
def test_a_quantity_that_is_never_detected_only_bounds_the_model(count):
    likelihood = Likelihood(points(range(count), value=5.0, censored=True), UNIT)
    residuals = likelihood.residuals(np.repeat([[-500.0], [0], [5], [50]], count, axis=1))
    log, rng = likelihood.log(residuals), np.random.default_rng(9)
    assert log[0] == pytest.approx(0, abs=0.02)
    assert (np.diff(log) < 0).all()
    assert np.isfinite(likelihood.whitener(residuals)(residuals)).all()
    assert (likelihood.draw_errors(residuals, rng).error_scale > 0).all()


def test_conflicts_are_beyond_every_member():
    table = points(range(5), value=[5, 20, -9, 20, -9], censored=[False] * 3 + [True] * 2)
    prior = np.repeat([[0.0], [10], [np.nan]], 5, axis=1)
    assert list(Likelihood(table, UNIT).conflicts(prior)) == [False, True, True, False, True]
