"""Maps, and the other sections, on a grid with land, a stepped bed and unequal columns."""

import numpy as np
import pytest
import xarray as xr
from toy_model import toy, units  # noqa: F401

from cgem_uq import analysis
from cgem_uq.analysis.core.columns import centre
from cgem_uq.analysis.core.study import open_study
from cgem_uq.analysis.indices.derived_indices import rank_correlations
from cgem_uq.analysis.summaries.maps import period_means
from cgem_uq.ensemble import Experiment, InputError, run
from field_support import shrink_buffers, with_status
from support import write_case

# ruff: noqa: F811
pytestmark = pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning")

LAYERS = xr.DataArray([[3, 2, 0], [2, 1, 3]], dims=("j", "i"))
AREA = xr.DataArray([[1e6, 1e6, np.nan], [1e6, 1e6, 6e6]], dims=("j", "i"))
PER_X1 = xr.DataArray([[40, 40, 0], [40, 0, 0]], dims=("j", "i"))
PER_X2 = xr.DataArray([[0, 0, 0], [0, 0, 40]], dims=("j", "i"))
FADING = xr.DataArray([0, 1, 1, 2], dims="time")  # its mean is 1
WATER = LAYERS > 0
SECTIONS = {"parameters": units("x1", "x2"), "output": {"variables": []}}


def gridded(store, shift=0):
    """Oxygen is 100, but falls at the bed: with x1 in three small columns, x2 in a large one."""
    k = xr.DataArray([1, 2, 3], dims="k")
    wet = (k <= LAYERS).expand_dims(time=4)
    loss = (store.x1 * PER_X1 + store.x2 * PER_X2) * (1 - store.get("scenario", 0) / 2)
    oxygen = (100 + shift - loss.reset_coords(drop=True) * FADING * (k == LAYERS)).where(wet)
    about = {"role": "field", "common": "O2", "common_factor": 1.0}
    about |= {"units": "mmol/m3", "long_name": "Oxygen"}
    j, i = np.indices(LAYERS.shape)
    return (
        store.drop_dims(["time", "k"])
        .assign(O2=oxygen.transpose("member", "time", "k", "j", "i").assign_attrs(about))
        .assign(dz=xr.where(wet, 2.0, np.nan))
        .assign_coords(
            time=np.arange("2021-07-01", "2021-07-05", dtype="datetime64[D]").astype("M8[ns]"),
            k=k,
            area=AREA,
            latitude=(("j", "i"), np.where(WATER, 29 + j / 10, -9999)),
            longitude=(("j", "i"), np.where(WATER, 269 + i / 10, -9999)),
        )
    )


@pytest.fixture(scope="module")
def store(toy):
    """x1 and x2 each take 0, 0.5 and 1, under a baseline and with the loss halved."""
    sections = SECTIONS | {"scenarios": {"half": {"x3": 1}}}
    return xr.open_zarr(toy("linear", "factorial", design={"levels": 3}, **sections)).load()


@pytest.fixture(scope="module")
def sobol(toy):
    return gridded(xr.open_zarr(toy("linear", "sobol", 64, **SECTIONS)).load())


@pytest.mark.parametrize("lazy", [False, True])
def test_mean_and_spread_follow_the_bed(sobol, lazy, monkeypatch):
    store = with_status(sobol, failed=[0], pending=[9])
    x1, x2 = (store[name][store.status == 1] for name in ("x1", "x2"))
    if lazy:
        shrink_buffers(monkeypatch, passes=1)
        store = store.chunk(member=64, time=3)
    found, bed = analysis.field_maps(store, "O2"), (100 - x1 * PER_X1 - x2 * PER_X2).where(WATER)
    np.testing.assert_allclose(found["mean"].sel(layer="bottom"), bed.mean("member"), rtol=1e-13)
    np.testing.assert_allclose(found.sd.sel(layer="bottom"), bed.values.std(0, ddof=1), rtol=1e-12)
    np.testing.assert_array_equal(found["mean"].sel(layer="surface"), 100 + 0 * AREA)


