"""Cases built from EFDC's files carry dyes as EFDC does."""

import numpy as np
import pytest
import xarray as xr

from cgem_uq.model import simulate
from cgem_uq.model.builder import efdc
from cgem_uq.model.builder.case_writing import write_field
from cgem_uq.model.builder.dataset import Record, Request
from cgem_uq.model.builder.writer import write_case
from cgem_uq.model.declaration.constituents import CONSTITUENTS
from cgem_uq.model.declaration.fields import State
from cgem_uq.model.declaration.host import HostCell, HostParameters
from cgem_uq.model.declaration.model import Model, Supply
from cgem_uq.model.lanes import kernel
from efdc_support import Channel
from support import SHARED

SAMPLES = SHARED / "hydrodynamics/efdc"


class Water(HostCell):
    uniform = State("1", "Belongs to no river or boundary", 1)
    fed = State("1", "Is 1 in rivers and at the boundary too", 1)
    salt = State("1", "Is 0 in rivers", 1)


@kernel
def step(layers, column, p, now):
    pass


DYES = Model(
    name="dyes",
    title="Dyes",
    cell=Water,
    parameters=HostParameters,
    step=step,
    inflows={"NO3": Supply("salt", 1e3), "NH4": Supply("fed", 1e6 / 14.01)},
)


def run_dyes(paths, folder, hours):
    """The run, and EFDC's salinity at its times. Boundary cells get the mean of their layers."""
    case = efdc.read(paths, Request(), Record()).compute()
    one = xr.DataArray([float(name == "ammonium") for name in CONSTITUENTS])
    one = one.rename(dim_0="constituent").assign_coords(constituent=list(CONSTITUENTS))
    outside = one.expand_dims(outside_time=case.time.values[[0, -1]], k=case.sizes["k"])
    write_case(case.assign(river_load=case.river_flow * one, outside=outside), folder, Record())
    year = case.time.values[0].astype("datetime64[Y]")
    seconds = (case.time.values - year) / np.timedelta64(1, "s")
    edge = case.salinity.isel(j=case.boundary_j, i=case.boundary_i).mean("k").values
    path = folder / "INPUT/NO3_BoundaryConcentrations.nc"
    write_field(path, np.append(seconds[0] - 3600, seconds), np.vstack([edge[:1], edge]))
    start = case.salinity[0].drop_vars("time")
    xr.Dataset({"salt": start, "uniform": 0 * start + 1, "fed": 0 * start + 1}).to_netcdf(
        folder / "start.nc"
    )
    options = {"keep_uniform": False, "output_seconds": 1800 * hours}
    run = simulate(folder, DYES, initial=folder / "start.nc", **options)
    return run, case


def test_a_river_flushes_its_cell_and_uniform_dyes_stay_so(tmp_path):
    channel = Channel(49, river=60.0)
    paths = [channel.write_binary(tmp_path / "run.hyd"), *channel.write_grid(tmp_path)]
    run, _ = run_dyes(paths, tmp_path / "case", 1)
    assert np.nanmax(np.abs(run.uniform - 1)) < 1e-4
    assert np.nanmax(np.abs(run.fed - 1)) < 1e-3
    assert run.salt.values[-1, :, 2, 2].max() < 1e-3


def salinity_errors(run, case):
    """RMS, of the dye and of the first field held, at the middles of EFDC's intervals."""
    inner = case.layers.values > 0
    inner[case.boundary_j, case.boundary_i] = False
    theirs = case.salinity.values[1::2][..., inner]
    ours, held = run.salt.values[1::2][..., inner], case.salinity.values[0][..., inner]
    return [float(np.sqrt(np.mean((each - theirs) ** 2))) for each in (ours, held)]


@pytest.mark.skipif(not SAMPLES.exists(), reason="needs EFDC's sample files")
def test_escambia_bay_conserves_volume_and_follows_efdcs_salinity(tmp_path):
    paths = [SAMPLES / name for name in ("v12.4/escambia.hyd", "grid/dxdy.inp", "grid/lxly.inp")]
    run, case = run_dyes(paths, tmp_path / "case", 1)
    assert np.nanmax(np.abs(run.uniform - 1)) < 1e-3
    assert np.nanmax(np.abs(run.fed - 1)) < 1e-3
    error, persistence = salinity_errors(run, case)
    assert error < 0.2 * persistence
