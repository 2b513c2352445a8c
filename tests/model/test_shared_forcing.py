"""Groups of members that read another's forcing get the bits that they would get alone."""

import dataclasses

import numpy as np
import pytest

from cgem_uq.model import Batch, Members, load_setup
from cgem_uq.model.column import driver as column_driver
from cgem_uq.model.column import groups
from cgem_uq.model.column.groups import shareable
from cgem_uq.model.declaration.fields import Parameter
from cgem_uq.model.grid import driver, old_values
from cgem_uq.model.lanes import WIDTH, Field, Record, any_lane, forced, kernel, where
from cgem_uq.model.lanes.cpu.fingerprint import fingerprint
from cgem_uq.model.lanes.dependence import UNKNOWN, Dependence
from cgem_uq.model.members.specialisation import shared_by
from cgem_uq.model.members.workspace import Workspace
from cgem_uq.model.registry.lookup import get_model
from grid_support import write_basin, write_estuary
from support import run_members, write_column

pytestmark = pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning")
COUNT = 2 * WIDTH + 1
SPREAD = np.linspace(0.98, 1, COUNT)


@pytest.fixture
def untailored(monkeypatch):
    """General code leads and follows too, and needs no compiling for each case."""
    compiled = driver.compiled_advance
    for module in (driver, column_driver):
        monkeypatch.setattr(module, "compiled_advance", lambda *given: compiled(*given[:-1]))


def by_group(*options):
    """So that the leader's lanes are alike, and no follower is like it."""
    return np.repeat(options, WIDTH)[:COUNT]


def follow(setup, members):
    """The fields that are shared, once the results have been compared."""
    alone, expected = run_members(setup, members)
    batch, found = run_members(setup, members, shared=shared_by(setup, members))
    assert batch.failures == alone.failures
    running = sorted(set(range(members.count)) - set(batch.failures))
    assert running
    for name, values in expected.items():
        wet = setup.grid.wet if setup.catalogue.outputs[name].layered else slice(None)
        ours, theirs = found[name][running][:, :, wet], values[running][:, :, wet]
        np.testing.assert_array_equal(ours, theirs, err_msg=name)
    np.testing.assert_array_equal(batch.gains()[running], alone.gains()[running])
    return shared_fields(setup, members)


def shared_fields(setup, members):
    return shareable(Workspace(setup, members), shared_by(setup, members))


def marked(setup):
    records = setup.model.cell, setup.model.column
    slots = [slot for kind in records for slot in kind.slots(setup.catalogue.counts)]
    return {slot.field.attribute for slot in slots if slot.field.forced}


@pytest.mark.parametrize("epa", [False, True])
@pytest.mark.parametrize("model", ["cgem", "wqem"])
def test_no_other_parameter_reaches_a_shared_field(tmp_path, untailored, model, epa):
    setup = load_setup(write_estuary(tmp_path, model=model, days=1), model, reproduce_epa=epa)
    every = marked(setup)

    def is_harmless(name):
        members = Members(2, {name: [1, 0.98]}, frozenset([name]))
        return shared_fields(setup, members) == every and not Batch(setup, members).failures

    names = {e.name for e in setup.catalogue.parameters if isinstance(e.field, Parameter)}
    varied = frozenset(filter(is_harmless, names))
    assert len(varied) > 80
    assert follow(setup, Members(COUNT, dict.fromkeys(varied, SPREAD), varied)) == every


@pytest.mark.parametrize(
    ("model", "values", "own"),
    [
        ("cgem", {"warming": by_group(0, 1, 2)}, {"T", "Q10", "fT"}),
        ("cgem", {"temperature": by_group(1, 2, 3)}, {"fT"}),
        ("cgem", {"Tref": by_group(20, 22, 25)}, {"fT"}),
        ("cgem", {"temperature": 3, "Ea": by_group(0.4, 0.5, 0.6)}, {"fT"}),
        ("cgem", {"temperature": 2, "KTg1": by_group(1e-3, 2e-3, 0), "Tref": 40}, {"fT"}),
        ("cgem", {"temperature": 2, "KTg2": by_group(1e-3, 2e-3, 0), "Tref": 5}, {"fT"}),
        ("cgem", {"advection": by_group(0, 1, 3)}, {"rise"}),
        ("cgem", {"mixing_factor": by_group(1, 0, 2)}, {"dz", "per_pivot"}),
        ("cgem", {"o2_exchange": by_group(0, 1, 1)}, set()),
        ("cgem", {"wind_factor": by_group(1, 0.1, 3), "light_factor": SPREAD}, set()),
        ("wqem", {"warming": by_group(0, 1, 2)}, {"T", "grazing", "nitrification"}),
        ("wqem", {"TMNT": by_group(20, 25, 30)}, {"nitrification"}),
        ("wqem", {"KTHDR": by_group(0.05, 0.06, 0.07)}, {"hydrolysis"}),
    ],
)
def test_followers_work_out_what_their_parameters_change(tmp_path, untailored, model, values, own):
    setup = load_setup(write_estuary(tmp_path, model=model, days=1), model)
    shared = follow(setup, Members(COUNT, values))
    assert {"S", "z"} <= shared and not own & shared


