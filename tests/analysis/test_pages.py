"""What every page owes its reader: the answer first, no misleading words, and figures to print."""

import re
import xml.etree.ElementTree as ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from cgem_uq.analysis import (
    analyze,
    build_comparison,
    build_report,
    hypoxia_summary,
    open_ensembles,
    quantile_bands,
    scenario_responses,
    sensitivity,
    series,
)
from cgem_uq.analysis.core.significance import INDISTINGUISHABLE, INFLUENTIAL
from cgem_uq.analysis.reporting import metric_answers, style
from cgem_uq.analysis.reporting.document import Document, Picture, Section, Table, composing
from cgem_uq.analysis.reporting.map_panels import draw_map
from cgem_uq.ensemble import Experiment, run
from page_support import check_figures, check_opening, overprints
from support import CASES, SHARED, Page, in_browser, needs_shared

pytestmark = pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning")

BOTTOM = {"variable": "O2", "layer": "bottom"}
METRICS = {
    "hypoxic_days": BOTTOM | {"reduce": "days_below", "threshold": "2 mg/L"},
    "lowest_o2": BOTTOM | {"reduce": "min"},
    "summer_mean_surface_chlorophyll": {"variable": "chl", "layer": "surface"},
    "final_o2": BOTTOM | {"reduce": "final", "label": "Oxygen left at the end", "unit": "mg/L"},
}
FACTORS = {
    "switches": {"quota": ["droop", "nyholm"]},
    "parameters": {
        "mixing_factor": 0.3,
        "mA": {"uniform": [0.08, 0.14]},
        "sink_OM1_A": {"uniform": [2, 20]},
        "initial_O2": {"uniform": [63, 80]},
    },
}
CSV = "time,depth,O2 (mg/L)\n"


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """July on the shelf, which ends hypoxic."""
    path = tmp_path_factory.mktemp("pages") / "study.zarr"
    case = {"builtin": "shelf", "start": "2021-07-01", "end": "2021-07-31", "step_seconds": 900}
    design, output = {"method": "lhs", "samples": 32}, {"variables": ["O2"]}
    scenarios = {"baseline": {}, "nutrient_cut": {"nutrient_factor": 0.55}}
    sections = {"design": design, "output": output, "metrics": METRICS, "scenarios": scenarios}
    run(Experiment(case=case, **sections, **FACTORS), path)
    return path


@pytest.fixture(scope="module")
def page(store):
    return build_report(store)


@pytest.fixture(scope="module")
def comparison(store, tmp_path_factory):
    observed = tmp_path_factory.mktemp("observed") / "cruise.csv"
    observed.write_text(CSV + "".join(f"2021-07-{day} 00:00,23,9\n" for day in range(10, 22)))
    return build_comparison(store, observations=observed, units="mg/L")


def named(document, name):
    return next(picture for picture in document.pictures() if picture.name == name)


def words_of(document):
    return Page(Document("", "", document.summary, None, without_pictures(document)).html()).text


def without_pictures(document):
    return [
        Section(
            s.title, [b for b in s.blocks if not isinstance(b, Picture)], s.findings, s.cautions
        )
        for s in document.sections
    ]


def test_a_report_opens_with_what_drives_hypoxia(store, page):
    check_opening(page)
    indices = analyze(store).query("metric == 'hypoxic_days'").nlargest(1, "ST").iloc[0]
    meanings = {"initial_O2": "initial dissolved oxygen", "quota": "growth against nutrients"}
    assert page.summary[0].startswith(
        "The spread in days with bottom dissolved oxygen below 2 mg/L"
    )
    assert f"{meanings[indices.factor]} ({indices.ST:.0%} of the variance" in page.summary[0]


def test_a_comparison_opens_with_its_test_against_observations(comparison):
    check_opening(comparison)
    assert comparison.summary[0].startswith("The 90% band of CGEM holds none of the 12 observed")
    assert (comparison.lead.data.query("Series == 'Observed'").iloc[:, -1] == 9).all()


def test_analyze_leads_with_a_ranking(store, command):
    lines = command("analyze --units mg/L", store).out.splitlines()
    first = analyze(store).query("metric == 'hypoxic_days'").nlargest(1, "ST").iloc[0]
    assert ["hypoxic_days", first.factor] in [line.split()[:2] for line in lines[:7]]
    assert "lowest_o2 (mg-O2/L)" in lines


