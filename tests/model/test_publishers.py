"""Observations in their publishers' layouts. The files are invented look-alikes."""

import gzip

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from cgem_uq.model import InputError, InputWarning
from cgem_uq.model.interface import read_observations
from support import REPOSITORY, SHARED, needs_shared

DATA = REPOSITORY / "tests/data/observations"
N, P, NAN = 1000 / 14.007, 1000 / 30.974, np.nan
FLAG, BELOW, UNFIT = "quality flag", "below detection", "not a sample of the water"


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        (tmp_path / "o.txt").write_text(text, encoding="utf-8")
        return read_observations(tmp_path / "o.txt", **options)

    return from_text


def check(found, values, depths=None, time=None, left=None):
    np.testing.assert_allclose(found.values["value"], values, rtol=3e-4)
    if depths is not None:
        np.testing.assert_allclose(found.values["depth"], depths, rtol=3e-4)
    if time:
        assert found.values["time"].iloc[-1] == pd.Timestamp(time)
    if left is not None:
        assert dict(zip(found.left_out["line"], found.left_out["reason"], strict=True)) == left


FILES = {
    "speciation-column.csv": ([9.995, 10.0], 2, "06-21 14:30", {}),
    "depth-unit-column.csv": ([200, 100], [3.048, 9.144], "06-14 14:35", {}),
    "bottom-depth-as-sample-depth.csv": ([215, 60], [1.987, 19.96], "06-14 10:30", {}),
    "erddap-qc-ignored.csv": ([200, 190], 2, "06-14 00:30", {4: FLAG}),
    "odv-flags-ignored.txt": ([223.3, 89.32], [1, 20], "06-14 10:00", {3: FLAG}),
    "wqp-unfit-rows.csv": ([9.995], 2, "06-14 14:30", {3: UNFIT, 4: FLAG}),
    "less-than-column.csv": ([4.998], 1, "06-14 10:00", {3: BELOW}),
    "impossible-value.csv": ([200], 2, "06-14", dict.fromkeys((3, 4), "impossible value")),
    "odv-blank-metadata.txt": ([220, 150, 55], [1, 10, 20], "06-14 10:00", {}),
    "nd-is-no-data.csv": ([0.8, 9.5], [2, 18], "07-20 08:45", {3: "missing"}),
    "wqp-plain.csv": ([200, 9.995], 2, "06-14 14:30", {4: "not a quantity of the models"}),
    "cbp.csv": ([225, 1.999, 9.995, 0.2002], 0.5, "06-14 14:05", {}),
    "footer-line.csv": ([225, 50], [0.5, 9], "06-14 10:05", {}),
    "nwis-rdb.rdb": ([200, 187.5], NAN, "06-14 05:15", {}),
    "ndbc-ocean.ocean": ([200], 1.5, "06-14 12:15", {3: "missing", 4: "missing"}),
    "seabird-cnv.cnv": ([200, 60], [1, 20], "06-14 10:00", {}),
    "exo-export.csv": ([200, 4.5, 187.5, 5.5], 1, "06-08 11:15", {}),
    "order-in-heading.csv": ([200, 187.5], 1, "06-09 11:00", {}),
    "units-row-with-digit.csv": ([215, 60], [2, 20], "06-14 10:00", {}),
    "compact-date.csv": ([215, 60], [2, 20], "06-14 10:34", {}),
}


@pytest.mark.parametrize("name", FILES)
def test_files_load_with_no_options_gzipped_or_not(name, tmp_path):
    values, depths, time, left = FILES[name]
    packed = tmp_path / f"{name}.gz"
    packed.write_bytes(gzip.compress((DATA / name).read_bytes()))
    for path in (DATA / name, packed):
        check(read_observations(path), values, depths, f"2021-{time}", left)
    packed.write_bytes(packed.read_bytes()[:-12])
    with pytest.raises(InputError, match="cut short"):
        read_observations(packed)


