"""Matching observations to ensembles, and what the report says of them."""

import csv
import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from cgem_uq.analysis import open_ensembles
from cgem_uq.analysis.observations import read_observations, score, write_left_out
from cgem_uq.analysis.observations.section import observation_sections
from cgem_uq.analysis.reporting.document import Document
from cgem_uq.ensemble import run
from cgem_uq.model import InputError
from cgem_uq.model.interface import line_ranges
from support import REPOSITORY, SHARED, Page, needs_shared, write_case

pytestmark = pytest.mark.usefixtures("rough_figures")

DAYS = pd.date_range("2021-06-01", periods=4)


def ensemble(values, dz, common="O2", start=None, status=None, **position):
    """Daily records of one field, (member, time, k) or (member, time, k, j, i)."""
    values = np.asarray(values, dtype=float)
    dims, count = ("member", "time", "k", "j", "i")[: values.ndim], len(values)
    about = {"role": "field", "common": common, "common_factor": 1.0}
    position = {"latitude": 29.0, "longitude": -91.0} | position
    dataset = xr.Dataset(
        {
            "field": (dims, values, about),
            "dz": (dims[1:], np.broadcast_to(dz, values.shape[1:]).astype(float)),
            "status": ("member", status or [1] * count),
            "a": ("member", np.arange(count) / 10),
        },
        {
            "member": np.arange(count),
            "sample": ("member", np.arange(count)),
            "time": pd.date_range(start or DAYS[0], periods=values.shape[1]),
        }
        | {name: (dims[3:], degrees) for name, degrees in position.items()},
        {"cgem_uq_format": 1, "name": "made", "model": "m", "method": "lhs"}
        | {"factors": json.dumps([{"name": "a", "variables": ["a"]}])},
    )
    return open_ensembles(dataset)[0]


def ramp(members=1):
    """1000 for each member, 100 for each day and 1 for each layer."""
    member, day, layer = np.ogrid[:members, :4, :3]
    return 1000 * member + 100 * day + layer


@pytest.fixture
def observe(tmp_path):
    def make(*rows, head="time,depth,O2 (uM)"):
        (tmp_path / "o.csv").write_text("\n".join([head, *rows]))
        return read_observations(tmp_path / "o.csv")

    return make


def medians(scores):
    return scores.points.sort_values("lines")["median"].tolist()


def left(scores):
    return dict(zip(scores.left_out["line"], scores.left_out["reason"], strict=True))


def test_readings_by_the_bed_of_a_shallower_or_deeper_station_take_the_bottom_layer(observe):
    rows = [f"2021-06-0{day} 00:00,{at},1" for day, at in ((1, "5,6"), (2, "80,81"), (3, "5,9"))]
    scores = score(
        observe(*rows, head="time,depth,water_depth,O2 (uM)"), {"m": ensemble(ramp(), 10)}
    )
    assert medians(scores) == [2, 102, 200]
    assert scores.points["zone"].tolist() == ["lower", "lower", "upper"]


def test_interpolation_follows_the_layers_as_they_move(observe):
    dz = np.array([2, 4, 4, 2])[:, None]
    rows = ["2021-06-01 00:00,2", "2021-06-01 12:00,3.75", "2021-06-02 06:00,surface"]
    rows += ["2021-06-03 00:00,bottom", "2021-06-04 00:00,6.5", "2021-06-04 00:00,6.7"]
    rows += ["2021-06-04 00:01,1", "2021-05-31 23:59,1"]
    scores = score(observe(*(f"{row},1" for row in rows)), {"m": ensemble(ramp(), dz)})
    assert medians(scores) == pytest.approx([0.5, 50.75, 125, 202, 302], rel=1e-14)
    assert left(scores) == {7: "too deep", 8: "outside the period", 9: "outside the period"}
    assert scores.skill[["within_50", "within_90"]].isna().all(axis=None)


def test_an_interval_mean_is_not_interpolated(observe):
    rows = ["2021-06-01 06:00,1,1", "2021-06-03 00:00,1,1"]
    found = observe(*rows, head="time,depth,production (mmol/m3/d)")
    assert medians(score(found, {"m": ensemble(ramp(), 2, "production")})) == [100, 200]


