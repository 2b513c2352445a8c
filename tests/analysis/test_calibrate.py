"""Calibrating through the command and in Python, mostly on a few days of the built-in box."""

import json
import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.special import logsumexp, softmax

from cgem_uq.analysis import build_report, calibrate, open_calibration, plan_calibration, verdict
from cgem_uq.ensemble import Experiment, init, open_store, run, status
from cgem_uq.model import InputError, RunFailure, load_setup
from cgem_uq.model.builder.build import build_case
from support import Page

pytestmark = [
    pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning"),
    pytest.mark.usefixtures("rough_figures"),
]

STUDY = """
[case]
builtin = "box"
end = 2021-05-07
step_seconds = 1800
output_seconds = 86400
[switches]
temperature = [1, 3]
[parameters]
umax = { uniform = [0.5, 1.5], relative = true }
[output]
variables = ["Chla_mg_tot"]
[observations]
files = ["chl.csv"]
withhold_from = 2021-05-06
errors.chl = { log_sd = 0.1, offset = 0 }
[calibration]
members = 200
infer_errors = false
"""
SHELF = {"builtin": "shelf", "start": "2021-05-01", "end": "2021-05-07"}
QUICK = {"members": 16, "method": "smoother", "max_runs": 64, "infer_errors": False}


def study(folder, **changes):
    sections = tomllib.loads(STUDY) | changes
    if "observations" in sections:
        sections["observations"]["files"] = [folder / "chl.csv"]
    return Experiment(**sections)


def chlorophyll(store):
    return store.Chla_mg_tot.squeeze("k").isel(time=slice(1, None))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """With 100 even steps of the prior under each option, observations, and their calibration."""
    folder = tmp_path_factory.mktemp("calibrate")
    table = pd.DataFrame({"umax": np.linspace(0.505, 1.495, 100)})
    design, relative = {"method": "table", "table": table}, {"umax": {"relative": True}}
    grid = run(study(folder, design=design, parameters=relative), folder / "grid.zarr")
    truth = chlorophyll(grid).isel(member=100)
    noisy = truth.values * np.exp(np.random.default_rng(0).normal(0, 0.1, truth.size))
    times = truth.time.dt.strftime("%Y-%m-%dT%H:%MZ")
    pd.DataFrame({"time": times, "depth": 1, "chl (ug/L)": noisy}).to_csv(folder / "chl.csv")
    (folder / "study.toml").write_text(STUDY)
    calibrate(folder / "study.toml", folder / "fit.zarr", workers=2)
    return folder


def test_the_posterior_is_that_of_quadrature_over_ordinary_runs(folder):
    grid, store = open_store(folder / "grid.zarr"), xr.open_zarr(folder / "fit.zarr")
    found, observed = open_calibration(folder / "fit.zarr"), pd.read_csv(folder / "chl.csv")
    assert found.points.withheld.tolist() == [False] * 4 + [True] * 2

    def log_likelihood(members):
        ratio = chlorophyll(members).values[:, :4] / observed["chl (ug/L)"].values[:4]
        return -0.5 * (np.log(ratio) ** 2).sum(axis=1) / 0.1**2

    log, umax = log_likelihood(grid), grid.umax.values
    mean = softmax(log) @ umax
    sd = np.sqrt(softmax(log) @ (umax - mean) ** 2)
    assert sd < 0.25  # the prior's is 0.29
    assert store.umax.mean() == pytest.approx(mean, abs=0.25 * sd)
    assert store.umax.std() == pytest.approx(sd, rel=0.2)
    probability = softmax(logsumexp(log.reshape(-1, 2), axis=0))
    np.testing.assert_allclose(found.formulations.probability, probability, atol=0.05)
    assert (store.temperature == 1).sum() == found.formulations.members[0]

    # The stored members are the draws, run again.
    np.testing.assert_allclose(chlorophyll(store), found.fits["cgem"].prediction, rtol=1e-12)
    assert np.ptp(store.log_likelihood.values - log_likelihood(store)) < 1e-8
    assert found.members.best.argmax() == store.log_likelihood.attrs["best_member"]
    tree = xr.open_datatree(folder / "fit.zarr", engine="zarr")
    np.testing.assert_array_equal(tree["calibration/fit_cgem"]["value"][:, 0], store.umax)
    assert not list(folder.glob("*.rounds*"))


def test_the_verdict_goes_with_the_members(folder, command):
    said = "verdict on CGEM is that it is not validated for chlorophyll"
    Path("f.toml").write_text(
        f"[design]\nmethod = 'posterior'\nstore = '{folder / 'fit.zarr'}'\nsamples = 8\n"
        "[scenarios]\ncut = { outside_N = 0.5 }\n"
        "[metrics]\nx = {variable = 'chl', layer = 'mean', reduce = 'days_above', threshold = 1}"
    )
    assert command("run f.toml -o f.zarr --workers 1").err.count(said) == 1
    assert command("load-reduction f.zarr").err.count(said) == 1
    assert command("analyze", folder / "fit.zarr").err.count(said) == 1


