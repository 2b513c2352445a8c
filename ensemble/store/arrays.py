"""How zarr is used: creating arrays, reading checked chunks, and encoding chunks for staging."""

import asyncio
import json
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numcodecs
import numpy as np
import zarr
from numpy.typing import DTypeLike
from zarr.core.buffer import Buffer, default_buffer_prototype
from zarr.storage import LocalStore, MemoryStore, StorePath

from .checks import damaged
from .chunks import Chunks
from .staging import sync

_COMPRESSOR = numcodecs.Blosc("lz4", clevel=5, shuffle=numcodecs.Blosc.SHUFFLE)
_CONFIG: Any = {"write_empty_chunks": True}


def create_array(
    folder: Path,
    axes: Mapping[str, int],
    dtype: DTypeLike,
    about: Mapping[str, Any],
    *lengths: int,
) -> zarr.Array:
    """`lengths` are a chunk's along the first axes; it has all of the rest. Objects are text."""
    kind, chunks = np.dtype(dtype), [max(length, 1) for length in axes.values()]
    return zarr.create_array(
        folder,
        shape=tuple(axes.values()),
        chunks=(*lengths, *chunks[len(lengths) :]),
        dtype=str if kind.hasobject else kind,
        # With no fill value xarray masks nothing, and an unwritten chunk reads as "" or 0.
        fill_value=np.nan if kind.kind == "f" else None,
        # Format 2 has one compressor, which comes last; the CRC is of the compressed bytes.
        filters=[*[numcodecs.VLenUTF8()] * kind.hasobject, _COMPRESSOR],
        compressors=numcodecs.CRC32(),
        attributes={**about, "_ARRAY_DIMENSIONS": list(axes)},
        zarr_format=2,
        config=_CONFIG,
    )


def open_array(
    files: LocalStore | MemoryStore, name: str, metadata: Mapping[str, Any]
) -> zarr.Array:
    """From consolidated `metadata` that has been checked, and not from the array's own files."""
    own = metadata[f"{name}/.zarray"] | {"attributes": metadata.get(f"{name}/.zattrs", {})}
    return zarr.Array(zarr.AsyncArray(own, StorePath(files, name), _CONFIG))


def consolidate(group: Path) -> None:
    """Gather all metadata into the one file that readers use, once the rest is on the disk."""
    sync(*group.rglob("*"), group)
    try:
        zarr.consolidate_metadata(group, zarr_format=2)
    except (KeyError, TypeError, ValueError) as error:
        raise damaged(group, f"has damaged metadata ({str(error)[:200]})") from None
    sync(*group.glob(".z*"), group)


class CheckedFiles(MemoryStore):
    """Shows zarr no metadata but what was checked, and decompresses for it, to name bad chunks."""

    def __init__(self, chunks: Chunks) -> None:
        super().__init__(read_only=True)
        self._chunks = chunks
        self.metadata = {".zgroup": {"zarr_format": 2}} | {
            key: _uncompressed(content) if key.endswith(".zarray") else content
            for key, content in chunks.metadata.items()
        }
        self.opening = uuid.uuid4().hex  # so that dask tells one opening from a later one

    async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Buffer | None:
        folder, _, name = key.rpartition("/")
        if name[:1].isdigit() and folder in self._chunks.arrays:
            content = await asyncio.to_thread(self._chunks.read, key)
        else:
            whole = {"metadata": self.metadata, "zarr_consolidated_format": 1}
            found = whole if key == ".zmetadata" else self.metadata.get(key)
            content = None if found is None else json.dumps(found).encode()
        return None if content is None else default_buffer_prototype().buffer.from_bytes(content)


def _uncompressed(array: dict[str, Any]) -> dict[str, Any]:
    filters = [codec for codec in array["filters"] or () if codec["id"] != "blosc"]
    return array | {"compressor": None, "filters": filters or None}


class UnwrittenChunks(LocalStore):
    """Keeps the chunks that zarr would write in `encoded`, and leaves the files as they are."""

    def __init__(
        self, root: Path, staged: Mapping[Path, Path] | None = None, *, afresh: bool = False
    ) -> None:
        super().__init__(root)
        self._staged = staged or {}  # by file of the store, one to read in its place
        self._afresh = afresh  # as if the files were not there
        self.encoded: dict[Path, Any] = {}
        self._is_open = True  # opening would make the folder of a deleted store again

    async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Buffer | None:
        if scratch := self._staged.get(self.root / key):
            return default_buffer_prototype().buffer.from_bytes(scratch.read_bytes())
        return None if self._afresh else await super().get(key, prototype, byte_range)

    async def set(self, key: str, value: Buffer) -> None:
        self.encoded[self.root / key] = value.as_numpy_array()
