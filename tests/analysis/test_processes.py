"""Rates in common units, and the budgets of the bottom water."""

import numpy as np
import pytest

from cgem_uq.analysis import bottom_budgets, common_rates, open_comparison
from cgem_uq.analysis.comparison.process_section import process_section
from cgem_uq.analysis.reporting.document import Paragraph
from cgem_uq.ensemble import Experiment, run
from cgem_uq.model.errors import InputError

SHELF = {"builtin": "shelf", "end": "2021-04-06", "match_initial": True}
USES = ["respiration", "decay", "nitrification"]
KEPT = ["O2", "production", "respiration", "total_N", "POC", "DOC"]
KEPT += ["phytoplankton_C", "zooplankton_C"]
# With no mixing, nothing is left for the term that is found by difference.
STILL = {
    "switches": {
        "vertical_mixing": "off",
        "cgem.sediment": ["none", "linear-and-nutrients", "polynomial", "instant", "diagenesis"],
        "wqem.settling": "all",
        "wqem.kinetics": "all",
        "wqem.sediment_oxygen": "linear",
    },
    "parameters": {
        "wqem.KDENITR": 1e-6,
        "wqem.initial_DO2": {"values": [1e-3, 5e-3]},
        "cgem.sed_spin_up": 2,
    },
}


def both(path, case=SHELF, output=(), **sections):
    output = {"variables": KEPT, **dict(output)}
    given = Experiment(model=["cgem", "wqem"], case=case, output=output, metrics={}, **sections)
    return run(given, path, workers=1)


@pytest.fixture(scope="module")
def still(tmp_path_factory):
    return both(tmp_path_factory.mktemp("still") / "s.zarr", **STILL)


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    path = tmp_path_factory.mktemp("usual") / "s.zarr"
    umax = {"cgem.umax": {"uniform": [0.5, 2], "relative": True}}
    case = SHELF | {"end": "2021-06-01"}  # past the spring bloom
    # The bed's uptake follows the oxygen, so it would hide what the water uses.
    no_bed = {"sediment_oxygen": "off"}
    return both(
        path, case, switches=no_bed, parameters=umax, design={"method": "lhs", "samples": 4}
    )


def at_bed(data, amounts):
    """mmol m-2 in the lowest wet layer, as a mean over the area."""
    lowest = data.dz.notnull() & data.dz.shift(k=-1).isnull()
    return (amounts * data.dz).where(lowest).sum("k").weighted(data.area.fillna(0))


def check_stocks(data):
    carbon = data.POC + data.DOC + data.phytoplankton_C + data.zooplankton_C
    for substance, held in {"O2": data.O2, "organic_C": carbon, "total_N": data.total_N}.items():
        stock = data.bottom_stock.sel(substance=substance)
        np.testing.assert_allclose(stock, at_bed(data, held).mean(data.area.dims), rtol=1e-12)
        gained = data.bottom_budget.sel(substance=substance).sum("process")
        np.testing.assert_allclose(gained, stock - stock.isel(time=0), atol=1e-9)


@pytest.mark.parametrize("model", ["cgem", "wqem"])
def test_the_counted_processes_explain_all_change_in_still_water(still, model):
    data = still[model].to_dataset().load()
    assert (data.status == 1).all()
    check_stocks(data)
    sizes = abs(data.bottom_budget).max(["member", "time", "substance"])
    assert sizes.sel(process="transport") < 1e-9
    assert (sizes.drop_sel(process="transport") > 1e-6).all()


@pytest.mark.parametrize("model", ["cgem", "wqem"])
def test_the_processes_sum_to_production_and_respiration(usual, model):
    data = usual[model].to_dataset().load()
    days = data.time.diff("time") / np.timedelta64(1, "D")
    rates = data.bottom_budget.diff("time") / days
    made = rates.sel(substance="organic_C", process="photosynthesis")
    used = -rates.sel(substance="O2", process=USES).sum("process")
    for found, field in ((made, data.production), (used, data.respiration)):
        np.testing.assert_allclose(found, at_bed(data, field).mean(())[:, 1:], rtol=1e-9)


def test_a_grid_has_means_over_its_bed_whatever_the_layout(tmp_path):
    case = {"builtin": "estuary", "end": "2021-06-02"}
    found = []
    for n, values in enumerate(([1.0], [1.0, 1.5])):
        output = {"variables": KEPT, "budgets": True}
        given = Experiment(case=case, parameters={"umax": {"values": values}}, output=output)
        found.append(run(given, tmp_path / f"{n}.zarr", workers=1).load())
    check_stocks(found[1])
    np.testing.assert_array_equal(found[0].bottom_budget[0], found[1].bottom_budget[0])


def test_budgets_change_no_number_and_are_no_field(still, tmp_path):
    without = both(tmp_path / "s.zarr", output={"budgets": False}, **STILL)
    for model in ("cgem", "wqem"):
        assert "bottom_budget" not in without[model]
        for name in KEPT:
            np.testing.assert_array_equal(without[model][name], still[model][name])
    assert sorted(open_comparison(still).first.study.fields) == sorted(KEPT)
    section = process_section(open_comparison(without))
    assert any("budgets = true" in b.text for b in section.blocks if isinstance(b, Paragraph))


def test_a_model_without_budgets_refuses_them(experiment, tmp_path):
    with pytest.raises(InputError, match="NPZD has no budgets"):
        run(experiment(model="npzd", output={"budgets": True}), tmp_path / "s.zarr")


def test_rates_are_in_common_units_and_follow_the_members(usual, still):
    rates = common_rates(usual).set_index(["rate", "label"])
    expected = {
        "particle_sinking": (10, 2e-6 * 86400),
        "particle_decay": (30 / 365 / 2**0.5, 1e-7 * 86400),
        "half_O2": (10, 0.5 / 0.032),
        "most_C_to_N": (4.54e-8 / 1.53e-10, 14 / 12 / 0.25),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(rates.loc[name, "median"][["CGEM", "WQEM"]], values)
    factors, growth = usual["cgem"].umax.values, rates.loc["growth", "CGEM"]
    alike = common_rates(still).set_index(["rate", "label"]).loc["growth", "CGEM"]
    assert growth["most"] == pytest.approx(alike["most"] * factors.max())
    assert growth["least"] == pytest.approx(alike["least"] * factors.min())


def test_the_first_finding_names_the_cause(usual):
    oxygen = bottom_budgets(usual).query("substance == 'O2' and process in @USES")
    used = oxygen.groupby("label")["mean"].sum()
    lead = process_section(open_comparison(usual)).findings[0]
    assert lead.startswith(f"CGEM's bottom water uses {used['CGEM'] / used['WQEM']:.2g} times")
    assert "decay of organic matter, which sinks at 10 m/d against 0.17" in lead
