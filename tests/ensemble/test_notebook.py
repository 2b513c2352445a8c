"""What a notebook shows: short reprs, progress, warnings at the user's line, and reports."""

import html
import re
import sys
from types import SimpleNamespace

import pytest
from matplotlib.figure import Figure

from cgem_uq.analysis import build_report, demo
from cgem_uq.analysis.reporting.document import Document, Picture, Section
from cgem_uq.ensemble import InputError, InputWarning, plan, run
from cgem_uq.model import MODELS

WARMING = {"parameters": {"warming": {"values": [0, 2]}}}


@pytest.mark.parametrize("model", ["cgem", ["cgem", "wqem"]])
def test_a_plan_shows_as_a_few_lines(experiment, model):
    planned = plan(experiment(model=model, **WARMING))
    shown = repr(planned)
    assert f"{planned.members} members (factorial)" in shown
    assert shown.count("\n  warming: ") == len(planned.parts)
    assert len(shown) < 1000


def test_models_and_setups_show_as_one_line(experiment):
    setup = plan(experiment(**WARMING)).setup
    assert repr(MODELS["cgem"]) == "<Model cgem: CGEM>"
    assert re.fullmatch(r"<Setup of CGEM from .*, 2021-05-01 .* to 2021-05-03 .*>", repr(setup))


def test_a_run_shows_progress_only_in_a_notebook(experiment, tmp_path, monkeypatch, capsys):
    run(experiment(**WARMING), tmp_path / "script")
    assert capsys.readouterr().out == ""
    ipython = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=object()))
    monkeypatch.setitem(sys.modules, "IPython", ipython)
    run(experiment(**WARMING), tmp_path / "notebook")
    assert capsys.readouterr().out.endswith("\r2 of 2 members\n")
    run(experiment(**WARMING), tmp_path / "own", progress=lambda done, total: None)
    assert capsys.readouterr().out == ""


def test_a_warning_points_at_the_users_line(experiment, tmp_path):
    few = {"parameters": {"umax": {"uniform": [1, 2]}}, "design": {"method": "sobol", "samples": 4}}
    store = run(experiment(**few), tmp_path / "s")
    with pytest.warns(InputWarning) as caught:
        build_report(store, variables=[])
    assert {w.filename for w in caught if w.category is InputWarning} == {__file__}


def test_a_report_and_its_figures_show_inline():
    picture = Picture("empty", Figure(figsize=(1, 1)), "Nothing")
    document = Document('"><b>', "", [], None, [Section("Figures", [picture])])
    page = re.fullmatch(r'<iframe [^<>]*srcdoc="([^"<>]*)"></iframe>', document._repr_html_())
    before, base, after = html.unescape(page[1]).partition('<base href="about:srcdoc">')
    assert base and before + after == document.html()
    assert picture._repr_png_().startswith(b"\x89PNG")
    assert len(repr(document)) < 100


def test_the_demo_does_not_start_if_its_report_would_replace_a_file(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match="choose another folder"):
        demo(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]
