"""The report of a calibration, on observations of several shapes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from made_calibration import FACTORS, MONTHLY, made_calibration, made_points

from cgem_uq.analysis import build_report, open_ensembles, verdict
from cgem_uq.analysis.calibration_page.page import calibration_page
from cgem_uq.analysis.core.units import Units
from cgem_uq.analysis.reporting.document import Paragraph, Table, composing
from cgem_uq.ensemble import run

pytestmark = pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning")


@pytest.fixture(scope="module")
def page_of(experiment, tmp_path_factory):
    """Around the report on a small store that varies the same parameters."""
    store = tmp_path_factory.mktemp("page") / "s.zarr"
    ranges = {name: {"uniform": [0.9, 1.1], "relative": True} for name in FACTORS}
    design = {"method": "lhs", "samples": 2}
    run(
        experiment(
            parameters=ranges,
            design=design,
            output={"variables": []},
            metrics={"o2": {"variable": "O2"}},
        ),
        store,
    )
    members, studies = build_report(store), {"cgem": open_ensembles(store)[0].study}

    def page(calibration):
        with composing():
            return calibration_page(calibration, members, studies, Units())

    return page


def blocks(document, kind):
    return [b for section in document.sections for b in section.blocks if isinstance(b, kind)]


def test_it_says_where_a_poor_fit_misses_and_lists_the_conflicts(page_of):
    made = made_calibration(made_points(["O2"]), {"cgem": 0, "wqem": 9})
    deep_summer = made.points.eval("depth == 20 and time.dt.month in (6, 7, 8)")
    points = made.points.assign(conflict=deep_summer)
    fit = made.fits["cgem"].assign(prediction=lambda f: f["prediction"] + 125 * deep_summer.values)
    made = replace(made, points=points, fits=made.fits | {"cgem": fit})
    document = page_of(made)
    assert document.summary == verdict(made).sentences
    assert "CGEM is not fit for oxygen" in document.findings[0]
    (said,) = (p.text for p in blocks(document, Paragraph) if "goes with season" in p.text)
    size, _, where = said.partition("too high by ")[2].partition(" ")
    assert (float(size), where) == (pytest.approx(4, abs=0.1), "mg/L at 20 m in June to August.")
    tables = {table.caption.partition(",")[0]: table.rows for table in blocks(document, Table)}
    lines = [f"casts.csv:{line}" for line in points.loc[deep_summer, "line"]]
    assert [row["File"] for row in tables["The points in conflict with the prior"]] == lines
    assert [row["Model"] for row in tables["Each model's own posterior"]] == ["CGEM", "WQEM"]


def test_the_figures_data_are_not_cut_to_their_axes(page_of):
    made = made_calibration(made_points(["O2"]))
    fit = made.fits["cgem"].assign(prediction=lambda f: f["prediction"] + 2000)
    document = page_of(made := replace(made, fits={"cgem": fit}))
    (ratio,) = verdict(made).table["ratio"]
    grades = document.lead.data.dropna(subset="Error, over the climatology's")
    assert grades["Error, over the climatology's"].tolist() == [ratio] and ratio > 3
    assert grades["Name"].tolist() == ["Oxygen: not fit"]
    assert document.lead.narrow.figure.axes[1].get_ylabel() == ""
    draws = next(p.data for p in document.pictures() if p.name == "parameters")
    own = draws[(draws["draw_of"] == "posterior") & (draws["parameter"] == FACTORS[0])]
    np.testing.assert_array_equal(own["value"], fit["value"].sel(factor=FACTORS[0]).values.ravel())


def test_a_withheld_station_is_the_one_shown_first(page_of):
    own = made_points(["O2"], MONTHLY[:12], (1, 15), None)
    stations = [own.assign(station=name, withheld=name == "$C$") for name in ("A", "B", "$C$")]
    made = made_calibration(pd.concat(stations, ignore_index=True))
    panel = page_of(made).lead.figure.axes[0]
    assert panel.get_title("left") == "(a) Oxygen at 15 m ($C$)"
    (dots,) = (line for line in panel.lines if line.get_marker() == "D")
    observed = made.points.query("withheld and depth == 15")["value"]
    np.testing.assert_allclose(dots.get_ydata(), observed * 0.032)


def test_a_few_points_without_depths_places_or_parameters_make_a_page(page_of):
    made = made_calibration(made_points(["chl"], MONTHLY[:2], (0, 10), None), draws=8)
    levels = np.where(made.points["depth"] > 0, "bottom", "surface")
    points = made.points.assign(depth=np.nan, level=levels, station="", latitude=np.nan)
    document = page_of(
        replace(made, points=points, fits={"cgem": made.fits["cgem"].isel(factor=[])})
    )
    assert document.findings[0].startswith("Not validated: no observations were withheld")
    assert any("nothing here tests what is said of hypoxia" in c for c in document.cautions)
    figure = next(p.figure for p in document.pictures() if p.name == "fit-chl")
    titles = [panel.get_title("left") for panel in figure.axes]
    assert titles == ["(a) Chlorophyll at the surface", "(b) Chlorophyll at the bottom"]
