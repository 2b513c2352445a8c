"""EMS conserves its elements, keeps members apart, and says when it cannot be integrated."""

from functools import partial

import numpy as np
import pytest

from cgem_uq.analysis.comparison.compare import build_comparison
from cgem_uq.ensemble import init, run
from cgem_uq.model import Members, load_setup
from cgem_uq.model.declaration.fields import Parameter
from cgem_uq.model.declaration.serialise import catalogue_from_json, declaration_json
from cgem_uq.model.ems.pools import NAMES
from declaration_support import nudges
from grid_support import write_basin, write_deposition
from support import mixed_switches, run_members, write_case, write_column

pytestmark = pytest.mark.usefixtures("rough_figures")

SWITCHES = ("grazing", "fixation", "buoyancy", "pigment", "cdom", "o2_exchange", "co2_exchange")
SWITCHES += ("sediment_layers", "macroalgae", "seagrass", "coral", "bleaching")
CASES = {
    "box": write_case,
    "column": write_column,
    "grid": lambda folder: write_basin(folder, rivers=[(2, 1)], boundaries=[(5, 4)], closed=False),
}


def setup_of(folder, kind):
    return load_setup(CASES[kind](folder / kind), "ems", match_initial="ems")


def random_values(setup, count, seed):
    """Mixed switches, every parameter anywhere in its plausible range, and scattered states."""
    random, values = np.random.default_rng(seed), mixed_switches(setup, SWITCHES, count, seed)
    values["seagrass"] *= values["sediment_layers"]
    for entry in setup.catalogue.parameters:
        if isinstance(entry.field, Parameter) and (ends := entry.field.plausible_range()):
            own = entry.default * 2 ** random.uniform(-1, 0, count)  # ranges are those of type 1
            values[entry.label] = own if entry.indices else random.uniform(*ends, count)
    for entry in setup.catalogue.states:
        if entry.name not in ("initial_DIC", "initial_alk"):
            values[entry.label] = entry.default * 10 ** random.uniform(-2, 0.3, count)
    return values


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("kind", CASES)
def test_budgets_close_and_no_pool_is_negative(tmp_path, kind, seed):
    setup = setup_of(tmp_path, kind)
    batch, found = run_members(setup, Members(16, random_values(setup, 16, seed)))
    assert not batch.failures
    assert [element.symbol for element in setup.model.elements] == ["C", "N", "P", "O"]
    start, end, gains = batch.initial_inventories, batch.inventories(), batch.gains()
    assert (abs(gains).max(axis=0) > 0).all()
    # The bed's stock, of up to 1e4 mmol m-2, is in the gains.
    assert (abs(end - gains - start) <= 1e-12 * (abs(start) + abs(end) + 1e4)).all()
    assert all(np.isfinite(values).all() for values in found.values())
    assert min(found[prefix + name].min() for name in NAMES for prefix in ("", "sed_")) >= 0


@pytest.mark.parametrize("kind", ["column", "grid"])
def test_a_member_is_independent_of_its_lane_neighbours_and_layout(tmp_path, kind):
    setup = setup_of(tmp_path, kind)
    values = random_values(setup, 11, 3)
    _, together = run_members(setup, Members(11, values))
    assert np.ptp(together["substeps"], axis=0).any()
    wet = setup.grid.wet
    for chosen in ([0], [3], [6], [9], [10, 7, 1, 2, 4]):
        own = Members(len(chosen), {name: x[chosen] for name, x in values.items()})
        for name, apart in run_members(setup, own)[1].items():
            where = wet if setup.catalogue.outputs[name].layered else wet[:, 0]
            assert np.array_equal(apart[:, :, where], together[name][chosen][:, :, where]), name


# Values among which each cap and threshold comes into play.
LIMITING = {"initial_NO3": (1, 1, 20), "initial_NH4": (1, 1, 20), "sink[1]": (1,)}
LIMITING |= {"MA_umax": (0.001, 1), "CH_umax": (1e-4, 0.05), "dT_optics": (21600,)}
LIMITING |= {"T_clim": (29,), "ROS_threshold": (1e-7,), "SG_umax[2]": (0.4, 40)}
LIMITING |= {f"SG_root_depth[{n}]": (0.11,) for n in (1, 2, 3)}


