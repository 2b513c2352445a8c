"""Time and memory of `simulate` on synthetic grids of 25,000 to 200,000 cells.

Usage: python benchmarks/big_grid.py [--model wqem] [--days 2] [--slabs]

With --slabs: of an ensemble whose fields do not fit in a worker's memory, and of its analyses.
"""

import argparse
import datetime as dt
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from cgem_uq.ensemble import plan
from cgem_uq.model.builder.case_writing import YEAR, write_field, write_grid, write_models

LAYERS, ROWS, STEP, HOUR = 10, 100, 600, 3600
STUDY = """
[case]
path = "."
output_seconds = 600
[switches]
quota = [1, 3]
[parameters]
umax = { values = [0.6, 1.2] }
KG1 = { values = [20, 60] }
[output]
variables = ["O2", "NO3", "PO4", "Chla_mg_tot"]
"""
ON_SLABS = (
    "run study.toml -o study.zarr --workers 1",
    "status study.zarr --verify",
    "fields study.zarr O2 --below 2mg/L -o oxygen.nc",
    "report study.zarr",
    "export study.zarr -o fields.nc",
)


def write_basin(folder: Path, columns: int, days: int) -> None:
    """A flat basin with a current across it, and a record every three hours."""
    (folder / "INPUT").mkdir(parents=True)
    seconds = np.arange(0, (24 * days + 7) * HOUR, 3 * HOUR, dtype=np.float64)
    fields = {"Temp": 22, "Salt": 30, "Ev": 1e-4, "LayerDepth": 2, "WaterDepth": 2 * LAYERS}
    fields |= {"UFlow": 200, "VFlow": -100, "WFlow": 0}
    # The models' files are written for one column, since they do not depend on the grid.
    for rows, length in ((1, 1), (ROWS, columns // ROWS)):
        write_grid(folder, np.full((rows, length), LAYERS), 1, algae=1)
        for name, value in fields.items():
            shape = (len(seconds), *[LAYERS] * (name != "WaterDepth"), rows, length)
            write_field(folder / f"INPUT/{name}.nc", seconds, np.broadcast_to(value, shape))
        if rows == 1:
            write_models(folder, "Basin", dt.datetime(YEAR, 1, 1, 3), days, {}, step=STEP)


def measure(folder: Path, words: str) -> tuple[float, float]:
    """CPU seconds and peak megabytes of the whole process."""
    command = [sys.executable, "-m", "cgem_uq.cli", *words.split()]
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("the run failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def in_slabs(folder: Path) -> None:
    write_basin(folder, columns=2500, days=7)
    (folder / "study.toml").write_text(STUDY)
    print(f"{plan(folder / 'study.toml').disk_bytes / 2**20:,.0f} MB before compression")
    for words in ON_SLABS:
        seconds, megabytes = measure(folder, words)
        print(f"{words.split()[0]:>8}  {seconds:6.1f} s  {megabytes:6.0f} MB", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="cgem")
    parser.add_argument("--days", type=int, default=2)
    parser.add_argument("--slabs", action="store_true")
    given = parser.parse_args()
    if given.slabs:
        with tempfile.TemporaryDirectory() as scratch:
            in_slabs(Path(scratch))
        return
    words = f"simulate . --model {given.model} -o out.nc"
    for columns in (2500, 5000, 10_000, 20_000):
        with tempfile.TemporaryDirectory() as scratch:
            write_basin(Path(scratch), columns, given.days)
            measure(Path(scratch), words)  # this compiles, and tailors the code to the grid
            seconds, megabytes = measure(Path(scratch), words)
        print(f"{columns * LAYERS:>8,} cells  {seconds:6.1f} s  {megabytes:6.0f} MB", flush=True)


if __name__ == "__main__":
    main()
