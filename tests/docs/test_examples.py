"""The shipped experiments and the documentation work as they stand."""

import re
import tomllib

import pytest

from cgem_uq.ensemble import init, open_store, plan, run, status
from cgem_uq.ensemble.experiment.templates import template_names
from cgem_uq.model import MODELS, write_builtin_case
from support import REPOSITORY

pytestmark = pytest.mark.usefixtures("rough_figures")

DOCS = REPOSITORY / "docs"


def shorten(path):
    text = path.read_text()
    end = "2021-06-02" if 'builtin = "estuary"' in text else "2021-04-02"
    text = re.sub(r"(?m)^precision = 0.*", "", text)  # test_precision.py extends stores
    path.write_text(text.replace("[case]\n", f"[case]\nend = {end}\n"))


def shrink(path):
    shorten(path)
    samples = 48 if 'method = "emulator"' in path.read_text() else 8
    text = re.sub(r"(?m)^samples = \d+", f"samples = {samples}", path.read_text())
    path.write_text(re.sub(r"(?m)^variables = .*", 'variables = ["O2"]', text))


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


def test_tutorial_runs(command, tmp_path):
    write_builtin_case("shelf", tmp_path / "my_case")
    shrink(*init(tmp_path / "cgem-uq-demo/demo.toml", template="demo"))
    printed = {}
    for line in "".join(blocks(DOCS / "tutorial.md", "sh")).splitlines():
        short = " --end 2021-01-15" * (" build-case " in line)
        found = command(line.removeprefix("cgem-uq") + short)
        assert found.code == 0, line
        printed[line] = found.out
        if "--template calibration" in line:
            path = tmp_path / line.split()[2]
            path.write_text(path.read_text().replace("= 512", "= 8\nmax_runs = 32"))
        elif " init " in line and ".toml" in line:
            shrink(tmp_path / line.split()[2])
    assert re.search(r"mean_chl .*\n.*\n.*\n\w+ +-?\d\.\d+ \+- ", printed["cgem-uq demo"])
    assert status(tmp_path / "cgem-uq-demo/demo.zarr").pending == 0
    for page in ("cgem-uq-demo/report.html", "study.html", "models-comparison.html"):
        assert "Findings" in (tmp_path / page).read_text(encoding="utf-8")
    assert "Dots are measurements" in (tmp_path / "my_bay/forcing.html").read_text(encoding="utf-8")
    assert "RMSE" in (tmp_path / "my_bay-comparison.html").read_text(encoding="utf-8")
    assert "mixing_factor" in (tmp_path / "fit.html").read_text(encoding="utf-8")
    assert {"members.csv", "indices.csv", "figures"} <= {p.name for p in tmp_path.iterdir()}


@pytest.mark.parametrize("model", MODELS)
def test_generated_reference_is_current(command, model):
    expected = (DOCS / f"{model}-reference.md").read_text(encoding="utf-8")
    assert command(f"models {model} --markdown").out == expected, "run `make docs`"


def test_documented_experiment_plans(tmp_path):
    write_builtin_case("shelf", tmp_path / "my_case")
    (tmp_path / "e.toml").write_text(blocks(DOCS / "experiments.md", "toml")[0])
    assert plan(tmp_path / "e.toml").members == 64 * 3 * 2 * 4


@pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning")
def test_documented_python_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shrink(*init("cgem-uq-demo/demo.toml", template="demo"))
    monkeypatch.setattr("cgem_uq.ensemble.init", lambda *a, **k: shrink(*init(*a, **k)))
    names = {}
    for block in blocks(DOCS / "python.md", "python"):
        exec(block, names)
    assert set(names["indices"].factor) == {"quota", "umax", "mA"}
    assert set(names["both"].children) == {"cgem", "wqem"}
    assert names["page"].findings and names["comparison"].findings


def test_the_wheel_would_hold_every_file():
    settings = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["tool"]["setuptools"]
    data = settings["package-data"]
    for folder in settings["package-dir"].values():
        for path in (REPOSITORY / folder).rglob("[!.]*.*"):
            if "__pycache__" not in path.parts:
                package = ".".join(["cgem_uq", *path.parent.relative_to(REPOSITORY).parts])
                assert package in settings["packages"], path
                assert any(map(path.match, ["*.py", *data["*"], *data.get(package, ())])), path


def test_readme_lists_every_page():
    listed = set(re.findall(r"\]\(docs/([\w-]+\.md)\)", (REPOSITORY / "README.md").read_text()))
    assert {page.name for page in DOCS.glob("*.md")} <= listed
