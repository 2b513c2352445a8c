"""Running a posterior's members again, and analysing the result."""

import datetime as dt
import json
import shlex
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from build_support import casts_text
from cgem_uq import analysis
from cgem_uq.analysis.calibration.result import Calibration
from cgem_uq.ensemble import Experiment, InputError, open_store, plan, run
from cgem_uq.ensemble.interface import Draws, load_cases, plan_members
from cgem_uq.model import simulate
from cgem_uq.model.builder.build import build_case
from open_support import opened

pytestmark = [
    pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning"),
    pytest.mark.usefixtures("rough_figures"),
]

STUDY = """
model = ["cgem", "wqem"]
[case]
path = "bay"
end = 2021-05-03
[switches.cgem]
quota = ["droop", "flynn"]
[parameters]
outside_N = { loguniform = [0.5, 2] }
warming = { uniform = [-1, 1] }
wind_factor = 1.1
[parameters.cgem]
umax = { uniform = [0.5, 1.5], relative = true }
[design]
method = "posterior"
[output]
variables = ["O2", "DIN"]
[metrics]
rich = { variable = "DIN", layer = "mean", reduce = "days_above", threshold = 1 }
level = { variable = "DIN", layer = "mean" }
"""
MEMBERS, PROBABILITY = {"cgem": 12, "wqem": 4}, {"cgem": 0.7, "wqem": 0.3}
CUTS = {"baseline": {}, "some": {"outside_N": 0.6}, "deep": {"outside_N": 0.1}}


def write_posterior(file, store, draws):
    """A calibration's store with these members, as if O2 of 1 May had been fitted."""
    experiment, empty = Experiment.load(file), pd.DataFrame({"line": [0]})
    times = pd.to_datetime(["2021-05-01 12:00", "2021-05-02 12:00"])
    points = pd.DataFrame(
        {"variable": "O2", "time": times, "station": "", "withheld": [False, True]}
    )
    chances = [PROBABILITY[model] if len(draws) > 1 else 1.0 for model in draws]
    table = pd.DataFrame({"model": list(draws), "probability": chances})
    fits = dict.fromkeys(draws, xr.Dataset())
    found = Calibration(points, empty, table, empty, fits, {}, [], [], False, 0)
    sections = json.loads(json.dumps(experiment.model_dump(exclude_none=True), default=str))
    kept = found.attachment({"folder": str(file.parent), "experiment": sections})
    planned = plan_members(experiment, load_cases(experiment), given=draws)
    run(replace(planned, attachment=kept), store, workers=1)
    return store


@pytest.fixture(scope="module")
def posterior(tmp_path_factory):
    folder, rng, draws = tmp_path_factory.mktemp("forecast"), np.random.default_rng(1), {}
    opened("box", folder / "bay", rate=1.0)
    (folder / "study.toml").write_text(STUDY)
    for model, n in MEMBERS.items():
        values = {"outside_N": rng.uniform(0.5, 2, n), "warming": rng.uniform(-1, 1, n)}
        values |= {"umax": rng.uniform(0.5, 1.5, n), "quota": np.array([1, 3, 1] * 4)[:n]}
        draws[model] = Draws(values, -np.abs(np.arange(n) - 2.0) + (model == "wqem"))
    return write_posterior(folder / "study.toml", folder / "posterior.zarr", draws)


def forecast_of(posterior, samples=None, **sections):
    design = {"method": "posterior", "store": posterior, "samples": samples}
    return Experiment(design=design, **sections)


@pytest.fixture(scope="module")
def forecast(posterior):
    path = posterior.with_name("forecast.zarr")
    run(forecast_of(posterior, scenarios=CUTS | {"warm": {"warming": 2}}), path, workers=1)
    return path


@pytest.mark.parametrize("model", MEMBERS)
def test_the_baseline_repeats_the_posterior(posterior, forecast, model):
    fitted, again = open_store(posterior, model), analysis.select(forecast, model)
    assert again.sizes["member"] == MEMBERS[model]
    for name in ("O2", "level", "outside_N", "log_likelihood"):
        np.testing.assert_array_equal(again[name], fitted[name])


@pytest.mark.parametrize(
    ("scenario", "name", "change"),
    [("some", "outside_N", lambda x: x * 0.6), ("warm", "warming", lambda x: x + 2)],
)
def test_a_scenario_comes_on_top_of_a_calibrated_value(posterior, forecast, scenario, name, change):
    member = analysis.select(forecast, "cgem", scenario).isel(member=1).load()
    settings = {n: member[n].item() for n in ("outside_N", "warming", "quota")}
    settings |= {name: change(settings[name]), "umax": f"{member.umax.item()!r}x"}
    alone = simulate(
        posterior.parent / "bay",
        end=dt.datetime(2021, 5, 3),
        settings=settings | {"wind_factor": 1.1},
    )
    np.testing.assert_array_equal(alone.O2.squeeze(), member.O2.squeeze())


