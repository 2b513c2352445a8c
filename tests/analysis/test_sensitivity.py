"""From experiment to indices, against closed forms and against SALib used directly."""

import numpy as np
import pytest
import xarray as xr
from SALib.analyze import delta, fast, morris, pawn, sobol
from SALib.sample import morris as morris_sampler
from SALib.sample import sobol as sobol_sampler
from scipy import stats
from toy_model import ANGLES, G_WEIGHTS, OFFSETS, SLOPES, toy, units  # noqa: F401

from cgem_uq.analysis.indices.convergence import convergence, samples_needed
from cgem_uq.analysis.indices.sensitivity import second_order_pairs, sensitivity
from cgem_uq.ensemble import InputError

# ruff: noqa: F811
NOTHING = "indistinguishable from zero"

# Partial variances.
V1, V2, V13 = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
ISHIGAMI_S1 = np.array([V1, V2, 0]) / (V1 + V2 + V13)
ISHIGAMI_ST = np.array([V1 + V13, V2, V13]) / (V1 + V2 + V13)
G_PARTS = 1 / (3 * (1 + G_WEIGHTS) ** 2)
G_VARIANCE = np.prod(1 + G_PARTS) - 1
G_ST = G_PARTS * np.prod(1 + G_PARTS) / (1 + G_PARTS) / G_VARIANCE
FORM, X1, X2, FORM_X1 = OFFSETS.var(), SLOPES.mean() ** 2 / 12, 4 / 12, SLOPES.var() / 12
CATEGORICAL_S1 = np.array([FORM, X1, X2]) / (FORM + X1 + X2 + FORM_X1)
CATEGORICAL_ST = np.array([FORM + FORM_X1, X1 + FORM_X1, X2]) / (FORM + X1 + X2 + FORM_X1)

CASES = {
    "ishigami": ({"parameters": ANGLES}, ISHIGAMI_S1, ISHIGAMI_ST),
    "g": ({"parameters": units("x1", "x2", "x3", "x4")}, G_PARTS / G_VARIANCE, G_ST),
    "categorical": (
        {"switches": {"form": "all"}, "parameters": units("x1", "x2")},
        CATEGORICAL_S1,
        CATEGORICAL_ST,
    ),
}


def indices(path, **more):
    return sensitivity(path, **more).isel(metric=0)


def problem(*names, **more):
    return {"num_vars": len(names), "names": list(names), "bounds": [[0, 1]] * len(names)} | more


def columns(path, *names):
    return xr.open_zarr(path)[list(names)].to_dataarray().values.T


@pytest.mark.parametrize("function", CASES)
@pytest.mark.parametrize(("method", "tolerance"), [("sobol", 0.01), ("fast", 0.03)])
def test_analytic_indices_are_recovered(toy, function, method, tolerance):
    sections, S1, ST = CASES[function]
    found = indices(toy(function, method, 4096, **sections))
    if (method, function) == ("fast", "categorical"):
        # FAST sums four harmonics, which hold a known part of a function with jumps.
        k = np.arange(1, 5)[:, None] * np.pi
        amplitudes = 2 * np.diff(np.sin(k * np.linspace(0, 1, 4)) / k) @ OFFSETS
        S1 = S1 * [(amplitudes**2).sum() / 2 / FORM, 1, 1]
    np.testing.assert_allclose(found.S1, S1, atol=tolerance)
    np.testing.assert_allclose(found.ST, ST, atol=tolerance)
    np.testing.assert_array_equal(found.importance, found.ST)
    assert found.attrs["method"] == method


def test_second_order_finds_the_one_pair(toy):
    found = sensitivity(
        toy("ishigami", "sobol", 2048, parameters=ANGLES, design={"second_order": True})
    )
    expected = np.array([[np.nan, 0, 1], [0, np.nan, 0], [1, 0, np.nan]]) * ISHIGAMI_ST[2]
    np.testing.assert_allclose(found.S2[0], expected, atol=0.02)
    pairs = second_order_pairs(found)
    assert (pairs.verdict == "influential").tolist() == [True, False, False]
    assert (pairs.factor[0], pairs.factor_2[0]) == ("x1", "x3")


