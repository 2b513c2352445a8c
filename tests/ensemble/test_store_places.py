"""Where stores are written and read: URLs, overwriting, and names that differ only in case."""

import shutil
from pathlib import Path

import fsspec
import pytest
import xarray as xr
from stores import contents, opened

from cgem_uq import analysis
from cgem_uq.ensemble import InputError, open_store, run, status
from cgem_uq.ensemble.store.locking import lock_file, locked

pytestmark = pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning")
RUN = "run --builtin box --end 2021-05-03 --variable O2 --workers 1"


@pytest.fixture(scope="module")
def sound(experiment, tmp_path_factory):
    path = tmp_path_factory.mktemp("sound") / "s"
    run(experiment(switches={"quota": [1, 2]}, output={"variables": ["O2"]}), path, workers=1)
    return path


@pytest.fixture
def store(sound, tmp_path):
    return shutil.copytree(sound, tmp_path / "s")


def test_a_url_is_not_written(command, experiment, tmp_path):
    outcome = command(f"{RUN} -o memory://bucket/x.zarr")
    assert outcome.code == 2 and "memory://bucket/x.zarr: is a URL" in outcome.err
    with pytest.raises(InputError, match="is a URL"):
        run(experiment(), Path("memory://bucket/x.zarr"))
    assert not list(tmp_path.iterdir())


def test_a_url_is_read(command, sound, tmp_path):
    url, memory = f"memory://{tmp_path.name}/s.zarr", fsspec.filesystem("memory")
    memory.put(str(sound), url, recursive=True)
    for each in (url, sound.as_uri()):
        xr.testing.assert_identical(open_store(each), open_store(sound))
    for line in ("status {} --verify", "analyze {}", "export {} -o a.nc"):
        assert command(line.format(url)).code == 0
    assert len(analysis.build_comparison([url, sound], variables=[]).findings)
    memory.rm(f"{url}/O2/0.0.0")
    assert f"{url}/O2/0.0.0: this chunk is missing" in command(f"fields {url} O2").err
    for bad in (f"{url}-none", "nonsense://s.zarr"):
        outcome = command("status", bad)
        assert outcome.code == 2 and bad in outcome.err


@pytest.mark.parametrize("lost", [[], [".zmetadata", "status/0"]])
def test_overwrite_replaces_a_store(command, store, tmp_path, lost):
    for file in lost:
        (store / file).unlink()
    assert "--overwrite" in command(f"{RUN} --vary umax=1,2,3 -o s").err
    assert command(f"{RUN} --vary umax=1,2,3 -o s --overwrite").code == 0
    assert status(store, verify=True).done == 3 and not (store / "quota").exists()
    assert list(tmp_path.iterdir()) == [store]


@pytest.mark.parametrize("file", ["notes.txt", "O2/notes.txt", "figures/1", "2021"])
def test_overwrite_spares_a_users_file(experiment, store, file):
    (store / file).parent.mkdir(exist_ok=True)
    (store / file).write_text("mine")
    assert_spared(experiment(), store, "which cgem-uq did not write")


def test_overwrite_spares_all_else(experiment, store, tmp_path):
    assert_spared(experiment(parameters={"nonsense": 1}), store, "nonsense")
    assert_spared(experiment(), store / "O2", "inside the store")
    with locked(lock_file(store), store):
        assert_spared(experiment(), store, "in use by another run")
    opened(store).assign(mine=lambda s: s.mean_chl)[["mine"]].to_zarr(store, mode="a")
    assert_spared(experiment(), store, "holds mine")
    xr.Dataset({"time": [1]}).to_zarr(tmp_path / "other", zarr_format=2)
    assert_spared(experiment(), tmp_path / "other", "not a store written by cgem-uq")


def assert_spared(experiment, path, reason):
    before = contents(path.parent)
    with pytest.raises(InputError, match=reason):
        run(experiment, path, overwrite=True)
    assert contents(path.parent) == before


def test_the_current_folder_is_not_replaced(command, tmp_path):
    before = tmp_path.stat().st_ino
    outcome = command(f"{RUN} -o .")
    assert outcome.code == 2 and "would replace the current folder" in outcome.err
    assert tmp_path.stat().st_ino == before and not list(tmp_path.iterdir())


def test_names_that_differ_in_case_have_their_own_folders(experiment, tmp_path):
    def study(samples):
        return experiment(
            model="npzd",
            parameters={"par": {"uniform": [0.3, 0.5]}},
            design={"method": "random", "samples": samples},
            output={"variables": ["PAR"]},
        )

    run(study(2), tmp_path / "s", workers=1)
    store = run(study(4), tmp_path / "s", workers=1)
    names = [entry.name.casefold() for entry in (tmp_path / "s").iterdir()]
    assert len(names) == len(set(names))
    assert store["par"].values.tolist() == opened(tmp_path / "s")["par_"].values.tolist()
    assert store["PAR"].role == "field" and store["par"].role == "parameter"
    assert analysis.members_table(tmp_path / "s")["par"].between(0.3, 0.5).all()
