"""The Beibu Gulf model: check values, budgets, motion and independence of lanes.

The check values come from a separate implementation of the reading in docs/npzd.md.
"""

import ast
import datetime as dt

import numpy as np
import pytest

from cgem_uq.model import Members, builtin_case, get_model, load_setup, simulate
from cgem_uq.model.case import sun
from cgem_uq.model.declaration.fields import Parameter
from cgem_uq.model.members.workspace import Workspace
from cgem_uq.model.npzd import exchange, phytoplankton, zooplankton
from cgem_uq.model.processes.kinetics import cos, sin
from grid_support import write_basin, write_estuary
from support import DAY, REPOSITORY, run_members, state_names, write_case, write_column

pytestmark = pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning")

START = dt.datetime(2021, 6, 1)
CLOSED = {"burial": 0, "sediment_fluxes": 0}
TENDENCIES = {
    "PHY": 51.39430,
    "ZOO": -0.09736911,
    "Q_N": -6.653172,
    "Q_P": -0.8874175,
    "NH4": 0.03957398,
    "NO2": 0.2058337,
    "NO3": -0.4925822,
    "DIP": -0.2562203,
    "POM": -1.958927,
    "DOM": 0.1538958,
    "DO": 0.07688316,
}


def declared(case, **options):
    return load_setup(case, "npzd", match_initial="npzd", **options)


def box(folder, seconds, step, interval, weather):
    """10 m deep, at salinity 32. `weather(days)` gives the temperature and the W m-2 of sun."""
    (write_case(folder) / "d.dat").write_text("!\n10\n")
    end = START + dt.timedelta(seconds=seconds)
    setup = declared(folder, end=end, step_seconds=step, output_seconds=interval)
    forcing, middles = setup.forcing, (np.arange(setup.clock.steps + 1) - 0.5) * step / DAY
    forcing.temperature, watts = (value + 0 * middles for value in weather(middles))
    forcing.salinity[:], forcing.measured_sunlight = 32, sun.QUANTA_PER_WATT * watts
    return setup


def varied(setup, count):
    """Members that differ in every parameter of the model's own, and in every switch."""
    random, own = np.random.default_rng(3), vars(setup.model.parameters)
    values = {
        name: random.uniform(*field.plausible_range(), count)
        for name, field in own.items()
        if isinstance(field, Parameter)
    }
    switches = ("reaeration", "sediment_fluxes", "burial")
    return values | {name: (np.arange(count) >> n) % 2 for n, name in enumerate(switches)}


def imbalance(batch):
    start = batch.initial_inventories
    return np.abs((batch.inventories() - batch.gains()) / start - 1).max()


def test_terms_have_their_check_values(tmp_path):
    work = Workspace(box(tmp_path, 60, 60, 60, lambda days: (25, 400)), Members())
    water, p = work.water, work.p
    light = 0.43 * 400 * np.exp(-5 * phytoplankton.attenuation(water, p))
    factors = phytoplankton.growth_factors(water, p, light)
    mu_P, mu_Z = phytoplankton.growth(p, factors), zooplankton.grazing(water, p)
    found = [light, *factors[:2], mu_P, phytoplankton.excretion(water, p, mu_P)]
    found += [phytoplankton.respiration(water, p), mu_Z, zooplankton.respiration(p, mu_Z)]
    found += [*phytoplankton.uptake(water, p), exchange.oxygen_saturation(water.T, water.S)]
    expected = [97.85575, 0.9673169, 0.9520250, 1.151137, 0.01148826, 0.07338593]
    expected += [0.2756577, 0.1426973, 1.181250, 0.7300826, 0.5400000, 6.733007]
    assert [value.flat[0] for value in found] == pytest.approx(expected, rel=5e-7)


def test_a_compiled_step_has_the_check_tendencies(tmp_path):
    setup = box(tmp_path, 60, 60, 60, lambda days: (25, 400))
    _, found = run_members(setup, Members(1, {"burial": 0}))
    rates = {name: np.diff(found[name].ravel()).item() * DAY / 60 for name in TENDENCIES}
    assert rates == pytest.approx(TENDENCIES, rel=5e-7)
    assert found["PAR"].flat[1] == pytest.approx(97.85575, rel=5e-7)


def seasons(days):
    c, hour = -np.cos(2 * np.pi * (np.floor(days) - 15) / 365), 24 * (days % 1)
    length = 12 + 2 * c
    return 24 + 6 * c, (825 + 175 * c) * np.sin(np.pi * hour / length) ** 3 * (hour < length)


