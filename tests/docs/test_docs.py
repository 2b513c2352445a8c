"""The manual's commands run, its experiments plan, and its links lead somewhere.

Each page's commands run in order in a folder of its own. A file that a command reads, and that no
earlier command wrote, comes from `SAMPLES`: add to it when a page assumes a new one. Commands run
as printed, but on two days of a case, with few samples and with at most two workers or ranks.
"""

import datetime as dt
import functools
import re
import shlex
import shutil
import sys
import tomllib
from itertools import pairwise
from pathlib import Path

import pytest
from psutil import net_if_addrs
from typer.main import get_command

from build_support import casts_text
from cgem_uq.cli.app import app
from cgem_uq.ensemble import Experiment, plan, run
from cgem_uq.model import load_setup, simulate, write_builtin_case, write_netcdf
from cgem_uq.model.builder.site.sections import Entries
from cgem_uq.model.inputs.input_file import format_input_file
from mpi_support import COMMAND, MPIEXEC, finished, needs_mpi
from support import REPOSITORY

pytestmark = pytest.mark.usefixtures("rough_figures")

PAGES = {
    page.name: page for page in [REPOSITORY / "README.md", *sorted(REPOSITORY.glob("docs/*.md"))]
}
RUN_ELSEWHERE = {
    "tutorial.md": "docs/test_examples.py",
    "python.md": "docs/test_examples.py",
    "own-models.md": "model/test_own_models.py",
}
# Pages whose Python runs too, after their commands. Elsewhere it is a fragment, or slow.
WITH_PYTHON = {
    "comparison.md",
    "identifiability.md",
    "intercomparison.md",
    "load-reduction.md",
    "report.md",
    "uncertainty.md",
}
# Why a command that matches is not run. Those of cgem-uq are still parsed.
EXCUSES = {
    r"cgem-uq run .*--executor (slurm|pbs)\b": "needs a batch system",
    r"cgem-uq run .*--scheduler ": "needs a dask scheduler on another machine",
    r"cgem-uq build-case .*\.hyd ": "test_efdc_runs.py builds from such files",
    r"cgem-uq load-reduction forecast": "test_forecast.py runs it, on a case that has loads",
    r"cgem-uq demo\b": "test_examples.py runs it",
    r"cgem-uq .* (cb43c|cuts)\.": "needs data that are not shipped; the tutorial takes these steps",
    r"cgem-uq --(install|show)-completion": "depends on the user's shell, and may edit its files",
    r"(sbatch|qsub) ": "needs a batch system",
    r"(pip|git|source|python3? -m (venv|pip)) ": "sets up an installation",
    r"make ": "sets up an installation, then runs what other tests run",
    r"(pytest|ruff) ": "is a check of its own",
    r"python benchmarks/": "is a measurement, and takes minutes",
}
FENCED = re.compile(r"^( *)```(\w*)\n(.*?)^\1```", re.DOTALL | re.MULTILINE)


def blocks(page, *languages):
    text = PAGES[page].read_text(encoding="utf-8")
    return [body for _, language, body in FENCED.findall(text) if language in languages]


def commands_in(script):
    """Each command as its words, without comments or whatever its output is sent to."""
    for line in script.replace("\\\n", " ").splitlines():
        for part in re.sub(r"(^|\s)#.*", "", line).split(" && "):
            if words := shlex.split(re.split(r" [|>] ", part)[0]):
                yield words


def commands(page):
    return list(commands_in("".join(blocks(page, "sh", "bash", "shell", "console"))))


def excuse(words):
    return next((why for form, why in EXCUSES.items() if re.match(form, " ".join(words))), None)


def runnable(page, program):
    found = [] if page in RUN_ELSEWHERE else commands(page)
    return [words for words in found if words[0] == program and not excuse(words)]


def unaccounted(found):
    return [
        words for words in found if words[0] not in ("cgem-uq", "mpiexec") and not excuse(words)
    ]


# What the pages assume

STUDY = """
[case]
path = "my_case"
[switches]
quota = ["droop", "flynn"]
[parameters]
umax = { uniform = [0.6, 1.6] }
[design]
method = "sobol"
samples = 64
[output]
variables = ["O2"]
[metrics]
mean_o2 = { variable = "O2", layer = "bottom" }
"""
CUT = {"initial_nutrient_cut": {"nutrient_factor": 0.55}}


def write_short_case(name, folder):
    write_builtin_case(name, folder)
    for model in ("cgem", "wqem"):
        setup = load_setup(folder, model)
        setup.input.dates["end"] = setup.input.dates["start"] + dt.timedelta(days=2)
        setup.input_path.write_text(format_input_file(setup.input, setup.catalogue))


