"""Slurm and PBS, with stand-ins for their commands. The job scripts and dask are real."""

import os
import re
import socket
import ssl
import sys

import dask
import psutil
import pytest

from cgem_uq.ensemble import Experiment, make_executor, run
from cgem_uq.model.errors import RunFailure
from dask_support import FLAGS, STUDY, assert_same, listening, loaded

START = f"""{sys.executable} -c 'import subprocess as s, sys
job = s.Popen(["bash", sys.argv[1]], start_new_session=True, stdout=s.DEVNULL, stderr=s.DEVNULL)
print("Submitted batch job", job.pid)' "$1" | tee "$HERE/answer"
"""
ANSWERS = {"slurm": "echo Submitted batch job 41", "pbs": "echo 41.server"}


@pytest.fixture
def commands(tmp_path, monkeypatch):
    """Puts the commands on the path, and returns the folder where they note what they got."""
    pytest.importorskip("dask_jobqueue")  # which adds its defaults to dask's configuration
    folder = tmp_path / "bin"
    folder.mkdir()
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("HERE", str(folder))

    def install(submit, cancel=""):
        submit = f'cp "$1" "$HERE/script"\n{submit}'
        cancel = f'echo "$@" >> "$HERE/cancelled"\n{cancel}'
        for name in ("sbatch", "qsub", "scancel", "qdel"):
            body = submit if name in ("sbatch", "qsub") else cancel
            (folder / name).write_text(f"#!/usr/bin/env bash\n{body}\n")
            (folder / name).chmod(0o755)
        return folder

    return install


def test_a_job_does_the_work_over_tls_with_private_credentials(tmp_path, commands, monkeypatch):
    monkeypatch.setattr(socket, "gethostname", lambda: "localhost")
    noted = commands(START, cancel='kill -- "-$1"')
    awkward = tmp_path / "it's $(touch x) `touch y`; #SBATCH %j"
    awkward.mkdir()
    seen = {}

    def watch(done, total):
        if not done or seen:
            return
        (folder,) = awkward.glob(".*workers")
        job = psutil.Process(int((noted / "answer").read_text().split()[-1]))
        seen["job"] = job.pid
        seen["hosts"] = {port.ip for port in listening(job.children(recursive=True))}
        seen["modes"] = {path.stat().st_mode & 0o777 for path in (folder, *folder.glob("*.pem"))}
        port = int(re.search(r"tls://127.0.0.1:(\d+)", (noted / "script").read_text())[1])
        context = ssl.create_default_context(cafile=folder / "tls-ca-file.pem")
        context.verify_flags = ssl.VERIFY_DEFAULT

        def greeting():
            plain = socket.create_connection(("127.0.0.1", port), timeout=30)
            with context.wrap_socket(plain, server_hostname="dask-internal") as connection:
                try:
                    return connection.recv(1)
                except (ssl.SSLError, ConnectionError):
                    return b""

        seen["without key"] = greeting()
        context.load_cert_chain(folder / "tls-cert.pem", folder / "tls-key.pem")
        seen["with key"] = greeting()

    executor = make_executor("slurm", wait=120)
    run(Experiment(**STUDY), awkward / "s", executor=executor, progress=watch)
    assert_same(loaded(awkward / "s"))
    assert seen["with key"]
    assert not seen["without key"]
    assert seen["hosts"] == {"127.0.0.1"}
    assert seen["modes"] == {0o700, 0o600}
    assert (noted / "cancelled").read_text().split() == [str(seen["job"])]
    assert not list(awkward.glob(".*workers"))


