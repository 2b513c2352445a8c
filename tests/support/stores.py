"""Looking at stores, for the tests that write them."""

import json
import warnings

import xarray as xr


def opened(path, **options):
    """As a user without cgem-uq would open it, with any warning an error."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return xr.open_zarr(path, **options).load().drop_vars("checksum", errors="ignore")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def files_of(store):
    """Every file and folder by its name within the store, less the date of creation."""
    created = json.loads((store / ".zattrs").read_text())["created"].encode()
    found = {path.relative_to(store): path for path in store.rglob("*")}
    return {n: p.is_file() and p.read_bytes().replace(created, b"") for n, p in found.items()}