@pytest.mark.parametrize("model", ["npzd", "ems"])
def test_the_other_models_follow_too(tmp_path, untailored, model):
    setup = load_setup(write_estuary(tmp_path, days=1), model)
    assert follow(setup, Members(COUNT, {"nutrient_factor": SPREAD})) == marked(setup)


@pytest.mark.parametrize("varied", ["nutrient_factor", "warming", "mixing_factor"])
@pytest.mark.parametrize("model", ["cgem", "wqem", "npzd", "ems"])
def test_groups_of_columns_follow_too(tmp_path, untailored, model, varied):
    case = write_column(tmp_path, model="wqem" if model == "wqem" else "cgem")
    assert {"S", "z"} <= follow(load_setup(case, model), Members(COUNT, {varied: SPREAD}))


@pytest.mark.parametrize("shape", [(1, 0), (3, 0), (4, 2)])
def test_any_schedule_and_any_number_of_shared_steps_will_do(
    tmp_path, monkeypatch, untailored, shape
):
    layers = np.random.default_rng(1).integers(4, size=(7, 9))
    setup = load_setup(write_basin(tmp_path, layers, closed=False, days=1), keep_uniform=True)
    monkeypatch.setattr(old_values, "best_shape", lambda *_: shape)
    monkeypatch.setattr(groups, "_SHARED_STEPS_PER_GROUP", shape[0])
    follow(setup, Members(COUNT, {"umax": SPREAD}))


@pytest.mark.parametrize("shared", [False, True])
def test_a_group_that_fails_spoils_no_other(tmp_path, untailored, shared):
    layers = np.random.default_rng(2).integers(1, 4, size=(7, 9))
    setup = load_setup(write_basin(tmp_path, layers, closed=False, days=2))
    members, oxygen = Members(COUNT, {"umax": SPREAD}), setup.catalogue.output("O2")
    batch = Batch(setup, members, shared=shared_by(setup, members) if shared else None)
    for last in batch.run([oxygen]):
        if last.number == 1:
            batch.workspace.water.memory[0, :, :, oxygen.slot.offset] = np.nan
    assert set(batch.failures) == set(range(WIDTH))
    expected = run_members(setup, members, ["O2"])[1]["O2"][WIDTH:, -1]
    wet = setup.grid.wet
    np.testing.assert_array_equal(last.values["O2"][WIDTH:, wet], expected[:, wet])


def test_code_is_not_shared_by_records_that_are_marked_differently():
    def cell(field, **more):
        return type("Cell", (Record,), {"a": field, "b": Field(), **more})

    kinds = cell(Field()), cell(forced(Field())), cell(Field(), odd_size=True)
    assert len(set(map(fingerprint, kinds))) == len(kinds)
    assert fingerprint(cell(Field())) == fingerprint(kinds[0])


NPZD = get_model("npzd")
npzd_step = NPZD.step


class MismarkedCell(NPZD.cell):
    glare = forced(Field())  # which also depends on a parameter, and only by day
    food = forced(Field())  # which depends on the state


@kernel
def mismarked_step(layers, column, p, now):
    npzd_step(layers, column, p, now)
    top = layers[0]
    top.glare = where(column.cos_zenith > 0.5, p.nutrient_factor, 0.0)
    top.food = top.NO3
    top.NH4 += 1e-3 * (top.glare + top.food)


def test_a_wrong_mark_gives_no_wrong_number(tmp_path, untailored):
    model = dataclasses.replace(NPZD, cell=MismarkedCell, step=mismarked_step)
    setup = load_setup(write_column(tmp_path, days=1), model)
    object.__setattr__(setup.model, "origin", None)  # as if built in, since only those share
    shared = follow(setup, Members(COUNT, {"nutrient_factor": SPREAD}))
    assert marked(setup) - shared == {"glare", "food"}


@kernel
def halved(p):
    return 0.5 * p.in_callee


@kernel
def set_from(water, value, p):
    if any_lane(p.skips > 0.0):
        return
    water.passed = value


@kernel
def tangle(water, p):
    a, b = p.first, p.second
    water.paired, water.chained = a, water.late
    water.late = b + halved(p)
    if any_lane(p.switch > 0.0):
        set_from(water, value=p.argument, p=p)
    other = water
    water.numbered = other[3]


@pytest.mark.parametrize(
    ("field", "sources"),
    [
        ("paired", {"first"}),
        ("chained", {"late", "second", "in_callee"}),
        ("passed", {"argument", "switch", "skips"}),
        ("numbered", {UNKNOWN}),
    ],
)
def test_dependence_is_followed_through_variables_calls_and_branches(field, sources):
    assert Dependence([tangle]).sources(field) == {field, *sources}
