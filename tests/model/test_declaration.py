"""What the declaration says about when a setting acts, and which options repeat, is true."""

from functools import partial

import numpy as np
import pytest

from cgem_uq.model import EPA_MODELS, MODELS, InputError, Members, get_model, load_setup
from cgem_uq.model.declaration.conditions import NEVER
from cgem_uq.model.declaration.fields import Parameter
from cgem_uq.model.members.workspace import Workspace
from cgem_uq.model.overview import check_case
from cgem_uq.model.solver.advice import advise
from declaration_support import nudges
from grid_support import write_basin, write_deposition
from support import (
    PROCESS_SWITCHES,
    mixed_switches,
    run_members,
    write_case,
    write_column,
)

BACKGROUNDS = 32
POOLS = [f"initial_OM{size}_{source}" for size in "12" for source in ("A", "Z", "R")]
GRIDS = {
    "box": write_case,
    "stack": partial(write_case, layers=2, types=(3, 1)),
    "slab": partial(write_column, layers=1, WFlow=0.01),
    "column": partial(write_column, layers=2, types=(3, 2)),
    "estuary": partial(
        write_basin, layers=[[2, 2]], rivers=[(1, 1)], boundaries=[(2, 1)], closed=False
    ),
}
CHOICES = {
    "cgem": dict.fromkeys(POOLS, (0, 10))
    | {"warming": (-12, 2), "initial_A": (2e8,)}
    | {"initial_Qn": (2e-10, 3e-9), "initial_Qp": (2e-11, 2e-10), "initial_PO4": (0.05, 2)}
    # The regression fills the BC pools; the usual KG_bot would empty its pools in every step.
    | {"m_OM_init": (0, 1), "KG_bot": (2000,)}
    # Between types that are alike, A_wt would act only by rounding.
    | {"CChla[1]": (60,)},
    "wqem": {"warming": (-12, 0, 9), "initial_DO2": (1e-3, 8e-3), "initial_LOC": (1e-5, 1e-3)}
    | {"initial_NO3": (1e-6, 3e-4), "initial_SRP": (3e-6, 1e-4), "initial_SA": (1e-5, 9e-4)}
    # Quotas of 0.1 and 0.75, and of 0.013 and 0.11, lie between the limits, each near one.
    | dict.fromkeys(["initial_DIAN", "initial_GREN"], (8e-6, 6e-5))
    | dict.fromkeys(["initial_DIAP", "initial_GREP"], (1.04e-6, 9e-6))
    | {"KDENITR": (0, 1e-7), "KDNALG": (0, 1e-3), "KLPALG": (0, 6e-3), "astarOMA": (5,)}
    | {"VTR": (1e-6,), "light_factor": (0, 1, 1, 1)},
}


def backgrounds(setup):
    """Members that between them meet, and miss, every condition."""
    model, others = setup.model.name, ("initialisation", "vertical_mixing", "advection")
    values = mixed_switches(setup, PROCESS_SWITCHES[model] + others, BACKGROUNDS, seed=5)
    if model == "cgem":
        values["quota"][:2], values["uptake"][:2], values["initialisation"][:2] = 1, 1, (0, 1)
    random = np.random.default_rng(6)
    return values | {name: random.choice(x, BACKGROUNDS) for name, x in CHOICES[model].items()}


def is_of_diagenesis(entry):
    return entry.name in ("diagenesis", "sediment") or entry.field.acts.text.startswith(
        ("diagenesis is 1", "(diagenesis is 1")
    )


def trials(setup):
    """For each entry, in which backgrounds it is declared to act and in which it does."""
    base, entries = backgrounds(setup), setup.catalogue.parameters
    # test_sediment.py covers these, which would need a spin-up in every background.
    entries = [entry for entry in entries if not is_of_diagenesis(entry)]
    if setup.reproduce_epa:  # EPA's CGEM has no deposition in the year of these cases
        entries = [entry for entry in entries if entry.name != "deposition"]
    found, failed = nudges(setup, base, entries)
    # Changing one of these can give the runaway that `mixed_switches` avoids, which is an effect.
    assert failed <= {"sediment_oxygen", "microphytobenthos"}
    return found


@pytest.fixture(scope="module", params=list(CHOICES))
def results(request, tmp_path_factory):
    found = {}
    for grid, write in GRIDS.items():
        folder = write(tmp_path_factory.mktemp(grid), days=1, step=1800, model=request.param)
        write_deposition(folder, (1e-6, 1e-6), 1 + (grid == "estuary"))
        for epa in (False, True):
            found[grid, epa] = trials(load_setup(folder, request.param, reproduce_epa=epa))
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
        per_river = entry.name.startswith("river_")  # these exist only with rivers
        # These need a built case; see test_open_column.py and test_mixing.py.
        built = entry.name.startswith(("outside_", "exchange_", "mixing_exponent", "mixing_m"))
        if entry.field.acts.text not in (NEVER.text, "always") and not (per_river or built):
            seen.setdefault(entry.name, set()).update(declared.tolist())
    not_in_cgem = {"boundary_DON", "boundary_DOP", "boundary_TP"}
    assert {name for name, outcomes in seen.items() if outcomes != {False, True}} <= not_in_cgem


# For each duplicate: what makes it one, and what breaks it.
DUPLICATE_WHEN = {
    "sediment_oxygen": ({}, None),
    "temperature": ({}, {"Tref": 20}),
    "light": ({"beta": 0}, {}),
    "uptake": ({"nfQs": 0}, {}),
}


@pytest.mark.parametrize("duplicate", get_model("cgem").duplicates, ids=lambda d: d.switch)
def test_declared_duplicates_give_the_same_numbers(tmp_path, duplicate):
    setup = load_setup(write_column(tmp_path, types=(3, 2), Temp=[25, 20, 15, 10]))
    for settings, expected in zip(DUPLICATE_WHEN[duplicate.switch], (True, False), strict=True):
        if settings is not None:
            members = Members(2, {duplicate.switch: duplicate.options} | settings)
            batch, run = run_members(setup, members)
            assert all(np.array_equal(*values) for values in run.values()) == expected
            assert any("duplicate" in text for text in advise(batch.workspace)) == expected


@pytest.mark.parametrize("model", MODELS)
def test_defaults_and_plausible_ranges_are_within_bounds(tmp_path, model):
    catalogue = load_setup(write_case(tmp_path, types=(3, 3)), model).catalogue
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


@pytest.mark.parametrize("model", MODELS)
def test_only_epas_models_are_said_to_be_corrected_or_reproduced(tmp_path, model):
    case, is_epas = write_case(tmp_path), model in EPA_MODELS
    usual, kept = (check_case(case, model, reproduce_epa=epa) for epa in (False, True))
    assert usual.facts["Model"].endswith("corrected" if is_epas else "as declared")
    assert not any("not one of EPA's models" in text for text in usual.warnings)
    assert any("not one of EPA's models" in text for text in kept.warnings) != is_epas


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
