"""No exchange in EMS passes its equilibrium (T15), and its rates have the right units."""

import numpy as np
import pytest

from cgem_uq.analysis import export_member
from cgem_uq.model import Members, load_setup
from cgem_uq.model.ems.air import oxygen_saturation
from cgem_uq.model.ems.carbonate import carbonate_system
from cgem_uq.model.ems.pools import NAMES
from support import run_members, write_column

LIFELESS = {f"initial_{name}": 0 for name in NAMES if name not in ("DIC", "alk", "Oxygen")}
LIFELESS |= {"o2_exchange": 0, "co2_exchange": 0, "sediment_layers": 0}


def thin_water(folder, count, values, names, kept="", step=3600):
    """(member, step) in 0.25 m at 25 degC and a salinity of 33; for a profile, at its top."""
    case = write_column(folder, 1, Temp=25, LayerDepth=0.25, step=step)
    setup = load_setup(case, "ems", match_initial="ems", output_seconds=step, keep_defects=kept)
    batch, found = run_members(setup, Members(count, LIFELESS | values), names)
    assert not batch.failures
    return [found[name][:, :, 0, 0] for name in names]


def approaches(values, end, rtol):
    """For each member: whether it gets there, without passing it or ever turning back."""
    left = (values - end) / (values[:, :1] - end)
    return (np.diff(left) < rtol).all(axis=1) & (left > -rtol).all(axis=1) & (left[:, -1] < 1e-3)


GALE = {"o2_exchange": 1, "co2_exchange": 1, "wind_factor": 30, "air_CO2": 400}


def gases_settle(folder, oxygen, DIC, alk, kept=""):
    values = GALE | {"initial_Oxygen": oxygen, "initial_DIC": DIC, "initial_alk": alk}
    O2, DIC = thin_water(folder, len(alk), values, ["Oxygen", "DIC"], kept)
    system = carbonate_system(DIC, np.array(alk)[:, None], 25.0, 33.0)
    gases = (O2, oxygen_saturation(25.0, 33.0)), (system.CO2 / system.CO2_per_ppm, 400)
    return [approaches(*gas, 1e-8).all() for gas in gases]


def test_a_gale_brings_gases_to_equilibrium_and_no_further(tmp_path):
    DIC, alk = [18000, 26000, 28000, 40000, 4200], [2400, 2400, 2400, 2400, 300]
    assert all(gases_settle(tmp_path / "right", [0, 6000, 6000, 7000, 20000], DIC, alk))
    assert not any(gases_settle(tmp_path / "kept", [6000], [28000], [2400], "T15,E1"))


def test_water_does_not_pass_the_sediment_below_it(tmp_path):
    """Nothing but exchange changes alkalinity here."""
    values = {"sediment_layers": 1, "D_solutes": 0, "initial_alk": [2000, 2800, 2000, 2800]}
    values |= {"bed_transfer": [4, 4, 400, 400]}
    water, pores = thin_water(tmp_path, 4, values, ["alk", "sed_alk"])
    mixed = (0.25 * water[:, :1] + 0.0025 * pores[:, :1]) / 0.2525
    assert approaches(water, mixed, 1e-8).all()
    assert approaches(pores, mixed, 1e-8).all()


@pytest.mark.parametrize("kept", ["", "T15"])
def test_a_reef_does_not_calcify_past_saturation(tmp_path, kept):
    values = {"coral": 1, "reef_share": 1, "CH_start": 2, "CS_start": 0, "reef_dissolution": 0}
    values |= {"calcify_night": 0.02, "CH_mQ": 0}
    (omega,) = thin_water(tmp_path, 1, values, ["omega_aragonite"], kept)
    assert (omega.min() > 1 - 1e-9) == (not kept)
    assert omega[0, -1] < 1.001


def test_keeping_E1_loosens_the_default_tolerance(tmp_path):
    case = write_column(tmp_path, days=1, step=3600)

    def oxygen(kept, **values):
        setup = load_setup(case, "ems", keep_defects=kept)
        return run_members(setup, Members(1, values), ["Oxygen"])[1]["Oxygen"].tobytes()

    assert oxygen("E1") == oxygen("E1", tolerance=0.01) != oxygen("E1", tolerance=0.002)
    assert oxygen("") == oxygen("", tolerance=0.002) != oxygen("E1", tolerance=0.002)


def test_a_store_hands_its_kept_ids_on_to_a_member(command, tmp_path):
    write_column(tmp_path / "case", days=1)
    (tmp_path / "e.toml").write_text(
        'model = "ems"\nkeep_defects = ["E1", "C3"]\n[case]\npath = "case"\n'
        '[parameters]\nwarming = { uniform = [0, 2] }\n[design]\nmethod = "random"\nsamples = 2\n'
    )
    assert command("run e.toml -o e.zarr").code == 0
    assert export_member("e.zarr", 1, "member").keep_defects == ("E1",)
