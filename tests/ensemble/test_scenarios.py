"""Scenarios, tied parameters and fractions of a whole."""

import numpy as np
import pytest
import xarray as xr

from cgem_uq.analysis import export_member, members_table, open_ensembles, sensitivity
from cgem_uq.analysis.core.selection import select
from cgem_uq.ensemble import InputError, plan, run
from cgem_uq.model import Batch, Members, builtin_case, load_setup, simulate

pytestmark = pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning")

RANGES = {"umax": {"uniform": [0.6, 1.6]}, "warming": {"uniform": [0, 1]}}
SCENARIOS = {
    "cut": {"nutrient_factor": 0.55},
    "warm": {"warming": 3, "umax": {"times": 1.1}, "quota": "flynn", "mA": 0.2},
}
DESIGNS = [
    {"method": "factorial"},
    {"method": "lhs", "samples": 5},
    {"method": "random", "samples": 5},
    {"method": "sobol", "samples": 4},
    {"method": "morris", "samples": 4},
    {"method": "fast", "samples": 65},
]


@pytest.mark.parametrize("design", DESIGNS, ids=lambda design: design["method"])
def test_every_scenario_has_the_samples_of_the_design_without_any(experiment, tmp_path, design):
    plain = run(experiment(parameters=RANGES, design=design), tmp_path / "plain")
    run(experiment(parameters=RANGES, design=design, scenarios=SCENARIOS), tmp_path / "s")
    ensembles = open_ensembles(tmp_path / "s")
    assert [each.scenario for each in ensembles] == ["baseline", "cut", "warm"]
    for each in ensembles:
        np.testing.assert_array_equal(each.study.dataset.umax, plain.umax)
    np.testing.assert_array_equal(ensembles[0].study.dataset.O2, plain.O2)


@pytest.fixture(scope="module")
def store(experiment, tmp_path_factory):
    path = tmp_path_factory.mktemp("scenarios") / "s.zarr"
    design = {"method": "sobol", "samples": 16}
    run(experiment(parameters=RANGES, design=design, scenarios=SCENARIOS), path)
    return path


def alone(member, **settings):
    end = np.datetime64("2021-05-03", "s").item()
    settings = {"umax": float(member.umax), "warming": float(member.warming)} | settings
    return simulate(builtin_case("box"), settings=settings, end=end).O2.values[..., 0, 0]


def test_a_scenario_comes_on_top_of_the_sample(store):
    cut, warm = (select(store, scenario=name).isel(member=5).load() for name in SCENARIOS)
    nutrients = {f"initial_{name}": "0.55x" for name in ("NO3", "NH4", "PO4")}
    np.testing.assert_array_equal(cut.O2, alone(cut, **nutrients))
    changed = {"warming": float(warm.warming) + 3, "umax": float(warm.umax) * 1.1}
    np.testing.assert_array_equal(warm.O2, alone(warm, quota=3, mA=0.2, **changed))


def test_response_is_the_paired_difference_and_can_be_analysed(store):
    whole, response = xr.open_zarr(store), select(store, scenario="warm", response=True)
    expected = whole.mean_chl.values[2::3] - whole.mean_chl.values[0::3]
    np.testing.assert_array_equal(response.mean_chl, expected)
    np.testing.assert_array_equal(response.O2, whole.O2.values[2::3] - whole.O2.values[0::3])
    assert sensitivity(response).ST.sel(metric="mean_chl").notnull().all()
    with pytest.raises(InputError, match="needs a scenario besides the baseline"):
        select(store, response=True)


def test_analyses_take_the_baseline_and_say_so(store, capsys):
    xr.testing.assert_identical(sensitivity(store), sensitivity(select(store, scenario="baseline")))
    assert "this is the scenario baseline; it also has cut, warm" in capsys.readouterr().err


def test_exports_know_the_scenario(store, tmp_path):
    assert members_table(store).scenario[:4].tolist() == ["baseline", "cut", "warm", "baseline"]
    files = export_member(store, 8, tmp_path)
    again = simulate(files.case, input=files.input, initial=files.initial, settings=files.settings)
    np.testing.assert_array_equal(again.O2.values[..., 0, 0], xr.open_zarr(store).O2[8])