def text(content):
    return lambda path, sample: path.write_text(content)


def store(**changes):
    def write(path, sample):
        sections = tomllib.loads(STUDY) | {"case": {"path": sample("my_case")}} | changes
        run(Experiment(**sections), path)

    return write


def small_store(**changes):
    few = {"method": "lhs", "samples": 4}
    warming = {"warming": {"uniform": [0, 2]}}
    return store(**{"design": few, "parameters": warming, "switches": {}} | changes)


def single_run(path, sample):
    write_netcdf(simulate(sample("my_case")), path)


SAMPLES = {
    "my_case": lambda path, sample: write_short_case("shelf", path),
    "my_estuary": lambda path, sample: write_short_case("estuary", path),
    "study.toml": text(STUDY),
    "fit.toml": text(blocks("calibration.md", "toml")[0].replace("= 512", "= 16\nmax_runs = 200")),
    "study.zarr": store(),
    "models.zarr": small_store(model=["cgem", "wqem"]),
    "cut.zarr": small_store(model=["cgem", "wqem"], scenarios=CUT),
    "droop.zarr": small_store(switches={"quota": "droop"}),
    "flynn.zarr": small_store(switches={"quota": "flynn"}),
    "run.nc": single_run,
    "NETCDF/cgem.000000.nc": single_run,
    "casts.csv": text(casts_text()),
    "cruise.csv": text("time,depth,DO (mg/L)\n2021-04-01 12:00,3,7.1\n2021-04-02 12:00,20,6.4\n"),
    "scheduler.json": text('{"address": "tcp://127.0.0.1:8786"}'),  # read, but never connected to
    "sonde.csv": text("time,sensor_2\n2021-04-01 12:00,6.9\n2021-04-02 12:00,6.5\n"),
}


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    """The path of one of `SAMPLES`, which is made when first asked for."""
    folder = tmp_path_factory.mktemp("samples")

    @functools.cache
    def made(name):
        (folder / name).parent.mkdir(exist_ok=True)
        SAMPLES[name](folder / name, made)
        return folder / name

    return made


def provide(words, sample):
    """Copy the samples that the command reads into the current folder."""
    read = [word for last, word in pairwise(["", *words]) if last not in ("-o", "init")]
    read += ["cruise.csv"] * ("fit.toml" in read)
    for name in {"my_case", *read} & set(SAMPLES):
        if not Path(name).exists():
            Path(name).parent.mkdir(exist_ok=True)
            (shutil.copytree if sample(name).is_dir() else shutil.copy)(sample(name), name)


def shorten_new_experiments(sample):
    """Give whatever `init` wrote two days of its case, and few samples unless it is Sobol's."""
    for path in Path().glob("*.toml"):
        content = path.read_text(encoding="utf-8")
        for builtin, case in {"shelf": "my_case", "estuary": "my_estuary"}.items():
            if f'\nbuiltin = "{builtin}"' in content:
                provide([case], sample)
                content = content.replace(f'\nbuiltin = "{builtin}"', f'\npath = "{case}"')
        content = re.sub(r'(\nmethod = "lhs".*\nsamples = )\d+', r"\g<1>4", content)
        content = re.sub(r"\nsamples = .*\nprecision = .*", r"\nsamples = 48", content)
        path.write_text(content, encoding="utf-8")


def with_value(words, option, value):
    return [value if words[n - 1 : n] == [option] else word for n, word in enumerate(words)]


# Commands


@pytest.mark.parametrize("page", sorted({p for p in PAGES if runnable(p, "cgem-uq")} | WITH_PYTHON))
@pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning")
def test_commands_run(page, command, sample):
    for words in runnable(page, "cgem-uq"):
        provide(words, sample)
        ended = command("", *with_value(words[1:], "--workers", "2"))
        assert ended.code == 0, f"{shlex.join(words)}\n{ended.err}"
        for last, word in pairwise(words):
            assert last != "-o" or words[1] == "job-script" or Path(word).exists(), word
        shorten_new_experiments(sample)
    names = {}
    for block in blocks(page, "python") if page in WITH_PYTHON else ():
        provide(re.findall(r'"(.*?)"', block), sample)
        exec(block, names)


UNDER_MPI = sorted({shlex.join(words) for page in PAGES for words in runnable(page, "mpiexec")})