def test_probability_and_duration_of_hypoxia(store):
    # A loss of 20 is below 62.5 on the last day only; one of 40 on all three.
    found, falls = analysis.hypoxia_map(gridded(store)), (PER_X1 + PER_X2 > 0).where(WATER)
    np.testing.assert_allclose(found.probability, 2 / 3 * falls)
    np.testing.assert_allclose(found.days, (0 + 1 + 3) / 3 * falls)
    strict = analysis.hypoxia_map(gridded(store), "O2", 60)
    np.testing.assert_allclose(strict.days, 1 / 3 * falls)


def test_each_column_has_its_own_factor_or_none(sobol):
    total = analysis.index_maps(sobol, "O2", resamples=0).ST
    bed = total.sel(layer="bottom")
    expected = xr.concat([PER_X1, PER_X2], "factor") / (PER_X1 + PER_X2)
    np.testing.assert_allclose(bed, expected, atol=0.05)
    assert total.sel(layer="surface").isnull().all()


def test_a_design_without_indices_ranks_parameters_by_correlation(toy):
    sections = SECTIONS | {"parameters": units("x1", "x2", "x4")}
    store = gridded(xr.open_zarr(toy("linear", "factorial", **sections)).load())
    study = open_study(store)
    found = rank_correlations(study, period_means(study, "O2")).sel(layer="bottom")
    expected = xr.concat([PER_X1, PER_X2, 0 * PER_X1], "factor") / 40
    np.testing.assert_allclose(found.fillna(0), expected, atol=1e-12)
    document = analysis.build_report(store)
    assert "at the bottom by second (60% of the area)" in " ".join(document.findings)
    assert "indices-O2" not in {picture.name for picture in document.pictures()}


def test_an_emulator_gives_maps_of_indices(toy):
    store = gridded(xr.open_zarr(toy("linear", "emulator", 32, **SECTIONS)).load())
    found = analysis.index_maps(store, "O2").ST.sel(layer="bottom")
    expected = xr.concat([PER_X1, PER_X2], "factor").where(PER_X1 + PER_X2 > 0) / 40
    np.testing.assert_allclose(found, expected, atol=1e-3)
    document = analysis.build_report(store)
    assert "at the bottom by second (60% of the area)" in " ".join(document.findings)
    assert "left-out members" in next(p for p in document.pictures() if p.name == "map-O2").caption


def test_the_one_large_column_outweighs_three_small_ones(sobol):
    document = analysis.build_report(sobol)
    findings = " ".join(document.findings)
    assert "area-mean oxygen is dominated at the bottom by second (throughout)" in findings
    assert "mean oxygen is dominated at the bottom by second (60% of the area)" in findings
    assert "falls below 62.5 mmol/m³ more likely than not on 90% of the bed" in findings
    assert {"map-probability-O2", "map-O2"} <= {picture.name for picture in document.pictures()}
    assert set(analysis.leading_factors(analysis.field_indices(sobol, "O2")).factor) == {"x2"}


def test_a_field_without_layers_is_reported(sobol):
    flux = sobol.O2.sum("k").where(WATER).assign_attrs(role="field", long_name="Flux")
    document = analysis.build_report(sobol.assign(flux=flux), variables=["flux"])
    assert {"bands-flux", "map-flux"} <= {picture.name for picture in document.pictures()}


def test_models_and_scenarios_are_compared_column_by_column(store):
    both = analysis.open_comparison([gridded(store), gridded(store, 25)], labels=["a", "b"])
    ours, theirs = (analysis.compared_maps(both, "O2", label)["mean"] for label in "ab")
    np.testing.assert_allclose(ours, analysis.field_maps(gridded(store), "O2")["mean"])
    np.testing.assert_allclose(theirs - ours, [25 + 0 * AREA] * 2)
    change = analysis.compared_maps(both, "O2", "a", "half", change=True)["mean"]
    np.testing.assert_allclose(change.sel(layer="bottom"), (PER_X1 + PER_X2).where(WATER) / 4)
    chance = analysis.compared_hypoxia_map(both, "b").probability
    np.testing.assert_allclose(chance, (PER_X1 + PER_X2 > 0).where(WATER) / 3)
    assert sorted(analysis.hypoxia(both, "b").area) == [0, 0, 0, 0, 3, 3, 6, 6, 9]
    document = analysis.build_comparison(both)
    drawn = {picture.name for picture in document.pictures()}
    assert {"map-hypoxia", "map-hypoxia-scenarios", "map-O2", "map-change-O2"} <= drawn


