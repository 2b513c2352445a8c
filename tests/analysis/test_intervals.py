"""Intervals hold the closed forms as often as they say, and allow for failed members."""

import numpy as np
import pytest
import xarray as xr
from SALib.sample.sobol import sample
from test_sensitivity import ISHIGAMI_S1, ISHIGAMI_ST, problem
from toy_model import ANGLES, SLOPES, toy, units  # noqa: F401

from cgem_uq.analysis.indices import intervals
from cgem_uq.analysis.indices.convergence import convergence, samples_for, samples_needed
from cgem_uq.analysis.indices.sensitivity import sensitivity
from cgem_uq.analysis.indices.structure import option_effects

# ruff: noqa: F811
ISHIGAMI_S2 = np.array([[np.nan, 0, 1], [0, np.nan, 0], [1, 0, np.nan]]) * ISHIGAMI_ST[2]


def ishigami(u):
    x1, x2, x3 = np.moveaxis(np.pi * (2 * u - 1), -1, 0)
    return np.sin(x1) * (1 + 0.1 * x3**4) + 7 * np.sin(x2) ** 2


@pytest.fixture(scope="module")
def designs():
    """(sample, position, seed, factor)"""
    points = [sample(problem(*ANGLES), 256, seed=seed) for seed in range(60)]
    return np.stack(points, axis=1).reshape(256, 8, 60, 3)


@pytest.mark.parametrize("lost", [0, 0.1])
def test_sobol_intervals_cover(designs, lost):
    values, held = ishigami(designs), {"S1": [], "ST": [], "S2": []}
    for size in (64, 128, 200, 256):
        kept = np.flatnonzero(np.random.default_rng(size).random(size) >= lost)
        found = intervals.sobol_intervals(values[kept], kept, 3)
        for name, true in zip(held, (ISHIGAMI_S1, ISHIGAMI_ST, ISHIGAMI_S2), strict=True):
            within = abs(found[name] - true[..., None]) <= found[f"{name}_conf"]
            held[name].append(within[np.isfinite(true)].mean())
    for name, shares in held.items():
        assert 0.9 <= np.mean(shares) <= 0.99, name


def test_advice_is_within_a_factor_of_two(designs):
    """Ishigami's ST is within 0.05 for 95% of seeds from 1,024 samples on, and not at 512."""
    widest = intervals.sobol_intervals(ishigami(designs), np.arange(256), 3)["ST_conf"].max(axis=0)
    assert 512 <= np.median([samples_for("sobol", 256, w / 0.05) for w in widest]) <= 2048


def test_morris_intervals_cover_skewed_effects():
    effects = np.random.default_rng(1).exponential(size=(20, 1, 1000))
    values = np.concatenate([0 * effects, effects * 2 / 3], axis=1)
    conf = intervals.morris_interval(values, np.zeros((20, 1), int), 4)
    assert 0.9 <= np.mean(abs(effects.mean(axis=0) - 1) <= conf) <= 0.99


def test_a_hypercubes_intervals_cover():
    random, held = np.random.default_rng(1), []
    for _ in range(200):
        strata = random.random((64, 2)).argsort(axis=0)
        x1, x2 = ((strata + random.random((64, 2))) / 64).T
        y = 5 * x1**2 + x1 * x2
        conf = intervals.hypercube_interval(y - y.mean(), np.arange(64), (strata + 0.5) / 64)
        held.append(abs(y.mean() - 5 / 3 - 1 / 4) <= conf)
    assert 0.9 <= np.mean(held) <= 0.99


def test_option_effects_get_credit_for_a_hypercube(toy):
    path = toy("categorical", "lhs", 64, switches={"form": "all"}, parameters=units("x1", "x2"))
    jitter = 1.96 * abs(SLOPES - SLOPES.mean()) / np.sqrt(12 * 64**3)
    np.testing.assert_allclose(option_effects(path).effect_conf, jitter, rtol=0.3)


@pytest.mark.parametrize("method", ["pawn", "delta"])
def test_biased_indices_get_no_interval_and_no_advice(toy, method):
    found = sensitivity(toy("linear", "lhs", 64, parameters=units("x1", "x3")), method=method)
    assert found.importance_conf.isnull().all() and samples_needed(found).isnull().all()
    assert found.verdict[0].values.tolist() == ["influential", "indistinguishable from zero"]


def test_pawn_does_not_tie_factors_of_a_metric_that_is_mostly_zero(toy):
    store = xr.open_zarr(toy("linear", "lhs", 512, parameters=units("x1", "x2", "x3"))).load()
    store["linear"].values[:] = np.maximum(store.x1 + 0.7 * store.x2 + 0.4 * store.x3 - 1.63, 0)
    assert (sensitivity(store, method="pawn").verdict == "not determined").all()
    assert (np.diff(sensitivity(store, method="delta").delta[0]) < 0).all()


@pytest.fixture(scope="module")
def whole(toy):
    return xr.open_zarr(toy("ishigami", "sobol", 1024, parameters=ANGLES | units("x4"))).load()


@pytest.mark.parametrize("top_of", ["ishigami", "x1", "x3"])
def test_the_bias_from_losing_the_top_3_percent_is_bounded(whole, top_of):
    store, lost = whole.copy(deep=True), (whole[top_of] > whole[top_of].quantile(0.97)).values
    store["status"].values[lost], store["ishigami"].values[lost] = 2, np.nan
    found = sensitivity(store)
    assert (abs(found.ST - sensitivity(whole).ST) <= found.failure_bias).all()
    for name, true in (("S1", ISHIGAMI_S1), ("ST", ISHIGAMI_ST)):
        assert (abs(found[name][0, :3] - true) <= found[f"{name}_conf"][0, :3]).all()
    assert found.failure_bias.max() < 0.4 and found.failure_bias.sel(factor="x4") == 0
    assert found.verdict[0, 0] == "influential"
    assert any("could move ST" in text and "assumes" in text for text in found.attrs["cautions"])
    growth = convergence(store)
    np.testing.assert_allclose(growth.importance_conf[..., -1], found.ST_conf)
    assert np.isinf(samples_needed(found)).all() and np.isinf(growth.samples_needed).all()
