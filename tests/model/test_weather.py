"""A case's wind and sunlight: the files' forms, the formulas, and the filling of gaps."""

import gzip

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from cgem_uq.model import InputError
from cgem_uq.model.builder.dataset import Record
from cgem_uq.model.builder.weather import WeatherOptions, complete_weather, read_weather, recognises
from support import SHARED, needs_shared

SITE = (38.5, -75.0)  # five hours behind UTC
HOURS = pd.date_range("2021-06-01", "2021-06-06", freq="h")
MIDDLES = HOURS[:-1] + pd.Timedelta("30min")


def read(*paths, site=SITE, period=("2021-06-02", "2021-06-05"), record=None, **options):
    """The hours of the period, as a table."""
    start, end = pd.to_datetime(period).to_pydatetime()
    found = read_weather(paths, site, start, end, record or Record(), WeatherOptions(**options))
    table = found.to_dataframe()
    assert table.index[0] < start and table.index[-1] > end and np.isfinite(table).all(axis=None)
    return table[start:end]


def clear(period=("2021-06-01", "2021-06-06"), site=SITE):
    return read(site=site, period=period, typical_cloud=0)["sunlight"]


def write(path, columns, **how):
    pd.DataFrame(columns).to_csv(path, index=False, **how)
    return path


def text(path, *lines):
    path.write_text("\n".join(lines) + "\n")
    return path


def test_without_files_the_defaults_are_stated():
    found = read(record=(record := Record()))
    assert (found["wind"] == 5).all()
    assert found["sunlight"].mean() / clear().mean() == pytest.approx(0.683, abs=2e-3)
    assert "5 m/s" in record.cautions[0] and "65%" in record.cautions[1]
    assert found["sunlight"].idxmax().hour in (16, 17) and found["sunlight"].min() == 0


def test_the_clear_sky_is_near_fao_56s():
    """Its example 8: 32.2 MJ/m2 above the air at 20 S on 3 September, of which 75% arrives."""
    found = clear(("2021-09-03", "2021-09-04"), (-20, 0)).mean() * 0.0864
    assert found == pytest.approx(0.75 * 32.2, rel=0.03)


def test_sunshine_hours_give_fao_56s_example(tmp_path):
    """Its example 10: Rio de Janeiro on 15 May, with 7.1 hours, gets 14.5 MJ/m2."""
    path = text(tmp_path / "rio.csv", "date,sunshine hours", "2021-05-14,7.1", "2021-05-15,7.1")
    found = read(path, site=(-22.9, -43.2), period=("2021-05-15 03:00", "2021-05-16 03:00"))
    assert found["sunlight"].mean() * 0.0864 == pytest.approx(14.5, rel=0.015)


@pytest.mark.parametrize(("unit", "whole"), [("oktas", 8), ("%", 100), ("tenths", 10), ("0-1", 1)])
def test_cloud_dims_the_clear_sky(tmp_path, unit, whole):
    for cover, share in [(1, 0.25), (0.5, 0.929), (0, 1)]:
        path = write(tmp_path / "c.csv", {"time": HOURS, f"Cloud cover ({unit})": cover * whole})
        found = read(path)["sunlight"]
        assert found.values == pytest.approx(share * clear()[found.index].values, rel=1e-3)


@pytest.mark.parametrize("latitude", [-60, 0, 38.5, 80])
def test_daily_means_get_a_day_and_a_night_and_keep_their_mean(tmp_path, latitude):
    site, days = (latitude, -75), pd.date_range("2021-06-01", periods=5)
    means = clear(site=site).mean() * np.random.default_rng(0).uniform(0.2, 1, 5)
    path = write(tmp_path / "d.csv", {"date": days, "Solar radiation (MJ/m2)": means * 0.0864})
    found = read(path, site=site, period=("2021-06-01 05:00", "2021-06-06 05:00"))["sunlight"]
    by_day = found.values.reshape(5, 24)
    assert by_day.mean(axis=1) == pytest.approx(means)
    assert set(by_day.argmax(axis=1)) <= {11, 12} and (by_day[:, 0].any() == (latitude == 80))


@pytest.mark.parametrize(
    ("heading", "per_watt", "options"),
    [
        ("Solar radiation (W/m²)", 1, {}),
        ("Sunlight (-)", 1, {}),
        ("GHI_kW_m2", 1e-3, {}),
        ("SlrW", 1, {"columns": {"sunlight": "SlrW"}}),
        ("PAR (µmol/m2/s)", 2.162, {}),
        ("PAR", 0.47, {"units": {"par": "W/m2"}}),
        ("TotPAR", 2.162 * 3.6, {}),
        ("Global radiation [J/cm2]", 0.36, {}),
    ],
)
def test_sunlight_in_any_unit_and_zone(tmp_path, heading, per_watt, options):
    light = 0.8 * clear()
    ends = (light.index + pd.Timedelta("30min")).tz_localize("UTC").tz_convert("America/New_York")
    path = write(tmp_path / "s.csv.gz", {"time": ends.tz_localize(None), heading: light * per_watt})
    found = read(path, time_zone="America/New_York", stamp="end", **options)["sunlight"]
    assert found.values == pytest.approx(light[found.index].values, rel=1e-3)


