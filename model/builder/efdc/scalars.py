"""Temperature and salinity for a linkage file that has none: from EFDC's netCDF file, or casts."""

from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ...case.decoding import Decoder, attribute
from ...case.netcdf import is_netcdf, open_raw
from ...errors import InputError
from .fields import Scalars, Times
from .linkage import Floats
from .mesh import Mesh

_NAMES = ("temperature", "salinity")
_PLACES = ("Mesh2D_face_y", "Mesh2D_face_x")


def is_snapshots(path: Path) -> bool:
    """Whether this is the UGRID netCDF file of EFDC+."""
    if not is_netcdf(path):
        return False
    with open_raw(path) as file:
        return {"col_id", "row_id", "time"} <= set(file.variables)


def _between(times: Times, time: np.datetime64) -> tuple[int, float]:
    """The record before a time, and the share of the way to the next."""
    n = int(np.clip(times.searchsorted(time) - 1, 0, len(times) - 2))
    return n, float(np.clip((time - times[n]) / (times[n + 1] - times[n]), 0, 1))


class Snapshots:
    """EFDC's netCDF file. Its fields are (time, K, column), with the bottom layer first."""

    def __init__(self, path: Path, mesh: Mesh) -> None:
        self.path, self._mesh, self._snapshot = path, mesh, lru_cache(2)(self._read)
        with open_raw(path) as file:
            column = np.full(mesh.shape[1:], -1)
            j, i = (file[name][:].astype(np.int64) - 1 for name in ("row_id", "col_id"))
            inside = (j >= 0) & (j < len(column)) & (i >= 0) & (i < column.shape[1])
            column[j[inside], i[inside]] = np.flatnonzero(inside)
            self._columns = column[mesh.j, mesh.i]
            self.names = [name for name in _NAMES if name in file.variables]
            shape = file["time"].size, mesh.shape[0], len(j)
            if self._columns.min() < 0 or any(file[name].shape != shape for name in self.names):
                raise InputError(
                    f"{path}: lacks columns of {mesh.linkage.path.name}, or has other layers than "
                    f"its {mesh.shape[0]}; is it of another grid?"
                )
            # The file calls its calendar Julian, by which EFDC means only that it counts days.
            unit, _, origin = attribute(file["time"], "units").partition(" since ")
            try:
                self.base_date = pd.Timestamp(origin)
                since = pd.to_timedelta(file["time"][:], unit).round("s")
                self.times: Times = (self.base_date + since).to_numpy("datetime64[ns]")
            except (ValueError, OverflowError):
                self.times = np.empty(0, "datetime64[ns]")
            if len(self.times) < 2 or not (self.times[1:] > self.times[:-1]).all():
                raise InputError(f"{path}: expected two or more rising times, in days since a date")
            self.positions: Floats | None = None
            units = {name: attribute(each, "units") for name, each in file.variables.items()}
            if all("degree" in units.get(name, "") for name in _PLACES):
                places = np.stack([file[name][:][column] for name in _PLACES])
                self.positions = np.where(mesh.layers > 0, places.astype(np.float64), np.nan)

    def _read(self, n: int) -> Floats:
        mesh = self._mesh
        values = np.zeros((2, len(mesh.k)))
        with open_raw(self.path) as file:
            for name in self.names:
                field = Decoder(self.path, file[name], missing=np.nan)(file[name][n])
                values[_NAMES.index(name)] = field[::-1][mesh.k, self._columns]
        for row, segment in np.argwhere(~np.isfinite(values))[:1]:
            raise InputError(
                f"{self.path}, record {n + 1}: has no {_NAMES[row]} in "
                f"{mesh.linkage.cell_name(segment)}"
            )
        values[1] = values[1].clip(0)
        return mesh.spread(values)

    def __call__(self, time: np.datetime64, thickness: Floats) -> Floats:
        n, share = _between(self.times, time)
        return self._snapshot(n) * (1 - share) + self._snapshot(n + 1) * share


def from_column(column: xr.Dataset) -> Scalars:
    """Each cell gets what a measured column has at its depth."""
    times, layers = column.time.values, column.thickness.values[0, :, 0, 0]
    profiles = np.stack([column[name].values[:, :, 0, 0] for name in _NAMES], axis=1)

    def scalars(time: np.datetime64, thickness: Floats) -> Floats:
        n, share = _between(times, time)
        depths, known = (dz.cumsum(axis=0) - dz / 2 for dz in (thickness, layers))
        now = profiles[n] * (1 - share) + profiles[n + 1] * share
        return np.stack([np.interp(depths, known, profile) for profile in now])

    return scalars
