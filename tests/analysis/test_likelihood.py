"""The likelihood against dense normal densities, quadrature and known truths."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

from cgem_uq.analysis.calibration.errors import Likelihood
from cgem_uq.analysis.calibration.errors.correlation import Correlations
from cgem_uq.analysis.calibration.errors.stated import DEFAULT_ERRORS
from cgem_uq.ensemble.interface import StatedError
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


@pytest.mark.parametrize("count", [5, 26])
def test_ragged_casts_at_two_stations_have_the_dense_density(count):
    rng = np.random.default_rng(1)
    table = ragged(rng, count)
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
