"""Giving two models the same forcing and the same initial state."""

import datetime as dt
import shutil

import numpy as np
import pytest

from cgem_uq.model import Batch, InputError, Members, load_setup, simulate, write_builtin_case
from support import CASES, needs_shared, write_column

KEPT = ["O2", "total_N", "total_P", "total_Si", "phytoplankton_C", "zooplankton_C", "POC", "DOC"]
PAIRS = [("cgem", "wqem"), ("wqem", "cgem")]


def edit(path, label, value):
    lines = path.read_text().splitlines()
    (number,) = (n for n, line in enumerate(lines) if line.endswith(f"  !{label}"))
    lines[number] = f"{value}  !{label}"
    path.write_text("\n".join(lines))


@pytest.fixture
def case(tmp_path):
    """A column with both models' default files, and organic matter in several of CGEM's pools."""
    folder = write_column(tmp_path / "case", types=(3, 2), Salt=[8, 11, 13, 14])
    for path in write_column(tmp_path / "other", model="wqem").glob("*WQEM*"):
        shutil.copy(path, folder)
    for number, pool in enumerate(["OM1_A", "OM2_Z", "OM1_R", "OM2_BC"], 1):
        edit(folder / "InitialConditions.txt", pool, number)
    return folder


def opening(setup, members=None):
    """The common quantities of record 0, by layer."""
    outputs = [setup.catalogue.common[name] for name in [*KEPT, "nitrate", "DIN"]]
    record = next(Batch(setup, members or Members()).run(outputs))
    return {name: values[0, 0] for name, values in record.values.items()}


def assert_matched(setup, source):
    ours, theirs = opening(setup), opening(source)
    for name in KEPT:
        assert ours[name] == pytest.approx(theirs[name], rel=1e-12), name
    assert ours["nitrate"] / ours["DIN"] == pytest.approx(theirs["nitrate"] / theirs["DIN"])


@needs_shared
def test_the_shelfs_own_file_is_the_matched_state():
    own = load_setup(CASES / "shelf_2006", "wqem")
    matched = load_setup(CASES / "shelf_2006", "wqem", match_initial="cgem", keep_defects="C16")
    assert matched.initial == pytest.approx(own.initial, rel=1e-9, abs=0)


@pytest.mark.parametrize("own_start", [0, 1])
@pytest.mark.parametrize("regression", [0, 1])
@pytest.mark.parametrize(("first", "second"), PAIRS)
def test_every_cell_starts_alike(case, first, second, regression, own_start):
    edit(load_setup(case, first).input_path, "InitializeHow", regression)
    edit(load_setup(case, second).input_path, "InitializeHow", own_start)
    edit(case / "WQEM_InputFile", "ANCP", 0.1)
    edit(case / "WQEM_InputFile", "ASCD", 0.3)
    source, setup = load_setup(case, first), load_setup(case, second, match_initial=first)
    assert_matched(setup, source)
    assert (np.ptp(opening(setup)["total_N"]) > 0) == bool(regression)
    assert "equal in N, P, Si and O2" in setup.notes[-1]
    as_setup = load_setup(case, second, match_initial=source)
    np.testing.assert_array_equal(as_setup.initial, setup.initial)


def test_a_state_that_varies_is_summed_up_by_its_mean_and_yields_to_a_members_own(case):
    edit(case / "GEM_InputFile", "InitializeHow", 1)
    edit(case / "WQEM_InputFile", "ANCP", 0.1)
    edit(case / "WQEM_InputFile", "ASCD", 0.3)
    setup = load_setup(case, "wqem", match_initial="cgem")
    oxygen = setup.catalogue.states.index(setup.catalogue.setting("initial_DO2").entries[0])
    assert setup.initial[oxygen] == pytest.approx(32e-6 * opening(setup)["O2"].mean())
    regressed = Members(1, {"initialisation": 1})
    own = opening(load_setup(case, "wqem"), regressed)["total_N"]
    np.testing.assert_array_equal(opening(setup, regressed)["total_N"], own)


def test_the_matched_state_serves_both_kinetics(case):
    setup = load_setup(case, "wqem", match_initial="cgem")
    droop, monod = (opening(setup, Members(1, {"kinetics": option})) for option in (1, 0))
    assert droop["total_N"] == pytest.approx(monod["total_N"], rel=1e-14)
    assert droop["total_P"] == pytest.approx(monod["total_P"], rel=1e-14)