def test_a_job_script_calibrates(folder, command):
    line = ["job-script --launcher mpiexec --force", folder / "study.toml", "-o"]
    assert command(*line, "new.zarr").code == 0
    assert re.search(r"cli calibrate .*new.zarr --executor mpi", Path("job.sh").read_text())
    assert "not of a calibration" in command(*line, folder / "grid.zarr").err


@pytest.mark.parametrize("share", [0.3, 0.95])
def test_an_interrupted_calibration_resumes_to_the_same_result(folder, tmp_path, share):
    whole, path = open_calibration(folder / "fit.zarr"), tmp_path / "fit.zarr"

    def interrupt(done, total):
        if done > share * whole.runs + 150 * (share > 0.9):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        calibrate(folder / "study.toml", path, workers=1, progress=interrupt)
    with pytest.raises(InputError, match="differs in: observations, withhold_from"):
        calibrate(folder / "study.toml", path, withhold_from="2021-05-05")
    if not path.exists():
        with pytest.raises(InputError, match="its calibration was interrupted"):
            status(path)
    store = calibrate(folder / "study.toml", path, workers=1)
    xr.testing.assert_equal(store, open_store(folder / "fit.zarr"))
    xr.testing.assert_identical(open_calibration(path).fits["cgem"], whole.fits["cgem"])
    assert [entry.name for entry in tmp_path.iterdir()] == ["fit.zarr"]


def test_the_commands(folder, command):
    planned = json.loads(command("plan --json", folder / "study.toml").out)
    assert [planned[n] for n in ("members", "formulations", "fitted", "withheld")] == [200, 2, 4, 2]
    assert 0.5 < planned["runs"] / open_calibration(folder / "fit.zarr").runs < 2
    ended = command("run -o new.zarr", folder / "study.toml")
    assert ended.code == 2 and "use `cgem-uq calibrate`" in ended.err
    ended = command("calibrate", folder / "study.toml", "-o", folder / "fit.zarr")
    assert ended.code == 0 and "was already complete" in ended.out
    assert all(word in ended.out for word in ("withheld", "Climatology", "arrhenius", "Method:"))
    ended = command("calibrate", folder / "study.toml", "-o", folder / "grid.zarr")
    assert ended.code == 2 and "not of a calibration" in ended.err
    ended = command("calibrate -o new.zarr --withhold-from soon", folder / "study.toml")
    assert ended.code == 2 and "soon" in ended.err


def test_damage_is_found_and_overwrite_replaces_only_our_own(folder, tmp_path):
    path, quick = tmp_path / "fit.zarr", study(folder, calibration=QUICK)
    before = calibrate(quick, path).load()
    assert open_calibration(path).approximate
    next((path / "Chla_mg_tot").glob("0*")).unlink()
    xr.testing.assert_equal(calibrate(quick, path), before)
    (path / "calibration/fit_cgem/value/0.0").unlink()
    with pytest.raises(InputError, match=r"value/0\.0: this chunk is missing.*--overwrite"):
        status(path, verify=True)
    (path / "calibration/notes.txt").write_text("mine")
    with pytest.raises(InputError, match=r"notes\.txt"):
        calibrate(quick, path, overwrite=True)
    (path / "calibration/notes.txt").unlink()
    xr.testing.assert_equal(calibrate(quick, path, overwrite=True), before)


def test_a_model_that_the_data_reject_has_a_posterior_but_no_members(folder, tmp_path):
    experiment = study(
        folder,
        model=["wqem", "cgem"],
        switches={},
        parameters={"cgem.umax": {"values": [1.0, 1.2, 1.4]}, "wqem.initial_DIA": 1e-3},
        output={"variables": ["chl"]},
        scenarios={"warm": {"warming": 2}},
        calibration=QUICK,
    )
    tree = calibrate(experiment, tmp_path / "fit.zarr")
    found = open_calibration(tmp_path / "fit.zarr")
    assert list(tree.children) == ["cgem"] and status(tmp_path / "fit.zarr").done == 32
    assert found.formulations.members.tolist() == [0, 16]
    assert found.fits["wqem"].sizes["draw"] == 16
    store = open_store(tmp_path / "fit.zarr")
    assert set(store.umax.values) <= {1.0, 1.2, 1.4}
    baseline = store.chl.squeeze("k")[::2, 1:]
    np.testing.assert_allclose(baseline, found.fits["cgem"].prediction, rtol=1e-12)