@needs_shared
def test_chesapeake_loads_as_it_is():
    path = SHARED / "sites/chesapeake_cb43c/cbp_CB4.3C_2007-2017.txt"
    found, raw = read_observations(path), pd.read_csv(path, sep="\t")
    assert len(found.values) + len(found.supporting) + len(found.left_out) == 17_041
    every = pd.concat([found.values, found.supporting])
    for name, factor in {"DO": 31.25, "WTEMP": 1, "TN": N, "PO4F": P, "KD": 1, "DOP": P}.items():
        ours, theirs = every[every["source"] == name], raw[raw["Parameter"] == name]
        theirs = theirs.dropna(subset="MeasureValue")
        assert ours["line"].tolist() == (theirs.index + 2).tolist()
        np.testing.assert_allclose(ours["value"], theirs["MeasureValue"] * factor, rtol=1e-14)
        np.testing.assert_array_equal(
            ours[["depth", "water_depth"]], theirs[["Depth", "TotalDepth"]]
        )
    assert found.below_detection["limit"].count() == 123
    assert set(every["station"]) == {"CB4.3C"}
    assert every.loc[every["level"] == "bottom", "depth"].min() > 20


def test_usgs_samples(read):
    head = (
        "Location_Identifier,Activity_StartDate,Activity_StartTime,Activity_StartTimeZone,"
        "Result_Characteristic,Result_MethodSpeciation,Result_SampleFraction,Result_Measure,"
        "Result_MeasureUnit,Result_ResultDetectionCondition,DetectionLimit_MeasureA,"
        "DetectionLimit_MeasureUnitA"
    )
    rows = ["Nitrate,as NO3,Filtered field and/or lab,12,mg/L,,,", "Nitrate,as N,,2.71,mg/L,,,"]
    rows += ["Phosphorus,as P,Unfiltered,0.1,mg/L,,,", "Phosphorus,as P,Dissolved,0.05,mg/L,,,"]
    rows += ["Ammonia and ammonium,as N,,,,Not Detected,20,ug/L", "Chlorophyll a,,,3,RFU,,,"]
    rows += ["Organic carbon,,Dissolved,1.2011,mg/L,,,", '"Temperature, air",,,20,deg C,,,']
    found = read("\n".join([head, *(f"U-1,2021-06-14,09:30:00,AKDT,{row}" for row in rows)]))
    left = {2: "given again in another form", 5: "another fraction of the sample", 6: BELOW}
    left |= {7: "unknown unit or not a number", 9: "not a quantity of the models"}
    check(found, [2.71 * N, 0.1 * P, 100], NAN, "2021-06-14 17:30", left)
    assert found.values["variable"].tolist() == ["nitrate", "total_P", "DOC"]
    assert found.below_detection["limit"].tolist() == pytest.approx([0.02 * N])


def test_nwis_levels_and_codes(read):
    found = read(
        "#  1  00300  Dissolved oxygen, [Top]\n#  2  00300  Dissolved oxygen, [Bottom]\n"
        "agency_cd\tsite_no\tdatetime\ttz_cd\t1_00300\t1_00300_cd\t2_00300\t2_00300_cd\n"
        "5s\t15s\t20d\t6s\t14n\t10s\t14n\t10s\n"
        "USGS\t007\t2021-06-14 00:00\tEST\t6.4\tP\t2\tA:e\n"
        "USGS\t007\t2021-06-14 01:00\tEST\tEqp\tP\t1\tA:<\n"
    )
    check(found, [200, 62.5], NAN, "2021-06-14 05:00")
    assert found.values[["station", "level"]].to_numpy().tolist() == [
        ["007", "surface"],
        ["007", "bottom"],
    ]
    assert found.left_out["reason"].tolist() == ["missing", BELOW]


@pytest.mark.parametrize("described", [True, False])
@pytest.mark.parametrize("flags", [("Flag", "Flag"), ("Flag ((NO3))", "Flag (Oxygen)")])
def test_pangaea(read, described, flags):
    above = (
        "/* DATA DESCRIPTION:\nEvent(s):\tA * LATITUDE: 54.5 * LONGITUDE: 10.0\n"
        "\tB (b) * LATITUDE: 55.0 * LONGITUDE: 11.0 * ELEVATION: -28.0 m\n"
        "Comment:\tWOCE flags\n*/\n"
    )
    found = read(
        above * described
        + "Event\tDate/Time\tDepth water [m]\t[NO3]- [µmol/l]\t{}\t"
        "O2 [µmol/kg]\t{}\tSal\tTemp [°C]\n".format(*flags)
        + "A\t2021-06-14T10:00\t1\t<0.01\t2\t300\t4\t35\t5\n"
        "B\t2021-06-14T11:00\t5\t3\t2\t200\t6\t35\t5\n"
    )
    check(found, [200 * 1.027675, 3], 5, "2021-06-14 11:00")  # UNESCO's check value of density
    assert found.below_detection["limit"].tolist() == [0.01]
    place = found.values[["latitude", "water_depth"]].iloc[0]
    np.testing.assert_array_equal(place, [55, 28] if described else NAN)


