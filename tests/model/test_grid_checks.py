"""What is refused or warned of before a grid runs."""

import datetime as dt
import shutil

import netCDF4
import numpy as np
import pytest

from cgem_uq.model import InputError, Members, load_setup, simulate
from cgem_uq.model.builder.case_writing import write_field
from cgem_uq.model.members.layout import Layout
from cgem_uq.model.members.workspace import Workspace
from cgem_uq.model.solver.advice import advise
from grid_support import AREA, write_basin, write_deposition, write_estuary
from support import CASES, DAY, needs_shared, write_case

pytestmark = pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning")


def change(folder, name, index, value):
    with netCDF4.Dataset(folder / f"INPUT/{name}.nc", "a") as file:
        file[name][index] = value


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        (
            "RiverIndices.dat",
            "!\n2 1\n1 2\n2 1",
            "line 3: river 2 is at i = 1, j = 2, which is land",
        ),
        ("BCindices.dat", "!\n5 2\n6 3", "line 3: .*expected i from 1 to 5 and j from 1 to 4"),
        ("BCindices.dat", "!\n5 2", "i and j of boundary cell 2, but the file ends"),
        (
            "RiverWeights.dat",
            "1 0 0\n2 -1 0\n1 0 0",
            "line 2: expected the layer shares of river 2",
        ),
    ],
)
def test_bad_sites_are_refused(tmp_path, name, text, message):
    (write_estuary(tmp_path) / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        load_setup(tmp_path)


def test_doubtful_river_shares_are_warned_of(tmp_path):
    (write_estuary(tmp_path) / "RiverWeights.dat").write_text("1 0 0\n1 1 0\n.5 .25 .25\n1 0 0")
    scaled, lost, spare = load_setup(tmp_path).warnings
    assert "line 2: the layer shares of river 2 sum to 2" in scaled
    assert "line 3: a share of 0.25 of river 3 is below the bed" in lost
    assert "counts 3 rivers" in spare


def test_sites_that_are_not_counted_or_listed_twice_are_warned_of(tmp_path):
    folder = write_basin(tmp_path, boundaries=[(5, 2), (5, 2)])
    (folder / "RiverIndices.dat").write_text("!\n2 1")
    uncounted, twice = load_setup(folder).warnings
    assert "RiverIndices.dat: is ignored, because Model_dim.txt counts no rivers" in uncounted
    assert "boundary cells 1 and 2 are the same column" in twice


def test_the_longest_safe_step_is_accepted(tmp_path):
    folder = write_basin(tmp_path, speed=5)
    safe = int(load_setup(folder, step_seconds=7200).forcing.flow_check.safe_seconds)
    courants = [
        load_setup(folder, step_seconds=safe + n).forcing.flow_check.courant for n in (0, 1)
    ]
    assert courants[0] <= 1 < courants[1]


def test_only_the_files_that_a_model_uses_are_needed(tmp_path):
    folder = write_estuary(tmp_path, model="wqem")
    (folder / "INPUT/TP_RiverLoads.nc").unlink()
    (folder / "INPUT/NH3_RiverLoads.nc").rename(folder / "INPUT/NH4_RiverLoads.nc")
    assert "the *_RiverLoads.nc files of DON, DOP have no effect" in load_setup(folder).notes
    with pytest.raises(InputError, match=r"TP_RiverLoads\.nc: no such file"):
        load_setup(folder, "wqem")


@pytest.mark.parametrize(
    ("name", "index", "value", "message"),
    [
        ("Temp", (3, 1, 3, 2), -9999, "in layer 2 of column i = 3, j = 4 at 2021-06-01 12:00:00"),
        ("LayerDepth", (2, 0, 0, 0), 0, "is 0 in layer 1 of column i = 1, j = 1"),
        ("NO3_RiverLoads", (2, 1), np.nan, "is nan for river 2 at 2021-06-01 00:00:00"),
        ("DO_BoundaryConcentrations", (3, 0), -9999, "is missing .* for boundary cell 1"),
    ],
)
def test_fill_values_in_water_are_refused(tmp_path, name, index, value, message):
    change(write_estuary(tmp_path), name, index, value)
    with pytest.raises(InputError, match=message):
        load_setup(tmp_path)


@pytest.mark.parametrize(
    ("name", "days", "shape", "message"),
    [
        ("DIP_RiverLoads", [150, 152], (2, 3), "covers .* but the run needs"),
        ("DIP_RiverLoads", [150, 160], (2, 2), r"has shape \(2, 2\); expected \(2, 3\)"),
        ("VFlow", [150, 160], (2, 3, 5, 4), r"expected \(2, 3, 4, 5\)"),
    ],
)
def test_files_must_cover_the_period_and_the_grid(tmp_path, name, days, shape, message):
    write_field(write_estuary(tmp_path) / f"INPUT/{name}.nc", np.array(days) * DAY, np.ones(shape))
    with pytest.raises(InputError, match=message):
        load_setup(tmp_path)


def channel(folder, flows):
    write_basin(folder, [[1, 1, 1]], speed=0, tide=0)
    change(folder, "UFlow", slice(None), np.array(flows))
    return folder


def test_the_courant_number_gives_the_longest_safe_step(tmp_path):
    folder = channel(tmp_path, 50)
    check = load_setup(folder).forcing.flow_check
    assert (check.courant, check.safe_seconds) == pytest.approx((1.5, 2 * AREA / 50))
    assert check.unaccounted == 0
    with pytest.raises(InputError, match=r"Courant number reaches 1\.5 .* safe step is 400 s"):
        simulate(folder)
    assert simulate(folder, step_seconds=400, variables=["Tr"]).Tr.min() == 1
    assert simulate(folder, settings={"advection": 0}, variables=["Tr"]).Tr.min() == 1


def test_volume_that_flows_do_not_account_for_is_reported(tmp_path):
    folder = channel(tmp_path, [0, 2**-6, 2**-6])
    setup = load_setup(folder, keep_defects="T13")
    assert setup.forcing.flow_check.unaccounted == pytest.approx(
        2**-6 * (2 * DAY - 300) / (2 * AREA)
    )
    (warning,) = advise(Workspace(setup, Members()))
    assert "13.48% of a cell's own, in layer 1 of column i = 1, j = 1 at 2021-06-02" in warning
    assert advise(Workspace(load_setup(folder), Members())) == []


def test_water_from_land_brings_the_cells_own_concentration(tmp_path):
    folder = write_basin(tmp_path, [[0, 1, 1]], speed=0, tide=0)
    change(folder, "UFlow", slice(None), np.array([-9999, 5, 5]))
    (warning,) = advise(Workspace(load_setup(folder), Members()))
    assert "flows in from land, most of all in layer 1 of column i = 2" in warning
    assert abs(simulate(folder, variables=["Tr"]).Tr - 1).max() < 1e-13


def test_fast_sinking_stops_the_run_at_its_cell(tmp_path):
    with pytest.raises(InputError, match=r"A1 became negative in layer 1 of column i = \d, j = \d"):
        simulate(write_basin(tmp_path), settings={"sink_A": 400})


def test_bad_deposition_files_are_refused(tmp_path):
    def refused(message, **arguments):
        with pytest.raises(InputError, match=message):
            simulate(folder, settings={"deposition": 1}, **arguments)

    folder = write_case(tmp_path)
    refused("No such file or directory; deposition is on")
    write_deposition(folder, (0, 0), cells=2)
    refused("is for 2 columns; expected 1")
    write_deposition(folder, (0, np.nan))
    refused("has a flux of nan")
    write_deposition(folder, (0, 0))
    refused("covers 2021-01-31", end=dt.datetime(2022, 2, 1))
    refused("only from 2001 to 2007", reproduce_epa=True)
    path = next(folder.glob("INPUT/NO3*"))
    path.write_bytes(path.read_bytes()[:-5])
    refused("whole pairs")


@needs_shared
@pytest.mark.parametrize(
    ("case", "name", "text", "message"),
    [
        (
            "pom_3d",
            "sigma.dat",
            "!\n0\n-.2\n-.1\n-.4\n-.6\n-.8\n-1",
            "levels that fall from 0 to -1",
        ),
        ("pom_3d", "mask.dat", "!\n" + "5*0\n" * 4, "expected some water"),
        ("ncom_3d", "Depth.dat", "35 21 100\n35*0\n35*1\n35*4", "20 layers add up to 80 m"),
        ("ncom_3d", "dxdy.dat", "!\n5*0", "line 2: expected width from"),
        ("ncom_3d", "Depth.dat", "35 21 100\n35*0", "layers' centres, but the file ends"),
    ],
)
def test_bad_sigma_grids_are_refused(tmp_path, case, name, text, message):
    folder = shutil.copytree(CASES / case, tmp_path / case, copy_function=shutil.copyfile)
    (folder / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        load_setup(folder)


@pytest.mark.parametrize("seed", range(5))
def test_a_wide_layout_holds_every_column_and_gives_it_back(tmp_path, seed):
    random = np.random.default_rng(seed)
    layers = random.integers(0, 4, random.integers(2, 9, 2))
    grid = load_setup(write_case(tmp_path, layers=layers)).grid
    layout, values = Layout(grid, wide=True), random.random((1, *grid.wet.shape))
    assert (grid.layers[layout.columns] == layout.layer_counts[:, None]).all()
    np.testing.assert_array_equal(layout.per_member(layout.from_members(values)), values)
