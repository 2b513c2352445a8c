"""Sideways exchange and rivers in a lone column or box, against closed forms and conservation."""

import datetime as dt

import numpy as np
import pytest

from cgem_uq.model import Members, load_setup
from cgem_uq.model.members.specialisation import shared_by
from open_support import SEA, opened
from support import run_members

DAY, AREA = 86400, 1e6
MODELS = ("cgem", "wqem", "npzd", "ems")


def setup_of(case, model="cgem", days=3, **options):
    start = dt.datetime(2021, 6, 1)
    return load_setup(case, model, start=start, end=start + dt.timedelta(days=days), **options)


def tracer(water, p):
    return water.Tr


def relaxed(start, inflow, rate, days):
    """The solution of dC/dt = inflow - rate C."""
    return start * np.exp(-rate * days) - inflow / rate * np.expm1(-rate * days)


@pytest.fixture(scope="module")
def column(tmp_path_factory):
    shares = [[0.7, 0.3, *[0] * 10], [0, 0.5, 0.5, *[0] * 9]]
    rate = np.linspace(0.05, 0.4, 12)
    return opened("shelf", tmp_path_factory.mktemp("open"), rate, flows=[4, 2], shares=shares)


@pytest.mark.parametrize("step", [600, 3600])
def test_a_flushed_box_with_a_load_has_its_closed_form_at_any_rate(tmp_path, step):
    volume, flow, load = 2 * AREA, 5.0, 40.0
    case = opened("box", tmp_path, 0.3, {"tracer": 3}, [flow], {"tracer": load})
    sideways = np.array([0, 1e-9, 1, 7.5, 50, 1e3, 1e7, 1, 1])
    river = np.array([1, 1, 1, 1, 1, 1, 1, 0, 1e6])
    members = Members(9, {"exchange_factor": sideways, "river_flow": river})
    batch, run = run_members(setup_of(case, step_seconds=step), members, ["Tr"])
    brought, entered = river * load * DAY / volume, 0.3 * sideways * 3
    rate = 0.3 * sideways + river * flow * DAY / volume
    expected = relaxed(1, brought + entered, rate, np.arange(4)[:, None]).T
    assert not batch.failures
    np.testing.assert_allclose(run["Tr"][..., 0, 0], expected, rtol=1e-12)
    steady = (brought + entered) / rate
    left = steady * rate * 3 - (1 - steady) * np.expm1(-rate * 3)  # the integral of rate C
    for term, per_m3 in {"rivers": 3 * brought, "entered": 3 * entered, "left": left}.items():
        np.testing.assert_allclose(batch.exchanges(tracer)[term], 2 * per_m3, rtol=1e-11)


def test_a_load_without_a_flow_dilutes_nothing(tmp_path):
    case = opened("box", tmp_path, flows=[0], loads={"tracer": 10.0})
    batch, run = run_members(setup_of(case), Members(2, {"river_flow": [1, 3]}), ["Tr"])
    expected = 1 + np.arange(4) * 10 * DAY / (2 * AREA)
    np.testing.assert_allclose(run["Tr"][..., 0, 0], [expected] * 2, rtol=1e-12)
    assert np.abs(batch.exchanges(tracer)["left"]).max() < 1e-12


@pytest.mark.parametrize(  # keep_uniform takes the grid's time loop
    ("model", "name", "keep_uniform"), [("cgem", "Tr", None), ("wqem", "TR", True)]
)
def test_each_layer_follows_its_own_outside_and_rivers(tmp_path, model, name, keep_uniform):
    rate, first = np.linspace(0.1, 1.2, 12), np.arange(12.0)
    shares = np.zeros((2, 12))
    shares[0, :2], shares[1, 1:5] = 0.5, 0.25
    flows, loads, trend = np.array([8.0, 3.0]), np.array([5.0, 30.0]), 0.1
    outside = {"tracer": [first, first + 245 * trend]}
    case = opened("shelf", tmp_path, rate, outside, flows, {"tracer": loads}, shares.tolist())
    setup = setup_of(case, model, keep_uniform=keep_uniform)
    assert setup.gridded == bool(keep_uniform)
    members = Members(1, {"vertical_mixing": 0, "river_flow[2]": 2})
    batch, run = run_members(setup, members, [name])
    flow, load = (given * [1, 2] @ shares * DAY / (2 * AREA) for given in (flows, loads))
    total, days = rate + flow, np.arange(4)[:, None]
    expected = relaxed(1, load + rate * (first + 92 * trend), total, days)
    expected += rate * trend / total * (days + np.expm1(-total * days) / total)
    np.testing.assert_allclose(run[name][0, :, 0], expected, rtol=1e-6)
    assert not batch.warnings


def test_slow_renewal_taken_hourly_is_as_good_as_in_every_step(tmp_path):
    """The two members lie on either side of the limit of 2% an hour."""
    setup = setup_of(opened("shelf", tmp_path, 0.48), days=5, output_seconds=3600)
    members = Members(2, {"exchange_factor": [1 - 1e-9, 1 + 1e-9]})
    for hourly, stepwise in run_members(setup, members, ["chl", "O2", "NO3"])[1].values():
        assert 1e-7 < np.abs(hourly - stepwise).max() / stepwise.max() < 5e-4


