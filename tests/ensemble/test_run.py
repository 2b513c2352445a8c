"""Running into a store: members, failures, resuming and refusals."""

import datetime as dt
import json

import numpy as np
import pytest
import xarray as xr
import zarr
from stores import contents, files_of, opened

from cgem_uq.ensemble import Experiment, InputError, InputWarning, plan, run, status
from cgem_uq.ensemble.evaluation.evaluator import Evaluator
from cgem_uq.model import builtin_case, simulate, write_builtin_case
from support import CASES, SHARED, needs_shared

END = dt.datetime(2021, 4, 4)
FIELDS = ["O2", "Chla_mg_tot", "pH", "daily_FO2", "daily_O2"]
STUDY = {
    "case": {"builtin": "shelf", "end": END},
    "switches": {"quota": [1, 3], "light": [2, 3], "growth": [1, 3], "uptake": "geider"},
    "parameters": {
        "umax": {"uniform": [0.6, 1.6]},
        "Zumax[2]": {"loguniform": [0.5, 2], "relative": True},
        "initial_NO3": {"uniform": [0.5, 1.5], "relative": True},
        "warming": {"normal": [1, 1]},
        "mA": 0.1,
    },
    "design": {"method": "lhs", "samples": 5, "seed": 0},
    "output": {"variables": FIELDS},
}
SWEEP = {
    "case": {"builtin": "shelf", "end": "2021-05-01"},
    "parameters": {"umax": {"uniform": [0.6, 1.6]}},
    "design": {"method": "random", "samples": 300},
}


def assert_same_as_alone(member, alone, names):
    for name in names:
        np.testing.assert_array_equal(member[name], alone[name][..., 0, 0], err_msg=name)
    np.testing.assert_array_equal(member.time, alone.time)


@pytest.mark.parametrize("reproduce_epa", [False, True])
@pytest.mark.filterwarnings("ignore:in EPA's behaviour")
def test_every_member_is_bit_equal_to_simulate(tmp_path, reproduce_epa):
    run(Experiment(**STUDY, reproduce_epa=reproduce_epa), tmp_path / "s")
    store, case = opened(tmp_path / "s"), builtin_case("shelf")
    assert store.O2.dims == ("member", "time", "k")
    assert store.status.values.tolist() == [1] * 20
    for number in range(20):
        member = store.isel(member=number)
        settings = {n: member[n].item() for n in ("quota", "light", "growth", "umax", "warming")}
        settings |= {n: f"{member[n].item()!r}x" for n in ("Zumax[2]", "initial_NO3")}
        settings |= {"uptake": "geider", "mA": 0.1}
        alone = simulate(
            case, settings=settings, variables=FIELDS, end=END, reproduce_epa=reproduce_epa
        )
        assert_same_as_alone(member, alone, FIELDS)


@needs_shared
@pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning")
@pytest.mark.parametrize(
    ("folder", "options", "name"),
    [
        (CASES / "shelf_2006", {"end": dt.datetime(2006, 1, 5)}, "Kn"),
        (CASES / "0D_example", {}, "Kn"),
        (CASES / "1D_example", {}, "Kn"),
        (CASES / "FishTank", {"input": CASES / "input_files/GEM_InputFile"}, "Kn"),
        (SHARED / "reference/cgem/three_by_three/case", {"input": "../GEM_InputFile"}, "Kn[2]"),
    ],
)
def test_members_on_epas_cases_are_bit_equal_to_simulate(tmp_path, folder, options, name):
    parameters = {name: {"values": [0.5, 2], "relative": True}}
    run(Experiment(case={"path": folder} | options, parameters=parameters), tmp_path / "s")
    names = ["O2", "Chla_mg_tot"]
    alone = simulate(folder, settings={name: "2x"}, variables=names, **options)
    assert_same_as_alone(opened(tmp_path / "s").isel(member=1), alone, names)


def test_repeated_members_get_the_same_numbers(experiment, tmp_path):
    (tmp_path / "t.csv").write_text("umax\n2\n1\n2\n0.5\n1\n")
    store = run(experiment(design={"method": "table", "table": tmp_path / "t.csv"}), tmp_path / "s")
    distinct = run(experiment(parameters={"umax": {"values": [0.5, 1, 2]}}), tmp_path / "d")
    np.testing.assert_array_equal(store.O2, distinct.O2[[2, 1, 2, 0, 1]])


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    return run(Experiment(**SWEEP), tmp_path_factory.mktemp("sweep") / "s", workers=1).load()


