"""A netCDF file that describes itself gives the clean file's values, or is refused."""

import datetime as dt
import shutil

import netCDF4
import numpy as np
import pytest
import xarray as xr

from cgem_uq.model import InputError, load_setup
from cgem_uq.model.case import units
from cgem_uq.model.case.forcing import WATER_FIELDS
from cgem_uq.model.case.hydrodynamics import SIDE_FLOWS
from grid_support import STEPPED, write_estuary
from support import CASES, DAY, needs_shared, write_column, write_maps

STEPS = np.arange(0, 280, 37)
J, I = np.indices(STEPPED.shape)  # noqa: E741
WET = np.arange(3)[:, None, None] < STEPPED


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = write_estuary(tmp_path_factory.mktemp("clean") / "case")
    write_maps(folder / "latlon.dat", 29 + J / 100, -91 + I / 100)
    return folder, forcing_of(folder)


@pytest.fixture
def case(clean, tmp_path):
    return shutil.copytree(clean[0], tmp_path / "case")


def forcing_of(folder):
    forcing = load_setup(folder).forcing
    wet = forcing.grid.wet
    found = {name: forcing.values(name, STEPS)[:, wet] for name in WATER_FIELDS}
    found |= {name: forcing.values(name, STEPS)[:, np.tile(wet, 2)] for name in SIDE_FLOWS}
    found |= {"rivers": forcing.rivers.during(STEPS), "sea": forcing.boundaries.during(STEPS)}
    return found | forcing.sky(STEPS)._asdict()


def assert_same(found, expected, precision=1e-12):
    for name, values in expected.items():
        most = precision * abs(values).max(initial=0)
        np.testing.assert_allclose(found[name], values, rtol=0, atol=most, err_msg=name)


def rewrite(folder, change, pattern="*"):
    """Has xarray write each file again. `change` gets its variable, with NaN on land."""
    for path in folder.glob(f"INPUT/{pattern}.nc"):
        file = xr.load_dataset(path, decode_times=False).drop_encoding()
        (name,) = file.data_vars
        change(file[name].astype(float).where(file[name] != -9999)).to_netcdf(path)


def along(axis, change):
    return lambda field: change(field) if axis in field.dims else field


def layers(values, order=-1, **about):
    return along(
        "Z", lambda f: f.isel(Z=slice(None, None, order)).assign_coords(Z=("Z", values, about))
    )


def times(convert, **about):
    return lambda f: f.assign_coords(Time=("Time", convert(f.Time.values), about))


def with_dates(field):
    dates = np.datetime64("2021-01-01", "ns") + field.Time.values.astype("timedelta64[s]")
    return field.assign_coords(Time=dates).rename(Time="ocean_time")


def on_the_globe(field):
    return field.rename(Y="lat", X="lon").assign_coords(
        lat=29 + J[:, 0] / 100, lon=269 + I[0] / 100
    )


def encoded(field, **encoding):
    field = field.copy()
    field.encoding = encoding
    return field


def packed(field):
    low, span = float(field.min()), float(field.max() - field.min()) or 1
    return encoded(field, dtype="i2", scale_factor=span / 3e4, add_offset=low, _FillValue=-1)


SAME = {
    "bed first, numbered upward": layers([1, 2, 3], positive="up"),
    "bed first, by height": layers([-5.0, -3, -1], positive="up"),
    "bed first, by depth": layers([5.0, 3, 1], positive="down"),
    "bed first, by standard name": layers([5.0, 3, 1], standard_name="depth"),
    "surface first, by height": layers([-1.0, -3, -5], order=1, positive="up"),
    "another origin": times(lambda t: t + 366 * DAY, units="seconds since 2020-01-01"),
    "days": times(lambda t: t / DAY - 31, units="days since 2021-2-1 0:0:0"),
    "hours with no origin": times(lambda t: t / 3600, units="hours"),
    "a time zone": times(lambda t: t / 60 - 360, units="minutes since 2021-01-01 00:00 -6:00"),
    "no leap days": times(
        lambda t: t / DAY + 730, units="days since 2019-01-01", calendar="noleap"
    ),
    "dates": with_dates,
    "an error after it": lambda f: xr.Dataset({f.name: f, f"{f.name}_error": f * 0 + 0.5}),
    "another name": lambda f: f.rename("data").to_dataset().assign(crs=0),
    "axes reversed": lambda f: f.transpose(*f.dims[::-1]),
    "X and Y swapped": along("Y", lambda f: f.transpose(..., "X", "Y")),
    "lat and lon": along("Y", on_the_globe),
    "north first": along("Y", lambda f: on_the_globe(f).sortby("lat", ascending=False)),
    "an axis of one": lambda f: f.expand_dims("member"),
    "a fill value": lambda f: encoded(f, _FillValue=1e20),
}