def test_frequent_readings_count_once_for_each_record(observe):
    times = pd.date_range("2021-06-01 00:15", "2021-06-03", freq="15min")
    days = ((times - DAYS[0]) / pd.Timedelta(days=1)).to_numpy()
    cycle = 100 * days + 1 - np.cos(2 * np.pi * days)
    found = observe(*(f"{time},1,{value}" for time, value in zip(times, cycle, strict=True)))
    scores = score(found, {"m": ensemble(ramp(), 2)})
    assert scores.points["count"].tolist() == [96, 96]
    assert scores.skill.iloc[0][["bias", "rmse"]].tolist() == pytest.approx([-1, 1], rel=1e-12)


def test_nearest_water_column_of_a_grid(observe):
    values = ramp()[..., None, None] + np.array([[10.0, 20], [30, 40]])
    dz = np.full(values.shape[1:], 2.0)
    dz[..., 1, 1], dz[:, 2, 0, 1] = np.nan, np.nan  # land, and a shallow column
    north, east = np.meshgrid([29, 29.1], [-91, -90.8], indexing="ij")
    grid = ensemble(values + 0 * dz, dz, latitude=north, longitude=east)
    places = ["1,29.1,269", "bottom,29.1,-90.8", "5,29,-90.8", "1,28,-91", "1,,"]
    found = observe(*(f"2021-06-01 00:00,{p},1" for p in places), head="time,depth,lat,lon,O2_uM")
    scores = score(found, {"m": grid})
    assert medians(scores) == [30, 21]
    assert left(scores) == {4: "too deep", 5: "too far", 6: "no position"}
    assert scores.left_out["detail"][1] == "111.2 km"
    assert medians(score(found, {"m": grid}, max_distance=112)) == [30, 21, 10]


def test_a_lone_column_takes_rows_without_a_position_beside_those_with_one(observe):
    rows = ["2021-06-01 00:00,1,29,-91,1", "2021-06-02 00:00,1,,,1", "2021-06-03 00:00,1,20,-91,1"]
    found = observe(*rows, head="time,depth,lat,lon,O2_uM")
    scores = score(found, {"m": ensemble(ramp(), 2)})
    assert medians(scores) == [0, 100]
    assert left(scores) == {4: "too far"}
    assert scores.points["distance"].isna().tolist() == [False, True]  # which gives the caution


def test_coverage_counts_only_members_that_are_done(observe):
    # Members 0 to 20 give a 50% band of 5000 to 15000, and a 90% band of 1000 to 19000.
    rows = ["2021-06-01 00:00,1,9000", "2021-06-02 00:00,1,2100", "2021-06-03 00:00,1,500"]
    found = observe(*rows, head="time,depth,DOC (uM)")
    scores = score(found, {"m": ensemble(ramp(23), 2, "DOC", status=[1] * 21 + [0, 2])})
    row = scores.skill.loc[("m", "DOC")]
    assert row[["members", "within_50", "within_90"]].tolist() == [21, 1 / 3, 2 / 3]
    assert row["bias"] == pytest.approx((1000 + 8000 + 9700) / 3)
    assert (len(scores.ranking["m"]), scores.ranking["m"].index[0]) == (21, 4)


def test_observations_of_a_member_recover_it(experiment, tmp_path):
    study = experiment(
        case={"path": str(write_case(tmp_path / "case", layers=3))},
        switches={"quota": [1, 2]},
        parameters={"umax": {"uniform": [0.6, 1.6]}},
        design={"method": "lhs", "samples": 4},
    )
    run(study, tmp_path / "s.zarr", workers=1)
    (runs,) = open_ensembles(tmp_path / "s.zarr")
    truth = xr.Dataset({name: field.isel(member=5) for name, field in runs.common.items()})
    table = truth[["O2", "chl"]].to_dataframe().reset_index()[["time", "depth", "O2", "chl"]]
    table.to_csv(tmp_path / "o.csv", index=False)
    found = read_observations(tmp_path / "o.csv", units={"O2": "mmol/m3", "chl": "mg/m3"})
    scores = score(found, {"cgem": runs})
    ranking = scores.ranking["cgem"]
    assert (ranking.index[0], ranking["error"].iloc[0]) == (5, 0)
    assert ranking["error"].iloc[1] > 0
    assert ranking.loc[5, "umax"] == runs.study.dataset["umax"].values[5]
    assert scores.skill["values"].tolist() == [len(table)] * 2

    page = Page(Document("t", "", [], None, observation_sections(scores, {})).html())
    assert len(page.images) == 4
    assert all(words in page.text for words in ("The best of 8 members", "have no position"))


