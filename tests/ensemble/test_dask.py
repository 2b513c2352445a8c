"""Real dask clusters on loopback: our own, the user's Client, and a scheduler by its address."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from importlib import metadata

import cloudpickle
import psutil
import pytest
from distributed import Client, LocalCluster, WorkerPlugin

from cgem_uq.ensemble import Experiment, InputError, make_executor, run, status
from cgem_uq.ensemble.execution.dask import tasks as dask_tasks
from cgem_uq.model import write_builtin_case
from cgem_uq.model.errors import RunFailure
from dask_support import FLAGS, STUDY, assert_same, listening, loaded, running, started_since

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}


@pytest.fixture(scope="module")
def client():
    options = {"dashboard": False, "allowed_failures": 1}
    with (
        LocalCluster(
            n_workers=1, threads_per_worker=2, scheduler_kwargs=options, **LOOPBACK
        ) as own,
        Client(own, set_as_default=False) as client,
    ):
        yield client


def test_own_cluster_stays_on_loopback_and_survives_a_killed_worker(tmp_path, capfd, monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)  # which `make test` sets
    me = psutil.Process()
    before, ports_before = me.children(recursive=True), listening([me])
    seen = {}

    def watch(done, total):
        if done and not seen:
            processes = started_since(before)
            workers = [p for p in processes if "spawn_main" in " ".join(p.cmdline())]
            seen.update(done=done, processes=processes, environment=workers[0].environ())
            seen.update(ports=listening([me, *processes]) - ports_before)
            for worker in workers:
                worker.kill()

    run(Experiment(**STUDY), tmp_path / "s", executor="dask", workers=2, progress=watch)
    assert seen["done"] < 400
    assert_same(loaded(tmp_path / "s"))
    assert len(seen["ports"]) >= 6
    assert {port.ip for port in seen["ports"]} == {"127.0.0.1"}
    for library in ("OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS", "BLOSC_NTHREADS"):
        assert seen["environment"][library] == "1"
    assert not running([*seen["processes"], *started_since(before)])
    assert listening([me]) == ports_before
    assert not list(tmp_path.glob(".*workers"))
    assert "distributed" not in capfd.readouterr().err


def test_a_worker_that_cannot_see_the_case_says_so(tmp_path):
    write_builtin_case("box", tmp_path / "case")
    study = Experiment(**STUDY | {"case": {"path": tmp_path / "case", "end": "2021-05-03"}})

    def hide(done, total):
        if status(tmp_path / "s").pending:
            shutil.rmtree(tmp_path / "case", ignore_errors=True)

    with pytest.raises(RunFailure, match=r"a worker on .*no case folder.*at the same paths"):
        run(study, tmp_path / "s", executor="dask", workers=1, progress=hide)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_cluster_quietly(tmp_path, stop):
    flags = "--builtin shelf --vary umax=0.6:1.6 -n 4000 --variable none -o s --workers 1"
    command = [sys.executable, "-m", "cgem_uq.cli", "run", *flags.split(), "--executor", "dask"]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a shell's & ignores it
    ) as process:
        try:
            # The nannies, a worker, and multiprocessing's resource tracker.
            while len(started := psutil.Process(process.pid).children(recursive=True)) < 3:
                with pytest.raises(subprocess.TimeoutExpired):
                    process.wait(0.1)
            os.killpg(process.pid, stop)
            said = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 1
    assert "the same command again" in said.splitlines()[-1]
    assert "Traceback" not in said
    assert not running(started)
    assert not list(tmp_path.glob(".*workers"))


def test_the_users_client_is_left_as_it_was_and_holds_few_tasks(tmp_path, client):
    workers, held = client.nthreads(), []
    study = Experiment(**STUDY)
    run(
        study, tmp_path / "s", executor=client, progress=lambda *_: held.append(len(client.futures))
    )
    assert_same(loaded(tmp_path / "s"))
    assert 2 <= max(held) <= 5
    assert client.nthreads() == workers
    assert client.submit(abs, -1).result() == 1


@pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning")
def test_two_models_by_the_schedulers_address(tmp_path, client):
    study = Experiment(
        model=["cgem", "wqem"],
        case={"builtin": "box", "end": "2021-05-03"},
        parameters={"warming": {"uniform": [0, 2]}},
        design={"method": "lhs", "samples": 20},
    )
    run(study, tmp_path / "local")
    run(study, tmp_path / "s", executor=make_executor("dask", scheduler=client.scheduler.address))
    assert set(loaded(tmp_path / "s").children) == {"cgem", "wqem"}
    assert_same(loaded(tmp_path / "s"), loaded(tmp_path / "local"))


def test_a_scheduler_file(command, tmp_path, client):
    (tmp_path / "scheduler.json").write_text(json.dumps({"address": client.scheduler.address}))
    assert command(f"run {FLAGS} --scheduler scheduler.json").code == 0
    assert status(tmp_path / "s").done == 8
    assert client.nthreads()


def test_a_worker_with_another_version_is_refused(tmp_path, client, experiment):
    (tmp_path / "cgem_uq-0.0.1.dist-info").mkdir()
    (tmp_path / "cgem_uq-0.0.1.dist-info/METADATA").write_text("Name: cgem-uq\nVersion: 0.0.1\n")
    client.run(lambda: sys.path.insert(0, str(tmp_path)))
    try:
        with pytest.raises(RunFailure, match=r"a worker on .* has cgem-uq 0\.0\.1; install"):
            run(experiment(), tmp_path / "s", executor=client)
    finally:
        client.run(lambda: sys.path.remove(str(tmp_path)))
    assert status(tmp_path / "s").done == 0


def test_a_task_that_keeps_killing_its_worker(tmp_path, client, experiment):
    class Fatal(WorkerPlugin):
        def transition(self, key, start, finish, **_):
            if finish == "executing":
                os.kill(os.getpid(), signal.SIGKILL)

    client.register_plugin(Fatal(), name="fatal")
    try:
        with pytest.raises(RunFailure, match="2 workers in turn died while running members 0 to 0"):
            run(experiment(), tmp_path / "s", executor=client)
    finally:
        client.wait_for_workers(1, timeout=60)
        client.unregister_worker_plugin("fatal")


def test_a_scheduler_without_workers_and_one_that_goes(tmp_path, experiment):
    with LocalCluster(n_workers=0, scheduler_kwargs={"dashboard": False}, **LOOPBACK) as empty:
        executor = make_executor(scheduler=empty.scheduler_address, wait=1)
        with pytest.raises(RunFailure, match="no worker for 1 s"):
            run(experiment(), tmp_path / "s", executor=executor)
        executor = make_executor(scheduler=empty.scheduler_address, wait=20)
        with pytest.raises(RunFailure, match="lost the connection"):
            run(experiment(), tmp_path / "s", executor=executor, progress=lambda *_: empty.close())


def test_a_scheduler_that_is_not_there(command, tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        (tmp_path / "stale.json").write_text(json.dumps({"address": address}))
        outcome = command(f"run {FLAGS} --scheduler stale.json --wait 0.3")
    assert outcome.code == 1
    assert outcome.err.startswith(f"error: cannot connect to a dask scheduler at {address}")
    assert not (tmp_path / "s").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--queue debug", "--queue is not an option of the local executor"),
        ("--executor dask --walltime 1:00:00", "--walltime is not an option of the dask"),
        ("--executor slurm --workers 2", "--workers is not an option of the slurm"),
        ("--executor local --scheduler 127.0.0.1:1", "--scheduler is not an option"),
        ("--scheduler 127.0.0.1:1 --workers 2", "--workers is not an option of a scheduler"),
        ("--scheduler missing.json", "expected an address such as"),
        ("--executor dask --wait nan", "--wait: expected a number of seconds"),
        ("--executor pbs --jobs 0", "--jobs: expected a whole number"),
    ],
)
def test_unsuited_options_are_refused(command, tmp_path, flags, message):
    outcome = command(f"run {FLAGS} {flags}")
    assert outcome.code == 2
    assert message in outcome.err
    assert not (tmp_path / "s").exists()


def test_unsuited_executors_are_refused(tmp_path, client, experiment):
    with pytest.raises(InputError, match="expected one of the executors local, dask"):
        run(experiment(), tmp_path / "s", executor="ray")
    with pytest.raises(InputError, match="--workers is not an option of a dask Client"):
        run(experiment(), tmp_path / "s", executor=client, workers=2)
    closed = Client(client.scheduler.address, set_as_default=False)
    closed.close()
    with pytest.raises(InputError, match="Client that is open"):
        run(experiment(), tmp_path / "s", executor=closed)


SECOND_THREAD_STARTS_MIDWAY = """
import pickle, sys, threading, time, zlib

task, version = pickle.loads(sys.stdin.buffer.read())

def attempt():
    try:
        task(version, b"not a spec", b"not a task")
    except zlib.error:
        sys.stdout.write("imported\\n")

def pause(event, arguments):
    if event == "exec" and arguments[0].co_filename.endswith("choice.py") and not second.ident:
        second.start()
        time.sleep(1)

second = threading.Thread(target=attempt)
sys.addaudithook(pause)
attempt()
second.join()
"""


def test_a_fresh_workers_threads_can_import_the_package_at_once():
    sent = cloudpickle.dumps((dask_tasks._remote(), metadata.version("cgem-uq")))
    command = [sys.executable, "-c", SECOND_THREAD_STARTS_MIDWAY]
    worker = subprocess.run(command, input=sent, capture_output=True, timeout=120)
    assert worker.stdout.split() == [b"imported"] * 2, worker.stderr.decode()