def test_worker_count_changes_nothing(undisturbed, tmp_path):
    xr.testing.assert_equal(run(Experiment(**SWEEP), tmp_path / "s", workers=3), undisturbed)


def test_unfinished_store_reads_as_nan_and_is_finished_by_a_second_run(undisturbed, tmp_path):
    path = tmp_path / "s"
    run(Experiment(**SWEEP), path)
    chunk = opened(path).status.encoding["chunks"][0]
    # What a kill leaves: chunk 1 not begun, and chunk 2 written but not yet marked.
    for file in [
        *path.glob("*/1"),
        *path.glob("*/1.*"),
    ]:
        if file.parent.name != "status":
            file.unlink()
    with zarr.config.set({"array.write_empty_chunks": True}):
        zarr.open_array(path / "status")[chunk : 3 * chunk] = 0
    half = opened(path)
    lost = half.isel(member=slice(chunk, 2 * chunk))
    assert (lost.status == 0).all() and (lost.failure == "").all()
    assert all(lost[name].isnull().all() for name in ("O2", "mean_chl", "budget"))
    assert status(path).pending == (half.status == 0).sum() > chunk

    kept, reports = (path / "O2/0.0.0").stat().st_mtime_ns, []
    finished = run(Experiment(**SWEEP), path, progress=lambda *report: reports.append(report))
    xr.testing.assert_equal(finished, undisturbed)
    assert (path / "O2/0.0.0").stat().st_mtime_ns == kept
    assert reports[-1] == (300, 300)


@pytest.mark.filterwarnings("ignore:.*check the unit")
def test_failed_members_carry_their_cause_and_disturb_no_other(tmp_path):
    def run_rows(name, *rows):
        table = tmp_path / f"{name}.csv"
        table.write_text("\n".join(["umax,warming,sink_CDOM,light,growth,initial_A", *rows]))
        design = {"method": "table", "table": table}
        run(Experiment(case=STUDY["case"], design=design), tmp_path / name)

    good = ["1,0,0,2,1,6e7", "1.5,1,0.1,2,1,6e7", "0.7,2,0,3,3,6e7"]
    bad = ["-1,0,0,2,1,6e7", "1,0,0,2,1,1e308", "1,0,1e4,2,1,6e7", "1,0,0,3,1,6e7"]
    with pytest.warns(InputWarning, match="1 of 7 members will fail"):
        run_rows("a", bad[0], good[0], bad[1], good[1], bad[2], bad[3], good[2])
    run_rows("g", *good)

    store, found = opened(tmp_path / "a"), status(tmp_path / "a")
    assert store.status.values.tolist() == [2, 1, 2, 1, 2, 2, 1]
    assert {member: cause.partition(":")[0] for member, cause in found.failures.items()} == {
        0: "impossible parameters",
        2: "non-finite value",
        4: "too long a step",
        5: "impossible parameters",
    }
    assert store.failure.values.tolist() == [found.failures.get(n, "") for n in range(7)]
    for name in ("O2", "mean_chl", "hypoxic_days", "budget"):
        assert store[name][list(found.failures)].isnull().all()
        np.testing.assert_array_equal(store[name][[1, 3, 6]], opened(tmp_path / "g")[name])


def test_a_rate_too_fast_for_the_step_invents_no_matter(experiment, tmp_path):
    store = run(experiment(parameters={"Zm": {"values": [1e-3, 1e3]}}), tmp_path / "s")
    assert store.status.values.tolist() == [1, 1]
    initial, gained, final = store.budget.transpose("term", ...).values
    np.testing.assert_allclose(initial + gained, final, rtol=1e-12)


def test_metrics_do_not_depend_on_the_fields_kept(tmp_path):
    outputs = {
        "double": {"variables": ["O2"]},
        "single": {"variables": ["O2"], "precision": "single"},
        "none": {"variables": []},
    }
    for name, output in outputs.items():
        run(Experiment(**STUDY | {"output": output}), tmp_path / name)
    double, single, none = (opened(tmp_path / name) for name in outputs)
    xr.testing.assert_equal(none, double.drop_vars("O2"))
    xr.testing.assert_equal(none, single.drop_vars("O2"))
    np.testing.assert_array_equal(single.O2, double.O2.astype(np.float32), strict=True)


def test_store_describes_itself_and_can_be_saved_as_netcdf(tmp_path):
    planned = plan(Experiment(**STUDY))
    run(planned, tmp_path / "s")
    store = opened(tmp_path / "s")
    assert (store.cgem_uq_format, store.seed, store.behaviour) == (2, 0, "corrected")
    assert store.quota.flag_meanings == "droop nyholm flynn wqem"
    assert (store["Zumax[2]"].units, store.umax.role) == ("1", "parameter")
    assert "INPUT/Temp.nc" in json.loads(store.input_checksums)
    again = plan(Experiment(**json.loads(store.attrs["experiment"])))
    np.testing.assert_equal(again.design.values, planned.design.values)
    store.to_netcdf(tmp_path / "s.nc")
    with xr.open_dataset(tmp_path / "s.nc") as saved:
        np.testing.assert_array_equal(saved.O2, store.O2)


@pytest.mark.parametrize(
    ("change", "part"),
    [
        ({"reproduce_epa": True}, "behaviour"),
        ({"case": {"builtin": "shelf", "end": "2021-04-05"}}, "period"),
        ({"switches": STUDY["switches"] | {"quota": [1, 2]}}, "switches and parameters"),
        ({"parameters": STUDY["parameters"] | {"mA": 0.11}}, "fixed values"),
        ({"design": STUDY["design"] | {"seed": 1}}, "design"),
        ({"output": {"variables": ["O2"]}}, "outputs"),
        ({"metrics": {"a": {"variable": "O2"}}}, "metrics"),
    ],
)
def test_store_of_another_experiment_is_refused_and_untouched(tmp_path, change, part):
    run(Experiment(**STUDY), tmp_path / "s")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"different experiment.*differs in: {part}"):
        run(Experiment(**STUDY | change), tmp_path / "s")
    assert contents(tmp_path) == before


def test_case_may_move_but_not_change(experiment, tmp_path):
    write_builtin_case("box", tmp_path / "old")
    (tmp_path / "t.csv").write_text("umax\n1\n2\n")
    design = {"method": "table", "table": tmp_path / "t.csv"}
    first = run(experiment(case={"path": tmp_path / "old"}, design=design), tmp_path / "s").load()
    case = (tmp_path / "old").rename(tmp_path / "new")
    moved = experiment(name="renamed", case={"path": case}, design=design)
    xr.testing.assert_identical(run(moved, tmp_path / "s"), first)
    (case / "S.dat").write_text("!Salinity\n30\n")
    (tmp_path / "t.csv").write_text("umax\n1\n3\n")
    with pytest.raises(InputError, match=r"differs in: S\.dat, table"):
        run(moved, tmp_path / "s")


@pytest.mark.parametrize("target", ["notes.txt", "notes.txt/s", ".", "s/O2/inner"])
def test_other_things_are_not_overwritten(experiment, tmp_path, target):
    (tmp_path / "notes.txt").write_text("mine")
    run(experiment(), tmp_path / "s")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"not a store|cannot be written|inside the store"):
        run(experiment(), tmp_path / target)
    assert contents(tmp_path) == before


@pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning")
def test_retry_runs_the_failed_members_and_no_others(experiment, tmp_path, monkeypatch):
    (tmp_path / "t.csv").write_text("umax\n0.5\n1\n-1\n1.5\n2\n")
    study = experiment(design={"method": "table", "table": tmp_path / "t.csv"})
    run(study, tmp_path / "fresh")
    compute, computed, reports = Evaluator.compute, [], []

    def faulty(evaluator, members, *rest):
        results = compute(evaluator, members, *rest)
        for member in (1, 4):
            results.failures[member] = "non-finite value: by a defect since mended"
            for array in results.arrays.values():
                array[member] = float("nan")
        return results

    def recording(evaluator, members, *rest):
        computed.extend(members.values["umax"])
        return compute(evaluator, members, *rest)

    monkeypatch.setattr(Evaluator, "compute", faulty)
    run(study, tmp_path / "s")
    monkeypatch.setattr(Evaluator, "compute", recording)
    assert run(study, tmp_path / "s").status.values.tolist() == [1, 2, 2, 1, 2]
    run(study, tmp_path / "s", retry_failed=True, progress=lambda *told: reports.append(told))
    assert computed == [1, -1, 2] and reports[-1] == (5, 5)
    assert files_of(tmp_path / "s") == files_of(tmp_path / "fresh")
