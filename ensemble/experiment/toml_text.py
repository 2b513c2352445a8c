"""Values as a new experiment file gives them."""

import json
import os
import re
from pathlib import Path
from typing import Any

from ...model.files import PathLike


def as_toml(value: Any) -> str:
    """On one line. Apart from its tables, TOML writes values as JSON does."""
    if isinstance(value, dict):
        keys = (key if re.fullmatch(r"\w+", key, re.ASCII) else as_toml(key) for key in value)
        pairs = (f"{key} = {as_toml(each)}" for key, each in zip(keys, value.values(), strict=True))
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)


def path_from(experiment: Path, path: PathLike) -> str:
    """As the experiment file should give it: absolute if the user gave it so."""
    if not Path(path).is_absolute():
        path = os.path.relpath(Path(path).resolve(), experiment.resolve().parent)
    return Path(path).as_posix()
