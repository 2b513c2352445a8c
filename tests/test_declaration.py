"""What the declaration says about when a setting acts, and which options repeat, is true."""

import numpy as np
import pytest

from cgem_uq.model import InputError, Members, get_model, load_setup
from cgem_uq.model.advice import advise
from cgem_uq.model.conditions import NEVER
from cgem_uq.model.fields import Parameter, Switch
from cgem_uq.model.members import Workspace
from support import (
    FLUXES,
    FORMULATIONS,
    mixed_switches,
    run_members,
    state_names,
    write_case,
    write_column,
)

BACKGROUNDS = 32
POOLS = [f"initial_OM{size}_{source}" for size in "12" for source in ("A", "Z", "R")]
GRIDS = {
    "box": lambda folder: write_case(folder, days=1, step=1800),
    "stack": lambda folder: write_case(folder, layers=2, types=(2, 1), days=1, step=1800),
    "slab": lambda folder: write_column(folder, 1, days=1, step=1800, WFlow=0.01),
    "column": lambda folder: write_column(folder, 2, types=(2, 2), days=1, step=1800),
}


def backgrounds(setup):
    """Members that between them meet, and miss, every condition."""
    others = ("initialisation", "vertical_mixing", "advection")
    values = mixed_switches(setup, FORMULATIONS + FLUXES + others, BACKGROUNDS, seed=5)
    choices = dict.fromkeys(POOLS, (0, 10)) | {"warming": (-12, 2), "initial_A": (2e8,)}
    choices |= {"initial_Qn": (2e-10, 3e-9), "initial_Qp": (2e-11, 2e-10), "initial_PO4": (0.05, 2)}
    # The regression fills the BC pools; the usual KG_bot would empty its pools in every step.
    choices |= {"m_OM_init": (0, 1), "KG_bot": (2000,)}
    values["quota"][:2], values["uptake"][:2], values["initialisation"][:2] = 1, 1, (0, 1)
    random = np.random.default_rng(6)
    return values | {name: random.choice(given, BACKGROUNDS) for name, given in choices.items()}


def nudged(entry, values):
    if isinstance(entry.field, Switch):
        options = np.array(list(entry.field.options))
        if entry.name in ("light", "growth"):  # 3 cannot be changed alone
            return np.where(values == 3, 3, 1 + (values == 1))
        return options[(options.searchsorted(values) + 2 - (len(options) < 4)) % len(options)]
    return np.where(values == 0, 0.5, 0.8 * values)


