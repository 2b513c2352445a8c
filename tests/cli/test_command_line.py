"""The command in a shell: help, completion, pipes, JSON, and outputs that cannot be written."""

import json
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import get_args

import pytest
from typer.main import get_command

from cgem_uq.cli import display
from cgem_uq.cli.app import app
from cgem_uq.ensemble import init, run
from cgem_uq.ensemble.experiment.sections import Method
from cgem_uq.experiments import template_names
from cgem_uq.model import MODELS, builtin_case
from cgem_uq.model.builder.builtin import BUILTIN_CASES

PROGRAM = [sys.executable, "-m", "cgem_uq.cli"]
STUDY = """
[case]
builtin = "box"
end = 2021-05-03
[parameters]
warming = { uniform = [0, 2] }
[design]
method = "sobol"
samples = 4
[output]
variables = ["O2"]
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A folder with one.toml and two.toml, for one model and for two, and their stores."""
    folder = tmp_path_factory.mktemp("study")
    for name, models in {"one": '"cgem"', "two": '["cgem", "wqem"]'}.items():
        (folder / f"{name}.toml").write_text(f"model = {models}{STUDY}")
        run(folder / f"{name}.toml", folder / f"{name}.zarr")
    return folder


def test_every_argument_and_option_has_help(command):
    for name, found in get_command(app).commands.items():
        assert found.help, name
        assert not [parameter.name for parameter in found.params if not parameter.help], name
        options = command(name, "--help").out.partition("Options:")[2]
        assert options and not re.search(r"<(path|str|float|list)", options), name


@pytest.mark.parametrize("line", ["--help", "run --help", "simulate --help"])
def test_help_imports_no_heavy_library(line):
    heavy = {"numpy", "xarray", "pandas", "matplotlib", "mpi4py", "numba", "scipy", "netCDF4"}
    heavy |= {"llvmlite", "rich", "cgem_uq.model", "cgem_uq.ensemble"}
    script = (
        "import atexit, sys; from cgem_uq.cli import program; "
        f"atexit.register(lambda: print({heavy} & {{*sys.modules}})); program()"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, *line.split()], text=True)
    assert printed.endswith("\nset()\n")


