"""CPU time in the compiled loop of an open column, beside that of the same column closed.

python benchmarks/open_column.py [MODEL ...] [--layers 27] [--members 64] [--days 30] [--general]

The outside has nutrients and organic matter, and one river enters the top three layers.
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from cgem_uq.model import Batch, Members, load_setup
from cgem_uq.model.builder.dataset import Record
from cgem_uq.model.builder.writer import write_case
from cgem_uq.model.declaration.constituents import CONSTITUENTS
from cgem_uq.model.members.specialisation import shared_by

TARGET = 1.15
WATER = {"nitrate": 10, "ammonium": 2, "DIP": 0.5, "silicate": 20}
WATER |= {"DOC": 106, "DON": 16, "DOP": 1, "POC": 53, "PON": 8, "POP": 0.5}


def columns(layers: int, days: int) -> tuple[xr.Dataset, xr.Dataset]:
    """The closed one and the open one."""
    times, k = pd.date_range("2021-06-01", periods=days + 1).values, xr.DataArray(range(layers))
    cells = xr.DataArray(np.ones((len(times), layers, 1, 1)), dims=("time", "k", "j", "i"))
    surface, k = cells[0, 0], k.rename(dim_0="k")
    fields = {"latitude": 38, "longitude": -76, "dx": 1000, "dy": 1000}
    closed = xr.Dataset(
        {name: value * surface for name, value in fields.items()}
        | {"layers": layers * surface.astype(int), "thickness": cells, "diffusivity": 1e-4 * cells}
        | {"temperature": cells * (25 - k / 5), "salinity": cells * (12 + k / 4)},
        {"time": times},
    )
    water = xr.DataArray(pd.Series(WATER).reindex(list(CONSTITUENTS)), dims="constituent")
    flow = xr.DataArray(np.full((len(times), 1), 2.0), dims=("river_time", "river"))
    return closed, closed.assign(
        exchange_rate=0.05 + k / 500,
        outside=cells[:, :, 0, 0].rename(time="outside_time") * water,
        river_flow=flow,
        river_load=flow * water.where(water.constituent != "O2", 250),
        river_share=((k < 3) / 3).expand_dims("river"),
    ).assign_coords(outside_time=times, river_time=times)


def costs(case: Path, model: str, count: int, tailored: bool) -> Iterator[float]:
    """CPU ns for a member's cell-step, in each six hours of the run."""
    setup = load_setup(case, model, step_seconds=600, output_seconds=6 * 3600)
    spread = np.linspace(0.5, 1.5, count)
    members = Members(count, {"light_factor": spread / 1.5, "exchange_factor": spread})
    batch = Batch(setup, members, shared=shared_by(setup, members) if tailored else None)
    cell_steps, before = count * setup.grid.layers.sum() * setup.clock.steps_per_record, 0.0
    for record in batch.run([setup.catalogue.output("chl")]):
        if record.number:
            yield 1e9 * (batch.seconds_advancing - before) / cell_steps
        before = batch.seconds_advancing
    if batch.failures:
        raise SystemExit(f"members of {model} failed: {batch.failures}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=["cgem", "wqem"])
    parser.add_argument("--layers", type=int, default=27)
    parser.add_argument("--members", type=int, default=64)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--general", action="store_true", help="as in a short experiment")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        both = enumerate(columns(given.layers, given.days))
        cases = [write_case(case, Path(folder, str(n)), Record()) for n, case in both]
        for model in given.models:
            # In turns, so that both meet the same load on a shared machine.
            runs = (costs(case, model, given.members, not given.general) for case in cases)
            closed, opened = np.transpose(list(zip(*runs, strict=True)))
            low, ratio, high = np.quantile(opened / closed, [0.25, 0.5, 0.75])
            print(
                f"{model}: {np.median(closed):.1f} ns a cell-step closed; open costs {ratio:.3f} "
                f"times that (quartiles {low:.3f} and {high:.3f}); the target is at most {TARGET}"
            )


if __name__ == "__main__":
    main()
