"""What a loaded case gives its model, thinned to the size of a figure."""

import numpy as np
import pandas as pd
import xarray as xr

from ..case.clock import DAY
from ..case.sun import QUANTA_PER_WATT
from ..inputs.setup import Setup
from ..members.settings import Members
from ..members.workspace import Workspace
from ..output.forcing_summary import WATER, supplies
from .measured.samples_file import SAMPLES_FILE, read_samples

_MOST_TIMES, _FEWEST_TIMES = 1500, 24
_MOST_VALUES = 20_000_000  # read of each field
_DAILY_FROM = 30 * DAY  # longer runs get the weather's daily means
_INITIAL = ("O2", "chl", "nitrate", "ammonium", "DIP", "silicate", "POC", "DOC")


def case_contents(setup: Setup) -> xr.Dataset:
    """The forcing and initial state, with profiles from the deepest column.

    Variables whose names begin with `river_`, `outside_`, `boundary_`, `initial_` and `cast_` are
    there if the case has them. Each has its `units`.
    """
    grid, clock, forcing = setup.grid, setup.clock, setup.forcing
    count = int(np.clip(_MOST_VALUES // grid.wet.size, _FEWEST_TIMES, _MOST_TIMES))
    steps = np.unique(np.linspace(1, clock.steps, count).round().astype(np.int64))
    depth = forcing.thickness(np.zeros(1, dtype=np.int64))[0].sum(axis=1)
    column = int(depth.argmax())
    layers = int(grid.layers[column])
    found = xr.Dataset(
        {"depth": (("j", "i"), grid.spread(depth, layered=False), {"units": "m"})},
        {
            "time": clock.dates(clock.midpoints(steps)),
            "latitude": (("j", "i"), grid.latitude_map),
            "longitude": (("j", "i"), grid.longitude_map),
        },
        {"j": int(grid.j[column]), "i": int(grid.i[column])},
    )
    blocks = np.array_split(steps, -(-len(steps) // forcing.steps_per_block))
    for name, unit in WATER.items():
        values = [forcing.values(name, block)[:, column, :layers].copy() for block in blocks]
        found[name] = ("time", "k"), np.concatenate(values), {"units": unit}
    found.update(_weather(setup, column))
    found.update(_initial(setup, column))
    for axis, sites in ("river", forcing.rivers), ("boundary", forcing.boundaries):
        found.coords[f"{axis}_j"] = axis, grid.j[sites.columns]
        found.coords[f"{axis}_i"] = axis, grid.i[sites.columns]
    found.update(supplies(setup, steps))
    if grid.columns == 1 and (forcing.folder / SAMPLES_FILE).exists():
        samples, _ = read_samples(forcing.folder)
        for name in ("temperature", "salinity"):
            rows = samples[
                (samples.variable == name) & samples.time.between(clock.start, clock.end)
            ]
            for part in ("time", "depth", "value") if len(rows) else ():
                found[f"cast_{name}_{part}"] = f"{name}_reading", rows[part].to_numpy()
    return found


def _weather(setup: Setup, column: int) -> xr.Dataset:
    clock = setup.clock
    steps = np.arange(1, clock.steps + 1, max(1, 1800 // clock.step_seconds))
    sky = setup.forcing.sky(steps, np.array([column]))
    series = {"wind": sky.wind[:, 0], "sunlight": sky.sunlight[:, 0] / QUANTA_PER_WATT}
    table = pd.DataFrame(series, pd.DatetimeIndex(clock.dates(clock.midpoints(steps))))
    daily = clock.steps * clock.step_seconds > _DAILY_FROM
    if daily:  # whole days from the start, since a part of one would be all day or all night
        day = (table.index - clock.start).days
        table = table.groupby(day).mean().iloc[: (clock.end - clock.start).days]
        table.index = clock.start + pd.to_timedelta(table.index + 0.5, "D")
    found = xr.Dataset.from_dataframe(table.rename_axis("weather_time"))
    found["wind"].attrs = {"units": "m/s", "daily": int(daily)}
    found["sunlight"].attrs = {"units": "W/m2", "daily": int(daily)}
    return found


def _initial(setup: Setup, column: int) -> xr.Dataset:
    work, catalogue, found = Workspace(setup, Members()), setup.catalogue, xr.Dataset()
    for name in (name for name in _INITIAL if name in catalogue.common):
        output = catalogue.outputs[catalogue.common_names[name]]
        if output.derive and not output.slot:
            with np.errstate(all="ignore"):
                values = work.per_member(output.derive(work.water, work.p))[0]
        elif output.slot and output.slot in [entry.slot for entry in catalogue.states]:
            values = work.per_member(work.water[output.slot.offset])[0] * output.scale
        elif setup.initial_water and name in setup.initial_water.profiles:
            values = setup.initial_water.profiles[name][..., 0]
        else:  # a diagnostic, which only a step of the model sets
            continue
        profile = values[column, : setup.grid.layers[column]]
        found[f"initial_{name}"] = "k", profile, {"units": output.unit}
    return found
