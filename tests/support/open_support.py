"""Built-in cases with sideways exchange and rivers."""

from dataclasses import replace

import numpy as np
import xarray as xr

from cgem_uq.model import write_builtin_case
from cgem_uq.model.builder.case_writing import YEAR, write_dimensions
from cgem_uq.model.builder.open_water import write_open_water
from cgem_uq.model.case.grid import read_dimensions
from cgem_uq.model.declaration.constituents import CONSTITUENTS

TIMES = np.array(["2021-03-01", "2021-11-01"], "datetime64[ns]")
ORGANIC = {"DOC": 106, "DON": 16, "DOP": 1, "POC": 53, "PON": 8, "POP": 0.5}
SEA = {"nitrate": 10, "ammonium": 2, "DIP": 0.5, "silicate": 20} | ORGANIC
RIVER = {name: 3 * value for name, value in SEA.items()} | {"O2": 250}


def by_constituent(given, shape):
    values = [np.broadcast_to(given.get(name, np.nan), shape) for name in CONSTITUENTS]
    return np.stack(values, axis=-1).astype(float)


def opened(name, folder, rate=None, outside=SEA, flows=(), loads=None, shares=None):
    """`outside` is by (time, layer) in mmol/m3, and `loads` by (time, river) in mmol/s."""
    write_builtin_case(name, folder)
    size = read_dimensions(folder / "Model_dim.txt")
    times = {"outside_time": TIMES, "river_time": TIMES}
    case = xr.Dataset(coords=times | {"constituent": list(CONSTITUENTS)})
    if rate is not None:
        case["exchange_rate"] = "k", np.broadcast_to(rate, size.km)
        case["outside"] = (
            ("outside_time", "k", "constituent"),
            by_constituent(outside, (2, size.km)),
        )
    if len(flows):
        axes, flow = ("river_time", "river"), np.broadcast_to(flows, (2, len(flows)))
        loads = loads or {name: value * flow for name, value in RIVER.items()}
        case["river_flow"] = axes, flow
        case["river_load"] = (*axes, "constituent"), by_constituent(loads, flow.shape)
        case["river_share"] = ("river", "k"), shares or np.eye(size.km)[[0] * len(flows)]
        write_dimensions(folder, replace(size, rivers=len(flows)))
    write_open_water(folder, case, YEAR)
    return folder
