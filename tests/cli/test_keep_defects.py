"""Keeping named defects from the command and from experiments, and what is then said of it."""

import json
import shlex

import numpy as np
import pytest
import xarray as xr

from cgem_uq import analysis
from cgem_uq.ensemble import Experiment, InputError, run
from cgem_uq.model import builtin_case, simulate

pytestmark = [
    pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning"),
    pytest.mark.usefixtures("rough_figures"),
]

PERIOD = "--start 2021-08-01 --end 2021-08-03"
CASE = {"builtin": "box", "start": "2021-08-01", "end": "2021-08-03"}
FILE = """keep_defects = ["t14", "W12, c3"]
[case]
builtin = "box"
start = 2021-08-01
end = 2021-08-03
[parameters]
umax = { uniform = [0.6, 1.6] }
"""


def oxygen(path):
    data = xr.load_dataset(path) if str(path).endswith(".nc") else xr.open_zarr(path)
    return data["O2"].values.ravel()


def test_flags_of_any_spelling_reach_a_run_and_a_store(command):
    flags = ("--keep-defects", " t14 , W12", "--keep-defects", "c3")
    assert command(f"simulate {PERIOD} -o kept.nc", builtin_case("box"), *flags).code == 0
    assert command(f"simulate {PERIOD} -o plain.nc", builtin_case("box")).code == 0
    assert command(f"run --builtin box {PERIOD} -o kept.zarr", *flags).code == 0
    assert np.array_equal(oxygen("kept.zarr"), oxygen("kept.nc"))
    assert abs(oxygen("kept.nc") - oxygen("plain.nc")).max() > 1
    store = xr.open_zarr("kept.zarr")
    assert store.keep_defects == xr.load_dataset("kept.nc").keep_defects == "C3,T14"
    assert json.loads(store.identity)["keep_defects"] == ["C3", "T14"]
    assert "corrected but keeping C3, T14" in command("check", builtin_case("box"), *flags).out

    refused = command(f"run --builtin box {PERIOD} -o kept.zarr --keep-defects T14")
    assert refused.code == 2 and "differs in: keep_defects" in refused.err
    found = analysis.build_comparison(["kept.zarr", "kept.nc", "plain.nc"], variables=[]).cautions
    (caution,) = (text for text in found if "behaviour" in text)
    assert "plain" in caution and "(corrected but keeping C3, T14; against corrected)" in caution


@pytest.mark.parametrize("line", ["simulate . -o o.nc", "check .", "run --builtin box -o s"])
def test_an_unknown_id_is_refused(command, tmp_path, line):
    outcome = command(line, "--keep-defects", "C15,C99")
    assert outcome.code == 2 and len(outcome.err.splitlines()) == 1
    assert "--keep-defects: 'C99' is not the id of a defect; expected C1 to" in outcome.err
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("given", "message"), [('["C0"]', "'C0' is not the id"), ("[15]", "ids in quotes")]
)
def test_an_experiment_names_the_line_of_a_bad_id(tmp_path, given, message):
    (tmp_path / "e.toml").write_text(f'\nkeep_defects = {given}\n[case]\nbuiltin = "box"')
    with pytest.raises(InputError, match=f"line 2: keep_defects: .*{message}"):
        Experiment.load(tmp_path / "e.toml")


def test_plan_identify_and_report_follow_the_file(command, tmp_path):
    (tmp_path / "e.toml").write_text(FILE)
    assert "(CGEM, corrected but keeping C3, T14)" in command("plan e.toml").out
    kept = analysis.local_sensitivities(tmp_path / "e.toml")
    plain = analysis.local_sensitivities(
        Experiment(case=CASE, parameters={"umax": {"uniform": [0.6, 1.6]}})
    )
    assert not kept.equals(plain)
    page = analysis.report(run("e.toml", "e.zarr", workers=1), "e.html")
    assert "corrected except C3 and T14" in page.read_text()


def test_each_model_keeps_its_own_on_other_workers(tmp_path):
    asked = Experiment(model=["cgem", "wqem"], keep_defects="C3,W12,T14", case=CASE)
    stores = run(asked, tmp_path / "s", executor="dask", workers=1)
    assert [stores[name].keep_defects for name in ("cgem", "wqem")] == ["C3,T14", "W12,T14"]
    period = asked.case.model_dump(include={"start", "end"})
    alone = simulate(builtin_case("box"), keep_defects=["C3", "T14"], **period)
    assert np.array_equal(stores["cgem"]["O2"].values.ravel(), alone["O2"].values.ravel())
    assert "behaviour" not in " ".join(analysis.build_comparison(stores, variables=[]).cautions)


@pytest.mark.parametrize("kept", [[], ["C3"], ["T14"]])
def test_the_exported_line_repeats_a_member_that_starts_late(command, kept):
    run(Experiment(case=CASE, keep_defects=kept), "s.zarr")
    line = analysis.export_member("s.zarr", 0, "member").command
    assert ("--start" in line) == ("T14" not in kept)
    assert command("", *shlex.split(line)[1:]).code == 0
    assert np.array_equal(oxygen("member/member.nc"), oxygen("s.zarr"))
