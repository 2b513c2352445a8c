"""CPU time of runs and ensemble members, beside that of EPA's program on the same machine.

    python benchmarks/against_epa.py --epa PATH_TO_EXECUTABLE --column CASE_DIR --grid CASE_DIR

All are timed as whole processes, each of ours straight after one of EPA's, since a shared machine's
speed drifts. The medians of the repeats are reported, and the range of the ratios.
"""

import argparse
import json
import os
import random
import re
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import NamedTuple

INPUT_FILES = {"cgem": "GEM_InputFile", "wqem": "WQEM_InputFile"}
VARIED = {
    "cgem": {"umax": (0.6, 1.6), "mA": (0.05, 0.2), "KG1": (10, 90)},
    "wqem": {"PMD": (1.2e-5, 4e-5), "BMRD": (3e-7, 2e-6), "KDC": (5e-8, 6e-7)},
}
FIELDS = {"cgem": ["O2", "Chla_mg_tot", "NO3"], "wqem": ["DO2", "chl", "NO3"]}
SWITCHES = {"temperature": 4, "uptake": 3, "quota": 4, "light": 4, "growth": 2}  # options


class Work(NamedTuple):
    title: str
    case: Path
    model: str
    members: int = 0  # or `simulate`, with all outputs
    switches: bool = False
    lanes: int = 0  # 0 for the usual number
    arithmetic: str = "double"


class Cost(NamedTuple):
    cpu_seconds: float
    peak_megabytes: float
    wall_seconds: float
    printed: str


class Trial(NamedTuple):
    epa_seconds: float
    ours: Cost
    planned_seconds: float


def measure(command: list[str], folder: Path, **environment: str) -> Cost:
    began = time.perf_counter()
    with (folder / "log").open("w") as log:
        process = subprocess.Popen(
            command, cwd=folder, stdout=log, stderr=log, env=os.environ | environment
        )
    _, status, usage = os.wait4(process.pid, 0)
    waited, printed = time.perf_counter() - began, (folder / "log").read_text()
    if status:
        sys.exit(f"{command[0]} failed:\n{printed[-2000:]}")
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, waited, printed)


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
        if "Code complete" not in cost.printed:
            sys.exit(f"EPA's program did not finish:\n{cost.printed[-2000:]}")
        return cost


def experiment(work: Work, folder: Path) -> Path:
    """Members as a table of random samples, with three fields and the usual metrics."""
    chance, rows = random.Random(1), []
    for _ in range(work.members):
        row = {name: chance.uniform(*limits) for name, limits in VARIED[work.model].items()}
        if work.switches:
            row |= {name: chance.randint(1, count) for name, count in SWITCHES.items()}
            row["growth"] = 3 if row["light"] == 3 else row["growth"]  # the two go together
        rows.append(row)
    lines = [",".join(map(str, line)) for line in (rows[0], *(row.values() for row in rows))]
    (folder / "members.csv").write_text("\n".join(lines))
    (folder / "work.toml").write_text(
        f'model = "{work.model}"\narithmetic = "{work.arithmetic}"\n'
        f"case.path = {json.dumps(str(work.case))}\n"
        f'design = {{ method = "table", table = "members.csv" }}\n'
        f"output.variables = {json.dumps(FIELDS[work.model])}\n"
    )
    return folder / "work.toml"


def settings(work: Work, cache: Path) -> dict[str, str]:
    """Single runs begin with an empty cache, to time compiling. Ensembles use the usual one."""
    if not work.members:
        return {"CGEM_UQ_CACHE": str(cache)}
    return {"CGEM_UQ_LANES": str(work.lanes)} if work.lanes else {}


def ours(work: Work, cache: Path) -> Cost:
    words = ["simulate", work.case, "--model", work.model, "-o", "run.nc"]
    if work.members:
        words = ["run", experiment(work, cache), "--workers", 1, "-o", "run.zarr"]
    return cgem_uq(*words, **settings(work, cache))


def planned_seconds(work: Work, cache: Path) -> float:
    words = ["plan", experiment(work, cache), "--workers", 1, "--json"]
    printed = cgem_uq(*words, **settings(work, cache)).printed
    return json.JSONDecoder().raw_decode(printed[printed.index("{\n") :])[0]["wall_seconds"]


def works(column: Path | None, grid: Path | None) -> Iterator[Work]:
    def in_both(work: Work) -> Iterator[Work]:
        yield work
        yield work._replace(title=f"{work.title}, single", arithmetic="single")

    if column:
        yield Work("CGEM column, one run", column, "cgem")
        yield from in_both(Work("CGEM column", column, "cgem", 1024))
        yield from in_both(Work("CGEM, five switches", column, "cgem", 1024, switches=True))
        yield Work("CGEM column, one lane", column, "cgem", 16, lanes=1)
        yield Work("WQEM column, one run", column, "wqem")
        yield from in_both(Work("WQEM column", column, "wqem", 1024))
    if grid:
        yield Work("CGEM grid, one run", grid, "cgem")
        yield from in_both(Work("CGEM grid", grid, "cgem", 128))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--epa", type=Path, required=True, help="EPA's compiled program")
    parser.add_argument("--column", type=Path, help="a case of one column")
    parser.add_argument("--grid", type=Path, help="a 3-D case")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", default="", help="a regular expression for the rows' titles")
    options = parser.parse_args()
    cases = (case and case.resolve() for case in (options.column, options.grid))
    chosen = [work for work in works(*cases) if re.search(options.only, work.title)]
    singles = [work for work in chosen if not work.members]

    trials: dict[Work, list[Trial]] = defaultdict(list)
    with tempfile.TemporaryDirectory() as scratch:
        cache = Path(scratch)
        cold = {work: ours(work, cache).cpu_seconds for work in singles}
        for _ in range(options.repeats):
            for work in chosen:
                planned = planned_seconds(work, cache) if work.members else 0  # it also compiles
                theirs = epa(options.epa.resolve(), work.model, work.case)
                trials[work].append(Trial(theirs.cpu_seconds, ours(work, cache), planned))

    headings = "members  EPA, s  ours, s   ratio  least   most    MB  plan's error  compiling, s"
    print(" " * 30, headings)
    for work, found in trials.items():
        theirs = [trial.epa_seconds for trial in found]
        each = [trial.ours.cpu_seconds / max(work.members, 1) for trial in found]
        ratios = [a / b for a, b in zip(theirs, each, strict=True)]
        error = median(trial.planned_seconds / trial.ours.wall_seconds - 1 for trial in found)
        print(
            f"{work.title:30} {work.members or 1:7} {median(theirs):7.2f} {median(each):8.4f}",
            f"{median(ratios):7.1f} {min(ratios):6.1f} {max(ratios):6.1f}",
            f"{max(trial.ours.peak_megabytes for trial in found):5.0f}",
            f"{error:+13.0%}" if work.members else f"{cold[work] - median(each):27.1f}",
        )
    print(f"--help takes {median(cgem_uq('--help').cpu_seconds for _ in range(5)):.2f} s")


if __name__ == "__main__":
    main()
