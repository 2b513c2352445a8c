"""Runs on grids: budgets, factors, lanes filled with columns, ranks, options and restarts."""

import datetime as dt
import shutil
import sys
from collections import Counter

import netCDF4
import numpy as np
import pytest

from cgem_uq.model import Batch, InputError, Members, load_setup, simulate, write_netcdf
from cgem_uq.model.case import record_file
from cgem_uq.model.grid import forcing as grid_forcing
from cgem_uq.model.grid import old_values
from grid_support import (
    AREA,
    LOADS,
    SEA,
    STEPPED,
    write_basin,
    write_deposition,
    write_estuary,
    write_sites,
)
from mpi_support import MPIEXEC, finished, needs_mpi
from support import (
    CASES,
    DAY,
    PROCESS_SWITCHES,
    mixed_switches,
    needs_shared,
    run_members,
    state_names,
    write_case,
    write_column,
)

pytestmark = pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning")
both_models = pytest.mark.parametrize("model", ["cgem", "wqem"])
SETTLING = {"VDIA": 1e-5, "VLON": 2e-5, "VROP": -1e-5, "VSU": 1e-5}
WATER_AREA = AREA * (STEPPED > 0).sum()


def drift(batch):
    start = batch.initial_inventories
    return np.abs((batch.inventories() - batch.gains() - start) / start).max()


def assert_same(setup, one, other):
    for name, values in one.items():
        layered = setup.catalogue.outputs[name].layered
        wet = setup.grid.wet if layered else slice(None)
        np.testing.assert_array_equal(values[..., wet], other[name][..., wet], err_msg=name)


def test_a_closed_basin_keeps_its_inventories(tmp_path):
    setup = load_setup(write_basin(tmp_path, model="wqem"), "wqem", keep_uniform=False)
    batch, run = run_members(setup, Members(2, SETTLING | {"kinetics": [0, 1]}), ["TR"])
    np.testing.assert_allclose(batch.inventories(), batch.initial_inventories, rtol=1e-12)
    tracer = (run["TR"] * setup.forcing.thickness(setup.clock.record_steps)).sum(axis=(2, 3))
    np.testing.assert_allclose(tracer, tracer[0, 0], rtol=1e-13)
    assert np.ptp(run["TR"][0, -1][setup.grid.wet]) > 0.05


@pytest.mark.parametrize("keep_uniform", [False, True])
def test_an_open_basin_closes_its_budget(tmp_path, keep_uniform):
    folder = write_deposition(write_estuary(tmp_path, model="wqem"), (1e-5, 2e-5), STEPPED.size)
    setup = load_setup(folder, "wqem", keep_uniform=keep_uniform)
    values = SETTLING | {"settling": [0, 1, 2], "deposition": [1, 0, 1], "sediment_nutrients": 1}
    batch, _ = run_members(setup, Members(3, values), ["DO2"])
    assert drift(batch) < 1e-12
    carried = batch.exchanges(setup.model.elements[0].content)
    assert all((carried[term] > 0.01 * batch.initial_inventories[:, 0]).all() for term in carried)


@pytest.mark.parametrize("closed", [True, False])
def test_cgems_budgets_close(tmp_path, closed):
    folder = (write_basin if closed else write_estuary)(tmp_path)
    assert drift(run_members(load_setup(folder), Members(), ["O2"])[0]) < 1e-12


@pytest.mark.parametrize(("model", "molar_mass"), [("cgem", 14.01), ("wqem", 14.0)])
def test_rivers_bring_what_their_files_say(tmp_path, model, molar_mass):
    setup = load_setup(write_estuary(tmp_path, model=model, tide=0), model)
    batch, _ = run_members(setup, Members(2, {"river_N[3]": [1, 0.5]}), ["chl"])
    kg_per_second = LOADS["NO3"] + LOADS["NH4"] + LOADS["DON"] * (model == "wqem")
    expected = np.array([6, 4.5]) * kg_per_second * 2 * DAY * 1e6 / molar_mass / WATER_AREA
    found = batch.exchanges(setup.model.elements[0].content)["rivers"]
    np.testing.assert_allclose(found, expected, rtol=1e-7)  # the files hold float32