def trials(setup):
    """For each entry, in which backgrounds it is declared to act and in which it does."""
    base, entries = backgrounds(setup), setup.catalogue.parameters
    work = Workspace(setup, Members(BACKGROUNDS, base))
    values = {name: np.tile(given, 1 + len(entries)) for name, given in base.items()}
    for position, entry in enumerate(entries, 1):
        own = work.per_member(work.p[entry.slot.offset]).ravel()
        column = np.tile(np.asarray(base.get(entry.label, own), float), (1 + len(entries), 1))
        column[position] = nudged(entry, column[0])
        values[entry.label] = column.ravel()
    members = Members(BACKGROUNDS * (1 + len(entries)), values)
    batch, run = run_members(setup, members, [*state_names(setup), "Chla_mg_tot"])
    # Changing one of these can give the runaway that `mixed_switches` avoids, which is an effect.
    failed = {(None, *(e.name for e in entries))[m // BACKGROUNDS] for m in batch.failures}
    assert failed <= {"sediment_oxygen", "microphytobenthos"}
    results = np.stack(list(run.values()), axis=1).reshape(1 + len(entries), BACKGROUNDS, -1)
    acted = (results[1:] != results[0]).any(axis=2)
    return [
        (entry, work.holds(setup.catalogue.acts(entry)), changed)
        for entry, changed in zip(entries, acted, strict=True)
    ]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    found = {}
    for grid, write in GRIDS.items():
        folder = write(tmp_path_factory.mktemp(grid))
        for epa in (False, True):
            found[grid, epa] = trials(load_setup(folder, reproduce_epa=epa))
    return found


@pytest.mark.parametrize("epa", [False, True])
@pytest.mark.parametrize("grid", GRIDS)
def test_nothing_acts_where_it_is_declared_not_to(results, grid, epa):
    wrong = [e.label for e, declared, acted in results[grid, epa] if (acted & ~declared).any()]
    assert wrong == []


@pytest.mark.parametrize("epa", [False, True])
@pytest.mark.parametrize("grid", GRIDS)
def test_parameters_act_on_each_grid_where_they_are_declared_to(results, grid, epa):
    idle = [
        entry.label
        for entry, declared, acted in results[grid, epa]
        if isinstance(entry.field, Parameter) and declared.any() and not acted.any()
    ]
    assert idle == []


def test_every_condition_was_both_met_and_missed(results):
    seen = {}
    for entry, declared, _ in (trial for found in results.values() for trial in found):
        if entry.field.acts is not NEVER and entry.field.acts.text != "always":
            seen.setdefault(entry.name, set()).update(declared.tolist())
    assert {name for name, outcomes in seen.items() if outcomes != {False, True}} == set()


# For each duplicate: what makes it one, and what breaks it.
DUPLICATE_WHEN = {
    "sediment_oxygen": ({}, None),
    "temperature": ({}, {"Tref": 20}),
    "light": ({"beta": 0}, {}),
    "uptake": ({"nfQs": 0}, {}),
}


@pytest.mark.parametrize("duplicate", get_model("cgem").duplicates, ids=lambda d: d.switch)
def test_declared_duplicates_give_the_same_numbers(tmp_path, duplicate):
    setup = load_setup(write_column(tmp_path, types=(2, 2), Temp=[25, 20, 15, 10]))
    for settings, expected in zip(DUPLICATE_WHEN[duplicate.switch], (True, False), strict=True):
        if settings is not None:
            members = Members(2, {duplicate.switch: duplicate.options} | settings)
            batch, run = run_members(setup, members)
            assert all(np.array_equal(*values) for values in run.values()) == expected
            assert any("duplicate" in text for text in advise(batch.workspace)) == expected


def test_defaults_and_plausible_ranges_are_within_bounds(tmp_path):
    catalogue = load_setup(write_case(tmp_path, types=(3, 3))).catalogue
    for entry in catalogue.parameters + catalogue.states:
        assert entry.field.bounds.allow(entry.default), entry.label
        if isinstance(entry.field, Parameter) and (ends := entry.field.plausible_range()):
            assert ends[0] < ends[1], entry.label
            assert entry.field.bounds.allow(np.array(ends)).all(), entry.label


def test_advice_names_what_an_idle_parameter_needs(tmp_path):
    setup = load_setup(write_case(tmp_path))
    values = {"KQn": [1, 2], "Zvolcell": [1, 2], "umax": [1, 2], "initial_OM1_R": [1, 2]}
    assert advise(Workspace(setup, Members(2, values, frozenset({"initial_OM1_R"})))) == [
        "KQn cannot act: it acts only when quota is 3, and that holds for no member",
        "Zvolcell cannot act: no equation uses it",
        "initial_OM1_R cannot act: it is relative, and the case's own value is 0",
    ]


def test_names_are_found_as_users_write_them(tmp_path):
    catalogue = load_setup(write_case(tmp_path, types=(2, 2))).catalogue
    for given, labels in {
        "Kn": ["Kn[1]", "Kn[2]"],
        "kn(2)": ["Kn[2]"],
        "sink A[1]": ["sink_A[1]"],
        "Which_photosynthesis": ["light"],
        "Which_fluxes[3]": ["sediment_oxygen"],
        "ediblevector[2]": ["ediblevector[2,1]", "ediblevector[2,2]"],
        "initial_A2": ["initial_A[2]"],
    }.items():
        assert [entry.label for entry in catalogue.setting(given).entries] == labels
    for given, message in {
        "umx": "did you mean umax",
        "Kn[3]": r"only Kn\[1\] to Kn\[2\]",
        "Kn[0]": r"only Kn\[1\] to Kn\[2\]",
        "NO3": "its initial value is initial_NO3",
    }.items():
        with pytest.raises(InputError, match=message):
            catalogue.setting(given)
