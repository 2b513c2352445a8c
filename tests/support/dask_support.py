"""For the tests of dask and of batch jobs."""

import functools
import tempfile
from pathlib import Path

import psutil
import xarray as xr

from cgem_uq.ensemble import Experiment, run

STUDY = {
    "name": "study",
    "case": {"builtin": "shelf", "end": "2021-04-20"},
    "switches": {"quota": [1, 3]},
    "parameters": {"umax": {"uniform": [0.6, 1.6]}},
    "design": {"method": "random", "samples": 400},
    "output": {"variables": ["O2"]},
    "metrics": {"chl": {"variable": "Chla_mg_tot", "layer": "surface", "reduce": "mean"}},
}
FLAGS = "--builtin box --end 2021-05-03 --vary umax=0.6:1.6 -n 8 -o s"


def loaded(path):
    return xr.open_datatree(path, engine="zarr", drop_variables="checksum").load()


@functools.cache
def _undisturbed():
    with tempfile.TemporaryDirectory() as folder:
        run(Experiment(**STUDY), Path(folder, "s"))
        return loaded(Path(folder, "s"))


def assert_same(found, expected=None):
    """Every array is equal to the last bit, by default to the local executor's for STUDY."""
    expected = expected or _undisturbed()
    xr.testing.assert_equal(found, expected)
    assert all((part.status == 1).all() for part in found.leaves)


def started_since(before):
    now = psutil.Process().children(recursive=True)
    return [process for process in now if process not in before]


def running(processes):
    """Those that are still there after a generous wait."""

    def alive(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    for _ in range(150):
        if not (processes := list(filter(alive, processes))):
            break
        psutil.wait_procs(processes, timeout=0.1)
    return processes


def listening(processes):
    return {
        own.laddr
        for process in processes
        for own in process.net_connections()
        if own.status == psutil.CONN_LISTEN
    }
