"""What a calibration found, and how a store holds it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from ...ensemble.interface import Attachment, read_attachment
from ...model.files import PathLike

_TABLES = {"points": "point", "left_out": "row", "formulations": "formulation", "members": "chosen"}
_RECORDS = ("errors", "notes", "cautions", "approximate", "runs", "settings")


@dataclass(frozen=True, eq=False)
class Calibration:
    """The findings of `calibrate`, as `open_calibration` reads them from its store.

    points        a row for each value compared: variable, time, timed, depth, level, station,
                  latitude, longitude, value (the limit where `censored`), censored, withheld,
                  count, file, line, conflict (no prior member comes near) and shaped_case
    left_out      the observations that are in no point, with the reason
    formulations  model, label, a column for each switch (its option's name, or ""), log_evidence,
                  evidence_error, probability, members, method, effective_size, runs, failed,
                  pruned, approximate, quality (a sentence) and parameters (how many act)
    members       a row for each posterior member: model, sample (as in the model's store),
                  formulation (its row above), log_likelihood and best
    fits          for each model, even one with no members, a Dataset of its own posterior:
                  value and quantile (draw, factor), formulation and log_likelihood (draw),
                  prediction and, with errors added, predictive (draw, point), prior_value
                  (prior_draw, factor), prior_prediction (prior_draw, point), best_value (factor),
                  best_prediction (point), residual (point) of the median in fitted standard
                  deviations, and error_scale, autocorrelation and cast_correlation (draw,
                  variable). A model's members are its first draws. `factor` lists the varied
                  parameters; the attributes best_formulation and best_log_likelihood go with
                  best_value
    errors        for each quantity, the stated sd, or log_sd and offset
    approximate   whether any members come from the smoother, or from a sampler cut short
    runs          of the models, before those that the store holds
    settings      [calibration], with its defaults filled in, and what was withheld

    >>> open_calibration("posterior.zarr").formulations  # doctest: +SKIP
    """

    points: pd.DataFrame
    left_out: pd.DataFrame
    formulations: pd.DataFrame
    members: pd.DataFrame
    fits: dict[str, xr.Dataset]
    errors: dict[str, dict[str, float]]
    notes: list[str]
    cautions: list[str]
    approximate: bool
    runs: int
    settings: dict[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        withheld = int(self.points.withheld.sum())
        return (
            f"Calibration of {' and '.join(self.fits)}: {len(self.members):,} members from "
            f"{self.runs:,} runs; {len(self.points) - withheld:,} points fitted, "
            f"{withheld:,} withheld"
        )

    def attachment(self, more: dict[str, Any], case: Path | None = None) -> Attachment:
        """For a store to keep, with `more` in its record."""
        record = {name: getattr(self, name) for name in _RECORDS} | {"models": list(self.fits)}
        record["columns"] = {name: list(getattr(self, name)) for name in _TABLES}
        tables = {name: _dataset(getattr(self, name), along) for name, along in _TABLES.items()}
        fits = {f"fit_{model}": fit for model, fit in self.fits.items()}
        return Attachment(record | more, tables | fits, case)

    @classmethod
    def from_attachment(cls, kept: Attachment) -> "Calibration":
        """The reverse of `attachment`."""
        record = kept.record
        tables = {
            name: pd.DataFrame(
                {c: kept.datasets[name][f"{along}_{c}"].values for c in record["columns"][name]}
            )
            for name, along in _TABLES.items()
        }
        fits = {model: kept.datasets[f"fit_{model}"] for model in record["models"]}
        return cls(**tables, fits=fits, **{name: record[name] for name in _RECORDS})


def _dataset(table: pd.DataFrame, along: str) -> xr.Dataset:
    """The columns are named so as not to hide the store's own `time`, `depth` or `model`."""
    columns = {}
    for name, column in table.items():
        if column.dtype.kind not in "biufM":
            column = column.astype(object).where(column.notna(), "").map(str).astype(object)
        columns[f"{along}_{name}"] = (along, column.to_numpy())
    return xr.Dataset(columns)


def open_calibration(store: PathLike) -> Calibration | None:
    """The `Calibration` that made the `store`, or None if `calibrate` did not make it.

    >>> open_calibration("study.zarr") is None
    True
    """
    kept = read_attachment(store)
    return Calibration.from_attachment(kept) if kept else None
