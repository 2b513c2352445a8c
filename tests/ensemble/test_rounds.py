"""Rounds of members: the same bits on every executor, and after any interruption."""

import os
import signal
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest

import rounds_support
from cgem_uq.ensemble import InputError, open_store, status
from cgem_uq.ensemble.evaluation import batching
from cgem_uq.ensemble.interface import Rounds
from cgem_uq.model.errors import RunFailure
from dask_support import running, started_since
from grid_support import write_estuary
from mpi_support import MPIEXEC, finished, needs_mpi
from rounds_support import SHELF, asked, prepared, three_rounds

pytestmark = pytest.mark.filterwarnings("ignore::cgem_uq.model.errors.InputWarning")

SUPPORT = {"PYTHONPATH": os.pathsep.join([str(Path(rounds_support.__file__).parent), *sys.path])}
assert_same = np.testing.assert_array_equal


@pytest.fixture(scope="module")
def shelf():
    return prepared()


@pytest.fixture(scope="module")
def expected(shelf, tmp_path_factory):
    with Rounds(*shelf, tmp_path_factory.mktemp("rounds"), workers=1) as rounds:
        return three_rounds(rounds)


def test_a_member_is_the_same_whatever_its_company_and_workers(shelf, expected, tmp_path):
    with Rounds(*shelf, tmp_path, workers=3) as rounds:
        assert_same(three_rounds(rounds), expected)
        (_, (values, causes)) = rounds.evaluate(asked(3))
        alone, none = rounds.evaluate(
            [("cgem", {"umax": umax, "warming": 0, "quota": 3}) for umax in ([0.7], [])]
        )
    assert_same(alone.values, values[:1])
    assert none.values.shape == (0, values.shape[1])
    assert [bool(cause) for cause in causes] == [False, True, False]
    assert np.isnan(values[1]).all() and np.isfinite(values[::2]).all()


def test_each_model_answers_its_own_requests(tmp_path):
    warming = {"warming": {"uniform": [0, 2]}}
    both = prepared(model=["cgem", "wqem"], switches={}, parameters=warming)
    requests = [(model, {"warming": [n, 2]}) for n, model in enumerate(("cgem", "wqem", "cgem"))]
    with Rounds(*both, tmp_path) as rounds:
        together = [found.values for found in rounds.evaluate(requests)]
        assert_same(together, [rounds.evaluate([one])[0].values for one in requests])
    assert (together[0] != together[1]).all() and (together[0][1] == together[2][1]).all()


def test_only_whole_checkpoints_of_the_same_question_are_believed(shelf, tmp_path):
    def computed(*given):
        with Rounds(*given, tmp_path) as rounds:
            rounds.evaluate(asked(3))
        return rounds.computed

    assert (computed(*shelf), computed(*shelf)) == (6, 0)
    (file,) = tmp_path.iterdir()
    whole = file.read_bytes()
    for damaged in (b"", whole[:-8], whole[:-1] + bytes([whole[-1] ^ 1])):
        file.write_bytes(damaged)
        assert computed(*shelf) == 6 and file.read_bytes() == whole
    planned, points = shelf
    edited = replace(planned, checksums=dict.fromkeys(planned.checksums, "other"))
    for other in (prepared(depth=7), prepared(SHELF | {"step_seconds": 900}), (edited, points)):
        assert computed(*other) == 6
    (another, *_) = set(tmp_path.iterdir()) - {file}
    another.replace(file)
    assert computed(*shelf) == 6


def test_a_second_calibration_is_refused_and_the_first_leaves_nothing(shelf, tmp_path):
    with Rounds(*shelf, tmp_path / "r") as rounds:
        rounds.evaluate(asked(3))
        with (
            pytest.raises(InputError, match="in use by another run"),
            Rounds(*shelf, tmp_path / "r"),
        ):
            pass
        rounds.discard()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("number", "error"), [(signal.SIGINT, KeyboardInterrupt), (signal.SIGTERM, RunFailure)]
)
def test_a_signal_keeps_what_is_done(shelf, expected, tmp_path, number, error):
    def stop(done, total):
        if total == 26 and first.computed > 6:
            signal.raise_signal(number)

    with pytest.raises(error), Rounds(*shelf, tmp_path, workers=2, progress=stop) as first:
        three_rounds(first)
    with Rounds(*shelf, tmp_path, workers=1) as second:
        assert_same(three_rounds(second), expected)
    assert second.recalled == first.computed > 6


