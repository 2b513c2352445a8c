"""A few rounds, each made from the results of the last, for this process or another."""

import numpy as np
import pandas as pd

from cgem_uq.ensemble import Experiment, plan
from cgem_uq.ensemble.interface import points_at

SHELF = {"builtin": "shelf", "start": "2021-06-01", "end": "2021-06-03"}


def prepared(case=SHELF, depth=0.5, **sections):
    """A plan, and its points by model."""
    usual = {
        "switches": {"quota": [1, 3]},
        "parameters": {"umax": {"uniform": [0.6, 1.6]}, "warming": {"uniform": [0, 1]}},
        "design": {"method": "lhs", "samples": 8},
        "output": {"variables": ["O2"]},
    }
    planned, points = plan(Experiment(case=case, **usual | sections)), {}
    for part in planned.parts:
        clock, grid = part.setup.clock, part.setup.grid
        table = pd.DataFrame({"variable": ["O2", "chl", "total_N", "production"] * 3})
        table = table.assign(
            point=table.index,
            time=pd.date_range(clock.start, clock.end, len(table)),
            timed=table.index % 3 > 0,
            latitude=grid.latitude[-1],
            longitude=grid.longitude[-1],
        ).assign(depth=depth, level="", water_depth=np.nan)
        points[part.setup.model.name] = points_at(part.setup, table)[0]
    return planned, points


def asked(count, centre=1.0):
    """The second member fails, in water that is too hot."""
    umax, warming = np.linspace(0.7, 1.3, count) * centre, 99.0 * (np.arange(count) == 1)
    return [("cgem", {"umax": umax, "warming": warming, "quota": quota}) for quota in (1, 3)]


def three_rounds(rounds, counts=(3, 13, 10)):
    found, centre = [], 1.0
    for count in counts:
        found += [values for values, _ in rounds.evaluate(asked(count, centre))]
        centre = 1 + found[-1][0, 0] % 0.1
    return np.concatenate(found)
