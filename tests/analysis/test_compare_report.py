"""The page that `compare` writes: what it says, what it refuses, and that a browser shows it."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import to_rgb

from cgem_uq.analysis import build_comparison, compare, open_comparison, scenario_responses
from cgem_uq.analysis.reporting import style, wording
from cgem_uq.analysis.reporting.taylor import taylor_picture
from cgem_uq.ensemble import InputError, run
from cgem_uq.model import EPA_MODELS
from field_support import with_status
from support import Page, in_browser, write_column

pytestmark = pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning")

DESIGN = {
    "parameters": {"warming": {"uniform": [0, 2]}},
    "design": {"method": "lhs", "samples": 4},
    "output": {"variables": ["O2"]},
}
SCENARIOS = {"baseline": {}, "cut": {"nutrient_factor": 0.1}}


@pytest.fixture(scope="module")
def boxes(experiment, tmp_path_factory):
    """Two stores of one name. The second begins without oxygen, and with more nitrate."""
    paths = [tmp_path_factory.mktemp("compare") / name / "box.zarr" for name in ("old", "new")]
    run(experiment(**DESIGN), paths[0])
    start = {"initial_O2": 1, "initial_NO3": 90, "wind_factor": 0}
    run(
        experiment(**DESIGN | {"parameters": DESIGN["parameters"] | start}, reproduce_epa=True),
        paths[1],
    )
    return paths


def test_findings_and_cautions_on_two_stores_of_one_model(boxes):
    document = build_comparison(boxes)
    assert document.title == "old/box and new/box compared"
    findings, cautions = " ".join(document.findings), " ".join(document.cautions)
    assert "differ by more than their own spread in 1 of 1 combinations" in findings
    assert "Dissolved oxygen: new/box is lower than old/box in spring" in findings
    assert "in none of the 4 members of old/box; and in 4 of the 4 members of new/box" in findings
    assert "differ in behaviour" in cautions
    assert "do not start with the same amounts: total N is" in cautions
    assert "forcing" not in cautions
    assert not any(picture.name.startswith("sections") for picture in document.pictures())


def test_an_element_that_only_one_source_loses_is_a_finding(boxes):
    kept = xr.open_zarr(boxes[0]).load()
    kept.budget.loc[{"term": "final"}] = kept.budget.sel(term="initial")
    lost = kept.copy(deep=True)
    lost.budget.loc[{"term": "final", "element": "N"}] *= 0.25
    found = build_comparison([kept, lost], labels=["a", "b"], variables=[]).findings
    assert [finding for finding in found if "total" in finding] == [
        "Over the run, the water's total N typically stays the same in a and falls by 75% in b."
    ]


def test_different_forcing_is_warned_of(experiment, tmp_path):
    for name, salt in (("a", 33), ("b", 20)):
        case = write_column(tmp_path / name, Salt=salt)
        run(experiment(case={"path": case}, output={"variables": []}), tmp_path / f"{name}.zarr")
    document = build_comparison([tmp_path / "a.zarr", tmp_path / "b.zarr"])
    assert "the checksums of INPUT/Salt.nc differ" in " ".join(document.cautions)


def test_one_model_is_compared_between_its_scenarios(experiment, tmp_path):
    store = run(experiment(scenarios=SCENARIOS, **DESIGN), tmp_path / "s").load()
    broken = with_status(store, failed=[3])
    document = build_comparison(broken)
    change = scenario_responses(broken).set_index("metric").loc["mean_production", "mean"]
    assert f"production falls by {wording.number(-change)} ± " in " ".join(document.findings)
    assert "its response leaves out 1 pair" in document.cautions[0]
    assert {"responses", "bands-O2", "change-O2"} <= {p.name for p in document.pictures()}
    assert (
        build_comparison(with_status(store, failed=[1, 3, 5, 7]))
        .cautions[0]
        .startswith("CGEM under cut: 4 members failed")
    )


def test_one_store_is_scored_against_observations(boxes, command, tmp_path):
    rows = ["time,depth,O2 (mg/L)", "2021-05-02T00:00Z,0.5,6", "2030-01-01T00:00Z,0.5,6"]
    (tmp_path / "seen.csv").write_text("\n".join(rows))
    done = command("compare --observations seen.csv --left-out out.csv -o r.html", boxes[0])
    assert done.code == 0
    assert (
        "Of 2 values in seen.csv, 1 could be" in Page((tmp_path / "r.html").read_text("utf-8")).text
    )
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 2


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ("A", "nothing to compare it with"),
        ("A A", "is given twice"),
        ("A missing.zarr", "no such store or file"),
        ("A mine.html", "cannot be read as netCDF"),
        ("A B --variable O3", "is not a field of every source"),
        ("A B --label one", "a different label for each"),
        ("A B --input mine.html", "one input file for each"),
        ("A B --left-out x.csv", "without --observations"),
        ("A B -o mine.html", "already exists"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(boxes, command, tmp_path, arguments, reason):
    (tmp_path / "mine.html").write_text("mine")
    words = [dict(zip("AB", boxes, strict=True)).get(word, word) for word in arguments.split()]
    refused = command("compare", *words)
    assert (refused.code, reason in refused.err) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_labels_stay_text(boxes, tmp_path):
    labels = ["<script>$x^$</script>", "Unit"]
    page = Page(compare(boxes, tmp_path / "r.html", labels=labels).read_text("utf-8"))
    assert f"{labels[0]} and Unit compared" in page.text
    assert "script" not in page.tags
    with pytest.raises(InputError, match="when the comparison is first opened"):
        compare(open_comparison(boxes), tmp_path / "r.html", labels=labels)


def test_a_taylor_diagram_puts_points_at_their_angle_and_radius():
    scores = {"a": (0.5, 1.2), "far": (-1, 9), "flat": (np.nan, 0)}
    points = {name: {"correlation": r, "sd_ratio": ratio} for name, (r, ratio) in scores.items()}
    (panel,) = taylor_picture("t", {"O2": points}, "").figure.axes
    drawn = [line.get_xydata()[0] for line in panel.lines[-2:]]
    np.testing.assert_allclose(drawn, [[np.pi / 3, 1.2], [np.pi, 3]])
    assert "far: beyond the rim, at 9" in panel.texts[0].get_text()
    assert "flat: no correlation" in panel.texts[0].get_text()


def test_chromium_shows_the_models_of_one_store(experiment, tmp_path):
    case = {"builtin": "shelf", "end": "2021-04-05", "match_initial": True}
    run(
        experiment(model=list(EPA_MODELS), case=case, scenarios=SCENARIOS, **DESIGN),
        tmp_path / "s.zarr",
    )
    path = compare(tmp_path / "s.zarr")
    assert path == tmp_path / "s-comparison.html"
    page, pixels = in_browser(path, tmp_path)
    for expected in (
        "CGEM and WQEM compared",
        "With 90% less inorganic N and P at the start (no load is cut), in WQEM",
        "differ as much as the equat",
    ):
        assert expected in page.text
    assert "same amounts" not in page.text
    assert len(page.images) == 11
    # Only the second model's legend and lines have this colour, so figures were drawn.
    assert (np.abs(pixels - to_rgb(style.ORANGE)).max(axis=2) < 0.02).sum() > 200