@pytest.mark.parametrize("form", SAME)
def test_every_file_gives_the_clean_values(clean, case, form):
    rewrite(case, SAME[form])
    assert_same(forcing_of(case), clean[1])


def test_packed_files(clean, case):
    rewrite(case, packed)
    assert_same(forcing_of(case), clean[1], 1e-4)


def in_unit(unit, scale, offset=0):
    return lambda field: (field * scale + offset).assign_attrs(units=unit)


def test_other_units_and_signs(clean, case):
    changes = {
        "Temp": in_unit("degF", 1.8, 32),
        "Salt": in_unit("kg/kg", 1e-3),
        "Ev": in_unit("cm2 s-1", 1e4),
        "*Depth": in_unit("feet", 1 / 0.3048),
        "[UV]Flow": in_unit("cfs", 0.3048**-3),
        "WFlow": lambda f: (-f).assign_attrs(positive="down"),
        "DIP_River*": in_unit("kg/day", DAY),
        "NO3_River*": in_unit("g NO3 s-1", 1e3 * 62 / 14.01),
        "DO_Bound*": in_unit("mmol m-3", 1e3 / 32),
        "NH4_Bound*": in_unit("µg/L", 1e3),
    }
    for pattern, change in changes.items():
        rewrite(case, change, pattern)
    assert_same(forcing_of(case), clean[1])


@pytest.mark.parametrize(
    ("stated", "quantity", "value", "expected"),
    [
        ("K", units.TEMPERATURE, 293.15, 20),
        ("degrees F", units.TEMPERATURE, 212, 100),
        ("C", units.TEMPERATURE, 20, 20),
        ("deg C", units.TEMPERATURE, 20, 20),
        ("°C", units.TEMPERATURE, 20, 20),
        ("unknown", units.TEMPERATURE, 20, 20),
        *((unit, units.SALINITY, 35, 35) for unit in ("1", "1e-3", "PSU", "ppt", "g kg-1")),
        ("knots", units.SPEED, 3600, 1852),
        ("mph", units.SPEED, 1, 0.44704),
        ("Sv", units.FLOW, 1, 1e6),
        ("W m-2", units.SUNLIGHT_QUANTA, 1, 2.77e14),
        ("E m-2 d-1", units.PAR, 0.0864, 1),
        ("ml/l", units.Quantity("oxygen", "mmol-O2/m3"), 1, 44.66),
        ("uM", units.Quantity("nitrate", "mg-N/L"), 1000, 14.01),
        ("mg/L as NO3", units.Quantity("nitrate", "mmol-N/m3"), 62, 1000),
        ("N kg/m3", units.Quantity("nitrate", "kg-N/m3"), 3, 3),
        ("cells/L", units.Quantity("algae", "cells/m3"), 1, 1000),
    ],
)
def test_units(stated, quantity, value, expected):
    assert units.convert(value, stated, quantity) == pytest.approx(expected, rel=1e-12)


def first_value(value, **about):
    def change(field):
        field[(3, *[0] * (field.ndim - 1))] = value
        return encoded(field.astype("f4").assign_attrs(about), _FillValue=None)

    return change


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("Temp", lambda f: encoded(first_value(np.nan)(f), _FillValue=0), "is missing .* layer 1"),
        ("Salt", first_value(99.9, missing_value=99.9), "Salt is missing"),
        ("Salt", first_value(45, valid_range=[0.0, 42.0]), "Salt is missing"),
        ("NO3_RiverLoads", first_value(9999, valid_max=100), "is missing .* for river 1"),
        ("Salt", first_value(30, valid_range="wide"), "valid_range 'wide'; expected 2 numbers"),
        ("UFlow", in_unit("m/s", 1), "is in 'm/s'; expected a flow of volume in m3/s"),
        ("Ev", in_unit("s/m2", 1), "is in 's/m2'"),
        ("Temp", in_unit("warmth", 1), "is in 'warmth'"),
        ("NO3_RiverLoads", in_unit("mg/L", 1), "expected a load in kg-N/s"),
        ("NO3_RiverLoads", in_unit("kg P/s", 1), "expected a load in kg-N/s"),
        ("Temp", lambda f: f.pad(X=1, mode="edge"), r"\(9, 3, 4, 7\); expected \(9, 3, 4, 5\)"),
        ("Temp", lambda f: f.pad(Z=(0, 1), mode="edge"), "has shape"),
        ("DO_RiverLoads", lambda f: f.pad(X=(0, 1), mode="edge"), "has shape"),
        ("Temp", lambda f: f.rename(X="Y", Y="X"), "Its axes are Time, Z, X, Y"),
        ("Temp", lambda f: xr.Dataset({"a": f, "b": f}), "one named Temp; found a, b"),
        ("Temp", layers([-5.0, -3, -1], positive="down"), "positive down, yet none is below 0"),
        ("Temp", times(abs, units="seconds since 2020-01-01"), r"2020-01-01\): covers 2020-05"),
        ("Temp", times(abs, units="days since 2021-01-01", calendar="360_day"), "360_day"),
        ("Temp", times(abs, units="months since 2021-01-01"), "whose length varies"),
        ("Temp", times(abs, units="seconds since 2021-01-01 00:00 CST"), "counts from"),
    ],
)
def test_a_conflict_is_named(case, name, change, message):
    rewrite(case, change, name)
    with pytest.raises(InputError, match=f"{name}.nc.*{message}"):
        load_setup(case)


