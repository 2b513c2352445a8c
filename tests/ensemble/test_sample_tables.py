"""Sample tables as other programs, and `export`, write them."""

import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from cgem_uq.analysis import export
from cgem_uq.ensemble import InputError, plan, run

pytestmark = pytest.mark.filterwarnings("ignore::cgem_uq.ensemble.InputWarning")
EXPECTED = {"umax": [1.0, 1.2], "ma": [0.1, 0.15]}
FRAME = pd.DataFrame({"umax": [1.0, 1.2], "mA": [0.1, 0.15]})


@pytest.fixture
def planned(experiment, tmp_path):
    def make(table, ignore=(), **sections):
        if isinstance(table, str):
            (tmp_path / "t.csv").write_text(table)
            table = tmp_path / "t.csv"
        design = {"method": "table", "table": table, "ignore_columns": ignore}
        return plan(experiment(design=design, **sections))

    return make


def values(planned):
    return {name.lower(): column.tolist() for name, column in planned.design.values.items()}


@pytest.mark.parametrize(
    ("text", "ignored"),
    [
        (",umax,mA\n0,1.0,0.1\n1,1.2,0.15\n", "the index"),
        ("Unnamed: 0,umax,mA\n0,1.0,0.1\n1,1.2,0.15\n", "Unnamed: 0"),
        ('"";"umax";"mA"\n"a";1;0,1\n"b";1,2;0,15\n', "the index"),
        ('"","X","umax","mA"\n"1",1,1,0.1\n"2",2,1.2,0.15\n', "the index, X"),
        ("real_name,umax,ma,\n0,1.0,0.1,\nbase,1.2,0.15,\n", "real_name"),
        (
            "like1,parumax,parmA,simulation_0,chain\n0.5,1.0,0.1,7,1\n0.6,1.2,0.15,nan,1\n",
            "like1, simulation_0, chain",
        ),
        (
            "%eval_id interface umax mA response_fn_1 \n1 NO_ID  1 0.1 5\n2 NO_ID 1.2 0.15 6\n",
            "%eval_id, interface, response_fn_1",
        ),
        (
            "member,sample,umax,mA,status,failure,mean_chl\n0,0,1.0,0.1,done,,0.8\n"
            "1,1,1.2,0.15,done,,0.9\n",
            "member, sample, status, failure, mean_chl",
        ),
    ],
)
def test_labels_are_ignored_and_named(planned, text, ignored):
    found = planned(text)
    assert values(found) == EXPECTED and not found.warnings
    assert f"columns of the table that are ignored: {ignored}" in found.notes


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("real_name,umx,mA\n0,1,0.1\n", "did you mean umax"),
        ("like1,parumx,parmA\n0,1,0.1\n", "did you mean umax"),
        ("id,qouta,mA\n0,droop,0.1\n", "did you mean quota"),
        ("member,umx,mA,status,failure\n0,1,0.1,done,\n", "did you mean umax"),
        ("umax,zzz\n1,2\n", "'zzz' is not .* `ignore_columns`"),
        ("umax,,mA\n1,2,0.1\n", "column 2 has no name"),
        ("name,umax\na,1\nb,2\nTotal,3\n", "line 4: Total is not a sample"),
        ("id,run\n1,2\n", "has no column of a switch or parameter"),
        ("1.0e+00 1.0e-01\n1.2e+00 1.5e-01\n", "expected a row of names"),
        ("quota,quota_option\n1,droop\n1,flynn\n", "line 3: quota is 1 .* quota_option is flynn"),
        ("quota,umax\n1.5e+00,1\n", "line 2: quota: expected one of"),
        ("mA,mA_relative\n1,True\n2,False\n", "true in every row"),
    ],
)
def test_no_column_that_may_matter_is_passed_over(planned, text, expected):
    with pytest.raises(InputError, match=expected):
        planned(text)


def test_a_parameter_added_after_exported_metrics_is_used_or_warned_of(planned):
    found = planned("umax,status,failure,mean_chl,mA,KG11\n1,done,,1,0.1,3\n1.2,done,,1,0.15,4\n")
    assert values(found) == EXPECTED
    assert any("KG11 is ignored as a metric; did you mean KG1?" in text for text in found.warnings)


def test_columns_can_be_left_out_by_name(planned, command, tmp_path):
    text = "umax,mA,Kn[1],obs_1,obs_2\n1,0.1,1,2,3\n1.2,0.15,1,2,3\n"
    assert values(planned(text, ["kn[1]", "obs_*"])) == EXPECTED
    flags = "--builtin box --end 2021-05-02 --table t.csv --ignore-columns obs_*"
    code, _, err = command(f"run {flags} -o s.zarr")
    assert code == 0 and "ignored: obs_1, obs_2" in err