def test_a_run_that_ends_within_an_hour_gets_all_of_its_load(tmp_path):
    case = opened("box", tmp_path, flows=[0], loads={"tracer": 10.0})
    batch, _ = run_members(setup_of(case, days=8 / 144), Members(), ["Tr"])
    np.testing.assert_allclose(batch.exchanges(tracer)["rivers"], 10 * 4800 / AREA, rtol=1e-12)


def missed(batch):
    """By member and element, what the budget leaves unexplained, as a share of the inventory."""
    assert not batch.failures
    return np.abs((batch.inventories() - batch.gains()) / batch.initial_inventories - 1)


@pytest.mark.parametrize("model", MODELS)
def test_budgets_close_and_count_the_loads(column, model):
    values = {"exchange_factor": [1, 0, 1e4, 1, 1], "river_flow": [1, 1, 1, 1e5, 1]}
    values |= {name: [1, 1, 1, 1, 0] for name in ("river_N", "outside_N", "river_P", "outside_P")}
    setup = setup_of(column, model)
    batch, run = run_members(setup, Members(5, values), ["chl", "DIN"])
    assert missed(batch).max() < 1e-9
    assert all(values.min() >= 0 for values in run.values())
    (nitrogen,) = (e.content for e in setup.model.elements if e.symbol == "N")
    found = batch.exchanges(nitrogen)
    in_sea = sum(SEA[name] for name in ("nitrate", "ammonium", "DON", "PON"))
    rivers, entered = 6 * 3 * in_sea * 3 * DAY / AREA, 0.225 * 24 * in_sea * 3
    np.testing.assert_allclose(found["rivers"], rivers * np.array([1, 1, 1, 1e5, 0]), rtol=2e-3)
    np.testing.assert_allclose(found["entered"], entered * np.array([1, 0, 1e4, 1, 0]), rtol=2e-3)


def test_budgets_close_with_the_sediment_bed(tmp_path):
    setup = setup_of(opened("box", tmp_path, 0.2, flows=[3]), days=2)
    option = setup.catalogue.switches["sediment"].option("diagenesis")
    batch, _ = run_members(setup, Members(1, {"sediment": option}), ["O2"])
    assert batch.has_bed
    assert missed(batch).max() < 1e-9


@pytest.mark.parametrize("model", MODELS)
def test_fast_exchange_gives_the_outsides_water(tmp_path, model):
    outside = SEA | {"chl": 4, "O2": 200}
    setup = setup_of(opened("box", tmp_path, 1e6, outside), model, days=1)
    names = [name for name in outside if name in setup.catalogue.common]
    if model == "npzd":  # which takes dead matter by its nitrogen
        names = [name for name in names if name not in ("POC", "DOC")]
    public = [setup.catalogue.common_names[name] for name in names]
    _, run = run_members(setup, Members(1, {"outside_P": 0.5, "outside_organic": 2}), public)
    factors = {"DIP": 0.5, "POC": 2, "DOC": 2}
    found = {name: run[own].ravel()[-1] for name, own in zip(names, public, strict=True)}
    assert found == pytest.approx({n: outside[n] * factors.get(n, 1) for n in names}, rel=1e-9)


def test_what_the_outside_does_not_list_is_left_alone(tmp_path):
    names = ["O2", "chl", "NO3", "DIC"]
    open_, closed = (
        opened("shelf", tmp_path / "a", 2, {"tracer": 5}),
        opened("shelf", tmp_path / "b"),
    )
    runs = [run_members(setup_of(case), Members(), names)[1] for case in (open_, closed)]
    np.testing.assert_equal(*runs)


def test_a_member_does_not_depend_on_its_batch_or_on_tailoring(column):
    random, setup = np.random.default_rng(1), setup_of(column, days=1)
    names = ("exchange_factor", "river_flow[1]", "river_N", "outside_organic")
    values = {name: 10 ** random.uniform(-2, 3, 17) * (np.arange(17) != 3) for name in names}
    members = Members(17, values)
    _, all_ = run_members(setup, members, ["O2", "chl", "Tr"], shared_by(setup, members))
    for n in (3, 16):
        _, alone = run_members(setup, members.take(np.array([n])), ["O2"])
        np.testing.assert_array_equal(alone["O2"][0], all_["O2"][n])


@pytest.mark.parametrize("model", ["cgem", "wqem", "npzd"])
@pytest.mark.parametrize("has", ["exchange", "river"])
def test_factors_act_where_they_are_declared_to(tmp_path, model, has):
    given = {"rate": 0.2, "outside": {"nitrate": 5, "DIP": 1}}
    case = opened("box", tmp_path, **(given if has == "exchange" else {"flows": [3]}))
    setup = setup_of(case, model, days=1)
    starts = ("river_", "outside_", "exchange_", "rc")
    entries = [e for e in setup.catalogue.parameters if e.name.startswith(starts)]
    count = len(entries) + 1
    values = {e.label: 1 + (np.arange(count) == n) for n, e in enumerate(entries, 1)}
    states = [setup.catalogue.slot_name(e.slot.offset) for e in setup.catalogue.states]
    batch, run = run_members(setup, Members(count, values), states)
    ends = np.stack([values[:, -1, 0, 0] for values in run.values()], axis=1)
    acted = {e.label: (ends[n] != ends[0]).any() for n, e in enumerate(entries, 1)}
    assert acted == {e.label: batch.workspace.holds(setup.catalogue.acts(e))[0] for e in entries}
    assert acted["outside_N" if has == "exchange" else "river_organic[1]"]