@pytest.mark.parametrize("about", [{"missing_value": -999}, {}])
def test_a_fill_value_in_a_flow_counts_as_no_flow(case, about):
    rewrite(case, first_value(about.get("missing_value", 1e20), **about), "UFlow")
    setup = load_setup(case)
    assert setup.forcing.flow_check.courant < 1
    assert any("UFlow.nc: missing flows in water" in text for text in setup.warnings)
    assert setup.forcing.sources["eastward_flow"].file.times[3] == setup.clock.ends(72)
    assert abs(setup.forcing.values("eastward_flow", np.array([72]))[0, 0, 0]) < 1e-3


def test_a_column_needs_no_horizontal_axes(tmp_path):
    folder = write_column(tmp_path, Temp=np.array([24, 23, 22, 21]))
    rewrite(folder, lambda f: f.squeeze())
    assert load_setup(folder).forcing.values("temperature", STEPS)[0, 0].tolist() == [
        24,
        23,
        22,
        21,
    ]


@needs_shared
@pytest.mark.parametrize("name", ["ncom_3d", "pom_3d"])
def test_sigma_grids(tmp_path, name):
    folder = shutil.copytree(CASES / name, tmp_path / name, copy_function=shutil.copyfile)
    (folder / "INPUT").chmod(0o700)
    expected = forcing_of(folder)
    for pattern, change in {"E": in_unit("cm", 100), "Wind": in_unit("km/h", 3.6)}.items():
        rewrite(folder, change, pattern)
    rewrite(folder, in_unit("W m-2", 1 / 2.77e14), "Rad")
    upward = along("K", lambda f: f[:, ::-1].assign_coords(K=("K", f.K.values, {"positive": "up"})))
    rewrite(folder, lambda f: upward(f).transpose("I", ...))
    assert_same(forcing_of(folder), expected)


OXYGEN = xr.DataArray(
    np.random.default_rng(2).uniform(100, 250, (2, *WET.shape)), dims=("Time", "Z", "Y", "X")
).assign_coords(Time=("Time", [150.0 * DAY, 151 * DAY], {"units": "seconds since 2021-01-01"}))
RESTARTS = {
    "packed": packed,
    "mg/L": in_unit("mg/L", 0.032),
    "bed first": SAME["bed first, by height"],
    "axes reversed": SAME["axes reversed"],
    "north first": SAME["north first"],
    "dates": with_dates,
    "latest first": lambda f: f[::-1],
    "one time": lambda f: f[-1],
}


def restarted(folder, path, field, **options):
    field.to_dataset(name="O2").to_netcdf(path)
    return load_setup(folder, initial=path, **options)


@pytest.mark.parametrize("form", RESTARTS)
def test_a_restart_gives_the_clean_values(clean, tmp_path, form):
    setup = restarted(clean[0], tmp_path / "r.nc", RESTARTS[form](OXYGEN))
    (profile,) = setup.initial_profiles.values()
    found = setup.grid.spread(profile[..., 0], layered=True)
    np.testing.assert_allclose(found[WET], OXYGEN.values[-1][WET], rtol=3e-5)
    assert not any("ends at" in text for text in setup.warnings)


def test_conflicts_in_a_restart(clean, tmp_path):
    path = tmp_path / "r.nc"
    later = restarted(clean[0], path, with_dates(OXYGEN), start=dt.datetime(2021, 6, 2))
    assert any("ends at 2021-06-01 00:00:00" in text for text in later.warnings)
    with pytest.raises(InputError, match="O2 is in '%'; expected CGEM's O2 in mmol-O2/m3"):
        restarted(clean[0], path, OXYGEN.assign_attrs(units="%"))
    with pytest.raises(InputError, match="O2 is missing"):
        restarted(clean[0], path, encoded(OXYGEN.where(OXYGEN < 200), _FillValue=999))


def test_unsigned_bytes(tmp_path):
    folder = write_column(tmp_path)
    rewrite(folder, lambda f: f.copy(data=np.full(f.shape, -56, "i1")), "Temp")
    with netCDF4.Dataset(folder / "INPUT/Temp.nc", "a") as file:
        file["Temp"].setncatts({"_Unsigned": "true", "scale_factor": 0.125})
    assert (load_setup(folder).forcing.values("temperature", STEPS) == 25).all()
