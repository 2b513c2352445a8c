"""Cases built from EFDC's files conserve volume, and their rivers bring what they are given."""

import numpy as np
import pytest

from cgem_uq.model import simulate
from cgem_uq.model.builder.build import build_case
from cgem_uq.model.loading.load import load_setup
from efdc_support import Channel
from support import SHARED
from tracer_support import carried_salinity

SAMPLES = SHARED / "hydrodynamics/efdc"
SITE = '[rivers.all]\nnitrate = "80 mmol/m3"\n[outside]\nnitrate = "2 mmol/m3"\n'


def test_a_river_fills_its_dead_end_with_its_own_water(tmp_path):
    channel = Channel(73, river=60.0)
    (tmp_path / "site.toml").write_text(SITE)
    paths = [*channel.write_grid(tmp_path), channel.write_binary(tmp_path / "run.hyd")]
    case = build_case([*paths, tmp_path / "site.toml"], tmp_path / "case", position=(30, -87))
    assert load_setup(case).forcing.flow_check.land_place is None
    run = simulate(case, keep_uniform=False, variables=["Tr", "NO3", "chl"])
    assert np.nanmax(np.abs(run.Tr - 1)) < 1e-4
    last = run.isel(time=-1, k=0)
    assert last.NO3.values[2, 2:4] == pytest.approx(80, rel=1e-3)
    assert last.NO3.values[3, 5] == pytest.approx(2, rel=1e-3)
    assert last.chl.values[2, 2] < 1e-6 * run.chl.values[0, 0, 2, 2]


@pytest.mark.skipif(not SAMPLES.exists(), reason="needs EFDC's sample files")
def test_escambia_bay_conserves_volume_and_follows_efdcs_salinity(tmp_path):
    paths = [SAMPLES / name for name in ("v12.4/escambia.hyd", "grid/dxdy.inp", "grid/lxly.inp")]
    (tmp_path / "site.toml").write_text(SITE)
    case = build_case([*paths, tmp_path / "site.toml"], tmp_path / "case", position=(30.5, -87.2))
    run = simulate(case, keep_uniform=False, variables=["Tr"])
    assert np.nanmax(np.abs(run.Tr - 1)) < 1e-3
    setup = load_setup(case)
    grid, forcing = setup.grid, setup.forcing
    held = np.isin(grid.column_map, [*forcing.rivers.columns, *forcing.boundaries.columns])
    error, persistence = carried_salinity(case, held, setup.clock.step_seconds)
    assert error < 0.2 * persistence
