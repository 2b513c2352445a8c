"""Kernels uncompiled against compiled; CGEM's also at extremes and against exact solutions."""

import datetime as dt

import numpy as np
import pytest

from cgem_uq.model import Members, load_setup
from cgem_uq.model.column import driver as column_run
from cgem_uq.model.lanes import WIDTH, Series
from cgem_uq.model.lanes.cpu import compiler, views
from support import (
    FLUXES,
    FORMULATIONS,
    PROCESS_SWITCHES,
    mixed_switches,
    run_members,
    state_names,
    write_case,
    write_column,
)


def numpy_viewer(kind):
    def view(memory, length, counts):
        records = memory.reshape(-1, kind.size(counts), WIDTH)
        return Series([kind(record, counts) for record in records[:length]])

    return view


def numpy_copier(kind, slots):
    return lambda memory, shared, counts: kind(memory.reshape(slots, WIDTH).copy(), counts)


def uncompiled_advance(build, setup, examples, tailored):
    return build(setup.model, setup.catalogue.counts)


BRANCHING = {
    "cgem": {"nfQs": 1.5, "KG_bot": 2000, "initial_OM1_R": 5, "initial_OM2_BC": 5},
    "wqem": {"TMG": 22, "KTBG": 0.06, "KDNALG": 1e-3, "KDENITR": 1e-6}
    | {"initial_DO2": np.linspace(1e-3, 8e-3, WIDTH), "initial_LOC": 2e-4},
}


@pytest.mark.parametrize("epa", [False, True])
@pytest.mark.parametrize("model", BRANCHING)
def test_the_same_source_runs_uncompiled_on_numpy(tmp_path, monkeypatch, model, epa):
    flow = [0, 0.01 * epa]  # so that both kinds of sweep are run
    folder = write_column(tmp_path, 2, types=(3, 2), WFlow=flow, step=3600, model=model)
    period = {"start": dt.datetime(2021, 6, 1, 4), "end": dt.datetime(2021, 6, 2, 16)}
    setup = load_setup(folder, model, reproduce_epa=epa, **period)
    values = mixed_switches(setup, PROCESS_SWITCHES[model], WIDTH, seed=3) | BRANCHING[model]
    values["wind_factor"] = np.linspace(0.2, 3, WIDTH)
    finished, compiled = run_members(setup, Members(WIDTH, values))
    assert finished.failures == {}

    monkeypatch.setattr(views, "series_viewer", numpy_viewer)
    monkeypatch.setattr(views, "record_copier", numpy_copier)
    monkeypatch.setattr(compiler, "flush_denormals", lambda: 0)
    monkeypatch.setattr(compiler, "restore_float_mode", lambda mode: None)
    monkeypatch.setattr(column_run, "compiled_advance", uncompiled_advance)
    with np.errstate(all="ignore"):
        _, uncompiled = run_members(setup, Members(WIDTH, values))
    assert compiled.keys() == setup.catalogue.outputs.keys()
    for name, expected in uncompiled.items():
        error = np.abs(compiled[name] - expected).max(axis=(1, 2, 3))
        assert (error <= 1e-10 * np.abs(expected).max(axis=(1, 2, 3))).all(), name


EXTREMES = {
    "initial_A": [1, 6e7, 1e11],
    "initial_Qn": [1.53e-10, 3e-9, 2e-8],  # the least quota, a usual one, and above the most
    "initial_Qp": [1.07e-11, 2e-10, 1e-9],
    "initial_Z": [0, 1500, 1e6],
    "initial_O2": [0, 1e-300, 200, 1000],
    "initial_DIC": [0, 2000, 1e5],
    "initial_ALK": [0, 2300, 1e5],
    "light_factor": [0, 1e-12, 1, 2],
    "wind_factor": [0, 1, 8],
    "warming": [-25, 0, 14],
    "umax": [0, 1.12],
    "nfQs": [0, 1, 1.5],
    "aN": [0, 1],
} | {
    f"initial_{name}": [0, 1e-300, 1, 1e3]
    for name in [
        "NO3",
        "NH4",
        "PO4",
        "Si",
        "CDOM",
        "OM1_A",
        "OM2_A",
        "OM1_Z",
        "OM2_Z",
        "OM1_R",
        "OM2_R",
        "OM1_BC",
        "OM2_BC",
    ]
}


