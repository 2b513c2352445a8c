"""One run's files, read as if they were one: decoded, in our units, and only when needed."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from dask.delayed import delayed
from numpy.typing import NDArray

from ...case.decoding import Decoder, attribute
from ...case.netcdf import open_raw
from ...case.units import Conversion, Quantity, conversion
from ...errors import InputError
from ..dataset import Record, Request
from .metadata import ROLES, coordinates, find, header, position_of
from .times import read_records, time_of

Where = Mapping[Hashable, int | slice]  # by dimension
_VALUES_AT_ONCE = 500_000  # of one variable, unless a record is larger
_LONG_GAP = 2.5  # usual intervals


@dataclass(frozen=True, eq=False)
class _File:
    path: Path
    header: xr.Dataset  # its dimension of records is "time"
    records: pd.DataFrame | None


def _opened(path: Path) -> _File:
    with open_raw(path) as file:
        if (time := time_of(file)) is None:
            return _File(path, header(file), None)
        found = header(file).drop_vars("time", errors="ignore")
        found = found.rename_dims({f"{time.dimensions[0]} axis": "time"})
        return _File(path, found, read_records(path, file, time))


class ModelFiles:
    """`times` are the records that span the period. `label` begins a message."""

    def __init__(self, paths: Sequence[Path], request: Request, record: Record) -> None:
        self.label = str(paths[0]) + f" and {len(paths) - 1} more" * (len(paths) > 1)
        # Where files overlap, as after a restart, the one that begins later is used.
        self._files = sorted(
            map(_opened, paths), key=lambda f: [] if f.records is None else [f.records.index[0]]
        )
        self.header = self._joined_header()
        self.names = {
            role: name
            for role in ROLES
            if (name := find(self.header, role, 2 * (role in ("temperature", "salinity"))))
        }
        self._check_complete()
        self.records = self._records_of(self.names["temperature"])
        self.times = self._spanning(request, record)
        self._check_one_grid()

    def _joined_header(self) -> xr.Dataset:
        variables, sizes = dict[Hashable, xr.Variable](), dict[Hashable, tuple[int, Path]]()
        for file in self._files:
            for dim, size in file.header.sizes.items():
                if dim != "time" and (first := sizes.setdefault(dim, (size, file.path)))[0] != size:
                    raise InputError(
                        f"{file.path}: its {dim} has {size} points, but that of {first[1]} has "
                        f"{first[0]}; expected the files of one grid"
                    )
            one_record = file.header.isel(time=slice(1), missing_dims="ignore")
            variables = dict(one_record.variables) | variables
        return xr.Dataset(coords=variables)

    def _check_complete(self) -> None:
        names, header = self.names, self.header
        lacking = [
            f"the water's {role}" for role in ("temperature", "salinity") if role not in names
        ]
        if not (coordinates(header, "latitude") and coordinates(header, "longitude")) or (
            "temperature" in names and not position_of(header, names["temperature"])
        ):
            lacking.append("latitude and longitude")
        if "time" not in header[names.get("temperature", list(header.variables))].dims:
            lacking.append("times, with a unit such as 'days since 2020-01-01'")
        if lacking:
            raise InputError(
                f"{self.label}: cannot make a case; missing: {'; '.join(lacking)}. Variables are "
                "found by their CF standard_name, long_name and units"
            )

    def _check_one_grid(self) -> None:
        names = position_of(self.header, self.names["temperature"]) or ()
        first, *others = [f for f in self._files if set(names) <= set(f.header.variables)]
        expected = _read(first.path, dict.fromkeys(names), {})
        for file in others:
            for name, values in _read(file.path, dict.fromkeys(names), {}).items():
                if not np.allclose(values, expected[name], rtol=0, atol=1e-4, equal_nan=True):
                    raise InputError(
                        f"{file.path}: its {name} differs from that of {first.path}; expected the "
                        "files of one grid"
                    )

    def _records_of(self, name: str) -> pd.DataFrame:
        found = pd.concat(
            file.records.assign(file=n)
            for n, file in enumerate(self._files)
            if name in file.header.variables and file.records is not None
        )
        return found[~found.index.duplicated(keep="last")].sort_index()

    def _spanning(self, request: Request, record: Record) -> pd.DatetimeIndex:
        """The first and last means hold to the ends of their intervals."""
        first, last = self.records["start"].iloc[0], self.records["end"].iloc[-1]
        times = self.records.index.union(pd.DatetimeIndex([first, last]).unique())
        if len(times) < 2:
            raise InputError(f"{self.label}: has only the record of {first}; expected two or more")
        start, end = request.start or first, request.end or last
        if not first <= start < end <= last:
            raise InputError(
                f"{self.label}: covers {first} to {last} UTC; expected a start and a later end "
                f"within that, found {start} and {end}"
            )
        usual = np.median(np.diff(self.records.index if len(self.records) > 1 else times))
        times = times[times.searchsorted(start, "right") - 1 : times.searchsorted(end) + 1]
        if (gaps := np.diff(times)).max() > _LONG_GAP * usual:
            record.cautions.append(
                f"The model has no record from {times[gaps.argmax()]} to "
                f"{times[gaps.argmax() + 1]}; a straight line fills the gap."
            )
        if (self.records["start"] < self.records["end"]).any():
            record.assumptions.append("Each of the model's means holds at its interval's middle.")
        return pd.DatetimeIndex(times)

    def read(
        self,
        names: Mapping[str, Quantity | None],
        where: Where | None = None,
        times: pd.DatetimeIndex | None = None,
    ) -> xr.Dataset:
        """Variables, each in its quantity's unit. Those with records are dask arrays."""
        where, times = where or {}, self.times if times is None else times
        shapes = self.header.isel(where, missing_dims="ignore").variables
        held = np.clip(times.values, *self.records.index.values[[0, -1]])
        found = dict[str, Any]()
        together = dict[tuple[bool, ...], dict[str, Quantity | None]]()
        for name, quantity in names.items():
            has = tuple(name in file.header.variables for file in self._files)
            if "time" in shapes[name].dims:
                together.setdefault(has, {})[name] = quantity
            else:
                path = self._files[has.index(True)].path
                found |= _read(path, {name: quantity}, where)
        for group in together.values():
            records = self._records_of(next(iter(group)))
            if len(lacking := pd.DatetimeIndex(held).difference(records.index)):
                raise InputError(
                    f"{self.label}: there is no {next(iter(group))} at {lacking[0]}; expected it "
                    "at every time of the temperature"
                )
            count = max(1, _VALUES_AT_ONCE // max(shapes[name].size for name in group))
            blocks, places = [], records.loc[held, ["file", "number"]].to_numpy()
            ends = np.flatnonzero(np.diff(places // [1, count], axis=0).any(axis=1)) + 1
            for run in np.split(places, ends):
                task = delayed(_read)(self._files[run[0, 0]].path, group, where, run[:, 1])
                blocks.append((task, len(run)))
            for name in group:
                shape = shapes[name].isel(time=0).shape
                parts = [da.from_delayed(task[name], (n, *shape), float) for task, n in blocks]
                found[name] = da.concatenate(parts)
        dims = {name: sorted(shapes[name].dims, key=lambda dim: dim != "time") for name in names}
        variables = {name: (dims[name], found[name], shapes[name].attrs) for name in names}
        return xr.Dataset(variables, {"time": times.values.astype("datetime64[ns]")})

    def roles(
        self,
        roles: Sequence[str],
        where: Where | None = None,
        times: pd.DatetimeIndex | None = None,
    ) -> xr.Dataset:
        """As `read`, for those of the roles that the files fill, under the roles' names."""
        filled = {role: self.names[role] for role in roles if role in self.names}
        found = self.read({name: ROLES[r].quantity for r, name in filled.items()}, where, times)
        return found.rename_vars({name: role for role, name in filled.items()})

    def first(
        self, name: str, quantity: Quantity | None = None, where: Where | None = None
    ) -> xr.DataArray:
        """A variable's values, at the period's first record if it has records."""
        found = self.read({name: quantity}, where, self.times[:1])
        return found.isel(time=0, drop=True)[name].compute()


def _read(
    path: Path,
    names: Mapping[str, Quantity | None],
    where: Where,
    records: NDArray[np.int64] | None = None,
) -> dict[str, NDArray[np.float64]]:
    """With records first, and NaN for what is missing."""
    found = {}
    with open_raw(path) as file:
        for name, quantity in names.items():
            variable = file.variables[name]
            dims = variable.dimensions
            index: list[Any] = [where.get(f"{dim} axis", slice(None)) for dim in dims]
            if records is not None:
                axis = dims.index(time_of(file).dimensions[0])
                index[axis] = slice(records.min(), records.max() + 1)
            # Packing can push a coordinate just outside its valid range.
            decode = Decoder(path, variable, missing=np.nan, bounded=records is not None)
            values = decode(np.asarray(variable[tuple(index) or ...]))
            if records is not None:
                axis = sum(isinstance(part, slice) for part in index[:axis])
                values = np.moveaxis(values, axis, 0)[records - records.min()]
            unit = attribute(variable, "units").replace("m 2 ", "m2 ")  # FVCOM's spelling
            convert = conversion(unit, quantity, f"{path}: {name}") if quantity else Conversion()
            found[name] = convert(values)
    return found
