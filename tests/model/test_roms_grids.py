"""ROMS's whole grid: a channel with closed forms, and a fjord against ROMS's own results."""

import netCDF4
import numpy as np
import pytest

from cgem_uq.model import simulate
from cgem_uq.model.builder import ocean
from cgem_uq.model.builder.dataset import Record, Request
from cgem_uq.model.builder.stratification import with_diffusivity
from cgem_uq.model.builder.writer import write_case
from cgem_uq.model.errors import InputError
from ocean_support import DX, DY, RIVER, SAMPLES, TIDE, read, roms_channel, saved
from support import needs_shared
from tracer_support import carried_salinity

FJORD = SAMPLES / "roms/norfjords_his_24h.nc"


def with_fluxes(data):
    flux = (data.u * 0 + RIVER / 4).where(data.u != 0, 0).assign_attrs(units="meter3 second-1")
    return [data.assign(Huon=flux, Hvom=data.v, u=data.u * 7)]


@pytest.mark.parametrize(
    "variant",
    [
        lambda d: [d],
        with_fluxes,
        lambda d: [d.assign(Vtransform=1)],
        lambda d: [d.drop_dims("ocean_time"), d[["temp", "salt", "AKt", "u", "v", "zeta"]]],
        lambda d: [d.isel(ocean_time=[2, 3, 4]), d.isel(ocean_time=[0, 1, 2])],
        lambda d: [d.pad(xi_u=(0, 1), eta_v=(0, 1), constant_values=9)],
    ],
)
def test_a_channel_carries_its_rivers_and_its_tide(tmp_path, variant):
    case = read(*(saved(x, tmp_path / f"{n}.nc") for n, x in enumerate(variant(roms_channel()))))
    tide = (np.diff(TIDE) / 3600 * DX * DY).repeat(2)[:, None] * np.arange(7)
    for j in (1, 2, 3):
        np.testing.assert_allclose(case.west_flow.sum("k")[:, j, 1:], RIVER - tide, atol=1e-9)
    np.testing.assert_allclose(case.top_flow[:, 0, :, :-1], 0, atol=1e-9)
    np.testing.assert_allclose(case.river_flow, np.full((5, 3), RIVER))
    assert case.river.values.tolist() == ["I2_J2", "I2_J3", "I2_J4"]
    assert case.boundary_j.values.tolist() == [1, 2, 3] and (case.boundary_i == 7).all()
    assert not case.layers[[0, -1]].any()  # behind the walls
    np.testing.assert_allclose(case.diffusivity[0, :, 2, 2], [0, 1e-2, 1e-3, 1e-4])


def test_a_river_from_the_north_is_found_too(tmp_path):
    data = roms_channel().isel(xi_rho=slice(None, None, -1), xi_u=slice(None, None, -1))
    data = data.assign(u=data.v, v=-data.u, pm=data.pn, pn=data.pm)
    data = data.transpose(..., "xi_rho", "eta_rho", "xi_u", "eta_u", "xi_v", "eta_v")
    case = read(saved(data, tmp_path / "a.nc"))
    assert case.river.values.tolist() == ["I2_J7", "I3_J7", "I4_J7"]
    np.testing.assert_allclose(case.river_flow, np.full((5, 3), RIVER))


@pytest.mark.filterwarnings("ignore:.*flows in from land")
def test_a_tracer_stays_uniform_in_the_channel(tmp_path):
    case = ocean.read([saved(roms_channel(), tmp_path / "a.nc")], Request(), Record())
    assert all(case[name].chunks for name in ("temperature", "thickness", "west_flow", "top_flow"))
    folder = write_case(case, tmp_path / "case", Record())
    assert abs(simulate(folder, variables=["Tr"], keep_uniform=False).Tr - 1).max() < 1e-4


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda d: d.drop_vars(["u", "pn"]), {}, "whole grid; missing: u, pn"),
        (lambda d: d.drop_vars("zeta"), {}, "missing: zeta"),
        (lambda d: d.drop_vars("Vtransform"), {}, "missing: Vtransform"),
        (lambda d: d.isel(xi_u=slice(3)), {}, "u has 3 by 5 points"),
        (lambda d: d.assign(zeta=d.zeta * 20), {}, "depth is missing .* i=2, j=2 on .*T03:00"),
        (lambda d: d, {"layers": 2}, "need a --position"),
    ],
)
def test_refusals_name_the_cause(tmp_path, change, options, message):
    with pytest.raises(InputError, match=message):
        read(saved(change(roms_channel()), tmp_path / "a.nc"), **options)


@pytest.fixture(scope="module")
def fjord():
    return read(FJORD)


@needs_shared
def test_vertical_flows_are_romss_omega(fjord):
    with netCDF4.Dataset(FJORD) as file:
        omega = file["omega"][:, :0:-1].filled(np.nan)[(np.arange(46) + 1) // 2]
    ours = (fjord.top_flow / (fjord.dx * fjord.dy)).transpose("flow_time", ...).values
    ours, omega = (x[..., 1:-1, 1:-1] for x in (ours, omega))
    error = np.sqrt(np.nanmean((ours - omega) ** 2) / np.nanmean(omega**2))
    assert error < 0.013


@needs_shared
def test_the_fjords_flows_balance_and_carry_romss_salinity(fjord, tmp_path):
    case = with_diffusivity(fjord)
    folder, held = write_case(case, tmp_path / "case", Record()), np.zeros((10, 15), bool)
    uniform = abs(simulate(folder, variables=["Tr"], keep_uniform=False).Tr - 1).max()
    held[fjord.boundary_j, fjord.boundary_i] = True
    carried, persistence = carried_salinity(folder, held, every=300)
    assert uniform < 0.02 and carried < persistence / 2
