"""A netCDF file of observations as a table, with what its attributes say."""

import math
import re
import warnings
from pathlib import Path

import numpy as np
import xarray as xr

from ...model.errors import InputError
from ...model.interface import COMMON, Table, open_raw
from .conventions import Convention
from .headings import parse_heading

MOST_ELEMENTS = 2_000_000
_STANDARD_NAMES = {
    r"(mole|mass)_concentration_of_(dissolved_molecular_)?oxygen_in_sea_water": "O2",
    r"moles_of_oxygen_per_unit_mass_in_sea_water": "O2",
    r"mass_concentration_of_chlorophyll(_a)?_in_sea_water": "chl",
    r"mole_concentration_of_nitrate(_and_nitrite)?_in_sea_water": "nitrate",
    r"mole_concentration_of_ammonium_in_sea_water": "ammonium",
    r"mole_concentration_of_phosphate_in_sea_water": "DIP",
    r"mole_concentration_of_silicate_in_sea_water": "silicate",
    **{name: name for name in ("time", "depth", "latitude", "longitude")},
}
_OFFSET = re.compile(r"since .*\d:\d\d(\.\d*)?\s*(Z|UTC|[-+]\d)")


def read_netcdf(path: Path, columns: dict[str, str]) -> tuple[Table, Convention]:
    """A row for each element of the measured variables. `columns` is the user's mapping."""
    try:
        with open_raw(path) as file, warnings.catch_warnings(action="ignore"):
            dataset = xr.open_dataset(xr.backends.NetCDF4DataStore(file), decode_timedelta=False)
            return _flatten(path, _unragged(dataset), columns)
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, OverflowError) as error:
        reason = str(error).split("\n")[0][:200]
        raise InputError(f"{path}: cannot be read as netCDF ({reason})") from None


def _unragged(dataset: xr.Dataset) -> xr.Dataset:
    """CF's ragged arrays, with each station's or profile's values repeated along its samples."""
    for marker in ("instance_dimension", "sample_dimension"):
        for name in list(dataset.filter_by_attrs(**{marker: lambda v: v is not None}).data_vars):
            link = dataset[name]
            numbers, own, other = link.values.astype(int), link.dims[0], link.attrs[marker]
            if marker == "instance_dimension":
                chosen = {other: xr.Variable(own, numbers)}
            else:
                chosen = {own: xr.Variable(other, np.repeat(np.arange(len(numbers)), numbers))}
            dataset = dataset.drop_vars([name]).isel(chosen)
    return dataset


def _flatten(path: Path, dataset: xr.Dataset, columns: dict[str, str]) -> tuple[Table, Convention]:
    variables = {str(name): variable for name, variable in dataset.variables.items()}
    standard = {
        meaning: name
        for name, variable in reversed(variables.items())
        for pattern, meaning in _STANDARD_NAMES.items()
        if re.fullmatch(pattern, str(variable.attrs.get("standard_name")))
    }
    meant = {parse_heading(name).meaning: name for name in variables} | standard | columns
    measured = [n for m, n in meant.items() if (m in COMMON or m == "value") and n in variables]
    if not measured:
        raise InputError(
            f"{path}: no variable is a quantity of the models; name one, as in --column O2=NAME. "
            f"It has {', '.join(variables) or 'none'}"
        )
    sizes = dict(variables[measured[0]].sizes)
    if other := next((n for n in measured if set(variables[n].dims) != set(sizes)), None):
        raise InputError(
            f"{path}: {measured[0]} and {other} have different dimensions; "
            "leave one out, as in --column chl=none"
        )
    if not 0 < (count := math.prod(sizes.values())) <= MOST_ELEMENTS:
        raise InputError(f"{path}: expected 1 to {MOST_ELEMENTS:,} values, found {count:,}")
    kept = {name: v for name, v in variables.items() if set(v.dims) <= set(sizes)}
    cells = [_texts(variable, sizes) for variable in kept.values()]
    rows = [(number, list(row)) for number, row in enumerate(zip(*cells, strict=True), 1)]
    good = {name: flags for name, variable in kept.items() if (flags := _good_flags(variable))}
    convention = Convention(
        columns={meaning: name for meaning, name in standard.items() if name in kept},
        units={name: str(v.attrs["units"]) for name, v in kept.items() if "units" in v.attrs},
        flags={
            name: other
            for name in measured
            for other in str(kept[name].attrs.get("ancillary_variables", "")).split()[::-1]
            if other in kept and "flag_values" in kept[other].attrs
        },
        good_flags=good,
        notes=(f"Elements are numbered from 1 along {', '.join(map(str, sizes))}, in C order.",),
    )
    return Table(path, list(kept), 0, rows, False), convention


def _good_flags(variable: xr.Variable) -> list[str]:
    values = np.ravel(variable.attrs.get("flag_values", []))
    meanings = str(variable.attrs.get("flag_meanings", "")).lower().split()
    good = ("good", "good_data", "pass", "quality_good")
    return [str(value) for value, word in zip(values, meanings, strict=False) if word in good]


def _texts(variable: xr.Variable, sizes: dict) -> list[str]:
    values = variable.set_dims(sizes).values.ravel()
    if values.dtype.kind == "M":
        zone = "Z" if _OFFSET.search(variable.encoding.get("units", "")) else ""
        return ["" if text == "NaT" else text + zone for text in np.datetime_as_string(values)]
    texts = (v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values)
    return [text.strip() for text in texts]
