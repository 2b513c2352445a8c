"""The cut in a load that halves hypoxia, against closed forms."""

import json

import numpy as np
import pytest
import xarray as xr
from toy_model import toy, units  # noqa: F401

from cgem_uq.analysis import build_comparison, build_report, describe_load_reduction, load_reduction
from cgem_uq.analysis.summaries.load_reduction import quantile
from cgem_uq.ensemble import InputError, InputWarning
from field_support import with_status

# ruff: noqa: F811
pytestmark = [
    pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning"),
    pytest.mark.usefixtures("rough_figures"),
]

LOADS = {"baseline": 1, "deep": 0.2, "slight": 0.8, "more": 1.2, "some": 0.5}
SAMPLES = 200


@pytest.fixture(scope="module")
def plain(toy):
    scenarios = {name: {"x3": load} for name, load in LOADS.items()}
    sections = {"parameters": units("x1", "x2"), "output": {"variables": []}}
    path = toy("linear", "lhs", SAMPLES, scenarios=scenarios, **sections)
    return xr.open_zarr(path).load()


def responding(plain, response, **defined):
    """The store as if its scenarios scaled river_N, with `days` a function of x1, x2 and load."""
    identity = json.loads(plain.attrs["identity"])
    identity["scenarios"] = {n: {"river_N": ["times", load]} for n, load in LOADS.items()}
    identity["scenarios"] |= {"baseline": {}} | defined
    days = {"variable": "O2", "layer": "bottom", "reduce": "days_below", "threshold": 62.5}
    identity["metrics"]["days"] = days
    load = np.array(list(LOADS.values()))[plain.scenario.values]
    values = response(plain.x1.values, plain.x2.values, load)
    about = {"role": "metric", "units": "d", "long_name": "Hypoxic days"}
    return plain.assign(days=("member", values, about)).assign_attrs(identity=json.dumps(identity))


def straight(x1, x2, load):
    """Halved by a cut of 0.4 + x1 / 2, whatever its size, so beyond 0.8 if x1 is above 0.8."""
    return (1 + 30 * x2) * (1 - (1 - load) / (0.8 + x1))


def test_an_emulator_design_gives_the_same_answer(toy, plain):
    scenarios = {name: {"x3": load} for name, load in LOADS.items()}
    path = toy("linear", "emulator", 256, scenarios=scenarios, parameters=units("x1", "x2"))
    stores = responding(xr.open_zarr(path).load(), straight), responding(plain, straight)
    found, expected = (load_reduction(store)["median"].item() for store in stores)
    assert found == pytest.approx(expected, abs=0.01)


def test_each_member_is_halved_where_its_own_line_says(plain):
    found = load_reduction(responding(plain, straight))
    assert found.metric.values.tolist() == ["days"]
    assert found["load"].values.tolist() == [1.2, 1, 0.8, 0.5, 0.2]
    exact = 0.4 + plain.x1.values[:: len(LOADS)] / 2
    days = found.sel(metric="days")
    np.testing.assert_allclose(days.reduction, np.where(exact > 0.8, np.inf, exact), rtol=1e-12)
    # Dropping the members that are never halved would give a median of 0.6.
    np.testing.assert_allclose([days.q05, days["median"]], np.quantile(exact, [0.05, 0.5]))
    assert days.q95 == np.inf
    assert (days.reached, days.not_enough, days.none_at_baseline, days.rebound) == (160, 40, 0, 0)
    tenth = load_reduction(responding(plain, straight), target=0.9).reduction[0]
    np.testing.assert_allclose(tenth, exact / 5, rtol=1e-12)


def test_a_curve_is_interpolated_at_its_first_crossing(plain):
    found = load_reduction(responding(plain, lambda x1, x2, load: load**2))
    np.testing.assert_allclose(found.reduction, 0.2 + 0.3 * (0.64 - 0.5) / (0.64 - 0.25))
    dip = responding(plain, lambda x1, x2, load: 1.0 * (load != 0.8))
    np.testing.assert_allclose(load_reduction(dip).reduction, 0.1)
    assert "In 200 members of Toy, a deeper cut" in " ".join(build_comparison(dip).cautions)


def test_a_quantile_is_finite_just_if_that_share_is_halved(plain):
    half = load_reduction(responding(plain, lambda x1, x2, load: np.where(x1 < 0.5, load, 1)))
    assert (half.reached, half["median"].item(), half.q95) == (100, pytest.approx(0.5), np.inf)
    fewer = load_reduction(responding(plain, lambda x1, x2, load: np.where(x1 < 0.495, load, 1)))
    assert (fewer.reached, fewer["median"]) == (99, np.inf)


def test_members_without_hypoxia_or_results_are_counted(plain):
    store = responding(plain, lambda x1, x2, load: load * (x2 > 0.25))
    first = np.flatnonzero(plain.x2.values > 0.25)[0]
    with pytest.warns(InputWarning, match="not done under every load: 1"):
        found = load_reduction(with_status(store, failed=[first + 1])).sel(metric="days")
    assert (found.reached, found.none_at_baseline, found.attrs["unfinished"]) == (149, 50, 1)
    np.testing.assert_allclose([found.q05, found.q95], 0.5)


