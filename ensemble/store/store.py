"""Opening a store, and writing members into it.

A store is Zarr format 2 with consolidated metadata, which the most tools can read.
"""

import itertools
import json
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr
from numpy.typing import ArrayLike, NDArray
from zarr.storage import LocalStore

from ...model import Members
from ...model.errors import InputError
from ...model.files import PathLike, is_url
from ...model.interface import Change, Tie
from ..evaluation.evaluator import Results
from .arrays import CheckedFiles, UnwrittenChunks, open_array
from .checks import check_metadata, damaged
from .chunks import DONE, FAILED, PENDING, Chunks, member_checksums
from .location import inside, read_file
from .locking import creation_lock_file, holder, rounds_folder
from .staging import write_together

FORMAT_VERSION = 2


class Store:
    """Direct access to the arrays of an existing store."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)  # for writing, which is never to a URL
        self.location = str(path if is_url(path) else self.path.absolute())
        if not is_url(path) and not self.path.exists():
            if rounds_folder(self.path).exists():
                maker = holder(creation_lock_file(rounds_folder(self.path)))
                state = f"is being made by {maker}" if maker else "was interrupted; give the same "
                state += "`calibrate` command again" * (not maker)
                raise InputError(f"{path}: is not there yet, since its calibration {state}")
            maker = holder(creation_lock_file(self.path))
            raise InputError(
                f"{path}: {f'is being created by {maker}' if maker else 'no such store'}"
            )
        content = read_file(inside(path, ".zmetadata"))
        try:
            self._metadata = dict(json.loads(content or b"")["metadata"])
            self.attributes: dict[str, Any] = dict(self._metadata[".zattrs"])
            version = int(self.attributes["cgem_uq_format"])
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
            if b"cgem_uq_format" in (content or b"") + (read_file(inside(path, ".zattrs")) or b""):
                raise damaged(path, ".zmetadata is damaged or missing") from None
            what = "no such store, or not one" if is_url(path) else "not a store"
            raise InputError(f"{path}: {what} written by cgem-uq") from None
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path}: has store format {version}, and this version of cgem-uq reads up to "
                f"{FORMAT_VERSION}; upgrade it"
            )
        check_metadata(path, self._metadata)
        self.chunks = Chunks(self.location, self._metadata)
        self._files = CheckedFiles(self.chunks)
        self._folders = {  # of names that differ from another only in case
            about["original_name"]: name
            for name in self.chunks.arrays
            if "original_name" in (about := self._metadata.get(f"{name}/.zattrs", {}))
        }

    def dataset(self) -> xr.Dataset:
        try:
            dataset: xr.Dataset = xr.open_zarr(
                self._files, decode_timedelta=False, consolidated=True, zarr_format=2
            )
        except InputError:
            raise
        except (KeyError, OverflowError, RuntimeError, TypeError, ValueError) as error:
            raise damaged(self.location, f"is damaged ({str(error)[:200]})") from None
        for variable in dataset.variables.values():  # a copy then gets zarr's usual codecs
            variable.encoding.pop("compressors", None)
            variable.encoding.pop("filters", None)
        # `Dataset.where` cannot mask zarr's own strings. The metadata marks these as text.
        dataset["failure"] = dataset["failure"].astype(
            np.dtype("O", metadata={"element_type": str})
        )
        if self.chunks.has_checksums:
            dataset = dataset.drop_vars("checksum")
        dataset = dataset.rename_vars({folder: name for name, folder in self._folders.items()})
        for name in self._folders:
            del dataset[name].attrs["original_name"]
        dataset.encoding["source"] = self.location
        return dataset

    def lost_metadata(self) -> list[str]:
        """Files that we do not read, but that other readers and an extension need."""
        own = (key for key in self._metadata if key.rpartition("/")[0] in ("", *self.chunks.arrays))
        return [key for key in own if not read_file(inside(self.location, key))]

    def array(self, name: str) -> zarr.Array:
        """For resizing and writing in place, by the holder of the lock."""
        return open_array(LocalStore(self.path), name, self._metadata)

    def along_members(self) -> list[str]:
        """The names of the arrays that have that dimension."""
        return [
            key.removesuffix("/.zattrs")
            for key, about in self._metadata.items()
            if key.endswith("/.zattrs") and "member" in about.get("_ARRAY_DIMENSIONS", ())
        ]

    def read(self, name: str, rows: slice = slice(None)) -> NDArray[Any]:
        name = self._folders.get(name, name)
        try:
            return np.asarray(open_array(self._files, name, self._files.metadata)[rows])
        except InputError:
            raise
        except (KeyError, RuntimeError, TypeError, ValueError) as error:
            raise damaged(self.location, f"{name} is damaged or missing ({error})") from None

    def record(self, name: str) -> Any:
        """One of the attributes that hold JSON."""
        return json.loads(self.attributes[name])

    @property
    def chunk(self) -> int:
        """Members per chunk."""
        return int(self._metadata["status/.zarray"]["chunks"][0])

    @property
    def slab(self) -> int | None:
        """Records per chunk of the fields, if they are cut in time."""
        cut = (name for name, after in itertools.pairwise(self.chunks.results) if name == after)
        return next((int(self.chunks.arrays[name]["chunks"][1]) for name in cut), None)

    def write(
        self,
        members: NDArray[np.int64],
        results: Results,
        run_id: str,
        staged: Mapping[Path, Path] = {},
        checksums: Mapping[str, NDArray[np.uint32]] = {},
    ) -> None:
        """Write to chunks that the caller owns. `status` goes last, once the data is in place.

        Fields in slabs are `staged` already, and have their `checksums` as (member, slab).
        """
        causes = np.array(results.failures, dtype=object)
        marks = np.where(causes == "", DONE, FAILED)
        data = {**results.arrays, "failure": causes}
        stored = data | {"status": marks}
        data["checksum"] = np.column_stack(
            [
                checksums[name]
                if name in checksums
                else member_checksums(np.asarray(stored[name], self.chunks.arrays[name]["dtype"]))
                for name in dict.fromkeys(self.chunks.results)
            ]
        )
        files = itertools.chain(staged.items(), self._encoded(members, data))
        write_together(self.path, run_id, files, self._encoded(members, {"status": marks}))

    def reopen_failed(self, run_id: str) -> None:
        """Make the failed members pending. Their results are NaN already."""
        failed = np.flatnonzero(self.read("status") == FAILED)
        if failed.size:
            marks, causes = np.full(failed.size, PENDING), np.full(failed.size, "", dtype=object)
            stages = (
                self._encoded(failed, own) for own in ({"status": marks}, {"failure": causes})
            )
            write_together(self.path, run_id, *stages)

    def replace_chunk(self, name: str, number: int, values: NDArray[Any], run_id: str) -> None:
        """Write one whole, whatever its file holds now."""
        files = UnwrittenChunks(self.path, afresh=True)
        open_array(files, name, self._metadata)[self.chunks.rows(name, number)] = values
        write_together(self.path, run_id, files.encoded.items())

    def _encoded(self, rows: NDArray[np.int64], data: dict[str, Any]) -> Iterator[tuple[Path, Any]]:
        for name, values in data.items():
            yield from self.updated(name, rows, values)

    def updated(
        self,
        name: str,
        rows: NDArray[np.int64],
        values: NDArray[Any],
        slab: int = 0,
        staged: Mapping[Path, Path] | None = None,
    ) -> Iterator[tuple[Path, Any]]:
        """Each file that holds some of these rising rows, and its bytes with the values put in.

        A file that has been `staged` is taken from there.
        """
        chunks = rows // self.chunk
        if name == "failure":  # a chunk with no file reads as "", so most need none
            stored = [n for n in np.unique(chunks) if (self.path / name / str(n)).exists()]
            needed = np.isin(chunks, [*stored, *chunks[values != ""]])
            rows, values, chunks = rows[needed], values[needed], chunks[needed]
        if not values.size:
            return
        numbers, counts = np.unique(chunks, return_counts=True)
        for number in numbers[counts < self.chunk]:  # zarr will update it, so check it first
            self.chunks.read(self.chunks.key(name, number, slab))
        files = UnwrittenChunks(self.path, staged)
        consecutive = rows[-1] - rows[0] + 1 == len(rows)  # a slice is much quicker
        members = slice(rows[0], rows[-1] + 1) if consecutive else rows
        records = [self.chunks.records(name, slab)] if values.ndim > 1 else []
        open_array(files, name, self._metadata)[(members, *records)] = values
        yield from sorted(files.encoded.items())


def stored_members(
    identity: Mapping[str, Any], count: int, column: Callable[[str], ArrayLike]
) -> Members:
    """Members as a store records them, from its `identity` and a reader of their values."""
    fixed, factors = identity["fixed values"], identity["switches and parameters"]
    values = {name: value for name, (value, _) in fixed.items()}
    relative = {name for name, (_, is_factor) in fixed.items() if is_factor}
    for factor in factors:
        values |= {name: column(name) for name in factor["variables"]}
        if factor.get("distribution", {}).get("relative"):
            relative.update(factor["variables"])
    ties = {name: Tie(*tie) for name, tie in identity["ties"].items()}
    scenarios = tuple(
        {name: Change(*change) for name, change in changes.items()}
        for changes in identity["scenarios"].values()
    )
    scenario = column("scenario") if scenarios else 0
    return Members(count, values, frozenset(relative), ties, scenarios, scenario)


def models_in(path: PathLike) -> list[str]:
    """The models of a store that has several, each in a group of its name; otherwise none."""
    attributes = Store(path).attributes
    return list(json.loads(attributes.get("models", "[]")))


def open_store(path: PathLike, model: str | None = None) -> xr.Dataset:
    """Open the store at `path` as a lazy `xarray.Dataset`, if it is one of ours and sound.

    `model` says which to open, of a store with several. Results are along `member`, and are NaN
    unless `status` is 1. A store can be opened while a run goes on. `path` may be a URL that
    fsspec reads. A chunk that is lost or altered raises `InputError` when it is read.

    >>> bottom = open_store("study.zarr").O2.isel(k=-1).mean("member").compute()
    """
    several = models_in(path)
    if len(several) == 1:  # a posterior, in which the other models got no members
        model = model or several[0]
    if several and model not in several:
        raise InputError(
            f"{path}: holds {' and '.join(several)}; choose one with --model (model= in Python)"
        )
    dataset = Store(inside(path, model) if several and model else path).dataset()
    if model not in (None, dataset.attrs["model"]):
        raise InputError(f"{path}: holds {dataset.attrs['model']}, not {model}")
    return dataset


def open_whole_store(path: PathLike) -> xr.Dataset | xr.DataTree:
    """A Dataset; or, for several models, a tree with a Dataset for each."""
    if names := models_in(path):
        return xr.DataTree.from_dict({name: open_store(path, name) for name in names})
    return open_store(path)
