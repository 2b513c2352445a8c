"""Series, netCDF fields and the sun, and the factors that ensembles put on them."""

import datetime as dt

import netCDF4
import numpy as np
import pytest

from cgem_uq.model import InputError, Members, load_setup, simulate
from cgem_uq.model.builder.builtin import write_field
from cgem_uq.model.case import sun
from cgem_uq.model.case.clock import Clock
from cgem_uq.model.case.interpolation import values_at
from cgem_uq.model.case.series import TextSeries
from cgem_uq.model.defects import Defect
from support import DAY, run_members, write_case, write_column

START = 151 * DAY  # of `write_case`
WIND, SOLAR = (0, 1, 0, 0), (1, 0, 0, 0)


def write_series(folder, name, hours, values):
    """Records at these hours from the start."""
    dates = (dt.datetime(2021, 6, 1) + dt.timedelta(hours=float(hour)) for hour in hours)
    rows = (
        f"{date:%Y %m %d %H %M %S} {value}\n" for date, value in zip(dates, values, strict=True)
    )
    (folder / "INPUT" / name).write_text("".join(rows))
    return folder


def outputs(folder, epa=False, **settings):
    batch, run = run_members(load_setup(folder, reproduce_epa=epa), Members(1, settings))
    assert batch.failures == {}
    return run


def same(one, other):
    return all(np.array_equal(one[name], other[name]) for name in one)


def test_KH_coeff_equals_scaling_the_diffusivity_file(tmp_path):
    K = np.array([[0, 1, 8, 2], [0, 4, 1, 3]]) * 1e-4
    usual, scaled = write_column(tmp_path / "a", Ev=K), write_column(tmp_path / "b", Ev=4 * K)
    assert same(outputs(usual, KH_coeff=4), outputs(scaled))
    assert same(outputs(usual, KH_coeff=2, mixing_factor=2), outputs(scaled))
    assert same(outputs(usual, True, KH_coeff=9, mixing_factor=4), outputs(scaled, True))
    assert not same(outputs(usual), outputs(scaled))


@pytest.mark.parametrize("write", [write_case, write_column])
def test_a_wind_series_of_5_changes_nothing_and_wind_factor_scales_it(tmp_path, write):
    usual, read = write(tmp_path / "a"), write(tmp_path / "b", read=WIND)
    assert same(outputs(write_series(read, "Wind.dat", [-1, 7, 50], [5] * 3)), outputs(usual))
    write_series(read, "Wind.dat", [-1, 50], [10, 10])
    assert same(outputs(read), outputs(usual, wind_factor=2))
    assert not same(outputs(read), outputs(usual))


def test_a_column_ignores_its_wind_series_only_when_reproducing_epa(tmp_path):
    folder = write_column(tmp_path, read=WIND)
    assert "no such file, so the wind is 5 m/s" in load_setup(folder).warnings[0]
    write_series(folder, "Wind.dat", [-1, 50], [10, 10])
    assert set(load_setup(folder, reproduce_epa=True).forcing.wind) == {5}


def test_warming_equals_shifting_the_temperature_file(tmp_path):
    T = np.array([[24, 22, 18, 12], [28, 23, 17, 13]])
    settings = {"initialisation": 1, "chlorophyll": 2, "sediment_oxygen": 2, "temperature": 3}
    warmed = outputs(write_column(tmp_path / "a", Temp=T), warming=3, **settings)
    for name, expected in outputs(write_column(tmp_path / "b", Temp=T + 3), **settings).items():
        assert np.abs(warmed[name] - expected).max() <= 1e-11 * np.abs(expected).max(), name


def test_light_factor_equals_scaling_the_sunlight_series(tmp_path):
    hours, watts = [-1, 12, 20, 36, 50], np.array([0, 800, 0, 600, 0])
    bright = write_series(write_case(tmp_path / "a", read=SOLAR), "Solar.dat", hours, watts)
    dim = write_series(write_case(tmp_path / "b", read=SOLAR), "Solar.dat", hours, watts / 2)
    assert same(outputs(bright, light_factor=0.5), outputs(dim))
    assert not same(outputs(bright), outputs(dim))


def test_series_are_interpolated_to_the_middle_of_each_step(tmp_path):
    random = np.random.default_rng(1)
    hours = np.unique([-60, *random.integers(0, 48 * 60, 900), 49 * 60]) / 60
    values = random.uniform(0, 20, len(hours))
    folder = write_series(write_case(tmp_path, read=WIND), "Wind.dat", hours, values)
    expected = np.interp((np.arange(289) - 0.5) / 6, hours, values)
    np.testing.assert_allclose(load_setup(folder).forcing.wind, expected, atol=1e-9)