def test_a_year_has_the_check_values(tmp_path):
    """They are of Runge-Kutta steps, so ours are extrapolated to a step of 0."""
    runs = []
    for step in (240, 120):
        setup = box(tmp_path / str(step), 365 * DAY, step, DAY, seasons)
        batch, found = run_members(setup, Members(1, CLOSED))
        assert imbalance(batch) < 1e-12
        assert all(found[name].min() > 0 for name in state_names(setup))
        runs.append(found)
    year = {name: (2 * runs[1][name] - runs[0][name]).ravel()[1:] for name in runs[0]}
    final = {"PHY": 137.2, "ZOO": 8.963, "NH4": 9.778, "NO3": 1.697, "DIP": 2.422}
    final |= {"POM": 467.1, "DO": 7.569}
    # As if rounded to five digits and then to four: NH4 is 9.777497 and NO3 1.696485, by our steps
    # and by Runge-Kutta's on our rates alike.
    for name, value in final.items():
        assert abs(year[name][-1] - value) < 0.55 * 10 ** (np.floor(np.log10(value)) - 3), name
    spans = [round(end(year[name]), 1) for name in ("chl", "DO") for end in (min, max)]
    assert spans == [1.1, 3.9, 6.2, 7.8] and round(year["chl"].mean(), 2) == 3.26
    assert round(year["production"].sum() * 12.01 * 10 / 1000) == 94  # g C m-2


@pytest.mark.parametrize("write", [write_case, write_column, write_basin, write_estuary])
def test_budgets_close_and_members_are_independent(tmp_path, write):
    setup = load_setup(write(tmp_path), "npzd")
    members = Members(11, varied(setup, 11))
    batch, found = run_members(setup, members)
    assert not batch.failures and imbalance(batch) < 1e-12
    assert np.abs(batch.gains()[4]).min() > 0  # it buries
    assert batch.gains()[0].any() == setup.gridded
    wet = setup.grid.wet
    for chosen in ([6], [10, 3, 6]):
        _, alone = run_members(setup, members.take(np.array(chosen)))
        for name, values in alone.items():
            cells = wet[:, : values.shape[-1]]
            np.testing.assert_array_equal(values[..., cells], found[name][chosen][..., cells], name)


def test_rivers_bring_their_loads(tmp_path):
    setup = declared(write_basin(tmp_path, rivers=[(2, 1)], tide=0), keep_uniform=False)
    batch, _ = run_members(setup, Members(2, CLOSED | {"river_N": [1, 0]}), ["NO3"])
    gained = (batch.inventories() - batch.initial_inventories)[:, 0] * setup.grid.area.sum()
    assert gained == pytest.approx([3e-6 * 2 * DAY * 1e6 / 14.01, 0], rel=1e-6, abs=1e-3)


@pytest.mark.parametrize("write", [write_column, write_basin])
def test_an_oxygen_debt_is_carried_and_stops_decomposition(tmp_path, write):
    options = {"WFlow": [0, 0.01, -0.01, 0.01]} if write is write_column else {}
    setup = declared(write(tmp_path, **options), keep_uniform=False)
    values = {"initial_DO": -3, "reaeration": 0, "light_factor": 0, "v_sDO0": 400}
    batch, found = run_members(setup, Members(1, values), ["DO", "NO2"])
    assert not batch.failures
    DO, NO2 = (found[name][0][:, setup.grid.wet] for name in ("DO", "NO2"))
    assert DO.max() < 0 and DO[-1].mean() < -3.1
    thickness = setup.forcing.thickness(setup.clock.record_steps)[:, setup.grid.wet]
    assert np.ptp((NO2 * thickness).sum(axis=1)) < 1e-9


def test_dense_blooms_and_empty_water_stay_in_bounds(tmp_path):
    setup = declared(write_case(tmp_path), step_seconds=3600, output_seconds=3600)
    values = {"initial_PHY": [5000, 0, 0], "initial_POM": [100, 100, 0], "warming": [0, -30, 0]}
    values |= {"mu_maxN": 7, "mu_maxP": 7, "initial_ZOO": [10, 10, 0]}
    batch, found = run_members(setup, Members(3, values))
    assert not batch.failures and imbalance(batch) < 1e-12
    assert all(found[name].min() >= 0 for name in state_names(setup))
    assert not found["production"][1:].any()


@pytest.mark.parametrize("write", [write_column, write_basin])
def test_zooplankton_go_down_by_day_and_up_by_night(tmp_path, write):
    still = {"Ev": 0} if write is write_column else {"speed": 0, "tide": 0}
    setup = declared(write(tmp_path, **still), output_seconds=600)
    inert = dict.fromkeys(("mu_Z0", "v_rZ0", "m_Z0", "mixing_factor"), 0)
    values = inert | {"w_down": [0.2, 0, 0.2], "w_up": [0, 0.2, 0.2], "advection": [1, 1, 2]}
    column = setup.grid.layers.argmax()
    ZOO = run_members(setup, Members(3, values), ["ZOO"])[1]["ZOO"][:, :145, column]
    lit = setup.forcing.sky(np.arange(1, 145)).cos_zenith[:, column] > 0
    np.testing.assert_array_equal(np.diff(ZOO[0, :, 0]) < -1e-12, lit)
    np.testing.assert_array_equal(np.diff(ZOO[1, :, 0]) > 1e-12, ~lit)
    sunk = 0.2 * lit.mean() * 2 / np.pi  # m, out of a top layer of 2 m
    assert np.log(10 / ZOO[0, -1, 0]) == pytest.approx(sunk / 2, rel=0.01)
    assert np.ptp(ZOO[2, :, 0]) < 1e-12


