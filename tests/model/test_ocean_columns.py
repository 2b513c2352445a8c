"""Columns from ocean models: invented files with closed forms, and real ones read another way."""

import datetime as dt
import re

import netCDF4
import numpy as np
import pytest
import xarray as xr

from cgem_uq.model import simulate
from cgem_uq.model.builder import ocean
from cgem_uq.model.builder.dataset import Record
from cgem_uq.model.builder.writer import write_case
from cgem_uq.model.errors import InputError
from ocean_support import HOURS, SAMPLES, TIDE, fixed_depths, read, roms_channel, saved
from support import SHARED, needs_shared

HERE = (10.02, -60.01)
JUNE = dt.datetime(2020, 6, 1)
GOTM = SAMPLES / "gotm/nns_annual_daily_mean.nc"


def profile(case, name, record=0):
    return case[name].values[record, :, 0, 0]


def hours(times):
    return ((times.values - np.datetime64(JUNE)) / np.timedelta64(1, "h")).tolist()


def test_fixed_depths_become_layers_down_to_the_bed(tmp_path):
    path = saved(fixed_depths(), tmp_path / "a.nc")
    case = read(path, position=HERE)
    assert ocean.recognises(path) and case.longitude.item() == -60 and "diffusivity" not in case
    np.testing.assert_allclose(profile(case, "thickness"), [5, 10, 15, 12])
    np.testing.assert_allclose(profile(case, "temperature", 1), [27, 26, 25, 23])
    no_bed = read(saved(fixed_depths().drop_vars("c"), tmp_path / "b.nc"), position=HERE)
    np.testing.assert_allclose(profile(no_bed, "thickness"), [5, 10, 15, 30])


def upward(data):
    height = ("lev", -100 * data.lev.values, {"positive": "up", "units": "cm"})
    return [data.assign_coords(lev=height).isel(lev=slice(None, None, -1))]


def packed(data):
    data.a.encoding = {"dtype": "i2", "scale_factor": 0.01, "add_offset": 20, "_FillValue": -9}
    return [data]


def land_out_of_range(data):
    return [data.assign(a=data.a.fillna(99).assign_attrs(data.a.attrs, valid_max=50.0))]


def single_precision(data):
    days = np.float32(59001 + data.t.values / 24 + 0.002)
    return [data.assign_coords(t=("t", days, {"units": "days since 1858-11-17"}))]


@pytest.mark.parametrize(
    "variant",
    [
        upward,
        packed,
        land_out_of_range,
        single_precision,
        lambda d: [d.transpose("x", "lev", "t", "y")],
        lambda d: [d.assign(a=(d.a + 273.15).assign_attrs(d.a.attrs, units="K"))],
        lambda d: [d.assign_coords(t=d.t.assign_attrs(valid_max=0.0))],
        lambda d: [d.assign_coords(t=("t", d.t.values, {"units": "h since 2020-06-01 02:00 +2"}))],
        lambda d: [d.isel(t=[2]), d.isel(t=[0, 1]), d.isel(t=[1])],
        lambda d: [d[["b"]], d[["c"]], d[["a"]]],
        lambda d: [d.isel(x=[1], y=[0])],
        lambda d: [d.isel(x=1, y=0)],
    ],
)
def test_the_same_water_saved_another_way_gives_the_same_column(tmp_path, variant):
    expected = read(saved(fixed_depths(), tmp_path / "plain.nc"), position=HERE)
    paths = [saved(part, tmp_path / f"{n}.nc") for n, part in enumerate(variant(fixed_depths()))]
    xr.testing.assert_allclose(read(*paths, position=HERE), expected)


@pytest.mark.parametrize("layers", [1, 3, 7, 50])
def test_new_layers_keep_the_heat_and_salt(tmp_path, layers):
    case = read(saved(fixed_depths(), tmp_path / "a.nc"), position=HERE, layers=layers)
    np.testing.assert_allclose(profile(case, "thickness"), np.full(layers, 42 / layers))
    heat = 5 * 21 + 10 * 20 + 15 * 19 + 12 * 17
    assert (case.temperature * case.thickness)[0].sum() == pytest.approx(heat)


def test_a_depth_cuts_or_extends_the_column(tmp_path):
    path, record = saved(fixed_depths(), tmp_path / "a.nc"), Record()
    np.testing.assert_allclose(profile(read(path, position=HERE, depth=16), "thickness"), [5, 11])
    deeper = read(path, position=HERE, depth=60, layers=2, record=record)
    assert profile(deeper, "temperature")[1] == pytest.approx(17)
    assert "only 42 m deep" in record.cautions[0]


