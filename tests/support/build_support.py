"""Small inputs for the case builder."""

import numpy as np
import pandas as pd
import xarray as xr

CELLS = ("time", "k", "j", "i")


def casts_text(depths=(0.5, 4, 7.5)):
    """Invented casts at one station, every ten days from 1 June 2021."""
    rows = ["time,latitude,longitude,depth,temperature,salinity,DO (mg/L),NO3 (uM),chl (ug/L)"]
    for n, time in enumerate(pd.date_range("2021-06-01", periods=4, freq="10D")):
        for z in depths:
            values = 24 + n - z / 2, 20 + z, 8 - z / 2, 4 + z + n, 6 - z / 2
            rows.append(f"{time:%Y-%m-%d %H:%M},30,-88,{z},{','.join(map(str, values))}")
    return "\n".join(rows) + "\n"


def channel(flow=2.0, records=49, length=4, layers=2):
    """The common Dataset of a canal, with a river at its west end and the sea at its east.

    Each cell is 100 by 100 by 1 m. The river's water is in no face's flow.
    """
    times = pd.date_range("2021-06-01", periods=records, freq="h").values
    one = np.ones((records, layers, 1, length))
    west = one * flow / layers * (np.arange(length) > 0)
    plan = {"latitude": 30, "longitude": -88 + np.arange(length) / 1e3, "dx": 100, "dy": 100}
    water = {"temperature": 20, "salinity": 5, "thickness": 1, "diffusivity": 1e-3}
    return xr.Dataset(
        {name: (CELLS[2:], one[0, 0] * value) for name, value in plan.items()}
        | {name: (CELLS, one * value) for name, value in water.items()}
        | {"layers": (CELLS[2:], np.full((1, length), layers))}
        | {"west_flow": (("flow_time", *CELLS[1:]), west)}
        | {"river_j": ("river", [0]), "river_i": ("river", [0])}
        | {"river_share": (("river", "k"), np.full((1, layers), 1 / layers))}
        | {"river_flow": (("river_time", "river"), np.full((records, 1), flow))}
        | {"boundary_j": ("boundary", [0]), "boundary_i": ("boundary", [length - 1])},
        {"time": times, "flow_time": times, "river_time": times, "river": ["I1_J1"]},
    )
