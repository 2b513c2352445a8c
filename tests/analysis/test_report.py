"""The HTML report: what it says, that it stands alone, and that a browser shows it."""

import numpy as np
import pytest
from matplotlib.colors import to_rgb

from cgem_uq.analysis import analyze, build_report, report
from cgem_uq.analysis.reporting import style, wording
from cgem_uq.ensemble import Experiment, InputError, InputWarning, run
from page_support import check_opening
from support import CASES, Page, in_browser, needs_shared

pytestmark = pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning")

RANGES = {"umax": {"uniform": [0.6, 1.6]}, "mA": {"uniform": [0.05, 0.2]}}
DESIGNS = {
    "factorial": {"method": "factorial"},
    "lhs": {"method": "lhs", "samples": 12},
    "emulator": {"method": "emulator", "samples": 32, "second_order": True},
    "sobol": {"method": "sobol", "samples": 16, "second_order": True},
    "morris": {"method": "morris", "samples": 6},
    "fast": {"method": "fast", "samples": 129},
}


@pytest.fixture(scope="module")
def sobol_store(experiment, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "study.zarr"
    sections = {"switches": {"quota": [1, 2]}, "parameters": RANGES, "output": {"variables": []}}
    run(experiment(design={"method": "sobol", "samples": 64}, **sections), path)
    return path


@pytest.mark.parametrize("method", DESIGNS)
def test_every_design_gives_findings_and_figures(experiment, tmp_path, method):
    sections = {"switches": {"quota": [1, 2]}, "parameters": RANGES, "design": DESIGNS[method]}
    store = run(experiment(output={"variables": ["O2"]}, **sections), tmp_path / "s")
    document = build_report(store)
    median = wording.number(float(np.median(store.mean_chl.values)))
    said = " ".join(document.findings)
    assert f"Mean surface chlorophyll: the median is {median} mg/m³" in said
    assert "below 2 mg/L: 0 days in every member." in said
    check_opening(document)
    assert {"distributions", "bands-O2", "indices"} <= {p.name for p in document.pictures()}


def test_switches_of_a_joint_factor_stand_beside_it(experiment, tmp_path, command):
    sections = {"switches": {"light": "all", "growth": "all"}, "parameters": RANGES}
    design = {"method": "emulator", "samples": 64}
    store = run(experiment(design=design, output={"variables": []}, **sections), tmp_path / "s")
    printed, document = command("analyze s --metric mean_chl").out, build_report(store)
    assert {"light+growth", "light", "growth"} <= {
        line.split()[0] for line in printed.splitlines() if "+-" in line
    }
    assert "mean_chl rises with umax." in printed and "left-out members" in printed
    assert "rises with maximum growth rate" in " ".join(document.summary)
    assert "members that were left out: mean surface chlorophyll, 9" in document.html()


def test_findings_quote_the_indices(sobol_store):
    indices = analyze(sobol_store).query("metric == 'mean_chl'").sort_values("ST").iloc[-1]
    expected = f"({indices.factor}, total Sobol index {indices.ST:.2f} ± {indices.ST_conf:.2f})"
    (said,) = (f for f in build_report(sobol_store).findings if "in mean surface chlorophyll" in f)
    assert said.partition(", then")[0].endswith(expected)


def test_page_needs_nothing_else_and_figures_can_be_saved(sobol_store, tmp_path):
    path = report(sobol_store, figures=tmp_path)
    assert path == sobol_store.with_suffix(".html")
    page = Page(path.read_text(encoding="utf-8"))
    assert all(address.startswith(("data:", "#")) for address in page.addresses)
    assert "script" not in page.tags
    for suffix, start in (("png", b"\x89PNG"), ("pdf", b"%PDF")):
        saved = [file.read_bytes()[:4] for file in tmp_path.glob(f"*.{suffix}")]
        assert saved == [start] * len(page.images) != []
    for expected in ("droop, nyholm", "seed 1", "Element budgets", "not an EPA product"):
        assert expected in page.text


def test_users_text_stays_text(experiment, tmp_path):
    name = '<script>alert("$x^$")</script> & {{ 7 * 7 }}'
    run(experiment(name=name, parameters=RANGES, output={"variables": []}), tmp_path / "s")
    page = Page(report(tmp_path / "s").read_text(encoding="utf-8"))
    assert name in page.text
    assert "script" not in page.tags


def test_failed_members_are_counted_located_and_warned_of(experiment, tmp_path):
    parameters = RANGES | {"QminN": {"uniform": [1e-10, 9e-9]}}
    design = {"method": "lhs", "samples": 64}
    store = run(
        experiment(parameters=parameters, design=design, output={"variables": []}), tmp_path / "s"
    )
    with pytest.warns(InputWarning, match="Failures gather where QminN is above"):
        page = Page(report(tmp_path / "s").read_text(encoding="utf-8"))
    assert f"{int((store.QminN >= 6.85e-9).sum())} of 64 members failed" in page.text
    assert "QmaxN must be above QminN" in page.text


def test_a_single_member_is_reported_without_indices(experiment, tmp_path):
    document = build_report(run(experiment(), tmp_path / "s"))
    assert document.findings[0].endswith("in every member.")
    assert "indices" not in {picture.name for picture in document.pictures()}


def test_only_an_earlier_report_is_replaced(sobol_store, tmp_path, command):
    (tmp_path / "thesis.html").write_text("<html>mine")
    refused = command("report -o thesis.html", sobol_store)
    assert (refused.code, (tmp_path / "thesis.html").read_text()) == (2, "<html>mine")
    assert [command("report -o r.html", sobol_store).code for _ in range(2)] == [0, 0]
    with pytest.raises(InputError, match="has no field 'O2'"):
        build_report(sobol_store, variables=["O2"])


SHELF_2006 = {"path": CASES / "shelf_2006", "start": "2006-07-01", "end": "2006-07-11"}
BUILT_IN = {"builtin": "shelf", "end": "2021-04-06"}


@pytest.mark.parametrize(
    ("case", "design"),
    [
        pytest.param(SHELF_2006, DESIGNS["sobol"], marks=needs_shared, id="shelf_2006-sobol"),
        pytest.param(
            SHELF_2006, DESIGNS["factorial"], marks=needs_shared, id="shelf_2006-factorial"
        ),
        pytest.param(BUILT_IN, DESIGNS["lhs"], id="built-in-lhs"),
    ],
)
def test_chromium_shows_the_report(tmp_path, case, design):
    switches = {"quota": [1, 2], "temperature": [1, 3]}
    sections = {"switches": switches, "parameters": RANGES, "output": {"variables": ["O2"]}}
    run(Experiment(case=case, design=design, **sections), tmp_path / "s")
    page, pixels = in_browser(report(tmp_path / "s"), tmp_path)
    assert "When, and at what depth?" in page.text
    assert len(page.images) >= 6
    # Only figures use this colour over any area, so they were decoded and drawn.
    assert (np.abs(pixels - to_rgb(style.ORANGE)).max(axis=2) < 0.02).sum() > 2000


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.0, "0"),
        (1234.5, "1,230"),
        (0.012345, "0.0123"),
        (3.96e-16, "3.96\u00d710⁻¹⁶"),
        (-2e7, "-2\u00d710⁷"),
    ],
)
def test_numbers_are_written_for_readers(value, text):
    assert wording.number(value) == text