def test_series_are_told_apart(plain):
    store = responding(
        plain,
        lambda x1, x2, load: load,
        deep={"river_N": ["times", 0.2], "river_P[2]": ["times", 0.2]},
        slight={"river_N": ["times", 0.8], "warming": ["plus", 2]},
    )
    with pytest.raises(InputError, match=r"one of 'river_N and river_P\[2\]', 'river_N'"):
        load_reduction(store)
    with pytest.warns(InputWarning, match="leaves out slight, since it changes more than loads"):
        assert load_reduction(store, load="river_N")["load"].values.tolist() == [1.2, 1, 0.5]


def test_outside_nutrients_are_loads_and_a_rivers_flow_is_not(plain):
    cuts = {name: {"outside_N": ["times", load]} for name, load in LOADS.items() if load != 1}
    store = responding(plain, straight, **cuts | {"more": {"river_flow[1]": ["times", 0.5]}})
    found = load_reduction(store)
    assert (found.attrs["settings"], found["load"].size) == ("outside_N", 4)
    assert found["median"] == load_reduction(responding(plain, straight))["median"]
    assert build_comparison(store).summary[0].count("N in the water outside must fall by 65%")


def test_loads_are_shares_of_the_baselines(plain):
    store = responding(plain, straight, baseline={"river_N": ["times", 2]})
    assert load_reduction(store)["load"].values.tolist() == [1, 0.6, 0.4, 0.25, 0.1]


def test_bad_requests_are_refused(plain):
    with pytest.raises(InputError, match="no scenario that only cuts a load"):
        load_reduction(plain)
    with pytest.raises(InputError, match="target: expected a share"):
        load_reduction(responding(plain, straight), target=50)
    with pytest.raises(InputError, match="has no metric 'day'"):
        load_reduction(responding(plain, straight), metrics="day")


@pytest.mark.parametrize(
    ("response", "answer"),
    [
        (
            straight,
            "By 65% (median; central 90% of members: 43% to more than 80%). No cut tried, up to "
            "80%, is enough in 40 of the 200 members (20%).",
        ),
        (lambda x1, x2, load: 1.0 * (x2 > 0.5), "of the 100 members. Another 100 have none"),
        (lambda x1, x2, load: 0 * load, "No member has any at the baseline."),
    ],
)
def test_the_answer_leads_the_findings(plain, response, answer):
    document = build_comparison(responding(plain, response))
    assert (
        "N in rivers" in document.summary[0]
        and "No observations were fitted" in document.summary[1]
    )
    assert document.sections[0].findings[0].startswith("How far must N in rivers fall to halve ")
    assert answer in document.sections[0].findings[0]
    assert (next(document.pictures()).name == "load-river_N") == ("No member" not in answer)


def test_a_report_has_the_section_only_for_loads(plain):
    assert (
        "must fall by 65% (nine members in ten: 43% to more than 80%)"
        in build_report(responding(plain, straight), model="toy").findings[0]
    )
    assert "How far" not in " ".join(build_comparison(plain).findings)


def test_a_value_to_reach_is_met_where_the_line_says(plain):
    store = responding(plain, lambda x1, x2, load: 10 * x1 * load)
    x1 = plain.x1.values[:: len(LOADS)]
    exact = np.where(x1 > 0.75, np.inf, np.maximum(1 - 0.15 / x1, 0))
    found = load_reduction(store, below=1.5).sel(metric="days")
    np.testing.assert_allclose(found.reduction, exact, atol=1e-12)
    np.testing.assert_allclose(found.probability, [0.125, 0.15, 0.1875, 0.3, 0.75], atol=0.005)
    mirrored = responding(plain, lambda x1, x2, load: -10 * x1 * load)
    np.testing.assert_allclose(load_reduction(mirrored, above=-1.5).reduction[0], exact, atol=1e-12)
    with pytest.raises(InputError, match="only one of target, below and above"):
        load_reduction(store, target=0.5, below=1)
    with pytest.raises(InputError, match="below: expected a number"):
        load_reduction(store, below=float("nan"))


def test_an_uncalibrated_range_is_not_called_credible(plain):
    text = describe_load_reduction(responding(plain, straight))
    assert "By 65% (median; central 90% of members: 43% to more than 80%)" in text
    assert "80%   " in text and "Members that meet it" in text and "credible" not in text


def test_a_weight_counts_as_so_many_members():
    rng = np.random.default_rng(1)
    values, counts = rng.normal(size=2000), rng.integers(1, 5, 2000)
    for level in (0.05, 0.5, 0.95):
        repeated = np.quantile(values.repeat(counts), level)
        assert quantile(values, counts / 7, level) == pytest.approx(repeated, abs=0.02)
        assert quantile(values, np.ones(2000), level) == pytest.approx(np.quantile(values, level))