def test_a_scenario_is_described_by_what_it_changes(comparison):
    change = "45% less inorganic N and P at the start (no load is cut)"
    assert any(text.startswith(f"With {change}") for text in comparison.summary)
    assert not any("nutrient_cut" in text for text in comparison.findings)
    assert change in set(named(comparison, "hypoxia").data["Series"])


def test_hypoxia_that_outlasts_the_run_is_a_lower_limit(store, page, comparison):
    last = series(store, "O2", "bottom").isel(time=-1).values < 62.5
    assert last.mean() > 0.5
    assert hypoxia_summary(store)["to_end"][0] == last.sum()
    assert "it had not ended when the run did, on 31 July 2021" in page.summary[1]
    assert re.search("lasts at least .* had not ended when the records do", comparison.summary[1])


def test_a_change_too_small_to_measure_has_no_percentage(experiment, tmp_path):
    traces = {"initial_O2": 0.001, "wind_factor": 0, "light_factor": 0}
    metrics = {"top_o2": {"variable": "O2", "reduce": "max"}}
    scenarios = {"baseline": {}, "more": {"initial_O2": {"times": 4}}}
    store = run(experiment(parameters=traces, metrics=metrics, scenarios=scenarios), tmp_path / "s")
    (response,) = scenario_responses(store).itertuples()
    assert response.mean > 2 * response.baseline > 0 and np.isnan(response.relative)
    said = " ".join(build_comparison(store, variables=[]).findings)
    assert "changes too little to measure" in said and "%" not in said


def test_a_table_is_not_said_to_be_independent(experiment, tmp_path):
    (tmp_path / "t.csv").write_text("umax,mA\n1,0.1\n1.2,0.12\n1.4,0.14\n")
    design = {"method": "table", "table": str(tmp_path / "t.csv")}
    store = run(experiment(design=design, output={"variables": []}), tmp_path / "s")
    text = words_of(build_report(store))
    assert "rows of a table" in text and "sampled independently" not in text


def test_a_study_without_metrics_says_so(experiment, tmp_path):
    store = run(experiment(metrics={}, output={"variables": ["O2"]}), tmp_path / "s")
    check_opening(build_report(store))


def test_the_methods_cite_their_papers(page):
    text = words_of(page)
    for words, doi in {
        "Eldridge and Roelke, 2010": "10.1016/j.ecolmodel.2009.04.054",
        "McKay et al., 1979": "10.2307/1268522",
        "Oakley and O'Hagan, 2004": "10.1111/j.1467-9868.2004.05304.x",
    }.items():
        assert words in text and doi in text
    assert "Morris" not in text


def test_axes_have_meanings_and_units(page):
    indices = named(page, "indices").data
    assert {"Mortality of algae", "Sinking speed of particles from algae"} <= set(indices["Name"])
    assert indices["Panel"][0] == "(a) Days with bottom dissolved oxygen below 2 mg/L"
    assert "Oxygen left at the end (mg/L)" in named(page, "distributions").data


def test_units_convert_values_as_well_as_words(store, comparison):
    report = build_report(store, units="MG/l")
    for document in (report, comparison):
        assert not re.search(r"mmol( \w+)?/m", words_of(document).rpartition("Methods")[0])
        axes = {name for picture in document.pictures() for name in picture.data if "mmol" in name}
        assert axes <= {"Initial dissolved oxygen (mmol O₂/m³)"}  # a factor is as the file has it
    bands = named(report, "bands-O2").data
    drawn = bands[bands["Panel"].str.contains("Bottom") & (bands["Series"] == "median")]
    stored = np.median(series(store, "O2", "bottom"), axis=0)
    np.testing.assert_allclose(drawn["Dissolved oxygen (mg O₂/L)"], stored * 32 / 1000)
    plain = build_report(store)
    assert [text for text in plain.findings if "probability" in text] == [
        text.replace("2 mg O₂/L", "62.5 mmol O₂/m³")
        for text in report.findings
        if "probability" in text
    ]


def test_a_figure_has_the_data_that_were_drawn(store, page):
    bands = named(page, "bands-O2").data
    upper = bands[bands["Panel"].str.contains("Surface") & (bands["Part"] == "to")]
    expected = quantile_bands(store, "O2").sel(quantile=0.95).isel(k=0)
    np.testing.assert_allclose(upper.query("Series == 'central 90%'").iloc[:, -1], expected)
    assert (upper["Time"].unique() == expected["time"].values).all()
    chance = named(page, "probability-O2").data
    bottom = chance[chance["Depth (m)"] == chance["Depth (m)"].max()]
    below = (series(store, "O2", "bottom") < 62.5).mean("member")
    np.testing.assert_allclose(bottom["Probability"], below)


