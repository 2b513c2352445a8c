"""Reading chunks, each only if it is there, unaltered and in its own place.

The CRC-32 codec finds altered bytes. What it cannot find, a chunk that is lost, out of date or
another's, the array `checksum` does: it has a number for each result, or slab of one, of each
member, written before `status`, and in its attributes one for each chunk of the design and
coordinates.
"""

import json
import math
import zlib
from collections.abc import Mapping
from typing import Any

import numcodecs
import numpy as np
from numpy.typing import NDArray

from ...model.errors import InputError
from ..evaluation.evaluator import RESERVED_NAMES
from .location import inside, read_file

PENDING, DONE, FAILED = 0, 1, 2
OWN_NAMES = (*RESERVED_NAMES, "model", "station", "station_i", "station_j", "sediment_depth")
_RESULT_ROLES = ("field", "profile", "metric")


class DamagedChunk(InputError):
    """A chunk that `run` can write again."""


def member_checksums(values: NDArray[Any]) -> NDArray[np.uint32]:
    """For each row, the CRC-32 of its text or the sum of its 32-bit words."""
    if values.dtype.hasobject:
        return np.array([zlib.crc32(text.encode()) for text in values], np.uint32)
    rows = np.ascontiguousarray(values).reshape(len(values), -1)
    words = rows.view("<u4") if rows.itemsize >= 4 else rows
    return np.asarray(words.sum(axis=1, dtype=np.uint32))


def chunk_checksum(values: NDArray[Any]) -> int:
    if values.dtype.kind in "OT":
        return zlib.crc32(json.dumps(values.tolist()).encode())
    return zlib.crc32(values.tobytes())


