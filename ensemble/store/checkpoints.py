"""What a round of members has given so far, in a file that is whole or is not believed."""

import hashlib
import io
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from .staging import explain_full_disk, sync

_DIGEST_BYTES = 32


@dataclass
class Checkpoint:
    """By model: the values as (member, point), and each member's cause of failure.

    That is "" if it succeeded, and None if it has yet to run.
    """

    key: str  # a checksum of all that the values depend on
    values: dict[str, NDArray[np.float64]]
    causes: dict[str, list[str | None]]
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def read(cls, file: Path, key: str) -> Self | None:
        """None if it is absent, damaged, or of another key."""
        try:
            content = file.read_bytes()
        except FileNotFoundError:
            return None
        digest, body = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
        if digest != _digest(key, body):
            return None
        stream = io.BytesIO(body)
        causes, warnings = json.loads(stream.readline())
        return cls(key, {model: np.load(stream) for model in causes}, causes, warnings)

    def write(self, file: Path) -> None:
        """It is on the disk on return. The caller holds the folder's lock."""
        stream, scratch = io.BytesIO(), file.with_name("next.partial")
        stream.write(json.dumps([self.causes, self.warnings]).encode() + b"\n")
        for model in self.causes:
            np.save(stream, self.values[model])
        body = stream.getvalue()
        with explain_full_disk(file.parent):
            scratch.write_bytes(_digest(self.key, body) + body)
            sync(scratch)
            scratch.replace(file)
            sync(file.parent)


def _digest(key: str, body: bytes) -> bytes:
    digest = hashlib.sha256(key.encode())
    digest.update(body)
    return digest.digest()
