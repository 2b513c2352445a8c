"""The folder that holds a calibration's rounds until its store is complete."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ...ensemble.interface import creation_lock_file, locked, rounds_folder
from ...model.errors import InputError
from ...model.files import check_writable, replacing

CASE = "case"
_INPUTS = "inputs.json"


def refuse_if_changed(store: Path, held: str, before: dict[str, Any], now: dict[str, Any]) -> None:
    if changed := [name for name in now | before if before.get(name) != now.get(name)]:
        raise InputError(
            f"{store}: {held} a different calibration (it differs in: {', '.join(changed)}); "
            "choose another store, or start afresh with --overwrite"
        )


@contextmanager
def holding_rounds(store: Path, inputs: dict[str, Any], overwrite: bool) -> Iterator[Path]:
    """Locked, with no rounds but those of the same `inputs`. It goes if it is left with none."""
    folder = rounds_folder(store)
    check_writable(folder, folder=True)
    folder.parent.mkdir(parents=True, exist_ok=True)
    with locked(creation_lock_file(folder), store):
        before = _inputs_in(folder)
        if before is None and any(folder.glob("[!.]*")):
            raise InputError(
                f"{folder}: is where this calibration would keep its rounds, but holds something "
                "else; move it, or choose another store"
            )
        if before and before != inputs and any(folder.glob("*.round")):
            if not overwrite:
                refuse_if_changed(store, "has the unfinished rounds of", before, inputs)
            _discard(folder)
        shutil.rmtree(folder / CASE, ignore_errors=True)
        with replacing(folder / _INPUTS) as scratch:
            scratch.write_text(json.dumps(inputs), encoding="utf-8")
        try:
            yield folder
        finally:
            if not any(folder.glob("*.round")):
                _discard(folder)


def discard_finished(store: Path, inputs: dict[str, Any]) -> None:
    """What a kill left beside a store that is now complete, unless it is another calibration's."""
    if _inputs_in(folder := rounds_folder(store)) == inputs:
        with locked(creation_lock_file(folder), store):
            _discard(folder)


def _inputs_in(folder: Path) -> dict[str, Any] | None:
    """Empty if the file is damaged. Each round has a checksum of its own inputs too."""
    if not (folder / _INPUTS).is_file():
        return None
    with suppress(ValueError, TypeError):
        return dict(json.loads((folder / _INPUTS).read_bytes()))
    return {}


def _discard(folder: Path) -> None:
    """Only what a calibration wrote there."""
    if _inputs_in(folder) is None:
        return
    shutil.rmtree(folder / CASE, ignore_errors=True)
    for pattern in ("*.round", "*.partial", ".lock*", _INPUTS):
        for file in folder.glob(pattern):
            file.unlink(missing_ok=True)
    with suppress(OSError):
        folder.rmdir()
