"""Chunks that are lost, altered or misplaced: named by readers, and replaced by `run`."""

import os
import random
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from stores import contents, files_of, opened

from cgem_uq.ensemble import InputError, open_store, plan, run, status
from cgem_uq.ensemble.evaluation import batching

pytestmark = pytest.mark.filterwarnings("ignore::cgem_uq.model.InputWarning")


@pytest.fixture(scope="module")
def planned(experiment):
    """Three chunks of members, some of which fail from a negative mortality."""
    study = experiment(
        parameters={"umax": {"uniform": [0.6, 1.6]}, "mA": {"normal": [0.05, 0.1]}},
        design={"method": "random", "samples": 20},
        output={"variables": ["O2", "NO3"]},
        metrics={"low": {"variable": "O2", "reduce": "min"}},
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(batching, "_CHUNK_CELL_STEPS", 1)
        made = plan(study)
        assert made.chunk < 20
        yield made


@pytest.fixture(scope="module")
def sound(planned, tmp_path_factory):
    path = tmp_path_factory.mktemp("sound") / "s"
    run(planned, path, workers=1)
    return path


@pytest.fixture
def store(sound, tmp_path):
    return shutil.copytree(sound, tmp_path / "s")


def flip(file, bit):
    content = bytearray(file.read_bytes())
    content[bit // 8 % len(content)] ^= 1 << bit % 8
    file.write_bytes(content)


HARMS = {
    "lost": Path.unlink,
    "emptied": lambda file: file.write_bytes(b""),
    "cut": lambda file: file.write_bytes(file.read_bytes()[:-1]),
    "flipped": lambda file: flip(file, random.Random(file.parent.name).getrandbits(20)),
}


@pytest.mark.parametrize("harm", HARMS)
def test_each_chunk_is_named_by_its_reader(store, harm):
    dataset = open_store(store)
    for file in sorted(store.glob("*/0*")):
        whole, name = file.read_bytes(), file.parent.name
        HARMS[harm](file)
        with pytest.raises(InputError, match=f"{name}/{file.name}: this chunk .* same `run`"):
            if name in dataset.indexes:
                open_store(store)
            elif name in dataset:
                dataset[name].compute()
            else:  # the checksums, which reading the other arrays needs
                open_store(store).load()
        file.write_bytes(whole)


@pytest.mark.parametrize("harm", ["lost", "flipped"])
def test_run_restores_a_store_with_no_sound_chunk(planned, sound, store, harm):
    for file in store.glob("*/[0-9]*"):
        HARMS[harm](file)
    run(planned, store, workers=1)
    assert files_of(store) == files_of(sound)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("O2/0.0.0", "O2/1.0.0"),
        ("O2/1.0.0", "NO3/1.0.0"),
        ("umax/0", "mA/0"),
        ("status/0", "status/1"),
        ("failure/0", "failure/1"),
        ("checksum/0.0", "checksum/1.0"),
        ("latitude/0", "longitude/0"),
    ],
)
def test_swapped_chunks(planned, sound, store, one, other):
    shutil.copy(sound / one, store / other)
    shutil.copy(sound / other, store / one)
    with pytest.raises(InputError, match=f"(?s){one}.*{other}|{other}.*{one}"):
        status(store, verify=True)
    run(planned, store, workers=1)
    assert files_of(store) == files_of(sound)


def test_commands_name_a_lost_chunk_and_only_its_members_run_again(planned, store, command):
    assert command("status s --verify").code == 0
    (store / "O2/1.0.0").unlink()
    for line in ("status s --verify", "fields s O2", "export s -o a.nc"):
        outcome = command(line)
        assert outcome.code == 2 and "O2/1.0.0: this chunk is missing" in outcome.err
        assert "same `run` command" in outcome.err
    assert command("export s -o a.csv").code == 0
    before = {file: file.stat().st_mtime_ns for file in store.glob("NO3/[0-9]*")}
    run(planned, store, workers=1)
    assert [f.name for f, then in before.items() if f.stat().st_mtime_ns != then] == ["1.0.0"]


def test_lost_folders_are_restored(planned, sound, store):
    for name in ("status", "O2", "umax"):
        shutil.rmtree(store / name)
    with pytest.raises(InputError, match="lost or damaged"):
        status(store, verify=True)
    run(planned, store, workers=1)
    xr.testing.assert_identical(opened(store, consolidated=False), opened(sound))


def test_a_store_of_several_models_is_restored(experiment, tmp_path):
    both, path = plan(experiment(model=["cgem", "npzd"])), tmp_path / "s"
    run(both, path, workers=1)
    before = contents(path)
    for file in ("model/0", "npzd/budget/0.0.0"):
        (path / file).unlink()
    with pytest.raises(InputError, match=r"(?s)2 files .*model/0.*npzd/budget/0\.0\.0"):
        status(path, verify=True)
    run(both, path, workers=1)
    assert contents(path) == before


def test_plain_xarray_notices_a_flipped_bit(store):
    flip(store / "O2/0.0.0", 500)
    with pytest.raises(RuntimeError, match="checksum"):
        opened(store)


def test_a_variable_added_with_xarray_is_no_damage(store):
    xr.open_zarr(store).assign(mine=lambda s: s.umax * np.nan)[["mine"]].load().to_zarr(
        store, mode="a"
    )
    assert status(store, verify=True).members == 20


def test_data_is_on_the_disk_before_status(planned, tmp_path, monkeypatch):
    path, synced, unsynced_folders, marked = tmp_path / "s", set(), set(), []
    fsync, replace = os.fsync, os.replace

    def note_sync(handle):
        synced.add(inode := os.fstat(handle).st_ino)
        unsynced_folders.discard(inode)
        fsync(handle)

    def note_replace(source, target):
        if Path(target).is_relative_to(path):
            assert Path(source).stat().st_ino in synced
            folder = Path(target).parent
            if folder.name == "status":
                marked.append(unsynced_folders <= {folder.stat().st_ino})
            unsynced_folders.add(folder.stat().st_ino)
        replace(source, target)

    monkeypatch.setattr(os, "fsync", note_sync)
    monkeypatch.setattr(os, "replace", note_replace)
    run(planned, path, workers=1)
    assert marked and all(marked) and not unsynced_folders
    assert {entry.stat().st_ino for entry in (tmp_path, path, *path.rglob("*"))} <= synced


def test_pending_status_is_written_out(planned, tmp_path):
    def stop(*_):
        raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(batching, "tasks", stop)
        run(planned, tmp_path / "s")
    assert len(list(tmp_path.glob("s/status/[0-9]*"))) == -(-20 // planned.chunk)
    assert status(tmp_path / "s", verify=True).pending == 20