@pytest.mark.parametrize(
    ("name", "values"), [("init", template_names()), ("run", [*MODELS, *BUILTIN_CASES])]
)
def test_help_names_every_choice(name, values):
    text = " ".join(p.help for p in get_command(app).commands[name].params)
    assert not [value for value in values if value not in text]


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("co", ["compare"]),
        ("init --te", ["--template"]),
        (
            "init e.toml --template ",
            [*template_names(), "calibration", "forecast", "site", "casts"],
        ),
        ("init e.toml --template so", ["sobol"]),
        ("models ", list(MODELS)),
        ("simulate case --model w", ["wqem"]),
        ("report s --model e", ["ems"]),
        ("run --model cgem,w", ["cgem,wqem"]),
        ("run --builtin ", list(BUILTIN_CASES)),
        ("run --design ", [m for m in get_args(Method) if m != "posterior"]),  # it needs a file
    ],
)
def test_completion(command, monkeypatch, typed, offered):
    monkeypatch.setenv("_CGEM_UQ_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", f"cgem-uq {typed}")
    monkeypatch.setenv("COMP_CWORD", str(1 + typed.count(" ")))
    assert command("").out.split() == offered


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX pipes")
@pytest.mark.parametrize("line", ["--version", "init e.toml"])
def test_a_closed_pipe_ends_quietly(tmp_path, line):
    reader, writer = os.pipe()
    os.close(reader)
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    found = subprocess.run(
        [*PROGRAM, *line.split()], cwd=tmp_path, env=buffered, stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert found.stderr == b""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX pipes")
def test_a_run_whose_reader_has_left_exits_with_1_and_no_error(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    words = [*PROGRAM, "simulate", builtin_case("box"), "-o", "o.nc"]
    ended = subprocess.run(words, cwd=tmp_path, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert ended.returncode == 1 and "rror" not in ended.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
@pytest.mark.parametrize("closing", [">&-", "2>&-", ">&- 2>&-"])
def test_a_run_needs_no_stream_to_tell_of_it(tmp_path, closing):
    words = [*PROGRAM, "simulate", builtin_case("box"), "-o", "run.nc"]
    found = subprocess.run(["sh", "-c", f'"$@" {closing}', "sh", *words], cwd=tmp_path)
    assert found.returncode == 0
    assert (tmp_path / "run.nc").read_bytes().startswith(b"\x89HDF")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_log_gives_one_message():
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    with Path("/dev/full").open("w") as full:
        words = [*PROGRAM, "--version"]
        found = subprocess.run(words, env=buffered, stdout=full, stderr=subprocess.PIPE)
    assert (found.returncode, found.stderr.count(b"\n")) == (1, 1)


def test_a_name_that_the_output_cannot_encode(tmp_path):
    narrow = os.environ | {"PYTHONIOENCODING": "cp1252"}
    words = [*PROGRAM, "init", "北部湾.toml"]
    found = subprocess.run(words, cwd=tmp_path, env=narrow, capture_output=True)
    assert (found.returncode, found.stderr) == (0, b"")


def test_a_table_in_a_pipe_keeps_each_row_whole(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    display.print_table("Title", [{"Name": "long", "Text": (text := "word " * 200 + "end")}])
    out = capsys.readouterr().out
    assert text in out and "\x1b" not in out


@pytest.mark.parametrize(("asked", "expected"), [("", ""), ("1", "2 of 4 members")])
def test_a_log_gets_progress_only_if_asked(capsys, monkeypatch, asked, expected):
    monkeypatch.setenv("CGEM_UQ_PROGRESS", asked)
    monkeypatch.setattr(display, "_SECONDS_BEFORE_PROGRESS", -1)
    with display.progress_bar("members") as progress:
        progress(0, 4)
        progress(2, 4)
    assert capsys.readouterr().err.partition(",")[0] == expected


def test_a_terminal_is_told_the_next_command(command, study, monkeypatch):
    words = "run", study / "two.toml", "-o", study / "two.zarr"
    assert "next:" not in command(*words).out
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert "\nnext: cgem-uq compare " in command(*words).out


def test_json_is_all_that_goes_to_standard_output(command, study):
    assert json.loads(command("plan --json", study / "two.toml").out)["members"] == 24
    found = json.loads(command("status --json", study / "two.zarr").out)
    assert found["models"]["wqem"] == {"members": 12, "done": 12, "failed": 0, "pending": 0}
    assert command("status --json nowhere")[:2] == (2, "")


@pytest.mark.parametrize("obstacle", ["a file for a folder", "a file of the user's"])
@pytest.mark.parametrize(
    "line",
    [
        "init out.toml",
        "demo -o out",
        "simulate {case} -o out.nc",
        "simulate {case} -o o.nc --rates out.nc",
        "simulate {case} --plot out.html",
        "run {study}/one.toml -o out.zarr",
        "job-script {study}/one.toml -o s --file out.sh",
        "analyze {study}/one.zarr --add-metric low=O2:bottom:min --csv out.csv",
        "report {study}/one.zarr -o out.html",
        "report {study}/one.zarr -o r.html --figures out",
        "compare {study}/two.zarr -o out.html",
        "fields {study}/one.zarr O2 -o out.nc",
        "export {study}/one.zarr -o out.nc",
        "export {study}/one.zarr -o out.csv",
        "export {study}/one.zarr --member 0 --epa out",
        "identify {study}/one.toml --csv out.csv",
    ],
)
def test_an_output_is_refused_before_the_work(command, study, monkeypatch, line, obstacle):
    def work(*_, **__):
        pytest.fail("began the work")

    monkeypatch.setattr("cgem_uq.model.Batch.run", work)
    monkeypatch.setattr("cgem_uq.analysis.reporting.document.Document.__init__", work)
    *words, output = (w.format(case=builtin_case("box"), study=study) for w in line.split())
    mine = Path(output)
    mine.write_text("mine")
    found = command("", *words, mine if obstacle == "a file of the user's" else mine / output)
    assert (found.code, found.out, found.err.count("\n")) == (2, "", 1), found
    assert found.err.startswith(f"error: {output}")
    assert {path.name: path.read_text() for path in Path().iterdir()} == {output: "mine"}


def test_init_suggests_a_start_within_the_case(tmp_path):
    (path,) = init(tmp_path / "e.toml", case=builtin_case("box"))
    uncommented = tomllib.loads(path.read_text().replace("# start =", "start ="))
    assert str(uncommented["case"]["start"]) == "2021-05-01"
