"""Raising `samples` and running again into the same store."""

import os
import shutil
import threading

import numpy as np
import pytest
import xarray as xr
from stores import contents, opened

from cgem_uq.ensemble import InputError, plan, run, status
from cgem_uq.ensemble.evaluation.batching import tasks
from cgem_uq.ensemble.evaluation.evaluator import Evaluator

pytestmark = pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning")


@pytest.fixture
def sized(experiment):
    """About a sixth of its members fail, from a negative mortality."""

    def make(samples, method="sobol", **more):
        return experiment(
            switches={"quota": [1, 2, 3]},
            parameters={"umax": {"uniform": [0.6, 1.6]}, "mA": {"normal": [0.1, 0.1]}},
            design={"method": method, "samples": samples} | more,
            output={"variables": ["O2", "daily_FO2"]},
        )

    return make


def assert_same_store(found, expected):
    xr.testing.assert_identical(found.assign_attrs(created=""), expected.assign_attrs(created=""))


@pytest.mark.parametrize(
    ("method", "more"),
    [("sobol", {}), ("sobol", {"second_order": True}), ("random", {}), ("emulator", {})],
)
def test_extended_store_equals_a_fresh_one_and_no_member_runs_twice(
    sized, tmp_path, monkeypatch, method, more
):
    fresh = run(sized(16, method, **more), tmp_path / "fresh").load()
    assert set(fresh.status.values) == {1, 2}
    computed, compute = [], Evaluator.compute

    def recording(evaluator, members, *rest):
        computed.extend(members.values["umax"])
        return compute(evaluator, members, *rest)

    monkeypatch.setattr(Evaluator, "compute", recording)
    for samples in (3, 7, 16, 16):
        run(sized(samples, method, **more), tmp_path / "s")
    assert_same_store(opened(tmp_path / "s"), fresh)
    assert_same_store(opened(tmp_path / "s", consolidated=False), fresh)
    assert sorted(computed) == sorted(fresh.umax.values)


def test_tasks_pass_over_the_done_part_of_a_chunk(sized):
    pending = np.ones(200, dtype=bool)
    pending[:8] = pending[16:19] = False
    found = list(tasks(plan(sized(2)).evaluator, pending, chunk=8, workers=1))
    assert [member for task in found for member in task] == np.flatnonzero(pending).tolist()
    chunks = [chunk for task in found for chunk in {member // 8 for member in task}]
    assert len(chunks) == len(set(chunks))


def test_every_state_that_a_kill_can_leave_opens_and_is_completed(
    experiment, tmp_path, monkeypatch
):
    def small(samples):
        return plan(
            experiment(
                parameters={"umax": {"uniform": [0.6, 1.6]}},
                design={"method": "random", "samples": samples},
                output={"variables": ["O2"]},
                metrics={},
            )
        )

    larger, path = small(9), tmp_path / "s"
    fresh = run(larger, tmp_path / "fresh").load()
    run(small(3), path)
    # Files change only by renaming, so the store is copied before each rename.
    states, rename = [], os.replace

    def copy_then_rename(*paths, **more):
        states.append(tmp_path / f"killed-{len(states)}")
        shutil.copytree(path, states[-1])
        rename(*paths, **more)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", one_at_a_time(copy_then_rename))
        run(larger, path, workers=1)

    assert {(status(state).members, status(state).done) for state in states} == {(3, 3), (9, 3)}
    for state in states:
        xr.testing.assert_equal(opened(state).isel(member=slice(3)), fresh.isel(member=slice(3)))
        assert_same_store(run(larger, state), fresh)


def one_at_a_time(function):
    lock = threading.Lock()

    def locked(*arguments, **more):
        with lock:
            function(*arguments, **more)

    return locked


@pytest.mark.parametrize(
    ("method", "before", "after", "reason"),
    [
        ("sobol", 4, 2, "going down to 2 would throw members away"),
        ("random", 4, 3, "set samples = 4"),
        ("lhs", 2, 4, "a Latin hypercube divides"),
        ("morris", 2, 4, "Morris trajectories"),
        ("fast", 65, 70, "frequencies of FAST"),
    ],
)
def test_other_changes_of_samples_are_refused(sized, tmp_path, method, before, after, reason):
    run(sized(before, method), tmp_path / "s")
    assert_refused(sized(after, method), tmp_path / "s", reason)


def assert_refused(experiment, path, reason):
    before = contents(path)
    with pytest.raises(InputError, match=reason):
        run(experiment, path)
    assert contents(path) == before


def test_only_the_same_experiment_and_draws_are_extended(sized, tmp_path):
    path = tmp_path / "s"
    run(sized(2), path)
    assert_refused(sized(4, seed=2), path, "differs in: design")
    redrawn = plan(sized(4))
    umax = redrawn.design.values["umax"]
    umax[9] = np.nextafter(umax[9], 2)
    assert_refused(redrawn, path, "does not begin with the stored one .they differ in umax")


def test_store_with_an_added_variable_is_not_extended(sized, tmp_path):
    store = run(sized(2), tmp_path / "s")
    store.assign(mine=2 * store.umax)[["mine"]].load().to_zarr(tmp_path / "s", mode="a")
    assert_refused(sized(4), tmp_path / "s", "mine was added")


def test_disk_must_hold_the_new_members_only(sized, tmp_path, monkeypatch):
    run(sized(2), tmp_path / "s")
    usage, half = shutil.disk_usage(tmp_path), plan(sized(4)).disk_bytes // 2
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=half))
    assert_refused(sized(8), tmp_path / "s", "the store needs up to")
    assert run(sized(4), tmp_path / "s").sizes["member"] == 20
