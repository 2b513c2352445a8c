"""Reading a checked store through xarray and zarr, which are slow to import."""

import json
from pathlib import Path
from typing import Any

import xarray as xr
from zarr.core.buffer import Buffer, default_buffer_prototype
from zarr.storage import LocalStore

from ..model.errors import InputError
from .store_checks import check_chunk, damaged

_GROUP = {"zarr_format": 2}


class _CheckedFiles(LocalStore):
    """Shows zarr no metadata but what was checked, and no chunk that was cut short."""

    def __init__(self, root: Path, *, read_only: bool = True) -> None:
        super().__init__(root, read_only=read_only)
        self.metadata: dict[str, Any] = {}
        self.changed = root.stat().st_mtime_ns  # so that dask tells one opening from a later one

    async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Buffer | None:
        array, _, name = key.rpartition("/")
        if name.startswith(".z") or name == "zarr.json":
            whole = {"metadata": self.metadata, "zarr_consolidated_format": 1}
            content = {**self.metadata, ".zmetadata": whole}.get(key)
            buffer = (prototype or default_buffer_prototype()).buffer
            return None if content is None else buffer.from_bytes(json.dumps(content).encode())
        chunk = await super().get(key, prototype, byte_range)
        compressed = self.metadata.get(f"{array}/.zarray", {}).get("compressor")
        if chunk is not None and compressed and byte_range is None:
            check_chunk(self.root / key, chunk[:16].to_bytes(), len(chunk))
        return chunk


def lazy_dataset(folder: Path, metadata: dict[str, Any]) -> xr.Dataset:
    files = _CheckedFiles(folder.absolute())
    files.metadata = {".zgroup": _GROUP} | metadata
    try:
        dataset: xr.Dataset = xr.open_zarr(
            files, decode_timedelta=False, consolidated=True, zarr_format=2
        )
    except InputError:
        raise
    except (KeyError, OverflowError, RuntimeError, TypeError, ValueError) as error:
        raise damaged(folder, f"is damaged ({str(error)[:200]})") from None
    dataset.encoding["source"] = str(folder.absolute())
    return dataset