def test_cchdo_bottles(read):
    found = read(
        "BOTTLE,20210101X\n# A comment\n"
        "EXPOCODE,STNNBR,BTLNBR_FLAG_W,DATE,TIME,DEPTH,CTDPRS,CTDOXY,OXYGEN,OXYGEN_FLAG_W\n"
        ",,,,,METERS,DBAR,UMOL/KG,UMOL/KG,\nX,1,2,20210614,0005,90,0,199,200,2\n"
        "X,1,2,20210614,0005,90,0,100,150,4\nX,1,3,20210614,0005,90,0,-999,50,2\nEND_DATA\nmore"
    )
    check(found, [205, 102.5], 0, "2021-06-14 00:05")
    assert set(found.values["water_depth"]) == {90}


def test_ices(read):
    found = read(
        "//<Creator>x</Creator>\nCruise,Station,Type,yyyy-mm-ddThh:mm:ss.sss,Bot. Depth [m],"
        "Secchi Depth [m]:METAVAR:FLOAT:4,Depth (ADEPZZ01_ULAA) [m],QV:ODV:Depth (ADEPZZ01_ULAA),"
        "Nitrate (NTRAZZXX_UPOX) [umol/l],QV:SEADATANET,Total Phosphorus (P) [umol/l],QF\n"
        "C,1,B,2021-06-14T10:00Z,24,3.5,1,0,0.1,6,0.7,1\nC,1,B,2021-06-14T10:00Z,24,,9,8,4,1,0.9,0\n"
    )
    check(found, [0.7], 1, "2021-06-14 10:00", {3: BELOW, 4: "missing"})
    assert found.left_out["reason"].tolist().count("no depth") == 2
    assert found.supporting[["variable", "value"]].to_numpy().tolist() == [["secchi", 3.5]]


def test_bco_dmo(read):
    found = read(
        "date_local,time_local,ISO_DateTime_UTC,depth_w,depth,NO3\n"
        "20210614,0500,2021-06-14T10:00Z,30,2,4\n20210614,0500,2021-06-14T10:00Z,30,9,nd\n",
        units={"nitrate": "micromoles per liter (uM)"},
    )
    check(found, [4], 2, "2021-06-14 10:00", {3: "missing"})


@pytest.mark.parametrize(
    ("clock", "cells", "time"),
    [
        ("timeJ: Julian Days", (165.5, 166.25), "2021-06-15 06:00"),
        ("timeS: Time, Elapsed [seconds]", (0, 90), "2021-06-14 10:01:30"),
        ("scan: Scan Count", (1, 2), "2021-06-14 10:15"),
    ],
)
def test_sea_bird_moorings_keep_their_times(read, clock, cells, time):
    text = (
        (DATA / "seabird-cnv.cnv").read_text().replace("t090C: Temperature [ITS-90, deg C]", clock)
    )
    text = text.replace("28.1000", str(cells[0])).replace("23.4000", str(cells[1]))
    found = read(text.replace("*END*", "# interval = seconds: 900\n*END*"))
    check(found, [200, 60], [1, 20], time)
    assert found.values[["latitude", "longitude"]].iloc[0].tolist() == [28.9, -90.5]


@pytest.mark.parametrize("name", ["Nitrate (as NO3)", "Nitrate as NO3", "[NO3]-"])
def test_speciation_in_a_name(read, name):
    check(read(f"time,depth,variable,value,unit\n2021-06-14,1,{name},12,mg/L\n"), [193.5])
    check(read(f"time,depth,{name} [mg/L]\n2021-06-14,1,12\n"), [193.5])