def test_a_subset_keeps_the_shares_of_models_and_formulations(posterior):
    cgem, wqem = plan(forecast_of(posterior, 8)).parts
    assert (cgem.members, wqem.members) == (6, 2)
    assert sorted(cgem.design.values["quota"]) == [1, 1, 1, 1, 3, 3]
    assert not [text for text in cgem.warnings if "calibration" in text]
    assert [part.members for part in plan(forecast_of(posterior, model="wqem")).parts] == [4]


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"scenarios": {"s": {"cgem.umax": 1}}}, "umax is also varied, so a scenario cannot fix"),
        ({"scenarios": {"s": {"cgem.quota": "droop"}}}, "quota is also varied"),
        ({"parameters": {"warming": 1}}, "warming is not as in the calibration"),
        ({"parameters": {"light_factor": 1}}, "light_factor is not in the calibration"),
        ({"samples": 17}, "at most the posterior's 16"),
        ({"model": "npzd"}, "of cgem and wqem, not npzd"),
        ({"output": {"stations": ["pier"]}}, "there is no station 'pier'"),
    ],
)
def test_conflicts_are_refused(posterior, sections, message):
    with pytest.raises(InputError, match=message):
        plan(forecast_of(posterior, **sections))


def test_only_a_calibration_is_a_posterior_and_it_is_never_overwritten(posterior, forecast):
    with pytest.raises(InputError, match="expected a store that `cgem-uq calibrate` wrote"):
        plan(forecast_of(forecast))
    with pytest.raises(InputError, match="is the posterior itself"):
        run(forecast_of(posterior), posterior, overwrite=True)
    with pytest.raises(InputError, match='needs store = "STORE"'):
        Experiment(design={"method": "posterior"})
    with pytest.raises(InputError, match="differs in: source posterior"):
        run(forecast_of(posterior, 8, scenarios=CUTS | {"warm": {"warming": 2}}), forecast)


def test_what_differs_from_the_calibration_is_warned_of(posterior, tmp_path):
    case = shutil.copytree(posterior.parent / "bay", tmp_path / "other")
    lines = (case / "GEM_InputFile").read_text().splitlines()
    edited = ["0.5 " + line.partition(" ")[2] if "!umax" in line else line for line in lines]
    (case / "GEM_InputFile").write_text("\n".join(edited) + "\n")
    asked = {"path": case, "step_seconds": 150, "start": "2021-06-01", "end": "2021-06-02"}
    copied = {"warming": {"uniform": [-1, 1]}}
    planned = plan(forecast_of(posterior, case=asked, keep_defects=["C15"], parameters=copied))
    found = " ".join(planned.warnings)
    for text in (
        "s, not 150",
        "kept other defects of EPA's program (none)",
        "calibration's in umax,",
    ):
        assert text in found
    assert str(planned.parts[1].setup.clock.start) == "2021-06-01 00:00:00"


def test_a_posterior_moves_with_its_case(posterior, tmp_path, monkeypatch):
    moved = shutil.copytree(posterior, tmp_path / "moved.zarr")
    try:
        (posterior.parent / "bay").rename(tmp_path / "bay")
        assert plan(forecast_of(moved)).experiment.case.path == tmp_path / "bay"
        with pytest.raises(InputError, match="case bay is not where it was"):
            plan(forecast_of(posterior))
    finally:
        (tmp_path / "bay").rename(posterior.parent / "bay")


def test_models_are_pooled_by_their_probabilities(forecast):
    each = {m: analysis.select(forecast, m, "some").level.values for m in MEMBERS}
    limit = float(np.median(each["wqem"]))
    found = analysis.load_reduction(forecast, metrics="level", below=limit).sel(metric="level")
    expected = sum(PROBABILITY[m] * (values <= limit).mean() for m, values in each.items())
    assert 0 < expected < 1
    assert found.probability.sel(load=0.6) == pytest.approx(expected)
    assert found.weight.groupby("model").sum().values == pytest.approx([0.7, 0.3])
    below_median = found.weight[found.reduction < found["median"]].sum()
    assert abs(below_median - 0.5) <= found.weight.max()


def test_the_command_gives_a_credible_interval(command, posterior, forecast):
    found = command("load-reduction --metric level --target 0.8", forecast)
    assert found.out.startswith(
        "How far must N in the water outside fall to bring level down to 80% of its"
    )
    for text in ("the models together", "90% credible interval", "WQEM alone (probability 30%)"):
        assert text in found.out
    assert "Probability of meeting it" in found.out and "conditional on the structure" in found.out
    assert "--template forecast" in command("load-reduction", posterior).err


