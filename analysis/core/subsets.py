"""What design is left when a store's Dataset has lost members, by a condition or through xarray."""

import json
import math
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ...model.errors import InputError

CROSSED_METHODS = ("factorial", "lhs", "random", "table")
"""Designs that run every sample with every combination of switches, switches varying fastest."""
SELECTION = "selection"
"""The method of members that no longer form their design. Each then counts as a sample."""

Record = dict[str, Any]  # a factor, as the store describes it


def tidied(dataset: xr.Dataset) -> xr.Dataset:
    """In the design's order, and without what `Dataset.where` does besides choosing members."""
    if "member" not in dataset.dims:
        dataset = dataset.expand_dims("member").assign_coords(
            sample=("member", [dataset["sample"].item()])
        )
    if dataset["status"].dtype.kind == "f":
        dataset = dataset.isel(member=dataset["status"].notnull().values)
        numbered = dataset.filter_by_attrs(role=lambda role: role in ("switch", "scenario"))
        dataset = dataset.assign({n: dataset[n].astype(np.int64) for n in [*numbered, "status"]})
    if not dataset.sizes["member"]:
        raise InputError(f"{dataset.attrs['name']}: the selection has no members")
    for name in {"dz", "checksum", "forcing"}.intersection(dataset.data_vars):
        if "member" in dataset[name].dims:
            dataset = dataset.assign({name: dataset[name].isel(member=0, drop=True)})
    return dataset.sortby("member") if (np.diff(dataset["member"]) < 0).any() else dataset


def as_design(dataset: xr.Dataset) -> xr.Dataset:
    """One scenario's members, with attributes that describe them and not the whole store.

    Where factors may have become dependent, `selected_from` holds the store's method.
    """
    attrs = dataset.attrs
    method, factors = attrs["method"], json.loads(attrs["factors"])
    if method == "posterior" or not factors:
        return dataset
    samples, sizes = np.unique(dataset["sample"].values, return_counts=True)
    in_one_run = samples[-1] - samples[0] == len(samples) - 1
    if method in CROSSED_METHODS:
        left = [_with_options_left(dataset, factor) for factor in factors]
        width = math.prod(len(factor.get("options") or [0]) for factor in left)
        if (sizes == width).all() and _has_every_level(dataset, left, len(samples)):
            if left != factors:
                dataset = dataset.assign_attrs(factors=json.dumps(left))
            if in_one_run or method == "factorial":
                return dataset
            if width > 1:  # still a full cross, but of samples that were chosen
                return dataset.assign_attrs(selected_from=method)
    elif method != SELECTION:
        design, whole = json.loads(attrs["design"]), in_one_run or method in ("sobol", "morris")
        if method == "fast":
            whole = len(samples) == len(factors)
        if whole and (sizes == _members_per_sample(method, design, factors)).all():
            return dataset
    return dataset.assign_attrs(
        method=SELECTION,
        selected_from=attrs.get("selected_from", method),
        design=json.dumps(json.loads(attrs["design"]) | {"second_order": False}),
        factors=json.dumps([factor | {"group": None} for factor in factors]),
    )


def _members_per_sample(method: str, design: Record, factors: list[Record]) -> int:
    groups = len({factor.get("group") or factor["name"] for factor in factors})
    sobol = groups * (1 + design["second_order"]) + 2
    return int({"sobol": sobol, "morris": groups + 1, "fast": design["samples"]}.get(method, 1))


def _levels(dataset: xr.Dataset, factor: Record) -> NDArray[Any]:
    """(level, variable): the values that it takes."""
    columns = [dataset[name].values for name in factor["variables"]]
    return np.unique(np.column_stack(columns), axis=0)


def _with_options_left(dataset: xr.Dataset, factor: Record) -> Record:
    if not factor.get("options"):
        return factor
    present = _levels(dataset, factor).tolist()
    kept = [n for n, option in enumerate(factor["options"]) if option in present]
    return factor | {key: [factor[key][n] for n in kept] for key in ("options", "labels")}


def _has_every_level(dataset: xr.Dataset, factors: list[Record], samples: int) -> bool:
    """Whether a factorial still has every combination of its parameters' levels."""
    if dataset.attrs["method"] != "factorial":
        return True
    return samples == math.prod(len(_levels(dataset, f)) for f in factors if not f.get("options"))