@pytest.mark.parametrize(
    ("heading", "value", "options"),
    [
        ("Wind speed", 10, {}),
        ("wind_speed_10m (km/h)", 36, {"wind_height": 3}),
        ("WSPD_knots", 19.44, {}),
        ("Avg Wind Speed (mph)", 22.37, {}),
        ("Wind speed at 2 m (m/s)", 8.512, {}),
        ("WS2M", 8.512, {}),
        ("wind", 10.64, {"wind_height": {"w.csv": 20}}),
    ],
)
def test_wind_in_any_unit_is_brought_to_ten_metres(tmp_path, heading, value, options):
    columns = {"Date": HOURS.date, "Time": HOURS.time, "Wind gust": 30, "Wind direction": 9}
    path = write(tmp_path / "w.csv", columns | {heading: value}, sep=";", decimal=",")
    assert recognises(path)
    assert read(path, **options)["wind"].values == pytest.approx(10, rel=1e-3)


def test_a_loggers_table_with_units_flags_and_components(tmp_path):
    rows = [f"{t:%Y,%m,%d,%H},{'6,8,<0>' if t.hour % 3 else '60,8,<-3> [SSM]'}" for t in HOURS]
    path = text(tmp_path / "l.csv", "year,month,day,hour,u,v,F_u", ",,,,km/h,km/h,", *rows)
    assert read(path)["wind"].values == pytest.approx(10 / 3.6)


def test_minutes_are_averaged_and_sparse_hours_follow_the_sun(tmp_path):
    minutes = pd.date_range(HOURS[0], HOURS[-1], freq="min")
    path = write(tmp_path / "m.csv", {"time": minutes, "wind": np.arange(len(minutes)) % 2 * 8})
    assert read(path)["wind"].values == pytest.approx(4)
    light = 0.6 * clear()
    path = write(tmp_path / "s.csv", {"time": light.index[::4], "sunlight": light[::4]})
    found = read(path, stamp=None)["sunlight"]
    assert found.mean() == pytest.approx(light[found.index].mean(), rel=0.03)
    assert np.corrcoef(found, light[found.index])[0, 1] > 0.999


def test_sunlight_with_a_wrong_clock_or_unit_is_refused(tmp_path):
    light = clear()
    local = {"time": light.index - pd.Timedelta("5h"), "sunlight": light}
    with pytest.raises(InputError, match=r"noon 5\.0 hours before.*time_zone"):
        read(write(tmp_path / "s.csv", local))
    for scale in (2, 1e-3):
        with pytest.raises(InputError, match="where a clear sky gives"):
            read(write(tmp_path / "s.csv", {"time": light.index, "sunlight": light * scale}))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["time,wind", "2021-06-01 00:00,calm"], "line 2: wind is 'calm'; expected a number"),
        (["time,wind", "2021-06-01 00:00,270"], "line 2: wind is '270'; expected a possible"),
        (["time,wind (kg)", "2021-06-01 00:00,2"], "expected speed"),
        (["time,wind", "2021-06-01 00:00,-999"], "has no value"),
        (["time,rain", "2021-06-01 00:00,2"], "no column is wind"),
        (["n,wind", "1,2"], "no column is the time"),
        (["date,wind", "1/2/2021,2"], "date_order"),
        (["date,cloud", "2021-06-01,6"], "oktas"),
        (["DATE,AWND", "2021-06-01,6.71"], "mph"),
        (["Time (LST),wind", "2021-06-01 01:00,2", "2021-06-01 02:00,2"], "times are local"),
        (["date,wind,wind_qc", "2021-06-01,2,A", "2021-06-02,2,B"], "keep_flags"),
        (["#YY MM DD hh mm WDIR WSPD", "2021 06 01 00 00 10"], "line 2: expected 7 values"),
        (["#YY MM DD hh mm WDIR WSPD", "2021 13 01 00 00 10 1"], "line 2: expected a date"),
        (["#YY MM DD hh mm WDIR WSPD"], "has no value"),
        (["USAF WBAN YR--MODAHRMN DIR SPD", "724060 93721 2016"], "line 2: expected a station"),
    ],
)
def test_a_wrong_file_gets_one_message(tmp_path, lines, message):
    with pytest.raises(InputError, match=message):
        read(text(tmp_path / "w.csv", *lines))


