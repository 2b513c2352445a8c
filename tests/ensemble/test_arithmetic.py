"""Experiments in single precision: the pilots' check, the store, executors and calibration."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from toy_model import TOY

from cgem_uq.analysis import build_report
from cgem_uq.ensemble import Experiment, InputError, open_store, plan, run
from mpi_support import COMMAND, MPIEXEC, assert_as_if_local, finished, needs_mpi

pytestmark = pytest.mark.usefixtures("rough_figures")
STUDY = """
name = "study"
arithmetic = "single"
[case]
builtin = "box"
end = 2021-05-05
[switches]
quota = [1, 2, 3]
[parameters]
umax = { uniform = [0.6, 1.6] }
[design]
method = "random"
samples = 40
[output]
variables = ["O2"]
[metrics]
chl = { variable = "chl" }
"""
VARIED = {"parameters": {"umax": {"uniform": [0.6, 1.6]}}, "metrics": {"chl": {"variable": "chl"}}}


def test_a_study_agrees_with_double_says_so_and_is_not_mixed_with_it(command):
    Path("e.toml").write_text(STUDY)
    ran = command("run e.toml -o single")
    stated = float(re.search(r"single precision moves chl by up to (\S+)% of", ran.err)[1]) / 100
    assert "precision" not in command("run e.toml -o double --arithmetic Double").err
    single, double = open_store("single"), open_store("double")
    moved = np.abs(single.chl - double.chl).max().values / double.chl.std().values
    assert 0 < stated / 10 < moved < stated * 10 < 0.01
    assert (single.arithmetic, double.arithmetic) == ("single", "double")
    assert "in single precision" in build_report("single").html()
    for line in ("run e.toml -o double", "run e.toml -o single --arithmetic double"):
        refused = command(line)
        assert refused.code == 2 and "it differs in: arithmetic" in refused.err


def test_the_flag_serves_without_a_file_and_for_a_plan(command):
    command("run --builtin box --end 2021-05-03 --vary umax=0.6:1.6 -n 4 --arithmetic single -o s")
    assert open_store("s").arithmetic == "single"
    Path("e.toml").write_text(STUDY.replace('"single"', '"double"'))
    planned = json.loads(command("plan e.toml --json --arithmetic single").out)
    assert planned["arithmetic"] == "single" and "single precision moves" in planned["notes"][-1]
    refused = command("run e.toml -o t --arithmetic half")
    assert refused.code == 2 and "expected double or single, found 'half'" in refused.err


def test_workers_and_extension_change_no_bit(tmp_path):
    (tmp_path / "e.toml").write_text(STUDY)
    (tmp_path / "few.toml").write_text(STUDY.replace("= 40", "= 7"))
    whole = run(tmp_path / "e.toml", tmp_path / "whole", workers=1)
    run(tmp_path / "few.toml", tmp_path / "grown")
    grown = run(tmp_path / "e.toml", tmp_path / "grown", workers=2)
    for name in ("O2", "chl", "budget"):
        np.testing.assert_array_equal(grown[name], whole[name])


@needs_mpi
def test_other_processes_use_it_too(tmp_path):
    (tmp_path / "e.toml").write_text(STUDY)
    words = [MPIEXEC, "-n", 2, *COMMAND, "run", "e.toml", "-o", "s", "--executor", "mpi"]
    assert finished(words, tmp_path).returncode == 0
    assert_as_if_local(tmp_path / "s", STUDY)


def test_a_spread_that_rounding_would_blur_is_refused_before_there_is_a_store(command):
    Path("e.toml").write_text(
        STUDY.replace("quota = [1, 2, 3]", "").replace("[0.6, 1.6]", "[1, 1.000001]")
    )
    refused = command("run e.toml -o s")
    assert refused.code == 2 and not Path("s").exists()
    assert re.search(r"e.toml, line 3: .* it moves chl by up to \d+% .* limit is 1%", refused.err)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"reproduce_epa": True}, "reproduce_epa is a reference"),
        ({"metrics": {}}, "goes by the metrics, and there are none"),
        ({"model": TOY, "parameters": {}, "metrics": None}, 'runs only with arithmetic = "double"'),
        ({"arithmetic": "half"}, "'double' or 'single'"),
        (
            {"parameters": VARIED["parameters"] | {"nutrient_factor": 1e39}},
            "8 of 8 pilot members fail in one precision alone",
        ),
    ],
)
def test_what_cannot_be_checked_or_fails_the_check_is_refused(experiment, changes, message):
    sections = VARIED | {"arithmetic": "single", "design": {"method": "lhs", "samples": 32}}
    with pytest.raises(InputError, match=message):
        plan(experiment(**sections | changes))


def test_double_is_the_default():
    assert Experiment(case={"builtin": "box"}).arithmetic == "double"
