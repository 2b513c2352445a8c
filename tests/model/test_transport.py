"""Sinking, vertical flow and mixing, against dense linear algebra and exact solutions."""

import numpy as np
import pytest

from cgem_uq.model import Batch, Members, load_setup
from support import DAY, run_members, write_column

AREA = 100 * 100  # m2, as in `write_case`
NO_REACTIONS = dict.fromkeys(
    [
        "umax",
        "respb",
        "mA",
        "vmaxN",
        "vmaxP",
        "Zumax",
        "Zrespb",
        "Zm",
        "nitmax",
        "KGcdom",
        "KG1",
        "KG2",
        "KG1_R",
        "KG2_R",
        "KG1_BC",
        "KG2_BC",
        "o2_exchange",
        "co2_exchange",
    ],
    0.0,
)


def carry(setup, profile, name="CDOM", **settings):
    """(record, k) of one variable that starts from a profile and does not react."""
    batch, output = Batch(setup, Members(1, NO_REACTIONS | settings)), setup.catalogue.outputs[name]
    batch.workspace.water[output.slot.offset] = np.asarray(profile, float)[:, None]
    records = np.array([snapshot.values[name][0, 0] for snapshot in batch.run([output])])
    assert batch.failures == {}
    return records


def textbook_step(c, before, after, K, W, sinking, seconds):
    """Upwind advection, then backward Euler. K and W are at each layer's top face."""
    content = c * before
    content[0] -= seconds * W[0] / AREA * c[0]
    mixing, z = np.diag(after), after.cumsum() - after / 2
    for k in range(1, len(c)):
        down = seconds * (sinking / DAY - W[k] / AREA)
        content[[k - 1, k]] += np.array([-1, 1]) * down * (c[k - 1] if down > 0 else c[k])
        exchange = seconds * K[k] / (z[k] - z[k - 1])
        mixing[k - 1 : k + 1, k - 1 : k + 1] += exchange * np.array([[1, -1], [-1, 1]])
    return np.linalg.solve(mixing, content)


@pytest.mark.parametrize("mixing", [0, 1])
@pytest.mark.parametrize("advection", [0, 1, 2, 3])
def test_moving_layers_match_a_dense_solver(tmp_path, advection, mixing):
    h = np.array([[1, 2, 0.5, 3, 1.5], [1.5, 1, 0.75, 3, 2]])
    K, W = np.array([9, 1, 4, 0, 2]) * 2.0**-14, np.array([1, -4, 8, 2, -2]) / 16
    case = write_column(tmp_path, 5, days=1, LayerDepth=h, Ev=K, WFlow=W)
    setup = load_setup(case, keep_uniform=False)
    c = np.array([1.0, 5, 0, 2, 9])
    found = carry(setup, c, sink_CDOM=3, advection=advection, vertical_mixing=mixing)

    thickness = h[0] + (h[1] - h[0]) * (DAY + 600 * np.arange(145)[:, None]) / (3 * DAY)
    flows, sinking = W * (advection in (1, 3)), 3 * (advection in (0, 1))
    for n in range(144):
        c = textbook_step(c, thickness[n], thickness[n + 1], K * mixing, flows, sinking, 600)
    np.testing.assert_allclose(found[-1], c, rtol=1e-12)


def test_cosine_decays_at_the_rate_of_the_diffusion_equation(tmp_path):
    K, depth, layers = 2.0**-13, 10, 80
    folder = write_column(tmp_path, layers, days=1, step=60, Ev=K, LayerDepth=1 / 8, Temp=20)
    wave = np.cos(np.pi * (np.arange(layers) + 0.5) / layers)
    found = carry(load_setup(folder), 2 + wave)[-1]
    np.testing.assert_allclose(found, 2 + wave * np.exp(-K * (np.pi / depth) ** 2 * DAY), atol=3e-4)


def test_sinking_moves_the_centre_of_mass_at_its_speed(tmp_path):
    setup = load_setup(write_column(tmp_path, 40, days=1, Ev=0, Temp=20))
    found = carry(setup, np.eye(40)[0], sink_CDOM=6)[-1]
    assert found @ (2 * np.arange(40)) == pytest.approx(6, rel=1e-12)


