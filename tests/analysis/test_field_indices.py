"""Indices of fields, against SALib called for each output and against direct sums."""

import numpy as np
import pytest
import xarray as xr
from SALib.analyze import fast, sobol

from cgem_uq.analysis import field_indices, sensitivity, with_metrics
from cgem_uq.ensemble import InputError, InputWarning, run
from cgem_uq.ensemble.design.salib_designs import salib_problem
from field_support import COLUMN, on_grid, shrink_buffers, with_field, with_status

PARAMETERS = {"umax": {"uniform": [0.6, 1.6]}, "mA": {"uniform": [0.05, 0.3]}}
SWITCHES = {"temperature": [1, 2, 3]}
INDICES = ["S1", "ST", "S1_conf", "ST_conf"]


@pytest.fixture(scope="module")
def make(experiment, tmp_path_factory):
    def make(design, **sections):
        usual = {"case": COLUMN, "switches": SWITCHES, "parameters": PARAMETERS, "metrics": {}}
        usual["output"] = {"variables": ["O2", "daily_Primary_Production"]}
        asked = experiment(design=design, **usual | sections)
        return run(asked, tmp_path_factory.mktemp("fields") / "s", workers=1).load()

    return make


@pytest.fixture(scope="module")
def store(make):
    return make({"method": "sobol", "samples": 16})


@pytest.fixture(scope="module")
def crossed(make):
    return make({"method": "lhs", "samples": 5}, switches=SWITCHES | {"quota": [1, 3]})


def assert_salibs(found, field, second_order=False, groups=()):
    problem = salib_problem(["temperature", "umax", "mA"], groups)
    values = field.values.reshape(len(field), -1).astype(float)
    varying = np.flatnonzero(found.varies)
    assert len(varying)
    for output in varying[:: 1 + len(varying) // 8]:
        expected = sobol.analyze(problem, values[:, output], second_order, seed=1)
        for name in ("S1", "ST"):
            ours = found[name].values.reshape(found.sizes["factor"], -1)[:, output]
            np.testing.assert_allclose(ours, expected[name], rtol=0, atol=1e-10)


@pytest.mark.parametrize("variable", ["O2", "daily_Primary_Production"])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_sobol_indices_are_salibs(store, variable, dtype):
    field = store[variable].astype(dtype)
    found = field_indices(store.assign({variable: field}), variable)
    assert_salibs(found, field)
    assert found.S1.dims == ("factor", *field.dims[1:])
    assert found.factor.values.tolist() == ["temperature", "umax", "mA"]
    ends = field[np.isin(store.member % 5, [0, 4])].astype(float)
    xr.testing.assert_allclose(found["variance"], ends.var("member"), rtol=1e-9, atol=1e-20)


@pytest.mark.parametrize("groups", [{}, {"algae": ["temperature", "mA"]}])
def test_second_order_and_grouped_designs(make, groups):
    store = make({"method": "sobol", "samples": 8, "second_order": True}, groups=groups)
    found = field_indices(store, "O2")
    assert_salibs(found, store.O2, True, ["algae", None, "algae"] if groups else ())
    assert found.factor.values.tolist()[:2] == ["algae" if groups else "temperature", "umax"]


def test_rows_with_unfinished_members_are_dropped_whole(store):
    with pytest.warns(InputWarning, match=r"14 of 16 samples \(1 member failed and 1 is pending\)"):
        found = field_indices(with_status(store, failed=[7], pending=[79]), "O2")
    assert_salibs(found, store.O2[~np.isin(store["sample"], [1, 15])])
    assert (found.samples, found.samples_left_out) == (14, 2)


@pytest.mark.parametrize("passes", [0, 1000])
def test_chunks_and_buffers_do_not_matter(store, monkeypatch, passes):
    expected = field_indices(store, "O2")
    shrink_buffers(monkeypatch, passes)
    doubled = store.isel(member=np.repeat(store.member.values, 2)).chunk(member=47)
    found = field_indices(doubled.isel(member=slice(1, None, 2)), "O2")
    xr.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-12)


def test_later_samples_can_be_selected(store):
    assert_salibs(field_indices(store.isel(member=slice(40, None)), "O2"), store.O2[40:])