KILLED = """
import os, signal
from cgem_uq.ensemble import rounds as module
from cgem_uq.ensemble.evaluation import batching
from rounds_support import prepared, three_rounds

module.SECONDS_BETWEEN_CHECKPOINTS, batching._TASK_CELL_STEPS = 0, 1  # as on a costly grid
def kill(done, total):
    if rounds.computed > 6:
        print(rounds.computed, flush=True)
        os.kill(os.getpid(), signal.SIGKILL)
with module.Rounds(*prepared(), "r", workers=1, progress=kill) as rounds:
    three_rounds(rounds)
"""


def test_a_killed_round_resumes_within_itself(shelf, expected, tmp_path):
    ended = finished([sys.executable, "-c", KILLED], tmp_path, **SUPPORT)
    assert ended.returncode == -signal.SIGKILL, ended
    with Rounds(*shelf, tmp_path / "r", workers=2) as rounds:
        assert_same(three_rounds(rounds), expected)
    assert rounds.recalled == int(ended.stdout) > 6


def test_rounds_are_spread_evenly(shelf):
    evaluator, random = shelf[0].evaluator, np.random.default_rng(0)
    for members, workers in random.integers((0, 1), (600, 80), (200, 2)).tolist():
        tasks = list(batching.round_tasks(evaluator, members, workers))
        assert [member for task in tasks for member in task] == list(range(members))
        vectors = [-(-len(task) // 8) for task in tasks]
        assert len(tasks) == min(workers, -(-members // 8)) and all(vectors)
        assert not tasks or max(vectors) - min(vectors) <= 1


def test_dask_workers_stay_for_every_round_and_the_final_run(shelf, expected, tmp_path):
    before = psutil.Process().children(recursive=True)
    with Rounds(*shelf, tmp_path / "r", executor="dask", workers=1) as rounds:
        rounds.evaluate(asked(2))
        workers = started_since(before)
        assert_same(three_rounds(rounds), expected)
        assert rounds.run(shelf[0], tmp_path / "s") == 16
        assert workers and set(started_since(before)) == set(workers)
    assert not running(workers) and np.isfinite(open_store(tmp_path / "s").O2).all()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["r", "s"]


ON_RANKS = """
import numpy as np
from cgem_uq.ensemble import make_executor
from cgem_uq.ensemble.interface import Rounds
from rounds_support import SHELF, prepared, three_rounds

for name, case, team, counts in ("a", SHELF, 1, (3, 13, 10)), ("b", {"path": "case"}, 2, (2, 3)):
    planned, points = prepared(case)
    executor = make_executor("mpi", ranks_per_member=team)
    with Rounds(planned, points, name, executor=executor) as rounds:
        if not rounds.serving:
            np.save(name, three_rounds(rounds, counts))
            if team == 1:
                rounds.run(planned, "s")
"""


@needs_mpi
def test_mpi_ranks_alone_and_in_teams(expected, tmp_path):
    grid = prepared({"path": write_estuary(tmp_path / "case")})
    with Rounds(*grid, tmp_path / "r") as rounds:
        on_grid = three_rounds(rounds, (2, 3))
    ended = finished([MPIEXEC, "-n", 2, sys.executable, "-c", ON_RANKS], tmp_path, **SUPPORT)
    assert ended.returncode == 0, ended
    assert_same(np.load(tmp_path / "a.npy"), expected)
    assert_same(np.load(tmp_path / "b.npy"), on_grid)
    assert np.isfinite(on_grid[0]).all() and status(tmp_path / "s").done == 16
