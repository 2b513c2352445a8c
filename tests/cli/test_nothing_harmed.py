"""No writer harms anything else: a pipe, a link, an input, a store, or an earlier result."""

import os
import shutil
import signal
import stat
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from cgem_uq.analysis import compare, plot_run
from cgem_uq.analysis.study_page.report import default_path
from cgem_uq.ensemble import run
from cgem_uq.model import builtin_case, simulate, write_builtin_case, write_netcdf
from cgem_uq.model.builder import builtin
from cgem_uq.model.errors import InputError
from cgem_uq.model.files import read_text
from cgem_uq.model.interface import SingleRun, write_run

resource = pytest.importorskip("resource", reason="needs POSIX pipes, links and limits")

# For a process of its own: runs command lines, and prints their exit statuses.
EACH = """
import sys
from cgem_uq.cli import program
def each(lines):
    for line in lines:
        sys.argv[1:] = line.split()
        try:
            program()
        except SystemExit as stop:
            print(stop.code)
"""
STUDY = """model = "cgem"
[case]
path = "case"
end = 2021-05-03
[parameters]
warming = { uniform = [0, 2] }
umax = { uniform = [0.8, 1.4] }
[design]
method = "sobol"
samples = 4
[output]
variables = ["O2"]
"""
SIMULATE = "simulate case --end 2021-05-03"
COMPARE = "compare s.zarr --observations seen.csv"
# Each command up to its output's name, and the file that it writes if that is "out".
WRITERS = {
    "init {}.toml": "out.toml",
    "demo -o {}": "out/report.html",
    SIMULATE + " -o {}.nc": "out.nc",
    SIMULATE + " -o o.nc --rates {}.nc": "out.nc",
    SIMULATE + " --force --plot {}.html": "out.html",
    "job-script e.toml -o new --launcher mpiexec --force --file {}.sh": "out.sh",
    "analyze s.zarr --force --csv {}.csv": "out.csv",
    "report s.zarr --force -o {}.html": "out.html",
    COMPARE + " --force -o {}.html": "out.html",
    COMPARE + " --force --left-out {}.csv": "out.csv",
    "fields s.zarr O2 --force -o {}.nc": "out.nc",
    "export s.zarr --force -o {}.nc": "out.nc",
    "export s.zarr --force -o {}.csv": "out.csv",
    "export s.zarr --force -o {}.parquet": "out.parquet",
    "export s.zarr --member 0 --force --epa {}": "out/GEM_InputFile",
    "identify e.toml --force --csv {}.csv": "out.csv",
}
FIGURES = "report s.zarr --figures {}"


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prepared")
    write_netcdf(simulate(write_builtin_case("box", folder / "case")), folder / "x.nc")
    (folder / "e.toml").write_text(STUDY)
    (folder / "seen.csv").write_text("time,depth,O2 (mg/L)\n2021-05-02 09:00,1,7.5\n")
    (folder / "map.toml").write_text('time_zone = "UTC"\n')
    run(folder / "e.toml", folder / "s.zarr")
    return folder


@pytest.fixture
def here(prepared, command, tmp_path):
    """The working folder, with a case, an experiment, its store, a run and observations."""
    return shutil.copytree(prepared, tmp_path, dirs_exist_ok=True)


def contents():
    """Of the working folder: each entry's kind, and each file's bytes."""
    return {p: (p.lstat().st_mode, p.is_file() and p.read_bytes()) for p in Path().rglob("*")}


def assert_refused(command, line, words, code=2):
    before, found = contents(), command(line)
    errors = [text for text in found.err.splitlines() if text.startswith("error: ")]
    assert found.code == code and len(errors) == 1 and words in errors[0], (line, found)
    assert contents() == before, line


def test_no_writer_replaces_a_pipe(command, here):
    os.mkfifo("pipe")
    for line, name in WRITERS.items():
        Path(name).parent.mkdir(exist_ok=True)
        for make in (os.mkfifo, lambda link: Path(link).symlink_to(here / "pipe")):
            make(name)
            assert_refused(command, line.format("out"), f"{name}: is a pipe")
            Path(name).unlink()


def test_a_device_is_not_replaced(command, here):
    try:
        os.mknod("null", stat.S_IFCHR | 0o600, os.makedev(1, 3))
    except PermissionError:
        pytest.skip("may not make a device")
    assert_refused(command, SIMULATE + " -o null", "device")


