"""One lane for a single run of one column, which would leave the other seven idle.

The choice must be made before the model is imported, so this only glances at the case. A wrong
guess costs time, but changes no number.
"""

import contextlib
import os
import re
from collections.abc import Sequence
from pathlib import Path

_ONE_BY_ONE = rb"(?:\s*[^\d\s].*\n)?\s*1\b.*\n\s*1\b"  # any header, then im and jm
_GLANCE_BYTES = 1000


def choose_lanes(words: Sequence[str]) -> None:
    """For this command line, unless the user has chosen."""
    if words and words[0] == "simulate" and any(map(_is_one_column, words[1:])):
        os.environ.setdefault("CGEM_UQ_LANES", "1")


def _is_one_column(folder: str) -> bool:
    with contextlib.suppress(OSError, ValueError):
        if (path := Path(folder, "Model_dim.txt")).is_file():
            with path.open("rb") as file:
                return re.match(_ONE_BY_ONE, file.read(_GLANCE_BYTES)) is not None
    return False
