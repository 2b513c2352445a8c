"""Values with units, a metric's label and unit, and scenarios in words."""

import json
import math
import tomllib

import numpy as np
import pytest

from cgem_uq import analysis
from cgem_uq.analysis.core.descriptions import describe_metric, describe_scenario
from cgem_uq.analysis.core.study import open_study
from cgem_uq.cli import flags
from cgem_uq.ensemble import Experiment, init, open_store, plan, run
from cgem_uq.ensemble.experiment.wording import scenario_phrase
from cgem_uq.ensemble.planning.store_identity import identity
from cgem_uq.model import MODELS, builtin_case
from cgem_uq.model.errors import InputError
from cgem_uq.model.interface import Catalogue, in_unit, threshold_in
from cgem_uq.model.single_run import SingleRun

BOX = {"builtin": "box"}
LOW = {"variable": "O2", "layer": "bottom", "reduce": "min"}
DAYS = LOW | {"reduce": "days_below"}
STUDY = {
    "case": BOX,
    "parameters": {"initial_O2": {"values": ["1 mg/L", "8 mg/L"]}},
    "scenarios": {"initial_cut": {"nutrient_factor": 0.55}},
    "metrics": {
        "low": LOW,
        "low_mg": LOW | {"unit": "mg/L", "label": "Worst oxygen"},
        "days": DAYS | {"threshold": "7 mg/L"},
        "hours": DAYS | {"threshold": 218.75, "unit": "h"},
        "made": {"variable": "production", "layer": "integral"},
        "made_g": {"variable": "production", "layer": "integral", "unit": "g C/m2/d"},
    },
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("units") / "s.zarr"
    run(Experiment(**STUDY), path)
    return path


@pytest.mark.parametrize(
    ("given", "own", "expected"),
    [
        ("2 mg/L", "mmol-O2/m3", 62.5),
        ("2mg/l", "kg-O2/m3", 0.002),
        ("62.5 µM", "mg-O2/L", 2),
        ("2 mg O2 L-1", "mg-O2/m3", 2000),
        ("20 ug/L", "mg-Chla/m3", 20),
        ("62 mg NO3/L", "mmol-N/m3", 1000),
        ("14.01 ug N/L", "mmol/m3", 1),
        ("0.025 mg/L", "kg/m3", 2.5e-5),
        ("1 g/m2/h", "mmol-O2/m2/d", 750),
        ("8.64/d", "1/s", 1e-4),
        ("30 psu", "1", 30),
        ("100 ha", "km2", 1),
    ],
)
def test_conversions(given, own, expected):
    assert in_unit(given, own, "x") == expected


@pytest.mark.parametrize(
    ("given", "own", "cause"),
    [
        ("2 mg/L", "mmol-O2/m2", "expected mmol-O2/m2"),
        ("2 mg P/L", "mmol-N/m3", "expected mmol-N/m3"),
        ("2 mg/L", "mmol/m3", "name the element"),
        ("2 g/g", "mol/mol", "expected mol/mol"),
        ("2 K", "degC", "expected degC"),
        ("2 mg/L", "1", "no unit"),
        ("2,5 mg/L", "mmol-O2/m3", "expected a finite number"),
        (2, "mmol-O2/m3", 'write "2 mg/L" or "2 mmol/m3"'),
        (0.2, "mmol-O2/m3", '"0.2 mg/L"'),
        (62.5, "kg-O2/m3", 'write "62.5 mmol/m3" or "62.5 kg/m3"'),
        (62.5, "mg-O2/L", '"62.5 mmol/m3"'),
        (2, "mg-O2/m3", '"2 mg/L"'),
        (0.5, "kg-N/m3", '"0.5 mg/L"'),
    ],
)
def test_refusals(given, own, cause):
    with pytest.raises(InputError, match=cause):
        threshold_in(given, own)


def test_sensible_bare_numbers_stand():
    own = {"mmol-O2/m3": (0, 10, 62.5), "kg-O2/m3": (2e-4, 0.002), "mg-O2/L": (0.2, 2)}
    own |= {"mmol-O2/m2": (2,), "mmol-O2/m3/d": (2,), "mmol-N/m3": (0.01, 500), "kg-N/m3": (1e-4,)}
    assert all(threshold_in(n, unit) == n for unit, numbers in own.items() for n in numbers)


def test_either_spelling_is_one_experiment():
    def planned(threshold, start, **more):
        metrics = {"days": DAYS | {"threshold": threshold} | more}
        return identity(
            plan(Experiment(case=BOX, metrics=metrics, parameters={"initial_O2": start}))
        )

    assert planned("2 mg/L", "8 mg/L", label="Hypoxia") == planned(62.5, 250)
    with pytest.raises(InputError, match=r'metric days.*"2 mg/L" or "2 mmol/m3"'):
        planned(2, 250)
    (doubt,) = plan(Experiment(case=BOX, parameters={"initial_O2": 6})).warnings
    assert '"6 mg/L"' in doubt


def test_each_model_gets_its_own_unit():
    experiment = Experiment(
        model=["cgem", "wqem"],
        case=BOX,
        parameters={"initial_NO3": flags.distribution("initial_NO3", "0.1401:0.2802mg/L")},
        scenarios={"a": {"initial_NH4": "0.1401 mg/L"}},
        metrics={"days": flags.metric("days", "O2:bottom:days_below:2mg/L")},
        design={"method": "lhs", "samples": 4},
    )
    cgem, wqem = plan(experiment).parts
    ratio = wqem.design.values["initial_NO3"] / cgem.design.values["initial_NO3"]
    np.testing.assert_allclose(ratio, 14.01e-6)
    assert cgem.design.factors.ranges[0].distribution.uniform == (10, 20)
    assert wqem.design.factors.scenarios["a"]["initial_NH4"].amount == 1.401e-4
    assert [p.evaluator.metrics["days"].threshold for p in (cgem, wqem)] == [62.5, 62.5]


def test_priors_errors_and_single_runs():
    prior = {"lognormal": [0, 0.1], "truncate": [0.5, math.inf], "unit": "mg/L"}
    errors = {"O2": {"sd": "0.32 mg/L"}}
    given = Experiment(case=BOX, parameters={"a": prior}, observations={"errors": errors})
    converted = given.parameters["a"].in_unit("mmol-O2/m3", "a")
    shares = [0.1, 0.9]
    expected = 31.25 * given.parameters["a"].quantile(shares)
    np.testing.assert_allclose(converted.quantile(shares), expected)
    assert given.observations.errors["O2"].sd == 10
    single = SingleRun(builtin_case("box"), settings={"initial_O2": "8 mg/L"}, variables=["O2"])
    assert next(single.batch.run(single.outputs)).values["O2"].item() == 250
    for bad in ({"uniform": ["1 mg/L", "2 uM"]}, {"values": ["1 mg/L"], "relative": True}):
        with pytest.raises(InputError, match="unit"):
            Experiment(case=BOX, parameters={"a": bad})


def test_units_and_names_of_metrics(path):
    store = open_store(path)
    np.testing.assert_allclose(store["low_mg"], store["low"] * 0.032)
    np.testing.assert_allclose(store["hours"], store["days"] * 24)
    np.testing.assert_allclose(store["made_g"], store["made"] * 0.01201)
    assert store["days"].max() > 0
    assert [(store[n].long_name, store[n].units) for n in ("low", "low_mg", "days")] == [
        ("Lowest bottom dissolved oxygen", "mmol-O2/m3"),
        ("Worst oxygen", "mg/L"),
        ("Days with bottom dissolved oxygen below 7 mg/L", "d"),
    ]
    study = open_study(path, whole=True)
    assert describe_metric(study, "hours", "7 mg/L") == store["days"].long_name
    assert describe_metric(study, "low_mg", "7 mg/L") == "Worst oxygen"
    assert describe_scenario(study, "initial_cut") == (
        "45% less inorganic N and P at the start (no load is cut)"
    )
    with pytest.raises(InputError, match="'mg/L'; expected d"):
        plan(Experiment(case=BOX, metrics={"a": DAYS | {"threshold": 62.5, "unit": "mg/L"}}))


def test_analyses_take_units(path):
    store = analysis.select(path, scenario="cut")  # the end of its name
    chance = analysis.crossing_probability(store, "O2", "2 mg/L")
    assert (chance.threshold, chance.values.flat[0]) == (62.5, 0.5)
    for where in ("low < 2 mg/L", "low_mg < 62.5 uM", "2 mg/L > initial_O2", "low_mg < 2"):
        assert analysis.select(store, where=where)["initial_O2"].values.tolist() == [31.25]
    added = analysis.with_metrics(store, {"a": LOW | {"unit": "mg/L"}})
    assert added["a"].values[0] == pytest.approx(1)
    with pytest.raises(InputError, match='"2 mg/L"'):
        analysis.crossing_probability(store, "O2", 2)
    with pytest.raises(InputError, match='"2 mg/L"'):
        analysis.select(store, where="low < 2")
    old = json.loads(store.attrs["identity"])
    old["metrics"]["days"]["threshold"] = 2.0
    old = store.assign_attrs(identity=json.dumps(old), cgem_uq_format=1)
    assert analysis.crossing_probability(old, "O2", 2.0).threshold == 2
    assert describe_metric(open_study(old), "days").endswith("oxygen below 2 mmol/m3")


def test_a_new_label_renames_the_metric(path):
    metrics = STUDY["metrics"] | {"made": STUDY["metrics"]["made"] | {"label": "Production"}}
    assert run(Experiment(**STUDY | {"metrics": metrics}), path)["made"].long_name == "Production"


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"river_N": ("times", 0.55), "river_P": ("times", 0.55)}, "45% less N and P in rivers"),
        ({"river_NO3[2]": ("times", 0)}, "no nitrate in river 2"),
        (
            {"warming": ("plus", 3), "wind_factor": ("times", 1.2)},
            "20% more wind and 3 °C warmer water",
        ),
        ({"umax": ("times", 1.2)}, "maximum growth rate times 1.2"),
        ({"umax[2]": ("set", 1)}, "maximum growth rate for phytoplankton type 2 set to 1 per d"),
        ({"initial_NO3": ("set", 5)}, "nitrate set to 5 mmol/m3 at the start"),
        ({"astarOMA": ("times", 2)}, "absorption by particles from algae times 2"),
        ({"sink_CDOM": ("plus", -2)}, "sinking speed of CDOM lowered by 2 m/d"),
        ({"vertical_mixing": ("set", 0)}, "vertical mixing turned off"),
    ],
)
def test_scenarios_in_words(changes, expected):
    assert scenario_phrase(changes, Catalogue(MODELS["cgem"], (2, 2, 2, 2))) == expected


def test_the_template_cuts_loads_where_the_case_has_them(tmp_path):
    def scenarios(case):
        (file,) = init(
            tmp_path / f"{case}.toml", case=builtin_case(case), template="intercomparison"
        )
        return tomllib.loads(file.read_text())["scenarios"]

    assert scenarios("estuary")["nutrient_cut"] == {"river_N": 0.55, "river_P": 0.55}
    assert scenarios("box")["initial_nutrient_cut"] == {"nutrient_factor": 0.55}
