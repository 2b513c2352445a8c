"""CPU time per ensemble member, beside that of EPA's program on the same case and machine.

    python benchmarks/against_epa.py CASE_DIR --epa PATH_TO_EXECUTABLE [--model wqem]

Both are timed as whole processes, in turn, and the median of the repeats is reported.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

INPUT_FILES = {"cgem": "GEM_InputFile", "wqem": "WQEM_InputFile"}
VARIED = {
    "cgem": ["umax=0.6:1.6", "mA=0.05:0.2", "KG1=10:90"],
    "wqem": ["PMD=1.2e-5:4e-5", "BMRD=3e-7:2e-6", "KDC=5e-8:6e-7"],
}
FIELDS = {"cgem": "O2,Chla_mg_tot,NO3", "wqem": "DO2,chl,NO3"}


class Cost(NamedTuple):
    cpu_seconds: float
    peak_megabytes: float


def measure(command: list[str], folder: Path, **environment: str) -> Cost:
    with (folder / "log").open("w") as log:
        process = subprocess.Popen(
            command, cwd=folder, stdout=log, stderr=log, env=os.environ | environment
        )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command[0]} failed:\n{(folder / 'log').read_text()[-2000:]}")
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def cgem_uq(*arguments: object, **environment: str) -> Cost:
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "cgem_uq.cli", *map(str, arguments)]
        return measure(command, Path(scratch), **environment)


def epa(program: Path, model: str, case: Path) -> Cost:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "data").mkdir()
        (folder / "NETCDF").mkdir()
        (folder / "data/MyFiles.inp").write_text(f"{case}\n")
        cost = measure([str(program), model.upper(), str(case / INPUT_FILES[model])], folder)
        # It exits with 0 even when it stops early.
        if "Code complete" not in (log := (folder / "log").read_text()):
            sys.exit(f"EPA's program did not finish:\n{log[-2000:]}")
        return cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path)
    parser.add_argument("--epa", type=Path, required=True, help="EPA's compiled program")
    parser.add_argument("--model", choices=list(INPUT_FILES), default="cgem")
    parser.add_argument("--members", type=int, default=256)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    case, model = options.case.resolve(), options.model

    single = ("simulate", case, "--model", model, "-o", "run.nc")
    varied = (word for setting in VARIED[model] for word in ("--vary", setting))
    ensemble = ("run", "--case", case, "--model", model, *varied, "-n", options.members)
    ensemble += ("--variable", FIELDS[model], "--workers", 1, "-o", "run.zarr")
    with tempfile.TemporaryDirectory() as cache:
        cold = cgem_uq(*single, CGEM_UQ_CACHE=cache).cpu_seconds
        rounds = [
            (
                epa(options.epa.resolve(), model, case),
                cgem_uq(*single, CGEM_UQ_CACHE=cache),
                cgem_uq(*ensemble, CGEM_UQ_CACHE=cache),
            )
            for _ in range(options.repeats)
        ]
    theirs, one, many = (
        statistics.median(cost.cpu_seconds for cost in costs) for costs in zip(*rounds, strict=True)
    )
    per_member = many / options.members
    print(f"EPA's program        {theirs:8.2f} s")
    print(f"one run              {one:8.2f} s   {theirs / one:6.1f} times as fast")
    print(f"per member           {per_member:8.4f} s   {theirs / per_member:6.1f} times as fast")
    print(f"peak memory          {max(costs[2].peak_megabytes for costs in rounds):8.0f} MB")
    print(f"first compilation    {cold - one:8.1f} s")


if __name__ == "__main__":
    main()