def test_nothing_matching_is_a_finding_and_every_value_is_listed(observe, tmp_path):
    rows = ["2020-01-01,1,O2,1,uM", "2021-06-02,1,NO3,1,uM", "2021-06-02,1,=1+1,@a,uM"]
    found = observe(*rows, head="time,depth,variable,value,unit")
    scores = score(found, {"m": ensemble(ramp(), 2), "n": ensemble(ramp(), 2, status=[0])})
    findings = observation_sections(scores, {})[0].findings
    assert "Of 3 values in o.csv, none could be compared with m." in findings[0]
    assert "outside the period, 1" in findings[0] and "no member is done, 1" in findings[1]
    for _ in range(2):
        write_left_out(scores, tmp_path / "left.csv")
    with (tmp_path / "left.csv").open() as file:
        listed = list(csv.DictReader(file))
    assert [row["model"] + row["line"] for row in listed] == ["4", "m2", "m3", "n2", "n3"]
    assert (listed[0]["source"], listed[0]["text"]) == ("'=1+1", "'@a")
    with pytest.raises(InputError, match="already exists"):
        write_left_out(scores, tmp_path / "o.csv")


def test_the_command_takes_several_files_and_warns_if_nothing_is_scored(
    experiment, command, tmp_path
):
    run(experiment(), tmp_path / "s.zarr", workers=1)
    files = [REPOSITORY / "tests/data/observations" / n for n in ("nothing-scored.csv", "cbp.csv")]
    flags = [word for file in files for word in ("--observations", file)]
    outcome = command("compare s.zarr --left-out left.csv", *flags)
    assert "nothing in nothing-scored.csv and cbp.csv was compared" in outcome.err
    assert "variable not stored" in outcome.err
    assert set(pd.read_csv(tmp_path / "left.csv")["file"]) == set(map(str, files))


def test_supporting_measurements_are_not_listed_as_unscored(observe):
    rows = ["2021-06-01 00:00,1,-0.2,20", "2021-06-02 00:00,1,5,"]
    scores = score(observe(*rows, head="time,depth,O2 (uM),Temp (C)"), {"m": ensemble(ramp(), 2)})
    assert (scores.points["observed"].tolist(), left(scores)) == ([-0.2, 5], {})


def test_a_gap_in_the_model_leaves_its_point_out(observe):
    values = ramp().astype(float)
    values[0, 1] = np.nan
    found = observe("2021-06-01 00:00,1,1", "2021-06-01 12:00,1,1", "2021-06-03 00:00,1,1")
    scores = score(found, {"m": ensemble(values, 2)})
    assert (medians(scores), left(scores)) == ([0, 200], {3: "no model value"})


def test_line_ranges():
    assert line_ranges([9, 2, 3, 4, 12, 13, 3], 2) == "2\N{EN DASH}4, 9 and 2 more"


@needs_shared
def test_ten_hypoxia_watch_stations_are_near_the_shelf_case():
    north, east = np.loadtxt(SHARED / "cases/shelf_2006/latlon.dat", comments="l")
    deep = ensemble(np.ones((1, 60, 3)), 100, start="2006-06-01", latitude=north, longitude=east)
    scores = score(read_observations(SHARED / "observations/hypoxia_watch_2006.csv"), {"m": deep})
    nearest = scores.points.sort_values("distance").iloc[0]
    assert (scores.points["count"].sum(), len(scores.left_out)) == (10, 220)
    assert (round(nearest["distance"]), nearest["depth"]) == (8, 63.7)
    assert nearest["observed"] / 31.25 == pytest.approx(5.05, abs=0.005)
    assert "too few to rank" in observation_sections(scores, {})[0].cautions[0]
