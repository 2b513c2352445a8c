"""Kills, signals, full disks and rival runs, on real processes. See docs/faults.md."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest
from stores import files_of, opened

from cgem_uq.ensemble import InputError, run, status
from cgem_uq.model import write_builtin_case

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

STUDY = """
name = "study"
case = { path = "case", end = 2021-05-01 }
parameters = { umax = { uniform = [0.6, 1.6] }, mA = { normal = [0.1, 0.06] } }
design = { method = "random", samples = 300 }
output = { variables = ["O2", "NO3"] }
"""
A_TASK_PER_CHUNK = "from cgem_uq.ensemble.evaluation import batching; batching._TASK_CELL_STEPS = 1"
GO_ON = "run the same command again to go on"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """An experiment file. A few of its members fail, from a negative mortality."""
    folder = tmp_path_factory.mktemp("study")
    write_builtin_case("shelf", folder / "case")
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


@pytest.fixture(scope="module")
def undisturbed(study):
    finish(study, study.parent / "s")
    return study.parent / "s"


def finish(study, path, **options):
    with pytest.warns(UserWarning, match="will fail"):
        run(study, path, **options)


@pytest.fixture
def start(study, undisturbed):
    """Starts the command, after any lines of Python. What is left at the end is killed."""
    started = []

    def begin(path, *flags, before="", experiment=study, **environment):
        code = f"{A_TASK_PER_CHUNK}\n{before}\nfrom cgem_uq.cli import program\nprogram()"
        command = [sys.executable, "-c", code, "run", experiment, "-o", path, "--workers", "1"]
        process = subprocess.Popen(
            [*command, *flags],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | environment,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        started.append(process)
        return process

    yield begin
    for process in started:
        process.kill()
        process.communicate()


def at_rename(into, number, action):
    """Lines that make the command signal itself just before its nth rename to such a path."""
    return f"""
import fnmatch, os, signal, sys, time
left = [{number}]
def hook(event, arguments):
    if event == "os.rename" and fnmatch.fnmatch(str(arguments[1]), {into!r}):
        left[0] -= 1
        if not left[0]:
            signal.raise_signal(signal.{action})
            time.sleep(0.5)  # lets the main thread act before the last task ends
