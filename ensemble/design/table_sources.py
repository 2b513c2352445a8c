"""A sample table from text, a workbook, Parquet, an exported netCDF file or a DataFrame."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from ...model.errors import InputError
from ...model.files import checksum
from ...model.interface import Table, read_table
from ..experiment.sections import FrameText
from .table_columns import RELATIVE


def open_table(given: Path | FrameText, folder: Path) -> Table:
    if isinstance(given, FrameText):
        return read_table(Path("the DataFrame as CSV"), given.text)
    path = folder / given
    read = {".parquet": pd.read_parquet, ".nc": _exported_members}.get(path.suffix.lower())
    if read is None or not path.is_file():
        return read_table(path)
    try:
        return read_table(path, FrameText(read(path)).text)
    except InputError:
        raise
    except Exception as error:  # pyarrow and netCDF raise many kinds
        raise InputError(f"{path}: cannot be read as a table of samples ({error})") from None


def table_checksum(given: Path | FrameText, folder: Path) -> str:
    if isinstance(given, FrameText):
        return hashlib.sha256(given.text.encode()).hexdigest()
    return checksum(folder / given)


def relative_factors(attributes: Mapping[Any, Any]) -> list[str]:
    """Those of a store, or of its netCDF export, whose values multiply the case's own."""
    factors = json.loads(attributes["factors"])
    return [factor["name"] for factor in factors if factor.get("distribution", {}).get("relative")]


def _exported_members(path: Path) -> pd.DataFrame:
    with xr.open_dataset(path, engine="netcdf4", decode_cf=False) as dataset:
        if "factors" not in dataset.attrs:
            raise InputError(f"{path}: was not written by `export`; save the samples as CSV")
        varied = [name for f in json.loads(dataset.attrs["factors"]) for name in f["variables"]]
        columns = {name: dataset[name].values for name in varied}
        if "scenario" in dataset:
            columns["scenario"] = dataset["scenario"].values
        marks = {name + RELATIVE: True for name in relative_factors(dataset.attrs)}
    return pd.DataFrame(columns | marks)