def test_swmp_historical_flags(read):
    rows = (f"gndblnut,7/2/2006 9:00,,0.014007,{flag}" for flag in ("<4>", "<4> [B]", "<-3> [B]"))
    found = read("\n".join(["StationCode,DateTimeStamp,F_Record,NH4F,F_NH4F", *rows]))
    check(found, [1], NAN, "2006-07-02 15:00", {3: BELOW, 4: FLAG})


@pytest.mark.parametrize("heading", ["QA code", "DO_qual", "lab_qualifier", "DOFlag", "QF"])
def test_an_unknown_flag_stops_the_read(read, heading):
    text = f"time,depth,DO (mg/L),{heading}\n2021-06-14,1,2,7\n2021-06-14,1,4,3.0e+00\n"
    with pytest.raises(InputError, match="--keep-flags"):
        read(text)
    check(read(text, keep_flags=[3]), [125])
    check(read(text, ignore=[heading]), [62.5, 125])


def test_the_flags_of_other_columns_and_free_remarks_do_not(read):
    text = "time,depth,DO (mg/L),pH,pH_flag,Remarks\n2021-06-14,1,2,8,4,windy\n"
    check(read(text), [62.5])


def test_a_depth_far_below_the_pressure_is_questioned(read):
    text = "time,depth,pressure (dbar),O2 (uM)\n2021-06-14,23,2,215\n2021-06-14,23,20.1,60\n"
    with pytest.raises(InputError, match="may be the depth of the water"):
        read(text)
    np.testing.assert_allclose(
        read(text, columns={"water_depth": "depth"}).values["depth"], [2, 20], atol=0.1
    )


def test_saturation_gives_oxygen(read):
    found = read(
        "date,depth,DO (%),Temp (°F),Salinity\n2021-06-14,1,50,68,0\n2021-06-14,2,50,68,\n"
    )
    check(found, [9.092 * 31.25 / 2], 1)  # fresh water at 20 °C holds 9.092 mg/L
    assert not found.values["timed"].any()
    assert found.supporting.query("variable == 'temperature'")["value"].tolist() == pytest.approx(
        [20, 20]
    )


def test_many_impossible_values_are_warned_of(read):
    with pytest.warns(InputWarning, match="3 of 4 values"):
        read("time,depth,DO (mg/L)\n" + "".join(f"2021-06-14,1,{v}\n" for v in (20, 200, 210, 220)))


def test_netcdf_attributes_are_honoured(tmp_path):
    flags = {"flag_values": [1, 2, 4], "flag_meanings": "pass not_evaluated fail"}
    about = {"units": "kg m-3", "ancillary_variables": "a b", "valid_range": np.int16([0, 900])}
    dataset = xr.Dataset(
        {
            "oxygen": ("n", [0.002, 0.004, 0.004, 0.01], about),
            "a": ("n", [2, 4, 1, 1], flags),
            "b": ("n", [1, 1, 4, 1], flags),
            "temp": ("n", [9.0] * 4, {"standard_name": "air_temperature"}),
            "z": ("n", [-3, 1, -3, -3], {"positive": "up", "units": "m"}),
            "time": ("n", pd.date_range("2021-06-14", periods=4)),
        }
    )
    dataset["oxygen"].encoding = {"dtype": "int16", "scale_factor": 1e-5, "_FillValue": -1}
    dataset.to_netcdf(tmp_path / "o.nc")
    for source in (dataset, tmp_path / "o.nc"):
        found = read_observations(source)
        check(found, [62.5], 3, "2021-06-14", {2: FLAG, 3: FLAG, 4: "impossible value"})
        assert found.supporting.empty
    height = dataset.assign(
        z=((), 1.0, {"standard_name": "height_above_sea_floor"}), water_depth=20
    )
    found = read_observations(height)
    check(found, [62.5], 19)
    assert found.values["level"].tolist() == ["bottom"]


def test_a_dataframe_reads_as_its_file():
    for name in ("cbp.csv", "wqp-unfit-rows.csv", "compact-date.csv", "less-than-column.csv"):
        ours, theirs = read_observations(pd.read_csv(DATA / name)), read_observations(DATA / name)
        pd.testing.assert_frame_equal(ours.values.iloc[:, 4:], theirs.values.iloc[:, 4:])
    times = pd.date_range("2021-06-14", periods=1, tz="America/Chicago")
    frame = pd.DataFrame({"O2 (uM)": [5.0]}, times)
    check(read_observations(frame, depth=1), [5], 1, "2021-06-14 05:00")


