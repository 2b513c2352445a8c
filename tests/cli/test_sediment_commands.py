"""Sediment diagenesis in files, stores, pages and messages."""

import json
import shlex

import numpy as np
import pytest
import xarray as xr

from cgem_uq.analysis import export_member
from cgem_uq.ensemble import open_store, plan
from cgem_uq.ensemble.evaluation import batching
from cgem_uq.model import simulate
from grid_support import write_basin
from sediment_support import write_sdm
from support import Page, write_column

pytestmark = pytest.mark.usefixtures("rough_figures")

STUDY = """
[case]
path = "case"
[switches]
sediment = ["none", "diagenesis"]
[parameters]
sed_spin_up = 5
sed_irrigation = { uniform = [20, 100] }
[design]
method = "lhs"
samples = 4
[output]
variables = ["O2", "sed_O2", "sed_O2_demand"]
precision = "double"
[metrics]
disk_use = { variable = "sed_O2_demand" }
"""
ON = "--set diagenesis=1 --set sed_spin_up=5"


@pytest.fixture
def study(tmp_path):
    write_sdm(write_column(tmp_path / "case", days=1), {5: 4})
    (tmp_path / "e.toml").write_text(STUDY)
    return tmp_path / "e.toml"


@pytest.mark.filterwarnings("ignore:.*do not (balance|account)")
def test_a_grid_has_profiles_in_its_file_its_dataset_and_its_page(command, tmp_path):
    write_basin(tmp_path / "case", days=1)
    assert command(f"simulate case {ON} -o run.nc --plot run.html").code == 0
    dataset = simulate("case", settings={"diagenesis": 1, "sed_spin_up": 5})
    with xr.open_dataset("run.nc") as file:
        assert file["sed_O2"].dims == ("time", "sediment_depth", "latitude", "longitude")
        assert file["sediment_depth"].attrs["units"] == "cm"
        for name in ("sed_O2", "sed_O2_flux", "sediment_depth", "O2"):
            np.testing.assert_array_equal(file[name], dataset[name])
    oxygen = dataset["sed_O2"].isel(time=-1, latitude=0, longitude=0)
    above = dataset["O2"].isel(time=-1, k=0, latitude=0, longitude=0)
    assert float(oxygen[0]) == pytest.approx(float(above), rel=0.05)
    assert 0 < oxygen.min() < oxygen[0]
    assert dataset["sed_O2"].isel(latitude=1, longitude=0).isnull().all()
    assert "Profiles under the deepest shelf" in Page((tmp_path / "run.html").read_text()).text
    assert "sediment_depth" not in simulate("case").dims


def test_a_store_keeps_profiles_and_a_member_can_be_repeated(command, study):
    found = command("run e.toml -o s.zarr --workers 1")
    assert found.code == 0
    assert "0 in the members without sediment diagenesis" in " ".join(found.err.split())
    store = open_store("s.zarr")
    assert store["sed_O2"].dims == ("member", "time", "sediment_depth")
    assert ((store["disk_use"] > 0) == (store["sediment"] == 7)).all()
    assert "SDM/hypox_input.csv" in json.loads(store.attrs["input_checksums"])

    assert command("export s.zarr -o all.nc").code == 0
    with xr.open_dataset("all.nc") as file:
        np.testing.assert_array_equal(file["sed_O2"], store["sed_O2"])
    refused = command("fields s.zarr sed_O2")
    assert refused.code == 2
    assert "is a profile in the bed" in refused.err
    assert command("report s.zarr -o r.html").code == 0
    assert "stored but not analysed" in Page(study.with_name("r.html").read_text()).text

    with pytest.warns(UserWarning, match="sed_mixing=4"):
        words = shlex.split(export_member("s.zarr", 1, "member").command)
    assert command("simulate case", *words[3:]).code == 0
    with xr.open_dataset("member/member.nc") as file:
        np.testing.assert_array_equal(file["sed_O2"].squeeze(), store["sed_O2"][1])


def test_only_a_study_with_diagenesis_counts_its_memory_and_files(study):
    with_it = plan(study)
    study.write_text(STUDY.replace('"diagenesis"', '"linear"'))
    without = plan(study)
    assert (
        batching.working_bytes(with_it.evaluator) - batching.working_bytes(without.evaluator)
        > 8 * 40 * 21
    )
    assert not any(name.startswith("SDM") for name in without.checksums)


def test_a_restart_says_that_it_lacks_the_sediment(command, study):
    assert "SDM/hypox_input.csv" in command(f"simulate case {ON} -o first.nc").err
    second = command(f"simulate case {ON} --initial first.nc -o second.nc")
    assert second.code == 0
    assert "restarts only the water" in " ".join(second.err.split())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[case]", "reproduce_epa = true\n[case]", "no meaningful result to reproduce"),
        ('variable = "sed_O2_demand"', 'variable = "sed_O2"', "which a metric cannot reduce"),
        ('sediment = ["none", "diagenesis"]', "diagenesis = 1\nsediment_oxygen = 1", "exchanges"),
    ],
)
def test_an_experiment_is_refused_before_it_runs(command, study, old, new, message):
    study.write_text(STUDY.replace(old, new))
    found = command("run e.toml -o s.zarr")
    assert found.code == 2
    assert message in " ".join(found.err.split())
    assert not study.with_name("s.zarr").exists()


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        ("--reproduce-epa", 2, "no meaningful result to reproduce"),
        ("--set sediment_nutrients=1", 2, "count the same exchanges"),
        ("--set sed_G2_decay=1e12", 1, "no convergence"),
    ],
)
def test_a_single_run_says_why_it_stops(command, study, flags, code, message):
    found = command(f"simulate case {ON} {flags} -o run.nc")
    assert found.code == code
    assert message in " ".join(found.err.split())
    assert not study.with_name("run.nc").exists()