@pytest.mark.parametrize("second_order", [False, True])
def test_groups_give_salibs_design_and_the_analytic_indices(toy, second_order):
    grouped = ANGLES | {name: ANGLES[name] | {"group": "z"} for name in ("x1", "x3")}
    path = toy("ishigami", "sobol", 1024, parameters=grouped, design={"second_order": second_order})
    found, store = indices(path), xr.open_zarr(path)
    assert found.factor.values.tolist() == ["z", "x2"]
    for index in (found.S1, found.ST):
        np.testing.assert_allclose(index, ISHIGAMI_ST[:2], atol=0.02)
    asked = problem(*ANGLES, groups=["z", "x2", "z"])
    design = sobol_sampler.sample(asked, 1024, calc_second_order=second_order, seed=1)
    np.testing.assert_array_equal(store.unit_sample, design)
    expected = sobol.analyze(asked, store.ishigami.values, second_order, 500, seed=1)
    for name in ("S1", "ST"):
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-12)


def test_a_switch_can_join_a_group(toy):
    groups = {"both": ["Which_form", "x1"]}
    found = indices(toy("categorical", "sobol", 1024, groups=groups, **CASES["categorical"][0]))
    np.testing.assert_allclose(found.S1, [1 - CATEGORICAL_S1[2], CATEGORICAL_S1[2]], atol=0.01)


@pytest.mark.parametrize("groups", [{}, {"pair": ["x1", "x3"]}])
def test_morris_is_salibs(toy, groups):
    path = toy("ishigami", "morris", 20, parameters=ANGLES, groups=groups, design={"levels": 6})
    asked = problem(*ANGLES, groups=["pair", "x2", "pair"] if groups else None)
    design = morris_sampler.sample(asked, 20, 6, seed=1)
    outputs = columns(path, "ishigami")[:, 0]
    expected = morris.analyze(asked, design, outputs, 500, num_levels=6, seed=1)
    found, signed = indices(path), slice(1 if groups else 0, None)
    np.testing.assert_allclose(found.mu_star, expected["mu_star"], rtol=1e-12)
    widening = found.mu_star_conf / expected["mu_star_conf"]  # Student's t against a bootstrap
    assert ((widening > 1) & (widening < 2))[expected["mu_star_conf"] > 1e-9].all()
    for name in ("mu", "sigma"):
        np.testing.assert_allclose(found[name][signed], expected[name][signed], rtol=1e-12)
        assert np.isnan(found[name][0]) == bool(groups)


def test_morris_gives_slopes_and_no_sign_among_three_options(toy):
    switches = {"form": "all", "sign": "all"}
    path = toy("linear signed", "morris", 12, switches=switches, parameters=units("x1", "x2"))
    found = sensitivity(path)
    np.testing.assert_allclose(found.mu[0], [np.nan, 0, 2, -1], atol=1e-12)
    assert found.verdict[0].values.tolist() == [NOTHING] * 2 + ["influential"] * 2
    assert found.mu.sel(metric="signed", factor="sign") < 0
    assert "options of form" in found.attrs["cautions"][0]


def test_morris_is_finite_with_an_unbounded_distribution(toy):
    normal = {name: {"normal": [0, 1]} for name in ("x1", "x2")}
    found = indices(toy("linear", "morris", 10, parameters=normal))
    step = stats.norm.ppf(2 / 3) - stats.norm.ppf(0.005)
    np.testing.assert_allclose(found.mu_star, np.array([2, 1]) * step / (2 / 3))


@pytest.mark.filterwarnings("ignore:FAST confidence")
def test_fast_is_salibs_and_leaves_the_global_generator_alone(toy):
    path = toy("ishigami", "fast", 257, parameters=ANGLES)
    np.random.seed(5)
    found = indices(path)
    assert np.random.random() == np.random.RandomState(5).random()
    expected = fast.analyze(problem(*ANGLES), columns(path, "ishigami")[:, 0], seed=1)
    for name in ("S1", "ST"):
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-12)
    assert found.S1_conf.isnull().all() and found.ST_conf.isnull().all()
    assert "no intervals" in found.attrs["cautions"][0]


