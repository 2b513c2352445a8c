"""Ensembles whose members each take several MPI ranks."""

import signal
import sys

import pytest

from grid_support import write_estuary
from mpi_support import (
    COMMAND,
    MPIEXEC,
    STUDY,
    assert_as_if_local,
    finished,
    needs_mpi,
    outcome,
    started,
    wait_for_more_done,
)

pytestmark = [needs_mpi, pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning")]
ON_A_GRID = """
name = "study"
[case]
path = "{case}"
[parameters]
river_N = {{ uniform = [0, 2] }}
[design]
method = "random"
samples = {samples}
[output]
variables = ["O2"]
"""


# A signal waits for the task in hand, which would otherwise take seconds.
WITH_SHORT_TASKS = """
from cgem_uq.cli import program
from cgem_uq.ensemble.evaluation import batching
batching._CHUNK_CELL_STEPS = batching._TASK_CELL_STEPS = 1
program()
"""
WITH_NO_MEMORY = WITH_SHORT_TASKS.replace("_CHUNK_CELL_STEPS", "LARGEST_TASK_BYTES")


def run_on(ranks, each, command=COMMAND):
    flags = ["--executor", "mpi", "--ranks-per-member", each]
    return [MPIEXEC, "-n", ranks, *command, "run", "e.toml", "-o", "s", *flags]


def test_teams_fill_the_same_store_as_a_local_run(tmp_path):
    study = ON_A_GRID.format(case=write_estuary(tmp_path / "case", days=1, step=3600), samples=33)
    (tmp_path / "e.toml").write_text(study)
    assert finished(run_on(4, 2), tmp_path).returncode == 0
    assert_as_if_local(tmp_path / "s", study)


def test_a_team_writes_slabs(tmp_path):
    study = ON_A_GRID.format(case=write_estuary(tmp_path / "case", days=1, step=3600), samples=3)
    (tmp_path / "e.toml").write_text(study)
    ended = finished(run_on(2, 2, [sys.executable, "-c", WITH_NO_MEMORY]), tmp_path)
    assert ended.returncode == 0 and "in slabs of 1 record" in ended.stderr, ended
    assert_as_if_local(tmp_path / "s", study)


def test_a_team_stops_together(tmp_path):
    study = ON_A_GRID.format(case=write_estuary(tmp_path / "case", step=1800), samples=10_000)
    (tmp_path / "e.toml").write_text(study)
    with started(run_on(2, 2, [sys.executable, "-c", WITH_SHORT_TASKS]), tmp_path) as process:
        wait_for_more_done(tmp_path / "s", 0, process)
        process.send_signal(signal.SIGTERM)
        stopped = outcome(process)
    assert stopped.returncode == 1 and stopped.stderr.count("stopped by SIGTERM") == 1, stopped


@pytest.mark.parametrize(
    ("ranks", "message"), [(3, "expected a divisor of the 3 ranks"), (2, "needs an EFDC, NCOM")]
)
def test_teams_that_do_not_fit_are_refused(tmp_path, ranks, message):
    (tmp_path / "e.toml").write_text(STUDY)
    ended = finished(run_on(ranks, 2), tmp_path)
    assert ended.returncode == 2 and ended.stderr.count(message) == 1, ended
