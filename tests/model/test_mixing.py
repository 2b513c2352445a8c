"""Diffusivity from the stratification: in a run, and as the case builder writes it."""

import netCDF4
import numpy as np
import pytest
import xarray as xr

from cgem_uq.model import InputError, Members, load_setup
from cgem_uq.model.builder.case_writing import write_field
from cgem_uq.model.builder.dataset import Record
from cgem_uq.model.builder.site.mixing import MixingOptions, apply_mixing
from cgem_uq.model.builder.stratification import with_diffusivity
from cgem_uq.model.column import driver
from cgem_uq.model.declaration.host import STRATIFIED
from cgem_uq.model.members.specialisation import shared_by
from cgem_uq.model.members.workspace import Workspace
from grid_support import write_estuary
from support import run_members, write_column, write_forcing

N2 = np.array([0, 4e-3, -1e-4, 2.5e-4])
NAMES = ["O2", "NO3"]


def stratified(folder, values=N2):
    write_forcing(write_column(folder, days=2), "Stratification", values, 2)
    return folder


def outputs(folder, count=1, **settings):
    batch, run = run_members(load_setup(folder), Members(count, settings), NAMES)
    assert batch.failures == {}
    return np.stack([run[name] for name in NAMES], axis=1)


@pytest.mark.parametrize(
    ("settings", "K"),
    [
        ({}, [1e-4, 1e-2, 1.6e-3]),
        ({"mixing_exponent": 0.5}, [2e-4, 1e-2, 8e-4]),
        ({"mixing_exponent": 0}, [4e-4, 1e-2, 4e-4]),
        ({"mixing_min": 3e-4, "mixing_max": 1e-3}, [3e-4, 1e-3, 1e-3]),
        ({"mixing_factor": 0.01}, [1e-6, 1e-4, 1.6e-5]),
    ],
)
def test_a_run_mixes_as_with_the_diffusivity_worked_out_by_hand(tmp_path, settings, K):
    by_hand = write_column(tmp_path / "b", days=2, Ev=np.array([0, *K]))
    found = outputs(stratified(tmp_path / "a"), **settings)
    assert found == pytest.approx(outputs(by_hand), rel=1e-6)


def test_the_diffusivity_follows_a_changing_stratification(tmp_path):
    rising = np.linspace(1e-3, 5e-2, 400)[:, None] * np.ones(4)
    found = outputs(stratified(tmp_path / "a", rising[[0, -1]]))
    by_hand = outputs(write_column(tmp_path / "b", days=2, Ev=4e-7 / rising))
    at_start = outputs(write_column(tmp_path / "c", days=2, Ev=4e-7 / rising[100]))
    assert np.abs(found - by_hand).max() < 0.03 * np.abs(at_start - by_hand).max()


def test_a_member_mixes_the_same_in_any_batch(tmp_path):
    case, random = stratified(tmp_path, np.array([N2, N2[::-1]])), np.random.default_rng(0)
    values = {"mixing_exponent": random.uniform(0, 2, 11), "mixing_max": random.uniform(0, 1, 11)}
    together = outputs(case, 11, **values)
    for n in (0, 5, 10):
        alone = outputs(case, **{name: own[n] for name, own in values.items()})
        assert np.array_equal(alone[0], together[n])


def test_followers_mix_as_they_do_alone(tmp_path, monkeypatch):
    compiled = driver.compiled_advance  # general code, which needs no compiling for this case
    monkeypatch.setattr(driver, "compiled_advance", lambda *given: compiled(*given[:-1]))
    setup = load_setup(stratified(tmp_path, np.array([N2, N2[::-1]])))
    for name in ("nutrient_factor", "mixing_exponent"):
        members = Members(20, {name: np.linspace(0.5, 1, 20)})
        _, alone = run_members(setup, members, NAMES)
        _, led = run_members(setup, members, NAMES, shared_by(setup, members))
        assert np.array_equal(alone["O2"], led["O2"])


def test_the_factors_act_only_with_the_file_and_crossed_bounds_are_refused(tmp_path):
    plain, case = write_column(tmp_path / "b"), stratified(tmp_path / "a")
    assert np.array_equal(outputs(plain), outputs(plain, mixing_exponent=2, mixing_min=1))
    assert not Workspace(load_setup(plain), Members(1, {})).holds(STRATIFIED).any()
    work = Workspace(load_setup(case), Members(2, {"mixing_min": [1e-3, 1]}))
    assert work.holds(STRATIFIED).all()
    assert work.problems == {1: "mixing_min must not exceed mixing_max"}


def test_a_grid_mixes_by_its_stratification(tmp_path):
    folder = write_estuary(tmp_path, days=1)
    with netCDF4.Dataset(folder / "INPUT/Ev.nc") as file:
        seconds, shape = file["Time"][:], file["Ev"].shape
    own = np.random.default_rng(0).uniform(1e-3, 1e-2, shape[1:]) * np.ones(shape)
    write_field(folder / "INPUT/Ev.nc", seconds, 4e-4 * (own / 1e-3) ** -0.5)
    by_hand = outputs(folder)
    write_field(folder / "INPUT/Stratification.nc", seconds, own)
    np.testing.assert_allclose(outputs(folder, mixing_exponent=0.5), by_hand, rtol=1e-6)


def test_a_missing_stratification_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"Stratification\.nc"):
        load_setup(stratified(tmp_path, [0, 1e-3, np.nan, 0]))