def test_a_roms_column_is_surface_first_and_its_diffusivity_a_harmonic_mean(tmp_path):
    path = saved(roms_channel(), tmp_path / "a.nc")
    own, s = read(path, position=(40.004, -69.98)), np.linspace(0, 1, 5)
    edges = (10 + TIDE.mean()) * (5 * s + 10 * s**2) / 15
    np.testing.assert_allclose(own.thickness.squeeze(), np.tile(np.diff(edges), (5, 1)))
    np.testing.assert_allclose(profile(own, "temperature"), [14, 13, 12, 11])
    np.testing.assert_allclose(profile(own, "diffusivity"), [0, 1e-2, 1e-3, 1e-4])
    halves, middle = read(path, position=(40.004, -69.98), layers=2), (edges[2] + edges[3]) / 2
    resistance = (middle - edges[-1] / 4) / 1e-3 + (edges[-1] * 3 / 4 - middle) / 1e-4
    assert profile(halves, "diffusivity")[1] == pytest.approx(edges[-1] / 2 / resistance)


@pytest.mark.parametrize(
    ("form", "terms"),
    [
        ("ocean_sigma_coordinate", "sigma: s_w"),
        ("ocean_s_coordinate", "s: s_w a: theta_s b: theta_b depth_c: hc"),
        ("ocean_s_coordinate_g1", "s: s_w C: Cs_w depth_c: hc"),
        ("ocean_s_coordinate_g2", "s: s_w C: Cs_w depth_c: hc"),
    ],
)
def test_every_vertical_coordinate_reaches_from_the_bed_to_the_surface(tmp_path, form, terms):
    data = roms_channel().assign(theta_s=5.0, theta_b=0.4)
    data.s_w.attrs |= {"standard_name": form, "formula_terms": f"{terms} eta: zeta depth: h"}
    case = read(
        saved(data.assign(zeta=data.zeta + 2), tmp_path / "a.nc"), position=(40.004, -69.98)
    )
    assert profile(case, "thickness").sum() == pytest.approx(12 + TIDE.mean())


def test_a_period_takes_the_records_around_it(tmp_path):
    path = saved(fixed_depths((0, 6, 12, 18, 24)), tmp_path / "a.nc")
    case = read(path, position=HERE, start=JUNE.replace(hour=7), end=JUNE.replace(hour=18))
    assert hours(case.time) == [6, 12, 18]


def test_means_hold_at_the_middle_of_their_intervals(tmp_path):
    gotm = fixed_depths().isel(x=[1], y=[0])
    gotm.a.attrs |= {"cell_methods": "time: mean", "path": "/"}
    gotm["I_0"] = ("t", "y", "x"), gotm.a.values[:, 0] * 10, {"long_name": "short wave radiation"}
    case = read(saved(gotm, tmp_path / "gotm.nc"))
    assert hours(case.time) == [0, 3, 9, 12] and hours(case.weather_time) == [3, 9]
    np.testing.assert_allclose(case.temperature[:, 0, 0, 0], [21, 27, 33, 33])
    np.testing.assert_allclose(case.sunlight, [270, 330])
    bounded = fixed_depths().assign(ends=(("t", "two"), [[0, 6], [6, 12], [12, 18]]))
    bounded.t.attrs = HOURS | {"bounds": "ends"}
    assert hours(read(saved(bounded, tmp_path / "b.nc"), position=HERE).time) == [0, 3, 9, 15, 18]


def test_a_missing_record_is_bridged(tmp_path):
    data, record = fixed_depths(), Record()
    data.a[1] = np.nan
    assert hours(read(saved(data, tmp_path / "a.nc"), position=HERE, record=record).time) == [0, 12]
    assert "2020-06-01 06:00" in record.cautions[0]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (None, {"position": (10, -60.1)}, "on land .* 11.0 km away, at 10.0000,-60.0000"),
        (None, {"position": (10.3, -60)}, "outside .* 22.2 km away, at 10.1000,-60.0000"),
        (None, {"position": None}, "4 columns of water.*--position=10"),
        (None, {"end": JUNE.replace(day=2)}, "covers 2020-06-01 00:00:00 to 2020-06-01 12:00:00"),
        (lambda d: [d.drop_vars("a")], {}, "missing: the water's temperature\\. "),
        (lambda d: [d.drop_vars("x")], {}, "missing: latitude and longitude"),
        (lambda d: [d.drop_vars("t")], {}, "missing: times"),
        (lambda d: [d.drop_vars("lev")], {}, "missing: the depths"),
        (lambda d: [d.isel(lev=0)], {}, "0 axes besides time and position"),
        (lambda d: [d.isel(lev=[0])], {}, "only the surface"),
        (lambda d: [d.isel(t=[0])], {}, "only the record of"),
        (lambda d: [d.assign(b=d.b.where(d.lev != 10))], {}, "salinity 10 m down"),
        (lambda d: [d.assign(a=d.a.assign_attrs(units="m"))], {}, "a is in 'm'"),
        (lambda d: [d[["a"]], d[["b"]].isel(t=[0, 1])], {}, "no b at 2020-06-01 12:00"),
        (lambda d: [d, d.isel(x=[0, 1])], {}, "files of one grid"),
        (lambda d: [d, d.assign_coords(y=d.y.copy(data=[11, 12]))], {}, "files of one grid"),
    ],
)
def test_refusals_name_the_cause(tmp_path, change, options, message):
    parts = change(fixed_depths()) if change else [fixed_depths()]
    paths = [saved(part, tmp_path / f"{n}.nc") for n, part in enumerate(parts)]
    with pytest.raises(InputError, match=message):
        read(*paths, **{"position": HERE} | options)