def test_cells_and_names_are_saved_with_their_true_places():
    times = pd.to_datetime(["2021-07-01", "2021-07-02", "2021-07-10"]).to_numpy()
    with composing("single"):
        figure, (section, line, options) = style.panels(3, 3, 2)
        style.draw_cells(section, times, np.array([0, 1, 9]), np.ones((2, 3)), [0.1, 4])
        section.set(ylim=(9, 0), ylabel="Depth (m)")
        style.date_axis(section)
        line.plot([0, 1], [5, 6], label="line")
        options.plot([0, 1], [7, 8], label="options")
        options.set(xticks=[0, 1], xticklabels=["2", "45% less"], xlabel="Option")
    data = Picture("three", figure, "").data
    cells = data[["Time", "Depth (m)"]].dropna(how="all")
    assert cells["Depth (m)"].tolist() == [0.1] * 3 + [4] * 3 and (cells["Time"][:3] == times).all()
    assert data["Option"].dropna().tolist() == ["2", "45% less"]
    assert line.get_ylabel() == ""


def test_water_without_a_value_is_not_saved_as_zero():
    figure, (panel,) = style.panels(1, 1, 2)
    draw_map(panel, [[3, np.nan]], water=[[True, True]])
    assert Picture("map", figure, "").data["Value"].tolist() == [3]


def test_a_lesser_factor_is_not_said_to_lead_because_the_greater_is_unsure(store):
    study = open_ensembles(store)[0].study
    indices = sensitivity(study).copy(deep=True)
    indices["importance"].loc["lowest_o2"] = 0.01
    indices["verdict"].loc["lowest_o2"] = INDISTINGUISHABLE
    for name, size in {"mA": 0.7, "sink_OM1_A": 0.2}.items():
        indices["importance"].loc["lowest_o2", name] = size
    indices["verdict"].loc["lowest_o2", "sink_OM1_A"] = INFLUENTIAL
    said = metric_answers.cause_sentence(study, indices, "lowest_o2")
    assert "may come most from mortality of algae" in said and "clear cause is sinking" in said
    assert metric_answers.leaders_sentence(study, indices, ["lowest_o2"]) == ""


def test_scenarios_are_told_apart_however_they_read(experiment, tmp_path):
    stores = []
    for warming in (2.0000001, 4):
        scenarios = {"baseline": {}, "a": {"warming": 2}, "b": {"warming": warming}, "same": {}}
        stores.append(run(experiment(scenarios=scenarios), tmp_path / f"s{len(stores)}"))
    alone = build_comparison(stores[0], variables=["O2"])
    warmer = {"2 °C warmer water (a)", "2 °C warmer water (b)"}
    assert set(alone.lead.data["Series"]) == {"baseline", "no change (same)", *warmer}
    both = build_comparison(stores, labels=["X", "Y"], variables=[])
    assert any("(b) (in X) or 4 °C warmer water (in Y)" in text for text in both.summary)


def test_no_label_overprints_another(store, page, comparison, monkeypatch):
    check_figures(page, monkeypatch)
    check_figures(comparison, monkeypatch)
    narrow = build_report(store, variables=[], figure_width="single")
    check_figures(narrow, monkeypatch)
    assert {round(25.4 * picture.figure.get_figwidth()) for picture in narrow.pictures()} == {90}


@pytest.mark.parametrize("seed", range(3))
def test_any_names_are_fitted(seed, monkeypatch):
    random = np.random.default_rng(seed)

    def name(most):
        return " ".join("x" * n for n in random.integers(2, 12, random.integers(1, most)))

    with composing(random.uniform(90, 190)):
        figure, axes = style.even_panels(random.integers(2, 5), 2.4)
        for panel in axes:
            panel.set(title=name(9), xlabel=name(9), ylabel=name(6), xlim=(-0.5, 4.5))
            panel.set_xticks(range(5), [name(2) for _ in range(5)])
        style.legend_below(figure, style.colours_of([name(6) for _ in range(5)]))
    assert overprints(Picture("names", figure, ""), monkeypatch) == []