def water(T, S, layers=((4,),)):
    shape, axes = (2, 4, *np.shape(layers)), ("time", "k", "j", "i")
    fields = {"temperature": T, "salinity": S, "thickness": 2.0}
    case = {n: (axes, np.reshape(v, (-1, 1, 1)) * np.ones(shape)) for n, v in fields.items()}
    case |= {"layers": (axes[2:], np.array(layers)), "latitude": (axes[2:], np.full(shape[2:], 45))}
    return xr.Dataset(case, {"time": np.array(["2021-05-31", "2021-06-04"], "datetime64[s]")})


def test_the_buoyancy_frequency_is_that_of_tabulated_densities():
    # kg/m3 at 25 degC: 997.048 fresh, 1023.343 at a salinity of 35. Fresh at 20 degC: 998.207.
    salty = with_diffusivity(water(25, [0, 35, 35, 0]))["stratification"][0, :, 0, 0]
    step = 9.806 * (1023.343 - 997.048) / 1010.2 / 2
    assert salty.values == pytest.approx([0, step, 0, -step], rel=3e-3, abs=1e-5)
    fresh = with_diffusivity(water([25, 20, 1, 4], 0))["stratification"][0, :, 0, 0]
    assert fresh[1] == pytest.approx(9.806 * (998.207 - 997.048) / 997.6 / 2, rel=3e-3)
    assert fresh[3] > 0  # fresh water is densest at 4 degC


def test_a_chunked_grid_with_land_gets_finite_values():
    grid = water([25, 20, 15, np.nan], 30, layers=[[3, 0], [1, 2]])
    K = with_diffusivity(grid.chunk(time=1))["diffusivity"]
    assert K.chunks and K.equals(with_diffusivity(grid)["diffusivity"])
    assert (K[0] > 0).sum("k").values.tolist() == [[2, 0], [0, 1]] and np.isfinite(K).all()


def test_the_written_stratification_mixes_as_the_written_diffusivity(tmp_path):
    case = with_diffusivity(water([25, 24, 24.5, 15], [10, 12, 12, 20]))
    folder = write_column(tmp_path, days=2, Ev=case["diffusivity"].values[..., 0, 0])
    by_file = outputs(folder)
    seconds = (case["time"].values - np.datetime64("2021")) / np.timedelta64(1, "s")
    write_field(folder / "INPUT/Stratification.nc", seconds, case["stratification"].values)
    assert load_setup(folder).forcing.stratified
    assert outputs(folder) == pytest.approx(by_file, rel=1e-6)


def given(tmp_path, text, case=None, **options):
    (tmp_path / "K.csv").write_text(text)
    case = water(20, [0, 1, 2, 3]) if case is None else case
    mixed = apply_mixing(case, MixingOptions(file="K.csv", **options), Record(), tmp_path)
    return with_diffusivity(mixed)


def test_the_stratification_can_replace_a_models_diffusivity():
    constant = water(20, 5).assign(diffusivity=lambda case: 1e-5 * case["thickness"])
    assert "stratification" not in with_diffusivity(constant)
    assert apply_mixing(constant, MixingOptions(), Record()).identical(constant)
    again = apply_mixing(constant, MixingOptions(from_stratification=True), Record())
    assert "stratification" in with_diffusivity(again)
    with pytest.raises(ValueError, match="only one of"):
        MixingOptions(diffusivity=0, file="K.csv")


def test_fresh_water_is_warned_of_an_estuarys_mixing():
    for salinity, count in ((0.1, 1), (5, 0)):
        apply_mixing(water(20, salinity), MixingOptions(), record := Record())
        assert len(record.cautions) == count


def test_a_table_is_interpolated_to_the_tops_of_the_cells(tmp_path):
    rows = ["2021-05-31 00:00;2;1", "2021-05-31 00:00;6;100", "2021-06-02 00:00;3;5,5"]
    case = given(tmp_path, "\n".join(["Time;Depth (m);Kz (cm2/s)", *rows]))
    K = case["diffusivity"].values[..., 0, 0]
    assert K == pytest.approx(np.array([[1, 1, 10, 100], [5.5] * 4, [5.5] * 4]) * 1e-4)
    assert case["salinity"].values[1, :, 0, 0] == pytest.approx([0, 1, 2, 3])
    grid = water(20, 5, layers=[[4, 2]]).chunk(time=1)
    K = given(tmp_path, "z,diffusivity\n0,1e-2\n-4,1e-4\n", grid)["diffusivity"]
    assert K.values[1, :, 0, 0] == pytest.approx([1e-2, 1e-3, 1e-4, 1e-4])


def test_a_netcdf_file_of_diffusivity_is_read(tmp_path):
    times = np.array(["2021-05-27", "2021-06-04"], "M8[ns]")
    K = (("depth", "time"), [[1.0, 3], [1, 3]], {"units": "cm2 s-1"})
    xr.Dataset({"Kz": K}, {"time": times, "depth": [0, 9]}).to_netcdf(tmp_path / "K.nc")
    case = apply_mixing(water(20, 5), MixingOptions(file=tmp_path / "K.nc"), Record())
    assert case["diffusivity"].values[:, 2, 0, 0] == pytest.approx([2e-4, 3e-4])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("depth,K\n1,-1e-4\n", "expected 0 to 100"),
        ("depth,K\n1,much\n", "line 2: expected a number"),
        ("depth,K (m/s)\n1,1\n", "expected diffusivity in m2/s"),
        ("depth,salt\n1,1\n", "expected columns of depth"),
        ("when,depth,K\na,1,1\nb,1,2\n", "repeats a depth"),
        ("date,depth,K\n2001-01-01,1,1\n2001-02-01,1,2\n", "outside the case's period"),
    ],
)
def test_a_wrong_table_of_diffusivity_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        given(tmp_path, text)
