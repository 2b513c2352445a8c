"""The emulator of a store's metrics."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...model.errors import InputError, announce, suggestion
from ..core.samples import Floats, flag_names, metric_values, unfinished
from ..core.significance import VARIES, Z95, classify_spread
from ..core.study import StoreLike, Study, open_study
from .independence import dependent_columns
from .inputs import Inputs, Prior, inputs_of
from .process import ACCURATE, Process, fewest_samples, fit_process

EMULATED_METHODS = ("emulator", "lhs", "random", "table")


def why_not_emulated(study: Study) -> str | None:
    """The reason why its design does not suit an emulator, if there is one."""
    if study.is_selection:
        return "the members are a selection, and shares of variance need independent factors"
    if study.method not in EMULATED_METHODS:
        return f"an emulator needs an emulator, lhs, random or table design, not {study.method}"
    if not study.factors:
        return "nothing varies in this experiment"
    if study.method == "table":
        rows = inputs_of(study).take(np.unique(study.sample, return_index=True)[1])
        own = [n for n, factor in enumerate(study.factors) if not factor.is_switch]
        table = Inputs(tuple(rows.priors[n] for n in own), rows.points[:, own])
        if own and (names := dependent_columns(table)):
            return (
                f"the table's columns are not independent ({', '.join(names)}), and shares of "
                "variance need independent factors"
            )
    return None


def process_of(inputs: Inputs, values: Floats) -> Process | None:
    """Fitted to the values that are not NaN, unless they are too few or do not vary."""
    known = ~np.isnan(values)
    if len(np.unique(inputs.samples[known])) < fewest_samples(inputs):
        return None
    return fit_process(inputs, values) if classify_spread(values[known]) == VARIES else None


class Emulator:
    """The metrics of a store as functions of its factors. Each is fitted when first needed."""

    def __init__(self, study: Study, metrics: list[str]) -> None:
        self._study, self._inputs, self.metrics = study, inputs_of(study), metrics

    def _process(self, metric: str) -> Process | None:
        name = self._study.known(metric, "metric", self.metrics)
        values = np.where(self._study.done, metric_values(self._study, name), np.nan)
        return process_of(self._inputs, values)

    @property
    def accuracy(self) -> pd.DataFrame:
        """By metric: `left_out_r2`, `left_out_rmse`, and the `members` that it is fitted to.

        A metric that does not vary has NaN.
        """
        rows = [
            (p.left_out_r2, np.sqrt((1 - p.left_out_r2) * p.values.var()), len(p.members))
            if (p := self._process(metric))
            else (np.nan, np.nan, 0)
            for metric in self.metrics
        ]
        columns = ["left_out_r2", "left_out_rmse", "members"]
        return pd.DataFrame(rows, pd.Index(self.metrics, name="metric"), columns)

    def predict(self, table: pd.DataFrame | Mapping[str, Any]) -> pd.DataFrame:
        """Each metric, and as `METRIC_sd` its standard error, for each row of the `table`.

        It has a column for each varied switch, by option's name or number, and each parameter, as
        in the store. Values outside the factors' ranges are refused.
        """
        if not isinstance(table, pd.DataFrame):
            try:
                table = pd.DataFrame(table if any(map(np.ndim, table.values())) else [table])
            except (AttributeError, ValueError) as error:
                raise InputError(
                    f"expected a table with a column for each factor: {error}"
                ) from None
        points = np.column_stack([self._column(table, prior) for prior in self._inputs.priors])
        found = {}
        for metric in self.metrics:
            if (process := self._process(metric)) and len(table):
                self._warn_if_poor(metric, process)
                found[metric], found[f"{metric}_sd"] = process.predict(points)
            else:
                found[metric] = np.full(len(table), self._constant(metric))
                found[f"{metric}_sd"] = np.zeros(len(table))
        return pd.DataFrame(found, table.index)

    def effect_curves(self, metric: str) -> pd.DataFrame:
        """A table of the `metric`'s mean along each factor, over the priors of all the others.

        It has `factor`, its `value` or a switch's `option`, the `mean` and its 95% half-width
        `mean_conf`. It is empty if the metric does not vary.
        """
        rows: list[tuple[Any, ...]] = []
        if process := self._process(metric):
            self._warn_if_poor(metric, process)
            for prior in self._inputs.priors:
                at, mean, sd = process.effect_curve(prior.name)
                labels = prior.labels or [""] * len(at)
                rows += zip([prior.name] * len(at), at, labels, mean, Z95 * sd, strict=True)
        return pd.DataFrame(rows, columns=["factor", "value", "option", "mean", "mean_conf"])

    def _constant(self, metric: str) -> float:
        return float(metric_values(self._study, metric)[self._study.done][0])

    def _warn_if_poor(self, metric: str, process: Process) -> None:
        if process.left_out_r2 < ACCURATE:
            announce(cautions=[f"{describe_accuracy(metric, process.left_out_r2)}."])

    def _column(self, table: pd.DataFrame, prior: Prior) -> Floats:
        if not prior.labels:
            return _within_range(prior, _named(table, prior.name))
        parts = prior.parts or {prior.name: prior.nodes.astype(np.int64)}
        given = np.column_stack([self._numbers(name, _named(table, name)) for name in parts])
        matches = (given[:, None] == np.column_stack(list(parts.values()))).all(axis=2)
        if not (valid := matches.any(axis=1)).all():
            found = " + ".join(map(str, table[list(parts)].iloc[valid.argmin()]))
            raise InputError(
                f"{prior.name}: expected an option that was run ({', '.join(prior.labels)}), "
                f"found {found}"
            )
        return np.asarray(prior.nodes[matches.argmax(axis=1)])

    def _numbers(self, switch: str, options: pd.Series) -> Floats:
        """EPA's number of each option; NaN if there is no such option."""
        names = flag_names(self._study.dataset[switch])
        numbers = {word: n for n, name in names.items() for word in (name, str(n))}
        words = options.astype(str).str.strip().str.lower().str.replace("_", "-")
        return np.asarray(words.str.removesuffix(".0").map(numbers), np.float64)


