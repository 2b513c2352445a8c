"""Fields that pass a worker's memory are written in slabs of time, and equal those that are not."""

import shutil
from collections import namedtuple

import numpy as np
import pytest
import xarray as xr

from cgem_uq import analysis
from cgem_uq.analysis.core import streaming
from cgem_uq.ensemble import Experiment, InputError, open_store, plan, run, status
from cgem_uq.ensemble.evaluation import batching
from cgem_uq.ensemble.store.slabs import Slabs
from grid_support import write_estuary

pytestmark = pytest.mark.filterwarnings("ignore::cgem_uq.model.errors.InputWarning")
RECORD_BYTES = 8 * 3 * 4 * 5
SINKING = {"sink_OM1_A": {"loguniform": [5, 2000]}}  # the fastest fail, after the first record


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return write_estuary(tmp_path_factory.mktemp("slabs") / "case", days=4, step=1200)


def study(case, samples=12, **sections):
    usual = {
        "case": {"path": case, "output_seconds": 43200},
        "parameters": SINKING | {"river_N": {"uniform": [0, 30]}},
        "design": {"method": "random", "samples": samples},
        "output": {"variables": ["O2", "daily_NO3"]},
    }
    return Experiment(**usual | sections)


def in_slabs(experiment):
    """Its plan, where a member's fields do not quite fit, and a slab has two of nine records."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(batching, "_SLAB_BYTES", 2 * RECORD_BYTES)
        limit = batching.peak_bytes(plan(experiment).evaluator, 1) - 1
        patch.setattr(batching, "LARGEST_TASK_BYTES", limit)
        return plan(experiment)


@pytest.fixture(scope="module")
def stores(case):
    paths = namedtuple("Paths", "whole cut")(case.parent / "whole", case.parent / "cut")
    run(study(case), paths.whole, workers=1)
    run(in_slabs(study(case)), paths.cut, workers=2)
    return paths


def plain(path):
    return xr.open_zarr(path, drop_variables="checksum").load()


def chunk_files(path):
    return {str(f.relative_to(path)): f.read_bytes() for f in path.glob("*/[0-9]*")}


def test_slabs_hold_what_whole_fields_do(stores):
    whole, cut = map(plain, stores)
    xr.testing.assert_equal(cut, whole)
    assert whole.O2.encoding["chunks"][1:] == (9, 3, 4, 5)
    assert cut.O2.encoding["chunks"] == cut.daily_NO3.encoding["chunks"] == (8, 2, 3, 4, 5)
    assert set(cut.status.values) == {1, 2} and cut.O2[cut.status == 2].isnull().all()
    assert status(stores.cut, verify=True).pending == 0
    assert "writes the fields in slabs of 2 records" in cut.attrs["notes"]


def test_a_grid_that_fills_the_memory_is_written_record_by_record(case, tmp_path, monkeypatch):
    asked = study(case, 2, output={"variables": ["O2"], "precision": "single"})
    whole = run(asked, tmp_path / "whole", workers=1)
    monkeypatch.setattr(batching, "LARGEST_TASK_BYTES", 1)
    cut = run(asked, tmp_path / "cut", workers=1)
    assert cut.O2.encoding["chunks"] == (1, 1, 3, 4, 5)
    xr.testing.assert_equal(cut, whole)
    with pytest.raises(InputError, match=r"one member needs .* a quantile keeps every sample"):
        plan(study(case, metrics={"low": {"variable": "O2", "reduce": "quantile", "q": 0.1}}))


def test_interrupted_members_are_nan_and_run_again(case, stores, tmp_path, monkeypatch):
    planned, add = in_slabs(study(case)), Slabs.add

    def stop_late(self, name, slab, values, *which):
        add(self, name, slab, values, *which)
        if slab == 3 and len(values) == 4 and not which:  # in the second chunk
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Slabs, "add", stop_late)
        run(planned, tmp_path / "s", workers=1)
    assert status(tmp_path / "s", verify=True).pending == 4
    assert plain(tmp_path / "s").O2[8:].isnull().all()
    run(planned, tmp_path / "s", workers=1)
    assert chunk_files(tmp_path / "s") == chunk_files(stores.cut)


def test_extension_and_retry_keep_the_stores_slabs(case, stores, tmp_path):
    run(in_slabs(study(case, 5)), tmp_path / "s", workers=1)
    run(study(case), tmp_path / "s", workers=1, retry_failed=True)  # though it now has the memory
    assert chunk_files(tmp_path / "s") == chunk_files(stores.cut)


def test_lost_and_misplaced_slabs_are_named_and_repaired(case, stores, tmp_path):
    path = shutil.copytree(stores.cut, tmp_path / "s")
    (path / "O2/1.4.0.0.0").unlink()
    shutil.copy(path / "O2/1.1.0.0.0", path / "O2/1.2.0.0.0")
    with pytest.raises(InputError, match=r"(?s)2 files.*1\.2\.0.*not match.*1\.4\.0.*is missing"):
        status(path, verify=True)
    with pytest.raises(InputError, match=r"1\.2\.0\.0\.0"):
        open_store(path).O2[:, 4].load()
    run(study(case), path, workers=1)
    assert chunk_files(path) == chunk_files(stores.cut)


def test_identical_members_share_their_slabs(case, tmp_path):
    (tmp_path / "t.csv").write_text("river_N\n2\n9\n2\n")
    asked = study(case, parameters={}, design={"method": "table", "table": tmp_path / "t.csv"})
    one, other, same = run(in_slabs(asked), tmp_path / "s", workers=1).daily_NO3.values
    assert one.tobytes() == same.tobytes() != other.tobytes()


@pytest.mark.parametrize(
    "analyse",
    [
        lambda store: analysis.analyze_field(store, "O2", below="7 mg/L"),
        lambda store: analysis.series(store, "daily_NO3"),
        lambda store: analysis.with_metrics(store, {"m": {"variable": "O2", "reduce": "min"}}).m,
        lambda store: analysis.field_maps(store, "O2"),
    ],
)
def test_analyses_by_period_equal_those_of_whole_fields(stores, analyse, monkeypatch):
    expected = analyse(stores.whole).compute()
    monkeypatch.setattr(streaming, "BLOCK_BYTES", 8 * 4 * RECORD_BYTES)
    found = analyse(stores.cut)
    if "bands" in getattr(found, "data_vars", ()):
        assert found.bands.chunksizes["time"] == (4, 4, 1) and np.isfinite(found.S1).any()
    xr.testing.assert_allclose(found.compute(), expected, rtol=1e-9, atol=1e-12)
