"""Values taken inside a run, against stored fields that are interpolated here."""

import numpy as np
import pandas as pd
import pytest

from cgem_uq.ensemble import Experiment, plan, run
from cgem_uq.ensemble.interface import Rounds, places_in, points_at
from grid_support import STEPPED, write_estuary
from support import write_maps

pytestmark = pytest.mark.filterwarnings("ignore::cgem_uq.model.errors.InputWarning")

START, HOUR = pd.Timestamp("2021-06-01"), pd.Timedelta(hours=1)
SHELF = {"builtin": "shelf", "start": "2021-06-01", "end": "2021-06-04"}
VARIABLES = ["O2", "chl", "total_N", "production", "respiration"]
USUAL = {"variable": "O2", "time": START + HOUR, "timed": True, "depth": np.nan, "level": ""}
USUAL |= dict.fromkeys(("water_depth", "latitude", "longitude"), np.nan)


def table_of(*rows):
    return pd.DataFrame([{"point": n} | USUAL | row for n, row in enumerate(rows)])


def stored(folder, case, seconds):
    experiment = Experiment(
        case=case | {"output_seconds": seconds},
        parameters={"KG1": {"values": [20, 40, 60]}},
        output={"variables": VARIABLES, "precision": "double"},
        metrics={},
    )
    planned = plan(experiment)
    return planned, run(planned, folder / "s.zarr").load()


def taken(planned, table, folder):
    points, reasons = points_at(planned.setup, table)
    with Rounds(planned, {"cgem": points}, folder / "rounds") as rounds:
        ((values, _),) = rounds.evaluate([("cgem", planned.design.values)])
    return values, list(reasons)


def interpolated(store, variable, time, depth):
    """(member,), from the store of one column."""
    method = "backfill" if variable in ("production", "respiration") else None
    both = store[[variable, "dz"]]
    now = both.sel(time=time, method=method) if method else both.interp(time=time)
    wet = now.dz.values > 0
    dz = now.dz.values[wet]
    return [np.interp(depth, dz.cumsum() - dz / 2, own[wet]) for own in now[variable].values]


@pytest.fixture(scope="module")
def shelf(tmp_path_factory):
    """With a record at every step."""
    return stored(tmp_path_factory.mktemp("shelf"), SHELF | {"step_seconds": 1800}, 1800)


def test_values_are_those_of_the_fields_at_any_time_and_depth(shelf, tmp_path):
    planned, store = shelf
    random, bed = np.random.default_rng(1), float(store.dz[0].sum())
    minutes = [0, 72 * 60, 30, *random.integers(0, 72 * 60, 9)]
    rows = [
        {"variable": name, "time": START + at * HOUR / 60, "depth": random.uniform(0, bed)}
        for name in VARIABLES
        for at in minutes
    ]
    values, reasons = taken(planned, table_of(*rows), tmp_path)
    assert not any(reasons)
    np.testing.assert_allclose(values.T, [interpolated(store, **row) for row in rows], 1e-12, 1e-12)


@pytest.mark.parametrize("seconds", [1200, 4200, 86400])
def test_a_rate_is_the_mean_of_its_record_even_across_half_hours(seconds, tmp_path):
    planned, store = stored(tmp_path, SHELF | {"step_seconds": 600}, seconds)
    rows = [
        {"variable": name, "time": START + hours * HOUR, "depth": 3.3}
        for name in ("production", "respiration")
        for hours in (0, 0.5, 15.1, 15.5, 15.9, 17, 42.2)
    ]
    values, _ = taken(planned, table_of(*rows), tmp_path)
    np.testing.assert_allclose(values.T, [interpolated(store, **row) for row in rows], 1e-11, 1e-12)


def test_a_date_alone_takes_the_mean_of_its_day(shelf, tmp_path):
    planned, store = shelf
    noon = {"time": START + 36 * HOUR, "timed": False, "level": "surface"}
    values, _ = taken(planned, table_of(noon, noon | {"variable": "production"}), tmp_path)
    day = store.isel(k=0, time=slice(48, 97))
    np.testing.assert_allclose(values[:, 0], np.trapezoid(day.O2.values) / 48, 1e-12)
    np.testing.assert_allclose(values[:, 1], day.production.values[:, 1:].mean(axis=1), 1e-12)


def test_a_point_is_the_mean_of_the_rows_that_can_be_taken(shelf, tmp_path):
    planned, store = shelf
    table = table_of(
        {"point": 7, "depth": 1},
        {"point": 7, "depth": 9, "time": START + 5 * HOUR},
        {"point": 7, "depth": 900},
        {"point": 8, "depth": 1, "time": START - HOUR},
        {"point": 8, "depth": 1, "variable": "secchi"},
        {"point": 8, "depth": 1, "variable": "chl", "latitude": -40, "longitude": 10},
    )
    values, reasons = taken(planned, table, tmp_path)
    assert reasons[:5] == ["", "", "too deep", "outside the period", "not in this model"]
    assert reasons[5] == "too far" and np.isnan(values[:, 1]).all()
    both = [interpolated(store, "O2", START + h * HOUR, depth) for h, depth in ((1, 1), (5, 9))]
    np.testing.assert_allclose(values[:, 0], np.mean(both, axis=0), 1e-12)


@pytest.mark.parametrize(
    ("row", "at_the_bed"),
    [
        ({"depth": 6, "level": "bottom"}, True),
        ({"depth": 600, "level": "bottom"}, True),
        ({"depth": 8, "water_depth": 9.5}, True),
        ({"depth": 600, "water_depth": 601}, True),
        ({"depth": 9.8, "water_depth": 9.5}, True),
        ({"depth": 7, "water_depth": 9.5}, False),
        ({"depth": 0.5, "water_depth": 2}, False),
        ({"depth": 0.9, "water_depth": 1, "level": "surface"}, False),
        ({"depth": 8, "water_depth": 2}, False),
    ],
)
def test_a_reading_by_its_own_bed_goes_to_the_bottom_layer(shelf, row, at_the_bed):
    setup = shelf[0].setup
    (found,) = places_in(setup, table_of(row)).itertuples()
    assert not found.reason and (found.layer == setup.grid.layers[0] - 1) == at_the_bed


def test_on_a_grid_whose_layers_move(tmp_path):
    case, (j, i) = write_estuary(tmp_path / "case"), np.indices(STEPPED.shape)
    write_maps(case / "latlon.dat", 29 + j / 100, -91 + i / 100)
    step = plan(Experiment(case={"path": case})).setup.clock.step_seconds
    planned, store = stored(tmp_path, {"path": case}, step)
    assert store.dz.std("time").max() > 0
    random, rows, expected = np.random.default_rng(2), [], []
    for n, (j, i) in enumerate(np.argwhere(STEPPED)):
        column, times = store.isel(j=j, i=i), store.time.values
        time = times[0] + np.timedelta64(random.integers(step * (len(times) - 1)), "s")
        row = {"variable": VARIABLES[n % 5], "time": time}
        row["depth"] = random.uniform(0, column.dz.sum("k").min())
        expected.append(interpolated(column, **row))
        rows.append(row | {"latitude": 29.002 + j / 100, "longitude": -91.002 + i / 100})
    values, reasons = taken(planned, table_of(*rows, {"depth": 1}), tmp_path)
    assert reasons == [""] * len(rows) + ["no position"]
    np.testing.assert_allclose(values.T[:-1], expected, 1e-12, 1e-12)
