"""Looking at stores, for the tests that write them."""

import warnings

import xarray as xr


def opened(path):
    """As a user without cgem-uq would open it, with any warning an error."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return xr.open_zarr(path).load()


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