def test_fast_does_not_take_leakage_for_influence(toy):
    switches = {"form": "all", "idle": "all"}
    path = toy("categorical", "fast", 257, switches=switches, parameters=units("x1", "x2", "x3"))
    found = indices(path)
    assert (found.ST.sel(factor=["idle", "x3"]) > 0.01).all()
    assert found.factor[found.verdict == "influential"].values.tolist() == ["form", "x1", "x2"]
    found = indices(toy("ishigami", "fast", 1025, parameters=ANGLES | units("x4")))
    assert found.factor[found.verdict == "influential"].values.tolist() == list(ANGLES)


@pytest.mark.parametrize("design", ["lhs", "random"])
def test_pawn_is_salibs_for_parameters(toy, design):
    names = [*ANGLES, "x4"]
    path = toy("ishigami", design, 3000, parameters=ANGLES | units("x4"))
    found = indices(path, method="pawn")
    expected = pawn.analyze(problem(*names), columns(path, *names), columns(path, "ishigami")[:, 0])
    np.testing.assert_allclose(found.PAWN, expected["median"], rtol=1e-12)
    assert found.verdict.values.tolist() == ["influential"] * 3 + [NOTHING]


def test_delta_matches_salib_and_the_closed_form(toy):
    normal = {name: {"normal": [0, 1]} for name in ("x1", "x2", "x3")}
    path = toy("linear", "lhs", 4000, parameters=normal)
    found = indices(path, method="delta")
    scores = stats.norm.ppf((stats.rankdata(columns(path, "linear")) - 0.5) / 4000)
    grid, edges = np.linspace(-5, 5, 200), np.linspace(0, 4000, 17)
    expected = [delta.calc_delta(scores, grid, x, edges) for x in columns(path, *normal).T]
    np.testing.assert_allclose(found.delta, expected, atol=0.003)

    x, y = stats.norm.ppf((np.arange(400)[:, None] + 0.5) / 400), np.linspace(-12, 12, 1201)
    gaps = [
        abs(stats.norm.pdf(y, a * x, b) - stats.norm.pdf(y, 0, 5**0.5)) for a, b in [(2, 1), (1, 2)]
    ]
    np.testing.assert_allclose(found.delta[:2], np.trapezoid(gaps, y).mean(1) / 2, atol=0.04)
    assert found.verdict.values.tolist() == ["influential"] * 2 + [NOTHING]


@pytest.mark.parametrize("method", ["pawn", "delta"])
def test_switches_are_categories_in_any_order(toy, method):
    found = []
    for order in ([1, 2, 3], [3, 1, 2]):
        sections = {
            "switches": {"form": order, "idle": "all"},
            "parameters": units("x1", "x2", "x3"),
        }
        path = toy("categorical", "lhs", 200, **sections)
        found.append(indices(path, method=method))
    np.testing.assert_allclose(found[0].importance, found[1].importance, atol=1e-12)
    acting = found[0].factor[found[0].verdict == "influential"]
    assert acting.values.tolist() == ["form", "x1", "x2"]
    if method == "pawn":
        form, y = columns(path, "form", "categorical").T
        distances = [stats.ks_2samp(y[form == option], y).statistic for option in (1, 2, 3)]
        assert found[1].PAWN[0] == pytest.approx(np.median(distances))


def test_delta_of_a_switch_that_decides_everything(toy):
    sections = {"switches": {"form": "all"}, "parameters": units("x3")}
    assert indices(toy("categorical", "lhs", 50, **sections), method="delta").delta[
        0
    ] == pytest.approx(2 / 3)


def test_factorial_shares_are_exact(toy):
    found = indices(toy("categorical", "factorial", **CASES["categorical"][0]))
    x = np.var([0, 0.5, 1])
    form, x1, x2, both = FORM, 12 * x * X1, 12 * x * X2, 12 * x * FORM_X1
    total = form + x1 + x2 + both
    np.testing.assert_allclose(found.S1 * total, [form, x1, x2])
    np.testing.assert_allclose(found.ST * total, [form + both, x1 + both, x2])
    assert found.importance_conf.isnull().all()


