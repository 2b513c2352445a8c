"""The group `calibration` of a store: small Datasets, written with it and checked like it."""

import json
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr

from ...model.errors import InputError
from ...model.files import PathLike, is_url
from .arrays import CheckedFiles, create_array
from .checks import damaged
from .chunks import Chunks, chunk_checksum
from .location import inside, read_file
from .store import Store

GROUP = "calibration"
_CASE = f"{GROUP}/case"
_ADVICE = "copy the store again, or calibrate afresh with --overwrite"


@dataclass(frozen=True)
class Attachment:
    record: dict[str, Any]  # kept as JSON
    datasets: Mapping[str, xr.Dataset]
    case: Path | None = None  # a folder, of which the store keeps a copy

    def write(self, store: Path) -> None:
        text = json.dumps(self.record, default=str)
        about = {"record": text, "sha256": sha256(text.encode()).hexdigest()}
        about["datasets"] = json.dumps(list(self.datasets))
        zarr.create_group(store / GROUP, zarr_format=2, attributes=about)
        for name, dataset in self.datasets.items():
            _write_dataset(store / GROUP / name, dataset)
        if self.case:  # in the folder of an empty array, where Zarr does not look for more
            files = (file for file in sorted(self.case.rglob("*")) if file.is_file())
            sums = {f.relative_to(self.case).as_posix(): _digest(f.read_bytes()) for f in files}
            create_array(store / _CASE, {"nothing": 0}, np.int8, {"files": json.dumps(sums)})
            shutil.copytree(self.case, store / _CASE, dirs_exist_ok=True)


def _digest(content: bytes | None) -> str:
    return "" if content is None else sha256(content).hexdigest()


def _write_dataset(group: Path, dataset: xr.Dataset) -> None:
    zarr.create_group(group, zarr_format=2, attributes=dataset.attrs)
    sums = {}
    for name, variable in dataset.variables.items():
        encoded = xr.conventions.encode_cf_variable(variable)
        values = encoded.values.astype(object) if variable.dtype.kind in "UT" else encoded.values
        about = {key: value for key, value in encoded.attrs.items() if key != "_FillValue"}
        axes = dict(zip(map(str, variable.dims), values.shape, strict=True))
        create_array(group / str(name), axes, values.dtype, about)[...] = values
        sums[name] = [chunk_checksum(values)]
    create_array(group / "checksum", {"nothing": 0}, np.uint32, {"fixed": json.dumps(sums)})


def _chunks(store: Store, name: str) -> Chunks:
    prefix, whole = f"{GROUP}/{name}/", store.chunks.metadata
    own = {key.removeprefix(prefix): whole[key] for key in whole if key.startswith(prefix)}
    own[".zattrs"] = own[".zattrs"] | {"cgem_uq_format": store.chunks.format}
    return Chunks(inside(store.location, f"{GROUP}/{name}"), own)


def _record(store: Store) -> dict[str, Any] | None:
    """None if the store is not a calibration's."""
    about = store.chunks.metadata.get(f"{GROUP}/.zattrs")
    if about is None:
        return None
    if _digest(str(about.get("record")).encode()) != about.get("sha256"):
        raise damaged(store.location, f"the attributes of {GROUP} are damaged")
    return dict(json.loads(about["record"]))


def read_attachment(path: PathLike) -> Attachment | None:
    """Read whole. The case is checked only by `kept_case`."""
    store = Store(path)
    if (record := _record(store)) is None:
        return None
    datasets = {}
    try:
        for name in json.loads(store.chunks.metadata[f"{GROUP}/.zattrs"]["datasets"]):
            files = CheckedFiles(_chunks(store, name))
            found = xr.open_zarr(files, chunks=None, consolidated=True, zarr_format=2)
            datasets[name] = found.drop_vars("checksum").load().drop_encoding()
            del datasets[name].attrs["cgem_uq_format"]
    except InputError as error:  # whose advice, to run again, would not mend this
        raise InputError(f"{str(error).rpartition('; ')[0]}; {_ADVICE}") from None
    except (KeyError, TypeError, ValueError) as error:
        raise damaged(path, f"{GROUP} is damaged ({str(error)[:200]})") from None
    return Attachment(record, datasets)


def kept_case(path: PathLike) -> Path | None:
    """The checked folder of the case that a calibration ran on, if the store keeps one."""
    store = Store(path)
    files = json.loads(store.chunks.metadata.get(f"{_CASE}/.zattrs", {}).get("files", "{}"))
    for name, expected in files.items():
        if _digest(read_file(file := inside(store.location, f"{_CASE}/{name}"))) != expected:
            raise InputError(f"{file}: is missing or altered; {_ADVICE}")
    return Path(store.location, _CASE) if files and not is_url(path) else None
