"""A member's numbers are its own, and its failure is its own."""

import re
from itertools import product

import numpy as np
import pytest

from cgem_uq.model import InputError, InputWarning, Members, RunFailure, load_setup, simulate
from support import (
    PROCESS_SWITCHES,
    mixed_switches,
    run_members,
    state_names,
    write_case,
    write_column,
    write_maps,
)

COUNT = 24
FAILURES = {
    "cgem": {
        "impossible parameters: umax[1] must be at least 0": {"umax": -1},
        "impossible parameters: umax must be at most 1e10": {"umax": 1e20},
        "impossible parameters: mA[1] must be at least 0": {"mA": np.nan},
        "impossible parameters: QmaxN must be above QminN": {"QmaxN": 1e-12},
        "impossible parameters: light 3 and growth 3": {"light": 3, "growth": 1},
        "impossible parameters: quota must be one of 1 (droop)": {"quota": 7},
        "too long a step: OM1_A became negative in layer 1": {"sink_OM1_A": 5000, "advection": 1},
        "non-finite value: ": {"initial_NO3": 0, "KNO3": 0},
    },
    "wqem": {
        "impossible parameters: PMD must be at least 0": {"PMD": -1},
        "impossible parameters: KE must be": {"KE": np.inf},
        "impossible parameters: KDENITR must be at least 0": {"KDENITR": np.nan},
        "impossible parameters: QMAXND must be above QMINND": {"QMAXND": 0.01, "kinetics": 1},
        "impossible parameters: with attenuation 1": {"optics": 1, "attenuation": 1, "KECHL": 0},
        "impossible parameters: limitation must be one of 1 (product)": {"limitation": 7},
        "too long a step: LOC became negative in layer 1": {"VLOC": 0.1, "advection": 1},
        "non-finite value: ": {"initial_DIA": 1e300, "KDCALG": 1e300},
    },
}
# Values that send members down different branches.
CHOICES = {
    "cgem": {
        "umax": [0, 1.12, 2],
        "mA": [0.11, 0.3],
        "nfQs": [1, 1.5, 2],
        "QmaxN": [2e-9, 6.85e-9],
        "light_factor": [0, 1, 1, 1],
        "wind_factor": [0.2, 1, 3],
        "warming": [-10, 0, 5],
        "KNO3": [0.01, 5],
        "sink_OM1_A": [2, 10],
        "initial_NO3": [0.01, 5],
        "initial_PO4": [1e-4, 2],
        "initial_O2": [1, 172, 400],
        "initial_OM1_A": [0, 300],
    },
    "wqem": {
        "PMD": [0, 2.9e-5],
        "TMG": [18, 18, 18, 24],
        "KTBD": [0.074, 0.074, 0.074, 0.05],
        "KDNALG": [0, 0, 0, 1e-3],
        "KLPALG": [0, 0, 6e-3],
        "KDCALG": [4e-4],
        "KDENITR": [0, 0, 1e-6],
        "KE": [0],
        "KECHL": [1.7e4],
        "QMAXND": [0.2, 0.88],
        "light_factor": [0, 1, 1, 1],
        "wind_factor": [0.2, 1, 3],
        "warming": [-10, 0, 5],
        "VLOC": [2e-6, 2e-6, 1e-4, -1e-5],
        "VTR": [0, 0, 0, 1e-6],
        "initial_DIA": [0, 8e-5],
        "initial_DO2": [1e-3, 8e-3],
    },
}
SOME_OUTPUTS = {
    "cgem": [["O2"], ["pH", "DIC"], ["daily_FPOM"], ["Primary_Production"]],
    "wqem": [["DO2"], ["DIAN"], ["PAR", "SFD"], ["DOZOO", "production"]],
}
SNAPSHOTS = {"cgem": ["pH", "Chla_mg_tot"], "wqem": ["PAR", "NFD", "PD", "SUM_DOCMET"]}


@pytest.fixture(scope="module", params=list(product(CHOICES, ["corrected", "epa"])), ids="-".join)
def setup(request, tmp_path_factory):
    model, behaviour = request.param
    folder = write_column(tmp_path_factory.mktemp("column"), 3, types=(3, 2), days=3, model=model)
    return load_setup(folder, model, reproduce_epa=behaviour == "epa")


@pytest.fixture(scope="module")
def values(setup):
    """Every switch mixed, and the choices."""
    model, others = setup.model.name, ("initialisation", "vertical_mixing", "advection")
    found = mixed_switches(setup, PROCESS_SWITCHES[model] + others, COUNT, seed=1)
    random = np.random.default_rng(2)
    return found | {name: random.choice(given, COUNT) for name, given in CHOICES[model].items()}


@pytest.fixture(scope="module")
def together(setup, values):
    batch, run = run_members(setup, Members(COUNT, values))
    assert batch.failures == {}
    return run


def chosen(values, members):
    return {name: np.array(given, float)[members] for name, given in values.items()}


def assert_same(found, together, members, positions=slice(None)):
    for name, values in found.items():
        assert values[positions].tobytes() == together[name][members].tobytes(), name


def test_each_member_alone(setup, values, together):
    for member in range(COUNT):
        assert_same(run_members(setup, Members(1, chosen(values, [member])))[1], together, [member])


@pytest.mark.parametrize("count", [3, 8, 9, 61])
def test_any_lane_neighbours_and_batch_size(setup, values, together, count):
    members = np.random.default_rng(count).integers(COUNT, size=count)
    assert_same(run_members(setup, Members(count, chosen(values, members)))[1], together, members)


