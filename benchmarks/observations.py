"""CPU time and peak memory of reading a sonde file: python benchmarks/observations.py [ROWS]"""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

SENSORS = {"Temp": 25, "SpCond": 30, "Sal": 18, "DO_Pct": 90, "DO_mgl": 6, "Depth": 2, "pH": 8}
SENSORS |= {"cDepth": 2, "Level": 1, "cLevel": 1, "Turb": 20, "ChlFluor": 9}
READ = "import sys; from cgem_uq.model.interface import read_observations as r; r(sys.argv[1])"


def write(path: Path, rows: int) -> None:
    """In the layout of NERRS SWMP: 30 columns, with a flag for each sensor."""
    random = np.random.default_rng(0)
    times = pd.date_range("1995-01-01", periods=rows, freq="15min").strftime("%m/%d/%Y %H:%M")
    with path.open("w") as file:
        names = "".join(f",{name},F_{name}" for name in SENSORS)
        file.write(f"StationCode,isSWMP,DateTimeStamp,Historical,ProvisionalPlus,F_Record{names}\n")
        readings = [
            "".join(f",{mean * random.uniform(0.5, 1.5):.2f},<0> " for mean in SENSORS.values())
            for _ in range(10_000)
        ]
        for time, n in zip(times, random.integers(len(readings), size=rows), strict=True):
            file.write(f"gndblwq   ,P,{time},1,1,{readings[n]}\n")


def main(rows: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, "sonde.csv"), rows)
        subprocess.run([sys.executable, "-c", READ, path], check=True)
        used = resource.getrusage(resource.RUSAGE_CHILDREN)
        print(
            f"{rows:,} rows, {path.stat().st_size / 1e6:.0f} MB: "
            f"{used.ru_utime + used.ru_stime:.1f} s, {used.ru_maxrss * 1024 / 1e9:.2f} GB"
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
