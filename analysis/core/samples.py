"""The complete samples of a design, and the values of their metrics and switches."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .study import StoredFactor, Study

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Indices = dict[str, Floats]
"""By name of index: a value for each factor, or for each pair."""


def metric_values(study: Study, name: str) -> Floats:
    values = np.asarray(study.dataset[name].values, dtype=np.float64)
    if bad := int((study.done & ~np.isfinite(values)).sum()):
        raise study.error(f"{name} is not a finite number in {bad} finished members")
    return values


def unfinished(study: Study) -> str:
    failed = int(study.failed.sum())
    pending = int((~study.done).sum()) - failed
    members, are = "member" if failed == 1 else "members", "is" if pending == 1 else "are"
    return f"{failed} {members} failed and {pending} {are} pending"


def complete_rows(study: Study, fewest: int = 2) -> Ints:
    """(sample, position): the members of each sample whose members are all done."""
    complete = study.complete_samples
    if complete.sum() < fewest:
        raise study.error(f"too few sample rows are complete: {unfinished(study)}")
    return np.arange(study.done.size).reshape(len(complete), -1)[complete]


def option_names(study: Study, factor: StoredFactor) -> dict[Any, str]:
    """By value of `study.values`, for a switch, even one that is a column of a table."""
    if factor.is_switch:
        return dict(enumerate(factor.labels))
    return flag_names(study.dataset[factor.name])


def flag_names(variable: xr.DataArray) -> dict[Any, str]:
    """A stored switch's options by EPA's number; none for any other variable."""
    if (about := variable.attrs).get("role") != "switch":
        return {}
    return dict(zip(about["flag_values"], about["flag_meanings"].split(), strict=True))


def slices_of(study: Study, factor: StoredFactor, chosen: NDArray[np.bool_]) -> Ints:
    """Along the chosen members: their option, level, or one of a few equally filled slices."""
    values, samples = study.values(factor)[chosen], len(np.unique(study.related[chosen]))
    levels, codes = np.unique(values, return_inverse=True)
    count = int(np.clip(np.sqrt(samples) / 1.5, 2, 12))
    if option_names(study, factor) or len(levels) <= count or study.method == "factorial":
        return codes
    return np.searchsorted(np.quantile(values, np.arange(1, count) / count), values)


def level_name(study: Study, factor: StoredFactor, value: Any) -> str:
    return option_names(study, factor).get(value, f"{value:g}")


@dataclass(frozen=True)
class Cross:
    """A crossed design, cut down until every member of it is done.

    `members` has an axis for the samples (in a factorial, for each parameter), then one for
    each crossed switch.
    """

    members: Ints
    axes: list[StoredFactor | None]  # None for the samples
    dropped: list[str]  # levels of factors left out

    @property
    def switches(self) -> dict[int, StoredFactor]:
        return {n: f for n, f in enumerate(self.axes) if f is not None and f.is_switch}

    @property
    def rows(self) -> Ints:
        """(sample, combination of switches)."""
        combinations = int(np.prod([self.members.shape[n] for n in self.switches]))
        return self.members.reshape(-1, combinations)


def is_full_factorial(study: Study) -> bool:
    return study.method == "factorial" or (
        study.method in ("lhs", "random") and all(factor.is_switch for factor in study.factors)
    )


def complete_cross(study: Study) -> Cross:
    """Samples go if enough remain. Otherwise, and in a factorial, the worst levels go."""
    switches = [factor for factor in study.factors if factor.is_switch]
    axes: list[StoredFactor | None] = [None, *switches]
    shape = [len(study.complete_samples), *(len(factor.options) for factor in switches)]
    if is_full_factorial(study):
        parameters = [factor for factor in study.factors if not factor.is_switch]
        axes[:1], shape[:1] = parameters, [len(np.unique(study.values(f))) for f in parameters]
    members = np.arange(study.done.size).reshape(shape)
    if axes and axes[0] is None and study.complete_samples.sum() >= 2:
        members = members[study.complete_samples]

    dropped = []
    while not (done := study.done[members]).all():
        if not done.any():
            raise study.error(f"too few members are done: {unfinished(study)}")
        lost = {  # for each axis that can still lose a level: the share not done at each level
            axis: 1 - np.moveaxis(done, axis, 0).reshape(size, -1).mean(1)
            for axis, size in enumerate(done.shape)
            if size > 1
        }
        axis = max(lost, key=lambda axis: lost[axis].max())
        leave = lost[axis] == lost[axis].max()
        if leave.all():
            leave[1:] = False
        if factor := axes[axis]:
            examples = np.moveaxis(members, axis, 0).reshape(len(leave), -1)[leave, 0]
            values = study.values(factor)[examples]
            dropped += [f"{factor.name} = {level_name(study, factor, value)}" for value in values]
        members = members.compress(~leave, axis)
    if members.size < 2 <= study.done.size:
        raise study.error(f"too few members are done: {unfinished(study)}")
    return Cross(members, axes, dropped)