@needs_shared
def test_the_gotm_column_returns_gotms_temperature(tmp_path):
    start, end = dt.datetime(1998, 7, 1, 12), dt.datetime(1998, 7, 4, 12)
    case = read(GOTM, start=start, end=end)
    with netCDF4.Dataset(GOTM) as file:  # record 182 is stamped 2 July, 00:00
        temperature, mixing = (file[name][182:186, ::-1, 0, 0] for name in ("temp", "nus"))
        wind = np.hypot(file["u10"][182], file["v10"][182]).item()
    np.testing.assert_allclose(case.diffusivity[:, 1:, 0, 0], mixing[:, 1:-1], rtol=1e-4)
    assert case.wind.sel(weather_time=start) == pytest.approx(wind)
    folder = write_case(case.drop_dims("weather_time"), tmp_path / "case", Record())
    run = simulate(folder, variables=["T"], step_seconds=1200, output_seconds=86400)
    # A record holds the temperature at the middle of its step, 600 s earlier.
    temperature[1:] -= np.diff(temperature, axis=0) * 600 / 86400
    np.testing.assert_allclose(run["T"].squeeze(), temperature, atol=1e-5)


@needs_shared
@pytest.mark.parametrize(
    ("name", "variable", "index", "north", "east"),
    [
        ("roms/nordic4km_avg.nc", "salt", (12, 14), "lat_rho", "lon_rho"),
        ("roms/norfjords_his_3h_with_AKs.nc", "salt", (6, 3), "lat_rho", "lon_rho"),
        ("fvcom/sfbofs_subset.nc", "salinity", (200,), "lat", "lon"),
        ("zlevel/arctic20_zdepths.nc", "salinity", (5, 7), "latitude", "longitude"),
        ("zlevel/hycom_coral_sea.nc", "salinity", (26, 20), "ylat", "xlon"),
        ("zlevel/glorys12_coarse.nc", "so", (5, 6), "latitude", "longitude"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*(_FillValue|valid_m|invalid value)")
def test_real_columns_are_those_of_their_files(name, variable, index, north, east):
    with netCDF4.Dataset(SAMPLES / name) as file:
        y, x = file[north][:], file[east][:]
        y, x = (y[index], x[index]) if y.ndim == len(index) else (y[index[0]], x[index[1]])
        expected = file[variable][-1][(slice(None), *index)].compressed()
        depth = file["h"][index] if "h" in file.variables else None
    case = read(SAMPLES / name, position=(float(y), (float(x) + 180) % 360 - 180))
    found = profile(case, "salinity", -1)[:: -1 if "roms" in name else 1]
    np.testing.assert_allclose(found, expected, rtol=1e-6)
    assert (case.time.dt.second == 0).all() and (case.time.dt.minute == 0).all()
    if depth:
        assert profile(case, "thickness").sum() == pytest.approx(depth, abs=0.7)
    assert ("wind" in case, "sunlight" in case) == ("fvcom" in name, "nordic" in name)


@needs_shared
@pytest.mark.parametrize(
    ("name", "position", "cause"),
    [
        ("roms/nordic4km_avg.nc", (67.011, 14.207), "on land"),  # where salinity unpacks to 24.33
        ("fvcom/sfbofs_subset.nc", (37.81, -122.45), "outside"),
        ("gotm/nns_annual_all_variables.nc", (55, 3), "outside"),
    ],
)
def test_the_nearest_water_of_a_refusal_is_accepted(name, position, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(SAMPLES / name, position=position)
    water = re.search(r"at (\S+),(\S+)$", str(refusal.value)).groups()
    assert read(SAMPLES / name, position=tuple(map(float, water))).layers.item() >= 20


@needs_shared
def test_schism_is_recognised_and_refused_and_weather_is_not_recognised():
    paths = sorted(SAMPLES.glob("schism/*.nc"))
    assert all(map(ocean.recognises, paths))
    assert not any(map(ocean.recognises, (SHARED / "weather").rglob("*.nc")))
    with pytest.raises(InputError, match="missing: the water's temperature; latitude and long"):
        read(*paths)