class Chunks:
    """Those of one store, from its checked metadata.

    Ours are cut along the first axis, and large fields along the second too, into slabs.
    `results` names the columns of `checksum`, so it has a field once for each slab.
    """

    def __init__(self, location: str, metadata: Mapping[str, Any]) -> None:
        self.location, self.metadata = location, metadata
        self.arrays = {
            key.removesuffix("/.zarray"): content
            for key, content in metadata.items()
            if key.endswith("/.zarray") and key.count("/") == 1
        }
        self.format = metadata[".zattrs"]["cgem_uq_format"]
        # A copy that xarray has encoded afresh has no checksums to go by.
        self.has_checksums = "checksum" in self.arrays and self._has_crc("checksum")
        about = metadata["checksum/.zattrs"] if self.has_checksums else {}
        self.results: list[str] = json.loads(about.get("results", "[]"))
        self.fixed: dict[str, list[int]] = json.loads(about.get("fixed", "{}"))

    def count(self, name: str) -> int:
        array = self.arrays[name]
        return math.ceil(array["shape"][0] / array["chunks"][0]) if array["shape"] else 1

    def key(self, name: str, number: int, slab: int = 0) -> str:
        axes = len(self.arrays[name]["shape"])
        return f"{name}/{number}" + f".{slab}" * (axes > 1) + ".0" * (axes - 2)

    def keys(self, name: str, number: int) -> list[str]:
        """Of all the slabs."""
        return [self.key(name, number, slab) for slab in range(self.results.count(name) or 1)]

    def records(self, name: str, slab: int) -> slice:
        length, total = self.arrays[name]["chunks"][1], self.arrays[name]["shape"][1]
        return slice(slab * length, min((slab + 1) * length, total))

    def rows(self, name: str, number: int) -> Any:
        """A slice; or `...`, for an array of one number."""
        if not self.arrays[name]["shape"]:
            return ...
        length, total = self.arrays[name]["chunks"][0], self.arrays[name]["shape"][0]
        return slice(number * length, min((number + 1) * length, total))

    def read(self, key: str) -> bytes | None:
        """Decompressed; None if it has yet to be written."""
        try:
            return self._checked(key)
        except DamagedChunk:  # unless a run has just made its failed members pending
            return self._checked(key)

    def _checked(self, key: str) -> bytes | None:
        name, _, index = key.rpartition("/")
        number, slab, *_ = *map(int, index.split(".")), 0
        if name in self.results:
            return self._result(name, number, slab)
        if name == "checksum" and self.has_checksums:
            self._result("status", number)
        content = self._decompressed(key)
        if name in self.fixed:
            found = chunk_checksum(self._values(name, number, content))
            if [found] != self.fixed[name][number : number + 1]:
                raise self._damaged(key, "does not match its checksum" if content else "is missing")
        elif content is None and self._was_written(name, number):
            raise self._damaged(key, "is missing")
        return content

    def _result(self, name: str, number: int, slab: int = 0) -> bytes | None:
        """Read in the reverse order of writing, so that a run may be going on."""
        key, column = self.key(name, number, slab), self.results.index(name) + slab
        status, sums = self.key("status", number), self.key("checksum", number)
        if self.results[column : column + 1] != [name]:
            raise self._damaged(key, "has no checksum")
        if (marks := self._decompressed(status)) is None:
            raise self._damaged(status, "is missing")
        finished = self._values("status", number, marks) != PENDING
        if (recorded := self._decompressed(sums)) is None and finished.any():
            raise self._damaged(sums, f"is missing, though {status} has finished members")
        content = marks if name == "status" else self._decompressed(key)
        expected = self._values("checksum", number, recorded)[:, column]
        values = self._values(name, number, content)
        if slab:  # the last is padded
            records = self.records(name, slab)
            values = values[:, : records.stop - records.start]
        if (member_checksums(values) != expected)[finished].any():
            raise self._damaged(key, f"does not match {sums}" if content else "is missing")
        return content

    def _was_written(self, name: str, number: int) -> bool:
        """As far as can be told with no checksum. In format 1 a lost `status` reads as pending."""
        if name == "model" and "models" in self.metadata[".zattrs"]:
            return True
        if self.format != 1 or name == "status":
            return False
        role = self.metadata.get(f"{name}/.zattrs", {}).get("role")
        if role in _RESULT_ROLES or name in ("budget", "failure"):
            marks = self._values("status", number, self._decompressed(f"status/{number}"))
            return bool((marks == (FAILED if name == "failure" else DONE)).any())
        if name == "sample":  # all 0 if only switches vary, and xarray then drops it in appending
            return any(about.get("role") == "parameter" for about in self.metadata.values())
        return name in OWN_NAMES or role in ("parameter", "switch", "scenario")

    def _has_crc(self, name: str) -> bool:
        return bool((self.arrays[name]["compressor"] or {}).get("id") == "crc32")

    def _decompressed(self, key: str) -> bytes | None:
        name = key.rpartition("/")[0]
        array, content = self.arrays[name], read_file(inside(self.location, key))
        if content is None or not array["compressor"]:
            return content
        kind = np.dtype(array["dtype"])
        try:
            if self._has_crc(name):
                content = bytes(numcodecs.CRC32().decode(content))
            # Blosc believes its header, and would read past the end of a chunk that was cut short.
            stated, length = (int.from_bytes(content[n : n + 4], "little") for n in (4, 12))
            fits = kind.hasobject or stated == kind.itemsize * math.prod(array["chunks"])
            if fits and length == len(content) >= 16:
                return bytes(numcodecs.blosc.decompress(content))
        except (RuntimeError, SystemError, ValueError):
            pass
        raise self._damaged(key, "is cut short or damaged")

    def _values(self, name: str, number: int, content: bytes | None) -> NDArray[Any]:
        array, rows = self.arrays[name], self.rows(name, number)
        kind, shape = np.dtype(array["dtype"]), array["chunks"]
        if content is None:
            values = np.full(shape, {"f": np.nan, "O": ""}.get(kind.kind, 0), kind)
        elif not kind.hasobject:
            values = np.frombuffer(content, kind).reshape(shape)
        else:
            try:
                if int.from_bytes(content[:4], "little") != shape[0]:  # the count of texts
                    raise ValueError
                values = numcodecs.VLenUTF8().decode(content)
            except ValueError:
                raise self._damaged(self.key(name, number), "does not hold its text") from None
        return np.asarray(values[: rows.stop - rows.start] if shape else values)

    def _damaged(self, key: str, what: str) -> DamagedChunk:
        advice = "run the experiment into a new one"
        if self.has_checksums or ("models" in self.metadata[".zattrs"] and self.format != 1):
            fitted = self.metadata[".zattrs"].get("method") == "posterior"
            command = "`calibrate` or `run`" if fitted else "`run`"
            advice = f"give the same {command} command again, which recomputes what is damaged"
        return DamagedChunk(
            f"{inside(self.location, key)}: this chunk {what}; copy the store again, or {advice}"
        )

    def damage(self) -> list[tuple[str, int, str]]:
        """Read them all. The array and number of each bad one, and what is wrong with it."""
        found = []
        for name in self.arrays:
            for number in range(self.count(name)):
                for key in self.keys(name, number):
                    try:
                        self.read(key)
                    except DamagedChunk as error:
                        found.append((name, number, str(error)))
        return found
