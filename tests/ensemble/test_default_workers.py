"""The default number of workers keeps to a container's limits."""

import builtins
import io
import sys

import pytest

from cgem_uq.ensemble import run
from cgem_uq.ensemble.execution import local

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="cgroups are Linux's")


@pytest.fixture
def container(monkeypatch):
    """The content of the cgroup's files, by name."""
    files, real = {}, builtins.open

    def opened(path, *arguments, **options):
        if not str(path).startswith("/sys/fs/cgroup"):
            return real(path, *arguments, **options)
        if (name := path.rpartition("/")[2]) not in files:
            raise FileNotFoundError(path)
        return io.StringIO(files[name])

    monkeypatch.setattr(builtins, "open", opened)
    return files


def test_a_quota_of_one_core_gives_one_worker(container):
    container["cpu.max"] = "100000 100000"
    assert local.LocalExecutor().slots == 1 and local.LocalExecutor(3).slots == 3


def test_workers_fit_the_memory(container, experiment, monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(local, "available_cores", lambda: 4)
    monkeypatch.setattr(local, "thread_bytes", lambda evaluator, members: 2**30)
    container["memory.max"] = str(3 * 2**29)
    asked = experiment(model=["cgem", "wqem"], parameters={"warming": {"values": [0, 1]}})
    run(asked, tmp_path / "default")
    assert "using 1 worker, to fit 1.5 GB of memory" in capsys.readouterr().err
    run(asked, tmp_path / "chosen", workers=2)
    assert "using" not in capsys.readouterr().err