@pytest.mark.parametrize(
    ("name", "job", "directives"),
    [
        ("slurm", "41", ["-p long", "-A epa-1", "--cpus-per-task=4", "--mem=8G", "-t 26:30:00"]),
        (
            "pbs",
            "41.server",
            ["-q long", "-A epa-1", "-l select=1:ncpus=4:mem=8192MB", "-l walltime=26:30:00"],
        ),
    ],
)
def test_the_script_and_workers_that_never_arrive(command, commands, name, job, directives):
    noted = commands(f"echo 7 hours of allocation left; {ANSWERS[name]}")
    asked = "--queue long --account epa-1 --cores 4 --memory 8GiB --walltime 1-02:30:00"
    site = {"job-script-prologue": ["module load python"], "job-extra-directives": ["--site"]}
    with dask.config.set({f"jobqueue.{name}.{key}": value for key, value in site.items()}):
        outcome = command(f"run {FLAGS} --executor {name} {asked} --interface lo --wait 0.3")
    assert outcome.code == 1
    assert "error: no worker arrived within 0.3 s" in outcome.err
    assert (noted / "cancelled").read_text() == f"{job}\n"
    lines = (noted / "script").read_text().splitlines()
    mark = {"slurm": "#SBATCH", "pbs": "#PBS"}[name]
    assert {f"{mark} {directive}" for directive in (*directives, "--site")} <= set(lines)
    assert {"module load python", "export OPENBLAS_NUM_THREADS=1"} <= set(lines)
    for part in (" tls://127.0.0.1:", "--nthreads 1", "--nworkers 4", "--interface lo"):
        assert part in lines[-1]


def test_jobs_that_end_are_not_waited_for(command, commands):
    commands(START)
    with dask.config.set({"jobqueue.slurm.python": "/no/python"}):
        outcome = command(f"run {FLAGS} --executor slurm --interface lo --wait 120")
    assert outcome.code == 1
    assert "every slurm job ended before a worker arrived" in outcome.err
    assert "/no/python: No such file" in outcome.err


def test_a_refusal_gives_its_reason_and_earlier_jobs_are_cancelled(tmp_path, commands):
    refuse = '[ -e "$HERE/one" ] && { echo "sbatch: error: job limit" >&2; exit 1; }'
    noted = commands(f'{refuse}; touch "$HERE/one"; {ANSWERS["slurm"]}')
    executor = make_executor("slurm", interface="lo", jobs=2)
    with pytest.raises(RunFailure, match="sbatch refused the job: sbatch: error: job limit"):
        run(Experiment(**STUDY), tmp_path / "s", executor=executor)
    assert (noted / "cancelled").read_text() == "41\n"
    assert not list(tmp_path.glob(".*workers"))


def test_a_line_break_in_the_stores_path_is_refused(command, commands):
    noted = commands(ANSWERS["slurm"])
    outcome = command(f"run {FLAGS} --executor slurm --interface lo -o", "s\n#SBATCH")
    assert outcome.code == 2
    assert "line break" in outcome.err
    assert not (noted / "script").exists()


def test_missing_tools_are_named(command, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "there is no qsub command" in command(f"run {FLAGS} --executor pbs --interface lo").err
    monkeypatch.setitem(sys.modules, "dask_jobqueue", None)
    outcome = command(f"run {FLAGS} --executor slurm --interface lo")
    assert outcome.code == 1
    assert "pip install 'cgem-uq[cluster]'" in outcome.err
    assert not (tmp_path / "s").exists()


@pytest.mark.parametrize(
    ("option", "text"),
    [
        ("--queue", "debug\necho x"),
        ("--queue", "debug\n"),
        ("--account", "a --exclusive"),
        ("--account", "$(id)"),
        ("--interface", "lo;id"),
        ("--interface", "nosuch0"),
        ("--walltime", "30"),
        ("--walltime", "00:00:00"),
        ("--memory", "16"),
        ("--memory", "plenty"),
    ],
)
def test_bad_requests_submit_nothing(command, commands, option, text):
    noted = commands(ANSWERS["slurm"])
    outcome = command(f"run {FLAGS} --executor slurm --interface lo", option, text)
    assert outcome.code == 2
    assert outcome.err.startswith(f"error: {option}: ")
    assert not (noted / "script").exists()
