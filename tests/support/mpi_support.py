"""Starting real MPI ranks, for the tests of the MPI executor and of job scripts."""

import contextlib
import functools
import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
import pytest
import xarray as xr

from cgem_uq.ensemble import InputError, run, status

MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent)
needs_mpi = pytest.mark.skipif(
    not (MPIEXEC and importlib.util.find_spec("mpi4py")),
    reason="needs mpi4py, and the mpiexec of the mpich wheel",
)
COMMAND = [sys.executable, "-m", "cgem_uq.cli"]
PATIENCE = 300  # seconds after which a run counts as hung
STUDY = """
name = "study"
[case]
builtin = "shelf"
end = 2021-05-01
[switches]
quota = [1, 3]
[parameters]
umax = { uniform = [0.6, 1.6] }
[design]
method = "random"
samples = 300
[output]
variables = ["O2"]
"""


@contextlib.contextmanager
def started(words, folder, **variables):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    words, environment = list(map(str, words)), os.environ | variables
    with psutil.Popen(words, cwd=folder, env=environment, text=True, **pipes) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                for own in [*process.children(recursive=True), process]:
                    with contextlib.suppress(psutil.NoSuchProcess):
                        own.kill()


def outcome(process):
    out, err = process.communicate(timeout=PATIENCE)
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def finished(words, folder, **variables):
    with started(words, folder, **variables) as process:
        return outcome(process)


def wait_for_more_done(store, than, process):
    deadline = time.monotonic() + PATIENCE
    while process.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(InputError):
            if status(store).done > than:
                return
        time.sleep(0.02)
    pytest.fail(f"no member was finished: {outcome(process)}")


def tree(store):
    return xr.open_datatree(store, engine="zarr", drop_variables="checksum").load()


@functools.cache
def run_locally(text):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "e.toml").write_text(text)
        run(Path(folder, "e.toml"), Path(folder, "s"))
        return tree(Path(folder, "s"))


def assert_as_if_local(store, text=STUDY):
    found = tree(store)
    xr.testing.assert_equal(found, run_locally(text))
    assert all((part.status == 1).all() for part in found.leaves)