def test_what_sinks_collects_on_the_bed(tmp_path):
    setup = load_setup(write_column(tmp_path, 4, Ev=0))
    assert carry(setup, [1] * 4, sink_CDOM=100)[-1] == pytest.approx([0, 0, 0, 4], abs=1e-12)


def test_violent_mixing_gives_the_mean_and_loses_nothing(tmp_path):
    setup = load_setup(write_column(tmp_path, 4, Ev=1e6, LayerDepth=[1, 2, 4, 1]))
    assert carry(setup, [8, 0, 0, 0])[-1] == pytest.approx([1] * 4, rel=1e-12)


def test_one_layer_is_only_diluted_by_its_surface(tmp_path):
    setup = load_setup(write_column(tmp_path, 1, LayerDepth=np.array([[1], [5]])))
    assert carry(setup, [1], sink_CDOM=50)[-1] == pytest.approx([2 / 4], rel=1e-12)


def test_layers_below_the_bed_change_nothing(tmp_path):
    land = np.array([1, 1, 1, np.nan, np.nan])
    fields = {"Temp": 20, "Salt": 33, "Ev": 2.0**-12, "LayerDepth": 2}
    full = write_column(tmp_path / "full", 3, **fields)
    padded = write_column(tmp_path / "padded", 3, km=5, **{n: v * land for n, v in fields.items()})
    members = Members(2, {"chlorophyll": [1, 2], "initialisation": [0, 1]})
    (one, expected), (other, found) = (run_members(load_setup(f), members) for f in (full, padded))
    assert other.failures == {}
    np.testing.assert_array_equal(other.inventories(), one.inventories())
    for name in expected:
        kept = found[name][..., : expected[name].shape[-1]]
        np.testing.assert_array_equal(kept, expected[name], err_msg=name)


@pytest.mark.parametrize("epa", [False, True])
def test_transport_alone_conserves_to_rounding_unless_reproducing_epa(tmp_path, epa):
    random = np.random.default_rng(1)
    fields = {
        "LayerDepth": random.uniform(1, 3, (9, 6)),
        "Ev": 10 ** random.uniform(-6, -2, (9, 6)),
        "WFlow": random.normal(0, 0.2, (9, 6)) * (np.arange(6) > 0),
    }
    setup = load_setup(
        write_column(tmp_path, 6, days=30, types=(3, 2), **fields),
        reproduce_epa=epa,
        keep_uniform=False,
    )
    pools = {f"initial_OM{size}_{source}": 20 for size in "12" for source in ("A", "Z", "R", "BC")}
    batch = Batch(setup, Members(1, NO_REACTIONS | pools | {"sink_A[2]": 2, "sink_OM2_Z": -1}))
    water = batch.workspace.water
    for pool in (water.OM1_A, water.OM2_A, water.OM1_Z, water.OM2_Z):
        pool.n_to_c *= random.uniform(0.5, 2, (6, 1))
        pool.p_to_c *= random.uniform(0.5, 2, (6, 1))
        pool.nitrogen, pool.phosphorus = pool.carbon * pool.n_to_c, pool.carbon * pool.p_to_c
    start = batch.inventories()
    drift = np.max([np.abs(batch.inventories() / start - 1) for _ in batch.run([])], axis=0)
    print(f"\ntransport alone, epa={epa}: relative drift {drift[0]}")
    assert batch.failures == {}
    assert (drift[:, :2] > 1e-2).all() if epa else (drift < 1e-12).all()


def test_unbalanced_flows_are_warned_about(tmp_path):
    setup = load_setup(write_column(tmp_path, 4, WFlow=[0, 0.5, 0, 0], Ev=0), keep_defects="T13")
    (warning,) = run_members(setup, Members(), ["Tr"])[0].warnings
    assert "passive tracer" in warning
    assert run_members(setup, Members(1, {"advection": 0}), ["Tr"])[0].warnings == []


@pytest.mark.parametrize(("last", "warned"), [(1.04, False), (1.5, True), (0.5, True)])
def test_tracer_warns_of_changing_layers_though_it_is_no_output(tmp_path, last, warned):
    depths = np.array([[1.0, 1, 1], [last] * 3])
    setup = load_setup(write_column(tmp_path, 3, LayerDepth=depths))
    found = run_members(setup, Members(1, NO_REACTIONS), ["O2"])[0].warnings
    assert any("passive tracer" in warning for warning in found) == warned
