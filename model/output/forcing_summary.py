"""A case's forcing in a few thousand numbers, which a store keeps and reports draw."""

import math

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..case.clock import DAY
from ..case.deposition import deposition_files
from ..case.open_water import PLACES, ROW, Table, load_units
from ..case.sites import NUTRIENTS, Sites
from ..case.sun import QUANTA_PER_WATT
from ..declaration.constituents import CONSTITUENTS
from ..inputs.setup import Setup

Steps = NDArray[np.int64]
WATER = {"temperature": "degC", "salinity": "1", "diffusivity": "m2/s", "thickness": "m"}
_EPA_NAMES = {"NO3": "nitrate", "NH4": "ammonium", "DO": "O2", "TP": "total_P"}
_MOST_TIMES, _FEWEST_TIMES = 400, 6
_MOST_VALUES = 1_000_000  # read of each field
_MOST_SAMPLES = 8  # of the water, in each interval


def forcing_summary(setup: Setup) -> xr.Dataset:
    """Means over intervals of one or more whole days, and on a grid by area, named as in `WATER`.

    It also has `wind`, `sunlight`, and the `supplies`: summed over rivers, and otherwise as means.
    Its attributes give the `interval` in days, the `columns`, and whether there is `deposition`.
    """
    grid, clock, forcing = setup.grid, setup.clock, setup.forcing
    affordable, days = _MOST_VALUES // grid.wet.size, clock.steps * clock.step_seconds / DAY
    most = min(max(affordable, _FEWEST_TIMES), _MOST_TIMES)
    interval = math.ceil(days / most) if days >= 1 else days
    count = int(days // interval)  # a part of a day would be all day or all night

    def spread(each: int) -> Steps:
        """That many steps in each interval."""
        seconds = (np.arange(count * each) + 0.5) * interval * DAY / each
        return np.minimum(seconds // clock.step_seconds + 1, clock.steps).astype(np.int64)

    found = {}

    def add(name: str, values: NDArray[np.float64], unit: str) -> None:
        means = values.reshape(count, len(values) // count, *values.shape[1:]).mean(axis=1)
        found[name] = ("time", "k")[: means.ndim], means, {"units": unit}

    wanted = spread(min(max(affordable // count, 1), _MOST_SAMPLES))
    steps, places = np.unique(wanted, return_inverse=True)
    layers = int(grid.layers.max())
    area = (grid.wet * grid.area[:, None])[:, :layers]
    blocks = np.array_split(steps, -(-len(steps) // forcing.steps_per_block))
    for name, unit in WATER.items():
        sums = [
            (forcing.values(name, block)[..., :layers] * area).sum(axis=1, where=area > 0)
            for block in blocks
        ]
        add(name, np.concatenate(sums)[places] / area.sum(axis=0), unit)
    for key, values in supplies(setup, steps).items():
        whole = np.sum if str(key).startswith("river_") else np.mean
        add(str(key), whole(values.values, axis=1)[places], values.attrs["units"])
    central = np.abs(grid.latitude - grid.latitude.mean()).argmin(keepdims=True)
    sky = forcing.sky(spread(24 * math.ceil(interval)), central)
    add("wind", sky.wind[:, 0], "m/s")
    add("sunlight", sky.sunlight[:, 0] / QUANTA_PER_WATT, "W/m2")
    fallout = all(path.exists() for path in deposition_files(forcing.folder))
    about = {"interval": interval, "columns": int(grid.columns), "deposition": fallout}
    middles = clock.ends(0) + ((np.arange(count) + 0.5) * interval * DAY).astype(np.int64)
    return xr.Dataset(found, {"time": clock.dates(middles)}, about)


def supplies(setup: Setup, steps: Steps) -> xr.Dataset:
    """Those that the case has of `exchange_rate`, `river_`, `outside_` and `boundary_` series."""
    found = _open_water(setup, steps)
    for axis, sites in ("river", setup.forcing.rivers), ("boundary", setup.forcing.boundaries):
        found.update(_sites(axis, sites, steps))
    return found


def _sites(axis: str, sites: Sites, steps: Steps) -> xr.Dataset:
    """The loads of a grid's rivers, or the concentrations in its boundary cells."""
    found, values = xr.Dataset(), sites.during(steps)
    for n in np.flatnonzero(values.any(axis=(0, 1))):
        name = _EPA_NAMES.get(NUTRIENTS[n], NUTRIENTS[n])
        unit = sites.unit.format("O2" if name == "O2" else "P" if name.endswith("P") else "N")
        found[f"{axis}_{name}"] = ("time", axis), values[..., n], {"units": unit}
    return found


def _open_water(setup: Setup, steps: Steps) -> xr.Dataset:
    """Of a lone column."""
    water, found = setup.forcing.open_water, xr.Dataset()
    if water.rates.size:
        rows = _rows(water.outside, steps)
        found["exchange_rate"] = ("time", "k"), rows[..., 0], {"units": "1/d"}
        for name in water.exchanged:
            about = {"units": CONSTITUENTS[name].unit}
            found[f"outside_{name}"] = ("time", "k"), rows[..., PLACES[name]], about
    if water.flows.size:
        rows = _rows(water.rivers, steps)
        if water.flows.any():
            found["river_flow"] = ("time", "river"), rows[..., 0], {"units": "m3/s"}
        for name in water.loaded:
            load, scale = load_units(CONSTITUENTS[name].unit)
            values = rows[..., PLACES[name]] / scale
            found[f"river_{name}"] = ("time", "river"), values, {"units": load.unit}
    return found


def _rows(table: Table, steps: Steps) -> NDArray[np.float64]:
    records, earlier = table.records.reshape(-1, table.size // ROW, ROW), table.earlier[steps]
    change = records[earlier + 1] - records[earlier]
    return np.asarray(records[earlier] + change * table.share[steps, None, None])
