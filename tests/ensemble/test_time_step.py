"""The automatic step, and the check of a given one."""

import json

import numpy as np
import pytest
from stores import opened

from cgem_uq.analysis import plan_calibration
from cgem_uq.ensemble import Experiment, InputError, Plan, check_step, plan, run
from cgem_uq.ensemble.planning.pilots import Pilots, StepTrial, pilot_members
from cgem_uq.model import load_setup
from grid_support import write_basin

STUDY = {
    "switches": {"quota": [1, 2, 3]},
    "parameters": {"umax": {"uniform": [0.6, 1.6]}, "mA": {"uniform": [0.05, 0.15]}},
    "output": {"variables": []},
    "metrics": {"chl": {"variable": "Chla_mg_tot", "reduce": "final"}},
}
FLAGS = "--builtin box --end 2021-05-03 --vary umax=0.6:1.6 --design emulator -n 8"


def study(step="auto", samples=32, case=(), **sections):
    case = {"builtin": "box", "end": "2021-05-05", "step_seconds": step} | dict(case)
    design = {"method": "emulator", "samples": samples}
    return Experiment(**STUDY | {"case": case, "design": design} | sections)


def test_the_step_is_the_longest_whose_error_is_small_and_the_estimate_is_true(tmp_path):
    chosen = check_step(plan(study()))
    *longer, own = chosen.trials
    assert longer and all(trial.error >= 0.02 for trial in longer)
    assert own.seconds == chosen.seconds and own.error < 0.02
    exact = run(study(30), tmp_path / "exact").chl.values
    for trial in (longer[-1], own):
        found = run(study(trial.seconds), tmp_path / str(trial.seconds)).chl.values
        error = np.sqrt(np.mean((found - exact) ** 2)) / exact.std()
        assert trial.error / 2 < error < trial.error * 1.5


def test_pilots_span_the_options_ranges_and_scenarios():
    members = pilot_members(plan(study(300, scenarios={"warm": {"warming": 2}})).design)
    assert set(members.values["quota"]) == {1, 2, 3} and set(members.scenario) == {0, 1}
    assert members.values["umax"].min() < 0.65 and members.values["umax"].max() > 1.55


def test_a_store_keeps_its_step_without_new_pilots(tmp_path, monkeypatch):
    fresh = run(study(), tmp_path / "fresh").load()
    step = json.loads(fresh.attrs["experiment"])["case"]["step_seconds"]
    assert step == json.loads(fresh.attrs["step_trials"])[-1][0]
    run(study(samples=20), tmp_path / "s")
    run(study(1200), tmp_path / "given")
    with monkeypatch.context() as patch:
        patch.delattr(Pilots, "trial")
        run(study(), tmp_path / "s")
        assert plan(study(), store=tmp_path / "given").setup.clock.step_seconds == 1200
    assert opened(tmp_path / "s").assign_attrs(created="").identical(fresh.assign_attrs(created=""))
    assert plan(study(), store=tmp_path / "given", overwrite=True).setup.clock.step_seconds == step


def test_the_step_keeps_the_records_in_place():
    trials = check_step(plan(study(case={"output_seconds": 1500}))).trials
    assert trials[0].seconds == 300


def test_several_models_share_one_step():
    metrics = {"oxygen": {"variable": "O2"}}
    sections = {"switches": {}, "parameters": {"warming": {"uniform": [0, 3]}}, "metrics": metrics}
    planned = plan(study(model=["cgem", "wqem"], **sections))
    steps = {part.setup.clock.step_seconds for part in planned.parts}
    assert steps == {planned.experiment.case.step_seconds}


def test_a_step_at_which_pilots_fail_is_passed_over():
    sinking = {"sink_OM1_A": {"uniform": [10, 100]}, "mA": {"normal": [0.1, 0.1]}}
    planned = plan(study(case={"builtin": "shelf", "end": "2021-04-02"}, parameters=sinking))
    trials = check_step(planned).trials
    assert "pilots fail: too long a step" in trials[0].problem
    assert not trials[-1].problem  # though some have a negative mortality


def test_transport_stays_stable_whatever_the_pilots_say(tmp_path, monkeypatch):
    monkeypatch.setattr(Pilots, "trial", lambda self, seconds: StepTrial(seconds, 0.0, "chl"))
    basin = write_basin(tmp_path, speed=50)
    safe = load_setup(basin).forcing.flow_check.safe_seconds
    planned = plan(Experiment(**STUDY, case={"path": basin, "step_seconds": "auto"}))
    *longer, own = check_step(planned).trials
    assert own.seconds <= safe < longer[-1].seconds and "unstable" in longer[-1].problem


def test_a_given_step_is_warned_of_only_if_it_is_too_long():
    assert "the step of 3600 s is too long" in check_step(plan(study(3600))).warnings[0]
    assert not check_step(plan(study(60))).warnings


def test_a_costly_check_is_left_out(monkeypatch):
    monkeypatch.setattr(Plan, "seconds_for", lambda self, members: members)
    found = check_step(plan(study(300)))
    assert not found.trials and "was not measured" in found.notes[0]


def test_the_command_takes_auto_and_shows_the_trade(command, tmp_path):
    assert "the automatic step is" in command(f"run {FLAGS} --step-seconds Auto -o s").err
    text = '[case]\nbuiltin = "box"\nend = 2021-05-03\nstep_seconds = "auto"\n'
    (tmp_path / "e.toml").write_text(text + "[switches]\nquota = [1, 2, 3]\n")
    assert "% of the spread of" in command("plan e.toml").out
    for bad in ("fast", "0", "1.5"):
        found = command(f"run {FLAGS} -o t --step-seconds", bad)
        assert found.code == 2 and 'seconds, at least 1, or "auto"' in found.err


def test_what_cannot_have_an_automatic_step_is_refused():
    with pytest.raises(InputError, match="goes by the metrics"):
        plan(study(metrics={}, output={"variables": ["O2"]}))
    with pytest.raises(InputError, match="is not for a calibration"):
        plan_calibration(study())
