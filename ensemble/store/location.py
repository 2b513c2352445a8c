"""Where a store is: a folder, or for reading only, any URL that fsspec opens."""

import os
from pathlib import Path

import fsspec

from ...model.errors import InputError
from ...model.files import PathLike, is_url


def inside(location: PathLike, name: str) -> str:
    if not is_url(location):
        return str(Path(location, name))
    first, *outer = os.fspath(location).split("::")  # as in zip://s.zarr::file://s.zip
    return "::".join([f"{first.removesuffix('/')}/{name}", *outer])


def folder_to_write(location: PathLike) -> Path:
    if is_url(location):
        raise InputError(
            f"{location}: is a URL, and a store is written only to a folder; run into one, then "
            "copy it there"
        )
    return Path(location)


def read_file(location: str) -> bytes | None:
    """None if there is no such file."""
    try:
        if not is_url(location):
            return Path(location).read_bytes()
        files, path = fsspec.url_to_fs(location)
        return bytes(files.cat_file(path))
    except (FileNotFoundError, NotADirectoryError):
        return None
    except Exception as error:  # each of fsspec's protocols has errors of its own
        raise InputError(f"{location}: cannot be read ({error})") from None
