"""The page of a single run, and the numbers behind it."""

import datetime as dt

import numpy as np
import pytest

from cgem_uq.analysis import plot_run
from cgem_uq.analysis.run_page import budgets
from cgem_uq.analysis.run_page.page import RunPage
from cgem_uq.model import EPA_MODELS, InputError, builtin_case, simulate
from cgem_uq.model.declaration.common import HYPOXIA
from cgem_uq.model.single_run import SingleRun
from page_support import check_opening
from support import Page, write_case

TEN_DAYS = {"end": dt.datetime(2021, 6, 11)}


def drawn(case, model="cgem", **options):
    run = SingleRun(case, model, **options)
    page = RunPage(run)
    run.execute(page.recorders)
    return page


@pytest.mark.parametrize("model", EPA_MODELS)
def test_budgets_agree_with_the_fields_and_the_loads(monkeypatch, model):
    monkeypatch.setattr(budgets, "_MOST_ROWS", 4)
    case = builtin_case("estuary")
    by_element = drawn(case, model, **TEN_DAYS).budget_recorder.budgets()
    names = ["total_N", "total_P", "DIN", "phytoplankton_C", "zooplankton_C", "production"]
    run = simulate(case, model, variables=names, **TEN_DAYS)
    columns = run["fm"][0].sum()  # of equal area
    held = (run[names] * run["dz"]).sum(["k", "latitude", "longitude"]) / columns
    kept = held.isel(time=[0, 3, 6, 9, 10])
    carbon, nitrogen = by_element["C"], by_element["N"]
    for found, name in [
        (nitrogen.stocks.sum(axis=1), "total_N"),
        (by_element["P"].stocks.sum(axis=1), "total_P"),
        (nitrogen.stocks[budgets.INORGANIC], "DIN"),
        (carbon.stocks[budgets.ALGAE], "phytoplankton_C"),
        (carbon.stocks[budgets.GRAZERS], "zooplankton_C"),
    ]:
        np.testing.assert_allclose(found, kept[name], rtol=1e-9, atol=1e-12)
    produced = held["production"][1:].sum().item()
    assert carbon.terms[budgets.PRODUCTION].iloc[-1] == pytest.approx(produced, rel=1e-12)

    load = 80 * 4 / 14 * 1000 * 10 * 86400 / (columns.item() * 4e6)  # 80 m3/s at 4 mg/L
    assert nitrogen.terms[budgets.RIVERS].iloc[-1] == pytest.approx(load, rel=1e-3)
    assert nitrogen.terms[budgets.LEFT].iloc[-1] < 0 < nitrogen.terms[budgets.ENTERED].iloc[-1]
    assert nitrogen.terms[budgets.DRIFT].abs().max() < 0.005 * load
    for budget in by_element.values():
        np.testing.assert_allclose(budget.terms.sum(axis=1), budget.change, atol=1e-9)
        assert budget.stocks.to_numpy().min() > -1e-9


def test_the_fields_drawn_are_those_of_the_worst_record():
    case, options = builtin_case("estuary"), {"output_seconds": 5 * 86400}
    summary = drawn(case, "wqem", **options).summary
    grid, oxygen = summary.grid, simulate(case, "wqem", variables=["O2"], **options)["O2"].values
    at_bed = oxygen[:, grid.layers - 1, grid.j, grid.i]
    np.testing.assert_array_equal(summary.hypoxic_area, 4e6 * (at_bed < HYPOXIA).sum(axis=1))
    np.testing.assert_array_equal(summary.hypoxic_days, 5 * (at_bed < HYPOXIA).sum(axis=0))
    assert summary.hypoxic_area[summary.worst] == summary.hypoxic_area.max() > 0
    on_grid = grid.spread(summary.fields["O2"], layered=True)
    np.testing.assert_array_equal(on_grid, oxygen[summary.worst])


@pytest.mark.parametrize(
    ("layers", "model", "expected"),
    [
        (1, "wqem", []),
        (3, "cgem", ["Profiles"]),
        ([[2], [3], [1]], "wqem", ["Profiles", "Section"]),
        ([[1, 0], [1, 1]], "cgem", ["Maps"]),
        ([[2, 0, 1], [3, 3, 1]], "cgem", ["Profiles", "Section", "Maps"]),
    ],
)
def test_sections_suit_the_shape_of_the_case(tmp_path, layers, model, expected):
    document = drawn(write_case(tmp_path, layers=layers, model=model), model).document()
    titles = [section.title for section in document.sections if section.blocks]
    assert titles == [*expected, "Budgets", "Forcing", "The run"]
    assert document.lead.name == "series"
    check_opening(document)


@pytest.mark.filterwarnings("ignore:the run is shorter")
def test_page_of_one_record_keeps_text_as_text_and_spares_other_files(tmp_path):
    case = write_case(tmp_path / "<b>$x$", layers=2)
    page = tmp_path / "page.html"
    page.write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        plot_run(case, page)
    assert page.read_text() == "mine"
    plot_run(case, page, output_seconds=3 * 86400, force=True)
    found = Page(page.read_text(encoding="utf-8"))
    assert "CGEM on <b>$x$" in found.text and "The run is shorter" in found.text
    assert len(found.images) == 3
    assert all(address.startswith(("data:", "#")) for address in found.addresses)