def test_maps_can_be_limited_to_a_season(store):
    grid, loss = gridded(store), (PER_X1 + PER_X2).where(WATER) / 2  # the members' mean loss
    both = analysis.open_comparison([grid, gridded(store, 25)], labels=["a", "b"])
    analysis.compared_maps(both, "O2"), analysis.compared_hypoxia_map(both)  # are not reused
    late, middle = {"start": "2021-07-03"}, {"start": "2021-07-02", "end": "2021-07-03"}
    for found in (
        analysis.field_maps(grid, "O2", **late),
        analysis.compared_maps(both, "O2", **late),
    ):
        np.testing.assert_allclose(found["mean"].sel(layer="bottom"), 100 - 1.5 * loss)
    # Only the members with the greatest loss are hypoxic then, on both days.
    for found in (
        analysis.hypoxia_map(grid, **middle),
        analysis.compared_hypoxia_map(both, **middle),
    ):
        np.testing.assert_allclose(found.probability, loss / 20 / 3)
        np.testing.assert_allclose(found.days, loss / 20 * 2 / 3)
    for build, source in ((analysis.build_report, grid), (analysis.build_comparison, both)):
        document = build(source, map_start="2021-06-01", map_end="2021-07-03")
        captions = [p.caption for p in document.pictures() if p.name.startswith("map-")]
        assert captions
        assert all("from 1 July 2021 to 3 July 2021" in caption for caption in captions)


@pytest.mark.parametrize(
    ("start", "end", "reason"),
    [
        ("2021-08-01", None, "records run from 2021-07-01"),
        ("2021-07-03", "2021-07-02", "before their start"),
        ("July", None, "expected a date"),
        (None, "2021-07-01", "only the run's first record"),
    ],
)
def test_a_season_without_records_is_refused(sobol, start, end, reason):
    with pytest.raises(InputError, match=reason):
        analysis.hypoxia_map(sobol, start=start, end=end)


def test_a_season_without_maps_is_refused(store):
    with pytest.raises(InputError, match="no field drawn is on a grid"):
        analysis.build_report(store, map_start="2021-07-02")


def test_land_does_not_move_the_grid_south(store):
    assert centre(open_study(gridded(store))) == pytest.approx((29.06, -90.92))
    assert analysis.field_summary(gridded(store), "O2").season.values.tolist() == ["summer"]


def test_one_row_is_drawn_and_one_column_of_water_is_refused(sobol):
    pictures = {p.name: p for p in analysis.build_report(sobol.isel(j=[1])).pictures()}
    assert pictures["map-O2"].figure.axes[0].get_xlim() == (0.5, 3.5)
    with pytest.raises(InputError, match="O2 is not stored on a grid"):
        analysis.field_maps(sobol.isel(j=0, i=0), "O2")


@pytest.mark.parametrize("layers", [["bottom", 3, 1], ["bottom"]])
def test_a_store_of_some_layers_has_the_maps_of_the_whole(layers, tmp_path):
    case = write_case(tmp_path / "case", layers=LAYERS.values, days=1)
    design = {"case": {"path": case}, "design": {"method": "lhs", "samples": 2}}
    design |= {"parameters": {"umax": {"uniform": [0.5, 1]}}, "scenarios": {"hot": {"warming": 2}}}
    whole, part = (
        run(Experiment(output={"variables": ["O2"]} | kept, **design), tmp_path / name, workers=1)
        for name, kept in (("whole", {}), ("part", {"layers": layers}))
    )
    ends = ["surface", "bottom"][-len(layers) :]
    expected = analysis.field_maps(whole, "O2")["mean"].sel(layer=ends)
    assert expected.isnull().sum() == len(ends)
    np.testing.assert_allclose(analysis.field_maps(part, "O2")["mean"], expected, rtol=1e-13)
    np.testing.assert_allclose(analysis.compared_maps(part, "O2")["mean"], expected, rtol=1e-13)
    ours, theirs = (analysis.field_summary(store, "O2").series for store in (part, whole))
    np.testing.assert_allclose(ours, theirs.sel(layer=ends), rtol=1e-13)
    assert analysis.hypoxia(part).thickness.isnull().all()
