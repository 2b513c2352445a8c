"""CPU time of building ten years of a column: python benchmarks/building.py"""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

SITE = 'area = "50 km2"\n[rivers.main]\nflow = { file = "gauge.csv" }\nnitrate = "1 mg/L"\n'


def write(folder: Path) -> None:
    """Invented casts every two weeks at 25 depths, hourly wind and a daily gauge."""
    days, hours = (pd.date_range("2010-01-01", "2020-01-01", freq=step) for step in "Dh")
    casts = pd.MultiIndex.from_product([days[::14], np.arange(25.0)], names=["time", "depth"])
    casts = casts.to_frame(index=False)
    season, down = -np.cos(casts.time.dt.day_of_year / 365 * 2 * np.pi), casts.depth / 25
    casts["temperature"], casts["salinity"] = 15 + (10 - 3 * down) * season, 12 + 8 * down
    casts["DO (mg/L)"], casts["NO3 (uM)"] = 8 - 3 * down * (1 + season), 20 - 15 * season
    casts.to_csv(folder / "casts.csv", index=False)
    random = np.random.default_rng(0)
    series = {"wind": ("wind speed (m/s)", hours), "gauge": ("flow (m3/s)", days)}
    for name, (heading, times) in series.items():
        values = pd.Series(random.gamma(4, 1.2, len(times)), times.rename("time"), name=heading)
        values.round(2).to_csv(folder / f"{name}.csv")
    (folder / "site.toml").write_text(SITE)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write(Path(scratch))
        line = "-m cgem_uq.cli build-case casts.csv wind.csv site.toml --position 38,-76 -o case"
        command = [sys.executable, *line.split()]
        subprocess.run(command, cwd=scratch, check=True, stdout=subprocess.DEVNULL)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(f"{used.ru_utime + used.ru_stime:.1f} s, {used.ru_maxrss * 1024 / 1e9:.2f} GB")