def test_finer_records_come_first_and_gaps_get_the_months_own(tmp_path):
    days = pd.date_range("2020-06-01", "2020-06-30").append(pd.date_range("2021-06-02", periods=2))
    daily = write(tmp_path / "daily.csv", {"date": days, "wind": 3})
    first = write(tmp_path / "a.csv", {"time": HOURS[:37], "wind": 7})
    second = write(tmp_path / "b.csv", {"time": HOURS[:49], "wind": 9})
    found = read(daily, first, second, record=(record := Record()))["wind"]
    times = ["2021-06-02 06:30", "2021-06-02 18:30", "2021-06-03 12:30"]
    assert found[times].values == pytest.approx([7, 9, 3])
    hours = {3: 30 * 24 - 5 + 29, 7: 36, 9: 12}  # June's last day ends in July, by UTC
    assert found.iloc[-1] ** 2 == pytest.approx(np.average([9, 49, 81], weights=[*hours.values()]))
    assert any("a.csv for 17%, then b.csv for 17%, then daily" in x for x in record.assumptions)
    assert "missing for 26% of the time" in record.cautions[0]


def test_measured_sunlight_outranks_cloud(tmp_path):
    light = 0.9 * clear()[:"2021-06-03 05:00"]
    cloud = write(tmp_path / "c.csv", {"time": HOURS, "cloud (%)": 100})
    measured = write(tmp_path / "s.csv", {"time": light.index, "sunlight": light}, na_rep="NA")
    share = read(cloud, measured, stamp="middle")["sunlight"] / clear()
    assert share[["2021-06-02 17:30", "2021-06-04 17:30"]].tolist() == pytest.approx([0.9, 0.25])


def test_isds_three_forms_agree(tmp_path):
    """A ceiling alone, two layers, a total of 8 oktas, and a suspect wind, in turn."""
    skies = [
        ("00900", {}, " 30 ***"),
        ("00900", {"GA1": "02,5,+00213,5,99,1", "GA2": "06,5,+00900,5,99,1"}, " 30 BKN"),
        ("22000", {"GF1": "08,99,1,99,9,99,9,00213,1,99,9,99,9"}, "722 OVC"),
    ]
    short, raw, rows = ["  USAF  WBAN YR--MODAHRMN DIR SPD GUS CLG SKC L M H"], [], []
    for n, t in enumerate(HOURS):
        (ceiling, groups, words), stamp = skies[n % 3], f"{t:%Y%m%d%H%M}"
        wind, mph = ("310,5,N,0076,5", " 17") if n % 2 else ("310,5,N,0300,6", "***")
        short.append(f"724060 93721 {stamp} 310 {mph} *** {words} * * *")
        more = "".join(name + value for name, value in groups.items())
        fields = f"{wind}{ceiling}5MN0160935N5+02285+01505101785ADD{more}REMGF100991"
        raw.append(f"010072406093721{stamp}7+39173-076684FM-15+0047KBWI V030{fields}")
        place = {"STATION": "1", "DATE": t.isoformat(), "LATITUDE": 39, "LONGITUDE": -75}
        rows.append(place | {"WND": wind, "CIG": f"{ceiling},5,M,N"} | groups)
        rows.append(rows[-1] | {"STATION": "0", "LATITUDE": 50, "WND": "310,5,N,0010,5"})
    (tmp_path / "raw.gz").write_bytes(gzip.compress("\n".join(raw).replace(",", "").encode()))
    paths = text(tmp_path / "a.txt", *short), tmp_path / "raw.gz", write(tmp_path / "c.csv", rows)
    first, *others = (read(path) for path in paths)
    assert all(map(recognises, paths)) and first["wind"].values == pytest.approx(1.6 * 7.6, 1e-4)
    sheltered = read(paths[0], land_wind_factor=1)
    assert sheltered["wind"].values == pytest.approx(7.6, rel=1e-4)
    for other in others:
        assert other.values == pytest.approx(first.values, rel=1e-4)


def test_ndbcs_older_and_newer_files(tmp_path):
    old = ["YY MM DD hh WD WSPD", *(f"96 {t:%m %d %H} 99 {4 + 95 * (t.hour % 2)}" for t in HOURS)]
    new = ["#YY MM DD hh mm WDIR WSPD", "#yr mo dy hr mn degT m/s"]
    new += [f"{t:%Y %m %d %H %M} MM {'MM' if t.hour == 3 else 6}" for t in HOURS[::-1]]
    path = text(tmp_path / "n.txt", *old, *new)
    assert read(path)["wind"].values == pytest.approx(6)
    assert read(path, period=("1996-06-02", "1996-06-03"))["wind"].values == pytest.approx(4)


