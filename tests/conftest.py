"""Fixtures for the tests of experiments, stores and the command."""

import gc
import sys
import warnings
from typing import NamedTuple

import pytest
from matplotlib.figure import Figure

from cgem_uq.analysis.reporting import document
from cgem_uq.cli import program
from cgem_uq.ensemble import Experiment

gc.set_threshold(20_000)  # searching the libraries' objects for cycles is slow


@pytest.fixture(scope="session")
def experiment():
    """Makes an experiment on the first two days of the built-in box, from its other sections."""

    def make(**sections):
        return Experiment(**{"case": {"builtin": "box", "end": "2021-05-03"}} | sections)

    return make


@pytest.fixture
def rough_figures(monkeypatch):
    """For tests that do not look at pictures. Each is drawn, but small and not laid out."""
    save = Figure.savefig
    monkeypatch.setattr(document, "fit_text", lambda figure: None)
    monkeypatch.setattr(Figure, "savefig", lambda *given, **how: save(*given, **how | {"dpi": 30}))


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs cgem-uq in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")

    def run(line, *more):
        monkeypatch.setattr(sys, "argv", ["cgem-uq", *line.split(), *map(str, more)])
        capsys.readouterr()
        with warnings.catch_warnings(), pytest.raises(SystemExit) as stop:
            warnings.simplefilter("always", UserWarning)
            program()
        return Outcome(stop.value.code, *capsys.readouterr())

    return run
