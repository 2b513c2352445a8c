"""What a store must be like for us to read it. A store is data: it never chooses code to run."""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...model.errors import InputError
from ...model.files import PathLike
from .location import inside

_RECORDS = ("experiment", "design", "factors", "identity", "input_checksums", "case", "versions")
_ENTRIES = {
    "experiment": ("case", "design"),
    "design": ("method", "samples"),
    "identity": (
        *("design", "metrics", "period and steps", "switches and parameters"),
        *("fixed values", "ties", "scenarios"),
    ),
    "case": ("counts",),
    "versions": ("cgem-uq", "numpy", "scipy", "SALib"),
}
_NEEDED = ("status", "failure", "member", "sample")


def damaged(path: PathLike, what: str) -> InputError:
    return InputError(f"{path}: {what}; copy the store again, or run it afresh with --overwrite")


def check_metadata(path: PathLike, metadata: Mapping[str, Any]) -> None:
    """`metadata` is the content of each file of metadata, by its path in the store."""
    for key, content in metadata.items():
        name, _, kind = key.rpartition("/")
        try:
            valid = isinstance(content, dict) and not {"..", "."} & set(name.split("/"))
            if kind == ".zarray":
                _check_codecs(inside(path, name), content)
                valid = valid and _describes_an_array(content)
            elif kind == ".zgroup":
                inner = content.get("consolidated_metadata", {}).get("metadata")
                others = content.keys() - {"zarr_format", "consolidated_metadata"}
                valid = valid and content["zarr_format"] == 2 and not (inner or others)
            else:
                valid = valid and kind == ".zattrs"
        except InputError:
            raise
        except (AttributeError, KeyError, TypeError, ValueError):
            valid = False
        if not valid:
            raise damaged(path, f"the metadata {key[:80]!r} is damaged")
    _check_contents(path, metadata)


def _check_codecs(folder: PathLike, array: Mapping[str, Any]) -> None:
    """Other codecs than ours, such as pickle, can run code as they decode."""
    codecs = [codec["id"] for codec in (*(array["filters"] or ()), array["compressor"]) if codec]
    for codec in codecs:
        if codec not in ("vlen-utf8", "blosc", "crc32"):
            raise InputError(
                f"{folder}: is encoded with {str(codec)[:40]!r}, which cgem-uq neither "
                "writes nor reads, since a codec can run code; expected blosc"
            )
    compression = codecs[codecs[:1] == ["vlen-utf8"] :]
    if compression not in ((["blosc"], ["blosc", "crc32"]) if array["compressor"] else ([],)):
        raise ValueError(codecs)


def _describes_an_array(array: Mapping[str, Any]) -> bool:
    sizes = zip(array["shape"], array["chunks"], strict=True)
    return (
        array["zarr_format"] == 2
        and all(type(n) is type(chunk) is int and n >= 0 and chunk > 0 for n, chunk in sizes)
        and array.get("dimension_separator", ".") == "."
        and isinstance(array["dtype"], str)
        and np.dtype(array["dtype"]).hasobject == ({"id": "vlen-utf8"} in (array["filters"] or ()))
    )


def _check_contents(path: PathLike, metadata: Mapping[str, Any]) -> None:
    attributes = metadata[".zattrs"]
    joint = "models" in attributes
    texts = ("name", "models") if joint else ("name", "model", "method", "behaviour", *_RECORDS)
    for name in texts:
        try:
            valid = isinstance(attributes[name], str) and (attributes[name] or name == "name")
            if name == "models":
                valid = json.loads(attributes[name]) and all(
                    re.fullmatch(r"\w[^/\\]*", model) and f"{model}/.zgroup" in metadata
                    for model in json.loads(attributes[name])
                )
            elif name in _RECORDS:
                record = json.loads(attributes[name])
                valid = type(record) is (list if name == "factors" else dict)
                valid = valid and all(key in record for key in _ENTRIES.get(name, ()))
                if name == "factors":
                    valid = valid and all(each["name"] and each["variables"] for each in record)
        except (KeyError, TypeError, ValueError, RecursionError):
            valid = False
        if not valid:
            raise damaged(path, f"the attribute {name} is damaged or missing")
    for name in () if joint else _NEEDED:
        if f"{name}/.zarray" not in metadata:
            raise damaged(path, f"{name} is damaged or missing")
    if "checksum/.zarray" in metadata and attributes["cgem_uq_format"] != 1:
        try:
            about = metadata["checksum/.zattrs"]
            results, fixed = json.loads(about["results"]), dict(json.loads(about["fixed"]))
            valid = metadata["checksum/.zarray"]["shape"][1] == len(results) and "status" in results
            absent = [name for name in (*results, *fixed) if f"{name}/.zarray" not in metadata]
        except (LookupError, TypeError, ValueError):
            valid = False
        if not valid or absent:
            raise damaged(path, f"{absent[0] if valid else 'checksum'} is damaged or missing")