@pytest.mark.parametrize(
    ("ratio", "pool"), [("ANCP", r"NO3 \+ NH4"), ("APCP", "SRP"), ("ASCD", "SA")]
)
def test_a_pool_that_would_be_negative_is_named(case, ratio, pool):
    edit(case / "WQEM_InputFile", ratio, 200)
    with pytest.raises(InputError, match=rf"cannot match WQEM's .* CGEM's: {pool} would be -\d"):
        load_setup(case, "wqem", match_initial="cgem")


def test_cgem_cannot_start_without_algae(case):
    for pool in ("DIA", "GRE"):
        edit(case / "InitialConditions_WQEM.txt", pool, 0)
    with pytest.raises(InputError, match="A1 must be above 0"):
        load_setup(case, "cgem", match_initial="wqem")


@pytest.mark.parametrize(("first", "second"), PAIRS)
def test_a_missing_initial_file_is_made_up_for(case, first, second):
    source, missing = load_setup(case, first), load_setup(case, second).initial_path
    missing.unlink()
    setup = load_setup(case, second)
    assert_matched(setup, source)
    assert f"has no {missing.name}" in setup.notes[-1]
    sums, theirs, title = setup.checksums(), source.checksums(), source.model.title
    assert "initial conditions" not in sums
    assert sums[f"{title}'s initial conditions"] == theirs["initial conditions"]
    assert sums[f"{title}'s input file"] == theirs["input file"]

    edit(setup.input_path, "InitializeHow", 1)
    assert load_setup(case, second).initial is None


def test_a_missing_input_file_means_defaults_in_the_others_surroundings(case):
    (case / "WQEM_InputFile").unlink()
    edit(case / "GEM_InputFile", "dT dT_out dT_sed", "300 7200 8640")
    edit(case / "GEM_InputFile", "Which_VMix Which_Adv", "0 2")
    cgem, wqem = load_setup(case), load_setup(case, "wqem")
    assert wqem.clock == cgem.clock
    assert "default parameters" in wqem.notes[0]
    found = {e: wqem.input.parameters[e.slot.offset] for e in wqem.catalogue.parameters}
    changed = {entry.name: value for entry, value in found.items() if value != entry.default}
    assert changed == {"vertical_mixing": 0, "advection": 2, "o2_exchange": 1}
    assert wqem.checksums()["CGEM's input file"] == cgem.checksums()["input file"]
    assert "input file" not in wqem.checksums()


def test_following_takes_times_and_transport_and_says_what_changed(case):
    assert load_setup(case, "wqem", follow=load_setup(case)).notes == ()
    edit(case / "WQEM_InputFile", "dT dT_out", "60 600")
    edit(case / "GEM_InputFile", "KH_coeff", 2)
    leader = load_setup(case, end=dt.datetime(2021, 6, 2))
    setup = load_setup(case, "wqem", follow=leader)
    assert setup.clock == leader.clock
    assert setup.input.parameters[setup.catalogue.setting("KH_coeff").entries[0].slot.offset] == 2
    assert setup.notes == (
        "WQEM_InputFile differs from GEM_InputFile, which it follows: "
        "dT 600 instead of 60, dT_out 21600 instead of 600, KH_coeff 2 instead of 1",
    )


def test_sunlight_must_mean_the_same_to_both(case):
    (case / "INPUT/Solar.dat").write_text("2021 5 31 0 0 0 100\n2021 6 9 0 0 0 100\n")

    def following(first, second, **solar):
        for model, option in solar.items():
            path = load_setup(case, model).input_path
            edit(path, "Read_Solar Read_Wind Read_T Read_Sal", f"{option} 0 0 0")
        return load_setup(case, second, follow=load_setup(case, first)).forcing.read.Read_Solar

    assert following("cgem", "wqem", cgem=2, wqem=0) == 1
    assert following("cgem", "wqem", cgem=0, wqem=2) == 0
    for pair in PAIRS:
        with pytest.raises(
            InputError, match=r"in WQEM, Read_Solar = 2 means that Solar\.dat holds"
        ):
            following(*pair, cgem=1, wqem=2)
    assert load_setup(case, "wqem", match_initial="cgem").forcing.read.Read_Solar == 2


def test_simulate_matches_when_asked(case):
    runs = [simulate(case, name, match_initial="cgem", variables=KEPT[:4]) for name in PAIRS[0]]
    for name in KEPT[:4]:
        assert runs[1][name][0].values == pytest.approx(runs[0][name][0].values, rel=1e-12)


@pytest.mark.parametrize("name", ["box", "shelf"])
def test_the_built_in_cases_start_alike(tmp_path, name):
    folder = write_builtin_case(name, tmp_path)
    assert_matched(load_setup(folder, "wqem"), load_setup(folder, "cgem", keep_defects="C16"))
