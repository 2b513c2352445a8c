"""What every reader of the case builder is asked, and the one Dataset that it gives.

Times are UTC. `k` counts layers from the surface, `j` and `i` are the grid's rows and columns, and
a lone column has one of each. Fields may be dask arrays in chunks of records, which are streamed.

| Variable | Dimensions | Unit | |
| `latitude`, `longitude` | j, i | degrees | |
| `dx`, `dy` | j, i | m | |
| `layers` | j, i | | 0 is land |
| `temperature`, `salinity` | time, k, j, i | degC, 1 | Any value outside the water |
| `thickness` | time, k, j, i | m | |

The rest are optional.

| `diffusivity` | time, k, j, i | m2/s | At a cell's top; else from the stratification |
| `west_flow`, `south_flow`, `top_flow` | flow_time, k, j, i | m3/s | Toward +i, +j and up |
| `wind`, `sunlight` | weather_time | m/s, W/m2 | At 10 m; all short-wave light |
| `river_j`, `river_i` | river | | From 0. `river` holds names |
| `river_share` | river, k | | Of the flow and the loads |
| `river_flow` | river_time, river | m3/s | On a grid it is also in the flows |
| `river_load` | river_time, river, constituent | mmol/s | |
| `boundary_j`, `boundary_i` | boundary | | From 0: cells that hold the outside's water |
| `exchange_rate` | k | 1/d | Of a lone column |
| `outside` | outside_time, k, constituent | mmol/m3 | Beyond the exchange or the boundary |
| `initial` | k, constituent | mmol/m3 | |

`constituent` holds all of `CONSTITUENTS`, with NaN for what is not given; chlorophyll is in mg. The
attribute `background_attenuation` is that of light without the algae's share, in 1/m.
"""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

_MOST_RECORDS = 400  # since each may be slow to read


@dataclass(frozen=True)
class Request:
    """What the user asked for. None leaves the choice to the files."""

    start: dt.datetime | None = None
    end: dt.datetime | None = None
    position: tuple[float, float] | None = None  # degrees north and east
    depth: float | None = None  # m
    layers: int | None = None
    outside_from: dt.datetime | None = None  # the observations of the outside's seasonal cycle
    outside_until: dt.datetime | None = None
    progress: Callable[[float, int], None] = lambda done, total: None  # in records


class Use(NamedTuple):
    """Observations that shaped a part of the case, and so are no independent test of it."""

    part: str  # "forcing", "initial state", "outside water" or "attenuation"
    quantity: str
    first: dt.datetime
    last: dt.datetime
    count: int  # type: ignore[assignment]


@dataclass
class Record:
    """Where a case came from. Texts are whole sentences, for its users."""

    sources: dict[Path, str] = field(default_factory=dict)  # what each file was taken to be
    assumptions: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    uses: list[Use] = field(default_factory=list)
    details: list[str] = field(default_factory=list)  # assumptions that only `check` lists
    reading: dict[Path, dict[str, Any]] = field(default_factory=dict)  # observations' options
    outside_until: dt.datetime | None = None


def layer_edges(case: xr.Dataset) -> NDArray[np.float64]:
    """The depths (m) of the layers' tops and of the bed in the first record; on a grid, means."""
    wet = xr.DataArray(np.arange(case.sizes["k"]), dims="k") < case.layers
    thickness = case.thickness.isel(time=0).where(wet).mean(["j", "i"]).fillna(0.0)
    return np.append(0.0, thickness.values.cumsum())


def surface_water(case: xr.Dataset, j: ArrayLike, i: ArrayLike) -> xr.Dataset:
    """Mean temperature and salinity at the top of these columns; on a grid, in fewer records."""
    every = -(-case.sizes["time"] // _MOST_RECORDS) if case.layers.size > 1 else 1
    places = {"j": xr.Variable("place", np.ravel(j)), "i": xr.Variable("place", np.ravel(i))}
    tops = case[["temperature", "salinity"]].isel(
        {"time": slice(None, None, every), "k": 0} | places
    )
    return tops.mean("place").compute(scheduler="synchronous")