def test_the_template_cuts_the_loads_that_the_case_has(command, posterior):
    assert command("init f.toml --template forecast --posterior", posterior).code == 0
    scenarios = plan("f.toml").parts[0].design.factors.scenarios
    assert scenarios["cut_20"] == {"outside_N": ("times", 0.8), "outside_P": ("times", 0.8)}
    opened("box", Path("river"), flows=[1.0])
    command("init g.toml --template forecast --case river --posterior", posterior)
    assert "cut_20 = { river_N = 0.8, river_P = 0.8 }" in Path("g.toml").read_text()
    assert "--posterior" in command("init h.toml --template forecast").err


def test_analyses_of_independent_factors_refuse_and_the_rest_work(command, posterior, forecast):
    one = analysis.select(forecast, "cgem")
    for refusing in (analysis.sensitivity, analysis.variance_split, analysis.convergence):
        with pytest.raises(InputError, match="correlated by the fit"):
            refusing(one)
    with pytest.raises(InputError, match="correlated by the fit"):
        analysis.variance_shares(posterior)
    with pytest.raises(InputError, match="not a posterior"):
        analysis.identify(forecast_of(posterior))
    found = command("analyze", posterior)
    assert found.code == 0 and found.out.count("90% credible interval") == 2
    assert command("analyze --model cgem --csv i.csv", posterior).code == 2
    found = command("fields --model wqem --scenario deep --response -o f.nc", forecast, "O2")
    assert "correlated by the fit" in found.err and "bands" in xr.load_dataset("f.nc")
    assert command("export --model wqem -o t.csv", forecast).code == 0
    table = pd.read_csv("t.csv")
    assert len(table) == 16 and table["log_likelihood"].max() == 1


@pytest.mark.parametrize("which", ["posterior", "forecast"])
def test_a_comparison_says_what_was_fitted(request, which, tmp_path):
    cruise = tmp_path / "cruise.csv"
    rows = ("05-01 12:00,1,7.1", "05-02 12:00,1,6.4", "05-01 12:00,900,6")  # the last is too deep
    cruise.write_text("time,depth,DO (mg/L)\n" + "".join(f"2021-{row}\n" for row in rows))
    store = request.getfixturevalue(which)
    document = analysis.build_comparison(store, observations=cruise, variables=[])
    said = "no test of CGEM and WQEM: 1 of the 2 scored values of O2 (1 May 2021)"
    assert said in " ".join(document.cautions)
    assert ("in the models together" in " ".join(document.summary)) == (which == "forecast")


def repeated(command, line):
    again = command("", *shlex.split(line.partition("run: cgem-uq")[2]))
    assert again.code == 0, again.err
    return xr.load_dataset("best/member.nc")


def test_the_best_member_of_any_model_is_exported(command, posterior):
    found = command("export --epa best", posterior)
    assert "member 2 of WQEM fits" in found.err and "cannot hold" in found.err
    best = open_store(posterior, "wqem").O2[2]
    np.testing.assert_allclose(
        repeated(command, found.out).DO2.squeeze() * 1e6 / 32, best.squeeze(), rtol=1e-4
    )


def test_the_best_member_on_a_built_case_is_repeated(command, tmp_path):
    Path("casts.csv").write_text(casts_text())
    build_case("casts.csv", "site", layers=3)
    Path("study.toml").write_text(
        '[case]\npath = "site"\nend = 2021-06-04\n[design]\nmethod = "posterior"\n[parameters]\n'
        "umax = { uniform = [0.5, 1.5], relative = true }\noutside_N = { uniform = [0.5, 2] }\n"
    )
    values = {"umax": np.array([0.7, 1.3]), "outside_N": np.array([1.5, 0.8])}
    write_posterior(
        tmp_path / "study.toml", "p.zarr", {"cgem": Draws(values, np.array([-2.0, -1]))}
    )
    found = command("export p.zarr --epa best")
    assert "Exchange.nc; it has no sideways exchange" in found.err
    assert "--set outside_N=0.8" in found.out, found
    again = repeated(command, found.out).O2.squeeze()
    np.testing.assert_array_equal(again, open_store("p.zarr").O2[1].squeeze())


def test_the_baseline_that_was_fitted_lies_under_every_scenario(tmp_path):
    (file := tmp_path / "study.toml").write_text(
        '[case]\nbuiltin = "box"\nend = 2021-05-02\n[design]\nmethod = "posterior"\n[parameters]\n'
        "umax = { uniform = [0.5, 1.5] }\n[scenarios]\nbaseline = { warming = 1 }\nb = {}\n"
    )
    draws = {"cgem": Draws({"umax": np.array([0.7, 1.3])}, np.zeros(2))}
    store = write_posterior(file, tmp_path / "p.zarr", draws)
    dim = {"light_factor": 0.5, "warming": 1}
    design = plan(forecast_of(store, scenarios={"dim": dim})).design
    assert design.values["umax"].tolist() == [0.7, 0.7, 1.3, 1.3]
    assert [each["warming"] for each in design.factors.scenarios.values()] == [("plus", 1)] * 2
    with pytest.raises(InputError, match="baseline already changes warming"):
        plan(forecast_of(store, scenarios={"hot": {"warming": 3}}))
