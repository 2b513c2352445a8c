"""From files of observations to the points that are fitted and withheld."""

import numpy as np
import pandas as pd
import pytest

from cgem_uq.analysis.calibration.errors import calibration_data
from cgem_uq.analysis.calibration.errors.averaging import MOST_POINTS, number_points
from cgem_uq.ensemble import Experiment, plan
from cgem_uq.model.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::cgem_uq.model.errors.InputWarning")

SHELF = {"builtin": "shelf", "start": "2021-06-01", "end": "2021-06-11"}
CASTS = """station,time,depth,O2 (uM),nitrate (uM),NH4 (uM),DIN (uM),POC (uM),silicate (uM)
A,2021-06-02 10:00,1,200,<0.4,1,1.2,30,5
A,2021-06-02 10:05,1,210,<0.4,,,,
A,2021-06-02 10:06,15,100,3,,4,,
A,2021-06-04 10:10,1,220,<0.4,,,,
A,2021-06-04 10:40,1,230,1.0,,,,
B,2021-06-08 10:00,1,240,BDL,,,,
B,2021-06-08 10:00,900,50,,,,,
B,2022-06-08 10:00,1,250,,,,,
"""


@pytest.fixture(scope="module")
def setups():
    planned = {
        name: plan(Experiment(model=name, case=SHELF, parameters={}, metrics={}))
        for name in ("cgem", "npzd")
    }
    return {name: each.setup for name, each in planned.items()}


@pytest.fixture
def prepared(setups, tmp_path):
    def prepare(models=("cgem",), copies=1, **keys):
        files = [tmp_path / f"casts{n}.csv" for n in range(copies)]
        for file in files:
            file.write_text(CASTS)
        experiment = Experiment(case=SHELF, observations={"files": files} | keys)
        return calibration_data(experiment, {name: setups[name] for name in models})

    return prepare


def reasons(data):
    named = data.left_out[data.left_out.reason != "missing"]
    return set(zip(named.line, named.variable, named.reason, strict=True))


def test_replicates_are_averaged_and_every_value_is_accounted_for(prepared):
    data = prepared(models=("cgem", "npzd"))
    oxygen, nitrate = (data.table[data.table.variable == name] for name in ("O2", "nitrate"))
    assert list(oxygen.value) == pytest.approx([205, 100, 225, 240])
    assert list(nitrate.value) == pytest.approx([0.4, 3, 0.6])
    assert list(nitrate.censored) == [True, False, False]
    assert reasons(data) >= {
        (2, "POC", "not a quantity to fit"),
        (2, "silicate", "not in this model"),
        (7, "nitrate", "below detection"),
        (8, "O2", "too deep"),
        (9, "O2", "outside the period"),
    }
    assert data.table["count"].sum() + len(data.left_out) == 8 * 6
    assert [points.count for points in data.points.values()] == [len(data.table)] * 2


def test_a_sum_of_measured_parts_and_a_second_copy_are_not_fitted_again(prepared):
    once, twice = prepared(), prepared(copies=2)
    assert list(once.table.query("variable == 'DIN'").line) == [4]
    assert list(twice.table["count"]) == list(once.table["count"])


def test_quantities_and_a_spin_up_are_chosen(prepared):
    assert set(prepared(quantities=["DO", "poc"]).table.variable) == {"O2", "POC"}
    data = prepared(fit_from="2021-06-03")
    assert set(data.table.line) == {5, 7}
    assert (2, "nitrate", "in the spin-up") in reasons(data)


@pytest.mark.parametrize(
    ("keys", "withheld"),
    [
        ({"withhold_from": "2021-06-04T10:30"}, [230, 240]),
        ({"withhold_periods": ["2021-06-03", "2021-06-05"]}, [225]),
        ({"withhold_stations": "b"}, [240]),
    ],
)
def test_withheld_values_are_never_mixed_with_fitted_ones(prepared, keys, withheld):
    table = prepared(**keys).table.query("variable == 'O2' and withheld")
    assert list(table.value) == pytest.approx(withheld)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"withhold_from": "2021-06-09"}, "nothing is withheld from 2021-06-09 on; .* 2021-06-08"),
        ({"withhold_periods": ["2021-06-05", "2021-06-06"]}, "nothing is withheld from"),
        ({"withhold_from": "2021-06-01"}, "nothing is left to fit"),
        ({"withhold_stations": "Z9"}, "station 'Z9' has no usable value"),
        ({"quantities": "chl"}, "no value of chl can be fitted; there is none"),
        ({"quantities": "oxigen"}, "not a common quantity"),
        ({"fit_from": "2021-06-10"}, "no value can be fitted; .* in the spin-up"),
    ],
)
def test_what_cannot_be_done_is_said(prepared, keys, message):
    with pytest.raises(InputError, match=message):
        prepared(**keys)


def test_a_long_sonde_record_keeps_its_daily_cycle_and_spares_the_casts():
    time = pd.date_range("2011-01-01", "2014-01-01", freq="30min", inclusive="left")
    sonde = pd.DataFrame({"time": time, "file": "sonde.csv"})
    rows = pd.concat([sonde, sonde[::200].assign(file="casts.csv")], ignore_index=True).assign(
        variable="O2", withheld=False, station="", timed=True, longitude=-90.0, column=0, layer=0
    )
    point, notes = number_points(rows)
    assert MOST_POINTS / 2 < point.max() < MOST_POINTS
    assert len(set(point[len(sonde) :])) == len(rows) - len(sonde)
    noon_peak = -np.cos(2 * np.pi * (time.hour + time.minute / 60 - 6) / 24)
    assert pd.Series(noon_peak).groupby(point[: len(sonde)]).mean().abs().min() > 0.55
    assert "over 4 days, by quarter of the day" in notes[0]