def era5(path, time="valid_time", **fields):
    """Only the point nearest to the site has these values."""
    axes = {time: HOURS[1:], "latitude": [38.75, 38.5], "longitude": [284.75, 285.0]}
    share = xr.DataArray([[0.5, 0.5], [0.5, 1]], dims=["latitude", "longitude"])
    own = {n: xr.DataArray(x * np.ones(len(MIDDLES)), dims=time) * share for n, x in fields.items()}
    xr.Dataset(own, axes).to_netcdf(path)
    return path


def test_era5s_layouts_and_accumulations(tmp_path):
    light = 0.7 * clear()
    energy = light.values * 3600
    wind = era5(tmp_path / "instant.nc", u10=3, v10=-4)
    with xr.open_dataset(era5(tmp_path / "old.nc", "time", ssrd=energy)) as old:
        early = old.time < HOURS[60]
        xr.concat([old.where(early), old.where(~early)], "expver").to_netcdf(tmp_path / "two.nc")
    land = era5(tmp_path / "land.nc", ssrd=energy.reshape(-1, 24).cumsum(axis=1).ravel())
    flux = era5(tmp_path / "flux.nc", avg_sdswrf=light.values)
    for path in (tmp_path / "old.nc", tmp_path / "two.nc", land, flux):
        found = read(wind, path)
        assert recognises(path) and found["wind"].values == pytest.approx(5)
        assert found["sunlight"].values == pytest.approx(light[found.index].values, abs=1e-6)
    with pytest.raises(InputError, match=r"but the site is at 38\.5, 75"):
        read(wind, site=(38.5, 75))


def test_a_models_sunlight_is_used_as_far_as_it_makes_sense():
    def completed(times, light):
        partial = xr.Dataset({"sunlight": ("weather_time", light)}, {"weather_time": times})
        found = complete_weather(partial, SITE, HOURS[29], HOURS[101], record := Record())
        return found["sunlight"].to_series()[HOURS[29] : HOURS[101]], " ".join(record.cautions)

    light = 0.5 * clear()
    for times, values in [
        (HOURS[17::24], np.full(5, light.mean())),  # daily means
        (HOURS, np.full(len(HOURS), light.mean())),  # the same, written hourly
        (light.index[17::24], light.values[17::24]),  # snapshots at noon
        (light.index - pd.Timedelta("5h"), light.values),  # in local time
    ]:
        found, _ = completed(times, values)
        assert found.values == pytest.approx(light[found.index].values, rel=0.01, abs=1)
    found, cautions = completed(HOURS[5::24], np.zeros(5))  # snapshots at midnight
    assert "is not used" in cautions and found.mean() > light.mean()


def test_a_table_of_the_water_is_no_weather(tmp_path):
    for heading in ("salinity", "depth", "DO (mg/L)"):
        assert not recognises(write(tmp_path / "t.csv", {"time": HOURS, "PAR": 1, heading: 2}))
    assert not recognises(tmp_path / "none.csv") and not recognises(tmp_path)


@needs_shared
def test_era5s_own_sunlight_is_kept_and_its_clearest_days_are_the_clear_sky():
    path, site = SHARED / "weather/era5_german_bight_2019.nc", (54.5, 7.75)
    period = ("2019-01-01", "2019-12-31")
    found = read(path, site=site, period=period)["sunlight"]
    with xr.open_dataset(path) as own:
        assert found.values == pytest.approx(own.ssrd.values.ravel()[1:-23] / 3600, abs=1e-6)
    share = found.resample("D").sum() / clear(period, site).resample("D").sum()
    assert share.quantile(0.99) == pytest.approx(1, abs=0.03)
    typical = read(site=site, period=period)["sunlight"]
    assert typical.mean() == pytest.approx(found.mean(), rel=0.05)


@needs_shared
def test_the_real_stations_agree_with_each_other():
    folder, how = SHARED / "sites/chesapeake_cb43c", {"period": ("2016-01-02", "2016-12-30")}
    bridge, airport = sorted(folder.glob("isd_*"))
    hourly, daily = read(airport, **how), read(*folder.glob("ghcn_*"), **how)
    days = [x["wind"].resample("D", offset="5h").mean() for x in (hourly, daily)]
    assert days[0].corr(days[1]) > 0.8 and days[0].mean() == pytest.approx(days[1].mean(), rel=0.15)
    # The station at the bridge sees no high cloud, so the airport's comes first.
    assert read(bridge, airport, **how)["sunlight"].equals(hourly["sunlight"])
    buoy = read(SHARED / "weather/tplm2h2020.txt", period=("2020-01-01", "2020-01-02"))
    assert buoy["wind"].iloc[0] == pytest.approx(6.05)