def test_daylight_at_the_poles_and_the_equator():
    length, since = sun.daylight(172, 12.0, np.array([89, 0, -89]), 0.0)
    assert length == pytest.approx([24, 12, 0])
    assert (since + 1) % 24 - 1 == pytest.approx([12, 6, 0], abs=0.05)


def test_sine_and_cosine():
    x = np.linspace(-20, 20, 4001)
    assert np.abs(sin(x) - np.sin(x)).max() < 4e-15 and np.abs(cos(x) - np.cos(x)).max() < 4e-15


@pytest.mark.parametrize("pair", [("npzd", "cgem"), ("npzd", "wqem"), ("wqem", "npzd")])
def test_matching_keeps_totals_and_living_carbon(pair):
    case, (taker, giver) = builtin_case("shelf"), pair
    starts = []
    for model in pair:
        work = Workspace(load_setup(case, model, match_initial=giver), Members())
        common, start = work.setup.catalogue.common, []
        for name in ("total_N", "total_P", "O2", "phytoplankton_C", "zooplankton_C"):
            how = common[name]
            value = (
                how.scale * work.water[how.slot.offset]
                if how.slot
                else how.derive(work.water, work.p)
            )
            start.append(value.flat[0])
        starts.append(start)
    assert starts[0] == pytest.approx(starts[1], rel=1e-12)
    assert "equal in N, P and O2" in load_setup(case, taker, match_initial=giver).notes[-1]


def test_the_start_is_the_cases_unless_the_declared_one_is_asked_for(tmp_path):
    case = write_case(tmp_path, model="wqem")
    assert "starts from WQEM's state" in load_setup(case, "npzd").notes[-1]
    np.testing.assert_array_equal(declared(case).initial[:4], [50, 10, 7.2, 1.2])
    (case / get_model("wqem").files.initial_name).unlink()
    assert load_setup(case, "npzd").notes[-1] == "NPZD starts from its declared initial values"


def test_a_restart_continues_the_run(command, tmp_path):
    case = write_column(tmp_path / "case")
    assert command("simulate case --model npzd --end 2021-06-02 -o half.nc").code == 0
    rest = simulate(case, "npzd", initial="half.nc", start=dt.datetime(2021, 6, 2))
    whole = simulate(case, "npzd")
    for name in TENDENCIES:
        np.testing.assert_array_equal(rest[name][-1], whole[name][-1])


def test_it_imports_only_the_public_interface():
    reached = set()
    for path in (REPOSITORY / "model/npzd").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                reached |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level != 1:
                reached.add("." * node.level + (node.module or ""))
    assert reached == {"..api", "math", "numpy", "typing"}


@pytest.mark.parametrize("advection", [0, 1], ids=["still", "with flows"])
def test_a_pool_that_reactions_overdraw_fails_its_member_in_any_batch(tmp_path, advection):
    case = write_column(tmp_path, days=1, WFlow=[0, 0.002, -0.003, 0.001])
    setup = load_setup(case, "npzd", keep_uniform=False)
    values = {"v_POM0": [500, 0.005, 0.005], "w_P": [0.173, 400, 0.173]}
    members = Members(3, values | {"advection": [advection, 0, 1]})
    together = run_members(setup, members, ["POM"])[0]
    alone, healthy = (run_members(setup, members.take(np.array([n])), ["POM"])[0] for n in (0, 2))
    assert not (healthy.failures or healthy.warnings)
    assert together.failures.get(0) == alone.failures.get(0)
    assert "longest safe step" in together.failures[1]
    assert "POM became negative" in alone.failures[0] and "rate is too fast" in alone.failures[0]


def test_an_overdraft_between_records_fails_its_member(tmp_path):
    """Nitrite swings about its balance, below 0 in the first step and above it by any record."""
    setup = declared(write_case(tmp_path), step_seconds=3600)
    values = {"v_NO20": [36, 12], "beta_NO2": 0}
    batch, found = run_members(setup, Members(2, values), ["NO2"])
    assert found["NO2"][:, :2].min() > 0
    assert list(batch.failures) == [0]
    assert "NO2 became negative" in batch.failures[0] and "01:00" in batch.failures[0]


@pytest.mark.parametrize("DO", [-2, 1, 20])
def test_the_air_brings_a_thin_layer_to_saturation_and_no_further(tmp_path, DO):
    (write_case(tmp_path) / "d.dat").write_text("!\n0.25\n")
    setup = declared(tmp_path, step_seconds=3600, output_seconds=3600)
    empty = {f"initial_{pool}": 0 for pool in ("PHY", "ZOO", "POM", "DOM", "NH4", "NO2")}
    values = CLOSED | empty | {"K_sa": 30, "initial_DO": DO}
    found = run_members(setup, Members(1, values), ["DO", "T", "S"])[1]
    saturated = exchange.oxygen_saturation(found["T"], found["S"])
    assert found["DO"][:, 1:] == pytest.approx(saturated[:, 1:], rel=1e-12)
