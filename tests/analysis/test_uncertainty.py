"""Bands, probabilities, later metrics and the `fields` command, against xarray and the run."""

import shutil

import numpy as np
import pytest
import xarray as xr

from cgem_uq.analysis.core.derived_metrics import series, with_metrics
from cgem_uq.analysis.indices.field_indices import field_indices
from cgem_uq.analysis.summaries.field_analysis import analyze_field, leading_factors
from cgem_uq.analysis.summaries.uncertainty import (
    QUANTILES,
    crossing_probability,
    metric_summary,
    quantile_bands,
)
from cgem_uq.ensemble import InputError, InputWarning, run
from cgem_uq.ensemble.experiment.metrics import Metric
from field_support import COLUMN, on_grid, shrink_buffers, with_field, with_status
from support import write_column

METRICS = {
    "mean": {"variable": "O2"},
    "content": {"variable": "O2", "layer": "integral", "reduce": "final"},
    "low": {"variable": "O2", "layer": "bottom", "reduce": "min", "start": "2021-06-02"},
    "third": {"variable": "O2", "layer": 3, "reduce": "quantile", "q": 0.3},
    "peak": {"variable": "O2", "layer": "surface", "reduce": "time_of_peak"},
    "days": {
        "variable": "daily_O2",
        "layer": "surface",
        "reduce": "days_above",
        "threshold": "1 uM",
    },
    "mornings": {"variable": "daily_O2", "layer": "integral"},
    "production": {"variable": "daily_Primary_Production", "reduce": "max"},
}
SECTIONS = {
    "switches": {"temperature": [1, 2, 3]},
    "parameters": {"umax": {"uniform": [0.6, 1.6]}},
    "design": {"method": "lhs", "samples": 7},
    "output": {"variables": ["O2", "daily_O2", "daily_Primary_Production"]},
    "metrics": METRICS,
}


@pytest.fixture(scope="module")
def path(experiment, tmp_path_factory):
    path = tmp_path_factory.mktemp("uncertainty") / "s"
    run(experiment(case=COLUMN, **SECTIONS), path, workers=1)
    return path


@pytest.fixture(scope="module")
def store(path):
    return xr.open_zarr(path).load()


def assert_quantiles(found, field, levels=QUANTILES):
    expected = np.quantile(field.values.astype(float), levels, axis=0)
    np.testing.assert_allclose(found, expected, rtol=1e-14)


@pytest.mark.parametrize("passes", [0, 1000])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_bands_and_probabilities_are_exact(store, monkeypatch, passes, dtype):
    shrink_buffers(monkeypatch, passes)
    grid = on_grid(store)
    grid["O2"] = grid.O2.astype(dtype)
    broken, kept = with_status(grid, failed=[4], pending=[20]).chunk(member=5), grid.O2[:18]
    kept, limit = kept.drop_sel(member=[3, 4, 5]).astype(float), float(grid.O2[0, -1, 0, 0, 0])
    with pytest.warns(InputWarning, match="15 of 21 members"):
        bands = quantile_bands(broken, "O2", [0, 0.3, 1])
        below = crossing_probability(broken, "O2", limit + 1e-9)
        above = crossing_probability(broken, "O2", limit, below=False)
    assert bands.dims == ("quantile", "time", "k", "j", "i") and bands.units == store.O2.units
    assert_quantiles(bands, kept, [0, 0.3, 1])
    water = kept.notnull().all("member")
    xr.testing.assert_equal(below, (kept < limit + 1e-9).mean("member").where(water))
    xr.testing.assert_equal(above, (kept > limit).mean("member").where(water))


def test_bands_of_a_layer_by_option(path, store):
    bands = quantile_bands(path, "O2", layer="bottom", by="temperature")
    assert bands.dims == ("temperature", "quantile", "time")
    for number, option in enumerate(["sigmoidal", "optimum", "arrhenius"], 1):
        members = store.O2[store.temperature == number]
        assert_quantiles(bands.sel(temperature=option), members.isel(k=-1))
    # As for a table's column, which is no factor with options.
    tabled = quantile_bands(
        store.assign_attrs(factors="[]"), "O2", layer="bottom", by="temperature"
    )
    xr.testing.assert_identical(tabled, bands)
    daily = quantile_bands(path, "daily_Primary_Production")
    assert daily.dims == ("quantile", "day")
    assert_quantiles(daily, store.daily_Primary_Production)


def test_metric_summary(store):
    with pytest.warns(InputWarning, match="18 of 21 members"):
        table = metric_summary(with_status(store, failed=[0]))
    assert table.index.tolist() == list(METRICS)
    assert table.unit["content"] == "mmol-O2/m2"
    values = store["content"].values[3:]
    ranks = np.quantile(values, [0, *QUANTILES, 1])
    expected = [18, values.mean(), values.std(ddof=1), *ranks]
    columns = ["members", "mean", "sd", "min", "q05", "q25", "median", "q75", "q95", "max"]
    assert table.loc["content", columns].tolist() == pytest.approx(expected, rel=1e-12)


def test_later_metrics_of_half_hourly_records_equal_the_runs(experiment, tmp_path):
    path = tmp_path / "s"
    store = run(experiment(case=COLUMN | {"output_seconds": 1800}, **SECTIONS), path, workers=1)
    store.load()
    asked = METRICS | {"low": Metric(**METRICS["low"])}
    found = with_metrics(path, {f"new_{name}": metric for name, metric in asked.items()})
    for name in METRICS:
        later = found[f"new_{name}"]
        np.testing.assert_allclose(later, store[name], rtol=1e-14)
        assert later.long_name == f"{store[name].long_name}, from stored records"
        assert later.units == store[name].units
    assert metric_summary(found).index[-1] == "new_production"
    broken = with_metrics(with_status(store, failed=[1], pending=[2]), {"new": METRICS["mean"]})
    np.testing.assert_array_equal(broken.new, found.new_mean.where(~store.member.isin([1, 2])))


