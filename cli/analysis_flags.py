"""Flags that choose part of a store, or say how to read observations."""

from pathlib import Path
from typing import Any

from ..analysis.core.selection import select_study
from ..analysis.core.study import StoreLike
from ..analysis.observations import Observations, read_observations
from ..model.errors import InputError


def selected(
    store: StoreLike, model: str | None, scenario: str | None, response: bool
) -> StoreLike:
    """What an analysis should look at: the store itself, unless part of it was asked for."""
    if not (model or scenario or response):
        return store
    return select_study(store, model, scenario, response=response)


def observations(
    files: list[Path] | Path | None,
    mapping: Path | None = None,
    columns: list[str] | None = None,
    units: list[str] | None = None,
    time_zone: str | None = None,
    date_order: str | None = None,
    keep_flags: str | None = None,
    depth: str | None = None,
    position: str | None = None,
    max_distance: float | None = None,
    ignore: list[str] | None = None,
) -> Observations | None:
    """None without a file. The result carries `max_distance` on to `score`."""
    flags = {
        "mapping": mapping,
        "columns": columns or None,
        "units": units or None,
        "time_zone": time_zone,
        "date_order": date_order,
        "keep_flags": keep_flags,
        "depth": depth,
        "position": position,
        "max_distance": max_distance,
        "ignore": ignore or None,
    }
    given: dict[str, Any] = {name: value for name, value in flags.items() if value is not None}
    if not files:
        if given:
            raise InputError(f"{', '.join(given)}: given without --observations FILE")
        return None
    return read_observations(files, **given)