@pytest.mark.parametrize(
    ("start", "end", "first"),
    [
        ("2006-07-01", "2006-08-01", "1 Jul\n2006"),
        ("2006-07-30", "2006-07-31", "00:00\n30 Jul 2006"),
        ("2006-11-01", "2007-04-01", "Nov\n2006"),
    ],
)
def test_dates_are_labelled_by_their_own_month_and_year(start, end, first):
    figure, (panel,) = style.panels(1, 1, 2)
    panel.plot(pd.to_datetime([start, end]), [0, 1])
    style.date_axis(panel)
    figure.draw_without_rendering()
    labels = [label.get_text() for label in panel.get_xticklabels()]
    assert labels[0] == first and not panel.xaxis.get_offset_text().get_text()
    assert ("Jan\n2007" in labels) == (end > "2007")


def test_figures_and_tables_are_saved_for_a_journal(page, tmp_path):
    rows = [{"Name": "=a_b & 5%", "Unit": "mmol O₂/m³", "Value": "-1,250"}]
    rows.append({"Name": "x", "Unit": "", "Value": "2.5\N{MULTIPLICATION SIGN}10⁻⁴"})
    sections = [Section("", [Table("± 1", rows, ("Value",))])]
    Document("", "", [], page.lead, sections).write(tmp_path / "page.html", tmp_path)
    assert imread(tmp_path / "figure-01-ranking.png").shape[1] == int(180 / 25.4 * 300)
    texts = [node.text for node in ElementTree.parse(tmp_path / "figure-01-ranking.svg").iter()]
    assert {"(a) What drives it", "(b) How much it varies"} <= set(texts)
    assert pd.read_csv(tmp_path / "figure-01-ranking.csv")["Members"].sum() == 64
    table = pd.read_csv(tmp_path / "table-01.csv")
    assert (table["Name"][0], table["Value"].tolist()) == ("'=a_b & 5%", [-1250, 2.5e-4])
    latex = (tmp_path / "table-01.tex").read_text(encoding="ascii")
    assert r"=a\_b \& 5\% & mmol O$_2$/m$^{3}$ & $-$1,250 \\" in latex


def test_a_phone_shows_the_opening_without_scrolling_sideways(page, tmp_path):
    Document(page.title, page.subtitle, page.summary, page.lead, []).write(tmp_path / "page.html")
    _, pixels = in_browser(tmp_path / "page.html", tmp_path, width=500)
    assert (pixels[:, -10:] == 1).all()
    assert page.lead.narrow.figure.axes[1].get_subplotspec().is_first_col()


def test_report_scores_any_number_of_files(store, command, tmp_path, rough_figures):
    for name, day in (("a.csv", 10), ("b.csv", 20)):
        (tmp_path / name).write_text(f"time,depth,oxy\n2021-07-{day},23,9\n2020-01-01,23,9\n")
    files = "--observations a.csv --observations b.csv --column O2=oxy --unit O2=mg/L"
    assert command(f"report -o r.html {files} --left-out left.csv", store).code == 0
    text = Page((tmp_path / "r.html").read_text(encoding="utf-8")).text
    assert "Of 4 values in a.csv and b.csv, 2 could be compared with CGEM" in text
    assert len(pd.read_csv(tmp_path / "left.csv")) == 2


@pytest.mark.parametrize("flag", ["--units ppm", "--figure-width 20", "--figure-width wide"])
def test_bad_units_and_widths_are_refused(store, command, flag):
    for name in ("report", "compare"):
        outcome = command(f"{name} -o r.html {flag}", store)
        assert outcome.code == 2 and f"{flag.split()[0]}: expected" in outcome.err


@needs_shared
def test_the_two_models_on_the_real_shelf(tmp_path):
    case = {"path": CASES / "shelf_2006", "match_initial": True, "end": "2006-08-01"}
    design = {"parameters": {"mixing_factor": {"loguniform": [0.7, 1.4]}}}
    design |= {"design": {"method": "lhs", "samples": 4}, "output": {"variables": ["O2"]}}
    run(Experiment(model=["cgem", "wqem"], case=case, **design), tmp_path / "s")
    observed = SHARED / "observations/hypoxia_watch_2006.csv"
    document = build_comparison(tmp_path / "s", observations=observed)
    check_opening(document)
    scores, hypoxia, why, *_ = document.summary
    assert scores.startswith("Neither model's 90% band holds any of the 10 observed points")
    assert "CGEM is 147 mmol O₂/m³ too low" in scores
    assert "at least" in hypoxia and "never occurs in WQEM" in hypoxia
    assert "sinks at 10 m/d against 0.17" in why
    assert any("only molecular" in caution for caution in document.cautions)
