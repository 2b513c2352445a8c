"""What several test files need."""

import json
from pathlib import Path

import netCDF4
import numpy as np
import pytest

REPOSITORY = Path(__file__).resolve().parents[1]
SHARED = REPOSITORY.parent / "shared"
CASES = SHARED / "cases"

needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="EPA's cases and the reference results are not beside the checkout"
)


def reference_runs(family):
    return sorted(path.parent for path in (SHARED / "reference" / family).glob("*/run.json"))


def describe_run(folder):
    """The content of a reference's run.json, with its paths resolved."""
    run = json.loads((folder / "run.json").read_text())
    for key in ("case", "input", "initial"):
        run[key] = (folder if run[key].startswith("./") else SHARED) / run[key]
    return run


def errors_against(ours, reference):
    """max|ours - reference| / max|reference| for each variable of the reference file."""
    with netCDF4.Dataset(ours) as mine, netCDF4.Dataset(reference) as theirs:
        assert set(mine.variables) == set(theirs.variables)
        errors = {}
        for name, expected in theirs.variables.items():
            assert mine[name].dimensions == expected.dimensions, name
            assert mine[name].shape == expected.shape, name
            assert mine[name].dtype == np.float64, name
            found, wanted = np.asarray(mine[name][:]), np.asarray(expected[:])
            errors[name] = np.abs(found - wanted).max() / (np.abs(wanted).max() or 1)
        return errors
