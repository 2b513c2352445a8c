"""Running an experiment until its indices are as precise as it asks."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...ensemble import JointPlan, Plan
from ...ensemble.interface import (
    ExecutorChoice,
    Progress,
    Runnable,
    open_whole_store,
    progress_line,
    run_pending,
)
from ...model.errors import InputError, announce
from ...model.files import PathLike
from ..core.ensembles import open_ensembles
from ..core.significance import UNDETERMINED, VARIES
from ..core.study import Study
from .convergence import samples_needed
from .sensitivity import sensitivity

_ENOUGH_TO_TELL = 512  # samples, after which a metric that is not determined is given up
_LEAST_GROWTH, _MULTIPLE = 1.25, 16  # of an emulator's samples, so that rounds are few and full


class _Width(NamedTuple):
    metric: str
    widest: float = math.inf  # half-width of its total indices; infinite if not determined
    needed: float = math.inf  # samples


def run(
    experiment: Runnable,
    store: PathLike,
    *,
    workers: int | None = None,
    executor: ExecutorChoice = None,
    retry_failed: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Any:
    """`cgem_uq.ensemble.run`, which also extends the `store` to the design's `precision`.

    Members are added until every total index has a 95% half-width of at most that, or `max_runs`
    are spent. A note says the first, and an `InputWarning` the second. The result, `experiment`,
    `workers`, `executor`, `retry_failed` and `overwrite` are as for `cgem_uq.ensemble.run`.
    The total that `progress` is told grows with the store.

    >>> store = run("study.toml", "study.zarr")
    """
    with progress_line("members") as line:
        shown = progress or line
        ran = run_pending(
            experiment, store, workers, executor, retry_failed, shown, overwrite, next_samples
        )
    return None if ran is None else open_whole_store(store)


def next_samples(planned: Plan | JointPlan, store: PathLike) -> int | None:
    """The samples to extend a finished store to; or None, having said why it is to stop."""
    asked, ensembles = planned.experiment.design, open_ensembles(store)
    samples, precision, runs = asked.samples or 1, asked.precision or 0, planned.members
    if not any(each.study.done.any() for each in ensembles):
        return None
    widths = [
        width._replace(metric=width.metric + f" ({each.label})" * (len(ensembles) > 1))
        for each in ensembles
        for width in _widths(each.study, precision)
    ]
    determined = [width for width in widths if math.isfinite(width.widest)]
    wanting = [
        width
        for width in (widths if samples < _ENOUGH_TO_TELL else determined)
        if width.widest > precision
    ]
    if wanting:
        most, more = planned.most_members * samples // runs, 2 * samples
        if asked.method == "emulator":  # which, unlike sobol, is as good at any size
            needed = np.clip(max(w.needed for w in wanting), _LEAST_GROWTH * samples, more)
            more = min(_MULTIPLE * math.ceil(needed / _MULTIPLE), most)
        if samples < more <= most:
            return more
    announce(*_outcome(planned, widths, stopped_short=bool(wanting)))
    return None


def _widths(study: Study, precision: float) -> list[_Width]:
    """Of the metrics that vary."""
    try:
        indices = sensitivity(study)
    except InputError:  # too few members are done
        return [_Width(name) for name in study.metrics]
    needed, found = samples_needed(indices, precision), []
    for name in study.metrics:
        own = indices.sel(metric=name)
        if own["metric_verdict"].item() != VARIES:
            continue
        conf, count = own["importance_conf"].values, float(needed.sel(metric=name))
        biased = "failure_bias" in own and own["failure_bias"].max() >= precision
        if biased or (own["verdict"] == UNDETERMINED).all() or np.isnan(conf).all():
            found.append(_Width(name))
        else:
            found.append(_Width(name, np.nanmax(conf), math.inf if math.isnan(count) else count))
    return found


def _outcome(
    planned: Plan | JointPlan, widths: list[_Width], stopped_short: bool
) -> tuple[list[str], list[str]]:
    """Notes and warnings."""
    precision, runs = planned.experiment.design.precision, f"{planned.members:,} runs"
    if not widths:
        return [], [f"no metric varies in {runs}, so there are no intervals to narrow"]
    notes, cautions = [], []
    determined = [width for width in widths if math.isfinite(width.widest)]
    worst = max(determined, key=lambda width: width.widest, default=None)
    widest = f"; the widest interval is +-{worst.widest:.3f}, of {worst.metric}" if worst else ""
    if stopped_short:
        cautions.append(
            f"the budget of {planned.most_members:,} runs allows no more than these {runs}, short "
            f"of the precision of {precision:g}{widest}. Raise max_runs and run again to go on"
        )
    elif worst:
        notes.append(f"reached the precision of {precision:g} with {runs}{widest}")
    if names := ", ".join(width.metric for width in widths if width not in determined):
        cautions.append(f"the indices of {names} are not determined by {runs}; `analyze` says why")
    return notes, cautions