def _named(table: pd.DataFrame, name: str) -> pd.Series:
    if name not in table:
        hint = suggestion(name, map(str, table.columns))
        raise InputError(f"the table has no column {name}{hint}")
    return table[name]


def _within_range(prior: Prior, column: pd.Series) -> Floats:
    values, (low, high) = np.asarray(pd.to_numeric(column, errors="coerce"), float), prior.range
    if not (inside := (low <= values) & (values <= high)).all():
        raise InputError(
            f"{prior.name}: expected a number from {low:g} to {high:g}, where the emulator was "
            f"fitted, found {column.iloc[inside.argmin()]}"
        )
    return values


def predicted_share(left_out_r2: float) -> str:
    """Rounded down, so that it never reads as perfect, or as good enough when it is not."""
    return f"{np.clip(np.floor(1000 * left_out_r2), 0, 999) / 10:.1f}%"


def describe_accuracy(metric: str, left_out_r2: float) -> str:
    share = np.floor(100 * max(left_out_r2, 0))
    return f"The emulator predicts only {share:.0f}% of the variance of {metric} in left-out runs"


def emulate(store: StoreLike, metrics: Iterable[str] | None = None) -> Emulator:
    """A Gaussian process for each of the `metrics` of a `store`, by default all.

    The design must be emulator, lhs, random, or a table of independent columns. The result has
    `predict(table)`, `accuracy` and `effect_curves(metric)`.

    >>> emulator = emulate("study.zarr")
    >>> predicted = emulator.predict({"quota": "droop", "umax": [0.9, 1.1], "mA": 0.1})
    """
    study = open_study(store)
    if reason := why_not_emulated(study):
        raise study.error(reason)
    done, fewest = len(np.unique(study.sample[study.done])), fewest_samples(inputs_of(study))
    if done < fewest:
        why = "" if study.done.all() else f" ({unfinished(study)})"
        raise study.error(
            f"an emulator of these factors needs {fewest} samples; it has {done}{why}"
        )
    return Emulator(study, list(dict.fromkeys(study.chosen_metrics(metrics))))
