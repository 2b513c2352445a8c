"""The simulate and check commands."""

import datetime as dt
import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import xarray as xr

from cgem_uq.model import EPA_MODELS, builtin_case, epa_stream, simulate, write_netcdf
from cgem_uq.model.single_run import SingleRun
from single_run_support import content
from support import write_column

pytestmark = pytest.mark.usefixtures("rough_figures")

END = dt.datetime(2021, 6, 4)


@pytest.mark.filterwarnings("ignore:records are 39600 s apart")
@pytest.mark.parametrize("held", [1, 150_000, 10**9])
@pytest.mark.parametrize(
    ("case", "model", "options"),
    [
        ("estuary", "cgem", {"end": END, "output_seconds": 21600, "settings": {"daily_rates": 1}}),
        ("estuary", "wqem", {"end": END, "reproduce_epa": True, "output_seconds": 40000}),
        ("estuary", "wqem", {"end": END, "variables": []}),
        ("box", "cgem", {"end": dt.datetime(2021, 5, 2), "settings": {"daily_rates": 1}}),
    ],
)
def test_streamed_files_equal_those_written_whole(
    tmp_path, monkeypatch, held, case, model, options
):
    monkeypatch.setattr(epa_stream, "_VALUES_PER_WRITE", held)
    folder = builtin_case(case)
    whole = write_netcdf(simulate(folder, model, **options), tmp_path / "whole.nc")
    streamed = epa_stream.write_run(SingleRun(folder, model, **options), tmp_path / "streamed.nc")
    assert len(whole) == len(streamed) == 1 + ("settings" in options)
    assert [content(path) for path in streamed] == [content(path) for path in whole]


def test_memory_does_not_grow_with_the_records(tmp_path, monkeypatch):
    monkeypatch.setattr(epa_stream, "_VALUES_PER_WRITE", 100_000)
    options = {"variables": ["O2", "NO3", "NH4", "PO4"], "end": dt.datetime(2021, 6, 15)}
    peaks = []
    for seconds in (86400, 86400, 1800):  # the first loads the compiled model
        run = SingleRun(builtin_case("estuary"), output_seconds=seconds, **options)
        tracemalloc.start()
        epa_stream.write_run(run, tmp_path / "o.nc")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < (tmp_path / "o.nc").stat().st_size / 10


def test_a_failed_run_leaves_the_earlier_file(command, tmp_path):
    line = "simulate --end 2021-06-03 -o o.nc"
    assert command(line, builtin_case("estuary")).code == 0
    before = (tmp_path / "o.nc").read_bytes()
    found = command(f"{line} --set sink_A=500 --plot o.html", builtin_case("estuary"))
    assert found.code == 2 and "became negative" in found.err
    assert [path.name for path in tmp_path.iterdir()] == ["o.nc"]
    assert (tmp_path / "o.nc").read_bytes() == before


def test_one_lane_writes_the_same_file_as_eight(tmp_path):
    script = (
        "from cgem_uq.cli import program; from cgem_uq.model.lanes import WIDTH; "
        "print(WIDTH); program()"
    )
    for lanes in "18":
        words = ["simulate", builtin_case("shelf"), "--end", "2021-04-20", "-o", f"{lanes}.nc"]
        words += ["--model", "npzd"]  # the quickest to compile
        environment = os.environ | {"CGEM_UQ_LANES": lanes}
        printed = subprocess.check_output(
            [sys.executable, "-c", script, *words], cwd=tmp_path, env=environment, text=True
        )
        assert printed.split()[0] == lanes
    xr.testing.assert_identical(*(xr.load_dataset(tmp_path / f"{n}.nc") for n in "18"))


def test_keep_uniform(command, tmp_path):
    case = write_column(tmp_path / "case", WFlow=[0, 0.02, 0.02, 0.02])
    assert command("simulate case --variable Tr --keep-defects T13 -o plain.nc").code == 0
    assert (
        command("simulate case --variable Tr --keep-defects T13 --keep-uniform -o kept.nc").code
        == 0
    )
    plain, kept = (xr.load_dataset(tmp_path / f"{name}.nc")["Tr"] for name in ("plain", "kept"))
    assert abs(plain - 1).max() > 0.01 and abs(kept - 1).max() < 1e-12
    assert np.array_equal(simulate(case, variables=["Tr"], keep_uniform=True)["Tr"], kept)


def test_calendar_temperature(command, tmp_path):
    line = "simulate --variable T --calendar-temperature -o o.nc"
    assert command(line, builtin_case("box")).code == 0
    first = xr.load_dataset(tmp_path / "o.nc")["T"][0].item()
    assert first == pytest.approx(18 + 8 * np.cos(np.pi * (120 - 60) / 365) ** 2, abs=0.01)


def test_match_initial_and_rebalancing_are_noted(command):
    line = "simulate --model wqem --match-initial cgem --set FNDD=0.1 -o o.nc"
    found = command(line, builtin_case("box"))
    assert found.code == 0
    assert "note: WQEM starts from CGEM's state" in found.err
    assert "note: FNID, FNLD, FNRD: scaled to keep" in found.err


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("", "expected -o OUT.nc, --plot OUT.html or both"),
        ("--plot p.html --rates r.nc", "expected -o OUT.nc"),
        ("-o o.nc --plot o.nc", "a file of its own"),
        ("-o o.nc --plot o_rates.nc", "a file of its own"),
        ("-o o.nc --plot mine.txt", "already exists"),
        ("-o mine.txt --plot p.html --force", "not written by cgem-uq"),
        ("-o o.nc --match-initial other", "other"),
    ],
)
def test_bad_input_writes_nothing(command, tmp_path, flags, complaint):
    (tmp_path / "mine.txt").write_text("mine")
    found = command(f"simulate {flags}", builtin_case("box"))
    assert found.code == 2 and complaint in found.err and found.err.count("\n") == 1
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("model", EPA_MODELS)
def test_check_describes_a_case(command, tmp_path, model):
    found = command(f"check --model {model}", builtin_case("estuary"))
    assert (found.code, found.err) == (0, "")
    facts = dict(map(str.strip, line.split("  ", 1)) for line in found.out.splitlines()[:11])
    assert facts["Grid"].startswith("EFDC, 16 x 7 x 5")
    assert facts["Rivers"] == "2, at (i, j) = (2, 4), (8, 2)"
    assert facts["Boundary cells"].startswith("2, at")
    courant, safe = float(facts["Courant number"].split(",")[0]), facts["Longest safe step"]
    assert courant * float(safe.split()[0]) == pytest.approx(1800, rel=0.01)
    assert facts["Unaccounted volume"].startswith("0.00%")
    assert found.out.endswith("no errors, 0 warnings\n") and not any(tmp_path.iterdir())


def test_check_gives_the_facts_and_then_refuses_too_long_a_step(command):
    found = command("check --step-seconds 86400", builtin_case("estuary"))
    assert found.code == 2 and "Longest safe step" in found.out
    assert "warning: the step, 86400 s, does not divide an hour" in found.out
    assert found.err.count("\n") == 1 and "the Courant number reaches" in found.err


def test_check_of_a_box_and_of_a_period_without_forcing(command):
    assert "Horizontal flows  none" in command("check", builtin_case("box")).out
    found = command("check --end 2023-01-01", builtin_case("estuary"))
    assert found.code == 2 and "but the run needs" in found.err
