"""Values out of scale with the case, impossible forcing, and input of an absurd size."""

import difflib
import json
import re

import numpy as np
import pytest
from scipy import stats

from cgem_uq.ensemble import InputError, plan
from cgem_uq.model import Members, load_setup, write_builtin_case
from support import run_members, write_column

CASE = '[case]\nbuiltin = "box"\nend = 2021-05-03\n'
LHS = {"method": "lhs", "samples": 16}


def test_a_lognormal_in_real_units_is_refused_with_the_one_meant(command, tmp_path):
    (tmp_path / "e.toml").write_text(CASE + "[parameters]\nKG1 = { lognormal = [30, 5] }\n")
    for line in (
        "plan e.toml",
        "run e.toml -o s",
        "run --builtin box --vary KG1=lognormal:30:5 -o s",
    ):
        code, _, err = command(line)
        assert code == 2 and "5.93e+08 to 1.93e+17" in err and not (tmp_path / "s").exists()
    mean, sd = json.loads(re.search(r"write (\[.*?\])", err)[1])
    meant = stats.lognorm(sd, scale=np.exp(mean))
    assert (meant.mean(), meant.std()) == pytest.approx((30, 5), rel=1e-3)


@pytest.mark.parametrize(
    ("name", "given", "expected"),
    [
        ("KG1", {"lognormal": [30, 5], "truncate": [0, 1e15]}, "for a mean of 30"),
        ("KG1", {"uniform": [1e6, 1e7]}, "1,000 times above"),
        ("KG1", {"normal": [30, 1e7], "truncate": [0, np.inf]}, "1,000 times above"),
        ("KG1", 1e9, "1,000 times above"),
        ("ZKa", {"uniform": [0.5, 2]}, "1,000 times below"),
        ("vmaxN", {"uniform": [0.5, 2]}, "1,000 times above"),
        ("ZKa", {"uniform": [5e11, 2e12], "relative": True}, "1,000 times above"),
        ("initial_NO3", {"uniform": [1e6, 1e7]}, "1,000 times above"),
        ("mA", {"lognormal": [0.1, 0.02]}, "for a mean of 0.1"),
        ("KG1", {"lognormal": [1, 0.2], "relative": True}, "for a mean of 1"),
    ],
)
def test_values_out_of_scale_are_warned_of(experiment, name, given, expected):
    found = plan(experiment(parameters={name: given}, design=LHS))
    assert any(text.startswith(f"{name} is ") and expected in text for text in found.warnings)


def test_so_is_a_scenario_out_of_scale(experiment):
    found = plan(experiment(scenarios={"odd": {"KG1": {"times": 1e6}}}))
    assert found.warnings[0].startswith("in the scenario odd, KG1 is")


def test_sensible_ranges_pass_without_a_word(experiment):
    parameters = {
        "KG1": {"lognormal": [3.4, 1]},
        "KG2": {"loguniform": [0.01, 100], "relative": True},
        "vmaxN": {"lognormal": [-20, 1]},
        "alpha": {"lognormal": [0, 1.5], "relative": True},
        "mA": {"uniform": [0, 1]},
        "initial_A": {"loguniform": [1e3, 1e9]},
        "warming": {"normal": [0, 3]},
        "Zm": 1e-30,
    }
    assert plan(experiment(parameters=parameters, design=LHS)).warnings == ()


def test_plan_shows_the_real_range(command, tmp_path):
    varied = (
        "[parameters]\nKG1 = { uniform = [0.5, 2], relative = true }\n[switches]\nquota = [1, 3]"
    )
    (tmp_path / "e.toml").write_text(CASE + varied)
    planned = plan(tmp_path / "e.toml")
    own = planned.setup.input.parameters[planned.setup.catalogue.offset("KG1")]
    assert planned.ranges["KG1"][:2] == ((own / 2, own * 2), (own, own))
    assert re.search(
        rf"KG1 .* {own / 2:g} to {own * 2:g} +{own:g} +1/y", command("plan e.toml").out
    )
    factors = json.loads(command("plan e.toml --json").out)["factors"]
    assert factors[1]["range"]["members"] == [own / 2, own * 2]


@pytest.mark.parametrize(
    "setting", ["warming=-100", "warming=100", "wind_factor=1000", "light_factor=50"]
)
def test_impossible_forcing_is_refused(command, tmp_path, setting):
    write_builtin_case("box", tmp_path / "box")
    for verb in ("run --case box", "simulate box"):
        code, _, err = command(f"{verb} --end 2021-05-03 --set {setting} -o out.nc")
        assert code == 2 and f"{setting.partition('=')[0]} must keep the" in err
    assert not (tmp_path / "out.nc").exists()


def test_a_scenario_and_a_sample_that_are_impossible_together_fail(experiment):
    sections = {"parameters": {"warming": {"values": [0, -20]}}}
    found = plan(experiment(scenarios={"cold": {"warming": -20}}, **sections))
    assert found.warnings[0].startswith("1 of 4 members will fail: warming must keep")


def test_forcing_that_becomes_impossible_later_fails_only_its_member(tmp_path):
    cooling = np.array([[30.0], [30], [20], [5], [5]]) * np.ones(4)
    batch, _ = run_members(
        load_setup(write_column(tmp_path, Temp=cooling)), Members(2, {"warming": [-14, -16]}), ["T"]
    )
    assert list(batch.failures) == [1] and "impossible parameters" in batch.failures[1]


NAMES = [f"unknown_{n}" for n in range(10_000)]
ENTRIES = "".join(f"{name} = 1\n" for name in NAMES)
MANY = {
    "parameters": f"{CASE}[parameters]\n{ENTRIES}",
    "models": f'model = ["cgem", "wqem"]\n{CASE}[switches]\n{ENTRIES}',
    "scenario": f"{CASE}[scenarios.odd]\n{ENTRIES}",
    "keys": f"{CASE}[design]\n{ENTRIES}",
    "sections": CASE + "".join(f"[{name}]\n" for name in NAMES),
    "variables": f"{CASE}[output]\nvariables = {NAMES}",
    "metrics": f"{CASE}[metrics]\n" + "".join(f'{n} = {{ variable = "{n}" }}\n' for n in NAMES),
    "groups": f'{CASE}[design]\nmethod = "sobol"\nsamples = 4\n[groups]\nodd = {NAMES}',
    "table": f'{CASE}[design]\nmethod = "table"\ntable = "t.csv"',
}


@pytest.fixture
def searches(monkeypatch):
    """Each search for a close name, which is what takes the time."""
    calls, search = [], difflib.get_close_matches
    monkeypatch.setattr(
        difflib, "get_close_matches", lambda *a, **k: calls.append(a) or search(*a, **k)
    )
    return calls


@pytest.mark.parametrize("where", MANY)
def test_a_flood_of_unknown_names_gets_a_short_answer(tmp_path, searches, where):
    (tmp_path / "t.csv").write_text(",".join(NAMES) + "\n" + "1," * len(NAMES))
    (tmp_path / "e.toml").write_text(MANY[where])
    with pytest.raises(
        InputError, match=r"(?s)^the first 30 problems:.*unknown_0.*and more$"
    ) as error:
        plan(tmp_path / "e.toml")
    assert str(error.value).count("\n") == 31 and len(searches) < 200


def test_so_does_a_flood_of_flags(command, searches):
    code, _, err = command("run --builtin box -o s", *(f"--set={name}=1" for name in NAMES))
    assert code == 2 and err.count("\n") < 35 and len(searches) < 200