def test_shared_options_give_way_to_what_a_file_says(tmp_path):
    (tmp_path / "o.csv").write_text("time,depth,sensor\n2021-06-14 06:00,1,2\n")
    files = [DATA / "units-row-with-digit.csv", tmp_path / "o.csv", tmp_path / "o.csv"]
    found = read_observations(files, columns={"O2": "sensor"}, units={"O2": "mg/L"}, time_zone=-6)
    check(found, [215, 60, 62.5], [2, 20, 1], "2021-06-14 12:00")
    assert found.values["file"].tolist() == [str(files[n]) for n in (0, 0, 1)]


@pytest.mark.parametrize("gap", [",", "\t", "  "])
def test_a_long_file_keeps_its_lines(read, gap):
    times = pd.date_range("2021-01-01", periods=10_000, freq="min")
    lines = [gap.join(["time", "depth", "O2_uM"])]
    lines += [gap.join([time.isoformat(), "1", str(n % 400)]) for n, time in enumerate(times)]
    lines[9000:9000] = ["", "# cleaned"]
    found = read("\n".join(lines))
    assert found.values["time"].tolist() == times.tolist()
    assert [lines[n - 1].split(gap)[2] for n in found.values["line"]] == found.values[
        "text"
    ].tolist()
    with pytest.raises(InputError, match="line 10004: expected one value for each name"):
        read("\n".join([*lines, f"2021-02-01{gap}1"]))


def test_the_command_shows_what_was_read(command):
    out = command("observations", DATA / "cbp.csv", DATA / "less-than-column.csv").out
    assert "6 rows; 5 values read, 1 left out" in out
    assert all(words in out for words in ("225", "America/New_York", "below detection"))


def test_nwis_sites_with_their_own_series(read):
    found = read(
        "#  11  00300  Dissolved oxygen\n"
        "agency_cd\tsite_no\tdatetime\ttz_cd\t11_00300\t11_00300_cd\n5s\t15s\t20d\t6s\t14n\t10s\n"
        "USGS\t1\t2021-06-14 00:00\tEST\t6.4\tA:[91]\n"
        "#  11  00300  Dissolved oxygen, [Bottom]\n#  23  00300  Dissolved oxygen\n"
        "agency_cd\tsite_no\tdatetime\ttz_cd\t11_00300\t11_00300_cd\t23_00300\t23_00300_cd\n"
        "5s\t15s\t20d\t6s\t14n\t10s\t14n\t10s\n"
        "USGS\t2\t2021-06-14 00:00\tCDT\t2\tP\t4\tP\nUSGS\t2\t2021-06-14 01:00\tCDT\t1\tP:<\t8\tP\n"
    )
    check(found, [200, 125, 62.5, 250], NAN, "2021-06-14 06:00")
    assert found.values["line"].tolist() == [4, 9, 9, 10]
    assert found.values["level"].tolist() == ["surface", "surface", "bottom", "surface"]
    assert found.below_detection["limit"].tolist() == [31.25]


def test_nwis_samples_with_remarks_beside_them(read):
    rows = ["9\t<\t0.02\t\t3\t4", "9\tE\t0.03\t\t\t5", "2\t\t0.5\t\t1\t1", "9\tV\t0.5\t\t\t"]
    found = read(
        "agency_cd\tsite_no\tsample_dt\tsamp_type_cd\tr00608\tp00608\tr70953\tp70953\tp32211\n"
        + "".join(f"USGS\t1\t2021-06-1{n}\t{row}\n" for n, row in enumerate(rows))
    )
    check(found, [3, 5, 0.03 * N])
    assert found.below_detection["limit"].tolist() == pytest.approx([0.02 * N])


@pytest.mark.parametrize(("gap", "kept"), [("MM", [99]), ("99.00", [])])
def test_ndbc_nines_are_gaps_only_in_the_archive(read, gap, kept):
    found = read(f"#YY MM DD hh mm O2% O2PPM CLCON\n2021 06 14 12 15 99.0 6.40 {gap}\n")
    check(found, [200])
    assert found.supporting["value"].tolist() == kept


