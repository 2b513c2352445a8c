"""The shipped experiments and the documentation work as they stand."""

import re

import pytest

from cgem_uq.ensemble import init, open_store, plan, run, status
from cgem_uq.ensemble.templates import template_names
from cgem_uq.model import MODELS, write_builtin_case
from support import REPOSITORY

DOCS = REPOSITORY / "docs"


def shorten(path):
    text = path.read_text()
    end = "2021-06-02" if 'builtin = "estuary"' in text else "2021-04-02"
    path.write_text(text.replace("[case]\n", f"[case]\nend = {end}\n"))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("template", template_names())
def test_example_plans_without_warnings_and_runs(tmp_path, template):
    path, *_ = init(tmp_path / "e.toml", template=template)
    planned = plan(path)
    assert planned.warnings == ()
    shorten(path)
    run(path, tmp_path / "s")
    assert status(tmp_path / "s").done == planned.members > 1
    for model in planned.experiment.models:
        metrics = open_store(tmp_path / "s", model).filter_by_attrs(role="metric")
        assert metrics.to_dataarray().notnull().all()


def test_demo(command, tmp_path):
    shorten(*init(tmp_path / "d/demo.toml", template="demo"))
    found = command("demo -o d")
    assert found.code == 0
    assert re.search(r"mean_chl .*\n.*\n.*\n\w+ +\d\.\d+ \+- ", found.out)
    assert status(tmp_path / "d/demo.zarr").pending == 0
    assert "Findings" in (tmp_path / "d/report.html").read_text(encoding="utf-8")


def test_tutorial_runs(command, tmp_path):
    lines = "".join(blocks(DOCS / "tutorial.md", "sh")).splitlines()
    for line in lines:
        assert command(line.removeprefix("cgem-uq")).code == 0, line
        if " init " in line:
            shorten(tmp_path / line.split()[2])
    assert {"study.html", "members.csv", "indices.csv"} <= {p.name for p in tmp_path.iterdir()}


@pytest.mark.parametrize("model", MODELS)
def test_generated_reference_is_current(command, model):
    expected = (DOCS / f"{model}-reference.md").read_text(encoding="utf-8")
    assert command(f"models {model} --markdown").out == expected, "run `make docs`"


def test_documented_experiment_plans(tmp_path):
    write_builtin_case("shelf", tmp_path / "my_case")
    (tmp_path / "e.toml").write_text(blocks(DOCS / "experiments.md", "toml")[0])
    assert plan(tmp_path / "e.toml").members == 64 * 3 * 2 * 4


def test_documented_python_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(DOCS / "python.md", "python"):
        exec(block, names)
    assert set(names["indices"].factor) == {"quota", "umax", "mA"}


def test_readme_lists_every_page():
    listed = set(re.findall(r"\]\(docs/([\w-]+\.md)\)", (REPOSITORY / "README.md").read_text()))
    assert {page.name for page in DOCS.glob("*.md")} <= listed
