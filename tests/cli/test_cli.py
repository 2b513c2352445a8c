"""The command: flags, output and exit status."""

import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import xarray as xr

from cgem_uq.ensemble import run, status
from cgem_uq.model import simulate, write_builtin_case

BOX = "run --builtin box --end 2021-05-03 -o s"
SHELF = "run --builtin shelf --end 2021-04-03 -o s"
PROGRAM = [sys.executable, "-m", "cgem_uq.cli"]


def test_help_gives_whole_summaries(command):
    found = command("--help")
    listing = found.out.partition("Commands:\n")[2].splitlines()
    assert found.code == 0
    assert len(listing) >= 8
    assert not [line for line in listing if line.endswith("...")]


def test_models(command):
    assert "cgem" in command("models").out
    assert "Which_photosynthesis" in command("models cgem").out


def test_simulate_writes_what_python_returns(command, tmp_path):
    case = write_builtin_case("box", tmp_path / "box")
    assert command("simulate box --set quota=flynn --set umax=1.5x -o o.nc").code == 0
    expected = simulate(case, settings={"quota": 3, "umax": "1.5x"})
    with xr.open_dataset(tmp_path / "o.nc") as written:
        np.testing.assert_array_equal(written.O2, expected.O2)


def test_study_from_init_to_indices(command, tmp_path):
    write_builtin_case("box", tmp_path / "box")
    assert command("init study/e.toml --case box --template sobol").code == 0
    path = tmp_path / "study/e.toml"
    path.write_text(path.read_text().replace("samples = 128", "samples = 4"))
    assert "members:    44 (sobol)" in command("plan study/e.toml").out
    assert json.loads(command("plan study/e.toml --json").out)["members"] == 44
    assert not list(tmp_path.rglob(".zmetadata"))
    assert "44 done, 0 failed, 0 pending" in command("run study/e.toml -o s --workers 1").out
    assert "already complete" in command("run study/e.toml -o s").out
    assert json.loads(command("status s --json").out)["done"] == 44
    assert "light+growth" in command("analyze s --csv i.csv").out
    assert (tmp_path / "i.csv").read_text().startswith("metric,factor,S1,S1_conf,ST,ST_conf\n")


def test_flags_describe_the_same_experiment_as_a_file(command, experiment, tmp_path):
    flags = """
        --switch quota=1,flynn --set uptake=geider --set KG2=2x --vary umax=0.6:1.6
        --vary KG1=loguniform:10:100 --vary Zumax[2]=0.5:1.5x --vary warming=-1,2
        --vary mA=normal:0.1:0.05:0:0.2 --design random -n 3 --seed 0
        --variable O2,NO3 --precision single --metric low=O2:bottom:quantile:0.1@2021-05-02..
        --metric days=O2:1:days_below:250 --metric flux=daily_FO2::max
    """
    described = experiment(
        switches={"quota": [1, 3], "uptake": 2},
        parameters={
            "umax": {"uniform": [0.6, 1.6]},
            "KG1": {"loguniform": [10, 100]},
            "Zumax[2]": {"uniform": [0.5, 1.5], "relative": True},
            "warming": {"values": [-1, 2]},
            "mA": {"normal": [0.1, 0.05], "truncate": [0, 0.2]},
            "KG2": {"values": [2], "relative": True},
        },
        design={"method": "random", "samples": 3, "seed": 0},
        output={"variables": ["O2", "NO3"], "precision": "single"},
        metrics={
            "low": {"variable": "O2", "layer": "bottom", "reduce": "quantile", "q": 0.1}
            | {"start": "2021-05-02"},
            "days": {"variable": "O2", "layer": 1, "reduce": "days_below", "threshold": 250},
            "flux": {"variable": "daily_FO2", "reduce": "max"},
        },
    )
    assert command(BOX + flags).code == 0
    found, expected = (
        xr.open_zarr(tmp_path / "s", drop_variables="checksum"),
        run(described, tmp_path / "t"),
    )
    xr.testing.assert_equal(found, expected)
    assert json.loads(found.identity) == json.loads(expected.identity)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("models cgm", "did you mean cgem?"),
        ("simulate nowhere -o o.nc", "no such folder"),
        ("init e.toml", "already exists"),
        ("init t.csv --template table", "a .toml file"),
        ("init new.toml --template sobel", "did you mean sobol?"),
        ("plan missing.toml", "no such file"),
        ("plan .", "is a folder"),
        ("run -o s", "expected an experiment file"),
        ("run e.toml -o s -n 3", "already describes the experiment"),
        ("run e.toml -o e.toml", "not a store"),
        (f"{BOX} --vary umax", "expected NAME=VALUE"),
        (f"{BOX} --vary umax=1-3", "expected LOW:HIGH"),
        (f"{BOX} --vary umax=normal:1,2", "expected LOW:HIGH"),
        (f"{BOX} --vary umax=1:2 --set umax=1", "both set and varied"),
        (f"{BOX} --set umax=1,5", "expected a number"),
        (f"{BOX} --set umax=1-3", "expected a number"),
        (f"{BOX} --metric a=O2:1:mean@2021-05-02", "@START..END"),
        (f"{BOX} --start 1/2/2021", "expected a date"),
        ("status nowhere", "no such store"),
        ("analyze .", "not a store"),
    ],
)
def test_bad_input_gives_one_line_and_status_2_and_writes_nothing(
    command, tmp_path, line, expected
):
    text = '[case]\nbuiltin = "box"\n'
    (tmp_path / "e.toml").write_text(text)
    found = command(line)
    assert (found.code, found.out, found.err.count("\n")) == (2, "", 1)
    assert found.err.startswith("error: ") and expected in found.err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"e.toml": text}


def test_run_shows_warnings_and_failures(command):
    found = command(f"{SHELF} --vary sink_CDOM=0,1e4 --set Kw=0.2")
    assert found.code == 0
    assert "warning: Kw cannot act" in found.err
    assert "member 1: too long a step" in found.out


@pytest.mark.parametrize(
    ("line", "code"), [("--version", 0), ("status nowhere", 2), (f"{SHELF} --set sink_CDOM=1e4", 1)]
)
def test_exit_status_of_the_process(tmp_path, line, code):
    found = subprocess.run([*PROGRAM, *line.split()], cwd=tmp_path, capture_output=True, text=True)
    assert found.returncode == code
    assert "Traceback" not in found.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_and_kill_lose_nothing(command, tmp_path):
    line = "run --builtin shelf --end 2021-06-01 --vary umax=0.6:1.6 -n 256 --workers 1 -o"
    assert command(line, "whole").code == 0
    store, done = tmp_path / "s", 0
    for number, code in ((signal.SIGINT, 1), (signal.SIGKILL, -signal.SIGKILL)):
        with subprocess.Popen(
            [*PROGRAM, *line.split(), store],
            stderr=subprocess.PIPE,
            text=True,
            # A job in the background inherits a disabled Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as process:
            while process.poll() is None and not (store.exists() and status(store).done > done):
                time.sleep(0.02)
            process.send_signal(number)
            assert "Traceback" not in process.communicate()[1]
        assert process.returncode == code
        done = status(store).done
    assert 0 < done < 256
    assert f"ran {256 - done} members" in command(line, store).out
    xr.testing.assert_equal(xr.open_zarr(store), xr.open_zarr(tmp_path / "whole"))