def test_seadatanet_names_and_the_flag_of_a_whole_sample(read):
    names = ["Water body dissolved oxygen concentration", "Nitrate NO3-N", "Phosphate PO4-P"]
    names += ["Water body dissolved organic carbon {DOC}"]
    found = read(
        "Cruise\tStation\tType\tyyyy-mm-ddThh:mm:ss.sss\tSampling depth [m]\t"
        + "".join(f"{name} [umol/l]\tQV:SEADATANET\t" for name in names)
        + "QV:SEADATANET:SAMPLE\nC\t1\tB\t2021-06-14T10:00\t3\t200\t1\t4\t1\t1\t1\t90\t1\t0\n"
        "\t\t\t\t9\t100\t1\t5\t1\t2\t1\t80\t1\t4\n"
    )
    check(found, [200, 4, 1, 90], 3, left={3: FLAG})


def test_an_uncalibrated_sensor_gives_salinity_but_not_oxygen(read):
    found = read(
        "time,depth,O2 (uM),O2_FLAG_W,Sal,Sal_FLAG_W\n2021-06-14,1,200,1,30,1\n"
        "2021-06-14,2,100,2,31,3\n"
    )
    check(found, [100])
    assert found.supporting["value"].tolist() == [30]


def test_sea_bird_local_clock_and_oxygen_per_kilogram(read):
    found = read(
        "* Sea-Bird SBE 9 Data File:\n* NMEA UTC (Time) = Jun 14 2021  15:02:00\n"
        "# name 0 = depSM: Depth [salt water, m]\n"
        "# name 1 = sbeox0Mm/Kg: Oxygen, SBE 43 [umol/Kg]\n"
        "# start_time = Jun 14 2021 10:00:00\n*END*\n  1.0  200.0\n"
    )
    check(found, [205], 1, "2021-06-14 15:00")


def test_cchdo_netcdf_prefers_the_bottle_unless_it_leaked():
    about = {"standard_name": "moles_of_oxygen_per_unit_mass_in_sea_water", "units": "umol/kg"}
    flags = {"flag_values": [2, 4], "flag_meanings": "acceptable_measurement bad_measurement"}
    given = xr.Dataset(
        {
            "ctd_oxygen": ("n", [190.0, 100, 50], about),
            "oxygen": ("n", [200.0, 150, 60], about | {"ancillary_variables": "oxygen_qc"}),
            "oxygen_qc": ("n", [2, 4, 2], flags),
            "bottle_number_qc": ("n", [2, 2, 3]),
        },
        {"depth": ("n", [1, 2, 3]), "time": pd.Timestamp("2021-06-14")},
    )
    check(read_observations(given), [205, 102.5], [1, 2])


def test_portal_controls_and_qualifiers(read):
    rows = ["Sample-Routine,J+;DI,", "Sample-Routine,BRL,", "Sample-Routine,,*Non-detect"]
    rows += ["Sample-Positive Control,,", "Quality Control Sample-Lab Control Standard Duplicate,,"]
    found = read(
        "ActivityStartDate,CharacteristicName,ResultMeasureValue,ResultMeasure/MeasureUnitCode,"
        "ActivityTypeCode,MeasureQualifierCode,ResultDetectionConditionText\n"
        + "".join(f"2021-06-14,Nitrate,0.1,mg/l as N,{row}\n" for row in rows)
    )
    check(found, [0.1 * N], left={3: BELOW, 4: BELOW, 5: UNFIT, 6: UNFIT})


def test_netcdf_strings_that_state_an_encoding(tmp_path):
    station = xr.Variable((), "CAP2", {"_Encoding": "ISO-8859-1"})
    xr.Dataset(
        {"O2": ("time", [6.4], {"units": "mg.L-1"}), "station": station},
        {"time": pd.to_datetime(["2021-06-14"]), "depth": 2},
    ).to_netcdf(tmp_path / "o.nc")
    found = read_observations(tmp_path / "o.nc")
    check(found, [200], 2, "2021-06-14")
    assert found.values["station"].tolist() == ["CAP2"]
