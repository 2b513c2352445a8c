"""Flags that choose part of a store, or say how to read observations."""

from pathlib import Path
from typing import Any

from ..analysis.core.derived_metrics import with_metrics
from ..analysis.core.selection import select_study
from ..analysis.core.study import StoreLike
from ..analysis.observations import Observations, read_observations, with_misfit
from ..ensemble import open_store
from ..model.errors import InputError, announce
from . import flags
from .observation_options import reader_options


def with_additions(
    store: str,
    model: str | None,
    add_metric: list[str] | None,
    observed: Observations | None,
    where: list[str] | None,
) -> StoreLike:
    """The store, or its Dataset with the metrics and the misfit that were asked for."""
    added = flags.assignments("--add-metric", add_metric)
    metrics = {name: flags.metric(name, text) for name, text in added.items()}
    if observed is not None and not asks_misfit(where):
        raise InputError("--observations needs a condition, such as --where 'misfit in lowest 10%'")
    if not metrics and observed is None:
        return store
    source = with_metrics(open_store(store, model), metrics)
    announce([f"{new}: {source[new].attrs['long_name']}" for new in metrics])
    return source if observed is None else with_misfit(source, observed)


def asks_misfit(where: list[str] | None) -> bool:
    return any("misfit" in condition for condition in where or ())


def selected(
    store: StoreLike, model: str | None, scenario: str | None, response: bool
) -> StoreLike:
    """What an analysis should look at: the store itself, unless part of it was asked for."""
    if not (model or scenario or response):
        return store
    return select_study(store, model, scenario, response=response)


def observations(files: list[Path] | Path | None, **arguments: Any) -> Observations | None:
    """None without a file. The result carries `max_distance` on to `score`."""
    given = reader_options(arguments)
    if not files:
        if given:
            raise InputError(f"{', '.join(given)}: given without --observations FILE")
        return None
    return read_observations(files, **given)
