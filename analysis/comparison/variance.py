"""Each shared metric's variance, split between model, scenario, switches and parameters.

Models and scenarios are crossed, and each weighs the same. Switches and parameters are nested in
the model, so theirs is the mean over models of the variance that they cause within one.
"""

from collections import defaultdict

import numpy as np
import pandas as pd

from ...ensemble.interface import DONE, FAILED
from ..core.samples import (
    Floats,
    complete_cross,
    complete_rows,
    metric_values,
    option_names,
)
from ..core.significance import ROUND_OFF
from ..core.study import CROSSED_METHODS, DEPENDENT, StoredFactor, Study
from ..indices.factorial import effect_variance
from ..indices.salib_indices import sobol
from .comparison import Sources, open_comparison

MODEL, SCENARIO, SWITCHES, PARAMETERS = "model", "scenario", "switches", "parameters"
UNSEPARATED = "switches and parameters"
MODEL_SCENARIO, AMONG_FACTORS, SCENARIO_FACTORS = INTERACTIONS = (
    "model with scenario",
    "switches with parameters",
    "scenario with factors",
)
PARTS = (MODEL, SCENARIO, SWITCHES, PARAMETERS, UNSEPARATED, *INTERACTIONS)


def variance_shares(sources: Sources) -> pd.DataFrame:
    """Split each metric that the `sources` share between model, scenario, switches and parameters.

    The table has `metric`, `source` and `share`. Shares sum to 1, or are NaN if the metric has no
    variance. A source of variance that the design lacks has no row. `attrs["notes"]` says which
    shares are estimates, and `attrs["members"]` how many members of each model were used under each
    scenario.

    >>> shares = variance_shares("study.zarr").set_index(["metric", "source"])
    """
    comparison = open_comparison(sources)
    by_model = {
        label: _ModelMembers(
            [side.study, *(side.ensembles[name].study for name in comparison.scenarios)]
        )
        for label, side in comparison.sides.items()
    }
    rows = []
    for metric in comparison.metrics:
        parts: dict[str, float] = defaultdict(float)
        means = np.empty((len(by_model), 1 + len(comparison.scenarios)))
        for n, model in enumerate(by_model.values()):
            means[n], within = model.split(metric)
            for name, variance in within.items():
                parts[name] += variance / len(by_model)
        if len(by_model) > 1:
            parts[MODEL] = effect_variance(means, (0,))
        if comparison.scenarios:
            parts[SCENARIO] = effect_variance(means, (1,))
        if min(means.shape) > 1:
            parts[MODEL_SCENARIO] = _interaction(means)
        total = sum(parts.values())
        varies = total**0.5 > ROUND_OFF * np.abs(means).max()
        rows += [(metric, p, parts[p] / total if varies else np.nan) for p in PARTS if p in parts]
    table = pd.DataFrame(rows, columns=["metric", "source", "share"])
    table.attrs["notes"] = [
        f"{label}: {model.note}" for label, model in by_model.items() if model.note
    ]
    table.attrs["members"] = {label: int(model.members.size) for label, model in by_model.items()}
    return table


def _interaction(table: Floats) -> float:
    """The variance of a two-way table that neither way explains alone."""
    return float((table - table.mean(axis=0) - table.mean(axis=1, keepdims=True)).var())


class _ModelMembers:
    """One model's members under all the scenarios."""

    def __init__(self, scenarios: list[Study]) -> None:
        self.scenarios, first = scenarios, scenarios[0]
        if first.is_posterior:
            raise first.error(DEPENDENT)
        done = np.all([each.done for each in scenarios], axis=0)
        status = np.where(done, DONE, np.where(first.done, FAILED, first.status))
        self.study = study = Study(first.dataset.assign(status=("member", status)), first.label)
        if not done.any():
            raise study.error("no member is done under every scenario")
        kinds = {self._kind(factor) for factor in study.factors}
        self.members, self.note = np.flatnonzero(done), ""
        self.whole = UNSEPARATED if len(kinds) > 1 else next(iter(kinds), None)
        self.switch_axes: tuple[int, ...] = ()
        self.by_sobol = False
        if study.method in CROSSED_METHODS and study.factors:
            cross = complete_cross(study)
            self.members = cross.members
            if all(f.is_switch or self._kind(f) == PARAMETERS for f in study.factors):
                self.switch_axes = tuple(cross.switches) if len(kinds) > 1 else ()
            elif len(kinds) > 1:
                self.note = "its table varies switches and parameters together"
            if cross.dropped:
                self.note += "; " * bool(self.note)
                self.note += f"failures leave a full cross only without {', '.join(cross.dropped)}"
        elif study.method == "sobol":
            self.members = complete_rows(study)[:, [0, -1]]  # the independent members of each row
            groups = study.groups.values()
            self.by_sobol = len(kinds) > 1 and all(len(set(map(self._kind, g))) < 2 for g in groups)
            self.note = f"shares are estimates from {len(self.members):,} rows of a Sobol design"
            if self.by_sobol:
                self.note += (
                    "; those of switches and of parameters are sums of first-order indices, so "
                    "interactions among switches, or among parameters, count as between them"
                )
        elif study.method == "emulator":
            self.note = f"shares are estimates from {len(self.members):,} members"
        elif study.factors:
            self.note = (
                f"a {study.method} design cannot part switches from parameters, and its members "
                "are not independent draws, so its shares are rough"
            )

    def _kind(self, factor: StoredFactor) -> str:
        return SWITCHES if option_names(self.study, factor) else PARAMETERS

    def split(self, metric: str) -> tuple[Floats, dict[str, float]]:
        """The mean under each scenario, and the parts of the variance around those means."""
        everyone = np.array([metric_values(each, metric) for each in self.scenarios])
        table = everyone[:, self.members.ravel()]
        if self.whole is None:
            return table.mean(axis=1), {}
        values = table.mean(axis=0).reshape(self.members.shape)
        total = float(values.var())
        parts = {self.whole: total}
        if self.switch_axes:
            others = tuple(set(range(values.ndim)) - set(self.switch_axes))
            main = [effect_variance(values, axes) for axes in (self.switch_axes, others)]
            parts = _with_rest(np.array(main), total)
        elif self.by_sobol:
            parts = _with_rest(self._first_order(everyone.mean(axis=0)) * total, total)
        if len(table) > 1:
            parts[SCENARIO_FACTORS] = _interaction(table)
        return table.mean(axis=1), parts

    def _first_order(self, metric: Floats) -> Floats:
        """Summed over switches and over parameters, and held to what shares can be."""
        kinds = np.array([self._kind(group[0]) for group in self.study.groups.values()])
        found = sobol(self.study, complete_rows(self.study), metric)
        indices = found.get("S1", np.zeros(len(kinds)))
        sums = np.array([indices[kinds == kind].sum() for kind in (SWITCHES, PARAMETERS)]).clip(0)
        return np.asarray(sums / max(1, sums.sum()))


def _with_rest(main: Floats, total: float) -> dict[str, float]:
    return {SWITCHES: main[0], PARAMETERS: main[1], AMONG_FACTORS: max(0, total - main.sum())}
