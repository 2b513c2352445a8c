"""Users' own models, by way of the very text of docs/own-models.md."""

import pickle
import re
import runpy
import sys

import numpy as np
import pytest
import xarray as xr

from cgem_uq.ensemble import Experiment, InputError, run
from cgem_uq.model import Members, get_model, load_setup, simulate
from cgem_uq.model.registry import user_models as own_models
from grid_support import SEA, write_estuary
from mpi_support import COMMAND, MPIEXEC, finished, needs_mpi
from support import REPOSITORY, Page, run_members, write_case

pytestmark = [
    pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning"),
    pytest.mark.usefixtures("rough_figures"),
]

PAGE = (REPOSITORY / "docs/own-models.md").read_text(encoding="utf-8")
MODEL, STUDY, COMMANDS = re.findall(r"```\w+\n(.*?)```", PAGE, re.DOTALL)


def write(folder, model=MODEL):
    (folder / "my_npz.py").write_text(model)
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


def edited(old, new):
    assert MODEL.count(old) == 1
    return MODEL.replace(old, new)


def assert_same(store, expected):
    xr.testing.assert_equal(xr.open_zarr(store, drop_variables="checksum").load(), expected)


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("npz")
    return run(write(folder), folder / "s", workers=1).load()


def test_the_documented_commands_run_and_the_store_needs_no_code(command, tmp_path, expected):
    write(tmp_path)
    for line in COMMANDS.splitlines():
        assert command(line.removeprefix("cgem-uq ")).code == 0
    assert_same("study.zarr", expected)
    assert (expected.status == 1).all() and np.unique(expected.mean_chl).size == 32
    np.testing.assert_allclose(expected.budget[..., 2], expected.budget[..., 0], rtol=1e-12)
    assert command("identify study.toml").code == 0

    (tmp_path / "my_npz.py").write_text("open('ran', 'w')")
    for line in ("status", "analyze", "report", "export -o m.csv", "export -o m.nc"):
        assert command(f"{line} study.zarr").code == 0, line
    exported = command("export study.zarr --member 3 --epa m")
    assert exported.code == 0 and not (tmp_path / "ran").exists()
    assert "My NPZ was run in cgem-uq" in Page((tmp_path / "study.html").read_text()).text

    write(tmp_path)
    repeat = re.search(r"cgem-uq (simulate .*)", exported.out)[1]
    assert command(repeat, "--plot", "run.html").code == 0
    assert "nitrogen budget closes to rounding" in (tmp_path / "run.html").read_text()
    with xr.open_dataset("m/member.nc", decode_times=False) as member:
        np.testing.assert_array_equal(1.6 * member.P.squeeze(), expected.chl[3])
    (tmp_path / "my_npz.py").unlink()
    assert command("compare study.zarr m/member.nc -o c.html").code == 0
    assert "mean_chl" in (tmp_path / "c.html").read_text()


