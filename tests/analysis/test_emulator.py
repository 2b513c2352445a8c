"""The emulator, against closed forms and against the functions that it stands in for."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import qmc
from toy_model import ANGLES, OFFSETS, SLOPES, toy, units  # noqa: F401

from cgem_uq.analysis import convergence, emulate, second_order_pairs, sensitivity
from cgem_uq.analysis.emulation.independence import dependent_columns
from cgem_uq.analysis.emulation.inputs import Inputs, Prior
from cgem_uq.analysis.emulation.process import MOST_RUNS, fit_process
from cgem_uq.ensemble import InputError, InputWarning
from cgem_uq.ensemble.interface import Distribution

# ruff: noqa: F811
UNDETERMINED = "not determined"
V1, V2, V13 = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
FORM, X1, X2, FORM_X1 = OFFSETS.var(), SLOPES.mean() ** 2 / 12, 4 / 12, SLOPES.var() / 12
CATEGORICAL_ST = np.array([FORM + FORM_X1, X1 + FORM_X1, X2]) / (FORM + X1 + X2 + FORM_X1)
SECTIONS = {"switches": {"form": "all"}, "parameters": units("x1", "x2")}
UNIT = Distribution(uniform=(0, 1))


def unit_inputs(points):
    return Inputs(tuple(Prior.of(f"x{n}", UNIT) for n in range(points.shape[1])), points)


@pytest.fixture(scope="module")
def store(toy):
    return xr.open_zarr(toy("categorical rare constant", "emulator", 128, **SECTIONS)).load()


def test_ishigami_with_its_pairs(toy):
    path = toy("ishigami", "emulator", 128, parameters=ANGLES, design={"second_order": True})
    indices = sensitivity(path)
    found, whole = indices.isel(metric=0), V1 + V2 + V13
    np.testing.assert_allclose(found.S1, np.array([V1, V2, 0]) / whole, atol=0.015)
    np.testing.assert_allclose(found.ST, np.array([V1 + V13, V2, V13]) / whole, atol=0.015)
    pair = second_order_pairs(indices).query("verdict == 'influential'").squeeze()
    assert (pair.factor, pair.factor_2) == ("x1", "x3")
    assert abs(pair.S2 - V13 / whole) < pair.S2_conf < 0.03
    growth = convergence(path).isel(metric=0)
    np.testing.assert_array_equal(growth.importance.sel(samples=128), found.ST)
    assert growth.importance.sel(samples=[4, 8, 16]).isnull().all()


def test_a_switch_is_a_category_and_a_rare_event_is_not_determined(store):
    found = sensitivity(store)
    np.testing.assert_allclose(found.ST.sel(metric="categorical"), CATEGORICAL_ST, atol=1e-3)
    rare = found.sel(metric="rare")
    assert rare.ST.isnull().all() and (rare.verdict == UNDETERMINED).all()
    assert rare.left_out_r2 < 0.5 and "variance of rare" in found.attrs["cautions"][0]
    assert found.metric_verdict.sel(metric="constant") == "constant"


def test_a_group_gets_one_index(toy):
    path = toy("categorical", "emulator", 48, groups={"both": ["form", "x1"]}, **SECTIONS)
    found = sensitivity(path).isel(metric=0)
    assert found.factor.values.tolist() == ["both", "x2"]
    for index in (found.S1, found.ST):
        np.testing.assert_allclose(index, [1 - CATEGORICAL_ST[2], CATEGORICAL_ST[2]], atol=1e-3)


def test_too_few_samples_give_no_indices(store):
    few = store.isel(member=slice(8))
    found = sensitivity(few, ["categorical"])
    assert found.ST.isnull().all() and (found.verdict == UNDETERMINED).all()
    assert "at least 12 samples" in found.attrs["cautions"][-1]
    with pytest.raises(InputError, match="needs 12 samples"):
        emulate(few)


def test_failed_members_are_left_out_singly(toy):
    ranges = SECTIONS | {"parameters": units("x1", "x2") | {"mishaps": 0.2}}
    store = xr.open_zarr(toy("categorical", "lhs", 40, **ranges)).load()
    store["status"].values[np.flatnonzero(store.status == 1)[::4]] = 2
    found = sensitivity(store).isel(metric=0)
    np.testing.assert_allclose(found.ST, CATEGORICAL_ST, atol=1e-3)
    assert emulate(store).accuracy.members.item() == (store.status == 1).sum()
    assert f"{(store.status == 2).values.mean():.1%} of the prior" in str(found.attrs["cautions"])
    np.testing.assert_array_equal(found.PAWN, sensitivity(store, method="pawn").PAWN[0])


def test_predictions_and_effect_curves_follow_the_function(store):
    emulator = emulate(store, ["categorical", "constant"])
    table = pd.DataFrame({"form": ["low", " Steep", 3], "x1": [0, 0.3, 1], "x2": 0.25})
    found = emulator.predict(table)
    exact = OFFSETS + SLOPES * (table.x1 - 0.5) + 0.5
    assert (abs(found.categorical - exact) < 2 * found.categorical_sd).all()
    assert (found.categorical_sd < 0.01).all() and (found.constant == 33).all()
    curves = dict(list(emulator.effect_curves("categorical").groupby("factor")))
    assert curves["form"].option.tolist() == ["low", "steep", "high"]
    np.testing.assert_allclose(curves["form"]["mean"], OFFSETS + 1, atol=1e-3)
    along = curves["x2"]
    np.testing.assert_allclose(along["mean"], OFFSETS.mean() + 2 * along.value, atol=1e-3)
    with pytest.warns(InputWarning, match="variance of rare"):
        emulate(store).predict(table)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"x1": 1.5}, "x1: expected a number from 0 to 1, .* found 1.5"),
        ({"x1": "much"}, "found much"),
        ({"form": "flat"}, r"\(low, steep, high\), found flat"),
        ({"x1": [0, 1], "x2": [0, 0.5, 1]}, "a column for each factor"),
    ],
)
def test_a_wrong_table_is_refused(store, change, message):
    with pytest.raises(InputError, match=message):
        emulate(store).predict({"form": "low", "x1": 0.5, "x2": 0.5} | change)


def test_a_table_of_dependent_columns_gets_pawn(toy, tmp_path):
    x = np.random.default_rng(1).random((60, 2))
    pd.DataFrame({"x1": x[:, 0], "x2": x.sum(axis=1)}).to_csv(tmp_path / "t.csv", index=False)
    path = toy("linear", "table", design={"table": tmp_path / "t.csv"})
    found = sensitivity(path)
    assert "ST" not in found and "not independent (x1, x2)" in found.attrs["cautions"][-1]
    with pytest.raises(InputError, match="not independent"):
        sensitivity(path, method="emulator")


def test_dependence_is_found_without_correlation():
    def dependent(points):
        priors = tuple(Prior.from_values(str(n), column) for n, column in enumerate(points.T))
        return dependent_columns(Inputs(priors, points))

    random = np.random.default_rng(1)
    x = random.random((200, 12))
    assert dependent(np.column_stack([x[:, :2], abs(x[:, 0] - 0.5)])) == ["0", "2"]
    assert len(dependent(x / x.sum(axis=1, keepdims=True))) == 12
    assert sum(bool(dependent(random.random((50, 4)))) for _ in range(40)) <= 2


def test_the_priors_weigh_the_variance():
    given = [
        Distribution(normal=(0, 1)),
        Distribution(lognormal=(0, 0.6)),
        Distribution(loguniform=(0.1, 3)),
        Distribution(triangular=(0, 1, 4)),
        Distribution(values=(0, 1, 3)),
    ]
    shares = qmc.Sobol(5, rng=1).random(128)
    points = np.column_stack([d.quantile(u) for d, u in zip(given, shares.T, strict=True)])
    inputs = Inputs(tuple(Prior.of(str(n), d) for n, d in enumerate(given)), points)
    loguniform = (9 - 0.01) / 2 / np.log(30) - (2.9 / np.log(30)) ** 2
    parts = np.array([1, np.expm1(0.36) * np.exp(0.36), loguniform, 13 / 18, 14 / 9])
    found = fit_process(inputs, points.sum(axis=1)).indices()
    np.testing.assert_allclose(found["ST"], parts / parts.sum(), atol=0.003)


def test_each_switch_of_a_joint_factor_gets_what_only_it_explains():
    light, growth = np.array([1, 1, 2, 2, 3]), np.array([1, 2, 1, 2, 3])
    joint = Prior.switch("light+growth", tuple("abcde"))
    priors = replace(joint, parts={"light": light, "growth": growth}), Prior.of("x", UNIT)
    points = qmc.Sobol(2, rng=1).random(64)
    points[:, 0] = option = (5 * points[:, 0]).astype(int)
    values = light[option] + 2 * points[:, 1] * (growth[option] == 2)
    found = fit_process(Inputs(priors, points), values).indices([["light"], ["growth"]])
    whole = (light + (growth == 2)).var() + 0.4 / 3
    # Four options in five leave the switch two choices.
    np.testing.assert_allclose(found["S1"] * whole, [0.8 / 4, 0.8 / 4], atol=1e-3)
    np.testing.assert_allclose(found["ST"] * whole, [0.8 / 4, 0.8 / 3], atol=1e-3)


def test_intervals_cover_the_indices_of_a_function_with_kinks():
    weights = np.array([0, 1, 4.5, 9])
    parts = 1 / (3 * (1 + weights) ** 2)
    exact = np.array([parts, parts * np.prod(1 + parts) / (1 + parts)]) / (np.prod(1 + parts) - 1)
    errors, widths = [], []
    for seed in range(20):
        x = qmc.Sobol(4, rng=seed).random(64)
        values = np.prod((abs(4 * x - 2) + weights) / (1 + weights), axis=1)
        found = fit_process(unit_inputs(x), values).indices()
        errors.append(abs([found["S1"], found["ST"]] - exact))
        widths.append([found["S1_conf"], found["ST_conf"]])
    assert 0.9 <= np.less(errors, widths).mean() <= 0.99


def test_a_large_store_is_fitted_from_a_fair_part_and_only_once():
    x = np.sort(np.random.default_rng(1).random((30_000, 1)), axis=0)
    x = np.column_stack([x, np.random.default_rng(2).random(len(x))])
    process = fit_process(unit_inputs(x), 2 * x[:, 0] - x[:, 1])
    assert len(process.members) <= MOST_RUNS
    np.testing.assert_allclose(process.indices()["ST"], [0.8, 0.2], atol=1e-4)
    assert fit_process(unit_inputs(x.copy()), 2 * x[:, 0] - x[:, 1]) is process
