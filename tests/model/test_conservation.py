"""CGEM's budgets of N, P, Si and C. `pytest -s` prints the largest drifts."""

import numpy as np
import pytest

from cgem_uq.model import Batch, Members, load_setup, write_builtin_case
from cgem_uq.model.declaration.fields import Parameter
from grid_support import write_estuary
from support import (
    CASES,
    PROCESS_SWITCHES,
    mixed_switches,
    needs_shared,
    run_members,
    write_case,
    write_column,
)

ELEMENTS = ["N", "P", "Si", "C"]
BOUND = 1e-10
# These have rules between them, or belong to the sediment.
NOT_SCALED = ("Qm", "sed_", "dT_sed", "river_", "boundary_", "warming")


def drift(setup, members):
    """The largest at any record, as (member, element), in shares of what the water has held."""
    batch = Batch(setup, members)
    assert [element.symbol for element in setup.model.elements] == ELEMENTS
    start = batch.inventories()
    records = [(batch.inventories(), batch.gains()) for _ in batch.run([])]
    assert batch.failures == {}
    held, gained = np.moveaxis(records, 1, 0)
    return np.abs(held - gained - start).max(axis=0) / np.maximum(held.max(axis=0), 1e-9)


def check(label, found):
    print(f"\n{label}: " + ", ".join(map("{} {:.0e}".format, ELEMENTS, found.max(axis=0))))
    assert found.max() < BOUND


def every_option(setup, count=24):
    return Members(count, mixed_switches(setup, PROCESS_SWITCHES["cgem"], count, seed=1))


def random_members(setup, count, seed):
    """Every switch at random, every parameter from a third to three times, and empty pools."""
    random = np.random.default_rng(seed)
    values = mixed_switches(setup, PROCESS_SWITCHES["cgem"], count, seed)
    scaled = {
        entry.label
        for entry in setup.catalogue.parameters
        if isinstance(entry.field, Parameter)
        and entry.field.bounds.high == np.inf
        and not entry.name.startswith(NOT_SCALED)
    }
    scaled |= {"initial_A", "initial_Z", "initial_Qn", "initial_Qp"}
    values |= {name: 3 ** random.uniform(-1, 1, count) for name in sorted(scaled)}
    values |= {name: random.uniform(0, 1, count) for name in ("Zeffic", "Zslop")}
    values["Athresh"] = random.choice([0, 7e7], count)
    pools = ("NO3", "NH4", "PO4", "Si", "O2", "OM1_A", "OM2_Z", "OM1_R", "OM2_BC")
    values |= {f"initial_{name}": random.choice([0, 0.01, 3, 200], count) for name in pools}
    values["initial_DIC"] = random.choice([0, 2000, 2000], count)
    return Members(count, values, frozenset(scaled))


@needs_shared
def test_a_year_on_the_shelf_closes_under_every_option():
    setup = load_setup(CASES / "shelf_2006", output_seconds=10 * 86400)
    check("shelf_2006", drift(setup, every_option(setup)))


def test_the_builtin_shelf_closes_under_every_option(tmp_path):
    setup = load_setup(write_builtin_case("shelf", tmp_path))
    check("built-in shelf", drift(setup, every_option(setup)))


@pytest.mark.parametrize(("types", "step", "seed"), [((1, 2), 300, 1), ((3, 2), 3600, 2)])
def test_random_members_close_in_a_column_whose_layers_move(tmp_path, types, step, seed):
    thickness = np.random.default_rng(seed).uniform(3, 5, (12, 4))
    folder = write_column(tmp_path, types=types, step=step, days=10, LayerDepth=thickness)
    setup = load_setup(folder)
    check(f"column, {step} s", drift(setup, random_members(setup, 200, seed)))


def test_random_members_close_in_a_box_with_steps_of_six_hours(tmp_path):
    setup = load_setup(write_case(tmp_path, types=(3, 2), days=120, step=6 * 3600))
    check("box, 6 h", drift(setup, random_members(setup, 400, 3)))


def test_random_members_close_over_diagenesis(tmp_path):
    setup = load_setup(write_column(tmp_path, days=10))
    members = random_members(setup, 16, 5)
    values = dict(members.values) | {"sediment": 7, "sed_spin_up": 30}
    check("diagenesis", drift(setup, Members(16, values, members.relative)))


def test_random_members_close_on_a_grid_with_rivers_and_open_sides(tmp_path):
    setup = load_setup(write_estuary(tmp_path, days=2))
    check("grid", drift(setup, random_members(setup, 24, 4)))


@pytest.mark.parametrize("quota", [1, 2, 3, 4])
def test_a_box_without_nitrogen_runs_and_makes_none(tmp_path, quota):
    setup = load_setup(write_builtin_case("box", tmp_path))
    empty = {"initial_NO3": 0, "initial_NH4": 0, "initial_Qn": 1.53e-10, "quota": quota}
    assert drift(setup, Members(1, empty)).max() < BOUND


def test_without_a_bed_only_the_air_and_denitrification_enter_the_budget(tmp_path):
    setup = load_setup(write_case(tmp_path, days=10))
    batch, _ = run_members(setup, Members(2, {"co2_exchange": [0, 1]}), ["O2"])
    N, P, Si, C = batch.gains().T
    assert (N < 0).all()
    assert (P == 0).all()
    assert (Si == 0).all()
    assert C[0] == 0
    assert C[1] != 0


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
    Si = end["Si"] + end["A1"] * end["Qsi1"] + end["opal"]
    C = end["DIC"] + 4.54e-8 * end["A1"] + 3.13e-4 * end["Z1"] + 7.08e-7 * end["Z2"]
    C += sum(carbon for carbon, _, _ in pools)
    assert batch.inventories()[0] == pytest.approx([2 * N, 2 * P, 2 * Si, 2 * C], rel=1e-12)
    assert batch.gains()[0, :2] == pytest.approx([-2 * end["RN2"], 0], rel=1e-12)
    assert end["RN2"] > 0


@needs_shared
def test_epas_behaviour_makes_nutrients_in_transport():
    """EPA's program, in double precision, gains 259 % N and 54 % P over this year."""
    setup = load_setup(CASES / "shelf_2006", reproduce_epa=True)
    batch = Batch(setup, Members())
    start = batch.inventories()
    list(batch.run([]))
    made = 100 * (batch.inventories() - batch.gains() - start) / start
    assert made[0, :2] == pytest.approx([259, 54], abs=0.5)
