"""`init --template calibration` writes priors that suit the model and the case as they stand."""

import datetime as dt
import tomllib
from pathlib import Path

import numpy as np
import pytest

from build_support import casts_text
from cgem_uq.ensemble import Experiment, init, plan
from cgem_uq.model import MODELS, InputError, get_model, load_setup
from cgem_uq.model.builder.build import build_case

OWN = """
from cgem_uq.model.api import *
class Water(HostCell):
    dye = State("mmol/m3", "Dye", 1)
class Parameters(HostParameters):
    share = Parameter("1", "Share", 0.8, bounds=FRACTION)
    supply = Parameter("1/d", "Source", 0)
    idle = Parameter("1", "Idle", 1, acts=NEVER)
    decay = Parameter("1/d", "Decay", 0.1, plausible=(0.025, 0.4))
    offset = Parameter("1", "Offset", -2, bounds=Bounds(-3, 0))
@kernel
def step(layers, column, p, now):
    for k in range(len(layers)):
        water = layers[k]
        water.dye += now.days * (p.supply - p.share * p.decay * water.dye)
DYE = Model(name="dye", title="Dye", cell=Water, parameters=Parameters, step=step, PRIORS)
"""


def written(path, **how):
    return tomllib.loads(init(path, template="calibration", **how)[0].read_text())


@pytest.fixture(scope="module")
def bay(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bay")
    (folder / "casts.csv").write_text(casts_text())
    how = {"outside_until": "2021-06-20", "observations": {"time_zone": "UTC-5"}}
    return build_case(folder / "casts.csv", folder / "bay", **how)


@pytest.mark.parametrize("built", [True, False])
def test_every_prior_acts_and_is_within_bounds(bay, tmp_path, built):
    found = written(tmp_path / "e.toml", case=bay if built else None, model=list(MODELS))
    for name, priors in found["parameters"].items():
        assert 10 <= sum("loguniform" in prior for prior in priors.values()) <= 20
        assert ("exchange_factor" in priors) == built
        assert ("wind_factor" in priors) == (name != "npzd")
        sections = {"case": found["case"], "parameters": priors, "design": {"method": "lhs"}}
        sections["design"]["samples"] = 8
        assert not [w for w in plan(Experiment(model=name, **sections)).warnings if "act" in w]


@pytest.mark.parametrize("name", MODELS)
def test_the_declared_names_exist(bay, name):
    catalogue = load_setup(bay, name).catalogue
    for key in get_model(name).priors:
        assert all(map(catalogue.setting, [key] if isinstance(key, str) else key))


def test_a_built_case_gives_its_observations_as_they_were_read(bay, tmp_path):
    found = written(tmp_path / "e.toml", case=bay)["observations"]
    assert found["files"] == [{"path": str(bay.parent / "casts.csv"), "time_zone": "UTC-5"}]
    assert found["withhold_from"] == dt.date(2021, 6, 20)
    assert Experiment.load(tmp_path / "e.toml").observations.read(tmp_path).paths

    (other := tmp_path / "later.csv").write_text(casts_text())
    found = written(tmp_path / "f.toml", case=bay, observations=other, withhold_from="2021-06-09")
    assert found["observations"] == {"files": [str(other)], "withhold_from": dt.date(2021, 6, 9)}


def test_a_users_model_offers_what_it_declares_or_else_all_that_acts(tmp_path):
    def ranges(name, keyword):
        (path := tmp_path / f"{name}.py").write_text(OWN.replace("PRIORS", keyword))
        priors = written(tmp_path / f"{name}.toml", model=str(path))["parameters"]
        return {name: prior.get("loguniform") or prior["tied"] for name, prior in priors.items()}

    found = ranges("all", "")
    assert list(found) == ["mixing_factor", "wind_factor", "decay", "share", "offset"]
    np.testing.assert_allclose([*found.values()][2:], [[0.25, 4], [0.5, 1.25], [0.5, 1.5]])
    found = ranges("some", "priors={('decay', 'share'): 10, 'mixing_factor': 2}")
    assert found.pop("wind_factor")
    assert found == {"mixing_factor": [0.5, 2], "decay": [0.1, 1.25], "share": "decay"}
    for n, wrong in enumerate(["{'decoy': 2}", "{'decay': 0.5}", "['decay']"]):
        with pytest.raises(InputError, match=r"line \d+: priors: "):
            ranges(f"wrong{n}", f"priors={wrong}")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--model wqem", "go with the template calibration"),
        ("--template calibration --observations none.csv", "none.csv: no such file"),
        ("--template calibration --withhold-from soon", "withhold_from: 'soon': expected a date"),
        ("--template calibration --model cgen", "cgem"),
    ],
)
def test_mistakes_write_nothing(command, flags, message):
    ended = command(f"init e.toml {flags}")
    assert ended.code == 2 and message in ended.err and not Path("e.toml").exists()
