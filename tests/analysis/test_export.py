"""Tables, netCDF and EPA's input files from a store."""

import shlex
import shutil
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr
from stores import contents

from cgem_uq.analysis.exports.export import export, members_table
from cgem_uq.analysis.exports.member_files import export_member
from cgem_uq.ensemble import Experiment, InputWarning, run
from cgem_uq.model import builtin_case, simulate, write_builtin_case
from support import CASES, needs_shared

FIELDS = ["O2", "Chla_mg_tot", "pH", "daily_FO2"]
PERIOD = {"start": "2021-04-02T03:00", "end": "2021-04-04T12:00"}
PERIOD |= {"step_seconds": 400, "output_seconds": 7200}


@pytest.fixture(scope="module")
def store(experiment, tmp_path_factory):
    """Of 12 members, the last 4 fail, since they sink too fast for the step."""
    path = tmp_path_factory.mktemp("export") / "s"
    parameters = {"sink_CDOM": {"values": [1e-3 / 3, 1e-3, 1e3]}, "Kn[1]": {"values": [1, 2]}}
    output = {"variables": FIELDS, "precision": "single"}
    sections = {"switches": {"quota": [1, 3]}, "parameters": parameters, "output": output}
    run(experiment(case={"builtin": "shelf", "end": "2021-04-03"}, **sections), path)
    return path


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_table_holds_every_member_to_the_last_digit(command, store, suffix):
    assert command(f"export -o t.{suffix}", store).code == 0
    if suffix == "csv":
        table = pd.read_csv("t.csv", engine="pyarrow").fillna({"failure": ""})
    else:
        table = pd.read_parquet("t.parquet")
        assert table.attrs["units"]["Kn[1]"] == "mmol/m3"
    stored = xr.open_zarr(store)
    for name in ("member", "sample", "quota", "sink_CDOM", "Kn[1]", "mean_chl", "hypoxic_days"):
        np.testing.assert_array_equal(table[name], stored[name], err_msg=name)
    assert table.quota_option.tolist() == ["droop", "flynn"] * 6
    assert table.status.tolist() == ["done"] * 8 + ["failed"] * 4
    assert table.failure.tolist() == stored.failure.values.tolist()


def test_text_is_no_formula_and_no_column_is_lost(store, tmp_path):
    stored = xr.open_zarr(store).load()
    stored["=A1"] = stored["quota_option"] = stored.mean_chl.copy(data=-stored.mean_chl.values)
    stored["failure"][-1] = '=1+1,"x"'
    table = pd.read_csv(export(stored, tmp_path / "t.csv"))
    assert table.failure.iloc[-1] == '\'=1+1,"x"'
    assert table["'=A1"][0] == table.quota_option[0] < 0
    assert table.quota_option_[0] == "droop"
    assert members_table(stored, [11]).failure.tolist() == ['=1+1,"x"']


def test_netcdf_holds_the_store_or_a_part_of_it(command, store):
    assert command("export -o all.nc", store).code == 0
    assert command("export -o part.nc --member 9,1-2 --member 2 --variable O2", store).code == 0
    stored = xr.open_zarr(store, drop_variables="checksum").load()
    xr.testing.assert_equal(xr.load_dataset("all.nc"), stored)
    part = xr.load_dataset("part.nc")
    xr.testing.assert_equal(part, stored.drop_vars(FIELDS[1:]).sel(member=[1, 2, 9]))
    assert (part.O2.dtype, part.O2.units, part.seed) == (np.float32, stored.O2.units, 1)


def test_netcdf_is_streamed(store, tmp_path):
    stored = xr.open_zarr(store).chunk(member=1)
    wide = xr.DataArray(np.ones(2**18), dims="wide")
    stored["big"] = (stored.O2 * wide).assign_attrs(role="field")
    export(stored, tmp_path / "warm.nc", variables=[])
    tracemalloc.start()
    export(stored, tmp_path / "big.nc", variables=["big"])
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < stored.big.nbytes / 3 < (tmp_path / "big.nc").stat().st_size


def test_what_a_kill_left_of_pending_members_is_not_exported(store, tmp_path):
    path = shutil.copytree(store, tmp_path / "s")
    with zarr.config.set({"array.write_empty_chunks": True}):
        zarr.open_array(path / "status")[:] = 0
    assert xr.open_zarr(path).O2[0].notnull().all()
    with pytest.warns(InputWarning, match="12 of 12 members are pending"):
        fields = xr.load_dataset(export(path, tmp_path / "f.nc"))
    assert fields.O2.isnull().all() and fields.mean_chl.isnull().all()
    table = members_table(path)
    assert table.mean_chl.isna().all() and set(table.status) == {"pending"}


def assert_repeats(member, case, files):
    alone = simulate(
        case,
        input=files.input,
        initial=files.initial,
        settings=files.settings,
        reproduce_epa=files.reproduce_epa,
        variables=FIELDS,
    )
    assert member.status == 1
    for name in FIELDS:
        np.testing.assert_array_equal(member[name], alone[name][..., 0, 0], err_msg=name)


@pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning")
@pytest.mark.parametrize("reproduce_epa", [False, True])
def test_member_files_repeat_the_member_from_the_store_alone(tmp_path, reproduce_epa):
    write_builtin_case("shelf", tmp_path / "case")
    factor = {"uniform": [0.5, 1.5], "relative": True}
    experiment = Experiment(
        name='a "b" / c!',
        reproduce_epa=reproduce_epa,
        case={"path": tmp_path / "case"} | PERIOD,
        switches={
            "Which_quota": "flynn",
            "initialisation": [0, 1],
            "light": [2, 3],
            "growth": "all",
        },
        parameters={
            "Kn[2]": factor,
            "Kn": {"uniform": [0.5, 2]},
            "umax[3]": 0.9,
            "umax": factor,
            "alpha": {"values": [0.7], "relative": True},
            "ediblevector[2]": factor,
            "initial_A2": factor,
            "initial_A": {"uniform": [1e7, 1e8]},
            "initial_NO3": factor,
            "warming": {"uniform": [-1e-5, 1e-5]},
            "mixing_factor": factor,
            "wind_factor": 1,
        },
        design={"method": "random", "samples": 1},
        output={"variables": FIELDS},
    )
    stored = run(experiment, tmp_path / "s")
    shutil.rmtree(tmp_path / "case")
    for number in range(6):
        files = export_member(tmp_path / "s", number, tmp_path / str(number))
        member = stored.sel(member=number)
        initial = {
            f"initial_{name}" for name in ("A[1]", "A[2]", "A[3]", "NO3") if member.initialisation
        }
        assert set(files.settings) == {"warming", "mixing_factor"} | initial
        assert_repeats(member, builtin_case("shelf"), files)


@needs_shared
@pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning")
def test_member_of_a_table_on_a_real_case_needs_only_its_files(tmp_path):
    (tmp_path / "t.csv").write_text("quota,umax,initial_O2\ndroop,1,150\nflynn,1.3,190.1\n")
    experiment = Experiment(
        case={"path": CASES / "shelf_2006", "end": "2006-01-05"},
        parameters={"umax": {"relative": True}},
        design={"method": "table", "table": tmp_path / "t.csv"},
        output={"variables": FIELDS},
    )
    stored = run(experiment, tmp_path / "s")
    files = export_member(stored, 1, tmp_path / "m")
    assert files.settings == {}
    assert "\n3  !Which_quota\n" in files.input.read_text()  # EPA reads no 3.0 as an integer
    assert_repeats(stored.sel(member=1), files.case, files)


def test_printed_command_repeats_the_member_and_nothing_is_dropped_silently(
    command, experiment, tmp_path
):
    stored = run(experiment(parameters={"warming": {"values": [0, 2.5]}}), "s")
    found = command("export s --member 1 --epa", "my member")
    assert "cannot hold warming" in found.err and "defects corrected" in found.err
    assert "--set warming=2.5" in (tmp_path / "my member/GEM_InputFile").read_text()
    again = command("", *shlex.split(found.out.partition("run: cgem-uq")[2]))
    assert (again.code, again.err) == (0, "")
    alone = xr.load_dataset("my member/member.nc")
    np.testing.assert_array_equal(alone.O2[..., 0, 0], stored.O2[1])
    assert "cannot hold" not in command("export s --member 0 --epa zero").err


def test_failed_member_is_exported_with_its_cause(store, tmp_path):
    with pytest.warns(InputWarning, match="this member failed: too long a step"):
        assert "\n1000  !sink_CDOM\n" in export_member(store, 11, tmp_path).input.read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "expected either -o"),
        ("-o t.csv --epa m --member 1", "expected either -o"),
        ("-o t.xlsx", "ending in .csv, .parquet or .nc"),
        ("-o t.csv --variable O2", "a table holds no fields"),
        ("-o t.nc --variable O3", "has no field 'O3'"),
        ("-o t.nc --member 0-99999999999", "no member 12; they are numbered 0 to 11"),
        ("-o t.nc --member 5-2", "expected a number, or a range"),
        ("--epa m", "exactly one --member"),
        ("--epa m --member 1-2", "exactly one --member"),
        ("--epa mine.csv --member 1", "cannot be written"),
        ("-o mine.csv", "already exists"),
        ("--epa . --member 1", "InitialConditions.txt: already exists"),
    ],
)
def test_bad_request_writes_nothing(command, store, tmp_path, flags, message):
    for name in ("mine.csv", "InitialConditions.txt"):
        (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    found = command(f"export {flags}", store)
    assert found.code == 2 and message in found.err
    assert contents(tmp_path) == before
    if "already exists" in message:
        assert command(f"export {flags} --force", store).code == 0
        assert b"mine" in contents(tmp_path).values() and contents(tmp_path) != before
