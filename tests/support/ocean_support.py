"""Small files laid out like those of ocean models, with contents that have closed forms."""

import numpy as np
import xarray as xr

from cgem_uq.model.builder import ocean
from cgem_uq.model.builder.dataset import Record, Request
from support import SHARED

SAMPLES = SHARED / "hydrodynamics"
NORTH, EAST = {"units": "degrees_north"}, {"units": "degrees_east"}
HOURS = {"units": "hours since 2020-06-01"}
TEMPERATURE = {"standard_name": "sea_water_potential_temperature", "units": "degC"}
SALINITY = {"standard_name": "sea_water_salinity", "units": "1e-3"}
TIDE = np.array([0.0, 0.9, 0.3, -0.8, -0.5])  # m, by hour
RIVER, DX, DY = 20.0, 500.0, 200.0  # m3/s into each row of the channel; m


def read(*paths, record=None, **request):
    return ocean.read(list(paths), Request(**request), record or Record()).compute()


def saved(data, path):
    data.to_netcdf(path)
    return path


def fixed_depths(hours=(0, 6, 12)):
    """Temperature is 20 - depth / 10 + hour + column. The first column is land, the bed at 42 m."""
    dims, depth = ("t", "lev", "y", "x"), np.array([0.0, 10, 20, 40, 80])
    hour, down, _, column = np.meshgrid(hours, depth, range(2), range(3), indexing="ij")
    temperature = np.where((down < 50) & (column > 0), 20 - down / 10 + hour + column, np.nan)
    return xr.Dataset(
        {
            "a": (dims, temperature, TEMPERATURE),
            "b": (dims, 0 * temperature + 30 + down / 10, SALINITY),
            "c": (
                dims[2:],
                np.full((2, 3), 42.0),
                {"standard_name": "sea_floor_depth_below_geoid"},
            ),
        },
        {
            "t": ("t", np.array(hours, float), HOURS),
            "lev": ("lev", depth, {"positive": "down", "units": "m"}),
            "y": ("y", [10.0, 10.1], NORTH),
            "x": ("x", [299.9, 300.0, 300.1], EAST),
        },
    )


def roms_channel():
    """Three rows between walls, with rivers in the west and the sea in the east, 10 m deep.

    Its velocities carry the rivers, but not the tide.
    """
    rho, shape, s = ("eta_rho", "xi_rho"), (5, 8), np.linspace(-1, 0, 5)
    j, i = np.indices(shape)
    zeta = np.where(i > 0, TIDE[:, None, None], np.nan)
    depth = 10 + np.nan_to_num(zeta)
    u = RIVER / DY / ((depth[..., 1:] + depth[..., :-1]) / 2) * (j % 4 > 0)[:, 1:]
    cells, ones = ("ocean_time", "s_rho", *rho), np.ones((5, 4, 1, 1)) + 0 * zeta[:, None]
    mixing = np.array([0, 1e-4, 1e-3, 1e-2, 0])[:, None, None] + 0 * zeta[:, None]
    return xr.Dataset(
        {
            "temp": (cells, ones * np.arange(11, 15)[:, None, None], {"units": "Celsius"}),
            "salt": (cells, ones * 30, {"long_name": "time-averaged salinity"}),
            "AKt": (
                ("ocean_time", "s_w", *rho),
                mixing,
                {"long_name": "temperature vertical diffusion coefficient"},
            ),
            "u": (("ocean_time", "s_rho", "eta_u", "xi_u"), u[:, None].repeat(4, axis=1)),
            "v": (("ocean_time", "s_rho", "eta_v", "xi_v"), np.zeros((5, 4, 4, 8))),
            "zeta": (("ocean_time", *rho), zeta),
            "h": (rho, np.full(shape, 10.0)),
            "pm": (rho, np.full(shape, 1 / DX)),
            "pn": (rho, np.full(shape, 1 / DY)),
            "mask_rho": (rho, 1.0 * (i > 0), {"long_name": "mask on RHO-points"}),
            "lat_rho": (rho, 40 + 0.0018 * j, NORTH),
            "lon_rho": (rho, -70 + 0.0059 * i, EAST),
            "Cs_w": ("s_w", -(s**2)),
            "hc": 5.0,
            "Vtransform": 2,
        },
        {
            "ocean_time": ("ocean_time", np.arange(5.0), HOURS),
            "s_w": ("s_w", s, {"positive": "up"}),
            "s_rho": ("s_rho", (s[1:] + s[:-1]) / 2, {"positive": "up"}),
        },
    )