@pytest.mark.parametrize("design", ["sobol", "morris", "fast", "lhs", "factorial"])
def test_constant_and_round_off_get_no_indices(toy, design):
    ranges = {"x1": {"uniform": [0.3, 1.7]}, "x2": {"uniform": [0.1, 3]}}
    found = sensitivity(toy("constant rounded linear", design, 128, parameters=ranges))
    assert found.metric_verdict.values.tolist() == ["constant", "round-off only", "varies"]
    assert found.importance.isnull().values.tolist() == [[True] * 2] * 2 + [[False] * 2]
    assert found.verdict[1, 0] == "round-off only"


def test_variation_that_misses_the_base_samples_is_not_zero(toy):
    store = xr.open_zarr(toy("linear", "sobol", 64, parameters=units("x1", "x2"))).load()
    store["linear"].values[:] = store.member == 5
    found = indices(store)
    assert found.ST.isnull().all() and (found.verdict == "not determined").all()
    assert "too few members" in found.attrs["cautions"][0]


def test_variance_from_a_few_members_is_flagged(toy):
    found = indices(toy("rare", "sobol", 512, parameters=units("x1", "x2")))
    assert "1% of the members" in found.attrs["cautions"][0]


def test_a_negative_index_is_indistinguishable_from_zero(toy):
    path = toy("ishigami", "sobol", 64, parameters=ANGLES, design={"second_order": True})
    pairs = second_order_pairs(sensitivity(path))
    assert set(pairs.verdict[pairs.S2 < 0]) == {NOTHING}


def test_seed_zero_is_a_seed(toy):
    twice = [toy("g", "sobol", 16, design={"seed": 0}, **CASES["g"][0]) for _ in range(2)]
    xr.testing.assert_identical(*map(sensitivity, twice))


@pytest.mark.parametrize("design", ["sobol", "morris", "random"])
def test_convergence_follows_smaller_studies(toy, design):
    small, large = (toy("ishigami", design, n, parameters=ANGLES) for n in (64, 200))
    growth = convergence(large, precision=0.02)
    assert growth.samples.values.tolist() == [4, 8, 16, 32, 64, 128, 200]
    for path, size in ((small, 64), (large, 200)):
        for name in ("importance", "importance_conf"):
            np.testing.assert_allclose(growth[name].sel(samples=size), sensitivity(path)[name])
    np.testing.assert_equal(growth.samples_needed.values, samples_needed(sensitivity(large), 0.02))


def test_the_samples_said_to_be_needed_give_the_precision(toy):
    needed = convergence(toy("ishigami", "sobol", 256, parameters=ANGLES), precision=0.08)
    count = int(needed.samples_needed.item())
    widest = indices(toy("ishigami", "sobol", count, parameters=ANGLES)).ST_conf.max()
    assert widest <= 0.08 and count <= 1024  # at 512, errors still reach 0.1


def test_what_a_design_cannot_answer_is_refused(toy):
    for design in ("fast", "factorial"):
        path = toy("linear", design, 65, parameters=units("x1", "x2"))
        with pytest.raises(InputError, match="no convergence"):
            convergence(path)
        with pytest.raises(InputError, match=f"analysed by {design}, not 'pawn'"):
            sensitivity(path, method="pawn")
    with pytest.raises(InputError, match="nothing varies"):
        sensitivity(toy("linear", "factorial"))


def test_a_wild_interval_is_not_extrapolated_to_a_number_of_samples():
    axes = ("metric", "factor")
    indices = xr.Dataset(
        {"importance": (axes, [[0.5], [0.5]]), "importance_conf": (axes, [[0.1], [1038.0]])},
        {"metric": ["tame", "skewed"]},
        {"method": "sobol", "samples_used": 8},
    )
    assert samples_needed(indices).values.tolist() == [32, np.inf]