@pytest.mark.parametrize(
    ("place", "words"),
    [
        ("s3://bucket/out", "URL"),
        ("s.zarr/out", "inside the store"),
        ("s.zarr/O2/new/out", "inside the store"),
        ("link/out", "inside the store"),
    ],
)
def test_no_writer_takes_a_url_or_a_place_in_a_store(command, here, place, words):
    Path("link").symlink_to("s.zarr/status")
    for line in (*WRITERS, FIGURES):
        assert_refused(command, line.format(place), words)
    with pytest.raises(InputError, match=words):
        write_builtin_case("box", place)


def test_a_stores_metadata_is_not_replaced(command, here):
    Path("link.csv").symlink_to("s.zarr/.zattrs")
    for name in ("s.zarr/.zmetadata", "link.csv", "case/../s.zarr/O2/.zarray"):
        assert_refused(command, f"analyze s.zarr --force --csv {name}", "inside the store")
    assert default_path("s.zarr/cgem", ".html") == here / "s-cgem.html"


@pytest.mark.parametrize(
    "line",
    [
        SIMULATE + " --initial x.nc -o x.nc",
        SIMULATE + " --initial x.nc -o link.nc",
        SIMULATE + " --initial link.nc -o o.nc --rates x.nc",
        SIMULATE + " --initial x.nc -o hard.nc",
        SIMULATE + " -o o.nc --force --plot case/T.dat",
        SIMULATE + " --model wqem --match-initial cgem --force --plot case/InitialConditions.txt",
        COMPARE + " --force --left-out seen.csv",
        COMPARE + " --force --left-out left.csv -o seen.csv",
        COMPARE + " --mapping map.toml --force -o map.toml",
        "compare s.zarr x.nc --force -o link.nc",
        "identify e.toml --force --csv e.toml",
        "identify e.toml --force --csv case/Model_dim.txt",
        "job-script e.toml -o new --launcher mpiexec --force --file case/GEM_InputFile",
    ],
)
def test_no_output_replaces_an_input(command, here, line):
    Path("link.nc").symlink_to("x.nc")
    os.link("x.nc", "hard.nc")
    assert_refused(command, line, "is also an input")


def test_python_calls_keep_their_inputs_but_not_those_of_earlier_calls(here):
    before = contents()
    with pytest.raises(InputError, match="is also an input"):
        write_run(SingleRun("case", initial="x.nc"), "x.nc")
    with pytest.raises(InputError, match="is also an input"):
        plot_run("case", "case/S.dat", force=True)
    with pytest.raises(InputError, match="is also an input"):
        compare(["s.zarr"], "seen.csv", observations="seen.csv", force=True)
    assert contents() == before
    assert write_run(SingleRun("case"), "x.nc")[0] == Path("x.nc")


@pytest.mark.parametrize(
    "line",
    [
        SIMULATE + " -o o.nc --rates link",
        SIMULATE + " -o o.nc --rates o.nc/rates.nc",
        SIMULATE + " -o link --plot o.nc",
        COMPARE + " -o o.nc --left-out link",
        COMPARE + " --figures out --left-out out",
        "report s.zarr -o out --figures out",
    ],
)
def test_two_outputs_do_not_share_a_place(command, here, line):
    Path("link").symlink_to("o.nc")
    assert_refused(command, line, "a file of its own")


def test_a_link_is_written_through_and_permissions_are_kept(command, here):
    (target := Path("case/mine")).write_text("mine")
    target.chmod(0o600)
    Path("link.csv").symlink_to(target)
    assert_refused(command, "export s.zarr -o link.csv", "already exists")
    assert command("export s.zarr -o link.csv --force").code == 0
    assert Path("link.csv").is_symlink() and target.read_text().startswith("member,")
    assert stat.S_IMODE(target.stat().st_mode) == 0o600
    Path("loop.csv").symlink_to("loop.csv")
    assert_refused(command, "export s.zarr -o loop.csv --force", "cannot be written")


@contextmanager
def room_for(size):
    """As on a disk that fills, no file can grow past this many bytes."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_a_full_disk_gives_one_message_and_keeps_the_earlier_result(here):
    lines = [line for line in WRITERS if line.startswith(("init", "fields", "export", "analyze"))]
    lines = [line.format("out") for line in lines if "--epa" not in line] + [SIMULATE + " -o x.nc"]
    script = f"""{EACH}
import resource
import cf_units  # which writes a temporary file
for size, lines in (100, {lines}), (6000, {[line for line in lines if ".nc" in line]}):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, -1))
    each(lines)
