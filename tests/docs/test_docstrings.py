"""help() on a documented function names each of its parameters, and shows an example that works.

Each function's example runs in a folder of its own, with its package's names imported and a copy
of the files of `samples`. A line marked `# doctest: +SKIP` is slow or needs a cluster, and is only
compiled.
"""

import datetime as dt
import doctest
import inspect
import re
import shutil

import pytest

from cgem_uq import analysis, ensemble, model
from cgem_uq.analysis import observations
from support import REPOSITORY

PAGES = set(REPOSITORY.glob("docs/*.md")) - {REPOSITORY / "docs/architecture.md"}
MANUAL = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
FUNCTIONS = {
    name: (package, getattr(package, name))
    for package in (model, ensemble, observations, analysis)
    for name in package.__all__
    if inspect.isfunction(getattr(package, name))
    if package is analysis or re.search(rf"\b{name}\b", MANUAL)
}
STUDY = """
[case]
builtin = "box"
end = 2021-05-04
[switches]
quota = ["droop", "flynn"]
[parameters]
umax = { uniform = [0.6, 1.6] }
mA = { uniform = [0.05, 0.15] }
[scenarios]
baseline = {}
cut = { nutrient_factor = 0.5 }
[design]
method = "lhs"
samples = 10
[output]
variables = ["O2"]
[metrics]
mean_o2 = { variable = "O2", layer = "bottom" }
mean_chl = { variable = "chl" }
"""

pytestmark = [
    pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning"),
    pytest.mark.usefixtures("rough_figures"),
]


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    (folder / "study.toml").write_text(STUDY)
    (folder / "cruise.csv").write_text("time,depth,O2 (mg/L)\n2021-05-02 09:00,1,7.5\n")
    ensemble.run(folder / "study.toml", folder / "study.zarr")
    model.write_builtin_case("box", folder / "my_box")
    single = model.simulate(folder / "my_box", end=dt.datetime(2021, 5, 4))
    model.write_netcdf(single, folder / "run.nc")
    return folder


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_parameter_is_named(name):
    _, function = FUNCTIONS[name]
    words = re.findall(r"\w+", function.__doc__)
    assert [given for given in inspect.signature(function).parameters if given not in words] == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_works(name, samples, tmp_path, monkeypatch):
    package, function = FUNCTIONS[name]
    names = vars(analysis if package is observations else package) | {name: function}
    test = doctest.DocTestParser().get_doctest(function.__doc__, names, name, None, 0)
    assert any(f"{name}(" in example.source for example in test.examples)
    for example in test.examples:
        compile(example.source, name, "single")
    monkeypatch.chdir(shutil.copytree(samples, tmp_path / "example"))
    report = []
    assert not doctest.DocTestRunner(verbose=False).run(test, out=report.append).failed, report[0]
