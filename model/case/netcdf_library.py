"""The netCDF and HDF5 libraries that netCDF4 brings, loaded without importing it."""

import ctypes
import functools
import importlib.machinery
import importlib.util
import os
from pathlib import Path
from typing import Any


@functools.cache
def c_library() -> Any:
    """Their functions; None where an extension module does not lead to them, as on Windows."""
    package = importlib.util.find_spec("netCDF4")
    folders = list((package and package.submodule_search_locations) or ())
    extension = importlib.machinery.PathFinder.find_spec("netCDF4._netCDF4", folders)
    if not (extension and extension.origin):
        return None
    # As netCDF4 does. HDF5 reads this once, so it would be too late when that is imported.
    plugins = Path(extension.origin).with_name("plugins")
    if any(plugins.glob("*__nczhdf5filters.*")):
        os.environ.setdefault("HDF5_PLUGIN_PATH", str(plugins))
    try:
        library = ctypes.CDLL(extension.origin)
        library.nc_strerror.restype = ctypes.c_char_p
    except (OSError, AttributeError):
        return None
    return library
