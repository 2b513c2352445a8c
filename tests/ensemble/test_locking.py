"""Who may write to a store: its lock, and workers of a run that is over."""

import errno
import os
import shutil
import subprocess
import sys
import threading

import pytest
from stores import files_of

from cgem_uq.ensemble import InputError, plan, run, status
from cgem_uq.ensemble.execution.local import LocalExecutor
from cgem_uq.ensemble.execution.worker import worker_for
from cgem_uq.ensemble.store import locking
from cgem_uq.model.errors import RunFailure

fcntl = pytest.importorskip("fcntl")


class Meanwhile(LocalExecutor):
    """Does something else while it holds the store, before its tasks."""

    def __init__(self, action):
        super().__init__(1)
        self.action = action

    def execute(self, workload, report):
        self.action(workload)
        return super().execute(workload, report)


def assert_in_use(experiment, path):
    with pytest.raises(InputError, match=f"in use by another run .process {os.getpid()} "):
        run(experiment, path)
    assert f"process {os.getpid()} " in status(path).running


@pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning")
def test_joint_store_and_its_parts_exclude_each_other(experiment, tmp_path):
    joint, path = plan(experiment(model=["cgem", "wqem"])), tmp_path / "s"

    def refused(rival, place):
        def attempt(workload):
            assert_in_use(rival, place)
            raise RunFailure("enough")

        return Meanwhile(attempt)

    with pytest.raises(RunFailure, match="enough"):
        run(joint, path, executor=refused(joint.parts[1], path / "wqem"))
    with pytest.raises(RunFailure, match="enough"):
        run(joint.parts[1], path / "wqem", executor=refused(joint, path))
    assert status(path).running is None and not list(path.rglob(".lock"))


def test_a_lock_left_by_a_dead_run_is_taken_over(experiment, tmp_path):
    path, left = tmp_path / "s", tmp_path / "left"
    run(experiment(), path, executor=Meanwhile(lambda _: shutil.copytree(path, left)))
    assert (left / "status/.lock").exists() and status(left).running is None
    run(experiment(), left)
    assert files_of(left) == files_of(path)


@pytest.mark.filterwarnings("ignore:flock not supported")
def test_without_flock_a_live_run_is_respected(experiment, tmp_path, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", flock)
    path = tmp_path / "s"
    run(experiment(), path, executor=Meanwhile(lambda _: assert_in_use(experiment(), path)))
    assert status(path).done == 1 and not list(tmp_path.rglob("*.lock*"))


def test_where_flock_binds_one_node_the_later_run_stops_the_earlier(
    experiment, tmp_path, monkeypatch
):
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)
    path = tmp_path / "s"
    design = {"method": "random", "samples": 3}
    study = experiment(parameters={"umax": {"uniform": [0.6, 1.6]}}, design=design)

    class Superseded(LocalExecutor):
        def execute(self, workload, report):
            def rival(_):
                with pytest.raises(RunFailure, match="taken over by another run"):
                    LocalExecutor(1).execute(workload, report)

            run(study, path, executor=Meanwhile(rival))
            return []

    run(study, path, executor=Superseded(1))
    run(study, tmp_path / "alone")
    assert files_of(path) == files_of(tmp_path / "alone")


def test_forked_child_does_not_keep_the_lock(tmp_path):
    script = """
import os, pathlib, sys
from cgem_uq.ensemble.store.locking import locked
with locked(pathlib.Path(sys.argv[1]), "store"):
    if os.fork() == 0:
        print("alive", flush=True)
        sys.stdin.read()
    os._exit(0)
"""
    file, pipes = tmp_path / "lock", {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, file], **pipes) as parent:
        assert parent.stdout.readline() == b"alive\n" and parent.wait() == 0
        assert file.exists() and locking.holder(file) is None


def test_run_works_outside_the_main_thread(experiment, tmp_path):
    thread = threading.Thread(target=run, args=(experiment(), tmp_path / "s"))
    thread.start()
    thread.join()
    assert status(tmp_path / "s").done == 1


@pytest.mark.parametrize("then", ["extended", "replaced"])
def test_worker_of_an_earlier_run_cannot_write_late(experiment, tmp_path, monkeypatch, then):
    def sized(samples, seed=1):
        design = {"method": "random", "samples": samples, "seed": seed}
        return experiment(parameters={"umax": {"uniform": [0.6, 1.6]}}, design=design)

    path, specs, later = tmp_path / "s", [], {}

    def killed(workload):
        specs.append(workload)
        shutil.copytree(path, tmp_path / "left")
        raise RunFailure("killed")

    with pytest.raises(RunFailure, match="killed"):
        run(sized(3), path, executor=Meanwhile(killed))
    shutil.rmtree(path)
    (tmp_path / "left").rename(path)  # with the staging folder that a kill leaves
    rename = os.replace

    def cut_off_until_another_run_has_ended(*paths):
        monkeypatch.setattr(os, "replace", rename)
        if then == "replaced":
            shutil.rmtree(path)
        run(sized(6) if then == "extended" else sized(3, seed=2), path)
        later.update(files_of(path))
        rename(*paths)

    monkeypatch.setattr(os, "replace", cut_off_until_another_run_has_ended)
    with pytest.raises(RunFailure, match="taken over by another run"):
        worker_for(specs[0].spec.packed).perform(specs[0].tasks[0])
    assert files_of(path) == later and status(path).pending == 0