def test_constant_and_round_off_outputs_have_no_indices(store):
    x = store.umax.values
    rare = 1.0 * (x == x.max())
    still = [0 * x, 0 * x + 0.1, (x + 0.1) - x, (x + 0.1) - x - 0.1, x * np.nan]
    changed = with_field(store, np.column_stack([*still, 1e-9 * x, rare]))
    found = field_indices(changed, "Y")
    assert found.varies.values.tolist() == [False] * 5 + [True] * 2
    assert found[INDICES].isel(output=slice(5)).to_dataarray().isnull().all()
    assert_salibs(found, changed.Y)
    last_bit = np.where(x > 1, np.nextafter(np.float32(3), 4), np.float32(3))
    assert not field_indices(with_field(store, last_bit[:, None]), "Y").varies.any()
    assert not field_indices(store, "O2").varies.isel(time=0).any()


def test_intervals_are_those_of_the_same_values_as_a_metric(store):
    found = field_indices(store, "O2").isel(time=-1, k=0)
    metrics = {"last": {"variable": "O2", "layer": "surface", "reduce": "final"}}
    expected = sensitivity(with_metrics(store, metrics), ["last"]).isel(metric=0)
    for name in INDICES:
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-6, atol=1e-10)
    assert (found.ST_conf > 0).any()


def test_intervals_can_be_skipped(store):
    found = field_indices(store, "O2", resamples=0)
    xr.testing.assert_allclose(found.ST, field_indices(store, "O2").ST, rtol=1e-12)
    assert found.ST_conf.isnull().all()


def test_grid_keeps_its_axes_and_land_is_nan(store):
    found = field_indices(on_grid(store), "O2")
    assert found.ST.dims == ("factor", "time", "k", "j", "i")
    np.testing.assert_allclose(found.ST[..., 0, 1], field_indices(store, "O2").ST, atol=1e-9)
    assert found.ST[..., 1, 1].isnull().all() and not found.varies[..., 1, 1].any()


def test_crossed_design_gives_exact_indices(crossed):
    with pytest.warns(InputWarning, match="4 of 5 samples"):
        found = field_indices(with_status(crossed, failed=[8]), "O2").isel(time=-1, k=0)
    table = crossed[["O2", "temperature", "quota"]].isel(time=-1, k=0).to_dataframe()
    table = table.rename(columns={"sample": "parameters"}).query("parameters != 1")
    names, variance = ["temperature", "quota", "parameters"], table.O2.var(ddof=0)
    assert found.factor.values.tolist() == names and found.S1_conf.isnull().all()
    for name in names:
        others = [other for other in names if other != name]
        first = table.groupby(name).O2.mean().var(ddof=0) / variance
        total = table.groupby(others).O2.var(ddof=0).mean() / variance
        assert found.S1.sel(factor=name) == pytest.approx(first, abs=1e-10)
        assert found.ST.sel(factor=name) == pytest.approx(total, abs=1e-10)


def test_factorial_of_switches_has_no_parameters(make):
    store = make({"method": "factorial"}, parameters={})
    found = field_indices(store, "O2").isel(time=-1, k=0)
    assert found.S1.to_series().to_dict() == {"temperature": pytest.approx(1)}
    with pytest.raises(InputError, match=r"at least 1, found 0 \(1 member failed"):
        field_indices(with_status(store, failed=[0]), "O2")


@pytest.mark.filterwarnings("ignore:FAST confidence")
@pytest.mark.parametrize("samples", [65, 74])
def test_fast_indices_are_salibs(make, samples):
    store = make({"method": "fast", "samples": samples}, switches={})
    expected = fast.analyze(salib_problem(list(PARAMETERS)), store.O2.values[:, -1, 0])
    found = field_indices(store, "O2").isel(time=-1, k=0)
    with pytest.warns(InputWarning, match="1 of 2 samples"):
        partial = field_indices(with_status(store, failed=[0]), "O2").isel(time=-1, k=0)
    for name in ("S1", "ST"):
        np.testing.assert_allclose(found[name], expected[name], rtol=0, atol=1e-10)
        np.testing.assert_allclose(partial[name], [np.nan, expected[name][1]], rtol=0, atol=1e-10)


def test_refusals(store, crossed):
    for changed, message in [
        (
            store.isel(member=store.member % 5 < 4).assign_attrs(method="morris"),
            "a morris design gives no shares",
        ),
        (store.isel(member=slice(6, None)), "at least 16, found 15"),
        (store.isel(member=[]), "the selection has no members"),
        (with_status(store, pending=list(range(5, 80))), "at least 2, found 1"),
        (crossed.isel(member=crossed.member % 6 > 0), "at least 16, found 5"),
        (store.drop_vars("O2"), "has no field 'O2'"),
    ]:
        with pytest.raises(InputError, match=message):
            field_indices(changed, "O2")
    with pytest.raises(InputError, match="resamples: expected 0, or 2"):
        field_indices(store, "O2", resamples=1)