def test_dask_workers_get_a_file_and_an_object(tmp_path, expected):
    from distributed import Client

    study = write(tmp_path)
    sections = Experiment.load(study).source.parse()
    as_object = Experiment(**sections | {"model": runpy.run_path(tmp_path / "my_npz.py")["NPZ"]})
    with Client(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as c:
        run(study, tmp_path / "file", executor=c)
        (tmp_path / "my_npz.py").unlink()
        run(as_object, tmp_path / "object", executor=c)
    assert_same(tmp_path / "file", expected)
    assert_same(tmp_path / "object", expected)


@needs_mpi
def test_mpi_ranks_find_the_file(tmp_path, expected):
    (tmp_path / "in").mkdir()
    write(tmp_path / "in")
    words = [MPIEXEC, "-n", 2, *COMMAND, "run", "in/study.toml", "-o", "s", "--executor", "mpi"]
    ended = finished(words, tmp_path)
    assert ended.returncode == 0, ended
    assert_same(tmp_path / "s", expected)


def test_an_entry_point(command, tmp_path, monkeypatch, expected):
    write(tmp_path).write_text(STUDY.replace("my_npz.py", "npz"))
    (about := tmp_path / "my_npz-1.dist-info").mkdir()
    (about / "METADATA").write_text("Name: my-npz\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[cgem_uq.models]\nnpz = my_npz:NPZ\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(own_models, "_loaded", {})
    assert "Installed: npz" in command("models").out and "my_npz" not in sys.modules
    assert command("run study.toml -o s").code == 0
    del sys.modules["my_npz"]
    assert_same("s", expected)


def test_an_edit_is_compiled_and_kept_out_of_an_old_store(command, tmp_path, expected):
    write(tmp_path, "from constants import SHARE\n" + edited("= 0.43 *", "= SHARE *"))
    (tmp_path / "constants.py").write_text("SHARE = 0.43")
    before = get_model("my_npz.py")
    write(tmp_path)
    assert command("run study.toml -o s").code == 0
    write(tmp_path, "from constants import SHARE\n" + edited("= 0.43 *", "= SHARE *"))
    (tmp_path / "constants.py").write_text("SHARE = 0.21")
    assert get_model("my_npz.py").origin != before.origin
    refused = command("run study.toml -o s")
    assert refused.code == 2 and "differs in: model source" in refused.err
    assert (run("study.toml", "t").mean_chl != expected.mean_chl).all()


def test_a_notebooks_edit_changes_the_checksum_and_the_compiled_code(tmp_path):
    names = {"__name__": "__main__", "SHARE": 0.43}
    exec(edited("= 0.43 *", "= SHARE *"), names)
    case = write_case(tmp_path)

    def keys():
        setup = load_setup(case, names["NPZ"])
        return setup.checksums()["model source"], run_members(setup, Members(1))[1]["P"].tobytes()

    first = keys()
    assert keys() == first
    sent = pickle.loads(pickle.dumps(Experiment(model=names["NPZ"], case={"path": case})))
    assert sent.load_model("npz").origin.checksum == first[0]
    names["SHARE"] = 0.21
    assert not set(keys()) & set(first)


def test_beside_another_model_only_shared_quantities_count(tmp_path, experiment):
    write(tmp_path)
    models = ["npzd", tmp_path / "my_npz.py"]
    parameters = {"npz": {"mu": {"values": [1, 2]}}}
    tree = run(experiment(model=models, parameters=parameters), tmp_path / "s")
    assert list(tree.children) == ["npzd", "npz"] and tree["npz"].mu.values.tolist() == [1, 2]
    assert "chl" in tree["npzd"] and "O2" not in tree["npzd"]
    with pytest.raises(InputError, match="npz has no O2; the models share chl, DIN, total_N"):
        run(experiment(model=models, output={"variables": ["O2"]}), tmp_path / "t")


def test_without_common_quantities_the_state_is_kept(tmp_path, experiment):
    write(tmp_path, re.sub("    common=.*\n", "", MODEL))
    store = run(experiment(model=tmp_path / "my_npz.py"), tmp_path / "s")
    assert {"N", "P", "Z", "mean_N", "mean_P", "mean_Z"} <= set(store)
    assert simulate(write_case(tmp_path / "case"), tmp_path / "my_npz.py").N[0] == 8


def test_rivers_and_boundaries_feed_one_pool_with_two_nutrients(tmp_path):
    write(tmp_path)
    setup = load_setup(write_estuary(tmp_path / "case"), str(tmp_path / "my_npz.py"))
    batch, found = run_members(setup, Members(2, {"river_N": [1, 0]}), ["N"])
    at_edge = found["N"][:, :, setup.forcing.boundaries.columns[0], 0]
    np.testing.assert_allclose(at_edge, (SEA["NO3"] + SEA["NH4"]) * 1000 / 14.01, rtol=1e-12)
    start, end = batch.initial_inventories, batch.inventories()
    np.testing.assert_allclose(end - batch.gains(), start, rtol=1e-12)
    assert end[0] > end[1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("def sinking(speed, p, epa):", "def sinking(speed, p, epa)", "expected ':'"),
        ("from cgem_uq.model import api", "import no_such_thing", "ModuleNotFoundError"),
        ('name="npz"', 'name="My NPZ"', "expected lower-case"),
        ('name="npz"', 'name="cgem"', "built-in"),
        ('"Mortality", 0.1', '"Mortality", -1', "m: expected a default that is at least 0"),
        ("    Z = State", "    T = State", "T: cgem-uq uses this name"),
        ('"chl": api', '"chla": api', "did you mean chl?"),
        ('{"NO3": api.Supply("N"', '{"NO3": api.Supply("NO3"', "not a state variable"),
        ("speed.P = p.w", "speed.P = p.v", "no attribute 'v'"),
        ("1 - exp(-P / p.K_P)", "1 - exp(-P / p.KP)", "appetite: Parameters has no field KP"),
        ("dead_Z = p.m * water.P,", "dead_Z = p.m * water.P**2,", "use power("),
        ("0.063 * (water.T - 20)", "0.063 if water.T > 20 else 0", "use where("),
        ("water.Z += now.days", "water.Y = now.days", "cannot assign to Water.Y"),
    ],
)
def test_a_mistake_gets_one_message_with_its_line(command, tmp_path, old, new, message):
    write(tmp_path, edited(old, new))
    line = MODEL[: MODEL.index(old)].count("\n") + 1
    ended = command("run study.toml -o s")
    errors = [text for text in ended.err.splitlines() if not text.startswith("note:")]
    assert ended.code == 2 and len(errors) == 1 and not (tmp_path / "s").exists()
    assert f"my_npz.py, line {line}: " in errors[0] and message in errors[0]


@pytest.mark.parametrize(
    "hook",
    [
        "spin_up=wrong",
        "adopt=wrong",
        "failures=wrong",
        "around_reactions=wrong",
        "rules=(api.Rule('mu is small', lambda p: p.mu < 1.6 if p.mu.max() < 1.6 else wrong()),)",
    ],
)
def test_an_exception_in_a_hook_gets_one_message_with_its_line(command, tmp_path, hook):
    model = edited("step=step,", f"step=step, {hook},")
    write(tmp_path, "def wrong(*given):\n    return {}['key']\n" + model)
    ended = command("run study.toml -o s")
    errors = [text for text in ended.err.splitlines() if not text.startswith("note:")]
    assert ended.code == 2 and len(errors) == 1 and not (tmp_path / "s").exists()
    assert errors[0].endswith("my_npz.py, line 2: KeyError: 'key'")