@both_models
def test_factors_equal_scaling_the_files(tmp_path, model):
    usual, scaled = (write_estuary(tmp_path / name, model=model) for name in "ab")
    changes = {"NO3_Ri": [0.25, 0.125, 0.25], "NH3_Ri": 0.25, "DON_Ri": 0.25, "DO_Bo": 0.5}
    changes |= {f"{name}_Bo": 2 for name in ("DIP", "DOP", "TP")}
    for name, factor in changes.items():
        with netCDF4.Dataset(path := next(scaled.glob(f"INPUT/{name}*")), "a") as file:
            file[path.stem][:] *= np.array(factor)
    factors = {"river_N": 0.25, "river_NO3[2]": 0.5, "boundary_P": 2, "boundary_DO": 0.5}
    setup = load_setup(usual, model)
    expected = run_members(load_setup(scaled, model), Members())[1]
    assert_same(setup, run_members(setup, Members(1, factors))[1], expected)


def test_wqems_own_load_factors_act_only_when_corrected(tmp_path):
    folder = write_estuary(tmp_path, model="wqem")
    for epa, ours in ((False, {"river_NO3": 2, "river_NH4": 0.5, "river_DIP": 4}), (True, {})):
        setup = load_setup(folder, "wqem", reproduce_epa=epa)
        found = run_members(setup, Members(1, {"rcNO3": 2, "rcNH4": 0.5, "rcPO4": 4}))[1]
        assert_same(setup, found, run_members(setup, Members(1, ours))[1])


@both_models
@pytest.mark.parametrize("epa", [False, True])
def test_a_single_run_equals_the_same_member_of_a_batch(tmp_path, model, epa):
    setup = load_setup(write_estuary(tmp_path, model=model, days=1), model, reproduce_epa=epa)
    values = mixed_switches(setup, (*PROCESS_SWITCHES[model], "advection", "initialisation"), 10, 4)
    members = Members(10, values | {"river_N[2]": np.linspace(0, 2, 10)})
    batch, together = run_members(setup, members)
    assert not batch.workspace.layout.wide
    for member in set(range(10)) - set(batch.failures):
        single, alone = run_members(setup, members.take(np.array([member])))
        assert single.workspace.layout.wide
        assert_same(setup, alone, {name: run[[member]] for name, run in together.items()})
    assert len(batch.failures) < 4


def ragged_coast(seed):
    """Deep open water, and a shore with islands and a stepped bed."""
    layers = np.full((11, 13), 3)
    layers[:4] = np.random.default_rng(seed).integers(4, size=(4, 13))
    return layers


@pytest.mark.parametrize("seed", range(3))
def test_neither_layout_nor_order_of_columns_changes_a_run(tmp_path, monkeypatch, seed):
    setup = load_setup(write_basin(tmp_path, ragged_coast(seed), closed=False, days=1))
    names = state_names(setup)
    single, expected = run_members(setup, Members(1, {}), names)
    shuffled = single._driver._old_values.links.sources[:, 0] >= 0
    assert not single.failures and shuffled.any() and not shuffled.all()
    for count, shape in (
        (1, (1, 0)),
        (1, (7, 0)),
        (2, (1, 0)),
        (2, (3, 0)),
        (9, (5, 2)),
        (2, (2, 5)),
    ):
        monkeypatch.setattr(old_values, "best_shape", lambda *_, chosen=shape: chosen)
        batch, found = run_members(setup, Members(count, {}), names)
        assert_same(setup, expected, {name: values[:1] for name, values in found.items()})
        np.testing.assert_array_equal(batch.gains()[:1], single.gains())


@pytest.mark.parametrize("count", [1, 2])
def test_what_lies_below_the_bed_reaches_no_neighbour(tmp_path, count):
    setup = load_setup(write_estuary(tmp_path, days=1))
    batch, oxygen = Batch(setup, Members(count, {})), setup.catalogue.output("O2")
    water = batch.workspace.water
    water.O2 = np.where(batch.workspace.wet, water.O2, np.nan)
    *_, last = batch.run([oxygen])
    expected = run_members(setup, Members(count, {}), ["O2"])[1]
    assert_same(setup, last.values, {"O2": expected["O2"][:, -1]})


ON_RANKS = """
import sys, warnings
import numpy as np
from mpi4py import MPI
from cgem_uq.model import Batch, Members, load_setup
from cgem_uq.model.members.ranks import ALONE, Ranks

def results(setup, members, team):
    batch = Batch(setup, members, team)
    records = batch.run([o for o in setup.catalogue.outputs.values() if not (o.daily or o.of_bed)])
    fields = [v[:, setup.grid.wet] for record in records for v in record.values.values()]
    return [np.stack(fields, 1), batch.gains(), batch.inventories()], batch.failures

for folder, model, epa, values in eval(sys.argv[1]):
    setup = load_setup(folder, model, reproduce_epa=epa)
    for members in (Members(1, values), Members(9, values | {"river_N": np.arange(9.0)})):
        (split, failed), (whole, expected) = (
            results(setup, members, team) for team in (Ranks(MPI.COMM_WORLD), ALONE)
        )
        same = all(np.array_equal(a, b) for a, b in zip(split, whole))
        verdict = "equal" if failed == expected and (failed or same) else "differs"
        # One rank speaks for all: mpiexec would mix their output, even within a line.
        if verdicts := MPI.COMM_WORLD.gather(f"{verdict}:{len(failed)}"):
            print(*verdicts)
"""


@needs_mpi
def test_a_grid_split_over_ranks_equals_the_serial_run(tmp_path):
    cgem, wqem = (write_estuary(tmp_path / m, model=m, days=1, step=3600) for m in ("cgem", "wqem"))
    runs = [(str(cgem), "cgem", False, {"chlorophyll": 2})]
    runs += [(str(wqem), "wqem", True, {"settling": 2}), (str(wqem), "wqem", False, {"VLOC": 6e-4})]
    done = finished([MPIEXEC, "-n", 3, sys.executable, "-c", ON_RANKS, repr(runs)], tmp_path)
    assert done.returncode == 0, done.stderr
    by_rank = [line.split() for line in done.stdout.splitlines()]
    assert by_rank == [[f"equal:{failures}"] * 3 for failures in (0, 0, 0, 0, 1, 9)]


@pytest.mark.parametrize("write", [write_estuary, write_column])
def test_keep_uniform_keeps_a_tracer_at_one(tmp_path, write):
    changes = {"WFlow": [0.05, 0.1, -0.1, 0.05]} if write is write_column else {}
    folder = write(tmp_path, **changes)
    usual, kept = (simulate(folder, variables=["Tr"], keep_uniform=on).Tr for on in (False, True))
    assert abs(usual - 1).max() > 0.05
    assert abs(kept - 1).max() < 1e-12


def test_a_lone_column_is_the_same_in_either_time_loop(tmp_path):
    folder = write_column(tmp_path)
    usual, kept = (simulate(folder, keep_uniform=on) for on in (False, True))
    for name in set(state_names(load_setup(folder))) & set(usual):
        np.testing.assert_allclose(kept[name], usual[name], rtol=1e-11, err_msg=name)


def test_calendar_temperature_peaks_on_its_day_of_the_year(tmp_path):
    period = {"start": dt.datetime(2021, 2, 25), "end": dt.datetime(2021, 3, 6)}
    run = simulate(write_case(tmp_path), variables=["T"], calendar_temperature=True, **period)
    assert run["T"].squeeze().idxmax("time") == np.datetime64("2021-01-01") + 60
    assert run["T"].max() == pytest.approx(26)


@both_models
def test_deposition_adds_its_flux(tmp_path, model):
    setup = load_setup(write_deposition(write_case(tmp_path, model=model), (1e-6, 3e-6)), model)
    values = {"deposition": [0, 1]} | ({"KstarO2": 1e-30} if model == "cgem" else {})
    batch, _ = run_members(setup, Members(2, values), ["chl"])
    np.testing.assert_allclose(batch.gains()[:, 0], [0, 4e-6 * 2 * DAY], rtol=1e-9, atol=1e-20)


def test_boundary_cells_hold_their_values_from_the_start(tmp_path):
    run = simulate(write_estuary(tmp_path), variables=["O2", "PO4"]).isel(longitude=4, latitude=1)
    np.testing.assert_allclose(run.O2, 1000 * SEA["DO"] / 32, rtol=1e-14)
    np.testing.assert_allclose(run.PO4, 1000 * SEA["DIP"] / 30.97, rtol=1e-14)


@needs_shared
@pytest.mark.parametrize(("name", "km"), [("ncom_3d", 20), ("pom_3d", 6)])
def test_sigma_grids_take_rivers_and_close_their_budgets(tmp_path, name, km):
    folder = shutil.copytree(CASES / name, tmp_path / name, copy_function=shutil.copyfile)
    for path in (folder, folder / "INPUT"):
        path.chmod(0o755)
    grid = load_setup(folder).grid
    sites = [[(grid.i[n] + 1, grid.j[n] + 1)] for n in (0, -1)]
    write_sites(folder, np.array([0, 3000.0 * DAY]), *sites, km)
    sizes = (folder / "Model_dim.txt").read_text().splitlines()
    (folder / "Model_dim.txt").write_text("\n".join([*sizes[:8], "1", "1"]))
    setup = load_setup(folder, "wqem", end=dt.datetime(2006, 6, 2))
    batch, _ = run_members(setup, Members(1, SETTLING | {"settling": 1, "river_N": 1e6}), ["DO2"])
    assert batch.exchanges(setup.model.elements[0].content)["rivers"] > 0
    assert drift(batch) < 1e-12


@both_models
def test_a_run_restarts_from_its_output(tmp_path, model):
    folder, middle = write_basin(tmp_path / "case", model=model), dt.datetime(2021, 6, 2)
    still = {"advection": 2, "vertical_mixing": 0} if model == "cgem" else {}  # for the s_ ratios
    whole = simulate(folder, model, settings=still)
    write_netcdf(simulate(folder, model, settings=still, end=middle), tmp_path / "first.nc")
    second = simulate(folder, model, settings=still, start=middle, initial=tmp_path / "first.nc")
    for name in set(state_names(load_setup(folder, model))) & set(whole):
        np.testing.assert_allclose(second[name][-1], whole[name][-1], rtol=1e-11, err_msg=name)
    (late,) = load_setup(folder, model, initial=tmp_path / "first.nc").warnings
    assert "ends at 2021-06-02 00:00:00, but the run starts at 2021-06-01" in late


def test_the_other_models_output_is_refused_unless_it_is_matched(tmp_path):
    folder, day = write_basin(tmp_path / "case"), dt.datetime(2021, 6, 2)
    first = simulate(folder, end=day)
    write_netcdf(first, tmp_path / "cgem.nc")
    with pytest.raises(InputError, match=r"NH4 is in mmol-N/m3, but WQEM needs kg-N/m3"):
        load_setup(folder, "wqem", initial=tmp_path / "cgem.nc")
    given = {"initial": tmp_path / "cgem.nc", "start": day, "variables": ["O2"]}
    matched = simulate(folder, "wqem", match_initial="cgem", **given)
    np.testing.assert_allclose(matched.O2[0], first.O2[-1], rtol=1e-12)
    with pytest.raises(InputError, match="would be replaced by WQEM's state"):
        load_setup(folder, initial=tmp_path / "cgem.nc", match_initial=load_setup(folder, "wqem"))


def test_a_file_of_total_phosphorus_starts_wqems_tracer(tmp_path):
    folder = write_basin(tmp_path, model="wqem")
    values = np.random.default_rng(1).random((3, *STEPPED.shape))
    with netCDF4.Dataset(folder / "tp", "w") as file:
        axes = [
            file.createDimension(n, size).name for n, size in zip("kji", values.shape, strict=True)
        ]
        file.createVariable("TP", "f8", axes)[:] = values
    start = simulate(folder, "wqem", initial="tp").isel(time=0)
    np.testing.assert_array_equal(start.TR, np.where(start.fm, values, np.nan))
    assert start.DO2.min() == start.DO2.max() == 8e-3
    with netCDF4.Dataset(folder / "tp", "a") as file:
        file["TP"][1, 0, 2] = -9999
    with pytest.raises(
        InputError, match=r"TP is missing .* in layer 2 of column i = 3, j = 1; expected"
    ):
        load_setup(folder, "wqem", initial="tp")


def test_a_batch_reads_each_record_once_and_holds_only_a_few(tmp_path, monkeypatch):
    folder = write_basin(tmp_path, days=4)
    expected = run_members(load_setup(folder), Members(9), ["O2"])[1]
    monkeypatch.setattr(record_file, "_VALUES_PER_READ", 1)
    monkeypatch.setattr(grid_forcing, "_VALUES_PER_FIELD", 200)
    monkeypatch.setattr(grid_forcing, "_VALUES_OF_SKY", 200)
    setup = load_setup(folder)
    batch, reads, read = Batch(setup, Members(9)), [], record_file.RecordFile.records

    def counted(file, numbers):
        reads.append([(file.path.name, number) for number in numbers])
        return read(file, numbers)

    monkeypatch.setattr(record_file.RecordFile, "records", counted)
    *_, last = batch.run([setup.catalogue.outputs["O2"]])
    np.testing.assert_array_equal(last.values["O2"], expected["O2"][:, -1])
    assert set(Counter(record for piece in reads for record in piece).values()) == {1}
    assert len(reads) > 7 * 4 and max(map(len, reads)) <= 2
