"""A store's members as a table, and its fields as netCDF. `member_files` has EPA's formats."""

import operator
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import dask.config
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ...ensemble.interface import DONE, FAILED, PENDING, RELATIVE, relative_factors
from ...model.errors import InputError, announce
from ...model.files import PathLike
from ..core.samples import flag_names
from ..core.study import StoreLike, Study, open_study
from ..core.writing import write_csv, writing

_STATES = {PENDING: "pending", DONE: "done", FAILED: "failed"}


def export(
    store: StoreLike,
    path: PathLike,
    *,
    variables: Iterable[str] | None = None,
    members: Iterable[int] | None = None,
    force: bool = False,
) -> Path:
    """Write a `store` to `path`, and return that. The file may exist only with `force`.

    A .csv or .parquet file gets the `members_table`, and a .nc file the `fields_dataset`.
    `variables` chooses fields, and `members` chooses members by number.

    >>> export("study.zarr", "members.csv").name
    'members.csv'
    """
    study, target = open_study(store, whole=True), Path(path)
    suffix = target.suffix.lower()
    if suffix not in (".csv", ".parquet", ".nc"):
        raise InputError(f"{target}: expected a name ending in .csv, .parquet or .nc")
    if suffix != ".nc" and variables is not None:
        raise InputError(f"{target}: a table holds no fields; export variables to a .nc file")
    rows = chosen_members(study, members)
    chosen = study.dataset["member"].values[rows]
    with writing(target, force=force) as scratch:
        if suffix == ".nc":
            _write_netcdf(fields_dataset(study, variables, chosen), scratch, target)
        elif suffix == ".csv":
            write_csv(members_table(study, chosen), scratch)
        else:
            members_table(study, chosen).to_parquet(scratch, index=False)
    if pending := int((study.status[rows] == PENDING).sum()):
        announce(cautions=[f"{pending} of {len(chosen)} members are pending, so have no results"])
    return target


def chosen_members(study: Study, members: Iterable[int] | None) -> NDArray[np.int64]:
    """Positions in the Dataset of members given by number, in order and each once."""
    numbers = study.dataset.indexes["member"]
    if members is None:
        return np.arange(len(numbers))
    positions = set()
    for member in members:
        try:
            positions.add(numbers.get_loc(operator.index(member)))
        except (KeyError, TypeError, OverflowError):
            raise study.error(
                f"has no member {member!r}; they are numbered {numbers.min()} to {numbers.max()}"
            ) from None
    if not positions:
        raise study.error("no members were chosen")
    return np.array(sorted(positions))


def members_table(store: StoreLike, members: Iterable[int] | None = None) -> pd.DataFrame:
    """A row for each of the `members` of a `store`: sample, factors, status, failure and metrics.

    A switch has EPA's number under its own name, and the option's name under NAME_option. A factor
    on the case's value is marked by NAME_relative. Metrics are NaN unless the member is done.
    `attrs["units"]` has the units of the columns.

    >>> members_table("study.zarr", [0, 1])["status"].tolist()
    ['done', 'done']
    """
    study = open_study(store, whole=True)
    dataset, rows = study.dataset, chosen_members(study, members)
    columns: dict[str, Any] = {
        "member": dataset["member"].values,
        "sample": dataset["sample"].values,
    }
    if study.scenarios:
        scenarios = np.array(list(study.metadata("identity")["scenarios"]))
        columns["scenario"] = scenarios[dataset["scenario"]]
    for name in (name for factor in study.factors for name in factor.variables):
        columns[name] = dataset[name].values
        if names := flag_names(dataset[name]):
            heading = f"{name}_option"
            while heading in dataset.variables:
                heading += "_"
            columns[heading] = pd.Series(columns[name]).map(names)
        elif name in relative_factors(dataset.attrs):
            columns[name + RELATIVE] = True
    if study.is_posterior:
        columns["log_likelihood"] = dataset["log_likelihood"].values
    columns["status"] = pd.Series(study.status).map(_STATES)
    columns["failure"] = np.where(study.failed, dataset["failure"].values.astype(object), "")
    columns |= {name: np.where(study.done, dataset[name], np.nan) for name in study.metrics}
    table = pd.DataFrame(columns).iloc[rows].reset_index(drop=True)
    described = (name for name in columns if name in dataset and "units" in dataset[name].attrs)
    table.attrs["units"] = {name: dataset[name].attrs["units"] for name in described}
    return table


def fields_dataset(
    store: StoreLike, variables: Iterable[str] | None = None, members: Iterable[int] | None = None
) -> xr.Dataset:
    """The Dataset of a `store`, still lazy, with only the fields `variables` and these `members`.

    Unlike in the store itself, whatever an interrupted run left of a pending member is NaN.

    >>> fields_dataset("study.zarr", ["O2"], members=range(4)).sizes["member"]
    4
    """
    study = open_study(store, whole=True)
    rows = chosen_members(study, members)
    stored = [*study.fields, *study.profiles]
    asked = stored if variables is None else variables
    kept = [name if name in study.profiles else study.field(name).name for name in asked]
    dataset = study.dataset.drop_vars([name for name in stored if name not in kept])
    dataset = dataset.assign(status=dataset["status"].copy(data=study.status))
    if len(rows) < dataset.sizes["member"]:
        dataset = dataset.isel(member=rows)
    if (dataset["status"] == PENDING).any():
        others = {"budget", "ecosystem", *dataset.filter_by_attrs(role="budget")}
        for name in (*kept, *study.metrics, *others.intersection(dataset)):
            dataset[name] = dataset[name].where(dataset["status"] == DONE)
    return dataset


def _write_netcdf(dataset: xr.Dataset, scratch: Path, target: Path) -> None:
    if dataset.nbytes > (free := shutil.disk_usage(scratch.parent).free):
        raise InputError(
            f"{target}: needs {dataset.nbytes / 1e6:,.2f} MB and the disk has {free / 1e6:,.2f} MB "
            "free; choose fewer variables or members"
        )
    # netCDF allows no space at either end of a name.
    dataset = dataset.drop_encoding().rename({n: str(n).strip() for n in dataset.data_vars})
    dataset["failure"] = dataset["failure"].compute().astype(object)
    # One thread, so that only one chunk of members is in memory at a time.
    with dask.config.set(scheduler="synchronous"):
        dataset.to_netcdf(scratch, engine="netcdf4")
