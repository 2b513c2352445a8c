"""Sobol indices of a store's metrics, through SALib."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ..ensemble.design import salib_problem
from ..ensemble.store import DONE, FAILED, open_store
from ..model.errors import InputError, announce
from ..model.files import PathLike, replacing

COLUMNS = ("metric", "factor", "S1", "S1_conf", "ST", "ST_conf")
_RESAMPLES = 500
_ROUND_OFF = 1e-12  # relative spread below which a metric counts as constant


def analyze(store: PathLike, *, csv: PathLike | None = None) -> pd.DataFrame:
    """First-order and total indices, with half-widths of their 95% confidence intervals.

    A sample row with a failed or pending member is left out whole. A constant metric gets NaN.
    `csv` is a file to write the table to; it may replace only an earlier table of indices.
    """
    from SALib.analyze import sobol

    dataset = open_store(store)
    if dataset.attrs["method"] != "sobol":
        raise InputError(
            f"{store}: Sobol indices need a sobol design, not {dataset.attrs['method']}"
        )
    factors = dataset["factor"].values.tolist()
    metrics = list(json.loads(dataset.attrs["identity"])["metrics"])  # in the experiment's order
    if not metrics:
        raise InputError(f"{store}: has no metrics to analyse")
    rows = _complete_rows(dataset, store)
    tables = []
    for metric in metrics:
        values = dataset[metric].values.reshape(len(rows), -1)[rows]
        if np.ptp(values) <= _ROUND_OFF * np.abs(values).max():
            announce([f"{metric} is {values.flat[0]:g} in every member, so it has no indices"])
            found = dict.fromkeys(COLUMNS[2:], np.nan)
        else:
            second_order = values.shape[1] > len(factors) + 2
            found = sobol.analyze(
                salib_problem(factors), values.ravel(), second_order, _RESAMPLES, seed=1
            )
        indices = {column: found[column] for column in COLUMNS[2:]}
        tables.append(pd.DataFrame({"metric": metric, "factor": factors} | indices))
    table = pd.concat(tables, ignore_index=True)
    if csv:
        _write_csv(table, Path(csv))
    return table


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    if path.is_file():
        with path.open("rb") as file:
            if not b"metric,factor,".startswith(file.read(14)):
                raise InputError(
                    f"{path}: exists and is not a table of indices; choose another name"
                )
    with replacing(path) as scratch:
        table.to_csv(scratch, index=False)


def _complete_rows(dataset: xr.Dataset, store: PathLike) -> NDArray[np.bool_]:
    marks = dataset["status"].values.reshape(int(dataset["sample"][-1]) + 1, -1)
    rows = np.asarray((marks == DONE).all(axis=1))
    failed, unfinished = int((marks == FAILED).sum()), int((marks != DONE).sum())
    reason = f"{failed} members failed and {unfinished - failed} are pending"
    if rows.sum() < 2:
        raise InputError(f"{store}: fewer than two sample rows are complete: {reason}")
    if not rows.all():
        announce(cautions=[f"left out {(~rows).sum()} of {len(rows)} sample rows: {reason}"])
    return rows
