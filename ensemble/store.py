"""Opening a store, writing members into it, and saying how far it has got.

A store is Zarr format 2 with consolidated metadata, which the most tools can read.
"""

import json
import warnings
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr
from numpy.typing import NDArray

from ..model.errors import InputError
from ..model.files import PathLike
from .job import Results

FORMAT_VERSION = 1
PENDING, DONE, FAILED = 0, 1, 2
RESERVED_NAMES = (
    *("member", "time", "day", "k", "j", "i", "depth", "dz", "area", "latitude", "longitude"),
    *(
        "status",
        "failure",
        "sample",
        "scenario",
        "factor",
        "unit_sample",
        "budget",
        "element",
        "term",
    ),
)


class Store:
    """Direct access to the arrays of an existing store."""

    def __init__(self, path: PathLike, *, writable: bool = False) -> None:
        self.path = Path(path)
        if not self.path.exists():
            raise InputError(f"{path}: no such store")
        try:
            self.group = zarr.open_group(
                self.path, mode="r+" if writable else "r", zarr_format=2, use_consolidated=True
            )
            self.attributes: dict[str, Any] = dict(self.group.attrs)
            version = int(self.attributes["cgem_uq_format"])
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(f"{path}: not a store written by cgem-uq") from None
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path}: has store format {version}, and this version of cgem-uq reads up to "
                f"{FORMAT_VERSION}; upgrade it"
            )

    def array(self, name: str) -> Any:
        return self.group[name]

    def read(self, name: str, rows: slice = slice(None)) -> NDArray[Any]:
        try:
            return np.asarray(self.array(name)[rows])
        except (KeyError, RuntimeError, ValueError) as error:
            raise InputError(f"{self.path}: {name} is damaged or missing ({error})") from None

    def record(self, name: str) -> Any:
        """One of the attributes that hold JSON."""
        return json.loads(self.attributes[name])

    @property
    def chunk(self) -> int:
        """Members per chunk."""
        return int(self.array("status").chunks[0])

    def write(self, members: range, results: Results) -> None:
        """Write to chunks that the caller owns. Marks come last, so a mark means data in place."""
        rows = slice(members.start, members.stop)
        for name, values in results.arrays.items():
            self.array(name)[rows] = values
        failed = np.array([bool(cause) for cause in results.failures])
        if failed.any():
            self.array("failure")[rows] = np.array(results.failures, dtype=object)
        self.array("status")[rows] = np.where(failed, FAILED, DONE).astype(np.int8)


def consolidate(path: Path) -> None:
    """Gather all metadata into the one file that readers use."""
    with warnings.catch_warnings():
        # Such as the scratch file of a write that was killed.
        warnings.filterwarnings("ignore", "Object at .* is not recognized")
        zarr.consolidate_metadata(str(path), zarr_format=2)


def models_in(path: PathLike) -> list[str]:
    """The models of a store that has several, each in a group of its name; otherwise none."""
    attributes = Store(path).attributes
    return list(json.loads(attributes.get("models", "[]")))


def open_store(path: PathLike, model: str | None = None) -> xr.Dataset:
    """A store as a lazy Dataset: `xarray.open_zarr`, after checking that it is one of ours.

    Of a store with several models, `model` says which to open.
    """
    several = models_in(path)
    if several and model not in several:
        raise InputError(f"{path}: holds {' and '.join(several)}; choose one with --model")
    folder = Store(Path(path, model) if several and model else path).path
    dataset: xr.Dataset = xr.open_zarr(folder, decode_timedelta=False)
    if model not in (None, dataset.attrs["model"]):
        raise InputError(f"{path}: holds {dataset.attrs['model']}, not {model}")
    return dataset


def open_whole_store(path: PathLike) -> xr.Dataset | xr.DataTree:
    """A Dataset; or, for several models, a tree with a Dataset for each."""
    if names := models_in(path):
        return xr.DataTree.from_dict({name: open_store(path, name) for name in names})
    return open_store(path)


@dataclass(frozen=True)
class Status:
    name: str
    members: int
    done: int
    failures: dict[Any, str]
    """The cause for each failed member: by its number, or with several models by "wqem/12"."""
    models: dict[str, "Status"] = field(default_factory=dict)
    """Each model's own status, if there are several."""

    @property
    def failed(self) -> int:
        return len(self.failures)

    @property
    def pending(self) -> int:
        return self.members - self.done - self.failed

    @property
    def causes(self) -> dict[str, int]:
        """How many members failed for each kind of cause."""
        return dict(Counter(cause.partition(":")[0] for cause in self.failures.values()))


def status(path: PathLike) -> Status:
    """How many members are done, failed and pending. It can be called while a run goes on."""
    store = Store(path)
    if parts := {name: status(Path(path, name)) for name in models_in(path)}:
        return Status(
            store.attributes["name"],
            sum(part.members for part in parts.values()),
            sum(part.done for part in parts.values()),
            {
                f"{name}/{n}": why
                for name, part in parts.items()
                for n, why in part.failures.items()
            },
            parts,
        )
    marks = store.read("status")
    failed = np.flatnonzero(marks == FAILED)
    causes = store.read("failure")[failed].tolist() if failed.size else []
    failures = dict(zip(failed.tolist(), causes, strict=True))
    return Status(store.attributes["name"], len(marks), int((marks == DONE).sum()), failures)
