"""Stores that are damaged, or that name code."""

import json
import pickle
import shutil

import numcodecs
import pytest
import xarray as xr
from stores import opened

from cgem_uq.ensemble import InputError, open_store, run, status


@pytest.fixture(scope="module")
def sound(experiment, tmp_path_factory):
    path = tmp_path_factory.mktemp("sound") / "s"
    run(experiment(switches={"quota": [1, 2]}), path, workers=1)
    return path


@pytest.fixture
def store(sound, tmp_path):
    return shutil.copytree(sound, tmp_path / "s")


def change(store, key, **entries):
    whole = json.loads((store / ".zmetadata").read_text())
    whole["metadata"].setdefault(key, {}).update(entries)
    (store / ".zmetadata").write_text(json.dumps(whole))


@pytest.mark.parametrize("reader", [open_store, status])
@pytest.mark.parametrize(
    "entry", [{"filters": [{"id": "pickle"}]}, {"compressor": {"id": "pickle"}}]
)
@pytest.mark.parametrize("name", ["member", "failure", "O2"])
def test_foreign_codec_is_refused_unused(store, monkeypatch, reader, entry, name):
    monkeypatch.setattr(numcodecs.Pickle, "decode", lambda *_, **__: pytest.fail("decoded"))
    change(store, f"{name}/.zarray", **entry)
    with pytest.raises(InputError, match=f"{name}: is encoded with 'pickle'"):
        reader(store)


def test_copy_saved_by_xarray_opens(sound, tmp_path):
    open_store(sound).to_zarr(tmp_path / "copy", zarr_format=2)
    xr.testing.assert_identical(open_store(tmp_path / "copy"), open_store(sound))


def test_only_the_checked_metadata_is_used(store, sound):
    array = json.loads((store / "member/.zarray").read_text())
    (store / "member/.zarray").write_text(json.dumps(array | {"filters": [{"id": "pickle"}]}))
    (store / "zarr.json").write_text('{"zarr_format": 3, "node_type": "group"}')
    copied = pickle.loads(pickle.dumps(open_store(store)))  # as dask's workers get it
    xr.testing.assert_identical(copied.load(), opened(sound, decode_timedelta=False))


@pytest.mark.parametrize(
    ("key", "entries"),
    [
        ("status/.zarray", {"chunks": [0]}),
        ("status/.zarray", {"dtype": "nonsense"}),
        ("status/.zarray", {"zarr_format": 3}),
        ("status/.zgroup", {"zarr_format": 2, "filters": [{"id": "pickle"}]}),
        ("O2/.zattrs", {"_ARRAY_DIMENSIONS": ["member"]}),
        (".zattrs", {"identity": "{"}),
        (".zattrs", {"models": '["."]'}),
        (".zattrs", {"models": "[]"}),
        (".zattrs", {"factors": "[{}]"}),
        (".zattrs", {"behaviour": ""}),
        *((".zattrs", {name: "{}"}) for name in ("identity", "design", "case", "versions")),
        ("checksum/.zattrs", {"results": "[]"}),
    ],
)
def test_damaged_metadata_is_refused(store, key, entries):
    change(store, key, **entries)
    with pytest.raises(InputError, match="damaged"):
        open_store(store)


@pytest.mark.parametrize(
    ("file", "line"),
    [
        (".zmetadata", "status s"),
        ("status/0", "status s"),
        ("member/0", "export s -o a.csv"),
        ("mean_chl/0", "export s -o a.csv"),
        ("O2/0.0.0", "export s -o a.nc"),
    ],
)
def test_file_cut_short_is_named(store, command, file, line):
    (store / file).write_bytes((store / file).read_bytes()[:-3])
    done = command(line)
    assert (done.code, file in done.err) == (2, True)


def test_garbled_chunk_is_named(store):
    whole = (store / "O2/0.0.0").read_bytes()
    (store / "O2/0.0.0").write_bytes(
        whole[:2] + b"\x21" + whole[3:16].ljust(len(whole) - 3, b"\xff")
    )
    with pytest.raises(InputError, match=r"0\.0\.0: this chunk"):
        open_store(store).load()
