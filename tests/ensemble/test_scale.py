"""The layout of large stores, and the refusal of those too large. See benchmarks/scale.py."""

import shutil
import tracemalloc

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from stores import files_of

from cgem_uq.ensemble import InputError, InputWarning, plan, run
from cgem_uq.ensemble.evaluation import batching

UMAX = {"umax": {"uniform": [0.6, 1.6]}}
YEAR = {"builtin": "shelf", "end": "2021-12-31"}


def sampled(samples, method="random"):
    return {"parameters": UMAX, "design": {"method": method, "samples": samples}}


@pytest.mark.parametrize(
    ("case", "variables", "members", "fewest_chunks"),
    [
        ({"builtin": "box", "end": "2021-05-03"}, [], 1_000_000, 200),
        ({"builtin": "box", "end": "2022-04-30", "output_seconds": 3600}, [], 1_000_000, 900),
        ({"builtin": "box", "end": "2022-04-30"}, [], 10_000_000, 900),
        (YEAR, ["O2", "NO3", "Chla_mg_tot"], 20_000, 600),
    ],
)
def test_large_store_has_work_for_many_and_few_files(
    experiment, case, variables, members, fewest_chunks
):
    evaluator = plan(experiment(case=case, output={"variables": variables})).evaluator
    chunk = batching.chunk_size(evaluator, members, 3)
    assert members / chunk >= fewest_chunks
    assert batching.files(evaluator, members, 3, chunk) < 10_000


def test_count_of_files_is_an_upper_bound(experiment, tmp_path):
    planned = plan(experiment(**sampled(2048, "sobol")))
    run(planned, tmp_path / "s")
    counted = batching.files(
        planned.evaluator, planned.members, planned.design.stored_columns, planned.chunk
    )
    assert counted - 30 < len(files_of(tmp_path / "s")) <= counted


@pytest.fixture(scope="module")
def evaluator(experiment):
    return plan(experiment()).evaluator


@settings(deadline=None)
@given(pending=st.lists(st.booleans(), max_size=200), workers=st.integers(1, 5))
def test_tasks_cover_what_is_pending_and_share_no_chunk(evaluator, pending, workers):
    tasks = list(batching.tasks(evaluator, np.array(pending, dtype=bool), 8, workers))
    assert set(np.flatnonzero(pending)) <= {member for task in tasks for member in task}
    chunks = [chunk for task in tasks for chunk in {member // 8 for member in task}]
    assert sorted(chunks) == sorted(set(np.flatnonzero(pending) // 8))


def test_chunk_longer_than_a_batch_gives_the_same_numbers(experiment, tmp_path, monkeypatch):
    whole = run(experiment(**sampled(50)), tmp_path / "whole")
    monkeypatch.setattr(batching, "_MOST_MEMBERS", 8)
    monkeypatch.setattr(batching, "chunk_size", lambda *_: 24)
    xr.testing.assert_equal(run(experiment(**sampled(50)), tmp_path / "s"), whole)


def test_extension_to_many_files_is_warned_of(experiment, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(batching, "_MOST_MEMBERS", 8)
        run(experiment(**sampled(8)), tmp_path / "s")
    monkeypatch.setattr(batching, "MOST_FILES", 100)
    with pytest.warns(InputWarning, match=r"chunks of 8 members, .* up to \d+ files; a new store"):
        run(experiment(**sampled(64)), tmp_path / "s")


@pytest.mark.parametrize(
    ("sections", "reason"),
    [
        (sampled(10_000_001), "10,000,001 members; the limit is 10,000,000"),
        (sampled(2**22, "sobol"), "12,582,912 members"),
        ({"parameters": UMAX | {"Kn": UMAX["umax"]}, "design": {"levels": 10**4}}, "100,000,000"),
        (sampled(10_000_000, "lhs"), r"GB for 10,000,000 members and the disk has 1\.00 MB free"),
        (sampled(5_000_000) | {"model": ["cgem", "wqem"]}, "B for 5,000,001 members"),
    ],
)
def test_too_large_a_design_is_refused_before_it_is_drawn(
    experiment, tmp_path, monkeypatch, sections, reason
):
    if "model" in sections:
        sections = sections | {"parameters": {"cgem.umax": UMAX["umax"]}}
    usage = shutil.disk_usage(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=10**6))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=reason):
            run(experiment(**sections), tmp_path / "new/s")
        assert tracemalloc.get_traced_memory()[1] < 20e6  # a column of the design is 40 MB
    finally:
        tracemalloc.stop()
    assert not list(tmp_path.iterdir())


def test_a_lone_worker_halves_its_work_except_on_a_grid(evaluator, experiment):
    grid = plan(experiment(**sampled(8), case={"builtin": "estuary"})).evaluator
    pending = np.ones(16, dtype=bool)
    assert list(batching.tasks(evaluator, pending, 8, 1)) == [range(8), range(8, 16)]
    assert list(batching.tasks(grid, pending, 8, 1)) == [range(16)]
    assert list(batching.tasks(grid, pending, 8, 2)) == [range(8), range(8, 16)]
