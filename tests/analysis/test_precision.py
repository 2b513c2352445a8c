"""Running until the intervals are narrow enough."""

import numpy as np
import pytest

from cgem_uq import ensemble
from cgem_uq.analysis import run, sensitivity
from cgem_uq.ensemble import InputError, InputWarning

CHL = {"chl": {"variable": "Chla_mg_tot", "reduce": "final"}}
NEVER = {"never": {"variable": "O2", "reduce": "days_below", "threshold": -1}}


@pytest.fixture
def study(experiment):
    def make(metrics=CHL | NEVER, **design):
        parameters = {"umax": {"uniform": [0.6, 1.6]}, "mA": {"uniform": [0.05, 0.3]}}
        design = {"method": "sobol", "samples": 16} | design
        output = {"variables": []}
        return experiment(parameters=parameters, design=design, metrics=metrics, output=output)

    return make


def widest(store):
    return float(sensitivity(store, ["chl"])["ST_conf"].max())


@pytest.mark.parametrize(("method", "precision"), [("sobol", 0.2), ("emulator", 0.02)])
def test_the_store_grows_until_it_is_precise(study, tmp_path, capsys, method, precision):
    asked = study(method=method, precision=precision, samples=8)
    store = run(asked, tmp_path / "s")
    said = capsys.readouterr().err
    assert "extending" in said and f"of {precision} with {store.sizes['member']:,} runs" in said
    assert widest(store) <= precision and (store.status == 1).all()
    assert run(ensemble.plan(asked), tmp_path / "s").sizes == store.sizes
    assert "extending" not in capsys.readouterr().err


def test_a_spent_budget_is_told_and_an_interrupted_run_goes_on(study, tmp_path):
    def interrupt(done, total):
        if total > 64:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(study(precision=1e-5, max_runs=300), tmp_path / "s", progress=interrupt)
    with pytest.warns(InputWarning, match="budget of 300 runs allows no more than these 256"):
        store = run(study(precision=1e-5, max_runs=300), tmp_path / "s")
    np.testing.assert_array_equal(store.chl, ensemble.run(study(samples=64), tmp_path / "t").chl)


def test_constant_metrics_cost_nothing_more(study, tmp_path):
    with pytest.warns(InputWarning, match="no metric varies in 256 runs"):
        run(study(NEVER, precision=0.05, samples=None), tmp_path / "s")


def test_a_metric_that_stays_undetermined_is_given_up(study, tmp_path, monkeypatch):
    monkeypatch.setattr("cgem_uq.analysis.indices.emulated.ACCURATE", 2)
    monkeypatch.setattr("cgem_uq.analysis.indices.precision._ENOUGH_TO_TELL", 32)
    with pytest.warns(InputWarning, match="indices of chl are not determined by 32 runs"):
        run(study(method="emulator", precision=0.05), tmp_path / "s")


def test_the_command_runs_to_a_precision(command):
    flags = "--builtin box --end 2021-05-03 --vary umax=0.6:1.6 --vary mA=0.05:0.3 -n 16"
    flags += " --metric chl=Chla_mg_tot::final --precision single -o s"
    found = command(f"run {flags} --precision 0.00001 --max-runs 24")
    assert found.code == 0 and "24 members, 24 done" in found.out and "budget of 24" in found.err


def test_a_run_without_analysis_says_that_it_only_starts(study, tmp_path):
    asked = study(method="emulator", precision=1e-5, max_runs=32)
    with pytest.warns(InputWarning, match="call `cgem_uq.analysis.run`"):
        assert ensemble.run(asked, tmp_path / "s").sizes["member"] == 16
    with pytest.warns(InputWarning, match="budget of 32"):
        assert run(asked, tmp_path / "s").sizes["member"] == 32


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"precision": 5}, "expected less than 1"),
        ({"precision": 0.05, "method": "lhs"}, "precision is for emulator and sobol"),
        ({"max_runs": 100}, "max_runs goes with a precision"),
    ],
)
def test_a_precision_is_never_ignored(study, tmp_path, design, message):
    with pytest.raises(InputError, match=message):
        ensemble.run(study(**design), tmp_path / "s")
    assert not (tmp_path / "s").exists()


def test_a_start_beyond_the_budget_is_refused(study):
    with pytest.raises(InputError, match="16 samples already take 64 runs"):
        ensemble.plan(study(precision=0.05, max_runs=50))