def test_whichever_outputs_are_asked_for(setup, values, together):
    for names in SOME_OUTPUTS[setup.model.name]:
        assert_same(run_members(setup, Members(COUNT, values), names)[1], together, slice(None))
        for member in range(4):  # alone, more can be skipped
            alone = run_members(setup, Members(1, chosen(values, [member])), names)[1]
            assert_same(alone, together, [member])


def test_however_often_they_are_recorded(setup, values, together):
    folder, epa = setup.forcing.folder, setup.reproduce_epa
    often = load_setup(folder, setup.model, output_seconds=3600, reproduce_epa=epa)
    names = state_names(setup) + SNAPSHOTS[setup.model.name]
    _, run = run_members(often, Members(COUNT, values), names)
    assert_same({name: found[:, ::6] for name, found in run.items()}, together, slice(None))


def test_however_the_forcing_is_cut_into_blocks(setup, values, together, monkeypatch):
    monkeypatch.setattr(type(setup.forcing), "steps_per_block", 29)
    assert_same(run_members(setup, Members(COUNT, values))[1], together, slice(None))


def test_failures_have_their_causes_and_disturb_no_neighbour(setup, values, together):
    changed, failures = chosen(values, slice(None)), FAILURES[setup.model.name]
    causes = dict(zip([0, 2, 7, 8, 13, 17, 20, 23], failures, strict=True))
    for member, cause in causes.items():
        for name, value in failures[cause].items():
            changed[name][member] = value
    batch, run = run_members(setup, Members(COUNT, changed))
    assert batch.failures.keys() == causes.keys()
    for member, cause in causes.items():
        assert batch.failures[member].startswith(cause)
    healthy = [member for member in range(COUNT) if member not in causes]
    assert_same(run, together, healthy, healthy)


def test_a_whole_group_can_fail(setup, values, together):
    changed = chosen(values, slice(None))
    changed["light_factor"][8:16] = -1
    batch, run = run_members(setup, Members(COUNT, changed))
    assert sorted(batch.failures) == list(range(8, 16))
    healthy = [*range(8), *range(16, COUNT)]
    assert_same(run, together, healthy, healthy)


def test_the_safe_step_in_the_message_is_the_courant_limit(tmp_path):
    folder, settings = write_column(tmp_path), {"sink_CDOM": 576}  # 2 m in 300 s
    with pytest.raises(
        InputError, match=r"too long a step: CDOM .* layer 1 at 2021-06-01"
    ) as error:
        simulate(folder, settings=settings)
    assert re.search(r"safe step there is (\S+) s", str(error.value))[1] == "300"
    assert simulate(folder, settings=settings, step_seconds=240)["CDOM"].min() >= 0


def test_simulate_raises_each_other_cause(tmp_path):
    folder = write_case(tmp_path)
    with pytest.raises(InputError, match="impossible parameters: QmaxP must be above QminP"):
        simulate(folder, settings={"QminP": 1})
    with pytest.raises(RunFailure, match=r"non-finite value: \w+ is nan in layer 1 by 2021-06-01"):
        simulate(folder, settings={"initial_NO3": 0, "KNO3": 0})


def test_simulate_gives_a_members_numbers(setup, values, together):
    settings = {name: given[5].item() for name, given in values.items()}
    names = ["O2", *SNAPSHOTS[setup.model.name]]
    with pytest.warns(InputWarning):
        run = simulate(
            setup.forcing.folder,
            setup.model.name,
            settings=settings | {"Which_Outer_BC": 2},
            variables=names,
            reproduce_epa=setup.reproduce_epa,
        )
    for name in names:
        np.testing.assert_array_equal(run[name][..., 0, 0], together[name][5, :, 0])


def test_a_name_for_one_type_overrides_the_bare_name_and_factors_use_the_cases_value(tmp_path):
    setup = load_setup(write_column(tmp_path, 3, types=(3, 2)))
    relative = Members(1, {"umax[2]": 0.5, "umax": 2}, frozenset({"umax[2]", "umax"}))
    absolute = Members(1, {"umax[1]": 2.24, "umax[2]": 0.56, "umax[3]": 2.24})
    assert_same(run_members(setup, relative)[1], run_members(setup, absolute)[1], slice(None))


def test_each_column_of_a_basic_grid_with_land_runs_as_if_alone(tmp_path):
    layers = np.array([[3, 0, 1], [0, 2, 3]])
    latitude = np.where(layers, [[10, 0, 30], [0, 50, -40]], -9999)
    longitude = np.where(layers, [[-91, 0, 20], [0, 270, 140]], -9999)
    grid = write_case(tmp_path / "grid", layers=layers)
    write_maps(grid / "latlon.dat", latitude, longitude)
    settings = {"chlorophyll": 2, "sediment_oxygen": 2, "initialisation": 1, "MC": 1}
    run = simulate(grid, settings=settings)

    wet = np.arange(3)[:, None, None] < layers
    np.testing.assert_array_equal(run["fm"], wet)
    np.testing.assert_array_equal(np.isfinite(run["O2"][-1]), wet)
    assert run["LONGXY"][1, 1] == -90
    for j, i in np.argwhere(layers):
        column = write_case(tmp_path / f"{j}{i}", layers=layers[j, i])
        write_maps(column / "latlon.dat", [[latitude[j, i]]], [[longitude[j, i]]])
        part = run.isel(latitude=[j], longitude=[i], k=slice(layers[j, i]))
        for name, expected in simulate(column, settings=settings).items():
            np.testing.assert_array_equal(part[name], expected, err_msg=name)
