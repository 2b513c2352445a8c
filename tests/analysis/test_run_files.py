"""Output files of EPA's program and of `simulate`, read as ensembles of one member."""

import datetime as dt
import json

import numpy as np
import pytest
import xarray as xr

from cgem_uq.analysis import (
    build_comparison,
    field_skill,
    hypoxia,
    open_comparison,
    open_run_file,
    series,
)
from cgem_uq.ensemble import Experiment
from cgem_uq.ensemble import run as run_experiment
from cgem_uq.model import (
    EPA_MODELS,
    InputError,
    load_setup,
    simulate,
    write_builtin_case,
    write_netcdf,
)
from cgem_uq.model.declaration.common import COMMON
from cgem_uq.model.defects import UNCORRECTED_IN_0_1
from support import SHARED, needs_shared, write_column

pytestmark = [
    pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning"),
    pytest.mark.usefixtures("rough_figures"),
]


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return write_column(tmp_path_factory.mktemp("files") / "case", layers=3, km=4, types=(3, 2))


@pytest.fixture(scope="module")
def written(case):
    write_netcdf(simulate(case), case / "out.nc")
    return xr.load_dataset(case / "out.nc", decode_times=False)


def as_epa_writes(run, path, **attributes):
    """Classic format, float32, -9999 with no _FillValue, and only these attributes."""
    plain = run.fillna(-9999).astype("float32").drop_encoding()
    plain.attrs = attributes
    encoding = {name: {"_FillValue": None} for name in plain.variables}
    plain.to_netcdf(path, format="NETCDF3_64BIT", encoding=encoding, unlimited_dims=["time"])
    return path


@pytest.mark.parametrize("model", EPA_MODELS)
def test_a_file_of_simulate_gives_the_quantities_of_its_run(model, tmp_path):
    write_builtin_case("shelf", tmp_path / "case")
    settings = {"model": model, "end": dt.datetime(2021, 4, 4)}
    write_netcdf(simulate(tmp_path / "case", **settings), tmp_path / "out.nc")
    ensemble = open_run_file(tmp_path / "out.nc")
    assert ensemble.model == model
    assert {"O2", "chl", "phytoplankton_C", "DIN", "POC", "DOC", "production"} <= set(
        ensemble.common
    )
    catalogue = load_setup(tmp_path / "case", model).catalogue
    names = {o.common: o.name for o in catalogue.outputs.values() if o.common_factor == 1}
    run = simulate(tmp_path / "case", variables=[names[name] for name in COMMON], **settings)
    for name, field in ensemble.common.items():
        np.testing.assert_allclose(
            field[0],
            run[names[name]].squeeze(),
            rtol=1e-12,
            atol=1e-12 * float(field.max()),
            err_msg=name,
        )
    np.testing.assert_array_equal(ensemble.study.dataset.time, run.time)


@pytest.mark.parametrize(("model", "own"), [("cgem", "pH"), ("wqem", "DO2")])
def test_a_file_has_the_metrics_of_the_store_beside_it(model, own, tmp_path):
    write_builtin_case("shelf", tmp_path / "case")
    end = dt.datetime(2021, 4, 6)
    write_netcdf(simulate(tmp_path / "case", model=model, end=end), tmp_path / "out.nc")
    metrics = {
        "made": {"variable": "production", "layer": "integral"},
        "late": {"variable": "chl", "layer": "surface", "reduce": "max", "start": "2021-04-03"},
        "low": {"variable": "O2", "layer": "bottom", "reduce": "days_below", "threshold": 900},
        "own": {"variable": own, "layer": 2, "reduce": "final"},
        "heat": {"variable": "T"},
    }
    case = {"path": tmp_path / "case", "end": end}
    metrics["unstored"] = {"variable": "nitrate"}
    output = {"variables": list({"production", "chl", "O2", own})}
    experiment = Experiment(name="one", model=model, case=case, metrics=metrics, output=output)
    run_experiment(experiment, tmp_path / "a.zarr", workers=1)
    both = open_comparison([tmp_path / "out.nc", tmp_path / "a.zarr"])
    assert both.metrics == ["made", "late", "low", "own"]
    assert "from stored records" in both.why_not_compared["unstored"]
    stored = list(both.sides.values())[1].study.dataset
    for name in both.metrics:
        assert stored[name].long_name.endswith("from stored records")
        np.testing.assert_allclose(both.sides["out"].study.dataset[name], stored[name], rtol=1e-9)
    document = build_comparison(both, variables=[])
    (said,) = (text for text in document.findings if text.startswith("Of the metrics"))
    assert "agree on" in said and "differ" not in said and said.count("from stored records") == 4
    assert "since the file of out cannot give T: heat." in " ".join(document.cautions)


def test_production_that_counts_types_twice_is_not_used(written, tmp_path):
    study = open_run_file(as_epa_writes(written, tmp_path / "a.nc", Run_Identifier="x")).study
    assert study.metrics == ["mean_chl", "mean_bottom_o2", "hypoxic_days"]
    assert "counts some types several times" in study.metadata("run_file")["remarks"][0]


