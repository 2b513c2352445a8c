"""Algae that die out or run away, and the summary of the forcing."""

import json
import shutil

import numpy as np
import pytest
import xarray as xr

from cgem_uq import analysis
from cgem_uq.analysis.core.ecosystem import fates
from cgem_uq.analysis.core.study import open_study
from cgem_uq.analysis.reporting.ecosystem_section import ecosystem_section
from cgem_uq.analysis.reporting.forcing_section import forcing_section
from cgem_uq.ensemble import Experiment, InputError, open_store, run, status
from cgem_uq.ensemble.evaluation.ecosystem import EcosystemCheck, typical_chl
from cgem_uq.ensemble.interface import unpacked_forcing
from cgem_uq.model import load_setup, write_builtin_case
from cgem_uq.model.interface import forcing_summary
from support import SHARED, needs_shared

pytestmark = pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning")

YEAR = np.arange("2021-01-01", "2022-01-01", dtype="datetime64[D]")
DAY = np.arange(365.0)
STUDY = {
    "case": {"builtin": "box", "start": "2021-06-01", "end": "2021-08-15", "step_seconds": 1800},
    "switches": {"quota": ["droop", "nyholm", "flynn"]},
    "parameters": {"mA": {"uniform": [0.05, 0.45]}, "wind_factor": {"uniform": [0.8, 1.2]}},
    "design": {"method": "lhs", "samples": 48},
    "metrics": {"o2": {"variable": "O2"}},
}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("ecosystem") / "s.zarr"
    run(Experiment(**STUDY, output={"variables": ["chl"]}), path)
    return path


@pytest.mark.parametrize(
    ("chl", "latitude", "days", "fate"),
    [
        (np.exp(-DAY / 20), 29, 365, 1),
        (np.where((DAY > 180) & (DAY < 230), 1e-3, 1), 29, 365, 1),  # back in autumn
        (np.where((DAY > 180) & (DAY < 205), 1e-3, 1), 29, 365, 0),  # a clear-water phase
        (np.where((DAY > 20) & (DAY < 140), 1e-4, 1), 29, 365, 0),  # a winter low
        (np.where((DAY > 20) & (DAY < 140), 1e-4, 1), -29, 365, 1),
        (np.where((DAY > 20) & (DAY < 140), 1e-4, 1), 10, 365, 1),
        (1e-6 * np.exp(DAY / 30), 29, 365, 0),  # a start from little
        (np.exp(-DAY), 10, 30, 0),  # a short run
        (np.exp(DAY / 40), 29, 365, 2),
    ],
)
def test_criteria(chl, latitude, days, fate):
    check = EcosystemCheck(YEAR[:days], latitude)
    assert check.fates(chl[None, check.records]).tolist() == [fate]


def test_deep_algae_count_and_a_river_mouth_does_not():
    wet = np.array([[True, True], [True, False], [True, True]])
    assert typical_chl(np.array([[0, 2.0], [3, np.nan], [0, 900]]), wet) == 3


def test_the_record_agrees_with_the_field_and_needs_none(store, tmp_path):
    data = open_store(store)
    dead, last_month = data.ecosystem.values == 1, data.chl[:, -35:].max(("time", "k"))
    assert 0 < dead.sum() == status(store).ecosystems_lost < dead.size
    assert dead[last_month.values < 0.005].all()
    assert (data.chl[dead, -4] < 0.01).all()
    np.testing.assert_array_equal(fates(open_study(data.drop_vars("ecosystem"))), data.ecosystem)
    bare = run(Experiment(**STUDY, output={"variables": []}), tmp_path / "s")
    xr.testing.assert_equal(bare[["ecosystem", "o2"]], data[["ecosystem", "o2"]])


