"""A netCDF file or Dataset of observations as columns, with what its attributes say."""

import math
import re
import warnings
from pathlib import Path

import numpy as np
import xarray as xr

from ..case.netcdf import open_raw
from ..declaration.common import COMMON
from ..errors import InputError
from ..parsing.columns import Cells, Columns
from .conventions import Convention, Scheme
from .headings import Heading, parse_heading
from .options import Options
from .quantities import QUANTITIES, SUPPORTING
from .units import is_decibars, normalised

MOST_ELEMENTS = 2_000_000
_OFFSET = re.compile(r"since .*\d:\d\d(\.\d*)?\s*(Z|UTC|[-+]\d)")
_GOOD = (
    "(quality_)?((probably_)?good|pass|acceptable|not_evaluated|no_qc_performed|no_quality_control|"
    "changed|despiked|mean_of_replicate)(_data|_value|_measurements?)?"
)


def read_netcdf(source: Path | xr.Dataset, options: Options) -> tuple[Columns, Convention]:
    """A row for each element of the measured variables."""
    path = source if isinstance(source, Path) else Path("Dataset")
    try:
        with warnings.catch_warnings(action="ignore"):
            if isinstance(source, xr.Dataset):
                return _flatten(path, _unragged(_decoded(source)), options)
            with open_raw(path) as file:
                raw = xr.open_dataset(xr.backends.NetCDF4DataStore(file), decode_cf=False)
                return _flatten(path, _unragged(_decoded(raw)), options)
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, OverflowError) as error:
        reason = str(error).split("\n")[0][:200]
        raise InputError(f"{path}: cannot be read as netCDF ({reason})") from None


def _decoded(dataset: xr.Dataset) -> xr.Dataset:
    """ERDDAP gives strings an _Encoding, which xarray takes to mean that they are still bytes."""
    dataset = dataset.copy()
    for variable in dataset.variables.values():
        if variable.dtype.kind != "S":
            variable.attrs.pop("_Encoding", None)
    return xr.decode_cf(dataset, decode_timedelta=False)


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


def _about(name: str, variable: xr.Variable, position: int) -> Heading:
    """By the standard name, which outranks the variable's own. A bottle outranks the CTD."""
    attrs, named = variable.attrs, parse_heading(name)
    standard, unit = str(attrs.get("standard_name", "")), str(attrs.get("units", named.unit))
    said = " ".join([standard, str(attrs.get("long_name", ""))]).lower().replace("_", " ")
    about = parse_heading(standard)
    if about.meaning:
        about = about._replace(rank=about.rank / 10 - 1 + name.lower().startswith("ctd") / 20)
    elif not (standard and named.meaning in SUPPORTING):  # such as air_temperature
        about = named
    vertical = about.meaning == "depth" or (not about.meaning and "positive" in attrs)
    if vertical and re.search("above (the )?(sea ?)?(floor|bed|bottom)", said):
        about = Heading("height")
    elif vertical:
        about = about._replace(meaning="pressure" if is_decibars(unit) else "depth")
        about = about if named.meaning or standard == "depth" else about._replace(rank=3)
    if about.meaning not in QUANTITIES:  # of several for one role, the first
        about = about._replace(rank=about.rank + position / 1e6)
    return about._replace(unit=unit)


def _flatten(path: Path, dataset: xr.Dataset, options: Options) -> tuple[Columns, Convention]:
    variables = {str(n): v for n, v in dataset.variables.items() if n not in options.ignore}
    if any("mesh" in variable.attrs for variable in variables.values()):  # UGRID
        raise InputError(
            f"{path}: is a model's output on a mesh, not measurements. `cgem-uq build-case` takes "
            "such files; EFDC's goes with its linkage file (.hyd)"
        )
    about = {name: _about(name, v, n) for n, (name, v) in enumerate(variables.items())}
    meant = {name: a.meaning for name, a in about.items() if a.meaning not in options.columns}
    meant |= {name: meaning for meaning, name in options.columns.items() if name in variables}
    supporting = [name for name, meaning in meant.items() if meaning in SUPPORTING]
    measured = [name for name, meaning in meant.items() if meaning in (*COMMON, "value")]
    if not (measured := measured or sorted(supporting, key=lambda n: -variables[n].ndim)[:1]):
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
    apart = [name for name in supporting if set(variables[name].dims) != set(sizes)]
    kept = {name: v for name, v in variables.items() if set(v.dims) <= set(sizes)}
    flags = {
        name: [
            other
            for other in str(variable.attrs.get("ancillary_variables", "")).split()
            if other in kept and re.search("flag_|_flag|qc|qartod", f"{other} {kept[other].attrs}")
        ]
        for name, variable in kept.items()
    }
    notes = [f"Elements are numbered from 1 along {', '.join(map(str, sizes))}, in C order."]
    notes += [f"{name} is not read: its dimensions are not {measured[0]}'s." for name in apart]
    convention = Convention(
        headings=about | dict.fromkeys(apart, Heading()),
        flags=flags,
        schemes={normalised(name): s for name, v in kept.items() if (s := _scheme(v))},
        valid={name: _valid(variable) for name, variable in kept.items()},
        upward={
            name: str(variable.attrs["positive"]).lower() == "up"
            for name, variable in kept.items()
            if "positive" in variable.attrs
        },
        notes=tuple(notes),
    )
    return Columns.of(path, list(kept), [_cells(v, sizes) for v in kept.values()]), convention


def _scheme(variable: xr.Variable) -> Scheme | None:
    attrs = variable.attrs
    if "flag_masks" in attrs and "flag_values" not in attrs:
        return None
    written = attrs.get("flag_values", [])
    values = re.findall(r"[-\w]+", written) if isinstance(written, str) else np.ravel(written)
    meanings = dict(zip(values, str(attrs.get("flag_meanings", "")).lower().split(), strict=False))
    good, below = (
        "|".join(
            re.escape(str(value).lower().removesuffix(".0"))
            for value, word in meanings.items()
            if re.fullmatch(pattern, word)
        )
        for pattern in (_GOOD, ".*below_(detection|limit).*")
    )
    return Scheme(good, below=below) if good else None


def _valid(variable: xr.Variable) -> tuple[float, float]:
    """CF gives the range of a packed variable in its packed numbers."""
    attrs, packing = variable.attrs, variable.encoding
    ends = attrs.get("valid_range", [attrs.get("valid_min"), attrs.get("valid_max")])
    ends = ends.replace(",", " ").split() if isinstance(ends, str) else ends
    found = []
    for end, outward in zip(ends, (-1, 1), strict=True):
        if end is None or variable.dtype.kind not in "fiu":
            found.append(outward * math.inf)
            continue
        value = float(end)
        if np.asarray(end).dtype.kind in "iu" or np.asarray(end).dtype == packing.get("dtype"):
            value = value * float(packing.get("scale_factor", 1)) + packing.get("add_offset", 0)
        found.append(float(value + outward * 1e-6 * abs(value)))  # the rounding of float32
    return min(found), max(found)


def _cells(variable: xr.Variable, sizes: dict) -> Cells:
    values = variable.values.ravel()
    if values.dtype.kind == "M":
        zone = "Z" if _OFFSET.search(variable.encoding.get("units", "")) else ""
        values = np.where(np.isnat(values), "", np.char.add(np.datetime_as_string(values), zone))
    own = Cells.of(values)
    codes = xr.Variable(variable.dims, own.codes.reshape(variable.shape))
    return Cells(codes.set_dims(sizes).values.ravel(), own.texts)