def test_names_that_other_programs_respell(planned):
    found = planned("real_name,ma,Kn.1.\n0,1.5,1\n", parameters={"mA": {"relative": True}})
    assert list(found.design.values) == ["mA", "Kn[1]"] and found.design.factors.relative == {"mA"}


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.parametrize("comments", ["# ", ""])
def test_savetxt(planned, tmp_path, delimiter, comments):
    header, path = delimiter.join(["quota", "umax", "mA"]), tmp_path / "t.txt"
    rows = [[1, 1.0, 0.1], [3, 1.2, 0.15]]
    np.savetxt(path, rows, delimiter=delimiter, header=header, comments=comments)
    assert values(planned(path)) == EXPECTED | {"quota": [1, 3]}


def test_data_frames(planned, tmp_path):
    labelled = FRAME.assign(name=["#1; first", "b"])
    for frame in (
        FRAME,
        FRAME.set_axis([0.5, 7]),
        FRAME.set_index("umax"),
        labelled.set_index("name"),
    ):
        assert values(planned(frame)) == EXPECTED
    with pytest.raises(InputError, match=r"DataFrame.*line 3: expected a number for umax"):
        planned(FRAME.reindex([0, 5]))
    exact = pd.DataFrame({"umax": np.random.default_rng(1).uniform(0.5, 2, 3)})
    store = run(planned(exact), tmp_path / "s")
    assert store.umax.values.tolist() == exact.umax.tolist() and (store.status == 1).all()
    with pytest.raises(InputError, match="differs in: table"):
        run(planned(exact * 1.1), tmp_path / "s")


def test_every_export_gives_the_same_members_again(planned, experiment, tmp_path):
    scenarios = {"warm": {"warming": 2}}
    parameters = {"Kn[1]": {"uniform": [0.5, 2]}, "alpha": {"uniform": [0.5, 2], "relative": True}}
    design = {"method": "sobol", "samples": 2}
    asked = experiment(
        switches={"quota": [1, 3]}, parameters=parameters, design=design, scenarios=scenarios
    )
    first = run(asked, tmp_path / "first")
    for suffix in ("csv", "parquet", "nc"):
        again = planned(export(tmp_path / "first", tmp_path / f"m.{suffix}"), scenarios=scenarios)
        second = run(again, tmp_path / suffix)
        for name in ("quota", "Kn[1]", "alpha", "scenario", "mean_chl"):
            np.testing.assert_array_equal(second[name], first[name])


def test_a_damaged_binary_table_is_refused(planned, tmp_path):
    for name in ("t.parquet", "t.nc"):
        (tmp_path / name).write_text("umax\n1\n")
        with pytest.raises(InputError, match=f"{name}: cannot be read"):
            planned(tmp_path / name)


def workbook(path, rows, result="<v></v>", kind="", calculated=False):
    """With this saved result and type in each formula's cell."""
    book = openpyxl.Workbook()
    book.calculation.fullCalcOnLoad = not calculated
    for row in rows:
        book.active.append(row)
    book.save(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            formula = r"(<c r=\"\w+\")>(<f>[^<]*</f>)(<v ?/>|<v></v>)"
            archive.writestr(name, re.sub(formula, rf"\1{kind}>\2{result}", text))
    return path


@pytest.mark.parametrize("row", [["=A2*1.1", "=B2*1.1"], ["=A2*1.1", 0.1]])
@pytest.mark.parametrize("result", ["<v></v>", "<v>0</v>"])  # of openpyxl, and of XlsxWriter
def test_formulas_with_no_saved_value_are_refused(planned, tmp_path, row, result):
    path = workbook(tmp_path / "t.xlsx", [["umax", "mA"], [1.1, 0.1], row, [1.3, 0]], result)
    with pytest.raises(InputError, match="row 3: A3 is a formula with no saved value"):
        planned(path)


def test_formulas_with_saved_values_are_read(planned, tmp_path):
    rows, path = [["umax", "mA"], [1, 0], [1.2, "=B2"]], tmp_path / "t.xlsx"
    assert values(planned(workbook(path, rows, "<v>0.15</v>")))["ma"] == [0, 0.15]
    assert values(planned(workbook(path, rows, "<v>0</v>", calculated=True)))["ma"] == [0, 0]
    blank = workbook(path, [*rows[:2], ['=""', '=""']], kind=' t="str"', calculated=True)
    assert planned(blank).members == 1