@pytest.mark.parametrize("separator", [" ", ",", ";", "\t"])
def test_a_series_without_seconds_is_read_with_a_warning(tmp_path, separator):
    folder = write_case(tmp_path, read=WIND)
    text = "2021 5 1 0 0 7.5\n2021 7 1 0 0 7.5\n"
    (folder / "INPUT/Wind.dat").write_text(text.replace(" ", separator))
    setup = load_setup(folder)
    assert set(setup.forcing.wind) == {7.5}
    assert "without seconds" in setup.warnings[0]


@pytest.mark.parametrize(
    ("middle", "message"),
    [
        ("2021 6 2 0 0 0", "line 2: expected 7 numbers for a date, a time and a value, found 6"),
        ("2021 6 2 0 0 0 -9999", "line 2: expected a value from -100 to 10000, found -9999"),
        ("2021 6 2 0 0 0 NaN", "line 2: expected 7 numbers .* found 'NaN'"),
        ("2021 6 2 0 0 0 1,5", "line 2: .* write decimals with a point"),
        ("2 6 2021 0 0 0 1", "line 2: expected year month day"),
        ("2021 6 2 0 0 0 1\n2021 6 1 9 0 0 1", "line 3: expected a date after 2021-06-02"),
    ],
)
def test_a_bad_record_is_refused(tmp_path, middle, message):
    folder = write_case(tmp_path, read=SOLAR)
    text = f"2021 5 1 0 0 0 1\n{middle}\n2021 7 1 0 0 0 1\n2021 8 1 0 0 0 1\n"
    (folder / "INPUT/Solar.dat").write_text(text)
    with pytest.raises(InputError, match=f"Solar.dat, {message}"):
        load_setup(folder)


@pytest.mark.parametrize("gap", ["\n", "\n\n"])
@pytest.mark.parametrize("hour", ["1", "1.0", "1e1"])
def test_a_plain_table_is_read_like_any_other_series(tmp_path, gap, hour):
    rows = ["1969 12 31 24 0 0 .1", "2020 2 30 0 60 60 -1e-3", f"2021 1 366 {hour} 0 +7 3"]
    clock = Clock(2021, dt.datetime(2021, 6, 1), dt.datetime(2021, 6, 2), 600, 600)
    found = []
    for ending in ("\n", " ! a comment\n"):
        (tmp_path / "Wind.dat").write_text(gap.join(rows) + ending)
        series = TextSeries(tmp_path / "Wind.dat", clock, (-1, 9))
        found.append([x.tolist() for x in (series.times, series.values, series.lines)])
    assert found[0] == found[1]


def test_records_may_wrap_and_repeated_dates_are_passed_over(tmp_path):
    folder = write_case(tmp_path, read=WIND)
    text = "2021 5 1\n0 0 0 3\n2021 6 2 0 0 0 3\n2021 6 2 0 0 0 9\n2021 7 1 0 0 0\n3\n"
    (folder / "INPUT/Wind.dat").write_text(text)
    setup = load_setup(folder)
    assert set(setup.forcing.wind) == {3}
    assert "line 4: 1 records" in setup.warnings[0]


def test_a_series_must_cover_the_run_from_half_a_step_before_it(tmp_path):
    folder = write_case(tmp_path, read=WIND)
    write_series(folder, "Wind.dat", [-1 / 12, 48 - 1 / 12], [0, 48])
    assert load_setup(folder).forcing.wind[[0, -1]].tolist() == [0, 48]
    with pytest.raises(InputError, match="half a step before the start"):
        load_setup(write_series(folder, "Wind.dat", [0, 50], [1, 1]))
    with pytest.raises(InputError, match=r"to 2021-06-02 23:00:00, but .* to 2021-06-02 23:55:00"):
        load_setup(write_series(folder, "Wind.dat", [-1, 47], [1, 1]))


def test_each_field_is_interpolated_on_its_own_times(tmp_path):
    folder = write_column(tmp_path, 2)
    times = START + np.array([-400, 1000, 1100, 90_000, 2 * DAY])
    values = np.random.default_rng(2).integers(1, 30, (5, 2)).astype(float)
    for name in ("Temp", "LayerDepth"):
        write_field(folder / f"INPUT/{name}.nc", times, values[..., None, None])
    block, steps = load_setup(folder).forcing.block(0, 288), np.arange(289)
    for field, offset in ((block.temperature, -300), (block.thickness, 0)):
        expected = np.interp(START + 600 * steps + offset, times, values[:, 1])
        np.testing.assert_allclose(values_at(field, steps)[:, 0, 1], expected, rtol=1e-13)