def test_settings_act_where_they_are_declared_to_and_nowhere_else(tmp_path):
    declared_in, acted_in, random = {}, {}, np.random.default_rng(6)
    hot_column = partial(write_column, layers=2, Temp=30)
    for kind, write in {"box": write_case, "column": hot_column}.items():
        case = write(tmp_path / kind, days=1, step=3600)
        write_deposition(case, (1e-6, 1e-6), 1)
        setup = load_setup(case, "ems", match_initial="ems")
        base = mixed_switches(setup, (*SWITCHES, "vertical_mixing", "advection"), 32, seed=5)
        base["seagrass"] *= base["sediment_layers"]
        base |= {name: random.choice(values, 32) for name, values in LIMITING.items()}
        found, failed = nudges(setup, base, setup.catalogue.parameters)
        assert failed <= {"seagrass", "sediment_layers"}  # the first needs the second
        assert [e.label for e, declared, acted in found if (acted & ~declared).any()] == []
        for entry, declared, acted in found:
            declared_in.setdefault(entry.label, []).extend(declared)
            acted_in.setdefault(entry.label, []).extend(acted)
    assert [name for name in acted_in if any(declared_in[name]) and not any(acted_in[name])] == []


def test_a_member_that_runs_out_of_carbon_fails_alone_with_the_cause(tmp_path):
    setup = setup_of(tmp_path, "box")
    members = Members(2, {"initial_DIC": [24000, 1], "co2_exchange": [0, 0]})
    batch, found = run_members(setup, members, ["O2"])
    assert list(batch.failures) == [1]
    assert batch.failures[1].startswith("no convergence: DIC in ")
    alone = run_members(setup, Members(1, {"initial_DIC": [24000], "co2_exchange": [0]}), ["O2"])
    assert np.array_equal(found["O2"][:1], alone[1]["O2"])


def test_heat_bleaches_coral_only_if_bleaching_is_on(tmp_path):
    setup = load_setup(
        write_column(tmp_path, 1, Temp=30, Salt=35, days=10), "ems", match_initial="ems"
    )
    _, found = run_members(
        setup, Members(2, {"coral": [1, 1], "bleaching": [0, 1]}), ["CS_N", "CS_RO"]
    )
    healthy, bleached = found["CS_N"][:, -1, 0, 0]
    calm, stressed = (found["CS_RO"] / found["CS_N"])[:, -1, 0, 0]
    assert bleached < healthy
    assert stressed > calm


def test_a_matched_start_has_the_totals_of_its_source(tmp_path):
    case, names = write_column(tmp_path), ["total_N", "total_P", "phytoplankton_C", "POC", "O2"]
    ours, theirs = (
        run_members(load_setup(case, model), Members(), names)[1] for model in ("ems", "cgem")
    )
    for name in names:
        assert ours[name][:, 0] == pytest.approx(theirs[name][:, 0], rel=1e-12), name


def test_a_store_can_name_its_variables_without_the_code(tmp_path):
    catalogue = setup_of(tmp_path, "box").catalogue
    stored = catalogue_from_json(declaration_json(catalogue))
    assert [e.label for e in stored.states] == [e.label for e in catalogue.states]
    assert "six corrections" in stored.model.departures
    assert {"Oxygen", "CS_Chl", "O2"} <= set(stored.outputs)


@pytest.mark.filterwarnings("ignore::cgem_uq.model.errors.InputWarning")
def test_four_models_are_compared_without_swamping_the_findings(tmp_path):
    path, *_ = init(tmp_path / "e.toml", template="four-models")
    text = path.read_text().replace("samples = 16", "samples = 4")
    path.write_text(text.replace("[case]\n", "[case]\nend = 2021-04-11\n"))
    run(path, tmp_path / "s")
    document = build_comparison(tmp_path / "s", variables=["chl"])
    assert "4 members of each" in document.subtitle
    assert not any(finding.startswith("Chlorophyll:") for finding in document.summary)
    overview = next(s for s in document.sections if "agree" in s.title)
    assert any(finding.startswith("Chlorophyll: EMS") for finding in overview.findings)
    assert [row["Model"] for row in overview.blocks[-1].rows[:4]] == ["CGEM", "WQEM", "NPZD", "EMS"]
    sources = next(s for s in document.sections if s.title == "Methods").blocks[1]
    assert [row["Behaviour"] for row in sources.rows] == ["corrected"] * 2 + ["as declared"] * 2