"""
    Path("out.nc").write_text("earlier")
    before = contents()
    found = subprocess.run([sys.executable, "-B", "-c", script], capture_output=True, text=True)
    errors = [text for text in found.stderr.splitlines() if not text.startswith(("note", "warn"))]
    assert found.returncode == 0 and found.stdout.split() == ["1"] * (len(lines) + 3), found.stderr
    assert len(errors) == len(lines) + 3, found.stderr
    assert all(text.startswith(("error: out.", "error: x.nc")) for text in errors), found.stderr
    assert all(text.endswith("is the disk full?") for text in errors) and contents() == before


def test_a_case_is_written_whole_or_not_at_all(here):
    before = contents()
    with room_for(2000), pytest.raises(OSError, match="new: cannot be written"):
        write_builtin_case("shelf", "new")
    assert contents() == before


def test_sigterm_leaves_no_partial_file(here):
    script = """
import pathlib, signal
from cgem_uq.model.interface import SingleRun, write_run
def stop(*_):
    assert list(pathlib.Path().glob(".*.partial.nc"))
    signal.raise_signal(signal.SIGTERM)
write_run(SingleRun("case"), "x.nc", progress=stop)
"""
    before = contents()
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGTERM
    assert contents() == before


@pytest.mark.parametrize("damage", ["altered", "lost", "added"])
def test_a_damaged_built_in_case_is_not_used(tmp_path, monkeypatch, damage):
    def files(folder):
        return {path.name: path.read_bytes() for path in folder.iterdir()}

    monkeypatch.setattr(builtin, "cache_folder", lambda: tmp_path)
    whole = files(first := builtin_case("box"))
    assert builtin_case("box") == first
    if damage == "lost":
        (first / "S.dat").unlink()
    else:
        (first / ("S.dat" if damage == "altered" else "mine.dat")).write_text("!Salinity\n3\n")
    edited = files(first)
    assert files(builtin_case("box")) == whole == files(builtin_case("box"))
    assert files(first) == edited and len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize(
    "flag",
    [
        "simulate case -o o.nc --output-seconds",
        "simulate case -o o.nc --step-seconds",
        "check case --step-seconds",
        "run --case case -o new --output-seconds",
        "run --case case -o new --vary umax=1:2 --samples",
        "run --case case -o new --vary umax=1:2 --levels",
        "run e.toml -o new --workers",
        "job-script e.toml -o new --nodes",
        "job-script e.toml -o new --tasks-per-node",
        "analyze s.zarr --precision",
        "report s.zarr --precision",
        "fields s.zarr O2 --resamples",
        "export s.zarr -o o.csv --member",
        "identify e.toml --step",
        "identify e.toml --threshold",
        "identify e.toml --top",
    ],
)
def test_a_number_out_of_all_range_is_refused(command, here, flag):
    before = contents()
    for number in ("nan", "inf", "-inf", 10**20, 10**400, -(10**400)):
        assert command(flag, number).code == 2, number
    assert contents() == before


def test_an_ascii_locale(tmp_path):
    (tmp_path / "e.toml").write_text('name = "北部湾"\n[case]\nbuiltin = "box"\n', "utf-8")
    narrow = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    words = [sys.executable, "-c", f"{EACH}each(sys.argv[1:])", "plan e.toml", "init 北部湾.toml"]
    words += ["run --builtin box --end 2021-05-02 -o 湾.zarr", "export 湾.zarr -o out.nc"]
    found = subprocess.run(words, cwd=tmp_path, env=narrow, capture_output=True)
    assert found.stderr == b"" and rb"\u5317\u90e8\u6e7e" in found.stdout, found
    assert 'name = "北部湾"' in (tmp_path / "北部湾.toml").read_text("utf-8")


@contextmanager
def piped(content, times):
    """A pipe that is fed this many times, or until its reader leaves. Yields what was sent."""
    sent = []

    def feed():
        with suppress(BrokenPipeError), Path("pipe").open("wb") as pipe:
            sent.extend(pipe.write(content) for _ in range(times))

    os.mkfifo("pipe")
    (feeder := threading.Thread(target=feed, daemon=True)).start()
    yield sent
    feeder.join(10)
    Path("pipe").unlink()


def test_a_pipe_is_read_up_to_the_limit(command, here):
    with piped(STUDY.encode(), 1):
        assert "uniform [0.8, 1.4]" in command("plan pipe").out
    with piped(b"#" * 1023 + b"\n", 100_000) as sent:
        found = command("plan pipe")
    assert found.code == 2 and "limit of 1 MB" in found.err and sum(sent) < 2 * 2**20
    with piped(b"x" * 2**20, 3):
        assert len(read_text(Path("pipe"), 3 * 2**20)) == 3 * 2**20