def write_temperature(folder, values=20.0, shape=(2, 4, 1, 1), **options):
    times, kind = options.get("times", [0, 365 * DAY]), options.get("kind", "f4")
    path = folder / "INPUT/Temp.nc"
    with netCDF4.Dataset(path, "w", format=options.get("format", "NETCDF4")) as file:
        file.title, file.levels = "Sea temperature", np.arange(3, dtype="i2")
        file.createDimension("t", len(times))
        file.createVariable(options.get("clock", "Time"), "f8", ("t",))[:] = times
        axes = [file.createDimension(f"axis{n}", length) for n, length in enumerate(shape)]
        variable = file.createVariable("T", kind, axes)
        variable.units = "degrees C"
        if values is not None:
            variable[:] = values
    return path


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shape": (2, 3, 1, 1)}, r"T has shape \(2, 3, 1, 1\); expected \(2, 4, 1, 1\)"),
        ({"shape": (2, 1, 1, 4)}, "T has shape"),
        ({"shape": (2, 4)}, "T has shape"),
        ({"shape": (1, 4, 1, 1)}, "T has shape"),
        ({"clock": "t"}, "expected a variable named Time"),
        ({"times": [0]}, "expected at least two times"),
        ({"times": [365 * DAY, 0]}, "each after the last"),
        ({"times": [0, np.nan]}, "each after the last"),
        ({"times": [0, 365]}, "covers 2021-01-01 00:00:00 to 2021-01-01 00:06:05, but the run"),
        ({"values": 293.15}, "T is 293.15 in layer 1 at 2021-01-01 00:00:00; expected -10 to 70"),
        ({"values": np.nan}, "T is nan in layer 1"),
        ({"values": None}, r"T is 9.9\d+e\+36"),
        ({"values": None, "kind": "S1"}, "expected T to hold numbers"),
        ({"values": None, "kind": str}, "expected T to hold numbers"),
    ],
)
def test_a_misshapen_field_is_refused(tmp_path, options, message):
    write_temperature(write_column(tmp_path), **options)
    with pytest.raises(InputError, match=f"Temp.nc: .*{message}"):
        load_setup(tmp_path)


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF4"])
def test_a_field_cut_short_anywhere_is_refused(tmp_path, format):
    path = write_temperature(write_column(tmp_path), format=format)
    whole = path.read_bytes()
    assert (values_at(load_setup(tmp_path).forcing.block(1, 1).temperature, 0) == 20).all()
    for length in [*range(0, len(whole), len(whole) // 20), len(whole) - 4, len(whole) - 1]:
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match=r"Temp\.nc: "):
            load_setup(tmp_path)


def test_missing_files_and_missing_flows(tmp_path):
    still = write_column(tmp_path / "still")
    gaps = write_column(tmp_path / "gaps", WFlow=np.array([0, -9999, np.nan, 0]))
    assert "count as 0" in load_setup(gaps).warnings[0]
    assert same(outputs(gaps), outputs(still))
    (gaps / "INPUT/Ev.nc").unlink()
    with pytest.raises(InputError, match=r"Ev\.nc: no such file"):
        load_setup(gaps)


def test_the_sun_at_solstices_and_equinox():
    hours = np.arange(0, 24, 1 / 60)
    for day, declination in ((172, 23.44), (355, -23.44), (80, 0)):
        height = sun.cos_zenith(day, hours, 45, -90)
        assert np.degrees(np.arccos(height.max())) == pytest.approx(45 - declination, abs=0.3)
        assert hours[height.argmax()] == pytest.approx(18, abs=0.15)
        daylight = np.degrees(np.arccos(-np.tan(np.radians(declination)))) / 7.5
        assert 24 * (height > 0).mean() == pytest.approx(daylight, abs=0.05)
    assert not sun.cos_zenith(355, hours, 80, 0).any()


def test_the_leap_day_comes_a_month_early_only_if_that_is_kept():
    dates = ["2020-01-31", "2020-02-01", "2020-02-29", "2020-03-01", "2021-02-01", "2020-12-31"]
    times = np.array(dates, "datetime64[s]")
    assert sun.day_of_year(times).tolist() == [31, 32, 60, 61, 32, 366]
    assert sun.day_of_year(times, {Defect.T16}).tolist() == [31, 33, 61, 61, 32, 366]


def test_record_times_are_true_unless_reproducing_epa(tmp_path):
    folder = write_case(tmp_path)
    for epa, seconds in ((False, 3600), (True, 4000)):
        with pytest.warns(UserWarning) as caught:
            run = simulate(folder, variables=["O2"], output_seconds=4000, reproduce_epa=epa)
        assert "records are 3600 s apart" in str(caught[0].message)
        assert (np.diff(run["time"]) == np.timedelta64(seconds, "s")).all()
