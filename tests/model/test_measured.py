"""A column, its initial values and its outside water from measurements."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from cgem_uq.model import InputError
from cgem_uq.model.builder.dataset import Record, Request
from cgem_uq.model.builder.measured import column_from_observations, water_quality
from cgem_uq.model.observations.reader import read_observations
from support import SHARED, needs_shared

MONTHLY = pd.date_range("2020-01-01 12:00", periods=36, freq="MS") + pd.Timedelta(days=14)


def warmth(time, depth):
    day = (pd.DatetimeIndex(time) - pd.Timestamp("2020-01-01")) / pd.Timedelta(days=1)
    return 16 - 10 * np.cos(2 * np.pi * (np.asarray(day) - 20) / 365.25) - 0.3 * np.asarray(depth)


def casts(times=MONTHLY, depths=(0.5, 3, 6, 9.5), **columns):
    table = pd.MultiIndex.from_product([times, depths], names=["time", "depth"]).to_frame(False)
    table = table.assign(lat=38.0, lon=-76.0, temperature=warmth(table.time, table.depth))
    return table.assign(**{"salinity": 10 + table.depth} | columns)


def built(tables, **asked):
    request, record = Request(**asked), Record()
    observed = read_observations(tables, position=request.position)
    case = column_from_observations(observed, request, record)
    return water_quality(observed, case, request, record).squeeze(["j", "i"]), record


def centres(case):
    return (case.thickness[0].cumsum() - case.thickness[0] / 2).values


def at(field, time):
    axis = field.dims[0]
    return field.interp({axis: np.datetime64(pd.Timestamp(time), "ns")}).values


def test_place_depth_and_period_come_from_the_casts():
    case, record = built(casts())
    assert (case.latitude, case.longitude, case.layers) == (38, -76, 10)
    assert list(case.indexes["time"][[0, -1]].astype(str)) == ["2020-01-15", "2022-12-16"]
    np.testing.assert_allclose(at(case.salinity, "2021-03-03"), 10 + centres(case))
    assert "initial" not in case and "outside" not in case and not record.cautions
    assert {(use.part, use.count) for use in record.uses} == {("forcing", 144)}


@pytest.mark.parametrize("seed", range(2))
def test_slow_shuffled_and_replicated_casts_are_the_same_casts(seed):
    table, rng = casts(), np.random.default_rng(seed)
    slow = table.assign(time=table.time + pd.to_timedelta(np.tile([-21, -7, 7, 21], 36), "min"))
    noise = rng.normal(size=len(slow))
    twice = pd.concat([slow.assign(temperature=slow.temperature + s * noise) for s in (-1, 1)])
    found, expected = built(twice.sample(frac=1, random_state=seed))[0], built(table)[0]
    np.testing.assert_allclose(found.temperature, expected.temperature)


def test_a_box_from_casts_has_their_mean():
    case, _ = built(casts(), layers=1)
    np.testing.assert_allclose(case.salinity, 15)


@pytest.mark.parametrize("short", [[7], range(3, 30)])
def test_casts_that_stop_short_keep_the_deep_water(short):
    table = casts()
    case, _ = built(table[~(table.time.isin(MONTHLY[list(short)]) & (table.depth > 3))], depth=10)
    assert at(case.salinity, MONTHLY[7])[-1] == pytest.approx(19.5)
    # The season's curve is lost over one missing month, but not over many.
    error = at(case.temperature, MONTHLY[7])[-1] - warmth(MONTHLY[[7]], 9.5)[0]
    assert abs(error) < (1.5 if len(short) == 1 else 1e-6)


@pytest.mark.parametrize("winters", [[2021], [2020, 2021, 2022, 2023]])
def test_a_winter_without_casts_is_cold(winters):
    missing = ((MONTHLY + pd.Timedelta(days=70)).year.isin(winters)) & (MONTHLY.month % 11 < 4)
    case, record = built(casts(MONTHLY[~missing]))
    expected = warmth(["2021-01-20"], centres(case))
    np.testing.assert_allclose(at(case.temperature, "2021-01-20"), expected, atol=0.4)
    assert any("182 days from 2020-10-15" in text for text in record.cautions)


def test_the_period_goes_beyond_the_casts_only_if_they_show_the_seasons():
    case, record = built(casts(), end=dt.datetime(2023, 8, 1))
    np.testing.assert_allclose(
        case.temperature[-1], warmth(["2023-08-01"], centres(case)), atol=0.3
    )
    assert "No temperature was measured from 2022-12-15 to 2023-08-01" in record.cautions[0]
    with pytest.raises(InputError, match="too little of the year"):
        built(casts(MONTHLY[:3]), end=dt.datetime(2020, 8, 1))
    with pytest.raises(InputError, match="gives no case from 2030"):
        built(casts(), start=dt.datetime(2030, 1, 1), end=dt.datetime(2031, 1, 1))


def sonde():
    time = pd.date_range("2020-06-01", "2020-06-30", freq="15min")
    hours = np.arange(len(time)) / 4
    depth, T = 1.2 + np.sin(hours / 2), 25 + np.sin(2 * np.pi * hours / 24)
    return pd.DataFrame({"time": time, "depth": depth, "temperature": T, "salinity": 9.0})


def test_a_sonde_under_the_tide_gives_a_box_with_its_days_and_nights():
    case, record = built(sonde(), position=(30, -88))
    assert case.layers == 1 and "Give --depth" in record.cautions[0]
    assert at(case.temperature, "2020-06-09 06:00") == pytest.approx(26, abs=0.02)
    with pytest.raises(InputError, match="give --position"):
        built(sonde())


def test_a_sonde_at_the_surface_leaves_the_deep_water_to_the_casts():
    case, _ = built([casts(), sonde().assign(depth=0.5)], position=(38, -76))
    assert at(case.salinity, "2020-06-20")[[0, -1]] == pytest.approx([9, 19.5])


def test_surface_and_bottom_samples_need_a_depth():
    table = casts(depths=(1, 9)).assign(depth=["surface", "bottom"] * 36)
    with pytest.raises(InputError, match="give --depth"):
        built(table)
    assert built(table, depth=10)[0].salinity[0, [0, -1]].values == pytest.approx([11, 19])


def test_without_salinity_the_water_is_fresh_and_without_temperature_refused():
    case, record = built(casts().drop(columns="salinity"))
    assert not case.salinity.any() and "taken to be fresh" in record.cautions[0]
    with pytest.raises(InputError, match="no water temperature"):
        built(casts().drop(columns="temperature"))


@pytest.mark.parametrize("north", [38.004, 38.2])
def test_a_position_chooses_among_stations(north):
    table = pd.concat([casts(station="A"), casts(station="B", lat=north, salinity=3.0)])
    with pytest.raises(InputError, match=r"A \(38.0000,-76.0000\), B .*--position"):
        built(table)
    np.testing.assert_allclose(built(table, position=(north, -76))[0].salinity, 3)
    with pytest.raises(InputError, match="km from the position"):
        built(table, position=(38, 76))
    with pytest.raises(InputError, match=r"A.*B.*keep the rows of one"):
        built(table.drop(columns=["lat", "lon"]), position=(38, -76))


def test_numbered_casts_at_one_place_are_one_station():
    case, _ = built(casts(station=np.arange(36).repeat(4).astype(str)))
    assert case.sizes["time"] == 38


def test_initial_values_are_the_nearest_casts_less_the_algae():
    measured = {"chl (ug/L)": 6.0055, "POC (uM)": 100.0, "PN (uM)": 12.0, "DON (uM)": 16.0}
    measured |= {"NO3 (uM)": np.arange(36.0).repeat(4), "PO4 (uM)": "<0.1"}
    case, record = built(casts(**measured), start=dt.datetime(2020, 4, 5))
    found = case.initial[0].to_series().dropna().to_dict()
    expected = {"nitrate": 3, "DIP": 0.05, "chl": 6.0055, "DOC": 106, "DON": 16, "DOP": 1}
    assert found == pytest.approx(expected | {"POC": 75, "PON": 9, "POP": 75 / 106})
    assert {use.first for use in record.uses if use.part == "initial state"} == {MONTHLY[3]}


def test_totals_give_what_was_not_measured():
    case, _ = built(casts(**{"DIN (uM)": 10.0, "NH4 (uM)": 4.0, "TN (uM)": 42.0}))
    found = case.initial[0].to_series()
    assert list(found[["nitrate", "DON", "DOP"]]) == pytest.approx([6, 32, 2])
    np.testing.assert_allclose(case.outside.sel(constituent="nitrate"), 6)


def test_the_outside_is_the_mean_season_of_the_nutrients_in_its_period():
    table = casts(**{"DO (mg/L)": 8.0, "chl (ug/L)": 10.0, "POC (uM)": 90.0})
    year = table.time.dt.year - 2019
    table["NO3 (uM)"] = year * (table.time.dt.month + table.depth)
    table["Secchi (m)"] = 1.7 / year
    until = dt.datetime(2022, 1, 1)
    case, record = built(table, outside_until=until)
    assert list(case.outside.dropna("constituent").constituent) == ["nitrate"]
    nitrate = at(case.outside.sel(constituent="nitrate"), "2022-06-15 12:00")
    np.testing.assert_allclose(nitrate, 1.5 * (6 + centres(case)), atol=0.05)
    assert case.background_attenuation == pytest.approx(1.5 - 0.17)
    assert max(use.last for use in record.uses if use.part != "forcing") < until
    with pytest.raises(InputError, match="no nutrient was measured in the period"):
        built(table, outside_until=dt.datetime(2019, 1, 1))


def test_a_nutrient_seldom_measured_at_depth_keeps_its_ratio_to_the_surface():
    table = casts()
    silica = np.where(table.time.dt.month == 10, 60.0, 10.0) * np.where(table.depth > 1, 0.5, 1)
    table["Si (uM)"] = np.where((table.depth < 1) | (table.time == MONTHLY[9]), silica, np.nan)
    outside = built(table)[0].outside.sel(constituent="silicate")
    assert at(outside, "2021-03-15")[[0, -1]] == pytest.approx([10, 5], rel=0.1)


def test_secchi_depths_take_the_sites_own_ratio_to_kd():
    Kd = np.where(np.arange(144) < 24, 0.6, np.nan)
    secchi = np.where(np.arange(144) < 24, 2.0, 1.0)
    case, _ = built(casts(**{"Kd (1/m)": Kd, "Secchi (m)": secchi}))
    assert case.background_attenuation == pytest.approx(1.2)


@needs_shared
def test_grand_bays_two_files_are_one_box():
    files = [SHARED / "observations" / name for name in ("gndblwq2021.csv", "gndblnut2021.csv")]
    case, _ = built(files, position=(30.3571, -88.4629))
    assert case.layers == 1
    assert list(case.outside.dropna("constituent").constituent) == ["nitrate", "ammonium", "DIP"]