@pytest.mark.filterwarnings("ignore:the passive tracer")
def test_later_metrics_follow_moving_layers(experiment, tmp_path):
    case = write_column(tmp_path / "case", LayerDepth=np.array([[2, 2, 2, 2], [3, 2, 2, 1.5]]))
    given = experiment(case={"path": case, "output_seconds": 1800}, **SECTIONS)
    store = run(given, tmp_path / "s", workers=1)
    assert np.ptp(store.dz.values[:, 0]) > 0.1
    found = with_metrics(store.drop_vars(METRICS), METRICS)
    xr.testing.assert_allclose(found[list(METRICS)], store[list(METRICS)], rtol=1e-14)
    midnights = store.isel(time=slice(None, None, 48))
    with pytest.warns(InputWarning, match="thickness is interpolated"):
        found = with_metrics(midnights, {"new": METRICS["mornings"]})
    np.testing.assert_allclose(found.new, store.mornings, rtol=1e-9)


def test_series_is_lazy_and_weights_columns_by_area(path, store):
    content = series(path, "O2", "integral")
    assert content.chunks and content.dims == ("member", "time") and content.units == "mmol-O2/m2"
    np.testing.assert_allclose(content, (store.O2 * store.dz).sum("k"), rtol=1e-14)
    bottom = ((1 + 3 * 2) * store.O2.isel(k=-1) + store.O2.isel(k=1)) / 5
    np.testing.assert_allclose(series(on_grid(store), "O2", "bottom"), bottom, rtol=1e-14)
    assert series(with_status(store, pending=[2]), "O2")[2].isnull().all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: quantile_bands(s, "o2"), "did you mean O2"),
        (lambda s: quantile_bands(s, "O2", [5, 95]), "from 0 to 1"),
        (lambda s: quantile_bands(s, "O2", layer="top"), "expected surface, bottom"),
        (lambda s: quantile_bands(s, "O2", layer=99), "no layer 99"),
        (lambda s: quantile_bands(s, "O2", by="umax"), "no switch 'umax'; it varies temperature"),
        (lambda s: quantile_bands(with_status(s, pending=slice(None)), "O2"), "no member is done"),
        (lambda s: crossing_probability(s, "O2", float("nan")), "finite number"),
        (lambda s: series(s, "daily_Primary_Production", "bottom"), "has no layers"),
        (lambda s: series(s.isel(k=slice(1, None)), "O2", 1), "lacks its times or upper layers"),
        (lambda s: with_metrics(s, {"O2": {"variable": "O2"}}), "already has a variable O2"),
        (lambda s: with_metrics(s, {"a": {"variable": "NO3"}}), "metric a: .* no field 'NO3'"),
        (lambda s: with_metrics(s, {"a": {"variable": "O2", "layr": 1}}), "did you mean layer"),
        (lambda s: with_metrics(s, {"a": {"variable": "O2", "start": "2030-01-01"}}), "no record"),
    ],
)
def test_refusals(store, call, message):
    with pytest.raises(InputError, match=message):
        call(store)


def test_leading_factors_by_period_and_layer(store):
    early_surface = (store.time < store.time[store.sizes["time"] // 2]) & (store.k == 1)
    field = xr.where(early_surface, store.umax, store.temperature).transpose("member", ...)
    changed = store.assign(Y=field.drop_attrs().assign_attrs(role="field"))
    table = leading_factors(field_indices(changed, "Y"), periods=2)
    assert table.layer.tolist() == ["surface"] * 2 + ["bottom"] * 2
    assert table.factor.tolist() == ["parameters"] + ["temperature"] * 3
    assert table.ST.tolist() == pytest.approx([1] * 4)
    assert table.end.iloc[-1] == store.time.values[-1]


def test_a_design_without_indices_still_gives_bands(store):
    with pytest.warns(InputWarning, match="no indices: .* a morris design"):
        found = analyze_field(with_field(store, store.O2[:, -1]).assign_attrs(method="morris"), "Y")
    assert list(found) == ["bands"] and leading_factors(found).empty


@pytest.mark.parametrize("variable", ["O2", "daily_Primary_Production"])
def test_command_writes_what_the_functions_return(command, path, tmp_path, variable):
    outcome = command("fields", path, variable, "--below", 1e6, "-o", "f.nc")
    assert outcome.code == 0 and "Leading factor" in outcome.out and "at most 1," in outcome.out
    saved = xr.load_dataset(tmp_path / "f.nc")
    xr.testing.assert_equal(saved.ST, field_indices(path, variable).ST)
    xr.testing.assert_equal(saved.bands, quantile_bands(path, variable))
    xr.testing.assert_equal(saved.probability_below, crossing_probability(path, variable, 1e6))


def test_command_replaces_a_file_only_by_force(command, path, tmp_path):
    (tmp_path / "f.nc").write_text("mine")
    outcome = command("fields", path, "O2", "-o", "f.nc")
    assert outcome.code == 2 and (tmp_path / "f.nc").read_text() == "mine"
    assert command("fields", path, "O2", "-o", "f.nc", "--force").code == 0
    assert "bands" in xr.load_dataset(tmp_path / "f.nc")


def test_command_names_a_damaged_field(command, path, tmp_path):
    shutil.copytree(path, tmp_path / "s")
    (tmp_path / "s/O2/0.0.0").write_bytes(b"not a chunk of this store")
    outcome = command("fields s O2 -o f.nc")
    assert outcome.code == 2 and "O2 is damaged" in outcome.err and not (tmp_path / "f.nc").exists()