def test_it_is_said_where_and_they_can_be_left_out(store, command):
    data = open_store(store)
    dead = data.ecosystem.values == 1
    pattern = analysis.ecosystem_pattern(store).set_index("factor")
    assert pattern.biased.to_dict() == {"mA": True, "quota": True, "wind_factor": False}
    assert pattern["where"]["quota"] == "nyholm or flynn"
    assert pattern.there["quota"] == pytest.approx(dead[data.quota.values > 1].mean())
    (caution,) = analysis.ecosystem_cautions(store)
    assert f"({dead.sum()} of 144)" in caution and "mA is above" in caution
    assert caution in analysis.sensitivity(store, method="pawn").attrs["cautions"]
    alive = analysis.select(store, where="ecosystem = alive")
    np.testing.assert_array_equal(alive.member, np.flatnonzero(~dead))
    assert analysis.ecosystem_cautions(alive) == []
    with pytest.raises(InputError, match="alive, died_out, ran_away"):
        analysis.select(store, where="ecosystem = dead")


def test_run_says_it(command):
    line = "run --builtin box --start 2021-06-01 --end 2021-08-15 --vary mA=0.05,0.9 -o s.zarr"
    assert "The algae died out in 50% of members (1 of 2)" in command(line).err


def test_section(store):
    study = open_study(store)
    section = ecosystem_section(study, analysis.sensitivity(study, method="pawn"))
    data = open_store(store)
    living = float(data.o2[data.ecosystem.values == 0].compute().median())
    assert "nyholm or flynn" in section.cautions[0] and f" {living:.3g} " in section.cautions[0]
    assert [row["Members"] for row in section.blocks[-1].rows] == ["All", "Living"]
    alive = ecosystem_section(open_study(analysis.select(store, where="ecosystem = alive")), None)
    assert "lived in all" in alive.findings[0] and not (alive.cautions or alive.blocks)
    old = open_study(data.drop_vars(["ecosystem", "chl", "forcing"]))
    assert ecosystem_section(old, None).findings[0].startswith("Unchecked")
    assert "keeps no summary" in forcing_section(old).findings[0]
    with pytest.raises(InputError, match="does not record"):
        analysis.select(old.dataset, where="ecosystem = alive")


def test_the_forcing_is_stored_checked_and_repaired(store, tmp_path):
    data = open_store(store)
    forcing = unpacked_forcing(data.forcing)
    day = 31.5 + np.arange(75)  # from the box's own start
    expected = 18 + 8 * np.cos(np.pi * (day - 60) / 365) ** 2
    np.testing.assert_allclose(forcing.temperature[:, 0], expected, rtol=1e-4)
    assert forcing.time[0] == np.datetime64("2021-06-01T12") and (forcing.wind == 5).all()
    section = forcing_section(open_study(data.where(data.mA.compute() < 0.2, drop=True)))
    assert "no loads" in section.cautions[0]

    copy = shutil.copytree(store, tmp_path / "s")
    (copy / "forcing/0.0").unlink()
    with pytest.raises(InputError, match=r"forcing/0\.0"):
        status(copy, verify=True)
    again = run(Experiment(**STUDY, output={"variables": ["chl"]}), copy)
    xr.testing.assert_identical(again.forcing, data.forcing)


def test_a_grid_has_means_by_area_and_its_loads(tmp_path):
    setup = load_setup(write_builtin_case("estuary", tmp_path / "case"))
    summary, grid = forcing_summary(setup), setup.grid
    first_day = np.arange(1, 86400 // setup.clock.step_seconds + 1)
    surface = setup.forcing.values("salinity", first_day)[:, :, 0].mean(axis=0)
    assert summary.salinity[0, 0] == pytest.approx(np.average(surface, weights=grid.area), rel=1e-3)
    section = forcing_section(setup)
    assert "Nutrients come from rivers and the open boundary." in section.findings
    assert not section.cautions


@needs_shared
def test_molecular_mixing_is_revealed(tmp_path):
    case = {"path": SHARED / "cases/shelf_2006", "start": "2006-07-01", "end": "2006-07-05"}
    varied = {"mixing_factor": {"values": [0.5, 2]}}
    data = run(Experiment(case=case, parameters=varied), tmp_path / "s")
    assert "can have little effect" in forcing_section(open_study(data)).cautions[0]
    fixed = open_study(data.assign_attrs(factors=json.dumps([])))
    assert not any("molecular" in caution for caution in forcing_section(fixed).cautions)
    year = forcing_section(load_setup(case["path"])).findings[0]
    assert year.startswith("In summer") and "only molecular" in year