def test_formulations_are_distinct_and_have_only_parameters_that_act(folder):
    switches = {"sediment_oxygen": "all", "light": [1, 2, 3], "growth": [1, 3]}
    parameters = {"umax": {"uniform": [1, 2]}, "beta": {"uniform": [1e-18, 2e-18]}}
    planned = plan_calibration(study(folder, switches=switches, parameters=parameters))
    # Two of the five beds are one formula, and light 3 and growth 3 only go together.
    assert len(planned.formulations) == 4 * 3
    assert {f.switches["light"]: len(f.acting) for f in planned.formulations} == {1: 2, 2: 1, 3: 1}
    assert sum(each.prior for each in planned.candidates) == pytest.approx(1)


def test_if_every_run_fails_it_stops_with_the_cause(folder, tmp_path):
    wild = study(
        folder, parameters={"sink_CDOM": {"uniform": [1e4, 2e4]}}, case=SHELF, calibration=QUICK
    )
    with pytest.raises(RunFailure, match=r"all \d+ runs from the priors failed: too long a step"):
        calibrate(wild, tmp_path / "fit.zarr")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"observations": {"errors": {"oxgen": {"sd": 1}}}}, "not a common quantity"),
        ({"observations": {"errors": {"O2": 5}}}, r"expected \{ sd = 5 \}"),
        ({"observations": {"errors": {"O2": {"sd": 0}}}}, "more than 0"),
        ({"observations": {"errors": {"O2": {"sd": 1, "log_sd": 1}}}}, "either sd or log_sd"),
        ({"observations": {"withhold_periods": ["2021-05-03", "2021-05-02"]}}, "end after"),
        ({"calibration": {"withhold_from": "2021-05-03"}}, r"belongs under \[observations\]"),
        ({"switches": {}, "parameters": {"umax": 1}}, "nothing to calibrate"),
    ],
)
def test_mistakes_are_named(folder, changes, message):
    with pytest.raises(InputError, match=message):
        plan_calibration(study(folder, **changes))


def test_withheld_measurements_do_not_shape_the_posterior(tmp_path):
    """Tripling them changes the case that is built, and nothing that is fitted."""
    (casts,) = init(tmp_path / "casts.csv", template="casts")
    table, until = pd.read_csv(casts, comment="#"), "2021-07-25"
    found = {}
    for name, factor in (("plain", 1), ("tripled", 3)):
        changed = table.copy()
        changed.loc[table.time >= until, "NH4 (uM)"] *= factor
        changed.to_csv(file := tmp_path / f"{name}.csv", index=False)
        case = build_case(file, tmp_path / name, start="2021-06-01", end="2021-08-25")
        sections = {
            "case": {"path": case, "step_seconds": 1800},
            "parameters": {"umax": {"uniform": [0.5, 1.5], "relative": True}},
            "output": {"variables": []},
            "calibration": QUICK | {"members": 8, "max_runs": 16},
        }
        path = case / "fit.zarr"
        store = calibrate(Experiment(**sections), path, observations=file, withhold_from=until)
        found[name] = store.load()
    xr.testing.assert_equal(found["plain"], found["tripled"])
    sums = [
        load_setup(p).checksums() for p in (tmp_path / "plain", case, path / "calibration/case")
    ]
    assert sums[0] != sums[1] != sums[2] == json.loads(store.attrs["input_checksums"])
    calibration = open_calibration(path)
    points = calibration.points
    assert points.shaped_case.any() and not (points.shaped_case & points.withheld).any()
    assert any("temperature and salinity" in note for note in calibration.notes)

    observed = {"files": [file], "withhold_periods": [until, "2021-09-01"]}
    calibrate(Experiment(**sections, observations=observed), path, overwrite=True)
    calibration = open_calibration(path)
    assert (calibration.points.shaped_case & calibration.points.withheld).any()
    assert any("also shaped the case's outside water" in text for text in calibration.cautions)


def test_the_report_leads_with_the_verdict_however_the_store_is_given(folder, command):
    store = folder / "fit.zarr"
    assert command("report -o fit.html", store).code == 0
    page, found = Page(Path("fit.html").read_text(encoding="utf-8")), verdict(store)
    assert found.sentences[0].startswith("Not validated: too few observations were withheld")
    assert page.text.index(found.sentences[0]) < page.text.index("Figure 1.")
    assert "The probability of each option" in page.text
    assert "What causes the spread?" not in page.text
    assert build_report(open_store(store), variables=[]).summary == found.sentences
    with pytest.raises(InputError, match="holds no calibration"):
        verdict(folder / "grid.zarr")


def test_rounds_in_single_precision_give_the_same_posterior_stored_in_double(folder, tmp_path):
    posterior = calibrate(study(folder, arithmetic="single"), tmp_path / "fit.zarr")
    double = open_store(folder / "fit.zarr")
    assert posterior.arithmetic == "double"
    assert not np.array_equal(posterior.log_likelihood, double.log_likelihood)
    assert abs(posterior.umax.mean() - double.umax.mean()) < 0.25 * double.umax.std()
