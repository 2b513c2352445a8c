"""A case's diffusivity from its temperature and salinity."""

import gsw
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..column.mixing import diffusivity_at
from ..declaration.host import HostParameters

_DIMENSIONS = ("time", "k", "j", "i")
_Array = NDArray[np.float64]


def squared_buoyancy_frequency(case: xr.Dataset) -> xr.DataArray:
    """N2 in s-2 at the top of each cell, by TEOS-10; 0 at the surface and outside the water."""
    wet = xr.DataArray(np.arange(case.sizes["k"]), dims="k") < case["layers"]
    water = (case[name].where(wet) for name in ("temperature", "salinity", "thickness"))
    N2: xr.DataArray = xr.apply_ufunc(
        _by_column,
        *water,
        case["latitude"],
        input_core_dims=[["k"], ["k"], ["k"], []],
        output_core_dims=[["k"]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"allow_rechunk": True},
    )
    return N2.transpose(*_DIMENSIONS).drop_attrs().assign_attrs(units="s-2")


def _by_column(T: _Array, S: _Array, thickness: _Array, latitude: _Array) -> _Array:
    """From two cells' densities at their common face: gsw.Nsquared is 3% low in fresh water."""
    T, S, thickness, latitude = np.broadcast_arrays(T, S, thickness, latitude[..., None])
    N2, upper, lower = np.zeros(T.shape), np.s_[..., :-1], np.s_[..., 1:]
    with np.errstate(invalid="ignore", divide="ignore"):
        at_base = thickness.cumsum(axis=-1)  # dbar, near enough for a difference in density
        # Reference salinity, since the atlas of absolute salinity is for the open ocean.
        S = gsw.SR_from_SP(S.clip(0))
        T = gsw.CT_from_t(S, T, at_base - thickness / 2)
        above, below = (gsw.rho(S[cell], T[cell], at_base[upper]) for cell in (upper, lower))
        apart = (thickness[upper] + thickness[lower]) / 2
        N2[lower] = gsw.grav(latitude[lower], 0) * 2 * (below - above) / (below + above) / apart
    return np.where(np.isfinite(N2), N2, 0.0)


def with_diffusivity(case: xr.Dataset) -> xr.Dataset:
    """A case without `diffusivity` gets `stratification`, and that of the default factors."""
    if "diffusivity" in case:
        return case
    N2, p = squared_buoyancy_frequency(case), vars(HostParameters)
    law = (p[f"mixing_{name}"].default for name in ("exponent", "min", "max"))
    K = xr.apply_ufunc(diffusivity_at, N2, *law, dask="parallelized", output_dtypes=[float])
    k = xr.DataArray(np.arange(case.sizes["k"]), dims="k")
    K = K.where((k > 0) & (k < case["layers"]), 0.0).assign_attrs(units="m2/s")
    return case.assign(stratification=N2, diffusivity=K)
