"""Reading observations."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from cgem_uq.analysis.observations import read_observations
from cgem_uq.cli import analysis_flags
from cgem_uq.model import InputError
from cgem_uq.model.observations.units import conversion
from support import SHARED, needs_shared

REAL = SHARED / "observations"
HEAD = "time,depth,O2 (uM)\n"


@pytest.fixture
def read(tmp_path):
    def from_text(text, encoding="utf-8", **options):
        (tmp_path / "o.csv").write_bytes(text.encode(encoding))
        return read_observations(tmp_path / "o.csv", **options)

    return from_text


def reasons(found):
    return list(zip(found.left_out["line"], found.left_out["reason"], strict=True))


def times(found):
    return [str(time) for time in found.values["time"]]


@needs_shared
def test_hypoxia_watch_loads_as_it_is():
    path = REAL / "hypoxia_watch_2006.csv"
    found, raw = read_observations(path), pd.read_csv(path)
    values = found.values
    assert (found.rows, len(values), (values["value"] <= 62.5).sum()) == (230, 230, 16)
    np.testing.assert_allclose(values["value"], raw["Bottom_OxMgL"] * 31.25, rtol=1e-14)
    stamps = pd.to_datetime(raw["DateUTC"] + raw["TimeUTC"], format="%m/%d/%Y%I:%M %p")
    assert values["time"].tolist() == stamps.tolist()
    places = raw[["SampleDepthM", "Latitude", "Longitude"]]
    np.testing.assert_allclose(values[["depth", "latitude", "longitude"]], places, rtol=1e-14)
    assert values["line"].tolist() == list(range(2, 232))
    at_bed = read_observations(path, columns={"depth": "none"}, depth="bottom")
    assert set(at_bed.values["level"]) == {"bottom"}


@needs_shared
def test_swmp_sonde_loads_as_it_is():
    path = REAL / "gndblwq2021.csv"
    found, raw = read_observations(path), pd.read_csv(path)
    good = raw[raw["F_DO_mgl"].str.startswith("<0>")]
    assert found.rows == 5856
    left = found.left_out[found.left_out["variable"] == "O2"]
    assert left["reason"].value_counts().to_dict() == {"missing": 523, "quality flag": 1}
    np.testing.assert_allclose(found.values["value"], good["DO_mgl"] * 31.25, rtol=1e-14)
    local = pd.to_datetime(good["DateTimeStamp"], format="%m/%d/%Y %H:%M")
    assert found.values["time"].tolist() == (local + pd.Timedelta(hours=6)).tolist()
    assert found.values["depth"].tolist() == good["Depth"].tolist()
    assert all(word in " ".join(found.notes) for word in ("UTC-6", "month first", "no position"))


@needs_shared
@pytest.mark.parametrize("keep", [None, "0,1,-4"])
def test_swmp_nutrients_load_as_they_are(keep):
    path = REAL / "gndblnut2021.csv"
    found, raw = read_observations(path, keep_flags=keep), pd.read_csv(path, index_col=False)
    assert (found.rows, len(found.values) + len(found.left_out)) == (156, 4 * 156)
    factors = {"PO4F": 1000 / 30.974, "NH4F": 1000 / 14.007, "NO23F": 1000 / 14.007, "CHLA_N": 1}
    for source, factor in factors.items():
        flags = raw[f"F_{source}"].str.extract("<(.*)>")[0]
        good = raw[source][flags.isin((keep or "0").split(","))]
        ours = found.values[found.values["source"] == source]
        np.testing.assert_allclose(ours["value"], good * factor, rtol=1e-14)
        assert ours["line"].tolist() == (good.index + 2).tolist()
        left = found.left_out[found.left_out["source"] == source]
        assert (left["reason"] == "below detection").sum() == (0 if keep else (flags == "-4").sum())
    assert all(words in " ".join(found.notes) for words in ("as N", "as P", "at the surface"))


@pytest.mark.parametrize(
    ("variable", "units", "factor"),
    [
        ("O2", ["mg/L", "mg l-1", "g/m³", "milligrams per liter", "mg O2/L", "mgl"], 31.25),
        ("O2", ["µM", "μM", "uM", "mmol/m3", "mmol m^-3", "µmol L⁻¹", "mmol-O2/m3"], 1),
        ("O2", ["mL/L"], 44.66),
        ("O2", ["µmol/kg", "micromoles/kilogram"], 0.001),
        ("O2", ["mol m-3", "mM"], 1000),
        ("nitrate", ["mg/L", "mg N/L", "mg/l as N"], 71.3929),
        ("nitrate", ["mg/L as NO3"], 16.128),
        ("DIP", ["µg/L", "ug-P/l"], 0.0322851),
        ("DIP", ["nM"], 0.001),
        ("chl", ["µg/L", "mg/m3", "mg-Chla/m3"], 1),
        ("production", ["mg C m-3 h-1"], 24 / 12.011),
        ("respiration", ["mmol-O2/m3/d", "µM/day"], 1),
    ],
)
def test_units(variable, units, factor):
    found = [conversion(variable, unit).factor for unit in units]
    assert found == pytest.approx([factor] * len(units), rel=1e-5)


@pytest.mark.parametrize(
    ("variable", "unit"),
    [("O2", "%"), ("chl", "uM"), ("DIP", "mg N/L"), ("DIN", "mL/L"), ("production", "uM")],
)
def test_unit_of_another_kind_is_refused(variable, unit):
    with pytest.raises(InputError, match=f"--unit {variable}="):
        conversion(variable, unit)


@pytest.mark.parametrize(
    ("stamp", "options"),
    [
        ("2021-07-02 18:30", {}),
        ("20210702T183000Z", {}),
        ("2021-07-02T13:30:00-05:00", {"time_zone": "UTC+3"}),
        ("2021/07/02 12:30", {"time_zone": "UTC-6"}),
        ("2021-07-02 13:30", {"time_zone": "America/Chicago"}),
        ("2021-07-02 13:30 CDT", {}),
        ("7/2/21 6:30 PM", {"date_order": "month-first"}),
        ("02.07.2021 18:30:00", {"date_order": "day-first"}),
        ("2-Jul-2021 12:30 pm", {"time_zone": -6}),
        ('"July 3rd, 2021 12:30 AM"', {"time_zone": "+06:00"}),
        ("2021-07-02", {"time_zone": "UTC-6:30"}),
    ],
)
def test_spellings_of_one_time(read, stamp, options):
    assert times(read(f"{HEAD}{stamp},1,2\n", **options)) == ["2021-07-02 18:30:00"]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("time,depth,DO (mg/L),Chl-a [µg/L]\n2021-07-14 06:00,1.5,2,3.5\n", "cp1252"),
        ("Date;Time;Depth_cm;DO_mgl;chl_ug_L;DO_pct\n14.07.2021;6:00;150;2;3,5;80\n", "utf-16"),
        ("Bay survey\n\ntime|z|O2 uM|chl mg/m3\n7/14/2021 6:00 AM|-1.5|62.5|3.5\n", "utf-8-sig"),
        ("time,depth,oxygen,chl\nUTC,m,mg/L,ug/L\n2021-07-14T06:00Z,1.5,2,3.5\n", "utf-8"),
        ("year,month,day,hour,depth,O2_uM,chl_ug/L\n2021,7,14,6,1.5,62.5,3.5\n", "utf-8"),
        ('"Date Time, GMT-05:00",depth,O2_uM,chl_ug/L\n07/14/21 01:00 AM,1.5,62.5,3.5\n', "utf-8"),
        (
            "time,depth,variable,value,unit\n2021-07-14 06:00,1.5,DO,2,mg/L\n"
            "2021-07-14 06:00,1.5,DO,80,%\n2021-07-14 06:00,1.5,Salinity,high,psu\n"
            "2021-07-14 06:00,1.5,Chlorophyll a,3.5,ug/L\n",
            "utf-8",
        ),
    ],
)
def test_wide_and_long_forms_agree(read, text, encoding):
    found = read(text, encoding)
    assert times(found) == ["2021-07-14 06:00:00"] * 2
    rows = found.values[["variable", "depth", "value"]].to_numpy().tolist()
    assert rows == [["O2", 1.5, 62.5], ["chl", 1.5, 3.5]]


def test_each_value_left_out_has_its_reason(read):
    found = read(
        "time,depth,O2 (uM),O2_qc\n"
        "2021-07-02,1,5,1\n2021-07-02,1,-999,1\n2021-07-02,1,lost,1\n2021-07-02,1,<0.1,1\n"
        "2021-07-02,1,5,4\n2021-07-02,1,-20,1\n,1,5,1\n2021-11-07 01:30,1,5,1\n"
        "2021-07-02,NA,5,1\n2021-07-02,-1,5,1\n2021-07-02,Bottom,6,\n#2021-07-02,1,5,1\n",
        keep_flags=[1],
        missing=["lost"],
        time_zone="America/Chicago",
    )
    expected = ["missing", "missing", "below detection", "quality flag", "impossible value"]
    expected += ["no time", "in a change of the clocks", "no depth", "above the surface"]
    assert reasons(found) == list(enumerate(expected, 3))
    assert found.values[["line", "level"]].to_numpy().tolist() == [[2, ""], [12, "bottom"]]
    assert "Skipped as titles or comments: 1 line (13)." in found.notes


@pytest.mark.parametrize("gap", "_ .")
def test_swmp_depth_with_a_bad_flag_is_no_depth(read, gap):
    head = "StationCode,DateTimeStamp,F_Record,DO_mgl,F_DO_mgl,Depth,F_Depth\n".replace("_", gap)
    head += ",,,-,,-,\n"
    found = read(f"{head}elksmwq,1/2/2021 0:00,,2,<0>,1,<0>\nelksmwq,1/2/2021 1:00,,2,<0>,9,<-3>")
    assert (times(found), reasons(found)) == (["2021-01-02 08:00:00"], [(4, "no depth")])


def test_headings_can_give_the_level_and_cells_the_hemisphere(read):
    found = read("date,lat,lon,Surface DO (uM),bottom_O2_uM\n2021-07-02,29.5 N,91.5°W,200,50\n")
    rows = found.values[["level", "latitude", "longitude", "value"]].to_numpy().tolist()
    assert rows == [["surface", 29.5, -91.5, 200], ["bottom", 29.5, -91.5, 50]]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (f"{HEAD}03/04/2021,1,2\n", {}, "line 2: '03/04/2021' could be .*--date-order"),
        (f"{HEAD}13/04/2021,1,2\n04/13/2021,1,2\n", {}, "line 3: .*not a day-first date"),
        (f"{HEAD}21-03-04,1,2\n", {}, "line 2: expected a time"),
        (f"{HEAD}2021-02-30,1,2\n", {}, "line 2: expected a time"),
        (f"{HEAD}44379.5,1,2\n", {}, "format the column as dates"),
        (f"{HEAD}2021-07-02,1,2-3\n", {}, r"line 2: expected a number for O2 \(uM\), found '2-3'"),
        (f'{HEAD}2021-07-02,1,"2\n2021-07-03,1,2\n', {}, "line 2: .*quotation mark"),
        ("time,depth,O2\n2021-07-02,1,2\n", {}, "O2 has no unit.*--unit O2="),
        ("time,O2 (uM)\n2021-07-02,2\n", {}, "--depth"),
        ("time (local),depth,O2 (uM)\n2021-07-02,1,2\n", {}, "--time-zone"),
        ("time,depth,O2 (uM),flag\n2021-07-02,1,2,1\n", {}, "flags 1.*--keep-flags"),
        ("time,depth,O2 (uM),DO (mg/L)\n2021-07-02,1,2,1\n", {}, "could each be O2"),
        ("time,depth,O2 (uM),O2 (uM)\n2021-07-02,1,2,1\n", {}, "two columns named"),
        ("time,depth,lat,O2 (uM)\n2021-07-02,1,2,1\n", {}, "no column is the longitude"),
        ("time,depth,lat,lon,O2 (uM)\n2021-07-02,1,-91,29,1\n", {}, "expected a latitude"),
        ("time,depth,pH\n2021-07-02,1,2\n", {}, "no column is a quantity"),
        (f"{HEAD}2021-07-02,1,2\n", {"columns": {"depth": "dept"}}, "did you mean depth"),
        (f"{HEAD}2021-07-02,1,2\n", {"timezone": "UTC"}, "did you mean time_zone"),
        (f"{HEAD}2021-07-02,1,2\n", {"time_zone": "Mars"}, "expected a zone"),
        (f"{HEAD}2021-07-02,1,2\n", {"position": "29"}, "degrees north and east"),
        (f"{HEAD}2021-07-02,1,2\n", {"units": ["mg/L"]}, "NAME=VALUE"),
    ],
)
def test_doubt_is_refused_with_the_remedy(read, text, options, expected):
    with pytest.raises(InputError, match=expected):
        read(text, **options)


def test_flags_override_the_mapping_file(tmp_path):
    table, mapping = tmp_path / "o.csv", tmp_path / "m.toml"
    table.write_text("when,sensor,fluor\n03/04/2021 10:00,200,2\n")
    mapping.write_text(
        'date_order = "day-first"\ntime_zone = "UTC-6"\ndensity = 1020\nposition = [29, -91]\n'
        '[columns]\ntime = "when"\nO2 = "sensor"\n[units]\nO2 = "umol/kg"\n'
    )
    flags = {"time_zone": "UTC+1", "depth": "3", "max_distance": 7}
    found = analysis_flags.observations(
        table, mapping=mapping, columns=["chl=fluor"], units=["chl=ug/L"], **flags
    )
    assert (times(found)[0], found.max_distance) == ("2021-04-03 09:00:00", 7)
    rows = found.values[["depth", "latitude", "longitude", "value"]]
    np.testing.assert_allclose(rows, [[3, 29, -91, 204], [3, 29, -91, 2]], rtol=1e-14)
    assert analysis_flags.observations(None) is None
    with pytest.raises(InputError, match="without --observations"):
        analysis_flags.observations(None, depth="3")
    mapping.write_text("\ndensity = 1.025\n")
    with pytest.raises(InputError, match=r"m\.toml, line 2: density"):
        read_observations(table, mapping)


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_netcdf_profiles(tmp_path, form):
    name = "mass_concentration_of_oxygen_in_sea_water"
    about = {"standard_name": name, "units": "mg l-1", "ancillary_variables": "test"}
    flags = {"flag_values": [1, 4], "flag_meanings": "good bad"}
    dims, path = ("time", "z"), tmp_path / "o.nc"
    xr.Dataset(
        {"x": (dims, [[2, np.nan], [4, 6]], about), "test": (dims, [[1, 1], [4, 1]], flags)},
        {"time": pd.date_range("2021-07-02", periods=2), "z": [1, 5.0], "lat": 29.0, "lon": 269.0},
    ).to_netcdf(path, format=form)
    found = read_observations(path)
    assert times(found) == ["2021-07-02 00:00:00", "2021-07-03 00:00:00"]
    rows = found.values[["depth", "longitude", "value"]].to_numpy().tolist()
    assert rows == [[1, 269, 62.5], [5, 269, 187.5]]
    assert reasons(found) == [(2, "missing"), (3, "quality flag")]
    path.write_bytes(path.read_bytes()[:-24])
    with pytest.raises(InputError, match=r"\.nc: (cannot be read as netCDF|truncated)"):
        read_observations(path)


def test_a_models_output_on_a_mesh_is_not_taken_for_measurements(tmp_path):
    water = {"temperature": ("face", [20.0], {"mesh": "Mesh2D"}), "depth": ("face", [3.0])}
    xr.Dataset(water, {"time": pd.Timestamp("2021-06-01")}).to_netcdf(tmp_path / "efdc.nc")
    with pytest.raises(InputError, match="on a mesh, not measurements"):
        read_observations(tmp_path / "efdc.nc")


def test_netcdf_ragged_and_long(tmp_path):
    xr.Dataset(
        {
            "size": ("cast", [2, 1], {"sample_dimension": "obs"}),
            "time": ("cast", [0, 24], {"units": "hours since 2021-07-02 00:00 -06:00"}),
            "depth": ("obs", [1, 2, 3]),
            "variable": ("obs", ["O2", "NO3", "O2"]),
            "value": ("obs", [7.0, 8, 9], {"units": "mmol m-3"}),
        }
    ).to_netcdf(tmp_path / "o.nc")
    found = read_observations(tmp_path / "o.nc", time_zone="UTC-6")
    assert times(found) == ["2021-07-02 06:00:00"] * 2 + ["2021-07-03 06:00:00"]
    rows = found.values[["variable", "depth", "value"]].to_numpy().tolist()
    assert rows == [["O2", 1, 7], ["nitrate", 2, 8], ["O2", 3, 9]]


def test_workbook(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in (["Survey"], ["Date", "Time", "Depth", "DO (mg/L)"]):
        book.active.append(row)
    book.active.append([dt.date(2021, 7, 2), dt.time(18, 30), 1.5, 2])
    book.save(tmp_path / "o.xlsx")
    found = read_observations(tmp_path / "o.xlsx")
    assert times(found) == ["2021-07-02 18:30:00"]
    assert found.values[["line", "depth", "value"]].to_numpy().tolist() == [[3, 1.5, 62.5]]


HEADINGS = ["time", "date", "depth", "O2 (uM)", "chl", "flag", "lat", "lon", "variable", "value"]
HEADINGS += ["unit", "tz", "year", "month", "day", "hour", "bottom DO mg/L", ""]
CELLS = ["2021-07-02", "3/14/2021 2:30", "6:00", "1", "-1", "", "<1", "bottom", "O2", "uM", "good"]


@st.composite
def tables(draw):
    """A good table with a few more columns and a few cells changed."""
    more = draw(st.lists(st.sampled_from(HEADINGS) | st.text(max_size=5), max_size=3))
    rows = [["time", "depth", "O2 (uM)", *more]]
    rows += [["2021-07-02 06:00", "1", "2", *"1" * len(more)] for _ in range(2)]
    cell = st.sampled_from(CELLS + HEADINGS) | st.text("0123456789-/:.e TZ+", max_size=20)
    for row, text in draw(st.lists(st.tuples(st.sampled_from(rows), cell), max_size=4)):
        row[draw(st.integers(0, len(row) - 1))] = text
    return "\n".join(map(",".join, rows))


@settings(derandomize=True, deadline=None, max_examples=120)
@given(tables() | st.text())
def test_any_text_gives_observations_or_our_error(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes(text.encode())
    try:
        found = read_observations(path)
    except InputError as error:
        assert str(path) in str(error)
    else:
        assert (found.values["value"] >= -20).all() and found.values["time"].notna().all()
        assert (
            len({*found.values["line"], *found.supporting["line"], *found.left_out["line"]})
            == found.rows
        )