def test_a_store_with_scenarios_can_be_extended(experiment, store, tmp_path):
    for samples in (4, 16):
        design = {"method": "sobol", "samples": samples}
        grown = run(
            experiment(parameters=RANGES, design=design, scenarios=SCENARIOS), tmp_path / "s"
        )
    xr.testing.assert_equal(grown, xr.open_zarr(store, drop_variables="checksum"))


def test_commands_take_scenarios(command):
    flags = "--builtin box --end 2021-05-03 --vary umax=0.6:1.6 --vary mA=0.1:0.2 -n 12"
    ran = command(f"run {flags} --scenario slow:umax=0.5x,quota=flynn -o s.zarr")
    assert "24 members, 24 done" in ran.out
    assert "s.zarr (slow) less baseline" in command("analyze s.zarr --response").out
    assert command("analyze s.zarr --scenario fast").code == 2


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"scenarios": {"a": {"umax": 1}}}, "umax is also varied"),
        ({"scenarios": {"a": {"umx": 1}}}, "did you mean umax"),
        ({"scenarios": {"a": {"nutrient_factor": -0.45}}}, "must be at least 0"),
        ({"scenarios": {"a": {"quota": {"times": 2}}}}, "quota is a switch"),
        ({"parameters": {"KG2": {"tied": "KG2"}}}, "KG2 is itself tied"),
        ({"parameters": {"KG2": {"tied": "quota"}}}, "must both be parameters"),
        ({"parameters": {"KG2": {"tied": "Zm"}}}, "Zm has 2 values"),
        ({"parameters": {"KG2": {"tied": "sink_CDOM", "relative": True}}}, "is 0 in the case"),
    ],
)
def test_contradictions_are_refused(experiment, sections, message):
    with pytest.raises(InputError, match=message):
        plan(experiment(**{"parameters": RANGES} | sections))


def test_tied_parameters_follow_samples_and_scenarios(experiment):
    parameters = {
        "KG1": {"values": [10, 60]},
        "KG2": {"tied": "KG1", "times": 0.5},
        "Zrespb": {"tied": "KG1", "relative": True},
    }
    planned = plan(experiment(parameters=parameters, scenarios={"fast": {"KG1": {"plus": 30}}}))
    work = Batch(planned.setup, planned.design.members(np.arange(4))).workspace
    KG1 = np.array([10, 40, 60, 90])
    np.testing.assert_array_equal(work.per_member(work.p.KG2).ravel(), KG1 / 2)
    np.testing.assert_allclose(work.per_member(work.p.grazers[1].Zrespb).ravel(), 0.416 * KG1 / 30)


def used(batch, name):
    (entry,) = batch.setup.catalogue.setting(name).entries
    return batch.workspace.per_member(batch.workspace.p[entry.slot.offset]).ravel()


@pytest.mark.parametrize("given", [["FNID"], ["FNID", "FNLD"], ["FNID", "FNDD", "FNLD", "FNRD"]])
def test_fractions_still_sum_to_one(given):
    names, random = ["FNID", "FNDD", "FNLD", "FNRD"], np.random.default_rng(1)
    values = {name: random.uniform(0, 0.5, 20) for name in given}
    batch = Batch(load_setup(builtin_case("box"), "wqem"), Members(20, values))
    found = {name: used(batch, name) for name in names}
    np.testing.assert_allclose(sum(found.values()), 1, rtol=1e-15)
    scale = sum(values.values()) if len(given) == 4 else 1
    for name in given:
        np.testing.assert_allclose(found[name], values[name] / scale)
    if len(given) < 4:
        np.testing.assert_allclose(found["FNDD"] / found["FNRD"], 3)  # as in the case
    list(batch.run([]))
    conserved = batch.initial_inventories + batch.gains()
    np.testing.assert_allclose(batch.inventories(), conserved, rtol=1e-11)


def test_fractions_that_cannot_fit_fail_their_member():
    values = {"FNID": [0.5, 0.9], "FNLD": 0.3, "FCDD": [0.9, 0.3]}
    batch = Batch(load_setup(builtin_case("box"), "wqem"), Members(2, values))
    assert list(batch.failures) == [1]
    assert "must not exceed 1" in batch.failures[1]
    assert sum(used(batch, name)[0] for name in ("FCDD", "FCLD", "FCRD")) == pytest.approx(1)