@pytest.mark.parametrize("salinity", [0, 40])
def test_extreme_waters_give_finite_rates_and_no_negative_state(tmp_path, salinity):
    noon = dt.datetime(2021, 6, 1, 18)
    period = {"start": noon, "end": noon + dt.timedelta(seconds=300)}
    folder = write_case(tmp_path, layers=2, types=(3, 2), step=300)
    (folder / "S.dat").write_text(f"!\n{salinity}\n")
    setup, count = load_setup(folder, output_seconds=300, **period), 4000
    random = np.random.default_rng(salinity)
    values = mixed_switches(setup, FORMULATIONS + FLUXES, count, seed=4)
    values |= {name: random.choice(options, count) for name, options in EXTREMES.items()}
    finished, run = run_members(setup, Members(count, values | {"Ksi[2]": 0, "vmaxSi[2]": 0}))
    assert finished.failures == {}
    assert all(np.isfinite(found).all() for found in run.values())
    assert all((run[name] >= 0).all() for name in state_names(setup))


@pytest.fixture(scope="module")
def box(tmp_path_factory):
    """One cell at a steady 25 C, where every Q10 factor is 1, for 288 steps."""
    folder = write_case(tmp_path_factory.mktemp("box"))
    (folder / "T.dat").write_text("!\n25\n25\n0\n")
    return load_setup(folder)


def final(setup, **settings):
    finished, run = run_members(setup, Members(1, settings))
    assert finished.failures == {}
    return {name: values[0, -1, 0, 0] for name, values in run.items()}


def test_losses_in_the_dark_compound_step_by_step(box):
    end = final(box, light_factor=0, respb=0, Zumax=0, Zm=0, mA=0.3, KGcdom=0.2, initial_CDOM=4)
    assert end["A1"] == pytest.approx(6e7 * (1 - 0.3 / 144) ** 288, rel=1e-12)
    assert end["Z1"] == pytest.approx(1505 * (1 - 0.1 / 144) ** 288, rel=1e-12)
    assert end["CDOM"] == pytest.approx(4 * (1 - 0.2 / 144) ** 288, rel=1e-12)
    assert end["Primary_Production"] == end["irradiance"] == 0


def test_nitrification_takes_two_oxygen_and_two_alkalinity_for_each_nitrogen(box):
    lifeless = dict.fromkeys(["light_factor", "respb", "mA", "Zumax", "Zm", "Zrespb"], 0)
    end = final(box, o2_exchange=0, initial_NO3=0, initial_NH4=9, initial_ALK=2000, **lifeless)
    made = end["NO3"]
    assert made > 0.5
    assert [9 - end["NH4"], 172 - end["O2"], 2000 - end["ALK"]] == pytest.approx(
        [made, 2 * made, 2 * made], rel=1e-9
    )


def test_without_nitrogen_reactions_carbon_and_oxygen_mirror_each_other(box):
    end = final(box, o2_exchange=0, co2_exchange=0, nitmax=0, KstarO2=0)
    assert abs(end["O2"] - 172) > 0.5
    assert end["O2"] - 172 == pytest.approx(2134 - end["DIC"], rel=1e-9)


def test_identical_types_behave_as_one(box, tmp_path):
    folder = write_case(tmp_path, types=(3, 2))
    (folder / "T.dat").write_text("!\n25\n25\n0\n")
    one = final(box, initial_A=2e8, Athresh=7e7)
    three = final(load_setup(folder), initial_A=2e8 / 3, Athresh=7e7 / 3)
    assert three["A1"] + three["A2"] + three["A3"] == pytest.approx(one["A1"], rel=1e-11)
    for name in ("O2", "NO3", "PO4", "Z1", "Z2", "OM1_Z", "Chla_mg_tot", "Primary_Production"):
        assert three[name] == pytest.approx(one[name], rel=1e-11), name
