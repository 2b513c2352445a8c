"""Budgets of nitrogen (counting denitrification) and phosphorus. `pytest -s` prints the drifts.

What is left is the first-order error of EPA's time stepping, which is largest when the bottom
layer remineralises instantly.
"""

import numpy as np
import pytest

from cgem_uq.model import Batch, Members, load_setup, write_builtin_case
from support import (
    CASES,
    FORMULATIONS,
    members_from,
    mixed_switches,
    needs_shared,
    run_members,
    write_case,
)

INSTANT = "instant_remineralisation"
BED = {"sediment_oxygen": 0, "sediment_nutrients": 0, "microphytobenthos": 0}
USUAL = dict.fromkeys(FORMULATIONS, 1) | {"light": 2, INSTANT: 0} | BED
# Percent of the initial inventory of shelf_2006, with a step of 300 s.
BOUNDS = {"each option": 0.2, "mixed options": 0.2, "bed fluxes": 0.2}
BOUNDS |= {"instant alone": 0.3, "instant with others": 1.0}


def budget(setup, members):
    """The drift as (member, element, record) and the final gain, in percent of the start."""
    batch = Batch(setup, members)
    start = batch.inventories()
    drifts = [(batch.inventories() - batch.gains()) / start - 1 for _ in batch.run([])]
    assert batch.failures == {}
    return 100 * np.stack(drifts, axis=-1), 100 * batch.gains() / start


def largest(drift):
    return np.abs(drift).max(axis=-1)


def mixes(setup, count, seed, **fixed):
    options = mixed_switches(setup, FORMULATIONS, count, seed)
    return [{name: values[i] for name, values in options.items()} | fixed for i in range(count)]


def families(setup):
    single = [
        {"light": 3, "growth": 3} if name == "light" and option == 3 else {name: option}
        for name in FORMULATIONS
        for option in setup.catalogue.switches[name].options
        if option != USUAL[name] and (name, option) != ("growth", 3)
    ]
    worst_known = [{"uptake": 3, "optics": 3}, {"optics": 3, "chlorophyll": 2}]
    bed = [{"sediment_oxygen": option} for option in (1, 2, 4)] + [{"sediment_nutrients": 1}]
    return {
        "each option": [{}, *single],
        "mixed options": mixes(setup, 7, 1),
        "bed fluxes": [
            *bed,
            {"sediment_oxygen": 1, "sediment_nutrients": 1, "microphytobenthos": 1},
        ],
        "instant alone": [{INSTANT: 1}],
        "instant with others": [mix | {"temperature": 3, INSTANT: 1} for mix in worst_known]
        + mixes(setup, 8, 2, **{INSTANT: 1}),
    }


def budgets(folder, step):
    """For each family of members, its drifts and gains. They all run as one batch."""
    setup = load_setup(folder, step_seconds=step, output_seconds=6 * 3600)
    groups = families(setup)
    labels = np.array([name for name, changes in groups.items() for _ in changes])
    drift, gain = budget(setup, members_from([c for g in groups.values() for c in g], USUAL))
    return {name: (drift[labels == name], gain[labels == name]) for name in groups}


def report(case, family, drift):
    N, P = largest(drift).max(axis=0)
    print(f"\n{case}, {family} ({len(drift)} members): N {N:.3f} %, P {P:.3f} %")


@pytest.fixture(scope="module")
def real_shelf():
    return budgets(CASES / "shelf_2006", 300)


@pytest.fixture(scope="module")
def idealised_shelf(tmp_path_factory):
    folder = write_builtin_case("shelf", tmp_path_factory.mktemp("shelf"))
    return budgets(folder, 300), budgets(folder, 150)


@needs_shared
@pytest.mark.parametrize("family", BOUNDS)
def test_a_year_on_the_shelf_conserves_nitrogen_and_phosphorus(real_shelf, family):
    drift, _ = real_shelf[family]
    report("shelf_2006", family, drift)
    assert largest(drift).max() < BOUNDS[family]


@pytest.mark.parametrize("family", BOUNDS)
def test_drift_vanishes_with_the_step(idealised_shelf, family):
    """A leak would not shrink with the step, so it would survive extrapolation to a step of 0."""
    coarse, fine = (found[family][0] for found in idealised_shelf)
    report("built-in", family, coarse)
    report("built-in, extrapolated", family, 2 * fine - coarse)
    assert (largest(2 * fine - coarse) < 0.1 * largest(coarse).max(axis=0)).all()


def test_only_the_bed_and_denitrification_enter_the_budget(idealised_shelf):
    gains = {family: gain for family, (_, gain) in idealised_shelf[0].items()}
    assert np.abs(gains.pop("bed fluxes")[:, 1]).max() > 10 * BOUNDS["bed fluxes"]
    closed = np.vstack(list(gains.values()))
    assert (closed[:, 0] <= 0).all()
    assert (closed[:, 1] == 0).all()


def test_budget_agrees_with_one_rebuilt_from_epas_outputs(tmp_path):
    setup = load_setup(write_case(tmp_path, days=10, step=300))
    batch, run = run_members(setup, Members(1, {"initial_O2": 5, "o2_exchange": 0, "PARfac": 0.01}))
    end = {name: values[0, -1, 0, 0] for name, values in run.items()}
    pools = [
        (end[f"OM{p[0]}_{p[1]}"], end[f"s_x{p}"], end[f"s_y{p}"]) for p in ("1A", "2A", "1Z", "2Z")
    ]
    N = end["NO3"] + end["NH4"] + end["A1"] * end["Qn1"] + 6.95e-5 * end["Z1"] + 1.57e-7 * end["Z2"]
    P = end["PO4"] + end["A1"] * end["Qp1"] + 3.77e-6 * end["Z1"] + 8.53e-9 * end["Z2"]
    N, P = N + sum(C * y / x for C, x, y in pools), P + sum(C / x for C, x, _ in pools)
    assert batch.inventories()[0] == pytest.approx([2 * N, 2 * P], rel=1e-12)
    assert batch.gains()[0] == pytest.approx([-2 * end["RN2"], 0], rel=1e-12)
    assert end["RN2"] > 0


def test_drift_is_first_order_with_several_types_too(tmp_path):
    folder = write_case(tmp_path, types=(3, 3), days=10)
    coarse, fine = (budget(load_setup(folder, step_seconds=s), Members())[0] for s in (400, 100))
    assert largest(coarse) / largest(fine) == pytest.approx(np.full((1, 2), 4), rel=0.15)


@needs_shared
def test_epas_behaviour_makes_nutrients_in_transport():
    """EPA's program, in double precision, gains 259 % N and 54 % P over this year."""
    setup = load_setup(CASES / "shelf_2006", reproduce_epa=True)
    batch = Batch(setup, Members())
    start = batch.inventories()
    list(batch.run([]))
    made = 100 * (batch.inventories() - batch.gains() - start) / start
    assert made[0] == pytest.approx([259, 54], abs=0.5)