sys.addaudithook(hook)
"""


def wait_until_stopped(process):
    assert os.WIFSTOPPED(os.waitpid(process.pid, os.WUNTRACED)[1]), process.stderr.read()


def paused_midway(start, path, **options):
    process = start(path, before=at_rename("*/s/status/[0-9]*", 3, "SIGSTOP"), **options)
    wait_until_stopped(process)
    return process


def assert_ends(process, code, words):
    process.send_signal(signal.SIGCONT)
    said = process.communicate(timeout=120)[1]
    assert process.returncode == code, said
    assert words in said.splitlines()[-1] and "Traceback" not in said


def assert_sound(path, undisturbed, *, cleanly=True):
    """Part is done, and that part is right."""
    found, expected = opened(path), opened(undisturbed)
    marked = found.status.values != 0
    assert marked.any() and not marked.all()
    for name in ("O2", "NO3", "mean_chl", "budget", "failure", "status"):
        np.testing.assert_array_equal(found[name][marked], expected[name][marked], err_msg=name)
    for name in ("O2", "NO3", "mean_chl", "budget"):
        blank = (
            found[name].isnull() if cleanly else found[name].isnull() | (found == expected)[name]
        )
        assert blank[~marked].all(), name
    assert status(path).running is None
    assert bool(list(path.glob("status/.[lr]*"))) != cleanly


def assert_recovers(study, path, undisturbed):
    finish(study, path)
    assert files_of(path) == files_of(undisturbed)
    assert [entry.name for entry in path.parent.iterdir()] == [path.name]


def test_kill_between_the_arrays_of_a_task(start, study, undisturbed, tmp_path):
    process = start(tmp_path / "s", before=at_rename("*/NO3/[0-9]*", 3, "SIGKILL"))
    assert process.wait() == -signal.SIGKILL
    assert_sound(tmp_path / "s", undisturbed, cleanly=False)
    assert_recovers(study, tmp_path / "s", undisturbed)


@pytest.mark.parametrize(("name", "words"), [("SIGINT", "interrupted"), ("SIGTERM", "SIGTERM")])
def test_signal_stops_the_run_cleanly(start, study, undisturbed, tmp_path, name, words):
    process = paused_midway(start, tmp_path / "s")
    process.send_signal(getattr(signal, name))
    assert_ends(process, 1, f"{words}; {GO_ON}")
    assert_sound(tmp_path / "s", undisturbed)
    assert_recovers(study, tmp_path / "s", undisturbed)


def test_sigterm_does_not_wait_for_the_compiler(start, tmp_path):
    process = start(tmp_path / "s", CGEM_UQ_CACHE=str(tmp_path / "cache"))
    assert any("compiling" in line for line in process.stderr)
    process.terminate()
    assert_ends(process, 1, GO_ON)
    assert not [file for file in (tmp_path / "cache").rglob("*") if file.stat().st_size > 100_000]


def test_signal_handlers_are_put_back(experiment, tmp_path):
    before = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    with pytest.raises(RuntimeError, match="stopped by SIGTERM"):
        run(experiment(), tmp_path / "s", progress=lambda *_: signal.raise_signal(signal.SIGTERM))
    assert [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)] == before


def test_rival_is_refused_until_the_run_is_killed(start, study, undisturbed, tmp_path, command):
    path = tmp_path / "s"
    process = paused_midway(start, path)
    before, who = files_of(path), f"process {process.pid} on "
    refused = command("run", study, "-o", path)
    assert refused.code == 2 and f"in use by another run ({who}" in refused.err
    assert who in command("status", path).out
    seen = json.loads(command("status --json", path).out)
    assert who in seen["running"] and 0 < seen["done"] < seen["members"]
    opened(path, consolidated=False)
    assert files_of(path) == before
    process.kill()
    process.wait()
    assert_sound(path, undisturbed, cleanly=False)
    assert_recovers(study, path, undisturbed)


def test_rival_and_kill_while_the_store_is_created(start, study, undisturbed, tmp_path):
    path = tmp_path / "s"
    process = start(path, before=at_rename("*/O2/.zarray", 1, "SIGSTOP"))
    wait_until_stopped(process)
    with pytest.raises(InputError, match=f"in use by another run .process {process.pid} "):
        run(study, path)
    with pytest.raises(InputError, match=f"being created by process {process.pid} "):
        status(path)
    assert len(list(tmp_path.glob(".s.*.partial"))) == 1
    process.kill()
    process.wait()
    assert not path.exists()
    assert_recovers(study, path, undisturbed)


def test_rival_and_kill_while_the_store_is_extended(start, study, undisturbed, tmp_path):
    path, smaller = tmp_path / "s", study.with_name("smaller.toml")
    smaller.write_text(STUDY.replace("300", "100"))
    finish(smaller, path)
    process = start(path, before=at_rename("*/O2/.zarray", 1, "SIGSTOP"))
    wait_until_stopped(process)
    with pytest.raises(InputError, match="in use by another run"):
        run(smaller, path)
    process.kill()
    process.wait()
    assert opened(path).sizes["member"] == 100 and list(path.rglob("*.partial"))
    assert_recovers(study, path, undisturbed)


def test_kill_during_a_retry(start, study, undisturbed, tmp_path):
    path = shutil.copytree(undisturbed, tmp_path / "s")
    process = start(path, "--retry-failed", before=at_rename("*/O2/[0-9]*", 3, "SIGKILL"))
    assert process.wait() == -signal.SIGKILL
    assert status(path).done == status(undisturbed).done
    assert_sound(path, undisturbed, cleanly=False)
    assert_recovers(study, path, undisturbed)


def test_forcing_that_changes_during_the_run_stops_it(start, study, undisturbed, tmp_path):
    case = shutil.copytree(study.parent / "case", tmp_path / "input/case")
    own, path = shutil.copy(study, case.parent), tmp_path / "out/s"
    process = paused_midway(start, path, experiment=own)
    shutil.copyfile(case / "INPUT/Salt.nc", case / "INPUT/Temp.nc")
    assert_ends(process, 2, "Temp.nc: changed during the run")
    assert_sound(path, undisturbed)
    with pytest.raises(InputError, match=r"differs in: INPUT/Temp\.nc"):
        run(own, path)
    assert_recovers(study, path, undisturbed)


@pytest.fixture
def small_disk(tmp_path):
    folder = tmp_path / "disk"
    folder.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=16m", "tmpfs", folder]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("cannot mount a tmpfs")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


@pytest.mark.parametrize(
    ("into", "number", "survivors"), [("*/O2/.zarray", 1, []), ("*/s/status/[0-9]*", 1, ["s"])]
)
def test_full_disk(start, study, undisturbed, small_disk, into, number, survivors):
    path, ballast = small_disk / "s", small_disk / "ballast"
    process = start(path, before=at_rename(into, number, "SIGSTOP"))
    wait_until_stopped(process)
    with contextlib.suppress(OSError):
        ballast.write_bytes(bytes(shutil.disk_usage(small_disk).free))
    assert_ends(process, 1, "(No space left on device); finished members are kept, so make room")
    assert [entry.name for entry in small_disk.iterdir() if entry != ballast] == survivors
    if survivors:
        assert_sound(path, undisturbed)
    with pytest.raises(InputError, match=r"needs up to [\d.]+ MB .* has [\d.]+ MB free"):
        run(study, path)
    ballast.unlink()
    assert_recovers(study, path, undisturbed)


FAILING_WRITE = """
import errno, sys
def hook(event, arguments):
    if event == "os.rename" and str(arguments[1]).endswith("/O2/.zattrs"):
        raise OSError(errno.ENOSPC, "No space left on device")
sys.addaudithook(hook)
"""


def test_a_store_that_cannot_be_created_leaves_nothing(start, tmp_path):
    assert_ends(start(tmp_path / "s", before=FAILING_WRITE), 1, "No space left")
    assert list(tmp_path.iterdir()) == []


def test_limit_on_file_size(start, study, undisturbed, tmp_path):
    """The nearest thing to a full disk where none can be mounted."""
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))"
    assert_ends(start(tmp_path / "s", before=limit), 1, GO_ON)
    assert opened(tmp_path / "s").mean_chl.isnull().all()
    assert_recovers(study, tmp_path / "s", undisturbed)