@needs_mpi
@pytest.mark.parametrize("line", UNDER_MPI)
def test_commands_run_under_mpiexec(line, sample, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = shlex.split(line)
    provide(words, sample)
    start = words.index("cgem-uq")
    launcher = [MPIEXEC, *with_value(words[1:start], "-n", "2")]
    ended = finished([*launcher, *COMMAND, *words[start + 1 :]], tmp_path)
    assert ended.returncode == 0, ended
    assert Path(words[words.index("-o") + 1]).exists()


EXCUSED = {
    shlex.join(words): excuse(words) for page in PAGES for words in commands(page) if excuse(words)
}


@pytest.mark.parametrize("line", [line for line in EXCUSED if line.startswith("cgem-uq")])
def test_excused_commands_are_valid(line, command, sample, monkeypatch):
    _, name, *rest = with_value(shlex.split(line), "--interface", next(iter(net_if_addrs())))
    if name == "run":  # as far as an executor that has accepted its options and started nothing
        monkeypatch.setattr(
            "cgem_uq.ensemble.runner.run_pending", lambda *_, **__: sys.exit("accepted")
        )
        monkeypatch.setattr("shutil.which", lambda program: program)  # as if sbatch were here
        # Without its experiment, the command could reach nothing even if it got further.
        provide([word for word in rest if not word.endswith(".toml")], sample)
        ended = command(name, *rest)
        assert ended.code == "accepted", ended.err
    elif name.startswith("--"):
        assert name in command("--help").out
    else:
        assert get_command(app).commands[name].make_context(name, rest).args == []


def test_excused_commands_name_what_exists():
    project = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]
    targets = re.findall(r"^(\w+):", (REPOSITORY / "Makefile").read_text(), re.MULTILINE)
    for line in EXCUSED:
        for path in re.findall(r"\b(?:tests|benchmarks)/[\w*]+\.py", line):
            assert list(REPOSITORY.glob(path)), line
        for extras in re.findall(r"^pip install.*\[(.*)\]", line):
            assert set(extras.split(",")) <= set(project["optional-dependencies"]), line
        assert not line.startswith("make ") or line.split()[1] in targets, line


def test_every_command_is_run_or_excused():
    assert not unaccounted(words for page in PAGES for words in commands(page))
    for page, test in RUN_ELSEWHERE.items():
        assert page in (REPOSITORY / "tests" / test).read_text(encoding="utf-8")
    for page in PAGES:
        assert not re.search(r"^\W*cgem-uq ", "".join(blocks(page, "", "text")), re.MULTILINE), page


def test_an_unknown_way_to_start_a_command_is_noticed():
    script = "cgem-uq plan \\\n  'a b.toml' | less  # why\npip install . && srun cgem-uq run\n"
    found = list(commands_in(script))
    assert found[0] == ["cgem-uq", "plan", "a b.toml"]
    assert unaccounted(found) == [["srun", "cgem-uq", "run"]]


# Experiments

EXPERIMENTS = [
    pytest.param(page, number, id=f"{page}-{number + 1}")
    for page in PAGES
    if page not in RUN_ELSEWHERE
    for number in range(len(blocks(page, "toml")))
]


@pytest.mark.parametrize(("page", "number"), EXPERIMENTS)
def test_experiments_plan(page, number, sample):
    """A part of an experiment is completed, with the places and switches named before it."""
    *earlier, given = map(tomllib.loads, blocks(page, "toml")[: number + 1])
    if given.keys() <= {"weather", "mixing"}:  # of site.toml
        assert Entries(**given).model_fields_set == given.keys()
        return
    if "store" in given.get("design", {}):  # test_forecast.py plans such forecasts
        assert Experiment(**given).on_posteriors_case
        return
    sections = {k: v for part in earlier for k, v in part.items() if k in ("stations", "regions")}
    sections |= given
    if "groups" in given and earlier:
        sections.setdefault("switches", earlier[0].get("switches", {}))
    on_a_grid = re.search("river_|stations|regions", str(sections))
    case = sections.setdefault("case", {"path": "my_estuary" if on_a_grid else "my_case"})
    if "path" in case:
        case["path"] = sample(case["path"])
    sections.setdefault("design", {"method": "sobol", "samples": 4})
    sections.setdefault("parameters", {"warming": {"uniform": [0, 2]}})
    assert plan(Experiment(**sections)).members > 1


# Links


def prose(path):
    return FENCED.sub("", path.read_text(encoding="utf-8"))


def anchors(path):
    """As GitHub makes them."""
    found = []
    for heading in re.findall(r"^#+ (.*)", prose(path), re.MULTILINE):
        name = re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
        found.append(name)
    return {f"{name}-{n}" if n else name for name in found for n in range(found.count(name))}


@pytest.mark.parametrize("page", PAGES)
def test_links_resolve(page):
    broken = []
    for link in re.findall(r"\]\((?!https?://)([^)\s]+)\)", prose(PAGES[page])):
        file, _, anchor = link.partition("#")
        target = PAGES[page].parent / (file or page)
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken
