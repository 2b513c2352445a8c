"""The writer, from the common Dataset to a case that loads and runs."""

import datetime as dt

import dask.array
import numpy as np
import pytest
import xarray as xr

from build_support import channel
from cgem_uq.model import InputError, load_setup, simulate
from cgem_uq.model.builder import forcing_files
from cgem_uq.model.builder.dataset import Record, Request
from cgem_uq.model.builder.site import read_site, with_site
from cgem_uq.model.builder.writer import period_of, write_case
from cgem_uq.model.overview import check_case
from cgem_uq.model.single_run import SingleRun

SITE = """
[rivers.all]
nitrate = "100 uM"
silicate = "90 uM"
[outside]
nitrate = "3 uM"
"""


def with_text(case, text, folder, record):
    (folder / "site.toml").write_text(text)
    return with_site(case, read_site(folder / "site.toml", {}), period_of(case, Request()), record)


@pytest.fixture(scope="module")
def canal(tmp_path_factory):
    folder, record = tmp_path_factory.mktemp("canal"), Record()
    return write_case(with_text(channel(), SITE, folder, record), folder / "case", record)


def test_files_state_their_units_and_times(canal):
    flow = xr.load_dataset(canal / "INPUT/UFlow.nc")
    assert flow.UFlow.units == "m3/s" and flow.UFlow[0, 0, 0].values.tolist() == [0, 1, 1, 1]
    assert flow.Time.values[1] == np.datetime64("2021-06-01")
    load = xr.load_dataset(canal / "INPUT/NO3_RiverLoads.nc").NO3_RiverLoads
    assert load.units == "kg/s" and load.values == pytest.approx(2 * 100 * 14.01e-6)


def test_boundary_cells_lack_no_oxygen(canal):
    oxygen = xr.load_dataarray(canal / "INPUT/DO_BoundaryConcentrations.nc")
    assert oxygen.values == pytest.approx(8.83, abs=0.03)  # saturation at 20 °C and salinity 5


def test_what_a_grid_cannot_carry_is_a_warning(canal):
    assert any("their silicate will have no effect" in w for w in check_case(canal).warnings)


def test_a_rivers_water_fills_the_canal_at_its_own_concentration(canal):
    dark = {"light_factor": 0, "nitmax": 0, "KG1": 0, "KG2": 0, "diagenesis": 0, "initial_NH4": 0}
    dark |= {"vmaxN": 0}
    run = SingleRun(canal, settings=dark)
    run.execute([])
    batch = run.batch
    assert batch.inventories() - batch.gains() == pytest.approx(batch.initial_inventories, 1e-9)
    first, last = (simulate(canal, settings=dark).isel(time=n, latitude=0) for n in (0, -1))
    assert last.NO3.values == pytest.approx(np.tile([100, 100, 100, 3], (2, 1)), 1e-3)
    assert last.Tr.values == pytest.approx(1)
    assert last.A1[0, 0] < 1e-3 * first.A1[0, 0]


def test_water_in_the_last_row_and_column_is_walled_in(tmp_path):
    case = channel(records=3).drop_dims(["boundary", "river", "river_time"])
    case["west_flow"][:, 1] *= -1
    sinking = np.array([[0, 0, 0, 0], [1, 0, 0, -1]])[None, :, None]
    case["top_flow"] = case.west_flow * 0 + sinking
    setup = load_setup(write_case(case, tmp_path, Record()))
    assert setup.grid.latitude_map.shape == (2, 5) and setup.grid.columns == 4
    assert setup.forcing.flow_check.unaccounted < 1e-9


def test_the_step_keeps_flows_and_sinking_within_a_cell(tmp_path):
    setup = load_setup(write_case(channel(flow=200, records=3), tmp_path, Record()))
    assert setup.clock.step_seconds == 80  # a cell empties in 100 s
    assert setup.forcing.flow_check.courant == pytest.approx(0.8)


def test_records_are_read_once_and_a_few_at_a_time(tmp_path, monkeypatch):
    monkeypatch.setattr(forcing_files, "_VALUES_AT_ONCE", 50)
    case, read, shown = channel().drop_dims("boundary"), [], []

    def reading(block):
        read.append(len(shown))
        return block

    rising = case.west_flow.values * np.arange(49)[:, None, None, None] / 49
    lazy = dask.array.from_array(rising, (2, -1, -1, -1)).map_blocks(reading, meta=rising)
    case["west_flow"] = case.west_flow.dims, lazy
    start, end = dt.datetime(2021, 6, 1, 10, 30), dt.datetime(2021, 6, 2, 5, 30)
    request = Request(start, end, progress=lambda *counts: shown.append(counts))
    written = xr.load_dataarray(write_case(case, tmp_path, Record(), request) / "INPUT/UFlow.nc")
    assert written.values[:, :, :1, :4] == pytest.approx(rising[9:31])
    assert len(read) == 12 and max(map(read.count, read)) <= 2 and shown[-1] == (44, 44)


def test_a_case_that_cannot_run_leaves_nothing(tmp_path):
    case = channel(records=3)
    case["temperature"][1, 1, 0, 2] = 293
    with pytest.raises(InputError, match=r"run: INPUT/Temp.nc: Temp is 293 in layer 2 of column"):
        write_case(case, tmp_path / "case", Record())
    assert not list(tmp_path.iterdir())
