"""What managing a large ensemble costs, and how much faster two workers are than one.

    python benchmarks/scale.py [--shrink 10]
    python benchmarks/scale.py --only speedup --executor local|dask|mpi

Every run is the real command, in a process of its own. Only the speed-up needs a quiet machine.
"""

import argparse
import json
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from against_epa import measure

PARAMETERS = (
    *("umax", "alpha", "respg", "respb", "Kn", "Kp"),
    *("mA", "Zumax", "Zm", "KG1", "KG2", "nitmax"),
)
COMMAND = (sys.executable, "-m", "cgem_uq.cli")


class Study(NamedTuple):
    title: str
    members: int
    flags: str

    def arguments(self, members: int) -> list[str]:
        varied = (f"--vary={name}=0.8:1.2x" for name in PARAMETERS)
        return ["run", *self.flags.split(), *varied, "-n", str(members), "-o", "s.zarr"]


STUDIES = (
    Study("box, 2 days, 4 metrics", 1_000_000, "--builtin box --end 2021-05-03 --variable none"),
    Study(
        "column, 10 days, 3 fields and 4 metrics",
        20_000,
        "--builtin shelf --end 2021-04-11 --variable O2,NO3,Chla_mg_tot",
    ),
    Study(
        "box, a year, 365 values and 4 metrics",
        1_000,
        "--builtin box --end 2022-04-30 --variable O2",
    ),
)
SPEEDUP = Study(
    "column, a season, 3 fields", 4_096, "--builtin shelf --variable O2,NO3,Chla_mg_tot"
)


def probe() -> None:
    """Be the command, with clocks around its tasks and its compiled time loop."""
    from cgem_uq import cli
    from cgem_uq.ensemble.execution.worker import Worker
    from cgem_uq.model.column import driver as column_run

    found: dict[str, Any] = {"loop": 0.0, "tasks": 0, "loading": 0.0}
    load, perform = column_run.compiled_advance, Worker.perform

    def timed(function: Callable[..., Any], key: str) -> Callable[..., Any]:
        def call(*arguments: Any, **named: Any) -> Any:
            started = time.thread_time()
            result = function(*arguments, **named)
            found[key] += time.thread_time() - started
            return result

        return call

    def counted(*arguments: Any) -> Any:
        found.setdefault("serial", time.process_time())
        found["tasks"] += 1
        results = perform(*arguments)
        found["end"] = time.process_time()
        return results

    found["imports"] = time.process_time()
    load = timed(load, "loading")
    column_run.compiled_advance = lambda *given, **named: timed(load(*given, **named), "loop")
    Worker.perform = counted
    try:
        cli.program()
    finally:
        Path("probe.json").write_text(json.dumps(found))


def costs(study: Study, members: int) -> dict[str, float]:
    """With one worker. Times are CPU seconds."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        command = [sys.executable, str(Path(__file__).resolve()), *study.arguments(members)]
        cost = measure([*command, "--workers", "1"], folder, OPENBLAS_NUM_THREADS="1")
        found = json.loads((folder / "probe.json").read_text())
        store = folder / "s.zarr"
        chunk = json.loads((store / "status/.zarray").read_text())["chunks"][0]
        results = [
            file
            for about in store.glob("*/.zarray")
            if json.loads(about.read_text())["chunks"][:1] == [chunk]
            for file in about.parent.glob("[0-9]*")
        ]
        return found | {
            "cpu": cost.cpu_seconds,
            "megabytes": cost.peak_megabytes,
            "chunk": chunk,
            "files": sum(1 for _ in store.rglob("*")),
            "result files": len(results),
            "result bytes": sum(file.stat().st_size for file in results),
        }


def report_costs(study: Study, members: int) -> None:
    costs(study, members)  # compiles and tailors, if need be
    start_up = min(costs(study, 8)["cpu"] for _ in range(2))
    columns = []
    for count in (members // 10, members):
        c = costs(study, count)
        chunks, in_tasks = -(-count // c["chunk"]), c["end"] - c["serial"] - c["loading"]
        columns.append(
            {
                "members": f"{count:,}",
                "CPU, s": f"{c['cpu']:.1f}",
                "per member in tasks, ms": f"{1e3 * in_tasks / count:.4f}",
                "  outside the time loop": f"{1e3 * (in_tasks - c['loop']) / count:.4f}",
                "overhead with start-up, ms": f"{1e3 * (c['cpu'] - c['loop']) / count:.4f}",
                "share that may hold the GIL": f"{1 - c['loop'] / in_tasks:.1%}",
                "peak memory, MB": f"{c['megabytes']:.0f}",
                "files and folders": f"{c['files']:,}",
                "before the first task, s": f"{c['serial']:.1f}",
                "  of which imports": f"{c['imports']:.1f}",
                "tasks": f"{c['tasks']:,}",
                "chunks, the most tasks": f"{chunks:,}",
                "members per chunk": f"{c['chunk']:,}",
                "files per chunk": f"{c['result files'] / chunks:.1f}",
                "kB per chunk": f"{c['result bytes'] / chunks / 1e3:,.0f}",
            }
        )
    print(f"\n{study.title} (a run of 8 members takes {start_up:.1f} s)")
    for label in columns[0]:
        print(f"  {label:30}" + "".join(f"{column[label]:>12}" for column in columns), flush=True)


def wall_seconds(executor: str, workers: int, members: int) -> float:
    command = [*COMMAND, *SPEEDUP.arguments(members), "--executor", executor]
    if executor == "mpi":
        command = ["mpiexec", "-n", str(workers), *command]
    else:
        command += ["--workers", str(workers)]
    with tempfile.TemporaryDirectory() as scratch:
        started = time.monotonic()
        measure(command, Path(scratch))
        return time.monotonic() - started


def report_speedup(executor: str, members: int, repeats: int) -> None:
    wall_seconds(executor, 1, 16)
    runs = [(workers, count) for count in (members, 16) for workers in (1, 2)]
    rounds = [[wall_seconds(executor, *run) for run in runs] for _ in range(repeats)]
    one, two, start_one, start_two = map(statistics.median, zip(*rounds, strict=True))
    print(f"\n{SPEEDUP.title}: {members:,} members, {executor} executor, wall clock")
    print(f"  one worker {one:.1f} s, two {two:.1f} s: {one / two:.2f} times as fast")
    net = (one - start_one) / (two - start_two)
    print(f"  less start-up ({start_one:.1f} s and {start_two:.1f} s): {net:.2f} times")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--only", choices=["costs", "speedup"])
    parser.add_argument("--executor", choices=["local", "dask", "mpi"], default="local")
    parser.add_argument("--shrink", type=int, default=1, help="divide all sizes by this")
    parser.add_argument("--members", type=int, default=SPEEDUP.members, help="for the speed-up")
    parser.add_argument("--repeats", type=int, default=1, help="of the speed-up")
    options = parser.parse_args()
    if options.only != "speedup":
        for study in STUDIES:
            report_costs(study, study.members // options.shrink)
    if options.only != "costs":
        report_speedup(options.executor, options.members // options.shrink, options.repeats)


if __name__ == "__main__":
    probe() if sys.argv[1:2] == ["run"] else main()