def test_parameters_come_from_attributes_or_an_input_file_and_never_from_defaults(
    case, written, tmp_path
):
    cells = [written[name].values[..., 0, 0] for name in ("A1", "A2", "A3")]
    bare = as_epa_writes(written, tmp_path / "bare.nc")
    assert {"O2", "DIN", "POC"} <= set(open_run_file(bare).common)
    assert not {"phytoplankton_C", "zooplankton_C", "total_N"} & set(open_run_file(bare).common)
    found = open_run_file(bare, case / "GEM_InputFile").common["phytoplankton_C"][0]
    np.testing.assert_allclose(found, np.tensordot(written.attrs["Qc"], cells, 1), rtol=1e-6)
    own = as_epa_writes(written, tmp_path / "own.nc", Qc=[2.0, 3.0, 5.0])
    found = open_run_file(own, case / "GEM_InputFile").common["phytoplankton_C"][0]
    np.testing.assert_allclose(found, 2 * cells[0] + 3 * cells[1] + 5 * cells[2], rtol=1e-6)
    assert found[:, 3].isnull().all()


def test_unwritten_records_are_left_out_with_a_warning(written, tmp_path):
    unfinished = written.copy(deep=True)
    unfinished.O2[0] = unfinished.NO3[6:] = 9.96921e36
    study = open_run_file(as_epa_writes(unfinished, tmp_path / "a.nc")).study
    np.testing.assert_allclose(study.field("O2")[0], written.O2[1:6].squeeze(), rtol=1e-6)
    assert "only records 1 to 5 of its 9" in study.metadata("warnings")[0]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda run: run.drop_vars("fm"), "expected a variable fm"),
        (lambda run: run[["fm", "dz", "LATIXY", "LONGXY", "time"]], "cannot tell"),
        (lambda run: run[["fm", "dz", "LATIXY", "LONGXY", "pH"]], "none of the quantities"),
        (lambda run: run.isel(time=[0, 2, 1]), "rising times"),
    ],
)
def test_other_files_are_refused(written, tmp_path, change, reason):
    with pytest.raises(InputError, match=reason):
        open_run_file(as_epa_writes(change(written), tmp_path / "a.nc"))


def test_a_truncated_file_is_refused(written, tmp_path):
    path = as_epa_writes(written, tmp_path / "a.nc")
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="truncated"):
        open_run_file(path)


@needs_shared
def test_epas_files_of_both_models_are_compared_in_common_units():
    folders = [SHARED / "reference" / name / "shelf_year" for name in ("cgem", "wqem")]
    inputs = [folders[0] / "GEM_InputFile", folders[1] / "WQEM_InputFile"]
    both = open_comparison([folder / "epa.nc" for folder in folders], inputs=inputs)
    assert list(both.sides) == ["CGEM", "WQEM"]
    first, second = (xr.load_dataset(f / "epa.nc", decode_times=False).squeeze() for f in folders)
    error = (second.DO2 / 32e-6 - first.O2.interp(time=second.time)).values[1:]
    row = field_skill(both).query("quantity == 'O2' and layer == 'all'").iloc[0]
    assert (row.bias, row.rmse) == pytest.approx((error.mean(), (error**2).mean() ** 0.5))
    chlorophyll = (second.DIA + second.GRE) * 1e6 / 40
    np.testing.assert_allclose(both.field("WQEM", "chl").squeeze(), chlorophyll)
    made = (second.PD + second.PG).sum("k") / second.Area / 12e-6  # mmol m-2 since the start
    found = both.sides["WQEM"].study.field("production")[0, 1:] @ second.dz
    days = np.diff(second.time) / 86400
    assert (found * days).sum() == pytest.approx(made[-1] - made[0])
    np.testing.assert_allclose(
        both.sides["CGEM"].study.field("production")[0, 1:], first.Primary_Production[1:]
    )
    assert "chl" not in open_run_file(folders[1] / "epa.nc").common


@needs_shared
def test_a_grid_without_areas_takes_those_of_a_store_or_has_no_metrics(tmp_path):
    folder = SHARED / "reference" / "grids" / "channel_cgem"
    alone = open_comparison([folder / "epa.nc", folder / "corrected.nc"])
    assert not alone.metrics
    assert "does not hold the areas" in alone.why_not_compared["hypoxic_area"]
    assert hypoxia(alone, threshold=900).area.isnull().all()
    about = json.loads((folder / "run.json").read_text())
    case = {"path": SHARED / about["case"], "input": str(folder / about["input"])}
    low = {"variable": "O2", "layer": "bottom", "over": "area_below", "threshold": 900}
    metrics = {"low": low, "mean": {"variable": "O2", "layer": "surface"}}
    kept = [defect.name for defect in UNCORRECTED_IN_0_1]  # as in the reference
    asked = Experiment(name="a", case=case, metrics=metrics, keep_defects=kept)
    run_experiment(asked, tmp_path / "a", workers=1)
    both = open_comparison([folder / "corrected.nc", tmp_path / "a"])
    stored, found = xr.open_zarr(tmp_path / "a"), both.sides["corrected"].study.dataset
    np.testing.assert_allclose(found["low"], float(stored.area.sum()) / 1e6)
    np.testing.assert_allclose(
        found["mean"], series(stored, "O2", "surface").mean("time"), rtol=1e-7
    )
